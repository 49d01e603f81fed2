"""The decision figures: what a buyer asks once the best lot is known. None is in the paper.

Start at `decision_columns`. It gives the best whole lot, the range of lots that are nearly as good,
and what renting, the order constraints and the dispatch order are worth. Most figures solve the
scenario again with one thing changed. docs/results.md explains each column.

A scenario may have alternatives, such as suppliers or all-units quantity discounts, with a row for
each. A buyer who could not rent, say, would choose among them again. So `against_rivals` compares
the winning row with the best of them all, while every other row is compared only with itself.

Lots are in units, and profits and gains in money a year. All of them allow for any safety stock.
"""

import numpy as np

from twowh.inventory.levels.policy import with_safety_stock
from twowh.inventory.levels.solving import (
    best_lots,
    best_lots_under,
    in_whole_units,
    mean_stock,
    profit_at,
    solve_columns,
)
from twowh.inventory.safety_stock import of_the_cycle
from twowh.inventory.solver.feasible_lots import HORIZON_YEARS, last_inside
from twowh.inventory.solver.terms import (
    DISPATCHES,
    ORDER_CONSTRAINTS,
    TERM_DEFAULTS,
    UNBOUNDED,
    has_terms,
    never_renting,
    term,
)
from twowh.models.columns import (
    NOISE,
    Array,
    Columns,
    Index,
    Mask,
    Ranking,
    Results,
    Scenarios,
    greatest,
    rank,
    row_count,
    take,
)
from twowh.models.quantities import Tolerance

SMALL_CHANGE = 10
"""An amount a year, in any currency, that is too small to change an order for."""


def decision_columns(
    scenarios: Scenarios, best: Results, within: Tolerance, current: Array | None = None
) -> Results:
    """Work out the decision figures of scenarios that have been solved.

    Args:
        scenarios: The input columns.
        best: Their results at the best lots, from `solve_columns`.
        within: How much profit a near-best lot may give up, as an amount a year or as a share.
        current: The lot that is ordered today in each scenario, if that is known.

    Returns:
        The best whole lot and its profit, the ends of the near-best range, the profit without
        renting and the worth of renting, the units that decay in a year, and `loses_money`.
        `current` adds `current_profit` and `switching_gain`. Commercial terms add
        `profit_without_rules`, `rules_cost`, `best_dispatch` and `dispatch_gain`. A figure that
        needs a lot where there is none is NaN, or -1 for a flag or a code.
    """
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
    """Whether each profit is a loss.

    With a selling price of 0 the profit is only minus a cost, and does not count as a loss.
    """
    return np.asarray((profit < 0) & (scenarios["selling_price"] > 0))


def is_worth_saying(gain: Array | float, profit: Array | float) -> Mask:
    """Whether a yearly gain is large enough to report, beside the yearly profit that it adds to.

    It must be more than rounding error, and reach either `SMALL_CHANGE` or 0.1% of the size of the
    profit.
    """
    size = np.abs(profit)
    return np.asarray((gain > NOISE * size) & (gain >= np.minimum(SMALL_CHANGE, 1e-3 * size)))


def in_whole_lots(scenarios: Scenarios) -> Scenarios:
    """A column `order_multiple` that makes every lot whole once it is merged into the scenarios.

    It is 1 where a scenario has no multiple. A multiple that is there already is kept.
    """
    multiple = term(scenarios, "order_multiple")
    return {"order_multiple": np.where(multiple > 0, multiple, 1.0)}


def without_rules(scenarios: Scenarios) -> Scenarios:
    """Columns that lift all four order constraints once they are merged into the scenarios."""
    return {name: np.full(row_count(scenarios), TERM_DEFAULTS[name]) for name in ORDER_CONSTRAINTS}


def dispatch_columns(scenarios: Scenarios, profit: Array) -> Results:
    """Solve each scenario under the other dispatch orders, and find the one that earns most.

    Args:
        scenarios: The input columns.
        profit: Each scenario's best profit a year under its own dispatch order.

    Returns:
        `best_dispatch`, a position in `DISPATCHES`, and `dispatch_gain`, what it adds a year. The
        scenario's own order wins a tie, with a gain of 0. Where `profit` is NaN, they are -1 and
        NaN.
    """
    given = term(scenarios, "dispatch")
    best, gain = np.where(np.isnan(profit), -1, given).astype(np.int8), 0 * profit + 0.0
    for shift in range(1, len(DISPATCHES)):
        other = scenarios | {"dispatch": (given + shift) % len(DISPATCHES)}
        more = profit_at(other, best_lots(other).lot) - profit
        is_better = more > np.maximum(gain + 1e-14 * np.abs(profit), NOISE * np.abs(profit))
        best[is_better], gain[is_better] = other["dispatch"][is_better], more[is_better]
    return {"best_dispatch": best, "dispatch_gain": gain}


