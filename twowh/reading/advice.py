"""The one message that asks about a table's doubtful columns, with the lines to paste."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from twowh.model.parameters import ALL_PARAMETERS, PARAMETERS
from twowh.reading.assignment import Assignment
from twowh.reading.columns import COMPUTED, INPUTS, parameter_named, with_symbol
from twowh.reading.formulas import FUNCTIONS, NAME
from twowh.reading.headers import TEXTBOOK_LETTERS, Claim
from twowh.reading.series import demand_series
from twowh.reading.units import factor, is_yearly, words_of


class Advice:
    """`columns` and `changes` start as the study has them, so that ours can replace them."""

    def __init__(
        self, assignment: Assignment, columns: Mapping[str, Any], changes: Mapping[str, Any]
    ) -> None:
        self.assignment, self.headers = assignment, assignment.table.headers
        self.columns, self.changes = dict(columns), dict(changes)
        self.comments: dict[str, str] = {}
        self.points: list[str] = []
        self.used = {at for at, _ in assignment.taken.values()}
        self.used |= {*assignment.wishes.mapped.values(), *assignment.wishes.in_formulas}
        self.used |= set(assignment.wishes.carried)
        questions = dict(assignment.questions)
        answered = {*assignment.taken, *questions}
        if "demand_rate" not in {*assignment.taken, *assignment.wishes.given} and self._series():
            questions.pop("demand_rate", None)
            answered.add("demand_rate")
        for question in questions.values():
            self.points.append(question.text)
            self._propose(question.at, question.claim)
        lacking = [name for name in assignment.wishes.lacking if name not in answered]
        if not self.used:
            self.points.append("No header names a parameter.")
            lacking = lacking or ["demand_rate"]
        claims = [claim for _, claim in assignment.taken.values()]
        claims += [question.claim for question in questions.values()]
        if any(claim.of_cost for claim in claims) and assignment.wishes.cost_is_zero:
            lacking += [] if "unit_cost" in answered else ["unit_cost"]
        self._ask_for(lacking, is_foreign=not answered)

    def _spare(self) -> list[int]:
        every = range(len(self.headers))
        return [at for at in every if at not in self.used and self.assignment.is_numeric(at)]

    def _series(self) -> bool:
        spare = self._spare()
        found = demand_series([self.headers[at] for at in spare])
        if found is None:
            return False
        series = [spare[at] for at in found.positions]
        self.used |= set(series)
        total = " + ".join(map(self._name_for, series))
        is_year = found.per_year == len(series)
        self.changes["D"] = total if is_year else f"({total}) * {found.per_year} / {len(series)}"
        first, last = self.headers[series[0]], self.headers[series[-1]]
        self.points.append(
            f"The {len(series)} columns from {first!r} to {last!r} may be the demand of each "
            f"{found.period}."
        )
        return True

    def _name_for(self, at: int) -> str:
        """A header of one word stands for itself. Any other is given a name."""
        header = self.headers[at]

        def is_free(name: str) -> bool:
            is_ours = parameter_named(name) or name in (*COMPUTED, *INPUTS, *FUNCTIONS, "inf")
            return bool(NAME.fullmatch(name)) and not is_ours and name not in self.columns

        if is_free(header):
            return header
        name = "_".join(word for word in words_of(header) if word.isalnum())[:30].lower()
        while not is_free(name) or name in map(str.lower, self.headers):
            name = f"my_{name}"
        self.columns[name] = header
        return name

    def _propose(self, at: int, claim: Claim) -> None:
        self.used.add(at)
        key = _key(claim.parameter.name)
        for written in [k for k, header in self.columns.items() if header == self.headers[at]]:
            del self.columns[written]
        if not claim.scale or claim.parameter.name not in ALL_PARAMETERS:
            self.columns[key] = self.headers[at]
            return
        formula = claim.scale.format(self._name_for(at))
        period = float(factor(claim.read_as, claim.unit._replace(percent=False)))
        if period != 1:
            formula = f"{period:.12g} * {formula.removeprefix('1 * ')}"
        self.changes[key] = formula + " * c" * claim.of_cost
        if claim.scale.startswith("1 *"):
            wanted = "a yearly fraction" if claim.of_cost else claim.parameter.unit or "a fraction"
            examples = ": 12 for monthly figures, 52 for weekly" * is_yearly(claim.read_as)
            self.comments[key] = f"check the factor. It must give {wanted}{examples}"

    def _ask_for(self, lacking: Sequence[str], is_foreign: bool) -> None:
        unanswered = []
        for name in lacking:
            letters = TEXTBOOK_LETTERS.get(name, "")
            at = next(
                (at for at, h in enumerate(self.headers) if len(h) == 1 and h in letters), None
            )
            if at is None:
                unanswered.append(name)
            else:
                self.points.append(f"{self.headers[at]!r} may be a textbook's {with_symbol(name)}.")
                self.columns[_key(name)] = self.headers[at]
        if not unanswered:
            return
        spare = [repr(self.headers[at]) for at in self._spare()]
        self.points.append(
            f"No column gives {', '.join(map(with_symbol, unanswered))}."
            + (f" Unused columns of numbers: {', '.join(spare[:20])}." if spare else "")
        )
        for name in unanswered:
            about = f"{PARAMETERS[name].label.lower()}, in {PARAMETERS[name].unit or 'fractions'}"
            is_column = bool(spare) and (is_foreign or name == "demand_rate")
            (self.columns if is_column else self.changes)[_key(name)] = (
                "<header>" if is_column else "<number>"
            )
            self.comments[_key(name)] = about

    def message(self, command: Sequence[str]) -> str:
        """`command` is `twowh solve` as far as these columns and changes."""
        words = [*command]
        for name, header in self.columns.items():
            words += ["--column", f"{name}={header}"]
        words += [f"{name}={value}" for name, value in self.changes.items()]
        return "\n".join(
            [
                f"{self.assignment.table.place()}: say how to read this table.",
                *(f"  {point}" for point in self.points),
                "Check these lines, and put them in the study file, in place of any such:",
                "",
                *self._section("columns", self.columns),
                *self._section("set", self.changes),
                "",
                "Or on the command line:",
                "",
                shlex.join(words),
                "",
                "To leave a column unread, list it under 'own_columns' (--own-columns).",
            ]
        )

    def _section(self, key: str, entries: Mapping[str, Any]) -> Iterator[str]:
        yield from [f"{key}:"] * bool(entries)
        for name, value in entries.items():
            comment = f"  # {self.comments[name]}" if name in self.comments else ""
            yield f"  {name}: {_as_yaml(value)}{comment}"


def _key(name: str) -> str:
    parameter = INPUTS[name]
    return parameter.symbol if parameter.symbol.isascii() and parameter.symbol else name


def _as_yaml(value: Any) -> str:
    is_plain = isinstance(value, str) and re.fullmatch(r"[\w(<][\w ()<>%*/+.^$€£-]*", value)
    return value if is_plain and value != "null" else json.dumps(value, ensure_ascii=False)
