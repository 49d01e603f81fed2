"""The backtest: order levels from the first half of a history, run day by day through the second.

A service level assumes that demand keeps its mean, and the backtest shows what service the real
sales would have got. It is not in the paper. Its tables and plots are named `replay`.

Start at `describe`, which has `replay` run both ways of setting the levels, and compares them.
`is_intermittent` and `is_drifting` flag demand for which a mean and a deviation promise too much.
The `say_` functions word the findings.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Drawing, Evidence, Sentence, View
from twowh.inventory.importing.history import History
from twowh.inventory.importing.history_columns import MEAN, SMOOTHED
from twowh.inventory.importing.sales import Sales
from twowh.inventory.reorder.order_list import Products
from twowh.inventory.reorder.replay import Replay, Service
from twowh.inventory.solver.terms import DAYS_PER_YEAR
from twowh.libraries import mpl, pd
from twowh.models.columns import Columns, Index, Mask
from twowh.report.plots import BLUE, INK, ORANGE, RED, Draw, Frame, plain_axis, result_axis
from twowh.report.tables import ReportTable, columns_of, keyed, keys_of, result_columns
from twowh.report.wording import Wording, counted, percent, rounded, shortened, some_named
from twowh.study.schema import PlotLayout

if TYPE_CHECKING:
    from matplotlib.figure import Figure


INTERMITTENT, DRIFTING, TOO_SHORT = "intermittent", "drifting", "too_short"
FEWEST_PERIODS = 8
"""A half with fewer periods than this says little of a deviation."""
INTERVAL = 1.32
"""From this mean count of periods between sales, demand is intermittent (Syntetos et al. 2005)."""
LEAST_DRIFT, STANDARD_ERRORS = 0.15, 3
"""A drift exceeds both this share of the first half's demand, and this many standard errors."""


def is_intermittent(sales: Sales) -> Mask:
    """Say which products have at least `INTERVAL` periods for each period with a sale.

    In a daily history, a weekday on which nothing ever sells does not count.
    """
    is_sold, is_open = sales.units > 0, np.ones(sales.periods, bool)
    if sales.days == 1:
        is_open = np.isin(np.arange(sales.periods) % 7, np.unique(sales.period[is_sold] % 7))
    open_from = np.cumsum(is_open[::-1])[::-1]
    with_sales = np.bincount(sales.product[is_sold], minlength=sales.products)
    return np.asarray(open_from[sales.start] >= INTERVAL * with_sales)


def is_drifting(sales: Sales) -> Mask:
    """Say which products' mean demand differs between the halves of their history.

    The change must exceed `LEAST_DRIFT` of the first half's mean, and `STANDARD_ERRORS` times its
    own standard error. A second half of fewer than `FEWEST_PERIODS` / 2 periods shows no drift.
    """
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
"""A product with fewer cycles than this in the backtest is not judged."""
BY_CHANCE = 0.02
"""A product is clearly below its target if bad luck would serve it so badly only this rarely."""
SHORTFALL = 0.02
"""All products together fall short if they are this far below the target, and hardly by chance."""
MOST_NAMED, MOST_DRAWN = 6, 4


def answer(evidence: Evidence, answers: Answers) -> None:
    """Backtest a study's products on its sales history, and add the tables and findings."""
    describe(Products.of(evidence), answers)


def describe(products: Products, answers: Answers) -> None:
    """Run the backtest for the products of a study that has a history, and add it to `answers`.

    The table `replay` has each product's service and flags, and `replay_stock` the daily stock of a
    few products, to plot. The findings are the overall service, and the products with each flag.
    """
    history = products.study.attachment
    assert isinstance(history, History)
    backtest, sales = Replay(products.study, products.rows, products.file_row), history.sales
    planned = backtest.planned
    runs = {MEAN: backtest.run_mean(planned), SMOOTHED: backtest.run_smoothed(planned)}
    service = runs[history.method]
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
    compared = {}
    for method, run in runs.items():
        with np.errstate(all="ignore"):
            compared[f"service_with_{method}"] = 1 - run.short_cycles / run.cycles
        compared[f"stock_with_{method}"] = run.mean_stock
    compared["units_expired"] = service.expired
    table = answers.tables["replay"] = table.join(pd.DataFrame(compared, backtest.rows[planned]))
    _find_service(products, history, table, service, answers)
    if all(run.cycles.sum() for run in runs.values()):
        _find_methods(history, backtest, runs, answers)
    for flag, holds in flags.items():
        if holds.any():
            names = products.names[backtest.rows[holds]]
            answers.find("pattern", flag=flag, count=len(names), names=names[:MOST_NAMED])
    if len(drawn := _most_telling(backtest, planned, service)):
        answers.tables["replay_stock"] = _stock_of(products, backtest, drawn)


