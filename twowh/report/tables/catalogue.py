"""Which tables a study gets: those that it lays out, then those of its questions."""

from twowh.report.tables.layout import laid_out
from twowh.report.tables.sheet import Sheet
from twowh.report.view import View
from twowh.study.layouts import shows_alternatives


def study_sheets(view: View) -> list[Sheet]:
    own = [
        laid_out(
            name,
            layout,
            view.whole,
            view.every_row
            if shows_alternatives(view.whole, layout.rows + layout.columns)
            else view.rows,
        )
        for name, layout in view.study.tables.items()
    ]
    taken = {sheet.name.casefold() for sheet in own}
    ours = [sheet for sheet in view.gather("sheets") if sheet.name not in taken]
    return [*own, *sorted(ours, key=lambda sheet: sheet.place != "open")]
