"""What the words of a header say that its column holds, and how sure that is.

Start at `claims_of`, which matches a header against the model's own spellings and the phrases in
`vocabulary`. Each `Claim` has an input, a unit and a certainty. `mapped_claim` is for a column that
the user has named, and `with_percentages_judged` checks a claim against the column's numbers.
`assignment` then settles the claims of all columns, and a doubtful one becomes a question.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from twowh.inventory.importing.vocabulary import (
    DOUBT,
    FILLERS,
    HINT,
    MONTHS,
    OTHER_QUANTITIES,
    PHRASES,
    SPELLED,
    STATISTICS,
    SURE,
    Certainty,
    Phrase,
    header_words,
    optional_input_in,
)
from twowh.inventory.quantities import INPUTS, OUTPUTS, PAPER, PARAMETERS
from twowh.models.protocol import STATUS
from twowh.models.quantities import Parameter
from twowh.reading.table import SAMPLE_ROWS, Table, rough_number
from twowh.reading.units import (
    NO_UNIT,
    SCALES,
    Unit,
    factor,
    has_period,
    is_yearly,
    misfits,
    period_name,
    unit_in,
    words_of,
)

HOLDING_RATES = {
    "owned_holding_cost": Parameter("holding_rate", "", "", "1/year", "interest"),
    "rented_holding_cost": Parameter("rented_holding_rate", "", "", "1/year", "interest"),
}
"""Holding costs as yearly shares of the unit cost."""
TEXTBOOK_LETTERS = {"order_cost": "SKAFO", "owned_holding_cost": "HhIi", "unit_cost": "CP"}
"""The letters that textbooks use for these inputs."""
UNKNOWN_FACTOR = "<factor> * {0}"
"""The conversion of a column whose unit only its owner knows."""
ANOTHER_NUMBER = "<number>"
"""What to propose in place of a column whose numbers cannot well be its input."""
CORE = ("demand_rate", "order_cost", "owned_holding_cost", "unit_cost", "selling_price")
ORDER_LIMITS = ("min_order_quantity", "max_order_quantity")
_CALENDAR_YEAR = re.compile(r"(19|20)\d\d")


class Claim(NamedTuple):
    """A header's claim that its column holds one input, in some unit and with some certainty."""

    parameter: Parameter
    certainty: Certainty
    unit: Unit = NO_UNIT
    of_cost: bool = False
    """Whether it is a holding cost that is given as a share of the unit cost."""
    remark: str = ""
    """Why the claim is in doubt. For a claim that is accepted, what was assumed."""
    scale: str = ""
    """If its unit is in doubt, the conversion to propose, with {0} for the column."""
    is_named: bool = True
    """Whether it is proved that the column holds this input, in whatever unit."""
    divisors: tuple[int, ...] = ()
    """The other columns that `scale` reads, as {1} and so on."""
    period_from: str = ""
    """The header that its period was taken from, if its own names none."""

    @property
    def read_as(self) -> Parameter:
        """What the column's cells hold: the input itself, or its share of the unit cost."""
        return HOLDING_RATES[self.parameter.name] if self.of_cost else self.parameter

    def doubted(self, remark: str, scale: str = "") -> "Claim":
        """Return a copy that is in doubt, so that the column is not read without asking.

        `remark` is the reason, and `scale` any conversion to propose, with {0} for the column.
        """
        return self._replace(certainty=min(self.certainty, DOUBT), remark=remark, scale=scale)

    def unsure(self, remark: str, scale: str = "") -> "Claim":
        """Return a copy that is in doubt because the column may hold something else altogether.

        `remark` is the reason, and `scale` any conversion to propose, with {0} for the column.
        """
        return self.doubted(remark, scale)._replace(is_named=False)


