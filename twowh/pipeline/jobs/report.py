"""Draw a study's plots and write its report.html."""

import logging
import multiprocessing
import shutil
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from twowh.analysis.evidence import Analysis
from twowh.pipeline.jobs.index import write_index
from twowh.pipeline.state import Folder
from twowh.report.extension import report_extension_of, worded_for
from twowh.report.labels import wording
from twowh.report.pages.report_page import report_page
from twowh.report.plots.catalogue import Plot, study_plots
from twowh.report.plots.frame import fallback_fonts, save
from twowh.report.view import View
from twowh.store.code import package_digest
from twowh.store.files import atomically, read_json
from twowh.store.records import write_record
from twowh.study.axes import digest
from twowh.study.study import Study

log = logging.getLogger(__name__)


def run(manifest: str, threads: str) -> None:
    """Make the report of the study that this manifest is to be written for."""
    folder = Folder.holding(manifest)
    results = Folder(folder.path.parent)
    study, digests = folder.study_behind(folder.manifest("tables"), "tables")
    analysis = Analysis.load(folder.analysis)
    view, plot_folder = (
        View.of(study, analysis, folder.scenarios, folder.winners),
        folder.path / "plots",
    )
    with atomically(plot_folder) as draft, worded_for(study, marks_symbols=True):
        draft.mkdir()
        plots = study_plots(view)
        best, scenario = report_extension_of(study.model).shown_scenario(view)
        shared = results.baseline_plots / digest(
            best, wording().quantities, study.model.fingerprint(), package_digest()
        )
        make = partial(_make, folder=draft, shared=shared, fonts=fallback_fonts(_users_text(study)))
        legible = _each(make, plots, int(threads))
    if not all(legible):
        analysis.notes.append(
            "Some characters in the plots are in no installed font. Install one, such as "
            "Noto Sans CJK, delete the plots folder and run again."
        )
        log.warning("%s: %s", study.name, analysis.notes[-1])

    drawn = [(plot, plot_folder / f"{plot.name}.png") for plot in plots]
    with worded_for(study):
        page, card = report_page(view, drawn, scenario, read_json(folder.run_summary))
    with atomically(folder.report) as draft:
        draft.write_text(page, "utf-8")
    write_record(folder.card, card | {"baseline_plots": shared.name})
    folder.finish("report", digests["report"], [plot_folder, folder.report, folder.card])
    if results.index.exists():  # a run of this study alone does not come to the rule for it
        write_index(results)


def _each(make: Callable[[Plot], bool], plots: list[Plot], processes: int) -> list[bool]:
    if processes == 1:
        return list(map(make, plots))
    # Forked, so that they start with the libraries loaded and the wording set.
    forking, quiet_on_ctrl_c = multiprocessing.get_context("fork"), (signal.SIGINT, signal.SIG_DFL)
    with ProcessPoolExecutor(processes, forking, signal.signal, quiet_on_ctrl_c) as pool:
        return list(pool.map(make, plots))


def _users_text(study: Study) -> str:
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
    """Draw one plot, and say whether it is legible. Those of a baseline that recurs are copied."""
    copies = {
        folder / f"{plot.name}.{suffix}": shared / f"{digest(plot.kind, plot.frame)}.{suffix}"
        for suffix in plot.formats
        if plot.of_one_scenario
    }
    if copies and all(kept.is_file() for kept in copies.values()):
        for target, kept in copies.items():
            shutil.copyfile(kept, target)
        return True
    with plot.frame.styled(fonts):
        legible = save(plot.draw(plot.frame), folder, plot.name, plot.formats)
    for made, kept in copies.items():
        with atomically(kept) as draft:
            shutil.copyfile(made, draft)
    return legible