def _find_service(
    products: Products, history: History, table: pd.DataFrame, service: Service, answers: Answers
) -> None:
    """Find the overall service, and by a binomial test the products clearly below their target."""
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
        is_smoothed=history.method == SMOOTHED,
        is_daily=history.sales.days == 1,
        has_varying_lead_time=products.rows["lead_time_sd_days"].any(),
    )


def _find_methods(
    history: History, backtest: Replay, runs: dict[str, Service], answers: Answers
) -> None:
    """Find each method's service and stock, and whether the mean falls short of the target."""
    from scipy.special import bdtr

    cost, target = (backtest.plans[n][backtest.planned] for n in ("unit_cost", "service_level"))
    cycles, short = int(runs[MEAN].cycles.sum()), int(runs[MEAN].short_cycles.sum())
    aim = np.average(target, weights=runs[MEAN].cycles)
    answers.find(
        "methods",
        method=history.method,
        served={name: 1 - run.short_cycles.sum() / run.cycles.sum() for name, run in runs.items()},
        stock={
            name: run.mean_stock @ (cost if cost.any() else cost + 1) for name, run in runs.items()
        },
        is_at_cost=cost.any(),
        falls_short=1 - short / cycles < aim - SHORTFALL
        and bdtr(cycles - short, cycles, aim) < 0.1,
        how_to_smooth=history.how_to_say("demand", SMOOTHED),
        factor=backtest.factors[max(backtest.factors)],
    )


