"""The plan for a shared warehouse: whether to rent, and each product's offer and share.

Start at `allocate`, which takes a `SharingProblem`. It works in four steps:

- `with_lots_listed` turns lots in whole cases into offers with fixed lots.
- One `Strategy` searches the plans without renting, and another those with it.
- `settled` makes each plan one that can be ordered: in whole cases, and with no sliver, which is
  less than one unit in the rented warehouse.
- `_compare` advises renting only if that beats the bound on every plan without it.

A booking is the space that the shares may add up to. It is the capacity if all deliveries come
together, and may be more if they are staggered. Shares and lots are in units of a product, space is
in the unit of the capacity, and money is yearly. This extends the paper, which has one product.
docs/warehouse.md describes the method.
"""

from typing import NamedTuple

import numpy as np

from twowh.inventory.safety_stock import (
    best_lots,
    cycle_capacity,
    evaluate_columns,
    peak_stock,
    placed_safety_stock,
    profit_at,
    safety_stock,
    solve_columns,
)
from twowh.inventory.solver.feasible_lots import joined
from twowh.inventory.solver.terms import UNBOUNDED, never_renting, term
from twowh.inventory.warehouse.curves import LOW, Curves, Intervals, WithoutRenting, WithRenting
from twowh.inventory.warehouse.occupancy import SWING, occupancy
from twowh.inventory.warehouse.search import (
    SLACK,
    Points,
    Search,
    SearchResult,
    Shares,
    filled,
    relax,
)
from twowh.models.columns import Array, Index, Mask, Results, Scenarios, cheapest, take

ROUNDING = 1e-12
"""A lot that is this close to a multiple, relatively, counts as that multiple."""
LOTS_IN_ALL, FEWEST_LOTS_EACH = 100_000, 24
"""An offer's list has at most an equal part of the first number, or the second if that is more."""
BEYOND_THE_BEST = 1.5
"""A list goes this far beyond the best lot, since a share of some size may favour a larger one."""


def with_lots_listed(offers: Scenarios) -> tuple[Scenarios, Index]:
    """Replace each offer that has an order multiple by one offer for each allowed lot.

    The search then needs to know nothing of multiples. Where larger lots are allowed than those
    listed, one more offer stands for all of them, at any size. It can only earn more than they do,
    so the bound still holds, and `settled` rounds its lot to whole cases.

    Returns:
        The new offers, and for each the row of `offers` that it comes from.
    """
    step = term(offers, "order_multiple")
    in_cases, others = np.flatnonzero(step), np.flatnonzero(step == 0)
    if not len(in_cases):
        return offers, others
    least, most = (term(offers, f"{end}_order_quantity") for end in ("min", "max"))
    fewest, last, has_more = _counts(take(offers, in_cases), len(in_cases))

    listed_of = np.maximum(last - fewest + 1, 0).astype(int)
    listed = in_cases.repeat(listed_of)
    place = np.arange(len(listed)) - (np.cumsum(listed_of) - listed_of).repeat(listed_of)
    # The clip is for 3 × 0.1, which is not quite 0.3.
    lots = np.clip((fewest.repeat(listed_of) + place) * step[listed], least[listed], most[listed])
    open_ended = in_cases[has_more]
    next_lots = np.minimum((last[has_more] + 1) * step[open_ended], most[open_ended])

    origin = np.concatenate([others, listed, open_ended])
    rules = {
        "min_order_quantity": np.concatenate([least[others], lots, next_lots]),
        "max_order_quantity": np.concatenate([most[others], lots, most[open_ended]]),
        "order_multiple": np.zeros(len(origin)),
    }
    return take(offers, origin) | rules, origin


