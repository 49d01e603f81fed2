"""A validated study: a model, a design, its formulas, and how it is to be presented.

Start at `Study`, which `building.build_study` makes, and which solving and reporting work from.
`Attachment`, `Joint` and `Task` are what a model may add to one. The functions at the end serve
studies of a scenario file: they name its rows, and find the reference point. A "point" is one
combination of the axes that the file is crossed with, and the reference point is the one that
leaves the inputs as they are.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Array, Columns, Index
from twowh.models.fingerprints import digest
from twowh.models.protocol import Model
from twowh.models.quantities import GIVEN, Tolerance
from twowh.models.traits import Event
from twowh.reading.table import Table
from twowh.study.axes import Axis, axis_with, columns_at, positions
from twowh.study.baseline import Baseline
from twowh.study.design import Design
from twowh.study.options import OPTION, OPTION_NUMBER, is_hidden
from twowh.study.recipe import Recipe, Tie, changes_nothing, computed_rows, parameter_axes, tie_axes
from twowh.study.schema import Look, PlotLayout, TableLayout

FLAT_ROWS = 100_000
"""A study up to this size gets a table with a row per scenario; a larger one gets summaries."""
DATASET_ROWS = 1_000_000
"""From this size on, a plain grid's results are a folder of blocks in place of one file."""
MOST_VALUES_RESOLVED = 2000
"""`Study.resolved` lists an axis in full up to this many values, and else gives its ranges."""


@dataclass(frozen=True)
class Published:
    """Figures from elsewhere, such as a paper's table, to compare the results with."""

    keys: Columns
    """The inputs that identify each row's scenario."""
    figures: Columns
    """The published values, by the name of the output."""
    notes: list[str]
    """The text of each row's `note` column, or an empty text."""


@dataclass(frozen=True)
class Presentation:
    """What a study file asks to be shown, and how.

    Attributes:
        within: How much of the objective a near-best decision may give up.
        tables: The layouts of the study's own tables, by name.
        look: The `figures` section, which applies to all plots.
    """

    title: str
    currency: str
    within: Tolerance
    outputs: tuple[str, ...]
    """The outputs that its findings are about."""
    tables: dict[str, "TableLayout"] = field(default_factory=dict)
    plots: dict[str, "PlotLayout | None"] = field(default_factory=dict)
    """The layouts of plots by name, with None for a plot that is turned off."""
    look: "Look | None" = None
    published: Published | None = None
    group: str = ""
    """Its heading on the index."""
    decimals: dict[str, int] = field(default_factory=dict)
    """The digits after the point of the inputs and outputs for which the study chooses them."""
    has_symbol_headings: bool = False
    """Whether its tables are headed by symbols, as a journal prints them."""

    @property
    def subjects(self) -> list[str]:
        """The outputs that its findings or its plots are about."""
        plotted = (name for plot in self.plots.values() if plot for name in plot.values)
        return list(dict.fromkeys([*self.outputs, *plotted]))


@dataclass(frozen=True, eq=False)
class Attachment:
    """A second file, such as a sales history, that a model reads with or as the scenario file."""

    path: Path
    digest: str
    """A digest of all that was read, so that an edit of the file makes the tables again."""
    rows: Table
    """The table that stands in for a scenario file, in a study that names none."""


@dataclass(frozen=True)
class Joint:
    """A problem that ties a file's rows together, so that they cannot be solved one by one.

    A model reads it from a section of the study file, and may add fields. Its text, by `str`, must
    cover all that decides the results.
    """

    key: ClassVar[str]
    """The name of its section."""
    added_columns: ClassVar[tuple[str, ...]]
    """The columns that its results have beside the model's."""
    takes_over: ClassVar[Mapping[str, str]]
    """The parameters that it sets or finds itself, each with a clause that says so."""

    settings: dict[str, Any]
    """Its section, resolved."""
    repeats: int
    """How many rows of results each scenario has. Alternatives that lose get no rows."""


