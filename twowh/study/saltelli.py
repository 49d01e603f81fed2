"""A Sobol study's sample. SciPy is slow to import, so it waits until something is drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from twowh.models.columns import Array
from twowh.models.table import QuantityTable
from twowh.study.axes import Axis
from twowh.study.parts import Part

WORTH_A_NOTE = 0.001
_HALF_A_STEP = 2.0**-31
"""Sobol points are multiples of twice this, and the quantile at 0 may be infinite."""


@dataclass(frozen=True)
class Distribution:
    """How one input is drawn, inside its valid range."""

    kind: str
    shape: dict[str, float]
    """Its settings, as the study file gives them. A list of values has none."""
    outline: tuple[float, ...]
    """The least and the greatest that can be drawn; or the listed values, in rising order."""

    @classmethod
    def uniform(cls, low: float, high: float) -> "Distribution":
        """The distribution in which all values between two ends are equally likely."""
        return cls("uniform", {"low": low, "high": high}, (low, high))

    def quantiles(self, points: Array) -> Array:
        """The values at these points between 0 and 1."""
        low, high = self.outline[0], self.outline[-1]
        if self.kind == "uniform":
            return low + (high - low) * points
        if self.kind == "values":
            return np.asarray(np.take(self.outline, (points * len(self.outline)).astype(int)))
        law = self._uncut()
        first, last = law.cdf(self.outline)
        return np.asarray(law.ppf(first + (last - first) * (points + _HALF_A_STEP)).clip(low, high))

    @property
    def cut_off(self) -> float:
        """The share that lies outside the valid range."""
        if self.kind in ("uniform", "values"):
            return 0.0
        return float(1 - np.ptp(self._uncut().cdf(self.outline)))

    def _uncut(self) -> Any:
        from scipy import stats

        if self.kind == "normal":
            return stats.norm(self.shape["mean"], self.shape["sd"])
        if self.kind == "lognormal":
            variance = math.log1p((self.shape["sd"] / self.shape["mean"]) ** 2)
            return stats.lognorm(variance**0.5, scale=self.shape["mean"] * math.exp(-variance / 2))
        low, high = self.shape["low"], self.shape["high"]
        if self.kind == "loguniform":
            return stats.loguniform(low, high)
        return stats.triang((self.shape["mode"] - low) / (high - low), low, high - low)


@dataclass(frozen=True)
class SobolSample(Part):
    """Uncertain inputs, drawn so that each one's share of the variance can be estimated."""

    key = "sobol"
    ranges: dict[str, Distribution]
    samples: int
    seed: int
    second_order: bool = False
    reliability: float = field(default=0.95, repr=False)
    """The share of draws that must allow a robust decision. It is no part of the digest."""

    @property
    def given_axes(self) -> tuple[Axis, ...]:
        return ()

    @property
    def axes(self) -> tuple[Axis, ...]:
        return (self.axis,)

    @property
    def names(self) -> list[str]:
        return list(self.ranges)

    def renamed(self, names: Mapping[str, str]) -> "SobolSample":
        return replace(self, ranges={names.get(n, n): drawn for n, drawn in self.ranges.items()})

    @property
    def size(self) -> int:
        mixtures = len(self.ranges) * (2 if self.second_order else 1)
        return self.samples * (2 + mixtures)

    @property
    def draws(self) -> int:
        """The number of leading rows, A and B, which are independent. The others only mix them."""
        return 2 * self.samples

    @cached_property
    def axis(self) -> Axis:
        """The design of Saltelli et al. (2010): A, B, then for each input A with that column of B.

        For second order, B with each column of A comes last, so that no other row moves.
        """
        from scipy.stats import qmc

        count, each = len(self.ranges), list(self.ranges.values()) * 2
        points = qmc.Sobol(2 * count, rng=self.seed).random(self.samples)
        a, b = np.hsplit(np.column_stack(list(map(Distribution.quantiles, each, points.T))), 2)
        pairs = [(a, b), (b, a)] if self.second_order else [(a, b)]
        mixed = [
            np.where(np.arange(count) == swapped, other, own)
            for own, other in pairs
            for swapped in range(count)
        ]
        return Axis(tuple(self.ranges), np.vstack([a, b, *mixed]))

    def cut_off_notes(self, table: QuantityTable) -> list[str]:
        """A note on each distribution that its valid range cuts a part off."""

        def ends(name: str, drawn: Distribution) -> str:
            low, high = (table.as_written(name, round(end, 10) + 0.0) for end in drawn.outline)
            return (
                f"below {low}" if math.isinf(drawn.outline[1]) else f"below {low} or from {high} on"
            )

        return [
            f"The {drawn.kind} distribution of {name} is cut off where it is not valid, "
            f"{ends(name, drawn)}. That removes {100 * share:.2g}% of it, and moves its mean."
            for name, drawn in self.ranges.items()
            if (share := drawn.cut_off) > WORTH_A_NOTE
        ]

    def resolved(self, table: QuantityTable) -> dict[str, Any]:
        """The sample as run.json describes it."""

        def written(name: str, drawn: Distribution) -> Any:
            listed = table.in_words(name, np.array(drawn.outline)).tolist()
            return listed if drawn.kind == "uniform" else {drawn.kind: drawn.shape or listed}

        ranges = {name: written(name, drawn) for name, drawn in self.ranges.items()}
        asked = {"second_order": True} if self.second_order else {}
        return {"ranges": ranges, "samples": self.samples, "seed": self.seed, **asked}
