"""The Python interface: scenarios in, a DataFrame out, in the same order."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from twowh.analyses.baseline import inputs_of, marginal_columns
from twowh.analyses.break_even import SWITCH_COLUMNS, BreakEvenSearch
from twowh.errors import InputError, UnreadableError, did_you_mean
from twowh.inventory.model import TwoWarehouse
from twowh.inventory.warehouse.plans import WarehousePlan, share_out
from twowh.libraries import pd
from twowh.models.columns import take
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter
from twowh.reading.data_frame import CallerTable, ScenarioTable, to_frame
from twowh.reading.numbers import read_tolerance
from twowh.registry import extension_of, model_given
from twowh.study.recipe import Recipe

_LOT = Parameter("order_quantity", "y", kind="amount", positive=True)
ModelGiven = Callable[..., Any] | str | PathLike[str] | None


def solve(
    scenarios: ScenarioTable, model: ModelGiven = None, hold: str | Sequence[str] = ()
) -> pd.DataFrame:
    """Find the most profitable lot of each scenario.

    Args:
        scenarios: A DataFrame, or a mapping of scalars and equally long arrays or Series, with
            every parameter by name or by symbol. M is in days. Rates and holding costs are yearly,
            and rates are fractions. Other columns and the index are kept.
        model: "reorder", or a function under `twowh.minimize` or `twowh.maximize`, or its file, in
            place of the two-warehouse model. Parameters that are left out take its defaults.
        hold: The decisions of such a function that are held at the values in their columns, while
            the others are chosen. An empty cell leaves one to be chosen too.

    Returns:
        The scenarios with `status`, `order_quantity` in units, `annual_profit`, the paper's
        `case`, the times of a cycle in years, and the yearly parts of the profit.

    Raises:
        InputError: If a parameter is missing, or a value is outside its range.

    >>> shop = dict(D=15000, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45, s=70,
    ...             v=30, d=1, hr=7, ho=5, M=[20, 30], Ie=0.10, Ip=0.12)
    >>> solve(shop)[["order_quantity", "annual_profit", "case"]].round(2)
       order_quantity  annual_profit case
    0         1311.14      328188.53  1.4
    1         1282.35      331026.03  1.5
    """
    chosen, held = _model(model), [hold] if isinstance(hold, str) else list(hold)
    for name in held:
        if name not in chosen.holds:
            cure = did_you_mean(name, chosen.holds) if chosen.holds else "Use twowh.evaluate."
            raise InputError(f"hold: {name!r} is no decision that can be held. {cure}")
    given = CallerTable(extension_of(chosen).vocabulary, scenarios, held=held)
    table = given.with_results(chosen.solve(given.scenarios))
    return table.drop(columns=[chosen.holds[name] for name in dict.fromkeys(held)])


def evaluate(
    scenarios: ScenarioTable,
    order_quantity: ArrayLike | Mapping[str, ArrayLike],
    model: ModelGiven = None,
) -> pd.DataFrame:
    """Work out the results at lots that you choose.

    Args:
        scenarios: The same as for `solve`.
        order_quantity: One lot in units, or one for each scenario. A lone scenario may have many.
            For a model with several decisions, a mapping that has such values for each.
        model: The same as for `solve`.

    Returns:
        The columns of `solve`. The status is `feasible`, or `infeasible` with null results for a
        lot that runs short or breaks an order constraint.

    >>> shop = dict(D=15000, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45, s=70,
    ...             v=30, d=1, hr=7, ho=5, M=20, Ie=0.10, Ip=0.12)
    >>> evaluate(shop, [500, 1311])["annual_profit"].round().tolist()
    [316390.0, 328189.0]
    """
    chosen = _model(model)
    given = CallerTable(
        extension_of(chosen).vocabulary, scenarios, _decisions(chosen, order_quantity)
    )
    return given.with_results(chosen.evaluate(given.scenarios, given.decisions))


def decide(
    scenarios: ScenarioTable, within: str | float = "0.1%", model: ModelGiven = None
) -> pd.DataFrame:
    """Find each scenario's best lot, and the figures that a buyer decides by.

    Args:
        scenarios: The same as for `solve`. A column `current_order_quantity` adds the yearly gain
            from switching to the best lot.
        within: The profit that a near-best lot may give up: "1%" of the best, or an amount a year.
        model: The same as for `solve`. Under "reorder", columns `stock_on_hand` and
            `stock_on_order` add what is due.

    Returns:
        The columns of `solve`, the best whole lot, the range of near-best lots, what renting is
        worth a year, and the units that decay in a year.

    >>> shop = dict(D=15000, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45, s=70,
    ...             v=30, d=1, hr=7, ho=5, M=20, Ie=0.10, Ip=0.12)
    >>> decide(shop)[["whole_order_quantity", "renting_worth"]].round().values.tolist()
    [[1311.0, 11799.0]]
    """
    try:
        allowance = read_tolerance(str(within))
    except UnreadableError as error:
        raise InputError(f"within: {error}") from None
    given = CallerTable(extension_of(_model(model)).vocabulary, scenarios)
    best = given.model.solve(given.scenarios)
    derived = given.model.derive(given.scenarios | given.references() | best, allowance)
    return given.with_results(best | derived)


def marginal_values(scenarios: ScenarioTable, model: ModelGiven = None) -> pd.DataFrame:
    """Find each parameter's marginal value (local sensitivity), with the lot optimised again.

    Args:
        scenarios: The same as for `solve`.
        model: The same as for `solve`.

    Returns:
        A row for each scenario and parameter. `marginal_profit` and `marginal_lot` are slopes, for
        one of the parameter's own units, and each has its elasticity. `scenario` holds the index
        of the input's row.

    >>> shop = dict(D=15000, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45, s=70,
    ...             v=30, d=1, hr=7, ho=5, M=20, Ie=0.10, Ip=0.12)
    >>> slopes = marginal_values(shop).set_index("parameter")["marginal_profit"]
    >>> print(slopes["order_cost"].round(1))  # minus the number of orders a year
    -12.1
    """
    chosen = _model(model)
    given = CallerTable(extension_of(chosen).vocabulary, scenarios)
    names = [name for name in given.scenarios if chosen.parameters[name].is_movable]
    best = chosen.solve(given.scenarios)
    table = to_frame(chosen, marginal_columns(chosen, given.scenarios, best, names, Recipe()))
    return table.assign(scenario=given.table.index.take(table["scenario"]).to_flat_index())


def switching_values(scenarios: ScenarioTable, model: ModelGiven = None) -> pd.DataFrame:
    """Find how far each input can move, the others held, before a decision changes.

    Args:
        scenarios: The same as for `solve`.
        model: The same as for `solve`.

    Returns:
        A row for each scenario, input, direction and `decision`, which is `rents` or
        `loses_money`. `value` is null if the decision holds as far as `searched_to`.

    >>> shop = dict(D=15000, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45, s=70,
    ...             v=30, d=1, hr=7, ho=5, M=20, Ie=0.10, Ip=0.12)
    >>> found = switching_values(shop).dropna().set_index(["parameter", "decision"])
    >>> print(found["value"]["owned_capacity"]["rents"].round(2))
    1278.62
    """
    chosen = _model(model)
    given, tables = CallerTable(extension_of(chosen).vocabulary, scenarios), []
    for row in range(len(given.table)):
        one = take(given.scenarios, slice(row, row + 1))
        events = [event for event in chosen.events if not event.applies or event.applies(one).any()]
        search = BreakEvenSearch(chosen, one, Recipe(), events)
        table = to_frame(chosen, search.table(inputs_of(chosen, one)))
        table.insert(0, "scenario", given.table.index.take([row] * len(table)).to_flat_index())
        tables.append(table)
    empty = pd.DataFrame(columns=["scenario", *SWITCH_COLUMNS])
    return pd.concat(tables or [empty], ignore_index=True)


def allocate(
    products: ScenarioTable,
    capacity: ArrayLike,
    space_per_unit: ArrayLike = 1,
    rent_per_year: float = 0,
    alternatives_by: str | Sequence[str] = (),
    deliveries: str = "together",
    confidence: str | float = "99%",
    model: ModelGiven = None,
) -> WarehousePlan:
    """Find each product's share of one owned warehouse and its lot, and whether to rent another.

    Args:
        products: The same as the scenarios of `solve`, but without a capacity or a rent.
        capacity: The owned warehouse's space, in any unit. It may be one value or several.
        space_per_unit: The space of a unit: a number, one for each row, a column's name or a
            formula.
        rent_per_year: What is paid if any product rents. An infinite rent forbids renting.
        alternatives_by: The columns in which rows agree if they are offers for one product.
        deliveries: "together" if the shares must fit even when all lots come on one day, or
            "staggered" if the stock need only fit at a random moment.
        confidence: The chance with which it must fit then, and that `usual_peak_space` is for.
        model: "reorder" gives each product safety stock, which takes space too.

    Returns:
        Two tables. `warehouse` has a row for each capacity, and `allocation` one for each
        capacity and product.

    Raises:
        InputError: If an argument is faulty, or the smallest orders fit no capacity.

    >>> items = dict(k=[10, 5, 15], D=[2, 4, 4], ho=[0.3, 0.1, 0.2], hr=1, x=float("inf"), p=0,
    ...              alpha=0, beta=0, c=0, s=0, v=0, d=0, M=0, Ie=0, Ip=0)
    >>> warehouse, allocation = allocate(items, 25, rent_per_year=float("inf"))
    >>> allocation["order_quantity"].round(2).tolist()
    [6.34, 7.09, 11.57]
    """
    chosen = _model(model)
    if not isinstance(chosen, TwoWarehouse):
        raise InputError("model: only two_warehouse and reorder have a warehouse. Name one.")
    return share_out(
        chosen,
        products,
        capacity,
        space_per_unit,
        rent_per_year,
        alternatives_by,
        deliveries,
        confidence,
    )


def _model(given: ModelGiven) -> Model:
    try:
        return model_given(given)
    except UnreadableError as error:
        raise InputError(f"model: {error}") from None


def _decisions(model: Model, values: Any) -> dict[Parameter, ArrayLike]:
    """Each of a model's decisions, with the values that a caller has chosen for it."""
    if not isinstance(values, Mapping | pd.DataFrame):
        values = {model.decisions[0]: values}
    if {*values} != {*model.decisions}:
        wanted = ", ".join(f"{name!r}: …" for name in model.decisions)
        raise InputError(f"give a value for each decision and for nothing else: {{{wanted}}}.")
    if isinstance(model, TwoWarehouse):
        return {_LOT: values[_LOT.name]}
    return {Parameter(name): values[name] for name in model.decisions}
