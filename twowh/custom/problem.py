"""A user's function as a problem for the search: its decisions, its constraints and its calls.

Start at `SearchProblem`, which turns the function into the cost that `search.least_cost` minimises.
`read_decisions` and `read_constraints` read its decisions and constraints from the decorator's
`over` and `subject_to`. A `Caller` calls the function at many points: one by one, or on arrays if
that gives the same results. `results_at` turns what it returns into columns of results.

A point is a scenario together with a value for each decision. Points are passed as a column for
each of the function's arguments.
"""

import math
import re
import traceback
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from twowh.custom.code import Code
from twowh.custom.declaration import Declaration, as_shown
from twowh.custom.lines import BARRED
from twowh.custom.whole_numbers import least_cost
from twowh.errors import InputError, UnreadableError, did_you_mean
from twowh.models.columns import (
    CHUNK,
    Array,
    Columns,
    Index,
    Results,
    Scenarios,
    chunks,
    row_count,
    take,
)
from twowh.models.protocol import STATUS
from twowh.models.quantities import QuantityTable
from twowh.reading.formulas import Formula, parse

MOST_DECISIONS = 6
_RELATION = re.compile("(<=|>=|==|!=|[<>=≤≥])")


class Decision(NamedTuple):
    """One decision of a model, and the coordinate by which the search knows it.

    The coordinate of an interval is the decision's own value. That of a range of whole numbers
    counts its steps. If the ends depend on earlier decisions, it is the fraction of the way from
    one end to the other, so that the search always has a box.
    """

    name: str
    low: Formula
    high: Formula
    step: int = 0
    """The distance between its whole numbers, or 0 for an interval."""
    is_dependent: bool = False
    """Whether an end is a formula of earlier decisions."""

    def ends(self, values: Mapping[str, Any]) -> tuple[Array, Array]:
        """Work out its least and greatest value, from the parameters and earlier decisions."""
        return self.low.raw(values), self.high.raw(values)

    def box(self, parameters: Mapping[str, Any]) -> tuple[Any, Any]:
        """Work out the least and the greatest coordinate, from the scenarios' parameters."""
        if self.is_dependent:
            return 0.0, 1.0
        low, high = self.ends(parameters)
        return (low // self.step, high // self.step) if self.step else (low, high)

    def at(self, coordinate: Array, values: Mapping[str, Any]) -> Array:
        """Turn coordinates of the search into values of the decision.

        `values` holds the parameters and the earlier decisions. The result is NaN where ends that
        depend on those decisions have crossed.
        """
        if self.step:
            return np.asarray(np.round(coordinate) * self.step + self.low.raw({}) % self.step)
        if not self.is_dependent:
            return coordinate
        low, high = self.ends(values)
        between = np.clip((1 - coordinate) * low + coordinate * high, low, high)
        return np.where(low <= high, between, np.nan)

    def is_at_an_end(self, values: Mapping[str, Any]) -> Any:
        """Say where the decision, as given in `values`, is at an end of its range.

        A value within rounding of an end counts, since the function may have none just there.
        """
        value, (low, high) = values[self.name], self.ends(values)
        slack = 1e-12 * (np.minimum(high - low, 1000) + np.abs(value))
        return (value - low <= slack) | (high - value <= slack)

    def allows(self, values: Mapping[str, Any]) -> Any:
        """Say where the decision, as given in `values`, is within its range and on its steps."""
        value, (low, high) = values[self.name], self.ends(values)
        is_inside = (low <= value) & (value <= high)
        return is_inside & ((value - low) % self.step == 0) if self.step else is_inside


class Inequality(NamedTuple):
    """A constraint: `smaller` must not exceed `larger`, nor equal it if `is_strict`.

    `text` is the constraint as the user wrote it, for messages.
    """

    text: str
    smaller: Formula
    larger: Formula
    is_strict: bool

    @property
    def names(self) -> list[str]:
        """The names of the parameters, decisions and results that its two sides read."""
        return [*self.smaller.names, *self.larger.names]

    def excess(self, values: Mapping[str, Any]) -> Array:
        """Measure by how much it is broken: 0 where it holds, and infinity where a side is NaN."""
        smaller, larger = self.smaller.raw(values), self.larger.raw(values)
        holds = smaller < larger if self.is_strict else smaller <= larger
        over = np.maximum(smaller - larger, 1e-40)
        return np.where(holds, 0, np.where(np.isnan(over), np.inf, over))


def read_decisions(over: Any, parameters: Collection[str]) -> list[Decision]:
    """Read the decisions from a decorator's `over`, in their order.

    Args:
        over: For each decision's name, a `range` or a pair of ends.
        parameters: The names that a formula for an end may use, besides earlier decisions.

    Raises:
        UnreadableError: If an entry is neither, or an end is faulty, or the ends are reversed.
    """
    decisions: list[Decision] = []
    for name, given in over.items():
        earlier = [each.name for each in decisions]
        if isinstance(given, range) and len(given):
            low, high = (_number(end) for end in sorted((given[0], given[-1])))
            decisions.append(Decision(name, low, high, abs(given.step)))
            continue
        if not isinstance(given, tuple | list) or len(given) != 2:
            raise UnreadableError(
                f"over[{name!r}] is {given!r}. Give two ends, as in (0, 100), or whole numbers, "
                "as in range(1, 13)."
            )
        low, high = (_end(name, end, [*parameters, *earlier]) for end in given)
        names = {*low.names, *high.names}
        if not names and low.raw({}) > high.raw({}):
            raise UnreadableError(f"over[{name!r}] is {given!r}. Put the lower end first.")
        decisions.append(Decision(name, low, high, is_dependent=not names.isdisjoint(earlier)))
    return decisions


def read_constraints(subject_to: Any) -> list[Inequality]:
    """Read the constraints from a decorator's `subject_to`, which is one text or several.

    A chain such as a <= b <= c gives two constraints.

    Raises:
        UnreadableError: If one is not an inequality, or a side is not a formula.
    """
    limits = []
    for text in [subject_to] if isinstance(subject_to, str) else subject_to:
        parts = _RELATION.split(text) if isinstance(text, str) else []
        relations = parts[1::2]
        if not relations or {*relations} & {"=", "==", "!="}:
            raise UnreadableError(
                f"the limit {text!r} is no inequality. Write it as in 'emitted <= cap'. For an "
                "equation, work one decision out from the others, as with twowh.root."
            )
        sides = pairwise(_parsed(side, f"the limit {text!r}") for side in parts[::2])
        for relation, (left, right) in zip(relations, sides, strict=True):
            smaller, larger = (left, right) if relation[0] in "<≤" else (right, left)
            limits.append(Inequality(text, smaller, larger, is_strict=relation in "<>"))
    return limits


def check_names(what: str, names: Collection[str], known: Collection[str]) -> None:
    """Raise UnreadableError if one of `names` is not `known`. `what` says who uses them."""
    for name in names:
        if name not in known:
            raise UnreadableError(f"{what} cannot use {name!r}. {did_you_mean(name, known)}")


def _end(name: str, end: Any, known: Collection[str]) -> Formula:
    """Read one end of the decision `name`: a finite number, or a formula of the known names."""
    if isinstance(end, str):
        formula = _parsed(end, f"an end of {name}")
        check_names(f"an end of {name}", formula.names, known)
        return formula
    if not isinstance(end, Real) or not math.isfinite(end):
        raise UnreadableError(
            f"an end of {name} is {end!r}. Give a finite number, which may be far too large, or a "
            "formula in quotation marks."
        )
    return _number(end)


def _number(value: Any) -> Formula:
    return Formula(str(value), (float(value),))


def _parsed(text: str, what: str) -> Formula:
    try:
        return parse(text)
    except UnreadableError as error:
        raise UnreadableError(f"in {what}: {error}") from None


UNDEFINED = (ArithmeticError, ValueError)
"""What a function raises at a point where it has no value. That point is not allowed."""
AGREEMENT = 1e-9
"""The relative tolerance within which a call on arrays must agree with single calls."""


class NotOnArraysError(Exception):
    """The function fails on arrays, or gives them other results. The message says which."""


class Failure(NamedTuple):
    """An error that the user's function raised, and the arguments of that call."""

    error: BaseException
    arguments: Mapping[str, float]


@dataclass(frozen=True)
class Caller:
    """Calls a user's function at many points, and turns its faults into messages."""

    declaration: Declaration
    code: Code
    whole: Collection[str]
    """The arguments that single calls pass as an int where their value is whole."""
    forgives: bool = False
    """Whether every error only means that the point has no value, as that of range(2.999) does."""

    @contextmanager
    def running(self) -> Iterator[None]:
        """Make the model's modules importable and silence warnings, within a `with` block.

        A search tries absurd points, whose warnings mean nothing.
        """
        with self.code.importable(), np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield

    def singly(self, points: Scenarios) -> Iterator[Mapping[str, Any] | Failure]:
        """Call the function once for each point, with plain Python numbers.

        Yields:
            The results by name, or a Failure if the function has no value at that point.

        Raises:
            InputError: If the function returns no objective, or raises an error that does not just
                mean that it has no value.
        """
        columns = [
            [int(v) if v.is_integer() else v for v in column.tolist()]
            if name in self.whole
            else column.tolist()
            for name, column in points.items()
        ]
        for values in zip(*columns, strict=True):
            arguments = dict(zip(points, values, strict=True))
            try:
                returned = self.declaration.function(**arguments)
            except (Exception, SystemExit) as error:
                # A negative number to a fractional power is complex, and fails where next used.
                if not (self.forgives or isinstance(error, UNDEFINED) or "complex" in str(error)):
                    raise self.report(Failure(error, arguments)) from None
                yield Failure(error, arguments)
            else:
                yield self._mapping(returned)

    def one_by_one(self, points: Scenarios, numbers: Collection[str]) -> Scenarios:
        """Call the function once for each point, and collect the results named in `numbers`.

        Returns:
            A column of floats for each name, with NaN where the call gave no value.

        Raises:
            InputError: If the function is faulty, or one of those results is not a number.
        """
        rows = [row if isinstance(row, Mapping) else {} for row in self.singly(points)]
        return {
            name: np.array([self.number(name, row.get(name)) for row in rows]) for name in numbers
        }

    def on_arrays(self, points: Scenarios) -> Columns:
        """Call the function once on whole columns, and return a column for each result.

        Raises:
            NotOnArraysError: If that fails in any way.
        """
        try:
            # Copies, since a function may well say M /= 365.
            returned = self.declaration.function(**{n: each.copy() for n, each in points.items()})
            results = self._mapping(returned).items()
            return {name: np.broadcast_to(value, row_count(points)) for name, value in results}
        except Exception as error:
            raise NotOnArraysError(f"it cannot take arrays at {self._place(error)}") from None

    def check_arrays(self, points: Scenarios, results: Columns) -> None:
        """Check the `results` of a call on arrays against single calls at the same points.

        Raises:
            NotOnArraysError: If they differ by more than rounding. A point at which the single call
                has no value is skipped.
        """
        objective = self.declaration.objective
        for at, row in enumerate(self.singly(points)):
            if isinstance(row, Failure):
                continue
            for name, value in row.items():
                if name not in results or not _agrees(results[name][at], value, row[objective]):
                    raise NotOnArraysError(
                        f"on arrays it gives another {name} than in single calls, as it would if "
                        "np.max, np.sum or np.any mixed the scenarios up"
                    )

    def number(self, name: str, value: Any) -> float:
        """Convert a value of the result `name` to a float. None and complex numbers give NaN.

        Raises:
            InputError: If it is anything else that is not a single number or boolean.
        """
        if value is None or isinstance(value, complex):
            return np.nan
        if isinstance(value, Real | np.bool_) or (
            isinstance(value, np.ndarray) and value.size == 1
        ):
            return float(np.real(value).item() if isinstance(value, np.ndarray) else value)
        raise InputError(
            f"{self.declaration.place}: the result {name!r} is {value!r:.60}. Each result must be "
            "always a number, always a boolean or always text."
        )

    def _mapping(self, returned: Any) -> Mapping[str, Any]:
        """Return the results by name. A function that returns no mapping gives its objective."""
        objective = self.declaration.objective
        if not isinstance(returned, Mapping):
            return {objective: returned}
        if objective not in returned:
            raise InputError(
                f"{self.declaration.place}: the function returns no {objective!r}. "
                f"{did_you_mean(objective, map(str, returned))}"
            )
        return returned

    def _place(self, error: BaseException) -> str:
        """Name the last line of the user's own code that an error passed through."""
        files = {self.declaration.file, *map(str, self.code.files)}
        frames = [
            each for each in traceback.extract_tb(error.__traceback__) if each.filename in files
        ]
        if not frames:
            return self.declaration.place
        return f"{as_shown(frames[-1].filename)}, line {frames[-1].lineno}"

    def report(self, failure: Failure) -> InputError:
        """Build the error for a failed call, with the user's file and line and the arguments."""
        error, arguments = failure
        values = ", ".join(f"{name}={value:.10g}" for name, value in arguments.items())
        cure = "No point that was tried works. " if isinstance(error, UNDEFINED) else ""
        return InputError(
            f"{self._place(error)}: {type(error).__name__}: {error}. This was at {values}. "
            f"{cure}Mend the function, or change the scenario."
        )


def _agrees(of_array: Any, single: Any, objective: Any) -> bool:
    """Say whether two results are the same but for rounding.

    The tolerance grows with the objective, since a result may be a small difference of large terms.
    """
    if isinstance(single, str) or isinstance(of_array, str):
        return bool(of_array == single)
    if single is None or isinstance(single, complex):
        return bool(of_array is None or of_array != of_array)
    scale = abs(float(objective)) if isinstance(objective, Real) and math.isfinite(objective) else 0
    return bool(
        np.isclose(of_array, single, AGREEMENT, 1e-12 * scale + 1e-14, equal_nan=True).all()
    )


@dataclass(frozen=True)
class SearchProblem:
    """The optimisation problem of a user's model.

    Attributes:
        caller: Calls the user's function.
        decisions: What may be chosen, in the order of `over`.
        limits: The constraints.
        on_arrays: Whether the function is called on whole columns, and not point by point.
    """

    caller: Caller
    decisions: list[Decision]
    limits: list[Inequality]
    on_arrays: bool = False

    def best_decisions(self, scenarios: Scenarios) -> Scenarios:
        """Search for each scenario's best decisions.

        Returns:
            A column for each decision, with NaN where no allowed point was found.

        Raises:
            InputError: If an end of a decision is infinite, or the function is faulty.
            NotOnArraysError: If `on_arrays` is set and the function fails on arrays.
        """
        is_whole = np.array([decision.step > 0 for decision in self.decisions])
        point = least_cost(partial(self._cost, scenarios), *self._box(scenarios), is_whole)
        return self._decisions_at(scenarios, point)

    def some_points(self, scenarios: Scenarios, count: int) -> Scenarios:
        """Repeat each scenario `count` times, with random decisions from their ranges.

        The draws are seeded, and lean to the lower ends so as to cover values of all sizes. They
        ignore the constraints.
        """
        low, high = (end.repeat(count, axis=1) for end in self._box(scenarios))
        random = np.random.default_rng(0)
        places = random.random((len(low), count)) ** random.choice([1, 2, 6], count)
        values = {name: column.repeat(count) for name, column in scenarios.items()}
        point = low + (high - low) * np.tile(places, row_count(scenarios))
        return values | self._decisions_at(values, point)

    def report_if_undefined(self, scenarios: Scenarios) -> None:
        """Raise InputError if, in some scenario, the function fails at every sample point.

        This tells a broken function from a scenario that is only infeasible.
        """
        for row in range(row_count(scenarios)):
            points = self.some_points(take(scenarios, slice(row, row + 1)), 50)
            is_inside = np.all([each.allows(points) for each in self.decisions], axis=0)
            failure = None
            for failure in self.caller.singly(take(points, np.flatnonzero(is_inside))):
                if not isinstance(failure, Failure):
                    break
            if isinstance(failure, Failure):
                raise self.caller.report(failure)

    def numbers(self, points: Scenarios) -> Scenarios:
        """Return the points with the objective added, and the results that constraints read."""
        read = [name for limit in self.limits for name in limit.names if name not in points]
        names = dict.fromkeys([self.caller.declaration.objective, *read])
        if not self.on_arrays:
            return points | self.caller.one_by_one(points, names)
        results = self.caller.on_arrays(points)
        return points | {name: results[name].astype(float, copy=False) for name in names}

    def cost_of(self, values: Mapping[str, Array]) -> Array:
        """Turn the objective into the cost that the search minimises.

        Args:
            values: The points, with the objective and every result that a constraint reads.

        Returns:
            The objective, negated if it is to be maximised. The cost is infinite where the
            objective is NaN or as large as BARRED. Where a constraint is broken, it is instead
            above BARRED and grows with the excess, which leads the search to allowed points.
        """
        declaration = self.caller.declaration
        cost = (
            -values[declaration.objective]
            if declaration.maximizes
            else values[declaration.objective]
        )
        cost = np.where(np.abs(cost) < BARRED, cost, np.inf)
        if self.limits:
            excess = sum(limit.excess(values) for limit in self.limits)
            cost = np.where(excess > 0, 1e50 * BARRED * excess, cost)
        return cost

    def _box(self, scenarios: Scenarios) -> tuple[Array, Array]:
        """Work out the lower and upper ends of the coordinates, of shape (decisions, scenarios)."""
        count = row_count(scenarios)
        ends = np.array(
            [[np.broadcast_to(e, count) for e in d.box(scenarios)] for d in self.decisions]
        )
        for decision, is_endless in zip(
            self.decisions, np.isinf(ends).any(axis=(1, 2)), strict=True
        ):
            if is_endless:
                raise InputError(
                    f"{self.caller.declaration.place}: an end of {decision.name} is infinite in "
                    "some scenario. Keep it finite, as with min(…, 1e9)."
                )
        return ends[:, 0], ends[:, 1]

    def _decisions_at(self, scenarios: Scenarios, point: Array) -> Scenarios:
        """Turn coordinates, with a row for each decision, into a column of values for each."""
        chosen: Scenarios = {}
        for decision, coordinate in zip(self.decisions, point, strict=True):
            chosen[decision.name] = decision.at(coordinate, scenarios | chosen)
        return chosen

    def _cost(self, scenarios: Scenarios, rows: Index, points: Array) -> Array:
        """Act as the search's Cost. The function gets flat arrays that fit the CPU's cache."""
        costs, given = np.empty(points.shape[1:]), take(scenarios, rows)
        for tries in chunks(len(costs), max(CHUNK // len(rows), 1)) if len(rows) else ():
            count = len(costs[tries])
            values = {name: column[None].repeat(count, 0).ravel() for name, column in given.items()}
            values |= self._decisions_at(values, points[:, tries].reshape(len(points), -1))
            cost = self.cost_of(self.numbers(values))
            for decision in self.decisions:
                if decision.is_dependent:
                    cost[np.isnan(values[decision.name])] = np.inf
            costs[tries] = cost.reshape(count, -1)
        return costs


FOUND, ON_BOUND, INFEASIBLE, FEASIBLE = range(4)
"""The codes of the status column."""
ROWS_CHECKED = 32
"""Of each batch that is run on arrays, this many rows are checked by single calls."""


def rows_to_check(count: int) -> Index:
    """Choose up to ROWS_CHECKED evenly spread row numbers, out of `count` rows."""
    return np.unique(np.linspace(0, count - 1, ROWS_CHECKED).astype(int))


def results_at(table: QuantityTable, problem: SearchProblem, points: Scenarios) -> Results:
    """Evaluate the function at given points, as columns of results.

    Args:
        table: The model's parameters and results.
        problem: The function, with its decisions and constraints.
        points: A column for each parameter and each decision.

    Returns:
        A column for each output. The status is FEASIBLE, or else INFEASIBLE with all other results
        missing, where a decision is out of range, a constraint is broken or there is no objective.

    Raises:
        InputError: If the function is faulty, or its results change their names or types.
        NotOnArraysError: If it is called on arrays, and fails or disagrees with single calls.
    """
    caller, count = problem.caller, row_count(points)
    is_inside = np.all([decision.allows(points) for decision in problem.decisions], axis=0)
    rows = np.flatnonzero(is_inside)
    inside, results = take(points, rows), table.missing_results(count)
    if problem.on_arrays and len(rows):
        returned = caller.on_arrays(inside)
        some = rows_to_check(len(rows))
        caller.check_arrays(take(inside, some), take(returned, some))
    else:
        each = [row if isinstance(row, Mapping) else {} for row in caller.singly(inside)]
        names = dict.fromkeys(name for row in each for name in row)
        returned = {name: _objects([row.get(name) for row in each]) for name in names}
    for name, column in (returned | inside).items():
        if name not in table.quantities:
            raise InputError(
                f"{caller.declaration.place}: only some calls return {name!r}. Return the "
                "same names from every branch, with None where there is no value."
            )
        if name in table.outputs:
            results[name][rows] = _stored(table, caller, name, column)

    is_barred = ~(problem.cost_of(points | results) < BARRED)
    for name, missing in table.missing_results(1).items():
        results[name][is_barred] = missing[0]
    results[STATUS][:] = np.where(is_barred, INFEASIBLE, FEASIBLE)
    return results


def _stored(table: QuantityTable, caller: Caller, name: str, column: Any) -> Any:
    """Convert a returned column to text, numbers, or codes in which -1 is a missing boolean."""
    if table.outputs[name].is_text:
        return _objects([None if cell is None else str(cell) for cell in column])
    if column.dtype.kind not in "fiub":
        column = np.array([caller.number(name, cell) for cell in column], float)
    if name not in table.coded:
        return column
    if not np.isin(column[column == column], (0, 1)).all():
        raise InputError(
            f"{caller.declaration.place}: the result {name!r} is a boolean in "
            "some calls and a number in others. Make it one of the two."
        )
    return np.where(column == column, column, -1)


def _objects(cells: list[Any]) -> Any:
    """Make a one-dimensional array of objects, even if the cells are sequences."""
    return np.fromiter(cells, object, len(cells))
