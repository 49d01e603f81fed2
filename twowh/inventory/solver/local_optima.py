"""The local optima of profit, whatever the order constraints.

Profit is not concave in the lot, so one root of the paper's Eq. 80 need not be the best. The search
minimises the average cost C/T, which falls wherever the marginal cost m = dC/dT is below it. So if
m rises along a smooth piece, the piece has one minimum, and m at one end tells whether the piece
can beat a cost found elsewhere. "Finding the optimum" in docs/model.md shows when m rises.

There are two searches. `likeliest_piece` is the fast one: it descends once from a closed-form
guess, and for most scenarios proves that no other piece is better. `find_peaks` is the general one,
which lists every local optimum. Both use `descend`, which is Newton's method, and that learns the
shape of the cost from `probe`. The package's docstring lists the symbols; R and z are those of
`profit.Slopes`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twowh.inventory.solver.cycle import Regime, growth, positive, regime_of, run_cycle
from twowh.inventory.solver.feasible_lots import (
    Pieces,
    Spans,
    good_units_lasting,
    joined,
    longest_lasting,
    smooth_pieces,
    surely_feasible,
    with_good_units,
    worst_case,
)
from twowh.inventory.solver.profit import bend, cycle_money, cycle_slopes, expected
from twowh.inventory.solver.terms import DAYS_PER_YEAR, UNBOUNDED, earning_price
from twowh.models.columns import Array, Index, Mask, Scenarios, chunks

LAST_STEP = 1e-6
"""Newton squares the error, so a step this small, relative to q, leaves about 1e-12."""

LAST_STEP_WITH_SPREAD = 1e-8
"""With a spread the last step must be smaller, since convergence is then only linear.

