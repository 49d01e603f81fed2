"""The real terms, which the paper does not have. A scenario may leave them out."""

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
ORDER_RULES = ("min_order_quantity", "max_order_quantity", "order_multiple", "shelf_life_days")


def has_terms(names: Iterable[str]) -> bool:
    """Whether a real term is among these names."""
    return not TERM_DEFAULTS.keys().isdisjoint(names)


def term(scenarios: Scenarios, name: str) -> Array:
    """A column, or the default of a real term that is left out."""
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
