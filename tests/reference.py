"""The model written out a second time, sharing no code with the package, and scenarios to try."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

NAMES = {
    "D": "demand_rate",
    "x": "screening_rate",
    "w": "owned_capacity",
    "p": "defect_fraction",
    "a": "owned_decay_rate",
    "b": "rented_decay_rate",
    "k": "order_cost",
    "c": "unit_cost",
    "s": "selling_price",
    "v": "salvage_price",
    "d": "screening_cost",
    "hr": "rented_holding_cost",
    "ho": "owned_holding_cost",
    "M": "credit_days",
    "Ie": "interest_earned_rate",
    "Ip": "interest_paid_rate",
}
EXAMPLE_1A = dict(
    zip(
        NAMES.values(),
        (15000, 60000, 500, 0.05, 0.2, 0.125, 1000, 45, 70, 30, 1, 7, 5, 20, 0.1, 0.12),
        strict=True,
    )
)


def example(**changes):
    return EXAMPLE_1A | {NAMES.get(symbol, symbol): value for symbol, value in changes.items()}


def G(r, t):
    return np.expm1(r * t) / r if r else t


def H(r, t):
    z = r * t
    series = t * t * (1 / 2 + z / 6 + z**2 / 24 + z**3 / 120)
    return np.where(z < 1e-3, series, (np.expm1(z) - z) / r**2) if r else series


def L(r, u):
    return np.log1p(r * u) / r if r else u


def one_cycle(scenario, y, p=None):
    """Profit, length and feasibility of a cycle, for an array of lots or of defect fractions."""
    D, x, w, mean, a, b, k, c, s, v, d, hr, ho, M, Ie, Ip = (scenario[n] for n in NAMES.values())
    p = mean if p is None else p
    M = M / 365
    with np.errstate(all="ignore"):
        qo = np.minimum(y, w)
        qr = y - qo
        if scenario.get("dispatch") == "owned_first":  # the warehouses change places
            qo, qr, a, b, ho, hr = qr, qo, b, a, hr, ho
        tw, ts = qo / x, qr / x
        go, gr = qo * (1 - p * np.exp(a * tw)), qr * (1 - p * np.exp(b * ts))
        tr = L(b, gr / D)
        T = tr + L(a, go * np.exp(-a * tr) / D)

        def rented(m):
            return D * H(b, np.maximum(tr - m, 0)) + p * qr * G(b, np.maximum(ts - m, 0))

        def owned(m):
            waiting = go * np.exp(-a * m) * G(-a, np.maximum(tr - m, 0))
            serving = D * H(a, np.maximum(T - np.maximum(tr, m), 0))
            return waiting + serving + p * qo * G(a, np.maximum(tw - m, 0))

        n = np.minimum(M, T)
        earned = s * Ie * D * n * (M - n / 2)
        earned = earned + v * Ie * p * (qo * np.maximum(M - tw, 0) + qr * np.maximum(M - ts, 0))
        costs = k + (c + d) * y + hr * rented(0) + ho * owned(0) + c * Ip * (rented(M) + owned(M))
        profit = s * D * T + v * p * y + earned - costs
        return profit, T, (gr >= 0) & (go >= 0) & (ts <= tr) & (tw <= T)


def profit(scenario, y):
    """Profit a year; -inf for a lot that runs short."""
    per_cycle, length, feasible = one_cycle(scenario, np.asarray(y, float))
    with np.errstate(all="ignore"):
        return np.where(feasible, per_cycle / length, -np.inf)


def dense_lots(scenario, points=3000):
    demand, capacity = scenario["demand_rate"], scenario["owned_capacity"]
    lots = demand * np.geomspace(1e-7, 1e4, points)
    return (
        np.sort(np.concatenate([lots, capacity + lots, [capacity]]))
        if 0 < capacity < np.inf
        else lots
    )


def optimum(scenario):
    """A dense scan, polished by SciPy."""
    lots = dense_lots(scenario)
    best = profit(scenario, lots).argmax()
    bounds = (lots[best] * 0.98, lots[best] * 1.02)
    found = minimize_scalar(
        lambda y: -float(profit(scenario, y)), bounds=bounds, options={"xatol": 1e-10}
    )
    return found.x, -found.fun


def wild_scenarios(count, seed):
    """Ordinary businesses and absurd ones: zeros, infinite capacity, every assumption broken."""
    random = np.random.default_rng(seed)

    def spread(low, high, zeros=0.0):
        values = np.exp(random.uniform(np.log(low), np.log(high), count))
        return np.where(random.random(count) < zeros, 0.0, values)

    demand, cost = spread(1e2, 1e6), spread(1, 200)
    capacity = demand * spread(1e-3, 3, zeros=0.04)
    values = {
        "D": demand,
        "x": demand * (1 + spread(0.05, 100)),
        "w": np.where(random.random(count) < 0.04, np.inf, capacity),
        "p": random.uniform(0, 0.25, count) * (random.random(count) > 0.05),
        "a": spread(1e-2, 20, zeros=0.08),
        "b": spread(1e-3, 20, zeros=0.15),
        "k": spread(10, 1e5),
        "c": cost * (random.random(count) > 0.02),
        "s": cost * spread(0.8, 4),
        "v": cost * np.where(random.random(count) < 0.1, spread(1, 20), random.random(count)),
        "d": cost * spread(1e-3, 0.1, zeros=0.1),
        "hr": cost * spread(1e-3, 1, zeros=0.1),
        "ho": cost * spread(1e-3, 1, zeros=0.1),
        "M": spread(0.5, 365, zeros=0.1),
        "Ie": spread(1e-3, 0.5, zeros=0.1),
        "Ip": spread(1e-3, 0.5, zeros=0.15),
    }
    return pd.DataFrame({NAMES[symbol]: column for symbol, column in values.items()})


TERM_DEFAULTS = {
    "dispatch": "rented_first",
    "rent_per_year": 0.0,
    "rented_handling_cost": 0.0,
    "min_order_quantity": 0.0,
    "max_order_quantity": np.inf,
    "order_multiple": 0.0,
    "shelf_life_days": np.inf,
}


def allowed_profit(scenario, y):
    """Profit a year under the real terms and any spread; -inf for a lot that is not allowed."""
    terms, y = TERM_DEFAULTS | dict(scenario), np.asarray(y, float)
    if terms["dispatch"] == "rented_only":
        terms["owned_capacity"] = 0.0
    p, spread = terms["defect_fraction"], terms.get("defect_spread", 0)
    fractions = p + spread * (
        np.arange(-199, 200, 2)[:, None] / 200 if spread else np.zeros((1, 1))
    )
    per_cycle, length, _ = one_cycle(terms, y, fractions)
    rented = np.maximum(y - terms["owned_capacity"], 0)
    with np.errstate(all="ignore"):
        yearly = (per_cycle.mean(axis=0) - terms["rented_handling_cost"] * rented) / length.mean(
            axis=0
        )
        yearly -= np.where(rented > 0, terms["rent_per_year"], 0)
    allowed = one_cycle(terms, y, p + spread)[2] & (y > 0)
    allowed &= one_cycle(terms, y, p - spread)[1] * 365 <= terms["shelf_life_days"]
    allowed &= (y >= terms["min_order_quantity"]) & (y <= terms["max_order_quantity"])
    if step := terms["order_multiple"]:
        allowed &= np.abs(y / step - np.round(y / step)) < 1e-9 * y / step
    return np.where(allowed, yearly, -np.inf)


def allowed_lots(scenario, points=3000):
    ends = [scenario.get(name, 0) for name in ("min_order_quantity", "max_order_quantity")]
    lots = np.concatenate([dense_lots(scenario, points), ends])
    if step := scenario.get("order_multiple"):
        lots = step * np.concatenate([np.floor(lots / step), np.ceil(lots / step), range(500)])
    return np.unique(lots[np.isfinite(lots)])


def with_random_terms(scenarios, seed, share=1 / 3):
    """Each real term is on in this share of the rows, at a size at which it may well matter."""
    random, count = np.random.default_rng(seed), len(scenarios)
    cost, order = scenarios["unit_cost"] + 0.1, scenarios["order_cost"]
    lot = np.sqrt(
        2 * order * scenarios["demand_rate"] / (scenarios["owned_holding_cost"] + cost / 5)
    )

    def around(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), count))

    values = {
        "dispatch": random.choice(["owned_first", "owned_first", "rented_only"], count),
        "rent_per_year": np.where(random.random(count) < 0.1, np.inf, order * around(0.01, 30)),
        "rented_handling_cost": cost * around(1e-3, 0.3),
        "min_order_quantity": lot * around(0.05, 5),
        "max_order_quantity": lot * around(0.1, 10),
        "order_multiple": lot * around(0.005, 2),
        "shelf_life_days": 365 * lot / scenarios["demand_rate"] * around(0.1, 5),
    }
    on = {name: random.random(count) < share for name in values}
    return scenarios.assign(**{n: np.where(on[n], v, TERM_DEFAULTS[n]) for n, v in values.items()})
