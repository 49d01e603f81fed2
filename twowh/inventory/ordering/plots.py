"""The plot of stock over a replay."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from twowh.report.number_text import shortened
from twowh.report.plots.drawings import Draw, Drawing
from twowh.report.plots.frame import Frame
from twowh.report.plots.style import BLUE, INK, ORANGE, RED, plain_axis, result_axis
from twowh.report.view import View
from twowh.study.schema import PlotLayout


def stock_over_replay(table: pd.DataFrame, frame: Frame) -> Figure:
    """A panel for each product, with its stock, its reorder point and its shortages."""
    panels = table.groupby("panel")
    figure, axes, characters = frame.panels(len(panels), 2.1)
    for ax, (_, its) in zip(axes, panels, strict=True):
        ax.plot(its["day"], its["stock"], color=BLUE, lw=1)
        ax.fill_between(its["day"], its["stock"].clip(upper=0), color=RED, lw=0.8, zorder=3)
        ax.axhline(its["reorder_point"].iloc[0], color=ORANGE, ls="--", lw=1.2)
        ax.axhline(0, color=INK, lw=0.8, zorder=4)
        ax.set_title(shortened(its["name"].iloc[0], characters + 6))
        ax.set(xlabel="Day of the replay", xlim=(0, its["day"].max()))
        plain_axis(ax.xaxis)
        result_axis(ax, "Stock (units)")
    key = [
        Line2D([], [], color=BLUE, label="on hand"),
        Line2D([], [], color=ORANGE, ls="--", label="reorder point"),
        Patch(color=RED, label="customers waiting"),
    ]
    frame.legend(figure, key)
    return figure


def _prepare(view: View, _: PlotLayout) -> Draw | None:
    table = view.tables.get("replay_stock")
    return None if table is None else partial(stock_over_replay, table)


REPLAY = Drawing(
    _prepare,
    "Stock over the second half of the history",
    "The products that were served worst, and then the largest. What is on order counts towards "
    "the reorder point too, so the stock on hand may stay below it.",
)
