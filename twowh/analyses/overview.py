"""A study as a whole: its notes, its counts by status, and the table of every scenario.

Every ordinary study has `ANALYSIS`, which counts the scenarios by status and by region (such as the
paper's cases). `input_notes` and `status_notes` say what a reader should know before trusting the
results. They are also used outside reports, by the commands.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View
from twowh.libraries import pd
from twowh.models.columns import Results
from twowh.models.protocol import STATUS, Model
from twowh.report.tables import MOST_INPUTS_PRINTED, Place, ReportTable, columns_of, result_columns
from twowh.report.wording import Wording
from twowh.study.design import varying_names
from twowh.study.options import OPTION
from twowh.study.study import FLAT_ROWS, Study


def status_counts(model: Model, batches: Iterable[Results]) -> dict[str, int]:
    """Count the rows of each status, by name. A zero is kept only if `is_always_counted` is set."""
    counts = np.zeros(len(model.statuses), int)
    for batch in batches:
        counts += np.bincount(batch[STATUS], minlength=len(counts))
    return {
        status.name: int(count)
        for status, count in zip(model.statuses, counts, strict=True)
        if count or status.is_always_counted
    }


def input_notes(study: Study) -> list[str]:
    """Return the notes that need no solving: on how inputs were read, and on cut distributions."""
    sample = study.design.sample
    return [*study.notes, *(sample.cut_off_notes(study.model) if sample else ())]


def status_notes(words: Wording, counts: dict[str, int]) -> list[str]:
    """Return the notes on a solved study, given the number of rows that have each status.

    There is one for each status that occurs and needs explaining, and one if a scenario file is too
    large for its rows to get derived outputs.
    """
    study, style, notes = words.study, words.style, []
    for status in study.model.statuses:
        count, meaning = counts.get(status.name), style.status_meanings.get(status.name)
        if count and meaning:
            state = f"{'is' if count == 1 else 'are'} {status.state or status.name}"
            notes.append(f"{count:,} of {study.size:,} {style.rows_noun} {state}: {meaning}.")
    can_derive = any(output.is_derived for output in study.model.outputs.values())
    is_of_rows = study.design.file and not (study.joint or study.design.is_of_totals)
    if is_of_rows and can_derive and not study.has_derived:
        notes.append(f"Decision figures for each row are left out above {FLAT_ROWS:,} scenarios.")
    return notes


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the table `shares`, and record whether any scenario has an optimum.

    The table has a row for each status and each region that occurs: the output (`column`), its
    `value`, the number of `scenarios`, and their `share` of all as a fraction.
    """
    model, size = evidence.study.model, evidence.study.scenarios.size
    labelled = [STATUS, model.regions.output] if model.regions else [STATUS]
    counts = {name: np.zeros(len(model.coded[name]), int) for name in labelled}
    solved = 0
    for batch in evidence.batches([*labelled, model.objective]):
        solved += int(np.count_nonzero(~np.isnan(batch[model.objective])))
        for name, count in counts.items():
            # A missing label is -1, which is counted first and dropped.
            count += np.bincount(batch[name] + 1, minlength=len(count) + 1)[1:]
    rows = [
        (name, label, count)
        for name in labelled
        for label, count in zip(model.coded[name], counts[name], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["column", "value", "scenarios"]).query("scenarios > 0")
    answers.tables["shares"] = table.assign(share=table["scenarios"] / size)
    answers.has_optima = solved > 0
    if size > 1 and not solved:
        answers.find("no_optima")


def say_no_optima(words: Wording) -> str:
    """Say that no scenario has an optimum."""
    return f"None of the {words.study.scenarios.size:,} scenarios has a best {words.model.noun}."


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield `main`, with every row of a flat grid, and `shares`, with the counts by status."""
    words = view.words
    study, rows, regions = view.study, view.every_row, view.study.model.regions
    if rows is not None and study.design.is_grid:
        inputs = varying_names(study.scenarios.swept)
        if study.design.has_alternatives:
            inputs.append(OPTION)
        leading = inputs[:MOST_INPUTS_PRINTED]
        computed = [
            name for name in study.recipe.formulas if name in rows and rows[name].nunique() > 1
        ]
        results, more = words.style.printed, words.style.on_screen
        names = [*inputs, *computed, *results, *study.presentation.subjects, *more]
        columns = result_columns(words, rows, names, [*leading, *results])
        title = study.presentation.title
        if study.presentation.tables:
            title += ": every scenario"
        yield ReportTable("main", title, rows, columns, max(len(leading) - 1, 0))
    table, title = view.tables["shares"], "Scenarios by status"
    shown = table[table["column"] == STATUS].drop(columns="column")
    if regions and not words.style.is_for_planner:
        shown, title = table, f"{title} and {regions.output}"
    place: Place = "files" if study.design.file else "folded"
    yield ReportTable("shares", title, table, columns_of(words, shown, list(shown)), 1, place)


ANALYSIS = Analysis(
    "overview", lambda _: True, answer, {"no_optima": Sentence(say_no_optima)}, report_tables
)
