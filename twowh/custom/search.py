"""The search over continuous decisions: the least cost in a box, for many scenarios at once.

A box is a range for each decision, and a valley is the basin of a local minimum. The search is a
heuristic, and does not prove that its minimum is global. Start at `Search`.

- `scan` tries points all over the box, and picks the lowest of each valley as a start.
- `descend` takes each start to the bottom of its valley by Newton's method, if that is smooth.
- `evolve` takes over where it is not, as at a kink, a jump or a constraint.
- `scan_lines` looks along each decision from the best point, for other valleys and for jumps.

Every random number is seeded and the same for all scenarios, and each start stops by itself. So a
scenario's result does not depend on which others are searched with it.
"""

from collections.abc import Callable
from functools import cache, partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from twowh.custom.lines import BARRED, LineCost, jumps_on_lines, least_of_each, lowest_on_lines
from twowh.models.columns import Array, Index, Mask, chunks

Cost = Callable[[Index, Array], Array]
"""The function to minimise, which takes scenario numbers and some points for each.

The points have the shape (decisions, tries, scenarios). It returns costs of shape (tries,
scenarios), which are never NaN. A point that is not allowed costs BARRED or more: the more, the
further it is from being allowed.
"""


class Starts(NamedTuple):
    """Points that are being refined. The last axis of every field has one entry for each.

    Attributes:
        scenario: The number of the scenario that each start belongs to. One may have several.
        point: The decisions, of shape (decisions, starts).
        cost: The cost at each point.
        low: The lower ends of the box that each may move in, of shape (decisions, starts).
        high: The upper ends. A decision whose ends are equal is held.
    """

    scenario: Index
    point: Array
    cost: Array
    low: Array
    high: Array

    def take(self, some: Index | Mask | slice) -> "Starts":
        """Select the starts at these positions."""
        fields: tuple[Any, ...] = self
        return Starts(*(field[..., some] for field in fields))

    def joined(self, others: "Starts") -> "Starts":
        """Return these starts followed by the others."""
        pairs: Any = zip(self, others, strict=True)
        return Starts(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def best(self) -> "Starts":
        """Keep the cheapest start of each scenario, or the first of equals, in scenario order.

        A scenario whose costs are all infinite keeps a start too, so that its box is not lost.
        """
        return self.take(least_of_each(self.scenario, self.cost))


def picked(points: Array, tries: Index) -> Array:
    """Pick one try for each start, from points of shape (decisions, tries, starts)."""
    return points[:, tries, np.arange(len(tries))]


def fourth_roots(values: Array) -> Array:
    """Take sign(x) |x|^(1/4). Even steps in it crowd towards 0, which suits too wide a box."""
    return np.asarray(np.sign(values) * np.sqrt(np.sqrt(np.abs(values))))


def fourth_powers(roots: Array) -> Array:
    """Take sign(r) r^4, which undoes `fourth_roots`."""
    return np.asarray(np.copysign(np.square(np.square(roots)), roots))


def slopes_and_curvatures(cost: Callable[[Array], Array], values: Array) -> tuple[Array, Array]:
    """Estimate the gradient and the Hessian at many centres, by central differences.

    Args:
        cost: Maps points of shape (decisions, tries, centres) to costs of shape (tries, centres).
        values: Each decision a step below the centre, at it, and a step above. The shape is
            (decisions, 3, centres).

    Returns:
        The gradient, of shape (decisions, centres), and the Hessian, of shape (decisions,
        decisions, centres). Both take one step as the unit of each decision.
    """
    count = len(values)
    costs = cost(values[np.arange(count)[:, None], _stencil(count)])
    rises = costs[1:] - costs[0]
    below, above, diagonal = rises[:count], rises[count : 2 * count], rises[2 * count :]
    hessian = np.empty((count, count, values.shape[2]))
    hessian[range(count), range(count)] = above + below
    for at, (one, other) in enumerate(combinations(range(count), 2)):
        both_ways = diagonal[2 * at] + diagonal[2 * at + 1]
        mixed = (both_ways - hessian[one, one] - hessian[other, other]) / 2
        hessian[one, other] = hessian[other, one] = mixed
    return (above - below) / 2, hessian


@cache
def _stencil(count: int) -> Index:
    """List which of its three values each decision takes in each try of the differences."""
    steps = np.eye(count, dtype=int)
    diagonals = [way * (one + other) for one, other in combinations(steps, 2) for way in (-1, 1)]
    return np.asarray(1 + np.array([np.zeros(count, int), *-steps, *steps, *diagonals]).T)


POINTS_A_DECISION = 128
MOST_STARTS = 6
LINE_POINTS = 20
NEARBY_FACTORS = np.exp(
    np.outer([-1, 1], [*np.geomspace(0.004, 0.2, 10), *np.linspace(0.3, 1.1, 8)])
)
"""Along a line, these multiples of the best value are tried too. Sub-cases lie close together.

The nearer a jump is, the lower it may be and still win. So the nearer points lie closer together.
"""


def scan(cost: Cost, boxes: Starts, count: int) -> Starts:
    """Try `count` points spread over each box, and return the lowest of its valleys as starts.

    `boxes` has one entry for each scenario. A point counts as the lowest of a valley if no near
    neighbour costs less. Each scenario keeps the cheapest MOST_STARTS of those.
    """
    places, neighbours = _spread(len(boxes.low), count)
    points = _in_box(places[:, :, None], boxes)
    costs = cost(boxes.scenario, points)
    is_lowest = np.isfinite(costs)
    for neighbour in neighbours:
        is_lowest &= costs <= costs[neighbour]
    tries, at = np.nonzero(is_lowest)
    kept = least_of_each(at, costs[tries, at], MOST_STARTS)
    tries, at = tries[kept], at[kept]
    return boxes.take(at)._replace(point=points[:, tries, at], cost=costs[tries, at])


def scan_lines(cost: Cost, best: Starts) -> Starts:
    """Look for other valleys along each decision, with the other decisions held at the best.

    `best` has one point for each scenario. Each gets up to MOST_STARTS new starts in valleys, and
    as many on the cheap side of jumps. The box of such a start ends at its jump, so that the other
    decisions can be optimised right beside it.
    """
    valleys = at_jumps = best.take(slice(0))
    for at, own in enumerate(best.point):
        near = np.append(NEARBY_FACTORS, 1)[:, None] * own
        places = line_through(best.low[at], best.high[at], LINE_POINTS, near)
        costs = along(cost, best, at)(np.arange(len(own)), places)
        # Places repeat at an end of the box. Only the last of a run counts, if it is a valley.
        walled = np.pad(costs, ((1, 1), (0, 0)), constant_values=np.inf)
        falls_to = np.maximum.accumulate(
            np.where(costs != walled[:-2], np.arange(len(costs))[:, None], 0), axis=0
        )
        before = np.take_along_axis(walled, falls_to, axis=0)
        tries, line = np.nonzero((costs < before) & (costs < walled[2:]) & (costs != best.cost))
        found = best.take(line)._replace(cost=costs[tries, line])
        found.point[at] = places[tries, line]
        valleys = valleys.joined(found)

        found = beside_jumps(cost, best, at, places, costs)
        is_new = found.cost != best.cost[np.searchsorted(best.scenario, found.scenario)]
        at_jumps = at_jumps.joined(found.take(is_new))
    valleys, at_jumps = (
        each.take(least_of_each(each.scenario, each.cost, MOST_STARTS))
        for each in (valleys, at_jumps)
    )
    return valleys.joined(at_jumps)


def beside_jumps(cost: Cost, starts: Starts, at: int, places: Array, costs: Array) -> Starts:
    """Make a start on the cheap side of each jump that a scan reveals, with its box ending there.

    The scan is of the decision number `at`, on a line through each of `starts`. `places` and
    `costs` have the shape (tries, starts).
    """
    on_line = along(cost, starts, at)
    line, edge, is_above = jumps_on_lines(on_line, places, costs)
    found = starts.take(line)._replace(cost=on_line(line, edge[None])[0])
    found.point[at] = edge
    found.low[at, is_above], found.high[at, ~is_above] = edge[is_above], edge[~is_above]
    return found


def line_through(low: Array, high: Array, count: int, more: Array | None = None) -> Array:
    """List rising places from `low` to `high`: `count` even in their fourth roots, and any `more`.

    The places run along the first axis, which is new in the result and present in `more`.
    """
    places = fourth_powers(np.linspace(fourth_roots(low), fourth_roots(high), count))
    places[0], places[-1] = low, high
    if more is not None:
        places = np.sort(np.vstack([places, more]), axis=0)
    return np.clip(places, low, high)


def along(cost: Cost, starts: Starts, at: int) -> LineCost:
    """Make the cost along the decision number `at`, on a line through each of these starts."""

    def on_line(lines: Index, places: Array) -> Array:
        points = np.repeat(starts.point[:, None, lines], len(places), axis=1)
        points[at] = places
        return cost(starts.scenario[lines], points)

    return on_line


def _in_box(places: Array, boxes: Starts) -> Array:
    """Map places from 0 to 1 to points in each box, evenly in their fourth roots."""
    low, high = boxes.low[:, None], boxes.high[:, None]
    roots = fourth_roots(low) + places * (fourth_roots(high) - fourth_roots(low))
    return np.clip(fourth_powers(roots), low, high)


@cache
def _spread(decisions: int, count: int) -> tuple[Array, Index]:
    """Evenly spread places in the unit cube, and rows that give each place a near neighbour.

    They are the additive sequence of Roberts (2018), which needs no table of constants.
    """
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (decisions + 1))
    places = (0.5 + np.outer(ratio ** -np.arange(1.0, decisions + 1), np.arange(count))) % 1
    distances = sum(np.square(row[:, None] - row).astype(np.float32) for row in places)
    nearest = np.argpartition(distances, 3 * decisions, axis=1)[:, : 3 * decisions + 1]
    return places.astype(float), nearest.T.copy()


