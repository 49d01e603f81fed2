"""The parameters and outputs of the two-warehouse model, and the ways in which they may be spelled.

Start at `QUANTITIES`, which gives each one's name, symbol, label and unit, in the order of the
result columns. `Spelling` looks a quantity up by what a user has written, and `PAPER` is that table
for this model. docs/model.md explains the parameters, and docs/results.md the outputs.
"""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import partial
from typing import Any

from twowh.errors import UnreadableError
from twowh.inventory.solver.terms import CASES, DISPATCHES, INTEREST_BASES, RULE_SETS, TERM_DEFAULTS
from twowh.models.protocol import STATUS
from twowh.models.quantities import FLAG, Kind, Output, Parameter, Quantity, QuantityTable
from twowh.reading.numbers import credit_terms, month_end_note, starts_with_number
from twowh.reading.units import split_unit

COMMERCIAL_TERMS = "commercial terms"
"""The group of columns that appear once a study or a call names one of the commercial terms."""


class Money(Parameter):
    """A parameter that is a price or a cost."""

    def cure_for_unit(self, unit: str) -> str:
        """Advise on a unit that does not fit. For a percentage, propose a share of the cost."""
        if "%" in unit:
            return f"For a share of the unit cost, write a formula: {self.symbol}: 20% * c"
        return super().cure_for_unit(unit)


class CreditPeriod(Parameter):
    """The credit period M in days, which may be written as a supplier's terms, such as net 30."""

    def value_of_words(self, text: str) -> float | None:
        """Read terms such as 'net 30' or 'COD' as days. Return None for a number or empty text.

        Raises:
            UnreadableError: If the terms are unknown, or offer a discount. Terms such as '2/10 net
                30' are two alternatives, which one value cannot hold.
        """
        terms = credit_terms(text)
        if terms and terms.discount:
            raise UnreadableError(
                f"{text!r} is a choice. Put it in a scenario file, or write options: {{net: {{M: "
                f"{terms.days}}}, early: {{M: {terms.early_days}, c: {1 - terms.discount:g} * c}}}}"
            )
        if not terms and text.strip() and not starts_with_number(text):
            raise UnreadableError(
                f"{text[:60]!r} is not a number, nor known terms. "
                "Write 30, net 30, 2/10 net 30 or COD."
            )
        return terms.days if terms else None

    def remarks_on(self, text: str) -> list[str]:
        """Return a note on how the terms were read, if they count from the end of the month."""
        return month_end_note(text)


def _commercial_term(name: str, label: str, unit: str, kind: Kind, **traits: Any) -> Parameter:
    """Make an optional parameter whose default gives the paper's model."""
    default = TERM_DEFAULTS[name]
    return Parameter(name, "", label, unit, kind, group=COMMERCIAL_TERMS, default=default, **traits)


_yearly = partial(Output, symbol="", unit="$/year", adds_up=True)
_cost = partial(_yearly, sign=-1)
_derived = partial(Output, symbol="", is_derived=True, is_noun=False)
_derived_yearly = partial(_derived, unit="$/year", adds_up=True)

# fmt: off
CURRENT_LOT = Parameter("current_order_quantity", "", "Current lot", "units", "amount",
                        positive=True, is_reference=True)
"""The lot that is ordered today. It is only compared with, and has no effect on the optimum."""

