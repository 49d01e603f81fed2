"""Decision figures where a scenario has alternatives.

Each figure asks what could be earned otherwise: without renting, at the current lot, and so on.
A buyer in that position would choose among the alternatives again. So the winner's row is
compared with the best of them all, and every other row only with itself.
"""

import numpy as np

from twowh.inventory.maths.codes import UNBOUNDED
from twowh.inventory.maths.terms import ORDER_RULES, TERM_DEFAULTS
from twowh.inventory.safety.solving import solve_columns
from twowh.models.columns import Array, Columns, Results, Scenarios
from twowh.models.ranking import NOISE, Ranking, greatest, rank

_DIFFERENCES = {
    "profit_without_renting": "renting_worth",
    "current_profit": "switching_gain",
}
"""Each profit that could be earned otherwise, and the column for how much less that is."""


def against_rivals(scenarios: Scenarios, rows: Columns, ranking: Ranking) -> Results:
    """The decision figures that change once each winner is compared with all its alternatives."""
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
    """For each scenario, the dispatch order that earns most under any alternative, and its gain."""
    winner, gain = ranking.winner, by_row["dispatch_gain"]
    leader = rank(ranking.scenario, profit + gain).winner
    own_gain, more = gain[winner], (profit + gain)[leader] - profit[winner]
    is_rival = more > own_gain + NOISE * np.abs(profit[winner])
    return {
        "best_dispatch": by_row["best_dispatch"][np.where(is_rival, leader, winner)],
        "dispatch_gain": np.where(is_rival, more, own_gain),
    }


def _profit_without_shared_rules(offers: Scenarios, ranking: Ranking) -> Array:
    """For each scenario, the best profit with only those order rules that are part of an offer.

    A rule is part of an offer if another alternative does without it, as the list price does
    without the minimum of a price break. Dropping that one would give the discount for nothing.
    """
    scenarios, scenario = dict(offers), ranking.scenario
    for name in ORDER_RULES:
        default = TERM_DEFAULTS[name]
        looseness = scenarios[name] if np.isinf(default) else -scenarios[name]
        is_loosest = looseness == greatest(scenario, looseness)[scenario]
        scenarios[name] = np.where(is_loosest, default, scenarios[name])
    free = solve_columns(scenarios)
    is_endless = greatest(scenario, (free["status"] == UNBOUNDED).astype(float)) > 0
    return np.where(is_endless, np.nan, greatest(scenario, free["annual_profit"]))
