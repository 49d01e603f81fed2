"""The commercial terms, and the codes that result columns hold.

The commercial terms are optional inputs that the paper does not have: the dispatch order, rent, a
handling cost and the order constraints. Scenarios may lack their columns, so read them with `term`.

The solver works on numbers alone. A word such as a status or a case label is held as its position
in one of the tuples here.
"""

from collections.abc import Iterable

import numpy as np

from twowh.models.columns import Array, Scenarios, row_count

DAYS_PER_YEAR = 365.0
DISPATCHES = ("rented_first", "owned_first", "rented_only")
"""The orders in which demand may draw on the warehouses. `dispatch` holds a position in these.

The first is the paper's. The last leaves the owned warehouse empty, as if w = 0.
"""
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
"""The default of each commercial term. With these values, the model is the paper's."""
ORDER_CONSTRAINTS = (
    "min_order_quantity",
    "max_order_quantity",
    "order_multiple",
    "shelf_life_days",
)
"""The commercial terms that restrict the size of a lot, in the order of the bits of `Rule`."""


def has_terms(names: Iterable[str]) -> bool:
    """Whether any of these column names is a commercial term of `TERM_DEFAULTS`."""
    return not TERM_DEFAULTS.keys().isdisjoint(names)


def term(scenarios: Scenarios, name: str) -> Array:
    """The column of this name, or a read-only column of its default if the scenarios lack it.

    Raises:
        KeyError: If the name is neither a column nor in `TERM_DEFAULTS`.
    """
    if name in scenarios:
        return scenarios[name]
    return np.broadcast_to(TERM_DEFAULTS[name], row_count(scenarios))


def earning_price(scenarios: Scenarios) -> Array:
    """The money that earns interest until M, for each good unit sold.

    It is the selling price s, as in the paper (Eq. 29). Where `interest_earned_on` is "cost", it is
    the unit cost c, as in Goyal's model.
    """
    if "interest_earned_on" not in scenarios:
        return scenarios["selling_price"]
    is_on_cost = scenarios["interest_earned_on"] == INTEREST_BASES.index("cost")
    return np.where(is_on_cost, scenarios["unit_cost"], scenarios["selling_price"])


def never_renting(scenarios: Scenarios) -> Scenarios:
    """A column of infinite rent, which forbids renting once it is merged into the scenarios."""
    return {"rent_per_year": np.full(row_count(scenarios), np.inf)}


STATUSES = ("optimal", "limited", "infeasible", "unbounded", "feasible", "no_demand")
"""The outcomes of a scenario.

optimal: There is a best lot, and it is not on a no-shortage limit.
limited: The best lot is on a no-shortage limit.
infeasible: No lot is allowed; or the lot that was given runs short or breaks a constraint.
unbounded: Profit still rises at the largest lot that is searched.
feasible: The lot was given rather than chosen, and it is allowed.
no_demand: D is 0, so there is nothing to order.
"""
OPTIMAL, LIMITED, INFEASIBLE, UNBOUNDED, FEASIBLE, NO_DEMAND = range(len(STATUSES))
CASES = ("0.1", "0.2", "0.3", *(f"{main}.{sub}" for main in (1, 2, 3, 4) for sub in range(1, 6)))
"""The case labels. Main cases 1 to 3 are those of the paper's Table 1.

Main case 0 is for a lot that rents nothing, and 4 for one that rents and uses owned stock first.
"""


class Rule:
    """The constraints that may bind or forbid a lot. Each is a bit, so an integer holds a set.

    They are the four order constraints, a ban on renting (an infinite rent), and the condition that
    there is no shortage. `NAMES` has their names in results, from the lowest bit up.
    """

    MIN, MAX, MULTIPLE, SHELF_LIFE, RENT, SHORTAGE = (1 << bit for bit in range(6))
    NAMES = (*ORDER_CONSTRAINTS, "rent_per_year", "no_shortage")


RULE_SETS = tuple(
    ", ".join(name for bit, name in enumerate(Rule.NAMES) if bits >> bit & 1) or "none"
    for bits in range(1 << len(Rule.NAMES))
)
"""The text of the column `binding_rule`, for each integer that the bits of `Rule` can make."""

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
"""The columns that add up to `annual_profit`, with costs negative.

The last two appear only in scenarios that have commercial terms.
"""
