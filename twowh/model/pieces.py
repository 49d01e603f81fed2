"""The smooth pieces of the profit curve: renting or not, screened before or after the deadline."""

from typing import Any, NamedTuple

import numpy as np

from twowh.model.cycle import Regime, regime_of
from twowh.model.limits import feasible_range, horizon, worst_case
from twowh.model.outputs import LIMITED, OPTIMAL, UNBOUNDED
from twowh.model.parameters import Array, Index, Mask, Scenarios, row_count, take


class Pieces(NamedTuple):
    """Feasible stretches of q, up to four for each scenario."""

    row: Index
    regime: Regime
    late: Mask
    low: Array
    high: Array
    low_status: Index  # of a best lot that lies on this end
    high_status: Index

    def take(self, rows: Index) -> "Pieces":
        fields: tuple[Any, ...] = self
        return Pieces(*(field.take(rows) for field in fields))

    def status_at(self, q: Array) -> Index:
        inside = np.where(q <= self.low, self.low_status, OPTIMAL)
        return np.where(q >= self.high, self.high_status, inside)


def feasible_pieces(scenarios: Scenarios) -> Pieces:
    capacity = scenarios["owned_capacity"]
    owning = np.flatnonzero(capacity > 0)
    row = np.concatenate([owning, np.flatnonzero(np.isfinite(capacity))])
    renting = np.arange(len(row)) >= len(owning)
    regime = regime_of(take(scenarios, row), renting)
    least, greatest = feasible_range(worst_case(regime))
    room = np.minimum(np.where(renting, np.inf, capacity[row]), greatest)

    both = np.tile(np.arange(len(row)), 2)
    late = np.arange(len(both)) >= len(row)
    deadline_lot = regime.x * regime.M
    low = np.concatenate([least, np.maximum(least, deadline_lot)])
    high = np.concatenate([np.minimum(room, deadline_lot), room])
    end_status = np.where(greatest < horizon(regime), LIMITED, UNBOUNDED)
    pieces = Pieces(
        row=row[both],
        regime=regime.take(both),
        late=late,
        low=low,
        high=high,
        low_status=np.where((low == least[both]) & (low > 0), LIMITED, OPTIMAL),
        high_status=np.where(high == greatest[both], end_status[both], OPTIMAL),
    )
    return pieces.take(np.flatnonzero(low < high))


def cheapest(scenarios: Scenarios, row: Index, cost: Array) -> tuple[Index, Index]:
    """The scenarios that have a candidate, and for each the first of its cheapest candidates."""
    least = np.full(row_count(scenarios), np.inf)
    np.fmin.at(least, row, cost)
    winners = np.flatnonzero(cost == least[row])
    found, first = np.unique(row[winners], return_index=True)
    return found, winners[first]
