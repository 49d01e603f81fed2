"""The optimum at a study's baseline, and the marginal value of each input there.

Start at `baseline_answer`, which solves the scenario that `baseline_of` picks. `marginal_columns`
differentiates the best objective and the best decisions by each input, with finite differences, and
`with_steps` scales the slopes to steps that people think in. `ANALYSIS` makes the tables, and
`OPTIMUM` states the optimum in a sentence.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View, first_row
from twowh.analyses.outcomes import optima
from twowh.libraries import pd
from twowh.models.columns import Array, Columns, Results, Scenarios, rank, row_count, take
from twowh.models.protocol import STATUS, Model
from twowh.models.quantities import Output, Parameter
from twowh.reading.data_frame import to_frame
from twowh.report.tables import Place, ReportTable, columns_of
from twowh.report.wording import Wording, listed, per_step, quoted, sloped_outputs
from twowh.study.axes import design_values
from twowh.study.options import OPTION, users_names
from twowh.study.recipe import Recipe
from twowh.study.study import Study, row_names

JUMP = 1e-6
"""A result that moves by this share of itself in one step, and hardly in the next, has jumped."""
_TRACE = 1e-7
"""A change below this share of the largest change is taken for rounding error."""
_NUDGES = (-2, -1, 1, 2)
"""The multiples of the step h at which a scenario is solved again."""
_LEAST_SCALES = {"days": 10.0, "amount": 1.0, "money": 1.0}
"""By kind of input, the least size on which a step is based. Other kinds use 0.05."""


def marginal_columns(
    model: Model, scenarios: Scenarios, best: Results, names: Sequence[str], recipe: Recipe
) -> Results:
    """Differentiate the optimal objective and decisions by each input, by solving again.

    For an output f at the optimum and an input x, the marginal value is df/dx, in units of f per
    unit of x, and the elasticity is (df/dx) · x / |f|. Solving again a small step to each side also
    works where the optimum lies on a kink or a constraint, where the envelope theorem does not.

    Args:
        model: The model to solve.
        scenarios: The inputs of n scenarios.
        best: Their results at the optimum.
        names: The k inputs to differentiate by.
        recipe: The study's formulas. What they compute from an input moves with it.

    Returns:
        n × k rows, scenario by scenario, with `scenario` (its position), `parameter`, `value`, and
        for each output `marginal_<output>` and `<output>_elasticity`, by its short name. A slope is
        NaN where the output is missing or jumps. It is 0 for an input that is infinite, or that is
        switched off by being 0.
    """
    shape = (len(names), row_count(best))  # there may be no names, if every input is a word
    values = np.reshape([scenarios[name] for name in names], shape).T
    parameters = [model.parameter_or_own(name) for name in names]
    nudged = [_nudged(model, scenarios, parameter, recipe) for parameter in parameters]
    # More of what is infinite changes nothing, nor does a trace of what is switched off.
    is_switch = np.array([each.is_off_at_zero for each in parameters], bool)
    inert = np.isinf(values) | ((values == 0) & is_switch)
    columns: Results = {
        "scenario": np.arange(len(values)).repeat(len(names)),
        "parameter": np.tile(np.array(names, object), len(values)),
        "value": values.ravel(),
    }
    for output in sloped_outputs(model):
        here = best[output.name]
        slopes = [_slope(here, around[output.name], step) for around, step in nudged]
        slope = np.reshape(slopes, shape).T
        # Adding 0.0 turns -0 into 0.
        slope = np.where(inert & ~np.isnan(here[:, None]), 0, slope) + 0.0
        with np.errstate(all="ignore"):
            elasticity = slope * np.where(inert, 0, values) / np.abs(here[:, None]) + 0.0
        columns[f"marginal_{output.short_name}"] = slope.ravel()
        columns[f"{output.short_name}_elasticity"] = elasticity.ravel()
    return columns


def everyday_step(parameter: Parameter, value: Array) -> tuple[str, Array]:
    """Return the step in which people think of an input: its name, and its size at each value.

    It is a percentage point for a share or a rate, a day for days, and otherwise 1% of the value (0
    if that is infinite). A plain number that is 0 throughout gets a step of 1.
    """
    if parameter.kind in ("share", "rate", "interest"):
        return "1 percentage point", np.full_like(value, 0.01)
    if parameter.kind == "days":
        return "1 day", np.ones_like(value)
    if parameter.kind == "number" and not value.any():
        return "1", np.ones_like(value)
    return "1%", np.where(np.isinf(value), 0, np.abs(value) / 100)


def with_steps(model: Model, marginals: Results) -> Results:
    """Add to one scenario's marginal values the effect of an everyday step of each input.

    `marginals` comes from `marginal_columns`. The new columns are `step`, in words, and for each
    output `<output>_per_step`, which is the slope times the step, or 0 if that is only noise.
    """
    inputs = zip(marginals["parameter"], marginals["value"][:, None], strict=True)
    steps = [everyday_step(model.parameter_or_own(name), value) for name, value in inputs]
    words, sizes = [word for word, _ in steps], np.ravel([size for _, size in steps])
    stepped = marginals | {"step": np.array(words, object)}
    for output in sloped_outputs(model):
        short = output.short_name
        is_noise = (np.abs(marginals[f"{short}_elasticity"]) < 10 * output.noise) & (
            marginals["value"] != 0
        )
        change = marginals[f"marginal_{short}"] * sizes + 0.0
        # An input at 0 has no elasticity to judge by.
        is_trace = np.abs(change) < _TRACE * np.fmax.reduce(np.abs(change), initial=0)
        is_noise |= is_trace & (marginals["value"] == 0)
        stepped[per_step(output)] = np.where(is_noise, 0.0, change)
    return stepped


def _nudged(
    model: Model, scenarios: Scenarios, parameter: Parameter, recipe: Recipe
) -> tuple[Results, Array]:
    """Solve n scenarios with one input x moved to x − 2h, x − h, x + h and x + 2h.

    The step h is `model.slope_steps` times |x|, or times a floor if x is near 0 or infinite.
    Returns each main output in the shape (4, n), NaN where there is no result, and h in the shape
    (n,).
    """
    value = scenarios[parameter.name]
    if parameter.kind == "number":
        scale = np.where((value == 0) | np.isinf(value), 1, np.abs(value))
    else:
        least = _LEAST_SCALES.get(parameter.kind, 0.05)
        scale = np.maximum(np.where(np.isinf(value), 0, np.abs(value)), least)
    step = model.slope_steps(scenarios, parameter) * scale
    moved = take(scenarios, np.tile(np.arange(len(value)), len(_NUDGES)))
    moved[parameter.name] = (value + np.outer(_NUDGES, step)).ravel()
    results = optima(model, recipe.follow(moved, [parameter.name]))
    return {name: results[name].reshape(len(_NUDGES), -1) for name in model.main_outputs}, step


def _slope(here: Array, around: Array, step: Array) -> Array:
    """Estimate df/dx by second-order finite differences, or give NaN where f jumps.

    `here` is f(x) and `step` is h, both of shape (n,). `around`, of shape (4, n), is f at x − 2h, x
    − h, x + h and x + 2h. With d(t) = f(x + t) − f(x), the first of these that exists is used:

        central   (d(h) − d(−h)) / 2h
        forward   (4 d(h) − d(2h)) / 2h
        backward  (d(−2h) − 4 d(−h)) / 2h

    There is a jump if |d(t)| > 100 |d(2t) − d(t)| + JUMP |f(x)|, for t = h or t = −h.
    """
    far_below, below, above, far_above = around - here
    slope = above - below
    for one_sided in (4 * above - far_above, far_below - 4 * below):
        slope = np.where(np.isnan(slope), one_sided, slope)
    # Where a result jumps, it has no slope.
    for near, far in ((below, far_below), (above, far_above)):
        slope = np.where(np.abs(near) > 100 * np.abs(far - near) + JUMP * abs(here), np.nan, slope)
    return np.asarray(slope / (2 * step))


Solution = dict[str, Any]
"""One scenario's parameters and outputs as plain values, with None for what is missing."""


