"""The backtest: order levels from the first half of a history, run day by day through the second.

A service level assumes that demand keeps its mean, and the backtest shows what service the real
sales would have got. It is not in the paper. Tables and plots call it a replay.

Start at `describe`. `Backtest` fits each product's lot and reorder point, and `simulate` runs them.
`is_intermittent` and `is_drifting` flag demand for which a mean and a deviation promise too much.
The `say_` functions word the findings.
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
    """The service that a simulation achieved. The first four fields have a value per product."""

    cycles: Index
    """The number of deliveries, and one more if there was a shortage after the last."""
    short_cycles: Index
    """The number of cycles in which some demand found no stock."""
    demanded: Array
    served: Array
    """The units, of those `demanded`, that came straight from stock."""
    stock: Array
    """The net stock, of shape (days, 2, products): before each day's delivery, and after it.

    It is negative while customers wait, and empty unless it was asked for.
    """


def simulate(
    rows: Columns, demands: Iterable[Array], first_day: Index, days: int, keeps_stock: bool = False
) -> Service:
    """Simulate ordering by reorder point and lot, day by day, for many products at once.

    Each day, stock decays and demand is met. Then a review may order, and what is due arrives. So
    an order placed tonight with a lead time of two days must last through two more days. Demand
    that finds no stock waits for the next delivery. Lead times are fixed and rounded up to days,
    reviews are at most daily, only a lot's good units arrive, and nothing expires.

    Args:
        rows: The inputs and results of the model `reorder`, with a row for each product.
        demands: For each day, an array of the units that are asked of each product.
        first_day: The day, from 0, on which each product starts, with its reorder point and one lot
            in stock. Its demand before that is ignored.
        days: The number of days to run.
        keeps_stock: Whether to record each day's stock.
    """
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
MOST_NAMED, MOST_DRAWN = 6, 4


class Backtest:
    """The products that have a history and a lot, with their plans from its first half.

    Under a shared warehouse the lots stay those of its plan, and only reorder points are refitted.
    Each array has an element for each product that is tested.

    Attributes:
        rows: Its position among the `Products`.
        product: Its number in the history.
        scale: The study's demand for it over the history's, by which its sales are multiplied.
        first_rate: Its demand in the first half, in units a year. `second_rate` is the second's.
        plans: The columns of inputs, lots and reorder points to simulate.
        first_day: The day of the history, from 0, on which its second half starts.
    """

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
        """Simulate the second half of the history, from the first day that any product needs.

        `which` has the products' positions in `plans`. `keeps_stock` records each day's stock too.
        """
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
        """The length of the whole history in days."""
        return round(self.sales.periods * self.sales.days)

    def _demands(self, which: Index, start: int) -> Iterator[Array]:
        """Yield each day's demand from day `start`. A longer period's total is spread evenly."""
        sales = self.sales
        for period in range(math.floor((start + 0.5) / sales.days), sales.periods):
            days = round((period + 1) * sales.days) - round(period * sales.days)
            daily = sales.in_period(period)[self.product[which]] * self.scale[which] / days
            yield from [daily] * days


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
    """Make the table of these products' stock, with two rows a day: before and after delivery."""
    stock = backtest.run(drawn, keeps_stock=True).stock
    waits, parts = backtest.first_day[drawn] - backtest.first_day[drawn].min(), []
    for at, (row, wait) in enumerate(zip(drawn, waits, strict=True)):
        levels = stock[wait:, :, at].ravel()
        columns: Columns = {"day": np.arange(len(levels)) // 2 + 1, "stock": levels}
        name, point = products.names[backtest.rows[row]], backtest.plans["reorder_point"][row]
        parts.append(pd.DataFrame(columns).assign(panel=at, name=name, reorder_point=point))
    return pd.concat(parts, ignore_index=True)


def stock_over_replay(table: pd.DataFrame, frame: Frame) -> Figure:
    """Draw the table `replay_stock`: a panel per product, with its reorder point and shortages."""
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
        has_varying_lead_time: Whether any lead time has a deviation, which the backtest ignores.
    """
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
    columns += columns_of(words, shown, ["first_half_demand", "second_half_demand"], printed=False)
    note = "The order list uses the whole history. Only this test keeps to its first half."
    yield ReportTable(
        "replay", "The service achieved in a replay", table, columns, footnotes=[note]
    )


def plots(view: View) -> Iterator[str]:
    """Yield the one kind of plot that shows the backtest: the stock, day by day."""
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