@lru_cache(maxsize=4096)
def claims_of(header: str) -> tuple[Claim, ...]:
    """Find the inputs that a header may name, likeliest first, by its words alone.

    Only an ambiguous header, such as Price, has several claims. One that names no input has none.

    >>> (claim,) = claims_of("avg weekly demand")
    >>> claim.parameter.name, claim.certainty.name, int(claim.unit.days)
    ('demand_rate', 'SURE', 7)
    >>> claims_of("Demand_StdDev"), claims_of("Total cost")
    ((), ())
    """
    if spelled := PAPER.spelled_input(header):
        is_other_figure = set(header_words(spelled[1])[0]) & STATISTICS - _totals(spelled[0].name)
        return () if is_other_figure else (_spelled_claim(*spelled),)
    if header.casefold() in (STATUS, *OUTPUTS) or len(header) > 100:
        return ()
    words, guessed = header_words(header)
    unit = unit_in(words)
    kinds = {"<unit>": unit.measure, "<period>": unit.days, "<percent>": unit.percent}
    present = {*unit.rest, *(kind for kind, found in kinds.items() if found)}
    fitting = [
        (_fit(phrase, unit), claim)
        for phrase in PHRASES
        if phrase.words <= present and (claim := _phrase_claim(phrase, header, words, unit))
    ]
    best = max((fit for fit, _ in fitting), default=None)
    claims = {claim.parameter: claim for fit, claim in fitting if fit == best}
    if not claims and len(header) == 2 and (slip := PAPER.misspelt_input(header, 1)):
        return (Claim(slip, DOUBT, remark="it looks like its symbol", is_named=False),)
    if guessed:
        return tuple(
            claim.doubted(claim.remark or "it is misspelt or in another language", claim.scale)
            for claim in claims.values()
        )
    return tuple(claims.values())


def _unexplained(phrase: Phrase, unit: Unit) -> list[str]:
    """List the words of a header that neither the phrase nor the unit accounts for."""
    parameter = INPUTS[phrase.name]
    letters = (TEXTBOOK_LETTERS.get(phrase.name, "") + parameter.symbol).casefold()
    harmless = {*phrase.words, *FILLERS, *letters}
    harmless |= {"duration", "period", "purchase"} if parameter.kind == "days" else set()
    harmless |= {"cost", "purchase", "rate"} if "holding" in phrase.words else set()
    return _other_than(harmless, unit)


def _other_than(harmless: set[str], unit: Unit) -> list[str]:
    """List a unit's leftover words that are not harmless. A lone year only dates a figure."""
    years = [word for word in unit.rest if _CALENDAR_YEAR.fullmatch(word)]
    return [word for word in unit.rest if word not in harmless and [word] != years]


def _fit(phrase: Phrase, unit: Unit) -> tuple[int, int]:
    """Score how well a phrase fits a header: by fewest unexplained words, then by certainty."""
    return -len(_unexplained(phrase, unit)), phrase.certainty


def _phrase_claim(phrase: Phrase, header: str, words: tuple[str, ...], unit: Unit) -> Claim | None:
    """Make the claim of a header that has a phrase's words, or None if the rest rules it out."""
    parameter, extra = INPUTS[phrase.name], _unexplained(phrase, unit)
    is_demand = phrase.name == "demand_rate"
    claim = _with_unit(parameter, phrase.certainty, words, unit)
    if misfits(claim.read_as, unit) or set(extra) & OTHER_QUANTITIES - _totals(phrase.name):
        return None
    if "std" in phrase.words and words.index("std") > words.index("cost"):
        return None  # "std cost" may be a standard cost, but "cost std" is not
    if extra:
        if phrase.certainty < SURE and "demand" not in phrase.words and not _all_unit_like(extra):
            return None
        unknown = f"{' '.join(extra)!r} is not understood"
        scale = UNKNOWN_FACTOR if is_demand or _all_unit_like(extra) else ""
        is_pressing = is_demand or claim.of_cost or (phrase.name in CORE and _all_unit_like(extra))
        return claim.unsure(unknown, scale)._replace(certainty=DOUBT if is_pressing else HINT)
    if not unit.days and phrase.certainty < SURE and phrase.name in _NEED_A_PERIOD:
        return claim.doubted("it names no period", UNKNOWN_FACTOR)
    if phrase.name in HOLDING_RATES and not claim.of_cost:
        if "rate" in words and not unit.currency:
            return claim.unsure("it may be money or a share of the unit cost")
        if unit.days and not unit.measure and unit_in(words_of(header)[:1]).days:
            return claim.unsure("it may be for one unit or for the whole stock")
    if phrase.name == "order_cost" and unit.measure:
        return claim.unsure("an order's cost does not depend on its size")
    return claim


_NEED_A_PERIOD = ("demand_rate", "screening_rate", "owned_decay_rate", "rented_decay_rate")