That is because the mean of the curvatures is not quite the curvature of the mean.
"""

LEAST_GOOD_SHARE = 1e-3
"""Where dg/dq is no more than this, `probe` proposes no Newton step."""
NARROWEST_BRACKET = 1e-10
"""Bisection stops at a bracket of this width, as a share of the lot."""
TRUSTED_STEPS = 8
"""After this many steps, `descend` bisects or moves outwards at every second step."""
MOST_STEPS = 400


class Probe(NamedTuple):
    """The shape of the average cost at one q of each row. With a spread, C and T are means.

    Attributes:
        cost: The average cost C/T, in money a year.
        rise: T dC/dq - C dT/dq, which has the sign of the average cost's slope.
        step: Newton's change of q towards a root of `rise`, in units. It is NaN where more units
            add hardly any good ones.
        is_convex: Whether T and the marginal cost dC/dT both rise with q.
        marginal: R, the cost of one more unit sold from the open warehouse.
        behind: z, which measures the decay of the stock behind the open warehouse.
    """

    cost: Array
    rise: Array
    step: Array
    is_convex: Mask
    marginal: Array
    behind: Array


def probe(r: Regime, q: Array, late: Mask) -> Probe:
    """The average cost at q, the sign of its slope, and Newton's step towards its minimum.

    The step seeks the root of m T - C as a function of T², and so changes T² by
    -2 (m T - C) / (d²C/dT²). It is turned into a change of q by dT/dq.

    Args:
        r: The regime.
        q: The units in the open warehouse.
        late: Whether their screening ends after M, which picks a side of the kink at q = x M.
    """
    cost, length, cost_slope, length_slope, curvature, good_share, *rest = expected(
        _local_shape, r, q, late
    )
    rise = cost_slope * length - cost * length_slope
    # In a plain EOQ the rise is a straight line in T², so the step is taken in T².
    squared = np.maximum(-2 * rise / (length_slope * curvature), -length * length)
    step = squared / ((np.sqrt(positive(length * length + squared)) + length) * length_slope)
    # Where more units hardly add good ones, a step in T says nothing of the step in q.
    step = np.where(good_share > LEAST_GOOD_SHARE, step, np.nan)
    return Probe(cost / length, rise, step, (curvature > 0) & (length_slope > 0), *rest)


def _local_shape(r: Regime, q: Array, late: Mask) -> tuple[Array, ...]:
    """The figures that `probe` averages over p: C, T, dC/dq, dT/dq, d²C/dT², dg/dq, R and z."""
    cycle = run_cycle(r, q)
    slopes = cycle_slopes(r, cycle, late)
    cost, curvature = cycle_money(r, cycle).net_cost, bend(r, cycle, slopes, late)
    return (
        cost,
        cycle.length,
        slopes.cost,
        slopes.length,
        curvature,
        slopes.good_share,
        slopes.marginal,
        slopes.behind,
    )


def average_cost(r: Regime, q: Array) -> Array:
    """The average cost E[C] / E[T] with q units in the open warehouse, in money a year.

    Profit a year is s D less this and any rent. The means are over the defect fraction; with no
    spread it is simply C/T. The lot is not checked for a shortage.
    """
    cost, length = expected(_cost_and_length, r, q, q > 0)
    return cost / length


def _cost_and_length(r: Regime, q: Array, _late: Mask) -> tuple[Array, Array]:
    """The net cost C and the length T of a cycle, in the form that `expected` takes."""
    cycle = run_cycle(r, q)
    return cycle_money(r, cycle).net_cost, cycle.length


def descend(r: Regime, late: Mask, low: Array, high: Array, start: Array) -> tuple[Array, Array]:
    """Find a local minimum of the average cost on a smooth stretch of q, by Newton's method.

    The points at which the cost was seen to fall and to rise bracket the minimum. Where a step
    leaves that bracket, or the cost is not convex, the search bisects the bracket, or moves
    outwards if one side is still untried. Each row stops by itself, so that its result does not
    depend on the other rows.

    Args:
        r: The regime.
        late: Whether screening ends after M on the stretch.
        low: The least q of the stretch.
        high: The greatest q of the stretch.
        start: The first q to try. It is moved into the stretch if it lies outside.

    Returns:
        The q of the minimum, which may be an end of the stretch, and its average cost in money a
        year. The cost is that of the last point probed, one very small step away.
    """
    best, best_cost = np.full_like(start, np.nan), np.full_like(start, np.nan)
    rows = np.arange(len(start))
    q = np.clip(start, low, high)
    falling_at, rising_at = np.full_like(q, -np.inf), np.full_like(q, np.inf)
    for steps in range(MOST_STEPS if len(q) else 0):
        here = probe(r, q, late)
        step, rising = np.where(here.is_convex, here.step, np.nan), here.rise > 0
        falling_at, rising_at = np.where(rising, falling_at, q), np.where(rising, q, rising_at)
        proposal = np.clip(q + step, low, high)
        last_step = np.where(r.spread > 0, LAST_STEP_WITH_SPREAD, LAST_STEP)
        done = np.abs(step) <= last_step * (q + 0.01 * r.full)
        astray = ~(done | (falling_at < proposal) & (proposal < rising_at))
        if steps >= TRUSTED_STEPS and steps % 2:
            astray = ~done
        if astray.any():
            left, right = np.maximum(falling_at, low), np.minimum(rising_at, high)
            outwards = np.where(rising, low, np.minimum(high, (2 << min(steps, 20)) * q + r.full))
            is_untried = np.isinf(np.where(rising, falling_at, rising_at))
            proposal = np.where(
                astray, np.where(is_untried, outwards, 0.5 * (left + right)), proposal
            )
            done |= astray & ~(right - left > NARROWEST_BRACKET * (r.full + right))
        best[rows], best_cost[rows] = proposal, here.cost
        q = proposal
        if done.all():
            break
        if done.any():
            going = np.flatnonzero(~done)
            r, late, rows = r.take(going), late[going], rows[going]
            q, low, high, falling_at, rising_at = (
                column[going] for column in (q, low, high, falling_at, rising_at)
            )
    return best, best_cost


ORDINARY_YEARS = 1e4
"""Beyond lots of this many years' demand, only a scan tells a peak from an endless rise."""


