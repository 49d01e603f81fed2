"""The questions of the two-warehouse model: the general ones, with its own among them."""

from twowh.inventory.sentences import (
    actions,
    baseline,
    losses,
    products,
    renting,
    robust,
    warehouse,
)
from twowh.report.questions import (
    break_even,
    choices,
    comparison,
    effects,
    indices,
    moves,
    overview,
    rules,
    uncertainty,
)

QUESTIONS = (
    losses.QUESTION,
    actions.QUESTION,
    uncertainty.QUESTION,
    robust.QUESTION,
    choices.QUESTION,
    products.QUESTION,
    comparison.QUESTION,
    overview.QUESTION,
    renting.QUESTION,
    effects.QUESTION,
    renting.REGIONS,
    moves.QUESTION,
    indices.QUESTION,
    rules.QUESTION,
    baseline.FIGURES,
    baseline.ADVICE,
    break_even.QUESTION,
)
"""They stand in the order in which a reader wants their answers."""

WITH_A_WAREHOUSE = (warehouse.QUESTION, losses.QUESTION, actions.QUESTION)
"""Every other question is about lots that ignore the sharing."""
