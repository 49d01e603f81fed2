"""A user's function as a problem for the search: its decisions, its constraints and its calls.

Start at `SearchProblem`, which turns the function into the cost that the search minimises.
`read_decisions` and `read_constraints` read its decisions and constraints from the decorator's
`over` and `subject_to`. `results_at` turns what the function returns into columns of results.

A point is a scenario together with a value for each decision. Points are passed as a column for
each of the function's arguments.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from twowh.custom.calling import AGREEMENT, Caller, Failure
from twowh.custom.lines import BARRED
from twowh.errors import InputError, UnreadableError, did_you_mean
from twowh.models.columns import (
    CHUNK,
    Array,
    Index,
    Mask,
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

    def at_ends(self, values: Mapping[str, Any]) -> tuple[Mask, Mask]:
        """Say where the decision, as given in `values`, is at its lower and at its upper end.

        A value within rounding of an end counts, since the function may have none just there.
        """
        value, (low, high) = values[self.name], self.ends(values)
        slack = 1e-12 * (np.minimum(high - low, 1000) + np.abs(value))
        return value - low <= slack, high - value <= slack

    def is_cut_short(self, values: Mapping[str, Any]) -> Mask:
        """Say where the decision is at an end of its range that may be no real limit.

        The natural ends are a lower one of 0, a count of 1, a share of 1, and one that an earlier
        decision sets, as a cycle does for the time at which its stock runs out.
        """
        (low, high), (at_low, at_high) = self.ends(values), self.at_ends(values)
        is_natural_low = (low == 0) | ((low == 1) & (self.step == 1))
        is_natural_high = (low == 0) & (high == 1)
        is_set_low, is_set_high = (
            self.is_dependent and bool(end.names) for end in (self.low, self.high)
        )
        is_cut = (at_low & ~(is_natural_low | is_set_low)) | (
            at_high & ~(is_natural_high | is_set_high)
        )
        return np.asarray(is_cut & (low < high))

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


@dataclass(frozen=True)
class SearchProblem:
    """The optimisation problem of a user's model.

    Attributes:
        caller: Calls the user's function.
        decisions: What may be chosen, in the order of `over`.
        limits: The constraints.
        on_arrays: Whether the function is called on whole columns, and not point by point.
        held: The decisions that are not chosen, and that the scenarios have columns for.
    """

    caller: Caller
    decisions: list[Decision]
    limits: list[Inequality]
    on_arrays: bool = False
    held: tuple[Decision, ...] = ()

    @property
    def is_whole(self) -> Mask:
        """Which of the decisions are whole numbers."""
        return np.array([decision.step > 0 for decision in self.decisions], bool)

    def holding(self, names: Collection[str]) -> "SearchProblem":
        """Return the problem in which these decisions are given, and only the others chosen."""
        held = tuple(each for each in self.decisions if each.name in names)
        free = [each for each in self.decisions if each.name not in names]
        # A held decision's range still counts, and may limit earlier decisions, as t1 <= T does T.
        limits = list(self.limits)
        for each in (each for each in held if each.is_dependent):
            own = Formula(each.name, (each.name,))
            text = f"{each.low.text} <= {each.name} <= {each.high.text}"
            limits += [
                Inequality(text, each.low, own, False),
                Inequality(text, own, each.high, False),
            ]
        return replace(self, decisions=free, limits=limits, held=held)

    def forgiving(self) -> "SearchProblem":
        """Return the problem in which any error only means that the point has no value."""
        return replace(self, caller=replace(self.caller, forgives=True))

    def allows(self, points: Scenarios) -> Mask:
        """Say which points have every decision within its range and on its steps."""
        each_allows = [each.allows(points) for each in (*self.decisions, *self.held)]
        return np.asarray(np.all(each_allows, axis=0))

    def check_repeatable(self, points: Scenarios) -> None:
        """Raise InputError if the function gives other numbers when it is called again."""
        singly = replace(self, on_arrays=False)
        first, again = singly.numbers(points), singly.numbers(points)
        for name in first.keys() - points.keys():
            if not np.allclose(first[name], again[name], AGREEMENT, 0, equal_nan=True):
                raise InputError(
                    f"{self.caller.declaration.place}: the function gives another {name} each time "
                    "it is called with the same arguments, so it has no optimum. If it draws "
                    "random numbers, seed them inside the function, so that every call gets the "
                    "same ones: rng = np.random.default_rng(0), and then rng.normal(…)."
                )

    def some_points(self, scenarios: Scenarios, count: int) -> Scenarios:
        """Repeat each scenario `count` times, with random decisions from their ranges.

        The draws are seeded, and lean to the lower ends so as to cover values of all sizes. They
        ignore the constraints.
        """
        low, high = (end.repeat(count, axis=1) for end in self.box(scenarios))
        random = np.random.default_rng(0)
        places = random.random((len(low), count)) ** random.choice([1, 2, 6], count)
        values = {name: column.repeat(count) for name, column in scenarios.items()}
        point = low + (high - low) * np.tile(places, row_count(scenarios))
        return values | self.decisions_at(values, point)

    def report_if_undefined(self, scenarios: Scenarios) -> None:
        """Raise InputError if, in some scenario, the function fails at every sample point.

        This tells a broken function from a scenario that is only infeasible.
        """
        for row in range(row_count(scenarios)):
            points = self.some_points(take(scenarios, slice(row, row + 1)), 50)
            is_inside = self.allows(points)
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

    def box(self, scenarios: Scenarios) -> tuple[Array, Array]:
        """Work out the lower and upper ends of the coordinates, of shape (decisions, scenarios)."""
        count = row_count(scenarios)
        ends = np.array(
            [[np.broadcast_to(e, count) for e in d.box(scenarios)] for d in self.decisions]
        )
        ends = ends.reshape(len(self.decisions), 2, count)  # even if every decision is held
        for decision, is_endless in zip(
            self.decisions, np.isinf(ends).any(axis=(1, 2)), strict=True
        ):
            if is_endless:
                raise InputError(
                    f"{self.caller.declaration.place}: an end of {decision.name} is infinite in "
                    "some scenario. Keep it finite, as with min(…, 1e9)."
                )
        return ends[:, 0], ends[:, 1]

    def decisions_at(self, scenarios: Scenarios, point: Array) -> Scenarios:
        """Turn coordinates, with a row for each decision, into a column of values for each."""
        chosen: Scenarios = {}
        for decision, coordinate in zip(self.decisions, point, strict=True):
            chosen[decision.name] = decision.at(coordinate, scenarios | chosen)
        return chosen

    def cost(self, scenarios: Scenarios, rows: Index, points: Array) -> Array:
        """Act as the search's Cost. The function gets flat arrays that fit the CPU's cache."""
        costs, given = np.empty(points.shape[1:]), take(scenarios, rows)
        for tries in chunks(len(costs), max(CHUNK // len(rows), 1)) if len(rows) else ():
            count = len(costs[tries])
            values = {name: column[None].repeat(count, 0).ravel() for name, column in given.items()}
            values |= self.decisions_at(values, points[:, tries].reshape(len(points), -1))
            cost = self.cost_of(self.numbers(values))
            for decision in self.decisions:
                if decision.is_dependent:
                    cost[np.isnan(values[decision.name])] = np.inf
            costs[tries] = cost.reshape(count, -1)
        return costs


FOUND, ON_BOUND, INFEASIBLE, FEASIBLE, UNBOUNDED, NOISY = range(6)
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
    rows = np.flatnonzero(problem.allows(points))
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
