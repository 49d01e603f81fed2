"""What expiry and a maximum order change in a policy, found by a seeded simulation.

No formula comes close here: stock that just lasts at mean demand expires in half of all cycles, and
what expires then leaves a shortage. Start at `by_simulation`. It runs the business of the package's
docstring from the formulas' reorder point, and raises that until the service level is reached.

A simulation is slow and a search tries many lots. So a *case* is a scenario and a lot in rounded
figures, with demand scaled to `SCALE` units a day, and each case is run once and remembered. Lots
lie on a ladder, and those between two rungs are interpolated. What is remembered is the difference
from the formulas, which the rounding hardly changes. All cases meet the same random numbers, so a
result never depends on other rows or on earlier calls.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from twowh.inventory.levels.exposure import (
    FORECAST_ERROR,
    SAFETY_FACTOR,
    daily_demand,
    decay_rate,
    exposure_of,
)
from twowh.inventory.levels.formulas import Policy, by_formula, large_from, units_lasting
from twowh.inventory.levels.slow_movers import LONGEST_TABLE, count_chances, is_slow
from twowh.inventory.solver.terms import DAYS_PER_YEAR, term
from twowh.models.columns import Array, Index, Mask, Scenarios, chunks, take

SCALE = 100.0
"""A day's mean demand in a case. Slow movers keep their own, as they count whole units."""
RUNG = 1.25
"""The ratio of two neighbouring lots on the ladder."""
FINER = 4
"""The parts that a rung is cut into, where it differs much from the next."""
COPIES = 32
"""Each case runs in this many copies side by side, for a share of the days each."""
CYCLES = 1000
"""The cycles that the copies should have together, within the limits below."""
FEWEST_DAYS, MOST_DAYS, MOST_IF_SLOW = 160, 480, 3200
"""The limits of the days that each copy is measured for."""
LONGEST_WARM_UP = 2048
BLOCK = 16
"""The copies' demand in each block of this many days is an even sample of its distribution."""
QUANTILES = 8 * BLOCK * COPIES
CASES_AT_ONCE = 256
MOST_RUNS = 6
"""The most reorder points that are tried for a case."""
MOST_WASTE = 0.5
"""A reorder point is not raised so far that more than this share of the demand expires."""
ALIKE = 0.03
"""Runs whose shares of expired demand differ by less than this are interpolated."""
MOST_REMEMBERED = 400_000


def largest_order(scenarios: Scenarios) -> Array:
    """The most units that one order may have: the maximum order, in whole multiples."""
    most, step = term(scenarios, "max_order_quantity"), term(scenarios, "order_multiple")
    case = np.where(step > 0, step, 1)
    return np.where(step > 0, case * np.floor(most / case + 1e-9), most)


def selling_days(scenarios: Scenarios) -> Array:
    """The whole days after its arrival on which a delivery can be sold."""
    return np.floor(term(scenarios, "shelf_life_days") + 0.01)


def by_simulation(scenarios: Scenarios, lot: Array, formula: Policy) -> Policy:
    """Correct the formulas' policies for expiry and the maximum order.

    Args:
        scenarios: The input columns, with a lead time.
        lot: The good units g of each lot.
        formula: What `by_formula` gives for these, with daily reviews in place of continuous ones.

    Returns:
        The policies, with NaN where no reorder point was found that serves the service level.
    """
    slow = is_slow(scenarios)
    unit = np.where(slow, 1, daily_demand(scenarios) / SCALE)
    cases = _cases_of(scenarios, unit)
    # All lots far below a review's demand come to the same: ordering what has been sold.
    own = np.where(slow, lot, np.maximum(lot / unit, 0.1 * SCALE * cases["review_days"]))
    # A lot that the order constraints force may have no served neighbour, so it has its own run.
    gross = lot / (1 - scenarios["defect_fraction"])
    least, step = term(scenarios, "min_order_quantity"), term(scenarios, "order_multiple")
    is_forced = (gross < (1 + 1e-9) * least + 0.999 * step) | np.isclose(gross, step)
    is_forced &= own > 0.5 * SCALE * cases["review_days"]
    is_own = slow | is_forced | np.isclose(gross, largest_order(scenarios))
    change = np.empty((len(Run._fields), len(lot)))
    if len(rows := np.flatnonzero(is_own)):
        exact = np.where(slow, np.round(own, 1), np.floor(2 * own) / 2)
        change[:, rows] = _recalled(take(cases | {"lot": exact}, rows))
    rows = np.flatnonzero(~is_own)
    for parts in (1, FINER):
        if len(rows):
            change[:, rows], is_rough = _between_rungs(take(cases, rows), own[rows], parts)
            rows = rows[is_rough]

    raised, longer, more_stock, expired, service, fill_rate = change
    years = np.maximum(formula.cycle_years * longer, cases["review_days"] / DAYS_PER_YEAR)
    stock = formula.stock + more_stock * unit
    order = units_lasting(scenarios, years) * (1 + expired)
    point, safety = formula.point + raised * unit, formula.safety + raised * unit
    held = np.maximum(stock - order / 2, 0)
    return Policy(point, safety, held, years, stock, expired, service, fill_rate)


