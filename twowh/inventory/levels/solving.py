"""The solver's entry points for scenarios that may have a lead time, under the same names.

Scenarios without one go straight to the solver, so these serve both the paper's model and the model
`reorder`. Where the best lot on top of a fixed safety stock is plain (see `policy`), it stands.
Elsewhere the safety stock, the orders and the waste depend on the lot, and `_search` tries lots one
by one. What it finds is the best of those tried, and not proven.
"""

from collections.abc import Sequence

import numpy as np

from twowh.inventory import safety_stock
from twowh.inventory.levels.exposure import decay_rate
from twowh.inventory.levels.formulas import is_clockwork
from twowh.inventory.levels.policy import (
    as_cycle,
    broken_rules,
    is_special,
    longest_lot,
    plain_lots,
    policy_at,
    stock_beyond_cycle,
    with_safety_stock,
)
from twowh.inventory.levels.simulation import RUNG, largest_order
from twowh.inventory.levels.slow_movers import is_slow
from twowh.inventory.safety_stock import LEAD_TIME, SAFETY, SAFETY_COST
from twowh.inventory.solver import results
from twowh.inventory.solver.best_lot import Optimum
from twowh.inventory.solver.terms import INFEASIBLE, OPTIMAL, Rule, term
from twowh.models.columns import NOISE, Array, Index, Mask, Results, Scenarios, row_count, take

LEVEL_OUTPUTS = (
    *(SAFETY, "reorder_point", "order_up_to", "fill_rate", SAFETY_COST),
    *("cycle_service", "orders_per_year", "mean_stock", "units_expired_per_year"),
)
"""The result columns that scenarios with a lead time get, beyond those of the solver."""


def outputs_for(scenarios: Scenarios) -> tuple[str, ...]:
    """The names of the result columns: the solver's, and `LEVEL_OUTPUTS` given a lead time."""
    return (*results.outputs_for(scenarios), *(LEVEL_OUTPUTS if LEAD_TIME in scenarios else ()))


def profit_at(scenarios: Scenarios, lot: Array) -> Array:
    """The profit a year at a given lot for each scenario, after safety stock and expiry.

    It is NaN for a lot that runs short, breaks a constraint or cannot serve the service level.
    """
    return safety_stock.profit_at(*as_cycle(scenarios, lot))


def mean_stock(scenarios: Scenarios, lot: Array) -> tuple[Array, Array]:
    """The mean units in the rented and in the owned warehouse that the profit is charged for.

    They include defectives and safety stock, and are NaN for a lot that is not allowed.
    """
    return safety_stock.mean_stock(*as_cycle(scenarios, lot))


def in_whole_units(scenarios: Scenarios) -> Scenarios:
    """The scenarios, with an order multiple of 1 for the slow movers that have none."""
    if LEAD_TIME not in scenarios or not (slow := is_slow(scenarios)).any():
        return scenarios
    step = term(scenarios, "order_multiple")
    is_free = slow & (step == 0)
    is_free &= np.ceil(term(scenarios, "min_order_quantity")) <= largest_order(scenarios)
    return scenarios | {"order_multiple": np.where(is_free, 1.0, step)}


def best_lots(scenarios: Scenarios) -> Optimum:
    """Find each scenario's most profitable lot, after safety stock and expiry.

    Returns:
        Each scenario's lot in units, or NaN if it has none; its status; and its binding
        constraints.
    """
    scenarios = with_safety_stock(scenarios)
    with np.errstate(all="ignore"):
        return _revised(scenarios, safety_stock.best_lots(in_whole_units(scenarios)))


def best_lots_under(scenarios: Scenarios, rules: Sequence[Scenarios]) -> list[Optimum]:
    """Find the best lots under several variants of the constraints.

    Args:
        scenarios: The input columns.
        rules: For each variant, the order constraints or the `rent_per_year` that replace those of
            `scenarios`. A variant may lift a shelf life but not set one.

    Returns:
        One `Optimum` for each variant, in their order.
    """
    scenarios = with_safety_stock(scenarios)
    with np.errstate(all="ignore"):
        whole = [
            its | {"order_multiple": term(in_whole_units(scenarios | its), "order_multiple")}
            for its in rules
        ]
        optima = safety_stock.best_lots_under(scenarios, whole)
        return [_revised(scenarios | its, best) for its, best in zip(rules, optima, strict=True)]


def _revised(scenarios: Scenarios, best: Optimum) -> Optimum:
    """Search again, in place, wherever the best lot on a fixed safety stock is not a plain one."""
    if LEAD_TIME not in scenarios:
        return best
    best.rules[term(scenarios, "order_multiple") == 0] &= ~Rule.MULTIPLE
    # A smaller lot may need less safety stock, and so fit where a plain one does not.
    may_fit = (best.status == INFEASIBLE) & (best.rules & (Rule.SHELF_LIFE | Rule.RENT) > 0)
    rows = np.flatnonzero((is_special(scenarios, best.lot) | may_fit) & ~is_clockwork(scenarios))
    if len(rows):
        found = _search(take(scenarios, rows))
        best.lot[rows], best.status[rows], best.rules[rows] = found
    return best


