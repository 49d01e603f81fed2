"""The plans of a shared warehouse: cached one by one, and written out for a study or a caller.

A plan, or allocation, gives each product an offer and a share of the owned warehouse.
`allocate_levels` finds it, and `allocation_columns` and `plan_figures` turn it into results.

For a study, `problems_of` poses a problem for each capacity and point of the grid,
`allocation_tasks` solves them into the cache, and `write_allocations` writes the results. For a
Python caller, `share_out` does all of this without a cache. Shares and lots are in units of a
product, space is in the unit of the capacity, and money is yearly.
"""

from __future__ import annotations

import json
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import InputError, UnreadableError, did_you_mean
from twowh.inventory import safety_stock
from twowh.inventory.early_payment import credit_notes
from twowh.inventory.importing.product_table import product_vocabulary
from twowh.inventory.levels.policy import with_safety_stock
from twowh.inventory.levels.solving import (
    evaluate_columns,
    holding_rules,
    outputs_for,
    solve_columns,
)
from twowh.inventory.model import LEVELS, SAFETY_STOCK, TwoWarehouse, fingerprint_of
from twowh.inventory.solver.results import missing_value
from twowh.inventory.solver.terms import INFEASIBLE, NO_DEMAND, UNBOUNDED, Rule, term
from twowh.inventory.warehouse.allocation import (
    FIGURES,
    Allocation,
    SharingProblem,
    as_ordered,
    is_unbounded,
    units_rented,
)
from twowh.inventory.warehouse.level_offers import allocate_levels, as_searched
from twowh.inventory.warehouse.occupancy import occupancy
from twowh.inventory.warehouse.section import (
    ADDED_COLUMNS,
    CAPACITY,
    PER_PRODUCT,
    RENT,
    SPACE_PER_UNIT,
    is_staggered,
    read_confidence,
    space_of,
    warehouse_of,
)
from twowh.libraries import pd, pq
from twowh.models.columns import Array, Columns, Index, Results, Scenarios, take
from twowh.models.fingerprints import digest
from twowh.models.quantities import Parameter, own_name
from twowh.reading.data_frame import (
    CallerTable,
    ScenarioTable,
    as_table,
    has_labels,
    in_order_of,
    unmasked,
)
from twowh.reading.formulas import parse
from twowh.store.cache import CACHE_FORMAT, Cache
from twowh.store.files import atomically
from twowh.store.parquet import write_batches
from twowh.study.options import groups_by
from twowh.study.study import Study, Task

_OF_LOTS = Rule.MIN | Rule.MAX | Rule.MULTIPLE
"""The constraints that `as_searched` sets for itself."""


def _as_planned(problem: SharingProblem, plan: Allocation) -> Scenarios:
    """Build the cycles whose best lots are the plan's. A product left out has a share of 0."""
    offers = take(problem.offers, plan.offer)
    with np.errstate(all="ignore"):
        cycles = as_searched(offers, plan.lot) if safety_stock.LEAD_TIME in offers else offers
        cycles = cycles | {"owned_capacity": np.nan_to_num(plan.share)}
        return as_ordered(cycles, may_rent=plan.figures["rents"] == 1)


def _with_levels(offers: Scenarios, listed_lot: Array, cycles: Results) -> Results:
    """Work out the results of offers at their shares, from those of the cycles that stood for them.

    `listed_lot` is an `Allocation.lot`.
    """
    is_listed = ~np.isnan(listed_lot)
    lot = np.where(is_listed, listed_lot, cycles["order_quantity"])
    with np.errstate(all="ignore"):
        held_by = holding_rules(with_safety_stock(offers), lot)
    rules = np.where(is_listed, held_by, cycles["binding_rule"] & (held_by | ~_OF_LOTS))
    return evaluate_columns(offers, lot) | {"status": cycles["status"], "binding_rule": rules}


