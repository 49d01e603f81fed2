"""The names and the values that a study file gives: keys, and the numbers after them.

`Names` decides what a key or a formula's word stands for: a parameter, or an "own name", which the
user made up for formulas to read. `read_values` reads the numbers after a key, with their units.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from twowh.errors import UnreadableError, did_you_mean
from twowh.models.columns import Array
from twowh.models.quantities import GIVEN, Parameter, own_name
from twowh.reading.formulas import FUNCTIONS, NAME, Formula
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
    """The names that one study may use: the model's parameters, and the user's own.

    A key that is no parameter counts as an own name only if a formula mentions it. Otherwise it is
    taken for a typing mistake.

    Attributes:
        own: Each own name as first spelled, by its case-folded form.
        held: For each decision that is given a value, the name of the parameter that holds it.
    """

    def __init__(
        self, vocabulary: Vocabulary, keys: Iterable[str] = (), texts: Iterable[Any] = ()
    ) -> None:
        """Collect the study's own names.

        Args:
            vocabulary: The model, and its hints for unknown keys.
            keys: Every key that is given a value. One may hold several names between commas.
            texts: Every value that may be a formula.
        """
        model = vocabulary.model
        self.model, self.hint = model, vocabulary.hint
        mentioned = {word.casefold() for text in texts for word in NAME.findall(str(text))}
        parts = [part.strip() for key in keys for part in key.split(",")]
        self.held = {part: model.holds[part] for part in parts if part in model.holds}
        self.own = {
            part.casefold(): part
            for part in reversed(parts)
            if part.casefold() in mentioned
            and not (model.parameter_named(part) or part in self.held)
        }

    def meaning(self, word: str) -> str | None:
        """Return the parameter's name or own name that a formula's word stands for, or None."""
        parameter = self.model.parameter_named(self.held.get(word, word))
        return parameter.name if parameter else self.own.get(word.casefold())

    def resolved(self, formula: Formula) -> Formula:
        """Return a formula in which each word that has a `meaning` is replaced by that name."""
        meanings = {word: self.meaning(word) for word in formula.names}
        return formula.substituted({word: (name,) for word, name in meanings.items() if name})

    def parameter(self, key: str) -> Parameter:
        """Return the parameter that a key gives a value to, or a stand-in for an own name.

        For the name of a decision, it is the parameter that holds that decision.

        Raises:
            UnreadableError: If the key is neither a parameter nor used by a formula, or is a name
                that twowh reserves.
        """
        if parameter := self.model.parameter_named(self.model.holds.get(key, key)):
            return parameter
        if key[:1].isdigit():
            raise UnreadableError(
                f"{key!r} seems to follow a comma in a number. Write 0.05 or 1500."
            )
        folded = key.casefold()
        if folded not in self.own:
            names = (each.holds or name for name, each in self.model.parameters.items())
            known = did_you_mean(key, names)
            unused = f"{key!r} is not a parameter, and no formula uses it. {known}"
            raise UnreadableError(self.hint(key) or unused)
        if {key, folded} & {*self.model.quantities, *_RESERVED} or folded.startswith(GIVEN):
            raise UnreadableError(f"twowh uses the name {key!r} itself. Choose another.")
        return own_name(self.own[folded])

    def of_keys(
        self, document: Document, where: Where, keys: Iterable[str]
    ) -> Iterator[tuple[str, list[tuple[str, Parameter]]]]:
        """Yield each sound key, with the spelling and the parameter of every name in it.

        A key such as 'hr, ho' has two names. A key with an unknown or repeated name is skipped, and
        recorded as a problem of the document.

        Args:
            document: The study file, which collects the problems.
            where: The path to the mapping that has these keys.
            keys: The keys as written.
        """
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
    """Read one YAML scalar as an exact value in a parameter's unit, without checking its range.

    Raises:
        UnreadableError: If it is not a single readable value, or is one that other YAML readers
            would take differently, such as 010 or 1:30.
    """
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
    """Read values of one parameter that belong together, such as those of a grid's axis.

    They are checked against the valid range, and for bare numbers whose unit is in doubt.

    Args:
        document: The study file, which collects problems, notes and currency signs.
        parameter: What the values are of.
        key: The parameter as the user spelled it, for messages.
        items: The place and the text of each value.

    Returns:
        A reading for each item, or None if any problem was recorded.
    """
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
    """Convert exact readings to an array of floats."""
    return np.array([float(reading.value) for reading in readings])
