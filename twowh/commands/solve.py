"""twowh solve: a study made from the command line's words, and solved on the spot."""

import os
import sys
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twowh.analysis.marginals import with_steps
from twowh.analysis.notes import status_counts, study_notes
from twowh.analysis.row_names import row_names
from twowh.analysis.scenario import (
    Answer,
    advice,
    baseline_answer,
    baseline_switches,
    closest_switches,
    plain_rows,
)
from twowh.analysis.winners import Ranking, rank, scenario_of_rows
from twowh.commands.terminal import print_json, print_reading, print_table, warn
from twowh.errors import InputError
from twowh.inventory.advice.decisions import dispatch_columns
from twowh.inventory.advice.rivals import best_dispatch, with_decisions
from twowh.inventory.maths.parameters import scenarios_in
from twowh.inventory.maths.results import solve_columns
from twowh.inventory.sentences.advice import answer_sentences
from twowh.inventory.spelling import CURRENT_LOT, NEWEST, spelled_input
from twowh.reading.yaml_file import Document
from twowh.report.labels import (
    as_given,
    column_quantity,
    money,
    named,
    quantity,
    rounded,
    shortened,
    sign,
    with_unit,
    worded_for,
)
from twowh.report.reading_text import reading_lines
from twowh.report.switching_text import HEADINGS, switch_cells, switch_sentence
from twowh.study.axes import Columns
from twowh.study.baselines import YAML_SUFFIXES
from twowh.study.design import Study
from twowh.study.layers import COMMAND_LINE
from twowh.study.load import build_study
from twowh.study.values import read_values

PLAIN = "plain"
ROWS_PER_STEP = 2000
ROWS_ON_SCREEN = 40
OUTPUT_SUFFIXES = (".csv", ".xlsx", ".parquet")


class Request(NamedTuple):
    study: Study
    file: Path | None
    current_lot: float | None


def read_request(
    words: list[str], baseline: str | None, columns: list[str], options: dict[str, str | None]
) -> Request:
    document = Document(COMMAND_LINE, {key: value for key, value in options.items() if value})
    for column in columns:
        name, equals, header = map(str.strip, column.partition("="))
        if not equals or name in document.data.setdefault("columns", {}):
            raise InputError(f"--column {column}: write NAME=HEADER, and each name once.")
        document.data["columns"][name] = header
    baselines, files = [baseline] if baseline else [], []
    changes: dict[str, str] = {}
    current = None
    for word in words:
        path, (name, equals, value) = Path(word), word.partition("=")
        name = name.strip()
        if equals and not os.path.exists(word):  # noqa: PTH110, as a formula may be too long for Path
            if name in changes:
                document.complain((), f"{name!r} is given twice. Keep one.")
            if name.casefold() == "currency":
                document.data["currency"] = value
            elif (found := spelled_input(name)) and found[0] is CURRENT_LOT:
                current = read_values(document, CURRENT_LOT, name, [((), value)])
            else:
                changes[name] = value
        elif path.suffix.casefold() in YAML_SUFFIXES or not (
            path.suffix or path.is_file() or "/" in word
        ):
            baselines.append(word)
        else:
            files.append(word)
    if len(baselines) > 1 or len(files) > 1:
        several = ", ".join(baselines if len(baselines) > 1 else files)
        raise InputError(
            f"give one baseline and one file at most, not {several}. A change is NAME=VALUE."
        )
    if files and current:
        document.complain((), f"with a file, {CURRENT_LOT.name} goes in a column. Move it there.")
    if files and not baselines:
        baselines = [PLAIN]
        warn(f"no baseline was named, so what the file does not give is switched off ({PLAIN}).")
    document.data |= {"set": changes, **dict(zip(["baseline"], baselines, strict=False))}
    document.data |= dict(zip(["scenarios"], files, strict=False))
    study = build_study(document, Path("solve"))
    return Request(
        study, Path(files[0]) if files else None, float(current[0].value) if current else None
    )


def solve_request(request: Request, output: Path | None, as_json: bool) -> None:
    if output is not None:
        if output.suffix.casefold() not in OUTPUT_SUFFIXES or output.is_dir():
            raise InputError(f"{output}: name a file that ends in {', '.join(OUTPUT_SUFFIXES)}.")
        if request.file and output.exists() and output.samefile(request.file):
            raise InputError(f"{output}: this would overwrite the input. Choose another name.")
    print_reading("twowh: read as follows", reading_lines(request.study), sys.stderr)
    with worded_for(request.study):
        (_solve_one if request.file is None else _solve_file)(request, output, as_json)


def _solve_file(request: Request, output: Path | None, as_json: bool) -> None:
    study = request.study
    steps = list(with_decisions(study, _solve_rows(study)))
    rows = {name: np.concatenate([step[name] for step in steps]) for name in steps[0]}
    rows, profit = study.in_order(rows), rows["annual_profit"]
    ranking = rank(scenario_of_rows(study) if study.choice else np.arange(study.size), profit)
    for note in (*study_notes(study, status_counts([rows])), *_dispatch_note(rows, ranking)):
        warn(note)
    if study.choice:
        wins = np.isin(np.arange(study.size), ranking.winner) & ~np.isnan(profit)
        rows["wins"] = np.where(wins, "yes", "no").astype(object)
        rows |= {name: rows.pop(name) for name in NEWEST if name in rows}
    if output is not None:
        _write(output, rows)
    if as_json:
        print_json(plain_rows(rows))
    elif output is None:
        _print_rows(request.study, rows)


