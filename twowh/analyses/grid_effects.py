"""What each axis of a full factorial grid does: means, shares of variance, and directions.

Start at `answer`. It has `grid_scan.scan_cube` read the results, and turns the sums into tables and
findings. The rest of the file words and lays them out, and `grid_plots` draws them.

Effects compare like with like, that is, scenarios that differ on one axis alone. A pair is two such
scenarios at the axis's first and last value, and a step is two at neighbouring values. Only those
with a result at both ends count.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View
from twowh.analyses.grid_scan import (
    Changes,
    Cube,
    Kept,
    axis_rows,
    combination,
    groups,
    is_file_axis,
    rising_order,
    scan_cube,
)
from twowh.libraries import pd
from twowh.models.columns import Array, Columns, Index
from twowh.models.protocol import Model
from twowh.report.tables import Place, ReportTable, axis_values, columns_of, key, plain_table
from twowh.report.wording import Wording, counted, percent
from twowh.study.axes import Axis
from twowh.study.study import Study
from twowh.study.values import FILE_AXIS, INTERACTIONS

MOST_AXIS_ROWS = 1000
"""The most rows that `by_axis` has for one axis. A longer axis has its neighbours grouped."""


def axis_name(study: Study, axis: Axis) -> str:
    """Name an axis in summaries: its varying inputs between commas, or FILE_AXIS for the file."""
    return FILE_AXIS if is_file_axis(study, axis) else ", ".join(axis.varying)


def solved_column(model: Model) -> str:
    """Return the name of the summaries' column that counts the scenarios with an optimum."""
    return f"with_best_{model.noun}"


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the summary tables of a grid, and find the effect of each axis.

    The tables are:

        by_axis     each output's mean, least and greatest value at each value of each axis
        by_pair     the same for each combination of values of two axes, if there are two
        variance    the share of each output's variance that each axis explains by itself
        directions  how many steps along each axis raise or lower each output
        effects     each output's mean change from an axis's first value to its last

    There are no findings if nothing has an optimum, or if a file's rows add up to totals.
    """
    study, outputs = evidence.study, evidence.study.presentation.outputs
    design = study.scenarios
    cube = scan_cube(study, evidence.results, evidence.threads)
    given = [cube.axes.index(axis) for axis in design.swept]
    singles: list[Kept] = [(at,) for at in given]
    pairs = [tuple(sorted(pair)) for pair in combinations(given, 2)]
    answers.tables |= {
        name: _stack([_margin_table(study, cube, kept) for kept in margins])
        for name, margins in (("by_axis", singles), ("by_pair", pairs))
        if margins
    }
    variance = answers.tables["variance"] = _variance(study, cube)
    answers.tables["directions"] = _directions(study, cube)
    answers.tables["effects"] = _effects(study, cube)
    if (design.file and design.file.adds_up) or not cube.origin:
        return  # the totals say it better, or there is nothing to say
    for output in outputs if design.is_grid and len(design.swept) > 1 else ():
        shares = variance[(variance["output"] == output) & (variance["axis"] != INTERACTIONS)]
        if len(shares) and shares["share_of_variance"].max() >= 0.01:
            _, axis, share = shares.loc[shares["share_of_variance"].idxmax()]
            answers.find("matters_most", output=output, axis=axis, share=share)
    for axis in study.scenarios.grid:
        values = axis_rows(study.model, axis)[rising_order(study, axis)]
        along = {name: cube.along(axis, name) for name in outputs}
        solved_pairs = along[study.model.objective].pairs
        for name in study.model.decisions:  # one that is undetermined has no effects
            if name in along and solved_pairs and not along[name].pairs:
                del along[name]
        answers.find(
            "effect",
            axis=axis_name(study, axis),
            ends=values[[0, -1]],
            pairs=solved_pairs,
            possible_pairs=_possible_pairs(study, axis),
            possible_steps=_possible_steps(study, axis),
            changes={name: _facts(changes, values) for name, changes in along.items()},
        )


def _possible_pairs(study: Study, axis: Axis) -> int:
    """Count the pairs of scenarios that differ only in having an axis's first and last value."""
    return study.scenarios.size // len(axis)


