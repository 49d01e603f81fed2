import numpy as np
import pytest
import reference
from reference import NAMES, example, wild_scenarios

import twowh


def test_the_whole_lot_against_enumeration():
    scenarios = wild_scenarios(400, seed=8)
    for name in ("demand_rate", "screening_rate", "owned_capacity", "order_cost"):
        scenarios[name] /= 1000
    rows = twowh.decide(scenarios).query("order_quantity < 2000")
    assert (rows["order_quantity"] < 3).sum() > 20
    lots = np.arange(1.0, 5000)
    for row in rows.to_dict("records"):
        profits = reference.profit(row, lots)
        whole = lots[profits.argmax()] if profits.max() > -np.inf else np.nan
        assert row["whole_order_quantity"] == pytest.approx(whole, nan_ok=True), row


@pytest.mark.parametrize(("within", "allowance"), [("1%", 3281.8852881), ("$500", 500), (25, 25)])
def test_the_near_best_range(within, allowance):
    row = twowh.decide(example(), within).iloc[0]
    ends = [row["near_best_low"], row["near_best_high"]]
    assert ends[0] < row["order_quantity"] < ends[1]
    assert row["annual_profit"] - reference.profit(row, ends) == pytest.approx([allowance] * 2)


def test_every_lot_in_the_near_best_range_is_near_the_best():
    for row in (
        twowh.decide(wild_scenarios(300, seed=9), "2%")
        .query("near_best_high < inf")
        .to_dict("records")
    ):
        lots = np.linspace(row["near_best_low"], row["near_best_high"], 200)[1:-1]
        assert reference.profit(row, lots).min() >= row["annual_profit"] - 0.02001 * abs(
            row["annual_profit"]
        )


def test_what_renting_is_worth():
    rows = twowh.decide(example(w=[500, 1290, 5000, 0]))
    for row in rows[:3].to_dict("records"):
        alone = reference.profit(row, np.linspace(1, row["owned_capacity"], 200_001)).max()
        assert row["profit_without_renting"] == pytest.approx(alone, abs=1e-4)
        assert row["renting_worth"] == pytest.approx(row["annual_profit"] - alone, abs=1e-4)
    assert rows["renting_worth"][2] == 0
    assert np.isnan(rows["renting_worth"][3])


def test_losses_and_switching():
    rows = twowh.decide(
        example(s=[70, 40, 70, 70], current_order_quantity=[2000, 2000, np.nan, 1e7])
    )
    assert list(rows["loses_money"]) == [False, True, False, False]
    gain = rows["annual_profit"][0] - reference.profit(example(), 2000)
    assert rows["switching_gain"][0] == pytest.approx(gain)
    assert rows["switching_gain"][2:].isna().all()


@pytest.mark.parametrize("changes", [{}, {"w": 3000}, {"b": 0, "M": 40}], ids=str)
def test_marginal_values_against_solving_again_with_scipy(changes):
    scenario = example(**changes)
    table = twowh.marginal_values(scenario).set_index("parameter")
    _, profit = reference.optimum(scenario)
    for name in NAMES.values():
        value = scenario[name]
        low, high = (value * 0.999, value * 1.001) if value else (0, 1e-5)
        below, above = (reference.optimum(scenario | {name: v})[1] for v in (low, high))
        slope = (above - below) / (high - low)
        assert table["marginal_profit"][name] == pytest.approx(slope, rel=1e-4, abs=1e-6), name
        assert table["profit_elasticity"][name] == pytest.approx(
            slope * value / profit, rel=1e-4, abs=1e-9
        )


def test_the_lot_of_a_plain_eoq_has_the_square_root_elasticities():
    scenario = example(w=np.inf, p=0, a=0, M=0, Ie=0, Ip=0)
    elasticity = twowh.marginal_values(scenario).set_index("parameter")["lot_elasticity"]
    names = ["demand_rate", "order_cost", "owned_holding_cost", "owned_capacity"]
    assert list(elasticity[names]) == pytest.approx([0.5, 0.5, -0.5, 0], abs=1e-6)


def test_marginal_values_on_the_no_shortage_limit():
    scenario = example(D=56900, a=8, b=5)
    faster = twowh.solve(scenario | {"screening_rate": [59999.9, 60000.1]})
    assert set(faster["status"]) == {"limited"}
    slope = twowh.marginal_values(scenario).set_index("parameter")["marginal_profit"][
        "screening_rate"
    ]
    assert slope == pytest.approx(faster["annual_profit"].diff().iloc[1] / 0.2, rel=1e-3)


def test_a_scenario_without_a_best_lot_has_no_decision_figures():
    assert twowh.decide(example(x=100)).iloc[0]["order_quantity":].isna().all()
    assert twowh.marginal_values(example(x=100))["marginal_profit"].isna().all()


def test_a_jump_has_no_marginal_value():
    rules = example(order_multiple=100, min_order_quantity=2000)
    slopes = twowh.marginal_values(rules).set_index("parameter")["marginal_profit"]
    assert list(slopes.index[slopes.isna()]) == ["min_order_quantity", "order_multiple"]