def is_searched(scenarios: Scenarios) -> Mask:
    """Which scenarios' best lots are not plain, so that their results change in small jumps."""
    scenarios = with_safety_stock(scenarios)
    with np.errstate(all="ignore"):
        return is_special(scenarios, safety_stock.best_lots(in_whole_units(scenarios)).lot)


def lots_allowed(scenarios: Scenarios) -> tuple[Array, Array, Array]:
    """The least and the greatest special lot that is worth a try, and the step between lots.

    The step is 0 if lots may have any size. Those go down to one unit, or for goods that are
    counted in large measures to 1% of a large lot. So small a lot just orders what has been sold.
    """
    step = term(in_whole_units(scenarios), "order_multiple")
    most = np.minimum(term(scenarios, "max_order_quantity"), longest_lot(scenarios))
    large = plain_lots(scenarios)[0]
    tiny = np.where(large > 0, large / 100, scenarios["demand_rate"] / 36_500)
    tiny = np.minimum(np.where(tiny > 0.1, 1, tiny), most)
    least = np.maximum(term(scenarios, "min_order_quantity"), np.where(step > 0, step, tiny))
    whole = step * np.ceil(least / step - 1e-9), step * np.floor(most / step + 1e-9)
    return np.where(step > 0, whole[0], least), np.where(step > 0, whole[1], most), step


def nearest_lot(lot: Array, least: Array, most: Array, step: Array) -> Array:
    """Move each lot to the nearest in the range and the steps that `lots_allowed` gives."""
    return np.clip(np.where(step > 0, step * np.round(lot / step), lot), least, most)


def first_guess(scenarios: Scenarios) -> Optimum:
    """The paper's best lots: with no safety stock, and with any ban on renting lifted."""
    rent = term(scenarios, "rent_per_year")
    free = {SAFETY: np.zeros(len(rent)), "rent_per_year": np.where(np.isinf(rent), 0, rent)}
    return safety_stock.best_lots(in_whole_units(scenarios) | free)


MOST_STEPS = 24
HALVINGS = 7
"""With these, the search narrows a step of `RUNG` down to 0.2% of the lot."""


def _search(scenarios: Scenarios) -> Optimum:
    """Walk down and up from a likely lot while profit rises, and close in on the best."""
    guess, (least, most, step) = first_guess(scenarios), lots_allowed(scenarios)
    lot, profit = np.full(len(step), np.nan), np.full(len(step), -np.inf)

    def attempt(rows: Index, wanted: Array) -> tuple[Array, Mask]:
        """Try the allowed lots nearest to those wanted, and keep any that earns more."""
        trial = nearest_lot(wanted, least[rows], most[rows], step[rows])
        earned, new = np.full(len(rows), np.nan), np.flatnonzero(trial != lot[rows])
        if len(new):
            earned[new] = profit_at(take(scenarios, rows[new]), trial[new])
        is_better = earned - NOISE * 1e-3 * np.abs(earned) > profit[rows]
        lot[rows[is_better]], profit[rows[is_better]] = trial[is_better], earned[is_better]
        return trial, is_better

    every = np.flatnonzero(~np.isnan(guess.lot) & (least <= most))
    # Lots that last nearly the whole shelf life are slow to simulate, and hardly ever the best.
    large, fresh = plain_lots(scenarios)
    likely = np.minimum(guess.lot, np.maximum(RUNG * fresh, 0.3 * longest_lot(scenarios)))
    start, _ = attempt(every, likely[every])
    # Near a review's demand, profit dips and rises again.
    patience = np.where(scenarios["review_days"] > 1, 2, 1)
    for sign, end in ((-1, least), (1, most)):
        rows, here, misses = every, start, np.zeros(len(every))
        for _ in range(MOST_STEPS):
            going = (misses < patience[rows]) & (here != end[rows])
            rows, here, misses = rows[going], here[going], misses[going]
            if not len(rows):
                break
            # Until some lot is allowed, the way down goes on, and in longer strides.
            is_lost = np.isnan(lot[rows]) & (sign < 0)
            move = here * np.abs(RUNG ** np.where(is_lost, -3, sign) - 1)
            here, is_better = attempt(rows, here + sign * np.maximum(move, step[rows]))
            misses = np.where(is_better | is_lost, 0, misses + 1)
        # After long strides, the way up starts from what was found.
        start = np.where(lot[every] < start, lot[every], start)

    # Two more peaks may lie apart: ordering just what was sold, and just not renting.
    rows = every[np.fmin(lot, guess.lot)[every] < 2 * large[every]]
    attempt(rows, least[rows])
    room = safety_stock.cycle_capacity(scenarios)
    rows = every[(room[every] > 0) & (room[every] < lot[every])]
    attempt(rows, room[rows] - step[rows] / 2)

    rows = np.flatnonzero(~np.isnan(lot))
    for halving in range(1, HALVINGS + 1):
        here = lot[rows]
        for sign in (-1, 1):
            attempt(rows, here * RUNG ** (sign * 0.5**halving))

    has_lot = ~np.isnan(lot)
    rules = np.where(has_lot, holding_rules(scenarios, lot), _blamed(scenarios, guess, least))
    return Optimum(lot, np.where(has_lot, OPTIMAL, INFEASIBLE), rules)


