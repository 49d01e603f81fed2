"""The words by which the headers of people's tables are recognised.

`header_words` reduces a header to standard words, through synonyms, translations and corrected
spelling. PHRASES says which sets of those words name which input, and with what `Certainty`.
`claims.py` puts the two together.

The inputs that the paper lacks, such as a lead time, a stock or a minimum order, are told by words
in a certain order: 'Max order' is a limit, and 'Reorder max' a level of stock. `optional_input_in`
matches those. Either way, a header is sure only if all of its words are understood.
"""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from twowh.reading.units import SCALES, UNIT, is_unit_word, split_unit, unit_in, words_of


class Certainty(IntEnum):
    """How sure it is that a header names an input, from a mere hint to the input's own name."""

    HINT = 0  # worth a mention, and a question only if nothing else gives the parameter
    DOUBT = 1  # the user is asked
    SURE = 2
    SPELLED = 3  # the parameter's own name, symbol or label


HINT, DOUBT, SURE, SPELLED = Certainty


class Phrase(NamedTuple):
    """Some words that name the input `name` when they are all in a header, in any order."""

    words: frozenset[str]
    """The words. <unit>, <period> and <percent> stand for any measure, period or percentage."""
    name: str
    certainty: Certainty


# For each input: phrases that are sure, doubtful, and no more than a hint.
_PHRASES = {
    "demand_rate": (
        "demand <period>; sold <period>; sales <unit> <period>",
        "demand; sold; sales; forecast; <unit> <period>",
        "",
    ),
    "order_cost": ("order cost", "fixed cost", "delivery cost; order price"),
    "selling_price": ("selling price; sales price", "price; list price; msrp", ""),
    "unit_cost": (
        "cost <unit>; purchase cost; purchase price; cost price; standard cost; product cost; "
        "cogs <unit>",
        "cost; price; std cost; wholesale price",
        "cogs",
    ),
    "owned_holding_cost": (
        "holding cost; holding rate; holding <percent>; owned holding cost; owned holding rate",
        "",
        "holding",
    ),
    "rented_holding_cost": ("rented holding cost; rented holding rate", "", "rented cost"),
    "salvage_price": ("salvage price; salvage value", "salvage", ""),
    "screening_cost": ("screening cost", "", ""),
    "screening_rate": ("screening rate <period>", "screening; screening rate", ""),
    "owned_capacity": ("owned capacity", "capacity; holding capacity", ""),
    "defect_fraction": ("defect rate; defect <percent>", "defect", ""),
    "owned_decay_rate": (
        "decay rate; decay <period>; owned decay; spoilage <period>; owned spoilage <period>",
        "decay",
        "spoilage; waste",
    ),
    "rented_decay_rate": ("rented decay; rented spoilage <period>", "", "rented spoilage"),
    "credit_days": ("credit <period>; payment <period>", "credit", "payment; terms"),
    "interest_paid_rate": ("interest paid", "interest", "cost capital"),
    "interest_earned_rate": ("interest earned", "interest", ""),
    "current_order_quantity": (
        "current order <unit>; current lot size",
        "current order; current <unit>",
        "order <unit>; lot size",
    ),
}
PHRASES = [
    Phrase(frozenset(phrase.split()), name, certainty)
    for name, lists in _PHRASES.items()
    for certainty, phrases in zip((SURE, DOUBT, HINT), lists, strict=True)
    for phrase in phrases.split(";")
    if phrase
]


def _meanings(**words: str) -> dict[str, str]:
    """Map each of the space-separated words in a value to that value's keyword."""
    return {word: meaning for meaning, listed in words.items() for word in listed.split()}


