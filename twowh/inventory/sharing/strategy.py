"""The plans of one kind, with renting or without, for any space that may be booked."""

import numpy as np

from twowh.inventory.safety.solving import best_lots
from twowh.inventory.sharing.curves import Curves, WithRenting
from twowh.inventory.sharing.intervals import LOW, Intervals
from twowh.inventory.sharing.occupancy import occupancy
from twowh.inventory.sharing.search import Outcome, Search, Shares
from twowh.inventory.sharing.settling import as_ordered, settled
from twowh.models.columns import Array, Index, Scenarios, cheapest, take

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

    def together(self, booking: float, is_thorough: bool = True) -> Outcome:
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

    def staggered(self, capacity: float, confidence: float) -> Outcome:
        """The best plan of the largest booking whose stock fits with this chance.

        The usual peak grows nearly in step with the booking, which gives each next one to try.
        """
        is_thorough = len(self.scale) <= FEW_PRODUCTS

        def tried(booking: float, thoroughly: bool = is_thorough) -> tuple[Outcome, float]:
            found = self.together(booking, thoroughly)
            return found, self._usual_peak(found.plan, confidence) if found.plan else np.inf

        least, needed = self._smallest(confidence)
        if needed > capacity:
            return Outcome(None, -np.inf, np.nan, needed)
        # A lot with no least size needs some space all the same.
        low = booking = capacity if least < capacity else least * (1 + PRECISION)
        found, peak = tried(booking)
        if found.plan is None or (peak > capacity and booking > capacity):
            return Outcome(None, -np.inf, np.nan, needed)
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
        return Outcome(best, found.bound, found.price * low / capacity, needed)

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
