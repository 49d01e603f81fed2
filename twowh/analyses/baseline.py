"""The optimum at a study's baseline, and the marginal value of each input there."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View, first_row
from twowh.analyses.outcomes import optima
from twowh.libraries import pd
from twowh.models.columns import Array, Columns, Results, Scenarios, rank, row_count, take
from twowh.models.protocol import STATUS, Model
from twowh.models.quantities import Parameter
from twowh.reading.data_frame import to_frame
from twowh.report.tables import Place, ReportTable, columns_of
from twowh.report.wording import Wording, listed, per_step, quoted, sloped_outputs
from twowh.study.axes import Axis, design_rows
from twowh.study.options import OPTION, users_names
from twowh.study.recipe import Recipe
from twowh.study.study import Study, row_names

JUMP = 1e-6
"""A result that moves by this share of itself in one step, and hardly in the next, has jumped."""
_TRACE = 1e-7
"""A change that is this share of the largest one is rounding."""
_NUDGES = (-2, -1, 1, 2)
_LEAST_SCALES = {"days": 10.0, "amount": 1.0, "money": 1.0}
"""A value nearer to 0 than this gets the step that this would. For a fraction, that is 0.05."""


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


Solution = dict[str, Any]
"""One scenario's parameters and outputs as plain values, with None for what is missing."""


def has_own_baseline(study: Study) -> bool:
    """Whether the baseline is a valid scenario by itself, without a value from any axis."""
    for given in study.baseline.by_option:
        scenario = {name: np.array([v]) for name, v in study.model.scenarios_in(given).items()}
        if not given.keys() >= study.sources.keys() or not study.model.check(scenario).all():
            return False
    return True


def baseline_called(study: Study) -> str:
    """What the scenario of `baseline_of` is to a reader."""
    if has_own_baseline(study):
        return "the baseline"
    return (
        f"the first row, {row_names(study, [0])[0]}" if study.design.file else "the first scenario"
    )


def with_row_named(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """A table on that scenario, which says so if it is really a file's first row."""
    if not study.design.file or has_own_baseline(study):
        return table
    return table.assign(**{study.model.spare_name("row_name"): row_names(study, [0])[0]})


def baseline_of(study: Study) -> tuple[Scenarios, Recipe]:
    """The study's baseline, or its first scenario if the baseline cannot stand by itself.

    It has a row for each option and the user's own names too, and comes with its formulas.
    """
    by_option = study.baseline.by_option
    if has_own_baseline(study):
        names = [name for name in by_option[0] if all(name in each for each in by_option)]
        values = {name: np.array([each[name] for each in by_option]) for name in names}
        return values, study.baseline.recipe
    count = len(by_option)
    given = design_rows([Axis(axis.names, axis.rows) for axis in study.design.axes], 0, count)
    worked_out = study.recipe.work_out(given) | study.model.scenarios_in(study.rows(0, count))
    return {name: np.broadcast_to(v, count) for name, v in worked_out.items()}, study.recipe


def baseline_answer(study: Study, references: Columns | None = None) -> tuple[Results, Results]:
    """Every column of the baseline under its best option, and its marginal values.

    `references` has one value for each reference that the optimum is to be compared with.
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
    file = study.design.file
    return inputs_of(study.model, values, file.names if file else ())


def inputs_of(model: Model, values: Scenarios, in_file: Collection[str] = ()) -> list[str]:
    """What can be moved: the parameters that are numbers and in play, and the user's own names."""
    parameters = [
        name
        for name in model.scenarios_in(values)
        if name in model.core or (values[name] != model.optional[name]).any()
    ]
    own = [name for name in users_names(model, values) if name not in in_file]
    return [name for name in (*parameters, *own) if name not in model.coded]


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the tables `baseline` and `marginal_values`."""
    model = evidence.study.model
    columns, marginals = baseline_answer(evidence.study)
    answers.tables["baseline"] = to_frame(model, columns)
    stepped = to_frame(model, with_steps(model, marginals))
    answers.tables["marginal_values"] = stepped.drop(columns="scenario")
    if not evidence.study.design.file:  # whose baseline is none of its rows
        answers.featured, answers.featured_as = "baseline", f"At {baseline_called(evidence.study)}"


def state_optimum(evidence: Evidence, answers: Answers) -> None:
    """Find the baseline's decisions and objective, which `answer` has worked out."""
    best = first_row(answers.tables["baseline"])
    values = {name: best[name] for name in evidence.study.model.main_outputs}
    answers.find("optimum", status=best[STATUS], option=best.get(OPTION), values=values)


def say_optimum(words: Wording, status: str, option: str | None, values: dict[str, Any]) -> str:
    """One scenario's decisions and objective."""
    model = words.model
    if values[model.objective] is None:
        meaning = next(each.meaning for each in model.statuses if each.name == status)
        why = f": {meaning}" if meaning else ""
        return f"There is no best {model.noun}, and the status is {status}{why}."
    under = f"{quoted(option)}, with " if option else ""
    decisions = listed(words.stated(name, values[name]) for name in model.decisions)
    best = f"The best {model.noun}" if model.is_exact else f"The best {model.noun} found"
    objective = words.stated(model.objective, values[model.objective])
    return f"{best} is {under}{decisions}, which gives {objective}."


def say_scenario(words: Wording, best: Solution) -> Iterator[str]:
    """What `twowh solve` says of one solved scenario, if its model has no words of its own."""
    model = words.model
    values = {name: best[name] for name in model.main_outputs}
    yield say_optimum(words, best[STATUS], None, values)
    others = [name for name in model.outputs if name not in (STATUS, *values)]
    if told := [words.stated(name, best[name]) for name in others if best.get(name) is not None]:
        yield f"There, {listed(told)}."


def report_tables(view: View, hidden: Collection[str] = ()) -> Iterator[ReportTable]:
    """The marginal values, and the baseline's outputs but for the `hidden` ones."""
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
    model, marginals = view.study.model, view.tables["marginal_values"]
    slopes = list(map(per_step, sloped_outputs(model)))
    moves_objective = marginals[per_step(model.outputs[model.objective])] != 0
    shown = marginals[np.isfinite(marginals["value"]) & moves_objective]
    shown = shown.assign(input=shown["parameter"].map(view.words.with_unit), one_more=shown["step"])
    note = f"The slope there times the step, with the {model.noun} chosen anew."
    if shown.isna().any(axis=None):
        note += " An empty cell is a jump, which has no slope."
    title = f"What a little more of each input does at {baseline_called(view.study)}"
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
