"""The solver's entry points, which turn scenarios into result columns.

`solve_columns` describes each scenario's best lot, and `evaluate_columns` a lot that the caller
gives. `profit_at` works out the profit alone, for callers that try many lots. docs/results.md
explains each column. Times are in years, money is by the year, and costs are negative. Words and
flags are small integers, which `terms` decodes. With a defect spread, times are means, and each
yearly amount is its mean for a cycle divided by the mean of T.
"""

import numpy as np

from twowh.inventory.solver.best_lot import Optimum, best_lots, broken_rules, by_dispatch
from twowh.inventory.solver.cycle import Regime, regime_of, run_cycle
from twowh.inventory.solver.feasible_lots import avoids_shortage, best_case, worst_case
from twowh.inventory.solver.local_optima import average_cost
from twowh.inventory.solver.profit import CashFlows, cycle_money, expected
from twowh.inventory.solver.terms import (
    CASES,
    FEASIBLE,
    INFEASIBLE,
    PROFIT_PARTS,
    Rule,
    has_terms,
    term,
)
from twowh.models.columns import Array, Index, Mask, Results, Scenarios

_CODED = ("status", "case", "rents", "meets_eq_22", "binding_rule")
"""The columns that hold a code or a flag, as int8."""
_ALWAYS = (
    *("status", "order_quantity", "annual_profit", "case", "rents", "cycle_years"),
    *("rented_empty_years", "rented_screening_years", "owned_screening_years", "meets_eq_22"),
    *PROFIT_PARTS[:-2],
)
_WITH_TERMS = (*PROFIT_PARTS[-2:], "owned_empty_years", "binding_rule")


def outputs_for(scenarios: Scenarios) -> tuple[str, ...]:
    """The names of the result columns that these scenarios get.

    Four columns are worked out only if the scenarios have a commercial term, since they cost time.
    """
    return (*_ALWAYS, *_WITH_TERMS) if has_terms(scenarios) else _ALWAYS


def missing_value(output: str) -> float:
    """What this result column holds where there is no lot: -1 for a code or a flag, else NaN."""
    return -1 if output in _CODED else np.nan


def solve_columns(scenarios: Scenarios) -> Results:
    """Find the best lot of each scenario, and work out the columns of `outputs_for` at that lot.

    A scenario with no best lot has its `status`, any `binding_rule`, and missing values elsewhere.
    """
    return _describe(scenarios, best_lots(scenarios))


def evaluate_columns(scenarios: Scenarios, lot: Array) -> Results:
    """Work out the columns of `outputs_for` at a given lot for each scenario, in units.

    The status is `FEASIBLE`, or `INFEASIBLE` for a lot that runs short or breaks a constraint. Such
    a lot keeps its `order_quantity`, any `binding_rule` names what it breaks, and the other
    columns have missing values.
    """
    faults = np.empty(len(lot), np.int8)
    with np.errstate(all="ignore"):
        for rows, some, owned_first in by_dispatch(scenarios):
            faults[rows] = _faults(some, lot[rows], *_place(some, lot[rows], owned_first)[:2])
    given = Optimum(np.where(faults, np.nan, lot), np.where(faults, INFEASIBLE, FEASIBLE), faults)
    return _describe(scenarios, given) | {"order_quantity": lot}


def profit_at(scenarios: Scenarios, lot: Array) -> Array:
    """The profit a year at a given lot for each scenario: s D - C/T, less any rent.

    Without commercial terms or a spread, this is the paper's TPU(y) (Eqs. 79a-h). It is NaN for a
    lot that runs short or breaks a constraint.
    """
    profit = np.empty(len(lot))
    with np.errstate(all="ignore"):
        for rows, some, owned_first in by_dispatch(scenarios):
            r, q, renting = _place(some, lot[rows], owned_first)
            earned = r.s * r.D - average_cost(r, q) - _rent(some, renting)
            profit[rows] = np.where(_faults(some, lot[rows], r, q), np.nan, earned)
    return profit


def default_term_outputs(scenarios: Scenarios, results: Results) -> Results:
    """The four columns of the commercial terms, for results that were solved without any terms.

    Rent and handling are 0, any owned warehouse is empty at T, and only a shortage can leave no
    lot. So the scenarios need not be solved again.
    """
    length = results["cycle_years"]
    return {
        **dict.fromkeys(PROFIT_PARTS[-2:], 0 * length),
        "owned_empty_years": _if_owning(scenarios, length),
        "binding_rule": np.where(results["status"] == INFEASIBLE, Rule.SHORTAGE, 0),
    }


def _place(scenarios: Scenarios, lot: Array, owned_first: bool) -> tuple[Regime, Array, Mask]:
    """The regime of each lot, the units q in its open warehouse, and whether it rents."""
    renting = lot > scenarios["owned_capacity"]
    r = regime_of(scenarios, renting, owned_first)
    return r, lot - r.full, renting


