"""A user's own function as a model of the workflow: its quantities and its solver.

Start at `FunctionModel`, which wraps a function under `twowh.minimize` or `twowh.maximize`.
`defaults_of` and `table_of` learn its parameters and results from its signature and a few sample
calls. `whole_numbers.least_cost` searches for its optima, and `trust` tests what was found.
"""

import hashlib
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from twowh.custom import trust
from twowh.custom.calling import Caller, Failure, NotOnArraysError
from twowh.custom.code import Code
from twowh.custom.declaration import Declaration
from twowh.custom.problem import (
    FEASIBLE,
    FOUND,
    INFEASIBLE,
    MOST_DECISIONS,
    NOISY,
    ON_BOUND,
    ROWS_CHECKED,
    UNBOUNDED,
    Decision,
    SearchProblem,
    check_names,
    read_constraints,
    read_decisions,
    results_at,
    rows_to_check,
)
from twowh.custom.regimes import FREE, Flag, Hold, Switch, number_of
from twowh.custom.whole_numbers import least_cost
from twowh.errors import InputError, UnreadableError
from twowh.models.columns import NOISE, Columns, Index, Mask, Results, Scenarios, row_count, take
from twowh.models.fingerprints import cache_name
from twowh.models.protocol import STATUS, Model
from twowh.models.quantities import FLAG, GREEK, IN_PERCENT, OURS, PERCENT, Output, Parameter
from twowh.models.traits import Status
from twowh.study.options import OPTION
from twowh.study.values import MOVED_BY, MOVED_PARAMETER

SEARCH_NOISE = 1e-6
"""The relative noise of all results but the objective, which is flat at its best and so surer."""
_OUR_COLUMNS = (STATUS, OPTION, MOVED_PARAMETER, MOVED_BY)


def defaults_of(declaration: Declaration) -> dict[str, Any]:
    """Find a declared function's parameters, each with its default, or None if it has none.

    A parameter is an argument that is no decision. One whose default is no number, bool or text is
    left out, and so always keeps that default.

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
        if name not in over
        and (
            default is inspect.Parameter.empty
            or isinstance(default, Real)
            or (type(default) is str and name not in _OUR_COLUMNS)
        )
    }
    if not defaults:
        raise UnreadableError("the function has no parameter. Give it an argument such as k=8.")
    return defaults


def table_of(
    declaration: Declaration,
    defaults: Mapping[str, Any],
    decisions: list[Decision],
    samples: list[Mapping[str, Any]],
) -> list[Parameter | Output]:
    """Build a function's table of quantities: its parameters, its decisions and its results.

    Args:
        declaration: What the decorator says of the function, including any labels and units.
        defaults: The parameters and their defaults, from `defaults_of`.
        decisions: What may be chosen.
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

    table: list[Parameter | Output] = []
    has_numbers = not all(isinstance(value, str) for value in defaults.values())
    for name, value in defaults.items():
        if isinstance(value, str):
            # Text has a column only where it is given, unless the function returns it anyway.
            is_optional = has_numbers and not any(name in row for row in samples)
            group = name if is_optional else ""
            number = number_of(value)
            table.append(
                Switch(*words(name), "choice", {number: value}, default=number, group=group)
            )
        elif isinstance(value, bool):  # which always has a column, as released programs expect
            table.append(Flag(*words(name), "choice", default=float(value)))
        else:
            default = None if value is None else float(value)
            table.append(Parameter(*words(name), default=default, may_be_infinite=True))
    for decision in decisions:
        rounding: Any = "as given" if decision.step else "own scale"
        table.append(Output(*words(decision.name), rounding=rounding, noise=SEARCH_NOISE))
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
    for decision in decisions:
        name = f"held_{decision.name}"
        name = OURS + name if name in (*given, *returned) else name
        ends = (
            -FREE if decision.low.names else float(decision.low.raw({})),
            FREE if decision.high.names else float(decision.high.raw({})),
        )
        unit = words(decision.name)[-1]
        hold = Hold(name, "", "", unit, ends=ends, step=decision.step, default=FREE, group=name)
        table.append(replace(hold, holds=decision.name))
    return table


def tex_of(name: str) -> str:
    """Write a name that looks like a symbol in TeX. Return '' for one that looks like a word.

    >>> print(*map(tex_of, ("Q", "h0", "c_max", "theta", "β2", "Delta", "TC_b", "JTC")))
    Q h_{0} c_{max} \\theta \\beta_{2} \\Delta \\mathit{TC}_{b} \\mathit{JTC}
    >>> tex_of("cost")
    ''
    """
    for letter, word in GREEK.items():
        name = name.replace(letter, word)
    # Pi and Xi are more often a P or an X with an index.
    greek = "|".join(word for word in GREEK.values() if word not in ("Pi", "Xi"))
    found = re.fullmatch(
        rf"(?:({greek})|([A-Za-z])|([A-Z]{{2,4}}))(?:_([A-Za-z0-9]{{0,3}})|([a-z]|\d+))?", name
    )
    if not found:
        return ""
    letter, initials, below = found[2], found[3], found[4] or found[5]
    start = letter or (rf"\mathit{{{initials}}}" if initials else f"\\{found[1]}")
    return f"{start}_{{{below}}}" if below else start


