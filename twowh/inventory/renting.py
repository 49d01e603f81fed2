"""How often renting pays, and a map of where it does.

`ANALYSIS` counts the scenarios whose best lot uses the rented warehouse: `answer` finds the count,
and `say_renting` words it. For a full factorial of two or more axes, `REGIONS` adds the map that
`regions` draws. That also shows which case of the paper's Table 1 holds. Main cases 0 (no renting)
and 4 (the owned stock is used first) are not in the paper.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Drawing, Evidence, Sentence, View
from twowh.analyses.grid_plots import MAP_ROLES, draw_map, map_cells, mark_partial, with_roles
from twowh.inventory.model import may_rent
from twowh.inventory.solver.terms import CASES
from twowh.inventory.wording import of_those_with_a_lot
from twowh.libraries import mpl, pd, sns
from twowh.report.plots import PALETTE, Draw, Frame, folded, plain_axis, write_in_cells
from twowh.report.wording import Wording, percent
from twowh.study.presentation import NEEDS_TWO_AXES, plain_axes
from twowh.study.schema import PlotLayout
from twowh.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answer(evidence: Evidence, answers: Answers) -> None:
    """Add the finding 'renting': how many scenarios have a best lot, and how many of those rent.

    A row of a file counts once, as renting if it rents at any point of the grid. Without a file,
    the counts come from the table `shares`, which the overview must have made.
    """
    if evidence.study.design.file:  # whose rows count once, however many points each has
        rents = np.fmax.reduce(evidence.by_file_row("rents"), axis=1)
        if known := np.count_nonzero(~np.isnan(rents)):
            answers.find("renting", renting=int(np.nansum(rents)), solved=known)
        return
    cases = answers.tables["shares"].query("column == 'case'")
    if solved := cases["scenarios"].sum():
        renting = cases["scenarios"][~cases["value"].str.startswith("0")].sum()
        answers.find("renting", renting=renting, solved=solved)


_MAIN_CASE_COLOURS = {
    "0": PALETTE[1],
    "1": PALETTE[0],
    "2": PALETTE[2],
    "3": PALETTE[4],
    "4": PALETTE[8],
}


def regions(layout: PlotLayout, by_pair: pd.DataFrame, frame: Frame) -> Figure:
    """Draw a map over two axes of the grid, which shows where renting pays.

    Each cell is coloured by its case. If some cell holds several cases, or the reader is a planner,
    the colour is instead the share of the cell's scenarios that rent.

    Args:
        layout: The plot's layout, whose `x` and `y` name the axes.
        by_pair: The grid's summary for each pair of values of two axes.
        frame: The plot's size, title and wording.
    """
    words = frame.words
    figure = frame.figure(3.9, more_if_narrow=0.9)
    ax, characters = figure.subplots(), frame.characters(84) - 14
    x, y = str(layout.x), str(layout.y)
    cases = map_cells(by_pair, x, y, "cases")
    if cases.map(lambda text: " " in text).any(axis=None) or words.style.is_for_planner:
        share = 100 * map_cells(by_pair, x, y, "share_renting")
        mesh = draw_map(words, ax, share, layout, characters, cmap="cividis_r", vmin=0, vmax=100)
        plain_axis(
            figure.colorbar(mesh, ax=ax, label="Scenarios in which renting pays").ax.yaxis,
            suffix="%",
        )
        main_cases = cases.map(lambda text: " ".join(sorted({case[0] for case in text.split()})))
        if not words.style.is_for_planner and write_in_cells(ax, mesh, main_cases, characters + 10):
            title = "In the cells: the main cases that occur (0 is without renting)"
            ax.set_title(folded(title, characters + 8))
        frame.legend(figure, mark_partial(words, ax, by_pair, layout, "with_best_lot"))
    else:
        met = [case for case in CASES if (cases == case).any(axis=None)]
        colours = [
            sns.light_palette(_MAIN_CASE_COLOURS[case[0]], 7)[int(case[2]) + 1] for case in met
        ]
        numbers = cases.map(lambda case: met.index(case) if case else np.nan)
        mesh = draw_map(
            words,
            ax,
            numbers,
            layout,
            characters,
            cmap=mpl.colors.ListedColormap(colours),
            vmin=-0.5,
            vmax=len(met) - 0.5,
        )
        patches = [
            mpl.patches.Patch(
                color=colour, label=f"{case}: {'does not rent' if case < '1' else 'rents'}"
            )
            for case, colour in zip(met, colours, strict=True)
        ]
        frame.legend(
            figure, patches + mark_partial(words, ax, by_pair, layout, "with_best_lot"), "Case"
        )
        write_in_cells(ax, mesh, cases, characters + 10)
    return figure


def prepare_regions(view: View, layout: PlotLayout) -> Draw:
    """Set up the map of renting. Unless the layout names axes, use those that change it most."""
    weight = view.tables["by_axis"].groupby("axis")["share_renting"].std().fillna(0)
    roles = with_roles(view, layout, MAP_ROLES, weight)
    return partial(regions, roles, view.tables["by_pair"])


def say_renting(words: Wording, renting: int, solved: int) -> str:
    """Say that renting pays in `renting` of the `solved` scenarios that have a best lot."""
    if solved == 1 and not renting:
        return f"Renting does not pay {of_those_with_a_lot(words, 1, 1)}."
    share = (
        f" ({percent(renting / solved)})"
        if 0 < renting < solved and words.study.design.points == 1
        else ""
    )
    return f"Renting pays {of_those_with_a_lot(words, renting, solved)}{share}."


def _is_counted(study: Study) -> bool:
    """Say whether to count. A Monte Carlo sample has chances, and a lone baseline has advice."""
    design = study.scenarios
    return bool(design.file or (design.size > 1 and not design.sample)) and may_rent(study.distinct)


def _map(_: View) -> Iterator[str]:
    yield "regions"


ANALYSIS = Analysis(
    "renting", _is_counted, answer, {"renting": Sentence(say_renting, rank=1)}, needs=("shares",)
)
REGIONS = Analysis("regions", lambda study: plain_axes(study) > 1, plots=_map)


RENTING_MAP = Drawing(
    "regions",
    NEEDS_TWO_AXES,
    lambda study: plain_axes(study) > 1,
    roles=MAP_ROLES,
    prepare=prepare_regions,
    title="Where renting pays",
    caption="Each cell is one pair of values, over all values of any other axes.",
)
