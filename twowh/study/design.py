"""A validated study. Every design is a product of axes."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.model.parameters import PARAMETERS, Array, Index
from twowh.reading.columns import CURRENT_LOT
from twowh.reading.numbers import Tolerance

if TYPE_CHECKING:  # solver jobs import this module, and should not wait for pydantic
    from twowh.study.schema import PlotLayout, TableLayout

FLAT_ROWS = 100_000
"""A study up to this size gets a table with a row per scenario; a larger one gets summaries."""

DATASET_ROWS = 1_000_000
"""From this size on, a plain grid's results are a folder of blocks in place of one file."""

Columns = dict[str, NDArray[Any]]
Kind = Literal["one_at_a_time", "sobol", "scenarios", "grid"]


@dataclass(frozen=True, eq=False)
class Axis:
    """Rows over one or more parameters. A fixed value is an axis of one row."""

    names: tuple[str, ...]
    rows: Array
    own: Columns = field(default_factory=dict)
    """The user's other columns, carried along."""

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, name: str) -> NDArray[Any]:
        return self.own[name] if name in self.own else self.rows[:, self.names.index(name)]

    @property
    def varying(self) -> list[str]:
        return [name for name in self.names if (self.column(name) != self.column(name)[0]).any()]


def axis_with(axes: Sequence[Axis], name: str) -> Axis:
    return next(axis for axis in axes if name in axis.names)


def size_of(axes: Sequence[Axis]) -> int:
    return math.prod(map(len, axes))


def _positions(axes: Sequence[Axis], start: int, stop: int) -> list[Index]:
    """For these rows of the product, the row of each axis. The last axis moves fastest."""
    found: list[Index] = []
    run = size_of(axes)
    for axis in axes:
        run //= len(axis)
        if len(axis) == 1:
            found.append(np.zeros(stop - start, np.intp))
            continue
        runs = np.arange(start // run, (stop - 1) // run + 1)
        lengths = np.minimum((runs + 1) * run, stop) - np.maximum(runs * run, start)
        found.append(np.repeat(runs % len(axis), lengths))
    return found


def design_rows(axes: Sequence[Axis], start: int, stop: int) -> Columns:
    """These rows of the product: the user's own columns, then the parameters in their order."""
    columns = {
        name: axis.column(name).take(rows)
        for axis, rows in zip(axes, _positions(axes, start, stop), strict=True)
        for name in (*axis.own, *axis.names)
    }
    parameters = {name: columns.pop(name) for name in PARAMETERS if name in columns}
    return columns | parameters


def digest(*parts: Any) -> str:
    """A short name for JSON-like content and arrays."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind == "f":
            return hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
        return value.tolist() if isinstance(value, np.ndarray) else str(value)

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:24]


class Move(NamedTuple):
    """One line of a one-at-a-time table. A move that cannot be made has a note and no row."""

    parameter: str
    change: float
    value: float
    row: int | None
    note: str = ""


@dataclass(frozen=True)
class SobolSample:
    ranges: dict[str, tuple[float, float]]
    samples: int
    seed: int

    def __len__(self) -> int:
        return self.samples * (len(self.ranges) + 2)

    def axis(self) -> Axis:
        """Saltelli's design: A, then B, then for each parameter A with that column of B."""
        from scipy.stats import qmc

        count = len(self.ranges)
        low, high = np.array(list(self.ranges.values())).T
        points = qmc.Sobol(2 * count, rng=self.seed).random(self.samples)
        a, b = (low + (high - low) * half for half in np.hsplit(points, 2))
        mixed = [np.where(np.arange(count) == swapped, b, a) for swapped in range(count)]
        return Axis(tuple(self.ranges), np.vstack([a, b, *mixed]))


@dataclass(frozen=True)
class Published:
    keys: Columns
    """What identifies each row's scenario."""
    figures: Columns
    notes: list[str]


@dataclass(frozen=True)
class Study:
    path: Path
    title: str
    kind: Kind
    baseline: dict[str, float]
    """Incomplete where the study's own axes supply the rest."""
    given_axes: tuple[Axis, ...]
    within: Tolerance
    sobol: SobolSample | None = None
    moves: tuple[Move, ...] = ()
    published: Published | None = None
    tables: dict[str, "TableLayout"] = field(default_factory=dict)
    plots: dict[str, "PlotLayout | None"] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """In the order of the results' rows. Drawing a Sobol sample waits until here."""
        return (self.sobol.axis(), *self.given_axes) if self.sobol else self.given_axes

    @property
    def size(self) -> int:
        return size_of(self.given_axes) * (len(self.sobol) if self.sobol else 1)

    @property
    def is_flat(self) -> bool:
        return self.size <= FLAT_ROWS

    @property
    def is_dataset(self) -> bool:
        return self.kind == "grid" and self.size >= DATASET_ROWS

    @property
    def swept(self) -> list[Axis]:
        return [axis for axis in self.given_axes if len(axis) > 1]

    @property
    def own_columns(self) -> list[str]:
        return [name for axis in self.given_axes for name in axis.own]

    @property
    def label_columns(self) -> list[str]:
        """The user's own columns that describe a row, and take no part in its figures."""
        return [name for name in self.own_columns if name != CURRENT_LOT.name]

    @property
    def design_digest(self) -> str:
        """Covers all that decides the results' rows and columns."""
        axes = [(axis.names, axis.rows, axis.own) for axis in self.given_axes]
        within = self.within if self.kind == "scenarios" else None
        return digest(self.kind, self.baseline, axes, self.sobol, self.moves, within)

    def resolved(self) -> dict[str, Any]:
        """The design as JSON, with long axes cut down to their ranges."""

        def number(value: float) -> float | str:
            return value if math.isfinite(value) else "inf"

        def describe(axis: Axis) -> dict[str, Any]:
            head = {"parameters": axis.names, "count": len(axis)}
            if axis.rows.size <= 2000:
                return head | {"rows": [list(map(number, row)) for row in axis.rows.tolist()]}
            ends = {"lowest": axis.rows.min(axis=0), "highest": axis.rows.max(axis=0)}
            return head | {end: list(map(number, row.tolist())) for end, row in ends.items()}

        return {
            "name": self.name,
            "design": self.kind,
            "baseline": {name: number(value) for name, value in self.baseline.items()},
            "axes": [describe(axis) for axis in self.given_axes if axis.names],
            **({"sobol": vars(self.sobol)} if self.sobol else {}),
        }