_SYNONYMS = _meanings(
    average="avg ave mean",
    cost="costs charge charges fee fees expense",
    decay="deterioration",
    defect="defects defective defectives reject rejects rejection",
    demand="demands demanded usage consumption requirement requirements offtake dmd",
    holding="carrying carry storage hold",
    msrp="rrp mrp",
    order="orders ordering setup reorder reordering replenishment",
    owned="own",
    paid="charged payable",
    price="prices",
    purchase="purchasing buy buying supplier vendor acquisition landed",
    rented="external",
    sales="sale",
    salvage="scrap",
    screening="inspection",
    selling="sell retail shelf",
    unit="volume",
    waste="wastage shrinkage shrink",
)
FILLERS = frozenset(
    """average current expected estimated est forecast forecasted planned projected actual the of
    for to an rate fixed base net gross excl incl ex vat tax fob cif ddp exw latest new place
    placing placed warehouse product goods trade terms fy amount standard""".split()  # noqa: SIM905
)
"""Words that change nothing of what a header names, unless a phrase needs them."""
STATISTICS = frozenset(
    """std stdev stddev sd dev deviation sigma var variance variability variation volatility cv cov
    mad mape error min minimum max maximum peak low high lower upper total totals sum cumulative
    extended""".split()  # noqa: SIM905
)
"""Words for a statistic of a quantity, such as its deviation or its total."""
OTHER_QUANTITIES = STATISTICS | frozenset(
    """stock inventory hand safety level point lead time duration value revenue spend turnover
    turns count number no id code date class category type group rank index score flag change
    growth trend ratio factor margin markup discount elasticity lost unmet backorder stockout
    shortage limit cover share life""".split()  # noqa: SIM905
)
"""A header with one of these is about something other than the input that it mentions."""

MONTHS = _meanings(
    jan="january januar enero ene janvier janv gennaio janeiro",
    feb="february februar febrero fevrier fevr febbraio fevereiro",
    mar="march marz mrz marzo mars marco",
    apr="april abril abr avril avr aprile",
    may="mai mayo maggio maio",
    jun="june juni junio juin giugno junho",
    jul="july juli julio juillet juil luglio julho",
    aug="august agosto ago aout",
    sep="september sept septiembre septembre settembre setembro",
    oct="october oktober okt octubre octobre ottobre outubro",
    nov="november noviembre novembre novembro",
    dec="december dezember dez diciembre dic decembre dicembre dezembro",
)
# German, Spanish, French, Italian, Portuguese and Dutch: enough to propose, never to decide.
_FOREIGN = _meanings(
    annual="jahres jahr jahrlich anual ano annuel annuelle annee annua annuo anno jaar",
    monthly="monats monat monatlich mensual mes mensuel mensuelle mois mensile mensal maand",
    weekly="wochen woche wochentlich semanal semana hebdomadaire semaine settimanale",
    daily="tages taglich diaria diario journaliere jour giornaliera",
    days="tage tagen dias jours giorni dagen",
    workdays="werktage werktagen arbeitstage arbeitstagen werkdagen",
    working="ouvres ouvrables habiles laborables lavorativi uteis",
    weeks="semanas semaines settimane weken",
    months="monate monaten meses mesi maanden",
    cost="kosten coste costo costos cout custo frais",
    demand="bedarf nachfrage verbrauch absatz demanda consumo demande consommation domanda vraag",
    holding="lager lagerhaltungs almacenamiento almacenaje mantenimiento mantener stockage "
    "possession stoccaggio armazenagem voorraad",
    of="de del di du la le por par pro je",
    order="bestell bestellung bestel pedido ordenar commande passation ordine",
    payment="zahlungsziel pago paiement pagamento",
    price="preis precio prix prezzo preco prijs",
    purchase="einstands einkaufs ek compra achat acquisto inkoop",
    rate="satz tasa taux tasso taxa",
    selling="verkaufs vk venta vente vendita venda verkoop",
    unit="stuck stk menge unitario unidad unidades unitaire unite unites",
)
_ENGLISH = {
    *(word for phrase in PHRASES for word in phrase.words if word.isalpha()),
    *_SYNONYMS,
    *FILLERS,
    *OTHER_QUANTITIES,
    *("annual", "yearly", "monthly", "weekly", "daily", "year", "month", "week", "days"),
    *("unit", "units", "per", "pct", "qty"),
}
_PAIRS = {
    ("set", "up"): ["order"],
    ("purchase", "order"): ["order"],
    ("inventory", "holding"): ["holding"],
    ("stock", "holding"): ["holding"],
    ("of", "inventory"): ["of"],
    ("of", "stock"): ["of"],
    ("of", "value"): ["of", "cost"],
    ("goods", "sold"): ["goods"],
}
"""Neighbouring words that are rewritten together, such as 'set up' to 'order'."""