def allocation_columns(problem: SharingProblem, plan: Allocation) -> Results:
    """Work out each product's inputs and results under a plan, with a row for each product.

    `owned_capacity` is the product's share. The columns `capacity`, `owned_space` and
    `rented_space` are added. A product that is not in the plan has no results but its status and
    any `binding_rule`, which say why.
    """
    offers, scenarios = take(problem.offers, plan.offer), _as_planned(problem, plan)
    solved, size = safety_stock.solve_columns(scenarios), problem.size[plan.offer]
    order = np.where(np.isnan(plan.share), np.nan, solved["order_quantity"])
    if "binding_rule" in solved:  # a minimum that only keeps a lot off a sliver is not the user's
        is_ours = term(scenarios, "min_order_quantity") > term(offers, "min_order_quantity")
        solved["binding_rule"][is_ours] &= ~Rule.MIN
    if safety_stock.LEAD_TIME in offers:
        at_shares = offers | {"owned_capacity": scenarios["owned_capacity"]}
        solved = _with_levels(at_shares, plan.lot, solved)
    results = {name: solved[name] for name in outputs_for(offers)}
    if (is_out := np.isnan(plan.share)).any():
        alone = solve_columns(take(offers, np.flatnonzero(is_out)))
        for name, column in results.items():
            column[is_out] = missing_value(name)
        status = np.where(alone["status"] == NO_DEMAND, NO_DEMAND, INFEASIBLE)
        endless = is_unbounded(problem._replace(offers=with_safety_stock(problem.offers)))
        is_endless = np.isin(np.flatnonzero(is_out), problem.product[endless])
        results["status"][is_out] = np.where(is_endless, UNBOUNDED, status)
        if "binding_rule" in results:
            has_lot = ~np.isnan(alone["order_quantity"]) & ~is_endless
            results["binding_rule"][is_out] = np.where(has_lot, Rule.RENT, alone["binding_rule"])
    return {
        **offers,
        "owned_capacity": scenarios["owned_capacity"],
        **results,
        "capacity": np.full(len(size), problem.capacity),
        "owned_space": plan.share * size,
        "rented_space": units_rented(scenarios, order) * size,
    }


def plan_figures(problem: SharingProblem, plan: Allocation, confidence: float) -> dict[str, float]:
    """Return a plan's figures, with two more on the owned space in use.

    `mean_space` is the average over time. `usual_peak_space` is what the stock stays within for the
    fraction `confidence` of the time, if deliveries are staggered. Both are NaN without a plan.
    """
    mean = peak = np.nan
    if len(planned := np.flatnonzero(~np.isnan(plan.share))):
        scenarios, size = take(_as_planned(problem, plan), planned), problem.size[plan.offer]
        with np.errstate(all="ignore"):
            lot = safety_stock.best_lots(scenarios).lot
            mean, peak = occupancy(scenarios, lot, size[planned], confidence)
    return plan.figures | {"mean_space": float(mean), "usual_peak_space": float(peak)}


class StudyProblem(NamedTuple):
    """One problem of sharing the warehouse, and the rows of the study that it comes from."""

    problem: SharingProblem
    rows: Index
    """The study's row for each of the problem's offers."""


def problems_of(study: Study) -> Iterator[StudyProblem]:
    """Yield a study's problems: for each capacity in turn, one for every point of its grid."""
    design, warehouse = study.design, warehouse_of(study)
    confidence = warehouse.confidence if warehouse.is_staggered else 1.0
    by_point = np.arange(study.size).reshape(design.file_rows, study.scenarios.points, -1)
    product = np.arange(len(by_point)) if design.groups is None else design.groups
    product = product.repeat(by_point.shape[2])
    for capacity in warehouse.capacities:
        for point in range(by_point.shape[1]):
            rows = by_point[:, point].ravel()
            offers = study.model.scenarios_in(study.rows_at(rows))
            yield StudyProblem(
                SharingProblem(
                    offers, product, space_of(study, rows), capacity, warehouse.rent, confidence
                ),
                rows,
            )


SEARCH = (
    SAFETY_STOCK,
    *(f"warehouse/{name}.py" for name in ("curves", "search", "occupancy", "allocation")),
)
"""The files whose code decides a plan, beyond the solver that names the cache's folder."""
SEARCH_WITH_LEVELS = (*SEARCH, LEVELS, "warehouse/level_offers.py")
"""The same, for offers with a lead time."""

STAGGERED = "staggered_"
"""The prefix for the figures of the second opinion, which is the plan with staggered deliveries."""
_OF_SECOND_OPINION = ("rents", "annual_profit", "break_even_rent", "usual_peak_space")


def allocation_path(cache: Cache, problem: SharingProblem) -> Path:
    """Name the cache's file for a problem, by a digest of its numbers and of the search's code."""
    code = SEARCH_WITH_LEVELS if safety_stock.LEAD_TIME in problem.offers else SEARCH
    return cache.path(digest(tuple(problem), fingerprint_of(*code))).with_suffix(".npz")