def _faults(scenarios: Scenarios, lot: Array, r: Regime, q: Array) -> Index:
    """The constraints that each lot breaks, a shortage included, as bits of `Rule`; 0 if none."""
    worst = worst_case(r)
    cycle = run_cycle(worst, q)
    faults = np.where(avoids_shortage(worst, cycle) & (lot > 0), 0, Rule.SHORTAGE)
    if has_terms(scenarios):
        faults |= broken_rules(
            scenarios, lot, run_cycle(best_case(r), q) if r.spread.any() else cycle
        )
    return faults


def _rent(scenarios: Scenarios, renting: Mask) -> Array:
    """The rent a year that each scenario pays, which is 0 where it does not rent."""
    return np.where(renting, term(scenarios, "rent_per_year"), 0.0)


def _describe(scenarios: Scenarios, best: Optimum) -> Results:
    """All result columns at the lots of `best`, with missing values where a lot is NaN."""
    lot = best.lot
    results: Results = {
        name: np.empty(len(lot), np.int8 if name in _CODED else float)
        for name in outputs_for(scenarios)
    }
    results["status"][:] = best.status
    if has_terms(scenarios):
        results["binding_rule"][:] = best.rules
    with np.errstate(all="ignore"):
        for rows, some, owned_first in by_dispatch(scenarios):
            no_lot = np.isnan(lot[rows])
            for name, column in _columns(some, lot[rows], owned_first).items():
                if name in results:
                    missing = missing_value(name)
                    results[name][rows] = (
                        np.where(no_lot, missing, column) if no_lot.any() else column
                    )
    return results


def _per_cycle(r: Regime, q: Array, _late: Mask) -> tuple[Array, ...]:
    """The figures to average over p: T, when the front is empty, and each field of `CashFlows`."""
    cycle = run_cycle(r, q)
    return cycle.length, cycle.empty, *cycle_money(r, cycle)


def _columns(scenarios: Scenarios, lot: Array, owned_first: bool) -> Results:
    """The figures at these lots, for one dispatch order, by the names of their columns.

    This is where the open and the full warehouse become the rented and the owned one again.
    `meets_eq_22` is T - tr ≥ tw, or T - t1 ≥ ts under `owned_first`, and true without renting.
    """
    r, q, renting = _place(scenarios, lot, owned_first)
    length, front_empty, *amounts = expected(_per_cycle, r, q, renting)
    money = CashFlows(*(amount / length for amount in amounts))
    first_empty = np.where(renting, front_empty, 0)
    rented_screened = np.where(renting, q / scenarios["screening_rate"], 0)
    owned_screened = np.minimum(lot, scenarios["owned_capacity"]) / scenarios["screening_rate"]
    costs = (
        money.ordering,
        money.purchasing,
        money.screening,
        np.where(renting, money.open_holding, 0),
        np.where(renting, money.full_holding, money.open_holding),
        money.interest_paid,
        *((_rent(scenarios, renting), money.handling) if has_terms(scenarios) else ()),
    )
    # 0 - cost, as -cost would write a free item as -0.
    parts = (r.s * r.D + money.salvage, money.interest_earned, *(0 - cost for cost in costs))
    times = (owned_screened, rented_screened, first_empty, length)
    return {
        "order_quantity": lot,
        "annual_profit": sum(parts[1:], parts[0]),
        "case": _case(renting, owned_first, *times, r.M),
        "rents": renting,
        "cycle_years": length,
        "rented_empty_years": np.where(renting, length, 0) if owned_first else first_empty,
        "owned_empty_years": np.where(
            renting & owned_first, front_empty, _if_owning(scenarios, length)
        ),
        "rented_screening_years": rented_screened,
        "owned_screening_years": owned_screened,
        "meets_eq_22": ~renting
        | (length - first_empty >= (rented_screened if owned_first else owned_screened)),
        **dict(zip(PROFIT_PARTS, parts, strict=False)),
    }


def _if_owning(scenarios: Scenarios, years: Array) -> Array:
    """These times, or 0 where there is no owned warehouse. A time that is missing stays so."""
    return np.where((scenarios["owned_capacity"] > 0) | np.isnan(years), years, 0)


def _case(
    renting: Mask, owned_first: bool, tw: Array, ts: Array, tr: Array, length: Array, due: Array
) -> Index:
    """The position in `CASES` of each cycle's label, after the paper's Table 1.

    The main case is 3 if tr < tw, else 1 if tw < ts, else 2. The sub-case is one more than the
    number of tw, ts, tr and T (`length`) that come before M (`due`). All these are in years.

    Two main cases are not in the paper. Case 0 rents nothing, and counts only tw and T. Case 4
    rents under `owned_first`, and takes t1 for `tr`.
    """
    # Each main case counts on from its first label by the events that come before the deadline.
    passed, passed_if_renting = _count_before(due, tw, length), _count_before(due, ts, tr)
    one, two, three, four = (CASES.index(f"{main}.1") for main in (1, 2, 3, 4))
    first_of_main = four if owned_first else np.where(tr < tw, three, np.where(tw < ts, one, two))
    return np.where(renting, first_of_main + passed + passed_if_renting, passed)


def _count_before(due: Array, first: Array, second: Array) -> Index:
    """How many of two times are strictly before `due`: 0, 1 or 2."""
    return np.add(first < due, second < due, dtype=np.int8)
