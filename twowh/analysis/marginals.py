"""What one more unit of each input does to the best objective and to the best decisions."""

from collections.abc import Sequence

import numpy as np

from twowh.analysis.outcomes import optima
from twowh.models.columns import Array, Results, Scenarios, take
from twowh.models.protocol import Model
from twowh.models.quantities import Output, Parameter
from twowh.study.recipe import Recipe

JUMP = 1e-6
"""A result that moves by this share of itself in one step, and hardly in the next, has jumped."""
_TRACE = 1e-7
"""A change that is this share of the largest one is rounding."""
_NUDGES = (-2, -1, 1, 2)
_LEAST_SCALES = {"days": 10.0, "amount": 1.0, "money": 1.0}
"""A value nearer to 0 than this gets the step that this would. For a fraction, that is 0.05."""


def sloped_outputs(model: Model) -> list[Output]:
    """The outputs that get marginal values."""
    return [model.outputs[name] for name in (model.objective, *model.decisions)]


def per_step(output: Output) -> str:
    """The column of an output's change for one everyday step of an input."""
    return f"{output.short_name}_per_step"


def marginal_columns(
    model: Model, scenarios: Scenarios, best: Results, names: Sequence[str], recipe: Recipe
) -> Results:
    """A row for each scenario and name, by solving again a small step to each side.

    That holds on a kink and on a limit too, where the envelope theorem does not. What the recipe
    computes from a name moves with it.
    """
    values = np.column_stack([scenarios[name] for name in names])
    parameters = [model.parameter_or_own(name) for name in names]
    nudged = [_nudged(model, scenarios, parameter, recipe) for parameter in parameters]
    # More of what is infinite changes nothing, nor does a trace of what is switched off.
    inert = np.isinf(values) | ((values == 0) & [each.is_off_at_zero for each in parameters])
    columns: Results = {
        "scenario": np.arange(len(values)).repeat(len(names)),
        "parameter": np.tile(np.array(names, object), len(values)),
        "value": values.ravel(),
    }
    for output in sloped_outputs(model):
        here = best[output.name]
        slope = np.column_stack(
            [_slope(here, around[output.name], step) for around, step in nudged]
        )
        # Adding 0.0 turns -0 into 0.
        slope = np.where(inert & ~np.isnan(here[:, None]), 0, slope) + 0.0
        with np.errstate(all="ignore"):
            elasticity = slope * np.where(inert, 0, values) / np.abs(here[:, None]) + 0.0
        columns[f"marginal_{output.short_name}"] = slope.ravel()
        columns[f"{output.short_name}_elasticity"] = elasticity.ravel()
    return columns


def everyday_step(parameter: Parameter, value: Array) -> tuple[str, Array]:
    """The step in which people think of an input, and its size: a point, a day or 1%."""
    if parameter.kind in ("share", "rate", "interest"):
        return "1 percentage point", np.full_like(value, 0.01)
    if parameter.kind == "days":
        return "1 day", np.ones_like(value)
    if parameter.kind == "number" and not value.any():
        return "1", np.ones_like(value)
    return "1%", np.where(np.isinf(value), 0, np.abs(value) / 100)


def with_steps(model: Model, marginals: Results) -> Results:
    """One scenario's marginal values, scaled to everyday steps as well."""
    inputs = zip(marginals["parameter"], marginals["value"][:, None], strict=True)
    steps = (everyday_step(model.parameter_or_own(name), value) for name, value in inputs)
    words, sizes = zip(*steps, strict=True)
    stepped = marginals | {"step": np.array(words, object)}
    for output in sloped_outputs(model):
        short = output.short_name
        is_noise = (np.abs(marginals[f"{short}_elasticity"]) < 10 * output.noise) & (
            marginals["value"] != 0
        )
        change = marginals[f"marginal_{short}"] * np.concatenate(sizes) + 0.0
        # An input at 0 has no elasticity to judge by.
        is_trace = np.abs(change) < _TRACE * np.fmax.reduce(np.abs(change), initial=0)
        is_noise |= is_trace & (marginals["value"] == 0)
        stepped[per_step(output)] = np.where(is_noise, 0.0, change)
    return stepped


def _nudged(
    model: Model, scenarios: Scenarios, parameter: Parameter, recipe: Recipe
) -> tuple[Results, Array]:
    """Results with a row for each of _NUDGES, NaN where it leaves the valid range; and the step."""
    value = scenarios[parameter.name]
    if parameter.kind == "number":
        scale = np.where((value == 0) | np.isinf(value), 1, np.abs(value))
    else:
        least = _LEAST_SCALES.get(parameter.kind, 0.05)
        scale = np.maximum(np.where(np.isinf(value), 0, np.abs(value)), least)
    step = model.slope_step * scale
    moved = take(scenarios, np.tile(np.arange(len(value)), len(_NUDGES)))
    moved[parameter.name] = (value + np.outer(_NUDGES, step)).ravel()
    results = optima(model, recipe.follow(moved, [parameter.name]))
    return {name: results[name].reshape(len(_NUDGES), -1) for name in model.main_outputs}, step


def _slope(here: Array, around: Array, step: Array) -> Array:
    """Central differences, or one-sided ones of the same order where one side has no result."""
    far_below, below, above, far_above = around - here
    slope = above - below
    for one_sided in (4 * above - far_above, far_below - 4 * below):
        slope = np.where(np.isnan(slope), one_sided, slope)
    # Where a result jumps, it has no slope.
    for near, far in ((below, far_below), (above, far_above)):
        slope = np.where(np.abs(near) > 100 * np.abs(far - near) + JUMP * abs(here), np.nan, slope)
    return np.asarray(slope / (2 * step))
