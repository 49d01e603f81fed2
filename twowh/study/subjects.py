"""Names in a study file's tables, plots and outputs, resolved to columns of the results."""

from collections.abc import Collection

from twowh.errors import did_you_mean
from twowh.models.protocol import Model
from twowh.models.table import GIVEN
from twowh.reading.yaml_file import Document, Where
from twowh.study.study import Study

MOST_DERIVED = 1_000_000
"""Derived outputs cost far more than a solve, so a larger study cannot ask for them."""


def read_subjects(document: Document, where: Where, texts: list[str], study: Study) -> list[str]:
    """The outputs with these names, if they can be drawn or averaged. A yes counts as 1."""
    model = study.model
    numeric = [name for name in study.outputs if name not in model.labelled]
    if study.design.is_of_totals:
        numeric = [n for n in numeric if model.outputs[n].adds_up or n == model.objective]
        numeric = [name for name in numeric if name not in model.coded]
    found = list(dict.fromkeys(resolve(model, document, where, texts or [""], numeric)))
    if study.size > MOST_DERIVED and any(model.outputs[name].is_derived for name in found):
        cached = [name for name in numeric if not model.outputs[name].is_derived]
        document.complain(
            where,
            f"decision figures are for studies of up to {MOST_DERIVED:,} scenarios. "
            f"Shorten the axes, or use one of: {', '.join(cached)}.",
        )
    return found


def resolve(
    model: Model, document: Document, where: Where, texts: list[str], allowed: Collection[str]
) -> list[str]:
    """The column that each text names. A text that names none of `allowed` is complained of."""
    names = []
    for text in texts:
        parameter = model.parameter_named(text)
        name = parameter.name if parameter else text
        meanings = (text, name, GIVEN + name, model.output_named(text))
        if found := next((meaning for meaning in meanings if meaning in allowed), None):
            names.append(found)
        else:
            document.complain(where, f"{text!r} cannot be used here. {did_you_mean(text, allowed)}")
    return names
