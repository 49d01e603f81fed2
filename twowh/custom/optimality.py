"""A check of the optimum that was found for a user's function: is it a true one, and of what kind?

Start at `Surroundings`, which measures the objective around one scenario's optimum: its slopes, the
eigenvalues of its Hessian, and the bounds and constraints that hold it. `answer` does that for a
study's baseline, `say_optimality` words it, and `along_each` and `over_pairs` plot it. The check is
numerical and local, so it cannot rule out a better point elsewhere.

`function_extension`, at the end, gathers all that a function's model adds to the workflow.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.analyses.analysis import (
    Analysis,
    Answers,
    Drawing,
    Evidence,
    Preparing,
    Sentence,
    View,
    first_row,
)
from twowh.analyses.baseline import Solution, say_scenario
from twowh.custom.model import FunctionModel, tex_of
from twowh.custom.problem import Decision
from twowh.custom.search import slopes_and_curvatures
from twowh.extension import GENERAL_ANALYSES, GENERAL_PLOTS, Extension
from twowh.libraries import mpl, pd
from twowh.models.columns import Array, Columns, Scenarios
from twowh.models.protocol import Model
from twowh.models.quantities import Quantity
from twowh.reading.header_row import plain_vocabulary
from twowh.report.plots import BLUE, NO_RESULT, RED, Draw, Frame, folded, plain_axis, result_axis
from twowh.report.tables import Column, Place, ReportTable
from twowh.report.wording import Style, Wording, decimals_for, fixed, general_style, listed, rounded
from twowh.study.schema import PlotLayout
from twowh.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


class Surroundings:
    """The objective around one scenario's optimum: its slopes, curvatures and nearby values."""

    def __init__(self, model: FunctionModel, best: dict[str, Any]) -> None:
        """Keep the point to look around. `best` has a number for each parameter and decision."""
        self.model, self.decisions = model, {each.name: each for each in model.problem.decisions}
        self.best = {name: float(best[name]) for name in (*model.parameters, *model.decisions)}

    def optimality(self) -> Columns:
        """Work out the first- and second-order conditions, with a row for each decision.

        Returns:
            The columns `decision`, `value`, `slope`, `on_bound` and `eigenvalue`. A slope is NaN
                for a whole-number decision, and at a kink or a jump. The eigenvalues are those of
                the Hessian over the continuous decisions, in rising order and padded with NaN, so
                they belong to no one row. They are all NaN if there is a kink or a jump.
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
        """List the binding constraints as written: those that a tiny move of a decision breaks."""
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

    def over_pairs(self) -> Columns:
        """Work out the objective on a grid over each of the first `MOST_PAIRS` pairs of decisions.

        Returns:
            The columns `across` and `up` with the two decisions' names, `x` and `y` with their
                values, and `objective`, which is NaN where not allowed. Other decisions stay at
                their best.
        """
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
        """Build points that are the optimum but for the columns in `moved`."""
        count = max(map(len, moved.values()), default=1)
        return {name: np.full(count, value) for name, value in self.best.items()} | moved

    def _numbers(self, points: Scenarios) -> Scenarios:
        """Call the function at these points, whether or not they keep to the constraints."""
        with self.model.problem.caller.running():
            return self.model.problem.numbers(points)

    def _allowed(self, moved: Scenarios) -> Array:
        """Work out the objective with some decisions moved, with NaN where that is not allowed."""
        points = self._with(moved)
        return self.model.evaluate(self.model.scenarios_in(points), points)[self.model.objective]


_BEST: dict[str, Any] = {
    "marker": "o",
    "color": RED,
    "mec": "white",
    "ms": 7,
    "ls": "",
    "zorder": 3,
}


def along_each(table: pd.DataFrame, best: Solution, frame: Frame) -> Figure:
    """Draw a panel for each decision, with the objective along it and the optimum marked.

    `table` comes from `Surroundings.along_each`, and `best` is the solved scenario.
    """
    words = frame.words
    model = words.model
    figure, axes, room = frame.panels(len(model.decisions), 2.5)
    for ax, name in zip(axes, model.decisions, strict=True):
        line = table[table["decision"] == name]
        is_whole = words.quantity(name).rounding == "as given"
        ax.plot(line["x"], line["objective"], "o" if is_whole else "-", color=BLUE, ms=3)
        ax.plot(best[name], best[model.objective], clip_on=False, **_BEST)
        for x in _barred_runs(line["x"].to_numpy(), line["objective"].isna().to_numpy()):
            ax.axvspan(*x, color=NO_RESULT, lw=0)
        ax.set_xlabel(folded(words.with_unit(name), room))
        plain_axis(ax.xaxis, 4)
        result_axis(ax, folded(words.with_unit(model.objective), 28))
    frame.legend(figure, _key(table))
    return figure


def _barred_runs(x: np.ndarray, is_barred: np.ndarray) -> list[tuple[float, float]]:
    """The stretches of x that are not allowed, each from the last allowed point to the next."""
    edges = np.flatnonzero(np.diff(is_barred, prepend=False, append=False))
    return [(x[max(a - 1, 0)], x[min(b, len(x) - 1)]) for a, b in edges.reshape(-1, 2)]


def over_pairs(table: pd.DataFrame, best: Solution, frame: Frame) -> Figure:
    """Draw a contour map of the objective for each pair of decisions, with the optimum marked.

    `table` comes from `Surroundings.over_pairs`, and `best` is the solved scenario. The contours
    crowd towards the best value, since the objective is flat there.
    """
    words = frame.words
    model, pairs = words.model, table.groupby(["across", "up"], sort=False)
    figure, axes, room = frame.panels(len(pairs), 3.0)
    for ax, ((across, up), its) in zip(axes, pairs, strict=True):
        cells = its.pivot(index="y", columns="x", values="objective")
        levels = np.unique(its["objective"].dropna().quantile(_shares(model.maximizes)))
        ax.set_facecolor(NO_RESULT)
        if min(cells.shape) > 1 and len(levels) > 1:
            colours = mpl.colormaps["viridis" if model.maximizes else "viridis_r"]
            norm = mpl.colors.BoundaryNorm(levels, colours.N)
            filled = ax.contourf(cells.columns, cells.index, cells, levels, cmap=colours, norm=norm)
            bar = figure.colorbar(filled, ax=ax, label=folded(words.with_unit(model.objective), 32))
            places = decimals_for(np.diff(levels).min(), 1)
            ticks = levels[::2].tolist()
            bar.set_ticks(ticks, labels=[fixed(tick, places) for tick in ticks])
        ax.plot(best[across], best[up], clip_on=False, **_BEST)
        ax.set(xlabel=folded(words.with_unit(across), room), ylabel=folded(words.with_unit(up), 32))
        plain_axis(ax.xaxis, 4)
        plain_axis(ax.yaxis, 4)
    frame.legend(figure, _key(table))
    return figure


def _shares(is_best_highest: bool) -> np.ndarray:
    """The quantiles at which colours change."""
    shares = np.linspace(0, 1, 11) ** 2
    return 1 - shares if is_best_highest else shares


def _key(table: pd.DataFrame) -> list[Any]:
    key: list[Any] = [mpl.lines.Line2D([], [], label="best found", **_BEST)]
    if table["objective"].isna().any():
        key.append(mpl.patches.Patch(color=NO_RESULT, label="not allowed"))
    return key


def _of_table(name: str, draw: Callable[[pd.DataFrame, Solution, Frame], Figure]) -> Preparing:
    """Make a `Drawing`'s `prepare`, which draws the table `name` if the answers have it."""

    def prepare(view: View, _: PlotLayout) -> Draw | None:
        if name not in view.tables:
            return None
        return partial(draw, view.tables[name], first_row(view.tables["baseline"]))

    return prepare


