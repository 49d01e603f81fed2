"""`twowh.integral`, `root`, `argmin` and `argmax`: numerical calculus for a user's model.

They nest, and take single numbers or arrays, so that a model which uses them can still be called on
many points at once. Each element of an array is worked on until it is done and then left alone, so
that its result is what a single call would give.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from twowh.custom.lines import BARRED, lowest_on_lines
from twowh.custom.search import line_through
from twowh.models.columns import CHUNK, Array, Index, chunks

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


SCAN_POINTS = 64
"""The points at which `argmin` first tries its range."""
STENCIL = 1e-3 * np.array([-2, -1, 1, 2])[:, None]
"""The shares of its size by which `argmin` moves its answer, for a last step of Newton's method."""


def argmin(f: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """Find where f is least between two ends: a follower's best reply in a game.

    Args:
        f: A function of one argument. It may have kinks, jumps and several valleys. Where it is NaN
            or infinite, the argument is not allowed.
        low: The lower end of the range to search.
        high: The upper end. Both must be finite.

    Returns:
        The best argument found, to about eleven digits where f is smooth, or NaN if none is
        allowed. It is an array if an end or the value of f is one, and otherwise a float.

    >>> argmin(lambda q: np.array([8.0, 32.0]) / q + q / 2, 0, 100).round(9).tolist()
    [4.0, 8.0]
    """
    with np.errstate(all="ignore"):
        cost = _Elementwise(f, low, high)
        low, high = (np.broadcast_to(end, cost.shape).astype(float).ravel() for end in (low, high))
        each, places = np.arange(len(low)), line_through(low, high, SCAN_POINTS)
        best, least = lowest_on_lines(cost, places, each, np.full(len(low), np.inf))

        # Values alone place a smooth minimum to only half their digits. That would be noise in the
        # leader's objective, so the slope finds the rest.
        size = np.maximum(np.abs(best), 1e-3 * np.minimum(high - low, 1))
        around = best + STENCIL * size
        far_below, below, above, far_above = cost(each, np.clip(around, low, high)) - least
        bend, wider = below + above, (far_below + far_above) / 4
        step = (8 * (below - above) - (far_below - far_above)) / 12 / bend
        is_smooth = (np.abs(wider - bend) < 0.01 * bend) & (np.abs(step) < 0.1)
        is_smooth &= (low <= around[0]) & (around[-1] <= high)
        closer = np.where(is_smooth, best + step * STENCIL[2] * size, best)
        best = np.where(cost(each, closer[None])[0] <= least + 1e-13 * np.abs(least), closer, best)
    return _plain(np.where((least < BARRED) & (low <= high), best, np.nan).reshape(cost.shape))


def argmax(f: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """Find where f is greatest between two ends. All else is as for `argmin`.

    >>> def price(wholesale):
    ...     return argmax(lambda p: (p - wholesale) * (100 - p), 0, 100)
    >>> round(argmax(lambda w: (w - 20) * (100 - price(w)), 20, 100), 6)
    60.0
    """
    return argmin(lambda x: -f(x), low, high)


class _Elementwise:
    """A function that `argmin` was given, as the cost along a line for each element of its value.

    The function may enclose arrays, so every call must have their `shape`. Several calls are made
    as one, along a new first axis, if that is seen to give the same values.
    """

    def __init__(self, f: Callable[[Any], Any], low: Any, high: Any) -> None:
        self.f, middle = f, np.add(low, high) / 2
        self.shape = np.broadcast_shapes(np.shape(middle), np.shape(self._once(middle)))
        self.middle = np.broadcast_to(middle, self.shape).ravel()
        tries = np.array([np.broadcast_to(x, self.shape) for x in (middle, (low + middle) / 2)])
        try:
            together = f(tries.copy())
            self.stacks = np.shape(together) == tries.shape and np.allclose(
                together, self._one_by_one(tries), 1e-9, 0, equal_nan=True
            )
        except Exception:  # a true fault comes up again in the single calls
            self.stacks = False

    def _once(self, x: Any) -> Any:
        try:
            value = self.f(_plain(np.array(x)))
        except (ArithmeticError, ValueError) as error:
            # On arrays, these mean a fault such as an `if`, and never a point without a value.
            if np.ndim(x) or "ambiguous" in str(error):
                raise
            return np.nan
        return np.nan if isinstance(value, complex) else value

    def _one_by_one(self, tries: Array) -> Array:
        return np.array([np.broadcast_to(self._once(x), self.shape) for x in tries], float)

    def __call__(self, lines: Index, places: Array) -> Array:
        """Work out the cost at places of shape (tries, lines). Lines rise, and may repeat."""
        # An element's repeated lines go in layers of their own. What is left over is not used.
        layer = np.arange(len(lines)) - np.searchsorted(lines, lines)
        x = np.tile(self.middle, (len(places), layer.max(initial=0) + 1, 1))
        x[:, layer, lines] = places
        tries = x.reshape(len(x) * x.shape[1], *self.shape)
        if self.stacks:
            some = chunks(len(tries), max(CHUNK // max(len(self.middle), 1), 1))
            values = np.concatenate([self.f(tries[each]) for each in some])
        else:
            values = self._one_by_one(tries)
        costs = values.reshape(x.shape)[:, layer, lines]
        return np.where(np.abs(costs) < BARRED, costs, np.inf)


def _plain(value: Any) -> Any:
    """Turn a single number into a float, which is faster and suits `math`. Leave an array be."""
    return float(value) if np.ndim(value) == 0 else value
