"""Sobol indices: the share of a result's variance that is due to each input.

For an output Y of independent inputs X₁ … Xₖ, with V = Var Y:

    first order   Sᵢ = Var E[Y | Xᵢ] / V
    total order   Tᵢ = E[Var(Y | all inputs but Xᵢ)] / V
    second order  Sᵢⱼ = Var E[Y | Xᵢ, Xⱼ] / V − Sᵢ − Sⱼ

They are estimated from the design of Saltelli et al. (2010), which `twowh.study.sobol` draws. It
consists of runs of N rows each: the independent samples A and B; then for each input ABᵢ, which is
A with column i from B; and, only for second order, BAᵢ, which is B with column i from A.

Start at `answer`. `indices` and `pair_indices` make the estimates, with bootstrap intervals. They
need an optimum in every row, and otherwise `infeasible_ranges` says which inputs are to blame.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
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
    varies,
)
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
"""The number of bootstrap resamples behind each interval."""
WORTH_RANKING = 0.01
"""An index below this is not named in a finding, nor warned of for being too close to the next."""
FEWEST_SAMPLES = 256
"""With a smaller N, the intervals are themselves too uncertain to rank by."""


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the table `sobol`, and `second_order` if asked for, and find the largest indices.

    If any row has no optimum, those tables are empty, and the table `infeasible_ranges` and a note
    say where such rows lie. An output that is missing in some rows gets a note and no indices.
    """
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
    """Estimate first-order and total Sobol indices, with 95% bootstrap intervals.

    `outputs` has each output's value in every row of the sample, with none missing. The table has
    the columns COLUMNS, and a row for each output that varies and each input. Indices are fractions
    of the variance, though an estimate may fall outside [0, 1].
    """
    rows = []
    for output, runs in _varying(sample, outputs):
        table = _with_interval(sample, _both_orders, runs[: 2 + len(sample.ranges)])
        estimates = [row for order in np.hsplit(table, 2) for row in order]
        rows += [(output, *row) for row in zip(sample.ranges, *estimates, strict=True)]
    return pd.DataFrame(rows, columns=COLUMNS)


def pair_indices(sample: SobolSample, outputs: dict[str, Array]) -> pd.DataFrame:
    """Estimate second-order Sobol indices, with 95% bootstrap intervals.

    The sample must be of second order, and `outputs` has each output's value in every row of it.
    The table has the columns PAIR_COLUMNS, and a row for each output that varies and each pair of
    inputs.
    """
    rows = []
    for output, runs in _varying(sample, outputs):
        table = _with_interval(sample, _second_order, runs)
        pairs = zip(combinations(sample.ranges, 2), table.T, strict=True)
        rows += [(output, *pair, *figures) for pair, figures in pairs]
    return pd.DataFrame(rows, columns=PAIR_COLUMNS)


def _varying(sample: SobolSample, outputs: dict[str, Array]) -> Iterator[tuple[str, Array]]:
    """Yield each output that varies, in the shape (runs, N). The runs are A, B and the mixtures."""
    for output, values in outputs.items():
        if varies(values, NOISE):
            yield output, values.reshape(-1, sample.samples)


def _with_interval(sample: SobolSample, estimate: Callable[[Array], Array], runs: Array) -> Array:
    """Apply an estimator to `runs`, of shape (runs, N), and bootstrap its 95% interval.

    Each resample draws N columns with replacement, the same ones from every run. For m estimates
    the result has the shape (3, m): the estimates, and the 2.5th and 97.5th percentiles.
    """
    # SciPy's own SobolResult.bootstrap takes no seed, so it would not be reproducible.
    random, every = np.random.default_rng(sample.seed), np.arange(sample.samples)
    resampled = [estimate(runs[:, random.choice(every, len(every))]) for _ in range(RESAMPLES)]
    return np.vstack([estimate(runs), np.quantile(resampled, [0.025, 0.975], axis=0)])


