"""Draw a study's plots and write its report.html."""

import logging
from pathlib import Path

from twowh.analysis.analyse import Analysis, flat_results
from twowh.pipeline.state import Folder, ticket_of
from twowh.report.plots import study_plots
from twowh.report.report_page import report_page
from twowh.report.style import plot_style, save
from twowh.store.files import atomically, read_json, write_json

log = logging.getLogger(__name__)


def run(ticket_file: str) -> None:
    folder, ticket = Folder.holding(Path(ticket_file)), ticket_of(Path(ticket_file))
    study = folder.study_for("report", ticket)
    analysis, results = Analysis.load(folder.analysis), flat_results(study, folder.scenarios)
    plots, plot_folder = study_plots(study, analysis, results), folder.path / "plots"
    own_text = [
        str(cell)
        for axis in study.given_axes
        for column in axis.own.values()
        if column.dtype == object
        for cell in column
    ]
    with (
        atomically(plot_folder) as draft,
        plot_style(f"{study.title}{study.plots}{''.join(own_text)}"),
    ):
        draft.mkdir()
        legible = [save(plot.draw(), draft, plot.name) for plot in plots]
    if not all(legible):
        analysis.notes.append(
            "Some characters in the plots are in no installed font. Install one, such as Noto Sans CJK, "
            "delete the plots folder and run again."
        )
        log.warning("%s: %s", study.name, analysis.notes[-1])

    drawn = [(plot, plot_folder / f"{plot.name}.png") for plot in plots]
    page, card = report_page(study, analysis, results, drawn, read_json(folder.path / "run.json"))
    with atomically(folder.path / "report.html") as draft:
        draft.write_text(page, "utf-8")
    write_json(folder.card, card)
    folder.finish("report", ticket, [plot_folder, folder.path / "report.html", folder.card])
