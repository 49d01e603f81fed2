"""The global optimum: the best lot that the order constraints allow.

Start at `best_lots`. Most scenarios are settled by one descent, with proof. For the rest,
`local_optima.find_peaks` lists every local optimum, and `best_allowed` chooses among them. Which
way a scenario takes depends on that scenario alone.

The order constraints and rent, which are not in the paper, do not change where the local optima
are. In any range of lots the best is a local optimum or the end nearest to one, and the best
multiple lies next to that. So each peak is moved to the nearest allowed lots and charged its rent,
and the cheapest wins. The package's docstring lists the symbols.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.solver.cycle import Cycle
from twowh.inventory.solver.feasible_lots import (
    LEEWAY,
    MARGIN,
    Spans,
    best_case,
    feasible_spans,
    good_units_lasting,
    joined,
    with_good_units,
)
from twowh.inventory.solver.local_optima import (
    Peaks,
    average_cost,
    find_peaks,
    guess_lot,
    likeliest_piece,
)
from twowh.inventory.solver.terms import (
    DAYS_PER_YEAR,
    DISPATCHES,
    INFEASIBLE,
    NO_DEMAND,
    OPTIMAL,
    TERM_DEFAULTS,
    UNBOUNDED,
    Rule,
    term,
)
from twowh.models.columns import (
    CHUNK,
    Array,
    Index,
    Mask,
    Scenarios,
    cheapest,
    chunks,
    row_count,
    take,
)

_NEARLY = 1 + 10 * MARGIN
"""A multiple or a minimum order that is within this factor of a limit counts as on the limit."""


class Optimum(NamedTuple):
    """The outcome of the search, with one element for each scenario.

    Attributes:
        lot: The best lot y, in units, or NaN if there is none.
        status: A position in `terms.STATUSES`.
        rules: The constraints that bind the lot, or that leave no lot, as bits of `Rule`.
    """

    lot: Array
    status: Index
    rules: Index


class Ranges(NamedTuple):
    """Ranges of the lots y that meet every constraint but the order multiple.

    Each array has one element for each range. A range is empty unless `low` ≤ `high`.

    Attributes:
        span: The position in `Spans` of the span that the range is part of.
        low: The least lot, in units.
        high: The greatest lot, in units.
        low_rule: The bit of `Rule` for the constraint that sets `low`, or 0 if none does.
        high_rule: The bit of `Rule` for the constraint that sets `high`, or 0 if none does.
    """

    span: Index
    low: Array
    high: Array
    low_rule: Index
    high_rule: Index

    def at_least(self, lot: Array, rule: int) -> "Ranges":
        """The ranges with their low ends raised to `lot`, marked with `rule` where they move."""
        rules = np.where(lot > self.low, rule, self.low_rule)
        return self._replace(low=np.maximum(lot, self.low), low_rule=rules)

    def at_most(self, lot: Array, rule: int) -> "Ranges":
        """The ranges with their high ends cut to `lot`, marked with `rule` where they move."""
        rules = np.where(lot < self.high, rule, self.high_rule)
        return self._replace(high=np.minimum(lot, self.high), high_rule=rules)

    def take(self, rows: Index) -> "Ranges":
        """The ranges at these positions."""
        fields: tuple[Any, ...] = self
        return Ranges(*(field[rows] for field in fields))


def allowed_ranges(scenarios: Scenarios, spans: Spans) -> Ranges:
    """Narrow each span by the minimum and maximum order, any ban on renting, and the shelf life.

    The shelf life bounds T at the lowest defect fraction, p - δ. T rises with the lot, but falls
    again once screening is so long that more units leave fewer good ones. A shelf life can thus
    forbid the middle of a span and allow both its ends.

    Returns:
        One range for each span, in the spans' order, and then the second ranges of the spans that
        a shelf life splits in two.
    """
    r, row = spans.regime, spans.row
    ranges = Ranges(
        np.arange(len(row)),
        r.full + spans.least,
        r.full + spans.most,
        np.where(spans.least > 0, Rule.SHORTAGE, 0),
        np.where(spans.end_status != OPTIMAL, Rule.SHORTAGE, 0),
    )
    ranges = ranges.at_least(term(scenarios, "min_order_quantity")[row], Rule.MIN)
    ranges = ranges.at_most(term(scenarios, "max_order_quantity")[row], Rule.MAX)
    never = spans.renting & np.isinf(term(scenarios, "rent_per_year")[row])
    ranges = ranges.at_most(np.where(never, -1.0, np.inf), Rule.RENT)

    years = term(scenarios, "shelf_life_days")[row] / DAYS_PER_YEAR * (1 - MARGIN)
    if not len(perishing := np.flatnonzero(np.isfinite(years) & (spans.least < spans.most))):
        return ranges
    longest, most = best_case(r.take(perishing)), spans.most[perishing]
    first, last = with_good_units(longest, good_units_lasting(longest, years[perishing]), most)
    limit = np.full(len(row), np.inf)
    limit[perishing] = longest.full + first
    second = ranges.take(perishing).at_least(longest.full + last * (1 + MARGIN), Rule.SHELF_LIFE)
    both: Ranges = joined(
        ranges.at_most(limit, Rule.SHELF_LIFE), second.take(np.flatnonzero(last < most))
    )
    return both


def best_allowed(scenarios: Scenarios, spans: Spans, peaks: Peaks) -> Optimum:
    """Choose each scenario's best lot among the allowed lots that are nearest to its peaks.

    Candidates are compared by their average cost C/T plus rent.

    Args:
        scenarios: The input columns, with the order constraints and the rent to apply.
        spans: The scenarios' feasible ranges, from `feasible_spans`.
        peaks: The local optima in those spans, from `find_peaks`.

    Returns:
        The lot, the status and the binding constraints of each scenario. The lot is NaN where none
        is allowed (`INFEASIBLE`), or where profit rises without end (`UNBOUNDED`).
    """
    count, r = row_count(scenarios), spans.regime
    rent = np.where(spans.renting, term(scenarios, "rent_per_year")[spans.row], 0)
    rent = np.where(np.isinf(rent), 0, rent)
    status = spans.status_at(peaks.span, peaks.q)
    # At the horizon a tie within rounding means that the cost was still falling.
    noise = 1e-13 * (np.abs(peaks.cost) + (r.D * (r.c + r.d + r.v))[peaks.span])
    free_cost = peaks.cost - np.where(status == UNBOUNDED, noise, 0) + rent[peaks.span]

    ranges = allowed_ranges(scenarios, spans)
    peak, lot, rules = _nearest_allowed(scenarios, spans, peaks, ranges)
    span, cost = peaks.span[peak], free_cost[peak]
    is_moved = lot != (r.full[peaks.span] + peaks.q)[peak]
    is_endless = (status[peak] == UNBOUNDED) & (rules & ~Rule.MULTIPLE == 0)
    moved = np.flatnonzero(is_moved & ~is_endless & (lot > 0))
    at_moved = r.take(span[moved])
    cost[moved] = average_cost(at_moved, lot[moved] - at_moved.full) + rent[span[moved]]
    found, winner = cheapest(count, spans.row[span], np.where(lot > 0, cost, np.inf))

    best = Optimum(np.full(count, np.nan), np.full(count, INFEASIBLE), np.zeros(count, np.intp))
    best.status[found] = np.where(is_moved & ~is_endless, OPTIMAL, status[peak])[winner]
    best.lot[found] = np.where(is_endless, np.nan, lot)[winner]
    # A lot that no limit touches is still bound by the constraint that forbids a better peak.
    rows, free_best = cheapest(count, spans.row[peaks.span], free_cost)
    forbidding = np.zeros(count, np.intp)
    forbidding[rows] = rules[free_best]
    is_on_limit = rules[winner] & ~Rule.MULTIPLE > 0
    best.rules[found] = rules[winner] | np.where(is_on_limit, 0, forbidding[found])
    _blame(scenarios, spans, ranges, best)
    return best


def _nearest_allowed(
    scenarios: Scenarios, spans: Spans, peaks: Peaks, ranges: Ranges
) -> tuple[Index, Array, Index]:
    """Move each peak into its span's allowed ranges, and then to the multiples on either side.

    Returns:
        For each candidate: the position of its peak, its lot or NaN if none is allowed, and the
        bits of the constraints that moved it. The first candidates are one for each peak, in the
        peaks' order. Those in second ranges, and those that were rounded up, follow.
    """
    second = np.full(len(spans.row), -1)
    second[ranges.span[len(spans.row) :]] = np.arange(len(spans.row), len(ranges.span))
    has_second = np.flatnonzero(second[peaks.span] >= 0)
    peak = np.concatenate([np.arange(len(peaks.q)), has_second])
    own = ranges.take(np.concatenate([peaks.span, second[peaks.span[has_second]]]))
    free = spans.regime.full[own.span] + peaks.q[peak]
    rules = np.where(free > own.high, own.high_rule, np.where(free < own.low, own.low_rule, 0))
    lot = np.where(
        own.low <= own.high * _NEARLY, np.maximum(np.minimum(free, own.high), own.low), np.nan
    )

    row = spans.row[own.span]
    multiple = term(scenarios, "order_multiple")[row]
    rounded = np.flatnonzero((multiple > 0) & (lot == lot))
    step, low, high = multiple[rounded], own.low[rounded], own.high[rounded]
    fewest, most = np.maximum(np.ceil(low / _NEARLY / step), 1), np.floor(high * _NEARLY / step)
    below = np.floor(lot[rounded] / step)
    down, up = (
        np.where(fewest <= most, np.clip(n, fewest, most) * step, np.nan)
        for n in (below, below + 1)
    )
    other = rounded[up > down]
    clipped, lot[rounded] = np.concatenate([lot, lot[other]]), down
    lot = np.concatenate([lot, up[up > down]])
    peak, row, rules = (np.concatenate([column, column[other]]) for column in (peak, row, rules))
    is_rounded = ~(np.abs(lot - clipped) <= 10 * MARGIN * lot) & (clipped == clipped)
    rules = np.where(is_rounded, rules + Rule.MULTIPLE, rules)
    if len(step):
        for name in ("owned_capacity", "min_order_quantity", "max_order_quantity"):
            exact = term(scenarios, name)[row]  # 3 × 0.1 is not quite 0.3
            lot = np.where(np.abs(lot - exact) <= 10 * MARGIN * lot, exact, lot)
    most_allowed = term(scenarios, "max_order_quantity")[row]
    return peak, np.where(lot <= most_allowed, lot, np.nan), rules


def _blame(scenarios: Scenarios, spans: Spans, ranges: Ranges, best: Optimum) -> None:
    """Set `best.rules`, in place, for the scenarios that have no allowed lot.

    The blame goes to the constraints at the ends of their ranges, and to the order multiple if a
    range has room but holds no multiple. If that names nothing, the cause is a shortage.
    """
    row = spans.row[ranges.span]
    empty = np.flatnonzero(
        (best.status[row] == INFEASIBLE) & (spans.least < spans.most)[ranges.span]
    )
    its = ranges.take(empty)
    has_room = (its.low <= its.high) & (term(scenarios, "order_multiple")[row[empty]] > 0)
    blamed = its.low_rule | its.high_rule | np.where(has_room, Rule.MULTIPLE, 0)
    np.bitwise_or.at(best.rules, row[empty], blamed)
    best.rules[(best.status == INFEASIBLE) & (best.rules == 0)] = Rule.SHORTAGE


def broken_rules(scenarios: Scenarios, lot: Array, longest: Cycle) -> Index:
    """The order constraints, and any ban on renting, that each lot breaks, as bits of `Rule`.

    A shortage is not tested here: see `feasible_lots.avoids_shortage`.

    Args:
        scenarios: The input columns.
        lot: The lot y of each scenario, in units.
        longest: The lot's cycle at the lowest defect fraction, p - δ, to test the shelf life with.
    """
    step = term(scenarios, "order_multiple")
    rents = lot > scenarios["owned_capacity"]
    broken = {
        Rule.MIN: lot < term(scenarios, "min_order_quantity"),
        Rule.MAX: lot > term(scenarios, "max_order_quantity"),
        Rule.MULTIPLE: (step > 0)
        & (np.abs(lot - step * np.round(lot / step)) > 100 * MARGIN * lot),
        Rule.SHELF_LIFE: longest.length * DAYS_PER_YEAR
        > term(scenarios, "shelf_life_days") * LEEWAY,
        Rule.RENT: rents & np.isinf(term(scenarios, "rent_per_year")),
    }
    return np.asarray(sum(np.where(is_broken, rule, 0) for rule, is_broken in broken.items()))


# Freeing one large array makes glibc keep its heap from then on. Otherwise it hands the chunks'
# temporaries back to the kernel and faults them in again, thousands of times a second.
np.empty(30 * 2**20, np.uint8)


def by_dispatch(
    scenarios: Scenarios, wanted: Mask | None = None, size: int = CHUNK
) -> Iterator[tuple[Index | slice, Scenarios, bool]]:
    """Split scenarios into chunks that each have one value of `owned_first`, as a regime needs.

    Args:
        scenarios: The input columns.
        wanted: Which rows to include. The default is all of them.
        size: The greatest number of rows in a chunk.

    Yields:
        A chunk's rows in `scenarios`, its columns, and whether it draws on the owned stock first.
        Rows under `rented_only` go with the paper's dispatch order, at an owned capacity of 0.
    """
    if wanted is None and "dispatch" not in scenarios:
        yield from (
            (part, take(scenarios, part), False) for part in chunks(row_count(scenarios), size)
        )
        return
    dispatch = term(scenarios, "dispatch")
    for owned_first in (False, True):
        is_its = (dispatch == DISPATCHES.index("owned_first")) == owned_first
        rows = np.flatnonzero(is_its if wanted is None else is_its & wanted)
        for part in chunks(len(rows), size):
            some = take(scenarios, rows[part])
            some["owned_capacity"] = usable_capacity(some)
            yield rows[part], some, owned_first


def usable_capacity(scenarios: Scenarios) -> np.ndarray:
    """The owned capacity w in units, or 0 where the dispatch order is `rented_only`."""
    is_unused = term(scenarios, "dispatch") == DISPATCHES.index("rented_only")
    return np.where(is_unused, 0.0, scenarios["owned_capacity"])


def best_lots(scenarios: Scenarios) -> Optimum:
    """Find the most profitable lot of each scenario, within its order constraints.

    Scenarios with no defect spread and with default commercial terms try the fast search first. The
    others, and any that it cannot prove, get the general one. The inputs must be valid.

    Returns:
        Each scenario's lot in units, its status and its binding constraints. The lot is NaN where
        the status is `INFEASIBLE`, `UNBOUNDED` or `NO_DEMAND`.
    """
    count = row_count(scenarios)
    best = Optimum(np.empty(count), np.full(count, OPTIMAL, np.int8), np.zeros(count, np.int8))
    is_plain = (scenarios["demand_rate"] > 0) & (scenarios["defect_spread"] == 0)
    for name in TERM_DEFAULTS.keys() & scenarios.keys():
        is_plain &= scenarios[name] == TERM_DEFAULTS[name]
    settled = np.zeros(count, bool)
    with np.errstate(all="ignore"):
        for rows, some, _ in by_dispatch(scenarios, None if is_plain.all() else is_plain):
            best.lot[rows], settled[rows] = likeliest_piece(some)
    _search(scenarios, ~settled, [{}], [best])
    return best


def best_lots_under(scenarios: Scenarios, rules: Sequence[Scenarios]) -> list[Optimum]:
    """Find the best lots under several variants of the constraints, with one search for peaks.

    Args:
        scenarios: The input columns.
        rules: For each variant, the columns that replace those of `scenarios`. They may be only
            order constraints and `rent_per_year`, since other inputs would move the peaks.

    Returns:
        One `Optimum` for each variant, in their order.
    """
    count = row_count(scenarios)
    optima = [Optimum(np.empty(count), *np.zeros((2, count), np.int8)) for _ in rules]
    _search(scenarios, np.ones(count, bool), rules, optima)
    return optima


def _search(
    scenarios: Scenarios, wanted: Mask, rules: Sequence[Scenarios], optima: Sequence[Optimum]
) -> None:
    """Run the general search on the wanted rows, and fill in `optima`, one for each of `rules`."""
    is_idle = scenarios["demand_rate"] == 0
    for best in optima:
        best.lot[is_idle], best.status[is_idle] = np.nan, NO_DEMAND
    with np.errstate(all="ignore"):
        for rows, some, owned_first in by_dispatch(scenarios, wanted & ~is_idle):
            spans = feasible_spans(some, owned_first)
            reach = np.maximum(term(some, "min_order_quantity"), term(some, "order_multiple"))
            peaks = find_peaks(spans, guess_lot(some)[spans.row], reach[spans.row])
            for changes, best in zip(rules, optima, strict=True):
                found = best_allowed(some | take(changes, rows), spans, peaks)
                best.lot[rows], best.status[rows], best.rules[rows] = found
