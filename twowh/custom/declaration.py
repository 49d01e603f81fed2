"""`twowh.minimize` and `twowh.maximize`, which say what a plain function is a model of."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
MARK = "twowh_declaration"
"""The attribute under which a function keeps its declaration."""


class Declaration(NamedTuple):
    """A decorated function, and the arguments of its `minimize` or `maximize` decorator.

    The arguments are kept as they were given, and are checked when the model is first used.
    """

    function: Callable[..., Any]
    objective: str
    maximizes: bool
    over: Mapping[str, Any]
    subject_to: Sequence[str]
    labels: Mapping[str, str]
    depends_on: Sequence[str | os.PathLike[str]] = ()

    @property
    def file(self) -> str:
        """The path of the file in which the function is defined."""
        return str(inspect.unwrap(self.function).__code__.co_filename)

    @property
    def place(self) -> str:
        """The file and the line of the decorator, for messages."""
        line = inspect.unwrap(self.function).__code__.co_firstlineno
        return f"{as_shown(self.file)}, line {line}"


def as_shown(file: str) -> str:
    """Shorten a path for messages: make it relative if it lies inside the current folder."""
    relative = os.path.relpath(file)
    return file if relative.startswith("..") else relative


def minimize(
    objective: str,
    over: Mapping[str, Any],
    subject_to: Sequence[str] = (),
    labels: Mapping[str, str] | None = None,
    depends_on: Sequence[str | os.PathLike[str]] = (),
) -> Callable[[Function], Function]:
    """Make a function a model, whose decisions are chosen to minimise one of its results.

    The function's other arguments are the parameters, and their defaults are the baseline. It
    returns a mapping of numbers, booleans or text, and can still be called as before.

    Args:
        objective: The name of the result to minimise.
        over: The decisions, up to six. A pair is an interval with its ends, and a `range` is whole
            numbers. An end may be a formula of parameters and earlier decisions.
        subject_to: Constraints on parameters, decisions and results, such as "emitted <= cap".
        labels: Words for tables and plots, with any unit in brackets: "Lot size (units)".
        depends_on: Files, folders or installed packages whose change voids the cached results. A
            path starts at the model's file. Files that Python opens need not be named.

    Returns:
        A decorator. Faults in these arguments are reported when the model is first used.

    >>> import twowh
    >>> @twowh.minimize("cost", over={"Q": (1, "5 * D")})
    ... def eoq(Q, D=1300, k=8, h=0.225):
    ...     return {"cost": k * D / Q + h * Q / 2}
    >>> twowh.solve({"k": [8, 32]}, model=eoq)["Q"].round(3).tolist()
    [304.047, 608.094]
    """
    return _declaring(objective, False, over, subject_to, labels or {}, depends_on)


def maximize(
    objective: str,
    over: Mapping[str, Any],
    subject_to: Sequence[str] = (),
    labels: Mapping[str, str] | None = None,
    depends_on: Sequence[str | os.PathLike[str]] = (),
) -> Callable[[Function], Function]:
    """Make a function a model, whose decisions are chosen to maximise one of its results.

    The function's other arguments are the parameters, and their defaults are the baseline. It
    returns a mapping of numbers, booleans or text, and can still be called as before.

    Args:
        objective: The name of the result to maximise.
        over: The decisions, up to six. A pair is an interval with its ends, and a `range` is whole
            numbers. An end may be a formula of parameters and earlier decisions.
        subject_to: Constraints on parameters, decisions and results, such as "emitted <= cap".
        labels: Words for tables and plots, with any unit in brackets: "Lot size (units)".
        depends_on: Files, folders or installed packages whose change voids the cached results. A
            path starts at the model's file. Files that Python opens need not be named.

    Returns:
        A decorator. Faults in these arguments are reported when the model is first used.

    >>> import twowh
    >>> @twowh.maximize("profit", over={"price": ("c", "a / b")})
    ... def monopoly(price, a=100, b=2, c=10):
    ...     return {"profit": (price - c) * (a - b * price)}
    >>> twowh.solve({}, model=monopoly)[["price", "profit"]].round(6).values.tolist()
    [[30.0, 800.0]]
    """
    return _declaring(objective, True, over, subject_to, labels or {}, depends_on)


def _declaring(*told: Any) -> Callable[[Function], Function]:
    """Make a decorator that attaches a Declaration with these fields to its function."""

    def declare(function: Function) -> Function:
        setattr(function, MARK, Declaration(function, *told))
        return function

    return declare
