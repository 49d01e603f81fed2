"""The model `reorder` against published figures, its definition and a day-by-day simulation."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import stats
from support import page_text, said

import twowh
from twowh import InputError
from twowh.inventory.reorder.replay import simulate
from twowh.inventory.solver.terms import PROFIT_PARTS
from twowh.report.wording import rounded

INF = float("inf")
PLAIN = dict.fromkeys(["p", "alpha", "beta", *"csvdM", "Ie", "Ip"], 0) | {"x": INF, "w": INF}
SHOP = PLAIN | {"D": 2500 * 365 / 7, "k": 100, "ho": 2, "hr": 2, "lead_time_days": 14}
SHOP |= {"daily_demand_sd": 500 / 7**0.5, "service_level": 0.95}


def solved(scenarios):
    return twowh.solve(scenarios, model="reorder")


def test_the_textbook_and_two_periods_of_review():
    rows = solved(SHOP | {"review_days": [0, 1, 7]})
    assert list(rows["safety_stock"]) == pytest.approx([1163.09, 1255.53, 1861.44], abs=0.005)
    covered = rows["reorder_point"] - rows["safety_stock"]
    assert list(covered) == pytest.approx([5000, 5228.57, 6300], abs=0.005)
    assert list(rows["order_up_to"]) == list(rows["reorder_point"] + rows["order_quantity"])


def test_safety_stock_takes_owned_space_and_then_rented():
    rows = solved(reference.example(min_safety_stock=[200, 700]))
    assert list(rows["order_quantity"]) == pytest.approx([1312.52, 1312.56], abs=0.005)
    assert list(rows["annual_profit"]) == pytest.approx([324481.27, 315349.56], abs=0.005)
    parts = [*PROFIT_PARTS[:-2], "annual_safety_stock_cost"]
    assert list(rows[parts].sum(axis=1)) == pytest.approx(list(rows["annual_profit"]))


def test_with_its_defaults_it_is_the_two_warehouse_model():
    scenarios = reference.with_random_terms(reference.wild_scenarios(300, 0), 1)
    plain = twowh.decide(scenarios)
    pd.testing.assert_frame_equal(twowh.decide(scenarios, model="reorder")[list(plain)], plain)


def test_it_is_the_cycle_in_what_safety_stock_leaves():
    rows = reference.with_random_terms(reference.wild_scenarios(400, 3), 4)
    random = np.random.default_rng(0)
    safety = rows["demand_rate"] * random.uniform(0, 0.05, len(rows))
    found = solved(rows.assign(min_safety_stock=safety, lead_time_days=20, review_days=0))

    is_rented_only = rows["dispatch"] == "rented_only"
    owned = np.minimum(safety, rows["owned_capacity"]).mask(is_rented_only, 0)
    life = rows["shelf_life_days"] - 365 * safety / rows["demand_rate"]
    assert (found["status"][life <= 0] == "infeasible").all()
    rows, found = rows[life > 0], found[life > 0]
    cycle = twowh.solve(
        rows.assign(owned_capacity=rows["owned_capacity"] - owned, shelf_life_days=life)
    )
    cost, alpha, beta = rows["unit_cost"], rows["owned_decay_rate"], rows["rented_decay_rate"]
    upkeep = owned * (rows["owned_holding_cost"] + alpha * cost)
    upkeep += (safety - owned) * (rows["rented_holding_cost"] + beta * cost)
    upkeep += safety * cost * rows["interest_paid_rate"]
    np.testing.assert_allclose(found["order_quantity"], cycle["order_quantity"], rtol=1e-6)
    np.testing.assert_allclose(
        found["annual_profit"],
        (cycle["annual_profit"] - upkeep).dropna().reindex(rows.index),
        rtol=1e-9,
    )

    rate, lead = beta.where(is_rented_only, alpha)[rows.index], 20 / 365
    held = np.minimum(lead, cycle["cycle_years"])
    decayed = rate * safety * lead + rows["demand_rate"] * lead * (
        np.expm1(rate * held) / (rate * held) - 1
    ).fillna(0)
    wanted = (rows["demand_rate"] * lead + safety + decayed)[rows.index].where(held.notna())
    np.testing.assert_allclose(found["reorder_point"], wanted, rtol=1e-7)


@pytest.mark.parametrize("review", [0, 3])
def test_the_fill_rate_is_one_less_the_expected_shortage(review):
    (row,) = solved(SHOP | {"review_days": review, "lead_time_sd_days": 2}).to_dict("records")
    daily, variance = 2500 / 7, 500**2 / 7
    mean, spread = 14 * daily, 14 * variance + 4 * daily**2
    law = stats.norm(mean, spread**0.5)
    if review:
        a, b = daily * review, variance * review
        undershoot = (a * a + b) / (2 * a)
        mean += undershoot
        spread += (a * a + b) * (a * a + 2 * b) / (3 * a * a) - undershoot**2
        law = stats.gamma(mean**2 / spread, scale=spread / mean)
    point = row["reorder_point"]
    assert point == pytest.approx(law.ppf(0.95))
    short = law.expect(lambda demand: demand - point, lb=point, ub=4 * point)
    assert 1 - row["fill_rate"] == pytest.approx(short / row["order_quantity"], rel=1e-5)


def served_by_a_plain_loop(demands, point, lot, lead):
    stock, arrivals, short, cycles, is_short = point + lot, {}, 0, 0, False
    for day, demand in enumerate(demands):
        stock -= demand
        is_short |= stock < 0
        while stock + sum(arrivals.values()) <= point:
            arrivals[day + lead] = arrivals.get(day + lead, 0) + lot
        if day in arrivals:
            stock += arrivals.pop(day)
            cycles, short, is_short = cycles + 1, short + is_short, False
    return 1 - (short + is_short) / (cycles + is_short)


def test_it_serves_its_target_day_by_day_and_the_textbook_does_not():
    cases = pd.MultiIndex.from_product([[0.3, 1, 3], [2, 10, 30]], names=["cv", "lead"]).to_frame()
    inputs = SHOP | {"D": 36_500, "k": 90, "lead_time_days": cases["lead"].to_numpy()}
    inputs |= {"daily_demand_sd": 100 * cases["cv"].to_numpy(), "min_order_quantity": 3000}
    shape, days = cases["cv"].to_numpy() ** -2.0, 40_000
    demands = np.random.default_rng(0).gamma(shape, 100 / shape, (days, len(shape)))

    def achieved(review):
        rows = solved(inputs | {"review_days": review})
        return np.array(
            [
                served_by_a_plain_loop(
                    demands[:, at], row.reorder_point, row.order_quantity, int(row.lead_time_days)
                )
                for at, row in enumerate(rows.itertuples())
            ]
        )

    assert achieved(1) == pytest.approx(0.95, abs=0.02)
    assert achieved(0).max() < 0.94
    assert achieved(0).min() < 0.7

    rows = solved(inputs)
    columns = {name: rows[name].to_numpy() for name in rows.select_dtypes("number")}
    ours = simulate(columns, demands[:3000], np.zeros(len(rows), int), 3000)
    by_loop = [
        served_by_a_plain_loop(
            demands[:3000, at], row.reorder_point, row.order_quantity, int(row.lead_time_days)
        )
        for at, row in enumerate(rows.itertuples())
    ]
    assert list(1 - ours.short_cycles / ours.cycles) == pytest.approx(by_loop)


def test_safety_stock_that_overflows_pays_the_rent_or_has_no_lot():
    rows = twowh.decide(
        reference.example(min_safety_stock=700, rent_per_year=[900, INF]), model="reorder"
    )
    assert (rows["annual_rent"][0], rows["status"][1]) == (-900, "infeasible")
    assert "rent_per_year" in rows["binding_rule"][1]
    assert np.isnan(rows["profit_without_renting"][0])


def test_a_shared_warehouse_holds_the_safety_stock_too():
    items = pd.DataFrame(SHOP | {"D": [9000, 20000, 4000], "daily_demand_sd": [15, 20, 9], "hr": 5})
    items = items.drop(columns="w").assign(
        order_multiple=[0, 24, 0], min_order_quantity=[0, 0, 300.1]
    )
    safety = solved(items.assign(w=INF))["safety_stock"].to_numpy()
    _, rows = twowh.allocate(items, 2000, rent_per_year=INF, model="reorder")
    assert list(rows["owned_capacity"]) == pytest.approx(list(rows["order_quantity"] + safety))
    _, alike = twowh.allocate(items, 2000 - safety.sum(), rent_per_year=INF)
    assert list(rows["order_quantity"]) == pytest.approx(list(alike["order_quantity"]), rel=1e-3)

    plans, rows = twowh.allocate(items, [100, 1000], model="reorder")
    again = twowh.evaluate(rows, rows["order_quantity"].to_numpy(), model="reorder")
    assert list(again.groupby("capacity")["annual_profit"].sum()) == pytest.approx(
        list(plans["annual_profit"])
    )
    stored = (rows["order_quantity"] + rows["safety_stock"]).groupby(rows["capacity"]).sum()
    assert list(plans["owned_space"] + plans["rented_space"]) == pytest.approx(list(stored))
    for first in np.linspace(0, 1000, 11):
        shares = [first, (1000 - first) * 0.7, (1000 - first) * 0.3]
        assert solved(items.assign(w=shares))["annual_profit"].sum() <= plans["annual_profit"][1]


BASE = """model: reorder
baseline: example_1a
set: {lead_time_days: 2 weeks, daily_demand_sd: 70 per week%s}
"""


def test_cost_against_the_service_level(project):
    project.write("s", BASE % "" + "grid: {service_level: [80%, 95%, 99%]}")
    text = " ".join(sentence for _, sentence in said(project, "s"))
    rows = project.rows("s")
    assert rows["daily_demand_sd"][0] == pytest.approx(70 / 7**0.5)
    assert f"safety stock rises by {np.ptp(rows['safety_stock']):.0f} units" in text
    assert f"profit falls by ${np.ptp(rows['annual_profit']):,.0f} a year" in text


@pytest.mark.parametrize(
    "design",
    [
        "one_at_a_time: {parameters: [lead_time_days, service_level]}",
        "sobol: {samples: 16, ranges: {lead_time_days: [5, 30], shelf_life_days: [20, 90]}}",
        "options: {sea: {lead_time_days: 40, c: 44.9}, "
        "air: {lead_time_days: 3, order_multiple: 50}}",
    ],
)
def test_every_design_solves_it_and_gives_the_textbooks_figure_too(project, design):
    project.write("s", BASE % ", service_level: 95%" + design)
    text, rows = page_text(project, "s"), project.rows("s")
    pd.testing.assert_series_equal(rows["reorder_point"], solved(rows)["reorder_point"])
    (baseline,) = project.table("s", "baseline").to_dict("records")
    textbook = stats.norm.ppf(0.95) * 70 * (baseline["lead_time_days"] / 7) ** 0.5
    assert f"includes {rounded(baseline['safety_stock'])} units of safety stock" in text
    assert f"z·σ·√L gives a safety stock of {rounded(textbook)}" in text


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("service_level=95% daily_demand_sd=3", "No lead time is given"),
        ("lead_time_days=5 daily_demand_sd=3", "No service level is given"),
        ("lead_time_days=5 service_level=95%", "No deviation of demand is given"),
        ("lead_time_days=5 service_level=5% daily_demand_sd=3", "most cycles run short"),
        ("service_level=95", "write 95% or 0.95"),
        ("safety_stock=200", "Did you mean min_safety_stock?"),
    ],
)
def test_what_would_leave_stock_unprotected_is_said(solve, words, warning):
    assert warning in solve(f"example_1a --model reorder {words}")[1]


def test_the_released_model_keeps_its_words_free(project):
    project.write("p.csv", "sku,D,Lead time (days),safety_stock\na,9000,7,50\n")
    study = "baseline: example_1a\nscenarios: p.csv\nset: {M: review_days * 2}\n"
    study += "grid: {review_days: [5, 9]}"
    project.write("s", study)
    project.jobs("s", "results")
    rows = project.rows("s")
    assert rows[["safety_stock", "credit_days"]].to_numpy().tolist() == [[50, 10], [50, 18]]
    assert list(rows["annual_profit"]) == list(twowh.solve(rows)["annual_profit"])
    assert "add 'model: reorder'" in " ".join(project.summary("s")["notes"])
    with pytest.raises(InputError, match="Did you mean 'reorder'"):
        twowh.solve(SHOP, model="re-order")
