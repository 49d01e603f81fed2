"""twowh.allocate against a textbook, the solver and exhaustive search."""

import itertools

import numpy as np
import pandas as pd
import pytest
import reference
from product_ranges import INF, TAHA, foods

import twowh
from twowh import InputError
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.inventory.warehouse.allocation import with_lots_listed
from twowh.inventory.warehouse.curves import WithoutRenting, WithRenting
from twowh.reading.data_frame import CallerTable
from twowh.reading.header_row import plain_vocabulary


def inventory_cost(rows):
    return -rows.filter(regex="annual_(ordering|.*holding)_cost").sum().sum()


def profits_by_share(product, shares, rent):
    rows = pd.DataFrame([product] * len(shares)).assign(w=shares, rent_per_year=rent)
    return twowh.solve(rows)["annual_profit"].fillna(-INF).to_numpy()


def exhaustive(table, size, capacity, rent, steps):
    """The best of all plans whose shares are on a grid or are multiples, by the Pareto front."""
    best = -INF
    for own_rent, shared_rent in ((INF, 0), (0, rent)):
        space, profit = np.zeros(1), np.zeros(1)
        for (_, product), each in zip(table.iterrows(), size, strict=True):
            most, step = capacity / each, product.get("order_multiple", 0) or capacity / each
            shares = [*np.linspace(0, most, steps), *np.arange(0, most, step)]
            shares += [product.get("min_order_quantity", 0)]
            space = np.add.outer(space, each * np.array(shares)).ravel()
            profit = np.add.outer(profit, profits_by_share(product, shares, own_rent)).ravel()
            order = np.argsort(space)[: np.count_nonzero(space <= capacity)]
            space, profit = space[order], profit[order]
            is_better = profit > np.maximum.accumulate(np.append(-INF, profit)[:-1])
            space, profit = space[is_better], profit[is_better]
        best = max(best, profit.max(initial=-INF) - shared_rent)
    return best


def assert_is_a_plan(figures, rows, size, rent):
    """It fits, and earns what it says."""
    assert rows["owned_capacity"] @ size <= figures["capacity"] * (1 + 1e-12)
    again = twowh.evaluate(rows.drop(columns="capacity"), rows["order_quantity"])
    assert (again["status"] == "feasible").all()
    assert figures["rents"] == (rows["order_quantity"] > rows["owned_capacity"]).any()
    total = again["annual_profit"].sum() - (rent if figures["rents"] else 0)
    assert figures["annual_profit"] == pytest.approx(total, rel=1e-12)
    assert figures["upper_bound"] - total + 1e-9 * abs(total) >= 0
    assert figures["upper_bound"] - total < 1e-3 * inventory_cost(rows)


def test_the_textbook_example():
    warehouse, allocation = twowh.allocate(TAHA, 25, rent_per_year=INF)
    assert allocation["order_quantity"].round(2).tolist() == [6.34, 7.09, 11.57]
    assert warehouse["annual_profit"].item() == pytest.approx(-13.6238, abs=5e-5)
    assert warehouse["space_price"].item() == pytest.approx(0.348, abs=5e-4)
    assert not warehouse["rents"].item()


@pytest.mark.parametrize(("capacity", "rent"), [(500, 0), (500, 9000), (1200, 0), (5000, 0)])
def test_one_product_gets_its_best_share(capacity, rent):
    product = pd.DataFrame([reference.example()]).drop(columns="owned_capacity")
    warehouse, rows = twowh.allocate(product, capacity, rent_per_year=rent)
    best = profits_by_share(product.iloc[0], np.linspace(0, capacity, 2001), rent).max()
    assert warehouse["annual_profit"].item() == pytest.approx(best, abs=0.01)
    assert_is_a_plan(warehouse.iloc[0], rows, np.ones(1), rent)


