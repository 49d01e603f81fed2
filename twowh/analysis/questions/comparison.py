"""Do the results agree with the published figures? A verdict for each row."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.keys import key
from twowh.models.columns import Array, take
from twowh.models.protocol import STATUS, Model
from twowh.models.ranking import NOISE
from twowh.store.study_rows import result_files
from twowh.study.study import Published

LAST_DIGITS_ALLOWED = 1.5
"""Half a unit of the last printed digit for rounding, and one for the publisher's own solver."""

AGREES, DIFFERS, NOT_IN_STUDY = "agrees", "differs", "not in study"


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Make the table `published`, and count its verdicts."""
    study, published = evidence.study, evidence.study.presentation.published
    assert published is not None
    model = study.model
    wanted = [*published.keys, *published.figures, STATUS, model.objective, *study.sources]
    found = _matching(published, _frames(evidence.every_row.results, list(dict.fromkeys(wanted))))
    table = analysis.tables["published"] = compare(model, published, found)
    analysis.find("comparison", verdicts=table["verdict"].value_counts().to_dict())
    if published.figures.keys() >= {*model.decisions}:
        _check_decisions(model, published, found, analysis)


def _check_decisions(
    model: Model, published: Published, found: pd.DataFrame, analysis: Analysis
) -> None:
    """Work out the objective at the printed decisions, and by what share of the best it misses."""
    decisions = {name: published.figures[name] for name in model.decisions}
    is_printed = ~np.isnan(list(decisions.values())).any(axis=0)
    rows = np.flatnonzero(is_printed & found[STATUS].notna())
    scenarios = {
        name: np.array(
            [model.coded[name].index(c) if name in model.coded else c for c in cells], float
        )
        for name, cells in model.scenarios_in(dict(found.iloc[rows].items())).items()
    }
    objective, best = np.full(len(found), np.nan), found[model.objective].to_numpy(float)
    objective[rows] = model.evaluate(scenarios, take(decisions, rows))[model.objective]
    with np.errstate(all="ignore"):
        gap = model.merit(best - objective) / np.abs(best)
    gap = np.where((np.abs(gap) <= NOISE) | (best == objective), 0, gap)
    table = analysis.tables["published"]
    table["objective_at_published"], table["published_gap"] = objective, gap
    if len(rows):
        analysis.find(
            "published_points",
            checked=len(rows),
            barred=np.isnan(objective[rows]).sum(),
            worst=np.fmax.reduce(gap, initial=0),
            better=(gap < 0).sum() + (np.isnan(best) & ~np.isnan(objective)).sum(),
        )


def _frames(results: Path, columns: list[str]) -> Iterator[pd.DataFrame]:
    for path in result_files(results):
        with pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, columns, use_threads=False).to_pandas()


def label_differs(output: str) -> str:
    """The verdict on a row whose figures agree, and whose label in this output does not."""
    return f"{output} differs"


def _matching(published: Published, batches: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """The study's row for each published one. It is empty where the study has none."""
    table = pd.DataFrame(published.keys, index=range(len(published.notes)))
    wanted = row_keys(table)
    matches = [batch[row_keys(batch[list(table)]).isin(wanted)] for batch in batches]
    found = pd.concat(matches)
    found.index = row_keys(found[list(table)])
    return found[~found.index.duplicated()].reindex(wanted).reset_index(drop=True)


def compare(model: Model, published: Published, found: pd.DataFrame) -> pd.DataFrame:
    """Each published row beside the computed one, with a verdict."""
    table = pd.DataFrame(published.keys, index=found.index).rename(columns=key)
    verdicts = np.where(found[STATUS].isna(), NOT_IN_STUDY, AGREES).astype(object)
    differing: list[list[str]] = [[] for _ in published.notes]
    for name in sorted(published.figures, key=list(model.outputs).index):
        printed = published.figures[name]
        table[f"published_{name}"], table[f"computed_{name}"] = printed, found[name]
        if name in model.labelled:
            off = (printed != "") & (found[name] != printed)
        else:
            table[f"difference_{name}"] = difference = found[name] - printed
            off = ~np.isnan(printed) & ~(difference.abs() <= _tolerance(printed))
        for row in np.flatnonzero(off & (verdicts != NOT_IN_STUDY)):
            differing[row].append(model.outputs[name].symbol or name)
            is_only_label = len(differing[row]) == 1 and name in model.labelled
            verdicts[row] = label_differs(name) if is_only_label else DIFFERS
    table["verdict"] = verdicts
    table["note"] = [
        f"{'Differs in ' + ', '.join(names) + '. ' if names else ''}{note}".strip()
        for names, note in zip(differing, published.notes, strict=True)
    ]
    return table


def row_keys(inputs: pd.DataFrame) -> pd.Index:
    """A hash of each row, in which 400 equals 400.0 and a fraction's last bits do not count."""
    comparable = {"row": np.zeros(len(inputs))}
    for at, (_, column) in enumerate(inputs.items()):
        if pd.api.types.is_numeric_dtype(column):
            comparable[str(at)] = (column.to_numpy(float).view(np.int64) + 2**11) >> 12
        else:
            comparable[str(at)] = column.to_numpy(object)
    return pd.Index(pd.util.hash_pandas_object(pd.DataFrame(comparable), index=False))


def _tolerance(printed: Array) -> Array:
    """How far figures may be off. The most decimals count, as 0.080 may be saved as 0.08."""
    numbers = [Decimal(repr(value)).normalize() for value in printed[np.isfinite(printed)].tolist()]
    last_place = min([0, *(int(number.as_tuple().exponent) for number in numbers)])
    return np.maximum(LAST_DIGITS_ALLOWED * 10.0**last_place, 1e-6 * np.abs(printed))