def guess_lot(scenarios: Scenarios) -> Array:
    """A closed-form estimate of the best lot y, in units, from which to start the search.

    It treats decay as a holding cost, and joins two special cases of the paper's Section 4: Chung
    et al. for two warehouses, and Goyal for credit. With a = (1 - p)² / (2D) and b = p/x:

        y² = K / (ho′ (a + b) + i a)                                         if at most w²
        y² = [K + w² ((hr′ - ho′) a + (hr′ + ho′) b)] / (hr′ (a + b) + i a)  else, at least w²

    Here ho′ = ho + α |c + d - v p| / (1 - p), and hr′ is the like with hr and β. If the cycle seems
    to end before M, i = s Ie and K = k. Otherwise i = c Ip and K = k + (c Ip - s Ie) D M²/2. The
    estimate is positive, but it need not be feasible or meet the order constraints.
    """
    demand, p = scenarios["demand_rate"], scenarios["defect_fraction"]
    order_cost, unit_cost = scenarios["order_cost"], scenarios["unit_cost"]
    deadline = scenarios["credit_days"] / DAYS_PER_YEAR
    good = 1 - p
    worth = np.abs(unit_cost + scenarios["screening_cost"] - scenarios["salvage_price"] * p) / good
    owned = scenarios["owned_holding_cost"] + scenarios["owned_decay_rate"] * worth
    rented = scenarios["rented_holding_cost"] + scenarios["rented_decay_rate"] * worth
    earning = earning_price(scenarios) * scenarios["interest_earned_rate"]
    paying = unit_cost * scenarios["interest_paid_rate"]
    selling, screening = good * good / (2 * demand), p / scenarios["screening_rate"]

    # Interest is earned for the whole cycle if a cycle of length M is already too long.
    credit_cover = 0.5 * demand * deadline * deadline
    short = (owned + earning) * credit_cover > order_cost
    interest = np.where(short, earning, paying) * selling
    fixed = np.where(short, order_cost, order_cost + (paying - earning) * credit_cover)

    alone = fixed / (owned * (selling + screening) + interest)
    capacity = scenarios["owned_capacity"] * scenarios["owned_capacity"]
    fixed += capacity * ((rented - owned) * selling + (rented + owned) * screening)
    shared = np.maximum(fixed / (rented * (selling + screening) + interest), capacity)
    return np.fmax(np.sqrt(np.where(alone > capacity, shared, alone)), 1e-9 * demand)


def likeliest_piece(scenarios: Scenarios) -> tuple[Array, Mask]:
    """The fast search: descend in the piece that `guess_lot` points to, and rule out the others.

    Another piece is ruled out by the marginal cost at its nearest end, which is a proof wherever
    `_single_peaked` holds. The scenarios must have demand, no defect spread, and every commercial
    term at its default.

    Returns:
        A lot y for each scenario, in units, and whether it is proven to be the best. A lot that is
        not proven means nothing, and its scenario needs `find_peaks`.
    """
    capacity, guess = scenarios["owned_capacity"], guess_lot(scenarios)
    renting = guess > capacity
    r = regime_of(scenarios, renting)
    deadline_lot = r.x * r.M
    late = guess - r.full > deadline_lot
    safe = np.minimum(surely_feasible(r, r.decay), ORDINARY_YEARS * r.D)
    room = np.where(renting, np.inf, capacity)
    low = np.where(late, deadline_lot, 0.0)
    high = np.minimum(np.minimum(room, safe), np.where(late, np.inf, deadline_lot))
    suits = (low < high) & (r.full <= surely_feasible(r, r.alpha))
    suits &= _single_peaked(r, r.D * least_outlay(r))

    # Rows that do not suit get an empty stretch, on which the descent ends at once.
    q, cost = descend(
        r,
        late,
        low,
        np.where(suits, high, low),
        guess - r.full,
    )
    settled = suits & (q < safe) & _single_peaked(r, cost)

    def rule_out(rows_wanted: Mask, regime: Regime, side: Mask, end: Array, up: Mask) -> None:
        """Unsettle the wanted rows whose piece above or below the q at `end` may be cheaper."""
        rows = np.flatnonzero(rows_wanted & settled)
        settled[rows] &= ~_leads_lower(
            regime.take(rows), side[rows], end[rows], up[rows], cost[rows]
        )

    other = regime_of(scenarios, ~renting)
    has_other = np.where(renting, capacity > 0, other.full_good >= 0)
    settled &= ~has_other | _single_peaked(other, cost)
    # The other side of the deadline, then the near and the far piece of the other regime.
    rule_out((deadline_lot > 0) & (deadline_lot < room), r, ~late, deadline_lot, ~late)
    near_late = np.where(renting, capacity > deadline_lot, deadline_lot == 0)
    rule_out(has_other, other, near_late, r.full, ~renting)
    has_far = has_other & (deadline_lot > 0) & (~renting | near_late)
    rule_out(has_far, other, ~renting, deadline_lot, ~renting)
    return r.full + q, settled


def least_outlay(r: Regime) -> Array:
    """A lower bound on the net cost of one more unit bought: c + d + handling - v p (1 + Ie M).

    The argument that the marginal cost rises needs this to be at least 0. It is negative only where
    a unit's share of salvage, with interest, is worth more than the unit costs.
    """
    return r.c + r.d + r.handling - r.v * r.p * (1 + r.Ie * r.M)


