"""`Model`, the base class that holds all that the workflow knows of a model.

A model declares its parameters and outputs (see `quantities`), and solves many scenarios at once,
given as columns of NumPy arrays. A scenario is one value for each parameter.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import InputError
from twowh.models.columns import Array, Columns, Mask, Ranking, Results, Scenarios, row_count
from twowh.models.quantities import Output, Parameter, QuantityTable, Tolerance
from twowh.models.traits import Constraint, Event, Regions, Status

STATUS = "status"
"""The output that every model has first."""
JUST_INSIDE = 1e-12
"""How far a draw is kept from an end of a valid range that is not valid itself."""


Record = dict[str, Any]
"""What one block of rows was solved under, as JSON."""


class Checked(NamedTuple):
    """What comparing a model with the records of its cached rows has found."""

    change: str = ""
    """How the model differs from what it was, if it does. Its rows are then void."""
    note: str = ""
    """What was not checked, and why."""


class Provenance(ABC):
    """The check on a model whose results may turn on more than its fingerprint covers."""

    @abstractmethod
    def record(self, rows: Columns) -> Record:
        """Describe the model as it is, given a few `rows` that it has just solved.

        Raises:
            InputError: If it changed while it solved them.
        """

    @abstractmethod
    def check(self, records: Sequence[Record], only_objective: bool = False) -> Checked:
        """Compare the model as it is now with earlier `records`, in all results or only one."""


class Model(QuantityTable, ABC):
    """A model: parameters in, and the best decisions and their results out.

    A subclass sets `name`, `decisions`, `objective`, `maximizes` and `statuses`, and writes
    `solve`, `evaluate` and `fingerprint`. That gets it every design, the cache, tables, plots and a
    report. The rest is optional.
    """

    name: str
    decisions: tuple[str, ...]
    """The names of the outputs that the model chooses: its decision variables."""
    objective: str
    """The name of the output that is optimised. It is NaN wherever a scenario has no optimum."""
    maximizes: bool
    statuses: tuple[Status, ...]

    source = ""
    """Where the model is from, for the metadata of its results."""
    noun = "solution"
    """What the decisions are together, as in 'the best solution'."""
    feasibility = ""
    """A sentence on what a scenario needs in order to have an optimum."""
    other_main_outputs: tuple[str, ...] = ()
    """More outputs that tables and plots show by default, after the decisions."""
    other_headlines: tuple[str, ...] = ()
    """More outputs that every summary covers. They have a value wherever the objective has."""
    constraints: tuple[Constraint, ...] = ()
    events: tuple[Event, ...] = ()
    regions: Regions | None = None
    is_exact = True
    """Whether its optima are proven. If not, sentences speak of the best that was found."""
    slope_step = 1e-5
    """The fraction by which an input is moved to find a slope. It must outgrow any noise."""
    is_timed = False
    """Whether the planner should time a few scenarios, because `seconds_each` is only a guess."""
    extension = ""
    """The name of the `Extension` that says what it adds to study files and reports, if any."""
    file: Path | None = None
    """The Python file that it was loaded from. None for a model that comes with twowh."""
    provenance: Provenance | None = None
    """What its cached rows are checked by. None if its fingerprint covers all that counts."""

    def __init__(self, quantities: Iterable[Parameter | Output]) -> None:
        """Make a model from its parameters and outputs, in column order. `status` is put first."""
        names = tuple(status.name for status in self.statuses)
        super().__init__([Output(STATUS, "", "Status", values=names), *quantities])

    @abstractmethod
    def solve(self, scenarios: Scenarios) -> Results:
        """Find the optimum of each scenario, and return the outputs there, in the same order.

        The scenarios must be valid (see `check`). A row's results never depend on other rows.
        """

    @abstractmethod
    def evaluate(self, scenarios: Scenarios, decisions: Columns) -> Results:
        """Work out each scenario's outputs at given decisions, without optimising.

        `decisions` has a column for each decision variable, with a row for each scenario.
        """

    @abstractmethod
    def fingerprint(self) -> str:
        """Return 16 hexadecimal digits that name the cache, and change with the mathematics."""

    def explore(self, scenarios: Scenarios) -> Results:
        """Solve scenarios that twowh made up itself, as in a break-even search.

        The results are those of `solve`, except that no scenario may raise an error: the user did
        not ask for it, so one that fails must come back without an optimum.
        """
        return self.solve(scenarios)

    @property
    def texts_given(self) -> dict[str, list[str]]:
        """The texts that have been read for each parameter that takes any text.

        Columns hold numbers that stand for them, so a solver job must read the same texts first.
        """
        return {}

    def slope_steps(self, scenarios: Scenarios, parameter: Parameter) -> Array | float:
        """Return the `slope_step` for one input, which may differ from scenario to scenario."""
        return self.slope_step

    def check(self, scenarios: Scenarios) -> Mask:
        """Mark the valid scenarios: each parameter in its range, and every constraint kept."""
        valid = np.ones(row_count(scenarios), bool)
        for name, column in scenarios.items():
            valid &= self.parameters[name].accepts(column)
        for constraint in self.constraints:
            valid &= constraint.holds(scenarios)
        return valid

    def merit(self, objective: Array) -> Array:
        """Return values of the objective so that more is better: negated, if it is minimised."""
        return objective if self.maximizes else -objective

    @property
    def main_outputs(self) -> tuple[str, ...]:
        """The decisions, any `other_main_outputs` and the objective: what is shown by default."""
        return (*self.decisions, *self.other_main_outputs, self.objective)

    @property
    def headlines(self) -> tuple[str, ...]:
        """The outputs that every summary covers."""
        return (*self.main_outputs, *self.other_headlines)

    def is_export(self, headers: Iterable[str]) -> bool:
        """Whether these headers are those of a table of twowh's results, fed back in as input.

        Such a table has the status, the decisions and the objective. Its results are replaced.
        """
        return {STATUS, *self.decisions, self.objective} <= set(headers)

    def derive(self, rows: Columns, within: Tolerance) -> Results:
        """Work out the derived outputs, which follow from an optimum and are not cached.

        Args:
            rows: The parameters and results of solved scenarios, and any reference columns.
            within: How much of the objective a near-best decision may give up.
        """
        return {}

    def against_rivals(self, rows: Columns, ranking: Ranking) -> Results:
        """Return new values for the derived outputs that depend on a row's rival alternatives.

        Args:
            rows: The parameters, results and derived outputs of all the alternatives.
            ranking: Which rows compete with each other, and which of them win.
        """
        return {}

    def outputs_at_defaults(self, scenarios: Scenarios, results: Results) -> Results:
        """Supply the outputs of optional groups, for results that were cached without them.

        The scenarios have those groups' parameters at their defaults, so `results` still hold.
        """
        return {}

    def seconds_each(self, values: Mapping[str, Array]) -> float:
        """Estimate generously the seconds to solve one scenario, given each parameter's values."""
        return 1e-3

    def effort(self, scenarios: Scenarios) -> int:
        """Estimate how many times as long these scenarios take to solve as the simplest do."""
        return 1

    def valid_ends(self, parameter: Parameter, fixed: Mapping[str, float]) -> tuple[float, float]:
        """Return the lowest and highest value at which a parameter's distribution is truncated.

        `fixed` has the values of other parameters, for a model whose constraints narrow the range.
        """
        if parameter.kind == "number":
            return -math.inf, math.inf
        least = JUST_INSIDE if parameter.positive else 0.0
        return least, 1 - JUST_INSIDE if parameter.kind == "share" else math.inf

    def large_value(self, parameter: Parameter, scenarios: Scenarios) -> float:
        """Return where a break-even search ends, for an amount or money that is 0 or infinite.

        Such a value has no size of its own to scale the search by.
        """
        return 1e6


Loaded = dict[Path, Model | InputError]
"""The files of models that one run has loaded, each with its model or its fault."""
