"""Which columns of a scenario file give which inputs, by their names and the study's wishes."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from twowh.errors import InputError
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter
from twowh.reading.formulas import Formula
from twowh.reading.header_words import HeaderWords
from twowh.reading.table import Table
from twowh.reading.units import NO_UNIT, Unit
from twowh.reading.yaml_file import Document
from twowh.study.attachment import Attachment
from twowh.study.definitions import Definitions
from twowh.study.schema import StudyFile

if TYPE_CHECKING:
    from twowh.study.scenario_file import ScenarioFile


@dataclass(frozen=True)
class Wishes:
    """What a study says about its table, with headers as positions."""

    mapped: dict[str, int] = field(default_factory=dict)
    """The column for each name under `columns`, be it an input's or the user's own."""
    in_formulas: Collection[int] = ()
    """The columns that a formula names by their header."""
    carried: Collection[int] = ()
    """The columns that are not to be read."""
    given: Collection[str] = ()
    """The parameters that `set` or the grid gives."""
    lacking: Collection[str] = ()
    """The parameters that nothing but the table could give."""


class FileRequest(NamedTuple):
    """A scenario file's table, and the study that wants to read it."""

    model: Model
    document: Document
    spec: StudyFile
    path: Path | None
    """The scenario file, or None if the attachment stands in for it."""
    table: Table
    wishes: Wishes
    definitions: Definitions
    attachment: Attachment | None = None


class ColumnUse(NamedTuple):
    """How one column gives one input."""

    at: int
    read_as: Parameter
    """What its cells hold. That is the input itself, unless there is a `formula`."""
    unit: Unit
    source: str
    """The column and its conversion, in words."""
    formula: Formula | None = None


class ColumnChoice:
    """Takes a column for an input if its header is that input's name, or if `columns` says so."""

    def __init__(self, request: FileRequest, words: HeaderWords) -> None:
        self.request, self.words = request, words
        self.notes: list[str] = []

    def uses(self) -> dict[str, ColumnUse]:
        """The column of each input that has one, in the model's order. It may raise InputError."""
        model, table, wishes = self.request.model, self.request.table, self.request.wishes
        found = {name: at for name, at in wishes.mapped.items() if name in model.inputs}
        problems = []
        for at, header in enumerate(table.headers):
            if at in wishes.carried or at in wishes.mapped.values():
                continue
            parameter = self.words.names_input(header)
            if parameter is None:
                self.notes += [
                    f"The column {header!r} is not used. If it is {similar.name}, say so under "
                    "'columns'."
                    for similar in self.words.resembles(header)
                    if similar.name not in table.headers and at not in wishes.in_formulas
                ]
            elif parameter.name in wishes.mapped:
                continue
            elif found.setdefault(parameter.name, at) != at:
                twice = f"as {table.headers[found[parameter.name]]!r} and {header!r}"
                problems.append(f"{parameter.name} is given twice, {twice}. Keep one.")
        if not found and not (wishes.mapped or wishes.in_formulas):
            known = ", ".join(model.core)
            problems.append(f"no header names a parameter. Use one of {known}, or give 'columns'.")

        uses = {}
        for name in [name for name in model.inputs if name in found]:
            header, parameter = table.headers[found[name]], model.inputs[name]
            unit = self.words.unit_of(header, parameter)
            if unit is None and name not in wishes.mapped:
                wanted = parameter.unit or "the model's own unit"
                problems.append(
                    f"the unit of {header!r} is not understood, and {name} is in {wanted}. If the "
                    f"numbers are in that, call the column {name}. If not, put 'raw: {header}' "
                    f"under 'columns', and '{name}: <the factor> * raw' under 'set'."
                )
            uses[name] = ColumnUse(found[name], parameter, unit or NO_UNIT, f"column {header!r}")
        if problems:
            raise InputError(f"{table.place()}: {problem}" for problem in problems)
        return uses

    def split_rows(self, found: "ScenarioFile") -> None:
        """Before any cell is read, split lines of several alternatives and join any attachment."""

    def adjust(self, found: "ScenarioFile") -> None:
        """Once the cells are read, add any formulas that those alternatives need."""

    def all_notes(self, found: "ScenarioFile") -> list[str]:
        """What to say of how the file was read."""
        return [*found.table.notes, *self.notes, *found.notes]
