"""What a block of a user's model was solved under, and whether the model is still like that.

The model's code names its cache, but its answers may also turn on data, on the environment or on
anything else. So each block is stored with a record of the files that were read and of a few calls.
Before rows are reused, those files are read again and those calls are made again.
"""

import math
import re
import statistics
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from twowh.custom.declaration import as_shown
from twowh.custom.files_read import file_digest
from twowh.custom.model import FunctionModel
from twowh.errors import InputError
from twowh.models.columns import Columns, row_count, take
from twowh.models.protocol import Checked, Provenance, Record

ROUNDING = 1e-9
"""The relative difference that another processor may make to a result."""
NUDGE = 1e-12
"""A result that moves by `ROUNDING` when the arguments move by this is too shaky to compare."""
AS_STORED = 1e-6
"""How near a stored objective must be to that of a call. It may have been worked out on arrays."""
NEARLY_ZERO = 1e-3
MOST_CALLS, MOST_SECONDS = 200, 2.0
"""The limits on one check, however many blocks there are."""

Arguments = dict[str, Any]
Returned = dict[str, float | str | None]


class FunctionProvenance(Provenance):
    """The provenance of the rows of a function under `twowh.minimize` or `twowh.maximize`."""

    def __init__(self, model: FunctionModel) -> None:
        self.model, self.code, self.caller = model, model.code, model.problem.caller

    def record(self, rows: Columns) -> Record:
        """Call the function at these solved rows and at other decisions, and list what it read.

        Raises:
            InputError: If the model changed while the rows were solved.
        """
        calls, deadline = [], time.monotonic() + MOST_SECONDS
        with self.caller.running():
            for arguments, stored in self._points(rows):
                started = time.monotonic()
                returned = self._call(arguments)
                seconds = time.monotonic() - started
                steady = _agreeing(returned, self._call(_nudged(arguments)))
                calls.append([arguments, steady])
                self._require_as_stored(arguments, steady, stored)
                if time.monotonic() > deadline:
                    break
        if changed := self.code.changed_in_use():
            raise InputError(f"{as_shown(str(changed[0]))}: it changed during the run. Run again.")
        files = self.code.read.inputs
        for file in self.code.files_in_digest:
            files.pop(file, None)
        return {
            "files": {as_shown(str(file)): digest for file, digest in files.items()},
            "limits": self._limits(),
            "calls": calls,
            "seconds": seconds,
        }

    def _points(self, rows: Columns) -> Iterator[tuple[Arguments, float]]:
        """Yield for each row its optimum with the stored objective, and another point with NaN.

        The other point shows a change that leaves the optimum alone, as a new discount may.
        """
        model = self.model
        for at in range(row_count(rows)):
            row = take(rows, slice(at, at + 1))
            ((_, problem, scenario),) = model.regimes(model.problem, model.scenarios_in(row))
            optimum = scenario | {each.name: row[each.name] for each in problem.decisions}
            if not np.isnan(list(optimum.values())).any():
                yield next(problem.caller.arguments(optimum)), row[model.objective][0]
            # The draws are seeded, so each row takes another of them.
            others = problem.some_points(scenario, row_count(rows))
            yield list(problem.caller.arguments(others))[at], np.nan

    def _call(self, arguments: Arguments) -> Returned:
        """What the function returns, as JSON can hold it. After an error, no objective."""
        objective = self.model.objective
        try:
            returned = self.caller.declaration.function(**arguments)
            results = returned if isinstance(returned, Mapping) else {objective: returned}
            return {str(name): _plain(value) for name, value in results.items()}
        except (Exception, SystemExit):
            return {objective: None}

    def _require_as_stored(self, arguments: Arguments, returned: Returned, stored: float) -> None:
        objective = self.model.objective
        now = returned.get(objective)
        is_comparable = isinstance(now, float) and math.isfinite(stored)
        if is_comparable and not _is_near(now, stored, AS_STORED, scale=NEARLY_ZERO):
            raise InputError(
                f"{self.caller.declaration.place}: {_told(objective, arguments, now, stored)}. "
                "If something that it reads changed during the run, run again. If not, make it "
                "give the same results for the same arguments, on arrays too."
            )

    def _limits(self) -> str:
        """The decorator's arguments as they came out, since they may be worked out from data."""
        told = self.caller.declaration
        text = repr([told.objective, told.maximizes, dict(told.over), list(told.subject_to)])
        return re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.10g}", text)

    def check(self, records: Sequence[Record], only_objective: bool = False) -> Checked:
        """Compare the model as it is now with these records; see `Provenance.check`."""
        files = {pair for record in records for pair in record["files"].items()}
        for name, digest in sorted(files):
            if file_digest(Path(name)) != digest:
                return Checked(change=f"{name} has changed")
        if any(record["limits"] != self._limits() for record in records):
            return Checked(change="the ranges or limits of its decisions have changed")

        seconds = min((record["seconds"] for record in records), default=0)
        if seconds > MOST_SECONDS / 2:
            return Checked(
                note=f"a call takes {seconds:.1f} s, so its cached rows are not checked by calling "
                "it. After a change that twowh cannot see, use: twowh cache --clear STUDY"
            )
        # In turns, so that every block has had a call before any has two.
        turns = zip_longest(*(record["calls"] for record in records))
        calls = [call for turn in turns for call in turn if call][:MOST_CALLS]
        return Checked(change=self._difference(calls, only_objective))

    def _difference(self, calls: list[tuple[Arguments, Returned]], only_objective: bool) -> str:
        """Make these calls again, and describe the first result that differs, if one does."""
        scales, deadline = _scales(before for _, before in calls), time.monotonic() + MOST_SECONDS
        with self.caller.running():
            for arguments, before in calls:
                now = self._call(arguments)
                for name in before:
                    is_wanted = name == self.model.objective or not only_objective
                    scale = scales.get(name, 0)
                    if is_wanted and not _is_near(now.get(name), before[name], ROUNDING, scale):
                        return _told(name, arguments, now.get(name), before[name])
                if time.monotonic() > deadline:
                    break
        return ""


