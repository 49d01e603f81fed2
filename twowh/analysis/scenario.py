"""One scenario in full: its figures, what to order in it, and its curves."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from twowh.analysis.decisions import (
    decision_columns,
    dispatch_columns,
    in_whole_lots,
    units_decayed,
    without_rules,
)
from twowh.analysis.marginals import marginal_columns
from twowh.analysis.outcomes import RENTS, best_option, lots_and_profits, open_decisions
from twowh.analysis.switching import switching_values
from twowh.model.growth import NO_DECAY, growth, positive
from twowh.model.outputs import CODED, Results
from twowh.model.parameters import (
    ALL_PARAMETERS,
    DAYS_PER_YEAR,
    DISPATCHES,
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
from twowh.model.results import evaluate_columns, profit_at, solve_columns
from twowh.model.solver import best_lots_under, usable_capacity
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
    coded = (
        scenario | {"dispatch": DISPATCHES.index(scenario["dispatch"])}
        if "dispatch" in scenario
        else scenario
    )
    return {name: np.full(count, value, float) for name, value in scenarios_in(coded).items()}


def baseline_answer(study: Study, current: Array | None = None) -> tuple[Results, Results]:
    """All the columns of the study's baseline, and its marginal values."""
    values, recipe = baseline_of(study)
    chosen = {}
    if study.options:
        option = best_option(lots_and_profits(values)[1], len(study.options))
        values, chosen = take(values, option), {OPTION: np.array(study.options, object)[option]}
    scenario = scenarios_in(values)
    best = solve_columns(scenario)
    decisions = decision_columns(scenario, best, study.within, current)
    marginals = marginal_columns(values, best, _inputs(study, values), recipe)
    return study.in_order(scenario | best | decisions | chosen), marginals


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


def advice(best: Answer) -> Answer:
    """The figures of the one lot to order: the best whole lot, if any avoids a shortage."""
    if best["order_quantity"] is None:
        return {"status": best["status"], "rules": best.get("binding_rule")}
    scenario, is_whole = repeated(best, 1), best["whole_order_quantity"] is not None
    lot = np.array([best["whole_order_quantity" if is_whole else "order_quantity"]])
    (at_lot,) = plain_rows(evaluate_columns(scenario, lot))
    profit, current = at_lot["annual_profit"], best.get("current_profit")
    whole = in_whole_lots(scenario) if is_whole else {}
    (owning,) = best_lots_under(scenario, [whole | never_renting(scenario)])
    alone = profit_at(scenario, owning.lot).item()
    dispatch = plain_rows(dispatch_columns(scenario, np.array([best["annual_profit"]])))[0]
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


class Stock(NamedTuple):
    days: Array
    owned: Array
    rented: Array
    events: dict[str, float]
    """ts, tw, tr, T and M in days, by symbol."""


def stock_over_cycle(best: Answer) -> Stock:
    """Both warehouses' stock at the best lot, in a cycle with the mean defect fraction."""
    scenario = repeated(best | {"defect_spread": 0.0}, 1)
    scenario |= without_rules(scenario)
    lot = best["order_quantity"]
    (cycle,) = plain_rows(evaluate_columns(scenario, np.array([lot])))
    ts, tw = cycle["rented_screening_years"], cycle["owned_screening_years"]
    tr, t1, end = cycle["rented_empty_years"], cycle["owned_empty_years"], cycle["cycle_years"]
    # Each serves demand from when the other is empty, unless it goes first.
    owned_serves, rented_serves = ((0.0, t1), (t1, tr)) if 0 < t1 < tr else ((tr, end), (0.0, tr))
    # Just before each screening ends as well, so that the sale of defectives is a vertical drop.
    corners = np.minimum([ts, tw, tr, t1, ts * (1 - 1e-9), tw * (1 - 1e-9)], end)
    t = np.unique([*np.linspace(0, end, 200), *corners])

    def level(units: float, rate: float, screened: float, serving: tuple[float, float]) -> Array:
        decay = np.array(max(rate, NO_DECAY))
        # Counted back from empty: what will still be sold or decay, and defectives not yet sold.
        first, last = serving
        to_sell = growth(decay, positive(last - t)) - growth(decay, positive(first - t))
        defective = best["defect_fraction"] * units * np.exp(decay * positive(screened - t))
        return np.asarray(best["demand_rate"] * to_sell + defective * (t < screened))

    owned_units = min(lot, usable_capacity(scenario).item())
    events = {"ts": ts, "tr": tr} if best["rents"] else {}
    events |= {"tw": tw} if owned_units else {}
    events |= {"t1": t1} if 0 < t1 < tr else {}
    return Stock(
        days=t * DAYS_PER_YEAR,
        owned=level(owned_units, best["owned_decay_rate"], tw, owned_serves),
        rented=level(lot - owned_units, best["rented_decay_rate"], ts, rented_serves),
        events={name: years * DAYS_PER_YEAR for name, years in (events | {"T": end}).items()}
        | {"M": best["credit_days"]},
    )


def profit_curve(best: Answer) -> tuple[Array, Array, dict[str, float]]:
    """Lots around the best one, their profits, and the kinks among them by name."""
    lot, capacity = best["order_quantity"], usable_capacity(repeated(best, 1)).item()
    screened_in_time = best["screening_rate"] * best["credit_days"] / DAYS_PER_YEAR
    kinks = {"w": capacity}
    if screened_in_time > 0 and best["defect_fraction"] > 0:
        kinks |= {"w + xM": capacity + screened_in_time}
        kinks |= {"xM": screened_in_time} if screened_in_time < capacity else {}
    kinks = {name: at for name, at in kinks.items() if 0.2 * lot <= at <= 3.5 * lot}
    ends = (
        min([0.4 * lot, *(0.85 * at for at in kinks.values())]),
        max([2.2 * lot, *(1.1 * at for at in kinks.values())]),
    )
    any_size = {"order_multiple": 0.0} if "order_multiple" in best else {}
    lots = np.unique([*np.linspace(*ends, 300), lot, *kinks.values()])
    return lots, profit_at(repeated(best | any_size, len(lots)), lots), kinks