def _near_best(scenarios: Scenarios, lot: Array, least_profit: Array) -> tuple[Array, Array]:
    """The ends of the unbroken range of allowed lots around `lot` that earn `least_profit` or more.

    Both ends are searched at once, as two rows for each scenario, without the order multiple. They
    are then rounded inwards to it. An end that the search never reaches is 0 or inf.
    """
    multiple = term(in_whole_units(scenarios), "order_multiple")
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
    """The units lost to decay in a year, at a given lot for each scenario.

    That is β times the mean rented stock plus α times the mean owned stock, with any safety stock.
    It is NaN for a lot that is not allowed.
    """
    rented, owned = mean_stock(scenarios, lot)
    return rented * scenarios["rented_decay_rate"] + owned * scenarios["owned_decay_rate"]


_DIFFERENCES = {
    "profit_without_renting": "renting_worth",
    "current_profit": "switching_gain",
}
"""Each column of a profit that could be earned otherwise, and that of how much less it is."""


def against_rivals(scenarios: Scenarios, rows: Columns, ranking: Ranking) -> Results:
    """Revise the decision figures of each winning alternative, by comparing it with all the others.

    For instance, a winner's `profit_without_renting` becomes the best that any alternative of its
    scenario earns without renting, and its `renting_worth` follows.

    Args:
        scenarios: The input columns, with a row for each alternative of each scenario.
        rows: The results and the decision figures of the same rows.
        ranking: The scenario of each row, and the winning row of each scenario.

    Returns:
        Copies of the columns that change, for all rows. Only the winners' values differ.
    """
    best = rows["annual_profit"][ranking.winner]
    of_winners: Results = {}
    for otherwise, difference in _DIFFERENCES.items():
        if otherwise in rows:
            of_winners[otherwise] = greatest(ranking.scenario, rows[otherwise])
            of_winners[difference] = best - of_winners[otherwise]
    if "rules_cost" in rows:
        unruled = _profit_without_shared_rules(scenarios, ranking)
        unruled = np.where(unruled - best <= NOISE * np.abs(best), best, unruled)
        unruled[np.isnan(best)] = np.nan
        of_winners |= {"profit_without_rules": unruled, "rules_cost": unruled - best}
        of_winners |= best_dispatch(rows, rows["annual_profit"], ranking)
    changed = {name: rows[name].copy() for name in of_winners}
    for name, column in of_winners.items():
        changed[name][ranking.winner] = column
    return changed


def best_dispatch(by_row: Results, profit: Array, ranking: Ranking) -> Results:
    """For each scenario, the dispatch order that earns most under any of its alternatives.

    Args:
        by_row: The result of `dispatch_columns`, with a row for each alternative of each scenario.
        profit: The best profit a year of the same rows, each under its own dispatch order.
        ranking: The scenario of each row, and the winning row of each scenario.

    Returns:
        `best_dispatch`, and its yearly `dispatch_gain` over the winner's profit, with one element
        for each scenario.
    """
    winner, gain = ranking.winner, by_row["dispatch_gain"]
    leader = rank(ranking.scenario, profit + gain).winner
    own_gain, more = gain[winner], (profit + gain)[leader] - profit[winner]
    is_rival = more > own_gain + NOISE * np.abs(profit[winner])
    return {
        "best_dispatch": by_row["best_dispatch"][np.where(is_rival, leader, winner)],
        "dispatch_gain": np.where(is_rival, more, own_gain),
    }


def _profit_without_shared_rules(offers: Scenarios, ranking: Ranking) -> Array:
    """For each scenario, the best profit with only the order constraints that are part of an offer.

    A constraint is part of an offer if another alternative has a looser one, as the list price does
    without the minimum of a quantity discount. Lifting it would give the discount for nothing. The
    result is NaN where any alternative becomes unbounded.
    """
    scenarios, scenario = dict(offers), ranking.scenario
    for name in ORDER_CONSTRAINTS:
        default = TERM_DEFAULTS[name]
        looseness = scenarios[name] if np.isinf(default) else -scenarios[name]
        is_loosest = looseness == greatest(scenario, looseness)[scenario]
        scenarios[name] = np.where(is_loosest, default, scenarios[name])
    free = solve_columns(scenarios)
    is_endless = greatest(scenario, (free["status"] == UNBOUNDED).astype(float)) > 0
    return np.where(is_endless, np.nan, greatest(scenario, free["annual_profit"]))