def _possible_steps(study: Study, axis: Axis) -> int:
    """Count the pairs of scenarios that differ only in having neighbouring values on an axis."""
    return _possible_pairs(study, axis) * (len(axis) - 1)


def _facts(changes: Changes, values: Array) -> dict[str, Any]:
    """Summarise one output's changes along an axis, whose rows in rising order are `values`.

    `say_effect` describes the keys.
    """
    pairs = changes.pairs or np.nan
    is_noise = abs(changes.total) <= changes.noise * changes.total_size
    has_one_sign = changes.least_start > 0 or changes.greatest_start < 0
    return {
        "pairs": changes.pairs,
        "change": (0 if is_noise else changes.total) / pairs,
        "start": changes.total_start / pairs if has_one_sign else None,
        "steps": changes.compared,
        "up": changes.up,
        "down": changes.down,
        "largest_rise": changes.largest_rise,
        "largest_fall": changes.largest_fall,
        "flat_from": values[changes.last_moved] if changes.last_moved < len(values) - 1 else None,
    }


def _stack(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join tables of different axes end to end, with the statistics as the last columns."""
    stacked = pd.concat(tables, ignore_index=True)
    statistics = list(tables[0].loc[:, "scenarios":])
    return stacked[[name for name in stacked if name not in statistics] + statistics]


def _margin_table(study: Study, cube: Cube, kept: Kept) -> pd.DataFrame:
    """Tabulate counts, means and extremes for each value of the one or two axes in `kept`."""
    sides, margin = cube.groups[kept], cube.margins[kept]
    if len(kept) == 1:
        sides = [groups(cube.shape[kept[0]], MOST_AXIS_ROWS)]
        firsts = np.unique(sides[0], return_index=True)[1]
        margin = {
            name: combination(name)[0].reduceat(cells, firsts) for name, cells in margin.items()
        }
    cell_groups = np.indices(margin["solved"].shape).reshape(len(kept), -1)
    margin = {name: cells.ravel() for name, cells in margin.items()}

    roles = ("axis", "other_axis")[: len(kept)]
    table: dict[str, Any] = {
        role: axis_name(study, cube.axes[at]) for role, at in zip(roles, kept, strict=True)
    }
    scenarios = np.array(study.scenarios.size)
    for at, side, group in zip(kept, sides, cell_groups, strict=True):
        table |= {name: v[group] for name, v in _group_values(study, cube.axes[at], side).items()}
        scenarios = scenarios // len(side) * np.bincount(side)[group]
    solved = np.where(margin["solved"] > 0, margin["solved"], np.nan)
    model = study.model
    table |= {"scenarios": scenarios, solved_column(model): margin["solved"].astype(int)}
    for name in model.headlines:
        table |= _spread_of(cube, name, margin)
    if regions := model.regions:
        labels = model.coded[regions.output]
        names = {
            bits: " ".join(label for bit, label in enumerate(labels) if bits >> bit & 1)
            for bits in np.unique(margin["regions"]).tolist()
        }
        table[regions.share_as] = margin["counted"] / solved
        table[regions.listed_as] = pd.Series(margin["regions"]).map(names)
    for name in cube.outputs[len(model.headlines) :]:
        table[f"count_{name}"] = margin[f"count_{name}"].astype(int)
        table |= _spread_of(cube, name, margin)
    for name in (name for name in model.decisions if name in cube.gappy):
        if margin[f"count_{name}"].sum() < margin["solved"].sum():  # it is undetermined in some
            table[f"count_{name}"] = margin[f"count_{name}"].astype(int)
    return pd.DataFrame(table)


def _spread_of(cube: Cube, name: str, margin: Columns) -> Columns:
    """Return an output's mean, origin + sum / count, and its least and greatest in each cell."""
    count = margin.get(f"count_{name}", margin["solved"])
    count = np.where(count > 0, count, np.nan)
    ends = {
        f"{e}_{name}": np.where(count > 0, margin[f"{e}_{name}"], np.nan) for e in ("min", "max")
    }
    return {f"mean_{name}": cube.origin.get(name, 0.0) + margin[f"sum_{name}"] / count, **ends}


def _group_values(study: Study, axis: Axis, group: Index) -> Columns:
    """Return the inputs at each group's middle row of an axis; for a file, the row's number."""
    middle = np.unique(group, return_index=True)[1] + np.bincount(group) // 2
    if is_file_axis(study, axis):
        return {key(FILE_AXIS): middle + 1}
    rows = rising_order(study, axis)[middle]
    return {key(name): study.model.in_words(name, axis.column(name)[rows]) for name in axis.varying}


def _reported(study: Study, cube: Cube) -> list[str]:
    """List the outputs that have effects: all but decisions that are held or never determined."""
    lacking = (name for name in study.model.decisions if cube.origin and name not in cube.origin)
    left_out = {*study.held, *lacking}
    return [name for name in cube.outputs if name not in left_out]


def _variance(study: Study, cube: Cube) -> pd.DataFrame:
    """Find each axis's share of each output's variance, Var E[Y | axis] / Var Y.

    Over N scenarios with mean m, of which nᵥ with mean mᵥ have the axis's value v, the share is Σ
    nᵥ (mᵥ − m)² / (N Var Y). This is the first-order Sobol index with all scenarios equally likely.
    What the axes leave unexplained is given as interactions.

    An output that does not vary is left out. So is one that some scenario lacks: with holes in the
    grid the axes are no longer independent, and the shares would not add up.
    """
    rows = []
    for name in _reported(study, cube):
        margins = [cube.margins[(cube.axes.index(axis),)] for axis in study.scenarios.swept]
        count = margins[0].get(f"count_{name}", margins[0]["solved"]).sum()
        if count < study.scenarios.size:
            continue
        mean = margins[0][f"sum_{name}"].sum() / count
        variance = cube.squares[name] / count - mean**2
        if variance <= (study.model.outputs[name].noise * (cube.origin[name] + mean)) ** 2:
            continue
        shares = {}
        for axis, margin in zip(study.scenarios.swept, margins, strict=True):
            solved = margin["solved"]
            means = margin[f"sum_{name}"] / solved
            shares[axis_name(study, axis)] = (solved * (means - mean) ** 2).sum() / count / variance
        if len(margins) > 1:
            shares[INTERACTIONS] = max(0.0, 1 - sum(shares.values()))
        rows += [(name, axis, share) for axis, share in shares.items()]
    return pd.DataFrame(rows, columns=["output", "axis", "share_of_variance"])


def _directions(study: Study, cube: Cube) -> pd.DataFrame:
    """Count the steps to the next higher value that raise or lower each output.

    Axes along which several inputs vary are left out, as they have no rising order.
    """
    rows = []
    for name in filter(cube.stepped.__contains__, _reported(study, cube)):
        for axis in (axis for axis in study.scenarios.grid if len(axis.varying) == 1):
            steps, its = _possible_steps(study, axis), cube.along(axis, name)
            rows.append((name, axis_name(study, axis), steps, its.up, its.down, its.compared))
    columns = ["output", "axis", "steps", "steps_up", "steps_down", "steps_compared"]
    return pd.DataFrame(rows, columns=columns)


def _effects(study: Study, cube: Cube) -> pd.DataFrame:
    """Tabulate the mean of Y(last value) − Y(first value) over the pairs of each axis."""
    rows = []
    for axis in study.scenarios.grid:
        for name in _reported(study, cube):
            its = cube.along(axis, name)
            mean = its.total / (its.pairs or np.nan)
            left_out = _possible_pairs(study, axis) - its.pairs
            rows.append((axis_name(study, axis), name, its.pairs, mean, left_out))
    return pd.DataFrame(rows, columns=["axis", "output", "pairs", "mean_change", "left_out"])


def say_matters_most(words: Wording, output: str, axis: str, share: float) -> str:
    """Name the axis that explains most of an output's variance by itself. `share` is a fraction."""
    return (
        f"{words.named(axis)} matters most for {words.subject(output)}: by itself it explains "
        f"{percent(share)} of the variance."
    )


def say_effect(
    words: Wording,
    axis: str,
    ends: Sequence[Sequence[float]],
    pairs: int,
    possible_pairs: int,
    possible_steps: int,
    changes: dict[str, dict[str, Any]],
) -> str:
    """Say what one axis does to each output, from end to end and step by step.

    Args:
        words: The study's wording.
        axis: The axis's name.
        ends: The values of its inputs at its first and at its last row.
        pairs: The number of end-to-end pairs in which both scenarios have an optimum.
        possible_pairs: The number of all end-to-end pairs.
        possible_steps: The number of all steps between neighbouring values.
        changes: For each output, as stored: the number of `pairs` that have it at both ends; its
            mean `change` over those; its mean `start`, or None unless all starts have one sign;
            the number of `steps` compared, and of those that go `up` and `down`; the
            `largest_rise` and `largest_fall` in a step; and `flat_from`, the axis's values from
            which on no step changes it, or None.
    """
    opening = f"{words.named(axis)}, from {words.input_values(axis, *ends)}"
    best = f"a best {words.model.noun}"
    if not pairs and not any(change["steps"] for change in changes.values()):
        return f"{opening}: nothing can be compared, as no two neighbours both have {best}."
    parts = []
    for output, facts in changes.items():
        clause = _clause(words, axis, output, facts, possible_steps)
        if 0 < facts["pairs"] < pairs:  # as where a decision is undetermined
            clause += f", judging by the {counted(facts['pairs'], 'pair')} with it at both ends"
        parts.append(clause)
    clauses = "; ".join(parts)
    if not pairs:
        return f"{opening}: no pair has {best} at both ends. Step by step, {clauses}."
    if pairs == possible_pairs:
        return f"{opening}: {clauses}."
    return (
        f"{opening}: {clauses}. This leaves out {possible_pairs - pairs:,} of the "
        f"{counted(possible_pairs, 'pair')}, for lack of {best} at one end or both."
    )


def _clause(words: Wording, axis: str, output: str, facts: dict[str, Any], possible: int) -> str:
    """Word what one output does along an axis. `possible` is the number of all steps."""
    name, change = words.subject(output), facts["change"]
    pairs, steps = facts["pairs"], facts["steps"]
    ways = {
        "rises": (facts["up"], facts["largest_rise"]),
        "falls": (facts["down"], facts["largest_fall"]),
    }
    if words.sign(output) < 0:
        ways = dict(zip(ways, reversed(ways.values()), strict=True))
    flat = steps - facts["up"] - facts["down"]
    of_steps = f"of the {counted(steps, 'step' if steps == possible else 'comparable step')}"
    if flat == steps and not change:
        return f"{name} does not change"
    mean = "mean " if pairs > 1 else ""
    if not change:
        moves: list[str] = []
        for verb, (count, most) in ways.items():
            if count:
                among = "" if moves else f" {of_steps}"
                moves.append(
                    f"{verb} in {count:,}{among} (by {_at_most(words, output, most, count)})"
                )
        told = " and ".join(moves)
        return f"{mean}{name} ends where it starts, but {told}" if pairs else f"{name} {told}"
    verb, opposite = ("rises", "falls") if words.goes_up(output, change) else ("falls", "rises")
    main = f"{mean}{name} {verb} by {words.size_of_change(output, change, facts['start'])}"
    against, most = ways[opposite]
    if against:
        size = _at_most(words, output, most, against)
        also = f", and is flat in {flat:,}" if flat else ""
        return f"{main}, but it {opposite} in {against:,} {of_steps}, by {size}{also}"
    if flat:
        tail = facts["flat_from"] if ways[verb][0] else None
        where = f" (always from {words.input_values(axis, tail)} on)" if tail else ""
        return f"{main}, and is flat in {flat:,} {of_steps}{where}"
    if steps == possible > 1:
        return f"{main}, a direction that holds across the whole grid"
    return f"{main}, as it does in each {of_steps}" if steps > 1 else main


def _at_most(words: Wording, output: str, largest: float, count: int) -> str:
    return f"up to {words.amount(output, largest)}" if count > 1 else words.amount(output, largest)


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the tables of means by axis and by pair, effects, shares of variance and directions.

    A study that is too large for a table of its rows gets the means by axis as its table `main`.
    """
    words = view.words
    design, tables = view.study.scenarios, view.tables
    # Means over rows that add up are kept for programs. Readers get the totals.
    has_totals = "totals" in tables

    def place(usual: Place) -> Place:
        return "files" if has_totals else usual

    title = "Main effects: results by axis value"
    if view.rows is None:
        yield _margins(words, "main", title, tables["by_axis"], place("open"))
    elif len(design.swept) > 1:
        yield _margins(words, "by_axis", title, tables["by_axis"], place("folded"))
    if "by_pair" in tables and (view.rows is None or len(design.swept) > 2):
        title = "Interactions: results by pair of axis values"
        yield _margins(words, "by_pair", title, tables["by_pair"], place("folded"))
    if len(effects := tables["effects"]):
        signs = effects["output"].map(words.sign)
        shown = effects.assign(
            result=effects["output"].map(words.with_unit),
            mean_change=effects["mean_change"] * signs,
        )
        columns = columns_of(words, shown, ["axis", "result", "mean_change", "pairs", "left_out"])
        title = "Mean effect of each axis, from its lowest to its highest value"
        note = (
            "A pair is two scenarios that differ on that axis alone. It is left out unless both "
            "have the result."
        )
        yield ReportTable("effects", title, effects, columns, 1, place("folded"), [note])
    if len(tables["variance"]):
        title = "Variance decomposition: the share that each axis explains alone"
        yield plain_table(words, "variance", title, tables["variance"], place("folded"))
    if len(steps := tables["directions"]):
        is_cost = steps["output"].map(words.sign) < 0
        up, down = steps["steps_up"], steps["steps_down"]
        shown = steps.assign(steps_up=up.mask(is_cost, down), steps_down=down.mask(is_cost, up))
        title = "Monotonicity: how many steps up an axis raise or lower each result"
        yield ReportTable(
            "directions", title, steps, columns_of(words, shown, list(shown)), 1, place("folded")
        )


def _margins(
    words: Wording, name: str, title: str, table: pd.DataFrame, place: Place
) -> ReportTable:
    """Lay out `by_axis` or `by_pair`, folding the inputs' sparse columns into one for each axis."""
    folded, names = {}, []
    for role, value in (("axis", "value"), ("other_axis", "other_value")):
        if role in table:
            folded[value] = pd.concat(axis_values(part, axis) for axis, part in table.groupby(role))
            names += [role, value]
    nested = len(names) - 1
    model = words.model
    left_out, notes = table["scenarios"] - table[solved_column(model)], []
    if left_out.any():
        names.append("left_out")
        which = f"Scenarios with no best {model.noun}"
        notes.append(f"{which} are left out, so these rows are not like with like.")
    for output in words.study.main_outputs:
        ends = ("min", "max") if words.sign(output) > 0 else ("max", "min")
        names += [f"{statistic}_{output}" for statistic in ("mean", *ends)]
    if model.regions:
        names.append(model.regions.share_as)
    columns = columns_of(words, table.assign(left_out=left_out, **folded), names)
    return ReportTable(name, title, table, columns, nested, place, notes)


def plots(view: View) -> Iterator[str]:
    """Name a grid's default plots: `lines` or `main_effects`, and for several axes `heatmap`.

    A study with a scenario file gets at most `main_effects`.
    """
    design = view.study.scenarios
    if design.file:
        if "totals" not in view.tables or design.points == 1:
            yield "main_effects"
        return
    yield "lines" if view.study.is_flat and len(design.swept) <= 3 else "main_effects"
    if len(design.swept) > 1:
        yield "heatmap"


def _is_asked(study: Study) -> bool:
    """Tell whether a study needs summaries. A file of ordinary size without a grid does not."""
    if study.design.file:
        return study.scenarios.points > 1 or not study.is_flat
    return study.design.is_grid and study.scenarios.size > 1


ANALYSIS = Analysis(
    "effects",
    _is_asked,
    answer,
    {"matters_most": Sentence(say_matters_most), "effect": Sentence(say_effect)},
    report_tables,
    plots,
)
