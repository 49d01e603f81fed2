"""The global optimum over every lot size.

Three searches, each slower and more general than the one before, settle what they can prove and
pass on the rest. Which one settles a scenario depends on that scenario alone.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from twowh.model.cycle import Regime, regime_of
from twowh.model.descent import descend, probe
from twowh.model.limits import horizon, longest_lasting, surely_feasible, worst_case
from twowh.model.outputs import INFEASIBLE, NO_DEMAND, OPTIMAL, UNBOUNDED
from twowh.model.parameters import Array, Index, Mask, Scenarios, row_count, take
from twowh.model.pieces import Pieces, cheapest, feasible_pieces
from twowh.model.shortcuts import guess_lot, leads_lower, single_peaked

CHUNK = 16384
"""Rows evaluated at once: enough to hide NumPy's call overhead, few enough to stay in cache."""

SCAN_CHUNK = CHUNK // 64
SCAN_POINTS = 48
ORDINARY_YEARS = 1e4
"""Beyond lots of this many years' demand, only the scan tells a peak from an endless rise."""

# Freeing one large array makes glibc keep its heap from then on. Otherwise it hands the chunks'
# temporaries back to the kernel and faults them in again, thousands of times a second.
np.empty(30 * 2**20, np.uint8)


class Optimum(NamedTuple):
    lot: Array
    status: Index


Search = Callable[[Scenarios], tuple[Optimum, Mask]]


