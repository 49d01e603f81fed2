"""Draw a study's plots and write its report.html."""

import logging
import multiprocessing
import shutil
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from twowh.analysis.analyse import Analysis, flat_results
from twowh.pipeline.jobs import lean_seaborn  # noqa: F401
from twowh.pipeline.state import Folder
from twowh.report.pages.report_page import report_page
from twowh.report.plots.catalogue import Plot, study_plots
from twowh.report.plots.style import FORMATS, plot_style, save
from twowh.store.files import atomically, code_digest, read_json, write_json
from twowh.study.axes import digest
from twowh.study.design import Study

log = logging.getLogger(__name__)


def run(manifest: str, threads: str) -> None:
    folder = Folder.holding(manifest)
    study, digests = folder.study_behind(folder.manifest("tables"), "tables")
    analysis, results = Analysis.load(folder.analysis), flat_results(study, folder.scenarios)
    plots, plot_folder = study_plots(study, analysis, results), folder.path / "plots"
    shared = Folder(folder.path.parent).baseline_plots / digest(
        analysis.baseline, code_digest("model", "analysis", "report")
    )
    with atomically(plot_folder) as draft, plot_style(_users_text(study)):
        draft.mkdir()
        legible = _each(partial(_make, folder=draft, shared=shared), plots, int(threads))
    if not all(legible):
        analysis.notes.append(
            "Some characters in the plots are in no installed font. Install one, such as "
            "Noto Sans CJK, delete the plots folder and run again."
        )
        log.warning("%s: %s", study.name, analysis.notes[-1])

    drawn = [(plot, plot_folder / f"{plot.name}.png") for plot in plots]
    page, card = report_page(study, analysis, results, drawn, read_json(folder.run_summary))
    with atomically(folder.path / "report.html") as draft:
        draft.write_text(page, "utf-8")
    write_json(folder.card, card | {"baseline_plots": shared.name})
    folder.finish(
        "report", digests["report"], [plot_folder, folder.path / "report.html", folder.card]
    )


def _each(make: Callable[[Plot], bool], plots: list[Plot], processes: int) -> list[bool]:
    if processes == 1:
        return list(map(make, plots))
    # Forked, so that they start with the libraries loaded and the style set.
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        return list(pool.map(make, plots))


def _users_text(study: Study) -> str:
    own = (
        column
        for axis in study.given_axes
        for column in axis.own.values()
        if column.dtype == object
    )
    return f"{study.title}{study.plots}" + "".join(cell for column in own for cell in column)


def _make(plot: Plot, folder: Path, shared: Path) -> bool:
    """Studies tend to share a baseline and edits to keep it, so its plots are drawn once."""
    names = [plot.name + suffix for suffix in FORMATS]
    if plot.of_baseline and all((shared / name).is_file() for name in names):
        for name in names:
            shutil.copyfile(shared / name, folder / name)
        return True
    legible = save(plot.draw(), folder, plot.name)
    for name in names if plot.of_baseline else ():
        with atomically(shared / name) as draft:
            shutil.copyfile(folder / name, draft)
    return legible
