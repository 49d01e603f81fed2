"""Formulas in every design: their values, their reuse and their refusals."""

import html
import json

import numpy as np
import pytest
from reference import example
from support import assert_same_rows, from_nothing, load_study

import twowh
from twowh import InputError
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.store.blocks import Block

BASE = "baseline: example_1a\n"


@pytest.fixture
def load(project):
    return lambda text: load_study(project.write("s", text))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("22% * c", 9.9),
        ("= c / 3 ^ 2 - -1", 6),
        ("2 ^ 3 ^ 2 + -2 ^ 2", 508),
        ("10 - 4 - 3", 3),
        ("max(1, min(c, s, 50)) × (1 + 10 %)", 49.5),
        ("sqrt(exp(log(16)))", 4),
        ("Unit_Cost * E(p) * α", 0.45),
        ("k * 2", 2000),
        ("1 / 3", 1 / 3),
        (" + ".join(["1"] * 400), 400),
    ],
    ids=lambda value: str(value)[:30],
)
def test_arithmetic(load, formula, value):
    assert load(f"{BASE}set:\n  k: {formula}\n").rows(0, 1)["order_cost"] == [value]


def test_formulas_see_final_values_in_any_order(project):
    project.write(
        "s",
        BASE + "set: {hr: 1.4 * ho, ho: rate * c, rate: 20%, M: M + extra_days}\n"
        "grid: {extra_days: [-20, 15], w: [400, 900], c: [40, 50]}\n",
    )
    project.jobs("s")
    rows = project.rows("s")
    cost = np.tile([40, 50], 4)
    wanted = example(M=np.repeat([0, 35], 4), w=[400, 400, 900, 900] * 2, c=cost, ho=cost / 5)
    assert_same_rows(rows, twowh.solve(wanted | {"rented_holding_cost": [11.2, 14] * 4}))
    assert list(rows)[:2] == ["extra_days", "demand_rate"]
    assert list(rows["extra_days"]) == [-20] * 4 + [15] * 4
    sources = project.summary("s")["sources"]
    assert sources["owned_holding_cost"] == "formula rate * c (set), where rate is 0.2 (set)"
    assert (sources["unit_cost"], sources["order_cost"]) == ("grid", "baseline example_1a")
    page = html.unescape((project.results / "s/report.html").read_text("utf-8"))
    assert sources["credit_days"] in page.split('id="reading"')[1].split("</details>")[0]


def test_its_own_name_is_the_value_from_the_grid_the_file_or_the_baseline(project, load):
    project.write("p.csv", "sku,demand_rate\nA,100\nB,200\n")
    text = "set: {D: D * 2, M: M + 1, k: k / 2}\nscenarios: p.csv\ngrid: {M: [10, 20]}\n"
    rows = load(BASE + text).rows(0, 4)
    assert list(rows["demand_rate"]) == [200, 200, 400, 400]
    assert list(rows["credit_days"]) == [11, 21] * 2
    assert list(rows["given_credit_days"]) == [10, 20] * 2
    assert set(rows["order_cost"]) == {500}
    project.jobs("s")


def test_a_value_added_to_an_own_axis_solves_only_what_is_new(project):
    for days, solved in (("0", 2), ("0, 15", 2), ("30, 0, 15", 2), ("15, 45, 30", 2), ("15", 0)):
        grid = f"grid: {{c: [40, 45], extra: [{days}]}}\n"
        project.write("s", BASE + "set: {M: M + extra, ho: 22% * c}\n" + grid)
        project.jobs("s", "results")
        assert project.summary("s")["solved"] == solved
        project.assert_right("s")
    project.write("typed", BASE + "set: {M: 35}\ngrid: {'c, ho': [[40, 8.8], [45, 9.9]]}\n")
    project.jobs("typed", "results")
    assert project.summary("typed")["solved"] == 0


def test_rows_that_come_to_the_same_scenario_are_solved_once(project):
    project.write("s", BASE + "set: {M: a + b}\ngrid: {a: [0, 10, 20], b: [0, 10, 20]}\n")
    project.jobs("s")
    assert (project.summary("s")["solved"], len(project.rows("s"))) == (5, 9)
    project.assert_right("s")


@pytest.mark.parametrize("axis", ["ho", "scale"])
def test_a_large_grid_with_formulas(project, monkeypatch, axis):
    monkeypatch.setattr("twowh.study.study.FLAT_ROWS", 5)
    monkeypatch.setattr("twowh.study.study.DATASET_ROWS", 10)
    file = project.write(
        "s",
        f"{BASE}set: {{hr: 20 - {axis}, v: c/2}}\ngrid: {{M: [30, 0, 9], {axis}: [6, 2, 9, 4]}}\n",
    )
    project.jobs("s", per_job=5)
    assert (project.results / "s/scenarios.parquet").is_dir() == (axis == "ho")
    rows, name = project.rows("s"), {"ho": "owned_holding_cost"}.get(axis, axis)
    assert_same_rows(rows, from_nothing(file), ordered=False)
    means = project.table("s", "main").query("axis == @name")["mean_annual_profit"]
    assert list(means) == pytest.approx(list(rows.groupby(name)["annual_profit"].mean()))


