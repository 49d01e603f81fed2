import numpy as np
import pytest
import reference
from reference import example
from scipy.integrate import quad

import twowh


def test_closed_form():
    D, x, k, ho, p, spread = 15000, 60000, 1000, 5, 0.2, 0.15
    scenario = example(w=np.inf, a=0, M=0, Ie=0, Ip=0, p=p, defect_spread=spread)
    squared = k / (ho * (((1 - p) ** 2 + spread**2 / 3) / (2 * D) + p / x))
    assert twowh.solve(scenario)["order_quantity"].item() == pytest.approx(squared**0.5, rel=1e-9)


def test_a_simulation_of_many_cycles():
    scenario = example(p=0.3, a=2, b=1, defect_spread=0.3)
    best = twowh.solve(scenario).iloc[0]
    drawn = np.random.default_rng(0).uniform(0, 0.3, 500_000)
    profits, lengths, feasible = reference.one_cycle(
        scenario, best["order_quantity"], np.append(drawn, 0.6 - drawn)
    )
    assert feasible.all()
    assert best["annual_profit"] == pytest.approx(profits.sum() / lengths.sum(), abs=3)
    at_the_mean = reference.profit(scenario, best["order_quantity"])
    assert abs(at_the_mean - best["annual_profit"]) > 300


@pytest.mark.parametrize("days", [0, 15, 20, 27, 30, 90])
def test_expectation_and_optimum_where_interest_switches_formula(days):
    scenario = example(p=0.2, M=days, defect_spread=0.2)

    def long_run(lot):
        def mean(part):
            return quad(
                lambda p: reference.one_cycle(scenario, lot, p)[part],
                0,
                0.4,
                epsrel=1e-13,
                limit=200,
            )[0]

        return mean(0) / mean(1)

    best = twowh.solve(scenario).iloc[0]
    lot = best["order_quantity"]
    assert best["annual_profit"] == pytest.approx(long_run(lot), rel=1e-10)
    assert max(long_run(lot * 0.999), long_run(lot * 1.001)) < best["annual_profit"]


def test_no_lot_beats_the_returned_one_in_wild_scenarios():
    scenarios = reference.wild_scenarios(60, seed=7).eval("defect_spread = 0.8 * defect_fraction")
    for row in twowh.solve(scenarios).dropna().to_dict("records"):
        scanned = twowh.evaluate(row, reference.dense_lots(row, 150))["annual_profit"].max()
        assert not scanned > row["annual_profit"] + 1e-9 * row["annual_revenue"], row


def test_the_lot_must_be_feasible_at_the_worst_fraction():
    statuses = twowh.solve(example(D=45000, p=0.2, defect_spread=[0.04, 0.06]))["status"]
    assert list(statuses) == ["optimal", "infeasible"]
