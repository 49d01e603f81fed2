"""Which inputs matter most? Sobol indices with intervals, from Saltelli's design."""

from collections.abc import Callable, Iterator
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from twowh.analysis.changes import varies
from twowh.analysis.evidence import Analysis, Evidence, read_frame
from twowh.models.columns import Array
from twowh.models.protocol import STATUS, Model
from twowh.models.ranking import NOISE
from twowh.study.saltelli import SobolSample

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


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the tables of indices. If some samples have no optimum, say where they lie instead."""
    model, sample = evidence.study.model, evidence.study.design.sample
    assert sample is not None
    drawn = read_frame(evidence.results, [STATUS, model.objective])
    outputs = {}
    if drawn[model.objective].isna().any():
        analysis.tables["infeasible_ranges"], note = infeasible_ranges(model, sample, drawn)
        analysis.notes.append(note)
    else:
        for name in evidence.study.presentation.subjects:
            outputs[name] = evidence.numbers(name)
            if np.isnan(outputs[name]).any():
                del outputs[name]
                analysis.notes.append(
                    f"{name} has no indices, as some samples have no value of it."
                )
            elif not varies(outputs[name], model.outputs[name].noise):
                outputs[name] = np.zeros(len(drawn))  # or its noise would get indices
    table = analysis.tables["sobol"] = indices(sample, outputs)
    analysis.notes += ranking_notes(model, sample, table, list(outputs)) if outputs else []
    for output, rows in table.groupby("output", sort=False):
        ranked = rows.nlargest(3, "total_order").query(f"total_order >= {WORTH_RANKING}")
        if len(ranked) and len(sample.ranges) > 1:
            shares = ranked[["parameter", "total_order"]].to_numpy(object)
            analysis.find("largest_shares", output=output, shares=shares)
    if sample.second_order:
        pairs = analysis.tables["second_order"] = pair_indices(sample, outputs)
        for output, rows in pairs.groupby("output", sort=False):
            clear = rows.query(f"second_order >= {WORTH_RANKING} and second_order_low > 0")
            top = clear.nlargest(3, "second_order")[["parameter", "other", "second_order"]]
            analysis.find("largest_pairs", output=output, pairs=top.to_numpy(object))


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
