"""The feasible lots, renting or not, and their smooth pieces: screened by the deadline or after."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from twowh.inventory.maths.codes import LIMITED, OPTIMAL, UNBOUNDED
from twowh.inventory.maths.cycle import Regime, regime_of
from twowh.inventory.maths.limits import feasible_range, horizon, worst_case
from twowh.models.columns import Array, Index, Mask, Scenarios, take

Rows = TypeVar("Rows", bound=tuple[Any, ...])


class Spans(NamedTuple):
    """The feasible range of q, for each scenario without renting and with."""

    row: Index
    renting: Mask
    regime: Regime
    least: Array
    most: Array
    end_status: Index  # of a best lot at `most`

    def status_at(self, span: Index, q: Array) -> Index:
        """The status that a best lot would have, at this q of each of these spans."""
        is_at_least = (q <= self.least[span]) & (q > 0)
        inside = np.where(is_at_least, LIMITED, OPTIMAL)
        return np.where(q >= self.most[span], self.end_status[span], inside)


class Pieces(NamedTuple):
    """Stretches of q on which the cost is smooth. `late` ones are screened after the deadline."""

    span: Index
    late: Mask
    low: Array
    high: Array

    def take(self, rows: Index | Mask) -> "Pieces":
        """These rows of every field."""
        fields: tuple[Any, ...] = self
        return Pieces(*(field[rows] for field in fields))

    def cut(self, at: Array) -> tuple["Pieces", "Pieces"]:
        """The parts of the pieces before these values of q and after them, where there are any."""
        at = np.clip(at, self.low, self.high)
        return self._replace(high=at).take(self.low < at), self._replace(low=at).take(
            at < self.high
        )


def joined(*parts: Rows) -> Rows:
    """Named tuples of columns, one below the other."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def feasible_spans(scenarios: Scenarios, owned_first: bool) -> Spans:
    """A span without renting wherever there is owned space, and one with wherever it ends."""
    capacity = scenarios["owned_capacity"]
    owning = np.flatnonzero(capacity > 0)
    row = np.concatenate([owning, np.flatnonzero(np.isfinite(capacity))])
    renting = np.arange(len(row)) >= len(owning)
    regime = regime_of(take(scenarios, row), renting, owned_first)
    least, greatest = feasible_range(worst_case(regime))
    most = np.minimum(np.where(renting, np.inf, capacity[row]), greatest)
    end_status = np.where(greatest < horizon(regime), LIMITED, UNBOUNDED)
    return Spans(row, renting, regime, least, most, np.where(most < greatest, OPTIMAL, end_status))


def smooth_pieces(spans: Spans) -> Pieces:
    """The spans, cut where screening ends just at the deadline."""
    count = len(spans.row)
    whole = Pieces(np.arange(count), np.zeros(count, bool), spans.least, spans.most)
    early, late = whole.take(whole.low < whole.high).cut(
        (spans.regime.x * spans.regime.M)[whole.low < whole.high]
    )
    return joined(early, late._replace(late=~late.late))
