"""Plots of one scenario: its stock over a cycle, its profit curve and its profit's terms."""

import re

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from twowh.analysis.scenario import Answer
from twowh.inventory.advice.curves import profit_curve, stock_over_cycle
from twowh.inventory.maths.codes import PROFIT_PARTS
from twowh.inventory.safety.solving import SAFETY_COST
from twowh.inventory.sentences.phrases import shows_costs, uses_symbols
from twowh.report.labels import named, quantity, sign, symbol, with_unit, wording
from twowh.report.number_text import money, rounded
from twowh.report.plots.bars import bar_rows
from twowh.report.plots.frame import Frame
from twowh.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    plain_axis,
    result_axis,
)

_IN_WORDS = {
    "ts": "rented screened",
    "tw": "owned screened",
    "tr": "rented empty",
    "t1": "owned empty",
    "T": "next delivery",
    "M": "payment",
    "w": "renting starts",
    **dict.fromkeys(("xM", "w + xM"), "screened by payment"),
}


def _mark(ax: Axes, events: dict[str, float], frame: Frame) -> None:
    """Dotted lines, named above the plot. Names that would collide share one label."""
    low, high = ax.get_xlim()
    labels: list[tuple[float, str]] = []
    for name, at in sorted(events.items(), key=lambda event: event[1]):
        name = name if uses_symbols() else _IN_WORDS[name]
        ax.axvline(at, color=GREY, ls=":", lw=1, zorder=1)
        if labels and at - labels[-1][0] < (high - low) * 0.008 / frame.room * (
            len(labels[-1][1]) + len(name) + 2
        ):
            before, names = labels.pop()
            at, name = (before + at) / 2, f"{names}, {name}"
        labels.append((at, name))
    for at, name in labels:
        if uses_symbols():
            name = re.sub(r"t[rsw1]|[MTwx]", lambda letters: symbol(letters[0]), name)
        ax.text(at, 1.01, name, transform=ax.get_xaxis_transform(), ha="center", va="bottom")


def stock(best: Answer, frame: Frame) -> Figure:
    """The stock in each warehouse over a cycle: the paper's Figures 1 to 3, to scale."""
    levels = stock_over_cycle(wording().model, best)
    events = {name: days for name, days in levels.events.items() if days}
    title = "Stock over one cycle" + (f", case {best['case']}" if uses_symbols() else "")
    if events.get("M", 0) > 2 * events["T"]:
        title += f" (payment is due later, after {rounded(events.pop('M'), 3)} days)"
    figure = frame.figure(3.4, title)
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
    plain_axis(ax.xaxis, frame.characters(8))
    result_axis(ax, "Stock (units)")
    _mark(ax, events, frame)
    frame.legend(figure)
    return figure


def profit_against_lot(best: Answer, frame: Frame) -> Figure:
    """The profit of the lots around the best, with its kinks marked."""
    lots, profits, kinks = profit_curve(wording().model, best)
    profits, at_best = (
        profits * sign("annual_profit"),
        best["annual_profit"] * sign("annual_profit"),
    )
    title = f"{quantity('annual_profit').label} against lot size"
    figure = frame.figure(3.4, title, more_if_narrow=0.5)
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
            label="not allowed" if "binding_rule" in best else "runs short",
        )
    optimum = f"best: {rounded(best['order_quantity'])} units, {money(at_best)} a year"
    if step := best.get("order_multiple"):
        multiples = (
            step * np.arange(np.ceil(lots[0] / step), lots[-1] / step)
            if lots[-1] < 60 * step
            else []
        )
        if len(multiples):
            ax.plot(
                multiples,
                np.interp(multiples, lots, profits),
                "|",
                color=INK,
                mew=1,
                ms=8,
                label="multiples",
            )
    ax.plot(best["order_quantity"], at_best, "o", color=RED, ms=7, label=optimum)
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
    plain_axis(ax.xaxis, frame.characters(7))
    result_axis(ax, with_unit("annual_profit"))
    _mark(ax, kinks, frame)
    frame.legend(figure)
    return figure


def profit_terms(best: Answer, frame: Frame) -> Figure:
    """A bar for each part of the profit that is not zero."""
    names = [name for name in (*PROFIT_PARTS, SAFETY_COST) if best.get(name)] + ["annual_profit"]
    amounts = [best[name] * sign(name) + 0.0 for name in names]
    title = "The parts of the cost" if shows_costs() else "The terms of the profit"
    figure = frame.figure(1.3 + 0.26 * len(names), title)
    ax = figure.subplots()
    colours = [ORANGE if sign(name) < 0 else BLUE for name in names[:-1]]
    bars = ax.barh(range(len(names)), amounts, 0.7, color=[*colours, GREEN], lw=0)
    texts = list(map(money, amounts))
    for bar, text in zip(bars, texts, strict=True):
        ax.annotate(
            text,
            (max(bar.get_width(), 0), bar.get_center()[1]),
            (4, 0),
            textcoords="offset points",
            va="center",
            size=mpl.rcParams["xtick.labelsize"],
        )
    low, high = min(0, *amounts), max(0, *amounts)
    left_for_text = min(0.6, (max(map(len, texts)) + 2) / (frame.characters(100) - 26))
    ax.set_xlim(low, low + (high - low) / (1 - left_for_text))
    bar_rows(ax, list(map(named, names)), f"Amount ({quantity('annual_profit').unit})")
    key = [
        Patch(color=c, label=text)
        for c, text in ((BLUE, "income"), (ORANGE, "cost"))
        if c in colours
    ]
    frame.legend(figure, key if len(key) > 1 else ())
    return figure
