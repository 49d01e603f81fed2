"""Sobol indices: the share of a result's variance that is due to each input."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

import numpy as np

from twowh.analyses.analysis import (
    Analysis,
    Answers,
    Drawing,
    Evidence,
    Preparing,
    Sentence,
    View,
    read_frame,
    values_of,
)
from twowh.analyses.grid_scan import varies
from twowh.libraries import mpl, pd
from twowh.models.columns import NOISE, Array
from twowh.models.protocol import STATUS, Model
from twowh.report.plots import BLUE, INK, ORANGE, Draw, Frame, bar_rows
from twowh.report.tables import ReportTable, plain_table
from twowh.report.wording import Wording, percent
from twowh.study.schema import PlotLayout
from twowh.study.sobol import SobolSample

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ORDERS = ("first_order", "total_order")
ENDS = ("", "_low", "_high")
COLUMNS = (
    "output",
    "parameter",
    *(order + end for order in ORDERS for end in ENDS),
)
PAIR_COLUMNS = ("output", "parameter", "other", *(f"second_order{end}" for end in ENDS))
RESAMPLES = 400
WORTH_RANKING = 0.01
FEWEST_SAMPLES = 256
"""Below this, the intervals are themselves too uncertain to rank by."""


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the tables of indices. If some samples have no optimum, say where they lie instead."""
    model, sample = evidence.study.model, evidence.study.design.sample
    assert sample is not None
    drawn = read_frame(evidence.results, [STATUS, model.objective])
    outputs = {}
    if drawn[model.objective].isna().any():
        answers.tables["infeasible_ranges"], note = infeasible_ranges(model, sample, drawn)
        answers.notes.append(note)
    else:
        for name in evidence.study.presentation.subjects:
            outputs[name] = evidence.numbers(name)
            if np.isnan(outputs[name]).any():
                del outputs[name]
                answers.notes.append(f"{name} has no indices, as some samples have no value of it.")
            elif not varies(outputs[name], model.outputs[name].noise):
                outputs[name] = np.zeros(len(drawn))  # or its noise would get indices
    table = answers.tables["sobol"] = indices(sample, outputs)
    answers.notes += ranking_notes(model, sample, table, list(outputs)) if outputs else []
    for output, rows in table.groupby("output", sort=False):
        ranked = rows.nlargest(3, "total_order").query(f"total_order >= {WORTH_RANKING}")
        if len(ranked) and len(sample.ranges) > 1:
            shares = ranked[["parameter", "total_order"]].to_numpy(object)
            answers.find("largest_shares", output=output, shares=shares)
    if sample.second_order:
        pairs = answers.tables["second_order"] = pair_indices(sample, outputs)
        for output, rows in pairs.groupby("output", sort=False):
            clear = rows.query(f"second_order >= {WORTH_RANKING} and second_order_low > 0")
            top = clear.nlargest(3, "second_order")[["parameter", "other", "second_order"]]
            answers.find("largest_pairs", output=output, pairs=top.to_numpy(object))


def indices(sample: SobolSample, outputs: dict[str, Array]) -> pd.DataFrame:
    """Estimates with 95% bootstrap intervals. An output that does not vary has no rows."""
    rows = []
    for output, runs in _varying(sample, outputs):
        table = _with_interval(sample, _both_orders, runs[: 2 + len(sample.ranges)])
        estimates = [row for order in np.hsplit(table, 2) for row in order]
        rows += [(output, *row) for row in zip(sample.ranges, *estimates, strict=True)]
    return pd.DataFrame(rows, columns=COLUMNS)


def pair_indices(sample: SobolSample, outputs: dict[str, Array]) -> pd.DataFrame:
    """Second-order estimates with their intervals, for each output and pair of inputs."""
    rows = []
    for output, runs in _varying(sample, outputs):
        table = _with_interval(sample, _second_order, runs)
        pairs = zip(combinations(sample.ranges, 2), table.T, strict=True)
        rows += [(output, *pair, *figures) for pair, figures in pairs]
    return pd.DataFrame(rows, columns=PAIR_COLUMNS)


def _varying(sample: SobolSample, outputs: dict[str, Array]) -> Iterator[tuple[str, Array]]:
    """The outputs that vary, each with a row for every run of the design: A, B and the mixtures."""
    for output, values in outputs.items():
        if varies(values, NOISE):
            yield output, values.reshape(-1, sample.samples)


def _with_interval(sample: SobolSample, estimate: Callable[[Array], Array], runs: Array) -> Array:
    """Rows of estimates, of their lower ends and of their upper ends."""
    # SobolResult.bootstrap takes no seed.
    random, every = np.random.default_rng(sample.seed), np.arange(sample.samples)
    resampled = [estimate(runs[:, random.choice(every, len(every))]) for _ in range(RESAMPLES)]
    return np.vstack([estimate(runs), np.quantile(resampled, [0.025, 0.975], axis=0)])