def cached_allocation(path: Path) -> Allocation | None:
    """Read an allocation from the cache. Return None if its file is absent or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            figures = dict(zip(FIGURES, stored["figures"].tolist(), strict=True))
            lot = stored.get("lot", np.full(len(stored["share"]), np.nan))
            return Allocation(stored["offer"], stored["share"], figures, lot)
    except (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile):
        return None


def store_allocation(path: Path, allocation: Allocation) -> None:
    """Write an allocation to the cache, as an .npz file that appears whole or not at all."""
    stored: dict[str, Any] = allocation._asdict()
    stored["figures"] = [allocation.figures[name] for name in FIGURES]
    with atomically(path) as draft, draft.open("wb") as file:
        np.savez(file, format_version=CACHE_FORMAT, **stored)


def second_opinion(
    problem: SharingProblem, found: Allocation, confidence: float
) -> SharingProblem | None:
    """Pose a problem again with staggered deliveries, if deliveries on one day made it rent.

    Args:
        problem: The problem that was solved.
        found: Its plan.
        confidence: The fraction of the time in which staggered stock must fit.

    Returns:
        The new problem, or None if the plan does not rent or is staggered already.
    """
    if found.figures["rents"] == 1 and problem.confidence > confidence:
        return problem._replace(confidence=confidence)
    return None


def _from_cache(cache: Cache, problem: SharingProblem) -> Allocation:
    if (found := cached_allocation(allocation_path(cache, problem))) is None:
        raise FileNotFoundError(f"{allocation_path(cache, problem)} has left the cache")
    return found


def write_allocations(path: Path, study: Study, cache: Cache) -> None:
    """Write a study's results to the Parquet file `path`, with a row for each plan and product.

    Each plan's own figures go into the file's metadata, from which `read_figures` reads them.

    Raises:
        FileNotFoundError: If the cache lacks a plan. Solve all `allocation_tasks` first.
    """
    confidence = warehouse_of(study).confidence
    allocations, figures = [], []
    for problem, _ in problems_of(study):
        allocations.append(found := _from_cache(cache, problem))
        its = plan_figures(problem, found, confidence)
        other = second_opinion(problem, found, confidence)
        staggered = plan_figures(other, _from_cache(cache, other), confidence) if other else {}
        its |= {STAGGERED + name: staggered.get(name, np.nan) for name in _OF_SECOND_OPINION}
        figures.append({name: value if np.isfinite(value) else None for name, value in its.items()})

    def batches() -> Iterator[Columns]:
        for (problem, rows), allocation in zip(problems_of(study), allocations, strict=True):
            columns = study.rows_at(rows[allocation.offer]) | allocation_columns(
                problem, allocation
            )
            yield {"capacity": columns["capacity"]} | study.in_order(columns)

    write_batches(
        study.model, path, batches(), study=study.name, design=study.design_digest, plans=figures
    )


def read_figures(path: Path) -> list[dict[str, float | None]]:
    """Read each plan's figures from a results file that `write_allocations` wrote.

    The plans are in the order of `problems_of`. A figure that is missing or infinite is None.
    """

    return list(json.loads(pq.read_metadata(path).metadata[b"twowh"])["plans"])


SECONDS_PER_ALLOCATION = 60
SECONDS_PER_OFFER = 0.05
MEGABYTES_PER_OFFER = 0.15
"""With the two constants above, this estimates the time and memory of a task."""


def allocation_tasks(study: Study, cache: Cache) -> Iterator[Task]:
    """Yield a task for each of a study's plans: at one capacity, and one point of the grid.

    A task solves its plan into the cache. If that rents, it also solves the `second_opinion`.
    """
    confidence = warehouse_of(study).confidence
    for problem, _ in problems_of(study):
        offers, both = len(problem.product), (problem, problem._replace(confidence=confidence))
        yield Task(
            rows=int(problem.product.max()) + 1,
            seconds=SECONDS_PER_ALLOCATION + SECONDS_PER_OFFER * offers,
            megabytes=MEGABYTES_PER_OFFER * offers,
            files=[allocation_path(cache, each) for each in both],
            is_solved=_missing(cache, problem, confidence) is None,
            solve=partial(_solve_missing, cache, problem, confidence),
        )


def _missing(cache: Cache, problem: SharingProblem, confidence: float) -> SharingProblem | None:
    """The problem, or else its second opinion, if the cache has no answer to it."""
    found = cached_allocation(allocation_path(cache, problem))
    if found is None:
        return problem
    other = second_opinion(problem, found, confidence)
    return other if other and cached_allocation(allocation_path(cache, other)) is None else None


def _solve_missing(cache: Cache, problem: SharingProblem, confidence: float) -> None:
    # Only the first answer shows whether a second one, for staggered deliveries, is wanted.
    if first := _missing(cache, problem, confidence):
        store_allocation(allocation_path(cache, first), allocate_levels(first))
    if second := _missing(cache, problem, confidence):
        store_allocation(allocation_path(cache, second), allocate_levels(second))


class WarehousePlan(NamedTuple):
    """What `twowh.allocate` returns: a row for each capacity, and one for each product at each."""

    warehouse: pd.DataFrame
    allocation: pd.DataFrame


def figures_frame(plans: Sequence[Mapping[str, float | None]]) -> pd.DataFrame:
    """Make a table with a row of figures for each plan. Infinite figures become missing ones."""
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
    """Check the arguments of `twowh.allocate`, and make a plan for each capacity.

    Any notes on paying early are issued as warnings.

    Args:
        model: The two-warehouse model, or one that builds on it.
        products: A table with a row for each product, or for each offer of a product.
        capacity: The space of the owned warehouse: one number, or several to compare.
        space: The space of one unit: a number, one for each row, a column's name or a formula.
        rent: What is paid once a year if any product rents. Infinity forbids renting.
        by: The columns in which a product's offers agree. With none, each row is a product.
        deliveries: 'together' or 'staggered'.
        confidence: The share of the time in which staggered stock must fit, such as '99%'.

    Raises:
        InputError: If an argument is faulty, or the smallest orders fit none of the capacities.
    """
    table = as_table(products)
    for key in table:
        if (named := model.parameter_named(str(key))) and named.name in PER_PRODUCT:
            raise InputError(f"{key} is a column, but {PER_PRODUCT[named.name]}. Remove it.")
    if table.empty:
        raise InputError("there are no products. Give at least one row.")
    table = table.rename(columns={name: f"input_{name}" for name in ADDED_COLUMNS})
    given = CallerTable(product_vocabulary(model), table.assign(owned_capacity=np.inf))
    space = in_order_of(table.index, SPACE_PER_UNIT.name, space, has_labels(products))
    size, product = _space(given, space), _products(table, [by] if isinstance(by, str) else by)
    capacities, (one_rent,) = _numbers(CAPACITY, capacity), _numbers(RENT, rent, 1)
    staggers = _read("deliveries", is_staggered, deliveries)
    chance = _read("confidence", read_confidence, confidence)
    for note in credit_notes(model, given.scenarios, product):
        warnings.warn(note, stacklevel=3)
    figures, rows = [], []
    for each in capacities.tolist():
        problem = SharingProblem(
            given.scenarios, product, size, each, one_rent, chance if staggers else 1.0
        )
        plan = allocate_levels(problem)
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
    """Read the argument `name` as text, and name it in the InputError if that fails."""
    try:
        return read(str(value))
    except UnreadableError as error:
        raise InputError(f"{name}: {error}") from None


def _numbers(parameter: Parameter, value: Any, count: int | None = None) -> Array:
    """Check an argument's numbers. With `count`, there must be that many, or one to repeat."""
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


def _space(given: CallerTable, space: Any) -> Array:
    """Work out each row's space per unit, from numbers, a column's name or a formula."""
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


def _column(given: CallerTable, word: str) -> Array:
    """Look up a word of the formula for space, as a column of the table or else a parameter."""
    if word in given.table:
        return _numbers(own_name(word), given.table[word])
    if (parameter := given.model.parameter_named(word)) and parameter.name in given.scenarios:
        return given.scenarios[parameter.name]
    known = did_you_mean(word, list(map(str, given.table)))
    raise InputError(f"space_per_unit: there is no column {word!r}. {known}")


def _products(table: pd.DataFrame, keys: Sequence[str]) -> Index:
    """Give each row the number of its product. Rows that agree in the columns `keys` share one."""
    for key in keys:
        if key not in table:
            known = did_you_mean(key, list(map(str, table)))
            raise InputError(f"alternatives_by: there is no column {key!r}. {known}")
        if table[key].isna().any():
            raise InputError(f"alternatives_by: {key} has empty cells. Name each row's product.")
    return groups_by(*(table[key].to_numpy() for key in keys)) if keys else np.arange(len(table))
