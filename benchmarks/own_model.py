"""A closed form with three decisions, and the loop that its author would otherwise write."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import twowh

RANGES = {"Q": (1, 1e5), "f": (0, 1), "care": (0, 1e4)}
START = (300, 0.3, 100)


@twowh.minimize("cost", over=RANGES)
def preserved(
    Q: Any, f: Any, care: Any, D: Any = 1300, k: Any = 80, h: Any = 2, b: Any = 9, spoil: Any = 12
) -> dict[str, Any]:
    """Backorders, with a yearly spending on care that slows the spoiling of stock."""
    upkeep = h + spoil * np.exp(-care / 100)
    return {"cost": k * D / Q + upkeep * Q * (1 - f) ** 2 / 2 + b * Q * f**2 / 2 + care}


def random_scenarios(count: int) -> pd.DataFrame:
    """Each parameter between half and twice its default."""
    defaults = {"D": 1300, "k": 80, "h": 2, "b": 9, "spoil": 12}
    factors = 2 ** np.random.default_rng(0).uniform(-1, 1, (count, len(defaults)))
    return pd.DataFrame(factors * list(defaults.values()), columns=list(defaults))


def nelder_mead_loop(scenarios: pd.DataFrame) -> list[float]:
    """One start for each scenario, with SciPy's own tolerances."""

    def cost(point: Any, *parameters: float) -> Any:
        return preserved(*point, *parameters)["cost"]

    bounds = list(RANGES.values())
    return [
        minimize(cost, START, tuple(row), method="Nelder-Mead", bounds=bounds).fun
        for row in scenarios.to_numpy().tolist()
    ]
