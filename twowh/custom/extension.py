"""All that a user's function adds to the workflow: its analyses, plots, TeX and notes.

Start at `function_extension`. `decision_notes` warns of decisions that are undetermined, or that
their ranges may have cut short, in any of a study's rows.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from twowh.analyses import regions
from twowh.analyses.analysis import Analysis, Answers, Evidence
from twowh.analyses.baseline import Solution, say_scenario
from twowh.analyses.file_rows import Review, review_rows
from twowh.custom import objective_plots, optimality
from twowh.custom.model import FunctionModel, tex_of
from twowh.custom.optimality import WIDEN, Surroundings, facts_of, say_optimality
from twowh.extension import GENERAL_ANALYSES, GENERAL_PLOTS, Extension
from twowh.models.columns import Columns, Index
from twowh.models.protocol import Model
from twowh.reading.header_row import plain_vocabulary
from twowh.report.wording import Style, Wording, general_style
from twowh.study.study import Study


def decision_notes(study: Study, batches: Iterable[Columns]) -> list[str]:
    """Write a note on each decision that is undetermined, or at a doubtful end, in some rows.

    `batches` must hold all of the study's rows, with the columns that `_columns_read` lists.
    """
    model, undetermined, cut_short = study.model, Counter[str](), Counter[str]()
    assert isinstance(model, FunctionModel)
    for batch in batches:
        is_solved, values = ~np.isnan(batch[model.objective]), model.optional | batch
        for decision in model.problem.decisions:
            name = decision.name
            is_chosen = is_solved & ~np.isfinite(values[model.holds[name]])
            undetermined[name] += int(np.isnan(batch[name][is_solved]).sum())
            with np.errstate(all="ignore"):
                cut_short[name] += int(decision.is_cut_short(values)[is_chosen].sum())
    of_all = f"of {study.size:,} scenarios"
    return [
        *(
            f"{name} is undetermined in {count:,} {of_all}: it has no effect at the optimum. It is "
            "left empty there, as is any result that it moves."
            for name, count in (+undetermined).items()
        ),
        *(
            f"{name} is at an end of its range in {count:,} {of_all}. {WIDEN}."
            for name, count in (+cut_short).items()
        ),
    ]


def _columns_read(study: Study) -> list[str]:
    """The objective, the decisions, and the parameters that hold them or set their ranges."""
    model = study.model
    assert isinstance(model, FunctionModel)
    ends = (
        name for each in model.problem.decisions for name in (*each.low.names, *each.high.names)
    )
    given = {*ends, *model.holds.values()}
    return [*model.main_outputs, *(name for name in study.sources if name in given)]


def _review_decisions(evidence: Evidence, answers: Answers) -> None:
    """Add the notes on decisions, and record those that no scenario determines."""
    study = evidence.study
    answers.notes += decision_notes(study, evidence.every_row.batches(_columns_read(study)))
    for name in study.model.decisions if answers.has_optima else ():
        if all(np.isnan(batch[name]).all() for batch in evidence.batches([name])):
            answers.undetermined.append(name)


def _review_rows(words: Wording, rows: Columns, winners: Index) -> Review:
    return review_rows(words, rows, winners)._replace(notes=decision_notes(words.study, [rows]))


def function_extension(model: Model) -> Extension:
    """Gather what a function's model adds: the check of its optimum, TeX and a note on speed."""
    return Extension(
        vocabulary=plain_vocabulary(model),
        analyses=(
            *GENERAL_ANALYSES,
            regions.ANALYSIS,
            optimality.ANALYSIS,
            Analysis("decisions", lambda _: True, _review_decisions),
        ),
        plot_kinds=(
            *GENERAL_PLOTS,
            regions.REGIONS,
            objective_plots.ALONG_EACH,
            objective_plots.OVER_PAIRS,
            objective_plots.SURFACE,
        ),
        style=_style,
        notes=_speed_notes,
        say_scenario=_say_scenario,
        review_rows=_review_rows,
    )


def _style(study: Study) -> Style:
    model, style = study.model, general_style(study)
    meanings = dict(style.status_meanings)
    if study.design.is_of_totals:  # which has no notes on its decisions
        meanings["on_bound"] += f". {WIDEN}"
    return replace(
        style,
        status_meanings=meanings,
        about=f"the model {model.name}. Each optimum is the best that a search found.",
        tex={name: tex_of(name) for name in model.quantities if tex_of(name)},
    )


def _speed_notes(study: Study) -> list[str]:
    """Write a note on how to speed the function up, if it must be called one point at a time."""
    model = study.model
    assert isinstance(model, FunctionModel)
    if not model.why_slow:
        return []
    return [
        f"{model.name} is called one point at a time, since {model.why_slow}. It "
        "would be far faster with np.where for `if`, np.maximum for max, np.exp for math.exp, "
        "and twowh.integral or twowh.root for SciPy's."
    ]


def _say_scenario(words: Wording, best: Solution) -> Iterator[str]:
    model = words.model
    assert isinstance(model, FunctionModel)
    yield from say_scenario(words, best)
    if best[model.objective] is not None:
        around = Surroundings(model, best)
        if around.problem.decisions:  # or all are held, and nothing was searched for
            yield say_optimality(words, **facts_of(around, around.optimality()))
    yield from _speed_notes(words.study)
