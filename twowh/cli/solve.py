"""The command `twowh solve`, which solves on the spot, without the workflow or the cache.

`read_request` builds a study from the words of the command line. `solve_request` then solves it.
One scenario is printed with its marginal values and break-even analysis, and a scenario file gives
one row of results for each of its scenarios.
"""

import os
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twowh import registry
from twowh.analyses.analysis import ranking_of, with_derived
from twowh.analyses.baseline import Solution, baseline_answer, chosen_outputs, with_steps
from twowh.analyses.break_even import (
    baseline_switches,
    closest_switches,
    switch_cells,
    switch_heading,
    switch_sentence,
)
from twowh.analyses.overview import status_counts
from twowh.cli.terminal import print_json, print_reading, print_table, warn
from twowh.errors import InputError, UnreadableError
from twowh.extension import Extension, study_notes
from twowh.models.columns import CHUNK, Columns, row_count
from twowh.models.quantities import INPUT
from twowh.pipeline.project import model_of_study
from twowh.reading.data_frame import to_frame
from twowh.reading.yaml_file import Document
from twowh.registry import MODEL_SUFFIX
from twowh.report.page import reading_lines
from twowh.report.table_formats import data_workbook, write_csv
from twowh.report.tables import ReportTable, columns_of
from twowh.report.wording import Wording, as_given, per_step, rounded, shortened
from twowh.store.files import atomically
from twowh.store.parquet import write_batches
from twowh.study.baseline import COMMAND_LINE, YAML_SUFFIXES, find_baseline
from twowh.study.building import build_study
from twowh.study.study import Study, row_names
from twowh.study.values import floats, read_values


class Request(NamedTuple):
    """What `twowh solve` is asked to do."""

    extension: Extension
    study: Study
    files: list[Path]
    """The files that its rows come from. There are none for one scenario."""
    references: Columns
    """Without a file, the value of each reference that was given."""


def read_request(
    words: list[str],
    baseline: str | None,
    columns: list[str],
    history: list[str],
    options: dict[str, str | None],
) -> Request:
    """Build and check the study that the command line describes.

    Args:
        words: In any order, a baseline, a scenario file, a model's .py file, and changes written as
            NAME=VALUE. Each is optional.
        baseline: The value of --baseline.
        columns: The values of --column, each NAME=HEADER.
        history: The values of --history, each a file or KEY=VALUE.
        options: Other keys of a study file, such as `sheet`. Empty ones are ignored.

    Raises:
        InputError: If the words conflict, or the study that they describe has problems.
    """
    document = Document(COMMAND_LINE, {key: value for key, value in options.items() if value})
    for word in words:
        if word.endswith(MODEL_SUFFIX) and document.data.setdefault("model", word) != word:
            raise InputError(f"give one model, not {document.data['model']} and {word}.")
    words = [word for word in words if not word.endswith(MODEL_SUFFIX)]
    model = model_of_study(registry, document, [Path()])
    extension = registry.extension_of(model)
    for column in columns:
        name, equals, header = map(str.strip, column.partition("="))
        if not equals or name in document.data.setdefault("columns", {}):
            raise InputError(f"--column {column}: write NAME=HEADER, and each name once.")
        document.data["columns"][name] = header

    baselines = [baseline] if baseline else []
    files: list[str] = []
    changes: dict[str, str] = {}
    references = {}
    for word in words:
        name, equals, value = word.partition("=")
        name = name.strip()
        if not equals or os.path.exists(word):  # noqa: PTH110, as a formula may be too long for Path
            (baselines if _is_baseline(word) else files).append(word)
        elif name in changes:
            document.complain((), f"{name!r} is given twice. Keep one.")
        elif name.casefold() == "currency":
            document.data["currency"] = value
        elif reference := model.reference_named(name):
            references[reference.name] = floats(
                read_values(document, reference, name, [((), value)]) or []
            )
        else:
            changes[name] = value
    for several in (baselines, files):
        if len(several) > 1:
            raise InputError(
                f"give one baseline and one file at most, not {', '.join(several)}. "
                "A change is NAME=VALUE."
            )

    document.data["set"] = changes
    if files:
        document.data["scenarios"] = files[0]
    if history:
        document.data["history"] = _history_section(history)
    if files or history:
        for name in references:
            document.complain((), f"with a file, {name} goes in a column. Move it there.")
        if not baselines and (usual := extension.baselines):
            baselines = [usual[0]]
            effect = f"what the file does not give is switched off ({usual[0]})"
            warn(f"no baseline was named, so {effect}.")
    if baselines:
        document.data["baseline"] = baselines[0]
    study = build_study(extension, document, Path("solve"))
    attached = [study.attachment.path] if study.attachment else []
    return Request(extension, study, [*map(Path, files), *attached], references)