def _between_rungs(cases: Scenarios, lot: Array, parts: int) -> tuple[Array, Mask]:
    """Interpolate the changes at these lots, on a ladder with `parts` rungs for each `RUNG`.

    Returns:
        The changes, and whether the two rungs differ too much to trust that.
    """
    rung, part = np.divmod(parts * np.log(lot / SCALE) / np.log(RUNG), 1)

    def at_rungs(rows: Index, offsets: Index) -> Scenarios:
        rungs = (rung[rows] + offsets[:, None]).ravel()
        lots = SCALE * np.round(RUNG ** (rungs / parts), 6)
        some = take(cases, np.tile(rows, len(offsets)))
        return some | {"lot": lots, "most": np.maximum(some["most"], lots)}

    needed = at_rungs(np.arange(len(lot)), np.arange(2))
    keys = _keys(needed)
    # A few cases take as long to run as a hundred, so they bring along those that may come next.
    lacking = np.unique([at % len(lot) for at, key in enumerate(keys) if key not in _known])
    if 0 < len(lacking) <= 64:
        _recalled(at_rungs(lacking, np.arange(-3, 3)))
    below, above = np.split(_recalled(needed, keys), 2, axis=1)
    low, high = Run(*below), Run(*above)
    is_rough = np.isnan(low.point) != np.isnan(high.point)
    # Under periodic review, what expires turns on how the lot falls between the reviews.
    is_rough |= (np.abs(high.expired - low.expired) > ALIKE) & (cases["review_days"] > 1)
    return below + part * (above - below), is_rough


def _rounded(values: Array) -> Array:
    """Positive values rounded to steps of 4%. 0 and infinity stay as they are."""
    return np.asarray(np.exp(np.round(np.log(values) * 25) / 25))


def _cases_of(scenarios: Scenarios, unit: Array) -> Scenarios:
    """Round the inputs that a simulation reads, and count their amounts in this `unit`."""
    good, daily = 1 - scenarios["defect_fraction"], daily_demand(scenarios)
    is_scaled, nothing = ~is_slow(scenarios), np.zeros(len(unit))
    review = np.maximum(np.round(scenarios["review_days"]), 1)
    most = largest_order(scenarios)
    most = np.where(good * most < 2 * large_from(scenarios), good * most / unit, np.inf)
    return {
        "demand_rate": DAYS_PER_YEAR * np.where(is_scaled, SCALE, _rounded(daily)),
        # A slow mover's rounding must keep its θ, or Poisson demand would turn lumpy.
        "daily_demand_sd": np.where(
            is_scaled,
            _rounded(scenarios["daily_demand_sd"] / unit),
            np.sqrt(_rounded(daily) * _rounded(scenarios["daily_demand_sd"] ** 2 / daily)),
        ),
        "lead_time_days": np.maximum(np.ceil(scenarios["lead_time_days"] - 0.01), 0) + 0.0,
        "lead_time_sd_days": _rounded(scenarios["lead_time_sd_days"]),
        "review_days": review,
        "service_level": np.minimum(np.round(scenarios["service_level"], 3), 0.999),
        "min_safety_stock": _rounded(scenarios["min_safety_stock"] / unit),
        "shelf_life_days": selling_days(scenarios),
        "owned_decay_rate": _rounded(decay_rate(scenarios)),
        "rented_decay_rate": nothing,
        "most": np.where(is_scaled, np.floor(2 * most) / 2, most),
        FORECAST_ERROR: _rounded(scenarios.get(FORECAST_ERROR, nothing) / unit),
        SAFETY_FACTOR: _rounded(scenarios.get(SAFETY_FACTOR, nothing + 1)),
    }


