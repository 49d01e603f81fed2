"""Order levels from the first half of a history, run day by day through the second.

`Replay` sets the levels by either method, and `simulate` runs them. Under `mean` they stay as the
first half gave them. Under `smoothed` they are revised each week from the sales so far, and one
factor scales all safety stock by the service that has been achieved.

`fitted_to_history` finishes the inputs that a history gives a study, where they depend on each
row's lead time: the deviation without closed days, and the smoothed method's error and factor.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twowh.inventory.importing.history import History
from twowh.inventory.importing.history_columns import SMOOTHED
from twowh.inventory.importing.irregular_sales import open_days
from twowh.inventory.importing.sales import Sales
from twowh.inventory.importing.smoothing import forecast_errors, step_ends
from twowh.inventory.importing.vocabulary import DEVIATION
from twowh.inventory.levels.exposure import FORECAST_ERROR, SAFETY_FACTOR, decay_rate, exposure_of
from twowh.inventory.levels.formulas import by_formula
from twowh.inventory.levels.policy import policy_at, with_safety_stock
from twowh.inventory.levels.simulation import largest_order, selling_days
from twowh.inventory.levels.solving import solve_columns
from twowh.inventory.solver.terms import DAYS_PER_YEAR
from twowh.models.columns import Array, Columns, Index, Scenarios, rank, take
from twowh.models.quantities import GIVEN
from twowh.study.study import Study, reference_point


class Service(NamedTuple):
    """The service that a simulation achieved. All fields but the last have a value per product."""

    cycles: Index
    """The number of deliveries, and one more if there was a shortage after the last."""
    short_cycles: Index
    """The number of cycles in which some demand found no stock."""
    demanded: Array
    served: Array
    """The units, of those `demanded`, that came straight from stock."""
    mean_stock: Array
    expired: Array
    stock: Array
    """Of shape (days, 3, products): the net stock before and after each day's delivery, and the
    reorder point. Net stock is negative while customers wait. This is empty unless asked for.
    """


Revision = Callable[[int, Index, Index], Array | None]
"""Gives new reorder points, or None, from a day and the cycles and short cycles before it."""


def simulate(
    rows: Columns,
    demands: Iterable[Array],
    first_day: Index,
    days: int,
    keeps_stock: bool = False,
    revise: Revision | None = None,
) -> Service:
    """Simulate ordering by reorder point and lot, day by day, for many products at once.

    The day goes as in `twowh.inventory.levels`. So an order placed tonight with a lead time of two
    days must last through two more days. Lead times are fixed and rounded up to days, reviews are
    at most daily, and only a lot's good units arrive.

    Args:
        rows: The inputs and results of the model `reorder`, with a row for each product.
        demands: For each day, an array of the units that are asked of each product.
        first_day: The day, from 0, on which each product starts, with its reorder point and one lot
            in stock. That stock lasts as if it had just been ordered. Earlier demand is ignored.
        days: The number of days to run.
        keeps_stock: Whether to record each day's stock.
        revise: Called each morning, if the reorder points may change.
    """
    point, count, good = rows["reorder_point"], len(first_day), 1 - rows["defect_fraction"]
    good_lot, most = rows["order_quantity"] * good, largest_order(rows) * good
    lead = np.minimum(np.ceil(rows["lead_time_days"]), days).astype(int)
    review, kept = np.maximum(rows["review_days"], 1), np.exp(-decay_rate(rows) / DAYS_PER_YEAR)
    perishing = np.flatnonzero(selling_days(rows) < days)
    life = selling_days(rows)[perishing].astype(int)

    stock, on_order, fresh, every = *np.zeros((3, count)), np.arange(count)
    arriving = np.zeros((lead.max(initial=0) + 1, count))  # by day, in a ring
    # `fresh` is what would be within its shelf life had none been sold. No more can be on hand.
    expiring = np.zeros((len(arriving) + life.max(initial=0), len(perishing)))  # likewise

    def take_in(units: Array, day: int, extra_days: Index | int = 0) -> None:
        last_day = (day + life + extra_days) % len(expiring)
        left = units[perishing] * kept[perishing] ** (life + extra_days)
        expiring[last_day, np.arange(len(perishing))] += left
        fresh[:] += units

    cycles, short_cycles = np.zeros((2, count), int)
    demanded, served, held, expired = np.zeros((4, count))
    is_short, levels = np.zeros(count, bool), []
    for day, of_the_day in zip(range(days), demands, strict=False):
        if revise and (revised := revise(day, cycles, short_cycles)) is not None:
            point = revised
        age = day + 1 - first_day
        opening = np.where(age == 1, point + good_lot, 0)
        take_in(opening, day - 1, lead[perishing])
        demand, stock = np.where(age > 0, of_the_day, 0), stock + opening
        stock, fresh[:] = np.where(stock > 0, stock * kept, stock), fresh * kept
        # The margin keeps stock that just lasts from counting as short by its rounding.
        is_short |= (demand > 0) & (demand > stock + 1e-9 * good_lot)
        sold = np.clip(demand, 0, np.maximum(stock, 0))
        demanded, served = demanded + np.maximum(demand, 0), served + sold
        held += np.maximum(stock, 0) - sold / 2
        stock = stock - demand

        fresh[perishing] -= expiring[day % len(expiring)]
        expiring[day % len(expiring)] = 0
        thrown = np.maximum(stock - np.maximum(fresh, 0), 0)[perishing]
        stock[perishing] -= thrown
        expired[perishing] += thrown

        missing = point - stock - on_order
        is_due = (missing >= 0) & (age // review > (age - 1) // review) & (age > 0)
        order = np.where(is_due, np.minimum((np.floor(missing / good_lot) + 1) * good_lot, most), 0)
        arriving[(day + lead) % len(arriving), every] += order
        delivered = arriving[day % len(arriving)].copy()
        arriving[day % len(arriving)] = 0
        take_in(delivered, day)
        if keeps_stock:
            levels.append([stock, stock + delivered, point])
        stock, on_order = stock + delivered, on_order + order - delivered
        cycles += delivered > 0
        short_cycles += (delivered > 0) & is_short
        is_short &= delivered == 0
    mean_stock = held / np.maximum(days - first_day, 1)
    counts = cycles + is_short, short_cycles + is_short
    return Service(*counts, demanded, served, mean_stock, expired, np.array(levels))


LEAST_PATTERN = 0.05
"""Closed days are allowed for where they cause more than this share of the daily variance."""


def daily_deviation(sales: Sales, product: Index, rows: Scenarios, stop: Index) -> Array:
    """The deviation of a day's demand in a history, without the noise of closed days.

    Closed days come like clockwork, but they do make the open days in a lead time vary, and an open
    day's demand is above the mean. So the reorder point is worked out in open days. The result is
    the deviation at which the formulas, which count all days, give that same point.

    Args:
        sales: The history.
        product: The history's product for each row.
        rows: The scenarios, for their lead times, reviews and service levels.
        stop: For each of the history's products, the period after the last to use.
    """
    rate, deviation = (figure[product] for figure in sales.demand(sales.start, stop))
    is_open = open_days(sales)
    open_before = np.append(0, np.cumsum(is_open))
    start, stop = sales.start[product], stop[product]
    share = np.maximum(open_before[stop] - open_before[start], 1) / np.maximum(stop - start, 1)
    pattern = (rate / DAYS_PER_YEAR) ** 2 * (1 / share - 1)
    its = np.flatnonzero((pattern > LEAST_PATTERN * deviation**2) & (rate > 0))
    if not len(its):
        return deviation
    rows, rate, share, total = take(rows, its), rate[its], share[its], deviation[its]

    leads, which = np.unique(np.ceil(rows["lead_time_days"]).astype(int), return_inverse=True)
    after = np.flatnonzero(is_open) + 1
    # The calendar is taken to repeat, in whole weeks.
    weeks = np.resize(is_open[: len(is_open) // 7 * 7], len(is_open) + leads.max() + 1)
    opened = np.append(0, np.cumsum(weeks))
    counts = [opened[after + lead] - opened[after] for lead in leads]
    mean, variance = np.array([(each.mean(), each.var()) for each in counts])[which].T
    level = np.where(rows["service_level"] > 0, rows["service_level"], 0.95)
    rows = {name: column for name, column in rows.items() if name != FORECAST_ERROR}
    review = rows["review_days"]
    in_open_days = {
        "demand_rate": rate / share,
        DEVIATION: np.sqrt(np.maximum(total**2 - pattern[its], 0) / share),
        "lead_time_days": mean,
        "lead_time_sd_days": np.sqrt(variance + (share * rows["lead_time_sd_days"]) ** 2),
        "review_days": np.maximum(review * share, np.minimum(review, 1)),
    }
    wanted = exposure_of(rows | in_open_days).quantile(level)
    low, high = np.zeros(len(its)), 1.5 * total
    for _ in range(24):
        middle = (low + high) / 2
        point = exposure_of(rows | {"demand_rate": rate, DEVIATION: middle}).quantile(level)
        low, high = np.where(point < wanted, middle, low), np.where(point < wanted, high, middle)
    deviation[its] = high
    return deviation


FEWEST_CYCLES_A_STEP = 10
"""A week with fewer cycles than this moves the factor as if it had this many."""
FACTORS = (math.exp(-1), math.exp(3))
"""The least and the greatest factor on safety stock."""


class Replay:
    """The products that have a history and a lot, with their plans from its first half.

    Each array has an element for each product that is tested.

    Attributes:
        rows: Its position among the rows that were given.
        product: Its number in the history.
        scale: The study's demand for it over the history's, by which its sales are multiplied.
        first_rate: Its demand in the first half, in units a year. `second_rate` is the second's.
        plans: The columns of inputs, lots and reorder points to simulate.
        planned: The positions in `plans` of the products that the first half gives a lot.
        first_day: The day of the history, from 0, on which its second half starts.
        factors: Once `run_smoothed` has run, the factor on safety stock from each step's end on.
    """

    def __init__(self, study: Study, rows: Columns, file_row: Index) -> None:
        """Set the plans.

        Args:
            study: A study with a history. Under a shared warehouse the lots stay those of `rows`.
            rows: The inputs and the lot of each product.
            file_row: Each product's row in the scenario file.
        """
        history = study.attachment
        assert isinstance(history, History)
        self.history, self.sales = history, history.sales
        sales, product = self.sales, history.product_of_row[file_row]
        self.rows = np.flatnonzero((product >= 0) & ~np.isnan(rows["order_quantity"]))
        self.product, given = product[self.rows], take(rows, self.rows)
        # As ratios, so that a formula which changes the demand changes the replay's too.
        self.scale = given["demand_rate"] / history.demand.rate[self.product]
        first, second = (
            sales.demand(*span) for span in ((sales.start, sales.middle), (sales.middle, sales.end))
        )
        self.first_rate, self.second_rate = (
            half.rate[self.product] * self.scale for half in (first, second)
        )
        fitted = study.model.scenarios_in(given) | {"demand_rate": np.maximum(self.first_rate, 0)}
        fitted = {n: c for n, c in fitted.items() if n not in (FORECAST_ERROR, SAFETY_FACTOR)}
        self._whole_deviation = fitted[DEVIATION]
        if "history" in study.sources[DEVIATION]:
            ours = _column_of(study, DEVIATION)[file_row[self.rows]]
            ratio = np.divide(given[DEVIATION], ours, out=self.scale.copy(), where=ours > 0)
            self._whole_deviation = ratio * first.daily_sd[self.product]
            fitted[DEVIATION] = ratio * daily_deviation(sales, self.product, fitted, sales.middle)
        if study.joint:  # whose lots belong to its shares
            with np.errstate(all="ignore"):
                lot = np.where(fitted["demand_rate"] > 0, given["order_quantity"], np.nan)
                point, sells = np.full(len(lot), np.nan), np.flatnonzero(~np.isnan(lot))
                point[sells] = policy_at(with_safety_stock(take(fitted, sells)), lot[sells]).point
            self.plans = fitted | {"order_quantity": lot, "reorder_point": point}
        else:
            self.plans = fitted | solve_columns(fitted)
        self._inputs = fitted
        self.planned = np.flatnonzero(~np.isnan(self.plans["reorder_point"]))
        self.first_day = np.round(sales.middle[self.product] * sales.days).astype(int)
        self.days = round(sales.periods * sales.days)
        self.factors: dict[int, float] = {}

    def run_mean(self, which: Index, keeps_stock: bool = False) -> Service:
        """Simulate the second half with fixed levels, for these positions in `plans`.

        `keeps_stock` records each day's stock too.
        """
        return self._run(which, keeps_stock, None)

    def run_smoothed(self, which: Index, keeps_stock: bool = False) -> Service:
        """Simulate it with levels that follow the smoothed demand. The arguments are the same.

        The first run finds `factors`, and should have all products. Later ones reuse them.
        """
        sales, rates, inputs = self.sales, self.history.smoothed, take(self._inputs, which)
        product, scale, target = self.product[which], self.scale[which], inputs["service_level"]
        errors = forecast_errors(sales, rates, product, inputs["lead_time_days"])
        good_lot = self.plans["order_quantity"][which] * (1 - inputs["defect_fraction"])
        # θ stays that of the history, or the undershoot would explode as demand nears 0.
        size = self._whole_deviation[which] ** 2 / inputs["demand_rate"]
        ends, start = np.round(step_ends(sales) * sales.days), self._start(which)
        factor, counted = 1.0, np.zeros(2)

        def follow(cycles: Index, short_cycles: Index) -> float:
            """Move the factor by the cycles since it was last moved."""
            nonlocal factor, counted
            excess = short_cycles - (1 - target) * cycles
            so_far = np.array([excess[target > 0].sum(), cycles[target > 0].sum()])
            (too_many, count), counted = so_far - counted, so_far
            factor *= math.exp(too_many / max(count, FEWEST_CYCLES_A_STEP))
            factor = float(np.clip(factor, *FACTORS))
            return factor

        def revise(day: int, cycles: Index, short_cycles: Index) -> Array | None:
            step = int(np.searchsorted(ends, start + day, "right")) - 1
            if day and ends[step] != start + day:
                return None
            self.factors.setdefault(step, follow(cycles, short_cycles))
            rate = np.maximum(rates[step, product] * scale, 1e-6 * inputs["demand_rate"])
            now = {"demand_rate": rate, DEVIATION: np.sqrt(size * rate)}
            now[FORECAST_ERROR] = errors[step] * scale
            now[SAFETY_FACTOR] = np.full(len(rate), self.factors[step])
            with np.errstate(all="ignore"):
                return by_formula(inputs | now, good_lot, in_full=False).point

        service = self._run(which, keeps_stock, revise)
        self.factors.setdefault(len(ends) - 1, follow(service.cycles, service.short_cycles))
        return service

    def _start(self, which: Index) -> int:
        """The first day that any of these products needs."""
        return int(self.first_day[which].min(initial=self.days))

    def _run(self, which: Index, keeps_stock: bool, revise: Revision | None) -> Service:
        start = self._start(which)
        plans, demands = take(self.plans, which), self._demands(which, start)
        first_day = self.first_day[which] - start
        return simulate(plans, demands, first_day, self.days - start, keeps_stock, revise)

    def _demands(self, which: Index, start: int) -> Iterator[Array]:
        """Yield each day's demand from day `start`. A longer period's total is spread evenly."""
        sales = self.sales
        for period in range(math.floor((start + 0.5) / sales.days), sales.periods):
            days = round((period + 1) * sales.days) - round(period * sales.days)
            daily = sales.in_period(period)[self.product[which]] * self.scale[which] / days
            yield from [daily] * days


def _position_of(study: Study, name: str) -> int | None:
    """Where the file's axis has the input `name`, as it was before any formula adjusted it."""
    names = study.design.file_axis.names
    return next((names.index(each) for each in (GIVEN + name, name) if each in names), None)


