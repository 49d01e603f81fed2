"""Every column that twowh writes, and the spellings by which users may name one."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from twowh.inventory.maths.outputs import CODED, OUTPUTS, TERM_OUTPUTS
from twowh.inventory.maths.parameters import (
    ALL_PARAMETERS,
    INTEREST_BASIS,
    OPTIONAL,
    PARAMETERS,
    REAL_TERMS,
    Parameter,
    Quantity,
)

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
TERM_DECISIONS = {
    q.name: q
    for q in (
        Quantity("profit_without_rules", "", "Profit without order rules", "$/year"),
        Quantity("rules_cost", "", "Order rules cost", "$/year"),
        Quantity("best_dispatch", "", "Best dispatch"),
        Quantity("dispatch_gain", "", "Gain from best dispatch", "$/year"),
    )
}
WITH_TERMS = (*REAL_TERMS, *TERM_OUTPUTS, *TERM_DECISIONS)
"""The columns that appear only where a real term is named, and then come last."""
NEWEST = (INTEREST_BASIS.name,)
"""The columns that come after all others."""
INPUTS = ALL_PARAMETERS | {CURRENT_LOT.name: CURRENT_LOT}
COMPUTED: dict[str, Quantity] = OUTPUTS | DECISIONS | TERM_OUTPUTS | TERM_DECISIONS
QUANTITIES: dict[str, Quantity] = {**INPUTS, **COMPUTED}
EXPORT_COLUMNS = {"status", "order_quantity", "annual_profit"}
"""A table with these is one of ours, fed back in: its results are replaced, not carried along."""
HEADLINES = ("order_quantity", "annual_profit", "cycle_years")
"""The results that summaries always cover."""
LABELS = [name for name, values in CODED.items() if isinstance(values[0], str)]
"""The columns that hold one of a few words."""
SUMMED = tuple(
    name
    for name, q in COMPUTED.items()
    if q.unit.endswith("/year") or name in ("rents", "loses_money")
)
"""The figures that have a total over products."""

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


_PARAMETER_SPELLINGS = _spellings(PARAMETERS.values()) | {_squash(name): name for name in OPTIONAL}
_INPUT_SPELLINGS = _PARAMETER_SPELLINGS | _spellings([CURRENT_LOT])
_OUTPUT_SPELLINGS = _spellings(COMPUTED.values()) | {"lot": "order_quantity"}


def parameter_named(text: str) -> Parameter | None:
    """The parameter with this name or symbol. Letter case is free, except in D and d.

    >>> [parameter_named(text).name for text in ("Demand Rate", "ALPHA", "E(p)", "d")]
    ['demand_rate', 'owned_decay_rate', 'defect_fraction', 'screening_cost']
    """
    return ALL_PARAMETERS.get(_PARAMETER_SPELLINGS.get(_squash(text), ""))


def output_named(text: str) -> str | None:
    return _OUTPUT_SPELLINGS.get(_squash(text))


def split_unit(header: str) -> tuple[str, str]:
    """'M (weeks)' as its name and its unit."""
    match = _BRACKETED.fullmatch(header)
    return (match[1], match[2] or match[3] or match[4] or "") if match else (header, "")


def spelled_input(header: str) -> tuple[Parameter, str] | None:
    """The input that a header names by its name, symbol or label, and what its bracket says."""
    for text, unit in ((header, ""), split_unit(header)):
        if name := _INPUT_SPELLINGS.get(_squash(text)):
            unit_is_symbol = _INPUT_SPELLINGS.get(_squash(unit)) == name
            return INPUTS[name], "" if unit_is_symbol else unit
    return None


def misspelt_input(text: str, cutoff: float) -> Parameter | None:
    squashed = _squash(text).casefold()
    # l, 1 and I, or 0 and o, are easily taken for each other in the symbols.
    lookalike = squashed.translate(str.maketrans("l10", "iio"))
    close = difflib.get_close_matches(squashed, _INPUT_SPELLINGS, n=1, cutoff=cutoff)
    known = (word for word in (lookalike, *close) if word in _INPUT_SPELLINGS)
    return next((INPUTS[_INPUT_SPELLINGS[word]] for word in known), None)


def in_column_order(columns: dict[str, Any], last: Iterable[str] = ()) -> dict[str, Any]:
    """Later columns go after the first release's, which so keep their places."""
    later = {name: columns[name] for name in (*last, *WITH_TERMS, *NEWEST) if name in columns}
    return {name: column for name, column in columns.items() if name not in later} | later


def did_you_mean(text: str, choices: Iterable[str]) -> str:
    folded = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(text.casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Use one of: {', '.join(folded.values())}."


def with_symbol(name: str) -> str:
    symbol = QUANTITIES[name].symbol if name in QUANTITIES else ""
    return f"{name} ({symbol})" if symbol else name
