"""Trying points all over a box, or along lines through it, to find the valleys of the cost."""

from functools import cache

import numpy as np

from twowh.custom.search.starts import Cost, Starts, fourth_powers, fourth_roots
from twowh.models.columns import Array, Index, Mask

POINTS_A_DECISION = 128
MOST_STARTS = 6
LINE_POINTS = 32
NEARBY_FACTORS = np.geomspace(1 / 3, 3, 24)
"""Along a line, these multiples of the best value are tried too. Sub-cases lie close together."""


def scan(cost: Cost, boxes: Starts, count: int) -> Starts:
    """The lowest points of each scenario's best valleys, among this many spread over its box."""
    places, neighbours = _spread(len(boxes.low), count)
    points = _in_box(places[:, :, None], boxes)
    costs = cost(boxes.scenario, points)
    is_lowest = np.isfinite(costs)
    for neighbour in neighbours:
        is_lowest &= costs <= costs[neighbour]
    return _cheapest(boxes, points, costs, is_lowest)


def scan_lines(cost: Cost, best: Starts) -> Starts:
    """The lowest points of other valleys, on the lines through the best along each decision."""
    points, costs, is_lowest = [], [], []
    far = _in_box(np.linspace(0, 1, LINE_POINTS)[None, :, None], best)
    for at, own in enumerate(best.point):
        near = np.clip(NEARBY_FACTORS[:, None] * own, best.low[at], best.high[at])
        line = np.repeat(best.point[:, None], LINE_POINTS + len(near) + 1, axis=1)
        line[at] = np.sort(np.vstack([far[at], near, own]), axis=0)
        along = cost(best.scenario, line)
        walled = np.pad(along, ((1, 1), (0, 0)), constant_values=np.inf)
        # Points repeat at an end of the box. Only the last of a run counts, if it is a valley.
        falls_to = np.maximum.accumulate(
            np.where(along != walled[:-2], np.arange(len(along))[:, None], 0), axis=0
        )
        before = np.take_along_axis(walled, falls_to, axis=0)
        is_lowest.append((along < before) & (along < walled[2:]) & (along != best.cost))
        points.append(line)
        costs.append(along)
    return _cheapest(best, np.hstack(points), np.vstack(costs), np.vstack(is_lowest))


def _cheapest(boxes: Starts, points: Array, costs: Array, is_lowest: Mask) -> Starts:
    """The cheapest few of each scenario's marked points, as starts."""
    tries, at = np.nonzero(is_lowest)
    order = np.lexsort((costs[tries, at], at))
    tries, at = tries[order], at[order]
    is_kept = np.arange(len(at)) - np.searchsorted(at, at) < MOST_STARTS
    tries, at = tries[is_kept], at[is_kept]
    return boxes.take(at)._replace(point=points[:, tries, at], cost=costs[tries, at])


def _in_box(places: Array, boxes: Starts) -> Array:
    """The points at these places, from 0 to 1, in each box."""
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
