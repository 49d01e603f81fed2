"""Which alternative wins: margins as bars, and a map over a grid."""

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.report.labels import quantity, with_unit, wording
from twowh.report.number_text import shortened
from twowh.report.plots.bars import bar_rows
from twowh.report.plots.frame import Frame
from twowh.report.plots.maps import NO_RESULT, write_in_cells
from twowh.report.plots.style import BLUE, GREY, INK, PALETTE, folded, label_levels
from twowh.report.tables.sheet import axis_values

MOST_BARS = 40
MOST_COLOURS = 7


def _in_objective_units(label: str) -> str:
    unit = quantity(wording().model.objective).unit
    return f"{label} ({unit})" if unit else label


def shortfalls(alternatives: pd.DataFrame, names: list[str], frame: Frame) -> Figure:
    """How far each alternative falls short of its scenario's best."""
    figure = frame.figure(1.1 + 0.24 * len(alternatives))
    ax, most = figure.subplots(), 24 if frame.is_narrow else 48
    rows = alternatives.sort_values(["row", "shortfall"], kind="stable").reset_index(drop=True)
    labels = [
        shortened(f"{shortened(names[row], most // 2)}: {option}" if names else option, most)
        for row, option in zip(rows["row"], rows["option"], strict=True)
    ]
    ax.barh(rows.index, rows["shortfall"].fillna(0), 0.7, color=GREY, lw=0)
    is_best = ~rows["row"].duplicated() & rows["shortfall"].notna()
    for marked, look in (
        (is_best, {"marker": "o", "color": BLUE, "label": "best"}),
        (
            rows["shortfall"].isna(),
            {"marker": "x", "color": INK, "mew": 1, "label": f"no {wording().model.noun}"},
        ),
    ):
        if marked.any():
            ax.plot(
                [0] * marked.sum(), rows.index[marked], ls="", ms=6, clip_on=False, zorder=3, **look
            )
    ax.set_xlim(0, 1.05 * np.nan_to_num(rows["shortfall"].max()) or 1)
    bar_rows(ax, labels, _in_objective_units("Short of the best"))
    ax.tick_params(axis="y", pad=7)
    frame.legend(figure)
    return figure


def wins(choices: pd.DataFrame, frame: Frame) -> Figure:
    """For each alternative, how often it wins and by how much."""
    margins = choices.groupby("option", sort=False)["margin"].agg(["size", "mean"])
    margins = margins.sort_values("size", ascending=False, kind="stable").head(20)
    figure, axes, _ = frame.panels(2, 0.7 + 0.3 * len(margins))
    labels = [shortened(option, 22 if frame.is_narrow else 36) for option in margins.index]
    titles = ("Scenarios won", _in_objective_units("Mean margin"))
    for ax, (_, values), title in zip(axes, margins.items(), titles, strict=True):
        ax.barh(
            range(len(labels)), values.fillna(0), 0.7, color=BLUE if ax is axes[0] else GREY, lw=0
        )
        bar_rows(ax, labels if ax is axes[0] or frame.is_narrow else [""] * len(labels), title)
    return figure


def winners(choices: pd.DataFrame, x: str, y: str | None, frame: Frame) -> Figure:
    """The alternative that wins most often in each cell, with its share where it is not always."""
    places, levels = [], []
    for axis in (y, x):
        values = axis_values(choices, axis) if axis else pd.Series("", choices.index)
        codes, found = pd.factorize(values, sort=values.dtype.kind == "f")
        places.append(codes)
        levels.append(list(found))
    options = choices["option"].value_counts().index[:MOST_COLOURS].tolist()
    number = choices["option"].map({option: at for at, option in enumerate(options)})
    number = number.fillna(len(options)).where(choices["option"].notna(), -1).to_numpy(int)
    counts = np.zeros((len(levels[0]), len(levels[1]), len(options) + 2))
    np.add.at(counts, (*places, number), 1)
    leader = np.ma.masked_where(~counts[..., :-1].any(axis=2), counts[..., :-1].argmax(axis=2))
    share = counts[..., :-1].max(axis=2) / counts.sum(axis=2)

    figure = frame.figure(3.9 if y else 1.9, more_if_narrow=0.7)
    ax, characters = figure.subplots(), frame.characters(84) - 12
    colours = [*PALETTE[: len(options)], GREY]
    ax.set_facecolor(NO_RESULT)
    mesh = ax.pcolormesh(
        leader,
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(colours) - 0.5,
        rasterized=leader.size > 2500,
    )
    label_levels(ax.xaxis, levels[1], characters, offset=0.5)
    label_levels(ax.yaxis, levels[0], 12, offset=0.5)
    ax.set(xlabel=folded(with_unit(x), characters), ylabel=folded(with_unit(y), 32) if y else "")
    is_mixed = (share > 0) & (share < 1)
    texts = pd.DataFrame(np.where(is_mixed, np.char.mod("%d%%", np.floor(100 * share)), ""))
    key = [
        Patch(color=colours[at], label=shortened(label, 30))
        for at, label in enumerate([*options, "another"])
        if (leader == at).any()
    ]
    if np.ma.is_masked(leader):
        key.append(Patch(color=NO_RESULT, label=f"no {wording().model.noun}"))
    title = "Wins most often" if is_mixed.any() else "Wins"
    if is_mixed.any() and write_in_cells(ax, mesh, texts, characters + 10):
        title += " (with its share, if not all)"
    frame.legend(figure, key, title)
    return figure
