"""Whether to rent, and each product's share and lot, as a plan that can be ordered."""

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
    with_safety_stock,
)
from twowh.inventory.solver.feasible_lots import joined
from twowh.inventory.solver.terms import UNBOUNDED, never_renting, term
from twowh.inventory.warehouse.curves import LOW, Curves, Intervals, WithoutRenting, WithRenting
from twowh.inventory.warehouse.occupancy import occupancy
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
BEYOND_THE_BEST = 1.5
"""A list goes this far beyond the best lot, since a share of some size may favour a larger one."""


def with_lots_listed(offers: Scenarios) -> tuple[Scenarios, Index]:
    """The offers with no order multiples left, and the row that each comes from."""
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
    """The cases in each offer's first and last listed lot, and whether more are allowed."""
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
"""Nobody sends less than a unit to another warehouse."""


def units_rented(scenarios: Scenarios, lot: Array) -> Array:
    """The units in the rented warehouse just after a delivery."""
    return np.maximum(lot - cycle_capacity(scenarios), 0) + placed_safety_stock(scenarios)[0]


def _rents_a_sliver(scenarios: Scenarios, lot: Array) -> Mask:
    rented = units_rented(scenarios, lot)
    return np.asarray((rented > 0) & (rented < LEAST_RENTED))


def as_ordered(scenarios: Scenarios, may_rent: bool) -> Scenarios:
    """Scenarios whose capacity is a share, with rules that keep their best lots off slivers.

    A product that would rent one either rents nothing or a whole unit, whichever earns more.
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
    """The plan, with other shares where its lots are not whole cases or rent a sliver.

    `lot` is what the search had each product order. The result is None if no such plan fits.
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
"""With so few, one product's jump matters, and every booking is searched thoroughly."""
MOST_BOOKINGS = 12
PRECISION = 1e-3
"""The share to which the largest booking that fits is found."""


class Strategy:
    """The search over one kind of curve. It keeps what it has solved, for the next booking."""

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
        """`origin` and `product` are by curve: its row of `offers` and `size`, and its product."""
        self.offers, self.size, self.origin, self.product = offers, size, origin, product
        self.curves, self.intervals, self.scale = curves, intervals, scale
        self.may_rent = isinstance(curves, WithRenting)

    def scenarios_of(self, plan: Shares) -> Scenarios:
        """The scenarios whose best lots are the plan's."""
        scenarios = take(self.offers, plan.offer) | {"owned_capacity": plan.share}
        return as_ordered(scenarios, self.may_rent)

    def together(self, booking: float, is_thorough: bool = True) -> SearchResult:
        """The best plan whose shares add up to this space at most."""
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
        """The best plan of the largest booking whose stock fits with this chance.

        The usual peak grows nearly in step with the booking, which gives each next one to try.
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
        found, peak = tried(booking)
        if found.plan is None or (peak > capacity and booking > capacity):
            return SearchResult(None, -np.inf, np.nan, needed)
        best, high, fits = found.plan, np.inf, True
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
        scenarios = self.scenarios_of(plan)
        lot = best_lots(scenarios).lot
        return occupancy(scenarios, lot, self.size[plan.offer], confidence).usual_peak

    def _smallest(self, confidence: float) -> tuple[float, float]:
        """The space that the smallest shares book, and their usual peak."""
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


class SharingProblem(NamedTuple):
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


def allocate(problem: SharingProblem) -> Allocation:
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


def _strategies(problem: SharingProblem) -> tuple[Mask, list[Strategy]]:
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


def is_unbounded(problem: SharingProblem) -> Mask:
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


def _best_of(problem: SharingProblem, strategy: Strategy) -> SearchResult:
    if problem.confidence == 1 or problem.capacity in (0, np.inf):
        return strategy.together(problem.capacity)
    return strategy.staggered(problem.capacity, problem.confidence)


def _compare(
    problem: SharingProblem, owned_only: Strategy, with_rented: Strategy
) -> tuple[SearchResult, dict[str, float]]:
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
