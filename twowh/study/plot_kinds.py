"""The kinds of plot that a study file may ask for, and what each needs of the study."""

from collections.abc import Callable
from typing import NamedTuple

from twowh.study.study import FLAT_ROWS, Study


class PlotKind(NamedTuple):
    """What can be known of a kind of plot without Matplotlib, and so before any job runs."""

    name: str
    needs: str = ""
    """What `is_possible` asks for, in words."""
    is_possible: Callable[[Study], object] = lambda _: True
    roles: tuple[str, ...] = ()
    """The parts that a grid's axes can play in it."""
    has_values: bool = True
    """Whether the study may say which outputs it shows."""
    shows_totals: bool = False
    """Whether those must be outputs that add up."""
    is_of_one_scenario: bool = False
    suits_joint: bool = False
    """Whether a study with a joint problem can have it."""
    suits_totals: bool = False
    """Whether a study that samples or moves a file can."""


def plain_axes(study: Study) -> int:
    """The number of axes that a study sweeps, if it is only a grid. Otherwise 0."""
    return len(study.scenarios.grid) if study.design.is_grid else 0


def has_flat_file(study: Study) -> bool:
    """Whether a study has a scenario file, and a table with a row for each of its scenarios."""
    return study.design.file is not None and study.is_flat


NEEDS_TWO_AXES = "a plain grid of two axes or more"
NEEDS_FLAT_FILE = f"a scenario file of up to {FLAT_ROWS:,} rows"

GENERAL_KINDS = (
    PlotKind(
        "lines",
        f"a plain grid of up to {FLAT_ROWS:,} scenarios",
        lambda study: plain_axes(study) and study.is_flat,
        roles=("x", "hue", "facet"),
    ),
    PlotKind("heatmap", NEEDS_TWO_AXES, lambda study: plain_axes(study) > 1, roles=("x", "y")),
    PlotKind("main_effects", "a grid", lambda study: study.scenarios.grid),
    PlotKind("rows", NEEDS_FLAT_FILE, has_flat_file),
    PlotKind("tornado", "one_at_a_time", lambda study: study.design.moves, suits_totals=True),
    PlotKind("sobol", "a Sobol study", lambda study: study.design.sample, suits_totals=True),
    PlotKind("uncertainty", "a Sobol study", lambda study: study.design.sample, suits_totals=True),
    PlotKind(
        "second_order",
        "'second_order: true' in sobol",
        lambda study: study.design.sample and study.design.sample.second_order,
        suits_totals=True,
    ),
    PlotKind(
        "choices",
        "options or alternatives_by",
        lambda study: study.design.has_alternatives,
        has_values=False,
    ),
    PlotKind(
        "winners",
        "a choice and a grid",
        lambda study: study.design.has_alternatives and study.scenarios.grid,
        roles=("x", "y"),
        has_values=False,
    ),
)
