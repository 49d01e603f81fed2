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
