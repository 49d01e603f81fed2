"""The jobs of the workflow's rules, except for the solver's, which is in `solver_job`.

A study goes through `plan`, its solver jobs, `collect`, `tabulate` and `report`, in that order.
`index` then links all reports, and `find` checks for a file that another rule asks for.
`twowh.launch` calls each job with the registry and the words of the rule's command, so numbers
arrive as text.
"""

import logging
import multiprocessing
import os
import platform
import shutil
import signal
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from twowh.analyses.analysis import (
    Analysis,
    Answers,
    Evidence,
    View,
    analyse,
    page_contents,
    study_plots,
    study_tables,
)
from twowh.analyses.file_rows import of_totals
from twowh.analyses.overview import status_counts
from twowh.errors import InputError
from twowh.extension import Registry, analyses_of, study_notes
from twowh.models.protocol import STATUS
from twowh.package import __version__, package_digest
from twowh.pipeline.project import load_study, study_behind
from twowh.pipeline.solving import damage_note, outline, solving_of
from twowh.pipeline.state import Folder, stage_digests, study_files_in, wait_for
from twowh.report.page import index_page, report_page
from twowh.report.plots import Plot, fallback_fonts, save
from twowh.report.table_formats import latex, markdown, workbook, write_csv
from twowh.report.wording import Wording
from twowh.store.files import (
    UNFINISHED,
    UNREADABLE,
    atomically,
    read_json,
    read_record,
    remove,
    write_json,
    write_record,
)
from twowh.store.parquet import RESULTS_FORMAT
from twowh.store.results import layout_path, read_outputs
from twowh.study.axes import digest
from twowh.study.grid import BYTES_PER_SCENARIO, disk_needed
from twowh.study.study import Study

log = logging.getLogger(__name__)


def plan(
    registry: Registry,
    plan_file: str,
    study_file: str,
    scenarios_per_job: str,
    run_name: str,
    *problems: str,
) -> None:
    """Subtract the cache from a study, and write the plan and a request for each solver job.

    Damaged blocks and the leftovers of earlier runs are deleted on the way.

    Args:
        registry: The lookup of models.
        plan_file: The plan to write, in the study's folder of results.
        study_file: The study's YAML file.
        scenarios_per_job: The size of a solver job, or "0" to size jobs to the work.
        run_name: The name of the current run.
        *problems: Problems already found in the study. With --keep-going they are raised here, so
            that this study fails and the others go on.

    Raises:
        InputError: If the study has problems.
    """
    if problems:
        raise InputError(problems)
    started, folder = time.perf_counter(), Folder.holding(plan_file)
    study = load_study(registry, Path(study_file), Folder(folder.path.parent).memo())
    solving = solving_of(registry.extension_of(study.model), study, folder.path.parent)
    cache, plan = solving.cache, solving.plan(int(scenarios_per_job) or None, run_name)
    for damaged in plan.damaged:
        log.warning("%s: %s", study.name, damage_note(damaged))
        cache.discard(damaged)

    for pattern in (f".*{UNFINISHED}", "logs/solve-*.log"):
        for leftover in folder.path.glob(pattern):
            remove(leftover)
    remove(folder.plan.parent)
    needs = []
    for number, job in enumerate(plan.jobs):
        write_record(folder.plan.with_name(f"job-{number}.json"), job.request | {"run": run_name})
        needs.append(job.needs | {"scenarios": job.scenarios})
    log.info(
        "%d scenarios: %d to solve in %d jobs", study.result_rows, plan.to_solve, plan.job_count
    )
    summary = {
        "study_file": study_file,
        "digest": stage_digests(study)["results"],
        "outline": outline(study),
        "run": run_name,
        "to_solve": plan.to_solve,
        "damaged": [damaged.name for damaged in plan.damaged],
        "seconds": time.perf_counter() - started,
        "jobs": needs,
    }
    write_record(folder.plan, summary)
    # Under --until collect, Snakemake drops that job here unless it has an output to compare with.
    if not (manifest := folder.manifest("results")).exists():
        write_record(manifest, {})
        os.utime(manifest, (1, 1))
    if plan.to_solve * BYTES_PER_SCENARIO > shutil.disk_usage(cache.results).free:
        needed = disk_needed(plan.to_solve)
        log.warning("%s: needs about %s of disk, which is more than is free.", study.name, needed)


