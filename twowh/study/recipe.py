"""A study's formulas, in an order in which they can be worked out."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Any

from twowh.reading.formulas import Formula

Definition = float | Formula


@dataclass(frozen=True)
class Recipe:
    """Formulas by name, each after those that it reads."""

    formulas: dict[str, Formula] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    """The user's own names that have one value."""

    @classmethod
    def of(
        cls,
        definitions: Mapping[str, Definition],
        wanted: Collection[str],
        parameters: Collection[str],
    ) -> "Recipe":
        """The recipe for as much as the `wanted` names need. It raises graphlib's CycleError."""
        needed = reached(definitions, wanted)
        formulas = {n: d for n, d in definitions.items() if n in needed and isinstance(d, Formula)}
        order = TopologicalSorter({name: formula.names for name, formula in formulas.items()})
        constants = {
            name: value
            for name, value in definitions.items()
            if name in needed and name not in parameters and not isinstance(value, Formula)
        }
        return cls({n: formulas[n] for n in order.static_order() if n in formulas}, constants)

    @property
    def arithmetic(self) -> Any:
        """All that decides the results, and nothing of how it was spelled."""
        steps = {name: formula.steps for name, formula in self.formulas.items()}
        return sorted(steps.items()), sorted(self.constants.items())

    def work_out(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The given values, with those of every formula that has all it needs."""
        values = {**self.constants, **given}
        for name, formula in self.formulas.items():
            if all(needed in values for needed in formula.names):
                values[name] = formula.evaluate(values)
        return values

    def follow(self, values: Mapping[str, Any], moved: Collection[str]) -> dict[str, Any]:
        """The values, with all that depends on the moved names worked out again.

        The moved names themselves stay as they were moved.
        """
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