def _column_of(study: Study, name: str) -> Array:
    """The values that the history gave each row of the file for an input."""
    return np.asarray(study.design.file_axis.rows[:, _position_of(study, name)])


def _with_columns(study: Study, rows: Index, columns: Columns) -> Study:
    """The study with new values in these rows of its file, for the inputs that the file gives."""
    file = study.design.file
    assert file is not None
    table = file.axis.rows.copy()
    for name, values in columns.items():
        if (at := _position_of(study, name)) is not None and "history" in study.sources[name]:
            table[rows, at] = values
    part = replace(file, axis=replace(file.axis, rows=table))
    return replace(study, design=study.design.with_part(part))


def fitted_to_history(study: Study) -> Study:
    """Finish the inputs that a study's history gives, at the point that changes nothing."""
    history, design = study.attachment, study.design
    assert isinstance(history, History)
    sales = history.sales
    if history.method != SMOOTHED and open_days(sales).all():
        return study
    file_row = np.flatnonzero(history.product_of_row >= 0)
    options = design.points // study.scenarios.points
    at_point = file_row * design.points + reference_point(study) * options
    rows = study.model.scenarios_in(study.rows_at(at_point))
    valid = np.flatnonzero(study.model.check(rows) & (rows["demand_rate"] > 0))
    file_row, at_point, rows = file_row[valid], at_point[valid], take(rows, valid)
    product = history.product_of_row[file_row]
    if not len(file_row):
        return study
    if history.method != SMOOTHED:
        deviation = daily_deviation(sales, product, rows, sales.end)
        return _with_columns(study, file_row, {DEVIATION: deviation})

    scale = rows["demand_rate"] / history.demand.rate[product]
    error = forecast_errors(sales, history.smoothed, product, rows["lead_time_days"])[-1]
    solved = rows | solve_columns(rows)
    scenario = np.unique(design.scenario_of_rows()[at_point], return_inverse=True)[1]
    winner = rank(scenario, solved["annual_profit"]).winner
    replay = Replay(study, take(solved, winner), file_row[winner])
    replay.run_smoothed(replay.planned)
    factor = np.full(len(file_row), replay.factors[max(replay.factors)])
    return _with_columns(study, file_row, {FORECAST_ERROR: error * scale, SAFETY_FACTOR: factor})
