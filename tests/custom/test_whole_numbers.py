"""The search over whole numbers and jumps, against enumeration."""

import pandas as pd
import pytest
import whole_models
from rival_search import varied
from support import said
from whole_models import FAMILIES

import twowh

each_family = pytest.mark.parametrize("model", FAMILIES, ids=lambda model: model.__name__)


def assert_none_missed(model, scenarios):
    found = twowh.solve(scenarios, model=model)
    least = FAMILIES[model](**{name: column.to_numpy() for name, column in scenarios.items()})
    assert found["cost"].to_numpy() == pytest.approx(least, rel=1e-8)
    assert found.notna().all(axis=None)  # an honest model raises no alarm
    return found


@each_family
def test_no_optimum_is_missed_and_no_row_depends_on_its_batch(model):
    scenarios = varied(model, 24, seed=1, spread=3)
    found = assert_none_missed(model, scenarios)
    alone = twowh.solve(scenarios.iloc[[17, 2]], model=model)
    pd.testing.assert_frame_equal(alone, found.iloc[[17, 2]], check_exact=True)


@pytest.mark.system
@each_family
def test_none_of_three_hundred_is_missed(model):
    assert_none_missed(model, varied(model, 300, seed=2, spread=3))


def test_a_freight_break_is_found_exactly():
    scenarios = {"D": 1000, "S": range(2500, 3501, 100), "A": 5, "h": 5, "first": 150, "off": 0.2}
    found = assert_none_missed(whole_models.freight, pd.DataFrame(scenarios))
    assert list(found.loc[5, ["n", "q", "cost"]]) == [10, 150, pytest.approx(6188.333333)]


def test_several_multiples_of_a_joint_order_move_at_once():
    best = twowh.solve({"K": 2, "a5": 8, "b4": 860}, model=whole_models.joint_orders).iloc[0]
    assert list(best[["m1", "m2", "m3", "m4", "m5"]]) == [1, 1, 1, 2, 4]
    assert best["cost"] == pytest.approx(836.29, abs=0.005)


def test_the_report_gives_a_whole_numbers_neighbours_and_claims_no_local_minimum(project):
    project.write("m.py", "from own_models import shipments\n")
    project.write("s", "model: m.py\nset: {setup: 400}")
    text = " ".join(text for _, text in said(project, "s"))

    def least(n):
        return (2 * 1000 * (400 / n + 25) * (5 + 4 * (n * 0.6875 - 0.375))) ** 0.5

    row = project.table("s", "optimality").iloc[0]
    assert list(row[["value", "one_less", "one_more"]]) == pytest.approx([5, least(4), least(6)])
    assert "cost is 1,903.94 at n = 4 and 1,914.85 at n = 6" in text
    assert "local minimum" not in text
