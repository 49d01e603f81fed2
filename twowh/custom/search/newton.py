"""Newton's method in a box, with differences for derivatives.

Steps are taken in the logarithm of each decision, so that a start may be orders of magnitude off.
More exactly they are taken in its inverse hyperbolic sine, which also reaches and crosses 0.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from twowh.custom.search.differences import slopes_and_curvatures
from twowh.custom.search.starts import BARRED, Cost, Starts, picked
from twowh.models.columns import Array, Index, Mask

DIFFERENCE = 1e-3
"""It is this wide so that a large profit that hardly moves still shows its curvature."""
LINEAR_BELOW = 0.1
"""Below this fraction of its present size, a decision moves by amounts and not by factors."""
STRIDES = np.array([0.03, 0.25, 1, 4])
"""The multiples of Newton's step that are tried. The longest is for slopes with no bottom."""
CLOSE = 3e-3
"""After a step this short, one more leaves an error of about its fourth power."""
SAME_VALLEY = 0.03
MOST_STEPS = 40


class _Frame(NamedTuple):
    """The coordinates in which steps are taken, with the points and their boxes in them."""

    starts: Starts
    unit: Array
    here: Array
    low: Array
    high: Array

    @classmethod
    def around(cls, starts: Starts, size: Array) -> "_Frame":
        """The coordinates for starts whose decisions have these sizes."""
        unit = LINEAR_BELOW * size
        parts = (np.arcsinh(each / unit) for each in (starts.point, starts.low, starts.high))
        return cls(starts, unit, *parts)

    def points(self, offsets: Array) -> Array:
        """The points at these offsets, of shape (decisions, tries, starts), kept in the box."""
        values = self.unit[:, None] * np.sinh(self.here[:, None] + offsets)
        return np.clip(values, self.starts.low[:, None], self.starts.high[:, None])

    def shape(self, cost: Cost, difference: float) -> tuple[Array, Array]:
        """The gradient and the Hessian. At a bound they come from just inside it."""
        step = np.minimum(difference, (self.high - self.low) / 8 * (difference / DIFFERENCE))
        inward = np.clip(self.here, self.low + step, self.high - step) - self.here
        values = self.points(inward[:, None] + step[:, None] * [[-1], [0], [1]])
        gradient, hessian = slopes_and_curvatures(partial(cost, self.starts.scenario), values)
        step = np.where(step > 0, step, 1)
        hessian = hessian / (step * step[:, None])
        return gradient / step - sum(hessian * inward[:, None]), hessian

    def is_free(self, gradient: Array) -> Mask:
        """Which decisions may move: those that are not held, nor pushed against a bound."""
        point, low, high = self.starts.point, self.starts.low, self.starts.high
        is_stuck = np.where(gradient > 0, point <= low, (point >= high) & (gradient < 0))
        return np.asarray(~is_stuck & (low < high))


def descend(cost: Cost, starts: Starts) -> tuple[Starts, Mask]:
    """Each start at the bottom of its valley or where it got stuck, and which need no more."""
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
    """Which of these starts have come so near to their scenario's best that they add nothing."""
    best, these = starts.best(), starts.take(some)
    at = np.searchsorted(best.scenario, these.scenario)
    reach = np.where(these.low < these.high, SAME_VALLEY * np.abs(these.point), 0)
    reach = np.minimum(reach, SAME_VALLEY * (these.high - these.low))
    is_near = (np.abs(best.point[:, at] - these.point) <= reach).all(axis=0)
    return np.asarray(is_near & (best.cost[at] < these.cost))


def _finish(cost: Cost, frame: _Frame) -> tuple[Array, Array, Mask]:
    """The point and its cost after one last step, and whether that is a smooth minimum.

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
    """A step downhill that is at most 1 long, and whether it is Newton's own.

    This is Gaussian elimination, in which a pivot that is not positive enough is made so.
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
