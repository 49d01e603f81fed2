"""Answers that mean nothing are told apart, and honest models raise no alarm."""

import json
import math

import numpy as np
import own_models
import pytest
from rival_search import varied
from scipy.optimize import minimize_scalar
from support import REPOSITORY, page_text, said

import twowh
from twowh import InputError

HELD = {
    "as printed": lambda z, exp: (exp(z) - z - 1) / z**2,
    "in another order": lambda z, exp: (exp(z) - 1 - z) / z**2,
    "only in the lot": lambda z, exp: (exp(z) - 1) / z / 2,
}


def preserved(held, exp=np.exp):
    @twowh.minimize("cost", over={"T": (0.01, 2), "xi": (0, "top")})
    def decay(T, xi, D=1000, a=0.05, top=500):
        z = 0.2 * exp(-a * xi) * T
        return (100 + 10 * D * T * (exp(z) - 1) / z + 2 * D * T**2 * held(z, exp)) / T + xi

    return decay


def test_rounding_error_is_noisy_and_a_range_without_any_is_solved():
    scenarios = {"top": [400, 200, 305, 100, 100], "a": [0.05, 0.1, 0.05, 0.05, 0.1]}
    found = twowh.solve(scenarios, model=preserved(HELD["as printed"]))
    assert list(found["status"][[0, 1, 3, 4]]) == ["noisy", "noisy", "found", "found"]
    assert list(found["cost"][3:]) == pytest.approx([10707.78, 10677.13], abs=0.005)
    assert found.loc[:1, ["T", "xi", "cost"]].isna().all(axis=None)
    # Whether this much error beats the true optimum depends on the processor.
    assert found["status"][2] == "noisy" or found["cost"][2] == pytest.approx(10707.78, abs=0.005)


@pytest.mark.parametrize("form", HELD)
def test_it_is_noisy_even_where_no_digit_is_left_and_without_long_doubles(form, monkeypatch):
    monkeypatch.setattr(np, "longdouble", np.float64)
    found = twowh.solve({"top": [800, 5000]}, model=preserved(HELD[form]))
    assert found["status"].tolist() == ["noisy", "noisy"]


def test_it_is_noisy_in_single_calls_too():
    model = preserved(HELD["only in the lot"], math.exp)
    assert twowh.solve({"top": 800}, model=model)["status"][0] == "noisy"


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-17, reason="needs long doubles")
def test_rounding_error_that_no_decision_moves_is_noisy_too():
    @twowh.minimize("cost", over={"n": range(1, 50)})
    def fixed_cycle(n, theta=0.1):
        return 50 / n + n * (np.exp(theta) - theta - 1) / theta**2

    assert twowh.solve({"theta": [0.1, 1e-9]}, model=fixed_cycle)["status"].tolist() == [
        *("found", "noisy")
    ]


def of_one(function):
    @twowh.minimize("cost", over={"x": (0, 5)})
    def model(x, a=1.0):
        return function(a * x)

    return twowh.solve({}, model=model).iloc[0]


@pytest.mark.parametrize(
    "function",
    [
        lambda T: 100 / T + 1000 * T + 1000 * (T - 0.25) ** 2 / T - 281.25 / T,
        lambda x: np.log(x) + x,
        lambda x: 1 / (x - 3),
        lambda x: 50 + np.log(abs(x - 2)),
        lambda x: -np.exp(500 * x),
    ],
)
def test_an_objective_without_a_bound_has_no_results(function):
    best = of_one(function)
    assert best["status"] == "unbounded"
    assert best[["x", "cost"]].isna().all()


def reply(x):
    return minimize_scalar(lambda p: (x - p) * (10 - p), bounds=(0, 10), method="bounded").x


@pytest.mark.parametrize(
    ("function", "least"),
    [
        (np.sqrt, 0),
        (lambda x: x * np.log(x), -1 / math.e),
        (lambda x: abs(x - 2) ** 0.1, 0),
        (lambda x: (x - 2) ** 2, 0),
        (lambda x: 1e9 + (x - 2) ** 4, 1e9),
        (lambda x: np.where(x > 2, 1e9, -x), -2),
        (lambda x: np.round(80 / x + 30 * x, 2), 97.98),
        (lambda x: np.ceil(x * 1000) / x / 10 + 80 / x + 30 * x, 100 + 80 / 1.633 + 30 * 1.633),
        (lambda x: (x + 1) * (reply(x) - 10), -15.125),
    ],
)
def test_what_only_looks_like_a_fault_raises_no_alarm(function, least):
    best = of_one(function)
    assert best["cost"] == pytest.approx(least, rel=1e-6)
    assert best.notna().all()


def test_a_last_bit_that_tips_an_honest_ceiling_is_no_noise():
    @twowh.minimize("cost", over={"x": (0, 5)})
    def sampled(x, D=1000, share=0.1):
        return np.ceil(D * share) * x + 100 / x

    assert twowh.solve({}, model=sampled)["cost"][0] == pytest.approx(200)


@pytest.mark.parametrize("model", own_models.HARD, ids=lambda model: model.__name__)
def test_no_honest_model_raises_an_alarm(model):
    found = twowh.solve(varied(model, 40, seed=5), model=model).query("status != 'infeasible'")
    assert len(found) > 10
    assert found.notna().all(axis=None)