def _both_orders(runs: Array) -> Array:
    """Estimate the k first-order indices and then the k total ones, as one array of length 2k.

    `runs` has the shape (k + 2, N), and holds f(A), f(B) and each f(ABᵢ). SciPy centres them, and
    applies Table 2 (b) and (f) of Saltelli et al. (2010), with V the variance over A and B:

        Sᵢ = mean[f(B) (f(ABᵢ) − f(A))] / V
        Tᵢ = mean[(f(A) − f(ABᵢ))²] / 2V
    """
    from scipy import stats

    # As two equal outputs, because SciPy fails on one output with one parameter.
    twice = runs[:, None].repeat(2, axis=1)
    evaluated = {"f_A": twice[0], "f_B": twice[1], "f_AB": twice[2:]}
    found = stats.sobol_indices(func=evaluated, n=runs.shape[1])
    return np.append(found.first_order[0], found.total_order[0])


def _second_order(runs: Array) -> Array:
    """Estimate second-order indices, which SciPy lacks, from the runs of Saltelli (2002).

    `runs` has the shape (2k + 2, N), and holds f(A), f(B), each f(ABᵢ) and each f(BAᵢ). The
    variance that a pair adds to its inputs' own is

        Vᵢⱼ = mean[(f(BAᵢ) − f(B)) (f(ABⱼ) − f(A))]

    The result is (Vᵢⱼ + Vⱼᵢ) / 2V for the k (k − 1) / 2 pairs with i < j, where V is the variance
    over A and B. It is 0 if V is.
    """
    from_a, from_b = np.split(runs[2:], 2)
    joint = (from_b - runs[1]) @ (from_a - runs[0]).T / runs.shape[1]
    both_ways = (joint + joint.T)[np.triu_indices(len(joint), 1)] / 2
    return np.asarray(both_ways / (runs[:2].var() or np.inf))