def _plain(value: Any) -> float | str | None:
    """A result as text, as a finite number, or as None."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, str):
        return value
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None


def _nudged(arguments: Arguments) -> Arguments:
    """Move the arguments by a few roundings. Whole numbers stay, as they may count or select."""
    return {
        name: value * (1 + NUDGE) if isinstance(value, float) and value % 1 else value
        for name, value in arguments.items()
    }


def _agreeing(returned: Returned, again: Returned) -> Returned:
    """The results on which two calls agree, well within what a check will allow."""
    return {
        name: value
        for name, value in returned.items()
        if _is_near(value, again.get(name), ROUNDING / 10)
    }


def _is_near(one: Any, other: Any, share: float, scale: float = 0) -> bool:
    """Whether two results differ by at most this share of their own size, or of `scale`."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=share, abs_tol=share * scale)
    return bool(one == other)


def _scales(results: Iterable[Returned]) -> dict[str, float]:
    """The usual size of each numeric result, against which one that is nearly 0 is judged."""
    sizes: dict[str, list[float]] = {}
    for returned in results:
        for name, value in returned.items():
            if isinstance(value, float):
                sizes.setdefault(name, []).append(abs(value))
    return {name: statistics.median_low(its) for name, its in sizes.items()}


def _told(name: str, arguments: Arguments, now: Any, before: Any) -> str:
    """Say that a result is not what it was."""

    def shown(value: Any) -> str:
        return f"{value:.12g}" if isinstance(value, float) else repr(value)

    point = ", ".join(f"{argument}={shown(value)}" for argument, value in arguments.items())
    return f"its {name} at {point} is now {shown(now)}, and was {shown(before)}"