DIFFERENCE = 1e-3
"""The step of the finite differences, wide enough to show the curvature of a large, flat profit."""
LINEAR_BELOW = 0.1
"""Below this fraction of its present size, a decision moves by amounts and not by factors."""
STRIDES = np.array([0.03, 0.25, 1, 4])
"""The multiples of Newton's step that are tried. The longest is for slopes with no bottom."""
CLOSE = 3e-3
"""After a step this short, one more leaves an error of about its fourth power."""
SAME_VALLEY = 0.03
"""A start is in the best start's valley if every decision is within this fraction of it."""
MOST_STEPS = 40


class _Frame(NamedTuple):
    """The coordinates arcsinh(decision / unit) of Newton's steps, with points and boxes in them.

    They are nearly logarithms, so that a start may be orders of magnitude off, but they also reach
    and cross 0.
    """

    starts: Starts
    unit: Array
    here: Array
    low: Array
    high: Array

    @classmethod
    def around(cls, starts: Starts, size: Array) -> "_Frame":
        """Set up coordinates for starts whose decisions have the typical magnitudes `size`."""
        unit = LINEAR_BELOW * size
        parts = (np.arcsinh(each / unit) for each in (starts.point, starts.low, starts.high))
        return cls(starts, unit, *parts)

    def points(self, offsets: Array) -> Array:
        """Turn offsets of shape (decisions, tries, starts) into decisions, kept in the box."""
        values = self.unit[:, None] * np.sinh(self.here[:, None] + offsets)
        return np.clip(values, self.starts.low[:, None], self.starts.high[:, None])

    def shape(self, cost: Cost, difference: float) -> tuple[Array, Array]:
        """Estimate the gradient and the Hessian in these coordinates, inside any bound."""
        step = np.minimum(difference, (self.high - self.low) / 8 * (difference / DIFFERENCE))
        inward = np.clip(self.here, self.low + step, self.high - step) - self.here
        values = self.points(inward[:, None] + step[:, None] * [[-1], [0], [1]])
        gradient, hessian = slopes_and_curvatures(partial(cost, self.starts.scenario), values)
        step = np.where(step > 0, step, 1)
        hessian = hessian / (step * step[:, None])
        return gradient / step - sum(hessian * inward[:, None]), hessian

    def is_free(self, gradient: Array) -> Mask:
        """Say which decisions may move: those that are not held, nor pushed against a bound."""
        point, low, high = self.starts.point, self.starts.low, self.starts.high
        is_stuck = np.where(gradient > 0, point <= low, (point >= high) & (gradient < 0))
        return np.asarray(~is_stuck & (low < high))


