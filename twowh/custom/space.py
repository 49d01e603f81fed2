"""The points that a model may choose from: its decisions' ranges, and its limits."""

import math
import re
from collections.abc import Collection, Mapping
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import UnreadableError, did_you_mean
from twowh.models.columns import Array
from twowh.reading.formulas import Formula, parse

MOST_DECISIONS = 6
_RELATION = re.compile("(<=|>=|==|!=|[<>=≤≥])")


class Decision(NamedTuple):
    """One decision, and the coordinate by which the search knows it.

    That is its own value; or for a range of whole numbers their count of steps; or, if its ends
    depend on earlier decisions, the fraction of the way from one end to the other.
    """

    name: str
    low: Formula
    high: Formula
    step: int = 0
    """The distance between its whole numbers, or 0 for an interval."""
    is_dependent: bool = False

    def ends(self, values: Mapping[str, Any]) -> tuple[Array, Array]:
        """Its least and its greatest value, given the parameters and the earlier decisions."""
        return self.low.raw(values), self.high.raw(values)

    def box(self, parameters: Mapping[str, Any]) -> tuple[Any, Any]:
        """The ends of its coordinate."""
        if self.is_dependent:
            return 0.0, 1.0
        low, high = self.ends(parameters)
        return (low // self.step, high // self.step) if self.step else (low, high)

    def at(self, coordinate: Array, values: Mapping[str, Any]) -> Array:
        """Its value at this coordinate. That is NaN where its ends leave it no value."""
        if self.step:
            return np.asarray(np.round(coordinate) * self.step + self.low.raw({}) % self.step)
        if not self.is_dependent:
            return coordinate
        low, high = self.ends(values)
        between = np.clip((1 - coordinate) * low + coordinate * high, low, high)
        return np.where(low <= high, between, np.nan)

    def is_at_an_end(self, values: Mapping[str, Any]) -> Any:
        """Where its value is an end, or all but one: the function may have no value just there."""
        value, (low, high) = values[self.name], self.ends(values)
        slack = 1e-12 * (np.minimum(high - low, 1000) + np.abs(value))
        return (value - low <= slack) | (high - value <= slack)

    def allows(self, values: Mapping[str, Any]) -> Any:
        """Where its own value among these is one that it may have."""
        value, (low, high) = values[self.name], self.ends(values)
        is_inside = (low <= value) & (value <= high)
        return is_inside & ((value - low) % self.step == 0) if self.step else is_inside


class Limit(NamedTuple):
    """That one formula must not exceed another."""

    text: str
    smaller: Formula
    larger: Formula
    is_strict: bool

    @property
    def names(self) -> list[str]:
        """The names that it reads."""
        return [*self.smaller.names, *self.larger.names]

    def excess(self, values: Mapping[str, Any]) -> Array:
        """By how much it is broken: 0 where it holds, and infinite where a side is NaN."""
        smaller, larger = self.smaller.raw(values), self.larger.raw(values)
        holds = smaller < larger if self.is_strict else smaller <= larger
        over = np.maximum(smaller - larger, 1e-40)
        return np.where(holds, 0, np.where(np.isnan(over), np.inf, over))


def read_decisions(over: Any, parameters: Collection[str]) -> list[Decision]:
    """The decisions that `over` describes. This raises UnreadableError for a faulty one."""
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


def read_limits(subject_to: Any) -> list[Limit]:
    """The limits that `subject_to` describes. A chain such as a <= b <= c is two of them."""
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
            limits.append(Limit(text, smaller, larger, is_strict=relation in "<>"))
    return limits


def check_names(what: str, names: Collection[str], known: Collection[str]) -> None:
    """Raise UnreadableError if a name is not among the known ones."""
    for name in names:
        if name not in known:
            raise UnreadableError(f"{what} cannot use {name!r}. {did_you_mean(name, known)}")


def _end(name: str, end: Any, known: Collection[str]) -> Formula:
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
