"""The `sobol` section of a study file: uncertain inputs, and Saltelli's sample of them.

`read_sobol` reads a `Distribution` for each input, and returns a `SobolSample`. Inputs are
independent. The sample serves both a Monte Carlo analysis and the Sobol indices, which
`twowh/analyses/sobol.py` estimates. SciPy is slow to import, so it is loaded only when needed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from twowh.errors import UnreadableError
from twowh.models.columns import Array
from twowh.models.protocol import JUST_INSIDE
from twowh.models.quantities import Parameter, QuantityTable
from twowh.reading.numbers import read_share, whole_number
from twowh.reading.yaml_file import Document, Where
from twowh.study.axes import Axis, Part
from twowh.study.baseline import Definitions
from twowh.study.schema import Drawn, Ends, Moments, Section, Sobol, Triangle, section
from twowh.study.values import Names, floats, read_one, read_values

WORTH_A_NOTE = 0.001
"""The user is told if more than this share of a distribution is cut off."""
_HALF_A_STEP = 2.0**-31
"""Added to Sobol points, which are multiples of 2^-30, since the quantile at 0 may be infinite."""


@dataclass(frozen=True)
class Distribution:
    """The probability distribution of one input, truncated to the input's valid range."""

    kind: str
    """One of uniform, normal, lognormal, triangular, loguniform and values (a discrete list)."""
    shape: dict[str, float]
    """Its settings in the input's own unit: mean and sd, or low, high and any mode.

    A list of values has none.
    """
    outline: tuple[float, ...]
    """The least and the greatest that can be drawn; or the listed values, in rising order."""

    @classmethod
    def uniform(cls, low: float, high: float) -> "Distribution":
        """Make the uniform distribution from `low` to `high`."""
        return cls("uniform", {"low": low, "high": high}, (low, high))

    def quantiles(self, points: Array) -> Array:
        """Map probabilities u in [0, 1) to values of the input, by the inverse distribution.

        A distribution F truncated to [a, b] gives F⁻¹(F(a) + u (F(b) − F(a))). Each entry in a list
        of values is equally likely.
        """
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
        """The probability that truncation to the valid range removes, from 0 to 1."""
        if self.kind in ("uniform", "values"):
            return 0.0
        return float(1 - np.ptp(self._uncut().cdf(self.outline)))

    def _uncut(self) -> Any:
        """The SciPy distribution before truncation, for any kind but uniform and values.

        A lognormal's mean m and standard deviation s are those of the value itself. Its logarithm
        has variance σ² = ln(1 + s²/m²) and mean ln m − σ²/2.
        """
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
    """A quasi-random sample of uncertain inputs, arranged for estimating Sobol indices.

    Attributes:
        ranges: The distribution of each input, in the order of the sample's columns.
        samples: The number N of rows in each base matrix, A and B. It is a power of two.
        seed: The seed that scrambles the Sobol sequence.
        second_order: Whether to add the rows that second-order indices need.
    """

    key = "sobol"
    ranges: dict[str, Distribution]
    samples: int
    seed: int
    second_order: bool = False
    reliability: float = field(default=0.95, repr=False)
    """The share of draws that must allow a robust decision. It is no part of the digest."""

    @property
    def given_axes(self) -> tuple[Axis, ...]:
        """No axes, since the only one has to be drawn."""
        return ()

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The sample as one axis, which is drawn on first use."""
        return (self.axis,)

    @property
    def names(self) -> list[str]:
        """The names of the sampled inputs."""
        return list(self.ranges)

    def renamed(self, names: Mapping[str, str]) -> "SobolSample":
        """Return a copy with its inputs renamed by this mapping from old names to new ones."""
        return replace(self, ranges={names.get(n, n): drawn for n, drawn in self.ranges.items()})

    @property
    def size(self) -> int:
        """The number of rows: N (n + 2) for n inputs, or N (2n + 2) with second order."""
        mixtures = len(self.ranges) * (2 if self.second_order else 1)
        return self.samples * (2 + mixtures)

    @property
    def draws(self) -> int:
        """The number of leading rows, 2N, that are Monte Carlo draws. The others only mix them."""
        return 2 * self.samples

    @cached_property
    def axis(self) -> Axis:
        """The design of Saltelli et al. (2010), as an axis with `size` rows and n columns.

        N points of a scrambled Sobol sequence in 2n dimensions give two matrices, A and B, of N
        rows each. The rows are A, then B, then for each input A with that input's column from B.
        For second order, B with each column from A comes last, so that no other row moves.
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
        """Write a note on each distribution that loses over WORTH_A_NOTE to truncation."""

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
        """Describe the sample's distributions and settings as plain data, for run.json."""

        def written(name: str, drawn: Distribution) -> Any:
            listed = table.in_words(name, np.array(drawn.outline)).tolist()
            return listed if drawn.kind == "uniform" else {drawn.kind: drawn.shape or listed}

        ranges = {name: written(name, drawn) for name, drawn in self.ranges.items()}
        asked = {"second_order": True} if self.second_order else {}
        return {"ranges": ranges, "samples": self.samples, "seed": self.seed, **asked}


