"""What a buyer is told where there are alternatives, scenarios, or a grid of factors."""

import shutil

import numpy as np
import pandas as pd
import pytest
import reference
from reference import example
from support import DATA, grid, load_study, said

import twowh

PROFIT = "annual_profit"


@pytest.fixture
def text_of(project):
    shutil.copytree(DATA / "studies", project.root / "config/studies", dirs_exist_ok=True)
    return lambda name: " ".join(sentence for _, sentence in said(project, name))


def test_a_current_lot_is_priced_at_the_best_alternative_that_allows_it(project, text_of):
    text = text_of("breaks")
    assert "gains $5,241 a year" in text
    assert "breaks an order constraint" not in text
    assert "constraints cost" not in text
    decisions = project.table("breaks", "decisions")
    assert list(decisions["rules_cost"]) == [0, 0]
    total = project.table("breaks", "totals")["switching_gain"].item()
    assert total == pytest.approx(decisions["switching_gain"].sum())


TIERS = """SKU,Tier,D,c,min_order_quantity,Current order qty
a,list,15000,45,1600,3100
b,list,4000,45,1,700
a,bulk,15000,44,3000,
b,bulk,4000,43,2000,
"""


def test_every_figure_of_a_winner_is_against_the_best_of_its_alternatives(project, text_of):
    project.write("p.csv", TIERS)
    project.write(
        "s", "baseline: example_1a\nscenarios: p.csv\nalternatives_by: SKU\nset: {w: 1700}"
    )
    text_of("s")
    rows, found = project.rows("s"), project.table("s", "decisions").set_index("SKU")
    inputs = rows.filter(load_study(project.file("s")).sources)

    def best(table):
        return table[PROFIT].groupby(rows["SKU"]).max()

    profit = best(rows)
    is_list = rows["Tier"] == "list"
    unruled = inputs.assign(min_order_quantity=inputs["min_order_quantity"].mask(is_list, 0))
    ways = [
        best(twowh.solve(inputs.assign(dispatch=way))) for way in ("owned_first", "rented_only")
    ]
    wanted = {
        "switching_gain": profit - best(twowh.evaluate(inputs, [3100, 700, 3100, 700])),
        "renting_worth": profit - best(twowh.solve(inputs.assign(rent_per_year=np.inf))),
        "rules_cost": best(twowh.solve(unruled)) - profit,
        "dispatch_gain": np.maximum(*ways) - profit,
    }
    assert list(found["Tier"]) == ["bulk", "bulk"]
    for name, column in wanted.items():
        assert list(found[name]) == pytest.approx(list(column), abs=1e-6), name


def test_the_advice_at_a_baseline_knows_the_other_options(project, text_of):
    project.write(
        "s", "baseline: example_1a\noptions: {list: {}, bulk: {c: 43, min_order_quantity: 3000}}"
    )
    text = text_of("s")
    bulk = twowh.evaluate(example(c=43), 3000)[PROFIT].item()
    worth = bulk - twowh.evaluate(example(), 500)[PROFIT].item()
    assert f"that earns ${worth:,.0f} a year more than the best whole lot that needs none" in text
    assert "constraints cost" not in text


def test_an_option_that_reads_an_empty_cell_is_not_offered(project, text_of):
    text_of("blank_breaks")
    rows = project.rows("blank_breaks")
    assert list(rows["SKU"] + " " + rows["option"]) == ["flour list", "flour break", "rice list"]
    choices = project.table("blank_breaks", "choices")
    assert list(choices["option"]) == ["break", "list"]
    assert list(choices["runner_up"].isna()) == [False, True]
    assert "'break' is not offered" in " ".join(project.summary("blank_breaks")["notes"])