def _single_peaked(r: Regime, average_cost: Array) -> Mask:
    """True only if the marginal cost dC/dT rises on each piece wherever it is below `average_cost`.

    It rises where a unit has a net cost and (h + r R)(1 + z) ≥ z (ho + α R). That is tested at the
    greatest z, which is α go / D. It is linear in R, so it is tested at R = 0 and at the greatest R
    that could improve on the average cost, which is `average_cost` / D + s Ie M.
    """
    decaying = r.alpha * r.full_good / r.D
    relief = decaying / (1 + decaying)
    dearest = average_cost / r.D + r.banked * r.Ie * r.M
    return np.asarray(
        (least_outlay(r) >= 0)
        & (r.holding >= relief * r.ho)
        & (r.holding + r.decay * dearest >= relief * (r.ho + r.alpha * dearest))
    )


def _leads_lower(r: Regime, late: Mask, q: Array, upwards: Mask, average_cost: Array) -> Mask:
    """Whether a piece may hold a cost below `average_cost`, judged at its end q nearest the best.

    A piece that runs `upwards` from q may do so if the marginal cost dC/dT at q is below that cost.
    One that runs downwards may do so if it is above.
    """
    slopes = cycle_slopes(r, run_cycle(r, q), late)
    dearer = slopes.cost - average_cost * slopes.length
    return np.where(upwards, (dearer < 0) & (slopes.good_share > 0), ~(dearer <= 0))


WHOLE_SCAN, SHORT_SCAN = 48, 12
"""The points that crowd towards the low end, in the scan of a whole piece and of a part of one.

A third as many again are evenly spaced, and one is at the high end: 65 and 17 in all.
"""


class Peaks(NamedTuple):
    """Candidates for the best lot, with one element for each candidate.

    They are the local minima of the average cost, those at the ends of pieces included. Some may be
    repeats, or points that are no minimum.

    Attributes:
        span: The position in `Spans` of the candidate's span.
        q: The units in the open warehouse.
        cost: The average cost C/T there, in money a year, without rent.
    """

    span: Index
    q: Array
    cost: Array


def find_peaks(spans: Spans, guess: Array, reach: Array) -> Peaks:
    """The general search: list every local optimum of profit in these spans.

    A piece with no stock behind its open warehouse has one minimum, which a descent finds. A piece
    with stock behind is first split into valleys. A span that the argument of docs/model.md does
    not cover is scanned, which proves nothing. With a defect spread the argument is applied to
    means, which is no proof either.

    Args:
        spans: The feasible ranges of q.
        guess: For each span, a lot y near its best, from which descents start.
        reach: For each span, the lot that a minimum order or an order multiple forces at least. If
            that is near or beyond the end of what the argument covers, the span is scanned.
    """
    search, r, pieces = _Search(spans, guess), spans.regime, smooth_pieces(spans)
    # The argument covers q up to here, if a unit bought has a net cost.
    covered = np.minimum(longest_lasting(worst_case(r)), ORDINARY_YEARS * r.D)
    is_odd = (least_outlay(worst_case(r)) < 0) | (2 * reach > covered) | (spans.least >= covered)
    usual = pieces.take(~is_odd[pieces.span])
    usual, _ = usual.cut(covered[usual.span])
    is_backed = (r.full[usual.span] > 0) & (not r.owned_first)
    at_start, valleys = search.backed(usual.take(is_backed))
    peaks = search.descend(joined(usual.take(~is_backed), *valleys))
    is_odd[peaks.span[peaks.q >= covered[peaks.span]]] = True
    scanned = joined(
        pieces.take(np.arange(0)), *search.scan(pieces.take(is_odd[pieces.span]), WHOLE_SCAN)
    )
    found: Peaks = joined(peaks, at_start, search.descend(scanned))
    return found