def collect(registry: Registry, plan_file: str, threads: str) -> None:
    """Put a study's scenarios.parquet together from the cache, and write its run.json.

    This runs after all solver jobs of the plan in `plan_file`, and finishes the stage "results".
    """
    started, folder = time.perf_counter(), Folder.holding(plan_file)
    study, digests = study_behind(registry, folder, folder.plan, "results")
    plan = read_record(folder.plan)
    wait_for(folder.receipts())
    extension = registry.extension_of(study.model)
    solving = solving_of(extension, study, folder.path.parent)
    solved_here, damaged, checksums = solving.collect(folder.scenarios, plan["run"], int(threads))
    statuses = status_counts(study.model, read_outputs(study.model, folder.scenarios, [STATUS]))
    solved = min(plan["to_solve"] + solved_here, study.result_rows)
    notes = study_notes(extension, study, statuses)
    for note in notes:
        log.warning("%s: %s", study.name, note)
    seconds = {
        "plan": plan["seconds"],
        "solve": sum(read_record(receipt)["seconds"] for receipt in folder.receipts()),
        "collect": time.perf_counter() - started,
    }
    summary = {
        "format_version": RESULTS_FORMAT,
        "scenarios": study.result_rows,
        "solved": solved,
        "reused": study.result_rows - solved,
        "jobs": len(plan["jobs"]),
        "statuses": statuses,
        "notes": [*notes, *(damage_note(Path(name)) for name in [*plan["damaged"], *damaged])],
        "study": study.resolved(),
        "versions": {
            "twowh": __version__,
            "solver": study.model.fingerprint(),
            "python": platform.python_version(),
            **{library: version(library) for library in ("numpy", "scipy", "pyarrow", "pandas")},
        },
        "finished": datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC"),
        "timings": {f"{step}_seconds": round(spent, 3) for step, spent in seconds.items()},
        "sources": study.sources,
        "unused_columns": study.unused_columns,
    }
    write_json(folder.run_summary, summary)
    made = [folder.scenarios, folder.run_summary, folder.plan, *folder.receipts()]
    if study.is_dataset:
        made.append(layout_path(folder.scenarios))
    folder.finish("results", digests["results"], made, checksums)


def tabulate(registry: Registry, manifest: str, threads: str) -> None:
    """Analyse a study's results, and write its tables as CSV, Markdown, LaTeX and xlsx.

    `manifest` is the file that finishes the stage "tables". Its location says which study is meant.
    """
    folder = Folder.holding(manifest)
    study, digests = study_behind(registry, folder, folder.manifest("results"), "results")
    extension = registry.extension_of(study.model)
    analyses, style = analyses_of(extension, study), extension.style(study)
    answers = _answers(folder, study, analyses, digests["analysis"], int(threads))
    for note in answers.notes:
        log.warning("%s: %s", study.name, note)

    view = View.of(Wording(study, style), answers, folder.scenarios, folder.winners)
    marked = Wording(study, style, marks_symbols=True)
    with atomically(folder.tables) as draft:
        draft.mkdir()
        tables = study_tables(view, analyses)
        for table in tables:
            write_csv(table.data, draft / f"{table.name}.csv")
            (draft / f"{table.name}.md").write_text(markdown(table), "utf-8")
        (draft / "tables.xlsx").write_bytes(workbook(tables))
        for table in study_tables(replace(view, words=marked), analyses):
            (draft / f"{table.name}.tex").write_text(latex(marked, table), "utf-8")
    folder.finish("tables", digests["tables"], [folder.tables, folder.answers, folder.winners])


def _answers(
    folder: Folder, study: Study, analyses: list[Analysis], wanted: str, threads: int
) -> Answers:
    """Load or work out the answers. They are kept, so a new title does not reread a large study."""
    with suppress(OSError, ValueError):
        if folder.is_current("analysis", wanted):
            return Answers.load(folder.answers)
    evidence = Evidence(study, folder.scenarios, threads).of_winners(folder.winners)
    evidence = of_totals(evidence, folder.totals)
    answers = analyse(evidence, analyses)
    answers.save(folder.answers)
    folder.finish("analysis", wanted, [folder.answers, folder.winners])
    return answers


def report(registry: Registry, manifest: str, threads: str) -> None:
    """Draw a study's plots in `threads` processes, and write its report.html and its card.

    `manifest` is the file that finishes the stage "report". Its location says which study is meant.
    An index that already exists is brought up to date too.
    """
    folder = Folder.holding(manifest)
    results, plot_folder = Folder(folder.path.parent), folder.path / "plots"
    study, digests = study_behind(registry, folder, folder.manifest("tables"), "tables")
    extension, answers = registry.extension_of(study.model), Answers.load(folder.answers)
    analyses, style = analyses_of(extension, study), extension.style(study)
    view = View.of(Wording(study, style), answers, folder.scenarios, folder.winners)

    marked = Wording(study, style, marks_symbols=True)
    plots = study_plots(replace(view, words=marked), analyses, extension.plot_kinds)
    shared = results.baseline_plots / digest(
        view.featured, marked.quantities, study.model.fingerprint(), package_digest()
    )
    with atomically(plot_folder) as draft:
        draft.mkdir()
        fonts = fallback_fonts(_users_text(study))
        legible = _each(
            [partial(_make, plot, draft, shared, fonts) for plot in plots], int(threads)
        )
    if not all(legible):
        answers.notes.append(
            "Some characters in the plots are in no installed font. Install one, such as "
            "Noto Sans CJK, delete the plots folder and run again."
        )
        log.warning("%s: %s", study.name, answers.notes[-1])

    drawn = [(plot, plot_folder / f"{plot.name}.png") for plot in plots]
    contents = page_contents(view, analyses, drawn)
    page, card = report_page(view.words, contents, read_json(folder.run_summary))
    with atomically(folder.report) as draft:
        draft.write_text(page, "utf-8")
    write_record(folder.card, card | {"baseline_plots": shared.name})
    folder.finish("report", digests["report"], [plot_folder, folder.report, folder.card])
    if results.index.exists():  # a run of this study alone does not come to the rule for it
        write_index(results)


