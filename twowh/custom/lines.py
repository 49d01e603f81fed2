"""Searching along one decision at a time, where the cost may have kinks and jumps.

`lowest_on_lines` finds the least cost on each of many lines, and `jumps_on_lines` finds where the
cost jumps, as it does at a freight break. Both start from a scan, and look ever closer at a few of
the gaps between its points. No line's result depends on a line of another scenario.
"""

from collections.abc import Callable

import numpy as np

from twowh.models.columns import Array, Index, Mask

LineCost = Callable[[Index, Array], Array]
"""Takes line numbers and places on them, of shape (tries, lines), and returns the costs there."""
BARRED = 1e150
"""A point that is not allowed costs this or more: the more, the further from being allowed."""
PARTS = 8
"""A closer look cuts a gap into this many."""
MOST_LOOKS = 24
MOST_GAPS = 32
"""The most gaps of one line that get a closer look at a time. Those with the lowest ends do."""
CAUTION = 1.1
"""A slope is carried on this many times as steeply, to allow for a cost that is not convex."""


def least_of_each(group: Index, values: Array, count: int = 1) -> Index:
    """Find the positions of each group's `count` least values, by group and then by value."""
    if count == 1:  # the commonest need, which takes no sorting of the values
        least = np.full(group.max(initial=0) + 1, np.inf)
        np.minimum.at(least, group, values)
        ties = np.flatnonzero(values == least[group])
        return ties[np.unique(group[ties], return_index=True)[1]]
    order = np.lexsort((values, group))
    in_order = group[order]
    return order[np.arange(len(order)) - np.searchsorted(in_order, in_order) < count]


def lowest_on_lines(
    cost: LineCost, places: Array, rivals: Index, to_beat: Array, is_whole: bool = False
) -> tuple[Array, Array]:
    """Find the lowest point of each line, by branch and bound on the gaps between scanned places.

    Args:
        cost: The function to minimise.
        places: Where to scan each line, in rising order and with both its ends. The shape is
            (tries, lines).
        rivals: For each line, the number of the group of lines that it competes with.
        to_beat: The least cost so far, by group. It is updated in place. A line that cannot reach
            it is given up, and so gets only a rough result.
        is_whole: Whether only whole numbers are places.

    Returns:
        The best place on each line, and the cost there.
    """
    low, high = places[0], places[-1]
    best, least = low.copy(), np.full(len(low), np.inf)
    line = np.arange(len(low))
    # One more place beyond each end of a gap gives the slopes with which the cost enters it.
    fractions = np.arange(-1, PARTS + 2)[:, None] / PARTS
    for look in range(MOST_LOOKS):
        if is_whole:
            places = np.round(places)
        costs = cost(line, places)
        lowest = costs.min(axis=0)
        gains = least_of_each(line, lowest)
        gains = gains[lowest[gains] < least[line[gains]]]
        best[line[gains]] = places[costs[:, gains].argmin(axis=0), gains]
        least[line[gains]] = lowest[gains]
        np.minimum.at(to_beat, rivals[line[gains]], lowest[gains])

        floors, target = _floors(places, costs), to_beat[rivals[line]]
        if look:
            floors[[0, -1]] = np.inf
        gap, at = np.nonzero(floors < np.minimum(target - 1e-14 * np.abs(target), BARRED))
        start, end = places[gap, at], places[gap + 1, at]
        is_open = end - start > (1 if is_whole else 1e-15 * np.abs(start))
        kept = np.flatnonzero(is_open)
        lower_end = np.minimum(costs[gap, at], costs[gap + 1, at])
        kept = kept[least_of_each(line[at[kept]], lower_end[kept], MOST_GAPS)]
        if not len(kept):
            break
        line, start, width = line[at[kept]], start[kept], (end - start)[kept]
        if is_whole:
            width = np.maximum(width, PARTS)
        places = np.clip(start + fractions * width, low[line], high[line])
    return best, least


def _floors(places: Array, costs: Array) -> Array:
    """Estimate the least cost in each gap, by carrying on the slope from either side of it.

    That is a true bound if the cost is convex but for one jump or kink in the gap.
    """
    widths, is_allowed = np.diff(places, axis=0), costs < BARRED
    slopes = np.diff(costs, axis=0) / widths
    slopes[is_allowed[1:] != is_allowed[:-1]] = np.nan
    from_left, from_right = np.full((2, *widths.shape), np.nan)
    from_left[1:] = costs[1:-1] + CAUTION * slopes[:-1] * widths[1:]
    from_right[:-1] = costs[1:-1] - CAUTION * slopes[1:] * widths[:-1]
    floors = np.fmin(from_left, from_right)
    # An allowed point between two that are not shows no slope, and so anything may lie beside it.
    is_alone = is_allowed[1:-1] & ~is_allowed[:-2] & ~is_allowed[2:]
    floors[1:][is_alone] = floors[:-1][is_alone] = -np.inf
    return np.asarray(floors)


def jumps_on_lines(cost: LineCost, places: Array, costs: Array) -> tuple[Index, Array, Mask]:
    """Find the jumps that a scan reveals, as gaps whose slope is out of line with those beside it.

    Args:
        cost: The function that was scanned.
        places: The scanned places, in rising order. The shape is (tries, lines).
        costs: The costs there.

    Returns:
        For each jump: the number of its line, the nearest place on its cheap side, and whether
        that is the upper side.
    """
    slopes = np.diff(costs, axis=0) / np.diff(places, axis=0)
    bends = np.diff(slopes, axis=0)
    gap, line = np.nonzero(bends[1:] * bends[:-1] < 0)
    is_allowed = np.all([costs[gap + step, line] < BARRED for step in range(4)], axis=0)
    gap, line = gap[is_allowed] + 1, line[is_allowed]
    start, end = places[gap, line], places[gap + 1, line]
    height = np.zeros(len(line))
    fractions = np.linspace(0, 1, PARTS + 1)[:, None]
    for _ in range(MOST_LOOKS):
        going = np.flatnonzero(end - start > 1e-15 * np.abs(start))
        if not len(going):
            break
        parts = start[going] + fractions * (end - start)[going]
        parts[-1] = end[going]
        along = cost(line[going], parts)
        steps = np.diff(along, axis=0)
        steps -= np.median(steps, axis=0)
        part, each = np.abs(steps).argmax(axis=0), np.arange(len(going))
        start[going], end[going] = parts[part, each], parts[part + 1, each]
        # A jump keeps its height under a closer look, while a mere bend flattens out.
        least_height = np.maximum(np.abs(height[going]) / 3, 1e-11 * np.abs(along[0]))
        height[going] = steps[part, each]
        is_kept = np.ones(len(line), bool)
        is_kept[going] = np.abs(height[going]) > least_height
        line, start, end, height = line[is_kept], start[is_kept], end[is_kept], height[is_kept]
    return line, np.where(height < 0, end, start), height < 0
