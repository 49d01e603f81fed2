"""Whether to rent, and each product's share and lot."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.codes import INFEASIBLE, NO_DEMAND, UNBOUNDED, Rule
from twowh.inventory.maths.pieces import joined
from twowh.inventory.maths.results import (
    evaluate_columns,
    missing_value,
    outputs_for,
    solve_columns,
)
from twowh.inventory.maths.solver import best_lots
from twowh.inventory.maths.terms import never_renting
from twowh.inventory.sharing.curves import WithoutRenting, WithRenting
from twowh.inventory.sharing.intervals import Intervals
from twowh.inventory.sharing.search import Outcome, Search
from twowh.models.columns import Array, Index, Mask, Results, Scenarios, cheapest, take

FIGURES = (
    *("annual_profit", "upper_bound", "rents", "profit_without_renting", "renting_worth"),
    *("space_price", "profit_with_renting", "break_even_rent", "rented_space", "owned_space"),
    *("space_needed", "gap", "products"),
)
ADDED_COLUMNS = ("capacity", "owned_space", "rented_space")


class Problem(NamedTuple):
    """Some products, and the warehouse that they share."""

    offers: Scenarios
    """A scenario for each offer, with no limit of capacity and no rent."""
    product: Index
    """The product of each offer, counted from 0."""
    size: Array
    """The space that one unit of each offer takes."""
    capacity: float
    rent: float


class Allocation(NamedTuple):
    """The best plan that was found."""

    offer: Index
    """The row of each product's best offer."""
    share: Array
    """Each product's share in units, or NaN if it is not in the plan."""
    figures: dict[str, float]
    """The plan's FIGURES, with NaN for those that it lacks."""


def allocate(problem: Problem) -> Allocation:
    """Share out the warehouse. A product that has no best lot at any share is left out."""
    offers, product, size, capacity, rent = problem
    with np.errstate(all="ignore"):
        # Somewhat more than the whole warehouse, so that the price of more space shows.
        most = np.where(size > 0, 2 * capacity / size, np.inf)
        curves = WithoutRenting(offers), WithRenting(offers)
        reach = (most, most if capacity else np.full(len(size), np.inf))
        first = [each.first_intervals(its) for each, its in zip(curves, reach, strict=True)]
        is_planned = np.zeros(product.max(initial=-1) + 1, bool)
        is_planned[product[first[0].offer]] = True
        if np.isfinite(rent):
            is_planned[product[first[1].offer]] = True
        is_planned[product[_is_unbounded(problem)]] = False
        offer = np.unique(product, return_index=True)[1]
        share, figures = np.full(len(offer), np.nan), {"products": 0.0}
        if is_planned.any():
            number = (np.cumsum(is_planned) - 1)[product]
            kept = [its.take(is_planned[product[its.offer]]) for its in first]
            scale = _costs_at_best(offers, number, kept, int(is_planned.sum()))
            owning, renting = (
                Search(each, number, size, scale, capacity).run(its)
                for each, its in zip(curves, kept, strict=True)
            )
            chosen, found = _compare(problem, owning, renting, scale.sum())
            figures |= found
            if chosen.plan is not None:
                offer[is_planned], share[is_planned] = chosen.plan.offer, chosen.plan.share
    return Allocation(offer, share, {name: float(figures.get(name, np.nan)) for name in FIGURES})


def _is_unbounded(problem: Problem) -> Mask:
    """Which offers gain without end. That takes rented space, or units of no size."""
    is_free = (problem.size == 0) | np.isinf(problem.capacity)
    ban = np.full(len(is_free), np.inf if np.isinf(problem.rent) else 0.0)
    limits = {"owned_capacity": np.where(is_free, np.inf, 0.0), "rent_per_year": ban}
    return np.asarray(best_lots(problem.offers | limits).status == UNBOUNDED)