class Task(NamedTuple):
    """One piece of a joint problem, which a solver job can solve and cache by itself."""

    rows: int
    """How many rows of the results it gives."""
    seconds: float
    """A generous estimate of the time that it takes."""
    megabytes: float
    """A generous estimate of the memory that it takes."""
    files: list[Path]
    """The files in the cache that may hold its answer."""
    is_solved: bool
    """Whether the cache has all of its answer, undamaged."""
    solve: Callable[[], None]
    """Writes what the cache lacks of it."""


@dataclass(frozen=True)
class Study:
    """All that a study file says, checked and ready to solve.

    Attributes:
        path: The study file.
        baseline: The values before any axis varies them.
        unused_columns: The headers of the scenario file's columns that are only carried along.
        notes: Remarks for the user on how the study was read.
        attachment: A second file that the model has read, if there is one.
    """

    path: Path
    model: Model
    design: Design
    """The rows to solve, with a row for every alternative."""
    recipe: Recipe
    """The formulas for the parameters that are on no axis."""
    baseline: Baseline
    presentation: Presentation
    joint: Joint | None = None
    """If its rows are not solved one by one, the problem that ties them together."""
    sources: dict[str, str] = field(default_factory=dict)
    """For each parameter that has a column, where its value came from."""
    other_sources: dict[str, str] = field(default_factory=dict)
    """The same for all else that the file's columns give, such as the stock on hand or a key."""
    unused_columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    attachment: Attachment | None = None

    @property
    def name(self) -> str:
        """The study file's name without its suffix, which also names its folder of results."""
        return self.path.stem

    @cached_property
    def scenarios(self) -> Design:
        """The design with one row for each set of alternatives. Findings are about these."""
        return self.design.without_alternatives()

    @property
    def alternative_labels(self) -> list[str]:
        """The names of the label columns that differ between a scenario's alternatives."""
        shared = set(self.scenarios.label_columns)
        return [name for name in self.design.label_columns if name not in shared]

    @property
    def size(self) -> int:
        """The number of rows of its design."""
        return self.design.size

    @property
    def result_rows(self) -> int:
        """The number of rows in scenarios.parquet."""
        return self.scenarios.size * self.joint.repeats if self.joint else self.size

    @cached_property
    def ties(self) -> list[Tie]:
        """The groups of axes that its formulas tie together."""
        return tie_axes(self.model, self.design.axes, self.recipe)

    @cached_property
    def space(self) -> list[Axis]:
        """Axes of parameters alone whose product has the design's scenarios, for the cache."""
        return parameter_axes(self.model, self.design.axes, self.ties)

    def rows(self, start: int, stop: int) -> Columns:
        """Build the inputs of rows `start` to `stop` - 1: the user's columns, then parameters."""
        return self._columns(positions(self.design.axes, start, stop))

    def rows_at(self, rows: Index) -> Columns:
        """Build the inputs of the rows with these numbers: the user's columns, then parameters."""
        return self._columns(np.unravel_index(rows, [len(axis) for axis in self.design.axes]))

    def _columns(self, on_axis: Sequence[Index]) -> Columns:
        """Build the inputs of some rows, given an array of row positions for each axis."""
        axes = self.design.axes
        columns = columns_at(axes, on_axis) | computed_rows(axes, self.ties, on_axis)
        columns = {name: column for name, column in columns.items() if not is_hidden(name)}
        for name in self.design.own_names:
            if name.startswith(GIVEN):
                columns[name] = self.model.in_words(name, columns[name])
        return self.model.parameters_last(columns)

    def in_order(self, columns: Columns) -> Columns:
        """Put columns of inputs and outputs in the order and the form of the study's results."""
        before_groups = [OPTION] if self.design.has_alternatives else []
        return self.model.in_column_order(self.model.readable(columns), before_groups)

    def distinct(self, name: str) -> Array:
        """Return the distinct values that an input takes, in rising order and without NaN.

        For an input that is drawn at random, return only the `outline` of its distribution.
        """
        sample = self.design.sample
        if sample and name in sample.ranges:
            return np.array(sample.ranges[name].outline)
        if name in self.model.optional and name not in self.sources:
            return np.array([self.model.optional[name]])
        axes = self.space if name in self.recipe.formulas else self.design.given_axes
        values = axis_with(axes, name).column(name)
        return np.unique(values[~np.isnan(values)])

    @property
    def events(self) -> list[Event]:
        """The model's events that mean anything in this study."""
        events = [e for e in self.model.events if e.in_total or not self.design.is_of_totals]
        return [event for event in events if not event.matters or event.matters(self.distinct)]

    @property
    def open_events(self) -> list[Event]:
        """The events that could go either way in this study, and so are worth a sentence."""
        return [event for event in self.events if not event.is_open or event.is_open(self.distinct)]

    @property
    def outputs(self) -> list[str]:
        """Every output that this study can have, the derived ones included."""
        named = [*self.sources, *self.design.own_columns]
        return self.model.shown_outputs(named, with_derived=True)

    @cached_property
    def held(self) -> list[str]:
        """The decisions that every row holds, which makes them inputs and not results."""
        model = self.model
        holds = ((name, hold) for name, hold in model.holds.items() if hold in self.sources)
        return [name for name, hold in holds if model.defaults[hold] not in self.distinct(hold)]

    @property
    def main_outputs(self) -> list[str]:
        """The model's main outputs, without the decisions that are held."""
        return [name for name in self.model.main_outputs if name not in self.held]

    @property
    def is_flat(self) -> bool:
        """Whether it is small enough for a table with a row for each scenario."""
        return self.size <= FLAT_ROWS

    @property
    def has_derived(self) -> bool:
        """Whether the derived outputs are worked out for every row.

        They are slow, so the study must name one among its outputs, tables or plots. A scenario
        file of up to FLAT_ROWS rows in all gets them anyway, unless the study is about its totals.
        A study with a joint problem never does.
        """
        if self.joint:
            return False
        tables = self.presentation.tables.values()
        named = {*self.presentation.subjects, *(n for t in tables for n in (*t.rows, *t.values))}
        is_named = any(self.model.outputs[name].is_derived for name in named & {*self.outputs})
        return is_named or bool(self.design.file and self.is_flat and not self.design.is_of_totals)

    @property
    def is_dataset(self) -> bool:
        """Whether its results are a folder of cached blocks, in place of one file.

        That takes a plain grid of at least DATASET_ROWS rows, whose axes and columns are exactly
        those that the cache stores.
        """
        design = self.design
        if not design.is_grid or design.size < DATASET_ROWS or design.has_alternatives:
            return False
        has_more = design.own_names or self.has_derived or self.sources.keys() - self.model.core
        return not has_more and all(len(tie.members) < 2 for tie in self.ties)

    @property
    def design_digest(self) -> str:
        """A digest of all that decides the results' rows and columns."""
        design = self.design
        return digest(
            design.key,
            self.baseline.values,
            [(axis.names, axis.rows, axis.own) for axis in design.given_axes],
            design.sample,
            design.one_at_a_time.moves if design.one_at_a_time else (),
            self.presentation.within if self.has_derived else None,
            [self.recipe.arithmetic, self.baseline.recipe.arithmetic],
            design.groups,
            self.joint,
        )

    def resolved(self) -> dict[str, Any]:
        """Describe the design in values fit for JSON, with long axes cut down to their ranges."""
        design, baseline = self.design, self.baseline.values
        found: dict[str, Any] = {
            "name": self.name,
            "design": design.key,
            "baseline": {
                name: _plain(self.model, name, np.array([value]))[0]
                for name, value in baseline.items()
                if name != OPTION_NUMBER
            },
            "axes": [_described(self.model, axis) for axis in design.given_axes if axis.names],
        }
        if design.has_alternatives:
            found["options"] = design.options
        if design.sample:
            found[design.sample.key] = design.sample.resolved(self.model)
        if self.joint:
            found[self.joint.key] = self.joint.settings
        return dict(_as_json(found))


