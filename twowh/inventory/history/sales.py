"""What each product sold in each period, and the demand that follows from it."""

import base64
import io
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.maths.terms import DAYS_PER_YEAR
from twowh.models.columns import Array, Index

CHANCE = 0.01
"""A late start is real if a product that was there all along would have it only this rarely."""


class Demand(NamedTuple):
    """For each product: the units a year, and their standard deviation for one day."""

    rate: Array
    daily_sd: Array


@dataclass(frozen=True, eq=False)
class Sales:
    """A total for each period and product that has a line, in order of period. The rest are 0."""

    days: float
    """The length of a period."""
    period: Index
    product: Index
    units: Array

    @classmethod
    def of_lines(cls, days: float, period: Index, product: Index, units: Array) -> "Sales":
        """The totals of these lines."""
        products = int(product.max()) + 1
        cells, line_cell = np.unique(
            period.astype(np.int64) * products + product, return_inverse=True
        )
        period, product = (each.astype(np.int32) for each in np.divmod(cells, products))
        return cls(days, period, product, np.asarray(np.bincount(line_cell, units), float))

    @property
    def periods(self) -> int:
        """The number of periods, from the first line's to the last one's."""
        return int(self.period[-1]) + 1

    @cached_property
    def products(self) -> int:
        """The number of products."""
        return int(self.product.max()) + 1

    @cached_property
    def start(self) -> Index:
        """The period that each product is measured from.

        That is its first line's, unless it sells so rarely that it could have waited that long.
        """
        first = np.full(self.products, self.periods)
        np.minimum.at(first, self.product, self.period)
        later_lines = np.bincount(self.product) - 1
        share_with_a_line = later_lines / np.maximum(self.periods - first - 1, 1)
        return np.where((1 - share_with_a_line) ** first > CHANCE, 0, first)

    @property
    def end(self) -> Index:
        """For each product, the period after the last."""
        return np.full(self.products, self.periods)

    @property
    def middle(self) -> Index:
        """The first period of each product's second half."""
        return (self.start + self.periods + 1) // 2

    def demand(self, start: Index, stop: Index) -> Demand:
        """Each product's mean and sample deviation over these periods, the empty ones included."""
        is_inside = (start[self.product] <= self.period) & (self.period < stop[self.product])
        product, units, count = self.product[is_inside], self.units[is_inside], stop - start
        total = np.bincount(product, units, self.products)
        mean = total / np.maximum(count, 1)
        squares = np.bincount(product, (units - mean[product]) ** 2, self.products)
        squares = squares + (count - np.bincount(product, minlength=self.products)) * mean**2
        rate = total * DAYS_PER_YEAR / (np.maximum(count, 1) * self.days)
        return Demand(rate, np.sqrt(squares / np.maximum(count - 1, 1) / self.days))

    def in_period(self, period: int) -> Array:
        """What each product sold in one period."""
        its = slice(*np.searchsorted(self.period, np.array([period, period + 1], np.int32)))
        return np.asarray(np.bincount(self.product[its], self.units[its], self.products), float)

    def to_json(self) -> dict[str, Any]:
        """The totals as JSON, exact to the bit."""
        packed = io.BytesIO()
        np.savez(packed, period=self.period, product=self.product, units=self.units)
        return {"days": self.days, "arrays": base64.b64encode(packed.getvalue()).decode()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Sales":
        """The totals that `to_json` described."""
        with np.load(io.BytesIO(base64.b64decode(stored["arrays"]))) as arrays:
            return cls(stored["days"], arrays["period"], arrays["product"], arrays["units"])
