"""A user's function as a problem for the search: points in, costs out, and the best point back."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from twowh.custom.calling import Caller, Failure
from twowh.custom.search.starts import BARRED
from twowh.custom.search.strategy import least_cost
from twowh.custom.space import Decision, Limit
from twowh.errors import InputError
from twowh.models.columns import CHUNK, Array, Index, Scenarios, chunks, row_count, take


@dataclass(frozen=True)
class Problem:
    """A function, what may be chosen, and whether the function is to be called on arrays."""

    caller: Caller
    decisions: list[Decision]
    limits: list[Limit]
    on_arrays: bool = False

    def best_decisions(self, scenarios: Scenarios) -> Scenarios:
        """The best decisions found for each scenario, or NaN where no point is allowed."""
        is_whole = np.array([decision.step > 0 for decision in self.decisions])
        point = least_cost(partial(self._cost, scenarios), *self._box(scenarios), is_whole)
        return self._decisions_at(scenarios, point)

    def some_points(self, scenarios: Scenarios, count: int) -> Scenarios:
        """Each scenario this many times, with random decisions of all sizes in their ranges."""
        low, high = (end.repeat(count, axis=1) for end in self._box(scenarios))
        random = np.random.default_rng(0)
        places = random.random((len(low), count)) ** random.choice([1, 2, 6], count)
        values = {name: column.repeat(count) for name, column in scenarios.items()}
        point = low + (high - low) * np.tile(places, row_count(scenarios))
        return values | self._decisions_at(values, point)

    def report_if_undefined(self, scenarios: Scenarios) -> None:
        """Raise InputError for a scenario in which the function raises an error at every point."""
        for row in range(row_count(scenarios)):
            points = self.some_points(take(scenarios, slice(row, row + 1)), 50)
            is_inside = np.all([each.allows(points) for each in self.decisions], axis=0)
            failure = None
            for failure in self.caller.singly(take(points, np.flatnonzero(is_inside))):
                if not isinstance(failure, Failure):
                    break
            if isinstance(failure, Failure):
                raise self.caller.report(failure)

    def numbers(self, points: Scenarios) -> Scenarios:
        """The points, with the objective and the results that the limits read."""
        read = [name for limit in self.limits for name in limit.names if name not in points]
        names = dict.fromkeys([self.caller.declaration.objective, *read])
        if not self.on_arrays:
            return points | self.caller.one_by_one(points, names)
        results = self.caller.on_arrays(points)
        return points | {name: results[name].astype(float, copy=False) for name in names}

    def cost_of(self, values: Mapping[str, Array]) -> Array:
        """The objective as a cost to minimise, or a cost that bars a point which is not allowed."""
        declaration = self.caller.declaration
        cost = (
            -values[declaration.objective]
            if declaration.maximizes
            else values[declaration.objective]
        )
        cost = np.where(np.abs(cost) < BARRED, cost, np.inf)
        if self.limits:
            excess = sum(limit.excess(values) for limit in self.limits)
            cost = np.where(excess > 0, 1e50 * BARRED * excess, cost)
        return cost

    def _box(self, scenarios: Scenarios) -> tuple[Array, Array]:
        """The ends of the coordinates, with a row for each decision."""
        count = row_count(scenarios)
        ends = np.array(
            [[np.broadcast_to(e, count) for e in d.box(scenarios)] for d in self.decisions]
        )
        for decision, is_endless in zip(
            self.decisions, np.isinf(ends).any(axis=(1, 2)), strict=True
        ):
            if is_endless:
                raise InputError(
                    f"{self.caller.declaration.place}: an end of {decision.name} is infinite in "
                    "some scenario. Keep it finite, as with min(…, 1e9)."
                )
        return ends[:, 0], ends[:, 1]

    def _decisions_at(self, scenarios: Scenarios, point: Array) -> Scenarios:
        chosen: Scenarios = {}
        for decision, coordinate in zip(self.decisions, point, strict=True):
            chosen[decision.name] = decision.at(coordinate, scenarios | chosen)
        return chosen

    def _cost(self, scenarios: Scenarios, rows: Index, points: Array) -> Array:
        """The search's Cost. The function gets flat arrays, short enough to stay in the cache."""
        costs, given = np.empty(points.shape[1:]), take(scenarios, rows)
        for tries in chunks(len(costs), max(CHUNK // len(rows), 1)) if len(rows) else ():
            count = len(costs[tries])
            values = {name: column[None].repeat(count, 0).ravel() for name, column in given.items()}
            values |= self._decisions_at(values, points[:, tries].reshape(len(points), -1))
            cost = self.cost_of(self.numbers(values))
            for decision in self.decisions:
                if decision.is_dependent:
                    cost[np.isnan(values[decision.name])] = np.inf
            costs[tries] = cost.reshape(count, -1)
        return costs