@lru_cache(maxsize=4096)
def header_words(header: str) -> tuple[tuple[str, ...], bool]:
    """Reduce a header to the standard words that PHRASES uses.

    Compounds are split, synonyms replaced, and names of months cut to three English letters.
    Unknown words are kept.

    Returns:
        The words, and whether any was guessed: translated (months aside), or corrected in spelling.

    >>> header_words("Inventory carrying charge"), header_words("JAHRESBEDARF")
    ((('holding', 'cost'), False), (('annual', 'demand'), True))
    """
    words: list[str] = []
    guessed = False
    for written in words_of(header):
        parts, is_guess = _known_parts(written)
        guessed |= is_guess
        for part in parts:
            words.append(_SYNONYMS.get(part) or MONTHS.get(part) or part)
            if len(words) > 1:
                words[-2:] = _PAIRS.get((words[-2], words[-1]), words[-2:])
    return tuple(words), guessed


def shares_a_word(header: str, name: str) -> bool:
    """Whether a header has a telling word of any phrase for the input `name`.

    This finds further candidates among headers that match no whole phrase. A header that names a
    statistic never counts, and nor does an amount of goods for a cost.
    """
    words = set(header_words(header)[0])
    is_amount = unit_in(words_of(header)).measure or words & {"quantities", *OTHER_QUANTITIES}
    if name.endswith("_cost") and is_amount and not words & {"cost", "price", "value", "rate"}:
        return False
    own = {word for phrase in PHRASES if phrase.name == name for word in phrase.words}
    if name != "unit_cost":  # every other cost has a word of its own
        own -= {"cost"} if name == "selling_price" else {"cost", "price", "rate", "value"}
    return bool(words & own - FILLERS) and not words & STATISTICS


@lru_cache(maxsize=4096)
def _known_parts(word: str) -> tuple[list[str], bool]:
    """The known words that a word is made of, or itself, and whether they are a guess."""
    if word in _ENGLISH or word in MONTHS or len(word) > 40 or is_unit_word(word):
        return [word], False
    if parts := _split(word, _ENGLISH):
        return parts, False
    if parts := _split(word, _FOREIGN):
        return [_FOREIGN[part] for part in parts], True
    if len(word) <= 4:
        return [word], False
    # Comparing spellings is slow, and a word that lacks many of these letters cannot be close.
    letters = set(word)
    near = [known for known in _ENGLISH if len(letters.difference(known)) <= 0.3 * len(word)]
    close = difflib.get_close_matches(word, near, n=1, cutoff=0.83)
    return close or [word], bool(close)


def _split(word: str, known: Collection[str]) -> list[str]:
    """A compound as known words of three letters or more; empty if it is not one."""
    if word in known:
        return [word]
    for at in range(len(word) - 3, 2, -1):
        if word[:at] in known and (rest := _split(word[at:], known)):
            return [word[:at], *rest]
    return []


DEVIATION = "daily_demand_sd"
"""The name of the input that is the standard deviation of one day's demand."""


class Pattern(NamedTuple):
    """The words for one optional input, as regular expressions over words that are run together."""

    sure: str
    two_meanings: str = ""
    """Words that may as well mean something else, and so make a question."""
    other_meaning: str = ""
    """That other meaning, as a clause for the question."""
    hint: str = ""
    """Words that are worth a mention, if no other column gives the input."""


_USUAL = r"(average|avg|mean|expected|estimated|est|planned|actual|current|standard|total)?"
_WANTED = r"(target|desired|required|planned|min|minimum)?"
_FROM_SUPPLIER = r"(supplier|vendor|purchase|order|delivery|replenishment)?"
_DEVIATION = r"((std|st|standard)?dev(iation)?|std|sd|sigma|stdv|σ)"
_DEMAND = r"(demand|sales|usage|consumption|sold)"
_LEAD = r"(lead(times?)?|lt)"
_STOCK = r"(stock|inventory)"
_ORDER = r"(order|lot|purchase){1,2}"
_SIZE = r"(size|amount|value|limit|allowed|required|requirement|order|lot|batch|q|qnty|qt){0,2}"
_UNITS = r"(units|qty|quantity|pcs|pieces|items)"
_CASE = r"(case|carton|pack)"

