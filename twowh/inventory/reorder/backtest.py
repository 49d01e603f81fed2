"""The backtest: order levels from the first half of a history, run day by day through the second.

Each day, stock decays and demand is met. Then a review may order, and what is due arrives. So an
order placed tonight with a lead time of two days must last through two more days. Demand that
finds no stock waits for the next delivery. Tables and plots call this a replay.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Drawing, Evidence, Sentence, View
from twowh.inventory.importing.history import History
from twowh.inventory.importing.sales import Sales
from twowh.inventory.reorder.order_list import Products
from twowh.inventory.safety_stock import decay_rate, reorder_point, safety_stock, solve_columns
from twowh.inventory.solver.terms import DAYS_PER_YEAR
from twowh.libraries import mpl, pd
from twowh.models.columns import Array, Columns, Index, Mask, take
from twowh.report.plots import BLUE, INK, ORANGE, RED, Draw, Frame, plain_axis, result_axis
from twowh.report.tables import ReportTable, columns_of, keyed, keys_of, result_columns
from twowh.report.wording import Wording, counted, percent, shortened, some_named
from twowh.study.schema import PlotLayout

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Service(NamedTuple):
    """What each product achieved."""

    cycles: Index
    """Its deliveries, and one more if it ended short."""
    short_cycles: Index
    demanded: Array
    served: Array
    stock: Array
    """If it was asked for, the stock by day, before and after its delivery, and by product."""


def simulate(
    rows: Columns, demands: Iterable[Array], first_day: Index, days: int, keeps_stock: bool = False
) -> Service:
    """Run solved rows through `days` days of demand. Each starts full on its own first day."""
    point, count = rows["reorder_point"], len(first_day)
    good_lot = rows["order_quantity"] * (1 - rows["defect_fraction"])
    lead = np.minimum(np.ceil(rows["lead_time_days"]), days).astype(int)
    review, kept = np.maximum(rows["review_days"], 1), np.exp(-decay_rate(rows) / DAYS_PER_YEAR)

    stock, on_order, every = point + good_lot, np.zeros(count), np.arange(count)
    arriving = np.zeros((lead.max(initial=0) + 1, count))  # by day, in a ring
    cycles, short_cycles = np.zeros((2, count), int)
    demanded, served = np.zeros((2, count))
    is_short, levels = np.zeros(count, bool), []
    for day, of_the_day in zip(range(days), demands, strict=False):
        age = day + 1 - first_day
        demand = np.where(age > 0, of_the_day, 0)
        stock = np.where((stock > 0) & (age > 0), stock * kept, stock)
        # The margin keeps stock that just lasts from counting as short by its rounding.
        is_short |= (demand > 0) & (demand > stock + 1e-9 * good_lot)
        demanded += np.maximum(demand, 0)
        served += np.clip(demand, 0, np.maximum(stock, 0))
        stock = stock - demand

        missing = point - stock - on_order
        is_due = (missing >= 0) & (age // review > (age - 1) // review)
        order = np.where(is_due, (np.floor(missing / good_lot) + 1) * good_lot, 0)
        arriving[(day + lead) % len(arriving), every] += order
        delivered = arriving[day % len(arriving)].copy()
        arriving[day % len(arriving)] = 0
        if keeps_stock:
            levels.append([stock, stock + delivered])
        stock, on_order = stock + delivered, on_order + order - delivered
        cycles += delivered > 0
        short_cycles += (delivered > 0) & is_short
        is_short &= delivered == 0
    return Service(cycles + is_short, short_cycles + is_short, demanded, served, np.array(levels))


INTERMITTENT, DRIFTING, TOO_SHORT = "intermittent", "drifting", "too_short"
FEWEST_PERIODS = 8
"""A half with fewer periods than this says little of a deviation."""
INTERVAL = 1.32
"""From this mean count of periods between sales, demand is intermittent (Syntetos et al. 2005)."""
LEAST_DRIFT, STANDARD_ERRORS = 0.15, 3


def is_intermittent(sales: Sales) -> Mask:
    """Which products often sell nothing. A weekday on which nothing ever sells does not count."""
    is_sold, is_open = sales.units > 0, np.ones(sales.periods, bool)
    if sales.days == 1:
        is_open = np.isin(np.arange(sales.periods) % 7, np.unique(sales.period[is_sold] % 7))
    open_from = np.cumsum(is_open[::-1])[::-1]
    with_sales = np.bincount(sales.product[is_sold], minlength=sales.products)
    return np.asarray(open_from[sales.start] >= INTERVAL * with_sales)


def is_drifting(sales: Sales) -> Mask:
    """Which products' halves differ in their mean by enough to matter, and by more than chance."""
    spans = (sales.start, sales.middle), (sales.middle, sales.end)
    first, second = (sales.demand(*span) for span in spans)
    error = sum(
        (DAYS_PER_YEAR * half.daily_sd) ** 2 / (np.maximum(stop - start, 1) * sales.days)
        for half, (start, stop) in zip((first, second), spans, strict=True)
    )
    change = np.abs(second.rate - first.rate)
    is_long = sales.end - sales.middle >= FEWEST_PERIODS / 2
    return np.asarray(
        is_long & (change > LEAST_DRIFT * first.rate) & (change > STANDARD_ERRORS * np.sqrt(error))
    )


