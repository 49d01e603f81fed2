"""The steps that take a study to its report: plan, collect, tabulate, report and index.

Each reads what the one before left in the study's folder. `twowh.pipeline.jobs` runs one of them
for a Snakemake rule, and `twowh.run` runs them all in turn. Between the plan and collecting comes
the solving, which is in `twowh.pipeline.solving`.
"""

import logging
import os
import platform
import shutil
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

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
from twowh.extension import Extension, Registry, analyses_of, study_notes
from twowh.models.protocol import STATUS
from twowh.package import __version__
from twowh.pipeline.figures import draw_plots, forget_figures
from twowh.pipeline.solving import JobSize, Solving, damage_note, outline, solving_of
from twowh.pipeline.state import (
    Folder,
    index_digest,
    linked_reports,
    stage_digests,
    wait_for,
)
from twowh.report.page import Contents, index_page, report_page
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
from twowh.store.sharing import claim
from twowh.study.grid import BYTES_PER_SCENARIO, disk_needed
from twowh.study.study import Study

log = logging.getLogger(__name__)


class Target(NamedTuple):
    """A study on its way to a folder of results."""

    extension: Extension
    study: Study
    folder: Folder
    digests: dict[str, str]
    """For each stage, the digest that it is to be made for."""

    @classmethod
    def of(cls, registry: Registry, study: Study, folder: Folder) -> "Target":
        """The target of this study in this folder."""
        return cls(registry.extension_of(study.model), study, folder, stage_digests(study))

    @property
    def solving(self) -> Solving:
        """The way in which its rows are solved."""
        return solving_of(self.extension, self.study, self.folder.path.parent)


def write_plan(
    target: Target, study_file: str, job_size: JobSize, run_name: str, receipts: int | None = None
) -> None:
    """Subtract the cache from a study, and write the plan and a request for each solver job.

    Damaged blocks and the leftovers of earlier runs are deleted on the way.

    Args:
        target: The study and its folder.
        study_file: The study's YAML file, or nothing if it has none.
        job_size: How large a solver job may be.
        run_name: The name of the current run.
        receipts: How many receipts the solving will leave, if not one for each job.
    """
    started, solving = time.perf_counter(), target.solving
    _, study, folder, digests = target
    cache, plan = solving.cache, solving.plan(job_size, run_name)
    for damaged in plan.damaged:
        log.warning("%s: %s", study.name, damage_note(damaged))
        cache.discard(damaged)

    for pattern in (f".*{UNFINISHED}", "logs/solve-*.log"):
        for leftover in folder.path.glob(pattern):
            remove(leftover)
    remove(folder.plan.parent)
    needs = []
    for number, job in enumerate(plan.jobs):
        write_record(folder.request(number), job.request | {"run": run_name})
        needs.append(job.needs | {"scenarios": job.scenarios})
    log.info(
        "%d scenarios: %d to solve in %d jobs", study.result_rows, plan.to_solve, plan.job_count
    )
    summary = {
        "study_file": study_file,
        "digest": digests["results"],
        "outline": outline(study),
        "run": run_name,
        "to_solve": plan.to_solve,
        "damaged": [damaged.name for damaged in plan.damaged],
        "seconds": time.perf_counter() - started,
        "jobs": needs,
        "receipts": len(needs) if receipts is None else receipts,
    }
    write_record(folder.plan, summary)
    claim(cache, folder.path, study_file, files=None)
    # Under --until collect, Snakemake drops that job here unless it has an output to compare with.
    if not (manifest := folder.manifest("results")).exists():
        write_record(manifest, {})
        os.utime(manifest, (1, 1))
    if plan.to_solve * BYTES_PER_SCENARIO > shutil.disk_usage(cache.results).free:
        needed = disk_needed(plan.to_solve)
        log.warning("%s: needs about %s of disk, which is more than is free.", study.name, needed)


