"""One pass over a grid's results, which gathers all the sums that `grid_effects` needs.

Start at `scan_cube`. It first puts each output in grid order in a scratch file, so that the sums do
not depend on how the cache happened to cut the study, and each scenario can be compared with its
neighbours. It then reads the file one `Slab` at a time, so the grid need not fit in memory.

A `Cube` collects margins, which are statistics for each value of one axis or two, over all the
other axes. It also has a `Changes` for each output and axis, which compares scenarios that differ
on that axis alone. An axis's stride is the number of stored rows between two such neighbours.
"""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.analyses.analysis import as_numbers
from twowh.models.columns import Array, Index
from twowh.models.protocol import Model
from twowh.models.quantities import GIVEN
from twowh.store.blocks import block_order, cut, rows_of, whole_box
from twowh.store.results import read_located
from twowh.store.scratch import Scratch, scratch_array
from twowh.study.axes import Axis
from twowh.study.study import Study


class Slab:
    """One output over a box of the grid whose rows are consecutive in the scratch file.

    Args:
        values: The output in the box, flattened, with NaN where it is missing.
        start: The position of the first value in `stored`.
        stored: The scratch file, which has the output for the whole grid.
        noise: The relative change that is too small to count.
    """

    def __init__(self, values: Array, start: int, stored: Scratch, noise: float) -> None:
        self.values, self.start, self.stored = values, start, stored
        self._noise = noise

    @cached_property
    def noise(self) -> tuple[Array, Array]:
        """For each value, the bounds of a change that counts as none: ∓noise × |value|."""
        above = self._noise * np.abs(self.values)
        return -above, above

    def layers(self, side: slice, stride: int) -> Array:
        """Return the values in the shape (earlier axes, one axis, later axes).

        `side` is the slab's range on that one axis, and `stride` is the axis's stride.
        """
        return self.values.reshape(-1, side.stop - side.start, min(stride, len(self.values)))

    def earlier(self, steps: int, stride: int) -> Array:
        """Read the layer that lies `steps` values before the slab, on the axis with this stride."""
        return self.stored.read(self.start - steps * stride, min(stride, len(self.values)))


class Changes:
    """Running totals of how one output changes along one axis, end to end and step by step.

    A pair is two scenarios that differ only in having the axis's first and last value. A step is
    two that differ only in having neighbouring values. Both count only if neither result is
    missing. Amounts are in the output's unit, with the sign in which it is stored.

    Attributes:
        length: The number of values on the axis.
        noise: The relative change in the output that is too small to count.
        pairs: The number of pairs.
        total: The sum over the pairs of last − first.
        total_start: The sum over the pairs of first.
        total_size: The sum over the pairs of |first|.
        least_start: The least first value of any pair.
        greatest_start: The greatest first value of any pair.
        compared: The number of steps.
        up: The number of steps that raise the output by more than noise.
        down: The number of steps that lower it by more than noise.
        largest_rise: The largest rise in one step.
        largest_fall: The largest fall in one step, as a positive amount.
    """

    def __init__(self, length: int, noise: float) -> None:
        self.length, self.noise = length, noise
        self.pairs = self.compared = self.up = self.down = 0
        self.total = self.total_start = self.total_size = 0.0
        self.largest_rise = self.largest_fall = 0.0
        self.least_start, self.greatest_start = math.inf, -math.inf
        self.last_moved = 0
        """The last position on the axis that is reached by a step that changes the output."""

    def add_ends(self, slab: Slab, side: slice, stride: int) -> None:
        """Add the pairs that end in this slab, if it reaches the axis's last value.

        `side` is the slab's range on the axis, and `stride` is the axis's stride.
        """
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
        """Add the steps that end in this slab, including those that start just before it.

        `side` is the slab's range on the axis, and `stride` is the axis's stride.
        """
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


SLAB_ROWS = 2**18
"""The most scenarios in one slab."""
MOST_PAIR_CELLS = 40_000
"""The most cells in a margin over two axes. Beyond it, neighbouring values are grouped."""

Kept = tuple[int, ...]
"""The positions in `Cube.axes` of the one or two axes that a margin keeps."""

