"""What the keys of a study file, and the words of its formulas, stand for."""

from collections.abc import Iterable, Iterator
from typing import Any

from twowh.inventory.headers.claims import unknown_parameter
from twowh.inventory.maths.parameters import Parameter
from twowh.inventory.spelling import QUANTITIES, parameter_named
from twowh.reading.formulas import FUNCTIONS, NAME
from twowh.reading.numbers import OwnName
from twowh.reading.units import UnreadableError
from twowh.reading.yaml_file import Document, Where
from twowh.study.recipe import GIVEN

TAKEN = frozenset(
    (
        *(
            *QUANTITIES,
            *FUNCTIONS,
            "inf",
            "baseline",
            "interactions",
            "moved_parameter",
            "moved_by",
        ),
        *(
            "axis",
            "other_axis",
            "scenarios",
            "scenario_row",
            "with_best_lot",
            "cases",
            "option",
            "runner_up",
            "compared",
            "stock_value",
            "orders_per_year",
            "decay_loss",
            "left_out",
            "products",
        ),
    )
)
"""Words that results or tables use beside the user's own names."""


class Names:
    """A key that is no parameter is the user's own if a formula mentions it, and else a slip."""

    def __init__(self, keys: Iterable[str] = (), texts: Iterable[Any] = ()) -> None:
        mentioned = {word.casefold() for text in texts for word in NAME.findall(str(text))}
        parts = [part.strip() for key in keys for part in key.split(",")]
        self.own = {
            part.casefold(): part
            for part in reversed(parts)
            if part.casefold() in mentioned and not parameter_named(part)
        }

    def meaning(self, word: str) -> str | None:
        parameter = parameter_named(word)
        return parameter.name if parameter else self.own.get(word.casefold())

    def parameter(self, key: str) -> Parameter:
        if parameter := parameter_named(key):
            return parameter
        if key[:1].isdigit():
            raise UnreadableError(
                f"{key!r} seems to follow a comma in a number. Write 0.05 or 1500."
            )
        if key.casefold() not in self.own:
            raise UnreadableError(unknown_parameter(key))
        if key.casefold() in TAKEN or key.casefold().startswith(GIVEN):
            raise UnreadableError(f"twowh uses the name {key!r} itself. Choose another.")
        return OwnName(self.own[key.casefold()])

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
