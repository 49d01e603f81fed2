"""The model's parameters: one row each, with name, symbol, unit and valid range."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.integer[Any]]
Scenarios = dict[str, Array]
"""Equally long columns by parameter name, a row a scenario."""

DAYS_PER_YEAR = 365.0
DISPATCHES = ("rented_first", "owned_first", "rented_only")
INTEREST_BASES = ("revenue", "cost")
CHUNK = 16384
"""Rows evaluated at once: enough to hide NumPy's call overhead, few enough to stay in cache."""


@dataclass(frozen=True)
class Quantity:
    """Anything that has a column: how it is named, and how it is shown to a reader."""

    name: str
    symbol: str
    label: str
    unit: str = ""


@dataclass(frozen=True)
class Parameter(Quantity):
    kind: Literal["amount", "money", "share", "decay", "interest", "days", "choice"] = "amount"
    positive: bool = False
    may_be_infinite: bool = False
    default: float | None = None
    aliases: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    """The words that a choice may be. Its column holds a position in these."""

    @property
    def valid_range(self) -> str:
        if self.kind == "choice":
            return f"one of {', '.join(self.choices)}"
        if self.kind == "share":
            return "at least 0 and below 1"
        if self.may_be_infinite:
            return "above 0, or inf" if self.positive else "at least 0, or inf"
        return "finite and above 0" if self.positive else "finite and at least 0"

    def accepts(self, values: Array | float) -> Mask:
        """Which values lie in the valid range. NaN never does."""
        if self.kind == "choice":
            return np.isin(values, range(len(self.choices)))
        above = np.greater(values, 0) if self.positive else np.greater_equal(values, 0)
        if self.may_be_infinite:
            return np.asarray(above)
        return np.asarray(above & np.less(values, 1 if self.kind == "share" else np.inf))


# fmt: off
PARAMETERS = {p.name: p for p in (
    Parameter("demand_rate", "D", "Demand", "units/year", positive=True),
    Parameter("screening_rate", "x", "Screening rate", "units/year", positive=True,
              may_be_infinite=True),
    Parameter("owned_capacity", "w", "Owned capacity", "units", may_be_infinite=True),
    Parameter("defect_fraction", "p", "Defect fraction", "", "share", aliases=("E(p)", "E[p]")),
    Parameter("owned_decay_rate", "α", "Owned decay rate", "1/year", "decay", aliases=("alpha",)),
    Parameter("rented_decay_rate", "β", "Rented decay rate", "1/year", "decay", aliases=("beta",)),
    Parameter("order_cost", "k", "Order cost", "$/order", "money", positive=True),
    Parameter("unit_cost", "c", "Unit cost", "$/unit", "money"),
    Parameter("selling_price", "s", "Selling price", "$/unit", "money"),
    Parameter("salvage_price", "v", "Salvage price", "$/unit", "money"),
    Parameter("screening_cost", "d", "Screening cost", "$/unit", "money"),
    Parameter("rented_holding_cost", "hr", "Rented holding cost", "$/unit/year", "money"),
    Parameter("owned_holding_cost", "ho", "Owned holding cost", "$/unit/year", "money"),
    Parameter("credit_days", "M", "Credit period", "days", "days"),
    Parameter("interest_earned_rate", "Ie", "Interest earned", "1/year", "interest"),
    Parameter("interest_paid_rate", "Ip", "Interest paid", "1/year", "interest"),
    Parameter("defect_spread", "δ", "Defect spread", "", "share", default=0.0, aliases=("delta",)),
)}
"""The paper's, and the spread. Every scenario has them all."""

REAL_TERMS = {p.name: p for p in (
    Parameter("dispatch", "", "Dispatch", "", "choice", default=0.0, choices=DISPATCHES),
    Parameter("rent_per_year", "", "Rent", "$/year", "money", may_be_infinite=True, default=0.0),
    Parameter("rented_handling_cost", "", "Rented handling cost", "$/unit", "money", default=0.0),
    Parameter("min_order_quantity", "", "Minimum order", "units", default=0.0),
    Parameter("max_order_quantity", "", "Maximum order", "units", positive=True,
              may_be_infinite=True, default=np.inf),
    Parameter("order_multiple", "", "Order multiple", "units", default=0.0),
    Parameter("shelf_life_days", "", "Shelf life", "days", "days", positive=True,
              may_be_infinite=True, default=np.inf),
)}
"""Each default gives the paper's model, and a scenario may leave them out."""
INTEREST_BASIS = Parameter("interest_earned_on", "", "Interest earned on", "", "choice",
                           default=0.0, choices=INTEREST_BASES)
# fmt: on

OPTIONAL_GROUPS = (REAL_TERMS, {INTEREST_BASIS.name: INTEREST_BASIS})
"""The parameters of a group get their columns together, and only where one of them is named."""
OPTIONAL = {name: parameter for group in OPTIONAL_GROUPS for name, parameter in group.items()}
ALL_PARAMETERS = PARAMETERS | OPTIONAL
ORDER_RULES = ("min_order_quantity", "max_order_quantity", "order_multiple", "shelf_life_days")
TERM_DEFAULTS = {p.name: p.default for p in OPTIONAL.values() if p.default is not None}
DEFAULTS = {p.name: p.default for p in PARAMETERS.values() if p.default is not None}
SPREAD_RULE = "defect_fraction ± defect_spread must stay at least 0 and below 1"


def spread_fits(fraction: Array | float, spread: Array | float) -> Mask:
    """The one rule that ties two parameters together: SPREAD_RULE."""
    return np.asarray(np.less_equal(spread, fraction) & (np.add(fraction, spread) < 1))


def has_terms(names: Iterable[str]) -> bool:
    return not REAL_TERMS.keys().isdisjoint(names)


def scenarios_in(columns: Mapping[str, Any]) -> Scenarios:
    return {name: columns[name] for name in ALL_PARAMETERS if name in columns}


def term(scenarios: Scenarios, name: str) -> Array:
    """A column, or the default of a real term that is left out."""
    if name in scenarios:
        return scenarios[name]
    return np.broadcast_to(TERM_DEFAULTS[name], row_count(scenarios))


def earning_price(scenarios: Scenarios) -> Array:
    """The part of each unit sold that earns interest until the supplier is paid: s, or c."""
    if INTEREST_BASIS.name not in scenarios:
        return scenarios["selling_price"]
    is_on_cost = scenarios[INTEREST_BASIS.name] == INTEREST_BASES.index("cost")
    return np.where(is_on_cost, scenarios["unit_cost"], scenarios["selling_price"])


def never_renting(scenarios: Scenarios) -> Scenarios:
    return {"rent_per_year": np.full(row_count(scenarios), np.inf)}


def chunks(count: int, size: int = CHUNK) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def take(scenarios: Scenarios, rows: Index | slice) -> Scenarios:
    return {name: column[rows] for name, column in scenarios.items()}


def row_count(scenarios: Scenarios) -> int:
    return len(next(iter(scenarios.values())))
