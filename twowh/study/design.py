"""A validated study. Every design is a product of axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from twowh.inventory.maths.parameters import ALL_PARAMETERS, OPTIONAL, Array, Index, has_terms
from twowh.inventory.spelling import CURRENT_LOT, DECISIONS, TERM_DECISIONS, in_column_order
from twowh.reading.numbers import Tolerance
from twowh.study.axes import (
    Axis,
    Columns,
    axis_with,
    columns_at,
    digest,
    parameters_last,
    positions,
    size_of,
)
from twowh.study.options import OPTION, OPTION_NUMBER, Choice
from twowh.study.recipe import GIVEN, Recipe, in_words
from twowh.study.saltelli import SobolSample
from twowh.study.ties import Tie, computed_rows, parameter_axes, tie_axes

if TYPE_CHECKING:  # pydantic is slow to import
    from twowh.inventory.warehouse.section import Warehouse
    from twowh.study.schema import Look, PlotLayout, TableLayout

FLAT_ROWS = 100_000
"""A study up to this size gets a table with a row per scenario; a larger one gets summaries."""

DATASET_ROWS = 1_000_000
"""From this size on, a plain grid's results are a folder of blocks in place of one file."""

Kind = Literal["one_at_a_time", "sobol", "scenarios", "grid"]