_known: dict[bytes, bytes] = {}
"""The changes of each case that has been run, both as the bytes of their numbers."""


def _keys(cases: Scenarios) -> list[bytes]:
    table = np.column_stack(list(cases.values()))
    return list(table.view(f"V{table.itemsize * len(cases)}").ravel().tolist())


def _recalled(cases: Scenarios, keys: list[bytes] | None = None) -> Array:
    """What `_changes` gives for these cases, given their `_keys` or not. Only new ones are run."""
    if len(_known) > MOST_REMEMBERED:
        _known.clear()
    keys = keys or _keys(cases)
    if new := {key: row for row, key in enumerate(keys) if key not in _known}:
        changes = _changes(take(cases, np.array(list(new.values()))))
        _known.update(zip(new, (each.tobytes() for each in changes.T), strict=True))
    return np.frombuffer(b"".join(map(_known.__getitem__, keys))).reshape(len(keys), -1).T


class Run(NamedTuple):
    """What a simulation of some cases found. The fields are named as those of `Policy`."""

    point: Array
    cycle_years: Array
    stock: Array
    expired: Array
    service: Array
    fill_rate: Array


def _changes(cases: Scenarios) -> Array:
    """Find each case's reorder point, and how its policy differs from that of the formulas.

    Returns:
        A row each for the rise of the reorder point, the ratio of the cycles, the rise of the mean
        stock, the share that expires, the service and the fill rate. A case that no reorder point
        serves has NaN.
    """
    formula = by_formula(cases, cases["lot"], in_full=False)
    run = _least_serving(cases, formula.point)
    longer = run.cycle_years / formula.cycle_years
    return np.array([run.point - formula.point, longer, run.stock - formula.stock, *run[3:]])


def _least_serving(cases: Scenarios, start: Array) -> Run:
    """Raise each reorder point from `start` until it serves, and then close in on the least."""
    from scipy.special import ndtri

    target, slow = cases["service_level"], is_slow(cases)
    spread = np.maximum(np.sqrt(exposure_of(cases).variance) / 2, cases["lot"] / 4)
    # The highest point that is known to fail, and the lowest that is known to serve.
    fails, serves = np.full((2, len(Run._fields), len(start)), np.nan)
    low, high = Run(*fails), Run(*serves)

    def part_of_the_way() -> Array:
        return np.clip((target - low.service) / (high.service - low.service), 0, 1)

    point, enough = start, target - 0.1 * (1 - target)  # which allows for the run's own luck
    rows = np.flatnonzero((cases["shelf_life_days"] >= cases["review_days"]) | (target == 0))
    for tried in range(MOST_RUNS):
        if not len(rows):
            break
        run = np.array(simulate(take(cases, rows), point[rows]))
        is_served = Run(*run).service >= enough[rows]
        if not tried:  # where next to nothing expires, the formulas know better than a short run
            is_served |= (Run(*run).expired < 0.001) & np.isinf(cases["most"][rows])
        serves[:, rows[is_served]] = run[:, is_served]
        fails[:, rows[~is_served]] = run[:, ~is_served]

        lacking = ndtri(target) - ndtri(np.clip(low.service, 0.05, 1))
        higher = low.point + spread * np.maximum(lacking, 0.2) * 2.0 ** (tried + 1)
        between = low.point + np.clip(part_of_the_way(), 0.2, 0.8) * (high.point - low.point)
        point = np.where(np.isnan(high.point), higher, between)
        whole = np.fmin(np.maximum(np.round(point), low.point + 1), high.point - 1)
        point = np.where(slow, whole, point)
        is_close = (high.service - low.service < 0.04) & (high.expired - low.expired < ALIKE)
        is_close = np.where(slow, high.point - low.point <= 1, is_close)
        is_hopeless = low.expired > MOST_WASTE
        rows = rows[~(np.isnan(low.point) | is_close | is_hopeless)[rows]]

    is_exact = slow | np.isnan(low.point)
    found = np.where(is_exact, serves, fails + part_of_the_way() * (serves - fails))
    is_too_dear = ~np.isnan(low.point) & (Run(*found).expired > MOST_WASTE)
    return Run(*np.where(is_too_dear, np.nan, found))


