"""Where a function of many rows changes sign, found for each row by itself."""

from collections.abc import Callable

import numpy as np

from twowh.models.columns import Array, Index

PRECISION = 1e-13
MOST_STEPS = 200


def last_inside(excess: Callable[[Index, Array], Array], inside: Array, outside: Array) -> Array:
    """The last value, from `inside` on the way to `outside`, where `excess` is still at least 0.

    Both are positive. `excess` takes the rows that are still open, and NaN counts as below 0.
    This is false position, with Illinois' halving, and bisection wherever that cannot be trusted.
    """
    rows = np.arange(len(inside))
    above, below = excess(rows, inside), excess(rows, outside)
    found = inside = np.where(below >= 0, outside, inside)
    came_in = np.zeros(len(rows), np.int8)
    for step in range(MOST_STEPS):
        going = np.flatnonzero(np.abs(outside - inside) > 2 * PRECISION * inside)
        if not len(going):
            break
        rows, came_in = rows[going], came_in[going]
        inside, outside, above, below = (each[going] for each in (inside, outside, above, below))
        least = PRECISION * inside / np.abs(outside - inside)
        share = np.clip(above / (above - below), least, 1 - least)
        is_sound = (share == share) & (np.abs(np.log(outside / inside)) < 2) & (step % 6 != 5)
        trial = np.where(is_sound, inside + share * (outside - inside), np.sqrt(inside * outside))
        value = excess(rows, trial)
        is_in = value >= 0
        above = np.where(is_in, value, np.where(came_in < 0, above / 2, above))
        below = np.where(is_in, np.where(came_in > 0, below / 2, below), value)
        inside, outside = np.where(is_in, trial, inside), np.where(is_in, outside, trial)
        came_in, found[rows] = np.where(is_in, 1, -1), inside
    return found
