"""Proposals as text to paste: lines for a study file, and a command."""

import json
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from twowh.inventory.headers.proposals import Proposal
from twowh.models.protocol import Model
from twowh.reading.formulas import FUNCTIONS, NAME
from twowh.reading.table import Table
from twowh.reading.units import BLANK, words_of

_HEADER_BLANK = "<header>"


class Advice:
    """A study's `columns` and `set`, with the proposed lines in place of any that they replace."""

    def __init__(
        self,
        model: Model,
        table: Table,
        columns: Mapping[str, Any],
        changes: Mapping[str, Any],
        proposals: Iterable[Proposal],
    ) -> None:
        self.model, self.table, self.proposals = model, table, list(proposals)
        self.columns, self.changes = dict(columns), dict(changes)
        self.comments: dict[str, str] = {}
        self.before = {"columns": columns, "set": changes}
        for proposal in self.proposals:
            self._add(proposal)

    def _add(self, proposal: Proposal) -> None:
        parameter = proposal.parameter
        key = (
            parameter.symbol if parameter.symbol.isascii() and parameter.symbol else parameter.name
        )
        for written in list(self.columns):
            if self.model.parameter_named(written) is parameter:
                del self.columns[written]
        # A reference is no parameter, so no formula can give it.
        if proposal.formula and not parameter.is_reference:
            names = [self._name_for(at, parameter.name) for at in proposal.columns]
            self.changes[key] = proposal.formula.format(*names)
        else:
            at = None if proposal.formula else proposal.columns[0]
            self.columns[key] = _HEADER_BLANK if at is None else self.table.headers[at]
        self.comments[key] = proposal.comment

    def _name_for(self, at: int | None, input_name: str) -> str:
        """What a formula calls a column. A header of one word stands for itself."""
        headers = self.table.headers
        header = _HEADER_BLANK if at is None else headers[at]
        if self._is_free(header):
            return header
        words = [word for word in words_of(input_name if at is None else header) if word.isalnum()]
        name = "_".join(words)[:40].lower()
        while not self._is_free(name) or name in map(str.lower, headers):
            name = f"my_{name}"
        self.columns[name] = header
        return name

    def _is_free(self, name: str) -> bool:
        is_ours = self.model.parameter_named(name) or name in (
            *self.model.quantities,
            *FUNCTIONS,
            "inf",
        )
        return bool(NAME.fullmatch(name)) and not is_ours and name not in self.columns

    def command(self, start: Sequence[str]) -> str:
        """The whole command. `start` is `twowh solve` as far as its columns and changes."""
        words = [*start]
        for name, header in self.columns.items():
            words += ["--column", f"{name}={header}"]
        words += [f"{name}={value}" for name, value in self.changes.items()]
        return shlex.join(words)

    def refusal(self, start: Sequence[str], warnings: Sequence[str] = ()) -> str:
        """The one message that asks every question."""
        lines = [*self._section("columns", self.columns), *self._section("set", self.changes)]
        points = [*warnings, *(proposal.text for proposal in self.proposals)]
        to_do = "Put these lines in the study file, in place of any such:"
        if BLANK.search(self.command(start)):
            to_do = f"Fill in each <blank>, or drop its line. {to_do}"
        return "\n".join(
            [
                f"{self.table.place()}: say how to read this table.",
                *(f"  {text}" for text in dict.fromkeys(points)),
                to_do,
                "",
                *lines,
                "",
                "Or on the command line:",
                "",
                self.command(start),
                "",
                "To leave a column unread, list it under 'own_columns' (--own-columns).",
            ]
        )

    def note(self) -> str:
        """One proposal as a sentence, for a column that the study can do without."""
        (proposal,) = self.proposals
        steps = [
            f"'{name}: {value}' under '{section}'"
            for section, entries in (("columns", self.columns), ("set", self.changes))
            for name, value in entries.items()
            if self.before[section].get(name) != value
        ]
        comment = f" ({proposal.comment})" if proposal.formula and proposal.comment else ""
        cure = f"put {' and '.join(steps)}{comment}"
        return f"{proposal.text} If it is {proposal.parameter.with_symbol}, {cure}."

    def _section(self, key: str, entries: Mapping[str, Any]) -> Iterator[str]:
        if entries:
            yield f"{key}:"
        for name, value in entries.items():
            comment = f"  # {self.comments[name]}" if self.comments.get(name) else ""
            yield f"  {name}: {_as_yaml(value)}{comment}"


def _as_yaml(value: Any) -> str:
    is_plain = isinstance(value, str) and re.fullmatch(
        r"(?![\d-]+$)[\w(<][\w ()<>%*/+.,^$€£-]*", value
    )
    return value if is_plain and value != "null" else json.dumps(value, ensure_ascii=False)