def _totals(name: str) -> set[str]:
    """Return the words for totals that do not rule an input out, as in 'Total demand'."""
    return {"total"} if name == "demand_rate" else set()


def _all_unit_like(words: list[str]) -> bool:
    return all(word.isdecimal() or SCALES.fullmatch(word) for word in words)


def _with_unit(
    parameter: Parameter, certainty: Certainty, words: tuple[str, ...], unit: Unit
) -> Claim:
    """Make a claim in a header's unit, and see if it is a holding cost as a share of the cost."""
    as_rate = "rate" in words and not (unit.currency or unit.measure)
    as_share = unit.percent or as_rate or "fraction" in words
    of_cost = parameter.name in HOLDING_RATES and as_share
    return Claim(parameter, certainty, unit._replace(rest=()), of_cost, is_named=certainty >= SURE)


def _spelled_claim(parameter: Parameter, bracket: str) -> Claim:
    """The claim of a header that spells out a name, where all depends on its bracket."""
    words, guessed = header_words(bracket)
    unit = unit_in(words, letters=True)
    claim = _with_unit(parameter, SPELLED, words, unit)
    harmless = {*FILLERS, *(("cost", "purchase") if claim.of_cost else ())}
    harmless |= {"duration"} if parameter.kind == "days" else set()
    harmless |= set() if is_yearly(parameter) else {"order", "cycle", "lot"}
    extra = _other_than(harmless, unit)
    if unit.currency and parameter.name in ORDER_LIMITS:
        return in_money(claim)
    if misfits(claim.read_as, unit):
        return claim.doubted(f"{bracket!r} is not a unit of {parameter.name}", UNKNOWN_FACTOR)
    if not extra:
        return claim._replace(remark=f"{bracket!r} was translated" if guessed else "")
    lacks_period = (is_yearly(parameter) or parameter.kind == "days") and not unit.days
    counts_things = parameter.kind == "amount" and "per" not in words
    for word in extra:
        is_thing = counts_things and word.endswith("s")  # as in "Demand (widgets)"
        if _may_be_unit(word) or (lacks_period and not is_thing) or claim.of_cost:
            return claim.doubted(f"{bracket!r} is not understood", UNKNOWN_FACTOR)
    return claim._replace(remark=f"{bracket!r} was not taken to change its unit")


def _may_be_unit(word: str) -> bool:
    """Say whether a word that was not understood might change the unit of a column."""
    is_known = word in OTHER_QUANTITIES or word in MONTHS or SCALES.fullmatch(word)
    return bool(is_known or len(word) < 4 or not word.isalpha() or word.endswith("ly"))


def in_money(claim: Claim) -> Claim:
    """Put in doubt a minimum or maximum order that is in money, and propose dividing it by c."""
    return claim._replace(unit=NO_UNIT).doubted("it is a sum of money", "{0} / c")


def mapped_claim(parameter: Parameter, header: str) -> Claim:
    """Make the claim of a column that is known to hold `parameter`, as when the user says so.

    The header still gives the unit. The claim is in doubt if that cannot be converted, and has a
    remark if a unit had to be assumed.
    """
    own = [claim for claim in claims_of(header) if claim.parameter is parameter]
    if own and own[0].certainty >= SURE:
        return own[0]
    words, _ = header_words(header)
    unit = unit_in(words, letters=parameter.kind == "days" and len(words) > 1)
    claim = _with_unit(parameter, SURE, words, unit)
    if not has_period(parameter) and parameter.kind != "days":
        claim = claim._replace(unit=claim.unit._replace(days=None))
    is_money = unit.currency or {"value", "mov"} & set(words)
    if is_money and parameter.name in ORDER_LIMITS:
        return in_money(claim)
    scaled = [word for word in unit.rest if len(words) > 1 and SCALES.fullmatch(word)]
    scaled = [word for word in scaled if not (own and word in parameter.symbol.casefold())]
    if (
        scaled
        or "two periods" in unit.rest
        or (unit.percent and misfits(claim.read_as, claim.unit))
    ):
        return claim.doubted("its unit is not understood", UNKNOWN_FACTOR)
    if (own and own[0].scale) or (not unit.days and parameter.name == "demand_rate"):
        taken = f"in {parameter.unit or 'fractions'}"
        if claim.unit.days:
            by = "in units of a" if parameter.kind == "days" else "per"
            taken = f"{by} {period_name(claim.unit.days)}"
        return claim._replace(remark=f"its numbers were taken to be {taken}")
    if is_money and parameter.kind == "amount":
        return claim._replace(remark="its sums of money were taken as numbers of units")
    return claim


