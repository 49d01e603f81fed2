"""Dispatch, rent and order rules, against independent values and a search of allowed lots."""

import json

import numpy as np
import pandas as pd
import pytest
import reference
from reference import TERM_DEFAULTS, allowed_lots, allowed_profit, example, wild_scenarios
from support import DATA, assert_same_rows, grid, load_study, read_file

import twowh


def test_the_reference_values():
    table = pd.read_csv(DATA / "terms.csv")
    rows = twowh.solve(table.drop(columns=["order_quantity", "annual_profit"]))
    np.testing.assert_allclose(rows["order_quantity"], table["order_quantity"], 1e-5, 1e-3)
    np.testing.assert_allclose(rows["annual_profit"], table["annual_profit"], 1e-9, 1e-4)
    solved = rows.dropna(subset="order_quantity")
    terms = solved.filter(regex="^annual_(?!profit)")
    assert len(terms.columns) == 10
    np.testing.assert_allclose(terms.sum(axis=1), solved["annual_profit"], rtol=1e-10)


def perishables(count, seed):
    """Owned stock that decays away while it waits, which is where profit has several peaks."""
    random, scenarios = np.random.default_rng(seed), wild_scenarios(count, seed)
    decay, demand = random.uniform(2, 60, count), scenarios["demand_rate"]
    return scenarios.assign(
        owned_decay_rate=decay,
        owned_capacity=demand / decay * np.exp(random.uniform(-3, 3.4, count)),
        screening_rate=scenarios["screening_rate"] * 10,
        order_cost=demand * (scenarios["unit_cost"] + 0.1) * np.exp(random.uniform(-7, 0, count)),
    )


@pytest.mark.parametrize(
    ("make", "share", "spread"),
    [
        (wild_scenarios, 1 / 3, 0),
        pytest.param(wild_scenarios, 0.6, 0, marks=pytest.mark.system),
        pytest.param(perishables, 0.2, 0, marks=pytest.mark.system),
        (wild_scenarios, 1 / 3, 0.8),
    ],
)
def test_no_allowed_lot_beats_ours(make, share, spread):
    scenarios = reference.with_random_terms(make(200 if spread else 2000, 21), 22, share)
    rows = twowh.solve(scenarios.eval(f"defect_spread = {spread} * defect_fraction"))
    assert rows["binding_rule"].nunique() > 10
    for row in rows.query("status != 'unbounded'").to_dict("records"):
        others = allowed_profit(row, allowed_lots(row, 150 if spread else 1500)).max()
        if row["status"] == "infeasible":
            assert others == -np.inf, row
            continue
        (ours,) = allowed_profit(row, [row["order_quantity"]])
        assert others <= ours + 1e-9 * row["annual_revenue"], row
        # The reference takes a spread's mean by the midpoint rule.
        slack = (1e-5 if spread else 1e-9) * (row["annual_revenue"] + abs(ours))
        assert row["annual_profit"] == pytest.approx(ours, abs=slack), row


def test_a_result_with_terms_does_not_depend_on_its_batch():
    scenarios = reference.with_random_terms(wild_scenarios(9000, 5), 6)
    scenarios["defect_spread"] = np.where(scenarios.index % 9, 0, scenarios["defect_fraction"] / 2)
    together = twowh.solve(scenarios)
    alone = pd.concat(twowh.solve(scenarios[row : row + 1]) for row in range(0, 3000, 21))
    pd.testing.assert_frame_equal(alone, together.loc[alone.index], check_exact=True)


def test_the_defaults_change_nothing_and_new_columns_come_last():
    scenarios = wild_scenarios(500, 1)
    plain, named = twowh.decide(scenarios), twowh.decide(scenarios.assign(order_multiple=0))
    pd.testing.assert_frame_equal(named.iloc[:, : len(plain.columns)], plain, rtol=1e-12)
    assert set(TERM_DEFAULTS) < set(named) - set(plain)


EOQ = example(x=np.inf, w=np.inf, p=0, a=0, b=0, M=0, Ie=0, Ip=0, D=3650, k=500)


