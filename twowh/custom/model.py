"""A plain function as the workflow sees it."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.custom.calling import Caller, Failure, NotOnArraysError
from twowh.custom.code import Code
from twowh.custom.declaration import Declaration
from twowh.custom.problem import Problem
from twowh.custom.quantities import defaults_of, table_of
from twowh.custom.search.starts import BARRED
from twowh.custom.space import check_names, read_decisions, read_limits
from twowh.errors import InputError, UnreadableError
from twowh.models.columns import Columns, Mask, Results, Scenarios, row_count, take
from twowh.models.fingerprints import logic_digest
from twowh.models.protocol import STATUS, Model
from twowh.models.traits import Status

if TYPE_CHECKING:
    from twowh.report.extension import ReportExtension
    from twowh.study.extension import StudyExtension

FOUND, ON_BOUND, INFEASIBLE, FEASIBLE = range(4)
SAMPLE_CALLS, MOST_SAMPLE_CALLS = 24, 3000
ROWS_CHECKED = 32
"""Of each batch that was solved on arrays, this many optima are checked by single calls."""
_DECIDES_RESULTS = ("calculus", "calling", "model", "problem", "space", "search/*")


class FunctionModel(Model):
    """A model whose optimum is searched for, since nothing is known of it but its values."""

    statuses = (
        Status("found"),
        Status(
            "on_bound",
            "a decision is at an end of its range. If that end is no real limit, widen the range",
        ),
        Status(
            "infeasible",
            "no point was found that has a value and keeps to every limit",
            after_a_move="No allowed point was found.",
        ),
        Status("feasible", is_always_counted=False),
    )
    is_exact = False
    slope_step = 1e-3
    is_timed = True

    def __init__(self, declaration: Declaration, code: Code) -> None:
        """Check a declaration, and call its function a few times to learn what it returns."""
        self.name, self.code = declaration.function.__name__, code
        self.objective, self.maximizes = declaration.objective, declaration.maximizes
        try:
            defaults = defaults_of(declaration)
            decisions = read_decisions(declaration.over, defaults)
            self.decisions = tuple(decision.name for decision in decisions)
            whole = [decision.name for decision in decisions if decision.step]
            counts = [name for name, value in defaults.items() if isinstance(value, int)]
            caller = Caller(declaration, code, {*whole, *counts})
            self.problem = Problem(caller, decisions, read_limits(declaration.subject_to))
            self._usual = {
                n: np.array([1.0 if v is None else v], float) for n, v in defaults.items()
            }
            with caller.running():
                self._sample, returned = self._sample_calls()
            _check_arguments_returned(self._sample, returned)
            super().__init__(table_of(declaration, defaults, whole, returned))
            numbers = [name for name in self.quantities if name not in self.labelled]
            for limit in self.problem.limits:
                check_names(f"the limit {limit.text!r}", limit.names, numbers)
        except UnreadableError as error:
            raise InputError(f"{declaration.place}: {error}") from None

    def _sample_calls(self) -> tuple[Scenarios, list[Mapping[str, Any]]]:
        """Some points of the baseline at which the function works, and what it returns there."""
        caller = self.problem.caller
        for count in (SAMPLE_CALLS, MOST_SAMPLE_CALLS):
            points = self.problem.some_points(self._usual, count)
            rows = list(caller.singly(points))
            works = [at for at, row in enumerate(rows) if not isinstance(row, Failure)]
            if works:
                returned = [row for row in rows if not isinstance(row, Failure)]
                return take(points, np.array(works[:SAMPLE_CALLS])), returned
        assert isinstance(rows[0], Failure)
        raise caller.report(rows[0])

    @cached_property
    def why_slow(self) -> str:
        """Why the function must be called one point at a time. Empty if it can take arrays."""
        # Every other point has parameters of its own, so that mixing those up shows too.
        count = row_count(self._sample)
        factors = np.where(np.arange(count) % 2, np.linspace(0.9, 1.1, count), 1)
        varied = {name: self._sample[name] * factors for name in self.parameters}
        try:
            with self.problem.caller.running():
                for points in (self._sample, self._sample | varied):
                    self.problem.caller.check_arrays(points, self.problem.caller.on_arrays(points))
        except NotOnArraysError as error:
            return str(error)
        return ""

    def solve(self, scenarios: Scenarios) -> Results:
        results = self._optima(self.problem, scenarios)
        with self.problem.caller.running():
            self.problem.report_if_undefined(
                take(scenarios, np.flatnonzero(results[STATUS] == INFEASIBLE))
            )
        return results

    def explore(self, scenarios: Scenarios) -> Results:
        caller = replace(self.problem.caller, forgives=True)
        return self._optima(replace(self.problem, caller=caller), scenarios)

    def evaluate(self, scenarios: Scenarios, decisions: Columns) -> Results:
        return self._carefully(self.problem, scenarios, decisions)

    def _optima(self, problem: Problem, scenarios: Scenarios) -> Results:
        results = self._carefully(problem, scenarios, None)
        is_on_bound = np.any(list(self.on_bounds(scenarios | results).values()), axis=0)
        results[STATUS][results[STATUS] == FEASIBLE] = FOUND
        results[STATUS][is_on_bound] = ON_BOUND
        return results

    def on_bounds(self, values: Columns) -> dict[str, Mask]:
        """For each decision, the rows in which it is at an end of its range."""
        with np.errstate(all="ignore"):
            return {each.name: each.is_at_an_end(values) for each in self.problem.decisions}

    def _carefully(
        self, problem: Problem, scenarios: Scenarios, decisions: Columns | None
    ) -> Results:
        """The results at these decisions or at the best, on arrays if that still proves sound."""

        def results_of(problem: Problem) -> Results:
            chosen = problem.best_decisions(scenarios) if decisions is None else decisions
            return self._results(problem, scenarios | {n: chosen[n] for n in self.decisions})

        on_arrays = not self.why_slow
        with self.problem.caller.running():
            try:
                return results_of(replace(problem, on_arrays=on_arrays))
            except NotOnArraysError:
                return results_of(problem)

    def _results(self, problem: Problem, points: Scenarios) -> Results:
        caller, count = problem.caller, row_count(points)
        is_inside = np.all([decision.allows(points) for decision in problem.decisions], axis=0)
        rows = np.flatnonzero(is_inside)
        inside, results = take(points, rows), self.missing_results(count)
        if problem.on_arrays and len(rows):
            returned = caller.on_arrays(inside)
            some = np.unique(np.linspace(0, len(rows) - 1, ROWS_CHECKED).astype(int))
            caller.check_arrays(take(inside, some), take(returned, some))
        else:
            each = [row if isinstance(row, Mapping) else {} for row in caller.singly(inside)]
            names = dict.fromkeys(name for row in each for name in row)
            returned = {name: _objects([row.get(name) for row in each]) for name in names}
        for name, column in (returned | inside).items():
            if name not in self.quantities:
                raise InputError(
                    f"{caller.declaration.place}: only some calls return {name!r}. Return the "
                    "same names from every branch, with None where there is no value."
                )
            if name in self.outputs:
                results[name][rows] = self._stored(name, column)

        is_barred = ~(problem.cost_of(points | results) < BARRED)
        for name, missing in self.missing_results(1).items():
            results[name][is_barred] = missing[0]
        results[STATUS][:] = np.where(is_barred, INFEASIBLE, FEASIBLE)
        return results

    def _stored(self, name: str, column: Any) -> Any:
        """A column that the function returned, in the form in which results hold it."""
        if self.outputs[name].is_text:
            return _objects([None if cell is None else str(cell) for cell in column])
        if column.dtype.kind not in "fiub":
            column = np.array([self.problem.caller.number(name, cell) for cell in column], float)
        if name not in self.coded:
            return column
        if not np.isin(column[column == column], (0, 1)).all():
            raise InputError(
                f"{self.problem.caller.declaration.place}: the result {name!r} is a boolean in "
                "some calls and a number in others. Make it one of the two."
            )
        return np.where(column == column, column, -1)

    def fingerprint(self) -> str:
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        folder = Path(__file__).parent
        ours = [file for name in _DECIDES_RESULTS for file in sorted(folder.glob(f"{name}.py"))]
        words = f"{logic_digest(ours)} {self.code.digest()}"
        return hashlib.sha256(words.encode()).hexdigest()[:16]

    def effort(self, scenarios: Scenarios) -> int:
        return 1000 if self.why_slow else 20

    # Both are imported on first use, since a solver job needs neither.

    def study_extension(self) -> "StudyExtension":

        from twowh.custom.extensions import FunctionStudies

        return FunctionStudies(self)

    def report_extension(self) -> "ReportExtension":

        from twowh.custom.extensions import FunctionReports

        return FunctionReports(self)


def _check_arguments_returned(points: Scenarios, returned: list[Mapping[str, Any]]) -> None:
    """A result may repeat an argument, but one column cannot hold two different values."""
    for at, row in enumerate(returned[: row_count(points)]):
        for name in row.keys() & points.keys():
            if row[name] != points[name][at] and not np.isnan(points[name][at]):
                raise UnreadableError(
                    f"the result {name!r} differs from the argument of that name. Rename it."
                )


def _objects(cells: list[Any]) -> Any:
    return np.fromiter(cells, object, len(cells))
