"""What a model adds to the workflow, as one record, and the defaults for a model that adds nothing.

A `Model` is only the mathematics. All else that differs between models is in its `Extension`: how
study files are read, which analyses there are, and how reports are worded. The entry points (the
Python interface, the command and the workflow) get both from `twowh.registry`, and pass them down.
`analyses_of` then picks the analyses of one study.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from twowh.analyses import (
    alternatives,
    baseline,
    break_even,
    file_rows,
    grid_effects,
    grid_plots,
    monte_carlo,
    one_at_a_time,
    overview,
    published,
    scenario_discovery,
    sobol,
)
from twowh.analyses.analysis import Analysis, Drawing
from twowh.analyses.baseline import Solution
from twowh.analyses.file_rows import Review
from twowh.analyses.overview import input_notes, status_notes
from twowh.models.columns import Columns, Index
from twowh.models.protocol import Loaded, Model
from twowh.reading.paths import Folders
from twowh.report.wording import Style, Wording, general_style
from twowh.store.cache import Cache
from twowh.study.building import StudyFormat
from twowh.study.study import Study, Task

GENERAL_ANALYSES = (
    monte_carlo.ANALYSIS,
    alternatives.ANALYSIS,
    file_rows.ANALYSIS,
    published.ANALYSIS,
    overview.ANALYSIS,
    grid_effects.ANALYSIS,
    one_at_a_time.ANALYSIS,
    sobol.ANALYSIS,
    scenario_discovery.ANALYSIS,
    baseline.ANALYSIS,
    baseline.OPTIMUM,
    break_even.ANALYSIS,
)
"""The analyses that any model can have, in the order in which a reader wants their answers."""

OF_TOTALS = (
    monte_carlo.ANALYSIS.boxed("Monte Carlo analysis of the total"),
    one_at_a_time.ANALYSIS.boxed("One-at-a-time sensitivity of the total"),
    sobol.ANALYSIS.boxed("Sobol indices of the total"),
    file_rows.SUMMED,
)
"""The analyses, for any model, of a file's totals under Monte Carlo or one-at-a-time changes."""

GENERAL_PLOTS = (
    grid_plots.LINES,
    grid_plots.HEATMAP,
    grid_plots.MAIN_EFFECTS,
    file_rows.ROW_BARS,
    one_at_a_time.TORNADO,
    sobol.INDEX_BARS,
    monte_carlo.HISTOGRAMS,
    sobol.PAIR_BARS,
    alternatives.MARGINS,
    alternatives.WINNERS,
)


class JointSolver(NamedTuple):
    """How to solve and analyse a joint problem, whose rows cannot be solved one by one."""

    tasks: Callable[[Study, Cache], Iterator[Task]]
    """The pieces that are solved and cached by themselves, always in the same order."""
    write_results: Callable[[Path, Study, Cache], None]
    """Writes scenarios.parquet, once every task is solved."""
    analyses: Sequence[Analysis]


@dataclass(frozen=True, kw_only=True)
class Extension(StudyFormat):
    """All that one model adds: the fields of `StudyFormat` for reading, and these for reporting."""

    analyses: Sequence[Analysis] = GENERAL_ANALYSES
    """The analyses that a study may have, in the order in which their answers are wanted."""
    plot_kinds: Sequence[Drawing] = GENERAL_PLOTS
    """The kinds of plot that a study may have. A later one replaces an earlier of its name."""
    style: Callable[[Study], Style] = general_style
    notes: Callable[[Study], list[str]] = lambda _: []
    """What a reader should know of a study's scenarios, beyond how they were read."""
    say_scenario: Callable[[Wording, Solution], Iterable[str]] = baseline.say_scenario
    """What `twowh solve` says of one solved scenario."""
    review_rows: Callable[[Wording, Columns, Index], Review] = file_rows.review_rows
    """What `twowh solve` adds to a file's solved rows, given those that win."""
    joint_solver: JointSolver | None = None
    """How joint problems are solved. It is required if the field `joint` is set."""


class Registry(Protocol):
    """The lookup of models that entry points pass down. The module `twowh.registry` provides it."""

    DEFAULT_MODEL: str

    def model_named(
        self, reference: str, folders: Folders = ..., loaded: Loaded | None = ...
    ) -> Model:
        """Return the built-in model of this name, or that in a Python file found from `folders`.

        A file is not run again if it is among those `loaded`.
        """

    def extension_of(self, model: Model) -> Extension:
        """Return what this model adds to the workflow."""


def analyses_of(extension: Extension, study: Study) -> list[Analysis]:
    """List the analyses that apply to a study, in the order of their answers in the report.

    A study of totals and a joint problem each have their own set, in place of the model's usual
    one.
    """
    every = extension.analyses
    if study.design.is_of_totals:
        every = OF_TOTALS
    elif study.joint and extension.joint_solver:
        every = extension.joint_solver.analyses
    return [analysis for analysis in every if analysis.is_asked(study)]


def study_notes(extension: Extension, study: Study, statuses: dict[str, int]) -> list[str]:
    """List the notes on a solved study: on its inputs, from its model, and on its statuses.

    `statuses` has the number of rows with each status.
    """
    words = Wording(study, extension.style(study))
    return [*input_notes(study), *extension.notes(study), *status_notes(words, statuses)]
