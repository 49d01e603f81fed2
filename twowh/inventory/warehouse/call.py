"""A shared warehouse for a Python caller: arguments in, two tables out."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from twowh.analysis.arguments import ScenarioTable, as_table, has_labels, in_order_of, unmasked
from twowh.analysis.given import Given
from twowh.errors import InputError, UnreadableError, did_you_mean
from twowh.inventory.advice.paying_early import credit_notes
from twowh.inventory.model import TwoWarehouse
from twowh.inventory.sharing.allocation import Problem, allocate
from twowh.inventory.warehouse.inputs import (
    CAPACITY,
    PER_PRODUCT,
    RENT,
    SPACE_PER_UNIT,
    is_staggered,
    read_confidence,
)
from twowh.inventory.warehouse.rows import ADDED_COLUMNS, allocation_columns, plan_figures
from twowh.models.columns import Array, Index
from twowh.models.quantities import Parameter, own_name
from twowh.reading.formulas import parse
from twowh.study.options import groups_by


class WarehousePlan(NamedTuple):
    """What `twowh.allocate` returns: a row for each capacity, and one for each product at each."""

    warehouse: pd.DataFrame
    allocation: pd.DataFrame


def figures_frame(plans: Sequence[Mapping[str, float | None]]) -> pd.DataFrame:
    """A row for each plan of a shared warehouse."""
    table = pd.DataFrame(plans, dtype=float).replace(np.inf, np.nan)
    flags = [name for name in table if name.endswith("rents")]
    return table.astype(dict.fromkeys(flags, "boolean") | {"products": int})


def share_out(
    model: TwoWarehouse,
    products: ScenarioTable,
    capacity: Any,
    space: Any,
    rent: Any,
    by: str | Sequence[str],
    deliveries: Any,
    confidence: Any,
) -> WarehousePlan:
    """Check the arguments of `twowh.allocate`, and make its two tables."""
    table = as_table(products)
    for key in table:
        if (named := model.parameter_named(str(key))) and named.name in PER_PRODUCT:
            raise InputError(f"{key} is a column, but {PER_PRODUCT[named.name]}. Remove it.")
    if table.empty:
        raise InputError("there are no products. Give at least one row.")
    table = table.rename(columns={name: f"input_{name}" for name in ADDED_COLUMNS})
    given = Given(model, table.assign(owned_capacity=np.inf))
    space = in_order_of(table.index, SPACE_PER_UNIT.name, space, has_labels(products))
    size, product = _space(given, space), _products(table, [by] if isinstance(by, str) else by)
    capacities, (one_rent,) = _numbers(CAPACITY, capacity), _numbers(RENT, rent, 1)
    staggers = _read("deliveries", is_staggered, deliveries)
    chance = _read("confidence", read_confidence, confidence)
    for note in credit_notes(model, given.scenarios, product):
        warnings.warn(note, stacklevel=3)
    figures, rows = [], []
    for each in capacities.tolist():
        problem = Problem(
            given.scenarios, product, size, each, one_rent, chance if staggers else 1.0
        )
        plan = allocate(problem)
        figures.append(plan_figures(problem, plan, chance))
        columns = allocation_columns(problem, plan)
        del columns["capacity"]
        rows.append(given.with_results(columns, plan.offer))
        rows[-1].insert(0, "capacity", each)
    plans = figures_frame(figures)
    plans.insert(0, "capacity", capacities)
    if plans["annual_profit"].isna().all() and (needed := plans["space_needed"].min()) >= 0:
        enough = f"at least {needed:,.12g}" if needed > capacities.max() else "more"
        raise InputError(
            f"the smallest orders do not fit. Allow renting, or give {enough} capacity."
        )
    return WarehousePlan(plans, pd.concat(rows))


def _read(name: str, read: Callable[[str], Any], value: Any) -> Any:
    try:
        return read(str(value))
    except UnreadableError as error:
        raise InputError(f"{name}: {error}") from None


def _numbers(parameter: Parameter, value: Any, count: int | None = None) -> Array:
    try:
        values = np.asarray(unmasked(value), float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{parameter.name} is {value!r}. Give a number.") from None
    if not len(values) or len(values) not in (1, count or len(values)):
        wanted = "one" + (", or one for each row" if count is not None and count > 1 else "")
        raise InputError(f"{parameter.name} has {len(values)} values. Give {wanted}.")
    if len(faulty := np.flatnonzero(~parameter.accepts(values))):
        where = f" at position {faulty[0]}" if len(values) > 1 else ""
        found = f"{parameter.name} is {values[faulty[0]]:g}{where}"
        raise InputError(f"{found}, but it must be {parameter.valid_range}.")
    return np.broadcast_to(values, count or len(values))


def _space(given: Given, space: Any) -> Array:
    table = given.table
    if isinstance(space, str) and space in table:
        space = table[space]
    elif isinstance(space, str):
        try:
            formula = parse(space, "space_per_unit")
        except UnreadableError as error:
            raise InputError(f"space_per_unit: {error}") from None
        space = formula.evaluate({word: _column(given, word) for word in formula.names})
    return _numbers(SPACE_PER_UNIT, space, len(table))


def _column(given: Given, word: str) -> Array:
    if word in given.table:
        return _numbers(own_name(word), given.table[word])
    if (parameter := given.model.parameter_named(word)) and parameter.name in given.scenarios:
        return given.scenarios[parameter.name]
    known = did_you_mean(word, list(map(str, given.table)))
    raise InputError(f"space_per_unit: there is no column {word!r}. {known}")


def _products(table: pd.DataFrame, keys: Sequence[str]) -> Index:
    for key in keys:
        if key not in table:
            known = did_you_mean(key, list(map(str, table)))
            raise InputError(f"alternatives_by: there is no column {key!r}. {known}")
        if table[key].isna().any():
            raise InputError(f"alternatives_by: {key} has empty cells. Name each row's product.")
    return groups_by(*(table[key].to_numpy() for key in keys)) if keys else np.arange(len(table))