def has_own_baseline(study: Study) -> bool:
    """Tell whether the baseline is complete and valid under every option, without any axis."""
    for given in study.baseline.by_option:
        scenario = {name: np.array([v]) for name, v in study.model.scenarios_in(given).items()}
        if not given.keys() >= study.sources.keys() or not study.model.check(scenario).all():
            return False
    return True


def baseline_called(study: Study) -> str:
    """Name the scenario that `baseline_of` picks, as in 'the baseline' or 'the first scenario'."""
    if has_own_baseline(study):
        return "the baseline"
    return (
        f"the first row, {row_names(study, [0])[0]}" if study.design.file else "the first scenario"
    )


def with_row_named(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """Add the column `row_name` to a table on the baseline, if a file's first row stands in."""
    if not study.design.file or has_own_baseline(study):
        return table
    named = table.assign(**{study.model.spare_name("row_name"): row_names(study, [0])[0]})
    last = [name for name, output in study.model.outputs.items() if output.goes_last]
    return named[sorted(named, key=last.__contains__)]


def baseline_of(study: Study) -> tuple[Scenarios, Recipe]:
    """Return the baseline's inputs, with a row for each option, and the formulas behind them.

    If the baseline is not a valid scenario by itself, the study's first scenario is used. The
    inputs include names of the user's own, as well as the model's parameters.
    """
    by_option = study.baseline.by_option
    if has_own_baseline(study):
        names = [name for name in by_option[0] if all(name in each for each in by_option)]
        values = {name: np.array([each[name] for each in by_option]) for name in names}
        return values, study.baseline.recipe
    count = len(by_option)
    given = design_values(study.design.axes, 0, count)
    worked_out = study.recipe.work_out(given) | study.model.scenarios_in(study.rows(0, count))
    return {name: np.broadcast_to(v, count) for name, v in worked_out.items()}, study.recipe


def baseline_answer(study: Study, references: Columns | None = None) -> tuple[Results, Results]:
    """Solve a study's baseline under its best option, and find the marginal values there.

    Args:
        study: The study. If its baseline is incomplete, its first scenario is used.
        references: Columns of length 1 to compare the optimum with, such as the current lot.

    Returns:
        One row of inputs, results and derived outputs; and the table of `marginal_columns`, with a
        row for each movable input.
    """
    model, options = study.model, study.design.options
    values, recipe = baseline_of(study)
    rows: Columns = model.scenarios_in(values)
    rows |= model.solve(rows)
    repeated = {name: value.repeat(row_count(rows)) for name, value in (references or {}).items()}
    rows |= model.derive(rows | repeated, study.presentation.within)
    ranking = rank(np.zeros(row_count(rows), int), model.merit(rows[model.objective]))
    if options:
        rows |= model.against_rivals(rows, ranking) | {OPTION: np.array(options, object)}
    values, rows = take(values, ranking.winner), take(rows, ranking.winner)
    marginals = marginal_columns(model, values, rows, movable_inputs(study, values), recipe)
    return study.in_order(rows), marginals


def movable_inputs(study: Study, values: Scenarios) -> list[str]:
    """List the inputs in `values` that can be moved, less own names from the scenario file."""
    file = study.design.file
    return inputs_of(study.model, values, file.names if file else ())


def inputs_of(model: Model, values: Scenarios, in_file: Collection[str] = ()) -> list[str]:
    """List the numeric inputs that marginal values and break-even analysis may move.

    These are the model's core parameters, optional ones that differ from their defaults in some row
    of `values`, and the user's own names, except for those in `in_file`.
    """
    parameters = [
        name
        for name in model.scenarios_in(values)
        if name in model.core or (values[name] != model.optional[name]).any()
    ]
    own = [name for name in users_names(model, values) if name not in in_file]
    return [name for name in (*parameters, *own) if model.parameter_or_own(name).is_movable]


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the tables `baseline` and `marginal_values`, and choose to show the baseline in full.

    It is not shown in full if the study has a scenario file.
    """
    model = evidence.study.model
    columns, marginals = baseline_answer(evidence.study)
    answers.tables["baseline"] = to_frame(model, columns)
    stepped = to_frame(model, with_steps(model, marginals))
    answers.tables["marginal_values"] = stepped.drop(columns="scenario")
    if not evidence.study.design.file:  # a file's page is about its rows instead
        answers.featured, answers.featured_as = "baseline", f"At {baseline_called(evidence.study)}"


def state_optimum(evidence: Evidence, answers: Answers) -> None:
    """Add the finding `optimum`, with the status, option and main outputs of table `baseline`."""
    best = first_row(answers.tables["baseline"])
    model = evidence.study.model
    values = {name: best[name] for name in model.main_outputs}
    held = _held(model, best)
    answers.find("optimum", status=best[STATUS], option=best.get(OPTION), values=values, held=held)


def _held(model: Model, best: Solution) -> list[str]:
    """List the decisions that a solved scenario holds."""
    return [name for name, hold in model.holds.items() if best.get(hold) is not None]


def chosen_outputs(model: Model, best: Solution) -> list[Output]:
    """List the outputs whose marginal values mean anything: no held or undetermined decision."""
    outputs = (each for each in sloped_outputs(model) if each.name not in _held(model, best))
    return [each for each in outputs if best[each.name] is not None]


def say_optimum(
    words: Wording,
    status: str,
    option: str | None,
    values: dict[str, Any],
    held: Sequence[str] = (),
) -> str:
    """State one scenario's best decisions and objective, or why it has none.

    `option` is the best option, or None if there are no options. `values` has the main outputs by
    name, and its objective is None if there is no optimum. `held` names the decisions that were
    not chosen.
    """
    model = words.model
    if values[model.objective] is None:
        meaning = next(each.meaning for each in model.statuses if each.name == status)
        why = f": {meaning}" if meaning else ""
        return f"There is no best {model.noun}, and the status is {status}{why}."
    under = f"{quoted(option)}, with " if option else ""
    decisions = listed(
        f"{words.within_sentence(name)} undetermined"
        if values[name] is None
        else words.stated(name, values[name]) + (" (held)" if name in held else "")
        for name in model.decisions
    )
    best = f"The best {model.noun}" if model.is_exact else f"The best {model.noun} found"
    objective = words.stated(model.objective, values[model.objective])
    return f"{best} is {under}{decisions}, which gives {objective}."


def say_scenario(words: Wording, best: Solution) -> Iterator[str]:
    """Yield the default sentences of `twowh solve`: a scenario's optimum, then other outputs."""
    model = words.model
    values = {name: best[name] for name in model.main_outputs}
    yield say_optimum(words, best[STATUS], None, values, _held(model, best))
    others = [name for name in model.outputs if name not in (STATUS, *values)]
    if told := [words.stated(name, best[name]) for name in others if best.get(name) is not None]:
        yield f"There, {listed(told)}."


def report_tables(view: View, hidden: Collection[str] = ()) -> Iterator[ReportTable]:
    """Yield `marginal_values`, if there is an optimum, and `baseline`, with all its outputs.

    The outputs named in `hidden` are left out of what is displayed, but stay in the table's data.
    """
    words = view.words
    model, table = view.study.model, view.tables["baseline"]
    # A file's baseline is none of its rows, so its page shows none of this.
    is_file = view.study.design.file is not None
    if table[model.objective].notna().all():
        yield _marginal_values(view, "files" if is_file else "open")
    amounts = {
        name: table[name].iloc[0] for name in table if name not in (*model.parameters, *hidden)
    }
    shown = pd.DataFrame(
        {
            "figure": map(words.named, amounts),
            "amount": pd.Series(
                [0 - v if words.sign(n) < 0 else v for n, v in amounts.items()], dtype=object
            ),
            "unit": [words.quantity(name).unit for name in amounts],
        }
    )
    columns = columns_of(words, shown, list(shown))
    title = f"Every figure of {baseline_called(view.study)}"
    data = with_row_named(view.study, table)
    yield ReportTable("baseline", title, data, columns, 0, "files" if is_file else "folded")


def _marginal_values(view: View, place: Place) -> ReportTable:
    """Lay out the marginal values, showing only finite inputs that move the objective."""
    model, marginals = view.study.model, view.tables["marginal_values"]
    best = first_row(view.tables["baseline"])
    slopes = [per_step(output) for output in chosen_outputs(model, best)]
    moves_objective = marginals[per_step(model.outputs[model.objective])] != 0
    shown = marginals[np.isfinite(marginals["value"]) & moves_objective]
    shown = shown.assign(input=shown["parameter"].map(view.words.with_unit), one_more=shown["step"])
    note = (
        "A marginal value is the effect of one more step of an input: the slope times the step, "
        f"with the {model.noun} optimised again."
    )
    if shown[slopes].isna().any(axis=None):
        note += " An empty cell is a jump, which has no slope."
    title = f"Marginal values (local sensitivity) at {baseline_called(view.study)}"
    columns = columns_of(view.words, shown, ["input", "value", "one_more", *slopes])
    return ReportTable(
        "marginal_values", title, with_row_named(view.study, marginals), columns, 0, place, [note]
    )


ANALYSIS = Analysis("baseline", lambda _: True, answer, report_tables=report_tables)
OPTIMUM = Analysis(
    "optimum",
    lambda study: not study.design.file,
    state_optimum,
    {"optimum": Sentence(say_optimum, "box", rank=1)},
    needs=("baseline",),
)