@pytest.mark.parametrize("name", ["backorders", "paper", "pricing", "shortages"])
def test_no_shipped_model_raises_an_alarm(name):
    found = twowh.solve({"k": [1, 30, 1000, 5000]}, model=REPOSITORY / f"config/models/{name}.py")
    assert found.notna().all(axis=None)


NO_EFFECT = """import numpy as np, twowh

@twowh.minimize("cost", over={"T": (0, 2), "temp": (2, 12)})
def cold(T, temp, D=1000, k=100, h=4, c=10, td=0.4):
    late = np.maximum(T - td, 0)
    decay = c * D * 0.02 * temp * late**2 / 2 + 500 / temp * late
    return {"cost": (k + h * D * T**2 / 2 + decay) / T, "rate": 0.02 * temp, "Q": D * T}
"""


def test_a_decision_without_effect_is_undetermined_and_gets_no_effects(project):
    found = twowh.solve({"k": [100, 900]}, model=project.write("m.py", NO_EFFECT))
    assert found["status"].tolist() == ["found", "found"]
    assert found[["T", "temp", "rate", "Q"]].isna().to_numpy().tolist() == [
        [False, True, True, False],
        [False] * 4,
    ]
    project.write("s", "model: m.py\none_at_a_time: {parameters: [D, k, h]}")
    moved = {each.facts["output"] for each, _ in said(project, "s") if each.kind == "largest_moves"}
    assert moved == {"cost", "T"}
    text = page_text(project, "s")
    assert "temp is undetermined in 13 of 13 scenarios" in text
    assert "values from 2 to 12 do equally well" in text


def test_a_grids_means_are_over_the_scenarios_that_determine_a_decision(project):
    project.write("m.py", NO_EFFECT)
    project.write("s", "model: m.py\ngrid: {k: [100, 900], D: [800, 1000]}")
    effects = {
        each.facts["axis"]: text for each, text in said(project, "s") if "ends" in each.facts
    }
    assert ["temp" in effects[axis] for axis in ("k", "D")] == [False, True]
    partial = [part for part in effects["D"].split("; ") if "judging by the 1 pair " in part]
    assert [part.split()[0] for part in partial] == ["temp"]
    means = project.table("s", "by_axis").query("axis == 'D'")["mean_temp"]
    assert means.tolist() == pytest.approx(project.rows("s")["temp"].dropna().tolist())


def test_a_tie_of_two_whole_numbers_is_not_undetermined_but_a_plateau_is():
    @twowh.minimize("cost", over={"n": range(1, 9), "room": (0, 100)})
    def tied(n, room, a=12.0, rent=1.0):
        return a / n + n + 3 * np.maximum(40 - room, 0) + rent * room

    found = twowh.solve({"rent": [1, 0]}, model=tied)
    assert found["n"].isin([3, 4]).all()
    assert found["room"].tolist() == pytest.approx([40, np.nan], nan_ok=True)


def newsvendor(generator):
    @twowh.maximize("profit", over={"Q": (0, 300)})
    def news(Q, c=4):
        demand = generator().normal(100, 20, 200)
        return np.mean(10 * np.minimum(Q, demand) + 2 * np.maximum(Q - demand, 0)) - c * Q

    return news


def test_random_numbers_are_refused_unless_they_are_seeded_in_every_call():
    seeded_once = np.random.default_rng(0)
    for generator in (np.random.default_rng, lambda: seeded_once):
        with pytest.raises(InputError, match=r"test_trust.py, line .* seed .*default_rng\(0\)"):
            twowh.solve({}, model=newsvendor(generator))
    best = twowh.solve({}, model=newsvendor(lambda: np.random.default_rng(0)))["Q"][0]
    assert np.sort(np.random.default_rng(0).normal(100, 20, 200))[149:151].mean() == pytest.approx(
        best, abs=0.5
    )


@pytest.mark.parametrize(
    ("function", "changes", "is_advised"),
    [
        ("shipments", "setup: 5", False),
        ("chosen_decay", "beta: 45", False),
        ("shipments", "setup: 1e9", True),
        ("large_and_flat", "k: 1e9", True),
    ],
)
def test_widening_is_advised_only_where_an_end_is_not_natural(
    project, function, changes, is_advised
):
    project.write("m.py", f"from own_models import {function}\n")
    project.write("s", f"model: m.py\nset: {{{changes}}}")
    text = page_text(project, "s")
    assert project.rows("s")["status"].tolist() == ["on_bound"]
    assert text.count("widen the range") == (2 if is_advised else 0)


def test_printing_spoils_no_output(project):
    source = NO_EFFECT.replace("    late =", "    print('trying')\n    late =")
    project.write("m.py", f"print('loading')\n{source}")
    project.write("rows.csv", "k\n100\n900\n")
    done = project.twowh("solve", "config/studies/m.py", "--json")
    assert json.loads(done.stdout)["temp"] is None
    assert "trying" in done.stderr
    done = project.twowh("solve", "config/studies/m.py", "config/studies/rows.csv")
    assert [line[:2] for line in done.stdout.splitlines()] == ["D,", "10", "10"]
    assert "temp is undetermined in 1 of 2 scenarios" in done.stderr


def test_a_run_gives_the_cure_for_noise(project):
    project.write(
        "m.py", "from test_trust import HELD, preserved\nf = preserved(HELD['as printed'])"
    )
    project.write("s", "model: m.py\ngrid: {top: [100, 400]}")
    project.jobs("s", "results")
    (note,) = project.summary("s")["notes"]
    assert note.startswith("1 of 2 scenarios is noisy")
    assert "np.expm1" in note
