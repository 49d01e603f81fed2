"""The one lot to order in a scenario, with the figures that go with it."""

import numpy as np

from twowh.analysis.scenario import Answer, baseline_of
from twowh.inventory.advice.decisions import dispatch_columns, in_whole_lots, units_decayed
from twowh.inventory.advice.rivals import best_dispatch
from twowh.inventory.maths.terms import DAYS_PER_YEAR, never_renting
from twowh.inventory.safety.solving import (
    best_lots_under,
    cycle_capacity,
    evaluate_columns,
    placed_safety_stock,
    profit_at,
    solve_columns,
)
from twowh.models.columns import Scenarios
from twowh.models.protocol import Model
from twowh.models.ranking import rank
from twowh.study.options import OPTION
from twowh.study.study import Study


def repeated(model: Model, scenario: Answer, count: int) -> Scenarios:
    """Columns that hold one scenario this many times."""
    columns = {}
    for name, value in model.scenarios_in(scenario).items():
        choices = model.parameters[name].choices
        columns[name] = np.full(count, choices.index(value) if choices else value, float)
    return columns


def advice(study: Study, best: Answer) -> Answer:
    """The figures of the lot to order at the baseline: the best whole lot, if one is allowed."""
    if best["order_quantity"] is None:
        return {"status": best["status"], "rules": best.get("binding_rule")}
    scenario, is_whole = repeated(study.model, best, 1), best["whole_order_quantity"] is not None
    lot = np.array([best["whole_order_quantity" if is_whole else "order_quantity"]])
    (at_lot,) = study.model.plain_rows(evaluate_columns(scenario, lot))
    profit, current = at_lot["annual_profit"], best.get("current_profit")
    offers = study.model.scenarios_in(baseline_of(study)[0])
    whole = in_whole_lots(offers) if is_whole else {}
    (owning,) = best_lots_under(offers, [whole | never_renting(offers)])
    alone = float(np.fmax.reduce(profit_at(offers, owning.lot)))
    profits = solve_columns(offers)["annual_profit"]
    ranking = rank(np.zeros(len(profits), int), profits)
    (dispatch,) = study.model.plain_rows(
        best_dispatch(dispatch_columns(offers, profits), profits, ranking)
    )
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
        "capacity": cycle_capacity(scenario).item(),
        "renting_worth": None if np.isnan(alone) else profit - alone,
        "rented_safety_stock": placed_safety_stock(scenario)[0].item(),
        "decayed": units_decayed(scenario, lot).item(),
        "current_lot": best.get("current_order_quantity"),
        "gain": None if current is None else profit - current,
    }
