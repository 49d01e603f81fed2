"""The special cases of the paper's Section 4."""

from math import inf, sqrt

import pytest
from reference import example

import twowh

D, x, k, c, hr, ho, p = 15000, 60000, 1000, 45, 7, 5, 0.05
A = (1 - p) ** 2 / (2 * D) + p / x
NO_CREDIT = {"M": 0, "Ie": 0, "Ip": 0}


@pytest.fixture(params=[0, 5e-324, 1e-15], ids="decay {}".format)
def lot(request):
    def best_lot(**changes):
        return twowh.solve(example(a=request.param, b=request.param, **changes))[
            "order_quantity"
        ].item()

    return best_lot


def test_harris(lot):
    assert lot(w=inf, p=0, **NO_CREDIT) == pytest.approx(sqrt(2 * k * D / ho), rel=1e-11)


def test_salameh_and_jaber(lot):
    assert lot(w=inf, **NO_CREDIT) == pytest.approx(sqrt(k / (ho * A)), rel=1e-11)


@pytest.mark.parametrize("w", [0, 500])
def test_chung_her_and_lin(lot, w):
    squared = (k + (hr + ho) * A * w**2 - ho * (1 - p) ** 2 * w**2 / D) / (hr * A)
    assert lot(w=w, **NO_CREDIT) == pytest.approx(sqrt(squared), rel=1e-11)


def test_goyal_with_a_cycle_longer_than_the_credit(lot):
    M = 20 / 365
    T = sqrt((2 * k + D * M**2 * c * (0.12 - 0.1)) / (D * (ho + c * 0.12)))
    assert T > M
    assert lot(w=inf, p=0, s=c) == pytest.approx(D * T, rel=1e-11)


def test_goyal_with_a_cycle_shorter_than_the_credit(lot):
    T = sqrt(2 * k / (D * (ho + c * 0.1)))
    assert T < 90 / 365
    assert lot(w=inf, p=0, s=c, M=90) == pytest.approx(D * T, rel=1e-11)


def test_the_figures_of_stockpyl():
    scenario = example(D=1300, k=8, ho=0.225, w=inf, p=0, a=0, **NO_CREDIT)
    best = twowh.solve(scenario).iloc[0]
    assert best["order_quantity"] == pytest.approx(304.0467800264, abs=1e-9)
    costs = best["annual_ordering_cost"] + best["annual_owned_holding_cost"]
    assert costs == pytest.approx(-68.4105255059, abs=1e-9)
