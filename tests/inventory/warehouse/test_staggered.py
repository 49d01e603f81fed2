"""Staggered deliveries against a simulation, and a range with breaks, cases and terms."""

import numpy as np
import pandas as pd
import pytest
from product_ranges import INF, NOTHING_ELSE, TAHA, foods
from support import load_study, page_text

import twowh
from twowh import InputError


def owned_units(row, moments):
    """A product's owned stock at these fractions of its cycle, step by step."""
    steps = 4000
    step = row.cycle_years / steps
    owned = min(row.order_quantity, row.owned_capacity)
    stock, levels = {"owned": owned, "rented": row.order_quantity - owned}, []
    defects = {name: row.defect_fraction * units for name, units in stock.items()}
    order = (
        ["owned", "rented"]
        if getattr(row, "dispatch", "") == "owned_first"
        else ["rented", "owned"]
    )
    for at in range(steps):
        levels.append(stock["owned"])
        wanted = row.demand_rate * step
        for name in order:
            stock[name] *= np.exp(-getattr(row, f"{name}_decay_rate") * step)
            if (at + 1) * step >= getattr(row, f"{name}_screening_years"):
                stock[name], defects[name] = stock[name] - defects[name], 0
            sold = min(max(stock[name], 0), wanted)
            stock[name], wanted = stock[name] - sold, wanted - sold
    return np.array(levels)[(moments * steps).astype(int)]


@pytest.mark.parametrize(
    ("count", "rent", "confidence"), [(3, INF, 0.99), (6, 0, 0.9), (70, INF, 0.99)]
)
def test_the_chance_of_overflow_is_what_was_asked(count, rent, confidence):
    table, size, wanted = foods(count, 5, with_terms=0.3 if count == 6 else 0)
    plans, rows = twowh.allocate(
        table, 0.35 * wanted, size, rent, deliveries="staggered", confidence=confidence
    )
    plan, random = plans.iloc[0], np.random.default_rng(0)
    in_use = sum(
        each * owned_units(row, random.random(100_000))
        for row, each in zip(rows.itertuples(), size, strict=True)
    )
    assert 0.7 * (1 - confidence) < (in_use > plan["capacity"]).mean() < 1.15 * (1 - confidence)
    assert plan["mean_space"] == pytest.approx(in_use.mean(), rel=0.005)
    assert plan["usual_peak_space"] == pytest.approx(np.quantile(in_use, confidence), rel=0.005)
    assert plan["usual_peak_space"] <= plan["capacity"] < plan["owned_space"]
    together = twowh.allocate(table, 0.35 * wanted, size, rent).warehouse.iloc[0]
    assert together["annual_profit"] < plan["annual_profit"] <= plan["upper_bound"]


def test_safety_stock_is_always_there_and_a_lot_half_of_the_time():
    item = pd.DataFrame([NOTHING_ELSE | {"D": 1200, "k": 60, "ho": 4, "min_safety_stock": 50}])
    plans, rows = twowh.allocate(
        item, 140, 1, INF, deliveries="staggered", confidence="90%", model="reorder"
    )
    assert rows["order_quantity"].item() == pytest.approx(100, rel=0.003)
    assert plans["mean_space"].item() == pytest.approx(50 + rows["order_quantity"].item() / 2)


def test_smallest_orders_that_fit_only_when_staggered():
    items = pd.concat([TAHA] * 10, ignore_index=True).assign(min_order_quantity=10)
    plans, _ = twowh.allocate(items, [170, 200], rent_per_year=INF, deliveries="staggered")
    assert plans["annual_profit"].notna().tolist() == [False, True]
    assert plans["space_needed"][0] == pytest.approx(
        150 + 2.326 * (30 * 100 / 12) ** 0.5, rel=0.005
    )


@pytest.mark.parametrize("seed", range(6))
def test_no_product_rents_a_sliver_and_every_lot_is_whole_cases(seed):
    table, size, wanted = foods(12, seed, with_terms=0.5)
    table["order_multiple"] = np.where(np.arange(12) < 4, 1, table["order_multiple"])
    _, rows = twowh.allocate(table, np.array([0.3, 0.9]) * wanted, size)
    rented = (rows["order_quantity"] - rows["owned_capacity"]).dropna()
    assert not rented.between(0, 1, inclusive="neither").any()
    planned = rows.dropna(subset="order_quantity")
    assert (
        twowh.evaluate(planned, planned["order_quantity"].to_numpy())["status"] == "feasible"
    ).all()


