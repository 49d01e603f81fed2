"""Calling a user's function at many points: one by one, or on arrays if that gives the same.

Start at `Caller`. Points are passed as a column for each of the function's arguments.
"""

import math
import sys
import traceback
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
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
"""The relative tolerance within which a call on arrays must agree with single calls."""


class NotOnArraysError(Exception):
    """The function fails on arrays, or gives them other results. The message says which."""


class Failure(NamedTuple):
    """An error that the user's function raised, and the arguments of that call."""

    error: BaseException
    arguments: Mapping[str, Any]


@dataclass(frozen=True)
class Caller:
    """Calls a user's function at many points, and turns its faults into messages."""

    declaration: Declaration
    code: Code
    whole: Collection[str]
    """The arguments that single calls pass as an int where their value is whole."""
    forgives: bool = False
    """Whether every error only means that the point has no value, as that of range(2.999) does."""
    switches: Mapping[str, str | bool] = field(default_factory=dict)
    """The text and the bools that every call gets. They replace any columns of their names."""

    @contextmanager
    def running(self) -> Iterator[None]:
        """Make the model's modules importable and silence warnings, within a `with` block.

        A search tries absurd points, whose warnings mean nothing. What the function prints goes to
        stderr, since stdout may be carrying results.
        """
        with (
            self.code.importable(),
            np.errstate(all="ignore"),
            warnings.catch_warnings(),
            redirect_stdout(sys.stderr),
        ):
            warnings.simplefilter("ignore")
            yield

    def arguments(self, points: Scenarios) -> Iterator[dict[str, Any]]:
        """Yield the function's arguments at each point, as plain Python values."""
        columns = [
            [int(v) if v % 1 == 0 else v for v in column.tolist()]
            if name in self.whole
            else column.tolist()
            for name, column in points.items()
        ]
        for values in zip(*columns, strict=True):
            yield {**dict(zip(points, values, strict=True)), **self.switches}

    def singly(self, points: Scenarios) -> Iterator[Mapping[str, Any] | Failure]:
        """Call the function once for each point, with plain Python numbers.

        Yields:
            The results by name, or a Failure if the function has no value at that point.

        Raises:
            InputError: If the function returns no objective, or raises an error that does not just
                mean that it has no value.
        """
        for arguments in self.arguments(points):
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
        """Call the function once for each point, and collect the results named in `numbers`.

        Returns:
            A column of floats for each name, with NaN where the call gave no value.

        Raises:
            InputError: If the function is faulty, or one of those results is not a number.
        """
        rows = [row if isinstance(row, Mapping) else {} for row in self.singly(points)]
        return {
            name: np.array([self.number(name, row.get(name)) for row in rows]) for name in numbers
        }

    def on_arrays(self, points: Scenarios) -> Columns:
        """Call the function once on whole columns, and return a column for each result.

        Raises:
            NotOnArraysError: If that fails in any way.
        """
        try:
            # Copies, since a function may well say M /= 365.
            columns = {name: column.copy() for name, column in points.items()}
            returned = self.declaration.function(**{**columns, **self.switches})
            results = self._mapping(returned).items()
            return {name: np.broadcast_to(value, row_count(points)) for name, value in results}
        except Exception as error:
            raise NotOnArraysError(f"it cannot take arrays at {self._place(error)}") from None

    def check_arrays(self, points: Scenarios, results: Columns) -> None:
        """Check the `results` of a call on arrays against single calls at the same points.

        Raises:
            NotOnArraysError: If they differ by more than rounding. A point at which the single call
                has no value is skipped.
        """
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
        """Convert a value of the result `name` to a float. None and complex numbers give NaN.

        Raises:
            InputError: If it is anything else that is not a single number or boolean.
        """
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
        """Return the results by name. A function that returns no mapping gives its objective."""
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
        """Name the last line of the user's own code that an error passed through."""
        files = {self.declaration.file, *map(str, self.code.files)}
        frames = [
            each for each in traceback.extract_tb(error.__traceback__) if each.filename in files
        ]
        if not frames:
            return self.declaration.place
        return f"{as_shown(frames[-1].filename)}, line {frames[-1].lineno}"

    def report(self, failure: Failure) -> InputError:
        """Build the error for a failed call, with the user's file and line and the arguments."""
        error, arguments = failure
        values = ", ".join(
            f"{name}={value!r}" if name in self.switches else f"{name}={value:.10g}"
            for name, value in arguments.items()
        )
        cure = "No point that was tried works. " if isinstance(error, UNDEFINED) else ""
        return InputError(
            f"{self._place(error)}: {type(error).__name__}: {error}. This was at {values}. "
            f"{cure}Mend the function, or change the scenario."
        )


def _agrees(of_array: Any, single: Any, objective: Any) -> bool:
    """Say whether two results are the same but for rounding.

    The tolerance grows with the objective, since a result may be a small difference of large terms.
    """
    if isinstance(single, str) or isinstance(of_array, str):
        return bool(of_array == single)
    if single is None or isinstance(single, complex):
        return bool(of_array is None or of_array != of_array)
    scale = abs(float(objective)) if isinstance(objective, Real) and math.isfinite(objective) else 0
    return bool(
        np.isclose(of_array, single, AGREEMENT, 1e-12 * scale + 1e-14, equal_nan=True).all()
    )
