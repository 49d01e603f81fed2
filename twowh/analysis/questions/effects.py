"""What does each axis of a grid do? Means by value and by pair, variance, and like with like."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from twowh.analysis.changes import Changes
from twowh.analysis.cube import (
    Cube,
    Kept,
    axis_rows,
    combination,
    groups,
    is_file_axis,
    rising_order,
    scan_cube,
)
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.keys import key
from twowh.models.columns import Array, Columns, Index
from twowh.models.protocol import Model
from twowh.study.axes import Axis
from twowh.study.names import FILE_AXIS, INTERACTIONS
from twowh.study.study import Study

MOST_AXIS_ROWS = 1000


def axis_name(study: Study, axis: Axis) -> str:
    """What summaries call an axis: the names that vary along it, between commas."""
    return FILE_AXIS if is_file_axis(study, axis) else ", ".join(axis.varying)


def solved_column(model: Model) -> str:
    """The column of a summary that counts the scenarios which have an optimum."""
    return f"with_best_{model.noun}"


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the summaries of a grid, and find the effect of each axis."""
    study, outputs = evidence.study, evidence.study.presentation.outputs
    design = study.scenarios
    cube = scan_cube(study, evidence.results, evidence.threads)
    given = [cube.axes.index(axis) for axis in design.swept]
    singles: list[Kept] = [(at,) for at in given]
    pairs = [tuple(sorted(pair)) for pair in combinations(given, 2)]
    analysis.tables |= {
        name: _stack([_margin_table(study, cube, kept) for kept in margins])
        for name, margins in (("by_axis", singles), ("by_pair", pairs))
        if margins
    }
    variance = analysis.tables["variance"] = _variance(study, cube)
    analysis.tables["directions"] = _directions(study, cube)
    analysis.tables["effects"] = _effects(study, cube)
    if (design.file and design.file.adds_up) or not cube.origin:
        return  # the totals say it better, or there is nothing to say
    for output in outputs if design.is_grid and len(design.swept) > 1 else ():
        shares = variance[(variance["output"] == output) & (variance["axis"] != INTERACTIONS)]
        if len(shares) and shares["share_of_variance"].max() >= 0.01:
            _, axis, share = shares.loc[shares["share_of_variance"].idxmax()]
            analysis.find("matters_most", output=output, axis=axis, share=share)
    for axis in study.scenarios.grid:
        values = axis_rows(study.model, axis)[rising_order(study, axis)]
        along = {name: cube.changes[name][cube.axes.index(axis)] for name in outputs}
        analysis.find(
            "effect",
            axis=axis_name(study, axis),
            ends=values[[0, -1]],
            pairs=along[outputs[0]].pairs,
            possible_pairs=study.scenarios.size // len(axis),
            possible_steps=study.scenarios.size // len(axis) * (len(axis) - 1),
            changes={name: _facts(changes, values) for name, changes in along.items()},
        )


def _facts(changes: Changes, values: Array) -> dict[str, Any]:
    pairs = changes.pairs or np.nan
    is_noise = abs(changes.total) <= changes.noise * changes.total_size
    has_one_sign = changes.least_start > 0 or changes.greatest_start < 0
    return {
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
    stacked = pd.concat(tables, ignore_index=True)
    statistics = list(tables[0].loc[:, "scenarios":])
    return stacked[[name for name in stacked if name not in statistics] + statistics]


def _margin_table(study: Study, cube: Cube, kept: Kept) -> pd.DataFrame:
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
        table |= _spread_of(cube, name, margin, solved)
    if regions := model.regions:
        labels = model.coded[regions.output]
        names = {
            bits: " ".join(label for bit, label in enumerate(labels) if bits >> bit & 1)
            for bits in np.unique(margin["regions"]).tolist()
        }
        table[regions.share_as] = margin["counted"] / solved
        table[regions.listed_as] = pd.Series(margin["regions"]).map(names)
    for name in cube.outputs[len(model.headlines) :]:
        count = table[f"count_{name}"] = margin[f"count_{name}"].astype(int)
        table |= _spread_of(cube, name, margin, np.where(count > 0, count, np.nan))
    return pd.DataFrame(table)


def _spread_of(cube: Cube, name: str, margin: Columns, count: Array) -> Columns:
    ends = {
        f"{e}_{name}": np.where(count > 0, margin[f"{e}_{name}"], np.nan) for e in ("min", "max")
    }
    return {f"mean_{name}": cube.origin.get(name, 0.0) + margin[f"sum_{name}"] / count, **ends}


def _group_values(study: Study, axis: Axis, group: Index) -> Columns:
    """Each group's value on the axis: that of its middle row."""
    middle = np.unique(group, return_index=True)[1] + np.bincount(group) // 2
    if is_file_axis(study, axis):
        return {key(FILE_AXIS): middle + 1}
    rows = rising_order(study, axis)[middle]
    return {key(name): study.model.in_words(name, axis.column(name)[rows]) for name in axis.varying}


def _variance(study: Study, cube: Cube) -> pd.DataFrame:
    """Var(E[result | axis]) / Var(result), for each result that every scenario has.

    With holes in the grid the axes are no longer independent, and shares would not add up.
    """
    rows = []
    for name in cube.outputs:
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
    """Of all steps to the next higher value on an axis, how many raise or lower each result."""
    rows = []
    for name in filter(cube.stepped.__contains__, cube.outputs):
        for axis in (axis for axis in study.scenarios.grid if len(axis.varying) == 1):
            steps, its = (
                study.scenarios.size // len(axis) * (len(axis) - 1),
                cube.changes[name][cube.axes.index(axis)],
            )
            rows.append((name, axis_name(study, axis), steps, its.up, its.down, its.compared))
    columns = ["output", "axis", "steps", "steps_up", "steps_down", "steps_compared"]
    return pd.DataFrame(rows, columns=columns)


def _effects(study: Study, cube: Cube) -> pd.DataFrame:
    rows = []
    for axis in study.scenarios.grid:
        for name in cube.outputs:
            its = cube.changes[name][cube.axes.index(axis)]
            mean, left_out = (
                its.total / (its.pairs or np.nan),
                study.scenarios.size // len(axis) - its.pairs,
            )
            rows.append((axis_name(study, axis), name, its.pairs, mean, left_out))
    return pd.DataFrame(rows, columns=["axis", "output", "pairs", "mean_change", "left_out"])
