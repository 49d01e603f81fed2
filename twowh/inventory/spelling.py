"""The spellings by which users may name this model's parameters and outputs."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from twowh.inventory.quantities import CURRENT_LOT, INPUTS, OUTPUTS, PARAMETERS
from twowh.models.quantities import Parameter, Quantity
from twowh.reading.units import split_unit


def _squash(text: str) -> str:
    squashed = re.sub(r"[\s_\-*:\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text))
    return squashed if squashed in ("D", "d") else squashed.casefold()


def _spellings(quantities: Iterable[Quantity]) -> dict[str, str]:
    """The name that each spelling stands for. An optional parameter goes by its name alone."""
    found: dict[str, str] = {}
    for each in quantities:
        others = (each.symbol, each.label, each.label + each.symbol, *getattr(each, "aliases", ()))
        if isinstance(each, Parameter) and each.group:
            others = ()
        elif each.sign < 0:
            others += (each.label.removesuffix(" cost"),)
        for spelling in (each.name, *others):
            found.setdefault(_squash(spelling), each.name)
    found.pop("", None)
    return found


_PARAMETER_SPELLINGS = _spellings(PARAMETERS.values())
_INPUT_SPELLINGS = _PARAMETER_SPELLINGS | _spellings([CURRENT_LOT])
_OUTPUT_SPELLINGS = _spellings(OUTPUTS.values()) | {"lot": "order_quantity", "status": "status"}


def parameter_named(text: str) -> Parameter | None:
    """The parameter with this name or symbol. Letter case is free, except in D and d.

    >>> [parameter_named(text).name for text in ("Demand Rate", "ALPHA", "E(p)", "d")]
    ['demand_rate', 'owned_decay_rate', 'defect_fraction', 'screening_cost']
    """
    return PARAMETERS.get(_PARAMETER_SPELLINGS.get(_squash(text), ""))


def output_named(text: str) -> str | None:
    """The name of the output with this name, symbol or label."""
    return _OUTPUT_SPELLINGS.get(_squash(text))


def spelled_input(header: str) -> tuple[Parameter, str] | None:
    """The input that a header names by its name, symbol or label, and what its bracket says."""
    for text, unit in ((header, ""), split_unit(header)):
        if name := _INPUT_SPELLINGS.get(_squash(text)):
            unit_is_symbol = _INPUT_SPELLINGS.get(_squash(unit)) == name
            return INPUTS[name], "" if unit_is_symbol else unit
    return None


def misspelt_input(text: str, cutoff: float) -> Parameter | None:
    """The input whose spelling is nearest, if it is as near as `cutoff`, from 0 to 1."""
    squashed = _squash(text).casefold()
    # l, 1 and I, or 0 and o, are easily taken for each other in the symbols.
    lookalike = squashed.translate(str.maketrans("l10", "iio"))
    close = difflib.get_close_matches(squashed, _INPUT_SPELLINGS, n=1, cutoff=cutoff)
    known = (word for word in (lookalike, *close) if word in _INPUT_SPELLINGS)
    return next((INPUTS[_INPUT_SPELLINGS[word]] for word in known), None)


def with_symbol(name: str) -> str:
    """An input's name, with its symbol in brackets if it has one."""
    symbol = INPUTS[name].symbol
    return f"{name} ({symbol})" if symbol else name
