"""What one more unit of each parameter does to the best profit and the best lot."""

from collections.abc import Sequence

import numpy as np

from twowh.analysis.outcomes import lots_and_profits
from twowh.inventory.maths.outputs import Results
from twowh.inventory.maths.parameters import (
    ALL_PARAMETERS,
    PARAMETERS,
    Array,
    Parameter,
    Scenarios,
    take,
)
from twowh.reading.numbers import OwnName
from twowh.study.recipe import Recipe, parameter_or_own

RELATIVE_STEP = 1e-5
JUMP = 1e-6
_INERT_AT_ZERO = ("defect_spread", "order_multiple")
_NUDGES = (-2, -1, 1, 2)


def marginal_columns(
    scenarios: Scenarios,
    best: Results,
    names: Sequence[str] = tuple(PARAMETERS),
    recipe: Recipe | None = None,
) -> Results:
    """A row for each scenario and parameter, by solving again a small step to each side.

    That holds on a kink and on the no-shortage limit too, where the envelope theorem does not.
    What the recipe computes from a name moves with it.
    """
    values = np.column_stack([scenarios[name] for name in names])
    nudged = [_nudged(scenarios, parameter_or_own(name), recipe or Recipe()) for name in names]
    columns: Results = {
        "scenario": np.arange(len(values)).repeat(len(names)),
        "parameter": np.tile(np.array(names, object), len(values)),
        "value": values.ravel(),
    }
    for output, short in (("annual_profit", "profit"), ("order_quantity", "lot")):
        here = best[output]
        slope = np.column_stack([_slope(here, around[output], step) for around, step in nudged])
        # More of what is infinite changes nothing, nor does a trace of a spread or a multiple.
        inert = np.isinf(values) | ((values == 0) & [name in _INERT_AT_ZERO for name in names])
        slope = np.where(inert, 0 * here[:, None], slope) + 0.0
        with np.errstate(all="ignore"):
            elasticity = slope * np.where(inert, 0, values) / np.abs(here[:, None]) + 0.0
        columns |= {f"marginal_{short}": slope.ravel(), f"{short}_elasticity": elasticity.ravel()}
    return columns


def everyday_step(name: str, value: Array) -> tuple[str, Array]:
    """The step in which people think of an input, and its size: a point, a day or 1%."""
    kind = parameter_or_own(name).kind
    if kind in ("share", "decay", "interest"):
        return "1 percentage point", np.full_like(value, 0.01)
    if kind == "days":
        return "1 day", np.ones_like(value)
    if name not in ALL_PARAMETERS and not value.any():
        return "1", np.ones_like(value)
    return "1%", np.where(np.isinf(value), 0, np.abs(value) / 100)


def with_steps(marginals: Results) -> Results:
    """One scenario's marginal values, scaled to everyday steps as well."""
    each = zip(marginals["parameter"], marginals["value"][:, None], strict=True)
    words, sizes = zip(*(everyday_step(name, value) for name, value in each), strict=True)
    stepped = marginals | {"step": np.array(words, object)}
    for short in ("profit", "lot"):
        is_noise = (np.abs(marginals[f"{short}_elasticity"]) < 1e-8) & (marginals["value"] != 0)
        per_step = marginals[f"marginal_{short}"] * np.concatenate(sizes) + 0.0
        stepped[f"{short}_per_step"] = np.where(is_noise, 0.0, per_step)
    return stepped


def _nudged(scenarios: Scenarios, parameter: Parameter, recipe: Recipe) -> tuple[Results, Array]:
    """Results with a row for each of _NUDGES, NaN where it leaves the valid range, and the step."""
    value = scenarios[parameter.name]
    least_scale = {"days": 10.0, "amount": 1.0, "money": 1.0}.get(parameter.kind, 0.05)
    step = RELATIVE_STEP * np.maximum(np.where(np.isinf(value), 0, np.abs(value)), least_scale)
    if isinstance(parameter, OwnName):
        step = RELATIVE_STEP * np.where(value == 0, 1, np.abs(value))
    moved = take(scenarios, np.tile(np.arange(len(value)), len(_NUDGES)))
    moved[parameter.name] = (value + np.outer(_NUDGES, step)).ravel()
    lot, profit = lots_and_profits(recipe.follow(moved, [parameter.name]))
    is_inert = (value == 0) & (parameter.name in _INERT_AT_ZERO)
    return {
        output: np.where(is_inert, np.nan, column.reshape(len(_NUDGES), -1))
        for output, column in (("annual_profit", profit), ("order_quantity", lot))
    }, step


def _slope(here: Array, around: Array, step: Array) -> Array:
    """Central differences, or one-sided ones of the same order where one side has no result."""
    far_below, below, above, far_above = around - here
    slope = above - below
    for one_sided in (4 * above - far_above, far_below - 4 * below):
        slope = np.where(np.isnan(slope), one_sided, slope)
    # Where a result jumps, as when a minimum order leaves a multiple, it has no slope.
    for near, far in ((below, far_below), (above, far_above)):
        slope = np.where(np.abs(near) > 100 * np.abs(far - near) + JUMP * abs(here), np.nan, slope)
    return np.asarray(slope / (2 * step))