FEWEST_CYCLES = 5
BY_CHANCE = 0.02
"""A product is clearly below its target if bad luck would serve it so badly only this rarely."""
MOST_NAMED, MOST_DRAWN = 6, 4


class Backtest:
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


def answer(evidence: Evidence, answers: Answers) -> None:
    """Replay the history of a study's products."""
    describe(Products.of(evidence), answers)


def describe(products: Products, answers: Answers) -> None:
    """Make the table `replay`, the stock of a few products for its plot, and the findings."""
    history = products.study.attachment
    assert isinstance(history, History)
    backtest, sales = Backtest(products, history), history.sales
    planned = np.flatnonzero(~np.isnan(backtest.plans["order_quantity"]))
    service = backtest.run(planned)
    with np.errstate(all="ignore"):
        achieved = {
            "cycle_service": 1 - service.short_cycles / service.cycles,
            "fill_rate": service.served / service.demanded,
            "cycles": service.cycles,
            "short_cycles": service.short_cycles,
        }
    halves = {"first_half_demand": backtest.first_rate, "second_half_demand": backtest.second_rate}
    table = pd.DataFrame(keyed(products.labels), index=range(len(products.file_row)))
    table["service_level"] = products.rows["service_level"]
    table = table.join(pd.DataFrame(achieved, backtest.rows[planned]))
    table = table.join(pd.DataFrame(halves, backtest.rows))
    table = table.astype({"cycles": "Int64", "short_cycles": "Int64"})

    has_few_periods = (sales.end - sales.middle < FEWEST_PERIODS)[backtest.product]
    has_few_cycles = table["cycles"].fillna(0).to_numpy()[backtest.rows] < FEWEST_CYCLES
    flags = {
        INTERMITTENT: is_intermittent(sales)[backtest.product],
        DRIFTING: is_drifting(sales)[backtest.product],
        TOO_SHORT: has_few_periods | has_few_cycles,
    }
    for flag, holds in flags.items():
        table[flag] = pd.Series(holds, backtest.rows, "boolean")
    answers.tables["replay"] = table
    _find_service(products, history, table, service, answers)
    for flag, holds in flags.items():
        if holds.any():
            names = products.names[backtest.rows[holds]]
            answers.find("pattern", flag=flag, count=len(names), names=names[:MOST_NAMED])
    if len(drawn := _most_telling(backtest, planned, service)):
        answers.tables["replay_stock"] = _stock_of(products, backtest, drawn)


