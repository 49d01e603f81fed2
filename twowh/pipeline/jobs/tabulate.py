"""Analyse a study's results, and write its tables in every format."""

import logging
from contextlib import suppress

from twowh.analysis.analyse import analyse
from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.totals import of_totals
from twowh.pipeline.state import Folder
from twowh.report.extension import questions_of, worded_for
from twowh.report.tables.catalogue import study_sheets
from twowh.report.tables.csv_file import write_csv
from twowh.report.tables.latex import latex
from twowh.report.tables.markdown import markdown
from twowh.report.tables.workbook import workbook
from twowh.report.view import View
from twowh.store.files import atomically
from twowh.study.study import Study

log = logging.getLogger(__name__)


def run(manifest: str, threads: str) -> None:
    """Make the tables of the study that this manifest is to be written for."""
    folder = Folder.holding(manifest)
    study, digests = folder.study_behind(folder.manifest("results"), "results")
    analysis = _analysis(folder, study, digests["analysis"], int(threads))
    for note in analysis.notes:
        log.warning("%s: %s", study.name, note)
    view = View.of(study, analysis, folder.scenarios, folder.winners)
    with atomically(folder.tables) as tables:
        tables.mkdir()
        with worded_for(study):
            sheets = study_sheets(view)
            for sheet in sheets:
                write_csv(sheet.data, tables / f"{sheet.name}.csv")
                (tables / f"{sheet.name}.md").write_text(markdown(sheet), "utf-8")
            (tables / "tables.xlsx").write_bytes(workbook(sheets))
        with worded_for(study, marks_symbols=True):
            for sheet in study_sheets(view):
                (tables / f"{sheet.name}.tex").write_text(latex(sheet, study.name), "utf-8")
    folder.finish("tables", digests["tables"], [folder.tables, folder.analysis, folder.winners])


def _analysis(folder: Folder, study: Study, wanted: str, threads: int) -> Analysis:
    """The study's analysis. It is kept, so that a new title does not read a large study again."""
    with suppress(OSError, ValueError):
        if folder.is_current("analysis", wanted):
            return Analysis.load(folder.analysis)
    evidence = Evidence(study, folder.scenarios, threads).of_winners(folder.winners)
    evidence = of_totals(evidence, folder.totals)
    analysis = analyse(evidence, {each.name: each.answer for each in questions_of(study)})
    analysis.save(folder.analysis)
    folder.finish("analysis", wanted, [folder.analysis, folder.winners])
    return analysis