MOST_SOBOL_SAMPLES = 2**18
_SHAPES: dict[str, type[Section]] = {
    "uniform": Ends,
    "normal": Moments,
    "lognormal": Moments,
    "triangular": Triangle,
    "loguniform": Ends,
}
_FORMS = "two ends, as in [0, 60], or a distribution, as in {normal: {mean: 30, sd: 5}}"


def read_sobol(
    document: Document, data: Any, names: Names, definitions: Definitions
) -> SobolSample | None:
    """Read the `sobol` section of a study file. Nothing is drawn yet.

    Args:
        document: The study file, in which problems are recorded.
        data: The section's content.
        names: The study's names, by which the keys under `ranges` are resolved.
        definitions: The study's values and formulas. A fixed value of one input may narrow the
            valid range of another.

    Returns:
        The sample, or None if a problem was recorded.
    """
    problems_before = len(document.problems)
    spec = section(Sobol, data, document, ("sobol",))
    if spec is None:
        return None
    keys = dict(names.of_keys(document, ("sobol", "ranges"), spec.ranges))
    sampled = {parameter.name for named in keys.values() for _, parameter in named}
    fixed = {n: d for n, d in definitions.of.items() if isinstance(d, float) and n not in sampled}
    ranges = {}
    for key, ((_, parameter), *others) in keys.items():
        where = ("sobol", "ranges", key)
        try:
            if others:
                raise UnreadableError(f"give each input its own line, with {_FORMS}.")
            ends = names.model.valid_ends(parameter, fixed)
            if drawn := _read_drawn(document, where, parameter, spec.ranges[key], ends):
                ranges[parameter.name] = drawn
        except UnreadableError as error:
            document.complain(where, f"{key}: {error}")
    if not spec.ranges:
        document.complain(
            ("sobol",), "sobol has no ranges. Add some, as in ranges: {name: [0, 60]}."
        )

    numbers = {}
    for key, least, most in (("samples", 2, MOST_SOBOL_SAMPLES), ("seed", 0, 2**63)):
        try:
            numbers[key] = whole_number(getattr(spec, key), least, most)
        except UnreadableError as error:
            document.complain(("sobol", key), f"{key}: {error}")
    reliability = 1.0
    with document.reading("sobol", "reliability"):
        reliability = read_share(spec.reliability)
    if (samples := numbers.get("samples", 2)).bit_count() != 1:
        nearest = f"{2 ** (samples.bit_length() - 1)} or {2 ** samples.bit_length()}"
        document.complain(("sobol", "samples"), f"samples must be a power of two. Use {nearest}.")
    if len(document.problems) > problems_before:
        return None
    # In the model's order, so that reordering the keys draws the same sample.
    ordered = {
        name: ranges[name] for name in (*names.model.parameters, *sorted(ranges)) if name in ranges
    }
    return SobolSample(ordered, samples, numbers["seed"], spec.second_order, reliability)


