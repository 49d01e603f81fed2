"""The comparison of published figures with computed ones, with a verdict for each row.

Start at `answer`. Each published row is matched to a scenario by its inputs, and `compare` says
whether their figures agree to the precision that was printed. If all the decisions were published,
the model's objective is also evaluated at them, which shows how far they are from optimal whatever
objective was printed beside them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View
from twowh.libraries import pd, pq
from twowh.models.columns import NOISE, Array, take
from twowh.models.protocol import STATUS, Model
from twowh.report.tables import (
    MOST_INPUTS_PRINTED,
    Column,
    ReportTable,
    columns_of,
    key,
    keys_of,
    result_columns,
)
from twowh.report.wording import Wording, counted, percent
from twowh.store.results import result_files
from twowh.study.study import Published

LAST_DIGITS_ALLOWED = 1.5
"""Half a unit of the last printed digit for rounding, and one for the publisher's own solver."""

AGREES, DIFFERS, NOT_IN_STUDY = "agrees", "differs", "not in study"


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the table `published`, and count its verdicts.

    If every decision is among the published figures, the table also gets the columns
    `objective_at_published` and `published_gap`, and there is a finding on those.
    """
    study, published = evidence.study, evidence.study.presentation.published
    assert published is not None
    model = study.model
    wanted = [*published.keys, *published.figures, STATUS, model.objective, *study.sources]
    found = _matching(published, _frames(evidence.every_row.results, list(dict.fromkeys(wanted))))
    table = answers.tables["published"] = compare(model, published, found)
    answers.find("comparison", verdicts=table["verdict"].value_counts().to_dict())
    if published.figures.keys() >= {*model.decisions}:
        _check_decisions(model, published, found, answers)


def _check_decisions(
    model: Model, published: Published, found: pd.DataFrame, answers: Answers
) -> None:
    """Evaluate the objective at the published decisions, and add it and its gap to the table.

    The gap is (best − objective) / |best| when maximising, and the opposite when minimising. So it
    is negative only if the published decisions beat the computed optimum.
    """
    decisions = {name: published.figures[name] for name in model.decisions}
    is_printed = ~np.isnan(list(decisions.values())).any(axis=0)
    rows = np.flatnonzero(is_printed & found[STATUS].notna())
    scenarios = {
        name: np.array([model.as_stored(name, cell) for cell in cells])
        for name, cells in model.scenarios_in(dict(found.iloc[rows].items())).items()
    }
    objective, best = np.full(len(found), np.nan), found[model.objective].to_numpy(float)
    objective[rows] = model.evaluate(scenarios, take(decisions, rows))[model.objective]
    with np.errstate(all="ignore"):
        gap = model.merit(best - objective) / np.abs(best)
    gap = np.where((np.abs(gap) <= NOISE) | (best == objective), 0, gap)
    table = answers.tables["published"]
    table["objective_at_published"], table["published_gap"] = objective, gap
    if len(rows):
        answers.find(
            "published_points",
            checked=len(rows),
            barred=np.isnan(objective[rows]).sum(),
            worst=np.fmax.reduce(gap, initial=0),
            better=(gap < 0).sum() + (np.isnan(best) & ~np.isnan(objective)).sum(),
        )


def _frames(results: Path, columns: list[str]) -> Iterator[pd.DataFrame]:
    """Read these columns of the results, one Parquet row group at a time."""
    for path in result_files(results):
        with pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group, columns, use_threads=False).to_pandas()


def label_differs(output: str) -> str:
    """Return the verdict on a row that differs only in the text label `output`, such as a case."""
    return f"{output} differs"


def _matching(published: Published, batches: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Find the study's first row with each published row's inputs, or a row of NaN if none."""
    table = pd.DataFrame(published.keys, index=range(len(published.notes)))
    wanted = row_keys(table)
    matches = [batch[row_keys(batch[list(table)]).isin(wanted)] for batch in batches]
    found = pd.concat(matches)
    found.index = row_keys(found[list(table)])
    return found[~found.index.duplicated()].reindex(wanted).reset_index(drop=True)


def compare(model: Model, published: Published, found: pd.DataFrame) -> pd.DataFrame:
    """Set each published row beside the computed one, and give a verdict.

    A number agrees if it is within LAST_DIGITS_ALLOWED units of the last decimal place that its
    column prints, or within a millionth of itself. A label must be equal. Empty published cells are
    not compared.

    Args:
        model: The study's model.
        published: The published rows.
        found: The study's results for each of them, in order, with a missing status if it has none.

    Returns:
        The identifying inputs; `published_`, `computed_` and, for numbers, `difference_` (computed
        less published) before each output's name; the `verdict`; and a `note` that names what
        differs.
    """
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
    """Hash each row of inputs, so that rows of two tables can be matched.

    Numbers are compared as floats with their last 12 bits rounded off, so 400 equals 400.0 and
    rounding error seldom counts. The columns' order matters, and their names do not.
    """
    comparable = {"row": np.zeros(len(inputs))}
    for at, (_, column) in enumerate(inputs.items()):
        if pd.api.types.is_numeric_dtype(column):
            comparable[str(at)] = (column.to_numpy(float).view(np.int64) + 2**11) >> 12
        else:
            comparable[str(at)] = column.to_numpy(object)
    return pd.Index(pd.util.hash_pandas_object(pd.DataFrame(comparable), index=False))