# How each statistic is combined, and what it starts from. `regions` has a bit for each one met.
_COMBINE: dict[str, tuple[np.ufunc, Any]] = {
    **dict.fromkeys(("solved", "counted", "count", "sum"), (np.add, 0.0)),
    "regions": (np.bitwise_or, 0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
}


def combination(statistic: str) -> tuple[np.ufunc, Any]:
    """Return the ufunc that merges values of a statistic, such as `min_x`, and its empty value."""
    return _COMBINE[statistic.partition("_")[0]]


def is_file_axis(study: Study, axis: Axis) -> bool:
    """Tell whether an axis is the study's scenario file."""
    file = study.scenarios.file
    return file is not None and axis is file.axis


def rising_order(study: Study, axis: Axis) -> Index:
    """Return the positions that sort an axis from low to high.

    A scenario file, an axis of free text, and one along which several inputs vary keep their order.
    """
    if (
        len(axis.varying) == 1
        and not is_file_axis(study, axis)
        and axis.varying[0].removeprefix(GIVEN) not in study.model.free_words
    ):
        return np.argsort(axis.column(axis.varying[0]))
    return np.arange(len(axis))


def axis_rows(model: Model, axis: Axis) -> NDArray[Any]:
    """Return an axis's values in the shape (rows, varying inputs), with choices as their words."""
    columns = [model.in_words(name, axis.column(name)).astype(object) for name in axis.varying]
    return np.column_stack(columns)


def groups(length: int, most: int) -> Index:
    """Split `length` rows into at most `most` runs of neighbours, and give each row its run."""
    return np.arange(length) * min(length, most) // length


class Cube:
    """The sums over a grid's results, which start empty and are filled by `add`.

    Attributes:
        axes: The axes that have several values. Along each, positions follow `rising_order`.
        shape: Their lengths.
        strides: For each, the number of stored rows between neighbouring values.
        outputs: The outputs that are summarised: the model's headlines, then the study's own.
        gappy: Those of them that may be missing where there is an optimum.
        groups: For each margin and each of its axes, the cell to which each value belongs.
        margins: For each axis and each pair of axes, arrays of one or two dimensions by statistic.
            `solved` counts optima, `counted` counts scenarios in the model's counted regions, and
            `regions` has a bit for each region met. Each output has `sum_`, `min_` and `max_`
            before its name, and `count_` if it is gappy. Sums are of value − origin.
        origin: Each output's first value that is not missing. Subtracting it keeps the variance
            from being lost to cancellation.
        squares: For each output, the sum of (value − origin)² over the grid.
        changes: For each output, a `Changes` for each axis.
        stepped: The outputs whose changes are also counted step by step.
    """

    def __init__(self, study: Study) -> None:
        # In the order of the stored rows, or putting them in place would jump all over the file.
        self.model = model = study.model
        self.axes = study.scenarios.swept
        if study.is_dataset:
            self.axes.sort(key=lambda axis: block_order(model, axis))
        self.shape = tuple(map(len, self.axes))
        self.strides = [math.prod(self.shape[at + 1 :]) for at in range(len(self.shape))]
        every = range(len(self.shape))
        self.groups: dict[Kept, list[Index]] = {(at,): [np.arange(self.shape[at])] for at in every}
        for pair in itertools.combinations(every, 2):
            lengths = [self.shape[at] for at in pair]
            most = max(math.isqrt(MOST_PAIR_CELLS), MOST_PAIR_CELLS // min(lengths))
            self.groups[pair] = [groups(length, most) for length in lengths]
        self.outputs = list(dict.fromkeys([*model.headlines, *study.presentation.subjects]))
        statistics = ["solved", "counted", "regions"]
        statistics += [f"{of}_{name}" for name in self.outputs for of in ("sum", "min", "max")]
        # Headlines have a value wherever there is an optimum, but for an undetermined decision.
        sure = model.headlines if model.is_exact else [model.objective]
        self.gappy = [name for name in self.outputs if name not in sure]
        statistics += [f"count_{name}" for name in self.gappy]
        self.margins = {
            kept: {
                name: np.full([side[-1] + 1 for side in sides], combination(name)[1])
                for name in statistics
            }
            for kept, sides in self.groups.items()
        }
        self.origin: dict[str, float] = {}
        self.squares = dict.fromkeys(self.outputs, 0.0)
        self.changes = {
            name: [Changes(length, model.outputs[name].noise) for length in self.shape]
            for name in self.outputs
        }
        self.stepped = {*model.main_outputs, *study.presentation.subjects}

    def along(self, axis: Axis, output: str) -> Changes:
        """Return how an output changes along one of `axes`."""
        return self.changes[output][self.axes.index(axis)]

    def add(self, name: str, ranges: list[slice], stored: Scratch) -> None:
        """Add one slab of the output `name`, which `stored` has for the whole grid.

        `ranges` has the slab's range on each axis. No two outputs write to the same sums, so each
        may have a thread of its own.
        """
        start = sum(side.start * stride for side, stride in zip(ranges, self.strides, strict=True))
        values = stored.read(start, math.prod(side.stop - side.start for side in ranges))
        if name in self.model.worded:
            self._add_regions(values, ranges)
            return
        solved = ~np.isnan(values)
        if name not in self.origin and solved.any():
            self.origin[name] = float(values[solved.argmax()])
        if name == self.model.objective:
            self._fold("solved", solved.astype(float), ranges)
        if name in self.gappy:
            self._fold(f"count_{name}", solved.astype(float), ranges)
        centred = values - self.origin.get(name, 0.0)
        for statistic, cells in (("sum", centred), ("min", values), ("max", values)):
            if not solved.all():
                cells = np.where(solved, cells, combination(statistic)[1])
            self._fold(f"{statistic}_{name}", cells, ranges)
            if statistic == "sum":
                self.squares[name] += float(np.square(cells).sum())
        slab = Slab(values, start, stored, self.model.outputs[name].noise)
        for changes, side, stride in zip(self.changes[name], ranges, self.strides, strict=True):
            changes.add_ends(slab, side, stride)
            if name in self.stepped:
                changes.add_steps(slab, side, stride)

    def _add_regions(self, codes: Index, ranges: list[slice]) -> None:
        """Add one slab of the output that labels regions, such as the paper's case."""
        regions = self.model.regions
        assert regions is not None
        # The last entry of each table serves the code -1, of a scenario without a region.
        labels = self.model.coded[regions.output]
        is_counted = np.array([*(label in regions.counted for label in labels), False], float)
        bits = np.array([*(1 << code for code in range(len(labels))), 0], np.int32)
        self._fold("counted", is_counted.take(codes), ranges)
        self._fold("regions", bits.take(codes), ranges)

    def _fold(self, statistic: str, cells: NDArray[Any], ranges: list[slice]) -> None:
        """Merge a slab's flat `cells` into one statistic of every margin."""
        combine = combination(statistic)[0]
        for kept, margin in _margins(combine, cells, [side.stop - side.start for side in ranges]):
            target = []
            for dimension, (at, side) in enumerate(zip(kept, self.groups[kept], strict=True)):
                group = side[ranges[at]]
                if group[-1] - group[0] + 1 < len(group):
                    firsts = np.unique(group, return_index=True)[1]
                    margin = combine.reduceat(margin, firsts, axis=dimension)
                target.append(slice(group[0], group[-1] + 1))
            total = self.margins[kept][statistic][tuple(target)]
            combine(total, margin, out=total)


def _margins(
    combine: np.ufunc, cells: NDArray[Any], shape: list[int]
) -> Iterator[tuple[Kept, NDArray[Any]]]:
    """Yield each margin of `cells` over one axis or two, reusing partial reductions."""

    def drop(array: NDArray[Any], before: int, length: int) -> NDArray[Any]:
        return array if length == 1 else combine.reduce(array.reshape(before, length, -1), axis=1)

    for first, length in enumerate(shape):
        rest = cells
        for second in range(first + 1, len(shape)):
            yield (first, second), combine.reduce(rest.reshape(length, shape[second], -1), axis=2)
            rest = drop(rest, length, shape[second])
        yield (first,), rest.reshape(length)
        cells = drop(cells, 1, length)


def scan_cube(study: Study, results: Path, threads: int) -> Cube:
    """Read each summarised output of a grid once, and return the sums over it.

    Args:
        study: A study with at least one axis that has several values.
        results: Its Parquet file or folder, with a row for each scenario. Scratch files are made
            beside it.
        threads: How many outputs to scan at the same time.
    """
    cube, model, scenarios = Cube(study), study.model, study.scenarios
    strides = dict(zip(cube.axes, cube.strides, strict=True))
    offsets = [
        np.argsort(rising_order(study, axis)) * strides.get(axis, 0) for axis in scenarios.axes
    ]

    def scan(name: str) -> None:
        is_worded = name in model.worded
        with scratch_array(results.parent, scenarios.size, "i1" if is_worded else "f8") as stored:
            for located, column in read_located(results, study, name, offsets):
                stored.put(located, column if is_worded else as_numbers(model, name, column))
            for slab in cut(whole_box(cube.shape), SLAB_ROWS):
                ranges = [slice(rows[0], rows[-1] + 1) for rows in map(rows_of, slab)]
                cube.add(name, ranges, stored)

    names = [*cube.outputs, model.regions.output] if model.regions else cube.outputs
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(scan, names))
    return cube
