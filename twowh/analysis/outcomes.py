"""Scenarios that no study lists, solved on the spot: what they earn, and what is decided."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.analysis.changes import NOISE
from twowh.inventory.advice.decisions import loses_money
from twowh.inventory.maths.parameters import (
    ALL_PARAMETERS,
    Array,
    Index,
    Mask,
    Scenarios,
    scenarios_in,
    spread_fits,
    take,
)
from twowh.inventory.maths.results import solve_columns
from twowh.inventory.maths.solver import usable_capacity
from twowh.study.design import Study
from twowh.study.options import OPTION

RENTS, LOSES_MONEY, NO_BEST_LOT = "rents", "loses_money", "no_best_lot"
NO_LOT = -1


def is_valid(scenarios: Scenarios) -> Mask:
    valid = spread_fits(scenarios["defect_fraction"], scenarios["defect_spread"])
    for name, column in scenarios.items():
        valid &= ALL_PARAMETERS[name].accepts(column)
    return valid


def lots_and_profits(values: Mapping[str, Any]) -> tuple[Array, Array]:
    """NaN where there is no best lot, and where a parameter has left its valid range."""
    scenarios = scenarios_in(values)
    valid = is_valid(scenarios)
    lot, profit = np.full((2, len(valid)), np.nan)
    best = solve_columns(take(scenarios, np.flatnonzero(valid)))
    lot[valid], profit[valid] = best["order_quantity"], best["annual_profit"]
    return lot, profit


def best_option(profit: Array, options: int) -> Index:
    """Of each run of this many rows, the first of those that tie for best."""
    table = np.nan_to_num(profit, nan=-np.inf, neginf=-np.inf).reshape(-1, options)
    most = table.max(axis=1, keepdims=True)
    return np.asarray((table >= most - NOISE * np.abs(most)).argmax(axis=1))


def decided(values: Mapping[str, Any], options: int, is_priced: bool = False) -> dict[str, Index]:
    """For each run of `options` rows, each decision at its best: 0 or 1, the option, or NO_LOT.

    With `is_priced`, a selling price of 0 is a price like any other, and not the lack of one.
    """
    scenarios = scenarios_in(values)
    lot, profit = lots_and_profits(scenarios)
    option = best_option(profit, options)
    best = np.arange(len(option)) * options + option
    # No option wins because another cannot be worked out.
    has_lot = ~np.isnan(lot[best]) & is_valid(scenarios).reshape(-1, options).all(axis=1)
    states = {
        RENTS: (lot > usable_capacity(scenarios))[best],
        LOSES_MONEY: (profit < 0 if is_priced else loses_money(scenarios, profit))[best],
        OPTION: option,
        NO_BEST_LOT: ~has_lot,
    }
    return {name: np.where(has_lot, state, NO_LOT) for name, state in states.items()}


def open_decisions(study: Study) -> list[str]:
    """Without a selling price every lot loses money, and that is no news."""
    return [RENTS, *[LOSES_MONEY] * (not study.is_of_costs), *[OPTION] * (len(study.options) > 1)]


def events(study: Study, states: Mapping[str, NDArray[Any]]) -> dict[tuple[str, str | None], Mask]:
    """Where each thing happens, by decision and option. `states` are like those of `decided`."""
    found: dict[tuple[str, str | None], Mask] = {
        (name, None): states[name] == 1 for name in open_decisions(study) if name != OPTION
    }
    found |= {(OPTION, label): states[OPTION] == at for at, label in enumerate(study.options)}
    return found | {(NO_BEST_LOT, None): states[OPTION] == NO_LOT}
