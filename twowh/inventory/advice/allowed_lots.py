"""The lots that each of many scenarios allows, as ranges, and the nearest one to a given lot."""

from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.maths.order_rules import allowed_ranges
from twowh.inventory.maths.pieces import feasible_spans, joined
from twowh.inventory.maths.solver import by_dispatch
from twowh.inventory.maths.terms import term
from twowh.inventory.safety.solving import of_the_cycle
from twowh.models.columns import Array, Index, Mask, Scenarios, row_count

ROUNDING = 1e-11
"""Two lots that differ by less than this share are the same."""


class AllowedLots(NamedTuple):
    """Ranges of lots that avoid a shortage and keep to the rules. A scenario may have several."""

    row: Index
    first: Array
    last: Array
    """The greatest lot of each range. Both ends are allowed lots themselves."""
    multiple: Array
    """Only whole multiples of this are allowed between the ends. 0 allows any lot."""

    def take(self, ranges: Index | Mask) -> "AllowedLots":
        """These rows of every field."""
        fields: tuple[Any, ...] = self
        return AllowedLots(*(field[ranges] for field in fields))

    def nearest(self, lot: float) -> Array:
        """In each range, the allowed lot that is nearest to this one. Of two, the smaller."""
        step = np.where(self.multiple > 0, self.multiple, 1)
        rounded = np.where(self.multiple > 0, np.ceil(lot / step - 0.5) * step, lot)
        nearest = np.clip(rounded, self.first, self.last)
        return np.where(np.abs(nearest - lot) <= ROUNDING * lot, lot, nearest)


def allowed_lots(scenarios: Scenarios) -> AllowedLots:
    """Every range of allowed lots. A scenario that allows no lot has none."""
    parts, every_row = [], np.arange(row_count(scenarios))
    with np.errstate(all="ignore"):
        for rows, some, owned_first in by_dispatch(of_the_cycle(scenarios)):
            spans = feasible_spans(some, owned_first)
            ranges = allowed_ranges(some, spans)
            row, is_renting = spans.row[ranges.span], spans.renting[ranges.span]
            # A lot of exactly w is in the range that does not rent, and must count once.
            above = np.where(is_renting, some["owned_capacity"][row], 0)
            step = term(some, "order_multiple")[row]
            fewest = np.maximum(
                np.ceil(ranges.low / step * (1 - ROUNDING)),
                np.floor(above / step * (1 + ROUNDING)) + 1,
            )
            most = np.floor(ranges.high / step * (1 + ROUNDING))
            least = np.maximum(ranges.low, np.nextafter(above, np.inf))
            first = np.where(step > 0, np.maximum(fewest * step, least), least)
            last = np.where(step > 0, np.minimum(most * step, ranges.high), ranges.high)
            is_open = np.where(step > 0, fewest <= most, first <= last)
            parts.append(AllowedLots(every_row[rows][row], first, last, step).take(is_open))
    found: AllowedLots = joined(*parts)
    return found
