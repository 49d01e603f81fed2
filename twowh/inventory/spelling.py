"""The spellings by which users may name this model's parameters and outputs."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from twowh.inventory.quantities import QUANTITIES
from twowh.models.protocol import STATUS
from twowh.models.quantities import Output, Parameter, Quantity
from twowh.models.table import QuantityTable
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


class Spelling:
    """The names, symbols and labels of one model's quantities."""

    def __init__(self, quantities: Iterable[Parameter | Output]) -> None:
        self.table = table = QuantityTable(quantities)
        self._inputs = _spellings(table.inputs.values())
        self._outputs = _spellings(table.outputs.values())
        self._outputs |= {"lot": "order_quantity", STATUS: STATUS}

    def parameter_named(self, text: str) -> Parameter | None:
        """The parameter with this name or symbol. Letter case is free, except in D and d.

        >>> [PAPER.parameter_named(text).name for text in ("Demand Rate", "ALPHA", "E(p)", "d")]
        ['demand_rate', 'owned_decay_rate', 'defect_fraction', 'screening_cost']
        """
        return self.table.parameters.get(self._inputs.get(_squash(text), ""))

    def output_named(self, text: str) -> str | None:
        """The name of the output with this name, symbol or label."""
        return self._outputs.get(_squash(text))

    def spelled_input(self, header: str) -> tuple[Parameter, str] | None:
        """The input that a header names by name, symbol or label, and what its bracket says."""
        for text, unit in ((header, ""), split_unit(header)):
            if name := self._inputs.get(_squash(text)):
                unit_is_symbol = self._inputs.get(_squash(unit)) == name
                return self.table.inputs[name], "" if unit_is_symbol else unit
        return None

    def misspelt_input(self, text: str, cutoff: float) -> Parameter | None:
        """The input whose spelling is nearest, if it is as near as `cutoff`, from 0 to 1."""
        squashed = _squash(text).casefold()
        # l, 1 and I, or 0 and o, are easily taken for each other in the symbols.
        lookalike = squashed.translate(str.maketrans("l10", "iio"))
        close = difflib.get_close_matches(squashed, self._inputs, n=1, cutoff=cutoff)
        known = (word for word in (lookalike, *close) if word in self._inputs)
        return next((self.table.inputs[self._inputs[word]] for word in known), None)


PAPER = Spelling(QUANTITIES)
"""The two-warehouse model's, which the vocabulary of headers builds on."""