def facts_of(around: Surroundings) -> dict[str, Any]:
    """Gather the facts of an optimum, as the keyword arguments of `say_optimality`."""
    table = around.optimality()
    is_smooth = np.array([not each.step for each in around.decisions.values()])
    eigenvalues = table["eigenvalue"][~np.isnan(table["eigenvalue"])]
    return {
        "on_bounds": table["decision"][table["on_bound"]].tolist(),
        "limits": around.tight_limits(),
        "kinked": table["decision"][is_smooth & np.isnan(table["slope"])].tolist(),
        "is_flat": bool((table["slope"][is_smooth] == 0).all()),
        "eigenvalues": eigenvalues.tolist(),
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
    answers.tables["optimality"] = pd.DataFrame(around.optimality())
    if evidence.study.design.file:  # its baseline is none of its rows
        return
    answers.tables["along_each"] = pd.DataFrame(around.along_each())
    if len(model.decisions) > 1:
        answers.tables["over_pairs"] = pd.DataFrame(around.over_pairs())
    answers.find("optimality", **facts_of(around))


def say_optimality(
    words: Wording,
    on_bounds: list[str],
    limits: list[str],
    kinked: list[str],
    is_flat: bool,
    eigenvalues: list[float],
) -> str:
    """Say what holds the optimum where it is: a bound, a constraint, a kink or its own curvature.

    Args:
        words: The study's wording.
        on_bounds: The decisions that are at an end of their range.
        limits: The binding constraints, as the user wrote them.
        kinked: The continuous decisions along which the objective has no slope.
        is_flat: Whether the slope is 0 along every continuous decision.
        eigenvalues: The eigenvalues of the Hessian over the continuous decisions, if it exists.
    """
    told, objective = [], words.subject(words.model.objective)
    for name in on_bounds:
        told.append(
            f"It has {words.within_sentence(name)} at an end of its range. If that end is no real "
            "limit, widen the range."
        )
    if limits:
        told.append(f"It is held by {listed(limits)}.")
    if kinked:
        along = listed(map(words.within_sentence, kinked))
        told.append(f"Along {along}, {objective} has a kink, a jump or an edge there, so no slope.")
    if is_flat and eigenvalues:
        signs = np.sign(eigenvalues) * (-1 if words.model.maximizes else 1)
        kind = "maximum" if words.model.maximizes else "minimum"
        verdict = f"as a local {kind} needs" if (signs > 0).all() else f"so it is no strict {kind}"
        values = listed(rounded(value) for value in eigenvalues)
        which = "eigenvalues are" if len(eigenvalues) > 1 else "eigenvalue is"
        told.append(f"Every slope is 0 there, and the Hessian's {which} {values}, {verdict}.")
    return " ".join([*told, "A search can miss a better point in a narrow valley."])


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table of slopes and eigenvalues, if the baseline has an optimum."""
    words = view.words
    if (table := view.tables.get("optimality")) is None:
        return

    def figures(name: str, label: str) -> Column:
        return Column(Quantity(name, "", label, rounding="4 digits"), table[name])

    columns = [
        Column(Quantity("decision", "", "Decision"), table["decision"].map(words.with_unit)),
        figures("value", "Best found"),
        figures("slope", f"Slope of {words.subject(view.study.model.objective)}"),
        Column(Quantity("on_bound", "", "On a bound"), table["on_bound"]),
        figures("eigenvalue", "Eigenvalue"),
    ]
    note = (
        "The Hessian's eigenvalues are in rising order, and belong to no one decision. A cell is "
        "empty for a whole number, and at a kink or a jump."
    )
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


ALONG_EACH = Drawing(
    "objective",
    has_values=False,
    is_of_one_scenario=True,
    prepare=_of_table("along_each", along_each),
    title="The objective along each decision",
    caption="The objective along each decision, with the others held at their best.",
)


OVER_PAIRS = Drawing(
    "objective_pairs",
    has_values=False,
    is_of_one_scenario=True,
    prepare=_of_table("over_pairs", over_pairs),
    title="The objective over pairs of decisions",
    caption="The objective over pairs of decisions. The colours are closer together near the best.",
)


def function_extension(model: Model) -> Extension:
    """Gather what a function's model adds: the check of its optimum, TeX and a note on speed."""
    return Extension(
        vocabulary=plain_vocabulary(model),
        analyses=(*GENERAL_ANALYSES, ANALYSIS),
        plot_kinds=(*GENERAL_PLOTS, ALONG_EACH, OVER_PAIRS),
        style=_style,
        notes=_speed_notes,
        say_scenario=_say_scenario,
    )


def _style(study: Study) -> Style:
    model = study.model
    return replace(
        general_style(study),
        about=f"the model {model.name}. Each optimum is the best that a search found.",
        tex={name: tex_of(name) for name in model.quantities if tex_of(name)},
    )


def _speed_notes(study: Study) -> list[str]:
    """Write a note on how to speed the function up, if it must be called one point at a time."""
    model = study.model
    assert isinstance(model, FunctionModel)
    if not model.why_slow:
        return []
    return [
        f"{model.name} is called one point at a time, since {model.why_slow}. It "
        "would be far faster with np.where for `if`, np.maximum for max, np.exp for math.exp, "
        "and twowh.integral or twowh.root for SciPy's."
    ]


def _say_scenario(words: Wording, best: Solution) -> Iterator[str]:
    model = words.model
    assert isinstance(model, FunctionModel)
    yield from say_scenario(words, best)
    if best[model.objective] is not None:
        yield say_optimality(words, **facts_of(Surroundings(model, best)))
    yield from _speed_notes(words.study)
