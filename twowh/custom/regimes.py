"""The inputs that change a function's problem, and not only its numbers: switches and holds.

A `Switch` is an argument whose default is text or a bool, such as a policy. A `Hold` is the value
at which a decision is held while the others are chosen. Both are parameters, so studies
and the cache treat them like any other. Scenarios that agree in their switches and in which
decisions they hold share a regime, and are searched together.
"""

import hashlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.errors import UnreadableError
from twowh.models.columns import Array, Mask
from twowh.models.quantities import FLAG, Parameter

_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1", "1.0"), 1.0),
    **dict.fromkeys(("false", "no", "off", "0", "0.0"), 0.0),
}


@dataclass(frozen=True)
class Switch(Parameter):
    """An argument that takes any text. Its column holds a number that stands for the text.

    The number is a digest, and so is the same in every study, which lets studies share a cache.
    """

    texts: dict[float, str] = field(default_factory=dict, compare=False, repr=False)
    """Every text that has been read so far, by its number."""

    @property
    def valid_range(self) -> str:
        return "text"

    def accepts(self, values: Array | float) -> Mask:
        """Mark the values that stand for a text."""
        return np.isin(values, list(self.texts))

    def value_of_words(self, text: str) -> float:
        """Return the number of a text, and remember the text."""
        self.texts[number_of(text)] = text
        return number_of(text)

    def in_words(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn numbers back into their texts."""
        numbers, at = np.unique(values, return_inverse=True)
        return np.array([self.texts.get(number) for number in numbers.tolist()], object)[at]

    def as_argument(self, value: float) -> str:
        """Return what the function is given for this number."""
        return self.texts[value]


def number_of(text: str) -> float:
    """Digest a text to a whole number of at most 12 digits, which formulas never round."""
    return float(int.from_bytes(hashlib.sha256(text.encode()).digest()[:5]) // 2)


@dataclass(frozen=True)
class Flag(Parameter):
    """An argument that is True or False. Its column holds 1 or 0."""

    choices: tuple[Any, ...] = field(default=FLAG, kw_only=True)

    @property
    def valid_range(self) -> str:
        return "true or false"

    def value_of_words(self, text: str) -> float:
        """Read true or false, in any of their usual spellings, or raise UnreadableError."""
        if text.casefold() not in _FLAGS:
            raise UnreadableError(f"{text[:60]!r} is no value of {self.name}. Write true or false.")
        return _FLAGS[text.casefold()]

    def in_words(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn 1 and 0 into yes and no."""
        return np.where(values > 0, "yes", "no").astype(object)

    def as_argument(self, value: float) -> bool:
        """Return what the function is given for this number."""
        return bool(value)


FREE = math.inf
"""The value of a `Hold` in a scenario where its decision is chosen."""


@dataclass(frozen=True)
class Hold(Parameter):
    """The value at which a decision is held, or FREE.

    Attributes:
        ends: The ends of the decision's range. One that is a formula counts as infinite here.
        step: The distance between the decision's whole numbers, or 0 for an interval.
    """

    ends: tuple[float, float] = (-math.inf, math.inf)
    step: int = 0

    @property
    def valid_range(self) -> str:
        low, high = self.ends
        noun = f"one of every {self.step} whole numbers" if self.step > 1 else "a whole number"
        return (
            f"{noun if self.step else 'a number'} from {low:.12g} to {high:.12g}, "
            f"as `over` says of {self.holds}"
        )

    def accepts(self, values: Array | float) -> Mask:
        """Mark the values that are in the decision's range, or FREE."""
        low, high = self.ends
        is_inside = np.greater_equal(values, low) & np.less_equal(values, high)
        if self.step:
            is_inside &= (np.where(is_inside, values, low) - low) % self.step == 0
        return np.asarray(is_inside | np.equal(values, FREE))