def descend(cost: Cost, starts: Starts) -> tuple[Starts, Mask]:
    """Move each start downhill within its box, by Newton's method with finite differences.

    Returns:
        The starts, each at the bottom of its valley or where it got stuck; and a mask of those that
        need no more work, as they reached a smooth minimum or a better start's valley.
    """
    starts = starts._replace(point=starts.point.copy(), cost=starts.cost.copy())
    size = np.abs(starts.point)
    size = np.where(size > 0, size, np.maximum(1e-3 * (starts.high - starts.low), 1e-30))
    is_spare = np.zeros(len(starts.cost), bool)
    is_close, going = np.zeros(len(starts.cost), bool), np.flatnonzero(starts.cost < BARRED)
    for _ in range(MOST_STEPS):
        if not len(going):
            break
        frame = _Frame.around(starts.take(going), size[:, going])
        gradient, hessian = frame.shape(cost, DIFFERENCE)
        step, is_convex = _newton_step(gradient, hessian, frame.is_free(gradient))
        is_close[going] = is_convex & (np.abs(step).max(axis=0) < CLOSE)

        # The longest stride up to which the cost keeps falling, so as to stay in this valley.
        points = frame.points(step[:, None] * STRIDES[:, None])
        costs = cost(frame.starts.scenario, points)
        falls = np.diff(costs, axis=0, prepend=frame.starts.cost[None]) < 0
        stride = np.logical_and.accumulate(falls).sum(axis=0) - 1
        moved = stride >= 0
        point = picked(points, stride)[:, moved]
        starts.point[:, going[moved]] = point
        starts.cost[going[moved]] = picked(costs[None], stride)[0, moved]
        size[:, going[moved]] = np.where(point != 0, np.abs(point), size[:, going[moved]])
        is_spare[going] = _follows_the_best(starts, going)
        going = going[moved & ~is_close[going] & ~is_spare[going]]

    close, is_smooth = np.flatnonzero(is_close & ~is_spare), is_spare
    if len(close):
        point, its_cost, is_sound = _finish(cost, _Frame.around(starts.take(close), size[:, close]))
        sound = close[is_sound]
        starts.point[:, sound], starts.cost[sound] = point[:, is_sound], its_cost[is_sound]
        is_smooth[sound] = True
    return starts, is_smooth