@pytest.mark.parametrize(
    ("scenario", "lot", "rules"),
    [
        (example(min_order_quantity=1000), 1311.14, "none"),
        (example(min_order_quantity=2000), 2000, "min_order_quantity"),
        (example(max_order_quantity=900, shelf_life_days=28), 900, "max_order_quantity"),
        (example(order_multiple=144, shelf_life_days=21), 864, "order_multiple, shelf_life_days"),
        (example(rent_per_year=np.inf), 500, "rent_per_year"),
        (example(min_order_quantity=700, max_order_quantity=700), 700, "max_order_quantity"),
        (example(order_multiple=0.1, max_order_quantity=0.3), 0.3, "max_order_quantity"),
        (EOQ | {"shelf_life_days": 10, "order_multiple": 10}, 100, "shelf_life_days"),
        (
            example(min_order_quantity=2000, shelf_life_days=21),
            None,
            "min_order_quantity, shelf_life_days",
        ),
        (
            example(min_order_quantity=600, rent_per_year=np.inf),
            None,
            "min_order_quantity, rent_per_year",
        ),
        (
            example(order_multiple=450, max_order_quantity=400),
            None,
            "max_order_quantity, order_multiple",
        ),
        (example(x=100, order_multiple=5), None, "no_shortage"),
        # The best peak is forbidden, and the lot is on the other one.
        (
            example(
                D=1000,
                x=1e6,
                w=150,
                a=20,
                b=0.01,
                k=300,
                hr=0.2,
                M=0,
                Ip=0,
                c=10,
                v=0,
                max_order_quantity=200,
            ),
            pytest.approx(82, abs=25),
            "max_order_quantity",
        ),
    ],
    ids=range(13),
)
def test_a_row_says_which_rules_hold_or_forbid_its_lot(scenario, lot, rules):
    row = twowh.solve(scenario).iloc[0]
    assert row["binding_rule"] == rules
    assert row["status"] == ("infeasible" if lot is None else "optimal")
    assert lot is None or round(row["order_quantity"], 2) == lot


def test_evaluate_names_the_rules_that_a_lot_breaks():
    rows = twowh.evaluate(example(order_multiple=100, shelf_life_days=21), [900, 950, 1000])
    assert list(rows["status"]) == ["feasible", "infeasible", "infeasible"]
    assert list(rows["binding_rule"])[1:] == ["order_multiple, shelf_life_days", "shelf_life_days"]


def test_decision_figures_keep_to_the_rules():
    scenarios = reference.with_random_terms(wild_scenarios(300, 31), 32)
    scenarios["order_multiple"] = np.ceil(scenarios["order_multiple"])
    rows = twowh.decide(scenarios, "1%").dropna(subset="order_quantity")
    free = twowh.solve(
        rows.assign(
            min_order_quantity=0,
            max_order_quantity=np.inf,
            order_multiple=0,
            shelf_life_days=np.inf,
        )
    )
    np.testing.assert_allclose(
        rows["rules_cost"], free["annual_profit"] - rows["annual_profit"], 1e-6, 1e-5
    )
    ways = {
        w: twowh.solve(rows.assign(dispatch=w))["annual_profit"]
        for w in ("rented_first", "owned_first", "rented_only")
    }
    np.testing.assert_allclose(
        rows["dispatch_gain"], pd.DataFrame(ways).max(axis=1) - rows["annual_profit"], 1e-6, 0.1
    )
    for row in rows.to_dict("records"):
        slack, lots = 1e-9 * row["annual_revenue"], allowed_lots(row, 800)
        whole = np.nan_to_num(row["whole_lot_profit"], nan=-np.inf)
        assert allowed_profit(row, np.round(lots)).max() <= whole + slack
        if whole > -np.inf:
            assert allowed_profit(row, [row["whole_order_quantity"]])[0] == pytest.approx(
                whole, abs=slack
            )
        owning = allowed_profit(row | {"rent_per_year": np.inf}, lots).max()
        assert owning <= np.nan_to_num(row["profit_without_renting"], nan=-np.inf) + slack
        if row["near_best_high"] < np.inf and not row["order_multiple"]:
            near = np.linspace(row["near_best_low"], row["near_best_high"], 50)[1:-1]
            assert allowed_profit(row, near).min() >= row["annual_profit"] - 0.01001 * abs(
                row["annual_profit"]
            )


