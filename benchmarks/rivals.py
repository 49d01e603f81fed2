"""The solvers that one would write first, with SciPy."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import elementwise, minimize_scalar

_PLAIN = SimpleNamespace(exp=math.exp, expm1=math.expm1, log1p=math.log1p, minimum=min, maximum=max)


def _loss(m: Any) -> Callable[..., Any]:
    """Minus the profit, on `math` or on NumPy. A β of 0 is nudged, not special-cased."""
    exp, expm1, log1p, least, most = m.exp, m.expm1, m.log1p, m.minimum, m.maximum

    def loss(y: Any, *scenario: Any) -> Any:
        demand, x, w, p, a, b, k, c, s, v, d, hr, ho, days, earned, paid = scenario
        b, due = most(b, 1e-5), days / 365
        qo = least(y, w)
        qr = y - qo
        tw, ts = qo / x, qr / x
        go = qo * (1 - p * exp(a * tw))
        tr = log1p(b * qr * (1 - p * exp(b * ts)) / demand) / b
        cycle = tr + log1p(a * go * exp(-a * tr) / demand) / a

        def stock(since: Any) -> tuple[Any, Any]:
            zr, zo = b * most(tr - since, 0), a * most(cycle - most(tr, since), 0)
            rented = demand * (expm1(zr) - zr) / b**2 + p * qr * expm1(b * most(ts - since, 0)) / b
            owned = demand * (expm1(zo) - zo) / a**2 + p * qo * expm1(a * most(tw - since, 0)) / a
            return rented, owned - go * exp(-a * since) * expm1(-a * most(tr - since, 0)) / a

        (rented, owned), late, n = stock(0), stock(due), least(due, cycle)
        banked = s * demand * n * (due - n / 2) + v * p * (
            qo * most(due - tw, 0) + qr * most(due - ts, 0)
        )
        costs = k + (c + d) * y + hr * rented + ho * owned + c * paid * (late[0] + late[1])
        return (costs - s * demand * cycle - v * p * y - earned * banked) / cycle

    return loss


def scalar_loop(scenarios: pd.DataFrame) -> list[float]:
    """minimize_scalar once on each side of w. Returns the profits."""
    loss = _loss(_PLAIN)
    profits = []
    for row in scenarios.to_numpy().tolist():
        demand, _, w, *_ = row
        sides = (
            minimize_scalar(
                lambda y, row=row: loss(float(y), *row), bounds=bounds, method="bounded"
            )
            for bounds in ((1, w), (w, w + demand))
        )
        profits.append(-min(side.fun for side in sides))
    return profits


def elementwise_minimum(scenarios: pd.DataFrame, chunk: int = 16384) -> list[float]:
    """find_minimum from a bracket that suits the workload, in chunks that stay in cache."""
    loss, profits = _loss(np), []
    for start in range(0, len(scenarios), chunk):
        columns = tuple(np.ascontiguousarray(scenarios.iloc[start : start + chunk].to_numpy().T))
        profits += (
            -elementwise.find_minimum(loss, (300.0, 1300.0, 5000.0), args=columns).f_x
        ).tolist()
    return profits
