"""The global optimum over every allowed lot.

Most scenarios are settled by one descent, with proof. For the rest, every local optimum is found,
and the rules choose among them. Which way a scenario takes depends on that scenario alone.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from twowh.inventory.maths.codes import NO_DEMAND, OPTIMAL
from twowh.inventory.maths.order_rules import Optimum, best_allowed
from twowh.inventory.maths.peaks import find_peaks
from twowh.inventory.maths.pieces import feasible_spans
from twowh.inventory.maths.shortcuts import guess_lot, likeliest_piece
from twowh.inventory.maths.terms import DISPATCHES, TERM_DEFAULTS, term
from twowh.models.columns import CHUNK, Index, Mask, Scenarios, chunks, row_count, take

# Freeing one large array makes glibc keep its heap from then on. Otherwise it hands the chunks'
# temporaries back to the kernel and faults them in again, thousands of times a second.
np.empty(30 * 2**20, np.uint8)


def by_dispatch(
    scenarios: Scenarios, wanted: Mask | None = None, size: int = CHUNK
) -> Iterator[tuple[Index | slice, Scenarios, bool]]:
    """Chunks of one dispatch order: their rows, their scenarios, and whether owned goes first."""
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
    """The owned capacity, or 0 where the dispatch order leaves that warehouse empty."""
    is_unused = term(scenarios, "dispatch") == DISPATCHES.index("rented_only")
    return np.where(is_unused, 0.0, scenarios["owned_capacity"])


def best_lots(scenarios: Scenarios) -> Optimum:
    """The most profitable lot of each valid scenario, NaN if there is none, and its status."""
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
    """The best lots under each of these changes to the order rules or the rent, in one search."""
    count = row_count(scenarios)
    optima = [Optimum(np.empty(count), *np.zeros((2, count), np.int8)) for _ in rules]
    _search(scenarios, np.ones(count, bool), rules, optima)
    return optima


def _search(
    scenarios: Scenarios, wanted: Mask, rules: Sequence[Scenarios], optima: Sequence[Optimum]
) -> None:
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
