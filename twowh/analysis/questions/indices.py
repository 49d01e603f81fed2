"""Which inputs matter most? Sobol indices with intervals, from Saltelli's design."""

from itertools import pairwise

import numpy as np
import pandas as pd

from twowh.analysis.changes import NOISE
from twowh.analysis.evidence import Analysis, Evidence, read_frame
from twowh.model.parameters import PARAMETERS, Array, Index
from twowh.reading.columns import COMPUTED
from twowh.study.design import SobolSample

ORDERS = ("first_order", "total_order")
COLUMNS = (
    "output",
    "parameter",
    *(order + end for order in ORDERS for end in ("", "_low", "_high")),
)
RESAMPLES = 400
WORTH_RANKING = 0.01
FEWEST_SAMPLES = 256
"""Below this, the intervals are themselves too uncertain to rank by."""


def answer(evidence: Evidence, analysis: Analysis) -> None:
    sample = evidence.study.sobol
    assert sample is not None
    drawn = read_frame(evidence.results, [*sample.ranges, "status", "order_quantity"])
    outputs = {}
    if drawn["order_quantity"].isna().any():
        analysis.tables["infeasible_ranges"], note = infeasible_ranges(sample, drawn)
        analysis.notes.append(note)
    else:
        for name in evidence.study.subjects:
            outputs[name] = evidence.numbers(name)
            if np.isnan(outputs[name]).any():
                del outputs[name]
                analysis.notes.append(
                    f"{name} has no indices, as some samples have no value of it."
                )
    table = analysis.tables["sobol"] = indices(sample, outputs)
    analysis.notes += ranking_notes(sample, table, list(outputs)) if outputs else []
    for output, rows in table.groupby("output", sort=False):
        ranked = rows.nlargest(3, "total_order").query(f"total_order >= {WORTH_RANKING}")
        if len(ranked) and len(sample.ranges) > 1:
            shares = ranked[["parameter", "total_order"]].to_numpy(object)
            analysis.find("largest_shares", output=output, shares=shares)


def indices(sample: SobolSample, outputs: dict[str, Array]) -> pd.DataFrame:
    """Estimates with 95% bootstrap intervals. An output that does not vary has no rows."""
    rows = []
    for output, values in outputs.items():
        if np.ptp(values) > NOISE * np.abs(values).max():
            estimates = _estimates(sample, values.reshape(-1, sample.samples))
            rows += [(output, *row) for row in zip(sample.ranges, *estimates, strict=True)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _estimates(sample: SobolSample, runs: Array) -> list[Array]:
    from scipy import stats

    def both_orders(drawn: Index) -> Array:
        # As two equal outputs, because SciPy fails on one output with one parameter.
        drawn_runs = runs[:, None, drawn].repeat(2, axis=1)
        evaluated = {"f_A": drawn_runs[0], "f_B": drawn_runs[1], "f_AB": drawn_runs[2:]}
        found = stats.sobol_indices(func=evaluated, n=sample.samples)
        return np.append(found.first_order[0], found.total_order[0])

    # SobolResult.bootstrap takes no seed.
    every = np.arange(sample.samples)
    random = np.random.default_rng(sample.seed)
    resampled = [both_orders(random.choice(every, len(every))) for _ in range(RESAMPLES)]
    table = np.vstack([both_orders(every), np.quantile(resampled, [0.025, 0.975], axis=0)])
    return [row for order in np.hsplit(table, 2) for row in order]


def ranking_notes(sample: SobolSample, table: pd.DataFrame, outputs: list[str]) -> list[str]:
    notes = []
    for output in outputs:
        word = COMPUTED[output].label.lower()
        ranked = table[table["output"] == output].sort_values("total_order", ascending=False)
        if ranked.empty:
            notes.append(f"The {word} is the same in every sample, so it has no Sobol indices.")
        ties = [
            f"{_short(upper.parameter)} against {_short(lower.parameter)}"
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


def _short(name: str) -> str:
    return PARAMETERS[name].symbol if name in PARAMETERS else name


def infeasible_ranges(sample: SobolSample, results: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """A parameter is a cause if redrawing it alone decides whether a sample has a best lot."""
    failed = results["order_quantity"].isna().to_numpy()
    runs = failed.reshape(-1, sample.samples)
    rows = [
        (
            name,
            *ends,
            results[name][failed].min(),
            results[name][failed].max(),
            (runs[0] != run).sum(),
        )
        for (name, ends), run in zip(sample.ranges.items(), runs[2:], strict=True)
    ]
    columns = ["parameter", "range_from", "range_to", "fails_from", "fails_to", "samples_decided"]
    causes = pd.DataFrame(rows, columns=columns).query("samples_decided > 0")
    causes = causes.sort_values("samples_decided", ascending=False)
    ranges = "; ".join(
        f"{row.parameter} from {row.fails_from:.5g} to {row.fails_to:.5g}"
        for row in causes.itertuples()
    )
    statuses = " or ".join(sorted(set(results["status"][failed])))
    cause = f"They occur at {ranges}. Narrow these ranges." if ranges else "No one range causes it."
    return causes, (
        f"There are no Sobol indices, because {failed.sum():,} of {len(failed):,} samples are "
        f"{statuses}. {cause} "
        "A feasible lot needs screening_rate × (1 − defect_fraction) ≥ demand_rate."
    )
