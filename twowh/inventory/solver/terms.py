"""The commercial terms, which the paper does not have; and the codes that results hold."""

from collections.abc import Iterable

import numpy as np

from twowh.models.columns import Array, Scenarios, row_count

DAYS_PER_YEAR = 365.0
DISPATCHES = ("rented_first", "owned_first", "rented_only")
"""The parameter `dispatch` holds a position in these."""
INTEREST_BASES = ("revenue", "cost")
"""The parameter `interest_earned_on` holds a position in these. The first is the paper's."""

TERM_DEFAULTS = {
    "dispatch": 0.0,
    "rent_per_year": 0.0,
    "rented_handling_cost": 0.0,
    "min_order_quantity": 0.0,
    "max_order_quantity": np.inf,
    "order_multiple": 0.0,
    "shelf_life_days": np.inf,
}
"""With these values, the model is the paper's."""
ORDER_CONSTRAINTS = (
    "min_order_quantity",
    "max_order_quantity",
    "order_multiple",
    "shelf_life_days",
)


def has_terms(names: Iterable[str]) -> bool:
    """Whether a commercial term is among these names."""
    return not TERM_DEFAULTS.keys().isdisjoint(names)


def term(scenarios: Scenarios, name: str) -> Array:
    """A column, or the default of a commercial term that is left out."""
    if name in scenarios:
        return scenarios[name]
    return np.broadcast_to(TERM_DEFAULTS[name], row_count(scenarios))


def earning_price(scenarios: Scenarios) -> Array:
    """The part of each unit sold that earns interest until the supplier is paid: s, or c."""
    if "interest_earned_on" not in scenarios:
        return scenarios["selling_price"]
    is_on_cost = scenarios["interest_earned_on"] == INTEREST_BASES.index("cost")
    return np.where(is_on_cost, scenarios["unit_cost"], scenarios["selling_price"])


def never_renting(scenarios: Scenarios) -> Scenarios:
    """The change to these scenarios that forbids renting."""
    return {"rent_per_year": np.full(row_count(scenarios), np.inf)}


STATUSES = ("optimal", "limited", "infeasible", "unbounded", "feasible", "no_demand")
OPTIMAL, LIMITED, INFEASIBLE, UNBOUNDED, FEASIBLE, NO_DEMAND = range(len(STATUSES))
CASES = ("0.1", "0.2", "0.3", *(f"{main}.{sub}" for main in (1, 2, 3, 4) for sub in range(1, 6)))


class Rule:
    """What may hold a lot or forbid it. Each is a bit, so that a number can stand for several."""

    MIN, MAX, MULTIPLE, SHELF_LIFE, RENT, SHORTAGE = (1 << bit for bit in range(6))
    NAMES = (*ORDER_CONSTRAINTS, "rent_per_year", "no_shortage")


RULE_SETS = tuple(
    ", ".join(name for bit, name in enumerate(Rule.NAMES) if bits >> bit & 1) or "none"
    for bits in range(1 << len(Rule.NAMES))
)
"""For each such number, the names of its rules."""

PROFIT_PARTS = (
    "annual_revenue",
    "annual_interest_earned",
    "annual_ordering_cost",
    "annual_purchasing_cost",
    "annual_screening_cost",
    "annual_rented_holding_cost",
    "annual_owned_holding_cost",
    "annual_interest_paid",
    "annual_rent",
    "annual_rented_handling_cost",
)
"""Costs are negative, so that these add up to annual_profit. The last two need commercial terms."""