def hint_on_name(text: str) -> str:
    """Write the message for a key that is no parameter and that no formula uses.

    It suggests the likeliest parameter, or else lists them all. If the key implies another unit, as
    'monthly_demand' does, it also says how to give that, since renaming alone would be wrong.
    """
    claim = next(iter(claims_of(text)), None)
    if (
        claim
        and not (claim.parameter.group or claim.parameter.is_reference)
        and text.isidentifier()
    ):
        symbol = claim.parameter.symbol
        if claim.of_cost:
            return f"{text!r} is not a parameter. For a share of the cost, write {symbol}: 20% * c."
        if claim.unit.percent or claim.unit.days not in (None, 365):
            cure = f"Did you mean {claim.parameter.with_symbol}? Then give the value its unit"
            return f"{text!r} is not a parameter. {cure}, as in 5% or 100 per month."
    guess = claim.parameter if claim else PAPER.misspelt_input(text, 0.6)
    unused = f"{text!r} is not a parameter, and no formula uses it."
    if guess and guess.name in PARAMETERS:
        return f"{unused} Did you mean {guess.with_symbol}?"
    return f"{unused} Use one of: {', '.join(each.with_symbol for each in PARAMETERS.values())}."


_LEAST_HOLDING_RATE = 0.01
"""Nobody holds stock for under 1% a year."""
_USUAL_HOLDING_PERCENT = 5
"""Below this a year, a bare holding rate may as well be money, or be for a month."""


def with_percentages_judged(table: Table, at: int, claim: Claim) -> Claim:
    """Revise a claim by whether its column's numbers look like fractions or percentages.

    Only shares and rates are judged, and only by the first cells that have no % sign of their own.

    Args:
        table: The table of products.
        at: The position of the column.
        claim: What its header claims.

    Returns:
        The claim as it was, or with a remark on how the numbers were taken, or in doubt with a
            conversion to propose.
    """
    kind, header = claim.read_as.kind, table.headers[at]
    is_our_own_name = claim.certainty == SPELLED and not claim.of_cost
    if kind not in ("share", "rate", "interest") or is_our_own_name or claim.scale:
        return claim
    cells = table.columns[at][:SAMPLE_ROWS]
    bare = [size for cell in cells if "%" not in str(cell) and (size := rough_number(cell)) > 0]
    if not bare:
        return claim
    low, high = min(bare), max(bare)
    yearly = float(factor(claim.read_as, claim.unit))

    if not claim.unit.percent:
        is_paper_rate = kind == "rate" and not re.search("(?i)spoil|wast|shrink", header)
        if high < 1 or is_paper_rate:
            return claim
        is_rate = kind == "interest" or "rate" in header_words(header)[0]
        least = _USUAL_HOLDING_PERCENT / yearly if claim.of_cost else 1
        is_proved = is_rate and least <= low and high <= 100 and len(bare) == _filled(cells)
        scale = "{0} / 100" if is_proved else UNKNOWN_FACTOR
        return claim.doubted(f"{high:g} may be a percentage", scale)

    if claim.of_cost and low * yearly < _LEAST_HOLDING_RATE:
        if high >= 1:
            why = "it seems to mix fractions and percentages, which no one factor mends"
            return claim.doubted(why, UNKNOWN_FACTOR)
        remark = f"{high:g} was taken as {100 * high:g}%, since {high:g}% is too little"
        return claim._replace(unit=claim.unit._replace(percent=False), remark=remark)
    if high < 1 and not claim.of_cost:
        if "%" not in header:
            return claim.doubted(f"{high:g} may be {100 * high:g}% or {high:g}%", UNKNOWN_FACTOR)
        return claim._replace(remark=f"{high:g} was taken as {high:g}%, as its header says")
    return claim


def _filled(cells: list[str]) -> int:
    """Count the cells that hold a number above 0."""
    return sum(rough_number(cell) > 0 for cell in cells)


def inputs_in(header: str) -> set[str]:
    """Return the names of the inputs that a header may give."""
    names = {claim.parameter.name for claim in claims_of(header)}
    match = optional_input_in(header)
    return names | {match.name} if match.certainty >= DOUBT else names
