"""`twowh.integral` and `twowh.root`: numerical integrals and roots for a user's model.

They nest, and take single numbers or arrays, so that a model which uses them can still be called on
many points at once. Each element of an array is worked on until it is done and then left alone, so
that its result is what a single call would give.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

TOLERANCE = 1e-11
"""How far the two Gauss rules may differ on a panel, relative to the size of the integral."""
MOST_PANELS = 400
"""The most panels that an integral tries, rejected ones included, before it gives NaN."""
MOST_HALVINGS = 200
CLOSED = 2e-15
"""The relative width at which the range around a root counts as closed."""
_ROUGH, _FINE = (
    [((node + 1) / 2, weight / 2) for node, weight in np.transpose(rule).tolist()]
    for rule in map(np.polynomial.legendre.leggauss, (11, 14))
)
"""The nodes and weights of the Gauss-Legendre rules of 11 and 14 points, on 0 to 1."""


def integral(f: Callable[[Any], Any], a: Any, b: Any) -> Any:
    """Integrate f from a to b, by adaptive Gauss-Legendre quadrature.

    Args:
        f: A function of one argument. It is never called at an end, so it may be infinite there.
        a: The lower end.
        b: The upper end, which may be infinite. Split an integral where f is known to jump.

    Returns:
        The integral to about ten digits, or NaN if those cannot be had. It is an array if an end or
        the value of f is one, and otherwise a float.

    >>> round(integral(lambda t: integral(lambda u: u * t, 0, t), 0, 2), 9)
    2.0
    >>> integral(lambda t: np.exp(-t), 0, np.array([1, np.inf])).round(9).tolist()
    [0.632120559, 1.0]
    """
    is_endless = np.isinf(b)
    any_endless, length = is_endless.any(), _plain(np.where(is_endless, 1.0, b - a))

    if not np.any(length):
        return length

    def stretched(u: Any) -> Any:
        """The integrand on 0 to 1. Points crowd to the ends, which tames a power such as √t."""
        way, slope = u * u * (3 - 2 * u), 6 * u * (1 - u)
        if any_endless:
            left = _plain(np.where(is_endless, (1 - u) ** 2 * (1 + 2 * u), 1.0))
            way, slope = way / left, slope / (left * left)
        return f(a + length * way) * slope

    # Panels go from left to right. One is quartered if two Gauss rules disagree on it.
    start, width, total = np.array(0.0), np.array(1.0), np.array(0.0)
    size = None
    for _ in range(MOST_PANELS):
        # What is done already is given a harmless panel, whose result is not used.
        left, span = (_plain(np.where(start < 1, x, y)) for x, y in ((start, 0.0), (width, 1.0)))
        rough = span * sum(weight * stretched(left + span * node) for node, weight in _ROUGH)
        terms = [span * weight * stretched(left + span * node) for node, weight in _FINE]
        fine = sum(terms)
        size = sum(map(abs, terms)) if size is None else size
        is_vague = np.abs(fine - rough) > TOLERANCE * (size + np.abs(total))
        is_taken = (start < 1) & ~is_vague
        total, start = (
            np.where(is_taken, total + fine, total),
            np.where(is_taken, start + width, start),
        )
        if np.all(start >= 1):
            break
        width = np.minimum(np.where(is_vague, width / 4, width * 2), 1 - start)
    return _plain(np.where(length == 0, 0.0, np.where(start >= 1, length * total, np.nan)))


def root(f: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """Find where f is 0 between two ends, by the method of Ridders (1979).

    Args:
        f: A function of one argument.
        low: One end of the range to search.
        high: The other end.

    Returns:
        A root, or NaN if f has the same sign at both ends or is NaN at a guess. It is an array if
        an end or the value of f is one, and otherwise a float.

    >>> root(lambda x: x * x - np.array([2.0, 9.0, -1.0]), 0, 10).round(12).tolist()
    [1.414213562373, 3.0, nan]
    """
    with np.errstate(all="ignore"):
        at_low, at_high = np.asarray(f(low), float), np.asarray(f(high), float)
        found = np.where(at_low == 0, low, np.where(at_high == 0, high, np.nan))
        is_open = np.sign(at_low) * np.sign(at_high) < 0
        for _ in range(MOST_HALVINGS):
            if not is_open.any():
                break
            middle = (low + high) / 2
            at_middle = np.asarray(f(_plain(middle)), float)
            shift = np.sign(at_low) * at_middle / np.sqrt(at_middle**2 - at_low * at_high)
            # It stays just inside the range, so that one next to the root closes the range.
            reach = np.maximum(1 - CLOSED * np.abs(middle) / np.abs(high - low), 0)
            guess = middle + (middle - low) * np.clip(np.nan_to_num(shift), -reach, reach)
            guess = np.where(is_open, guess, middle)
            at_guess = np.asarray(f(_plain(guess)), float)
            found = np.where(is_open, np.where(np.isnan(at_guess), np.nan, guess), found)
            is_open = is_open & (np.abs(at_guess) > 0) & (reach > 0)

            # The guess is one new end. The other is the nearest point with the other sign.
            is_middle = np.sign(at_middle) != np.sign(at_guess)
            is_low = np.sign(at_low) != np.sign(at_guess)
            low = np.where(is_middle, middle, np.where(is_low, low, high))
            at_low = np.where(is_middle, at_middle, np.where(is_low, at_low, at_high))
            high, at_high = guess, at_guess
    return _plain(found)


def _plain(value: Any) -> Any:
    """Turn a single number into a float, which is faster and suits `math`. Leave an array be."""
    return float(value) if np.ndim(value) == 0 else value
