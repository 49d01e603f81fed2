"""What service would the plan have given? It is fitted on half a history, and run on the rest."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtr

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.keys import keyed
from twowh.inventory.advice.products import Products
from twowh.inventory.history.loading import History
from twowh.inventory.history.patterns import (
    DRIFTING,
    FEWEST_PERIODS,
    INTERMITTENT,
    TOO_SHORT,
    is_drifting,
    is_intermittent,
)
from twowh.inventory.ordering.simulation import Service, simulate
from twowh.inventory.safety.protection import reorder_point
from twowh.inventory.safety.solving import safety_stock, solve_columns
from twowh.models.columns import Array, Columns, Index, take

FEWEST_CYCLES = 5
BY_CHANCE = 0.02
"""A product is clearly below its target if bad luck would serve it so badly only this rarely."""
MOST_NAMED, MOST_DRAWN = 6, 4


class Replay:
    """The products that have a history and a lot, with their plans from its first half."""

    def __init__(self, products: Products, history: History) -> None:
        self.sales = sales = history.sales
        product = history.product_of_row[products.file_row]
        self.rows = np.flatnonzero((product >= 0) & ~np.isnan(products.rows["order_quantity"]))
        self.product, given = product[self.rows], take(products.rows, self.rows)
        whole, first, second = (
            [figure[self.product] for figure in sales.demand(*span)]
            for span in (
                (sales.start, sales.end),
                (sales.start, sales.middle),
                (sales.middle, sales.end),
            )
        )
        # As ratios, so that a formula which changes the demand changes the replay's too.
        self.scale = given["demand_rate"] / whole[0]
        self.first_rate, self.second_rate = first[0] * self.scale, second[0] * self.scale
        fitted = products.study.model.scenarios_in(given)
        fitted["demand_rate"] = np.maximum(self.first_rate, 0)
        if "history" in products.study.sources["daily_demand_sd"]:
            ratio = np.divide(first[1], whole[1], out=np.ones(len(self.rows)), where=whole[1] > 0)
            fitted["daily_demand_sd"] = fitted["daily_demand_sd"] * ratio
        if products.study.joint:  # whose lots belong to its shares
            point = reorder_point(fitted, safety_stock(fitted), given["cycle_years"])
            self.plans = given | {"reorder_point": point}
        else:
            self.plans = fitted | solve_columns(fitted)
        self.first_day = np.round(sales.middle[self.product] * sales.days).astype(int)

    def run(self, which: Index, keeps_stock: bool = False) -> Service:
        """Simulate these of the products, from the first day that any of them needs."""
        start = int(self.first_day[which].min(initial=self.days))
        return simulate(
            take(self.plans, which),
            self._demands(which, start),
            self.first_day[which] - start,
            self.days - start,
            keeps_stock,
        )

    @property
    def days(self) -> int:
        """The length of the whole history."""
        return round(self.sales.periods * self.sales.days)

    def _demands(self, which: Index, start: int) -> Iterator[Array]:
        """Each day's demand. A longer period's total is spread evenly over its days."""
        sales = self.sales
        for period in range(math.floor((start + 0.5) / sales.days), sales.periods):
            days = round((period + 1) * sales.days) - round(period * sales.days)
            daily = sales.in_period(period)[self.product[which]] * self.scale[which] / days
            yield from [daily] * days


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Replay the history of a study's products."""
    describe(Products.of(evidence), analysis)