@pytest.mark.parametrize("more", ["grid: {k: [40, 90]}", "warehouse: {capacity: 2500}"])
def test_options_that_are_not_offered_go_with_terms_grids_and_a_warehouse(project, more):
    project.write(
        "p.csv", "SKU,D,Terms,pa,pb\nx,9000,1/10 net 30,5,\ny,8000,net 30,,4\nz,700,30,7,6\n"
    )
    project.write(
        "s",
        "baseline: plain\nscenarios: p.csv\nset: {k: 60, ho: 1, Ie: 5%, Ip: 5%}\n"
        f"options: {{A: {{c: pa}}, B: {{c: pb}}}}\n{more}",
    )
    project.jobs("s")
    table = project.table("s", "allocation" if "warehouse" in more else "decisions")
    assert dict(zip(table["SKU"], table["option"], strict=True)) == {"x": "A", "y": "B", "z": "B"}
    assert project.rows("s").query("SKU == 'x'")["unit_cost"].min() == 4.95


def test_a_row_that_offers_no_option_is_refused(project):
    project.write("p.csv", "SKU,D,pa,pb\nx,9000,5,4\ny,8000,,\n")
    text = "baseline: example_1a\nscenarios: p.csv\noptions: {A: {c: pa}, B: {c: pb}}"
    with pytest.raises(twowh.InputError, match="line 3: every option reads a cell that is empty"):
        load_study(project.write("s", text))


@pytest.mark.parametrize(
    ("content", "adds_up"),
    [
        ("scenario_id,D\npessimistic,1\nbase,2", False),
        ("id,Scenario,D\n1,dry summer,1\n2,wet summer,2", False),
        ("Name,D\nworst case,1\nbest case,2", False),
        ("Case code,D\nA,1\nB,2", False),
        ("SKU,Scenario,D\na,x,1\nb,y,2", False),
        ("SKU,Scenario,D\na,base,1\nb,base,2", True),
        ("Item,Case,D\na,12,1\nb,24,2", True),
        ("id,Name,D\n1,Low fat milk,1\n2,Tea,2", True),
    ],
)
def test_scenarios_are_not_added_up(project, content, adds_up):
    project.write("p.csv", content)
    study = load_study(project.write("s", "baseline: example_1a\nscenarios: p.csv"))
    assert study.design.file.adds_up == adds_up


@pytest.mark.parametrize(
    ("formulas", "unchanged"),
    [
        ("alpha: alpha * f", 1),
        ("alpha: alpha * (1 + f)", 0),
        ("M: M + 10 * f", 0),
        ("c: c + c * f / 100", 0),
        ("g: f, k: 52 * g * base, base: 20", 1),
        ("hr: hr * exp(f)", 0),
    ],
)
def test_totals_are_compared_with_the_value_that_changes_nothing(
    project, text_of, formulas, unchanged
):
    values = "[2, 1]" if "k:" in formulas else "[2, 0, 1]"
    project.write(
        "s",
        f"baseline: example_1a\nscenarios: factor.csv\nset: {{{formulas}}}\ngrid: {{f: {values}}}",
    )
    assert f"Against f at {unchanged}:" in text_of("s")
    assert project.table("s", "totals").set_index("f")["change_in_profit"][unchanged] == 0


def test_rows_without_a_price_are_no_losses(project, text_of):
    project.write("s", grid("{s: [0, 40, 70]}"))
    assert "loses money in 1 of the 3 scenarios" in text_of("s")


def test_interest_on_cost_is_the_model_with_c_for_s_in_the_interest():
    scenarios = reference.wild_scenarios(300, 5)
    on_cost = twowh.solve(scenarios.assign(interest_earned_on="cost"))
    at_cost = twowh.solve(scenarios.assign(selling_price=scenarios["unit_cost"]))
    margin = (scenarios["selling_price"] - scenarios["unit_cost"]) * scenarios["demand_rate"]
    pd.testing.assert_series_equal(on_cost["order_quantity"], at_cost["order_quantity"])
    pd.testing.assert_series_equal(on_cost[PROFIT], at_cost[PROFIT] + margin, check_names=False)
    assert list(on_cost) == [*at_cost, "interest_earned_on"]


def test_the_basis_of_interest_is_an_axis_whose_default_is_already_cached(project):
    project.write("s", grid("{M: [20, 30]}"))
    project.jobs("s", "results")
    project.write("s", grid("{M: [20, 30], interest_earned_on: [revenue, cost]}"))
    project.jobs("s")
    assert project.summary("s")["solved"] == 2
    project.assert_right("s")