def _history_section(words: list[str]) -> dict[str, str]:
    """The section of a study file that these values of --history stand for."""
    section: dict[str, str] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals or os.path.exists(word):  # noqa: PTH110
            key, value = "file", word
        if section.setdefault(key.strip(), value) != value:
            raise InputError(f"--history: give one {key}, not {section[key.strip()]} and {value}.")
    return section


def _is_baseline(word: str) -> bool:
    """Whether a word is a YAML file or a bare name, and so no scenario file or folder."""
    path = Path(word)
    if path.suffix or "/" in word:
        return path.suffix.casefold() in YAML_SUFFIXES
    if not path.is_dir():
        return not path.is_file()
    try:
        find_baseline(word, [Path()])
    except UnreadableError:
        return False
    return True


WINS = "wins"
"""The added column that says whether a row is the best of its alternatives."""
ROWS_PER_STEP = 2000
ROWS_ON_SCREEN = 40
OUTPUT_SUFFIXES = (".csv", ".xlsx", ".parquet")


def solve_request(request: Request, output: Path | None, as_json: bool) -> None:
    """Solve one scenario or a file's rows, and print or write the results.

    Args:
        request: What to solve.
        output: A .csv, .xlsx or .parquet file to write. Without one, a file's rows are printed: the
            first few at a terminal, and all of them as CSV in a pipe.
        as_json: Whether to print the results as JSON in place of text.

    Raises:
        InputError: If `output` is not such a file, or is one of the inputs.
    """
    if output is not None:
        if output.suffix.casefold() not in OUTPUT_SUFFIXES or output.is_dir():
            raise InputError(f"{output}: name a file that ends in {', '.join(OUTPUT_SUFFIXES)}.")
        if output.exists() and any(map(output.samefile, request.files)):
            raise InputError(f"{output}: this would overwrite the input. Choose another name.")
    print_reading("twowh: read as follows", reading_lines(request.study), sys.stderr)
    words = Wording(request.study, request.extension.style(request.study))
    if request.files:
        _solve_file(request.extension, words, output, as_json)
    else:
        _solve_one(request, words, output, as_json)


def _solve_file(extension: Extension, words: Wording, output: Path | None, as_json: bool) -> None:
    study, model = words.study, words.model
    steps = list(with_derived(study, _solve_rows(study)))
    rows = study.in_order({name: np.concatenate([s[name] for s in steps]) for name in steps[0]})
    notes = study_notes(extension, study, status_counts(model, [rows]))
    objective = rows[model.objective]
    winners = ranking_of(study, objective).winner
    review = extension.review_rows(words, rows, winners)
    for note in (*notes, *review.notes):
        warn(note)
    if study.design.has_alternatives:
        wins = np.isin(np.arange(study.size), winners) & ~np.isnan(objective)
        rows = {INPUT + WINS if name == WINS else name: column for name, column in rows.items()}
        rows = model.with_added(rows, {WINS: np.where(wins, "yes", "no").astype(object)})
    if output is not None:
        _write(words, output, rows, review.report_tables)
    if as_json:
        print_json(model.plain_rows(rows))
    elif output is None:
        _print_rows(words, rows)


