"""temporary"""

from dataclasses import replace
from typing import NamedTuple

from twowh.analyses.analysis import Draw, View, values_of
from twowh.report.extension import analyses_of, report_extension_of
from twowh.report.plots import Frame
from twowh.report.tables import ReportTable, for_writing, laid_out
from twowh.report.wording import in_lower_case, listed, quantity
from twowh.study.extension import study_extension_of
from twowh.study.presentation import FORMATS, GENERAL_KINDS, inches, is_off, shows_alternatives
from twowh.study.schema import Look, PlotLayout


def study_tables(view: View) -> list[ReportTable]:
    """Every table of a study. One of ours gives way to the user's of the same name."""
    study, own = view.study, []
    for name, layout in study.presentation.tables.items():
        has_all = shows_alternatives(study, layout.rows + layout.columns)
        own.append(laid_out(name, layout, study, view.every_row if has_all else view.rows))
    taken = {table.name.casefold() for table in own}
    ours = [
        s for each in analyses_of(study) for s in each.report_tables(view) if s.name not in taken
    ]
    ours.sort(key=lambda table: table.place != "open")
    labels = study.design.label_columns
    return [replace(table, data=for_writing(table.data, labels)) for table in (*own, *ours)]


class Plot(NamedTuple):
    """One plot, ready to be drawn."""

    name: str
    kind: str
    caption: str
    draw: Draw
    frame: Frame
    formats: list[str]
    of_one_scenario: bool


def study_plots(view: View) -> list[Plot]:
    """Every plot of a study that has something to show. Those of one scenario come last."""
    study, shown = view.study, view.study.presentation
    look, drawings = shown.look or Look(), report_extension_of(study.model).drawings()
    kinds = {k.name: k for k in (*GENERAL_KINDS, *study_extension_of(study.model).plot_kinds)}
    usual = (kind for analysis in analyses_of(study) for kind in analysis.plots(view))
    plots = []
    for name, layout in ({kind: PlotLayout(kind=kind) for kind in usual} | shown.plots).items():
        if layout is None:
            continue
        kind = kinds[str(layout.kind)]
        if not view.answers.has_optima and not kind.is_of_one_scenario:
            continue
        prepare, own_title, caption = drawings[kind.name]
        if draw := prepare(view, layout):
            first, *others = map(quantity, values_of(view, layout))
            values = listed([first.label, *map(in_lower_case, others)])
            title = layout.title or look.title or own_title.format(values=values)
            frame = Frame(None if is_off(title) else title, inches(layout.size or look.size))
            wanted = {"png", "pdf", *map(str.casefold, (*look.formats, *layout.formats))}
            formats = [suffix for suffix in FORMATS if suffix in wanted]
            caption = caption.format(noun=study.model.noun)
            plots.append(
                Plot(name, kind.name, caption, draw, frame, formats, kind.is_of_one_scenario)
            )
    return sorted(plots, key=lambda plot: plot.of_one_scenario)