def test_a_term_at_its_default_shares_the_cache_with_a_study_without_it(project):
    project.write("plain", grid("{M: [10, 20], x: [60000, 10]}"))
    project.jobs("plain", "results")
    axes = "{M: [10, 20], x: [60000, 10], dispatch: [owned_first, Rented first], "
    axes += "shelf_life_days: [3 weeks, inf]}"
    project.write("s", grid(axes))
    project.jobs("s")
    assert (project.summary("s")["solved"], project.summary("s")["reused"]) == (12, 4)
    project.assert_right("s")
    assert set(project.table("s", "by_axis")["dispatch"].dropna()) == {
        "rented_first",
        "owned_first",
    }
    project.write("back", grid("{M: [20], x: [60000], order_multiple: 0}"))
    project.jobs("back", "results")
    assert project.summary("back")["solved"] == 0
    project.write("again", "scenarios: ../../results/s/tables/main.csv\n")
    project.jobs("again")
    assert project.summary("again")["solved"] == 0
    assert_same_rows(project.rows("again"), project.rows("s"))


@pytest.mark.parametrize(
    "design",
    [
        "one_at_a_time: {changes: [50%]}",
        "sobol: {samples: 8, ranges: {min_order_quantity: [0, 900], rent_per_year: [0, 20000]}}",
    ],
)
def test_terms_in_the_other_designs(project, design):
    terms = "set: {dispatch: owned_first, order_multiple: 12, max_order_quantity: D / 12}\n"
    project.write("s", f"baseline: example_1a\n{terms}{design}\n")
    page = (project.jobs("s") / "report.html").read_text("utf-8")
    project.assert_right("s")
    assert "Order 1,248 units" in page
    assert "held by the maximum order and the order multiple" in page


def test_an_axis_of_minimum_orders_is_not_taken_for_the_least_lot(project):
    project.write("s", grid("{min_order_quantity: [0, 2000], M: [10, 20]}"))
    assert "Minimum order, from 0 to 2,000 units" in (project.jobs("s") / "report.html").read_text()
    table = project.table("s", "by_axis").dropna(subset="axis_min_order_quantity")
    assert list(table["axis_min_order_quantity"]) == [0, 2000]
    assert list(table["min_order_quantity"].round()) == [1311, 2000]


def test_a_table_gives_a_term_only_by_its_name_or_through_columns(tmp_path):
    path = tmp_path / "p.csv"
    path.write_text(
        "sku,demand_rate,MOQ,Case pack,shelf_life_days,Dispatch\n"
        "A,900,50,12,,Monday\nB,900,5,6,9,Friday\n"
    )
    study = read_file(path, columns={"order_multiple": "Case pack"})
    rows = study.rows(0, 2)
    assert [
        list(rows[name]) for name in ("min_order_quantity", "order_multiple", "shelf_life_days")
    ] == [
        [0, 0],
        [12, 6],
        [np.inf, 9],
    ]
    assert list(rows["Dispatch"]) == ["Monday", "Friday"]
    assert "put 'min_order_quantity: MOQ' under 'columns'" in " ".join(study.notes)


def test_the_command_line(project):
    said = " ".join(project.twowh("solve", "example_1a").stdout.split())
    assert "(dispatch: rented_only) would gain $466 a year" in said
    best = json.loads(project.twowh("solve", "example_1a", "order_multiple=480", "--json").stdout)
    assert (best["order_quantity"], best["rules_cost"]) == pytest.approx((1440, 101.573), abs=0.01)
    none = project.twowh("solve", "example_1a", "min_order_quantity=2000", "shelf_life_days=21")
    assert "no lot keeps to the minimum order and the shelf life" in none.stdout
    with pytest.raises(twowh.InputError, match="rented_first, owned_first, rented_only"):
        load_study(project.write("s", grid("{M: [1]}", dispatch="fifo")))
    with pytest.raises(twowh.InputError, match="dispatch is 1 in row 0"):
        twowh.solve(example(dispatch=1))
