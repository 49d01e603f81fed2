"""How the objective behaves around the baseline's optimum: its slopes, curvatures and values."""

from itertools import combinations
from typing import Any

import numpy as np

from twowh.custom.model import FunctionModel
from twowh.custom.search.differences import slopes_and_curvatures
from twowh.custom.space import Decision
from twowh.models.columns import Array, Columns, Scenarios

STEP = 1e-3
ROUNDING = 1e-14
"""The share of the objective by which rounding may change one value of it."""
UNSEEN_GAIN = 1e-12
"""A search cannot be relied on to take a gain that is a smaller share of the objective."""
REACH = 0.75
"""A plot shows each decision within this fraction of its best value."""
POINTS_ALONG, POINTS_ACROSS = 201, 41
MOST_PAIRS = 6


class Surroundings:
    """One scenario, whose parameters and best decisions are in `best`."""

    def __init__(self, model: FunctionModel, best: dict[str, Any]) -> None:
        self.model, self.decisions = model, {each.name: each for each in model.problem.decisions}
        self.best = {name: float(best[name]) for name in (*model.parameters, *model.decisions)}

    def optimality(self) -> Columns:
        """A row for each decision, with its slope, and one of the Hessian's eigenvalues.

        Those are NaN for whole numbers, and at a kink or a jump, where there are none.
        """
        names = list(self.decisions)
        is_smooth = np.array([not each.step for each in self.decisions.values()])
        slope, eigenvalue = np.full((2, len(names)), np.nan)
        if is_smooth.any():
            free = [name for name in names if not self.decisions[name].step]
            slope[is_smooth], eigenvalue[: len(free)] = self._derivatives(free)
        on_bounds = self.model.on_bounds(self._with({}))
        return {
            "decision": np.array(names, object),
            "value": np.array([self.best[name] for name in names]),
            "slope": slope,
            "on_bound": np.concatenate([on_bounds[name] for name in names]),
            "eigenvalue": eigenvalue,
        }

    def tight_limits(self) -> list[str]:
        """The limits that the optimum all but breaks: a small move of some decision would."""
        moved = {name: np.full(2 * len(self.decisions), self.best[name]) for name in self.decisions}
        for at, (name, decision) in enumerate(self.decisions.items()):
            moved[name][2 * at : 2 * at + 2] += np.array([-1, 1]) * (
                decision.step or 1e-6 * self._size(decision)
            )
        points = self._with(moved)
        is_inside = np.all([each.allows(points) for each in self.decisions.values()], axis=0)
        values, limits = self._numbers(points), self.model.problem.limits
        with np.errstate(all="ignore"):
            excesses = [(limit.text, limit.excess(values)) for limit in limits]
        tight = (text for text, by in excesses if ((by > 0) & (by < np.inf) & is_inside).any())
        return list(dict.fromkeys(tight))

    def _derivatives(self, names: list[str]) -> tuple[Array, Array]:
        """The slopes along these decisions, and the eigenvalues of their Hessian.

        They are NaN where a wider step does not confirm them. They are 0 where only rounding makes
        them differ from it, so that no processor reads another verdict from their signs.
        """
        sizes = np.array([self._size(self.decisions[name]) for name in names])
        step = STEP * sizes
        near, hessian = self._differences(names, step)
        far, wider = self._differences(names, 2 * step)
        objective = abs(self._numbers(self._with({}))[self.model.objective].item())
        slope_error = ROUNDING * objective / step
        hessian_error = np.outer(slope_error, 1 / step)

        curvature = np.abs(np.diag(hessian))
        agrees = np.abs(np.diag(wider - hessian)) <= 0.01 * curvature + np.diag(hessian_error)
        slope = near + (near - far) / 3
        # A search stops where values tie, short of the very bottom. Going on down a slope that is
        # left there would gain slope² / (2 · curvature).
        left_over = np.sqrt(2 * curvature * UNSEEN_GAIN * objective) + 1e-7 * curvature * sizes
        slope = np.where(np.abs(slope) <= slope_error + left_over, 0, slope)

        eigenvalues = np.full(len(names), np.nan)
        hessian = hessian + (hessian - wider) / 3
        if agrees.all() and np.isfinite(hessian).all():
            eigenvalues, directions = np.linalg.eigh(hessian)
            error = np.diag(np.abs(directions).T @ hessian_error @ np.abs(directions))
            eigenvalues = np.where(np.abs(eigenvalues) <= error, 0, eigenvalues)
        return np.where(agrees, slope, np.nan), eigenvalues

    def _differences(self, names: list[str], step: Array) -> tuple[Array, Array]:
        """Differences around a centre that is moved inside any bound, carried back to the best."""
        best = np.array([self.best[name] for name in names])
        low, high = np.array([self.decisions[name].ends(self.best) for name in names]).T
        centre = np.clip(best, low + step, high - step)

        def objective(points: Array) -> Array:
            moved = dict(zip(names, points[:, :, 0], strict=True))
            return self._numbers(self._with(moved))[self.model.objective][:, None]

        values = centre[:, None] + step[:, None] * [-1, 0, 1]
        with np.errstate(all="ignore"):
            rise, bend = slopes_and_curvatures(objective, values[:, :, None])
            hessian = bend[:, :, 0] / np.outer(step, step)
            return rise[:, 0] / step + hessian @ (best - centre), hessian

    def along_each(self) -> Columns:
        """The objective along each decision, with the others held. It is NaN where not allowed."""
        lines = {name: self._line(each, POINTS_ALONG) for name, each in self.decisions.items()}
        return {
            "decision": np.array([name for name, line in lines.items() for _ in line], object),
            "x": np.concatenate(list(lines.values())),
            "objective": np.concatenate([self._allowed({n: line}) for n, line in lines.items()]),
        }

    def over_pairs(self) -> Columns:
        """The same over a grid, for each of the first few pairs of decisions."""
        parts = []
        for across, up in list(combinations(self.decisions, 2))[:MOST_PAIRS]:
            lines = (self._line(self.decisions[name], POINTS_ACROSS) for name in (across, up))
            x, y = (each.ravel() for each in np.meshgrid(*lines))
            names = {"across": np.full(len(x), across, object), "up": np.full(len(x), up, object)}
            parts.append(names | {"x": x, "y": y, "objective": self._allowed({across: x, up: y})})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _line(self, decision: Decision, count: int) -> Array:
        """Values of a decision around its best, which is among them."""
        best, (low, high) = self.best[decision.name], decision.ends(self.best)
        reach = max(REACH * self._size(decision), 5 * decision.step)
        values = np.linspace(max(best - reach, float(low)), min(best + reach, float(high)), count)
        if decision.step:
            values = best + np.round((values - best) / decision.step) * decision.step
        return np.unique([*values, best])

    def _size(self, decision: Decision) -> float:
        """The size of a decision's best value. For 0, it is that of its range, but at most 1."""
        low, high = decision.ends(self.best)
        width = float(high - low) or 1.0
        best = abs(self.best[decision.name])
        return min(best, width) if best > 1e-6 * min(width, 1) else min(width, 1)

    def _with(self, moved: Scenarios) -> Scenarios:
        count = max(map(len, moved.values()), default=1)
        return {name: np.full(count, value) for name, value in self.best.items()} | moved

    def _numbers(self, points: Scenarios) -> Scenarios:
        with self.model.problem.caller.running():
            return self.model.problem.numbers(points)

    def _allowed(self, moved: Scenarios) -> Array:
        points = self._with(moved)
        return self.model.evaluate(self.model.scenarios_in(points), points)[self.model.objective]
