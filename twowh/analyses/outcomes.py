"""Scenarios that no study lists, solved on the spot: their optima, and what is so at each."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twowh.models.columns import Columns, Index, Mask, Results, best_option, row_count, take
from twowh.models.protocol import Model
from twowh.models.traits import Event
from twowh.report.wording import no_optimum
from twowh.study.options import OPTION
from twowh.study.study import Study

UNDECIDED = -1
"""The state of every decision in a scenario that has no optimum."""


class Outcome(NamedTuple):
    """Something that is so in some scenarios: an event, an option's win, or having no optimum."""

    decision: str
    option: str | None = None


def optima(model: Model, values: Mapping[str, Any]) -> Results:
    """The results of these scenarios. They are missing where a parameter has left its range."""
    scenarios = model.scenarios_in(values)
    valid = np.flatnonzero(model.check(scenarios))
    results = {}
    for name, column in model.explore(take(scenarios, valid)).items():
        results[name] = model.missing(name, row_count(scenarios))
        results[name][valid] = column
    return results


def winners(model: Model, values: Mapping[str, Any], options: int) -> tuple[Columns, Index]:
    """Solve runs of this many options. Returns each winner's row, and its option or UNDECIDED."""
    scenarios = model.scenarios_in(values)
    rows = scenarios | optima(model, scenarios)
    option = best_option(model.merit(rows[model.objective]), options)
    best = take(rows, np.arange(len(option)) * options + option)
    # No option wins because another cannot be worked out.
    are_all_valid = model.check(scenarios).reshape(-1, options).all(axis=1)
    return best, np.where(are_all_valid & ~np.isnan(best[model.objective]), option, UNDECIDED)


def outcomes(study: Study, best: Columns, option: Index) -> dict[Outcome, Mask]:
    """Where each of a study's outcomes holds, given rows like those of `winners`."""
    found, has_optimum = {}, option != UNDECIDED
    for event in study.events:
        applies = event.applies(best) if event.applies else True
        found[Outcome(event.name)] = event.happens(best) & applies & has_optimum
    if not study.design.is_of_totals:  # where each row of the file has its own best option
        for at, label in enumerate(study.design.options):
            found[Outcome(OPTION, label)] = option == at
    return found | {Outcome(no_optimum(study.model)): ~has_optimum}


def states(
    model: Model, values: Mapping[str, Any], options: int, events: Sequence[Event]
) -> dict[str, Index]:
    """For each run of options: 0 or 1 for each event, and the option that wins; or UNDECIDED."""
    best, option = winners(model, values, options)
    found = {event.name: event.happens(best) for event in events}
    found[no_optimum(model)] = option == UNDECIDED
    decided = {
        name: np.where(option == UNDECIDED, UNDECIDED, state) for name, state in found.items()
    }
    return decided | {OPTION: option}