def ranking_notes(
    model: Model, sample: SobolSample, table: pd.DataFrame, outputs: list[str]
) -> list[str]:
    """Write notes on outputs that do not vary, and on a sample too small to rank the inputs.

    `table` comes from `indices`, and `outputs` names all that were passed to it. Two inputs that
    are neighbours by total index cannot be ranked if their intervals overlap.
    """
    notes = []
    for output in outputs:
        word = model.outputs[output].label.lower() or output
        ranked = _ranked(table, output)
        if ranked.empty:
            notes.append(f"The {word} is the same in every sample, so it has no Sobol indices.")
        ties = [
            f"{_symbol(model, upper.parameter)} against {_symbol(model, lower.parameter)}"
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


def _ranked(table: pd.DataFrame, output: str) -> pd.DataFrame:
    """Return one output's rows of the table of `indices`, with the largest total index first."""
    return table[table["output"] == output].sort_values("total_order", ascending=False)


def _symbol(model: Model, name: str) -> str:
    """Return a parameter's symbol, or its name if it has none."""
    return (model.parameters[name].symbol if name in model.parameters else "") or name


def _shown(model: Model, name: str, value: float) -> str:
    """Write an input's value to five significant digits."""
    return model.as_written(name, float(f"{value:.5g}"))


def infeasible_ranges(
    model: Model, sample: SobolSample, results: pd.DataFrame
) -> tuple[pd.DataFrame, str]:
    """Find the inputs that cause rows of the sample to lack an optimum.

    Input i is a cause if a row of A has an optimum and the same row of ABᵢ has none, or the
    reverse. `results` has the status and the objective of every row of the sample.

    Returns:
        A table with a row for each cause, the strongest first, and a note that says the same. The
        table has the range that was sampled (`range_from`, `range_to`), the input's range over all
        rows without an optimum (`fails_from`, `fails_to`), and the number of rows in which it alone
        decides (`samples_decided`).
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
    """Draw the table of `indices`: a panel for each output, with two bars for each input."""
    words = frame.words
    outputs = list(table["output"].unique())
    figure, axes, _ = frame.panels(len(outputs), 1 + 0.36 * table["parameter"].nunique())
    for ax, output in zip(axes, outputs, strict=True):
        ranked = _ranked(table, output)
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
    """Draw the table of `pair_indices`: a panel for each output, with bars for the top pairs."""
    words = frame.words
    by_output = table.groupby("output", sort=False)
    count = min(by_output.size().max(), MOST_PAIRS)
    figure, axes, _ = frame.panels(len(by_output), 1 + 0.26 * count)
    for ax, (output, pairs) in zip(axes, by_output, strict=True):
        top = pairs.nlargest(count, "second_order")
        ax.barh(range(count), top["second_order"], 0.7, color=BLUE, lw=0)
        ends = top["second_order_low"], top["second_order_high"]
        ax.hlines(range(count), *ends, color=INK, lw=1.2)
        # The scale reaches at least 1%, so that a negligible share does not look large.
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
    """Make the `prepare` function of a plot that calls `draw` on the answers' table `name`."""

    def prepare(view: View, layout: PlotLayout) -> Draw | None:
        table, outputs = view.tables[name], values_of(view, layout, view.study.presentation.outputs)
        table = table[table["output"].isin(outputs)]
        return partial(draw, table) if len(table) else None

    return prepare


def say_largest_shares(words: Wording, output: str, shares: list[tuple[str, float]]) -> str:
    """Name the inputs with the largest total indices. `shares` holds (input, index) pairs."""
    told = "; ".join(
        f"{words.within_sentence(name)} {percent(min(share, 1))}" for name, share in shares
    )
    return (
        f"The largest shares of the variance of {words.subject(output)}, with interactions "
        f"included (total-order Sobol indices): {told}."
    )


def say_largest_pairs(words: Wording, output: str, pairs: list[tuple[str, str, float]]) -> str:
    """Name the pairs of inputs with the largest second-order indices.

    Each entry of `pairs` is (input, other input, index). It is empty if no pair has an index of at
    least 1% with an interval above 0.
    """
    start = f"Beyond what each does alone, {{}} of the variance of {words.subject(output)}"
    if not pairs:
        return start.format("no pair of inputs clearly adds 1%") + "."
    told = "; ".join(
        f"{words.within_sentence(one)} with {words.within_sentence(other)} {percent(min(share, 1))}"
        for one, other, share in pairs
    )
    return f"{start.format('pairs add these shares')}: {told}."


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the indices as `main`, then `second_order` and `infeasible_ranges` if there are any."""
    words = view.words
    note = (
        "A first-order index is the share of the variance that an input explains alone. A "
        "total-order index adds its interactions with the other inputs."
    )
    title = "Sobol indices, with 95% confidence intervals"
    yield replace(plain_table(words, "main", title, view.tables["sobol"]), footnotes=[note])
    if (pairs := view.tables.get("second_order")) is not None:
        title = "Second-order Sobol indices, with 95% confidence intervals"
        yield plain_table(words, "second_order", title, pairs, "folded")
    if len(ranges := view.tables.get("infeasible_ranges", ())):
        title = f"Ranges in which samples have no best {view.study.model.noun}"
        yield plain_table(words, "infeasible_ranges", title, ranges)


def plots(view: View) -> Iterator[str]:
    """Name the default plots: `sobol`, and `second_order` if those indices were asked for."""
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
    title="Sobol indices",
    caption="Sobol indices: the share of each result's variance that is due to each input.",
)


PAIR_BARS = Drawing(
    "second_order",
    "'second_order: true' in sobol",
    lambda study: study.design.sample and study.design.sample.second_order,
    suits_totals=True,
    prepare=prepare_indices("second_order", pair_bars),
    title="Second-order Sobol indices",
    caption="Interactions: the share of the variance that a pair of inputs explains only together.",
)
