"""The search of a box in which some decisions are whole numbers, such as a number of shipments.

Start at `least_cost`. A choice is a value for each whole number, and "the rest" are the other
decisions. A step in one whole number alone is nearly always worse, so a choice is only ever judged
with the rest optimised again. Where the choices are few enough, all are tried. Where they are not,
the search moves from the best few so far to their neighbours, for as long as that helps.
"""

import math
from functools import cache
from itertools import product

import numpy as np

from twowh.custom.lines import BARRED, least_of_each, lowest_on_lines
from twowh.custom.search import (
    DENSE_LINE,
    SCENARIOS_AT_ONCE,
    Cost,
    Search,
    Starts,
    along,
    beside_jumps,
    is_better,
    line_through,
    picked,
)
from twowh.models.columns import Array, Index, Mask, chunks

MOST_POINTS = 4096
"""Up to this many choices are all tried, if there are no other decisions."""
MOST_CHOICES = 1024
"""Up to this many are all tried beside one other decision; beside d, this divided by d²."""
FIRST_CHOICES = 32
"""About this many choices are tried first, to learn how large the rest should be."""
SHORTLIST, LEADERS = 16, 4
"""The search ends when so many best choices have had a close look, and their neighbours a try."""
MOST_ROUNDS = 60
REST_PUSHES = np.geomspace(1 / 4, 4, 24)[:, None]
"""The factors by which one of the rest is pushed, for the whole numbers to follow."""
WHOLE_PUSHES, REPLIES = 5, 10
"""The strides each way by which a whole number is pushed, and those that it tries in reply."""
FAR_LINE = np.exp(np.sinh(np.linspace(-3.5, 3.5, 768)) / 5)[:, None]
"""The multiples, up to 27 each way, of a continuous decision that are scanned for jumps."""
PASSES = 6
"""How often the whole numbers reply in turn to a jump, which may be far from where they were."""
CHOICES_AT_ONCE = 32768
QUICK_LINE = np.append(np.geomspace(1 / 8, 8, 32), 1)[:, None]
"""The multiples of its value so far at which a lone other decision is scanned, if not closely."""