@cache
def _draws() -> tuple[Index, Array]:
    """The quantile of each day's demand in each copy, and each day's normal draw of lead time."""
    from scipy.special import ndtri

    random = np.random.RandomState(0)  # whose stream no release of NumPy changes
    blocks, size = (LONGEST_WARM_UP + MOST_IF_SLOW) // BLOCK, BLOCK * COPIES
    finer = QUANTILES // size
    offsets = np.array([random.permutation(finer) for _ in range(size)])
    ranks = [
        random.permutation(np.arange(size) * finer + offsets[:, block % finer])
        for block in range(blocks)
    ]
    shares = [
        (random.permutation(BLOCK) + random.uniform(size=BLOCK)) / BLOCK for _ in range(blocks)
    ]
    return np.reshape(ranks, (-1, COPIES)), ndtri(np.ravel(shares))


@lru_cache(2048)
def _quantiles(mean: float, deviation: float) -> Array:
    """Evenly spaced quantiles of a day's demand: a gamma's at `SCALE`, and else a whole count's."""
    from scipy.special import gammaincinv

    shares = (np.arange(QUANTILES) + 0.5) / QUANTILES
    if mean < SCALE / 2:
        chances = count_chances(np.array([mean]), np.array([deviation**2]), LONGEST_TABLE)
        return np.searchsorted(np.cumsum(chances), shares).astype(float)
    shape = (mean / max(deviation, 1e-3 * mean)) ** 2
    units = gammaincinv(max(shape, 1e-3), shares)
    return np.asarray(units * mean / units.mean())


def simulate(cases: Scenarios, point: Array) -> Run:
    """Run each case day by day at this reorder point."""
    life, lead = cases["shelf_life_days"], cases["lead_time_days"]
    cycle = np.maximum(cases["lot"] / daily_demand(cases), cases["review_days"])
    settling = BLOCK + 2 * lead + 2 * np.where(np.isfinite(life), life, 4 * cycle)
    warm_up = np.minimum(BLOCK * np.ceil(settling / BLOCK), LONGEST_WARM_UP)
    most = np.where(is_slow(cases), MOST_IF_SLOW, MOST_DAYS)
    days = BLOCK * np.ceil(np.clip(CYCLES / COPIES * cycle, FEWEST_DAYS, most) / BLOCK)
    found = np.empty((len(Run._fields), len(point)))
    by_length = np.argsort(warm_up + days, kind="stable")
    for part in chunks(len(point), CASES_AT_ONCE):
        rows = by_length[part]
        found[:, rows] = _run(take(cases, rows), point[rows], warm_up[rows], days[rows])
    return Run(*found)


