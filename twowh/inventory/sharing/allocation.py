"""Whether to rent, and each product's share and lot."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.outputs import (
    CODED,
    INFEASIBLE,
    NO_DEMAND,
    UNBOUNDED,
    Results,
    Rule,
    outputs_for,
)
from twowh.inventory.maths.parameters import (
    Array,
    Index,
    Mask,
    Scenarios,
    has_terms,
    never_renting,
    take,
)
from twowh.inventory.maths.pieces import cheapest, joined
from twowh.inventory.maths.results import evaluate_columns, solve_columns
from twowh.inventory.maths.solver import best_lots
from twowh.inventory.sharing.intervals import Cells, WithoutRenting, WithRenting
from twowh.inventory.sharing.search import Outcome, Search

FIGURES = (
    *("annual_profit", "upper_bound", "rents", "profit_without_renting", "renting_worth"),
    *("space_price", "profit_with_renting", "break_even_rent", "rented_space", "owned_space"),
    *("space_needed", "gap", "products"),
)
ADDED_COLUMNS = ("capacity", "owned_space", "rented_space")


class Problem(NamedTuple):
    offers: Scenarios
    """With no limit of capacity and no rent."""
    product: Index
    """For each offer, counted from 0."""
    size: Array
    """For each offer, the space of a unit."""
    capacity: float
    rent: float


class Allocation(NamedTuple):
    offer: Index
    """For each product, the row of its best offer."""
    share: Array
    """In units. NaN for a product that is not in the plan."""
    figures: dict[str, float]
    """FIGURES, with NaN for what there is none of."""


def allocate(problem: Problem) -> Allocation:
    offers, product, size, capacity, rent = problem
    with np.errstate(all="ignore"):
        # Somewhat more than the whole warehouse, so that the price of more space shows.
        most = np.where(size > 0, 2 * capacity / size, np.inf)
        curves = WithoutRenting(offers), WithRenting(offers)
        reach = most, most if capacity else np.full(len(size), np.inf)
        cells = [each.first_cells(its) for each, its in zip(curves, reach, strict=True)]
        is_planned = np.zeros(product.max(initial=-1) + 1, bool)
        for its in cells[: 1 if np.isinf(rent) else 2]:
            is_planned[product[its.offer]] = True
        is_planned[product[_is_unbounded(problem)]] = False
        offer = np.unique(product, return_index=True)[1]
        share, figures = np.full(len(offer), np.nan), {"products": 0.0}
        if is_planned.any():
            number = (np.cumsum(is_planned) - 1)[product]
            kept = [its.take(is_planned[product[its.offer]]) for its in cells]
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
    """Only where nothing limits the space: in the rented warehouse, or if a unit takes none."""
    is_free = (problem.size == 0) | np.isinf(problem.capacity)
    ban = np.full(len(is_free), np.inf if np.isinf(problem.rent) else 0.0)
    limits = {"owned_capacity": np.where(is_free, np.inf, 0.0), "rent_per_year": ban}
    return np.asarray(best_lots(problem.offers | limits).status == UNBOUNDED)


def plan_columns(problem: Problem, plan: Allocation) -> Results:
    """Each product's inputs and results. One that is left out has only its status."""
    is_out, size = np.isnan(plan.share), problem.size[plan.offer]
    share = np.nan_to_num(plan.share)
    results = _solved(problem.offers, plan.offer, share, plan.figures["rents"] == 1)
    if is_out.any():
        rows = plan.offer[is_out]
        alone = solve_columns(take(problem.offers, rows))
        for name, column in results.items():
            column[is_out] = -1 if name in CODED else np.nan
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
    return {name: results[name] for name in outputs_for(has_terms(offers))}


def _inventory_cost(results: Results) -> Array:
    terms = ("annual_ordering_cost", "annual_rented_holding_cost", "annual_owned_holding_cost")
    return np.asarray(-sum(results[name] for name in terms))


def _costs_at_best(offers: Scenarios, product: Index, both: list[Cells], count: int) -> Array:
    """Each product's inventory cost where it earns most: what the gap is measured against."""
    cells: Cells = joined(*both)
    _, best = cheapest(count, product[cells.offer].repeat(3), -cells.profit.ravel())
    scenarios = take(offers, cells.offer[best // 3]) | {"owned_capacity": cells.share.ravel()[best]}
    return _inventory_cost(evaluate_columns(scenarios, cells.lot.ravel()[best]))


def _compare(
    problem: Problem, owning: Outcome, renting: Outcome, scale: float
) -> tuple[Outcome, dict[str, float]]:
    offers, _, size, _, rent = problem
    alone = with_renting = np.nan
    if renting.plan is not None:
        rented = _solved(offers, *renting.plan[:2], rents=True)
        with_renting = rented["annual_profit"].sum()
        is_better = owning.plan is None or with_renting > owning.plan.profit.sum()
        if is_better and not rented["rents"].any():  # so it is a plan without renting too
            owning = owning._replace(plan=renting.plan)
    if owning.plan is not None:
        owned = _solved(offers, *owning.plan[:2], rents=False)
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
