"""An allocation written out: a row for each product, and the space that they use together."""

import numpy as np

from twowh.inventory.maths.codes import INFEASIBLE, NO_DEMAND, UNBOUNDED, Rule
from twowh.inventory.maths.results import missing_value
from twowh.inventory.maths.terms import term
from twowh.inventory.safety.solving import best_lots, outputs_for, solve_columns
from twowh.inventory.sharing.allocation import Allocation, Problem, is_unbounded
from twowh.inventory.sharing.occupancy import occupancy
from twowh.inventory.sharing.settling import as_ordered, units_rented
from twowh.models.columns import Results, Scenarios, take

ADDED_COLUMNS = ("capacity", "owned_space", "rented_space")


def _as_planned(problem: Problem, plan: Allocation) -> Scenarios:
    """The scenarios whose best lots are the plan's. A product that is left out has no share."""
    scenarios = take(problem.offers, plan.offer) | {"owned_capacity": np.nan_to_num(plan.share)}
    with np.errstate(all="ignore"):
        return as_ordered(scenarios, may_rent=plan.figures["rents"] == 1)


def allocation_columns(problem: Problem, plan: Allocation) -> Results:
    """Each product's inputs and results. One that is left out has only its status."""
    offers, scenarios = take(problem.offers, plan.offer), _as_planned(problem, plan)
    solved, size = solve_columns(scenarios), problem.size[plan.offer]
    results = {name: solved[name] for name in outputs_for(offers)}
    if "binding_rule" in results:  # a minimum that only keeps a lot off a sliver is not the user's
        is_ours = term(scenarios, "min_order_quantity") > term(offers, "min_order_quantity")
        results["binding_rule"][is_ours] &= ~Rule.MIN
    if (is_out := np.isnan(plan.share)).any():
        alone = solve_columns(take(offers, np.flatnonzero(is_out)))
        for name, column in results.items():
            column[is_out] = missing_value(name)
        status = np.where(alone["status"] == NO_DEMAND, NO_DEMAND, INFEASIBLE)
        is_endless = np.isin(np.flatnonzero(is_out), problem.product[is_unbounded(problem)])
        results["status"][is_out] = np.where(is_endless, UNBOUNDED, status)
        if "binding_rule" in results:
            has_lot = ~np.isnan(alone["order_quantity"]) & ~is_endless
            results["binding_rule"][is_out] = np.where(has_lot, Rule.RENT, alone["binding_rule"])
    return {
        **offers,
        "owned_capacity": scenarios["owned_capacity"],
        **results,
        "capacity": np.full(len(size), problem.capacity),
        "owned_space": plan.share * size,
        "rented_space": units_rented(scenarios, results["order_quantity"]) * size,
    }


def plan_figures(problem: Problem, plan: Allocation, confidence: float) -> dict[str, float]:
    """The plan's figures, with the mean and the usual peak of the owned space in use."""
    mean = peak = np.nan
    if len(planned := np.flatnonzero(~np.isnan(plan.share))):
        scenarios, size = take(_as_planned(problem, plan), planned), problem.size[plan.offer]
        with np.errstate(all="ignore"):
            mean, peak = occupancy(scenarios, best_lots(scenarios).lot, size[planned], confidence)
    return plan.figures | {"mean_space": float(mean), "usual_peak_space": float(peak)}
