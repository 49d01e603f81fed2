"""Names in a study file's tables, plots and outputs, resolved to columns of the results."""

from collections.abc import Collection

from twowh.inventory.maths.outputs import OUTPUTS
from twowh.inventory.spelling import (
    COMPUTED,
    CURRENT_LOT,
    DECISIONS,
    LABELS,
    TERM_DECISIONS,
    WITH_TERMS,
    did_you_mean,
    output_named,
    parameter_named,
)
from twowh.reading.yaml_file import Document, Where
from twowh.study.design import Study
from twowh.study.recipe import GIVEN

MOST_DECIDED = 1_000_000
"""Decision figures cost far more than a solve, so a larger study cannot ask for them."""
_NEED_A_CURRENT_LOT = ("current_profit", "switching_gain")


def figures_of(study: Study) -> list[str]:
    """Every result and decision figure that this study can have."""
    lacking: tuple[str, ...] = () if CURRENT_LOT.name in study.own_columns else _NEED_A_CURRENT_LOT
    lacking += () if study.has_terms else WITH_TERMS
    return [name for name in COMPUTED if name not in lacking]


def read_subjects(document: Document, where: Where, texts: list[str], study: Study) -> list[str]:
    """Figures that can be drawn or averaged. A yes or no counts as 1 or 0."""
    numeric = [name for name in figures_of(study) if name not in LABELS]
    found = list(dict.fromkeys(resolve(document, where, texts or [""], numeric)))
    if study.size > MOST_DECIDED and set(found) & {*DECISIONS, *TERM_DECISIONS}:
        document.complain(
            where,
            f"decision figures are for studies of up to {MOST_DECIDED:,} scenarios. "
            f"Shorten the axes, or use one of: {', '.join(n for n in numeric if n in OUTPUTS)}.",
        )
    return found


def resolve(
    document: Document, where: Where, texts: list[str], allowed: Collection[str]
) -> list[str]:
    names = []
    for text in texts:
        parameter = parameter_named(text)
        name = parameter.name if parameter else text
        meanings = (text, name, GIVEN + name, output_named(text))
        if found := next((meaning for meaning in meanings if meaning in allowed), None):
            names.append(found)
        else:
            document.complain(where, f"{text!r} cannot be used here. {did_you_mean(text, allowed)}")
    return names
