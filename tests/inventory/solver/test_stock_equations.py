"""The closed forms against numerical integration of the paper's differential equations."""

import numpy as np
import pytest
from reference import NAMES, example, wild_scenarios
from scipy.integrate import solve_ivp

import twowh
from twowh.inventory.lot_size import stock_over_cycle
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.inventory.solver.terms import CASES


def integrate(units, decay, scenario, serves_from):
    """One warehouse, stretch by stretch: when it is empty; its unit-years, all and after M."""
    if not units:
        return serves_from, 0.0, 0.0
    screened, due = units / scenario["screening_rate"], scenario["credit_days"] / 365
    state, start = np.array([units, 0.0, 0.0]), 0.0

    def empty(_, state):
        return state[0]

    empty.terminal = True
    for end in sorted({screened, due, serves_from, 1e4} - {0.0}):
        demand = scenario["demand_rate"] * (start >= serves_from)
        if demand and state[0] <= 0:  # it has all decayed while waiting
            return start, *state[1:]
        path = solve_ivp(
            lambda _, s, demand=demand, late=start >= due: [
                -decay * s[0] - demand,
                s[0],
                s[0] * late,
            ],
            (start, end),
            state,
            method="DOP853",
            rtol=1e-12,
            atol=1e-14 * units,
            events=empty if demand else None,
        )
        state, start = path.y[:, -1], path.t[-1]
        if path.status == 1:
            return start, *state[1:]
        if end == screened:
            state[0] -= scenario["defect_fraction"] * units
    raise AssertionError("the warehouse never empties")


def integrated(scenario, y):
    D, x, w, p, a, b, k, c, s, v, d, hr, ho, M, Ie, Ip = (scenario[n] for n in NAMES.values())
    M, owned = M / 365, min(y, w)
    tr, rented_stock, rented_late = integrate(y - owned, b, scenario, 0.0)
    T, owned_stock, owned_late = integrate(owned, a, scenario, tr)
    if scenario.get("dispatch") == "owned_first" and y > w:
        t1, owned_stock, owned_late = integrate(owned, a, scenario, 0.0)
        T, rented_stock, rented_late = integrate(y - owned, b, scenario, t1)
        tr = T
    sold_until = min(M, T)
    banked = s * D * (sold_until**2 / 2 + sold_until * (M - sold_until))
    banked += sum(v * p * q * max(M - q / x, 0) for q in (owned, y - owned))
    terms = {
        "annual_revenue": s * D * T + v * p * y,
        "annual_interest_earned": Ie * banked,
        "annual_ordering_cost": -k,
        "annual_purchasing_cost": -c * y,
        "annual_screening_cost": -d * y,
        "annual_rented_holding_cost": -hr * rented_stock,
        "annual_owned_holding_cost": -ho * owned_stock,
        "annual_interest_paid": -c * Ip * (rented_late + owned_late),
    }
    return (
        tr,
        T,
        {name: value / T for name, value in terms.items()},
        a * owned_stock + b * rented_stock,
    )


def assert_matches(scenario, row):
    tr, T, terms, _ = integrated(scenario, row["order_quantity"])
    assert (row["rented_empty_years"], row["cycle_years"]) == pytest.approx((tr, T), rel=1e-8)
    assert {name: row[name] for name in terms} == pytest.approx(terms, rel=1e-7, abs=1e-7)
    assert row["annual_profit"] == pytest.approx(
        sum(terms.values()), abs=1e-8 * row["annual_revenue"]
    )


def test_every_case_of_table_1():
    seen = set()
    for lot, w in ((3000, 500), (1400, 800), (1300, 1200), (1000, 2000)):
        days = np.linspace(0.1, 80, 400)
        rows = twowh.evaluate(example(w=w, M=days), lot).drop_duplicates("case")
        for row in rows.to_dict("records"):
            assert_matches(row, row)
            times = (
                "owned_screening_years",
                "rented_screening_years",
                "rented_empty_years",
                "cycle_years",
            )
            passed = sum(0 < row[time] < row["credit_days"] / 365 for time in times)
            main = {3000: 1, 1400: 2, 1300: 3, 1000: 0}[lot]
            assert row["case"] == f"{main}.{1 + passed}"
            assert row["meets_eq_22"]
        seen |= set(rows["case"])
    assert seen == {case for case in CASES if case < "4"}


def test_wild_scenarios_at_their_best_lots():
    rows = twowh.solve(wild_scenarios(80, seed=3)).query("status == 'optimal'")
    assert len(rows) > 50
    for row in rows.to_dict("records"):
        assert_matches(row, row)


def test_owned_first_at_chosen_and_at_best_lots():
    days = np.linspace(0.1, 80, 200)
    rows = twowh.evaluate(example(w=800, M=days, dispatch="owned_first"), 2000).drop_duplicates(
        "case"
    )
    assert list(rows["case"]) == ["4.1", "4.2", "4.3", "4.4", "4.5"]
    best = twowh.solve(wild_scenarios(120, seed=3).assign(dispatch="owned_first"))
    best = best.query("status == 'optimal' and rents")
    assert len(best) > 25
    for row in [*rows.to_dict("records"), *best.to_dict("records")]:
        assert_matches(row, row)


def test_units_lost_to_decay():
    best = twowh.decide(example(a=3, b=1.5)).iloc[0]
    _, T, _, decayed = integrated(best, best["order_quantity"])
    assert best["units_decayed_per_year"] == pytest.approx(decayed / T, rel=1e-8)


@pytest.mark.parametrize("terms", [{}, {"dispatch": "owned_first"}], ids=str)
def test_the_stock_plot_holds_the_integrated_stock(terms):
    best = twowh.solve(example(a=3, b=1.5, w=300, **terms)).iloc[0].to_dict()
    stock = stock_over_cycle(TWO_WAREHOUSE, best)
    assert (stock.owned[0], stock.rented[0]) == pytest.approx((300, best["order_quantity"] - 300))
    _, T, terms, _ = integrated(best, best["order_quantity"])
    for level, term, price in ((stock.owned, "owned", 5), (stock.rented, "rented", 7)):
        area = np.trapezoid(level, stock.days / 365)
        assert -price * area / T == pytest.approx(terms[f"annual_{term}_holding_cost"], rel=1e-5)


def test_eq_22_is_reported_and_not_enforced():
    row = twowh.evaluate(example(a=20, b=0, x=20000), 3000).iloc[0]
    assert row["status"] == "feasible"
    assert row["cycle_years"] - row["rented_empty_years"] < row["owned_screening_years"]
    assert not row["meets_eq_22"]