_FORKED_WORK: list[Callable[[], bool]] = []
"""What forked processes are to do. They inherit it, since a user's model cannot be pickled."""


def _do_forked(at: int) -> bool:
    return _FORKED_WORK[at]()


def _each(work: list[Callable[[], bool]], processes: int) -> list[bool]:
    """The result of each piece of work, shared out among this many processes."""
    if processes == 1:
        return [do() for do in work]
    import seaborn  # noqa: F401, once here and not in each of the forked processes

    _FORKED_WORK[:] = work
    forking, quiet_on_ctrl_c = multiprocessing.get_context("fork"), (signal.SIGINT, signal.SIG_DFL)
    with ProcessPoolExecutor(processes, forking, signal.signal, quiet_on_ctrl_c) as pool:
        return list(pool.map(_do_forked, range(len(work))))


def _users_text(study: Study) -> str:
    """Join the user's own text that may appear in plots, to find which fonts are needed."""
    own = (
        column
        for axis in study.design.given_axes
        for column in axis.own.values()
        if column.dtype == object
    )
    shown = study.presentation
    return f"{shown.title}{shown.plots}{shown.currency}{study.design.own_names}" + "".join(
        cell for column in own for cell in column
    )


def _make(plot: Plot, folder: Path, shared: Path, fonts: list[str]) -> bool:
    """Draw one plot or copy it from `shared`. Return False if drawing found glyphs missing."""
    copies = {
        folder / f"{plot.name}.{suffix}": shared
        / f"{digest(plot.kind, plot.frame.title, plot.frame.width)}.{suffix}"
        for suffix in plot.formats
        if plot.of_one_scenario
    }
    if copies and all(kept.is_file() for kept in copies.values()):
        for target, kept in copies.items():
            shutil.copyfile(kept, target)
        return True
    with plot.frame.styled(fonts):
        legible = save(plot.frame.words, plot.draw(plot.frame), folder, plot.name, plot.formats)
    for made, kept in copies.items():
        with atomically(kept) as draft:
            shutil.copyfile(made, draft)
    return legible


def index(_: Registry, manifest: str, digest: str, *inputs: str) -> None:
    """Write the index, and delete the shared plots that no report uses any more.

    Args:
        manifest: The index's manifest, in the folder of all results.
        digest: The digest to record in that manifest.
        *inputs: The rule's inputs. The .json files among them are the manifests of the reports.
    """
    results = Folder.holding(manifest)
    cards = write_index(results, [Folder.holding(f) for f in inputs if Path(f).suffix == ".json"])
    for plots in results.baseline_plots.glob("*"):
        if plots.name not in {card.get("baseline_plots") for card in cards}:
            remove(plots)
    results.finish("index", digest, [results.index])


def write_index(results: Folder, studies: Iterable[Folder] = ()) -> list[dict[str, Any]]:
    """Write index.html in the folder of all results, and return the cards that it shows.

    It links the reports of `studies`, and every other report whose study file still exists.
    """
    studies, written = set(studies), None
    # Again if another study's job has changed its card meanwhile.
    while (cards := _cards({*studies, *study_files_in(results.path)})) != written:
        with atomically(results.index) as draft:
            draft.write_text(index_page(cards), "utf-8")
        written = cards
    return cards


def _cards(studies: set[Folder]) -> list[dict[str, Any]]:
    cards = [_card(folder) for folder in studies if folder.report.is_file()]
    return sorted(cards, key=lambda card: card["name"])


def _card(folder: Folder) -> dict[str, Any]:
    """What the index says of a report. One that another version made gets only its link."""
    try:
        return read_record(folder.card)
    except UNREADABLE:
        name = folder.path.name
        summary = "made by another version of twowh"
        headline = "Run this study again to bring it up to date."
        return {
            "name": name,
            "title": name,
            "group": "",
            "summary": summary,
            "headline": headline,
            "comparison": None,
            "model": None,
        }


def find(_: Registry, receipt: str, file: str) -> None:
    """Check that a study has a table or plot that another rule asks for, and write the receipt.

    `file` is relative to the study's folder, as in tables/effects.csv.

    Raises:
        InputError: If the study has no such file.
    """
    folder = Folder.holding(receipt)
    wait_for([folder.path / file])
    folder.require(file)
    Path(receipt).touch()