def holding_rules(scenarios: Scenarios, lot: Array) -> Index:
    """The constraints that shape each searched lot or its policy, as bits of `Rule`."""
    large, fresh = plain_lots(scenarios)
    step, most = term(scenarios, "order_multiple"), largest_order(scenarios)
    filled = scenarios[SAFETY] + np.maximum(lot, large) * RUNG >= scenarios["owned_capacity"]
    holds = {
        Rule.MIN: lot - step < term(scenarios, "min_order_quantity") * (1 + NOISE),
        Rule.MAX: (lot >= most) | (most < large),
        Rule.MULTIPLE: step > 0,
        Rule.SHELF_LIFE: lot * RUNG > fresh,
        Rule.RENT: np.isinf(term(scenarios, "rent_per_year")) & filled,
    }
    holds[Rule.MIN] &= term(scenarios, "min_order_quantity") > step
    return np.asarray(sum(np.where(is_so, rule, 0) for rule, is_so in holds.items()))


def _blamed(scenarios: Scenarios, guess: Optimum, least: Array) -> Index:
    """The constraints that leave a search no lot, as bits of `Rule`."""
    rules = np.array(guess.rules, int)
    if len(rows := np.flatnonzero(~np.isnan(guess.lot))):
        some = take(scenarios, rows) | {"dispatch": term(scenarios, "dispatch")[rows]}
        rules[rows] = evaluate_columns(some, least[rows])["binding_rule"]
    return rules


def solve_columns(scenarios: Scenarios) -> Results:
    """Find the best lot of each scenario, and work out the columns of `outputs_for` at that lot.

    A scenario with no best lot has its `status`, any `binding_rule`, and missing values elsewhere.
    """
    if LEAD_TIME not in scenarios:
        return safety_stock.solve_columns(scenarios)
    scenarios = with_safety_stock(scenarios)
    best = best_lots(scenarios)
    found = evaluate_columns(scenarios, best.lot)
    found["status"][:] = best.status
    if "binding_rule" in found:
        found["binding_rule"][:] = best.rules
    return found


def evaluate_columns(scenarios: Scenarios, lot: Array) -> Results:
    """Work out the columns of `outputs_for` at a given lot for each scenario, in units.

    A lot that runs short, breaks a constraint or cannot serve the service level has the status
    `INFEASIBLE`, its `order_quantity`, any `binding_rule`, and missing values elsewhere.
    """
    scenarios = with_safety_stock(scenarios)
    cycle, order = as_cycle(scenarios, lot)
    found = safety_stock.evaluate_columns(cycle, order) | {"order_quantity": lot}
    if LEAD_TIME not in scenarios:
        return found
    with np.errstate(all="ignore"):
        if "binding_rule" in found and len(rows := np.flatnonzero(np.isnan(order) & (lot > 0))):
            found["binding_rule"][rows] = _faults(take(scenarios, rows), lot[rows])
        levels = {name: np.full(row_count(scenarios), np.nan) for name in LEVEL_OUTPUTS}
        levels[SAFETY_COST] = found[SAFETY_COST]
        if len(rows := np.flatnonzero(~np.isnan(found["cycle_years"]))):
            some = (take(scenarios, rows), lot[rows], take(cycle, rows), order[rows])
            for name, column in _levels(*some, found["cycle_years"][rows]).items():
                levels[name][rows] = column
    del found[SAFETY_COST]
    return found | levels


def _faults(scenarios: Scenarios, lot: Array) -> Index:
    """Why each of these special lots has no cycle, as bits of `Rule`.

    If it breaks no constraint, it runs short because of the shelf life or the maximum order.
    """
    broken = broken_rules(scenarios, lot)
    is_capped = largest_order(scenarios) < plain_lots(scenarios)[0]
    cause = np.where(is_capped, Rule.MAX, Rule.SHELF_LIFE)
    return np.where(broken > 0, broken, cause | Rule.SHORTAGE)


def _levels(
    scenarios: Scenarios, lot: Array, cycle: Scenarios, order: Array, years: Array
) -> Results:
    """The columns of the levels at allowed lots, given what `as_cycle` gives and its `years`."""
    special = is_special(scenarios, lot)
    policy = policy_at(scenarios, lot, large_cycle=years * np.where(special, lot / order, 1))
    # The paper's cycle does not buy what the safety stock loses to decay.
    topping_up = np.where(special, 0, decay_rate(scenarios) * policy.safety)
    # The cycle knows the defectives and both warehouses' decay, and the policy the rest.
    rented, owned = safety_stock.mean_stock(cycle, order)
    return {
        SAFETY: policy.safety,
        "reorder_point": policy.point,
        "order_up_to": policy.point + lot,
        "fill_rate": policy.fill_rate,
        "cycle_service": policy.service,
        "orders_per_year": (1 + topping_up / scenarios["demand_rate"]) / years,
        "mean_stock": rented + owned + stock_beyond_cycle(cycle, order, policy),
        "units_expired_per_year": policy.expired * scenarios["demand_rate"],
    }
