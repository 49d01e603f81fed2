"""Solving extra scenarios on the spot, and telling which outcomes hold at their optima.

Marginal values, break-even analysis and scenario discovery solve scenarios here without the cache.
`optima` solves them, and `winners` also chooses among options. `stored_winners` reads the same from
a study's results. `outcomes` and `states` then say which events happen and which option wins.

Where there are options, the inputs have one row for each, and a scenario's rows are consecutive.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twowh.analyses.analysis import Evidence
from twowh.models.columns import Columns, Index, Mask, Results, best_option, row_count, take
from twowh.models.protocol import Model
from twowh.models.traits import Event
from twowh.report.wording import no_optimum
from twowh.study.options import OPTION
from twowh.study.study import Study

UNDECIDED = -1
"""The state of every decision in a scenario that has no optimum."""


class Outcome(NamedTuple):
    """Something that holds in some scenarios: an event, an option's win, or having no optimum.

    Attributes:
        decision: The event's name, `OPTION` for a win, or the name that `no_optimum` gives.
        option: For a win, the name of the option.
    """

    decision: str
    option: str | None = None


def optima(model: Model, values: Mapping[str, Any]) -> Results:
    """Solve each row of `values`, and return a column for each output.

    A row that is not valid, by a parameter's range or by a constraint, gets missing results instead
    of raising an error.
    """
    scenarios = model.scenarios_in(values)
    valid = np.flatnonzero(model.check(scenarios))
    results = {}
    for name, column in model.explore(take(scenarios, valid)).items():
        results[name] = model.missing(name, row_count(scenarios))
        results[name][valid] = column
    return results


def winners(model: Model, values: Mapping[str, Any], options: int) -> tuple[Columns, Index]:
    """Solve n scenarios under each of their options, and pick the best option of each.

    Args:
        model: The model to solve.
        values: Input columns of length n × `options`, with each scenario's options in turn.
        options: The number of options, or 1 if there are none.

    Returns:
        The inputs and results of the n best rows, and the position of each one's option. The
        position is UNDECIDED if no option has an optimum, or if any option's inputs are not valid.
    """
    scenarios = model.scenarios_in(values)
    rows = scenarios | optima(model, scenarios)
    option = best_option(model.merit(rows[model.objective]), options)
    best = take(rows, np.arange(len(option)) * options + option)
    # An option must not win merely because another one's inputs are not valid.
    are_all_valid = model.check(scenarios).reshape(-1, options).all(axis=1)
    return best, np.where(are_all_valid & ~np.isnan(best[model.objective]), option, UNDECIDED)


def stored_winners(evidence: Evidence, scenarios: Index) -> tuple[Columns, Index]:
    """Read from a study's results what `winners` would find for the scenarios at these positions.

    Returns:
        Each scenario's objective and the columns that the study's events read, and the position of
        its best option. The position is UNDECIDED if the scenario has no optimum.
    """
    study, objective = evidence.study, evidence.study.model.objective
    read = {objective, *(name for event in study.events for name in event.reads)}
    best = {name: evidence.numbers(name)[scenarios] for name in read}
    option = np.zeros(len(scenarios), int)
    if evidence.ranking is not None:
        option = evidence.ranking.winner[scenarios] % len(study.design.options)
    return best, np.where(np.isnan(best[objective]), UNDECIDED, option)


def outcomes(study: Study, best: Columns, option: Index) -> dict[Outcome, Mask]:
    """Return, for each of a study's outcomes, a mask of the scenarios in which it holds.

    Args:
        study: The study, whose events and options are the outcomes. Having no optimum is one too.
        best: Each scenario's best row, with at least the columns that the events read.
        option: The position of each scenario's best option, or UNDECIDED if it has no optimum.
    """
    found, has_optimum = {}, option != UNDECIDED
    for event in study.events:
        applies = event.applies(best) if event.applies else True
        found[Outcome(event.name)] = event.happens(best) & applies & has_optimum
    if not study.design.is_of_totals:  # in totals, each row has its own best option
        for at, label in enumerate(study.design.options):
            found[Outcome(OPTION, label)] = option == at
    return found | {Outcome(no_optimum(study.model)): ~has_optimum}


def states(
    model: Model, values: Mapping[str, Any], options: int, events: Sequence[Event]
) -> dict[str, Index]:
    """Solve n scenarios, and return the state of each decision in them, as arrays of length n.

    Args:
        model: The model to solve.
        values: Input columns of length n × `options`, with each scenario's options in turn.
        options: The number of options, or 1 if there are none.
        events: The events to test at each optimum.

    Returns:
        Under each event's name, 1 if it happens and 0 if not. Under `OPTION`, the position of the
        best option. Under the name that `no_optimum` gives, 0. All of them are UNDECIDED in a
        scenario that has no optimum.
    """
    best, option = winners(model, values, options)
    found = {event.name: event.happens(best) for event in events}
    found[no_optimum(model)] = option == UNDECIDED
    decided = {
        name: np.where(option == UNDECIDED, UNDECIDED, state) for name, state in found.items()
    }
    return decided | {OPTION: option}