def check_against_exhaustive_search(seed):
    table, size, wanted = foods(2 + seed % 3, seed, with_terms=[0, 0.4, 0.7, 0.9][seed % 4])
    has_lot = twowh.solve(table.assign(w=INF))["order_quantity"].notna().to_numpy()
    table, size, random = table[has_lot], size[has_lot], np.random.default_rng(seed)
    capacity = wanted * random.uniform(0.15, 1.1)
    scale = inventory_cost(twowh.solve(table.assign(w=INF)))
    rent = random.choice([0, 0.05 * scale, 0.4 * scale, INF])
    best = exhaustive(table, size, capacity, rent, steps=150)
    if best == -INF and rent == INF:
        with pytest.raises(InputError, match="do not fit"):
            twowh.allocate(table, capacity, size, rent)
        return
    warehouse, rows = twowh.allocate(table, capacity, size, rent)
    figures = warehouse.iloc[0]
    assert_is_a_plan(figures, rows, size, rent)
    assert best <= figures["upper_bound"] + 1e-11 * abs(best)


@pytest.mark.parametrize("seed", [*range(24), 28, 76])
def test_plan_and_bound_hold_against_exhaustive_search(seed):
    check_against_exhaustive_search(seed)


@pytest.mark.parametrize("kind", [WithoutRenting, WithRenting])
def test_no_share_earns_more_than_the_ceiling_of_its_interval(kind):
    table, _, _ = foods(1000, 2, with_terms=0.5)
    offers, _ = with_lots_listed(
        CallerTable(plain_vocabulary(TWO_WAREHOUSE), table.assign(w=INF)).scenarios
    )
    curves = kind(offers)
    with np.errstate(all="ignore"):
        intervals = curves.first_intervals(np.full(len(curves.least), INF))
        # Space may be left empty, so a ceiling counts as level where it falls.
        low, high = intervals.ceiling[:, 0], intervals.ceiling.max(axis=1)
        order = np.lexsort((intervals.share[:, 0], intervals.offer))
        before = pd.Series(high[order], order).groupby(intervals.offer[order]).cummax()
        before = before.groupby(intervals.offer[order]).shift().sort_index().to_numpy()
        for way in np.linspace(0.04, 0.96, 12):
            _, profit = curves.at(intervals.offer, intervals.share[:, ::2] @ [1 - way, way])
            ceiling = np.fmax(low + way * (high - low), before)
            assert not (profit > ceiling + 1e-9 * np.abs(ceiling)).any()


def test_multiples_alone_are_a_knapsack():
    table = TAHA.assign(order_multiple=[4, 5, 7])
    lots = [y for y in itertools.product((4, 8, 12), (5, 10, 15), (7, 14, 21)) if sum(y) <= 26]
    costs = [(table["k"] * table["D"] / y + table["ho"] * y / 2).sum() for y in np.array(lots)]
    _, rows = twowh.allocate(table, 26, rent_per_year=INF)
    assert tuple(rows["order_quantity"]) == lots[np.argmin(costs)]


def test_many_products_are_planned_within_the_gap():
    table, size, wanted = foods(400, 1, with_terms=0.4)
    warehouse, rows = twowh.allocate(table, 0.5 * wanted, size, 2000)
    assert_is_a_plan(warehouse.iloc[0], rows, size, 2000)


def test_the_highest_rent_and_the_price_of_space_are_what_they_say():
    table, size, wanted = foods(5, 3)
    first = twowh.allocate(table, 0.4 * wanted, size).warehouse.iloc[0]
    for factor, rents in ((0.99, True), (1.01, False)):
        rent = factor * first["break_even_rent"]
        assert twowh.allocate(table, 0.4 * wanted, size, rent).warehouse["rents"].item() == rents
    more = twowh.allocate(table, 0.401 * wanted, size).warehouse["annual_profit"].item()
    slope = (more - first["annual_profit"]) / (0.001 * wanted)
    assert slope == pytest.approx(first["space_price"], rel=0.02)


