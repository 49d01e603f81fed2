"""Where something happens, as a few limits on inputs: one branch of a shallow tree.

Limits are added one at a time, and after each the earlier ones are fitted again. The first half of
the rows finds the rule, and the second half alone judges it.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Mask

MOST_LIMITS = 4
MOST_CUTS = 256
BROAD, STRICT = 0.5, 2
WORTH_A_LIMIT = 1.02
"""What one more limit must multiply the score by."""
LEAST_PURITY, LEAST_COVERAGE, FEWEST_HITS = 0.8, 0.4, 20


class Limit(NamedTuple):
    """One condition on one input, such as rate < 5."""

    name: str
    relation: str
    value: Any

    def holds(self, inputs: Mapping[str, NDArray[Any]]) -> Mask:
        """Which rows meet the condition."""
        compare = {"<": np.less, ">": np.greater, "==": np.equal, "!=": np.not_equal}
        return np.asarray(compare[self.relation](inputs[self.name], self.value), bool)


class RuleOfThumb(NamedTuple):
    """Limits on some inputs, within which something nearly always happens."""

    limits: list[Limit]
    coverage: float
    """The share of all hits that are in it."""
    purity: float
    """The share of its rows that are hits."""


def find_rule(inputs: Mapping[str, NDArray[Any]], hits: Mask) -> RuleOfThumb | None:
    """A good rule that at least halves the chance of a miss, or None. Rows must be shuffled."""
    half = len(hits) // 2
    known, held_out = hits[:half], hits[half:]
    if min(known.sum(), held_out.sum(), (~known).sum()) < FEWEST_HITS:
        return None
    limits = _Search({name: column[:half] for name, column in inputs.items()}, known).best()
    inside = _inside(limits, inputs, len(hits))[half:]
    found = int((inside & held_out).sum())
    coverage, purity = found / held_out.sum(), found / max(inside.sum(), 1)
    is_good = purity >= max(LEAST_PURITY, (1 + held_out.mean()) / 2) and coverage >= LEAST_COVERAGE
    order = list(inputs)
    limits.sort(key=lambda limit: (order.index(limit.name), limit.relation != ">"))
    return (
        RuleOfThumb(limits, coverage, purity)
        if limits and is_good and found >= FEWEST_HITS
        else None
    )


def _inside(limits: list[Limit], inputs: Mapping[str, NDArray[Any]], count: int) -> Mask:
    return np.asarray(np.all([np.ones(count, bool), *(each.holds(inputs) for each in limits)], 0))


class _Search:
    def __init__(self, inputs: Mapping[str, NDArray[Any]], hits: Mask) -> None:
        self.inputs, self.hits = inputs, hits
        self.binned = {name: _bins(column) for name, column in inputs.items()}

    def best(self) -> list[Limit]:
        """The best limits. A rule that is pure at once cannot be widened, so one start is broad."""
        starts: list[list[Limit]] = [[], self.grown([], BROAD)]
        limits = max((self.grown(start, STRICT) for start in starts), key=self.score)
        for limit in list(limits):
            others = limits.copy()
            others.remove(limit)
            if WORTH_A_LIMIT * self.score(others) > self.score(limits):
                limits = others
        return limits

    def grown(self, limits: list[Limit], power: float) -> list[Limit]:
        """These limits, with more added for as long as each is worth it."""
        limits = self.refitted(limits, power)
        while len(limits) < MOST_LIMITS and (added := self.best_beside(limits, power)):
            longer = self.refitted([*limits, added], power)
            if self.score(longer, power) < WORTH_A_LIMIT * self.score(limits, power):
                break
            limits = longer
        return limits

    def refitted(self, limits: list[Limit], power: float) -> list[Limit]:
        """These limits, after each has been chosen again in turn, given the others."""
        for _ in range(3 * len(limits)):
            limits = [*limits[1:], self.best_beside(limits[1:], power) or limits[0]]
        return limits

    def best_beside(self, others: list[Limit], power: float) -> Limit | None:
        """The one limit that scores best together with these others, if any scores at all."""
        inside, most, best = _inside(others, self.inputs, len(self.hits)), 0.0, None
        for name, (cuts, bins) in self.binned.items():
            kinds = (inside & self.hits, inside)
            counts = np.array([np.bincount(bins[rows], None, len(cuts) + 1) for rows in kinds])
            is_text = cuts.dtype == object
            part = (counts if is_text else counts.cumsum(axis=1))[:, :-1]
            sides = (part, counts.sum(axis=1, keepdims=True) - part)
            for relation, (found, rows) in zip(
                ("==", "!=") if is_text else "<>", sides, strict=True
            ):
                scores = self.scores(found, rows, power)
                if scores.max(initial=0) > most:
                    most, best = scores.max(), Limit(name, relation, cuts[scores.argmax()])
        return best

    def score(self, limits: list[Limit], power: float = STRICT) -> float:
        """The score of these limits together."""
        inside = _inside(limits, self.inputs, len(self.hits))
        return float(self.scores((inside & self.hits).sum(), inside.sum(), power))

    def scores(self, found: Any, rows: Any, power: float) -> Any:
        """Coverage, times a power of how far purity has come from chance towards certainty."""
        total = np.count_nonzero(self.hits)
        chance = total / len(self.hits)
        lift = (found / np.maximum(rows, 1) - chance) / (1 - chance)
        return found / total * np.maximum(lift, 0) ** power


def _bins(column: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The values at which to cut, and how many of them lie below each row. Texts are their own."""
    levels, codes = np.unique(column, return_inverse=True)
    if column.dtype == object:
        return levels, codes
    if len(levels) > MOST_CUTS:
        levels = np.unique(np.quantile(column, np.linspace(0, 1, MOST_CUTS), method="nearest"))
    cuts = np.array(list(map(_round_between, levels[:-1].tolist(), levels[1:].tolist())), float)
    return cuts, np.searchsorted(cuts, column)


def _round_between(low: float, high: float) -> float:
    """The roundest number that separates two neighbouring values."""
    middle = low + (min(high, low + (abs(low) or 1)) - low) / 2
    shortest = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next((value for value in shortest if low < value < high), middle)
