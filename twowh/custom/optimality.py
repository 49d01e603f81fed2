"""A check of the optimum that was found for a user's function: is it a true one, and of what kind?

Start at `Surroundings`, which measures the objective around one scenario's optimum: its slopes, the
eigenvalues of its Hessian, its values at the neighbouring whole numbers, and the bounds and
constraints that hold it. `answer` does that for a study's baseline, and `say_optimality` words it.
The check is numerical and local, so it cannot rule out a better point elsewhere.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View, first_row
from twowh.custom.model import FunctionModel, best_points
from twowh.custom.problem import Decision
from twowh.custom.search import slopes_and_curvatures
from twowh.custom.trust import ties
from twowh.libraries import pd
from twowh.models.columns import Array, Columns, Scenarios, take
from twowh.models.quantities import Quantity
from twowh.report.tables import Column, Place, ReportTable
from twowh.report.wording import Wording, as_given, decimals_for, listed, rounded

STEP = 1e-3
"""The step of the finite differences, as a fraction of a decision's size."""
ROUNDING = 1e-14
"""The share of the objective by which rounding may change one value of it."""
UNSEEN_GAIN = 1e-12
"""A search cannot be relied on to take a gain that is a smaller share of the objective."""
REACH = 0.75
"""A plot shows each decision within this fraction of its best value."""
POINTS_ALONG, POINTS_ACROSS = 201, 41
"""The points in a plot along one decision, and along each side of a map of two."""
MOST_PAIRS = 6
NEIGHBOUR_DIGITS = 6
"""An objective is flat at its best, so it takes more digits than usual to tell a neighbour's."""
WIDEN = "If that end is no real limit, widen the range"
"""The advice for a decision that its range may have cut short."""


