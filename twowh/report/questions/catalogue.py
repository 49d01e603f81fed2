"""The questions of a model that has none of its own."""

from twowh.report.questions import (
    baseline,
    break_even,
    choices,
    comparison,
    effects,
    indices,
    moves,
    overview,
    rows,
    rules,
    totals,
    uncertainty,
)

GENERAL_QUESTIONS = (
    uncertainty.QUESTION,
    choices.QUESTION,
    rows.QUESTION,
    comparison.QUESTION,
    overview.QUESTION,
    effects.QUESTION,
    moves.QUESTION,
    indices.QUESTION,
    rules.QUESTION,
    baseline.QUESTION,
    baseline.OPTIMUM,
    break_even.QUESTION,
)
"""They stand in the order in which a reader wants their answers."""

OF_TOTALS = (
    uncertainty.QUESTION.boxed("In all"),
    moves.QUESTION.boxed("What moves the total"),
    indices.QUESTION.boxed("What drives it"),
    totals.QUESTION,
)
"""The questions of a study that samples or moves a file, whatever its model."""
