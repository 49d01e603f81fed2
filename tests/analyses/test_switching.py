"""Switching values, checked by solving on both sides of each."""

import json

import numpy as np
import pandas as pd
import pytest
from reference import example
from support import load_study

import twowh
from twowh.analyses.break_even import baseline_switches

OFFERS = {
    "list": {},
    "cash": {"unit_cost": lambda c: 0.99 * c, "credit_days": lambda days: 0 * days + 10},
    "bulk": {"unit_cost": lambda c: 0.985 * c, "min_order_quantity": lambda _: 4000},
}
OFFERS_STUDY = """baseline: example_1a
set: {s: markup * 45, markup: 1.5, min_order_quantity: 0}
options:
  list: {}
  cash: {c: 0.99 * c, M: 10}
  bulk: {c: 0.985 * c, min_order_quantity: 4000}
"""


def states(best):
    lost = (best["annual_profit"] < 0).astype(object).where(best["annual_profit"].notna())
    return pd.DataFrame({"rents": best["rents"].astype(object), "loses_money": lost}).map(
        {True: "yes", False: "no"}.get
    )


def assert_nearest(table, decide):
    """The decision holds from the baseline to the value, or to the end of the range."""
    for row in table.itertuples():
        end, outwards = np.nan_to_num(row.value, nan=row.searched_to), row.direction == "up"
        nudge = 1e-6 * abs(end) * (1 if outwards else -1)
        start = min(row.baseline_value, 1e7 * end or 1e9)
        way = [*np.linspace(start, end - nudge, 60), *[end + nudge] * (row.value == row.value)]
        seen = decide(row.parameter, np.array([row.baseline_value, *way]))[row.decision]
        assert set(seen[:61]) == {seen[0]}, row
        assert list(seen[61:]) == [row.becomes] * (row.value == row.value), row
        assert row.becomes != seen[0]


def test_the_switching_values_of_example_1a(project):
    project.write("s", "baseline: example_1a\n")
    project.jobs("s", "tables")
    table = project.table("s", "switching_values")
    assert list(table)[:4] == ["parameter", "decision", "direction", "value"]
    value = table.set_index(list(table)[:3])["value"]
    assert value["owned_capacity", "rents", "up"] == pytest.approx(1278.62, abs=0.005)
    assert value["order_cost", "rents", "down"] == pytest.approx(160.07, abs=0.005)
    assert value["selling_price", "loses_money", "down"] == pytest.approx(48.160, abs=0.0005)
    assert np.isnan(value["owned_capacity", "rents", "down"])
    printed = json.loads(project.twowh("solve", "example_1a", "--json").stdout)["switching_values"]
    np.testing.assert_array_equal(pd.DataFrame(printed)["value"], table["value"])
    text = " ".join(project.twowh("solve", "example_1a").stdout.split())
    assert "renting stops paying with owned capacity w above 1,279 units (now 500)" in text


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"w": 2000, "s": 45},
        {"w": np.inf, "x": np.inf, "p": 0, "M": 0},
        {"rent_per_year": 9000, "shelf_life_days": 45, "dispatch": "owned_first"},
    ],
)
def test_each_is_the_nearest_change(changes):
    baseline = example(**changes)
    table = twowh.switching_values(baseline)
    assert table["value"].count() > 8
    assert_nearest(table, lambda name, values: states(twowh.solve(baseline | {name: values})))


def test_they_follow_formulas_and_options(project):
    def decide(name, values):
        given = example(min_order_quantity=0) | {"markup": 1.5, name: values}
        given["selling_price"] = given["markup"] * 45
        each = [
            twowh.solve(given | {n: change(given[n]) for n, change in offer.items()}).assign(
                option=label
            )
            for label, offer in OFFERS.items()
        ]
        best = pd.concat(each).sort_values("annual_profit", ascending=False, kind="stable")
        best = best[~best.index.duplicated()].sort_index()
        return states(best).assign(option=best["option"])

    table = pd.DataFrame(baseline_switches(load_study(project.write("s", OFFERS_STUDY))))
    named = ["unit_cost", "credit_days", "markup", "owned_holding_cost", "demand_rate"]
    table = table[table["parameter"].isin(named) & table["value"].notna()]
    assert set(table["decision"]) == {"rents", "loses_money", "option"}
    assert set(table["parameter"]) == set(named)
    assert_nearest(table, decide)


def test_there_are_none_without_a_best_lot_and_no_losses_without_a_price():
    assert twowh.switching_values(example(D=70000)).empty
    assert set(twowh.switching_values(example(s=0))["decision"]) == {"rents"}