PATTERNS = {
    "lead_time_days": Pattern(
        rf"{_USUAL}{_FROM_SUPPLIER}{_LEAD}{_USUAL}|lieferzeit",
        hint=r"(delivery|shipping|transit|replenishment)times?",
    ),
    "lead_time_sd_days": Pattern(rf"{_FROM_SUPPLIER}{_LEAD}{_DEVIATION}|{_DEVIATION}{_LEAD}"),
    DEVIATION: Pattern(rf"{_DEMAND}?{_DEVIATION}|{_DEVIATION}{_DEMAND}"),
    "review_days": Pattern(r"(stock)?review(period|interval|cycle|time|every)"),
    "service_level": Pattern(rf"{_WANTED}((cycle)?service(level)?|csl){_WANTED}"),
    "min_safety_stock": Pattern(rf"(current)?{_WANTED}(safety|buffer){_STOCK}(level)?"),
    "stock_on_hand": Pattern(
        rf"(current|actual|total)?({_STOCK}?onhand{_STOCK}?|soh|qoh"
        rf"|(available|closing)?{_STOCK}(levels?|available)?|(lager)?bestand)",
        hint=r"available|balance",
    ),
    "stock_on_order": Pattern(
        rf"(total)?({_STOCK}?(onorder|transit)|open(purchase(orders?|pos?)|pos?)"
        rf"|(incoming|inbound){_STOCK}?)",
        two_meanings=r"(total)?((open|outstanding|pending)orders?|orders?(open|outstanding))",
        other_meaning="they may be customers' orders, which do not add to the stock",
    ),
    "min_order_quantity": Pattern(
        rf"(mo[qv]|min(imum)?(supplier|vendor)?{_ORDER}){_SIZE}",
        two_meanings=r"min(imum)?(order|lot|purchase)volume",
        other_meaning="a volume may be a space",
        hint=rf"min(imum)?(buy)?{_UNITS}?|(price|{_UNITS})?break{_UNITS}?|from{_UNITS}|{_UNITS}from",
    ),
    "max_order_quantity": Pattern(
        rf"max(imum)?(supplier|vendor)?{_ORDER}{_SIZE}",
        two_meanings=r"max(imum)?(order|lot|purchase)volume",
        other_meaning="a volume may be a space",
        hint=rf"max(imum)?(buy{_UNITS}?|{_UNITS})|to{_UNITS}|{_UNITS}to",
    ),
    "order_multiple": Pattern(
        rf"({_CASE}(pack|size|qty|quantity)(qty|size|units)?|{_UNITS}per{_CASE}"
        r"|(order|lot)?multiples?)",
        hint=r"pallet(pack|size|qty|quantity)",
    ),
    "shelf_life_days": Pattern(
        r"(total)?shelflife(total|period)?", hint=r"expirydays|daystoexpiry"
    ),
    "rent_per_year": Pattern("", hint=r"rent(cost)?"),
    "rented_handling_cost": Pattern("", hint=r"(rented)?handling(cost|fee|charge)?"),
}
_HARMLESS = frozenset({"the", "of", "duration", "product", "quantities", "calendar"})
_DURATIONS = {name for name in PATTERNS if name.endswith("_days")}
_SET_BY_SUPPLIER = {"lead_time_days", "shelf_life_days", *(n for n in PATTERNS if "order_" in n)}
_OF_A_SUPPLIERS_FIGURE = re.compile(r"supplier|vendor|average|avg|est|estimated|approx|20\d\d")
"""Words that leave such an input what it is, whereas 'Supplier stock' is not one's own."""
_OTHER_FIGURES = OTHER_QUANTITIES | frozenset(
    """cost price fee charge demand sales sold customer frequency interval weight remaining left
    age status rate""".split()  # noqa: SIM905
)
"""Beside an optional input's words, one of these makes some other figure: 'Max order frequency'."""
_VAGUE = {"lead", "service", "std", "sd", "dev", "sigma", "transit", "multiple", "multiples"}
"""These name an input only by themselves: 'Lead content' and 'Service hours' are none."""
_OF_THE_PRODUCT = {"variant", "sku", "article", "part", "material"}


class Match(NamedTuple):
    """The optional input that a header may name. `name` is empty if there is none."""

    name: str = ""
    certainty: Certainty = HINT
    doubt: str = ""
    """Why the user is asked, as a clause."""
    is_named: bool = False
    """Whether it is proved that the column holds this input, in whatever unit."""
    is_unit_known: bool = True


