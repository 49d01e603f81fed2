"""A study's `options`: named alternatives, each with its own changes to the inputs.

`Options` is the part of a design that repeats every scenario once for each option. Its axis holds
only the option's number, and `as_formulas` turns the changes into formulas that select by that
number. `groups_by` serves the other kind of alternative: rows of a file that are offers for the
same thing.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Index
from twowh.models.quantities import GIVEN, QuantityTable
from twowh.reading.formulas import Formula, Operation, Step
from twowh.study.axes import Axis, Part
from twowh.study.recipe import Definition, reached

OPTION, OPTION_NUMBER = "option", "option number"
"""The results' column of option names, and the name by which formulas read an option's number."""
HIDDEN = "hidden: "
"""The prefix of a name that only generated formulas read. It gets no column in the results."""
MOST_WITH_CHOICES = 2_000_000
"""The most rows that a study with alternatives may have."""


def is_hidden(name: str) -> bool:
    """Whether a name on an axis is only for generated formulas, and has no column of results."""
    return name == OPTION_NUMBER or name.startswith(HIDDEN)


def users_names(model: QuantityTable, names: Iterable[str]) -> list[str]:
    """Keep the names that the user made up, dropping parameters, given_* and the option number."""
    return [
        name
        for name in names
        if name not in model.parameters and not name.startswith((GIVEN, OPTION_NUMBER))
    ]


def as_formulas(options: Mapping[str, Mapping[str, Definition]], place: str) -> dict[str, Formula]:
    """Turn the options' changes into one formula for each name that any of them changes.

    The formula selects a change by the option's number. Under an option that leaves the name alone,
    it reads the name itself, which stands for the value before the options.

    Args:
        options: By option, in order, the value or formula for each name that it changes.
        place: Where the options were written, for messages.
    """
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


def names_needed(
    definitions: Mapping[str, Definition], wanted: Iterable[str], option: int
) -> set[str]:
    """Return the wanted names and all that they depend on, under one option alone.

    Args:
        definitions: The value or formula of each name, with those from `as_formulas`.
        wanted: The names to start from.
        option: The option's number, from 0.
    """
    its = {
        name: _under_option(each, option) if isinstance(each, Formula) else each
        for name, each in definitions.items()
    }
    return set(reached(its, wanted))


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
    """Give each row a group number, shared by the rows that agree in all these columns.

    Groups are numbered from 0, in order of first appearance.
    """
    numbers: dict[Any, int] = {}
    rows = zip(*(key.tolist() for key in keys), strict=True)
    return np.array([numbers.setdefault(row, len(numbers)) for row in rows])


@dataclass(frozen=True, eq=False)
class Options(Part):
    """The part of a design that has a row for each option, given the options' names.

    It consists only of alternatives, so `without_alternatives` leaves nothing and returns None.
    """

    options: tuple[str, ...]

    @cached_property
    def given_axes(self) -> tuple[Axis, ...]:
        """One axis, with each option's number, and its name as a carried column."""
        numbers = np.arange(len(self.options), dtype=float)[:, None]
        return (Axis((OPTION_NUMBER,), numbers, {OPTION: np.array(self.options, object)}),)

    def without_alternatives(self) -> None:
        return None