def _dispatch_note(rows: Columns, ranking: Ranking) -> Iterator[str]:
    """Where a real term is named, the results have columns for this."""
    if "dispatch_gain" not in rows:
        profit = rows["annual_profit"]
        by_row = dispatch_columns(scenarios_in(rows), profit)
        gain = best_dispatch(by_row, profit, ranking)["dispatch_gain"]
        if count := int((gain > 0).sum()):
            yield (
                f"Another dispatch order would do better for {count:,} of the rows, by up to "
                f"{money(np.nanmax(gain))} a year. For each row's, add: dispatch=rented_first"
            )


def _solve_one(request: Request, output: Path | None, as_json: bool) -> None:
    study = request.study
    for note in study.notes:
        warn(note)
    current = None if request.current_lot is None else np.array([request.current_lot])
    columns, marginals = baseline_answer(study, current)
    if current is not None:
        columns[CURRENT_LOT.name] = current
        columns |= {name: columns.pop(name) for name in NEWEST if name in columns}
    (best,), by_parameter = plain_rows(columns), plain_rows(with_steps(marginals))
    if output is not None:
        _write(output, columns)
    switches = baseline_switches(study)
    if as_json:
        keys: tuple[str, ...] = (
            "marginal_profit",
            "profit_elasticity",
            "marginal_lot",
            "lot_elasticity",
        )
        keys += ("step", "profit_per_step", "lot_per_step")
        table = {row["parameter"]: {key: row[key] for key in keys} for row in by_parameter}
        print_json(best | {"marginal_values": table, "switching_values": plain_rows(switches)})
        return
    to_order = advice(study, best)
    for sentence in answer_sentences(to_order, study.within):
        print(textwrap.fill(sentence, 100))
    if best["order_quantity"] is None:
        return
    print(f"This is case {to_order['case']}.\n")
    for facts in closest_switches(study, switches):
        print(textwrap.fill(switch_sentence(**facts), 100))
    print()
    headings = [column_quantity(name) for name in ("profit_per_step", "lot_per_step")]
    print_table(
        ("Input", "Value", "One more", *(f"{about.label} ({about.unit})" for about in headings)),
        [
            (
                with_unit(row["parameter"]),
                as_given(row["value"]),
                row["step"],
                *(
                    "" if row[q.name] is None else rounded(sign(q.name) * row[q.name], 3)
                    for q in headings
                ),
            )
            for row in by_parameter
            if row["profit_per_step"]
        ],
        left=(0, 2),
    )
    _print_switches(plain_rows(switches))


def _print_switches(rows: list[Answer]) -> None:
    columns = switch_cells(rows)
    print()
    print_table(
        ["Input", *(f"{HEADINGS[group]} {side}" for group, side in columns)],
        [
            [
                quantity(name).symbol or named(name),
                *(cells.get(name, "") for cells in columns.values()),
            ]
            for name in dict.fromkeys(row["parameter"] for row in rows)
        ],
    )
    print("An empty cell has no such value in the range searched.")


def _solve_rows(study: Study) -> Iterator[Columns]:
    for start in _with_progress(range(0, study.size, ROWS_PER_STEP)):
        rows = study.rows(start, min(start + ROWS_PER_STEP, study.size))
        yield rows | solve_columns(scenarios_in(rows))


def _with_progress(steps: range) -> Iterable[int]:
    if len(steps) < 2 or not sys.stderr.isatty():
        return steps
    from rich.console import Console
    from rich.progress import track

    return track(steps, "Solving", console=Console(stderr=True), transient=True)


def _print_rows(study: Study, rows: Columns) -> None:
    from twowh.analysis.frames import to_frame
    from twowh.report.tables.csv_file import write_csv
    from twowh.report.tables.sheet import Sheet, columns_of

    table = to_frame(rows)
    if not sys.stdout.isatty():
        write_csv(table, sys.stdout)
        return
    first = table.head(ROWS_ON_SCREEN)
    first = first.assign(row=[shortened(name, 36) for name in row_names(study, first.index)])
    wanted = ("row", "order_quantity", "annual_profit", "rents", "switching_gain", "status", "wins")
    sheet = Sheet("", "", first, columns_of(first, [name for name in wanted if name in first]))
    print_table([column.heading for column in sheet.columns], sheet.rows(ROWS_ON_SCREEN))
    print(f"\n{len(first):,} of {len(table):,} rows. For all rows and columns, add: -o orders.xlsx")


def _write(path: Path, rows: Columns) -> None:
    from twowh.analysis.frames import to_frame
    from twowh.store.files import atomically

    if path.suffix.casefold() == ".parquet":
        from twowh.store.parquet import write_batches

        write_batches(path, [rows])
    elif path.suffix.casefold() == ".xlsx":
        from twowh.report.tables.workbook import data_workbook

        with atomically(path) as draft:
            draft.write_bytes(data_workbook(to_frame(rows)))
    else:
        from twowh.report.tables.csv_file import write_csv

        with atomically(path) as draft:
            write_csv(to_frame(rows), draft)
    warn(f"wrote {len(rows['status']):,} rows to {path}")
