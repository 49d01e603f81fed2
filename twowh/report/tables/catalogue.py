"""Which tables a study gets: those that it lays out, then those of its questions."""

from dataclasses import replace

from twowh.analysis.keys import for_writing
from twowh.report.extension import questions_of
from twowh.report.tables.layout import laid_out
from twowh.report.tables.sheet import Sheet
from twowh.report.view import View
from twowh.study.table_layouts import shows_alternatives


def study_sheets(view: View) -> list[Sheet]:
    """Every table of a study. One of ours gives way to the user's of the same name."""
    study, own = view.study, []
    for name, layout in study.presentation.tables.items():
        has_all = shows_alternatives(study, layout.rows + layout.columns)
        own.append(laid_out(name, layout, study, view.every_row if has_all else view.rows))
    taken = {sheet.name.casefold() for sheet in own}
    ours = [s for each in questions_of(study) for s in each.sheets(view) if s.name not in taken]
    ours.sort(key=lambda sheet: sheet.place != "open")
    labels = study.design.label_columns
    return [replace(sheet, data=for_writing(sheet.data, labels)) for sheet in (*own, *ours)]