QUANTITIES: tuple[Parameter | Output, ...] = (
    Parameter("demand_rate", "D", "Demand", "units/year", "amount",
              positive=True, is_idle_at_zero=True),
    Parameter("screening_rate", "x", "Screening rate", "units/year", "amount",
              positive=True, may_be_infinite=True),
    Parameter("owned_capacity", "w", "Owned capacity", "units", "amount", may_be_infinite=True),
    Parameter("defect_fraction", "p", "Defect fraction", "", "share", aliases=("E(p)", "E[p]")),
    Parameter("owned_decay_rate", "α", "Owned decay rate", "1/year", "rate", aliases=("alpha",)),
    Parameter("rented_decay_rate", "β", "Rented decay rate", "1/year", "rate", aliases=("beta",)),
    Money("order_cost", "k", "Order cost", "$/order", "money", positive=True),
    Money("unit_cost", "c", "Unit cost", "$/unit", "money"),
    Money("selling_price", "s", "Selling price", "$/unit", "money"),
    Money("salvage_price", "v", "Salvage price", "$/unit", "money"),
    Money("screening_cost", "d", "Screening cost", "$/unit", "money"),
    Money("rented_holding_cost", "hr", "Rented holding cost", "$/unit/year", "money"),
    Money("owned_holding_cost", "ho", "Owned holding cost", "$/unit/year", "money"),
    CreditPeriod("credit_days", "M", "Credit period", "days", "days"),
    Parameter("interest_earned_rate", "Ie", "Interest earned", "1/year", "interest"),
    Parameter("interest_paid_rate", "Ip", "Interest paid", "1/year", "interest"),
    Parameter("defect_spread", "δ", "Defect spread", "", "share",
              default=0.0, aliases=("delta",), is_off_at_zero=True),
    CURRENT_LOT,

    Output("order_quantity", "y", "Lot size", "units", short="lot"),
    Output("annual_profit", "TPU", "Profit", "$/year", short="profit", adds_up=True,
           as_cost="Cost"),
    Output("case", "", "Case", values=CASES, is_noun=False),
    Output("rents", "", "Rents", values=FLAG, adds_up=True, is_noun=False),
    Output("cycle_years", "T", "Cycle", "years", short="cycle"),
    Output("rented_empty_years", "tr", "Rented empty", "years"),
    Output("rented_screening_years", "ts", "Rented screened", "years", is_noun=False),
    Output("owned_screening_years", "tw", "Owned screened", "years", is_noun=False),
    Output("meets_eq_22", "", "Meets Eq. 22", values=FLAG, is_noun=False),
    _yearly("annual_revenue", label="Revenue"),
    _yearly("annual_interest_earned", label="Interest earned"),
    _cost("annual_ordering_cost", label="Ordering cost"),
    _cost("annual_purchasing_cost", label="Purchasing cost"),
    _cost("annual_screening_cost", label="Screening cost"),
    _cost("annual_rented_holding_cost", label="Rented holding cost"),
    _cost("annual_owned_holding_cost", label="Owned holding cost"),
    _cost("annual_interest_paid", label="Interest paid"),

    _derived("whole_order_quantity", label="Best whole lot", unit="units", is_noun=True,
             rounding="as given"),
    _derived_yearly("whole_lot_profit", label="Profit at whole lot", as_cost="Cost at whole lot"),
    _derived("near_best_low", label="Near-best from", unit="units"),
    _derived("near_best_high", label="Near-best to", unit="units"),
    _derived_yearly("profit_without_renting", label="Profit without renting",
                    as_cost="Cost without renting"),
    _derived_yearly("renting_worth", label="Renting is worth"),
    _derived("units_decayed_per_year", label="Lost to decay", unit="units/year", adds_up=True),
    _derived("loses_money", label="Loses money", values=FLAG, adds_up=True),
    _derived_yearly("current_profit", label="Profit at current lot", needs=CURRENT_LOT.name,
                    as_cost="Cost at current lot"),
    _derived_yearly("switching_gain", label="Gain from switching", needs=CURRENT_LOT.name,
                    is_noun=True),

    _commercial_term("dispatch", "Dispatch", "", "choice", choices=DISPATCHES),
    _commercial_term("rent_per_year", "Rent", "$/year", "money", may_be_infinite=True),
    _commercial_term("rented_handling_cost", "Rented handling cost", "$/unit", "money"),
    _commercial_term("min_order_quantity", "Minimum order", "units", "amount"),
    _commercial_term("max_order_quantity", "Maximum order", "units", "amount",
               positive=True, may_be_infinite=True),
    _commercial_term("order_multiple", "Order multiple", "units", "amount", is_off_at_zero=True),
    _commercial_term("shelf_life_days", "Shelf life", "days", "days",
               positive=True, may_be_infinite=True),
    _cost("annual_rent", label="Rent paid", group=COMMERCIAL_TERMS),
    _cost("annual_rented_handling_cost", label="Rented handling cost", group=COMMERCIAL_TERMS),
    Output("owned_empty_years", "", "Owned empty", "years", group=COMMERCIAL_TERMS),
    Output("binding_rule", "", "Binding constraint", values=RULE_SETS, group=COMMERCIAL_TERMS,
           is_noun=False),
    _derived_yearly("profit_without_rules", label="Profit without constraints",
                    as_cost="Cost without constraints", group=COMMERCIAL_TERMS, is_noun=True),
    _derived_yearly("rules_cost", label="Cost of constraints", group=COMMERCIAL_TERMS,
                    is_noun=True),
    _derived("best_dispatch", label="Best dispatch", values=DISPATCHES, group=COMMERCIAL_TERMS),
    _derived_yearly("dispatch_gain", label="Gain from best dispatch", group=COMMERCIAL_TERMS,
                    is_noun=True),

    Parameter("interest_earned_on", "", "Interest earned on", "", "choice",
              choices=INTEREST_BASES, default=0.0, group="interest", goes_last=True),
)
# fmt: on