def _both_orders(runs: Array) -> Array:
    """First-order indices by Saltelli et al. (2010), Table 2 (b), and total ones by Table 2 (f)."""
    from scipy import stats

    # As two equal outputs, because SciPy fails on one output with one parameter.
    twice = runs[:, None].repeat(2, axis=1)
    evaluated = {"f_A": twice[0], "f_B": twice[1], "f_AB": twice[2:]}
    found = stats.sobol_indices(func=evaluated, n=runs.shape[1])
    return np.append(found.first_order[0], found.total_order[0])


def _second_order(runs: Array) -> Array:
    """Second-order indices, which SciPy lacks, from the runs of Saltelli (2002).

    The variance of a pair by itself is E[(f(BAᵢ) − f(B)) (f(ABⱼ) − f(A))].
    """
    from_a, from_b = np.split(runs[2:], 2)
    joint = (from_b - runs[1]) @ (from_a - runs[0]).T / runs.shape[1]
    both_ways = (joint + joint.T)[np.triu_indices(len(joint), 1)] / 2
    return np.asarray(both_ways / (runs[:2].var() or np.inf))


def ranking_notes(
    model: Model, sample: SobolSample, table: pd.DataFrame, outputs: list[str]
) -> list[str]:
    """The notes on outputs that do not vary, and on inputs whose intervals overlap."""
    notes = []
    for output in outputs:
        word = model.outputs[output].label.lower() or output
        ranked = table[table["output"] == output].sort_values("total_order", ascending=False)
        if ranked.empty:
            notes.append(f"The {word} is the same in every sample, so it has no Sobol indices.")
        ties = [
            f"{_short(model, upper.parameter)} against {_short(model, lower.parameter)}"
            for upper, lower in pairwise(ranked.itertuples())
            if upper.total_order >= WORTH_RANKING
            and upper.total_order_low <= lower.total_order_high
        ]
        if ties and sample.samples >= FEWEST_SAMPLES:
            notes.append(
                f"The sample of {sample.samples:,} is too small to rank {', '.join(ties)} "
                f"for {word}: their intervals overlap. Raise 'samples'; what is solved is reused."
            )
    if sample.samples < FEWEST_SAMPLES:
        notes.append(
            f"The sample of {sample.samples:,} is too small to rank the parameters or to trust the "
            f"intervals. Use {FEWEST_SAMPLES} or more."
        )
    return notes


def _short(model: Model, name: str) -> str:
    return (model.parameters[name].symbol if name in model.parameters else "") or name


def _shown(model: Model, name: str, value: float) -> str:
    return model.as_written(name, float(f"{value:.5g}"))


def infeasible_ranges(
    model: Model, sample: SobolSample, results: pd.DataFrame
) -> tuple[pd.DataFrame, str]:
    """The inputs that cause samples to lack an optimum, as a table and as a note.

    An input is a cause if drawing it alone again decides whether a sample has one.
    """
    drawn, failed = sample.axis, results[model.objective].isna().to_numpy()
    runs = failed.reshape(-1, sample.samples)
    rows = [
        (
            name,
            law.outline[0],
            law.outline[-1],
            drawn.column(name)[failed].min(),
            drawn.column(name)[failed].max(),
            (runs[0] != run).sum(),
        )
        for (name, law), run in zip(sample.ranges.items(), runs[2:], strict=False)
    ]
    columns = ["parameter", "range_from", "range_to", "fails_from", "fails_to", "samples_decided"]
    causes = pd.DataFrame(rows, columns=columns).query("samples_decided > 0")
    causes = causes.sort_values("samples_decided", ascending=False)
    ranges = "; ".join(
        f"{row.parameter} from {_shown(model, row.parameter, row.fails_from)} "
        f"to {_shown(model, row.parameter, row.fails_to)}"
        for row in causes.itertuples()
    )
    statuses = " or ".join(sorted(set(results[STATUS][failed])))
    cause = f"They occur at {ranges}. Narrow these ranges." if ranges else "No one range causes it."
    return causes, (
        f"There are no Sobol indices, because {failed.sum():,} of {len(failed):,} samples are "
        f"{statuses}. {cause} {model.feasibility}".strip()
    )


def sobol_bars(table: pd.DataFrame, frame: Frame) -> Figure:
    """A panel for each output, with each input's first-order and total index."""
    words = frame.words
    outputs = list(table["output"].unique())
    figure, axes, _ = frame.panels(len(outputs), 1 + 0.36 * table["parameter"].nunique())
    for ax, output in zip(axes, outputs, strict=True):
        ranked = table[table["output"] == output].sort_values("total_order", ascending=False)
        for order, colour, shift in zip(ORDERS, (BLUE, ORANGE), (-0.19, 0.19), strict=True):
            rows = np.arange(len(ranked)) + shift
            ax.barh(rows, ranked[order], 0.38, color=colour, lw=0)
            ax.hlines(rows, ranked[f"{order}_low"], ranked[f"{order}_high"], color=INK, lw=1.2)
        bar_rows(
            words,
            ax,
            [words.named(name) for name in ranked["parameter"]],
            "Share of variance",
            ticks=3,
        )
        ax.set_title(words.named(output))
    key = [
        mpl.patches.Patch(color=BLUE, label="alone (first order)"),
        mpl.patches.Patch(color=ORANGE, label="with interactions (total order)"),
    ]
    frame.legend(figure, key + ax.plot([], [], color=INK, label="95% interval"))
    return figure