@lru_cache(maxsize=4096)
def optional_input_in(header: str) -> Match:
    """Find the input of PATTERNS that a header names, and say how sure that is.

    A word that is not understood makes a question if it may be a unit, and else only a hint.

    >>> [optional_input_in(each).certainty.name for each in ("MOQ", "MOQ (sacks)", "Inner MOQ")]
    ['SURE', 'DOUBT', 'HINT']
    >>> optional_input_in("Avg. lead time (weeks)").name, optional_input_in("Stock value").name
    ('lead_time_days', '')
    """
    if len(header) > 100:
        return Match()
    words = words_of(header)
    unit = unit_in(words)
    if unit.days and set(unit.rest) - _HARMLESS == {"review"}:  # and not a customer's review
        return Match("review_days", SURE, is_named=True)
    found = min(_runs_in(words), key=_Run.rank, default=None)
    if found is None or set(found.unknown) & _OTHER_FIGURES:
        return Match()
    name = found.name
    # 'Stock (days)' and 'Stock (€)' are other figures of the stock, and a 'Stock item' is a code.
    if name.startswith("stock") and (unit.days or unit.currency or unit.percent or "item" in words):
        return Match()
    if "order_" in name and unit.days:  # as in 'Max order per year'
        return Match()
    if found.unknown and (found.certainty < SURE or found.text in _VAGUE):
        return Match()
    # The size of a pack is as often its weight or its width, so that is not worth a question.
    if name == "order_multiple" and (found.after or found.measure not in ("", UNIT)):
        return Match(name, is_unit_known=False)
    if found.unknown:
        return _with_unknown_words(header, found)
    doubt = PATTERNS[name].other_meaning if found.certainty == DOUBT else ""
    return Match(name, found.certainty, doubt, is_named=found.certainty == SURE)


class _Run(NamedTuple):
    """Neighbouring words that fit a pattern, and the words around them that are not understood."""

    name: str
    certainty: Certainty
    text: str
    before: tuple[str, ...]
    after: tuple[str, ...]
    measure: str
    """What the other words say that it is counted in."""

    @property
    def unknown(self) -> tuple[str, ...]:
        return (*self.before, *self.after)

    def rank(self) -> tuple[int, int]:
        """The best run leaves the fewest words unexplained, and then is the surest."""
        return len(self.unknown), -self.certainty


def _runs_in(words: Sequence[str]) -> Iterator[_Run]:
    """Yield every run of a header's words that fits a pattern."""
    # A unit may stand amid a name, as in 'Std dev of weekly demand', or be it, as in 'Case pack'.
    for kept in (_not_understood(words), [word for word in words if word not in _HARMLESS]):
        for start, stop in combinations(range(len(kept) + 1), 2):
            run = kept[start:stop]
            for name, certainty in _patterns_of("".join(run)):
                before = _not_understood(kept[:start], name)
                after = _not_understood(kept[stop:], name)
                measure = unit_in(list((Counter(words) - Counter(run)).elements())).measure
                yield _Run(name, certainty, "".join(run), before, after, measure)


def _not_understood(words: Sequence[str], name: str = "") -> tuple[str, ...]:
    """The words that are no part of a unit, and not harmless beside the input `name`, if any."""
    rest = [w for w in unit_in(words, letters=name in _DURATIONS).rest if w not in _HARMLESS]
    if name in _SET_BY_SUPPLIER:
        rest = [word for word in rest if not _OF_A_SUPPLIERS_FIGURE.fullmatch(word)]
    return tuple(rest)


@lru_cache(maxsize=4096)
def _patterns_of(text: str) -> list[tuple[str, Certainty]]:
    """The inputs with a pattern that is this whole text, each with that pattern's certainty."""
    return [
        (name, certainty)
        for name, pattern in PATTERNS.items()
        for certainty, its in (
            (SURE, pattern.sure),
            (DOUBT, pattern.two_meanings),
            (HINT, pattern.hint),
        )
        if re.fullmatch(its, text)
    ]


def _with_unknown_words(header: str, found: _Run) -> Match:
    """Judge a header that has an input's own words, and others that are not understood."""
    name, unknown = found.name, " ".join(found.unknown)
    if not found.after and set(found.before) <= _OF_THE_PRODUCT:
        return Match(name, is_named=True)
    translated = unit_in(header_words(unknown)[0])
    if name in _DURATIONS and translated.days and set(translated.rest) <= _HARMLESS:
        return Match(name, DOUBT, f"{unknown!r} is in another language", is_named=True)
    in_bracket = set(words_of(split_unit(header)[1]))
    lacks_period = name in _DURATIONS and not unit_in(words_of(header)).days
    may_be_unit = lacks_period or any(w in in_bracket or SCALES.fullmatch(w) for w in found.after)
    if may_be_unit and found.after and not found.before:
        return Match(name, DOUBT, f"{unknown!r} is no unit that twowh knows", is_unit_known=False)
    return Match(name, is_unit_known=not (may_be_unit and found.after))