SAMPLE_CALLS, MOST_SAMPLE_CALLS = 24, 3000
"""The number of calls that show what a function returns, and the number tried if all those fail."""
REPEATED_CALLS = 6
"""The calls that are made twice before a search, to see if the function draws random numbers."""
_DECIDES_RESULTS = (
    *("calculus", "calling", "lines", "model", "problem"),
    *("regimes", "search", "trust", "whole_numbers"),
)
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
        Status("on_bound", "a decision is at an end of its range"),
        Status(
            "infeasible",
            "no point was found that has a value and keeps to every limit",
            after_a_move="No allowed point was found.",
        ),
        Status("feasible", is_always_counted=False),
        Status(
            "unbounded",
            "the objective gets better without end, as when a term is divided by a decision that "
            "goes to 0. Check its sign, and whether the formula holds over the whole range",
            after_a_move="The objective has no bound.",
            is_always_counted=False,
        ),
        Status(
            "noisy",
            "the best value found is rounding error, as when exp(z) - z - 1 is divided by a tiny "
            "rate. Write np.expm1(z) for exp(z) - 1 and np.log1p(z) for log(1 + z), use a series "
            "where z is small, or narrow the range that makes it so",
            after_a_move="The best value found is rounding error.",
            is_always_counted=False,
        ),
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
            switches = {n: v for n, v in defaults.items() if isinstance(v, str | bool)}
            caller = Caller(declaration, code, {*whole, *counts}, switches=switches)
            self.problem = SearchProblem(
                caller, decisions, read_constraints(declaration.subject_to)
            )
            self._usual = {
                name: np.array([1.0 if value is None or isinstance(value, str) else value], float)
                for name, value in defaults.items()
            }
            with caller.running():
                self._sample, returned = self._sample_calls()
            # A text that comes back changed, as case="auto" may, is a result and no parameter.
            for name, text in list(switches.items()):
                if isinstance(text, str) and any(row.get(name, text) != text for row in returned):
                    del defaults[name], switches[name], self._usual[name], self._sample[name]
            _check_arguments_returned(self._sample, switches, returned)
            super().__init__(table_of(declaration, defaults, decisions, returned))
            numbers = [name for name in self.quantities if name not in self.labelled]
            for limit in self.problem.limits:
                check_names(f"the limit {limit.text!r}", limit.names, numbers)
            for decision in decisions:
                ends = [*decision.low.names, *decision.high.names]
                check_names(f"an end of {decision.name}", ends, numbers)
        except UnreadableError as error:
            raise InputError(f"{declaration.place}: {error}") from None

    @property
    def texts_given(self) -> dict[str, list[str]]:
        """The texts that each switch has been given; see `Model.texts_given`."""
        switches = (each for each in self.parameters.values() if isinstance(each, Switch))
        return {each.name: list(each.texts.values()) for each in switches}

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
        varied = {name: self._sample[name] * factors for name in self._usual}
        try:
            with self.problem.caller.running():
                for points in (self._sample, self._sample | varied):
                    self.problem.caller.check_arrays(points, self.problem.caller.on_arrays(points))
        except NotOnArraysError as error:
            return str(error)
        return ""

    def solve(self, scenarios: Scenarios) -> Results:
        """Search for each scenario's best decisions, and return the results there.

        A decision that has no effect at the optimum is missing, and so is any result that it moves.

        Raises:
            InputError: If the function is faulty, as opposed to having no value at some points.
        """

        def solved(problem: SearchProblem, given: Scenarios) -> Results:
            problem.check_repeatable(problem.some_points(take(given, slice(1)), REPEATED_CALLS))
            results = self._optima(problem, given)
            problem.report_if_undefined(take(given, np.flatnonzero(results[STATUS] == INFEASIBLE)))
            return results

        return self._by_regime(self.problem, scenarios, solved)

    def explore(self, scenarios: Scenarios) -> Results:
        """Solve scenarios that an analysis made up, where any error only means no value there."""
        return self._by_regime(self.problem.forgiving(), scenarios, self._optima)

    def evaluate(self, scenarios: Scenarios, decisions: Columns) -> Results:
        """Work out each scenario's results at given `decisions`, which has a column for each."""
        held = {hold: decisions[name] for name, hold in self.holds.items()}
        return self._by_regime(self.problem, scenarios | held, partial(results_at, self), True)

    def regimes(
        self, problem: SearchProblem, scenarios: Scenarios, holds_all: bool = False
    ) -> Iterator[tuple[Index, SearchProblem, Scenarios]]:
        """Split scenarios into those that agree in their switches, and in what they hold.

        Args:
            problem: The model's problem, with no decision held.
            scenarios: The scenarios, which may lack the columns of optional parameters.
            holds_all: Whether every decision is held, even at a value that would mean FREE.

        Yields:
            The rows of a regime, its problem, and its columns for the function's arguments.
        """
        count = row_count(scenarios)
        full = {name: np.full(count, value) for name, value in self.optional.items()} | scenarios
        switches = {n: p for n, p in self.parameters.items() if isinstance(p, Switch | Flag)}
        is_held = {name: (full[hold] != FREE) | holds_all for name, hold in self.holds.items()}
        keys = np.array([*(full[name] for name in switches), *is_held.values()])
        left = np.arange(count)
        while len(left):
            is_alike = (keys[:, left] == keys[:, left[:1]]).all(axis=0)
            rows, left = left[is_alike], left[~is_alike]
            held = {name: full[self.holds[name]] for name in is_held if is_held[name][rows[0]]}
            values = {
                name: each.as_argument(full[name][rows[0]]) for name, each in switches.items()
            }
            its = replace(problem.holding(held), caller=replace(problem.caller, switches=values))
            yield rows, its, take({name: full[name] for name in self._usual} | held, rows)

    def _by_regime(
        self,
        problem: SearchProblem,
        scenarios: Scenarios,
        work: Callable[[SearchProblem, Scenarios], Results],
        holds_all: bool = False,
    ) -> Results:
        """Do some work on each regime of the scenarios, and put the results together.

        Arrays are used only if they agree with single calls on some of these very scenarios.
        """

        def carefully(problem: SearchProblem, given: Scenarios) -> Results:
            if can_take_arrays:
                with suppress(NotOnArraysError):
                    # These scenarios may reach a branch of the function that the baseline does not.
                    some = take(given, rows_to_check(row_count(given)))
                    points = problem.some_points(some, 1 + ROWS_CHECKED // row_count(some))
                    points = take(points, np.flatnonzero(problem.allows(points)))
                    problem.caller.check_arrays(points, problem.caller.on_arrays(points))
                    return work(replace(problem, on_arrays=True), given)
            return work(problem, given)

        results, can_take_arrays = self.missing_results(row_count(scenarios)), not self.why_slow
        with problem.caller.running():
            for rows, its, given in self.regimes(problem, scenarios, holds_all):
                for name, column in carefully(its, given).items():
                    results[name][rows] = column
        return results

    def _optima(self, problem: SearchProblem, given: Scenarios) -> Results:
        """Search for the optima of one regime, and keep only the results that can be trusted."""
        points, is_unbounded = best_points(problem, given)
        results = results_at(self, problem, points)
        rows = np.flatnonzero(results[STATUS] == FEASIBLE)
        if problem.decisions and len(rows):
            best, lenient = take(points, rows), problem.forgiving()
            is_flat = np.zeros(len(rows), bool)
            for decision, some, others in trust.undetermined(lenient, best):
                self._blank_what_differs(results, rows[some], results_at(self, lenient, others))
                results[decision.name][rows[some]], is_flat[some] = np.nan, True
            results[STATUS][is_unbounded] = UNBOUNDED
            results[STATUS][rows[trust.is_noisy(lenient, best, is_flat)]] = NOISY
            for name, missing in self.missing_results(1).items():
                if name != STATUS:
                    results[name][results[STATUS] >= UNBOUNDED] = missing[0]

        results[STATUS][results[STATUS] == FEASIBLE] = FOUND
        for decision in problem.decisions:
            results[STATUS][np.logical_or(*decision.at_ends(given | results))] = ON_BOUND
        return results | {each.name: given[each.name] for each in problem.held}

    def _blank_what_differs(self, results: Results, rows: Index, others: Results) -> None:
        """Blank the results in these rows that are different at other points, which are as good."""
        for name in others.keys() - {STATUS, self.objective}:
            own, other = results[name][rows], others[name]
            is_same = own == other if name in self.texts else np.isclose(own, other, NOISE, 0)
            results[name][rows[~is_same]] = self.missing(name, 1)[0]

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


def best_points(problem: SearchProblem, scenarios: Scenarios) -> tuple[Scenarios, Mask]:
    """Search for each scenario's best decisions.

    Returns:
        The scenarios with a column for each decision, which is NaN where no allowed point was
        found; and a mask of the scenarios whose objective has no bound.

    Raises:
        InputError: If an end of a decision is infinite, or the function is faulty.
        NotOnArraysError: If the function is called on arrays, and fails there.
    """
    is_unbounded = np.zeros(row_count(scenarios), bool)
    if not problem.decisions:
        return scenarios, is_unbounded
    cost, (low, high) = partial(problem.cost, scenarios), problem.box(scenarios)
    best, point = least_cost(cost, low, high, problem.is_whole), np.full_like(low, np.nan)
    point[:, best.scenario] = best.point
    is_unbounded[best.scenario] = trust.is_unbounded(cost, best, problem.is_whole)
    return scenarios | problem.decisions_at(scenarios, point), is_unbounded


def _check_arguments_returned(
    points: Scenarios, switches: Mapping[str, Any], returned: list[Mapping[str, Any]]
) -> None:
    """A result may repeat an argument, but one column cannot hold two different values."""
    for at, row in enumerate(returned[: row_count(points)]):
        for name in row.keys() & points.keys():
            if row[name] != switches.get(name, points[name][at]) and not np.isnan(points[name][at]):
                raise UnreadableError(
                    f"the result {name!r} differs from the argument of that name. Rename it."
                )