@pytest.mark.system
def test_a_wholesaler_need_not_rent_if_its_deliveries_are_staggered(project):
    project.copy("wholesaler.yaml", "wholesaler.csv")
    text = page_text(project, "wholesaler")
    (plan,) = project.table("wholesaler", "warehouse").to_dict("records")
    assert (plan["rents"], plan["staggered_rents"]) == (True, False)
    assert plan["annual_profit"] > 1_690_427
    assert plan["profit_without_renting"] > 1_666_817.9
    assert plan["staggered_annual_profit"] > 1_709_000
    assert plan["gap"] < 2e-4
    rows = project.rows("wholesaler")
    assert (
        not (rows["order_quantity"] - rows["owned_capacity"])
        .between(0, 1, inclusive="neither")
        .any()
    )
    assert "At a capacity of 120 m³, rent up to" in text
    assert (
        f"do not rent: the products then earn £{plan['staggered_annual_profit']:,.0f} a year"
        in text
    )
    assert "verdict is close" not in text

    project.write(
        "wholesaler", project.file("wholesaler").read_text() + "  deliveries: staggered\n"
    )
    text = page_text(project, "wholesaler")
    assert project.summary("wholesaler")["solved"] == 0
    assert (
        project.table("wholesaler", "warehouse")["annual_profit"].item()
        == plan["staggered_annual_profit"]
    )
    assert "no more than the most that was found to fit" in text


def test_the_page_answers_what_its_study_asks(project):
    project.copy("growth.yaml", "growth.csv")
    text, rows = page_text(project, "growth"), project.rows("growth")
    higher, usual = project.table("growth", "warehouse").to_dict("records")
    assert "With growth at 1.2, rent up to" in text
    assert f"is then ${higher['annual_profit'] - usual['annual_profit']:,.0f} a year higher" in text
    assert (
        f"This verdict is close: the two choices are ${usual['renting_worth']:,.0f} a year apart"
        in text
    )
    now = rows[rows["growth"] == 1]
    assert f"“bulk” for {(now['option'] == 'bulk').sum()}" in text
    assert "convert" not in text

    # Pinned to its current lot, each product must give the plan that it is compared with.
    pinned = project.file("growth").read_text().replace("min_order_quantity: D / 8", "least: D / 8")
    rules = "least: 0, min_order_quantity: 'max(now, least)', max_order_quantity: now, "
    pinned = pinned.replace("set: {", "columns: {now: Current order qty}\nset: {" + rules)
    project.write("pinned", pinned)
    project.jobs("pinned", "tables")
    gain = usual["annual_profit"] - project.table("pinned", "warehouse")["annual_profit"][1]
    assert f"Against the current lots, the plan gains ${gain:,.0f} a year." in text


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("capacity: [12 m3, 40 pallets]", "all in one unit"),
        ("capacity: 12k", "not a unit"),
        ("capacity: 12, deliveries: spread", "one of together, staggered"),
        ("capacity: 12, confidence: 1%", "50% or more"),
        ("capacity: 12, confidence: 99", "as in 95%"),
    ],
)
def test_a_slip_in_the_section_is_refused(project, section, message):
    project.copy("growth.csv")
    study = project.write(
        "s", f"baseline: plain\nscenarios: growth.csv\nset: {{ho: 1}}\nwarehouse: {{{section}}}"
    )
    with pytest.raises(InputError, match=message):
        load_study(study)


def test_the_capacity_that_is_said_to_do_has_its_unit_and_does(project):
    project.write("p.csv", "SKU,D,k,ho,min_order_quantity\nA,900,5,1,70\nB,400,5,1,30\n")
    study = "baseline: plain\nscenarios: p.csv\nwarehouse: {capacity: %s, rent_per_year: inf, "
    study += "space_per_unit: 0.0123411}"
    project.write("s", study % "1 m3")
    assert "need a capacity of 1.235 m³." in page_text(project, "s")
    project.write("s", study % "1.235 m3")
    assert "The 2 products cost" in page_text(project, "s")
