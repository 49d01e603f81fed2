"""What a study file asks to be shown, checked against its design."""

from dataclasses import replace
from typing import Any

from twowh.reading.yaml_file import Document
from twowh.study.design import Study
from twowh.study.layouts import read_plots, read_tables
from twowh.study.look import check_look, is_off
from twowh.study.schema import Look, StudyFile, section
from twowh.study.subjects import read_subjects


def with_presentation(document: Document, spec: StudyFile, study: Study) -> Study:
    design: Any = spec.sobol or spec.one_at_a_time
    for key, texts in design.items() if isinstance(design, dict) else ():
        if key.casefold() == "outputs":
            named = texts if isinstance(texts, list) else texts.split(",")
            outputs = read_subjects(document, (study.kind, key), [t.strip() for t in named], study)
            study = replace(study, outputs=tuple(outputs))
    look = section(Look, spec.figures, document, ("figures",)) or Look()
    check_look(document, ("figures",), look)
    if look.title and not is_off(look.title):
        document.complain(
            ("figures", "title"), "here, 'title' can only be off. Give one to a plot."
        )
    tables = read_tables(document, spec.tables, study)
    return replace(study, look=look, tables=tables, plots=read_plots(document, spec.plots, study))