def _read_drawn(
    document: Document, where: Where, parameter: Parameter, given: Any, ends: tuple[float, float]
) -> Distribution | None:
    """Read one input's distribution, whose valid range is `ends`.

    A fault either raises UnreadableError, or is recorded in the document and gives None.
    """
    key, kind, at = str(where[-1]), "uniform", where
    if isinstance(given, dict) and set(given) in ({"from", "to"}, {"low", "high"}):
        given = list(given.values())
    elif isinstance(given, dict):
        problems_before, spec = len(document.problems), section(Drawn, given, document, where)
        if spec is None or len(document.problems) > problems_before:
            return None
        if len(spec.model_fields_set) != 1:
            raise UnreadableError(f"give {_FORMS}. Keep to one distribution.")
        (kind,) = spec.model_fields_set
        given, at = getattr(spec, kind), (*where, kind)
    if parameter.kind == "choice" and kind != "values":
        raise UnreadableError("it has no range. List its values, or give them as options.")

    if kind == "values" or (kind == "uniform" and not isinstance(given, dict)):
        if not isinstance(given, list) or (kind == "uniform" and len(given) != 2):
            raise UnreadableError(f"give {_FORMS}. A list of values is {{values: [1, 2, 3]}}.")
        items = [((*at, place), text) for place, text in enumerate(given)]
        if (readings := read_values(document, parameter, key, items)) is None:
            return None
        listed = sorted(floats(readings).tolist())
        if kind == "uniform":
            return _cut(kind, dict(zip(("low", "high"), listed, strict=True)), ends)
        if len(set(listed)) < 2:
            raise UnreadableError("list two different values or more. One value goes under 'set'.")
        return Distribution(kind, {}, tuple(listed))

    problems_before, written = len(document.problems), section(_SHAPES[kind], given, document, at)
    if written is None or len(document.problems) > problems_before:
        return None
    texts = written.model_dump()
    shape = {name: float(read_one(parameter, text).value) for name, text in texts.items()}
    if shape.get("sd", 1) <= 0:
        raise UnreadableError("sd must be above 0. A value that is certain goes under 'set'.")
    if texts.get("sd", "").strip().endswith("%") and not texts["mean"].strip().endswith("%"):
        raise UnreadableError(
            f"sd: {texts['sd']} could be a share of the mean. Write mean and sd in the same unit."
        )
    # An end may lie beyond the valid range, where it is cut off.
    may_be_cut = {"triangular": ("low", "high"), "loguniform": ("high",)}.get(kind, ())
    checked = [n for n in texts if n not in may_be_cut or parameter.accepts(shape[n])]
    if read_values(document, parameter, key, [((*at, n), texts[n]) for n in checked]) is None:
        return None
    return _cut(kind, shape, ends)


def _cut(kind: str, shape: dict[str, float], ends: tuple[float, float]) -> Distribution:
    """Check a distribution's settings and, unless it is uniform, truncate it to `ends`."""
    low, high = shape.get("low", -math.inf), shape.get("high", math.inf)
    if not (low < high and all(map(math.isfinite, shape.values()))):
        raise UnreadableError("it needs different, finite values, the lower first. Change one.")
    if not low <= shape.get("mode", low) <= high:
        raise UnreadableError("the mode must lie from low to high. Change one of them.")
    if kind.startswith("log") and shape.get("mean", low) <= 0:
        raise UnreadableError(f"a {kind} distribution is above 0. Choose another, or raise it.")
    if kind == "uniform":
        return Distribution.uniform(low, high)
    least, most = ends
    low, high = max(low, least, 0 if kind == "lognormal" else low), min(high, most)
    if not low < high or not low - JUST_INSIDE <= shape.get("mean", low) <= high:
        raise UnreadableError(f"only {least:g} to {most:g} is valid here. Move it into that range.")
    return Distribution(kind, shape, (low, high))
