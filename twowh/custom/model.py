"""A user's own function as a model of the workflow: its quantities and its solver.

Start at `FunctionModel`, which wraps a function under `twowh.minimize` or `twowh.maximize`.
`defaults_of` and `table_of` learn its parameters and results from its signature and a few sample
calls, and `problem.SearchProblem` searches for its optima.
"""

import hashlib
import inspect
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from twowh.custom.code import Code
from twowh.custom.declaration import Declaration
from twowh.custom.problem import (
    FEASIBLE,
    FOUND,
    INFEASIBLE,
    MOST_DECISIONS,
    ON_BOUND,
    ROWS_CHECKED,
    Caller,
    Failure,
    NotOnArraysError,
    SearchProblem,
    check_names,
    read_constraints,
    read_decisions,
    results_at,
    rows_to_check,
)
from twowh.errors import InputError, UnreadableError
from twowh.models.columns import NOISE, Columns, Mask, Results, Scenarios, row_count, take
from twowh.models.fingerprints import cache_name
from twowh.models.protocol import STATUS, Model
from twowh.models.quantities import FLAG, IN_PERCENT, PERCENT, Output, Parameter
from twowh.models.traits import Status
from twowh.study.options import OPTION
from twowh.study.values import MOVED_BY, MOVED_PARAMETER

SEARCH_NOISE = 1e-6
"""The relative noise of all results but the objective, which is flat at its best and so surer."""
_OUR_COLUMNS = (STATUS, OPTION, MOVED_PARAMETER, MOVED_BY)
_GREEK_LETTERS = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}