class Surroundings:
    """The objective around one scenario's optimum: its slopes, curvatures and nearby values.

    Attributes:
        problem: The scenario's own problem, whose decisions are those that it does not hold.
        best: A number for each parameter and decision. An undetermined one has one of its best.
        undetermined: The names of the decisions that have no effect there.
    """

    def __init__(self, model: FunctionModel, solved: dict[str, Any]) -> None:
        """Keep the point to look around. `solved` is a row of results that has an optimum."""
        self.model, self.decisions = model, {each.name: each for each in model.problem.decisions}
        self.scenario = {
            name: np.array([model.as_stored(name, cell)])
            for name, cell in model.scenarios_in(solved).items()
        }
        ((_, self.problem, point),) = model.regimes(model.problem.forgiving(), self.scenario)
        self.undetermined = [name for name in model.decisions if pd.isna(solved[name])]
        if self.undetermined:
            with self.problem.caller.running():
                point, _ = best_points(self.problem, point)
        else:
            point |= {name: np.array([solved[name]]) for name in model.decisions}
        self.best = {name: float(column[0]) for name, column in point.items()}
        self.chosen = [d for d in self.problem.decisions if d.name not in self.undetermined]

    def optimality(self) -> Columns:
        """Work out the first- and second-order conditions, with a row for each decision.

        Returns:
            The columns `decision`, `value`, `slope`, `on_bound` and `eigenvalue`. Only a continuous
                decision that is chosen has a slope, and not at a kink or a jump. The eigenvalues
                are those of the Hessian over such decisions, in rising order and padded with NaN,
                so they belong to no one row. They are all NaN if there is a kink or a jump. If a
                whole number is chosen, `one_less` and `one_more` have the best objective with it a
                step down and up, or NaN where that is not allowed.
        """
        names, point = list(self.decisions), self._with({})
        smooth = [each.name for each in self.chosen if not each.step]
        slope, eigenvalue = np.full((2, len(names)), np.nan)
        if smooth:
            slope[np.isin(names, smooth)], eigenvalue[: len(smooth)] = self._derivatives(smooth)
        on_bounds = [each.name for each in self.chosen if np.any(each.at_ends(point))]
        table: Columns = {
            "decision": np.array(names, object),
            "value": np.array([np.nan if n in self.undetermined else self.best[n] for n in names]),
            "slope": slope,
            "on_bound": np.isin(names, on_bounds),
            "eigenvalue": eigenvalue,
        }
        if whole := {each.name: self._neighbours(each) for each in self.chosen if each.step}:
            both = np.array([whole.get(name, [np.nan, np.nan]) for name in names])
            table["one_less"], table["one_more"] = both.T
        return table

    def _neighbours(self, decision: Decision) -> Array:
        """The best objective with a whole number held a step lower, and a step higher."""
        values = self.best[decision.name] + np.array([-1, 1]) * decision.step
        scenarios = take(self.scenario, np.zeros(2, int)) | {
            self.model.holds[decision.name]: values
        }
        return self.model.explore(scenarios)[self.model.objective]

    def cut_short(self) -> list[str]:
        """List the decisions that are at an end of their range which may be no real limit."""
        return [each.name for each in self.chosen if each.is_cut_short(self._with({})).any()]

    def plateau(self, name: str) -> tuple[float, float]:
        """Find the least and the greatest value of an undetermined decision that does as well."""
        decision = self.decisions[name]
        low, high = map(float, decision.ends(self.best))
        values = self._between(decision, low, high, POINTS_ALONG)
        with self.problem.caller.running():
            least = self.problem.cost_of(self.problem.numbers(self._with({})))
            tied = values[ties(self.problem, self._with({name: values}), least.repeat(len(values)))]
        return tied[0], tied[-1]

    def tight_limits(self) -> list[str]:
        """List the binding constraints as written: those that a tiny move of a decision breaks."""
        moved = {
            each.name: np.full(2 * len(self.chosen), self.best[each.name]) for each in self.chosen
        }
        for at, decision in enumerate(self.chosen):
            moved[decision.name][2 * at : 2 * at + 2] += np.array([-1, 1]) * (
                decision.step or 1e-6 * self._size(decision)
            )
        points = self._with(moved)
        is_inside = np.all([each.allows(points) for each in self.chosen], axis=0)
        values = self._numbers(points)
        with np.errstate(all="ignore"):
            excesses = [(limit.text, limit.excess(values)) for limit in self.problem.limits]
        tight = (text for text, by in excesses if ((by > 0) & (by < np.inf) & is_inside).any())
        return list(dict.fromkeys(tight))

    def _derivatives(self, names: list[str]) -> tuple[Array, Array]:
        """Estimate the slopes along these decisions, and the eigenvalues of their Hessian.

        Central differences d are taken at the steps h and 2h, and combined by Richardson
        extrapolation: d(h) + (d(h) − d(2h)) / 3. The results are NaN where the two curvatures
        differ by over 1%. They are 0 where only rounding makes them differ from it, so that no
        processor reads another verdict from their signs.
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
        """Estimate the gradient and the Hessian at the optimum, with a `step` for each decision.

        Near a bound the differences are taken around a centre further in, and the Hessian carries
        the gradient back to the optimum.
        """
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
        """Work out the objective along each decision, with the others held at their best.

        Returns:
            The columns `decision`, its value `x`, and `objective`, which is NaN where not allowed.
        """
        lines = {name: self._line(each, POINTS_ALONG) for name, each in self.decisions.items()}
        return {
            "decision": np.array([name for name, line in lines.items() for _ in line], object),
            "x": np.concatenate(list(lines.values())),
            "objective": np.concatenate([self._allowed({n: line}) for n, line in lines.items()]),
        }

    def over_pairs(self, pairs: Sequence[tuple[str, str]] = (), reach: float = REACH) -> Columns:
        """Work out the objective on a grid over pairs of decisions: these, or the first few of all.

        Each decision goes as far from its best value as the share `reach` of that.

        Returns:
            The columns `across` and `up` with the two decisions' names, `x` and `y` with their
                values, and `objective`, which is NaN where not allowed. Other decisions stay at
                their best.
        """
        parts = []
        for across, up in pairs or list(combinations(self.decisions, 2))[:MOST_PAIRS]:
            lines = (
                self._line(self.decisions[name], POINTS_ACROSS, reach) for name in (across, up)
            )
            x, y = (each.ravel() for each in np.meshgrid(*lines))
            names = {"across": np.full(len(x), across, object), "up": np.full(len(x), up, object)}
            parts.append(names | {"x": x, "y": y, "objective": self._allowed({across: x, up: y})})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _line(self, decision: Decision, count: int, share: float = REACH) -> Array:
        """Values of a decision around its best, which is among them."""
        best, (low, high) = self.best[decision.name], decision.ends(self.best)
        reach = max(share * self._size(decision), round(7 * share) * decision.step)
        start, end = max(best - reach, float(low)), min(best + reach, float(high))
        return self._between(decision, start, end, count)

    def _between(self, decision: Decision, start: float, end: float, count: int) -> Array:
        """Evenly spread values of a decision, in rising order and with its best among them."""
        best, values = self.best[decision.name], np.linspace(start, end, count)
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
        """Build points that are the optimum but for the columns in `moved`."""
        count = max(map(len, moved.values()), default=1)
        return {name: np.full(count, value) for name, value in self.best.items()} | moved

    def _numbers(self, points: Scenarios) -> Scenarios:
        """Call the function at these points, whether or not they keep to the constraints."""
        with self.problem.caller.running():
            return self.problem.numbers(points)

    def _allowed(self, moved: Scenarios) -> Array:
        """Work out the objective with some decisions moved, with NaN where that is not allowed."""
        points = self._with(moved)
        return self.model.evaluate(self.model.scenarios_in(points), points)[self.model.objective]


def facts_of(around: Surroundings, table: Columns) -> dict[str, Any]:
    """Gather an optimum's facts for `say_optimality`, given its table from `around.optimality`."""
    is_smooth = np.isin(table["decision"], [each.name for each in around.chosen if not each.step])
    eigenvalues = table["eigenvalue"][~np.isnan(table["eigenvalue"])]
    neighbours = [
        (each.name, around.best[each.name] + way * each.step, objective)
        for each in around.chosen
        if each.step
        for way, column in ((-1, "one_less"), (1, "one_more"))
        if not np.isnan(objective := table[column][table["decision"] == each.name].item())
    ]
    return {
        "on_bounds": table["decision"][table["on_bound"]].tolist(),
        "cut_short": around.cut_short(),
        "plateaus": {name: around.plateau(name) for name in around.undetermined},
        "limits": around.tight_limits(),
        "smooth": table["decision"][is_smooth].tolist(),
        "kinked": table["decision"][is_smooth & np.isnan(table["slope"])].tolist(),
        "is_flat": bool((table["slope"][is_smooth] == 0).all()),
        "eigenvalues": eigenvalues.tolist(),
        "neighbours": neighbours,
    }


