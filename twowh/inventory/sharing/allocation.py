"""Whether to rent, and each product's share and lot."""

from typing import NamedTuple

import numpy as np

from twowh.inventory.maths.codes import UNBOUNDED
from twowh.inventory.maths.pieces import joined
from twowh.inventory.safety.solving import (
    best_lots,
    evaluate_columns,
    solve_columns,
    with_safety_stock,
)
from twowh.inventory.sharing.cases import with_lots_listed
from twowh.inventory.sharing.curves import Curves, WithoutRenting, WithRenting
from twowh.inventory.sharing.intervals import Intervals
from twowh.inventory.sharing.search import Outcome
from twowh.inventory.sharing.settling import units_rented
from twowh.inventory.sharing.strategy import Strategy
from twowh.models.columns import Array, Index, Mask, Results, Scenarios, cheapest, take

FIGURES = (
    *("annual_profit", "upper_bound", "rents", "profit_without_renting", "renting_worth"),
    *("space_price", "profit_with_renting", "break_even_rent", "rented_space", "owned_space"),
    *("space_needed", "gap", "products"),
)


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
    confidence: float = 1.0
    """The chance that stock must fit with. At 1 it must fit if all deliveries come together."""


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
    problem = problem._replace(offers=with_safety_stock(problem.offers))
    offer = np.unique(problem.product, return_index=True)[1]
    share, figures = np.full(len(offer), np.nan), {"products": 0.0}
    with np.errstate(all="ignore"):
        is_planned, strategies = _strategies(problem)
        if strategies:
            chosen, found = _compare(problem, *strategies)
            figures |= found
            if chosen.plan is not None:
                offer[is_planned], share[is_planned] = chosen.plan.offer, chosen.plan.share
    return Allocation(offer, share, {name: float(figures.get(name, np.nan)) for name in FIGURES})


def _strategies(problem: Problem) -> tuple[Mask, list[Strategy]]:
    """Which products are in the plan; and if any is, the strategies without renting and with."""
    offers, origin = with_lots_listed(problem.offers)
    product, size, capacity = problem.product[origin], problem.size[origin], problem.capacity
    # Somewhat more than the whole warehouse, so that the price of more space shows.
    most = np.where(size > 0, 2 * capacity / problem.confidence / size, np.inf)
    curves = WithoutRenting(offers), WithRenting(offers)
    reach = (most, most if capacity else np.full(len(size), np.inf))
    first = [each.first_intervals(its) for each, its in zip(curves, reach, strict=True)]

    is_planned = np.zeros(problem.product.max(initial=-1) + 1, bool)
    is_planned[product[first[0].offer]] = True
    if np.isfinite(problem.rent):
        is_planned[product[first[1].offer]] = True
    is_planned[problem.product[is_unbounded(problem)]] = False
    if not is_planned.any():
        return is_planned, []
    number = (np.cumsum(is_planned) - 1)[product]
    kept = [its.take(is_planned[product[its.offer]]) for its in first]
    scale = _costs_at_best(curves[1], number, kept, int(is_planned.sum()))
    return is_planned, [
        Strategy(problem.offers, problem.size, origin, each, its, number, scale)
        for each, its in zip(curves, kept, strict=True)
    ]


def is_unbounded(problem: Problem) -> Mask:
    """Which offers gain without end. That takes rented space, or units of no size."""
    is_free = (problem.size == 0) | np.isinf(problem.capacity)
    ban = np.full(len(is_free), np.inf if np.isinf(problem.rent) else 0.0)
    limits = {"owned_capacity": np.where(is_free, np.inf, 0.0), "rent_per_year": ban}
    return np.asarray(best_lots(problem.offers | limits).status == UNBOUNDED)


def _inventory_cost(results: Results) -> Array:
    terms = ("annual_ordering_cost", "annual_rented_holding_cost", "annual_owned_holding_cost")
    return np.asarray(-sum(results[name] for name in terms))


def _costs_at_best(curves: Curves, product: Index, both: list[Intervals], count: int) -> Array:
    """Each product's inventory cost where it earns most: what the gap is measured against."""
    offer, share, peak, profit, _ = joined(*both)
    _, best = cheapest(count, product[offer].repeat(3), -profit.ravel())
    offer = offer[best // 3]
    # A lot comes back from its peak only to within rounding, which its limits would not forgive.
    lot = np.clip(
        peak.ravel()[best] - curves.safety[offer], curves.least[offer], curves.most[offer]
    )
    return _inventory_cost(evaluate_columns(curves.with_share(offer, share.ravel()[best]), lot))


def _best_of(problem: Problem, strategy: Strategy) -> Outcome:
    if problem.confidence == 1 or problem.capacity in (0, np.inf):
        return strategy.together(problem.capacity)
    return strategy.staggered(problem.capacity, problem.confidence)


def _compare(
    problem: Problem, owned_only: Strategy, with_rented: Strategy
) -> tuple[Outcome, dict[str, float]]:
    """The better of the outcomes without renting and with, and the figures of the plan."""
    size, rent, scale = problem.size, problem.rent, owned_only.scale.sum()
    owning, renting = _best_of(problem, owned_only), _best_of(problem, with_rented)
    alone = with_renting = np.nan
    if renting.plan is not None:
        rented = solve_columns(with_rented.scenarios_of(renting.plan))
        with_renting = rented["annual_profit"].sum()
        is_better = owning.plan is None or with_renting > owning.plan.profit.sum()
        if is_better and not rented["rents"].any():  # so it is a plan without renting too
            owning = owning._replace(plan=renting.plan)
    if owning.plan is not None:
        owned = solve_columns(owned_only.scenarios_of(owning.plan))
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
    at_shares = take(problem.offers, offer) | {"owned_capacity": share}
    bound = max(owning.bound, renting.bound - rent, profit)
    return chosen, figures | {
        "annual_profit": profit,
        "upper_bound": bound,
        "rents": float(rents),
        "renting_worth": profit - alone,
        "space_price": chosen.price,
        "rented_space": float(units_rented(at_shares, results["order_quantity"]) @ size[offer]),
        "owned_space": float(share @ size[offer]),
        "gap": (bound - profit) / _inventory_cost(results).sum(),
        "products": len(offer),
    }