def _tolerance(printed: Array) -> Array:
    """Return how far each of a column's figures may be off, in their own unit.

    That is max(LAST_DIGITS_ALLOWED × 10⁻ᵈ, 10⁻⁶ |figure|). d is the most decimals that any figure
    in the column has, since 0.080 may have been saved as 0.08.
    """
    numbers = [Decimal(repr(value)).normalize() for value in printed[np.isfinite(printed)].tolist()]
    last_place = min([0, *(int(number.as_tuple().exponent) for number in numbers)])
    return np.maximum(LAST_DIGITS_ALLOWED * 10.0**last_place, 1e-6 * np.abs(printed))


def say_comparison(words: Wording, verdicts: dict[str, int]) -> str:
    """Say how many published rows agree and differ. `verdicts` counts the rows of each verdict."""
    labelled = [name for name in words.model.labelled if label_differs(name) in verdicts]
    agreeing = sum(verdicts.get(each, 0) for each in (AGREES, *map(label_differs, labelled)))
    rows = counted(sum(verdicts.values()), "published row")
    differing = f", and differ in {verdicts[DIFFERS]:,}" if DIFFERS in verdicts else ""
    told = [f"The results agree with {agreeing:,} of the {rows}{differing}."]
    for name in labelled:
        which = counted(verdicts[label_differs(name)], "row")
        label = words.in_lower_case(words.quantity(name))
        told.append(f"In {which} whose figures agree, the {label} label differs.")
    if NOT_IN_STUDY in verdicts:
        told.append(f"The study has no scenario for {counted(verdicts[NOT_IN_STUDY], 'row')}.")
    return " ".join(told)


def say_published_points(
    words: Wording, checked: int, barred: int, worst: float, better: int
) -> str:
    """Say how good the published decisions are in this model, whatever objective was printed.

    Args:
        words: The study's wording.
        checked: The number of rows whose published decisions were evaluated.
        barred: The number of those in which the model does not allow the decisions.
        worst: The largest shortfall from the best objective, as a fraction of it.
        better: The number of rows in which they beat the computed optimum, or are allowed though no
            optimum was found.
    """
    told, objective = [], words.subject(words.model.objective)
    if checked > barred + better:
        by = f"up to {percent(worst)}" if checked > 1 and worst >= 1e-5 else percent(worst)
        verdict = f"misses the best by {by}" if worst else "is as good as the best"
        told.append(f"At the printed decisions, {objective} {verdict}.")
    if barred:
        told.append(
            f"In {counted(barred, 'row')} the printed decisions are not allowed, perhaps only as "
            "they were rounded."
        )
    if better:
        told.append(f"In {counted(better, 'row')} they beat ours, which is then not the optimum.")
    return " ".join(told)


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table `published`, showing main outputs and labels. Notes name all that differ."""
    words = view.words
    model, table = view.study.model, view.tables["published"]
    figures = [name for name in model.outputs if f"published_{name}" in table]
    keys = keys_of(table)
    varying = [name for name in keys if table[key(name)].nunique() > 1] or keys[:1]
    columns = result_columns(words, table, varying[:MOST_INPUTS_PRINTED])
    for name in [
        name for name in figures if name in (*model.main_outputs, *model.labelled)
    ] or figures:
        for source in ("published", "computed", "difference"):
            if f"{source}_{name}" in table:
                (column,) = columns_of(words, table, [f"{source}_{name}"])
                columns.append(
                    replace(column, group=words.with_unit(name), label=source.capitalize())
                )
    columns += columns_of(words, table, ["verdict"])
    if "published_gap" in table:
        about = words.quantity(model.objective)
        there = Column(
            about, table["objective_at_published"], words.with_unit(model.objective), "At published"
        )
        columns += [
            replace(there, is_printed=False),
            *columns_of(words, table, ["published_gap"], printed=False),
        ]
    shown = ReportTable("published", "Published and computed figures", table, columns)
    yield shown.with_footnotes(table["note"])


ANALYSIS = Analysis(
    "comparison",
    lambda study: study.presentation.published,
    answer,
    {"comparison": Sentence(say_comparison), "published_points": Sentence(say_published_points)},
    report_tables,
)