def defaults_of(declaration: Declaration) -> dict[str, Any]:
    """Find a declared function's parameters, each with its default, or None if it has none.

    A parameter is an argument that is no decision. One whose default is not a number is left out,
    and so always keeps that default.

    Raises:
        UnreadableError: If `over` does not name one to `MOST_DECISIONS` of the arguments, or there
            is no parameter.
    """
    over = declaration.over
    if not isinstance(over, Mapping) or not 0 < len(over) <= MOST_DECISIONS:
        raise UnreadableError(
            f"`over` must name one to {MOST_DECISIONS} decisions, as in over={{'Q': (1, 1000)}}."
        )
    arguments = {
        name: each.default
        for name, each in inspect.signature(declaration.function).parameters.items()
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    check_names("`over`", over, arguments)
    defaults = {
        name: None if default is inspect.Parameter.empty else default
        for name, default in arguments.items()
        if name not in over and (default is inspect.Parameter.empty or isinstance(default, Real))
    }
    if not defaults:
        raise UnreadableError("the function has no parameter. Give it an argument such as k=8.")
    return defaults


def table_of(
    declaration: Declaration,
    defaults: Mapping[str, Any],
    whole: Iterable[str],
    samples: list[Mapping[str, Any]],
) -> list[Parameter | Output]:
    """Build a function's table of quantities: its parameters, its decisions and its results.

    Args:
        declaration: What the decorator says of the function, including any labels and units.
        defaults: The parameters and their defaults, from `defaults_of`.
        whole: The names of the decisions that are whole numbers.
        samples: What some calls returned. These show whether a result is a number, a flag or text.

    Raises:
        UnreadableError: If a name cannot be a column, the objective is also an argument, or a label
            is for an unknown name.
    """
    given = [*defaults, *declaration.over]
    returned = [
        name for name in dict.fromkeys(n for row in samples for n in row) if name not in given
    ]
    if declaration.objective in given:
        raise UnreadableError(f"{declaration.objective!r} is an argument too. Rename one of them.")
    for name in (*given, *returned):
        if name in _OUR_COLUMNS or not isinstance(name, str) or not name or "," in name:
            raise UnreadableError(f"{name!r} cannot name a column of yours. Choose another name.")
    check_names("`labels`", declaration.labels, [*given, *returned])

    def words(name: str) -> tuple[str, str, str, str]:
        """Its name, symbol, label and unit."""
        text = " ".join(str(declaration.labels.get(name, "")).split())
        parts = re.fullmatch(r"(.+?) \(([^()]+)\)", text)
        label, unit = parts.groups() if parts else (text, "")
        symbol = name if label and tex_of(name) else ""
        return name, symbol, label, IN_PERCENT if unit == PERCENT else unit

    table: list[Parameter | Output] = [
        Parameter(
            *words(name), default=None if value is None else float(value), may_be_infinite=True
        )
        for name, value in defaults.items()
    ]
    for name in declaration.over:
        rounding: Any = "as given" if name in whole else "own scale"
        table.append(Output(*words(name), rounding=rounding, noise=SEARCH_NOISE))
    for name in returned:
        values = [np.asarray(row[name]) for row in samples if row.get(name) is not None]
        is_objective = name == declaration.objective
        if any(value.dtype.kind == "U" for value in values) and not is_objective:
            table.append(Output(*words(name), is_text=True))
        elif values and all(value.dtype == bool for value in values) and not is_objective:
            table.append(Output(*words(name), values=FLAG))
        else:
            noise = NOISE if is_objective else SEARCH_NOISE
            table.append(Output(*words(name), rounding="own scale", noise=noise))
    return table


def tex_of(name: str) -> str:
    """Write a name that looks like a symbol in TeX. Return '' for one that looks like a word.

    >>> [tex_of(name) for name in ("Q", "h0", "c_max", "theta", "β2", "cost")]
    ['Q', 'h_{0}', 'c_{max}', '\\\\theta', '\\\\beta_{2}', '']
    """
    for word, letter in _GREEK_LETTERS.items():
        name = name.replace(letter, word)
    greek = "|".join(_GREEK_LETTERS)
    found = re.fullmatch(rf"(?:({greek})|([A-Za-z]))(?:_([A-Za-z0-9]{{1,3}})|([a-z]|\d+))?", name)
    if not found:
        return ""
    start, below = f"\\{found[1]}" if found[1] else found[2], found[3] or found[4]
    return f"{start}_{{{below}}}" if below else start


SAMPLE_CALLS, MOST_SAMPLE_CALLS = 24, 3000
"""The number of calls that show what a function returns, and the number tried if all those fail."""
_DECIDES_RESULTS = ("calculus", "problem", "search", "model")
"""The modules of this package whose code decides a search's results."""


def search_fingerprint() -> str:
    """Compute the digest of twowh's own search code, which is part of a function's fingerprint."""
    return cache_name(Path(__file__).with_name(f"{name}.py") for name in _DECIDES_RESULTS)


class FunctionModel(Model):
    """A model made from a user's function, whose optimum is searched for numerically.

    Nothing is known of the function but its values, so an optimum is the best that was found, and
    is not proven. The function is called on whole arrays where that agrees with single calls.

    Attributes:
        problem: The function with its decisions and constraints, as the search sees it.
        code: The function's file, and the local modules that it imports.
    """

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
    extension = "function"

    def __init__(self, declaration: Declaration, code: Code) -> None:
        """Check a declaration, and call its function a few times to learn what it returns.

        Raises:
            InputError: If the declaration is faulty, or the function fails at every point tried.
        """
        self.name, self.code = declaration.function.__name__, code
        self.objective, self.maximizes = declaration.objective, declaration.maximizes
        try:
            defaults = defaults_of(declaration)
            decisions = read_decisions(declaration.over, defaults)
            self.decisions = tuple(decision.name for decision in decisions)
            whole = [decision.name for decision in decisions if decision.step]
            counts = [name for name, value in defaults.items() if isinstance(value, int)]
            caller = Caller(declaration, code, {*whole, *counts})
            self.problem = SearchProblem(
                caller, decisions, read_constraints(declaration.subject_to)
            )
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
        """Search for each scenario's best decisions, and return the results there.

        The status is `found`, `on_bound` if a decision is at an end of its range, or `infeasible`.

        Raises:
            InputError: If the function is faulty, as opposed to having no value at some points.
        """
        results = self._optima(self.problem, scenarios)
        unsolved = np.flatnonzero(results[STATUS] == INFEASIBLE)
        with self.problem.caller.running():
            self.problem.report_if_undefined(take(scenarios, unsolved))
        return results

    def explore(self, scenarios: Scenarios) -> Results:
        """Solve scenarios that an analysis made up, where any error only means no value there."""
        caller = replace(self.problem.caller, forgives=True)
        return self._optima(replace(self.problem, caller=caller), scenarios)

    def evaluate(self, scenarios: Scenarios, decisions: Columns) -> Results:
        """Work out each scenario's results at given `decisions`, which has a column for each."""
        return self._carefully(self.problem, scenarios, decisions)

    def _optima(self, problem: SearchProblem, scenarios: Scenarios) -> Results:
        """Search for the optima, and set the status of each to found or on_bound."""
        results = self._carefully(problem, scenarios, None)
        is_on_bound = np.any(list(self.on_bounds(scenarios | results).values()), axis=0)
        results[STATUS][results[STATUS] == FEASIBLE] = FOUND
        results[STATUS][is_on_bound] = ON_BOUND
        return results

    def on_bounds(self, values: Columns) -> dict[str, Mask]:
        """Return for each decision a mask of the rows in which it is at an end of its range.

        `values` has a column for each parameter and decision.
        """
        with np.errstate(all="ignore"):
            return {each.name: each.is_at_an_end(values) for each in self.problem.decisions}

    def _carefully(
        self, problem: SearchProblem, scenarios: Scenarios, decisions: Columns | None
    ) -> Results:
        """Work out the results at `decisions`, or at the best ones if that is None.

        Arrays are used only if they agree with single calls on some of these very scenarios.
        """

        def results_of(problem: SearchProblem) -> Results:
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
        """Return the digest of the user's code and of the search, which names the cache."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        words = f"{search_fingerprint()} {self.code.digest()}"
        return hashlib.sha256(words.encode()).hexdigest()[:16]

    def effort(self, scenarios: Scenarios) -> int:
        """Estimate the relative time to solve, which is far longer one point at a time."""
        return 1000 if self.why_slow else 20


def _check_arguments_returned(points: Scenarios, returned: list[Mapping[str, Any]]) -> None:
    """A result may repeat an argument, but one column cannot hold two different values."""
    for at, row in enumerate(returned[: row_count(points)]):
        for name in row.keys() & points.keys():
            if row[name] != points[name][at] and not np.isnan(points[name][at]):
                raise UnreadableError(
                    f"the result {name!r} differs from the argument of that name. Rename it."
                )
