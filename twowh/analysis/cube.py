"""One pass over a grid's results, a slab at a time, gathering all that its summaries need.

The results are first put in grid order in scratch files. So the figures do not depend on how the
cache happened to cut the study, and each scenario can be compared with its neighbours.
"""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.analysis.changes import Changes, Slab
from twowh.analysis.evidence import as_numbers
from twowh.inventory.maths.outputs import CASES
from twowh.inventory.maths.parameters import Index
from twowh.inventory.spelling import HEADLINES
from twowh.store.blocks import block_order
from twowh.store.boxes import cut, rows_of, whole_box
from twowh.store.scratch import Scratch, scratch_array
from twowh.store.study_rows import read_located
from twowh.study.axes import Axis
from twowh.study.design import Study
from twowh.study.recipe import in_words

SLAB_ROWS = 2**18
MOST_PAIR_CELLS = 40_000

Kept = tuple[int, ...]
"""The one or two axes that a margin keeps."""

_FIRST_RENTING_CASE = CASES.index("1.1")
# How each statistic is combined, and what it starts from. `cases` has a bit for each case met.
_COMBINE: dict[str, tuple[np.ufunc, Any]] = {
    **dict.fromkeys(("solved", "renting", "count", "sum"), (np.add, 0.0)),
    "cases": (np.bitwise_or, 0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
}


def combination(statistic: str) -> tuple[np.ufunc, Any]:
    return _COMBINE[statistic.partition("_")[0]]


def is_file_axis(study: Study, axis: Axis) -> bool:
    return study.kind == "scenarios" and axis is study.axes[0]


def rising_order(study: Study, axis: Axis) -> Index:
    """The axis's rows from low to high. Rows over several parameters stay as they were given."""
    if len(axis.varying) == 1 and not is_file_axis(study, axis):
        return np.argsort(axis.column(axis.varying[0]))
    return np.arange(len(axis))


def axis_rows(axis: Axis) -> NDArray[Any]:
    """What varies along it, as a reader would name it."""
    columns = [in_words(name, axis.column(name)).astype(object) for name in axis.varying]
    return np.column_stack(columns)


def groups(length: int, most: int) -> Index:
    """For each row of an axis, its group: runs of neighbours, if there are too many rows."""
    return np.arange(length) * min(length, most) // length


class Cube:
    """Margins over the swept axes, in rising order. Sums are of differences from `origin`."""

    def __init__(self, study: Study) -> None:
        # In the order of the stored rows, or putting them in place would jump all over the file.
        self.axes = sorted(study.swept, key=block_order) if study.is_dataset else study.swept
        self.shape = tuple(map(len, self.axes))
        self.strides = [math.prod(self.shape[at + 1 :]) for at in range(len(self.shape))]
        every = range(len(self.shape))
        self.groups: dict[Kept, list[Index]] = {(at,): [np.arange(self.shape[at])] for at in every}
        for pair in itertools.combinations(every, 2):
            lengths = [self.shape[at] for at in pair]
            most = max(math.isqrt(MOST_PAIR_CELLS), MOST_PAIR_CELLS // min(lengths))
            self.groups[pair] = [groups(length, most) for length in lengths]
        self.outputs = list(dict.fromkeys([*HEADLINES, *study.subjects]))
        statistics = ["solved", "renting", "cases"]
        statistics += [f"{of}_{name}" for name in self.outputs for of in ("sum", "min", "max")]
        # The headlines have a value wherever there is a best lot. Others may not.
        statistics += [f"count_{name}" for name in self.outputs if name not in HEADLINES]
        self.margins = {
            kept: {
                name: np.full([side[-1] + 1 for side in sides], combination(name)[1])
                for name in statistics
            }
            for kept, sides in self.groups.items()
        }
        self.origin: dict[str, float] = {}
        self.squares = dict.fromkeys(self.outputs, 0.0)
        self.changes = {name: [Changes(length) for length in self.shape] for name in self.outputs}
        self.stepped = {*HEADLINES[:2], *study.subjects}

    def add(self, name: str, ranges: list[slice], stored: Scratch) -> None:
        """Take in one slab of one result. No two results touch the same figures."""
        start = sum(side.start * stride for side, stride in zip(ranges, self.strides, strict=True))
        values = stored.read(start, math.prod(side.stop - side.start for side in ranges))
        if name == "case":
            self._fold("solved", (values >= 0).astype(float), ranges)
            self._fold("renting", (values >= _FIRST_RENTING_CASE).astype(float), ranges)
            self._fold("cases", (np.int32(1) << np.maximum(values, 0)) * (values >= 0), ranges)
            return
        solved = ~np.isnan(values)
        if name not in self.origin and solved.any():
            self.origin[name] = float(values[solved.argmax()])
        if name not in HEADLINES:
            self._fold(f"count_{name}", solved.astype(float), ranges)
        centred = values - self.origin.get(name, 0.0)
        for statistic, cells in (("sum", centred), ("min", values), ("max", values)):
            if not solved.all():
                cells = np.where(solved, cells, combination(statistic)[1])
            self._fold(f"{statistic}_{name}", cells, ranges)
            if statistic == "sum":
                self.squares[name] += float(np.square(cells).sum())
        slab = Slab(values, start, stored)
        for changes, side, stride in zip(self.changes[name], ranges, self.strides, strict=True):
            changes.add_ends(slab, side, stride)
            if name in self.stepped:
                changes.add_steps(slab, side, stride)

    def _fold(self, statistic: str, cells: NDArray[Any], ranges: list[slice]) -> None:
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
    """Every margin over one axis or two, each from the smallest partial result that has it."""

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
    cube = Cube(study)
    strides = dict(zip(cube.axes, cube.strides, strict=True))
    offsets = [np.argsort(rising_order(study, axis)) * strides.get(axis, 0) for axis in study.axes]

    def scan(name: str) -> None:
        with scratch_array(results.parent, study.size, "i1" if name == "case" else "f8") as stored:
            for located, column in read_located(results, study, name, offsets):
                stored.put(located, column if name == "case" else as_numbers(name, column))
            for slab in cut(whole_box(cube.shape), SLAB_ROWS):
                cube.add(
                    name, [slice(rows[0], rows[-1] + 1) for rows in map(rows_of, slab)], stored
                )

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(scan, [*cube.outputs, "case"]))
    return cube
