"""The columns of a result."""

from typing import Any

from numpy.typing import NDArray

from twowh.inventory.maths.parameters import ALL_PARAMETERS, DISPATCHES, ORDER_RULES, Quantity

Results = dict[str, NDArray[Any]]
"""Columns by output name. Those in CODED hold positions in their list, and -1 for null."""

STATUSES = ("optimal", "limited", "infeasible", "unbounded", "feasible", "no_demand")
OPTIMAL, LIMITED, INFEASIBLE, UNBOUNDED, FEASIBLE, NO_DEMAND = range(len(STATUSES))
CASES = ("0.1", "0.2", "0.3", *(f"{main}.{sub}" for main in (1, 2, 3, 4) for sub in range(1, 6)))


class Rule:
    """What may hold a lot or forbid it, as bits."""

    MIN, MAX, MULTIPLE, SHELF_LIFE, RENT, SHORTAGE = (1 << bit for bit in range(6))
    NAMES = (*ORDER_RULES, "rent_per_year", "no_shortage")


_RULE_SETS = tuple(
    ", ".join(name for bit, name in enumerate(Rule.NAMES) if bits >> bit & 1) or "none"
    for bits in range(1 << len(Rule.NAMES))
)
CODED: dict[str, tuple[Any, ...]] = {
    "status": STATUSES,
    "case": CASES,
    "rents": (False, True),
    "meets_eq_22": (False, True),
    "loses_money": (False, True),
    "binding_rule": _RULE_SETS,
    **{name: about.choices for name, about in ALL_PARAMETERS.items() if about.choices},
    "best_dispatch": DISPATCHES,
}

TERMS = (
    Quantity("annual_revenue", "", "Revenue", "$/year"),
    Quantity("annual_interest_earned", "", "Interest earned", "$/year"),
    Quantity("annual_ordering_cost", "", "Ordering", "$/year"),
    Quantity("annual_purchasing_cost", "", "Purchasing", "$/year"),
    Quantity("annual_screening_cost", "", "Screening", "$/year"),
    Quantity("annual_rented_holding_cost", "", "Rented holding", "$/year"),
    Quantity("annual_owned_holding_cost", "", "Owned holding", "$/year"),
    Quantity("annual_interest_paid", "", "Interest paid", "$/year"),
    Quantity("annual_rent", "", "Rent paid", "$/year"),
    Quantity("annual_rented_handling_cost", "", "Rented handling", "$/year"),
)
"""Costs are negative, so that the terms add up to annual_profit."""

OUTPUTS = {
    q.name: q
    for q in (
        Quantity("status", "", "Status"),
        Quantity("order_quantity", "y", "Lot size", "units"),
        Quantity("annual_profit", "TPU", "Profit", "$/year"),
        Quantity("case", "", "Case"),
        Quantity("rents", "", "Rents"),
        Quantity("cycle_years", "T", "Cycle", "years"),
        Quantity("rented_empty_years", "tr", "Rented empty", "years"),
        Quantity("rented_screening_years", "ts", "Rented screened", "years"),
        Quantity("owned_screening_years", "tw", "Owned screened", "years"),
        Quantity("meets_eq_22", "", "Meets Eq. 22"),
        *TERMS[:-2],
    )
}
TERM_OUTPUTS = {
    q.name: q
    for q in (
        *TERMS[-2:],
        Quantity("owned_empty_years", "", "Owned empty", "years"),
        Quantity("binding_rule", "", "Held by"),
    )
}
"""Only where a real term is named."""


def outputs_for(with_terms: bool) -> dict[str, Quantity]:
    return OUTPUTS | TERM_OUTPUTS if with_terms else OUTPUTS
