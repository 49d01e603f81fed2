"""A grid's summary tables: per axis value, per pair of axes, shares of variance, directions."""

from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from twowh.analysis.cube import (
    COMBINE,
    NOISE,
    Cube,
    Kept,
    groups,
    is_file_axis,
    rising_order,
    scan_cube,
)
from twowh.model.outputs import CASES
from twowh.model.parameters import Index
from twowh.reading.columns import HEADLINES
from twowh.study.axes import Axis, Columns
from twowh.study.design import Study

MOST_AXIS_ROWS = 1000
FILE_AXIS = "scenario_row"


def axis_name(study: Study, axis: Axis) -> str:
    """Also the columns that hold its values, between the commas."""
    return FILE_AXIS if is_file_axis(study, axis) else ", ".join(axis.varying)


def grid_summaries(study: Study, results: Path, threads: int) -> dict[str, pd.DataFrame]:
    cube = scan_cube(study, results, threads)
    given = [cube.axes.index(axis) for axis in study.swept]
    singles: list[Kept] = [(at,) for at in given]
    pairs = [tuple(sorted(pair)) for pair in combinations(given, 2)]
    tables = {
        name: _stack([_margin_table(study, cube, kept) for kept in margins])
        for name, margins in (("by_axis", singles), ("by_pair", pairs))
        if margins
    }
    return tables | {"variance": _variance(study, cube), "directions": _directions(study, cube)}


def _stack(tables: list[pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat(tables, ignore_index=True)
    statistics = list(tables[0].loc[:, "scenarios":])
    return stacked[[name for name in stacked if name not in statistics] + statistics]


def _margin_table(study: Study, cube: Cube, kept: Kept) -> pd.DataFrame:
    sides, margin = cube.groups[kept], cube.margins[kept]
    if len(kept) == 1:
        sides = [groups(cube.shape[kept[0]], MOST_AXIS_ROWS)]
        firsts = np.unique(sides[0], return_index=True)[1]
        margin = {name: COMBINE[name][0].reduceat(cells, firsts) for name, cells in margin.items()}
    cell_groups = np.indices(margin["solved"].shape).reshape(len(kept), -1)
    margin = {name: cells.ravel() for name, cells in margin.items()}

    roles = ("axis", "other_axis")[: len(kept)]
    table: dict[str, Any] = {
        role: axis_name(study, cube.axes[at]) for role, at in zip(roles, kept, strict=True)
    }
    scenarios = np.array(study.size)
    for at, side, group in zip(kept, sides, cell_groups, strict=True):
        table |= {name: v[group] for name, v in _group_values(study, cube.axes[at], side).items()}
        scenarios = scenarios // len(side) * np.bincount(side)[group]
    solved = np.where(margin["solved"] > 0, margin["solved"], np.nan)
    table |= {"scenarios": scenarios, "with_best_lot": margin["solved"].astype(int)}
    for name in HEADLINES:
        table[f"mean_{name}"] = cube.origin.get(name, 0.0) + margin[f"sum_{name}"] / solved
        for end in ("min", "max"):
            table[f"{end}_{name}"] = np.where(solved > 0, margin[f"{end}_{name}"], np.nan)
    names = {
        bits: " ".join(case for bit, case in enumerate(CASES) if bits >> bit & 1)
        for bits in np.unique(margin["cases"]).tolist()
    }
    table |= {
        "share_renting": margin["renting"] / solved,
        "cases": pd.Series(margin["cases"]).map(names),
    }
    return pd.DataFrame(table)


def _group_values(study: Study, axis: Axis, group: Index) -> Columns:
    """Each group's value on the axis: that of its middle row."""
    middle = np.unique(group, return_index=True)[1] + np.bincount(group) // 2
    if is_file_axis(study, axis):
        return {FILE_AXIS: middle + 1}
    return {name: axis.column(name)[rising_order(study, axis)[middle]] for name in axis.varying}


def _variance(study: Study, cube: Cube) -> pd.DataFrame:
    """Var(E[result | axis]) / Var(result), over the scenarios that have a best lot."""
    rows = []
    for name in filter(cube.origin.__contains__, HEADLINES):
        margins = [cube.margins[(cube.axes.index(axis),)] for axis in study.swept]
        count = margins[0]["solved"].sum()
        mean = margins[0][f"sum_{name}"].sum() / count
        variance = cube.squares[name] / count - mean**2
        if variance <= (NOISE * (cube.origin[name] + mean)) ** 2:
            continue
        shares = {}
        for axis, margin in zip(study.swept, margins, strict=True):
            solved = margin["solved"]
            means = margin[f"sum_{name}"] / np.maximum(solved, 1)
            shares[axis_name(study, axis)] = (solved * (means - mean) ** 2).sum() / count / variance
        # With holes in the grid the axes are no longer independent, and the shares do not add up.
        if len(margins) > 1 and count == study.size:
            shares["interactions"] = max(0.0, 1 - sum(shares.values()))
        rows += [(name, axis, share) for axis, share in shares.items()]
    return pd.DataFrame(rows, columns=["output", "axis", "share_of_variance"])


def _directions(study: Study, cube: Cube) -> pd.DataFrame:
    """Of all steps to the next higher value on an axis, how many raise or lower each result."""
    rows = [
        (
            name,
            axis_name(study, axis),
            study.size // len(axis) * (len(axis) - 1),
            *steps[cube.axes.index(axis)],
        )
        for name, steps in cube.steps.items()
        for axis in study.swept
        if len(axis.varying) == 1 and not is_file_axis(study, axis)
    ]
    return pd.DataFrame(rows, columns=["output", "axis", "steps", "steps_up", "steps_down"])
