"""The protocol: all that the workflow knows of a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from twowh.models.columns import Array, Columns, Mask, Ranking, Results, Scenarios, row_count
from twowh.models.quantities import Output, Parameter, QuantityTable, Tolerance
from twowh.models.traits import Constraint, Event, Regions, Status

STATUS = "status"
"""The output that every model has first."""
JUST_INSIDE = 1e-12
"""How far a draw is kept from an end of a valid range that is not valid itself."""


class Model(QuantityTable, ABC):
    """A model: parameters in, and the best decisions and their results out.

    A subclass sets the first five attributes, and writes `solve`, `evaluate` and `fingerprint`.
    That gets it every design, the cache, tables, plots and a report. The rest is optional.
    """

    name: str
    decisions: tuple[str, ...]
    """The outputs that are chosen."""
    objective: str
    """The output that they are chosen for. It is NaN wherever a scenario has no optimum."""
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
    """Whether a plan should time a few scenarios, because `seconds_each` cannot know."""
    extension = ""
    """The name by which the entrances know what it adds to study files and reports, if anything."""
    file: Path | None = None
    """The Python file that it was loaded from. None for a model that comes with twowh."""

    def __init__(self, quantities: Iterable[Parameter | Output]) -> None:
        """Make a model from its table. The output `status` is added to that."""
        names = tuple(status.name for status in self.statuses)
        super().__init__([Output(STATUS, "", "Status", values=names), *quantities])

    @abstractmethod
    def solve(self, scenarios: Scenarios) -> Results:
        """The outputs at each valid scenario's optimum. A row never depends on the other rows."""

    @abstractmethod
    def evaluate(self, scenarios: Scenarios, decisions: Columns) -> Results:
        """The outputs at these decisions."""

    @abstractmethod
    def fingerprint(self) -> str:
        """Sixteen hexadecimal digits that change when the mathematics do. They name the cache."""

    def explore(self, scenarios: Scenarios) -> Results:
        """The same as `solve`, for scenarios that we made up. None of them may raise an error."""
        return self.solve(scenarios)

    def check(self, scenarios: Scenarios) -> Mask:
        """Which scenarios are valid: each parameter in its range, and every constraint kept."""
        valid = np.ones(row_count(scenarios), bool)
        for name, column in scenarios.items():
            valid &= self.parameters[name].accepts(column)
        for constraint in self.constraints:
            valid &= constraint.holds(scenarios)
        return valid

    def merit(self, objective: Array) -> Array:
        """Values of the objective, turned so that more is better."""
        return objective if self.maximizes else -objective

    @property
    def main_outputs(self) -> tuple[str, ...]:
        """The decisions and then the objective, which tables and plots show by default."""
        return (*self.decisions, *self.other_main_outputs, self.objective)

    @property
    def headlines(self) -> tuple[str, ...]:
        """The outputs that every summary covers."""
        return (*self.main_outputs, *self.other_headlines)

    def is_export(self, headers: Iterable[str]) -> bool:
        """Whether a table is one of our own, fed back in. Its results are then replaced."""
        return {STATUS, *self.decisions, self.objective} <= set(headers)

    def derive(self, rows: Columns, within: Tolerance) -> Results:
        """The derived outputs of solved rows, which hold any references too."""
        return {}

    def against_rivals(self, rows: Columns, ranking: Ranking) -> Results:
        """The derived outputs that change where the rows are alternatives to each other."""
        return {}

    def outputs_at_defaults(self, scenarios: Scenarios, results: Results) -> Results:
        """The outputs of groups, for results that were cached without those groups."""
        return {}

    def seconds_each(self, values: Mapping[str, Array]) -> float:
        """A generous time for one scenario, where each parameter takes these values."""
        return 1e-3

    def effort(self, scenarios: Scenarios) -> int:
        """How many times as long these take to solve as the simplest scenarios do."""
        return 1

    def valid_ends(self, parameter: Parameter, fixed: Mapping[str, float]) -> tuple[float, float]:
        """Where a distribution of this parameter is cut off, with those others fixed."""
        if parameter.kind == "number":
            return -math.inf, math.inf
        least = JUST_INSIDE if parameter.positive else 0.0
        return least, 1 - JUST_INSIDE if parameter.kind == "share" else math.inf

    def large_value(self, parameter: Parameter, scenarios: Scenarios) -> float:
        """How far to search an amount or money that is 0 or infinite, and so has no size."""
        return 1e6
