"""Exponential growth and decay, without cancellation at small rates."""

import numpy as np

from twowh.models.columns import Array

NO_DECAY = 1e-100
"""Stands in for a rate of 0: the functions below then return their limits to the last digit."""

SERIES_BELOW = 0.01


def growth(rate: Array, time: Array) -> Array:
    """G(r, t) = (e^{rt} - 1) / r: the years of demand to hold now so that stock lasts for t."""
    return np.expm1(rate * time) / rate


def lifetime(rate: Array, cover: Array) -> Array:
    """L(r, u) = ln(1 + ru) / r: how long u years of demand last. The inverse of `growth`."""
    return np.log1p(rate * cover) / rate


def growth_integral(rate: Array, time: Array, grown: Array) -> Array:
    """H(r, t) = (e^{rt} - 1 - rt) / r², given G(r, t), which every caller has at hand."""
    z = rate * time
    series = time * time * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z * (1 / 720)))))
    return np.where(z < SERIES_BELOW, series, (grown - time) / rate)


def positive(value: Array) -> Array:
    """The value, or 0 where it is negative."""
    return np.maximum(value, 0.0)