def _follows_the_best(starts: Starts, some: Index) -> Mask:
    """Say which of these starts are so near to their scenario's best that they add nothing."""
    best, these = starts.best(), starts.take(some)
    at = np.searchsorted(best.scenario, these.scenario)
    reach = np.where(these.low < these.high, SAME_VALLEY * np.abs(these.point), 0)
    reach = np.minimum(reach, SAME_VALLEY * (these.high - these.low))
    is_near = (np.abs(best.point[:, at] - these.point) <= reach).all(axis=0)
    return np.asarray(is_near & (best.cost[at] < these.cost))


def _finish(cost: Cost, frame: _Frame) -> tuple[Array, Array, Mask]:
    """Take one last step. Return the point, its cost, and whether it is a smooth minimum.

    Differences across a kink look like a curvature, but one that halves when they double.
    """
    (near, hessian), (far, wider) = (frame.shape(cost, n * DIFFERENCE) for n in (1, 2))
    gradient = near + (near - far) / 3  # Richardson's extrapolation
    is_free = frame.is_free(gradient)
    step, is_convex = _newton_step(gradient, hessian, is_free)
    curvature, wider_curvature = np.diagonal(hessian).T, np.diagonal(wider).T
    agrees = (np.abs(wider_curvature - curvature) < 0.01 * curvature) | ~is_free
    point = frame.points(step[:, None])
    its_cost, before = cost(frame.starts.scenario, point)[0], frame.starts.cost
    is_no_worse = its_cost <= before + 1e-13 * np.abs(before)
    is_short = np.abs(step).max(axis=0) < 0.1 * DIFFERENCE
    return point[:, 0], its_cost, is_convex & agrees.all(axis=0) & is_no_worse & is_short