def _most_telling(backtest: Replay, planned: Index, service: Service) -> Index:
    """The products to draw: the worst served, and then those that cost most to buy."""
    spending = service.demanded * np.maximum(backtest.plans["unit_cost"][planned], 1e-9)
    missed = service.short_cycles / np.maximum(service.cycles, FEWEST_CYCLES)
    worst = [at for at in np.argsort(-missed, kind="stable")[: MOST_DRAWN // 2] if missed[at]]
    largest = [at for at in np.argsort(-spending, kind="stable") if spending[at]][:MOST_DRAWN]
    return planned[list(dict.fromkeys([*worst, *largest]))[:MOST_DRAWN]]


def _stock_of(products: Products, backtest: Replay, drawn: Index) -> pd.DataFrame:
    """Make the table of these products' stock, with two rows a day: before and after delivery."""
    run = backtest.run_smoothed if backtest.history.method == SMOOTHED else backtest.run_mean
    stock = run(drawn, keeps_stock=True).stock
    waits, parts = backtest.first_day[drawn] - backtest.first_day[drawn].min(), []
    for at, (row, wait) in enumerate(zip(drawn, waits, strict=True)):
        levels = stock[wait:, :2, at].ravel()
        columns: Columns = {"day": np.arange(len(levels)) // 2 + 1, "stock": levels}
        name, point = products.names[backtest.rows[row]], stock[wait:, 2, at].repeat(2)
        parts.append(pd.DataFrame(columns).assign(panel=at, name=name, reorder_point=point))
    return pd.concat(parts, ignore_index=True)


def stock_over_replay(table: pd.DataFrame, frame: Frame) -> Figure:
    """Draw the table `replay_stock`: a panel per product, with its reorder point and shortages."""
    panels = table.groupby("panel")
    figure, axes, characters = frame.panels(len(panels), 2.1)
    for ax, (_, its) in zip(axes, panels, strict=True):
        ax.plot(its["day"], its["stock"], color=BLUE, lw=1)
        ax.fill_between(its["day"], its["stock"].clip(upper=0), color=RED, lw=0.8, zorder=3)
        ax.plot(its["day"], its["reorder_point"], color=ORANGE, ls="--", lw=1.2)
        ax.axhline(0, color=INK, lw=0.8, zorder=4)
        ax.set_title(shortened(its["name"].iloc[0], characters + 6))
        ax.set(xlabel="Day of the backtest", xlim=(0, its["day"].max()))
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
    DRIFTING: "Demand differs clearly between the halves for {}",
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
    is_smoothed: bool,
    has_varying_lead_time: bool,
) -> str:
    """Say what service the second half of the history got, against the target.

    Args:
        words: The study's wording.
        products: The number of products that had a cycle.
        cycles: The number of their cycles together.
        served: The fraction of those cycles without a shortage.
        target: The mean service level that was asked for, weighted by cycles.
        is_one_target: Whether all those products have the same service level.
        fill_rate: The fraction of all units demanded that came from stock.
        behind: The number of products that are clearly below their target.
        worst: The names of the worst of those, each with its fraction of cycles served.
        is_daily: Whether the history counts in days.
        is_smoothed: Whether the levels followed the smoothed demand.
        has_varying_lead_time: Whether any lead time has a deviation, which the backtest ignores.
    """
    aim = f", against a {'' if is_one_target else 'mean '}target of {percent(target)}"
    levels = "set from the first half of the history and run through the second"
    if is_smoothed:
        levels = "that followed the sales through the second half of the history"
    told = [
        f"With levels {levels}, "
        f"{percent(served)} of {counted(cycles, 'cycle')} ended without a shortage"
        f"{aim if target else ''}. Of all units asked for, {percent(fill_rate)} came from stock."
    ]
    if behind and products > 1:
        parts = [f"{shortened(name, 60)} ({percent(share)})" for name, share in worst]
        told.append(f"Clearly below the target: {some_named(parts, behind)}.")
    if not is_daily:
        told.append("Each period's sales were spread evenly over its days, which flatters this.")
    if has_varying_lead_time:
        told.append("Every delivery came on time in the backtest, which flatters it.")
    return " ".join(told)


def say_methods(
    words: Wording,
    method: str,
    served: dict[str, float],
    stock: dict[str, float],
    is_at_cost: bool,
    falls_short: bool,
    how_to_smooth: str,
    factor: float,
) -> str:
    """Compare the two ways of setting levels, and say how to switch if the mean falls short.

    Args:
        words: The study's wording.
        method: The one in use.
        served: For each method, the fraction of cycles without a shortage.
        stock: For each method, the mean stock of all products.
        is_at_cost: Whether that stock is in money, and not in units.
        falls_short: Whether the mean is clearly below the target.
        how_to_smooth: The words that would switch the study to the smoothed method.
        factor: The smoothed method's last factor on safety stock.
    """

    def outcome(name: str) -> str:
        held = words.money(stock[name]) if is_at_cost else f"{rounded(stock[name], 3)} units"
        return f"served {percent(served[name])} of cycles with a mean stock of {held}"

    told = (
        f"In the backtest, levels from the mean demand {outcome(MEAN)}. Levels that follow the "
        f"smoothed demand {outcome(SMOOTHED)}."
    )
    if method == SMOOTHED:
        return (
            f"{told} By the service so far, today's safety stock is scaled by "
            f"{rounded(factor, 3)}. Run this again each week, with the latest sales."
        )
    if falls_short and served[SMOOTHED] > served[MEAN]:
        return f"{told} The mean falls short of the target. To switch, use {how_to_smooth}"
    return told


def say_no_replay(words: Wording) -> str:
    """Say that the service cannot be judged, as no delivery fell within the second half."""
    return (
        "The history is too short to judge the service: no delivery falls within its second half. "
        "Its demand and deviation are no more than rough figures."
    )


def say_pattern(words: Wording, flag: str, count: int, names: list[str]) -> str:
    """Name the first few of the `count` products whose history has the flag `flag`."""
    named = some_named([shortened(name, 60) for name in names], count)
    return f"{_PATTERNS[flag].format(counted(count, 'product'))}: {named}."


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table of each product's service in the backtest, with the worst served first."""
    words = view.words
    table = view.tables["replay"]
    shown = table.assign(target=table["service_level"]).sort_values("cycle_service", kind="stable")
    columns = result_columns(words, shown, keys_of(table)[:2])
    columns += columns_of(
        words, shown, ["target", "cycle_service", "fill_rate", "cycles", *_PATTERNS]
    )
    both = [f"{figure}_with_{way}" for way in (MEAN, SMOOTHED) for figure in ("service", "stock")]
    more = [*both, "first_half_demand", "second_half_demand"]
    columns += columns_of(words, shown, more, printed=False)
    note = "The order list uses the whole history. This test uses only what was known on each day."
    yield ReportTable(
        "replay", "The service achieved in the backtest", table, columns, footnotes=[note]
    )


def plots(view: View) -> Iterator[str]:
    """Yield the one kind of plot that shows the backtest: the stock, day by day."""
    yield "replay"


ANALYSIS = Analysis(
    "replay",
    lambda study: study.attachment,
    answer,
    {
        "replay": Sentence(say_replay, "box", "Backtest: a replay of the sales history", rank=1),
        "methods": Sentence(say_methods, "box", "Backtest: a replay of the sales history", rank=1),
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