def _run(cases: Scenarios, point: Array, warm_up: Array, days: Array) -> Run:
    """Run some cases side by side, and measure each for its `days` after its `warm_up`.

    Stock is kept as running totals of what has been ordered, has arrived and has gone, in arrays of
    shape (cases, copies). As the oldest stock is sold first, all that had arrived a shelf life ago
    must be gone by tonight, and whatever is not expires. So no list of ages is needed.
    """

    def by_copy(values: Array) -> Array:
        return np.repeat(values[:, None], COPIES, axis=1).astype(np.float32)

    ranks, lateness = _draws()
    daily, every, end = daily_demand(cases), np.arange(len(point)), int((warm_up + days).max())
    laws, law = np.unique([daily, cases["daily_demand_sd"]], axis=1, return_inverse=True)
    quantiles = np.array([_quantiles(*each) for each in laws.T.tolist()], np.float32)
    lead, review, slow = cases["lead_time_days"], cases["review_days"].astype(int), is_slow(cases)
    periods, period = np.unique(review, return_inverse=True)
    calendar, copies = np.arange(end)[:, None], np.arange(COPIES)
    leads = np.clip(np.round(lead + np.outer(lateness[:end], cases["lead_time_sd_days"])), 0, end)
    keeps = cases["shelf_life_days"] >= end
    life = np.where(keeps, 0, cases["shelf_life_days"]).astype(int)
    expires, decay = (
        by_copy(np.where(keeps, 0.0, 1.0)),
        by_copy(-np.expm1(-cases["owned_decay_rate"] / DAYS_PER_YEAR)),
    )
    left_at_expiry, has_decay = (1 - decay) ** by_copy(life), decay.any()
    lot, most, zero = by_copy(cases["lot"]), by_copy(cases["most"]), by_copy(0 * point)

    # The copies start at even steps through a cycle. Demand starts with the first delivery.
    start = np.outer(cases["lot"], (copies * 13 % COPIES + 0.5) / COPIES)
    ordered = np.where(slow[:, None], np.ceil(start), start).astype(np.float32)
    arrived, gone = ordered.copy(), zero.copy()
    unspoilt = ordered.copy()  # all that has arrived, less what it would have lost to decay
    # Two rings of days: what is due, and what `unspoilt` was.
    due = np.zeros((int(leads.max()) + 1, *zero.shape), np.float32)
    had_arrived = np.zeros((life.max() + 1, *zero.shape), np.float32)
    due_at = (calendar + leads.astype(int)) % len(due)
    expiring = (calendar - life) % len(had_arrived)

    tallies = np.zeros((3, BLOCK, *zero.shape), bool)
    has_ordered, is_delivered, is_short = tallies
    sums = np.zeros((7, *zero.shape), np.float32)
    at_dawns, served, expired, asked = sums[3:]
    found, level, margin = np.empty((len(sums), len(point))), by_copy(point), -1e-4 * lot
    for day in range(end):
        today = day % BLOCK
        if not today:
            block = calendar[day : day + BLOCK, :, None]
            demands = quantiles[:, ranks[day : day + BLOCK]].swapaxes(0, 1)[:, law.ravel()]
            if day < lead.max():
                demands *= block >= lead[:, None]
            limits = np.where((block + copies) % periods[:, None] == 0, np.inf, 0)
            limits = np.minimum(limits.astype(np.float32)[:, period], most)
        if day <= lead.max():
            level = by_copy(point - np.where(slow, 0, daily * np.maximum(lead - day, 0)))

        at_dawn = np.maximum(arrived - gone, zero)
        if has_decay:
            gone += decay * at_dawn
            at_dawn -= decay * at_dawn
            unspoilt -= decay * unspoilt
        gone += demands[today]
        at_dawns += at_dawn
        served += np.minimum(demands[today], at_dawn)
        np.less(arrived - gone, margin, out=is_short[today])

        too_old = had_arrived[expiring[day], every]
        if has_decay:
            too_old = too_old * left_at_expiry + (arrived - unspoilt)
        thrown = np.maximum(too_old - gone, zero) * expires
        gone += thrown
        expired += thrown

        order = (np.floor((level + gone - ordered) / lot) + 1) * lot
        order = np.minimum(np.maximum(order, zero), limits[today])
        ordered += order
        np.greater(order, zero, out=has_ordered[today])
        due[due_at[day], every] += order

        delivery = due[day % len(due)]
        np.greater(delivery, zero, out=is_delivered[today])
        arrived += delivery
        unspoilt += delivery
        delivery[:] = 0
        had_arrived[day % len(had_arrived)] = unspoilt
        if today == BLOCK - 1:
            is_short &= is_delivered
            sums[:3] += tallies.view(np.uint8).sum(axis=1, dtype=np.uint8)
            asked += demands.sum(axis=0)
            is_over = warm_up + days == day + 1
            found[:, is_over] = sums[:, is_over].sum(axis=2, dtype=float)
            sums[:, warm_up == day + 1] = 0

    orders, cycles, short_cycles, at_dawns, served, expired, asked = found
    all_days = days * COPIES
    return Run(
        point,
        cycle_years=all_days / DAYS_PER_YEAR / np.maximum(orders, 1),
        stock=(at_dawns - served / 2) / all_days,
        expired=expired / (all_days * daily),
        service=1 - short_cycles / np.maximum(cycles, 1),
        fill_rate=np.minimum(served / np.maximum(asked, 1), 1),
    )
