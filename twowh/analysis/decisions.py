"""What a buyer asks once the best lot is known. NumPy only, so that `twowh solve` starts fast."""

import numpy as np

from twowh.model.limits import HORIZON_YEARS, last_true
from twowh.model.outputs import Results
from twowh.model.parameters import PARAMETERS, Array, Index, Mask, Scenarios, row_count, take
from twowh.model.pieces import cheapest
from twowh.model.results import evaluate_columns
from twowh.model.solver import SCAN_CHUNK, chunks, local_optima
from twowh.reading.columns import CURRENT_LOT
from twowh.reading.numbers import Tolerance
from twowh.study.axes import Columns
from twowh.study.design import Study


def decision_columns(
    scenarios: Scenarios, best: Results, within: Tolerance, current: Array | None = None
) -> Results:
    """The columns of DECISIONS, null where there is no best lot. The last two need `current`."""
    lot, profit = best["order_quantity"], best["annual_profit"]
    with np.errstate(all="ignore"):
        row, peak = _peaks(scenarios, np.flatnonzero(~np.isnan(lot)))
        whole, whole_profit = _best_whole(scenarios, row, peak)
        fits = peak <= scenarios["owned_capacity"][row]
        own_profit = np.where(
            best["rents"] == 0, profit, _best_of(scenarios, row[fits], peak[fits])[1]
        )
        allowance = within.amount * np.abs(profit) if within.relative else within.amount
        low, high = _near_best(scenarios, lot, profit - allowance)
    columns: Results = {
        "whole_order_quantity": whole,
        "whole_lot_profit": whole_profit,
        "near_best_low": low,
        "near_best_high": high,
        "profit_without_renting": own_profit,
        "renting_worth": profit - own_profit,
        "units_decayed_per_year": units_decayed(scenarios, lot),
        "loses_money": np.where(np.isnan(profit), -1, profit < 0).astype(np.int8),
    }
    if current is not None:
        current_profit = profit_at(scenarios, current)
        columns |= {"current_profit": current_profit, "switching_gain": profit - current_profit}
    return columns


def with_decisions(study: Study, rows: Columns) -> Columns:
    if not study.has_decisions:
        return rows
    scenarios = {name: rows[name] for name in PARAMETERS}
    return rows | decision_columns(scenarios, rows, study.within, rows.get(CURRENT_LOT.name))


def profit_at(scenarios: Scenarios, lot: Array) -> Array:
    """NaN for a lot that runs short."""
    return evaluate_columns(scenarios, lot)["annual_profit"]


def _peaks(scenarios: Scenarios, rows: Index) -> tuple[Index, Array]:
    """Every local optimum. The best whole lot lies beside one, the best without renting on one."""
    found_rows, lots = [np.empty(0, int)], [np.empty(0)]
    for part in chunks(len(rows), SCAN_CHUNK):
        pieces, q, _ = local_optima(take(scenarios, rows[part]))
        found_rows.append(rows[part][pieces.row])
        lots.append(pieces.regime.reserve + q)
    return np.concatenate(found_rows), np.concatenate(lots)


def whole_profit_without_renting(scenarios: Scenarios) -> Array:
    with np.errstate(all="ignore"):
        row, peak = _peaks(scenarios, np.arange(row_count(scenarios)))
        return _best_whole(scenarios, row, peak, scenarios["owned_capacity"][row])[1]


def _best_whole(
    scenarios: Scenarios, row: Index, peak: Array, most: Array | float = np.inf
) -> tuple[Array, Array]:
    lots = np.minimum([np.floor(peak), np.ceil(peak)], np.floor(most)).ravel()
    return _best_of(scenarios, np.tile(row, 2), lots)


def _best_of(scenarios: Scenarios, row: Index, lot: Array) -> tuple[Array, Array]:
    """For each scenario, the most profitable of its candidate lots, and that profit."""
    profit = profit_at(take(scenarios, row), lot)
    found, winner = cheapest(scenarios, row, -profit)
    best_lot, best_profit = np.full((2, row_count(scenarios)), np.nan)
    best_lot[found], best_profit[found] = lot[winner], profit[winner]
    return best_lot, best_profit


def _near_best(scenarios: Scenarios, lot: Array, least_profit: Array) -> tuple[Array, Array]:
    """The unbroken range around the best lot in which profit stays at `least_profit` or above."""
    both = np.tile(np.arange(len(lot)), 2)
    scenarios, inside, least_profit = take(scenarios, both), lot[both], least_profit[both]
    direction = np.repeat([-1.0, 1.0], len(lot))
    capacity, farthest = scenarios["owned_capacity"], HORIZON_YEARS * scenarios["demand_rate"]

    def good_enough(trial: Array) -> Mask:
        return np.asarray(profit_at(scenarios, trial) >= least_profit)

    # Walk outwards in growing steps, pausing at w, where a dip between two peaks would be.
    outside, going = inside, ~np.isnan(inside)
    for step in 0.02 * 1.4 ** np.arange(28):
        trial = np.minimum(inside * np.exp(direction * step), farthest)
        trial = np.where((inside - capacity) * (trial - capacity) < 0, capacity, trial)
        outside = np.where(going, trial, outside)
        going &= good_enough(trial)
        inside = np.where(going, trial, inside)
        if not going.any():
            break
    low, high = np.split(np.where(going, np.inf, last_true(good_enough, inside, outside)), 2)
    return low, high


def mean_stock(scenarios: Scenarios, lot: Array) -> tuple[Array, Array]:
    """The units in the rented and in the owned warehouse: their holding cost at a price of 1."""
    ones = np.ones_like(lot)
    priced = scenarios | {"rented_holding_cost": ones, "owned_holding_cost": ones}
    held = evaluate_columns(priced, lot)
    return 0 - held["annual_rented_holding_cost"], 0 - held["annual_owned_holding_cost"]


def units_decayed(scenarios: Scenarios, lot: Array) -> Array:
    rented, owned = mean_stock(scenarios, lot)
    return rented * scenarios["rented_decay_rate"] + owned * scenarios["owned_decay_rate"]
