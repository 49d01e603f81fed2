"""Plots of one scenario: its stock over a cycle, its profit curve and its profit's terms."""

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twowh.analysis.baseline import Answer, profit_curve, stock_over_cycle
from twowh.model.outputs import TERMS
from twowh.report.labels import money, rounded, with_unit
from twowh.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    new_figure,
    plain_axis,
    result_axis,
)


def _mark(ax: Axes, events: dict[str, float]) -> None:
    """Dotted lines, named above the plot. Names that would collide share one label."""
    low, high = ax.get_xlim()
    labels: list[tuple[float, str]] = []
    for name, at in sorted(events.items(), key=lambda event: event[1]):
        ax.axvline(at, color=GREY, ls=":", lw=1, zorder=1)
        if labels and at - labels[-1][0] < (high - low) * 0.006 * (
            len(labels[-1][1]) + len(name) + 2
        ):
            before, names = labels.pop()
            at, name = (before + at) / 2, f"{names}, {name}"
        labels.append((at, name))
    for at, name in labels:
        ax.text(at, 1.01, name, transform=ax.get_xaxis_transform(), ha="center", va="bottom")


def stock(best: Answer) -> Figure:
    """The paper's Figures 1 to 3, to scale."""
    levels = stock_over_cycle(best)
    events = dict(levels.events)
    title = f"Stock over one cycle, case {best['case']}"
    if events["M"] > 2 * events["T"]:
        title += f" (payment is due later, at M = {rounded(events.pop('M'), 3)} days)"
    figure = new_figure(title, 3.4)
    ax = figure.subplots()
    for units, colour, dashes, name in (
        (levels.owned, BLUE, "-", "owned"),
        (levels.rented, ORANGE, "--", "rented"),
    ):
        if units.any():
            look = {"color": colour, "ls": dashes, "lw": 1.8, "label": f"{name} warehouse"}
            sns.lineplot(x=levels.days, y=units, estimator=None, legend=False, ax=ax, **look)
            ax.fill_between(levels.days, units, color=colour, alpha=0.12, lw=0)
    ax.set(xlabel="Time since delivery (days)", ylim=(0, None))
    ax.set_xlim(-0.01 * events["T"], 1.03 * max(events.values()))
    plain_axis(ax.xaxis, 8)
    result_axis(ax, "Stock (units)")
    _mark(ax, events)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def profit_against_lot(best: Answer) -> Figure:
    lots, profits, kinks = profit_curve(best)
    figure = new_figure("Profit against lot size", 3.4)
    ax = figure.subplots()
    ax.plot(lots, profits, color=BLUE, lw=1.8)
    ax.set_xlim(lots[0], lots[-1])
    near = best["near_best_low"], min(best["near_best_high"], lots[-1])
    ax.axvspan(*near, color=GREEN, alpha=0.12, lw=0, label="near-best lots")
    if (short := np.isnan(profits)).any():
        ax.fill_between(
            lots,
            0,
            1,
            where=short.tolist(),
            transform=ax.get_xaxis_transform(),
            color=GREY,
            alpha=0.2,
            lw=0,
            label="runs short",
        )
    optimum = (
        f"best: {rounded(best['order_quantity'])} units, {money(best['annual_profit'])} a year"
    )
    ax.plot(best["order_quantity"], best["annual_profit"], "o", color=RED, ms=7, label=optimum)
    if kinks:
        ax.plot(
            list(kinks.values()),
            np.interp(list(kinks.values()), lots, profits),
            "s",
            color=INK,
            ms=4,
            label="kink",
        )
    ax.set_xlabel(with_unit("order_quantity"))
    plain_axis(ax.xaxis, 7)
    result_axis(ax, with_unit("annual_profit"))
    _mark(ax, kinks)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def profit_terms(best: Answer) -> Figure:
    amounts = {term.label: best[term.name] for term in TERMS} | {
        "Profit TPU": best["annual_profit"]
    }
    figure = new_figure("The terms of the profit", 3.2)
    ax = figure.subplots()
    colours = [BLUE if amount >= 0 else ORANGE for amount in amounts.values()]
    bars = ax.barh(list(amounts), list(amounts.values()), 0.7, color=[*colours[:-1], GREEN], lw=0)
    ax.bar_label(bars, [money(amount) for amount in amounts.values()], padding=4)
    ax.use_sticky_edges = False
    ax.margins(x=0.2)
    ax.invert_yaxis()
    ax.axvline(0, color=INK, lw=0.8)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.set_xlabel("Income and costs ($/year)")
    plain_axis(ax.xaxis, 6)
    return figure
