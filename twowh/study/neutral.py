"""Which value of a name leaves a study's formulas as they would be without it.

That is 0 for `growth` in D * (1 + growth), and 1 for `factor` in D * factor. The formulas are
followed step by step with the name at that value, and it must drop out of every parameter.
"""

from collections.abc import Collection
from typing import NamedTuple

from twowh.reading.formulas import Formula, Operation
from twowh.study.recipe import Recipe

_IDENTITIES = {"+": 0, "-": 0, "*": 1, "/": 1, "^": 1}
"""For each operator, the right operand that leaves the left one as it is."""


class _Part(NamedTuple):
    value: float | None
    """None if it depends on a name whose value is not known."""
    is_changed: bool
    """Whether the name in question still has a say in it."""


def changes_nothing(recipe: Recipe, parameters: Collection[str], name: str, value: float) -> bool:
    """Whether every parameter is, with the name at this value, what it would be without it."""
    known = {name: _Part(value, is_changed=True)}
    for computed, formula in recipe.formulas.items():
        stack: list[_Part] = []
        for step in formula.steps:
            if isinstance(step, Operation):
                stack.append(_result(step, [stack.pop() for _ in range(step.operands)][::-1]))
            elif isinstance(step, str):
                stack.append(known.get(step, _Part(None, is_changed=False)))
            else:
                stack.append(_Part(step, is_changed=False))
        known[computed] = stack[0]
    return not any(part.is_changed for each, part in known.items() if each in parameters)


def _result(operation: Operation, operands: list[_Part]) -> _Part:
    first, last = operands[0], operands[-1]
    if operation.symbol in _IDENTITIES:
        identity = _Part(_IDENTITIES[operation.symbol], is_changed=True)
        if last == identity:
            return first
        if first == identity and operation.symbol in "+*":
            return last
    is_changed = any(part.is_changed for part in operands)
    values = [part.value for part in operands if part.value is not None]
    if len(values) == len(operands):
        return _Part(float(Formula("", (*values, operation)).evaluate({})), is_changed)
    is_zero = (operation.symbol == "*" and 0 in values) or (
        operation.symbol == "/" and first.value == 0
    )
    return _Part(0 if is_zero else None, is_changed)