def describe(products: Products, analysis: Analysis) -> None:
    """Make the table `replay`, the stock of a few products for its plot, and the findings."""
    history = products.study.attachment
    assert isinstance(history, History)
    replay, sales = Replay(products, history), history.sales
    planned = np.flatnonzero(~np.isnan(replay.plans["order_quantity"]))
    service = replay.run(planned)
    with np.errstate(all="ignore"):
        achieved = {
            "cycle_service": 1 - service.short_cycles / service.cycles,
            "fill_rate": service.served / service.demanded,
            "cycles": service.cycles,
            "short_cycles": service.short_cycles,
        }
    halves = {"first_half_demand": replay.first_rate, "second_half_demand": replay.second_rate}
    table = pd.DataFrame(keyed(products.labels), index=range(len(products.file_row)))
    table["service_level"] = products.rows["service_level"]
    table = table.join(pd.DataFrame(achieved, replay.rows[planned]))
    table = table.join(pd.DataFrame(halves, replay.rows))
    table = table.astype({"cycles": "Int64", "short_cycles": "Int64"})

    has_few_periods = (sales.end - sales.middle < FEWEST_PERIODS)[replay.product]
    has_few_cycles = table["cycles"].fillna(0).to_numpy()[replay.rows] < FEWEST_CYCLES
    flags = {
        INTERMITTENT: is_intermittent(sales)[replay.product],
        DRIFTING: is_drifting(sales)[replay.product],
        TOO_SHORT: has_few_periods | has_few_cycles,
    }
    for flag, holds in flags.items():
        table[flag] = pd.Series(holds, replay.rows, "boolean")
    analysis.tables["replay"] = table
    _find_service(products, history, table, service, analysis)
    for flag, holds in flags.items():
        if holds.any():
            names = products.names[replay.rows[holds]]
            analysis.find("pattern", flag=flag, count=len(names), names=names[:MOST_NAMED])
    if len(drawn := _most_telling(replay, planned, service)):
        analysis.tables["replay_stock"] = _stock_of(products, replay, drawn)


def _find_service(
    products: Products, history: History, table: pd.DataFrame, service: Service, analysis: Analysis
) -> None:
    if not service.cycles.sum():
        analysis.find("no_replay")
        return
    judged = table[~table[TOO_SHORT].fillna(True)]
    short, count = (judged[name].to_numpy(int) for name in ("short_cycles", "cycles"))
    chance = bdtr(count - short, count, judged["service_level"].to_numpy())
    behind = judged[chance < BY_CHANCE].sort_values("cycle_service")
    worst = behind["cycle_service"].head(MOST_NAMED)
    cycles = table["cycles"].fillna(0).astype(int)
    analysis.find(
        "replay",
        products=(cycles > 0).sum(),
        cycles=cycles.sum(),
        served=1 - service.short_cycles.sum() / service.cycles.sum(),
        target=np.average(table["service_level"], weights=cycles),
        is_one_target=table["service_level"][cycles > 0].nunique() == 1,
        fill_rate=service.served.sum() / service.demanded.sum(),
        behind=len(behind),
        worst=[(products.names[at], share) for at, share in worst.items()],
        is_daily=history.sales.days == 1,
        has_varying_lead_time=products.rows["lead_time_sd_days"].any(),
    )


def _most_telling(replay: Replay, planned: Index, service: Service) -> Index:
    """The products to draw: the worst served, and then those that cost most to buy."""
    spending = service.demanded * np.maximum(replay.plans["unit_cost"][planned], 1e-9)
    missed = service.short_cycles / np.maximum(service.cycles, FEWEST_CYCLES)
    worst = [at for at in np.argsort(-missed, kind="stable")[: MOST_DRAWN // 2] if missed[at]]
    largest = [at for at in np.argsort(-spending, kind="stable") if spending[at]][:MOST_DRAWN]
    return planned[list(dict.fromkeys([*worst, *largest]))[:MOST_DRAWN]]


def _stock_of(products: Products, replay: Replay, drawn: Index) -> pd.DataFrame:
    stock = replay.run(drawn, keeps_stock=True).stock
    waits, parts = replay.first_day[drawn] - replay.first_day[drawn].min(), []
    for at, (row, wait) in enumerate(zip(drawn, waits, strict=True)):
        levels = stock[wait:, :, at].ravel()
        columns: Columns = {"day": np.arange(len(levels)) // 2 + 1, "stock": levels}
        name, point = products.names[replay.rows[row]], replay.plans["reorder_point"][row]
        parts.append(pd.DataFrame(columns).assign(panel=at, name=name, reorder_point=point))
    return pd.concat(parts, ignore_index=True)
