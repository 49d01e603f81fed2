"""Each figure of the model `reorder` against an independent day-by-day simulation."""

import numpy as np
import pandas as pd
import pytest
from level_products import errors, products
from simulation import simulate

import twowh
from twowh.inventory.levels import simulation
from twowh.inventory.reorder.cautions import MUCH_WASTE

INF = float("inf")
PLAIN = dict.fromkeys(["p", "alpha", "beta", *"svdM", "Ie", "Ip"], 0) | {"x": INF, "w": INF}
PLAIN |= {"service_level": 0.95}
BERRIES = PLAIN | {"D": 36_500, "daily_demand_sd": 53, "c": 2, "s": 3, "k": 15, "ho": 0.5}
BERRIES |= {"hr": 0.5, "lead_time_days": 2, "shelf_life_days": 6}


def solved(scenarios):
    return twowh.solve(scenarios, model="reorder")


@pytest.mark.parametrize("kind", ["steady", "perishable"])
def test_the_figures_hold_with_features_crossed(kind):
    rows = solved(products(kind, 24))
    off = errors(rows, least_days=50_000, most_days=50_000)
    assert len(off) >= 22
    assert off["over_target"].min() > -0.02
    # The order list warns that the figures are rough where this much expires.
    off = off[(rows["units_expired_per_year"] <= MUCH_WASTE * rows["demand_rate"])[off.index]]
    assert len(off) >= 20
    assert off["profit"].abs().max() < 0.015
    assert off["expired"].abs().max() < 0.02
    assert off[["orders", "stock"]].abs().max().max() < 0.03
    assert not (rows["orders_per_year"] > 365.001 / rows["review_days"]).any()
    assert (rows["units_expired_per_year"] > 0.02 * rows["demand_rate"]).any() == (kind != "steady")


def test_a_lot_of_any_size_beside_a_reviews_demand_serves_its_target():
    cases = pd.MultiIndex.from_product([[0.1, 0.5, 2], [1, 7], [0.1, 0.5, 1, 2]]).to_frame()
    noise, review, size = cases.to_numpy().T
    inputs = BERRIES | {"daily_demand_sd": 100 * noise, "review_days": review}
    rows = twowh.evaluate(inputs | {"shelf_life_days": INF}, 100 * review * size, model="reorder")
    off = errors(rows)
    assert off["over_target"].min() > -0.02
    assert off[["orders", "stock"]].abs().max().max() < 0.03
    assert list(-rows["annual_ordering_cost"]) == pytest.approx(list(15 * rows["orders_per_year"]))


@pytest.mark.parametrize(
    ("yearly", "lumpiness", "lead", "review", "least"),
    [
        (6, 1, 45, 1, 0),
        (12, 1, 90, 7, 0),
        (52, 1, 10, 7, 2),
        (24, 1, 20, 30, 0),
        (40, 3, 14, 1, 10),
        (100, 2, 5, 7, 0),
    ],
)
def test_a_slow_mover_gets_the_least_whole_level_that_serves(
    yearly, lumpiness, lead, review, least
):
    inputs = {"D": yearly, "daily_demand_sd": (lumpiness * yearly / 365) ** 0.5, "c": 900, "k": 40}
    inputs |= {"ho": 225, "hr": 225, "lead_time_days": lead, "review_days": review}
    (row,) = solved(PLAIN | inputs | {"min_order_quantity": least}).to_dict("records")
    assert row["reorder_point"] % 1 == row["order_quantity"] % 1 == 0
    seen, lower = (
        simulate(row | {"reorder_point": row["reorder_point"] - less}, 200_000, 1, True)
        for less in (0, 1)
    )
    assert lower.cycle_service < 0.95 <= seen.cycle_service + 0.005
    assert row["cycle_service"] == pytest.approx(seen.cycle_service, abs=0.01)
    assert row["mean_stock"] == pytest.approx(seen.mean_stock, rel=0.03)
    assert row["orders_per_year"] == pytest.approx(seen.orders_per_year, rel=0.03)


def test_no_lot_earns_clearly_more_in_the_simulation_than_the_one_that_is_chosen():
    best = solved(BERRIES).iloc[0]
    rows = twowh.evaluate(BERRIES, np.array([50.0, 100, 150, 250, 300, 400]), model="reorder")
    assert rows["annual_profit"].max() < best["annual_profit"]
    earned = [simulate(row).annual_profit for _, row in rows.dropna(subset="mean_stock").iterrows()]
    assert max(earned) < simulate(best).annual_profit + 0.003 * best["annual_revenue"]
    assert min(earned) < 0.9 * best["annual_profit"]


def test_a_result_depends_on_no_other_row_and_no_earlier_call():
    scenarios = products("perishable", 6, seed=3)
    simulation._known.clear()
    together = solved(scenarios)
    simulation._known.clear()
    pd.testing.assert_frame_equal(solved(scenarios.iloc[[4]]), together.iloc[[4]], rtol=1e-6)


def test_the_marginal_values_of_a_perishable_count_what_expires():
    slopes = twowh.marginal_values(BERRIES, model="reorder").set_index("parameter")
    ends = solved(BERRIES | {"daily_demand_sd": [45, 61]})["annual_profit"]
    wanted = (ends[1] - ends[0]) / 16
    assert wanted < -20  # where the safety stock alone would cost about 2
    assert slopes["marginal_profit"]["daily_demand_sd"] == pytest.approx(wanted, rel=0.5)
