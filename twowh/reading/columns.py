"""Every column that twowh writes, and the spellings by which users may name one."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from twowh.model.outputs import OUTPUTS
from twowh.model.parameters import PARAMETERS, Parameter, Quantity

CURRENT_LOT = Parameter("current_order_quantity", "", "Current lot", "units", positive=True)
DECISIONS = {
    q.name: q
    for q in (
        Quantity("whole_order_quantity", "", "Best whole lot", "units"),
        Quantity("whole_lot_profit", "", "Profit at whole lot", "$/year"),
        Quantity("near_best_low", "", "Near-best from", "units"),
        Quantity("near_best_high", "", "Near-best to", "units"),
        Quantity("profit_without_renting", "", "Profit without renting", "$/year"),
        Quantity("renting_worth", "", "Renting is worth", "$/year"),
        Quantity("units_decayed_per_year", "", "Lost to decay", "units/year"),
        Quantity("loses_money", "", "Loses money"),
        Quantity("current_profit", "", "Profit at current lot", "$/year"),
        Quantity("switching_gain", "", "Gain from switching", "$/year"),
    )
}
COMPUTED: dict[str, Quantity] = OUTPUTS | DECISIONS
QUANTITIES: dict[str, Quantity] = {**PARAMETERS, CURRENT_LOT.name: CURRENT_LOT, **COMPUTED}
EXPORT_COLUMNS = {"status", "order_quantity", "annual_profit"}
"""A table with these is one of ours, fed back in: its results are replaced, not carried along."""
HEADLINES = ("order_quantity", "annual_profit", "cycle_years")
"""The results that summaries cover."""

# Words that people use for a parameter, but that are too loose to be taken for it unasked.
_LOOSE_WORDS = {
    "demand_rate": "annualdemand yearlydemand demandperyear",
    "screening_rate": "inspectionrate screening",
    "owned_capacity": "capacity warehousecapacity storagecapacity",
    "defect_fraction": "defects defectrate defective defectiverate",
    "owned_decay_rate": "decay decayrate deterioration deteriorationrate",
    "order_cost": "orderingcost setupcost fixedcost",
    "unit_cost": "cost purchasecost purchaseprice",
    "selling_price": "price salesprice unitprice",
    "salvage_price": "salvage salvagevalue",
    "owned_holding_cost": "holdingcost",
    "credit_days": "credit tradecredit paymentdays credityears",
    "interest_paid_rate": "interest interestrate",
    CURRENT_LOT.name: "currentquantity currentorder currentorderqty currentlotsize",
}
_BRACKETED = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|(%))\s*", re.DOTALL)


def _squash(text: str) -> str:
    squashed = re.sub(r"[\s_\-*:\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text))
    return squashed if squashed in ("D", "d") else squashed.casefold()


def _spellings(quantities: Iterable[Quantity]) -> dict[str, str]:
    found: dict[str, str] = {}
    for q in quantities:
        for spelling in (q.name, q.symbol, q.label, q.label + q.symbol, *getattr(q, "aliases", ())):
            found.setdefault(_squash(spelling), q.name)
    found.pop("", None)
    return found


_PARAMETER_SPELLINGS = _spellings(PARAMETERS.values())
_INPUT_SPELLINGS = _PARAMETER_SPELLINGS | _spellings([CURRENT_LOT])
_NEAR_SPELLINGS = {word: name for name, words in _LOOSE_WORDS.items() for word in words.split()}
_NEAR_SPELLINGS |= _INPUT_SPELLINGS
_OUTPUT_SPELLINGS = _spellings(COMPUTED.values()) | {"lot": "order_quantity"}


def parameter_named(text: str) -> Parameter | None:
    """The parameter with this name or symbol. Letter case is free, except in D and d.

    >>> [parameter_named(text).name for text in ("Demand Rate", "ALPHA", "E(p)", "d")]
    ['demand_rate', 'owned_decay_rate', 'defect_fraction', 'screening_cost']
    """
    return PARAMETERS.get(_PARAMETER_SPELLINGS.get(_squash(text), ""))


def output_named(text: str) -> str | None:
    return _OUTPUT_SPELLINGS.get(_squash(text))


def split_unit(header: str) -> tuple[str, str]:
    """'M (weeks)' as its name and its unit."""
    match = _BRACKETED.fullmatch(header)
    return (match[1], match[2] or match[3] or match[4] or "") if match else (header, "")


def input_header(header: str) -> tuple[Parameter, str] | None:
    """The input column that a table's header names, and the unit that it gives."""
    for text, unit in ((header, ""), split_unit(header)):
        if name := _INPUT_SPELLINGS.get(_squash(text)):
            unit_is_symbol = _INPUT_SPELLINGS.get(_squash(unit)) == name
            return PARAMETERS.get(name, CURRENT_LOT), "" if unit_is_symbol else unit
    return None


def resembled_inputs(text: str, cutoff: float) -> list[str]:
    """The inputs that `text` may be a slip for, the likeliest first."""
    squashed = _squash(split_unit(text)[0]).casefold()
    # l, 1 and I, or 0 and o, are easily taken for each other in the symbols.
    lookalike = squashed.translate(str.maketrans("l10", "iio"))
    close = difflib.get_close_matches(squashed, _NEAR_SPELLINGS, n=3, cutoff=cutoff)
    words = (word for word in (lookalike, *close) if word in _NEAR_SPELLINGS)
    return list(dict.fromkeys(_NEAR_SPELLINGS[word] for word in words))


def likely_slip(header: str) -> str | None:
    """The input that a column is too much like to be carried along as the user's own."""
    return next(iter(resembled_inputs(header, 0.82)), None)


def unknown_parameter(text: str) -> str:
    guesses = [name for name in resembled_inputs(text, 0.6) if name in PARAMETERS]
    if guesses:
        return f"{text!r} is not a parameter. Did you mean {with_symbol(guesses[0])}?"
    return f"{text!r} is not a parameter. Use one of: {', '.join(map(with_symbol, PARAMETERS))}."


def did_you_mean(text: str, choices: Iterable[str]) -> str:
    choices = list(choices)
    close = difflib.get_close_matches(text.casefold(), choices, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(choices)}."


def with_symbol(name: str) -> str:
    symbol = QUANTITIES[name].symbol
    return f"{name} ({symbol})" if symbol else name
