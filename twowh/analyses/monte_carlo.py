"""Monte Carlo analysis: how far results spread over a sample, and the chance of each outcome.

It uses the first 2N rows of a Sobol study's sample, which are called the draws. The later rows only
mix their columns, and serve the Sobol indices alone. The decisions are optimised for each draw, as
if its inputs were known beforehand. Start at `answer`; the rest presents its tables.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from twowh.analyses.analysis import (
    Analysis,
    Answers,
    Drawing,
    Evidence,
    Sentence,
    View,
    values_of,
    varies,
)
from twowh.analyses.outcomes import Outcome, outcomes, stored_winners
from twowh.libraries import mpl, pd
from twowh.report.plots import BLUE, INK, ORANGE, Draw, Frame, drawn, folded, plain_axis
from twowh.report.tables import ReportTable, columns_of
from twowh.report.wording import Wording, listed, no_optimum, percent, quoted
from twowh.study.options import OPTION
from twowh.study.schema import PlotLayout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PERCENTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the tables `draws`, `uncertainty` and `chances`, and the findings on them.

    `draws` has a row for each draw and a column for each output. `uncertainty` has each output's
    mean, sample standard deviation (divisor n − 1) and 5th, 50th and 95th percentiles, over the n
    draws that have a value of it. `chances` has the number of draws in which each outcome holds,
    and that number as a fraction of all draws, with or without an optimum.
    """
    study, model = evidence.study, evidence.study.model
    assert study.design.sample is not None
    count = study.design.sample.draws
    decisions = () if study.design.is_of_totals else model.decisions
    outputs = dict.fromkeys([model.objective, *decisions, *study.presentation.subjects])
    draws = pd.DataFrame({name: evidence.numbers(name)[:count] for name in outputs})
    answers.tables["draws"] = draws
    spread = answers.tables["uncertainty"] = pd.DataFrame(
        {
            "mean": draws.mean(),
            "sd": draws.std(),
            **{name: draws.quantile(share) for name, share in PERCENTILES.items()},
            "draws": draws.count(),
        }
    ).reset_index(names="output")

    best, option = stored_winners(evidence, np.arange(count))
    counts = {outcome: int(holds.sum()) for outcome, holds in outcomes(study, best, option).items()}
    answers.tables["chances"] = pd.DataFrame(
        [(*outcome, n, n / count) for outcome, n in counts.items()],
        columns=["decision", OPTION, "draws", "chance"],
    )
    without_optimum = counts[Outcome(no_optimum(model))]
    if without_optimum == count:
        return
    for row in spread.to_dict("records"):
        about = model.outputs[row["output"]]
        if varies(draws[about.name].to_numpy(), about.noise) and about.name not in model.coded:
            answers.find("spread", **row, is_of_all=row["draws"] == count)
    events = [(event.name, counts[Outcome(event.name)]) for event in study.open_events]
    if events or not study.design.is_of_totals:
        wins = [(name, n) for (decision, name), n in counts.items() if decision == OPTION]
        answers.find(
            "chances", draws=count, events=events, without_optimum=without_optimum, wins=wins
        )


BINS = 40
_SHADE = "#E8E8E8"


def histograms(draws: pd.DataFrame, marks: Mapping[str, tuple[float, str]], frame: Frame) -> Figure:
    """Draw a histogram of each column of `draws`, with its median and its central 90% marked.

    `marks` gives some outputs a further vertical line, as (position, label).
    """
    figure, axes, characters = frame.panels(len(draws.columns), 2.5)
    key = [
        mpl.patches.Patch(color=_SHADE, label="5% to 95%"),
        mpl.lines.Line2D([], [], color=INK, label="median"),
    ]
    for ax, output in zip(axes, draws, strict=True):
        values = drawn(frame.words, draws, output).dropna()
        least, low, median, high, most = values.quantile([0.002, 0.05, 0.5, 0.95, 0.998])
        # A long tail would leave all the rest in a bar or two.
        is_long = np.ptp(values) > 2 * (most - least) > 0
        shown = values[values.between(least, most)] if is_long else values
        ax.axvspan(low, high, color=_SHADE, lw=0)
        weights = np.full(len(shown), 100 / len(values))
        ax.hist(shown, BINS, weights=weights, color=BLUE, lw=0)
        ax.axvline(median, color=INK, lw=1.2)
        if output in marks:
            at, label = marks[output]
            key.append(ax.axvline(at, color=ORANGE, lw=1.8, ls="--", label=label))
        label = frame.words.with_unit(output) + (", without the outer 0.4%" if is_long else "")
        ax.set(xlabel=folded(label, characters), ylabel="Share of draws")
        plain_axis(ax.yaxis, 4, "%")
        plain_axis(ax.xaxis, 4 if np.ptp(shown) > 1e-2 and shown.abs().max() < 1e5 else 2)
    frame.legend(figure, key)
    return figure