def test_no_capacity_and_more_than_enough():
    warehouse, rows = twowh.allocate(TAHA, [0, 1e6, INF], rent_per_year=2)
    alone, unlimited = (twowh.solve(TAHA.assign(w=w))["annual_profit"] for w in (0, INF))
    rented, owned = alone.sum(), unlimited.sum()
    assert warehouse["annual_profit"].tolist() == pytest.approx([rented - 2, owned, owned])
    assert warehouse["rents"].tolist() == [True, False, False]
    first_unit = (twowh.solve(TAHA.assign(w=1e-5))["annual_profit"] - alone).max() / 1e-5
    assert warehouse["space_price"].tolist() == pytest.approx([first_unit, 0, 0], rel=1e-3)
    assert warehouse["profit_without_renting"].isna().tolist() == [True, False, False]
    assert rows["capacity"].tolist() == [0] * 3 + [1e6] * 3 + [INF] * 3


def test_a_product_that_takes_no_space_gets_its_own_best_lot():
    _, rows = twowh.allocate(TAHA.assign(litres=[0, 500, 500]), 5, "litres / 500", INF)
    assert rows["order_quantity"].iloc[0] == pytest.approx((2 * 10 * 2 / 0.3) ** 0.5)
    assert rows["order_quantity"].iloc[1:].sum() == pytest.approx(5)


@pytest.mark.parametrize(
    ("change", "size", "status"), [({"x": 1}, 1, "infeasible"), ({"ho": 0}, 0, "unbounded")]
)
def test_a_product_without_a_lot_is_left_out(change, size, status):
    table = pd.concat([TAHA.head(1).assign(**change), TAHA], ignore_index=True)
    warehouse, rows = twowh.allocate(table, 25, [size, 1, 1, 1], INF)
    assert rows["status"].iloc[0] == status
    assert rows["order_quantity"].round(2).fillna(0).tolist() == [0, 6.34, 7.09, 11.57]
    assert warehouse["products"].item() == 3


def test_minimum_orders_that_cannot_fit_say_what_would_do():
    table = TAHA.assign(min_order_quantity=[10, 11, 12], order_multiple=[0, 5, 0])
    with pytest.raises(InputError, match="at least 37 capacity"):
        twowh.allocate(table, 25, rent_per_year=INF)
    warehouse, rows = twowh.allocate(table, [25, 37], rent_per_year=INF)
    assert warehouse["annual_profit"].isna().tolist() == [True, False]
    assert rows["order_quantity"].fillna(0).tolist() == [0, 0, 0, 10, 15, 12]


def test_a_price_break_is_taken_only_if_there_is_room():
    offers = TAHA.iloc[[0, 0, 1]].assign(sku=[*"aab"], c=[3, 1, 0], min_order_quantity=[0, 20, 0])
    _, rows = twowh.allocate(offers, [21, 40], rent_per_year=INF, alternatives_by="sku")
    assert rows["sku"].tolist() == [*"abab"]
    assert rows["unit_cost"].tolist() == [3, 0, 1, 0]


@pytest.mark.parametrize(
    ("columns", "arguments", "message"),
    [
        ({"w": 5}, {}, "w is a column, but each product's share"),
        ({"rent_per_year": 5}, {}, "paid for all products together"),
        ({}, {"capacity": -1}, "capacity is -1, but"),
        ({}, {"capacity": []}, "capacity has 0 values"),
        ({}, {"space_per_unit": [1, 2]}, "has 2 values. Give one, or one for each row"),
        ({"volume": [1, None, 1]}, {"space_per_unit": "volume"}, "is nan at position 1"),
        ({"volume": 1}, {"space_per_unit": "volum"}, "Did you mean 'volume'"),
        ({}, {"rent_per_year": "much"}, "Give a number"),
        ({}, {"alternatives_by": "sku"}, "no column 'sku'"),
    ],
)
def test_bad_arguments_are_refused(columns, arguments, message):
    with pytest.raises(InputError, match=message):
        twowh.allocate(TAHA.assign(**columns), **{"capacity": 25} | arguments)
