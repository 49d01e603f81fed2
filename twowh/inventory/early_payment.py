"""Notes on paying early, for alternatives that differ in their credit period.

Start at `credit_notes`. Terms such as 2/10 net 30 are two alternatives, and the solver simply picks
the more profitable. The notes help a buyer to judge that choice. They give each discount as a
yearly rate of interest, warn if an interest rate is 0, and say if the choice turns on whether
interest is earned on revenue, as in the paper, or on cost, as in Goyal's model.
"""

from collections.abc import Iterator

import numpy as np

from twowh.inventory.levels.solving import solve_columns
from twowh.inventory.solver.terms import DAYS_PER_YEAR, INTEREST_BASES, ORDER_CONSTRAINTS
from twowh.models.columns import NOISE, Columns, Index, Scenarios, greatest, rank, take
from twowh.models.protocol import Model
from twowh.study.study import Study

MOST_SCENARIOS = 20_000
"""Of a larger study, this many are picked at random. Each is solved twice more."""
MOST_RIVALS = 50
"""A row's late-paying counterpart is sought among the rows less than this far from it."""
MOST_RATES_LISTED = 6


def study_credit_notes(study: Study) -> list[str]:
    """Write the notes on paying early for a study, or none if its credit offers no choice."""
    if not study.design.has_alternatives or len(study.distinct("credit_days")) < 2:
        return []
    scenario, count = study.design.scenario_of_rows(), study.scenarios.size
    picked = np.random.default_rng(0).choice(count, min(count, MOST_SCENARIOS), replace=False)
    rows = np.flatnonzero(np.isin(scenario, picked))
    return list(credit_notes(study.model, study.rows_at(rows), scenario[rows]))


def credit_notes(model: Model, rows: Columns, scenario: Index) -> Iterator[str]:
    """Yield the notes on paying early, for the scenarios whose alternatives differ in credit.

    Args:
        model: The two-warehouse model, or one that builds on it.
        rows: The input columns, with a row for each alternative of each scenario.
        scenario: The number of each row's scenario.
    """
    days = rows["credit_days"]
    has_choice = (greatest(scenario, days) > -greatest(scenario, -days))[scenario]
    if not has_choice.any():
        return
    by_scenario = np.flatnonzero(has_choice)[np.argsort(scenario[has_choice], kind="stable")]
    rows, scenario = (
        take(rows, by_scenario),
        np.unique(scenario[by_scenario], return_inverse=True)[1],
    )
    yield from _yearly_rates(rows, scenario)
    yield from _missing_rates(rows)
    yield from _disagreement(model.scenarios_in(rows), scenario)


def _yearly_rates(rows: Columns, scenario: Index) -> Iterator[str]:
    """Yield a note with each discount for paying early as a simple yearly rate of interest.

    For a fraction f off the price after m days in place of n, it is f / (1 − f) × 365 / (n − m).
    """
    early, late = _discount_pairs(rows, scenario)
    off = 1 - rows["unit_cost"][early] / rows["unit_cost"][late]
    terms = np.column_stack([off.round(9), rows["credit_days"][early], rows["credit_days"][late]])
    off, sooner, later = np.unique(terms, axis=0).T
    rates = off / (1 - off) * DAYS_PER_YEAR / (later - sooner)
    if len(rates) > MOST_RATES_LISTED:
        told = f"the discounts come to between {rates.min():.1%} and {rates.max():.1%} a year"
    else:
        told = "; ".join(
            f"{100 * share:.3g}% off for paying after {first:g} days in place of {last:g} "
            f"is {rate:.1%} a year"
            for share, first, last, rate in zip(off, sooner, later, rates, strict=True)
        )
    if told:
        yield f"As a rate of interest, {told}. Paying early gains if your money costs less."


def _discount_pairs(rows: Columns, scenario: Index) -> tuple[Index, Index]:
    """Pair each row that pays sooner for less with the alternative that pays later in full.

    Of several such alternatives, that is the one which differs in the fewest columns. The two must
    have the same order constraints, or some of the discount would be for quantity. The rows must be
    sorted by scenario. The result is the early rows, and the late row for each.
    """
    days, cost, every = rows["credit_days"], rows["unit_cost"], np.arange(len(scenario))
    late, fewest = every.copy(), np.full(len(every), np.inf)
    reach = min(int(np.bincount(scenario).max()), MOST_RIVALS)
    for shift in range(1 - reach, reach):
        other = np.clip(every + shift, 0, len(every) - 1)
        is_pair = (scenario[other] == scenario) & (days[other] > days) & (cost[other] > cost)
        for rule in ORDER_CONSTRAINTS & rows.keys():
            is_pair &= rows[rule][other] == rows[rule]
        differences = np.sum([column[other] != column for column in rows.values()], axis=0)
        is_closer = is_pair & (differences < fewest)
        late[is_closer], fewest[is_closer] = other[is_closer], differences[is_closer]
    early = np.flatnonzero((late != every) & (cost > 0))
    return early, late[early]


def _missing_rates(rows: Columns) -> Iterator[str]:
    """Yield a warning if Ie or Ip is 0 in every row, so that credit is undervalued."""
    earns, pays = rows["interest_earned_rate"].any(), rows["interest_paid_rate"].any()
    start = "The alternatives differ in their credit, but"
    if not earns and not pays:
        yield (
            f"{start} no interest rate is given. So credit is worth nothing, and any discount for "
            "paying early wins. Set Ie and Ip to what your money costs."
        )
    elif not earns or not pays:
        missing = "Ip" if earns else "Ie"
        yield (
            f"{start} the interest rate {missing} is 0, so credit counts for only a part of its "
            f"days. Set {missing} too."
        )


def _disagreement(scenarios: Scenarios, scenario: Index) -> Iterator[str]:
    """Yield a note if interest on revenue and interest on cost choose different credit periods."""
    days = scenarios["credit_days"]
    on_revenue, on_cost = (
        solve_columns(scenarios | {"interest_earned_on": np.full(len(days), basis)})[
            "annual_profit"
        ]
        for basis in map(float, range(len(INTEREST_BASES)))
    )
    first, second = rank(scenario, on_revenue).winner, rank(scenario, on_cost).winner
    is_clear = on_cost[second] - on_cost[first] > NOISE * np.abs(on_cost[second])
    count = np.count_nonzero((days[first] != days[second]) & is_clear)
    if not count:
        return
    where = f"in {count:,} of the {len(first):,} choices checked" if len(first) > 1 else "here"
    found = f"Which credit is best depends on interest_earned_on {where}."
    if np.all(scenarios.get("interest_earned_on", 0)):
        yield f"{found} These results are on cost; the paper's revenue would choose otherwise."
    else:
        yield (
            f"{found} The paper earns interest on revenue, so the choice follows the selling "
            "price, although the margin arrives at the same time under any terms. To decide "
            "when to pay, set interest_earned_on to cost."
        )
