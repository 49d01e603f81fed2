"""One scenario in full: its figures, what to order in it, and its curves."""

from typing import Any, NamedTuple

import numpy as np

from twowh.analysis.decisions import (
    decision_columns,
    profit_at,
    units_decayed,
    whole_profit_without_renting,
)
from twowh.analysis.marginals import marginal_columns
from twowh.model.growth import NO_DECAY, growth, positive
from twowh.model.outputs import CODED, Results
from twowh.model.parameters import DAYS_PER_YEAR, PARAMETERS, Array, Scenarios, spread_fits
from twowh.model.results import evaluate_columns, solve_columns
from twowh.study.design import Study
from twowh.study.recipe import GIVEN, Recipe

Answer = dict[str, Any]
"""One scenario's parameters, results and decision figures as plain values, None for null."""


def has_own_baseline(study: Study) -> bool:
    given = study.baseline
    return set(given) >= set(PARAMETERS) and bool(
        spread_fits(given["defect_fraction"], given["defect_spread"])
    )


def baseline_of(study: Study) -> tuple[Scenarios, Recipe]:
    """The study's baseline, or its first scenario if the baseline cannot stand by itself.

    It has the user's own names too, and comes with the formulas that hold in it.
    """
    values: dict[str, Any] = study.baseline
    recipe = study.baseline_recipe
    if not has_own_baseline(study):
        first, recipe = study.rows(0, 1), study.recipe
        given = {name: first[name] for name in (*PARAMETERS, *study.own_names)}
        values = recipe.work_out(given) | given
    return {name: np.full(1, value, float) for name, value in values.items()}, recipe


def repeated(scenario: Answer, count: int) -> Scenarios:
    return {name: np.full(count, scenario[name], float) for name in PARAMETERS}


def baseline_answer(study: Study, current: Array | None = None) -> tuple[Results, Results]:
    """All the columns of the study's baseline, and its marginal values."""
    values, recipe = baseline_of(study)
    scenario = {name: values[name] for name in PARAMETERS}
    best = solve_columns(scenario)
    decisions = decision_columns(scenario, best, study.within, current)
    in_file = study.axes[0].names if study.kind == "scenarios" else ()
    own = [n for n in values if n not in (*PARAMETERS, *in_file) and not n.startswith(GIVEN)]
    marginals = marginal_columns(values, best, [*PARAMETERS, *own], recipe)
    return scenario | best | decisions, marginals


def plain_rows(columns: Results) -> list[Answer]:
    def plain(name: str, value: Any) -> Any:
        if name in CODED:
            return None if value < 0 else CODED[name][value]
        return value if value == value else None

    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [
        {name: plain(name, value) for name, value in zip(columns, row, strict=True)} for row in rows
    ]


def advice(best: Answer) -> Answer:
    """The figures of the one lot to order: the best whole lot, if any avoids a shortage."""
    if best["order_quantity"] is None:
        return {"status": best["status"]}
    scenario, is_whole = repeated(best, 1), best["whole_order_quantity"] is not None
    lot = np.array([best["whole_order_quantity" if is_whole else "order_quantity"]])
    (at_lot,) = plain_rows(evaluate_columns(scenario, lot))
    profit, current = at_lot["annual_profit"], best.get("current_profit")
    alone = (
        whole_profit_without_renting(scenario)[0] if is_whole else best["profit_without_renting"]
    )
    return {
        "status": best["status"],
        "lot": lot.item(),
        "is_whole": is_whole,
        "days": at_lot["cycle_years"] * DAYS_PER_YEAR,
        "profit": profit,
        "case": at_lot["case"],
        "exact_lot": best["order_quantity"],
        "exact_profit": best["annual_profit"],
        "near_best": [best["near_best_low"], best["near_best_high"]],
        "capacity": best["owned_capacity"],
        "renting_worth": None if alone is None or np.isnan(alone) else profit - alone,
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
    lot = best["order_quantity"]
    (cycle,) = plain_rows(evaluate_columns(scenario, np.array([lot])))
    ts, tw = cycle["rented_screening_years"], cycle["owned_screening_years"]
    tr, end = cycle["rented_empty_years"], cycle["cycle_years"]
    # Just before each screening ends as well, so that the sale of defectives is a vertical drop.
    corners = np.minimum([ts, tw, tr, ts * (1 - 1e-9), tw * (1 - 1e-9)], end)
    t = np.unique([*np.linspace(0, end, 200), *corners])

    def level(units: float, rate: float, screened: float, serving: tuple[float, float]) -> Array:
        decay = np.array(max(rate, NO_DECAY))
        # Counted back from empty: what will still be sold or decay, and defectives not yet sold.
        first, last = serving
        to_sell = growth(decay, positive(last - t)) - growth(decay, positive(first - t))
        defective = best["defect_fraction"] * units * np.exp(decay * positive(screened - t))
        return np.asarray(best["demand_rate"] * to_sell + defective * (t < screened))

    owned_units = min(lot, best["owned_capacity"])
    events = {"ts": ts, "tr": tr} if best["rents"] else {}
    events |= {"tw": tw} if owned_units else {}
    return Stock(
        days=t * DAYS_PER_YEAR,
        owned=level(owned_units, best["owned_decay_rate"], tw, (tr, end)),
        rented=level(lot - owned_units, best["rented_decay_rate"], ts, (0.0, tr)),
        events={name: years * DAYS_PER_YEAR for name, years in (events | {"T": end}).items()}
        | {"M": best["credit_days"]},
    )


def profit_curve(best: Answer) -> tuple[Array, Array, dict[str, float]]:
    """Lots around the best one, their profits, and the kinks among them by name."""
    lot, capacity = best["order_quantity"], best["owned_capacity"]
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
    lots = np.unique([*np.linspace(*ends, 300), lot, *kinks.values()])
    return lots, profit_at(repeated(best, len(lots)), lots), kinks
