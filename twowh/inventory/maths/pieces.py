"""The feasible lots, renting or not, and their smooth pieces: screened by the deadline or after."""

from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.maths.cycle import Regime, regime_of
from twowh.inventory.maths.limits import feasible_range, horizon, worst_case
from twowh.inventory.maths.outputs import LIMITED, OPTIMAL, UNBOUNDED
from twowh.inventory.maths.parameters import Array, Index, Mask, Scenarios, take


class Spans(NamedTuple):
    """The feasible range of q, for each scenario without renting and with."""

    row: Index
    renting: Mask
    regime: Regime
    least: Array
    most: Array
    end_status: Index  # of a best lot at `most`

    def status_at(self, span: Index, q: Array) -> Index:
        is_at_least = (q <= self.least[span]) & (q > 0)
        inside = np.where(is_at_least, LIMITED, OPTIMAL)
        return np.where(q >= self.most[span], self.end_status[span], inside)


class Pieces(NamedTuple):
    span: Index
    late: Mask
    low: Array
    high: Array

    def take(self, rows: Index | Mask) -> "Pieces":
        fields: tuple[Any, ...] = self
        return Pieces(*(field[rows] for field in fields))

    def cut(self, at: Array) -> tuple["Pieces", "Pieces"]:
        """The parts before and after, where there are any."""
        at = np.clip(at, self.low, self.high)
        return self._replace(high=at).take(self.low < at), self._replace(low=at).take(
            at < self.high
        )


def joined(*parts: Any) -> Any:
    """Named tuples of columns, one below the other."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def feasible_spans(scenarios: Scenarios, owned_first: bool) -> Spans:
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
    count = len(spans.row)
    whole = Pieces(np.arange(count), np.zeros(count, bool), spans.least, spans.most)
    early, late = whole.take(whole.low < whole.high).cut(
        (spans.regime.x * spans.regime.M)[whole.low < whole.high]
    )
    pieces: Pieces = joined(early, late._replace(late=~late.late))
    return pieces


def cheapest(count: int, row: Index, cost: Array) -> tuple[Index, Index]:
    """Of `count` scenarios those with a candidate, and for each the first of its cheapest."""
    least = np.full(count, np.inf)
    np.fmin.at(least, row, cost)
    winners = np.flatnonzero((cost == least[row]) & (cost < np.inf))
    first = np.full(count, len(row))
    np.minimum.at(first, row[winners], winners)
    found = np.flatnonzero(first < len(row))
    return found, first[found]
