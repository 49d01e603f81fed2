"""A study's baseline in full: its figures, its marginal values and its switching values."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from twowh.analysis.marginals import marginal_columns
from twowh.analysis.row_names import row_names
from twowh.analysis.switching import SwitchingSearch
from twowh.models.columns import Columns, Results, Scenarios, row_count, take
from twowh.models.protocol import Model
from twowh.models.ranking import rank
from twowh.models.traits import Event
from twowh.study.axes import Axis, design_rows
from twowh.study.extension import study_extension_of
from twowh.study.options import OPTION, users_names
from twowh.study.recipe import Recipe
from twowh.study.study import Study

if TYPE_CHECKING:
    import pandas as pd

MOST_SWITCHES = 3
FARTHEST_TOLD = 10
"""A switch that needs a larger factor than this is only in the table, as nobody would fear it."""

Answer = dict[str, Any]
"""One scenario's parameters and outputs as plain values, with None for what is missing."""


def has_own_baseline(study: Study) -> bool:
    """Whether the baseline is a valid scenario by itself, without a value from any axis."""
    for given in study.baseline.by_option:
        scenario = {name: np.array([v]) for name, v in study.model.scenarios_in(given).items()}
        if not given.keys() >= study.sources.keys() or not study.model.check(scenario).all():
            return False
    return True


def baseline_called(study: Study) -> str:
    """What the scenario of `baseline_of` is to a reader."""
    if has_own_baseline(study):
        return "the baseline"
    return (
        f"the first row, {row_names(study, [0])[0]}" if study.design.file else "the first scenario"
    )


def with_row_named(study: Study, table: "pd.DataFrame") -> "pd.DataFrame":
    """A table on that scenario, which says so if it is really a file's first row."""
    if not study.design.file or has_own_baseline(study):
        return table
    return table.assign(**{study.model.spare_name("row_name"): row_names(study, [0])[0]})


def baseline_of(study: Study) -> tuple[Scenarios, Recipe]:
    """The study's baseline, or its first scenario if the baseline cannot stand by itself.

    It has a row for each option and the user's own names too, and comes with its formulas.
    """
    by_option = study.baseline.by_option
    if has_own_baseline(study):
        names = [name for name in by_option[0] if all(name in each for each in by_option)]
        values = {name: np.array([each[name] for each in by_option]) for name in names}
        return values, study.baseline.recipe
    count = len(by_option)
    given = design_rows([Axis(axis.names, axis.rows) for axis in study.design.axes], 0, count)
    worked_out = study.recipe.work_out(given) | study.model.scenarios_in(study.rows(0, count))
    return {name: np.broadcast_to(v, count) for name, v in worked_out.items()}, study.recipe


def baseline_answer(study: Study, references: Columns | None = None) -> tuple[Results, Results]:
    """Every column of the baseline under its best option, and its marginal values.

    `references` has one value for each reference that the optimum is to be compared with.
    """
    model, options = study.model, study.design.options
    values, recipe = baseline_of(study)
    rows: Columns = model.scenarios_in(values)
    rows |= model.solve(rows)
    repeated = {name: value.repeat(row_count(rows)) for name, value in (references or {}).items()}
    rows |= model.derive(rows | repeated, study.presentation.within)
    ranking = rank(np.zeros(row_count(rows), int), model.merit(rows[model.objective]))
    if options:
        rows |= model.against_rivals(rows, ranking) | {OPTION: np.array(options, object)}
    values, rows = take(values, ranking.winner), take(rows, ranking.winner)
    marginals = marginal_columns(model, values, rows, _inputs(study, values), recipe)
    return study.in_order(rows), marginals


def baseline_switches(study: Study) -> Results:
    """The table of the baseline's switching values."""
    values, recipe = baseline_of(study)
    events = study_extension_of(study.model).events(study)
    search = SwitchingSearch(study.model, values, recipe, events, study.design.options)
    return search.table(_inputs(study, values))


def closest_switches(study: Study, switches: Results) -> list[Answer]:
    """For each decision worth a sentence, the few inputs that need the smallest factor."""

    def factor(row: Answer) -> float:
        is_signed = study.model.parameter_or_own(row["parameter"]).kind == "number"
        return _factor_between(row["baseline_value"], row["value"], is_signed)

    notable = [OPTION, *(event.name for event in notable_events(study))]
    rows, found = study.model.plain_rows(switches), []
    for decision in dict.fromkeys(switches["decision"]):
        its = [row for row in rows if row["decision"] == decision and row["value"] is not None]
        nearest: dict[str, Answer] = {}
        for row in sorted(its, key=factor):
            if factor(row) <= FARTHEST_TOLD:
                nearest.setdefault(row["parameter"], row)
        if decision in notable:
            found.append({"decision": decision, "closest": list(nearest.values())[:MOST_SWITCHES]})
    return found


def _factor_between(start: float, end: float, is_signed: bool) -> float:
    """How far an input moves, as a factor of 1 or more.

    No factor leads from 0 or infinity, or across 0. An input of any sign may well go there all the
    same, so its move counts as the farthest that is told. Any other's switches something on or off.
    """
    if math.isfinite(start) and start * end > 0:
        return max(end / start, start / end)
    return FARTHEST_TOLD if is_signed else math.inf


def notable_events(study: Study) -> list[Event]:
    """The study's events that could go either way, and so are worth a sentence."""
    extension = study_extension_of(study.model)
    return [event for event in extension.events(study) if extension.is_open(study, event)]


def _inputs(study: Study, values: Scenarios) -> list[str]:
    file = study.design.file
    return inputs_of(study.model, values, file.names if file else ())


def inputs_of(model: Model, values: Scenarios, in_file: Collection[str] = ()) -> list[str]:
    """What can be moved: the parameters that are numbers and in play, and the user's own names."""
    parameters = [
        name
        for name in model.scenarios_in(values)
        if name in model.core or (values[name] != model.optional[name]).any()
    ]
    own = [name for name in users_names(model, values) if name not in in_file]
    return [name for name in (*parameters, *own) if name not in model.coded]