def _newton_step(gradient: Array, hessian: Array, is_free: Mask) -> tuple[Array, Mask]:
    """Solve Hessian × step = -gradient for the free decisions, and cap the step at 1 in each.

    This is Gaussian elimination, in which a pivot that is not positive enough is made so, to keep
    the step downhill. The mask says where the Hessian was positive definite.
    """
    count = len(gradient)
    is_known = np.isfinite(hessian).all(axis=(0, 1)) & (np.abs(gradient) < BARRED).all(axis=0)
    is_free = is_free & is_known
    matrix = np.where(is_free & is_free[:, None], hessian, np.eye(count)[:, :, None])
    step, is_convex = np.where(is_free, -gradient, 0), is_known
    for at in range(count):
        pivot = np.maximum(np.abs(matrix[at, at]), np.abs(step[at])) + 1e-300
        is_convex = is_convex & (matrix[at, at] > 0)
        matrix[at, at] = pivot
        factors = matrix[at + 1 :, at] / pivot
        matrix[at + 1 :, at + 1 :] -= factors[:, None] * matrix[at, at + 1 :]
        step[at + 1 :] -= factors * step[at]
    for at in reversed(range(count)):
        step[at] = (step[at] - sum(matrix[at, at + 1 :] * step[at + 1 :])) / matrix[at, at]
    step = np.nan_to_num(step)
    return step / np.maximum(np.abs(step).max(axis=0), 1), np.asarray(is_convex)


MEMBERS_A_DECISION = 10
GENERATIONS_A_DECISION = 150
MOST_ROUNDS = 12
WIDTH = 0.25
"""A new population reaches this far from its start, as a fraction of the start's fourth root."""
SETTLED = 1e-14
"""A population has settled when half of it is within this fraction of its least cost."""
WORTH_A_ROUND = 1e-11
"""A population may settle too soon. So a new one starts, as long as the last gained this much."""


def evolve(cost: Cost, starts: Starts, rivals: Index, to_beat: Array) -> Starts:
    """Improve each start by the differential evolution of Storn and Price (1997).

    Each round grows a small population around the start. It only compares costs, and its steps are
    differences between members. So it stretches out along a kink or a constraint, and follows that
    where slopes mislead.

    Args:
        cost: The function to minimise.
        starts: The points to improve.
        rivals: For each scenario number, the group of scenarios that it competes with.
        to_beat: The least cost so far, by group. It is updated in place, and a population that
            cannot reach it gives up.

    Returns:
        The best point found from each start, in the same order.
    """
    starts = starts._replace(point=starts.point.copy(), cost=starts.cost.copy())
    going = np.arange(len(starts.cost))
    for number in range(MOST_ROUNDS):
        if not len(going):
            break
        before = starts.take(going)
        after = _round(cost, before, rivals, to_beat, np.random.default_rng(number))
        starts.point[:, going], starts.cost[going] = after.point, after.cost
        has_gained = before.cost - after.cost > WORTH_A_ROUND * np.abs(after.cost)
        hope = 10 * (before.cost - after.cost) if number else 1e-6 * np.abs(after.cost)
        may_win = after.cost - hope <= to_beat[rivals[after.scenario]]
        going = going[may_win & has_gained if number else may_win]
    return starts


