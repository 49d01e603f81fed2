"""The words that results hold as small numbers, and the parts that a profit is the sum of."""

from twowh.inventory.maths.terms import ORDER_RULES

STATUSES = ("optimal", "limited", "infeasible", "unbounded", "feasible", "no_demand")
OPTIMAL, LIMITED, INFEASIBLE, UNBOUNDED, FEASIBLE, NO_DEMAND = range(len(STATUSES))
CASES = ("0.1", "0.2", "0.3", *(f"{main}.{sub}" for main in (1, 2, 3, 4) for sub in range(1, 6)))


class Rule:
    """What may hold a lot or forbid it. Each is a bit, so that a number can stand for several."""

    MIN, MAX, MULTIPLE, SHELF_LIFE, RENT, SHORTAGE = (1 << bit for bit in range(6))
    NAMES = (*ORDER_RULES, "rent_per_year", "no_shortage")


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
"""Costs are negative, so that these add up to annual_profit. The last two need real terms."""