class Move(NamedTuple):
    """One line of a one-at-a-time table. A move that cannot be made has a note and no row."""

    parameter: str
    """Or several, between commas, that move together."""
    change: float
    value: float
    row: int | None
    note: str = ""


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
    """Parameters and own names. Incomplete where the study's axes supply the rest."""
    given_axes: tuple[Axis, ...]
    within: Tolerance
    recipe: Recipe = field(default_factory=Recipe)
    """For the parameters that are on no axis."""
    baseline_recipe: Recipe = field(default_factory=Recipe)
    sources: dict[str, str] = field(default_factory=dict)
    """For each parameter, where its value came from."""
    unused_columns: tuple[str, ...] = ()
    sobol: SobolSample | None = None
    moves: tuple[Move, ...] = ()
    published: Published | None = None
    tables: dict[str, "TableLayout"] = field(default_factory=dict)
    plots: dict[str, "PlotLayout | None"] = field(default_factory=dict)
    look: "Look | None" = None
    outputs: tuple[str, ...] = ("annual_profit", "order_quantity")
    """What its moves or its sample are about."""
    currency: str = "$"
    choice: Choice | None = None
    baselines: tuple[dict[str, float], ...] = ()
    """One for each option, the first of them `baseline`."""
    chosen_from: "Study | None" = None
    """If this is another's `chosen`. Only that one knows the parameters of each row."""
    warehouse: "Warehouse | None" = None
    adds_up: bool = False
    """Its file's rows are different products."""
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        """In the order of the results' rows. Drawing a Sobol sample waits until here."""
        return (self.sobol.axis(), *self.given_axes) if self.sobol else self.given_axes

    @cached_property
    def ties(self) -> list[Tie]:
        return tie_axes(self.axes, self.recipe)

    @cached_property
    def space(self) -> list[Axis]:
        """The same scenarios as a product over the parameters alone, for the cache."""
        return parameter_axes(self.axes, self.ties)

    def rows(self, start: int, stop: int) -> Columns:
        """The user's own columns, then the parameters."""
        return self._columns(positions(self.axes, start, stop))

    def rows_at(self, rows: Index) -> Columns:
        return self._columns(np.unravel_index(rows, [len(axis) for axis in self.axes]))

    def _columns(self, on_axis: Sequence[Index]) -> Columns:
        columns = columns_at(self.axes, on_axis) | computed_rows(self.axes, self.ties, on_axis)
        columns.pop(OPTION_NUMBER, None)
        for name in columns:
            if name.startswith(GIVEN) and name in self.own_names:
                columns[name] = in_words(name, columns[name])
        return parameters_last(columns)

    def in_order(self, columns: Columns) -> Columns:
        return in_column_order(columns, [OPTION] * (self.choice is not None))

    @property
    def has_terms(self) -> bool:
        return has_terms(self.sources)

    @property
    def options(self) -> tuple[str, ...]:
        choice = (self.chosen_from or self).choice
        return choice.options if choice else ()

    @cached_property
    def chosen(self) -> "Study":
        """The study as its readers think of it: a scenario for each set of alternatives."""
        if self.choice is None:
            return self
        axes = [axis for axis in self.given_axes if axis.names != (OPTION_NUMBER,)]
        if self.kind == "scenarios":
            axes[0] = self.choice.shared(axes[0])
        elif self.kind == "one_at_a_time":  # its options are rows of its one axis
            star, step = axes[0], len(self.choice.options)
            own = {name: column[::step] for name, column in star.own.items() if name != OPTION}
            axes[0] = Axis(star.names, star.rows[::step], own)
        return replace(self, given_axes=tuple(axes), choice=None, chosen_from=self)

    @property
    def grid(self) -> list[Axis]:
        """The swept axes, but for a file's."""
        return [axis for axis in self.given_axes[self.kind == "scenarios" :] if len(axis) > 1]

    @property
    def size(self) -> int:
        return size_of(self.given_axes) * (len(self.sobol) if self.sobol else 1)

    @property
    def result_rows(self) -> int:
        return self.chosen.size * len(self.warehouse.capacities) if self.warehouse else self.size

    @property
    def points(self) -> int:
        """How many times each row of a scenario file is solved; 1 in any other study."""
        return size_of(self.given_axes[1:]) if self.kind == "scenarios" else 1

    @property
    def subjects(self) -> list[str]:
        """The figures that its summaries and plots cover."""
        plots = (plot for plot in self.plots.values() if plot and "values" in plot.model_fields_set)
        return list(
            dict.fromkeys([*self.outputs, *(name for plot in plots for name in plot.values)])
        )

    @property
    def has_decisions(self) -> bool:
        """Whether each row has decision figures. They are slow, so a grid must name one."""
        if self.chosen_from:
            return self.chosen_from.has_decisions
        if self.warehouse:
            return False
        tabled = (name for table in self.tables.values() for name in (*table.rows, *table.values))
        is_named = not {*DECISIONS, *TERM_DECISIONS}.isdisjoint([*self.subjects, *tabled])
        return is_named or (self.kind == "scenarios" and self.is_flat)

    def distinct(self, name: str) -> Array:
        """The values that a parameter takes; of one drawn from a range, its ends."""
        if self.chosen_from:
            return self.chosen_from.distinct(name)
        if self.sobol and name in self.sobol.ranges:
            return np.array(self.sobol.ranges[name].outline)
        axes = self.space if name in self.recipe.formulas else self.given_axes
        values = axis_with(axes, name).column(name)
        return np.unique(values[~np.isnan(values)])

    @property
    def may_rent(self) -> bool:
        has_choice = self.has_terms and self.distinct("dispatch").any()
        return bool(has_choice or np.isfinite(self.distinct("owned_capacity")).any())

    @property
    def is_of_costs(self) -> bool:
        """Nothing has a selling price, so profit is minus a cost."""
        return not self.distinct("selling_price").any()

    @property
    def is_flat(self) -> bool:
        return (self.chosen_from or self).size <= FLAT_ROWS

    @property
    def is_dataset(self) -> bool:
        """Cached blocks can be the results only if they have the design's own axes and columns."""
        is_large = self.kind == "grid" and self.size >= DATASET_ROWS
        has_more = (
            self.own_names
            or self.has_decisions
            or not OPTIONAL.keys().isdisjoint(self.sources)
            or self.choice
            or self.chosen_from
        )
        return is_large and not has_more and all(len(tie.members) < 2 for tie in self.ties)

    @property
    def swept(self) -> list[Axis]:
        return [axis for axis in self.given_axes if len(axis) > 1]

    @property
    def own_names(self) -> list[str]:
        """Those that are on an axis, and so are columns of the results."""
        names = [
            *(self.sobol.ranges if self.sobol else ()),
            *(n for a in self.given_axes for n in a.names),
        ]
        return [name for name in names if name not in (*ALL_PARAMETERS, OPTION_NUMBER)]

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
        within = self.within if self.has_decisions else None
        groups = self.choice and self.choice.groups
        formulas = [recipe.arithmetic for recipe in (self.recipe, self.baseline_recipe)]
        return digest(
            self.kind,
            self.baseline,
            axes,
            self.sobol,
            self.moves,
            within,
            formulas,
            groups,
            self.warehouse,
        )

    def resolved(self) -> dict[str, Any]:
        """The design as JSON, with long axes cut down to their ranges."""

        def number(value: float) -> float | str | None:
            if math.isnan(value):
                return None
            return value if math.isfinite(value) else "inf"

        def describe(axis: Axis) -> dict[str, Any]:
            head = {"parameters": axis.names, "count": len(axis)}
            if axis.rows.size <= 2000:
                return head | {"rows": [list(map(number, row)) for row in axis.rows.tolist()]}
            ends = {"lowest": np.fmin.reduce(axis.rows), "highest": np.fmax.reduce(axis.rows)}
            return head | {end: list(map(number, row.tolist())) for end, row in ends.items()}

        def warehouse(shared: "Warehouse") -> dict[str, Any]:
            return {
                "capacity": list(map(number, shared.capacities)),
                "space_per_unit": shared.space,
                "rent_per_year": number(shared.rent),
            }

        return {
            "name": self.name,
            "design": self.kind,
            "baseline": {
                name: number(value)
                for name, value in self.baseline.items()
                if name != OPTION_NUMBER
            },
            "axes": [describe(axis) for axis in self.given_axes if axis.names],
            **({"options": self.choice.options} if self.choice else {}),
            **({"sobol": self.sobol.resolved()} if self.sobol else {}),
            **({"warehouse": warehouse(self.warehouse)} if self.warehouse else {}),
        }
