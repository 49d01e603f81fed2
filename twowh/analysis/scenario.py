"""One scenario in full: its figures, what to order in it, and where that would change."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from twowh.analysis.marginals import marginal_columns
from twowh.analysis.outcomes import RENTS, open_decisions
from twowh.analysis.switching import switching_values
from twowh.analysis.winners import rank
from twowh.inventory.advice.decisions import (
    decision_columns,
    dispatch_columns,
    in_whole_lots,
    units_decayed,
)
from twowh.inventory.advice.rivals import against_rivals, best_dispatch
from twowh.inventory.maths.outputs import CODED, Results
from twowh.inventory.maths.parameters import (
    ALL_PARAMETERS,
    DAYS_PER_YEAR,
    PARAMETERS,
    REAL_TERMS,
    TERM_DEFAULTS,
    Array,
    Scenarios,
    never_renting,
    scenarios_in,
    spread_fits,
    take,
)
from twowh.inventory.maths.results import evaluate_columns, profit_at, solve_columns
from twowh.inventory.maths.solver import best_lots_under, usable_capacity
from twowh.study.axes import Axis, design_rows
from twowh.study.design import Study
from twowh.study.options import OPTION, OPTION_NUMBER
from twowh.study.recipe import GIVEN, Recipe

MOST_SWITCHES = 3

Answer = dict[str, Any]
"""One scenario's parameters, results and decision figures as plain values, None for null."""


def has_own_baseline(study: Study) -> bool:
    return all(
        given.keys() >= study.sources.keys()
        and spread_fits(given["defect_fraction"], given["defect_spread"])
        for given in study.baselines
    )


def baseline_of(study: Study) -> tuple[Scenarios, Recipe]:
    """The study's baseline, or its first scenario if the baseline cannot stand by itself.

    It has a row for each option and the user's own names too, and comes with its formulas.
    """
    recipe, count = study.baseline_recipe, len(study.baselines)
    if has_own_baseline(study):
        names = [name for name in study.baseline if all(name in each for each in study.baselines)]
        values = {name: np.array([each[name] for each in study.baselines]) for name in names}
    else:
        given, recipe = (
            design_rows([Axis(a.names, a.rows) for a in study.axes], 0, count),
            study.recipe,
        )
        worked_out = recipe.work_out(given) | scenarios_in(study.rows(0, count))
        values = {name: np.broadcast_to(value, count) for name, value in worked_out.items()}
    return values, recipe


def repeated(scenario: Answer, count: int) -> Scenarios:
    """Columns that hold one scenario this many times."""
    columns = {}
    for name, value in scenarios_in(scenario).items():
        choices = ALL_PARAMETERS[name].choices
        columns[name] = np.full(count, choices.index(value) if choices else value, float)
    return columns


def baseline_answer(study: Study, current: Array | None = None) -> tuple[Results, Results]:
    """All the columns of the study's baseline, and its marginal values."""
    values, recipe = baseline_of(study)
    offers = scenarios_in(values)
    best = solve_columns(offers)
    lots = None if current is None else current.repeat(len(study.baselines))
    rows = offers | best | decision_columns(offers, best, study.within, lots)
    ranking = rank(np.zeros(len(study.baselines), int), best["annual_profit"])
    if study.options:
        rows |= against_rivals(rows, ranking) | {OPTION: np.array(study.options, object)}
    values, rows = take(values, ranking.winner), take(rows, ranking.winner)
    return study.in_order(rows), marginal_columns(values, rows, _inputs(study, values), recipe)


def baseline_switches(study: Study) -> Results:
    """The table of the baseline's switching values."""
    values, recipe = baseline_of(study)
    inputs = _inputs(study, values)
    return switching_values(values, recipe, inputs, open_decisions(study), study.options)


def closest_switches(study: Study, switches: Results) -> list[Answer]:
    """For each decision, those of the least factor from the baseline's value, one an input."""

    def distance(row: Answer) -> float:
        ratio = row["value"] / (row["baseline_value"] or math.inf)
        return abs(math.log(ratio)) if ratio > 0 else math.inf

    rows, found = plain_rows(switches), []
    for decision in dict.fromkeys(switches["decision"]):
        if decision == RENTS and not study.may_rent:
            continue
        its = [row for row in rows if row["decision"] == decision and row["value"] is not None]
        nearest: dict[str, Answer] = {}
        for row in sorted(its, key=distance):
            nearest.setdefault(row["parameter"], row)
        found.append({"decision": decision, "closest": list(nearest.values())[:MOST_SWITCHES]})
    return found


def _inputs(study: Study, values: Scenarios) -> list[str]:
    return inputs_of(values, study.axes[0].names if study.kind == "scenarios" else ())


def inputs_of(values: Scenarios, in_file: Collection[str] = ()) -> list[str]:
    """The paper's parameters, the real terms that are in play, and the user's own names."""
    terms = [
        name
        for name in REAL_TERMS
        if name in values and name != "dispatch" and (values[name] != TERM_DEFAULTS[name]).any()
    ]
    own = [
        name
        for name in values
        if name not in (*ALL_PARAMETERS, *in_file) and not name.startswith((GIVEN, OPTION_NUMBER))
    ]
    return [*PARAMETERS, *terms, *own]


def plain_rows(columns: Results) -> list[Answer]:
    def plain(name: str, value: Any) -> Any:
        if name in CODED:
            return None if value < 0 else CODED[name][int(value)]
        return value if value == value else None

    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [
        {name: plain(name, value) for name, value in zip(columns, row, strict=True)} for row in rows
    ]


def advice(study: Study, best: Answer) -> Answer:
    """The figures of the lot to order at the baseline: the best whole lot, if one is allowed."""
    if best["order_quantity"] is None:
        return {"status": best["status"], "rules": best.get("binding_rule")}
    scenario, is_whole = repeated(best, 1), best["whole_order_quantity"] is not None
    lot = np.array([best["whole_order_quantity" if is_whole else "order_quantity"]])
    (at_lot,) = plain_rows(evaluate_columns(scenario, lot))
    profit, current = at_lot["annual_profit"], best.get("current_profit")
    offers = scenarios_in(baseline_of(study)[0])
    whole = in_whole_lots(offers) if is_whole else {}
    (owning,) = best_lots_under(offers, [whole | never_renting(offers)])
    alone = float(np.fmax.reduce(profit_at(offers, owning.lot)))
    profits = solve_columns(offers)["annual_profit"]
    ranking = rank(np.zeros(len(profits), int), profits)
    (dispatch,) = plain_rows(best_dispatch(dispatch_columns(offers, profits), profits, ranking))
    return {
        "status": best["status"],
        "lot": lot.item(),
        "is_whole": is_whole and lot.item().is_integer(),
        "option": best.get(OPTION),
        "rules": best.get("binding_rule"),
        "rules_cost": best.get("rules_cost"),
        "multiple": best.get("order_multiple", 0),
        **dispatch,
        "days": at_lot["cycle_years"] * DAYS_PER_YEAR,
        "profit": profit,
        "case": at_lot["case"],
        "exact_lot": best["order_quantity"],
        "exact_profit": best["annual_profit"],
        "near_best": [best["near_best_low"], best["near_best_high"]],
        "capacity": usable_capacity(scenario).item(),
        "renting_worth": None if np.isnan(alone) else profit - alone,
        "decayed": units_decayed(scenario, lot).item(),
        "current_lot": best.get("current_order_quantity"),
        "gain": None if current is None else profit - current,
    }
