"""This model's vocabulary, in the form that the workflow's reader of tables asks for."""

from twowh.inventory.headers.claims import claims_of
from twowh.inventory.headers.series import period_in
from twowh.inventory.headers.vocabulary import (
    DOUBT,
    FILLERS,
    HINT,
    SPELLED,
    STATISTICS,
    SURE,
    header_words,
)
from twowh.inventory.spelling import PAPER
from twowh.models.quantities import Parameter
from twowh.reading.header_words import HeaderWords
from twowh.reading.units import SCALES, Unit, unit_in


class ProductHeaders(HeaderWords):
    """Headers as businesses write them."""

    example = "product,demand_rate,unit_cost"

    def spelled(self, header: str) -> tuple[Parameter, str] | None:
        return PAPER.spelled_input(header)

    def unit_of(self, header: str, parameter: Parameter) -> Unit | None:
        claim = claims_of(header)[0]
        return claim.unit if claim.certainty == SPELLED and not claim.of_cost else None

    def names_input(self, header: str) -> Parameter | None:
        claims = claims_of(header) if PAPER.spelled_input(header) else ()
        return claims[0].parameter if claims else None

    def resembles(self, header: str) -> list[Parameter]:
        claimed = [claim.parameter for claim in claims_of(header)]
        slip = PAPER.misspelt_input(header, 0.82)
        return [*claimed, slip] if slip else claimed

    def points(self, header: str) -> int:
        certainty = max((claim.certainty for claim in claims_of(header)), default=HINT)
        if certainty >= SURE:
            return 2
        return 1 if certainty == DOUBT or PAPER.output_named(header) else 0

    def says_unit(self, text: str) -> bool:
        """Whether all its words are of a unit, or turn a quantity into another figure."""
        words, _ = header_words(text)
        rest = set(unit_in(words).rest) - {"duration", "order", "cost", *FILLERS, *STATISTICS}
        is_scale = any(map(SCALES.fullmatch, rest)) and len(words) < 4
        return bool(words) and words != ("cost",) and (not rest or words[0] == "per" or is_scale)

    def is_period(self, header: str) -> bool:
        return bool(period_in(header))
