"""Adding a model's derived outputs to a study's solved rows."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from twowh.models.columns import Array, Columns, row_count, take
from twowh.models.ranking import Ranking, rank
from twowh.study.study import Study


def with_derived(study: Study, batches: Iterable[Columns]) -> Iterator[Columns]:
    """All of a study's solved rows in turn, with the derived outputs if it has them."""
    model = study.model
    if not study.has_derived:
        yield from batches
        return
    extended = (rows | model.derive(rows, study.presentation.within) for rows in batches)
    if not study.design.has_alternatives:
        yield from extended
        return
    # A scenario's alternatives may stand anywhere in its file, so all rows are needed at once.
    parts = list(extended)
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    rows |= model.against_rivals(rows, ranking_of(study, rows[model.objective]))
    for start, stop in pairwise(np.cumsum([0, *map(row_count, parts)])):
        yield take(rows, slice(start, stop))


def ranking_of(study: Study, objective: Array) -> Ranking:
    """The ranking of a study's alternatives, given the objective in each of its rows."""
    return rank(study.design.scenario_of_rows(), study.model.merit(objective))
