"""What a buyer asks once the best lot is known. NumPy only, so that `twowh solve` starts fast."""

import numpy as np

from twowh.inventory.maths.limits import HORIZON_YEARS
from twowh.inventory.maths.roots import last_inside
from twowh.inventory.maths.terms import (
    DISPATCHES,
    ORDER_RULES,
    TERM_DEFAULTS,
    has_terms,
    never_renting,
    term,
)
from twowh.inventory.safety.solving import (
    best_lots,
    best_lots_under,
    mean_stock,
    of_the_cycle,
    profit_at,
    with_safety_stock,
)
from twowh.models.columns import Array, Index, Mask, Results, Scenarios, row_count, take
from twowh.models.quantities import Tolerance
from twowh.models.ranking import NOISE

SMALL_CHANGE = 10
"""An amount a year, in any currency, that is too small to change an order for."""


def decision_columns(
    scenarios: Scenarios, best: Results, within: Tolerance, current: Array | None = None
) -> Results:
    """The decision figures, null where there is no best lot. Two of them need `current`."""
    scenarios = with_safety_stock(scenarios)
    lot, profit = best["order_quantity"], best["annual_profit"]
    variants = [in_whole_lots(scenarios), never_renting(scenarios)]
    variants += [without_rules(scenarios)] if has_terms(scenarios) else []
    whole, own, *free = (
        np.where(np.isnan(lot), np.nan, found.lot) for found in best_lots_under(scenarios, variants)
    )
    own_profit = np.where(best["rents"] == 0, profit, profit_at(scenarios, own))
    allowance = within.amount * np.abs(profit) if within.relative else within.amount
    with np.errstate(all="ignore"):
        low, high = _near_best(scenarios, lot, profit - allowance)
    columns: Results = {
        "whole_order_quantity": whole,
        "whole_lot_profit": profit_at(scenarios, whole),
        "near_best_low": low,
        "near_best_high": high,
        "profit_without_renting": own_profit,
        "renting_worth": profit - own_profit,
        "units_decayed_per_year": units_decayed(scenarios, lot),
        "loses_money": np.where(np.isnan(profit), -1, loses_money(scenarios, profit)).astype(
            np.int8
        ),
    }
    if current is not None:
        current_profit = profit_at(scenarios, current)
        columns |= {"current_profit": current_profit, "switching_gain": profit - current_profit}
    if free:
        unruled = np.fmax(profit_at(scenarios | variants[-1], free[0]), profit)
        unruled = np.where(best["binding_rule"] == 0, profit, unruled + 0 * free[0])
        columns |= {"profit_without_rules": unruled, "rules_cost": unruled - profit}
        columns |= dispatch_columns(scenarios, profit)
    return columns


def loses_money(scenarios: Scenarios, profit: Array) -> Mask:
    """Where a profit is a loss. Without a selling price it is only minus a cost, and so is none."""
    return np.asarray((profit < 0) & (scenarios["selling_price"] > 0))


def is_worth_saying(gain: Array | float, profit: Array | float) -> Mask:
    """Whether anyone would act for a gain: not for pennies, unless the profit is small too."""
    size = np.abs(profit)
    return np.asarray((gain > NOISE * size) & (gain >= np.minimum(SMALL_CHANGE, 1e-3 * size)))


def in_whole_lots(scenarios: Scenarios) -> Scenarios:
    """The change that makes every lot whole. An order multiple that is there already is kept."""
    multiple = term(scenarios, "order_multiple")
    return {"order_multiple": np.where(multiple > 0, multiple, 1.0)}


def without_rules(scenarios: Scenarios) -> Scenarios:
    """The change to these scenarios that lifts every order rule."""
    return {name: np.full(row_count(scenarios), TERM_DEFAULTS[name]) for name in ORDER_RULES}


def dispatch_columns(scenarios: Scenarios, profit: Array) -> Results:
    """The dispatch order that earns most, and by how much more than the scenario's own."""
    given = term(scenarios, "dispatch")
    best, gain = np.where(np.isnan(profit), -1, given).astype(np.int8), 0 * profit + 0.0
    for shift in range(1, len(DISPATCHES)):
        other = scenarios | {"dispatch": (given + shift) % len(DISPATCHES)}
        more = profit_at(other, best_lots(other).lot) - profit
        is_better = more > np.maximum(gain + 1e-14 * np.abs(profit), NOISE * np.abs(profit))
        best[is_better], gain[is_better] = other["dispatch"][is_better], more[is_better]
    return {"best_dispatch": best, "dispatch_gain": gain}


def _near_best(scenarios: Scenarios, lot: Array, least_profit: Array) -> tuple[Array, Array]:
    """The unbroken range of allowed lots around the best that earn `least_profit` or more."""
    multiple = term(scenarios, "order_multiple")
    any_size = {name: column for name, column in scenarios.items() if name != "order_multiple"}
    source = np.tile(np.arange(len(lot)), 2)
    inside, direction = lot[source], np.repeat([-1.0, 1.0], len(lot))
    capacity = of_the_cycle(scenarios)["owned_capacity"][source]
    demand = scenarios["demand_rate"][source]
    least, most = (term(scenarios, f"{end}_order_quantity")[source] for end in ("min", "max"))

    def excess(rows: Index, trial: Array) -> Array:
        return profit_at(take(any_size, source[rows]), trial) - least_profit[source[rows]]

    # Walk outwards in growing steps, pausing at w, where a dip between two peaks would be.
    outside, going = inside.copy(), np.flatnonzero(~np.isnan(inside))
    for step in 0.02 * 1.4 ** np.arange(28):
        here, w = inside[going], capacity[going]
        trial = np.minimum(here * np.exp(direction[going] * step), HORIZON_YEARS * demand[going])
        trial = np.where((here - w) * (trial - w) < 0, w, trial)
        outside[going] = trial = np.clip(trial, least[going], most[going])
        is_inside = excess(going, trial) >= 0
        inside[going[is_inside]] = trial[is_inside]
        limit = np.where(direction[going] > 0, most[going], least[going])
        going = going[is_inside & (trial != limit)]
        if not len(going):
            break
    ends = last_inside(excess, inside, outside)
    ends[going] = np.where(direction[going] > 0, np.inf, 0.0)
    low, high = np.split(ends, 2)
    steps = np.maximum(np.ceil(low / multiple - 1e-9), 1), np.floor(high / multiple + 1e-9)
    return (
        np.where(multiple > 0, np.minimum(steps[0] * multiple, lot), low),
        np.where(multiple > 0, np.maximum(steps[1] * multiple, lot), high),
    )


def units_decayed(scenarios: Scenarios, lot: Array) -> Array:
    """The units lost to decay in a year, at these lots."""
    rented, owned = mean_stock(scenarios, lot)
    return rented * scenarios["rented_decay_rate"] + owned * scenarios["owned_decay_rate"]
