"""What is ours to choose: a study's options, and a file's rows that are alternatives."""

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
"""The column of the results, and the name under which formulas see its position."""
HIDDEN = "hidden: "
"""Before a name that only our own formulas read. It is no column of the results."""
MOST_WITH_CHOICES = 2_000_000


def is_hidden(name: str) -> bool:
    """Whether a name on an axis is only for formulas."""
    return name == OPTION_NUMBER or name.startswith(HIDDEN)


def users_names(model: QuantityTable, names: Iterable[str]) -> list[str]:
    """Those of these names that the user made up: no parameter, and no helper of our formulas."""
    return [
        name
        for name in names
        if name not in model.parameters and not name.startswith((GIVEN, OPTION_NUMBER))
    ]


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


def names_needed(
    definitions: Mapping[str, Definition], wanted: Iterable[str], option: int
) -> set[str]:
    """All that the wanted names are worked out from under the option with this number."""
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
    """Number the rows that agree in these columns, in the order of first appearance."""
    numbers: dict[Any, int] = {}
    rows = zip(*(key.tolist() for key in keys), strict=True)
    return np.array([numbers.setdefault(row, len(numbers)) for row in rows])


@dataclass(frozen=True, eq=False)
class Options(Part):
    """Alternatives that are ours to choose. Formulas pick their changes by the option's number."""

    options: tuple[str, ...]

    @cached_property
    def given_axes(self) -> tuple[Axis, ...]:
        numbers = np.arange(len(self.options), dtype=float)[:, None]
        return (Axis((OPTION_NUMBER,), numbers, {OPTION: np.array(self.options, object)}),)

    def without_alternatives(self) -> None:
        return None
