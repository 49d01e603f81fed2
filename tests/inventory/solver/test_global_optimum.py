import numpy as np
import pandas as pd
import pytest
import reference
from reference import example, wild_scenarios

import twowh


@pytest.mark.parametrize("seed", range(4))
def test_no_lot_in_a_dense_scan_beats_the_returned_one(seed):
    scenarios = wild_scenarios(1200, seed)
    if seed == 3:
        scenarios.loc[:800, "screening_rate"] = np.inf
    rows = twowh.solve(scenarios)
    assert {"optimal", "limited", "infeasible"} <= set(rows["status"])
    for row in rows.to_dict("records"):
        scanned = reference.profit(row, reference.dense_lots(row)).max()
        if row["status"] == "infeasible":
            assert scanned == -np.inf, row
        elif row["status"] == "unbounded":
            assert reference.profit(row, 1e8 * row["demand_rate"]) > scanned, row
        else:
            allowed = 1e-9 * row["annual_revenue"]
            assert scanned <= row["annual_profit"] + allowed, row
            at_lot = reference.profit(row, row["order_quantity"])
            assert at_lot == pytest.approx(row["annual_profit"], rel=1e-11, abs=allowed), row


def test_a_peak_inside_a_piece_whose_profit_falls_at_both_ends():
    scenario = example(
        D=1000, x=1e6, w=150, a=20, b=0.01, k=300, hr=0.2, M=0, Ip=0, c=10, s=40, v=0
    )
    assert reference.profit(scenario, 150.01) < reference.profit(scenario, 150)
    lot, profit = reference.optimum(scenario)
    assert lot > 1000
    best = twowh.solve(scenario).iloc[0]
    assert (best["order_quantity"], best["annual_profit"]) == pytest.approx((lot, profit), rel=1e-6)


def test_a_limited_lot_is_the_last_feasible_one():
    limited = twowh.solve(wild_scenarios(1500, seed=4)).query("status == 'limited'")
    lots = limited["order_quantity"]
    assert len(limited) > 50
    assert (twowh.evaluate(limited, lots)["status"] == "feasible").all()
    beside = [twowh.evaluate(limited, lots * factor)["status"] for factor in (1 - 1e-6, 1 + 1e-6)]
    assert ((beside[0] == "infeasible") | (beside[1] == "infeasible")).all()


def test_a_result_does_not_depend_on_its_batch():
    scenarios = wild_scenarios(20_000, seed=5)
    scenarios["defect_spread"] = np.where(
        scenarios.index % 200, 0, scenarios["defect_fraction"] / 2
    )
    together = twowh.solve(scenarios)
    shuffled = twowh.solve(scenarios.sample(3000, random_state=0))
    alone = pd.concat(twowh.solve(scenarios[row : row + 1]) for row in range(0, 3000, 50))
    for other in (shuffled, alone):
        pd.testing.assert_frame_equal(other, together.loc[other.index], check_exact=True)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"x": 15000}, "infeasible"),
        ({"D": 57000}, "infeasible"),  # screening just keeps pace, and decay tips the balance
        ({"D": 57000, "a": 0, "b": 0}, "optimal"),
        ({"D": 56999}, "limited"),
        ({"hr": 0, "b": 0, "Ip": 0}, "unbounded"),
        ({"w": np.inf, "ho": 0, "a": 0, "Ip": 0}, "unbounded"),
        ({"hr": 0, "b": 0, "Ip": 0, "M": 300}, "optimal"),  # interest on short cycles beats it
        ({"hr": 0, "b": 1e-9, "Ip": 0}, "optimal"),
        ({"w": 1e300}, "optimal"),
        ({"w": 1e-300}, "optimal"),
    ],
    ids=str,
)
def test_status_at_the_edges(changes, status):
    row = twowh.solve(example(**changes)).iloc[0]
    assert row["status"] == status
    results = row["order_quantity":]
    assert results.isna().all() if status in ("infeasible", "unbounded") else results.notna().all()


def test_a_reserve_that_decays_away_during_screening_still_needs_its_time():
    best = twowh.solve(example(p=0, a=1e7, Ie=1e6)).iloc[0]
    assert best["cycle_years"] >= best["owned_screening_years"]


def test_terms_add_up_to_the_profit():
    rows = twowh.solve(wild_scenarios(500, seed=6)).dropna()
    terms = rows.filter(regex="^annual_(?!profit)")
    assert len(terms.columns) == 8
    np.testing.assert_allclose(terms.sum(axis=1), rows["annual_profit"], rtol=1e-10)