def allocation_columns(problem: Problem, plan: Allocation) -> Results:
    """Each product's inputs and results. One that is left out has only its status."""
    is_out, size = np.isnan(plan.share), problem.size[plan.offer]
    share = np.nan_to_num(plan.share)
    results = _solved(problem.offers, plan.offer, share, plan.figures["rents"] == 1)
    if is_out.any():
        rows = plan.offer[is_out]
        alone = solve_columns(take(problem.offers, rows))
        for name, column in results.items():
            column[is_out] = missing_value(name)
        status = np.where(alone["status"] == NO_DEMAND, NO_DEMAND, INFEASIBLE)
        is_endless = np.isin(np.flatnonzero(is_out), problem.product[_is_unbounded(problem)])
        results["status"][is_out] = np.where(is_endless, UNBOUNDED, status)
        if "binding_rule" in results:
            has_lot = ~np.isnan(alone["order_quantity"]) & ~is_endless
            results["binding_rule"][is_out] = np.where(has_lot, Rule.RENT, alone["binding_rule"])
    return {
        **take(problem.offers, plan.offer),
        "owned_capacity": share,
        **results,
        "capacity": np.full(len(size), problem.capacity),
        "owned_space": plan.share * size,
        "rented_space": np.maximum(results["order_quantity"] - share, 0) * size,
    }


def _solved(offers: Scenarios, offer: Index, share: Array, rents: bool) -> Results:
    scenarios = take(offers, offer) | {"owned_capacity": share}
    results = solve_columns(scenarios if rents else scenarios | never_renting(scenarios))
    return {name: results[name] for name in outputs_for(offers)}


def _inventory_cost(results: Results) -> Array:
    terms = ("annual_ordering_cost", "annual_rented_holding_cost", "annual_owned_holding_cost")
    return np.asarray(-sum(results[name] for name in terms))


def _costs_at_best(offers: Scenarios, product: Index, both: list[Intervals], count: int) -> Array:
    """Each product's inventory cost where it earns most: what the gap is measured against."""
    offer, share, lot, profit, _ = joined(*both)
    _, best = cheapest(count, product[offer].repeat(3), -profit.ravel())
    scenarios = take(offers, offer[best // 3]) | {"owned_capacity": share.ravel()[best]}
    return _inventory_cost(evaluate_columns(scenarios, lot.ravel()[best]))


def _compare(
    problem: Problem, owning: Outcome, renting: Outcome, scale: float
) -> tuple[Outcome, dict[str, float]]:
    """The better of the outcomes without renting and with, and the figures of the plan."""
    offers, _, size, _, rent = problem
    alone = with_renting = np.nan
    if renting.plan is not None:
        rented = _solved(offers, renting.plan.offer, renting.plan.share, rents=True)
        with_renting = rented["annual_profit"].sum()
        is_better = owning.plan is None or with_renting > owning.plan.profit.sum()
        if is_better and not rented["rents"].any():  # so it is a plan without renting too
            owning = owning._replace(plan=renting.plan)
    if owning.plan is not None:
        owned = _solved(offers, owning.plan.offer, owning.plan.share, rents=False)
        alone = owned["annual_profit"].sum()
    # Renting is advised only if it beats every plan without it, and not merely the one we found.
    noise = 1e-12 * abs(with_renting) + np.fmax(owning.bound - alone, 0) + 1e-7 * scale
    rents = bool(with_renting - rent > (-np.inf if np.isnan(alone) else alone + noise))
    chosen = renting if rents else owning
    needed = owning.least_space
    if chosen.plan is None and np.isfinite(rent):
        needed = min(needed, renting.least_space)
    figures = {
        "profit_without_renting": alone,
        "profit_with_renting": with_renting - rent if np.isfinite(rent) else np.nan,
        "break_even_rent": np.where(with_renting - alone <= noise, 0, with_renting - alone).item(),
        "space_needed": needed,
    }
    if chosen.plan is None:
        return chosen, figures
    offer, share, _ = chosen.plan
    results, profit = (rented, with_renting - rent) if rents else (owned, alone)
    bound = max(owning.bound, renting.bound - rent, profit)
    return chosen, figures | {
        "annual_profit": profit,
        "upper_bound": bound,
        "rents": float(rents),
        "renting_worth": profit - alone,
        "space_price": chosen.price,
        "rented_space": float(np.maximum(results["order_quantity"] - share, 0) @ size[offer]),
        "owned_space": float(share @ size[offer]),
        "gap": (bound - profit) / _inventory_cost(results).sum(),
        "products": len(offer),
    }
