"""The Python interface: scenarios in, a DataFrame out, in the same order."""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from twowh.analysis import switching
from twowh.analysis.arguments import ScenarioTable
from twowh.analysis.frames import to_frame
from twowh.analysis.given import Given
from twowh.analysis.marginals import marginal_columns
from twowh.analysis.outcomes import LOSES_MONEY, RENTS
from twowh.analysis.scenario import inputs_of
from twowh.errors import InputError
from twowh.inventory.advice.decisions import decision_columns
from twowh.inventory.maths.parameters import ALL_PARAMETERS, take
from twowh.inventory.maths.results import evaluate_columns, solve_columns
from twowh.inventory.warehouse.call import WarehousePlan, share_out
from twowh.reading.numbers import read_tolerance
from twowh.reading.units import UnreadableError
from twowh.study.recipe import Recipe


def solve(scenarios: ScenarioTable) -> pd.DataFrame:
    """The most profitable lot of each scenario, with its status, case, times and profit terms.

    `scenarios` is a DataFrame, or a mapping of scalars and equally long arrays, with parameters by
    name or by symbol. Other columns and the index are kept. Bad values raise InputError.

    >>> example_1a = dict(D=15000, x=60000, w=500, p=0.05, alpha=0.2, beta=0.125, k=1000, c=45,
    ...                   s=70, v=30, d=1, hr=7, ho=5, M=20, Ie=0.10, Ip=0.12)
    >>> solve(example_1a | {"M": [20, 30]})[["order_quantity", "annual_profit", "case"]].round(2)
       order_quantity  annual_profit case
    0         1311.14      328188.53  1.4
    1         1282.35      331026.03  1.5
    """
    given = Given(scenarios)
    return given.with_results(solve_columns(given.scenarios))


def evaluate(scenarios: ScenarioTable, order_quantity: ArrayLike) -> pd.DataFrame:
    """The columns of `solve` at lots that you choose; one scenario may be given many lots.

    The status is `feasible`, or `infeasible` with null results for a lot that runs short or
    breaks an order rule.
    """
    given = Given(scenarios, order_quantity)
    return given.with_results(evaluate_columns(given.scenarios, given.lot))


def decide(scenarios: ScenarioTable, within: str | float = "0.1%") -> pd.DataFrame:
    """The columns of `solve`, with the best whole lot, the near-best range and renting's worth.

    `within` is the profit that a near-best lot may give up: "1%" of the best, or an amount a year.
    A `current_order_quantity` column adds the gain from switching.
    """
    try:
        tolerance = read_tolerance(str(within))
    except UnreadableError as error:
        raise InputError(f"within: {error}") from None
    given = Given(scenarios)
    best = solve_columns(given.scenarios)
    return given.with_results(
        best | decision_columns(given.scenarios, best, tolerance, given.current_lot())
    )


def marginal_values(scenarios: ScenarioTable) -> pd.DataFrame:
    """A row for each scenario and parameter: d(best profit)/d(parameter) and its elasticity.

    The same is given for the best lot. `scenario` holds the index of the input's row.
    """
    given = Given(scenarios)
    names = [name for name in given.scenarios if not ALL_PARAMETERS[name].choices]
    table = to_frame(marginal_columns(given.scenarios, solve_columns(given.scenarios), names))
    return table.assign(scenario=given.table.index.take(table["scenario"]).to_flat_index())


def switching_values(scenarios: ScenarioTable) -> pd.DataFrame:
    """For each scenario, input and direction, the nearest value at which a decision changes.

    `decision` is `rents` or `loses_money`. `value` is null if it holds as far as `searched_to`.
    """
    given = Given(scenarios)
    tables = []
    for row in range(len(given.table)):
        one = take(given.scenarios, slice(row, row + 1))
        decisions = [RENTS, *[LOSES_MONEY] * bool(one["selling_price"].any())]
        table = to_frame(switching.switching_values(one, Recipe(), inputs_of(one), decisions))
        table.insert(0, "scenario", given.table.index.take([row] * len(table)).to_flat_index())
        tables.append(table)
    empty = pd.DataFrame(columns=["scenario", *switching.COLUMNS])
    return pd.concat(tables or [empty], ignore_index=True)


def allocate(
    products: ScenarioTable,
    capacity: ArrayLike,
    space_per_unit: ArrayLike = 1,
    rent_per_year: float = 0,
    alternatives_by: str | Sequence[str] = (),
) -> WarehousePlan:
    """Each product's share of one owned warehouse and its lot, and whether to rent another.

    `products` has every parameter but the capacity and the rent. `capacity` is one value or
    several. `space_per_unit` is a number, one for each row, a column's name or a formula.
    A `rent_per_year` of inf forbids renting. Rows that agree in `alternatives_by` are offers for
    one product. Returns two tables: `warehouse` has a row for each capacity, and `allocation` one
    for each capacity and product.

    >>> items = dict(k=[10, 5, 15], D=[2, 4, 4], ho=[0.3, 0.1, 0.2], hr=1, x=float("inf"), p=0,
    ...              alpha=0, beta=0, c=0, s=0, v=0, d=0, M=0, Ie=0, Ip=0)
    >>> warehouse, allocation = allocate(items, 25, rent_per_year=float("inf"))
    >>> allocation["order_quantity"].round(2).tolist()
    [6.34, 7.09, 11.57]
    """
    return share_out(products, capacity, space_per_unit, rent_per_year, alternatives_by)