def chunks(count: int, size: int = CHUNK) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def best_lots(scenarios: Scenarios) -> Optimum:
    """The most profitable lot of each valid scenario, NaN if there is none, and its status."""
    count = row_count(scenarios)
    lot, status = np.full(count, np.nan), np.full(count, NO_DEMAND, np.int8)
    if not scenarios["demand_rate"].all():
        rows = np.flatnonzero(scenarios["demand_rate"])
        lot[rows], status[rows] = best_lots(take(scenarios, rows))
        return Optimum(lot, status)
    settled = np.zeros(count, bool)
    with np.errstate(all="ignore"):
        for part in chunks(count):
            (lot[part], status[part]), settled[part] = _likeliest_piece(take(scenarios, part))
        slower: list[tuple[Search, int]] = [(_every_piece, CHUNK // 4), (_scan, SCAN_CHUNK)]
        for search, size in slower:
            open_rows = np.flatnonzero(~settled)
            for part in chunks(len(open_rows), size):
                rows = open_rows[part]
                (lot[rows], status[rows]), settled[rows] = search(take(scenarios, rows))
    return Optimum(lot, status)


def _likeliest_piece(scenarios: Scenarios) -> tuple[Optimum, Mask]:
    """Descend in the piece that a closed form points to, and rule out the others by slope."""
    capacity, guess = scenarios["owned_capacity"], guess_lot(scenarios)
    renting = guess > capacity
    r = regime_of(scenarios, renting)
    deadline_lot = r.x * r.M
    late = guess - r.reserve > deadline_lot
    safe = np.minimum(surely_feasible(r, r.decay), ORDINARY_YEARS * r.D)
    room = np.where(renting, np.inf, capacity)
    low = np.where(late, deadline_lot, 0.0)
    high = np.minimum(np.minimum(room, safe), np.where(late, np.inf, deadline_lot))
    suits = (low < high) & (r.reserve <= surely_feasible(r, r.alpha)) & (r.spread == 0)

    # Rows that do not suit get an empty stretch, on which the descent ends at once.
    q, cost = descend(
        r._replace(spread=np.zeros_like(low)),
        late,
        low,
        np.where(suits, high, low),
        guess - r.reserve,
    )
    settled = suits & (q < safe) & single_peaked(r, cost)

    def rule_out(rows_wanted: Mask, regime: Regime, side: Mask, end: Array, up: Mask) -> None:
        rows = np.flatnonzero(rows_wanted)
        settled[rows] &= ~leads_lower(
            regime.take(rows), side[rows], end[rows], up[rows], cost[rows]
        )

    other = regime_of(scenarios, ~renting)
    has_other = np.where(renting, capacity > 0, other.reserve_good >= 0)
    settled &= ~has_other | single_peaked(other, cost)
    # The other side of the deadline, then the near and the far piece of the other regime.
    rule_out((deadline_lot > 0) & (deadline_lot < room), r, ~late, deadline_lot, ~late)
    near_late = np.where(renting, capacity > deadline_lot, deadline_lot == 0)
    rule_out(has_other, other, near_late, r.reserve, ~renting)
    has_far = has_other & (deadline_lot > 0) & (~renting | near_late)
    rule_out(has_far, other, ~renting, deadline_lot, ~renting)
    return Optimum(r.reserve + q, np.full(len(q), OPTIMAL)), settled


def _every_piece(scenarios: Scenarios) -> tuple[Optimum, Mask]:
    """Descend once in each piece, which is enough if none can have two peaks."""
    pieces = feasible_pieces(scenarios)
    r, worst = pieces.regime, worst_case(pieces.regime)
    cap = np.minimum(longest_lasting(worst), ORDINARY_YEARS * r.D)
    high = np.clip(cap, pieces.low, pieces.high)
    start = guess_lot(scenarios)[pieces.row] - r.reserve
    q, cost = descend(r, pieces.late, pieces.low, high, start)
    proven = (q < cap) & single_peaked(worst, cost)
    proven &= single_peaked(r._replace(p=r.p - r.spread), cost)
    settled = np.ones(row_count(scenarios), bool)
    settled[pieces.row[~proven]] = False
    return _pick(scenarios, pieces, q, cost), settled


def _scan(scenarios: Scenarios) -> tuple[Optimum, Mask]:
    """The best of all local optima. It assumes nothing about the shape of the profit curve."""
    return _pick(scenarios, *local_optima(scenarios)), np.ones(row_count(scenarios), bool)


def local_optima(scenarios: Scenarios) -> tuple[Pieces, Array, Array]:
    """Every local minimum of the average cost, ends included: its piece, its q and its cost."""
    pieces = feasible_pieces(scenarios)
    points = _scan_points(pieces, guess_lot(scenarios)[pieces.row])
    at_points = pieces.take(np.arange(len(points)).repeat(points.shape[1]))
    rising = probe(at_points.regime, points.ravel(), at_points.late)[1].reshape(points.shape) > 0

    # A minimum lies wherever the cost turns from falling to rising, or would beyond an end.
    rising = np.pad(rising, ((0, 0), (1, 1)), constant_values=((False, False), (False, True)))
    points = np.pad(points, ((0, 0), (1, 1)), mode="edge")
    piece, cell = np.nonzero(~rising[:, :-1] & rising[:, 1:])
    # An endless rise is so flat that its slope is rounding noise: always look at its far end.
    endless = np.flatnonzero(pieces.high_status == UNBOUNDED)
    low = np.concatenate([points[piece, cell], pieces.high[endless]])
    high = np.concatenate([points[piece, cell + 1], pieces.high[endless]])
    found = pieces.take(np.concatenate([piece, endless]))
    return found, *descend(found.regime, found.late, low, high, 0.5 * (low + high))


def _scan_points(pieces: Pieces, guess: Array) -> Array:
    """Sorted points from end to end: some evenly spaced, the rest crowding towards the low end."""
    low, width = pieces.low[:, None], (pieces.high - pieces.low)[:, None]
    scale = np.minimum(guess, pieces.regime.D / pieces.regime.alpha)[:, None]
    finest = 0.02 * np.minimum(scale, width)
    crowded = finest * (width / finest) ** (np.arange(SCAN_POINTS) / SCAN_POINTS)
    even = width * (np.arange(SCAN_POINTS // 3) / (SCAN_POINTS // 3))
    return np.hstack([low + np.sort(np.hstack([even, crowded])), pieces.high[:, None]])


def _pick(scenarios: Scenarios, pieces: Pieces, q: Array, cost: Array) -> Optimum:
    r = pieces.regime
    # At the horizon a tie within rounding means that the cost was still falling.
    noise = 1e-13 * (np.abs(cost) + r.D * (r.c + r.d + r.v))
    found, winner = cheapest(scenarios, pieces.row, np.where(q >= horizon(r), cost - noise, cost))
    lot, status = np.full(row_count(scenarios), np.nan), np.full(row_count(scenarios), INFEASIBLE)
    lot[found], status[found] = (r.reserve + q)[winner], pieces.status_at(q)[winner]
    return Optimum(np.where(status == UNBOUNDED, np.nan, lot), status)