def histograms_of(
    view: View, layout: PlotLayout, marks: Mapping[str, tuple[float, str]] | None = None
) -> Draw | None:
    """Prepare histograms of the layout's outputs that vary, or return None if none does.

    `marks` gives some outputs a further vertical line, as (position, label).
    """
    draws, outputs = view.tables["draws"], values_of(view, layout, view.study.presentation.outputs)
    about = view.study.model.outputs
    draws = draws[[name for name in outputs if varies(draws[name].to_numpy(), about[name].noise)]]
    return partial(histograms, draws, marks or {}) if len(draws.columns) else None


MOST_NAMED = 6
_STATISTICS = ["mean", "sd", "p05", "p50", "p95"]


def say_chances(
    words: Wording,
    draws: int,
    events: list[tuple[str, int]],
    without_optimum: int,
    wins: list[tuple[str, int]],
) -> str:
    """Say in what share of the draws each event happens, and each option wins.

    Args:
        words: The study's wording.
        draws: The number of all draws.
        events: Each event's name, with the number of draws in which it happens.
        without_optimum: The number of draws that have no optimum.
        wins: Each option's name, with the number of draws that it wins.
    """

    def share(count: int) -> str:
        return {0: "none", draws: "all"}.get(count) or percent(count / draws)

    parts, best = [], f"best {words.model.noun}"
    for name, count in events:
        event = words.event_named(name)
        if words.study.design.is_of_totals:
            parts.append(f"{words.outcome_clause(name, None)} in {share(count)}")
        elif not (count and event.has_own_finding):
            parts.append(f"{event.clause or words.outcome_clause(name, None)} in {share(count)}")
    if without_optimum:
        parts.append(f"there is no {best} in {share(without_optimum)}")
    ranked = sorted(wins, key=lambda win: -win[1])
    parts += [f"{quoted(option)} wins in {share(count)}" for option, count in ranked[:MOST_NAMED]]
    if others := sum(count for _, count in ranked[MOST_NAMED:]):
        parts.append(f"other options in {share(others)}")
    return f"Of the {draws:,} draws, {listed(parts or [f'all have a {best}'])}."


def say_spread(words: Wording, output: str, draws: int, is_of_all: bool, **figures: float) -> str:
    """State an output's mean, its standard deviation, and the range of its central 90%.

    `draws` counts the draws that have this output, and `is_of_all` says whether all do. `figures`
    has `mean`, `sd`, `p05`, `p50` and `p95`, with the sign in which the output is stored.
    """
    mean, sd, low, _median, high = _as_shown(words, output, figures)
    over = "" if is_of_all else f" That is over the {draws:,} draws that have this result."
    return (
        f"With the {words.model.noun} chosen for each draw, {words.subject(output)} averages "
        f"{words.amount(output, mean)} (standard deviation {words.amount(output, sd)}), and 90% of "
        f"the draws lie from {words.amount(output, low)} to {words.amount(output, high)}.{over}"
    )


def _as_shown(words: Wording, output: str, figures: dict[str, float]) -> list[float]:
    """Return mean, sd and percentiles as shown. A change of sign swaps the 5th and the 95th."""
    mean, sd, *percentiles = (figures[name] for name in _STATISTICS)
    return [
        words.sign(output) * mean,
        sd,
        *sorted(words.sign(output) * each for each in percentiles),
    ]


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the tables `uncertainty`, of each output's spread, and `chances`, of each outcome."""
    words = view.words
    table = view.tables["uncertainty"]
    shown = pd.DataFrame(
        [_as_shown(words, row["output"], row) for row in table.to_dict("records")],
        columns=_STATISTICS,
    ).assign(result=table["output"].map(words.with_unit), draws=table["draws"])
    title = f"Monte Carlo results, with the {view.study.model.noun} optimised for each draw"
    yield ReportTable(
        "uncertainty", title, table, columns_of(words, shown, ["result", *_STATISTICS, "draws"])
    )

    table = view.tables["chances"]
    shown = table.assign(
        outcome=list(map(words.outcome_sentence, table["decision"], table["option"]))
    )
    columns = columns_of(words, shown, ["outcome", "draws", "chance"])
    yield ReportTable("chances", "Probability of each outcome", table, columns)


def plots(_: View) -> Iterator[str]:
    """Name the default plot, `uncertainty`, which has the histograms of the draws."""
    yield "uncertainty"


ANALYSIS = Analysis(
    "uncertainty",
    lambda study: study.design.sample,
    answer,
    {"chances": Sentence(say_chances), "spread": Sentence(say_spread)},
    report_tables,
    plots,
)


HISTOGRAMS = Drawing(
    "uncertainty",
    "a Sobol study",
    lambda study: study.design.sample,
    suits_totals=True,
    prepare=histograms_of,
    title="Monte Carlo distribution of the results",
    caption="Histograms over the random draws, with the {noun} optimised for each draw.",
)
