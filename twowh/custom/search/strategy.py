"""The whole search: scan, refine several starts, walk over whole numbers, and look again."""

import math
from itertools import product

import numpy as np

from twowh.custom.search.evolution import evolve
from twowh.custom.search.newton import descend
from twowh.custom.search.scan import POINTS_A_DECISION, scan, scan_lines
from twowh.custom.search.starts import BARRED, Cost, Starts, picked
from twowh.models.columns import Array, Index, Mask, chunks

MOST_LISTED = 4096
"""Up to this many combinations of whole numbers are all tried, if there are no other decisions."""
CLOSER_SCAN = 3000
"""The points of a second scan, for a scenario in which the first found none that is allowed."""
MOST_LOOKS = 3
SCENARIOS_AT_ONCE = 1024


def least_cost(cost: Cost, low: Array, high: Array, is_whole: Mask) -> Array:
    """The best point found in each scenario's box, or NaN if none is allowed.

    The result and the ends have a row for each decision, and a column for each scenario. `cost`
    must round the decisions that are whole, whose ends are the same in all scenarios.
    """
    found = np.full_like(low, np.nan)
    boxes = Starts(np.arange(low.shape[1]), low, np.full(low.shape[1], np.inf), low, high)
    boxes = boxes.take(np.flatnonzero((low <= high).all(axis=0)))
    with np.errstate(all="ignore"):
        for some in chunks(len(boxes.scenario), SCENARIOS_AT_ONCE):
            best = _Search(cost, is_whole, low.shape[1]).run(boxes.take(some))
            best = best.take(best.cost < BARRED)
            found[:, best.scenario] = best.point
    return found


class _Search:
    """The steps of the search, for any of this many scenarios."""

    def __init__(self, cost: Cost, is_whole: Mask, scenarios: int) -> None:
        self.cost, self.is_whole, self.scenarios = cost, is_whole[:, None], scenarios

    def run(self, boxes: Starts) -> Starts:
        """The best point of each of these scenarios."""
        counts = boxes.high[:, 0] - boxes.low[:, 0] + 1
        if self.is_whole.all() and math.prod(counts) <= MOST_LISTED:
            return self._best_of_all(boxes, counts.astype(int))

        starts = scan(self.cost, boxes, POINTS_A_DECISION * max(len(boxes.low), 2))
        lost = boxes.take(self._least_costs(starts)[boxes.scenario] >= BARRED)
        for some in chunks(len(lost.cost), SCENARIOS_AT_ONCE // 8):  # to spare memory
            starts = starts.joined(scan(self.cost, lost.take(some), CLOSER_SCAN))
        best = boxes
        for _ in range(MOST_LOOKS):
            before, best = best, best.joined(self._refined(starts, best)).best()
            has_gained = _is_better(best.cost, before.cost)
            if self.is_whole.any():
                best = best.joined(self._walked(best.take(has_gained))).best()
            starts = scan_lines(self.cost, best.take(has_gained))
            if not len(starts.cost):
                break
        return self._on_bounds(best)

    def _best_of_all(self, boxes: Starts, counts: Index) -> Starts:
        points = np.indices(counts.tolist()).reshape(len(counts), -1, 1) + boxes.low[:, None]
        costs = self.cost(boxes.scenario, points)
        return boxes._replace(point=picked(points, costs.argmin(axis=0)), cost=costs.min(axis=0))

    def _refined(self, starts: Starts, best: Starts, hold_whole: bool = False) -> Starts:
        """Each start at the bottom of its valley, unless that cannot beat the best so far.

        Newton's method never moves a whole number. Evolution does, unless `hold_whole`.
        """
        point = np.where(self.is_whole, np.round(starts.point), starts.point)
        held = starts._replace(
            point=point,
            low=np.where(self.is_whole, point, starts.low),
            high=np.where(self.is_whole, point, starts.high),
        )
        descended, is_smooth = descend(self.cost, held)
        reached = descended._replace(low=starts.low, high=starts.high)
        if self.is_whole.any() and not hold_whole:  # another whole number may be better still
            is_smooth[:] = False
        rough = (descended if hold_whole else reached).take(~is_smooth)
        evolved = evolve(self.cost, rough, self._least_costs(best.joined(descended)))
        point = np.where(self.is_whole, np.round(evolved.point), evolved.point)
        evolved = reached.take(~is_smooth)._replace(point=point, cost=evolved.cost)

        # A smooth minimum has more good digits, so evolution must gain more than rounding on it.
        smooth = reached.take(is_smooth)
        is_gain = _is_better(evolved.cost, self._least_costs(smooth)[evolved.scenario])
        return smooth.joined(self._polished(evolved.take(is_gain)))

    def _least_costs(self, starts: Starts) -> Array:
        """For every scenario, the least cost among these starts."""
        least = np.full(self.scenarios, np.inf)
        np.minimum.at(least, starts.scenario, starts.cost)
        return least

    def _polished(self, starts: Starts) -> Starts:
        """The best of each scenario, finished by Newton's method if it lies in a smooth valley."""
        best = starts.best()
        ends = (np.where(self.is_whole, best.point, end) for end in (best.low, best.high))
        descended, _ = descend(self.cost, Starts(best.scenario, best.point, best.cost, *ends))
        return best._replace(point=descended.point, cost=descended.cost)

    def _walked(self, best: Starts) -> Starts:
        """Step to the neighbouring whole numbers for as long as that helps, in growing strides."""
        choices = [(-1, 0, 1) if whole else (0,) for whole in self.is_whole[:, 0]]
        ways = np.array([way for way in product(*choices) if 0 < np.count_nonzero(way) <= 3]).T
        stride, done = np.ones(len(best.cost)), best.take(np.zeros(0, int))
        while len(best.cost):
            tries = best.take(np.arange(len(best.cost)).repeat(ways.shape[1]))
            point = tries.point + np.tile(ways, len(best.cost)) * stride.repeat(ways.shape[1])
            is_inside = ((tries.low <= point) & (point <= tries.high)).all(axis=0)
            tries = tries._replace(point=point).take(is_inside)
            tries = tries._replace(cost=self.cost(tries.scenario, tries.point[:, None])[0])
            if not self.is_whole.all():
                tries = self._refined(tries, best, hold_whole=True)
            before, best = best, best.joined(tries).best()
            stride = np.where(_is_better(best.cost, before.cost), 2 * stride, stride // 2)
            done, best = done.joined(best.take(stride == 0)), best.take(stride > 0)
            stride = stride[stride > 0]
        return done

    def _on_bounds(self, best: Starts) -> Starts:
        """Put a decision on a bound that it has all but reached, if that costs only rounding."""
        for at, end in product(range(len(best.point)), (best.low, best.high)):
            point = best.point.copy()
            point[at] = end[at]
            is_near = np.abs(best.point[at] - end[at]) <= 1e-7 * (best.high - best.low)[at]
            near = np.flatnonzero(is_near & (best.point[at] != end[at]))
            its_cost = self.cost(best.scenario[near], point[:, None, near])[0]
            kept = near[~_is_better(best.cost[near], its_cost)]
            best.point[at, kept] = end[at, kept]
        return best


def _is_better(cost: Array, than: Array) -> Mask:
    """Where a cost is lower by more than rounding."""
    return np.asarray(cost + 1e-13 * np.abs(cost) < than)