def _counts(offers: Scenarios, count: int) -> tuple[Array, Array, np.ndarray]:
    """Count the cases in each offer's first and last listed lot, and say if more are allowed."""
    step = offers["order_multiple"]
    fewest = np.maximum(np.ceil(term(offers, "min_order_quantity") / step * (1 - ROUNDING)), 1)
    most = np.floor(term(offers, "max_order_quantity") / step * (1 + ROUNDING))
    all_rented, all_owned = (
        best_lots(offers | {"owned_capacity": np.full(count, share)}).lot for share in (0.0, np.inf)
    )
    wanted = np.ceil(BEYOND_THE_BEST * np.fmax(all_rented, all_owned) / step)
    longest = max(LOTS_IN_ALL // count, FEWEST_LOTS_EACH)
    last = np.minimum(np.fmin(wanted, fewest + longest - 1), most)
    return fewest, last, last < most


LEAST_RENTED = 1.0
"""The fewest units that a product may put in the rented warehouse, if it puts any there."""


def units_rented(scenarios: Scenarios, lot: Array) -> Array:
    """Work out the units in the rented warehouse just after a delivery, with any safety stock."""
    return np.maximum(lot - cycle_capacity(scenarios), 0) + placed_safety_stock(scenarios)[0]


def _rents_a_sliver(scenarios: Scenarios, lot: Array) -> Mask:
    """Say which lots put something in the rented warehouse, but less than LEAST_RENTED."""
    rented = units_rented(scenarios, lot)
    return np.asarray((rented > 0) & (rented < LEAST_RENTED))


def as_ordered(scenarios: Scenarios, may_rent: bool) -> Scenarios:
    """Add the order constraints under which each scenario's best lot is the one to order.

    A product whose best lot would rent less than one unit either rents nothing or a whole unit,
    whichever earns more.

    Args:
        scenarios: A scenario for each product, with its share as its owned capacity.
        may_rent: Whether the plan may rent. If not, renting is forbidden in every scenario.
    """
    if not may_rent:
        return scenarios | never_renting(scenarios)
    rows = np.flatnonzero(_rents_a_sliver(scenarios, best_lots(scenarios).lot))
    if not len(rows):
        return scenarios
    some = take(scenarios, rows)
    enough = cycle_capacity(some) + LEAST_RENTED - placed_safety_stock(some)[0]
    least = np.maximum(term(some, "min_order_quantity"), enough * (1 + ROUNDING))
    changes = (never_renting(some), {"min_order_quantity": least})
    owning, renting = (profit_at(some | its, best_lots(some | its).lot) for its in changes)
    rules = {name: term(scenarios, name).copy() for its in changes for name in its}
    rules["rent_per_year"][rows[owning >= np.fmax(owning, renting)]] = np.inf
    rents = renting > np.nan_to_num(owning, nan=-np.inf)
    rules["min_order_quantity"][rows[rents]] = least[rents]
    return scenarios | rules


def settled(
    offers: Scenarios, size: Array, plan: Shares, lot: Array, capacity: float, may_rent: bool
) -> Shares | None:
    """Change a plan's shares where its lots are not whole cases, or rent less than one unit.

    Each such product gets a few shares to choose from, and the knapsack is solved over those. The
    other products keep their shares.

    Args:
        offers: The offers that `plan.offer` refers to, with their order multiples.
        size: The space that one unit of each offer takes.
        plan: The plan that the search found.
        lot: What the search had each product order, in units.
        capacity: The space that the shares must fit in.
        may_rent: Whether the plan may rent.

    Returns:
        The plan that can be ordered, or None if no choice among those shares fits.
    """
    scenarios = take(offers, plan.offer) | {"owned_capacity": plan.share}
    safety, step = safety_stock(scenarios), term(scenarios, "order_multiple")
    below = np.where(step > 0, step * np.floor(lot / step * (1 + 100 * ROUNDING)), lot)
    is_broken = below < lot * (1 - 100 * ROUNDING)
    loose = np.flatnonzero(is_broken | (_rents_a_sliver(scenarios, lot) & may_rent))
    if not len(loose):
        return plan

    # Each may keep its share, have a lot to either side fill it, or rent a unit of that lot.
    peaks = [
        peak_stock(safety, each)[loose]
        for each in (below, np.where(is_broken, below + step, below))
    ]
    less = (np.maximum(peak - LEAST_RENTED * (1 + 1e-9), 0) for peak in peaks)
    tried = np.concatenate([plan.share[loose], *peaks, *less])
    product = np.resize(loose, len(tried))
    trials = as_ordered(take(scenarios, product) | {"owned_capacity": tried}, may_rent)
    lots = best_lots(trials).lot
    tried = np.fmin(tried, peak_stock(safety[product], lots))
    # A fixed lot of less than a unit has no other way to be rented.
    is_barred = _rents_a_sliver(trials, lots) & (safety[product] + lots >= LEAST_RENTED)
    profit = np.where(is_barred, np.nan, profit_at(trials, lots))

    kept = np.setdiff1d(np.arange(len(lot)), loose)
    product, share = np.append(kept, product), np.append(plan.share[kept], tried)
    points = Points(
        product, share * size[plan.offer[product]], np.append(plan.profit[kept], profit)
    )
    if (relaxed := relax(points, len(lot), capacity * SLACK)) is None:
        return None
    chosen = filled(points, relaxed, capacity * SLACK)
    return Shares(plan.offer, share[chosen], points.profit[chosen])


FEW_PRODUCTS = 10
"""With up to this many products, one product's jump matters, so every booking is branched on."""
MOST_BOOKINGS = 12
"""The most bookings that are tried after the first, for staggered deliveries."""
PRECISION = 1e-3
"""The relative precision to which the largest booking that fits is found."""


class Strategy:
    """The search for plans of one kind: either with renting or without.

    It keeps the intervals that it has refined, so that the next booking starts from them.
    """

    def __init__(
        self,
        offers: Scenarios,
        size: Array,
        origin: Index,
        curves: Curves,
        intervals: Intervals,
        product: Index,
        scale: Array,
    ) -> None:
        """Set up the search.

        Args:
            offers: The problem's own offers, with their order multiples.
            size: The space that one unit of each of those takes.
            origin: For each curve, the row of `offers` that it comes from.
            curves: The curves of the offers that `with_lots_listed` made.
            intervals: The first intervals of those curves.
            product: The product of each curve, counted from 0 among those in the plan.
            scale: Each product's yearly ordering and holding cost.
        """
        self.offers, self.size, self.origin, self.product = offers, size, origin, product
        self.curves, self.intervals, self.scale = curves, intervals, scale
        self.may_rent = isinstance(curves, WithRenting)

    def scenarios_of(self, plan: Shares) -> Scenarios:
        """Build a scenario for each product of a plan, whose best lot is the one to order."""
        scenarios = take(self.offers, plan.offer) | {"owned_capacity": plan.share}
        return as_ordered(scenarios, self.may_rent)

    def together(self, booking: float, is_thorough: bool = True) -> SearchResult:
        """Find the best plan whose shares fit side by side, as if all deliveries came together.

        Args:
            booking: The most space that the shares may add up to.
            is_thorough: Whether to branch if the first plan falls short of its bound.

        Returns:
            The search's result. Its plan can be ordered, and refers to rows of `offers`.
        """
        search = Search(self.curves, self.product, self.size[self.origin], self.scale, booking)
        found, self.intervals = search.run(self.intervals, is_thorough)
        if found.plan is None:
            return found
        curve, share, profit = found.plan
        lot = self.curves.at(curve, share)[0] - self.curves.safety[curve]
        plan = Shares(self.origin[curve], share, profit)
        return found._replace(
            plan=settled(self.offers, self.size, plan, lot, booking, self.may_rent)
        )

    def staggered(self, capacity: float, confidence: float) -> SearchResult:
        """Find the best plan for staggered deliveries, by booking more space than there is.

        This looks for the largest booking whose plan still fits. The usual peak grows nearly in
        step with the booking, which gives the next one to try.

        Args:
            capacity: The space that there really is.
            confidence: The fraction of the time in which the stock must fit.

        Returns:
            The best plan that was seen to fit, if any. The bound covers only plans within the
            largest booking that fitted. The price is for a unit of real space, and `least_space` is
            the usual peak of the smallest shares.
        """
        is_thorough = len(self.scale) <= FEW_PRODUCTS

        def tried(booking: float, thoroughly: bool = is_thorough) -> tuple[SearchResult, float]:
            found = self.together(booking, thoroughly)
            return found, self._usual_peak(found.plan, confidence) if found.plan else np.inf

        least, needed = self._smallest(confidence)
        if needed > capacity:
            return SearchResult(None, -np.inf, np.nan, needed)
        # A lot with no least size needs some space all the same.
        low = booking = capacity if least < capacity else least * (1 + PRECISION)
        (found, peak), high = tried(booking), np.inf
        # Shares that fit side by side can overflow only if the stock swings beyond them.
        may_overflow = booking > capacity or SWING in self.offers
        if may_overflow and peak > capacity and least * (1 + PRECISION) < booking:
            low, high = least * (1 + PRECISION), booking
            (found, peak), booking = tried(low), low
        if found.plan is None or (may_overflow and peak > capacity):
            return SearchResult(None, -np.inf, np.nan, needed)
        best, fits = found.plan, True
        for _ in range(MOST_BOOKINGS):
            if (fits and not found.price) or high - low <= PRECISION * low:
                break
            margin = PRECISION * low if np.isinf(high) else 0.1 * (high - low)
            aim = booking * capacity / max(peak, PRECISION * capacity)
            booking = float(np.clip(aim, low + margin, high - margin))
            found, peak = tried(booking)
            fits = peak <= capacity
            low, high = (booking, high) if fits else (low, booking)
            if fits and found.plan and found.plan.profit.sum() > best.profit.sum():
                best = found.plan

        found, peak = tried(low, thoroughly=True)
        if found.plan and peak <= capacity and found.plan.profit.sum() > best.profit.sum():
            best = found.plan
        return SearchResult(best, found.bound, found.price * low / capacity, needed)

    def _usual_peak(self, plan: Shares, confidence: float) -> float:
        """Work out the space that a plan's stock stays within for this fraction of the time."""
        scenarios = self.scenarios_of(plan)
        lot = best_lots(scenarios).lot
        return occupancy(scenarios, lot, self.size[plan.offer], confidence).usual_peak

    def _smallest(self, confidence: float) -> tuple[float, float]:
        """Work out the space that the smallest shares book, and their usual peak."""
        curve, share = self.intervals.offer, self.intervals.share[:, LOW]
        offer, count = self.origin[curve], len(self.scale)
        products, rows = cheapest(count, self.product[curve], share * self.size[offer])
        if len(products) < count:
            return np.inf, np.inf
        least = float(share[rows] @ self.size[offer[rows]])
        # A share that is only the limit of ever smaller lots has none itself, and is always full.
        has_lot = ~np.isnan(self.intervals.profit[rows, LOW])
        full, rows = rows[~has_lot], rows[has_lot]
        peak = float(share[full] @ self.size[offer[full]])
        if len(rows):
            peak += self._usual_peak(
                Shares(offer[rows], share[rows], np.zeros(len(rows))), confidence
            )
        return least, peak


FIGURES = (
    *("annual_profit", "upper_bound", "rents", "profit_without_renting", "renting_worth"),
    *("space_price", "profit_with_renting", "break_even_rent", "rented_space", "owned_space"),
    *("space_needed", "gap", "products"),
)
"""The figures of a plan. They are columns of warehouse.csv, which docs/warehouse.md explains."""


class SharingProblem(NamedTuple):
    """Some products, and the owned warehouse that they share.

    Attributes:
        offers: A scenario for each way to buy a product, with no limit of capacity and no rent.
            Those with a lead time go to `allocate` by way of `level_offers`.
        product: The product of each offer, counted from 0.
        size: The space that one unit of each offer takes.
        capacity: The space of the owned warehouse.
        rent: What is paid once a year if any product rents. Infinity forbids renting.
        confidence: The fraction of the time in which the stock must fit. At 1, it must fit even if
            all deliveries come together.
    """

    offers: Scenarios
    product: Index
    size: Array
    capacity: float
    rent: float
    confidence: float = 1.0


class Allocation(NamedTuple):
    """The best plan that was found for a `SharingProblem`."""

    offer: Index
    """The row of each product's chosen offer, or of its first if it is not in the plan."""
    share: Array
    """Each product's share in units, or NaN if it is not in the plan."""
    figures: dict[str, float]
    """The plan's FIGURES, with NaN for those that it lacks."""
    lot: Array
    """Each product's lot, if `level_offers` fixed it. Where this is NaN, its share decides it."""


def allocate(problem: SharingProblem) -> Allocation:
    """Share out the owned warehouse for the most yearly profit, and decide whether to rent.

    A product that has no best lot at any share is left out. If no plan fits, every share is NaN,
    and the figure `space_needed` says how much space would do.
    """
    offer = np.unique(problem.product, return_index=True)[1]
    share, figures = np.full(len(offer), np.nan), {"products": 0.0}
    with np.errstate(all="ignore"):
        is_planned, strategies = _strategies(problem)
        if strategies:
            chosen, found = _compare(problem, *strategies)
            figures |= found
            if chosen.plan is not None:
                offer[is_planned], share[is_planned] = chosen.plan.offer, chosen.plan.share
    every_figure = {name: float(figures.get(name, np.nan)) for name in FIGURES}
    return Allocation(offer, share, every_figure, np.full(len(offer), np.nan))


def _strategies(problem: SharingProblem) -> tuple[Mask, list[Strategy]]:
    """Say which products are in the plan, and build the strategies without renting and with.

    The list is empty if no product is in the plan.
    """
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


def is_unbounded(problem: SharingProblem) -> Mask:
    """Say which offers have no best lot, because ever larger lots earn ever more.

    That needs space without limit: a rented warehouse, an infinite capacity or units of no size.
    """
    is_free = (problem.size == 0) | np.isinf(problem.capacity)
    ban = np.full(len(is_free), np.inf if np.isinf(problem.rent) else 0.0)
    limits = {"owned_capacity": np.where(is_free, np.inf, 0.0), "rent_per_year": ban}
    return np.asarray(best_lots(problem.offers | limits).status == UNBOUNDED)


def _inventory_cost(results: Results) -> Array:
    """Add up the yearly ordering and holding costs, as a positive amount."""
    terms = ("annual_ordering_cost", "annual_rented_holding_cost", "annual_owned_holding_cost")
    return np.asarray(-sum(results[name] for name in terms))


def _costs_at_best(curves: Curves, product: Index, both: list[Intervals], count: int) -> Array:
    """Find each product's inventory cost at its best solved point. It scales the tolerances."""
    offer, share, peak, profit, _ = joined(*both)
    _, best = cheapest(count, product[offer].repeat(3), -profit.ravel())
    offer = offer[best // 3]
    # A lot comes back from its peak only to within rounding, which its limits would not forgive.
    lot = np.clip(
        peak.ravel()[best] - curves.safety[offer], curves.least[offer], curves.most[offer]
    )
    return _inventory_cost(evaluate_columns(curves.with_share(offer, share.ravel()[best]), lot))


def _best_of(problem: SharingProblem, strategy: Strategy) -> SearchResult:
    """Run a strategy for deliveries that come together or are staggered, as the problem asks."""
    if problem.confidence == 1 or problem.capacity in (0, np.inf):
        return strategy.together(problem.capacity)
    return strategy.staggered(problem.capacity, problem.confidence)


def _compare(
    problem: SharingProblem, owned_only: Strategy, with_rented: Strategy
) -> tuple[SearchResult, dict[str, float]]:
    """Search without renting and with. Return the result to advise, and its figures."""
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
