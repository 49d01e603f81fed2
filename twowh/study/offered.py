"""Options that some rows of a scenario file do not offer, since a cell that they read is empty."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from twowh.reading.table import numbered
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.design import Study
from twowh.study.options import OPTION, OPTION_NUMBER, Choice, names_needed
from twowh.study.recipe import Definition
from twowh.study.scenario_file import ScenarioFile

_MOST_LINES_NAMED = 20


def with_options_on_offer(
    document: Document, study: Study, file: ScenarioFile, definitions: Mapping[str, Definition]
) -> Study:
    """The study as it is, if every row offers every option.

    Otherwise options cannot be an axis. The file then gets a row for each option that a line
    offers, and those rows are alternatives like any others. `file.table` is changed to match.
    """
    axis, labels, table = study.given_axes[0], study.options, file.table
    is_offered = np.empty((len(axis), len(labels)), bool)
    for option, label in enumerate(labels):
        needed = axis.only(names_needed(definitions, option))
        is_offered[:, option] = ~np.isnan(needed.rows).any(axis=1)
        if len(lacking := np.flatnonzero(~is_offered[:, option])):
            lines = list(dict.fromkeys(table.row_numbers[row] for row in lacking.tolist()))
            where = numbered(table.line, lines[:_MOST_LINES_NAMED])
            if len(lines) > _MOST_LINES_NAMED:
                where += f" and {len(lines) - _MOST_LINES_NAMED:,} more"
            document.notes.append(
                f"The option {label!r} is not offered where a cell that it reads is empty: {where}."
            )
    if is_offered.all():
        return study
    for row in np.flatnonzero(~is_offered.any(axis=1))[:_MOST_LINES_NAMED]:
        document.problems.append(
            f"{table.place(row)}: every option reads a cell that is empty here. Fill one in."
        )

    rows, options = np.nonzero(is_offered)
    own = {name: column[rows] for name, column in axis.own.items()}
    own[OPTION] = np.array(labels, object)[options]
    offers = Axis((*axis.names, OPTION_NUMBER), np.column_stack([axis.rows[rows], options]), own)
    others = [each for each in study.given_axes[1:] if OPTION_NUMBER not in each.names]
    file.table = table.only(rows.tolist())
    return replace(
        study,
        given_axes=(offers, *others),
        choice=Choice((), rows if file.groups is None else file.groups[rows]),
        baselines=study.baselines[:1],
    )