def _plain(model: Model, name: str, values: Array) -> list[Any]:
    """List an input's values, with any that stand for free text spelled out."""
    is_text = name.removeprefix(GIVEN) in model.free_words
    return list((model.in_words(name, values) if is_text else values).tolist())


def _described(model: Model, axis: Axis) -> dict[str, Any]:
    """Describe an axis by its rows or, if it is long, by the range of each name."""
    head = {"parameters": axis.names, "count": len(axis)}
    if axis.rows.size <= MOST_VALUES_RESOLVED:
        columns = (_plain(model, name, axis.column(name)) for name in axis.names)
        return head | {"rows": list(zip(*columns, strict=True))}
    lowest, highest = np.fmin.reduce(axis.rows), np.fmax.reduce(axis.rows)
    return head | {"lowest": lowest.tolist(), "highest": highest.tolist()}


def _as_json(content: Any) -> Any:
    """The content without the numbers that JSON lacks: infinity is 'inf', and NaN is null."""
    if isinstance(content, dict):
        return {key: _as_json(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_as_json(value) for value in content]
    if isinstance(content, float) and not math.isfinite(content):
        return None if math.isnan(content) else "inf"
    return content


def row_names(study: Study, rows: Iterable[int]) -> list[str]:
    """Return a name for each of these rows of the scenario file, such as its product's.

    A name joins the first two text columns, or is the first label column if none is text. If that
    leaves out a column of `File.naming`, those are joined instead. If names would repeat, a further
    column that makes them distinct is added. A row without a name is 'Row 1', 'Row 2' and so on.
    `rows` are positions from 0 on `study.scenarios.file_axis`.
    """
    file = study.scenarios.file_axis
    labels = [name for name in study.scenarios.label_columns if name in file.own]
    chosen = [name for name in labels if file.own[name].dtype == object][:2] or labels[:1]
    if not set(study.scenarios.naming) <= set(chosen):
        chosen = study.scenarios.naming
    own, naming = [file.own[name] for name in labels], [file.own[name] for name in chosen]
    if naming and not _tells_apart(naming):
        naming += next(([column] for column in own if _tells_apart([*naming, column])), [])
    return [
        " ".join(str(column[row]) for column in naming).strip() or f"Row {row + 1}" for row in rows
    ]


def _tells_apart(columns: list[NDArray[Any]]) -> bool:
    """Whether no two rows agree in all these columns."""
    return len(set(zip(*(column.tolist() for column in columns), strict=True))) == len(columns[0])


def reference_rows(study: Study) -> list[int]:
    """Find the row that changes nothing, on each axis that the scenario file is crossed with.

    That row has the baseline's values, or neutral ones such as a factor of 1. An axis without such
    a row gives its first. The result has a position for each axis of `study.scenarios.crossed`.
    """
    return [_reference_row(study, axis) for axis in study.scenarios.crossed]


def _reference_row(study: Study, axis: Axis) -> int:
    if len(axis) == 1:
        return 0
    is_usual, baseline = np.ones(len(axis), bool), study.baseline.values
    for name in axis.names:
        if name in baseline:
            usual = [baseline[name]]
        else:
            parameters = study.model.parameters
            usual = [v for v in (0.0, 1.0) if changes_nothing(study.recipe, parameters, name, v)]
        is_usual &= np.isin(axis.column(name), usual)
    return int(is_usual.argmax())


def reference_setting(study: Study) -> dict[str, Any]:
    """Return the value of each name that the grid varies, at the point that changes nothing."""
    return {
        name: study.model.in_words(name, axis.column(name))[row]
        for axis, row in zip(study.scenarios.crossed, reference_rows(study), strict=True)
        for name in axis.varying
    }


def point_at(study: Study, rows: Sequence[int]) -> int:
    """Return the number of a point, given its row on each axis that the file is crossed with.

    Points count from 0, and the last axis changes fastest.
    """
    lengths = [len(axis) for axis in study.scenarios.crossed]
    return int(np.ravel_multi_index(tuple(rows), lengths)) if lengths else 0


def reference_point(study: Study) -> int:
    """Return the number of the point that changes nothing, or 0 if there is no scenario file."""
    return point_at(study, reference_rows(study)) if study.design.file else 0
