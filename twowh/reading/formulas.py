"""Parsing and evaluating formulas such as `22% * c`, which are never run as Python code.

`parse` turns a text into a `Formula`: a list of steps in postfix order, which `Formula.evaluate`
works through on NumPy arrays. A formula may have numbers, percentages, names, brackets, the
operators + - * / ^, and the functions in FUNCTIONS.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import UnreadableError
from twowh.models.columns import Array

MOST_CHARACTERS = 2000
MOST_DEPTH = 20

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "minus": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
}
FUNCTIONS = ("min", "max", "exp", "log", "sqrt")
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"[$€£]?(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?)(?P<percent>\s*%)?"
    rf"|(?P<name>{NAME.pattern})|\S"
)
_SIGNS = str.maketrans({"×": "*", "·": "*", "÷": "/", "−": "-"})


class Percentage(float):
    """A number that was written with %. Its value is the fraction: 22% is 0.22."""


class Operation(NamedTuple):
    """An operator or a function, and the number of operands that it takes off the stack."""

    symbol: str
    operands: int


Step = float | str | Operation
"""One step of a formula: a number or a name to push on the stack, or an operation to apply."""


@dataclass(frozen=True)
class Formula:
    """A parsed formula.

    Attributes:
        text: The formula as it was written, for messages.
        steps: Its steps in postfix order, with the operands before their operation.
        place: Where it was written, such as a file and line, for messages.
    """

    text: str
    steps: tuple[Step, ...]
    place: str = ""

    @property
    def names(self) -> list[str]:
        """The names that the formula reads, each once, in order of appearance."""
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def substituted(self, parts: Mapping[str, tuple[Step, ...]]) -> "Formula":
        """Return a copy in which each name in `parts` is replaced by its steps. `text` is kept."""
        each = (parts.get(s, (s,)) if isinstance(s, str) else (s,) for s in self.steps)
        return replace(self, steps=tuple(step for part in each for step in part))

    def raw(self, values: Mapping[str, Any]) -> Array:
        """Evaluate the formula by plain NumPy arithmetic, at these values of its names.

        Unlike `evaluate`, this does not round, lets a division by 0 give infinity, and does not
        know the 'if' step of a study's options.
        """
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Operation):
                stack[-step.operands :] = [_OPERATIONS[step.symbol](*stack[-step.operands :])]
            else:
                stack.append(values[step] if isinstance(step, str) else step)
        return np.asarray(stack[0], float)

    def evaluate(self, values: Mapping[str, Any]) -> Array:
        """Evaluate the formula, given a number or an array for each name. Arrays broadcast.

        The result is NaN wherever a step turns finite operands into no finite value, as a division
        by 0 does. A result within rounding error of a short decimal becomes that decimal, so that a
        computed value and a typed one are the same scenario.

        >>> parse("22% * c").evaluate({"c": np.array([40.0, 45.0])}).tolist()
        [8.8, 9.9]
        """
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if not isinstance(step, Operation):
                    stack.append(np.asarray(values[step] if isinstance(step, str) else step, float))
                    continue
                operands = [stack.pop() for _ in range(step.operands)][::-1]
                if step.symbol == "if":  # only twowh writes this one, for options
                    otherwise, chosen, number, wanted = operands
                    stack.append(np.where(number == wanted, chosen, otherwise))
                    continue
                result = _OPERATIONS[step.symbol](*operands)
                first, last = operands[0], operands[-1]
                sound = np.isfinite(result) | np.isinf(first) | np.isinf(last)
                stack.append(np.where(sound & ~np.isnan(first) & ~np.isnan(last), result, np.nan))
            return stack[0] + 0.0 if len(self.steps) == 1 else _as_typed(stack[0])


def _as_typed(values: Array) -> Array:
    """Round to 12 significant digits those values that move by at most 4 float spacings."""
    places = np.clip(11 - np.floor(np.log10(np.abs(values))), 0, 22)
    scale = (10.0 ** np.arange(23))[np.nan_to_num(places).astype(int)]
    short = np.round(values * scale) / scale
    return np.where(np.abs(short - values) <= 4 * np.spacing(np.abs(values)), short, values) + 0.0


def parse(text: str, place: str = "") -> Formula:
    """Parse a formula. A leading =, the signs × · ÷ − and **, and E(p) for p are accepted.

    Args:
        text: The formula.
        place: Where it was written, to be kept for later messages.

    Raises:
        UnreadableError: If the text is not a formula, or is too long or too deeply nested.
    """
    if len(text) > MOST_CHARACTERS:
        raise UnreadableError(
            f"this formula is over the limit of {MOST_CHARACTERS:,} characters. Name its parts."
        )
    text = " ".join(text.split()).removeprefix("=").strip()
    return Formula(text, tuple(_Parser(text).whole()), place)


class _Parser:
    """A parser by recursive descent. Each method yields the steps of one part, operands first."""

    def __init__(self, text: str) -> None:
        self.text = text
        plain = text.translate(_SIGNS).replace("**", "^").replace("E(p)", "p")
        self.tokens = list(_TOKEN.finditer(plain))[::-1]

    def take(self, *symbols: str) -> str:
        """Consume and return the next token if it is one of these symbols. If not, return ''."""
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in symbols else ""

    def fault(self, wanted: str) -> UnreadableError:
        """Make the error for finding the next token where the formula needs `wanted`."""
        found = repr(self.tokens[-1][0]) if self.tokens else "the end"
        cure = "Use numbers, names, + - * / ^ and brackets."
        if found == "','":
            cure = "Write numbers as 0.5 or 1500."
        elif not self.tokens and "(" in self.text:
            cure = "Close the bracket. Inside { }, put quotes around a formula with commas."
        return UnreadableError(
            f"the formula {self.text[:80]!r} has {found} where it needs {wanted}. {cure}"
        )

    def whole(self) -> Iterator[Step]:
        """Parse a sum, which must reach the end of the text."""
        yield from self.sum(0)
        if self.tokens:
            raise self.fault("an operator")

    def sum(self, depth: int) -> Iterator[Step]:
        """Parse products joined by + and -."""
        yield from self.product(depth)
        while symbol := self.take("+", "-"):
            yield from self.product(depth)
            yield Operation(symbol, 2)

    def product(self, depth: int) -> Iterator[Step]:
        """Parse powers joined by * and /."""
        yield from self.power(depth)
        while symbol := self.take("*", "/"):
            yield from self.power(depth)
            yield Operation(symbol, 2)

    def power(self, depth: int) -> Iterator[Step]:
        """Parse an operand with any signs before it and any exponent after it."""
        if depth > MOST_DEPTH:
            raise UnreadableError(
                f"this formula is nested over the limit of {MOST_DEPTH} levels. Name its parts."
            )
        if sign := self.take("+", "-"):
            yield from self.power(depth + 1)
            if sign == "-":
                yield Operation("minus", 1)
            return
        yield from self.operand(depth)
        if self.take("^"):
            yield from self.power(depth + 1)
            yield Operation("^", 2)

    def operand(self, depth: int) -> Iterator[Step]:
        """Parse a number, a name, a function call, or a sum in brackets."""
        if self.take("("):
            yield from self.sum(depth + 1)
            self.close()
            return
        if not self.tokens or not self.tokens[-1].lastgroup:
            raise self.fault("a number or a name")
        token = self.tokens.pop()
        if token["number"]:
            yield _number(token["number"], bool(token["percent"]))
        elif self.take("("):
            yield from self.call(token["name"].casefold(), depth)
        else:
            yield math.inf if token["name"] == "inf" else token["name"]

    def call(self, function: str, depth: int) -> Iterator[Step]:
        """Parse a function's arguments and closing bracket, once its opening bracket is taken."""
        if function not in FUNCTIONS:
            raise UnreadableError(
                f"{function!r} is not a function. Use {', '.join(FUNCTIONS)}, or * to multiply."
            )
        yield from self.sum(depth + 1)
        if function in ("min", "max"):
            if self.tokens and self.tokens[-1][0] == ")":
                raise UnreadableError(f"{function} needs two values or more, as in max(0, M).")
            while self.take(","):
                yield from self.sum(depth + 1)
                yield Operation(function, 2)
        else:
            yield Operation(function, 1)
        self.close()

    def close(self) -> None:
        """Take the closing bracket that must come next."""
        if not self.take(")"):
            raise self.fault("')'")


def _number(digits: str, is_percent: bool) -> float:
    if re.match(r"0[0-9]", digits):
        raise UnreadableError(f"{digits!r} starts with a zero. Write numbers as 0.5 or 1500.")
    value = float(Decimal(digits).scaleb(-2 if is_percent else 0))
    if math.isinf(value):
        raise UnreadableError(f"{digits!r} is too large. Check its exponent.")
    return Percentage(value) if is_percent else value