def _solve_one(request: Request, words: Wording, output: Path | None, as_json: bool) -> None:
    study, model = request.study, request.study.model
    for note in study_notes(request.extension, study, {}):
        warn(note)
    columns, marginals = baseline_answer(study, request.references)
    columns = model.with_added(columns, request.references)
    (best,), by_parameter = (
        model.plain_rows(columns),
        model.plain_rows(with_steps(model, marginals)),
    )
    if output is not None:
        _write(words, output, columns)
    switches = baseline_switches(study)
    if as_json:
        slopes = {
            row["parameter"]: {
                n: v for n, v in row.items() if n not in ("scenario", "parameter", "value")
            }
            for row in by_parameter
        }
        print_json(
            best | {"marginal_values": slopes, "switching_values": model.plain_rows(switches)}
        )
        return
    for sentence in request.extension.say_scenario(words, best):
        print(textwrap.fill(sentence, 100))
    if best[model.objective] is None:
        return
    if sentences := [
        switch_sentence(words, **facts) for facts in closest_switches(study, switches)
    ]:
        print("", *(textwrap.fill(sentence, 100) for sentence in sentences), sep="\n")
    print()
    _print_slopes(words, best, by_parameter)
    if row_count(switches):
        _print_switches(words, model.plain_rows(switches))


def _print_slopes(words: Wording, best: Solution, rows: list[Solution]) -> None:
    """Print the marginal values, leaving out inputs that do not change the objective."""
    slopes = [
        words.column_quantity(per_step(output)) for output in chosen_outputs(words.model, best)
    ]
    print_table(
        (
            "Input",
            "Value",
            "One more",
            *(f"{q.label} ({q.unit})" if q.unit else q.label for q in slopes),
        ),
        [
            (
                words.with_unit(row["parameter"]),
                as_given(row["value"]),
                row["step"],
                *("" if row[q.name] is None else rounded(q.sign * row[q.name], 3) for q in slopes),
            )
            for row in rows
            if row[slopes[0].name]
        ],
        left=(0, 2),
    )


def _print_switches(words: Wording, rows: list[Solution]) -> None:
    """Print the break-even values as a table, with a row for each input."""
    columns = switch_cells(rows)
    print()
    print_table(
        ["Input", *(f"{switch_heading(words, group)} {side}" for group, side in columns)],
        [
            [
                words.quantity(name).symbol or words.named(name),
                *(cells.get(name, "") for cells in columns.values()),
            ]
            for name in dict.fromkeys(row["parameter"] for row in rows)
        ],
    )
    print("An empty cell has no such value in the range searched.")


def _solve_rows(study: Study) -> Iterator[Columns]:
    """Solve a study in batches, and yield the inputs and results of each batch."""
    step = CHUNK  # as a model may have a cost for each batch
    if study.model.is_timed:  # so that the bar moves
        step = max(ROWS_PER_STEP // study.model.effort(study.rows(0, 1)), 10)
    for start in _with_progress(range(0, study.size, step)):
        rows = study.rows(start, min(start + step, study.size))
        yield rows | study.model.solve(study.model.scenarios_in(rows))


def _with_progress(steps: range) -> Iterable[int]:
    if steps.stop <= min(steps.step, ROWS_PER_STEP) or not sys.stderr.isatty():
        return steps
    from rich.console import Console
    from rich.progress import track

    return track(steps, "Solving", console=Console(stderr=True), transient=True)


def _print_rows(words: Wording, rows: Columns) -> None:
    table = to_frame(words.model, rows)
    if not sys.stdout.isatty():
        write_csv(table, sys.stdout)
        return
    first = table.head(ROWS_ON_SCREEN)
    scenarios = words.study.design.scenario_of_rows()[first.index]
    first = first.assign(row=[shortened(name, 36) for name in row_names(words.study, scenarios)])
    wanted = ("row", *words.style.at_terminal, WINS)
    shown = ReportTable(
        "", "", first, columns_of(words, first, [name for name in wanted if name in first])
    )
    print_table([column.heading for column in shown.columns], shown.rows(ROWS_ON_SCREEN))
    print(
        f"\n{len(first):,} of {len(table):,} rows. For all rows and columns, add: -o results.xlsx"
    )


def _write(
    words: Wording, path: Path, rows: Columns, for_reading: Sequence["ReportTable"] = ()
) -> None:
    model = words.model
    if path.suffix.casefold() == ".parquet":
        write_batches(model, path, [rows])
    elif path.suffix.casefold() == ".xlsx":
        with atomically(path) as draft:
            draft.write_bytes(data_workbook(words, to_frame(model, rows), for_reading))
    else:
        with atomically(path) as draft:
            write_csv(to_frame(model, rows), draft)
    warn(f"wrote {row_count(rows):,} rows to {path}")
