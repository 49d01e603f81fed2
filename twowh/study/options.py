"""What is ours to choose: a study's options, and a file's rows that are alternatives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.inventory.maths.parameters import Index
from twowh.reading.formulas import Formula, Operation, Step
from twowh.study.axes import Axis
from twowh.study.recipe import WANTED, Definition, reached

OPTION, OPTION_NUMBER = "option", "option number"
"""The column of the results, and the name under which formulas see its position."""
MOST_WITH_CHOICES = 2_000_000


def option_axis(labels: list[str]) -> Axis:
    numbers = np.arange(len(labels), dtype=float)[:, None]
    return Axis((OPTION_NUMBER,), numbers, {OPTION: np.array(labels, object)})


def as_formulas(options: Mapping[str, Mapping[str, Definition]], place: str) -> dict[str, Formula]:
    """For each name that any option changes, one formula that picks by the option's number."""
    formulas = {}
    for name in dict.fromkeys(name for changes in options.values() for name in changes):
        is_everywhere = all(name in changes for changes in options.values())
        steps: tuple[Step, ...] = (math.nan,) if is_everywhere else (name,)
        told = []
        for number, (label, changes) in enumerate(options.items()):
            if (change := changes.get(name)) is not None:
                steps += change.steps if isinstance(change, Formula) else (change,)
                steps += (OPTION_NUMBER, float(number), Operation("if", 4))
                told.append(
                    f"{label!r}: {change.text}" if isinstance(change, Formula) else repr(label)
                )
        formulas[name] = Formula(f"as set by {', '.join(told)}", steps, place)
    return formulas


@dataclass(frozen=True, eq=False)
class Choice:
    options: tuple[str, ...] = ()
    """The last axis of the design that has several rows."""
    groups: Index | None = None
    """For each row of the file, the number of its product, in the order of first appearance."""

    @cached_property
    def firsts(self) -> Index:
        assert self.groups is not None
        return np.unique(self.groups, return_index=True)[1]

    def shared(self, file: Axis) -> Axis:
        """A row for each product, with the columns on which its alternatives agree."""
        if self.groups is None:
            return file
        own = {name: column for name, column in file.own.items() if self.agree(column)}
        names = file.only(
            [n for n in file.names if n != OPTION_NUMBER and self.agree(file.column(n))]
        )
        return Axis(
            names.names, names.rows[self.firsts], {n: c[self.firsts] for n, c in own.items()}
        )

    def agree(self, column: NDArray[Any]) -> bool:
        first = column[self.firsts][self.groups]
        return bool(((column == first) | ((column != column) & (first != first))).all())

    def row_labels(self, file: Axis) -> NDArray[Any]:
        """What tells a product's alternatives apart: the text that differs, else their number."""
        assert self.groups is not None
        texts = [c for c in file.own.values() if c.dtype == object and not self.agree(c)]
        differing = texts[:2]
        for column in texts[2:]:
            told_apart = groups_by(self.groups, *differing)
            if groups_by(told_apart, column).max() > told_apart.max():
                differing.append(column)
        if differing:
            return np.array(
                [" ".join(parts).strip() for parts in zip(*differing, strict=True)], object
            )
        order = np.argsort(self.groups, kind="stable")
        place = np.empty(len(order), int)
        place[order] = np.arange(len(order)) - np.searchsorted(
            self.groups[order], self.groups[order]
        )
        return np.array([f"offer {at + 1}" for at in place.tolist()], object)


def names_needed(definitions: Mapping[str, Definition], option: int) -> set[str]:
    """All that the parameters are worked out from under the option with this number."""
    its = {
        name: _under_option(each, option) if isinstance(each, Formula) else each
        for name, each in definitions.items()
    }
    return set(reached(its, WANTED))


def _under_option(formula: Formula, option: int) -> Formula:
    """A formula without the parts that belong to other options."""
    stack: list[tuple[Step, ...]] = []
    for step in formula.steps:
        if not isinstance(step, Operation):
            stack.append((step,))
            continue
        operands = [stack.pop() for _ in range(step.operands)][::-1]
        if step.symbol == "if":
            otherwise, chosen, _, (wanted,) = operands
            stack.append(chosen if wanted == option else otherwise)
        else:
            stack.append((*chain(*operands), step))
    return replace(formula, steps=stack[0])


def groups_by(*keys: NDArray[Any]) -> Index:
    numbers: dict[Any, int] = {}
    rows = zip(*(key.tolist() for key in keys), strict=True)
    return np.array([numbers.setdefault(row, len(numbers)) for row in rows])
