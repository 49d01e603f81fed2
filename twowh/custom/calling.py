"""Calling a user's function at many points: one by one, or on arrays if that gives the same."""

import math
import traceback
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from twowh.custom.code import Code
from twowh.custom.declaration import Declaration, as_shown
from twowh.errors import InputError, did_you_mean
from twowh.models.columns import Columns, Scenarios, row_count

UNDEFINED = (ArithmeticError, ValueError)
"""What a function raises at a point where it has no value. That point is not allowed."""
AGREEMENT = 1e-9


class NotOnArraysError(Exception):
    """The function fails on arrays, or gives them other results. The message says which."""


class Failure(NamedTuple):
    """An error that the function raised, and the arguments that it had."""

    error: BaseException
    arguments: Mapping[str, float]


@dataclass(frozen=True)
class Caller:
    """A user's function, and how it is to be called."""

    declaration: Declaration
    code: Code
    whole: Collection[str]
    """The arguments that are given an int where their value is whole."""
    forgives: bool = False
    """Whether any error at all only means that there is no value, as in range(2.999)."""

    @contextmanager
    def running(self) -> Iterator[None]:
        """A context for calls. A search tries absurd points, whose warnings mean nothing."""
        with self.code.importable(), np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield

    def singly(self, points: Scenarios) -> Iterator[Mapping[str, Any] | Failure]:
        """The results at each point, or else how it failed."""
        columns = [
            [int(v) if v.is_integer() else v for v in column.tolist()]
            if name in self.whole
            else column.tolist()
            for name, column in points.items()
        ]
        for values in zip(*columns, strict=True):
            arguments = dict(zip(points, values, strict=True))
            try:
                returned = self.declaration.function(**arguments)
            except (Exception, SystemExit) as error:
                # A negative number to a fractional power is complex, and fails where next used.
                if not (self.forgives or isinstance(error, UNDEFINED) or "complex" in str(error)):
                    raise self.report(Failure(error, arguments)) from None
                yield Failure(error, arguments)
            else:
                yield self._mapping(returned)

    def one_by_one(self, points: Scenarios, numbers: Collection[str]) -> Scenarios:
        """These results at each point, with NaN where there is none."""
        rows = [row if isinstance(row, Mapping) else {} for row in self.singly(points)]
        return {
            name: np.array([self.number(name, row.get(name)) for row in rows]) for name in numbers
        }

    def on_arrays(self, points: Scenarios) -> Columns:
        """Every result at each point, from one call. This raises NotOnArraysError if that fails."""
        try:
            # Copies, since a function may well say M /= 365.
            returned = self.declaration.function(**{n: each.copy() for n, each in points.items()})
            results = self._mapping(returned).items()
            return {name: np.broadcast_to(value, row_count(points)) for name, value in results}
        except Exception as error:
            raise NotOnArraysError(f"it cannot take arrays at {self._place(error)}") from None

    def check_arrays(self, points: Scenarios, results: Columns) -> None:
        """Raise NotOnArraysError unless single calls at these points give these results."""
        objective = self.declaration.objective
        for at, row in enumerate(self.singly(points)):
            if isinstance(row, Failure):
                continue
            for name, value in row.items():
                if name not in results or not _agrees(results[name][at], value, row[objective]):
                    raise NotOnArraysError(
                        f"on arrays it gives another {name} than in single calls, as it would if "
                        "np.max, np.sum or np.any mixed the scenarios up"
                    )

    def number(self, name: str, value: Any) -> float:
        """A result that must be a number, or NaN if it is missing or complex."""
        if value is None or isinstance(value, complex):
            return np.nan
        if isinstance(value, Real | np.bool_) or (
            isinstance(value, np.ndarray) and value.size == 1
        ):
            return float(np.real(value).item() if isinstance(value, np.ndarray) else value)
        raise InputError(
            f"{self.declaration.place}: the result {name!r} is {value!r:.60}. Each result must be "
            "always a number, always a boolean or always text."
        )

    def _mapping(self, returned: Any) -> Mapping[str, Any]:
        objective = self.declaration.objective
        if not isinstance(returned, Mapping):
            return {objective: returned}
        if objective not in returned:
            raise InputError(
                f"{self.declaration.place}: the function returns no {objective!r}. "
                f"{did_you_mean(objective, map(str, returned))}"
            )
        return returned

    def _place(self, error: BaseException) -> str:
        """The last line of the user's own that an error passed through."""
        files = {self.declaration.file, *map(str, self.code.files)}
        frames = [
            each for each in traceback.extract_tb(error.__traceback__) if each.filename in files
        ]
        if not frames:
            return self.declaration.place
        return f"{as_shown(frames[-1].filename)}, line {frames[-1].lineno}"

    def report(self, failure: Failure) -> InputError:
        """The error for a failed call, with the user's file and line, and none of our frames."""
        error, arguments = failure
        values = ", ".join(f"{name}={value:.10g}" for name, value in arguments.items())
        cure = "No point that was tried works. " if isinstance(error, UNDEFINED) else ""
        return InputError(
            f"{self._place(error)}: {type(error).__name__}: {error}. This was at {values}. "
            f"{cure}Mend the function, or change the scenario."
        )


def _agrees(of_array: Any, single: Any, objective: Any) -> bool:
    """Whether two results are the same but for rounding, which a small difference magnifies."""
    if isinstance(single, str) or isinstance(of_array, str):
        return bool(of_array == single)
    if single is None or isinstance(single, complex):
        return bool(of_array is None or of_array != of_array)
    scale = abs(float(objective)) if isinstance(objective, Real) and math.isfinite(objective) else 0
    return bool(
        np.isclose(of_array, single, AGREEMENT, 1e-12 * scale + 1e-14, equal_nan=True).all()
    )