def test_a_billion_scenarios_stay_a_product_of_short_axes(load):
    axes = "".join(f"  {name}: {{from: 1, to: 100, count: 100}}\n" for name in ("c", "M", "w", "k"))
    study = load(f"{BASE}set: {{ho: r * c, hr: ho, v: c / 2}}\ngrid:\n{axes}  r: {[*range(1, 11)]}")
    space = Block.of(TWO_WAREHOUSE, study.space)
    assert study.size == space.size == 10**9
    assert max(map(len, space.axes)) == 1000


def test_moves_samples_and_marginal_values_follow_formulas(project):
    formulas = BASE + "set: {rate: 20%, ho: rate * c, hr: 1.4 * ho}\n"
    project.write("s", formulas + "one_at_a_time: {parameters: [c, ho, rate], changes: [100%]}\n")
    project.jobs("s")
    moved = project.rows("s")[["unit_cost", "owned_holding_cost", "rented_holding_cost"]]
    assert moved.to_numpy().tolist() == [[45, 9, 12.6], [90, 18, 25.2], *[[45, 18, 25.2]] * 2]

    slopes = project.table("s", "marginal_values").set_index("parameter")["marginal_profit"]
    for name, cost, rate in (
        ("unit_cost", [44.9999, 45.0001], 0.2),
        ("rate", 45, [0.1999, 0.2001]),
    ):
        holding = np.multiply(cost, rate)
        profit = twowh.solve(example(c=cost, ho=holding, hr=1.4 * holding))["annual_profit"]
        assert slopes[name] == pytest.approx(profit.diff()[1] / 0.0002, rel=1e-4)

    project.write("drawn", formulas + "sobol: {samples: 16, ranges: {rate: [0.1, 0.3], M: [0, 9]}}")
    project.jobs("drawn")
    rows = project.rows("drawn")
    assert list(rows["rented_holding_cost"]) == pytest.approx(list(63 * rows["rate"]))
    assert set(project.table("drawn", "main")["parameter"]) == {"rate", "credit_days"}


def test_columns_headers_and_dead_products(project):
    project.write("p.csv", "sku;Sales / week;Preis;Extra\nA;10;40,00;2\nB;0;5;1\n")
    project.write(
        "s",
        "baseline: plain\nscenarios: p.csv\ncolumns: {c: Preis, weekly: Sales / week}\n"
        "set: {D: 52 * weekly, ho: 22% * c, k: 520 * extra / D}\n",
    )
    assert json.loads(project.twowh("plan", "--json").stdout)[0]["unused_columns"] == ["sku"]
    assert "weekly is from column 'Sales / week'" in project.twowh("plan").stdout
    project.jobs("s")
    rows = project.rows("s")
    assert rows["order_quantity"][0] == pytest.approx((2 * 2 * 520 / 8.8) ** 0.5)
    assert list(rows["status"]) == ["optimal", "no_demand"]
    assert list(twowh.solve(rows)["status"]) == ["optimal", "no_demand"]
    assert project.summary("s")["statuses"]["no_demand"] == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("set: {ho: hr / 2, hr: ho * 2}", "circle"),
        ("set: {ho: 0.2 * unit_cots}", "Did you mean 'unit_cost'"),
        ("set: {a: a + 1, k: a}", "no value to start from"),
        (
            "set: {M: M + extra}\ngrid: {extra: [0, -30]}",
            "is -10 at given_credit_days = 20, extra = -30",
        ),
        ("set: {w: 1 / a}\ngrid: {a: [1, 0]}", "no finite value at a = 0"),
        ("set: {k: 'min(5, log(a))'}\ngrid: {a: [-1]}", "no finite value at a = -1"),
        ("set: {k: 9 ^ 9 ^ 9}", "no finite value"),
        ("set: {p: c}", "below 1"),
        ("set: {k: c - 50}\nscenarios: p.csv", "p.csv, line 3"),
        ("set: {delta: c / 1000}\nscenarios: p.csv", "Lower the spread"),
        ("set: {D: D + 20%}", "Write D * (1 + 20%)"),
        ("set: {k: '__import__(1)'}", "not a function"),
        ("set: {k: c.real * 2}", "needs an operator"),
        ("set: {k: '1,5 * c'}", "Write numbers as"),
        ("set: {k: max(1, c)}", "put quotes"),
        (f"set: {{k: {'(' * 30}1{')' * 30}}}", "limit of 20 levels"),
        (f"set: {{k: {'1+' * 1000}1}}", "limit of 2,000 characters"),
        ("set: {k: status}\ngrid: {status: [1]}", "uses the name"),
        ("grid: {extra: [1, 2]}", "no formula uses it"),
        ("grid: {k: [1, 2], a: [1, 2]}\nset: {k: a}", "no parameter depends on a"),
        ("columns: {D: Bedarv}\nscenarios: p.csv", "no column 'Bedarv'"),
        (
            "set: {k: a * b}\ngrid: {a: &r {from: 1, to: 2000, step: 1}, b: *r}",
            "4,000,000 rows, and the limit is 2,000,000",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_formula_is_refused_with_its_line(project, load, text, words):
    project.write("p.csv", "sku,unit_cost\nA,60\nB,40\n")
    with pytest.raises(InputError) as caught:
        load(BASE + text)
    assert words in str(caught.value)
    assert "s.yaml, line 2" in str(caught.value) or "p.csv, line 2" in str(caught.value)