def collect_rows(target: Target, threads: int) -> None:
    """Put a study's scenarios.parquet together from the cache, and write its run.json.

    This runs after all solver jobs of its plan, and finishes the stage "results".
    """
    started = time.perf_counter()
    extension, study, folder, digests = target
    plan = read_record(folder.plan)
    wait_for(folder.receipts())
    solving = target.solving
    solved_here, damaged, checksums, used = solving.collect(folder.scenarios, plan["run"], threads)
    claim(solving.cache, folder.path, plan["study_file"], used)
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
        "other_sources": study.other_sources,
        "unused_columns": study.unused_columns,
    }
    write_json(folder.run_summary, summary)
    made = [folder.scenarios, folder.run_summary, folder.plan, *folder.receipts()]
    if study.is_dataset:
        made.append(layout_path(folder.scenarios))
    checked_by = used if study.model.provenance else []
    folder.finish("results", digests["results"], made, checksums, checked_by)


def write_tables(target: Target, threads: int) -> None:
    """Analyse a study's results, and write its tables as CSV, Markdown, LaTeX and xlsx."""
    extension, study, folder, digests = target
    analyses, style = analyses_of(extension, study), extension.style(study)
    answers = _answers(folder, study, analyses, digests["analysis"], threads)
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


class Page(NamedTuple):
    """What a study's report shows, and the wording that it is shown in."""

    words: Wording
    contents: Contents


def page_of(target: Target) -> Page:
    """Put together the page of a study whose tables have been written. No plot is drawn yet."""
    extension, study, folder, _ = target
    analyses, style = analyses_of(extension, study), extension.style(study)
    answers = Answers.load(folder.answers)
    view = View.of(Wording(study, style), answers, folder.scenarios, folder.winners)
    marked = Wording(study, style, marks_symbols=True)
    plots = study_plots(replace(view, words=marked), analyses, extension.plot_kinds)
    with_files = [(plot, folder.plots / f"{plot.name}.png") for plot in plots]
    return Page(view.words, page_contents(view, analyses, with_files))


def write_report(target: Target, page: Page, processes: int) -> None:
    """Draw a page's plots in up to this many processes, and write its report.html and its card.

    An index that already exists is brought up to date too.
    """
    _, study, folder, digests = target
    results, (words, contents) = Folder(folder.path.parent), page
    with atomically(folder.plots) as draft:
        draft.mkdir()
        plots = [plot for plot, _ in contents.plots]
        figures, is_legible = draw_plots(words, plots, draft, results.figures, processes)
    if not is_legible:
        note = (
            "Some characters in the plots are in no installed font. Install one, such as "
            "Noto Sans CJK, delete the plots folder and run again."
        )
        log.warning("%s: %s", study.name, note)
        contents = contents._replace(notes=[*contents.notes, note])

    html, card = report_page(words, contents, read_json(folder.run_summary))
    with atomically(folder.report) as draft:
        draft.write_text(html, "utf-8")
    write_record(folder.card, card | {"figures": figures})
    folder.finish("report", digests["report"], [folder.plots, folder.report, folder.card])
    if results.index.exists():  # a run of this study alone does not come to the rule for it
        write_index(results)


def write_index(results: Folder, studies: Iterable[Folder] = ()) -> None:
    """Write index.html in the folder of all results.

    It links the reports of `studies`, and every other report whose study file still exists.
    """
    studies, written = set(studies), None
    # Again if another study's job has changed its card meanwhile.
    while (cards := list(map(_card, linked_reports(results, studies)))) != written:
        with atomically(results.index) as draft:
            draft.write_text(index_page(cards), "utf-8")
        written = cards


def finish_index(results: Folder, studies: Collection[Folder]) -> None:
    """Write the index as the last step of a run, and forget the figures that no report has."""
    made_for = index_digest(results, studies)
    write_index(results, studies)
    results.finish("index", made_for, [results.index])
    cards = [_card(Folder(path)) for path in results.path.glob("[!.]*")]
    forget_figures(results.figures, {key for card in cards for key in card["figures"]})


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
            "figures": [],
        }
