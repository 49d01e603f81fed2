"""SciPy's differential evolution on a declared model, as the search's yardstick."""

import inspect
import re

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution


def varied(model, count, seed, spread=2):
    """The baseline, and scenarios with each parameter within a factor `spread` of its default."""
    arguments = inspect.signature(model).parameters.values()
    defaults = {each.name: each.default for each in arguments if each.default is not each.empty}
    factors = spread ** np.random.default_rng(seed).uniform(-1, 1, (count, len(defaults)))
    factors[0] = 1
    return pd.DataFrame(factors * list(defaults.values()), columns=list(defaults))


def evolved(model, scenario, seed=0):
    """The best objective that SciPy finds, or NaN. Each coordinate is a fraction of its range."""
    declared = model.twowh_declaration
    sign = -1 if declared.maximizes else 1

    def cost(fractions):
        values = dict(scenario)
        is_allowed = True
        for (name, ends), fraction in zip(declared.over.items(), fractions, strict=True):
            if isinstance(ends, range):
                values[name] = ends[0] + np.floor(fraction * len(ends) * (1 - 1e-12))
            else:
                low, high = (eval(str(end), {}, values) for end in ends)
                values[name], is_allowed = (
                    low + fraction**3 * (high - low),
                    is_allowed & (low <= high),
                )
        values |= model(**values)
        for limit in declared.subject_to:
            is_allowed = is_allowed & eval(re.sub(r"\^", "**", limit), {}, values)
        found = sign * values[declared.objective]
        return np.where(is_allowed & np.isfinite(found), found, 1e30)

    with np.errstate(all="ignore"):
        best = differential_evolution(
            cost,
            [(0, 1)] * len(declared.over),
            tol=1e-13,
            seed=seed,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
    return sign * best.fun if best.fun < 1e30 else np.nan
