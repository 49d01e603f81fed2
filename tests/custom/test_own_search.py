"""The search for the optimum of a plain function, and the helpers that such a function may use."""

import math

import numpy as np
import own_models
import pandas as pd
import pytest
from rival_search import evolved, varied
from scipy.integrate import quad
from scipy.special import gamma

import twowh


@pytest.mark.parametrize("model", own_models.HARD, ids=lambda model: model.__name__)
def test_it_is_as_good_as_differential_evolution_and_no_row_depends_on_its_batch(model):
    scenarios, declared = varied(model, 12, seed=3), model.twowh_declaration
    found = twowh.solve(scenarios, model=model)
    sign = -1 if declared.maximizes else 1
    for row in range(4):
        theirs = evolved(model, scenarios.iloc[row].to_dict())
        if not np.isnan(theirs):
            assert sign * (found[declared.objective][row] - theirs) <= 1e-9 * abs(theirs)
    for rows in ([5], [11, 0, 7]):
        alone = twowh.solve(scenarios.iloc[rows], model=model)
        pd.testing.assert_frame_equal(alone, found.iloc[rows], check_exact=True)


def test_published_optima():
    production = twowh.solve({}, model=own_models.production).iloc[0]
    assert list(production[["Q", "B", "cost"]]) == pytest.approx(
        [641.0928, 9.359019, 935.9019], 1e-7
    )
    decay = twowh.solve({"alpha": [2, 3]}, model=own_models.chosen_decay)
    assert decay[["theta", "T"]].round(3).to_numpy().tolist() == [[0.753, 0.257], [0.575, 0.267]]
    assert decay["cost"].tolist() == pytest.approx([376.4, 364.817], abs=0.05)


def test_an_optimum_on_a_bound_is_exactly_there_and_says_so():
    found = twowh.solve({"beta": [25, 45]}, model=own_models.chosen_decay)
    assert found["status"].tolist() == ["found", "on_bound"]
    assert found["theta"][1] == 1


def test_a_bound_at_which_the_function_has_no_value_is_told_too():
    @twowh.minimize("cost", over={"T": (0, 5)})
    def free_orders(T, k=0.0):
        return 100 + (k + T * T) / T

    assert twowh.solve({"k": [0, 1e-6]}, model=free_orders)["status"].tolist() == [
        *("on_bound", "found")
    ]


def test_an_optimum_at_a_jump_is_on_its_cheap_side():
    found = twowh.solve({}, model=own_models.price_breaks).iloc[0]
    assert 1500 <= found["Q"] < 1500 + 1e-6


def test_whole_numbers_keep_to_their_range_and_step():
    @twowh.minimize("cost", over={"n": range(3, 100, 7), "m": range(10**6)})
    def steps(n, m, a=41.0, b=123456.3):
        return len(range(n)) * 0 + (n - a) ** 2 + (m - b) ** 2

    found = twowh.solve({"a": [41, -5]}, model=steps)
    assert found[["n", "m"]].to_numpy().tolist() == [[38, 123456], [3, 123456]]
    assert found["status"].tolist() == ["found", "on_bound"]


def test_limits_that_leave_nothing_give_no_figures():
    found = twowh.solve({"space": [500, 5]}, model=own_models.two_limits)
    assert found["status"].tolist() == ["found", "infeasible"]
    assert found.loc[1, [*"abcd", "cost"]].isna().all()


def test_a_narrow_allowed_region_is_reached_by_following_the_limits():
    @twowh.minimize("cost", over=dict.fromkeys("xyz", (0, 1e4)), subject_to=["0 <= off <= r^2"])
    def ball(x, y, z, r=0.5):
        return {"cost": x + y + z, "off": (x - 700) ** 2 + (y - 30) ** 2 + (z - 4000) ** 2}

    assert twowh.solve({}, model=ball)["cost"][0] == pytest.approx(4730 - 0.5 * 3**0.5, rel=1e-10)


@pytest.mark.parametrize(
    ("f", "a", "b", "wanted"),
    [
        (np.exp, 0, 3, math.expm1(3)),
        (np.exp, 3, 0, -math.expm1(3)),
        (lambda t: 1 / t, 0, 0.0, 0),
        (lambda t: t**-0.5, 0, 4, 4),
        (lambda t: t**0.3 * np.exp(-t), 0, math.inf, gamma(1.3)),
        (lambda t: abs(t - 0.3), 0, 1, 0.29),
        (lambda t: np.sin(40 * t), 0, 5, (1 - math.cos(200)) / 40),
        (lambda t: np.exp(-300 * t), 0, 10, 1 / 300),
        (lambda t: 1 / t, 0, 1, math.nan),
    ],
)
def test_integrals(f, a, b, wanted):
    assert twowh.integral(f, a, b) == pytest.approx(wanted, rel=1e-8, nan_ok=True)


def test_the_helpers_nest_and_arrays_get_what_single_numbers_do():
    def emptied(shape, lot):
        """When a lot runs out under Weibull decay, and the unit-years that it is held."""

        def stock(t, end):
            return twowh.integral(lambda u: np.exp(0.4 * (u**shape - t**shape)), t, end)

        end = twowh.root(lambda end: stock(0.0, end) - lot, 0, 5)
        return end, twowh.integral(lambda t: stock(t, end), 0, end)

    shapes, lots = np.array([0.5, 1.0, 2.5]), np.array([1.0, 0.2, 2.0])
    ends, held = emptied(shapes, lots)
    for shape, lot, end, its in zip(shapes, lots, ends, held, strict=True):
        assert emptied(float(shape), float(lot)) == pytest.approx((end, its), rel=1e-12)
        assert quad(lambda u, n=shape: math.exp(0.4 * u**n), 0, end)[0] == pytest.approx(lot)
    assert held[1] == pytest.approx((math.expm1(0.4 * ends[1]) - 0.4 * ends[1]) / 0.16)


@pytest.mark.parametrize(
    ("f", "low", "high", "wanted"),
    [
        (lambda x: x - 1, 1, 3, 1),
        (lambda x: x**3, -1, 2, 0),
        (lambda x: math.exp(x) - 1e6, 0, 700, math.log(1e6)),
        (lambda x: -1 if x < 0.3 else 1, 0, 1, 0.3),
        (lambda x: x**9 - 1e-9, 0, 100, 0.1),
        (lambda x: x * x + 1, -1, 1, math.nan),
    ],
)
def test_roots(f, low, high, wanted):
    assert twowh.root(f, low, high) == pytest.approx(wanted, rel=1e-12, abs=1e-15, nan_ok=True)
