"""What a table's headers mean to a model, as far as finding the header row needs it."""

from twowh.errors import UnreadableError
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter
from twowh.reading.units import NO_UNIT, Unit, split_unit, unit_beside_number, unit_in, words_of


class HeaderWords:
    """Headers that are a model's own names. A model with a vocabulary extends this."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def example(self) -> str:
        """A header row that could be read."""
        return ",".join(["name", *list(self.model.core)[:2]])

    def spelled(self, header: str) -> tuple[Parameter, str] | None:
        """The input that a header names outright, and what its bracket says."""
        for text, bracket in ((header, ""), split_unit(header)):
            if found := self.model.parameter_named(text) or self.model.reference_named(text):
                return found, bracket
        return None

    def is_spelled(self, header: str) -> bool:
        """Whether a header names an input outright."""
        return self.spelled(header) is not None

    def unit_of(self, header: str, parameter: Parameter) -> Unit | None:
        """The unit of a column that holds this parameter, or None if it is not understood."""
        _, bracket = split_unit(header)
        if bracket in ("", parameter.unit):
            return NO_UNIT
        if parameter.kind == "number":
            return None
        try:
            return unit_beside_number(parameter, bracket)
        except UnreadableError:
            return None

    def names_input(self, header: str) -> Parameter | None:
        """The input that a header names outright, unless its bracket makes it another figure."""
        spelled = self.spelled(header)
        return spelled[0] if spelled else None

    def resembles(self, header: str) -> list[Parameter]:
        """The inputs that a header may have been meant for."""
        words = split_unit(header)[0].casefold()
        inputs = self.model.inputs.values()
        return [p for p in inputs if words and words in (p.name.casefold(), p.label.casefold())]

    def points(self, header: str) -> int:
        """Two if a header surely names an input, and one if it may, or if it names a result."""
        if self.is_spelled(header):
            return 2
        return 1 if self.model.output_named(header) else 0

    def says_unit(self, text: str) -> bool:
        """Whether a cell above or below a header only gives its unit."""
        words = words_of(text)
        return bool(words) and not unit_in(words).rest

    def is_period(self, header: str) -> bool:
        """Whether a header names one period of several, such as a month."""
        return False
