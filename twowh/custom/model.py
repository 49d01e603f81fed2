"""A plain function as the workflow sees it."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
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
from twowh.custom.results import (
    FEASIBLE,
    FOUND,
    INFEASIBLE,
    ON_BOUND,
    ROWS_CHECKED,
    results_at,
    rows_to_check,
)
from twowh.custom.space import check_names, read_decisions, read_limits
from twowh.errors import InputError, UnreadableError
from twowh.models.columns import Columns, Mask, Results, Scenarios, row_count, take
from twowh.models.fingerprints import cache_name
from twowh.models.protocol import STATUS, Model
from twowh.models.traits import Status

if TYPE_CHECKING:
    from twowh.report.extension import ReportExtension
    from twowh.study.extension import StudyExtension

SAMPLE_CALLS, MOST_SAMPLE_CALLS = 24, 3000
_DECIDES_RESULTS = ("calculus", "calling", "model", "problem", "results", "space", "search/*")


def search_fingerprint() -> str:
    """The part of a function's fingerprint that stands for our own search."""
    folder = Path(__file__).parent
    return cache_name(
        file for name in _DECIDES_RESULTS for file in sorted(folder.glob(f"{name}.py"))
    )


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
        unsolved = np.flatnonzero(results[STATUS] == INFEASIBLE)
        with self.problem.caller.running():
            self.problem.report_if_undefined(take(scenarios, unsolved))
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
            return results_at(self, problem, scenarios | {n: chosen[n] for n in self.decisions})

        can_take_arrays = not self.why_slow
        with problem.caller.running():
            if can_take_arrays and row_count(scenarios):
                with suppress(NotOnArraysError):
                    # These scenarios may reach a branch of the function that the baseline does not.
                    some = take(scenarios, rows_to_check(row_count(scenarios)))
                    points = problem.some_points(some, 1 + ROWS_CHECKED // row_count(some))
                    problem.caller.check_arrays(points, problem.caller.on_arrays(points))
                    return results_of(replace(problem, on_arrays=True))
            return results_of(problem)

    def fingerprint(self) -> str:
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        words = f"{search_fingerprint()} {self.code.digest()}"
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