def _find_service(
    products: Products, history: History, table: pd.DataFrame, service: Service, answers: Answers
) -> None:
    from scipy.special import bdtr

    if not service.cycles.sum():
        answers.find("no_replay")
        return
    judged = table[~table[TOO_SHORT].fillna(True)]
    short, count = (judged[name].to_numpy(int) for name in ("short_cycles", "cycles"))
    chance = bdtr(count - short, count, judged["service_level"].to_numpy())
    behind = judged[chance < BY_CHANCE].sort_values("cycle_service")
    worst = behind["cycle_service"].head(MOST_NAMED)
    cycles = table["cycles"].fillna(0).astype(int)
    answers.find(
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


def _most_telling(backtest: Backtest, planned: Index, service: Service) -> Index:
    """The products to draw: the worst served, and then those that cost most to buy."""
    spending = service.demanded * np.maximum(backtest.plans["unit_cost"][planned], 1e-9)
    missed = service.short_cycles / np.maximum(service.cycles, FEWEST_CYCLES)
    worst = [at for at in np.argsort(-missed, kind="stable")[: MOST_DRAWN // 2] if missed[at]]
    largest = [at for at in np.argsort(-spending, kind="stable") if spending[at]][:MOST_DRAWN]
    return planned[list(dict.fromkeys([*worst, *largest]))[:MOST_DRAWN]]


def _stock_of(products: Products, backtest: Backtest, drawn: Index) -> pd.DataFrame:
    stock = backtest.run(drawn, keeps_stock=True).stock
    waits, parts = backtest.first_day[drawn] - backtest.first_day[drawn].min(), []
    for at, (row, wait) in enumerate(zip(drawn, waits, strict=True)):
        levels = stock[wait:, :, at].ravel()
        columns: Columns = {"day": np.arange(len(levels)) // 2 + 1, "stock": levels}
        name, point = products.names[backtest.rows[row]], backtest.plans["reorder_point"][row]
        parts.append(pd.DataFrame(columns).assign(panel=at, name=name, reorder_point=point))
    return pd.concat(parts, ignore_index=True)


def stock_over_replay(table: pd.DataFrame, frame: Frame) -> Figure:
    """A panel for each product, with its stock, its reorder point and its shortages."""
    panels = table.groupby("panel")
    figure, axes, characters = frame.panels(len(panels), 2.1)
    for ax, (_, its) in zip(axes, panels, strict=True):
        ax.plot(its["day"], its["stock"], color=BLUE, lw=1)
        ax.fill_between(its["day"], its["stock"].clip(upper=0), color=RED, lw=0.8, zorder=3)
        ax.axhline(its["reorder_point"].iloc[0], color=ORANGE, ls="--", lw=1.2)
        ax.axhline(0, color=INK, lw=0.8, zorder=4)
        ax.set_title(shortened(its["name"].iloc[0], characters + 6))
        ax.set(xlabel="Day of the replay", xlim=(0, its["day"].max()))
        plain_axis(ax.xaxis)
        result_axis(ax, "Stock (units)")
    key = [
        mpl.lines.Line2D([], [], color=BLUE, label="on hand"),
        mpl.lines.Line2D([], [], color=ORANGE, ls="--", label="reorder point"),
        mpl.patches.Patch(color=RED, label="customers waiting"),
    ]
    frame.legend(figure, key)
    return figure


def _prepare(view: View, _: PlotLayout) -> Draw | None:
    table = view.tables.get("replay_stock")
    return None if table is None else partial(stock_over_replay, table)


_PATTERNS = {
    INTERMITTENT: "Demand is intermittent for {}, so a mean and a deviation describe it poorly",
    DRIFTING: "Demand differs clearly between the halves for {}, and twowh does not forecast",
    TOO_SHORT: "The history is too short to judge the service of {}",
}


def say_replay(
    words: Wording,
    products: int,
    cycles: int,
    served: float,
    target: float,
    is_one_target: bool,
    fill_rate: float,
    behind: int,
    worst: list[tuple[str, float]],
    is_daily: bool,
    has_varying_lead_time: bool,
) -> str:
    """The service that the second half of the history got, against the target."""
    aim = f", against a {'' if is_one_target else 'mean '}target of {percent(target)}"
    told = [
        "With levels set from the first half of the history and run through the second, "
        f"{percent(served)} of {counted(cycles, 'cycle')} ended without a shortage"
        f"{aim if target else ''}. Of all units asked for, {percent(fill_rate)} came from stock."
    ]
    if behind and products > 1:
        parts = [f"{shortened(name, 60)} ({percent(share)})" for name, share in worst]
        told.append(f"Clearly below the target: {some_named(parts, behind)}.")
    if not is_daily:
        told.append("Each period's sales were spread evenly over its days, which flatters this.")
    if has_varying_lead_time:
        told.append("Every delivery came on time in the replay, which flatters it.")
    return " ".join(told)


def say_no_replay(words: Wording) -> str:
    """That no order fell within the second half."""
    return (
        "The history is too short to judge the service: no delivery falls within its second half. "
        "Its demand and deviation are no more than rough figures."
    )


def say_pattern(words: Wording, flag: str, count: int, names: list[str]) -> str:
    """The products whose history has one of the patterns."""
    named = some_named([shortened(name, 60) for name in names], count)
    return f"{_PATTERNS[flag].format(counted(count, 'product'))}: {named}."


def report_tables(view: View) -> Iterator[ReportTable]:
    """The table of each product's service."""
    words = view.words
    table = view.tables["replay"]
    shown = table.assign(target=table["service_level"]).sort_values("cycle_service", kind="stable")
    columns = result_columns(words, shown, keys_of(table)[:2])
    columns += columns_of(
        words, shown, ["target", "cycle_service", "fill_rate", "cycles", *_PATTERNS]
    )
    columns += columns_of(words, shown, ["first_half_demand", "second_half_demand"], printed=False)
    note = "The order list uses the whole history. Only this test keeps to its first half."
    yield ReportTable(
        "replay", "The service achieved in a replay", table, columns, footnotes=[note]
    )


def plots(view: View) -> Iterator[str]:
    """The plot of stock over the replay."""
    yield "replay"


ANALYSIS = Analysis(
    "replay",
    lambda study: study.attachment,
    answer,
    {
        "replay": Sentence(say_replay, "box", "Tried on the history", rank=1),
        "no_replay": Sentence(say_no_replay, "lead", rank=None),
        "pattern": Sentence(say_pattern, rank=None),
    },
    report_tables,
    plots,
)


STOCK = Drawing(
    "replay",
    "a history",
    lambda study: study.attachment,
    has_values=False,
    suits_joint=True,
    prepare=_prepare,
    title="Stock over the second half of the history",
    caption="The products that were served worst, and then the largest. What is on order counts "
    "towards the reorder point too, so the stock on hand may stay below it.",
)