def answer(evidence: Evidence, answers: Answers) -> None:
    """Check the optimum in the table `baseline`, if it has one, and add the table `optimality`.

    A study without a file also gets the finding, and the tables that the objective's plots need.
    """
    model, best = evidence.study.model, first_row(answers.tables["baseline"])
    assert isinstance(model, FunctionModel)
    if best[model.objective] is None:
        return
    around = Surroundings(model, best)
    table = around.optimality()
    answers.tables["optimality"] = pd.DataFrame(table)
    if evidence.study.design.file:  # its baseline is none of its rows
        return
    answers.tables["along_each"] = pd.DataFrame(around.along_each())
    if len(model.decisions) > 1:
        answers.tables["over_pairs"] = pd.DataFrame(around.over_pairs())
    if around.problem.decisions:  # or all are held, and nothing was searched for
        answers.find("optimality", **facts_of(around, table))


def say_optimality(
    words: Wording,
    on_bounds: list[str],
    cut_short: list[str],
    plateaus: dict[str, tuple[float, float]],
    limits: list[str],
    smooth: list[str],
    kinked: list[str],
    is_flat: bool,
    eigenvalues: list[float],
    neighbours: list[tuple[str, float, float]],
) -> str:
    """Say what holds the optimum where it is: a bound, a constraint, a kink or its own curvature.

    Args:
        words: The study's wording.
        on_bounds: The decisions that are at an end of their range.
        cut_short: Those of them whose end may be no real limit.
        plateaus: For each undetermined decision, the least and greatest value that does as well.
        limits: The binding constraints, as the user wrote them.
        smooth: The continuous decisions that are chosen.
        kinked: Those of them along which the objective has no slope.
        is_flat: Whether the slope is 0 along every continuous decision.
        eigenvalues: The eigenvalues of the Hessian over the continuous decisions, if it exists.
        neighbours: Each whole number with a value next to its best, and the best objective there.
    """
    told, objective = [], words.subject(words.model.objective)
    for name, ends in plateaus.items():
        low, high = (as_given(float(f"{end:.3g}")) if end % 1 else as_given(end) for end in ends)
        told.append(
            f"It leaves {words.within_sentence(name)} undetermined: values from {low} to {high} "
            "do equally well."
        )
    if natural := [name for name in on_bounds if name not in cut_short]:
        its = "its range" if len(natural) == 1 else "their ranges"
        told.append(f"It has {listed(map(words.within_sentence, natural))} at an end of {its}.")
    for name in cut_short:
        told.append(f"It has {words.within_sentence(name)} at an end of its range. {WIDEN}.")
    if limits:
        told.append(f"It is held by {listed(limits)}.")
    if kinked:
        along = listed(map(words.within_sentence, kinked))
        told.append(f"Along {along}, {objective} has a kink, a jump or an edge there, so no slope.")
    if is_flat and eigenvalues:
        signs = np.sign(eigenvalues) * (-1 if words.model.maximizes else 1)
        kind = "maximum" if words.model.maximizes else "minimum"
        verdict = f"as a local {kind} needs" if (signs > 0).all() else f"so it is no strict {kind}"
        if (signs > 0).all() and len(smooth) < len(words.model.decisions):
            verdict = f"which is evidence about {listed(map(words.within_sentence, smooth))} alone"
        values = listed(rounded(value) for value in eigenvalues)
        which = "eigenvalues are" if len(eigenvalues) > 1 else "eigenvalue is"
        told.append(f"Every slope is 0 there, and the Hessian's {which} {values}, {verdict}.")
    if neighbours:
        beside = (
            f"{rounded(value, NEIGHBOUR_DIGITS)} at {name} = {as_given(whole)}"
            for name, whole, value in neighbours
        )
        anew = ", with the rest chosen anew" if len(words.model.decisions) > 1 else ""
        told.append(f"At the neighbouring whole numbers{anew}, {objective} is {listed(beside)}.")
    return " ".join([*told, "A search can miss a better point in a narrow valley."])


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table of slopes and eigenvalues, if the baseline has an optimum."""
    words = view.words
    if (table := view.tables.get("optimality")) is None:
        return

    def figures(name: str, label: str) -> Column:
        return Column(Quantity(name, "", label, rounding="4 digits"), table[name])

    # Each in its own way, since one may be a whole number, or have decimals that the study chose.
    best = [
        Column(words.quantity(name), pd.Series([value])).text(value)
        for name, value in zip(table["decision"], table["value"], strict=True)
    ]
    columns = [
        Column(Quantity("decision", "", "Decision"), table["decision"].map(words.with_unit)),
        Column(Quantity("value", "", "Best found", rounding="as given"), pd.Series(best)),
        figures("slope", f"Slope of {words.subject(view.study.model.objective)}"),
        Column(Quantity("on_bound", "", "On a bound"), table["on_bound"]),
        figures("eigenvalue", "Eigenvalue"),
    ]
    note = (
        "The Hessian's eigenvalues are in rising order, and belong to no one decision. A cell is "
        "empty for a decision that is whole, held or undetermined, and at a kink or a jump."
    )
    if "one_less" in table:
        objective = words.quantity(words.model.objective)
        if objective.decimals is None:
            places = decimals_for(
                table[["one_less", "one_more"]].abs().max().max(), NEIGHBOUR_DIGITS
            )
            objective = replace(objective, decimals=places)
        columns += [
            Column(objective, table[name], words.with_unit(words.model.objective), label)
            for name, label in (("one_less", "One less"), ("one_more", "One more"))
        ]
        note += " A step from a whole number, the other decisions are chosen anew."
    place: Place = "files" if view.study.design.file else "open"
    yield ReportTable("optimality", "The optimum at the baseline", table, columns, 0, place, [note])


ANALYSIS = Analysis(
    "optimality",
    lambda _: True,
    answer,
    {"optimality": Sentence(say_optimality, "box", "A check of that optimum", rank=None)},
    report_tables,
    lambda _: ("objective", "objective_pairs"),
    needs=("baseline",),
)
