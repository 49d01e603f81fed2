"""The words by which the headers of people's tables are recognised.

`header_words` reduces a header to standard words, through synonyms, translations and corrected
spelling. PHRASES says which sets of those words name which input, and with what `Certainty`.
`claims.py` puts the two together.

The functions at the end match headers against patterns instead: `added_input_in` for the inputs of
the model `reorder`, `order_rule_in` for order constraints, and `supplier_among` for suppliers.
"""

import difflib
import re
from collections.abc import Collection, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from twowh.reading.units import is_unit_word, unit_in, words_of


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
# Words in the headers of columns that label rows, by what those columns name.
OF_PRODUCTS = frozenset("sku code item product article artikel part material id".split())  # noqa: SIM905
OF_KINDS = frozenset("group category class type family line supplier vendor weight".split())  # noqa: SIM905
OF_PLACES = frozenset("store site shop warehouse location branch region plant depot".split())  # noqa: SIM905
OF_SCENARIOS = frozenset("scenario example case run experiment variant moved outlook".split())  # noqa: SIM905
OUTLOOKS = frozenset(
    """scenario base baseline pessimistic optimistic realistic conservative expected likely best
    worst low mid medium high upside downside bear bull""".split()  # noqa: SIM905
)
"""Words that are typical of the names of scenarios, such as 'worst' in 'worst case'."""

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
    days="tage dias jours giorni dagen",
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
    statistic never counts.
    """
    words = set(header_words(header)[0])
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
    close = difflib.get_close_matches(word, _ENGLISH, n=1, cutoff=0.83) if len(word) > 4 else []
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
_HARMLESS = frozenset({"the", "of", "duration", "product", "quantities", "calendar"})
_USUAL = r"(average|avg|mean|expected|estimated|est|planned|actual|current|standard|total)?"
_WANTED = r"(target|desired|required|planned|min|minimum)?"
_FROM_SUPPLIER = r"(supplier|vendor|purchase|order|delivery|replenishment)?"
_DEVIATION_WORDS = r"(std|st|standard)?dev(iation)?|std|sd|sigma|stdv|σ"
_DEMAND = r"demand|sales|usage|consumption|sold"
_LEAD = r"lead(times?)?|lt"
_STOCK = r"stock|inventory"

# Each is matched against a header's words, run together, less its unit and the harmless ones.
_ADDED_INPUTS = {
    "lead_time_days": rf"{_USUAL}{_FROM_SUPPLIER}({_LEAD}){_USUAL}|lieferzeit",
    "lead_time_sd_days": rf"{_FROM_SUPPLIER}({_LEAD})({_DEVIATION_WORDS})"
    rf"|({_DEVIATION_WORDS})({_LEAD})",
    "daily_demand_sd": rf"({_DEMAND})?({_DEVIATION_WORDS})|({_DEVIATION_WORDS})({_DEMAND})",
    "review_days": r"(stock)?review(period|interval|cycle|time|every)",
    "service_level": rf"{_WANTED}((cycle)?service(level)?|csl){_WANTED}",
    "min_safety_stock": rf"(current)?{_WANTED}(safety|buffer)({_STOCK})(level)?",
    "stock_on_hand": rf"(current|actual|total)?(({_STOCK})?onhand({_STOCK})?|soh|qoh"
    rf"|(available|closing)?({_STOCK})(levels?|available)?|(lager)?bestand)",
    "stock_on_order": rf"(total)?(({_STOCK})?(onorder|transit)|open(purchase)?(orders?|pos?)"
    rf"|(incoming|inbound)({_STOCK})?)",
}
_ORDER_RULES = {
    "min_order_quantity": r"mo[qv]( \w+)?|min(imum)? (order|lot|purchase)( \w+){0,2}",
    "max_order_quantity": r"max(imum)? (order|lot|purchase)( \w+){0,2}",
    "order_multiple": r"(case|carton|pack) (pack|size|qty|quantity)( (qty|size|units))?"
    r"|(units|qty|pcs|pieces|items) per (case|carton|pack)|(order |lot )?multiples?( (qty|units))?",
    "shelf_life_days": r"shelf ?life( \w+){0,2}",
}
_NO_RULE = re.compile(r"\b(cost|price|fee|charge|date|remaining|left|interval|time|discount)\b")
_SUPPLIER = re.compile(r"(preferred |primary |main )?(supplier|vendor|lieferant)( \w+)?")
_OF_A_SUPPLIER = ("name", "", "id", "code", "no", "number")
"""What may follow the word, the best for a reader first."""


def added_input_in(header: str) -> str:
    """Return the input of the model `reorder` that a header names, or '' if it names none.

    Only the inputs that `reorder` adds are recognised, such as the lead time and stock on hand.

    >>> added_input_in("Avg. lead time (weeks)"), added_input_in("Stock value")
    ('lead_time_days', '')
    """
    unit = unit_in(words_of(header))
    text = "".join(word for word in unit.rest if word not in _HARMLESS)
    if text == "review" and unit.days:  # and not a customer's review
        return "review_days"
    name = next((name for name, words in _ADDED_INPUTS.items() if re.fullmatch(words, text)), "")
    # 'Stock (days)' and 'Stock (€)' are other figures of the stock, and a 'Stock item' is a code.
    is_other = unit.days or unit.currency or unit.percent or "item" in words_of(header)
    return "" if name.startswith("stock") and is_other else name


def order_rule_in(header: str) -> str:
    """Return the order constraint that a header names, or '' if it names none.

    The constraints are the minimum (MOQ) and maximum order, the order multiple and the shelf life.
    """
    words = (word for word in words_of(header) if word not in ("supplier", "vendor", "product"))
    text = " ".join(filter(str.isalnum, words))
    if _NO_RULE.search(text):
        return ""
    return next((name for name, its in _ORDER_RULES.items() if re.fullmatch(its, text)), "")


def supplier_among(headers: Sequence[str]) -> str | None:
    """Return the header of the column of suppliers, or None. A name is preferred to a code."""
    ranked = []
    for header in headers:
        match = _SUPPLIER.fullmatch(" ".join(words_of(header)))
        if match and (last := (match[3] or "").strip()) in _OF_A_SUPPLIER:
            ranked.append((_OF_A_SUPPLIER.index(last), header))
    return min(ranked)[1] if ranked else None
