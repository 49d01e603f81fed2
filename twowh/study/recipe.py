"""A study's formulas, in an order in which they can be worked out."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.inventory.maths.parameters import ALL_PARAMETERS, Parameter
from twowh.reading.formulas import Formula
from twowh.reading.numbers import OwnName

GIVEN = "given_"
"""Before a name: the value that it had until a formula such as M + 10 changed it."""

SPACE = "warehouse: space_per_unit"
"""Worked out like a parameter, under a name that no user would choose."""
WANTED = (*ALL_PARAMETERS, SPACE)

Definition = float | Formula


def parameter_or_own(name: str) -> Parameter:
    return ALL_PARAMETERS.get(name) or ALL_PARAMETERS.get(name.removeprefix(GIVEN)) or OwnName(name)


def as_written(name: str, value: float) -> str:
    """A value as a study file would give it."""
    choices = parameter_or_own(name).choices
    return choices[int(value)] if choices else f"{value:.12g}"


def in_words(name: str, values: NDArray[Any]) -> NDArray[Any]:
    """A choice's positions as its words. Any other column is left as it is."""
    choices = parameter_or_own(name).choices
    if not choices or values.dtype == object:
        return values
    return np.asarray(np.array(choices, object)[np.nan_to_num(values).astype(int)])


@dataclass(frozen=True)
class Recipe:
    formulas: dict[str, Formula] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    """The user's own names that have one value."""

    @classmethod
    def of(cls, definitions: Mapping[str, Definition]) -> "Recipe":
        """As much as the parameters need. Raises graphlib's CycleError."""
        needed = reached(definitions, WANTED)
        formulas = {n: d for n, d in definitions.items() if n in needed and isinstance(d, Formula)}
        order = TopologicalSorter({name: formula.names for name, formula in formulas.items()})
        constants = {
            name: value
            for name, value in definitions.items()
            if name in needed and name not in ALL_PARAMETERS and not isinstance(value, Formula)
        }
        return cls({n: formulas[n] for n in order.static_order() if n in formulas}, constants)

    @property
    def arithmetic(self) -> Any:
        """All that decides the results, and nothing of how it was spelled."""
        steps = {name: formula.steps for name, formula in self.formulas.items()}
        return sorted(steps.items()), sorted(self.constants.items())

    def work_out(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """With every formula that has all it needs."""
        values = {**self.constants, **given}
        for name, formula in self.formulas.items():
            if all(needed in values for needed in formula.names):
                values[name] = formula.evaluate(values)
        return values

    def follow(self, values: Mapping[str, Any], moved: Collection[str]) -> dict[str, Any]:
        """With what depends on the moved names worked out again. They themselves stay as moved."""
        values, changed = dict(values), set(moved)
        for name, formula in self.formulas.items():
            if name not in moved and changed.intersection(formula.names):
                values[name] = formula.evaluate(values)
                changed.add(name)
        return values


def reached(definitions: Mapping[str, Definition], names: Iterable[str]) -> dict[str, None]:
    """These names and all that they depend on, nearest first."""
    found = list(dict.fromkeys(names))
    seen = set(found)
    for name in found:
        if isinstance(formula := definitions.get(name), Formula):
            found += [needed for needed in formula.names if needed not in seen]
            seen.update(formula.names)
    return dict.fromkeys(found)
