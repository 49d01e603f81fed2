"""Formulas such as 22% * c. They are parsed into steps of arithmetic, and never run as code."""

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
    """A number that was written with %."""


class Operation(NamedTuple):
    """An operator or a function, and how many of the latest results it takes."""

    symbol: str
    operands: int


Step = float | str | Operation
"""A number, a name, or what to do with the latest results."""


@dataclass(frozen=True)
class Formula:
    """A formula as it was written, and as steps with the operands first."""

    text: str
    steps: tuple[Step, ...]
    place: str = ""

    @property
    def names(self) -> list[str]:
        """The names that it reads, each once."""
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def substituted(self, parts: Mapping[str, tuple[Step, ...]]) -> "Formula":
        """The formula with these steps in place of those names."""
        each = (parts.get(s, (s,)) if isinstance(s, str) else (s,) for s in self.steps)
        return replace(self, steps=tuple(step for part in each for step in part))

    def raw(self, values: Mapping[str, Any]) -> Array:
        """Its values by plain arithmetic, without the checks and the rounding of `evaluate`."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Operation):
                stack[-step.operands :] = [_OPERATIONS[step.symbol](*stack[-step.operands :])]
            else:
                stack.append(values[step] if isinstance(step, str) else step)
        return np.asarray(stack[0], float)

    def evaluate(self, values: Mapping[str, Any]) -> Array:
        """Its values. They are NaN where a step has no finite result of finite operands.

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
    """The values, with any that is within rounding of a short decimal made that decimal."""
    places = np.clip(11 - np.floor(np.log10(np.abs(values))), 0, 22)
    scale = (10.0 ** np.arange(23))[np.nan_to_num(places).astype(int)]
    short = np.round(values * scale) / scale
    return np.where(np.abs(short - values) <= 4 * np.spacing(np.abs(values)), short, values) + 0.0


def parse(text: str, place: str = "") -> Formula:
    """The formula in a text. This raises UnreadableError if there is none."""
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
        """The next token if it is one of these symbols, and else nothing."""
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in symbols else ""

    def fault(self, wanted: str) -> UnreadableError:
        """The error for finding something other than what is wanted."""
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
        """A sum, and then the end of the text."""
        yield from self.sum(0)
        if self.tokens:
            raise self.fault("an operator")

    def sum(self, depth: int) -> Iterator[Step]:
        """Products between + and -."""
        yield from self.product(depth)
        while symbol := self.take("+", "-"):
            yield from self.product(depth)
            yield Operation(symbol, 2)

    def product(self, depth: int) -> Iterator[Step]:
        """Powers between * and /."""
        yield from self.power(depth)
        while symbol := self.take("*", "/"):
            yield from self.power(depth)
            yield Operation(symbol, 2)

    def power(self, depth: int) -> Iterator[Step]:
        """An operand with any signs before it and any exponent after it."""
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
        """A number, a name, a call, or a sum in brackets."""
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
        """The arguments of a function, and then the function."""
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