MOST_PAIRS = 10


def pair_bars(table: pd.DataFrame, frame: Frame) -> Figure:
    """A panel for each output, with a bar for each of the pairs that add most."""
    words = frame.words
    by_output = table.groupby("output", sort=False)
    count = min(by_output.size().max(), MOST_PAIRS)
    figure, axes, _ = frame.panels(len(by_output), 1 + 0.26 * count)
    for ax, (output, pairs) in zip(axes, by_output, strict=True):
        top = pairs.nlargest(count, "second_order")
        ax.barh(range(count), top["second_order"], 0.7, color=BLUE, lw=0)
        ends = top["second_order_low"], top["second_order_high"]
        ax.hlines(range(count), *ends, color=INK, lw=1.2)
        # On one scale for a trace and for a share that matters, up to 1%.
        ax.set_xlim(right=max(ax.get_xlim()[1], 0.01))
        labels = [words.named(f"{row.parameter}, {row.other}") for row in top.itertuples()]
        bar_rows(words, ax, labels, "Share of variance", ticks=3)
        ax.set_title(words.named(output))
    title = f"The largest {count} of {len(pairs)} pairs" if len(pairs) > count else None
    key = [
        mpl.patches.Patch(color=BLUE, label="second order"),
        mpl.lines.Line2D([], [], color=INK, label="95% interval"),
    ]
    frame.legend(figure, key, title)
    return figure


def prepare_indices(name: str, draw: Callable[[pd.DataFrame, Frame], Figure]) -> Preparing:
    def prepare(view: View, layout: PlotLayout) -> Draw | None:
        table, outputs = view.tables[name], values_of(view, layout, view.study.presentation.outputs)
        table = table[table["output"].isin(outputs)]
        return partial(draw, table) if len(table) else None

    return prepare


def say_largest_shares(words: Wording, output: str, shares: list[tuple[str, float]]) -> str:
    """The inputs with the largest total indices."""
    told = "; ".join(
        f"{words.within_sentence(name)} {percent(min(share, 1))}" for name, share in shares
    )
    return (
        f"The largest shares of the variance of {words.subject(output)}, as estimated with "
        f"interactions included: {told}."
    )


def say_largest_pairs(words: Wording, output: str, pairs: list[tuple[str, str, float]]) -> str:
    """The pairs of inputs with the largest second-order indices."""
    start = f"Beyond what each does alone, {{}} of the variance of {words.subject(output)}"
    if not pairs:
        return start.format("no pair of inputs clearly adds 1%") + "."
    told = "; ".join(
        f"{words.within_sentence(one)} with {words.within_sentence(other)} {percent(min(share, 1))}"
        for one, other, share in pairs
    )
    return f"{start.format('pairs add these shares')}: {told}."


def report_tables(view: View) -> Iterator[ReportTable]:
    """The tables of indices, and of where samples have no optimum."""
    words = view.words
    yield plain_table(words, "main", "Sobol indices, with 95% intervals", view.tables["sobol"])
    if (pairs := view.tables.get("second_order")) is not None:
        title = "Second-order indices, with 95% intervals"
        yield plain_table(words, "second_order", title, pairs, "folded")
    if len(ranges := view.tables.get("infeasible_ranges", ())):
        title = f"Ranges in which samples have no best {view.study.model.noun}"
        yield plain_table(words, "infeasible_ranges", title, ranges)


def plots(view: View) -> Iterator[str]:
    """The plots of the indices."""
    yield "sobol"
    if "second_order" in view.tables:
        yield "second_order"


ANALYSIS = Analysis(
    "indices",
    lambda study: study.design.sample,
    answer,
    {"largest_shares": Sentence(say_largest_shares), "largest_pairs": Sentence(say_largest_pairs)},
    report_tables,
    plots,
)


INDEX_BARS = Drawing(
    "sobol",
    "a Sobol study",
    lambda study: study.design.sample,
    suits_totals=True,
    prepare=prepare_indices("sobol", sobol_bars),
    title="Which inputs drive the results",
    caption="How much of each result's variance is due to each input.",
)


PAIR_BARS = Drawing(
    "second_order",
    "'second_order: true' in sobol",
    lambda study: study.design.sample and study.design.sample.second_order,
    suits_totals=True,
    prepare=prepare_indices("second_order", pair_bars),
    title="Which inputs act together",
    caption="What each pair of inputs adds to their shares alone.",
)