class _Search:
    """The steps of `find_peaks`, which split pieces into valleys and descend in each.

    A *valley* is a stretch of q on which the average cost falls and then rises, or does just one
    of the two. So it has one minimum.
    """

    def __init__(self, spans: Spans, guess: Array) -> None:
        self.spans, self.guess = spans, guess

    def regime(self, pieces: Pieces) -> Regime:
        """The regime of each piece's span, with one row for each piece."""
        return self.spans.regime.take(pieces.span)

    def descend(self, valleys: Pieces) -> Peaks:
        """The point of least average cost in each valley."""
        r = self.regime(valleys)
        return Peaks(valleys.span, *descend(r, *valleys[1:], self.guess[valleys.span] - r.full))

    def backed(self, pieces: Pieces) -> tuple[Peaks, list[Pieces]]:
        """Split pieces into valleys, where owned stock waits behind the open warehouse.

        Here the marginal cost may fall at first, as a longer wait spoils the stock behind. A piece
        on which it is known to rise throughout has one minimum. Any other is scanned while z > 1,
        and searched by `from_first_fall` from there on.

        Returns:
            The peaks at the low ends of pieces whose cost rises at once, and the valleys.
        """
        r = self.regime(pieces)
        here = probe(r, pieces.low, pieces.late)
        z, marginal, is_rising = here.behind, here.marginal, here.rise > 0
        rises = (r.holding + r.decay * marginal) * (1 + z) >= z * (r.ho + r.alpha * marginal)
        is_convex = rises & ((z <= 1) | (r.decay * (1 + z) >= z * r.alpha))
        at_start = Peaks(pieces.span[is_rising], pieces.low[is_rising], here.cost[is_rising])

        # No shape is known until z is down to 1, which is when tr = `halved`. From there the
        # marginal cost falls and then rises, but for a drop at T = M if s Ie > c Ip: cut there too.
        bowed = pieces.take(~is_convex)
        r = worst_case(self.regime(bowed))
        halved = np.log(np.maximum(r.alpha * r.full_good / r.D, 1)) / r.alpha
        unknown, bowed = bowed.cut(with_good_units(r, r.D * growth(r.decay, halved), bowed.high)[0])
        r = worst_case(self.regime(bowed))
        due = np.where(r.banked * r.Ie > r.c * r.Ip, good_units_lasting(r, r.M * (1 + 1e-9)), 0)
        bowed = joined(*bowed.cut(with_good_units(r, due, bowed.high)[0]))
        convex = pieces.take(is_convex & ~is_rising)
        return at_start, [convex, *self.scan(unknown, SHORT_SCAN), *self.from_first_fall(bowed)]

    def from_first_fall(self, pieces: Pieces) -> Iterator[Pieces]:
        """Yield the rest of each piece from a point where its average cost falls, if there is one.

        The search steps up from the low end along tangents. While the marginal cost falls it does
        so ever more slowly, so a tangent never skips a dip. A piece is dropped at its high end, or
        once its average and its marginal cost both rise.
        """
        while len(pieces.span):
            r = self.regime(pieces)
            here = probe(r, pieces.low, pieces.late)
            yield pieces.take(here.rise <= 0)
            low = pieces.low + here.step / (1 + here.behind) + 0.01 * r.D / r.alpha
            is_going = (here.rise > 0) & ~here.is_convex & (pieces.low < pieces.high)
            pieces = pieces._replace(low=np.fmin(low, pieces.high)).take(is_going)

    def scan(self, pieces: Pieces, count: int) -> Iterator[Pieces]:
        """Yield the valleys that show in the sign of the slope at the points of `scan_points`.

        A scan assumes nothing about the shape of the cost, and may miss a valley between two
        points. `count` is the number of points that crowd towards each piece's low end.
        """
        for part in chunks(len(pieces.span), 12_000 // count):
            some = pieces.take(np.arange(len(pieces.span))[part])
            points = self.scan_points(some, count)
            at_points = some.take(np.arange(len(points)).repeat(points.shape[1]))
            rise = probe(self.regime(at_points), points.ravel(), at_points.late).rise

            # A minimum lies wherever the cost turns from falling to rising, or would beyond an end.
            ends = ((False, False), (False, True))
            rising = np.pad(rise.reshape(points.shape) > 0, ((0, 0), (1, 1)), constant_values=ends)
            points = np.pad(points, ((0, 0), (1, 1)), mode="edge")
            piece, cell = np.nonzero(~rising[:, :-1] & rising[:, 1:])
            cells = some.take(piece)._replace(low=points[piece, cell], high=points[piece, cell + 1])
            # An endless rise is so flat that its slope is rounding noise: always try its far end.
            endless = some.take(self.spans.status_at(some.span, some.high) == UNBOUNDED)
            yield joined(cells, endless._replace(low=endless.high))

    def scan_points(self, pieces: Pieces, count: int) -> Array:
        """The values of q to scan, in rising order, of shape (pieces, count + count // 3 + 1).

        `count` of them are spaced geometrically from the piece's low end, a third as many are
        evenly spaced from that end, and the last is its high end.
        """
        r = self.spans.regime
        low, width = pieces.low[:, None], (pieces.high - pieces.low)[:, None]
        scale = np.minimum(self.guess, r.D / r.alpha)[pieces.span, None]
        finest = np.minimum(scale, width) / count
        crowded = finest * (width / finest) ** (np.arange(count) / count)
        even = width * (np.arange(count // 3) / (count // 3))
        return np.hstack([low + np.sort(np.hstack([even, crowded])), pieces.high[:, None]])
