"""The models in config/models, against the tuned solver, closed forms and integrated stock."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy.integrate import solve_ivp
from support import DATA, REPOSITORY

import twowh

MODELS = REPOSITORY / "config/models"
SYMBOLS = {name: {"a": "alpha", "b": "beta"}.get(s, s) for s, name in reference.NAMES.items()}


def solve(model, scenarios=None):
    return twowh.solve({} if scenarios is None else scenarios, model=MODELS / f"{model}.py")


def test_the_paper_as_a_function_agrees_with_the_tuned_solver():
    hard = pd.read_csv(DATA / "hard_cases.csv")
    scenarios = pd.concat([hard, reference.wild_scenarios(300, 5)])[list(SYMBOLS)]
    exact = twowh.solve(scenarios.reset_index(drop=True))
    exact = exact[~(exact["order_quantity"] > 100 * exact["demand_rate"])]
    exact = exact[exact["status"] != "unbounded"]
    found = solve("paper", exact[list(SYMBOLS)].rename(columns=SYMBOLS))
    assert (found["status"] == "infeasible").equals(exact["status"] == "infeasible")
    assert found["TPU"].to_numpy() == pytest.approx(exact["annual_profit"], rel=1e-8, nan_ok=True)
    assert found["y"][: len(hard)].to_numpy() == pytest.approx(hard["order_quantity"], rel=1e-5)


def test_backorders_have_the_textbooks_figures():
    best = solve("backorders").iloc[0]
    assert list(best[["Q", "cost"]]) == pytest.approx([310.81256, 66.921364], rel=2e-8)
    assert best["f"] == pytest.approx(0.225 / 5.225, rel=1e-9)


def test_shortages_that_cost_too_much_leave_the_papers_model():
    best = solve("shortages", {"cl": 1e6, "cb": 1e12}).iloc[0]
    assert list(best[["y", "TPU"]]) == pytest.approx([1311.1405, 328188.53], rel=1e-7)
    assert best["tb"] < 1e-9


def test_patient_customers_and_plain_stock_leave_the_textbooks_backorders():
    off = dict.fromkeys(("p", "alpha", "beta", "c", "s", "v", "d", "M", "Ie", "Ip", "delta"), 0)
    best = solve("shortages", off | {"D": 1300, "k": 8, "ho": 0.225, "cb": 5, "w": np.inf}).iloc[0]
    assert [best["y"] + best["B"], -best["TPU"]] == pytest.approx([310.81256, 66.921364], rel=1e-7)


@pytest.mark.parametrize(("y", "tb"), [(400, 0.05), (1500, 0.02), (3000, 0.2)])
def test_shortages_against_integrated_stock_curves(y, tb):
    D, x, w, p, alpha, beta, k, c, s, v, d, hr, ho, M, Ie, Ip = reference.example().values()
    M, delta, cb, cl = M / 365, 2, 20, 5
    units = np.array([max(y - w, 0), min(y, w)], float)  # rented, and owned

    def flows(t, state):
        stock = state[:2]
        sells = np.array([1, 0] if stock[0] > 1e-9 else [0, 1])
        costs = stock @ [hr, ho] + c * Ip * stock.sum() * (t > M) - s * Ie * D * max(M - t, 0)
        return [*(-stock * [beta, alpha] - D * sells), costs]

    def empty(_, state):
        return state[1]

    empty.terminal, state, start = True, np.append(units, 0), 0.0
    ends = [(end, at) for at, end in enumerate(units / x) if end] + [(1.0, None)]
    for end, at in sorted(ends, key=lambda each: each[0]):
        run = solve_ivp(flows, (start, end), state, events=empty, rtol=1e-11, atol=1e-9)
        state, start = run.y[:, -1], run.t[-1]
        if at is not None:  # its screening ends, and its defectives are sold
            state[at] -= p * units[at]
            state[2] -= v * p * units[at] * (1 + Ie * max(M - end, 0))
    short = solve_ivp(
        lambda t, at: [D * np.exp(-delta * (tb - t)), at[0]], (0, tb), [0, 0], rtol=1e-11, atol=1e-9
    )
    backlog, waited = short.y[:, -1]
    bought = backlog / (1 - p)
    profit = s * D * start - k - (c + d) * (y + bought) - state[2] - cb * waited
    profit += (s * backlog + v * p * bought) * (1 + Ie * M) - cl * (D * tb - backlog)
    found = twowh.evaluate({}, {"y": y, "tb": tb}, model=MODELS / "shortages.py")
    assert found["TPU"][0] == pytest.approx(profit / (start + tb), rel=1e-7)


def test_no_price_beats_the_chosen_one_under_the_tuned_solver():
    best = solve("pricing").iloc[0]
    prices = np.append(best["s"], np.linspace(50, 99, 500))
    exact = twowh.solve(reference.example(s=prices, D=50000 - 500 * prices))
    assert exact["annual_profit"].idxmax() == 0
    assert list(exact.loc[0, ["order_quantity", "annual_profit"]]) == pytest.approx(
        list(best[["y", "TPU"]]), rel=1e-7
    )