INPUTS = {each.name: each for each in QUANTITIES if isinstance(each, Parameter)}
PARAMETERS = {name: each for name, each in INPUTS.items() if each is not CURRENT_LOT}
OUTPUTS = {each.name: each for each in QUANTITIES if isinstance(each, Output)}


def _squash(text: str) -> str:
    """Drop separators and letter case. D is the demand and d the screening cost, so they stay."""
    squashed = re.sub(r"[\s_\-*:\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text))
    return squashed if squashed in ("D", "d") else squashed.casefold()


def _spellings(quantities: Iterable[Quantity]) -> dict[str, str]:
    """Map each squashed spelling to its quantity's name. A parameter in a group has only that."""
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


class Spelling(QuantityTable):
    """A table whose quantities may be named by name, symbol or label, in any letter case."""

    def __init__(self, quantities: Iterable[Parameter | Output]) -> None:
        super().__init__(quantities)
        self._inputs = _spellings(self.inputs.values())
        self._outputs = _spellings(self.outputs.values())
        self._outputs |= {"lot": "order_quantity", STATUS: STATUS}

    def parameter_named(self, text: str) -> Parameter | None:
        """The parameter with this name or symbol. Letter case is free, except in D and d.

        >>> [PAPER.parameter_named(text).name for text in ("Demand Rate", "ALPHA", "E(p)", "d")]
        ['demand_rate', 'owned_decay_rate', 'defect_fraction', 'screening_cost']
        """
        return self.parameters.get(self._inputs.get(_squash(text), ""))

    def reference_named(self, text: str) -> Parameter | None:
        """Find the reference input, such as the current lot, that a text names, or return None."""
        spelled = self.spelled_input(text)
        return spelled[0] if spelled and spelled[0].is_reference else None

    def output_named(self, text: str) -> str | None:
        """Find the name of the output that has this name, symbol or label, or return None."""
        return self._outputs.get(_squash(text))

    def spelled_input(self, header: str) -> tuple[Parameter, str] | None:
        """Find the input that a header names by name, symbol or label, as in 'Demand (per week)'.

        Returns:
            The input and the text in the header's bracket, or None if it names no input. The text
                is empty if there is no bracket, or if that only names the same input again.
        """
        for text, unit in ((header, ""), split_unit(header)):
            if name := self._inputs.get(_squash(text)):
                unit_is_symbol = self._inputs.get(_squash(unit)) == name
                return self.inputs[name], "" if unit_is_symbol else unit
        return None

    def misspelt_input(self, text: str, cutoff: float) -> Parameter | None:
        """Guess the input that a misspelt text means, or return None if no spelling is close.

        `cutoff` is the least similarity that counts, from 0 to 1, as `difflib` measures it.
        """
        squashed = _squash(text).casefold()
        # l, 1 and I, or 0 and o, are easily taken for each other in the symbols.
        lookalike = squashed.translate(str.maketrans("l10", "iio"))
        close = difflib.get_close_matches(squashed, self._inputs, n=1, cutoff=cutoff)
        known = (word for word in (lookalike, *close) if word in self._inputs)
        return next((self.inputs[self._inputs[word]] for word in known), None)


PAPER = Spelling(QUANTITIES)
"""The two-warehouse model's quantities, to look up by any of their spellings."""