def least_cost(cost: Cost, low: Array, high: Array, is_whole: Mask) -> Starts:
    """Search each scenario's box for the point of least cost.

    Args:
        cost: The function to minimise.
        low: The lower ends of the boxes, of shape (decisions, scenarios).
        high: The upper ends, of the same shape.
        is_whole: Which decisions are whole numbers. Their ends must be the same in all scenarios.

    Returns:
        The best point of each scenario in which an allowed one was found.
    """
    count = low.shape[1]
    boxes = Starts(np.arange(count), low, np.full(count, np.inf), low, high)
    found, boxes = boxes.take(slice(0)), boxes.take(np.flatnonzero((low <= high).all(axis=0)))
    if not len(boxes.cost):
        return found
    search: Search | WholeSearch = Search(cost, np.arange(count), np.full(count, np.inf))
    at_once = SCENARIOS_AT_ONCE
    if is_whole.any():
        search = WholeSearch(cost, low[:, 0], high[:, 0], is_whole, count)
        at_once = min(CHOICES_AT_ONCE // min(search.choices, MOST_CHOICES), at_once)
    with np.errstate(all="ignore"):
        for some in chunks(len(boxes.scenario), at_once):
            best = search.run(boxes.take(some))
            found = found.joined(best.take(best.cost < BARRED))
    return found


class WholeSearch:
    """The search over whole numbers. Each `Starts` here has one entry for each choice.

    Attributes:
        is_rest: Which decisions are optimised anew for each choice. These are the continuous ones.
            If there are none and the choices are many, it is the whole number of the widest range.
        ranges: The values of each of the other decisions.
        choices: The number of their combinations.
        to_beat: The least cost so far, by scenario number.
    """

    def __init__(self, cost: Cost, low: Array, high: Array, is_whole: Mask, scenarios: int) -> None:
        """Prepare a search of `scenarios` boxes. `low` and `high` are the ends of any of them."""
        self.cost, self.is_whole, self.is_rest = cost, is_whole, ~is_whole
        if is_whole.all() and math.prod(high - low + 1) > MOST_POINTS:
            self.is_rest[np.argmax(high - low)] = True
        ends = zip(low[~self.is_rest], high[~self.is_rest], strict=True)
        self.ranges = [range(int(first), int(last) + 1) for first, last in ends]
        self.choices = math.prod(map(len, self.ranges))
        self.to_beat = np.full(scenarios, np.inf)

    def run(self, boxes: Starts) -> Starts:
        """Search these boxes, one for each scenario, and return the best point of each."""
        if not self.is_rest.any():
            points = np.broadcast_to(
                _combinations(*self.ranges)[:, :, None],
                (len(self.ranges), self.choices, len(boxes.cost)),
            )
            costs = self.cost(boxes.scenario, points)
            return boxes._replace(point=picked(points, costs.argmin(axis=0)), cost=costs.min(0))

        are_few = self.choices * self.is_rest.sum() ** 2 <= MOST_CHOICES
        first = _combinations(*(_some_of(each, len(self.ranges)) for each in self.ranges))
        middles = boxes._replace(point=line_through(boxes.low, boxes.high, 3)[1])
        tried = self._optimised(self._at(middles, first[:, :, None]), closely=False)
        if are_few:
            best = self._optimised(tried.best(), closely=True)
            tried = self._at(best, _combinations(*self.ranges)[:, :, None])
            tried = self._optimised(tried, closely=False)

        is_seen, has_led = np.zeros((2, len(tried.cost)), bool)
        for _ in range(MOST_ROUNDS):
            # With several other decisions a close look is dear, and a quick one was thorough.
            count = SHORTLIST if self.is_rest.sum() == 1 else LEADERS
            unseen = least_of_each(tried.scenario, tried.cost, count)
            unseen = unseen[~is_seen[unseen]]
            seen = self._optimised(tried.take(unseen), closely=True)
            # A look is closest around the best so far, so one that nearly won is repeated.
            may_win = 2 * seen.cost - tried.cost[unseen] <= self.to_beat[seen.scenario]
            is_seen[unseen] = ~(may_win & is_better(seen.cost, tried.cost[unseen]))
            tried.point[:, unseen], tried.cost[unseen] = seen.point, seen.cost

            leading = least_of_each(tried.scenario, tried.cost, 1 if are_few else LEADERS)
            leading = leading[~has_led[leading]]
            if len(leading):
                has_led[leading] = True
                leaders, new = tried.take(leading), tried.take(slice(0))
                if not are_few:
                    new = self._untried(self._neighbours(leaders), tried)
                for at in np.flatnonzero(~self.is_whole).tolist():
                    new = new.joined(self._at_jumps(leaders.best(), at))
                tried = tried.joined(self._optimised(new, closely=False))
                is_seen, has_led = (np.pad(each, (0, len(new.cost))) for each in (is_seen, has_led))
            elif not len(unseen):
                break
        return self._finished(tried.best())

    def _at(self, starts: Starts, choices: Array) -> Starts:
        """Repeat each start with other choices, of shape (whole numbers, tries, starts or 1)."""
        count, tries = len(starts.cost), choices.shape[1]
        moved = starts.take(np.tile(np.arange(count), tries))
        every = np.broadcast_to(choices, (len(choices), tries, count))
        moved.point[~self.is_rest] = every.reshape(len(choices), tries * count)
        return moved._replace(cost=np.full(tries * count, np.inf))

    def _neighbours(self, leaders: Starts) -> Starts:
        """List the choices that lie near each of these, or that suit other values of the rest.

        They are steps in several whole numbers at once, and what the whole numbers settle on after
        a push. A push scales one of the rest, as when a basic cycle shrinks so that its multiples
        grow. Or it moves one whole number, which the others may then make up for.
        """
        here, low, high = (
            each[~self.is_rest, None] for each in (leaders.point, leaders.low, leaders.high)
        )
        found = self._at(leaders, np.clip(here + _steps(len(here))[:, :, None], low, high))
        for at, own in enumerate(leaders.point):
            values = own * REST_PUSHES if self.is_rest[at] else _around(own, WHOLE_PUSHES)
            pushed = leaders.take(np.tile(np.arange(len(own)), len(values)))
            pushed.point[at] = np.clip(values, leaders.low[at], leaders.high[at]).ravel()
            if self.is_whole[at]:
                pushed.point[at] = pushed.point[at].round()
                found = found.joined(pushed)
            found = found.joined(self._settled(pushed, at))
        return found

    def _at_jumps(self, best: Starts, at: int) -> Starts:
        """Find the choices that suit each jump along the decision number `at`, however far off."""
        places = line_through(best.low[at], best.high[at], 64, FAR_LINE * best.point[at])
        costs = along(self.cost, best, at)(np.arange(len(best.cost)), places)
        found = beside_jumps(self.cost, best, at, places, costs)
        found = found.take(least_of_each(found.scenario, found.cost, SHORTLIST))
        for _ in range(PASSES):
            found = self._settled(found, at)
        own = best.take(np.searchsorted(best.scenario, found.scenario))
        is_other = (found.point != own.point)[~self.is_rest].any(axis=0)
        return found._replace(low=own.low, high=own.high).take(is_other)

    def _settled(self, pushed: Starts, held: int) -> Starts:
        """Give each whole number in turn its best value, but for the decision number `held`."""
        point = pushed.point
        # Those after the held one go first, since in a chain they are the ones that depend on it.
        for at in np.roll(np.arange(len(point)), -held)[1:]:
            if not self.is_rest[at]:
                values = np.clip(_around(point[at], REPLIES), pushed.low[at], pushed.high[at])
                costs = along(self.cost, pushed, at)(np.arange(len(pushed.cost)), values)
                point[at] = picked(values[None], costs.argmin(axis=0))[0]
        return pushed

    def _untried(self, new: Starts, tried: Starts) -> Starts:
        """Keep the first of each choice in `new`, unless its scenario has tried it already."""
        keys = np.hstack([[*each.point[~self.is_rest], each.scenario] for each in (tried, new)])
        order = np.lexsort(keys)
        firsts = order[np.diff(keys[:, order], prepend=np.nan).any(axis=0)] - len(tried.cost)
        return new.take(firsts[firsts >= 0])

    def _optimised(self, choices: Starts, closely: bool) -> Starts:
        """Optimise the rest for each choice, starting from their values so far.

        Unless `closely`, the scan is coarser. A choice that cannot win gets only a rough result.
        """
        if not len(choices.cost):
            return choices
        point, low, high = (
            each[self.is_rest] for each in (choices.point, choices.low, choices.high)
        )

        def cost(rows: Index, rest: Array) -> Array:
            points = np.repeat(choices.point[:, None, rows], rest.shape[1], axis=1)
            points[self.is_rest] = rest
            return self.cost(choices.scenario[rows], points)

        if len(point) == 1:
            count, factors = (64, DENSE_LINE) if closely else (16, QUICK_LINE)
            point[0], least = lowest_on_lines(
                lambda rows, places: cost(rows, places[None]),
                line_through(low[0], high[0], count, factors * point[0]),
                choices.scenario,
                self.to_beat,
                self.is_whole.all().item(),
            )
        else:
            rows = np.arange(len(choices.cost))
            starts = Starts(rows, point, cost(rows, point[:, None])[0], low, high)
            best = Search(cost, choices.scenario, self.to_beat, closely).run(starts)
            point, least = best.point, best.cost
        points = choices.point.copy()
        points[self.is_rest] = point
        return choices._replace(point=points, cost=least)

    def _finished(self, best: Starts) -> Starts:
        """Give the continuous decisions their last digits, with the whole numbers held."""
        low, high = (np.where(self.is_whole[:, None], best.point, e) for e in (best.low, best.high))
        search = Search(self.cost, np.arange(len(self.to_beat)), self.to_beat)
        return search.tidied(search.polished(best._replace(low=low, high=high)))


def _combinations(*values: range | list[int]) -> Array:
    """List every combination of these values, in the shape (len(values), combinations)."""
    return np.array(list(product(*values)), float).T


def _some_of(values: range, decisions: int) -> list[int]:
    """Pick a few values of one of several whole numbers, with small ones closer together."""
    count = max(round(FIRST_CHOICES ** (1 / decisions)), 3)
    places = np.geomspace(1, len(values), count, endpoint=decisions < 3)
    return [values[at] for at in sorted({round(place) - 1 for place in places})]


@cache
def _steps(count: int) -> Array:
    """List the steps of 1 in at most three of `count` whole numbers, in the shape (count, ways)."""
    ways = _combinations(*[range(-1, 2)] * count)
    return ways[:, np.count_nonzero(ways, axis=0) <= 3]


def _around(own: Array, count: int) -> Array:
    """List whole numbers in ever longer strides from each of `own`, with itself in the first row.

    There are `count` strides each way. They grow from 1 to about the number's own size, or more.
    """
    longest = np.maximum(np.abs(own), 2 * count)
    ranks = np.arange(count)[:, None]
    strides = np.maximum(np.round(longest ** (ranks / (count - 1))), ranks + 1)
    return np.vstack([own, own - strides, own + strides])
