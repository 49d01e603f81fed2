"""Like with like: how a result differs between scenarios that differ on one axis alone."""

import math
from functools import cached_property

import numpy as np

from twowh.models.columns import Array
from twowh.store.scratch import Scratch


def varies(values: Array, noise: float) -> bool:
    """Whether the values differ by more than this fraction. Missing ones do not count."""
    known = values[~np.isnan(values)]
    return bool(len(known) and np.ptp(known) > noise * np.abs(known).max())


class Slab:
    """A box of the grid whose rows lie side by side in `stored`, from `start` on."""

    def __init__(self, values: Array, start: int, stored: Scratch, noise: float) -> None:
        self.values, self.start, self.stored = values, start, stored
        self._noise = noise

    @cached_property
    def noise(self) -> tuple[Array, Array]:
        """The least and the greatest change in each value that still counts as none."""
        above = self._noise * np.abs(self.values)
        return -above, above

    def layers(self, side: slice, stride: int) -> Array:
        """The values in three dimensions, with this side's axis of the grid as the middle one."""
        return self.values.reshape(-1, side.stop - side.start, min(stride, len(self.values)))

    def earlier(self, steps: int, stride: int) -> Array:
        """The layer this many steps before the slab's first."""
        return self.stored.read(self.start - steps * stride, min(stride, len(self.values)))


class Changes:
    """How one result changes along one axis, from end to end and step by step."""

    def __init__(self, length: int, noise: float) -> None:
        self.length, self.noise = length, noise
        self.pairs = self.compared = self.up = self.down = 0
        self.total = self.total_start = self.total_size = self.largest_rise = self.largest_fall = (
            0.0
        )
        self.least_start, self.greatest_start = math.inf, -math.inf
        self.last_moved = 0
        """The last row of the axis that any step changes the result to reach."""

    def add_ends(self, slab: Slab, side: slice, stride: int) -> None:
        """Take in the changes from the axis's first value to its last, if the slab has the last."""
        if side.stop < self.length:
            return
        layers = slab.layers(side, stride)
        first = slab.earlier(side.start, stride) if side.start else layers[:, 0].ravel()
        change = layers[:, -1].ravel() - first
        if (missing := np.isnan(change)).any():
            first, change = first[~missing], change[~missing]
        if len(change):
            self.pairs += len(change)
            self.total += float(change.sum())
            self.total_start += float(first.sum())
            self.total_size += float(np.abs(first).sum())
            self.least_start = min(self.least_start, float(first.min()))
            self.greatest_start = max(self.greatest_start, float(first.max()))

    def add_steps(self, slab: Slab, side: slice, stride: int) -> None:
        """Take in the changes from each value of the axis to the next."""
        values, shape = slab.values, slab.layers(side, stride).shape
        # Each row less the one a step before it. One flat subtraction is the fastest way.
        steps = np.empty_like(values)
        np.subtract(values[shape[2] :], values[: -shape[2]], out=steps[shape[2] :])
        before = slab.earlier(1, stride) if side.start else np.nan
        steps.reshape(shape)[:, 0] = values[: shape[2]] - before
        falls, rises = steps < slab.noise[0], steps > slab.noise[1]
        up, down = int(np.count_nonzero(rises)), int(np.count_nonzero(falls))
        possible = len(values) - (0 if side.start else len(values) // shape[1])
        self.compared += (
            possible if up + down == possible else int(np.count_nonzero(steps == steps))
        )
        self.up, self.down = self.up + up, self.down + down
        if up:
            self.largest_rise = max(self.largest_rise, float(np.fmax.reduce(steps)))
        if down:
            self.largest_fall = max(self.largest_fall, -float(np.fmin.reduce(steps)))
        if up + down and self.last_moved < side.stop - 1:
            moved = (rises | falls).reshape(shape).any(axis=(0, 2))
            self.last_moved = max(self.last_moved, side.start + int(np.flatnonzero(moved)[-1]))
