"""A map of where renting pays, and of which case of the paper's Table 1 holds."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.inventory.maths.codes import CASES
from twowh.inventory.sentences.phrases import uses_symbols
from twowh.report.plots.frame import Frame
from twowh.report.plots.maps import draw_map, map_cells, mark_partial, write_in_cells
from twowh.report.plots.style import PALETTE, folded, plain_axis
from twowh.study.schema import PlotLayout

_MAIN_CASE_COLOURS = {
    "0": PALETTE[1],
    "1": PALETTE[0],
    "2": PALETTE[2],
    "3": PALETTE[4],
    "4": PALETTE[8],
}


def regions(layout: PlotLayout, by_pair: pd.DataFrame, frame: Frame) -> Figure:
    """Each cell's case; or, if cells hold several, the share that rents and the main cases."""
    figure = frame.figure(3.9, more_if_narrow=0.9)
    ax, characters = figure.subplots(), frame.characters(84) - 14
    x, y = str(layout.x), str(layout.y)
    cases = map_cells(by_pair, x, y, "cases")
    if cases.map(lambda text: " " in text).any(axis=None) or not uses_symbols():
        share = 100 * map_cells(by_pair, x, y, "share_renting")
        mesh = draw_map(ax, share, layout, characters, cmap="cividis_r", vmin=0, vmax=100)
        plain_axis(
            figure.colorbar(mesh, ax=ax, label="Scenarios in which renting pays").ax.yaxis,
            suffix="%",
        )
        main_cases = cases.map(lambda text: " ".join(sorted({case[0] for case in text.split()})))
        if uses_symbols() and write_in_cells(ax, mesh, main_cases, characters + 10):
            title = "In the cells: the main cases that occur (0 is without renting)"
            ax.set_title(folded(title, characters + 8))
        frame.legend(figure, mark_partial(ax, by_pair, layout, "with_best_lot"))
    else:
        met = [case for case in CASES if (cases == case).any(axis=None)]
        colours = [
            sns.light_palette(_MAIN_CASE_COLOURS[case[0]], 7)[int(case[2]) + 1] for case in met
        ]
        numbers = cases.map(lambda case: met.index(case) if case else np.nan)
        mesh = draw_map(
            ax,
            numbers,
            layout,
            characters,
            cmap=ListedColormap(colours),
            vmin=-0.5,
            vmax=len(met) - 0.5,
        )
        patches = [
            Patch(color=colour, label=f"{case}: {'does not rent' if case < '1' else 'rents'}")
            for case, colour in zip(met, colours, strict=True)
        ]
        frame.legend(figure, patches + mark_partial(ax, by_pair, layout, "with_best_lot"), "Case")
        write_in_cells(ax, mesh, cases, characters + 10)
    return figure