def _round(
    cost: Cost, starts: Starts, rivals: Index, to_beat: Array, random: np.random.Generator
) -> Starts:
    """Evolve one population around each start, and return the best member of each."""
    decisions = len(starts.point)
    size = MEMBERS_A_DECISION * decisions + 2
    members = _population(starts, size, random)
    costs = cost(starts.scenario, members)
    found = starts._replace(point=starts.point.copy(), cost=starts.cost.copy())
    going = np.arange(len(starts.cost))
    for generation in range(1, GENERATIONS_A_DECISION * decisions + 1):
        # Each member tries a step from one of the better members, by the difference of two others.
        leaders = np.argsort(costs, axis=0, kind="stable")[random.integers(size // 4, size=size)]
        one = random.integers(size, size=size)
        other = (one + random.integers(1, size, size=size)) % size
        pull, stride = random.uniform(0.5, 1, (2, size, 1))
        leader = np.take_along_axis(members, leaders[None], axis=1)
        trials = (
            members + pull * (leader - members) + stride * (members[:, one] - members[:, other])
        )
        # Halfway to a bound, or all members would soon lie on it and none could leave.
        low, high = starts.low[:, None], starts.high[:, None]
        trials = np.clip(trials, (members + low) / 2, (members + high) / 2)
        tried = cost(starts.scenario, trials)
        members, costs = np.where(tried <= costs, trials, members), np.minimum(tried, costs)
        if generation % 10:
            continue

        least, middle = np.sort(costs, axis=0)[[0, size // 2]]
        found.point[:, going], found.cost[going] = picked(members, costs.argmin(axis=0)), least
        np.minimum.at(to_beat, rivals[starts.scenario], least)
        spread = middle - least
        is_settled = ~(spread > np.where(least < BARRED, SETTLED, 1e-4) * np.abs(least))
        is_point = (np.ptp(members, axis=1) <= 1e-13 * np.abs(members[:, 0])).all(axis=0)
        may_win = least - 100 * spread <= to_beat[rivals[starts.scenario]]
        goes_on = may_win & ~is_settled & ~is_point
        if not goes_on.any():
            break
        going, starts = going[goes_on], starts.take(goes_on)
        members, costs = members[..., goes_on], costs[:, goes_on]
    return found


def _population(starts: Starts, size: int, random: np.random.Generator) -> Array:
    """Draw members around each start at distances of several sizes. The first is the start."""
    roots, low, high = (
        fourth_roots(each)[:, None] for each in (starts.point, starts.low, starts.high)
    )
    reach = WIDTH * np.minimum(np.maximum(np.abs(roots), 0.05 * (high - low)), high - low)
    offsets = random.uniform(-1, 1, (len(roots), size, 1)) * np.geomspace(0.03, 1, size)[:, None]
    moved = roots + reach * offsets
    moved = np.where((moved < low) | (moved > high), roots - reach * offsets, moved)
    members = np.clip(fourth_powers(moved), starts.low[:, None], starts.high[:, None])
    members[:, 0] = starts.point
    return members


CLOSER_SCAN = 3000
"""The points of a second scan, for a scenario in which the first found none that is allowed."""
QUICK_POINTS = 24
"""The points for each decision in the scan of a search that need not look closely."""
DENSE_LINE = np.exp(np.sinh(np.arange(-128, 129) / 40) / 9)[:, None]
"""The multiples of the best value that are tried where a cost has several valleys or jumps.

They reach from a quarter to four times it, and lie closest around it.
"""
MOST_LOOKS = 4
SCENARIOS_AT_ONCE = 1024


class Search(NamedTuple):
    """The whole search of some boxes of continuous decisions.

    Attributes:
        cost: The function to minimise.
        rivals: For each scenario number, the group of scenarios that it competes with. Those of a
            group differ in their whole numbers, and only the best of them needs an exact result.
        to_beat: The least cost so far, by group. It is updated in place.
        closely: Whether to scan in full. If not, the boxes should come with good points.
    """

    cost: Cost
    rivals: Index
    to_beat: Array
    closely: bool = True

    def run(self, boxes: Starts) -> Starts:
        """Search these boxes, one for each scenario in rising order, and return the best of each.

        A box whose own point has a finite cost gets that as one more start.
        """
        count = (POINTS_A_DECISION if self.closely else QUICK_POINTS) * max(len(boxes.low), 2)
        starts = scan(self.cost, boxes, count).joined(boxes.take(np.isfinite(boxes.cost)))
        if self.closely:
            lost = boxes.take(self._least_costs(starts)[boxes.scenario] >= BARRED)
            for some in chunks(len(lost.cost), SCENARIOS_AT_ONCE // 8):  # to spare memory
                starts = starts.joined(scan(self.cost, lost.take(some), CLOSER_SCAN))
        best = boxes._replace(cost=np.full(len(boxes.cost), np.inf))
        for _ in range(MOST_LOOKS):
            before, best = best, best.joined(self._refined(starts, boxes)).best()
            gainers = best.take(is_better(best.cost, before.cost))
            starts = scan_lines(self.cost, gainers)
            if not len(starts.cost):
                break
            if self.closely:
                is_rugged = np.isin(gainers.scenario, starts.scenario)
                starts = starts.joined(self._lower_on_lines(gainers.take(is_rugged)))
        return self.tidied(best) if self.closely else best

    def _refined(self, starts: Starts, boxes: Starts) -> Starts:
        """Take each start to the bottom of its valley, unless that cannot beat the best so far.

        The results have their scenarios' own `boxes`, even if a start was confined to less.
        """
        descended, is_smooth = descend(self.cost, starts)
        np.minimum.at(self.to_beat, self.rivals[descended.scenario], descended.cost)
        own = boxes.take(np.searchsorted(boxes.scenario, starts.scenario))
        # A jump need not run straight across the box, so there may be more to gain along it.
        is_confined = ((starts.low != own.low) | (starts.high != own.high)).any(axis=0)
        is_leading = descended.cost <= self.to_beat[self.rivals[starts.scenario]]
        reached = descended._replace(low=own.low, high=own.high)
        rough = reached.take(~is_smooth | (is_confined & is_leading))
        evolved = evolve(self.cost, rough, self.rivals, self.to_beat)

        # A smooth minimum has more good digits, so evolution must gain more than rounding on it.
        smooth = reached.take(is_smooth)
        is_gain = is_better(evolved.cost, self._least_costs(smooth)[evolved.scenario])
        return smooth.joined(self.polished(evolved.take(is_gain).best()))

    def _lower_on_lines(self, best: Starts) -> Starts:
        """Search densely along each decision, and return the points that beat these best ones."""
        found = best.take(slice(0))
        for at in range(len(best.point) if len(best.cost) else 0):
            places = line_through(best.low[at], best.high[at], 64, DENSE_LINE * best.point[at])
            point, each = best.point.copy(), np.arange(len(best.cost))
            on_line = along(self.cost, best, at)
            point[at], least = lowest_on_lines(on_line, places, each, best.cost.copy())
            lowest = best._replace(point=point, cost=least)
            found = found.joined(lowest.take(is_better(least, best.cost)))
        return found

    def _least_costs(self, starts: Starts) -> Array:
        """Find the least cost among these starts for every scenario, or inf if it has none."""
        least = np.full(len(self.rivals), np.inf)
        np.minimum.at(least, starts.scenario, starts.cost)
        return least

    def polished(self, best: Starts) -> Starts:
        """Finish each of these points by Newton's method, if it lies in a smooth valley."""
        return descend(self.cost, best)[0]

    def tidied(self, best: Starts) -> Starts:
        """Move each decision onto a round number or a bound that it has all but reached.

        A break at 150 then gives 150 itself. No move is made that costs more than rounding.
        """
        for at, own in enumerate(best.point):
            scale = 10.0 ** np.clip(5 - np.floor(np.log10(np.abs(own))), 0, 20)
            near_end = 1e-7 * (best.high - best.low)[at]
            for target, reach in (
                (np.clip(np.round(own * scale) / scale, best.low[at], best.high[at]), 1e-6 / scale),
                (best.low[at], near_end),
                (best.high[at], near_end),
            ):
                near = np.flatnonzero((np.abs(own - target) <= reach) & (own != target))
                its_cost = along(self.cost, best, at)(near, target[None, near])[0]
                kept = near[~is_better(best.cost[near], its_cost)]
                own[kept] = target[kept]
        return best


def is_better(cost: Array, than: Array) -> Mask:
    """Say where a cost is lower than another by more than rounding."""
    return np.asarray(cost + 1e-13 * np.abs(cost) < than)
