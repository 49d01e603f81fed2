"""Which tables a study gets: those that it lays out, then those of its questions."""

from twowh.report.tables.layout import laid_out
from twowh.report.tables.sheet import Sheet
from twowh.report.view import View


def study_sheets(view: View) -> list[Sheet]:
    study, rows = view.study, view.rows
    own = [] if rows is None else [laid_out(*entry, study, rows) for entry in study.tables.items()]
    taken = {sheet.name.casefold() for sheet in own}
    ours = [sheet for sheet in view.gather("sheets") if sheet.name not in taken]
    return [*own, *sorted(ours, key=lambda sheet: sheet.place != "open")]
