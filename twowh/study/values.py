"""The names and the values that a study file gives: keys, and the numbers after them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from twowh.errors import UnreadableError, did_you_mean
from twowh.models.columns import Array
from twowh.models.quantities import GIVEN, Parameter, own_name
from twowh.reading.formulas import FUNCTIONS, NAME
from twowh.reading.header_row import Vocabulary
from twowh.reading.numbers import Reading, doubts, lone_mark, read_value
from twowh.reading.units import signs_in
from twowh.reading.yaml_file import Document, Where
from twowh.study.options import OPTION

MOVED_PARAMETER, MOVED_BY = "moved_parameter", "moved_by"
"""The columns that a one-at-a-time design adds to the results."""
BASELINE, INTERACTIONS, FILE_AXIS = "baseline", "interactions", "scenario_row"
"""The labels of table rows that stand among the names of inputs."""
_RESERVED = (
    *FUNCTIONS,
    "inf",
    OPTION,
    MOVED_PARAMETER,
    MOVED_BY,
    BASELINE,
    INTERACTIONS,
    FILE_AXIS,
)


class Names:
    """The names of one study. A key that is no parameter is a slip, unless a formula has it."""

    def __init__(
        self, vocabulary: Vocabulary, keys: Iterable[str] = (), texts: Iterable[Any] = ()
    ) -> None:
        model = vocabulary.model
        self.model, self.hint = model, vocabulary.hint
        mentioned = {word.casefold() for text in texts for word in NAME.findall(str(text))}
        parts = [part.strip() for key in keys for part in key.split(",")]
        self.own = {
            part.casefold(): part
            for part in reversed(parts)
            if part.casefold() in mentioned and not model.parameter_named(part)
        }

    def meaning(self, word: str) -> str | None:
        """The name of the parameter, or the user's own name, that a formula's word stands for."""
        parameter = self.model.parameter_named(word)
        return parameter.name if parameter else self.own.get(word.casefold())

    def parameter(self, key: str) -> Parameter:
        """What a key gives a value to. It raises UnreadableError for a slip."""
        if parameter := self.model.parameter_named(key):
            return parameter
        if key[:1].isdigit():
            raise UnreadableError(
                f"{key!r} seems to follow a comma in a number. Write 0.05 or 1500."
            )
        folded = key.casefold()
        if folded not in self.own:
            known = did_you_mean(key, self.model.parameters)
            unused = f"{key!r} is not a parameter, and no formula uses it. {known}"
            raise UnreadableError(self.hint(key) or unused)
        if {key, folded} & {*self.model.quantities, *_RESERVED} or folded.startswith(GIVEN):
            raise UnreadableError(f"twowh uses the name {key!r} itself. Choose another.")
        return own_name(self.own[folded])

    def of_keys(
        self, document: Document, where: Where, keys: Iterable[str]
    ) -> Iterator[tuple[str, list[tuple[str, Parameter]]]]:
        """Each sound key, with the parameters that it names: 'hr, ho' names two."""
        seen: dict[str, str] = {}
        for key in keys:
            parts = [part.strip() for part in key.split(",")]
            found = []
            for part in parts:
                try:
                    parameter = self.parameter(part)
                    if parameter.name in seen:
                        twice = f"as {seen[parameter.name]!r} and as {part!r}"
                        raise UnreadableError(
                            f"{parameter.name} is given twice, {twice}. Keep one."
                        )
                    seen[parameter.name] = part
                    found.append((part, parameter))
                except UnreadableError as error:
                    document.complain((*where, key), str(error))
            if len(found) == len(parts):
                yield key, found


def read_one(parameter: Parameter, text: Any) -> Reading:
    """One YAML scalar."""
    if not isinstance(text, str):
        raise UnreadableError("a single number is needed here. To vary it, use 'grid:'.")
    if re.fullmatch(r"[-+]?0\d+", text.strip()):
        raise UnreadableError(f"{text!r} is octal to some YAML readers. Drop the leading zero.")
    if re.fullmatch(r"[\d.]+(:[\d.]+)+", text.strip()):
        raise UnreadableError(f"{text!r} is not a number. A range is {{from: 1, to: 30, step: 1}}.")
    return read_value(parameter, text, lone_mark(text))


def read_values(
    document: Document, parameter: Parameter, key: str, items: Sequence[tuple[Where, Any]]
) -> list[Reading] | None:
    """Values that belong together, such as an axis; None after any complaint."""
    problems_before = len(document.problems)
    places, readings = [], []
    for where, text in items:
        try:
            readings.append(read_one(parameter, text))
            places.append(where)
            document.signs |= signs_in(text)
            document.notes += parameter.remarks_on(text)
        except UnreadableError as error:
            is_formula = isinstance(text, str) and re.search(r"[*^]", text)
            cure = (
                " A formula goes under 'set', and may read an axis of your own."
                if is_formula
                else ""
            )
            document.complain(where, f"{key}: {error}{cure}")
    bare = np.array([reading.bare for reading in readings], bool)
    for at, message in doubts(parameter, key, floats(readings), bare):
        document.complain(places[at], message)
    return readings if len(document.problems) == problems_before else None


def floats(readings: Sequence[Reading]) -> Array:
    """Exact readings as an array."""
    return np.array([float(reading.value) for reading in readings])
