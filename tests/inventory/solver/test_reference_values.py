import numpy as np
import pandas as pd
import pytest
from reference import NAMES
from support import DATA

import twowh

PUBLISHED = pd.read_csv(DATA / "published.csv", dtype={"recomputed_case": str})
HARD = pd.read_csv(DATA / "hard_cases.csv", dtype={"case": str})


@pytest.mark.parametrize("row", PUBLISHED.to_dict("records"), ids=PUBLISHED["source"])
def test_published_optimum(row):
    best = twowh.solve({name: row[name] for name in NAMES.values()}).iloc[0]
    assert best["status"] == "optimal"
    assert best["order_quantity"] == pytest.approx(row["recomputed_order_quantity"], abs=0.005)
    assert best["annual_profit"] == pytest.approx(row["recomputed_annual_profit"], abs=0.005)
    assert best["case"] == row["recomputed_case"]


@pytest.mark.parametrize("row", HARD.to_dict("records"), ids=HARD["kind"])
def test_hard_case(row):
    scenario = {name: row[name] for name in NAMES.values()}
    best = twowh.solve(scenario).iloc[0]
    assert best["order_quantity"] == pytest.approx(row["order_quantity"], rel=1e-5)
    assert abs(best["annual_profit"] - row["annual_profit"]) < 1e-9 * best["annual_revenue"]
    assert best["status"] == ("limited" if "limit" in row["kind"] else "optimal")
    if "exactly at the credit deadline" in row["kind"]:
        # On a kink, the label of either side is right.
        sides = twowh.evaluate(scenario, best["order_quantity"] * np.array([1 - 1e-9, 1 + 1e-9]))
        assert {best["case"], row["case"]} <= set(sides["case"])
    else:
        assert best["case"] == row["case"]
