"""Break-even analysis: how far one input can move, the others held, before a decision changes.

A decision here is whether one of the model's events happens, or which option wins. The nearest
value at which one changes is its break-even value, or switching value.

Start at `BreakEvenSearch`. It tries each input on a ladder of values in each direction, solving the
model anew at each, and then subdivides the first step in which a decision differs. A search ends
where there is no optimum any more. A change that is undone again between two values of a ladder is
missed. `baseline_switches` applies the search to a study, and the rest presents its table.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View
from twowh.analyses.baseline import (
    Solution,
    baseline_called,
    baseline_of,
    movable_inputs,
    with_row_named,
)
from twowh.analyses.outcomes import UNDECIDED, states
from twowh.libraries import pd
from twowh.models.columns import Array, Index, Results, Scenarios, row_count, take
from twowh.models.protocol import Model
from twowh.models.quantities import GIVEN, Quantity
from twowh.models.traits import Event
from twowh.reading.data_frame import to_frame
from twowh.report.tables import Column, Place, ReportTable, columns_of
from twowh.report.wording import Wording, as_given, decimals_for, listed, no_optimum, quoted
from twowh.study.options import OPTION, OPTION_NUMBER
from twowh.study.recipe import Recipe
from twowh.study.study import Study

SWITCH_COLUMNS = {
    **dict.fromkeys(("parameter", "decision", "direction"), object),
    "value": float,
    "becomes": object,
    "baseline_value": float,
    "searched_to": float,
}
REACH = 1000.0
"""The factor by which an input is moved at most."""
PRECISION = 1e-7
"""The relative width to which the interval around a change is narrowed."""
NARROWEST = 1e-6
"""A change within this relative distance of where optima end counts as that end, not a switch."""
MOST_STEPS, FEWEST_STEPS = 200, 24
"""The bounds on the number of values in a ladder."""
LADDER_SCENARIOS = 12_000
"""The scenarios to solve for all ladders together, so that more options mean fewer steps."""
_FAR_ENDS = {"share": 1, "rate": 100, "interest": 10, "days": 3650}
"""By kind, how far to search an input that is 0 or infinite, and so has no size to go by."""


class Ladder(NamedTuple):
    """The values at which one input is tried, going 'up' or 'down' from its baseline value."""

    name: str
    direction: str
    values: Array


class BreakEvenSearch:
    """The search for switching values around one scenario. Call `table` to run it.

    Args:
        model: The model to solve.
        values: The scenario's inputs, with a row for each option, or one row if there are none.
        recipe: The study's formulas. What they compute from an input moves with it.
        events: The events whose starting or stopping is looked for.
        options: The options' names. With two or more, a change of winner is looked for too.
    """

    def __init__(
        self,
        model: Model,
        values: Scenarios,
        recipe: Recipe,
        events: Sequence[Event],
        options: Sequence[str] = (),
    ) -> None:
        self.model, self.values, self.recipe = model, values, recipe
        self.events, self.options = events, options
        self.decisions = [event.name for event in events]
        if len(options) > 1:
            self.decisions.append(OPTION)
        self.effort = row_count(values) * model.effort(values)

    def table(self, inputs: Sequence[str]) -> Results:
        """Find the switching values of these inputs, each in the input's own unit.

        Returns:
            The columns SWITCH_COLUMNS, with a row for each input, direction and decision. `value`
            is the switching value, and `becomes` is 'yes', 'no' or the option that then wins. They
            are NaN and None if the decision holds from `baseline_value` to `searched_to`. There are
            no rows if the scenario has no optimum, and none for an input that has no value apart
            from the options.
        """
        at_start = states(self.model, self.values, row_count(self.values), self.events)
        start = {name: int(at_start[name][0]) for name in (*self.decisions, no_optimum(self.model))}
        names = [name for name in map(self._movable, inputs) if name]
        steps = LADDER_SCENARIOS // (2 * max(len(names), 1) * self.effort)
        steps = min(max(steps, FEWEST_STEPS), MOST_STEPS)
        ladders = [ladder for name in names for ladder in self._ladders(name, steps)]
        rows = []
        if ladders and self.decisions and UNDECIDED not in start.values():
            for ladder, near, far, after in zip(
                ladders, *self._search(ladders, start), strict=True
            ):
                for at, decision in enumerate(self.decisions):
                    row: dict[str, Any] = {
                        "parameter": ladder.name.removeprefix(GIVEN),
                        "decision": decision,
                        "direction": ladder.direction,
                        "value": math.nan,
                        "becomes": None,
                        "baseline_value": self.values[ladder.name][0],
                        "searched_to": float(f"{near[at]:.7g}"),
                    }
                    if after[at] not in (start[decision], UNDECIDED):
                        labels = self.options if decision == OPTION else ("no", "yes")
                        row["value"] = float(f"{(near[at] + far[at]) / 2:.8g}")
                        row["becomes"] = labels[after[at]]
                        # The last decision is having an optimum, so it ends where the search does.
                        row["searched_to"] = float(f"{near[-1]:.7g}")
                    rows.append(row)
        return {
            name: np.array([row[name] for row in rows], kind)
            for name, kind in SWITCH_COLUMNS.items()
        }

    def _search(self, ladders: list[Ladder], start: dict[str, int]) -> list[NDArray[Any]]:
        """Bracket the first change of each decision along each ladder.

        `start` has each decision's state at the baseline, with having an optimum last. All brackets
        are narrowed together: each round tries 2 to 15 evenly spaced points in each, and keeps the
        first part with a change, until |far − near| ≤ PRECISION |far|.

        Returns:
            Three arrays of shape (ladders, decisions): the last value with the old state (near),
            the first with another (far), and that state. Without a change, near and far are the
            ladder's end.
        """
        names = np.array([ladder.name for ladder in ladders]).repeat(len(start))
        decision = np.tile(np.arange(len(start)), len(ladders))
        before = np.array(list(start.values()))[decision]
        cuts = min(max(80 // self.effort, 2), 15)

        def all_states(searches: Index, points: Array) -> Index:
            """Return the states at each search's points, as (searches, decisions, points)."""
            found = self._states_at(names[searches].tolist(), points)
            return np.stack([found[name].reshape(points.shape) for name in start], axis=1)

        def own_states(searches: Index, points: Array) -> Index:
            """Return each search's states of its own decision, solving shared points once."""
            keys = np.column_stack([searches // len(start), points])
            _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            found = all_states(searches[first], points[first])
            return np.asarray(found[same.ravel(), decision[searches]])

        points = np.array([ladder.values for ladder in ladders])
        seen = all_states(np.flatnonzero(decision == 0), points).reshape(len(names), -1)
        near, far, after = _first_change(points.repeat(len(start), axis=0), seen, before)
        # A change at 0 cannot be found to a relative precision, so it gets an absolute one.
        least = np.where(near * far > 0, 0, 0.01 * PRECISION * np.abs(far - near))
        while len(going := np.flatnonzero(abs(far - near) > np.fmax(PRECISION * abs(far), least))):
            finer = np.linspace(near[going], far[going], cuts + 2, axis=1)
            seen = np.column_stack([before[going], own_states(going, finer[:, 1:-1]), after[going]])
            near[going], far[going], after[going] = _first_change(finer, seen, before[going])
        if len(changed := np.flatnonzero((after != before) & (after != UNDECIDED))):
            beyond = far + NARROWEST * np.abs(far) * np.sign(far - near)
            is_at_edge = own_states(changed, beyond[changed, None])[:, 0] == UNDECIDED
            after[changed[is_at_edge]] = UNDECIDED
        return [column.reshape(len(ladders), -1) for column in (near, far, after)]

    def _movable(self, name: str) -> str | None:
        """Return the name to move for an input, or None if it has no one value under all options.

        Where options change the input, this is the name of its value before they do.
        """
        formula, values = self.recipe.formulas.get(name), self.values
        if formula and OPTION_NUMBER in formula.names:
            name = GIVEN + name
        return name if name in values and (values[name] == values[name][0]).all() else None

    def _ladders(self, name: str, steps: int) -> list[Ladder]:
        """Make an input's ladders, of `steps` values each, whose steps start small and grow.

        With t evenly spaced in [0, 1] and r = REACH^(t²), an input x goes up as x·r and down as
        x/r, ending at 0 if that is valid. A plain number, which may have either sign, goes to x ± s
        (r − 1), where s is |x|, or 1 at 0. Any other input that is 0 or infinite goes one way only,
        on a geometric ladder between 10⁻⁷ of its far end and the far end itself.
        """
        parameter, start = self.model.parameter_or_own(name), float(self.values[name][0])
        factors = REACH ** (np.linspace(0, 1, steps) ** 2)
        if parameter.kind == "number":
            moves = (abs(start) or 1) * (factors - 1)
            return [Ladder(name, "down", start - moves), Ladder(name, "up", start + moves)]
        far_end = _FAR_ENDS.get(parameter.kind) or self.model.large_value(parameter, self.values)
        wide = far_end * np.geomspace(1e-7, 1, steps - 1)
        if start == 0:
            return [Ladder(name, "up", np.append(0, wide))]
        down = np.append(1e9 * wide[-1], wide[::-1]) if math.isinf(start) else start / factors
        if not parameter.positive:
            down[-1] = 0
        up = [] if math.isinf(start) else [Ladder(name, "up", start * factors)]
        return [Ladder(name, "down", down), *up]

    def _states_at(self, names: list[str], points: Array) -> dict[str, Index]:
        """Solve with `names[i]` moved to each value in `points[i]`. The states come flattened."""
        options, parts = row_count(self.values), []
        for name, row in zip(names, points, strict=True):
            moved = take(self.values, np.tile(np.arange(options), len(row)))
            parts.append(self.recipe.follow(moved | {name: row.repeat(options)}, [name]))
        values = {name: np.concatenate([part[name] for part in parts]) for name in self.values}
        return states(self.model, values, options, self.events)


def _first_change(points: Array, seen: Index, before: Index) -> tuple[Array, Array, Index]:
    """Find in each row of `points` the first step after which the state differs from `before`.

    `points` and their states `seen` have the shape (searches, points). Returns, for each search,
    the points on both sides of that step and the new state. Without a change, the last point stands
    for both sides.
    """
    differs = seen != before[:, None]
    differs[:, 0] = False
    rows, has_one = np.arange(len(points)), differs.any(axis=1)
    at = np.where(has_one, differs.argmax(axis=1), points.shape[1] - 1)
    return points[rows, np.where(has_one, at - 1, at)], points[rows, at], seen[rows, at]


MOST_SWITCHES = 3
"""The most inputs that a sentence names for one decision."""
FARTHEST_TOLD = 10
"""A switch that needs a larger factor than this is too remote for a sentence, and only tabled."""


def baseline_switches(study: Study) -> Results:
    """Find the switching values of every movable input at a study's baseline.

    The columns are those that `BreakEvenSearch.table` describes.
    """
    values, recipe = baseline_of(study)
    events = study.events
    search = BreakEvenSearch(study.model, values, recipe, events, study.design.options)
    return search.table(movable_inputs(study, values))


def closest_switches(study: Study, switches: Results) -> list[Solution]:
    """Pick the inputs that change each decision with the smallest factor.

    `switches` comes from `baseline_switches`. The result has an entry for the choice of option, if
    there is one, and for each event that could go either way. Under `decision` is its name, and
    under `closest` up to MOST_SWITCHES rows of different inputs, the nearest first and none beyond
    a factor of FARTHEST_TOLD.
    """

    def factor(row: Solution) -> float:
        is_signed = study.model.parameter_or_own(row["parameter"]).kind == "number"
        return _factor_between(row["baseline_value"], row["value"], is_signed)

    notable = [OPTION, *(event.name for event in study.open_events)]
    rows, found = study.model.plain_rows(switches), []
    for decision in dict.fromkeys(switches["decision"]):
        its = [row for row in rows if row["decision"] == decision and row["value"] is not None]
        nearest: dict[str, Solution] = {}
        for row in sorted(its, key=factor):
            if factor(row) <= FARTHEST_TOLD:
                nearest.setdefault(row["parameter"], row)
        if decision in notable:
            found.append({"decision": decision, "closest": list(nearest.values())[:MOST_SWITCHES]})
    return found


def _factor_between(start: float, end: float, is_signed: bool) -> float:
    """Measure an input's move as the factor max(end / start, start / end).

    No factor leads to or from 0, from infinity, or across 0. An input that may have either sign
    (`is_signed`) can well make such a move, which then counts as FARTHEST_TOLD. For any other, the
    move switches something on or off, and counts as infinitely far.
    """
    if math.isfinite(start) and start * end > 0:
        return max(end / start, start / end)
    return FARTHEST_TOLD if is_signed else math.inf


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the table `switching_values`, and a finding on each decision's closest switches.

    A study with a scenario file gets no findings, which would not be about its rows.
    """
    study = evidence.study
    switches = baseline_switches(study)
    answers.tables["switching_values"] = to_frame(study.model, switches)
    if not study.design.file:
        for facts in closest_switches(study, switches):
            answers.find("break_even", **facts)


SEARCHED = "searched_to"
_SIDES = {"down": "below", "up": "above"}


def switch_heading(words: Wording, group: str) -> str:
    """Return the heading over a group of columns: a decision's name, or SEARCHED for the range."""
    if group == SEARCHED:
        return "Searched"
    return "Another option wins" if group == OPTION else words.event_named(group).heading


def _change(words: Wording, decision: str, becomes: str) -> str:
    """Word a change of decision as a clause: an option wins, or an event starts or stops."""
    if decision == OPTION:
        return f"{quoted(becomes)} wins"
    event = words.event_named(decision)
    return event.starts if becomes == "yes" else event.stops


def _rounded_apart(value: float, start: float) -> float:
    """Round a value to four digits, or to as many more as tell it from `start`."""
    places = max(decimals_for(value, 4), decimals_for(value - start, 2))
    return round(value, places) if math.isfinite(value) else value


def switch_sentence(
    words: Wording, decision: str, closest: Sequence[Solution], origin: str = ""
) -> str:
    """Say which inputs change a decision soonest, and at what values.

    Args:
        words: The study's wording.
        decision: An event's name, or `OPTION` for the choice of option.
        closest: Rows of the table of switching values, as `closest_switches` picks them. If there
            are none, the sentence says that nothing within FARTHEST_TOLD changes the decision.
        origin: What to call the starting scenario, such as 'the baseline', if it needs naming.
    """
    start = f"With one input changed from {origin}" if origin else "With one input changed"
    if not closest:
        what = "which option wins" if decision == OPTION else words.event_named(decision).whether
        return f"{start} by a factor of up to {FARTHEST_TOLD}, nothing alters {what}."
    by_change: dict[str, list[str]] = {}
    for row in closest:
        change = _change(words, decision, row["becomes"])
        name, now = row["parameter"], row["baseline_value"]
        value = words.input_values(name, [_rounded_apart(row["value"], now)])
        side = _SIDES[row["direction"]]
        by_change.setdefault(change, []).append(
            f"{words.within_sentence(name)} {side} {value} (now {as_given(now)})"
        )
    told = (f"{change} with {listed(ways, 'or')}" for change, ways in by_change.items())
    return f"{start}, {'; '.join(told)}."


def switch_cells(rows: Sequence[Solution]) -> dict[tuple[str, str], dict[str, str]]:
    """Turn rows of the table of switching values into text cells, for a row per input.

    Returns:
        For each column, its text by input, without empty cells. A column's key is a decision with
        'below' or 'above', or SEARCHED with 'down to' or 'up to'.
    """
    groups = [*dict.fromkeys(row["decision"] for row in rows), SEARCHED]
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for group in groups:
        for direction, side in _SIDES.items():
            column = cells[group, f"{direction} to" if group == SEARCHED else side] = {}
            for row in rows:
                value = row[SEARCHED if group == SEARCHED else "value"]
                is_its = row["direction"] == direction and group in (SEARCHED, row["decision"])
                if is_its and value is not None and not math.isnan(value):
                    winner = f" ({row['becomes']})" if group == OPTION else ""
                    shown = as_given(_rounded_apart(value, row["baseline_value"]))
                    column[row["parameter"]] = shown + winner
    return cells


def say_break_even(words: Wording, decision: str, closest: list[dict[str, Any]]) -> str:
    """Say which inputs change a decision soonest. `closest` has their rows, the nearest first."""
    return switch_sentence(
        words,
        decision,
        closest,
        baseline_called(words.study) if words.study.scenarios.size > 1 else "",
    )


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table `switching_values`, shown with a row for each input."""
    words = view.words
    table = view.tables["switching_values"]
    inputs = table.drop_duplicates("parameter", ignore_index=True)
    shown = pd.DataFrame(
        {"input": inputs["parameter"].map(words.with_unit), "value": inputs["baseline_value"]}
    )
    columns = columns_of(words, shown, list(shown))
    for (group, label), cells in switch_cells(table.to_dict("records")).items():
        values = inputs["parameter"].map(cells).astype(object)
        about = Quantity("value", "", label, rounding="as given")
        columns.append(
            Column(about, values, switch_heading(words, group), is_printed=group != SEARCHED)
        )
    noun = view.study.model.noun
    note = (
        "A break-even value is the nearest value of an input at which a decision changes, with the "
        f"other inputs held and the {noun} optimised again. An empty cell has none in the range "
        f"searched, which also ends where there is no best {noun}."
    )
    if view.study.design.options:
        note += " An option that sets an input keeps its own value or formula."
    place: Place = "files" if view.study.design.file else "open"
    yield ReportTable(
        "switching_values",
        f"Break-even analysis at {baseline_called(view.study)}",
        with_row_named(view.study, table),
        columns,
        0,
        place,
        [note],
    )


ANALYSIS = Analysis(
    "break_even",
    lambda study: study.model.events or len(study.design.options) > 1,
    answer,
    {"break_even": Sentence(say_break_even, rank=None)},
    report_tables,
)
