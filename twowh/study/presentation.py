"""What a study file asks to be shown, checked against its design."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from twowh.reading.yaml_file import Document
from twowh.study.look import check_look, is_off
from twowh.study.plot_kinds import GENERAL_KINDS, PlotKind
from twowh.study.plot_layouts import read_plots
from twowh.study.schema import Look, StudyFile
from twowh.study.sections import section
from twowh.study.study import Study
from twowh.study.subjects import read_subjects
from twowh.study.table_layouts import read_tables


def with_presentation(
    document: Document, spec: StudyFile, study: Study, own_kinds: Sequence[PlotKind]
) -> Study:
    """The study with its outputs, tables and plots. `own_kinds` are the model's kinds of plot."""
    outputs = study.presentation.outputs
    design: Any = spec.sobol or spec.one_at_a_time
    for key, texts in design.items() if isinstance(design, dict) else ():
        if key.casefold() == "outputs":
            named = [
                text.strip() for text in (texts if isinstance(texts, list) else texts.split(","))
            ]
            where = ("sobol" if spec.sobol else "one_at_a_time", key)
            outputs = tuple(read_subjects(document, where, named, study))
            if study.design.is_of_totals:
                outputs = tuple(dict.fromkeys([study.model.objective, *outputs]))
    look = section(Look, spec.figures, document, ("figures",)) or Look()
    check_look(document, ("figures",), look)
    if look.title and not is_off(look.title):
        document.complain(
            ("figures", "title"), "here, 'title' can only be off. Give one to a plot."
        )
    tables = read_tables(document, spec.tables, study)
    plots = read_plots(document, spec.plots, study, [*GENERAL_KINDS, *own_kinds])
    shown = replace(study.presentation, outputs=outputs, look=look, tables=tables, plots=plots)
    return replace(study, presentation=shown)
