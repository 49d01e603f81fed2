"""What the keys of a study file, and the words of its formulas, stand for."""

from collections.abc import Iterable, Iterator
from typing import Any

from twowh.errors import UnreadableError, did_you_mean
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter, own_name
from twowh.models.table import GIVEN
from twowh.reading.formulas import FUNCTIONS, NAME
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

    def __init__(self, model: Model, keys: Iterable[str] = (), texts: Iterable[Any] = ()) -> None:
        self.model = model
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
            raise UnreadableError(self.model.advice_on_name(key) or unused)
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
