"""Result columns, for the best lots or for chosen ones."""

import numpy as np

from twowh.model.cycle import Regime, regime_of, run_cycle
from twowh.model.limits import avoids_shortage, worst_case
from twowh.model.outputs import CODED, FEASIBLE, INFEASIBLE, OUTPUTS, TERMS, Results
from twowh.model.parameters import Array, Index, Mask, Scenarios, take
from twowh.model.profit import Money, cycle_money
from twowh.model.solver import best_lots, chunks
from twowh.model.spread import expected


def solve_columns(scenarios: Scenarios) -> Results:
    lot, status = best_lots(scenarios)
    return _describe(scenarios, lot, status)


def evaluate_columns(scenarios: Scenarios, lot: Array) -> Results:
    """Results at the given lots. A lot that runs short is infeasible and has no other result."""
    feasible = np.empty(len(lot), bool)
    with np.errstate(all="ignore"):
        for part in chunks(len(lot)):
            r, q, _ = place_lot(take(scenarios, part), lot[part])
            worst = worst_case(r)
            feasible[part] = avoids_shortage(worst, run_cycle(worst, q)) & (lot[part] > 0)
    status = np.where(feasible, FEASIBLE, INFEASIBLE)
    return _describe(scenarios, np.where(feasible, lot, np.nan), status) | {"order_quantity": lot}


def place_lot(scenarios: Scenarios, lot: Array) -> tuple[Regime, Array, Mask]:
    """The regime that a lot falls in, the units in its front warehouse, and whether it rents."""
    renting = lot > scenarios["owned_capacity"]
    r = regime_of(scenarios, renting)
    return r, lot - r.reserve, renting


def _describe(scenarios: Scenarios, lot: Array, status: Index) -> Results:
    results: Results = {
        name: np.empty(len(lot), np.int8 if name in CODED else float) for name in OUTPUTS
    }
    results["status"][:] = status
    with np.errstate(all="ignore"):
        for part in chunks(len(lot)):
            columns = _columns(take(scenarios, part), lot[part])
            no_lot = np.flatnonzero(np.isnan(lot[part]))
            for name, column in columns.items():
                results[name][part] = column
                results[name][part][no_lot] = -1 if name in CODED else np.nan
    return results


def _per_cycle(r: Regime, q: Array, _late: Mask) -> tuple[Array, ...]:
    cycle = run_cycle(r, q)
    return cycle.length, cycle.empty, *cycle_money(r, cycle)


def _columns(scenarios: Scenarios, lot: Array) -> Results:
    r, q, renting = place_lot(scenarios, lot)
    length, front_empty, *amounts = expected(_per_cycle, r, q, renting)
    money = Money(*(amount / length for amount in amounts))
    rented_empty = front_empty * renting
    rented_screened = q / scenarios["screening_rate"] * renting
    owned_screened = np.minimum(lot, scenarios["owned_capacity"]) / scenarios["screening_rate"]
    costs = (
        money.ordering,
        money.purchasing,
        money.screening,
        money.front_holding * renting,
        np.where(renting, money.reserve_holding, money.front_holding),
        money.interest_paid,
    )
    # 0 - cost, as -cost would write a free item as -0.
    terms = (r.s * r.D + money.salvage, money.interest_earned, *(0 - cost for cost in costs))
    return {
        "order_quantity": lot,
        "annual_profit": sum(terms[1:], terms[0]),
        "case": _case(renting, owned_screened, rented_screened, rented_empty, length, r.M),
        "rents": renting,
        "cycle_years": length,
        "rented_empty_years": rented_empty,
        "rented_screening_years": rented_screened,
        "owned_screening_years": owned_screened,
        "meets_eq_22": ~renting | (length - rented_empty >= owned_screened),
        **{term.name: value for term, value in zip(TERMS, terms, strict=True)},
    }


def _case(renting: Mask, tw: Array, ts: Array, tr: Array, length: Array, deadline: Array) -> Index:
    """The position in CASES of the label from the paper's Table 1."""
    passed = (tw < deadline).astype(np.int8) + (length < deadline)
    first_of_main = np.where(tr < tw, 13, np.where(tw < ts, 3, 8))
    return np.asarray(passed + renting * (first_of_main + (ts < deadline) + (tr < deadline)))
