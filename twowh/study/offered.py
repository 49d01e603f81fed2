"""Options that some rows of a scenario file do not offer, since a cell that they read is empty."""

from dataclasses import replace

import numpy as np

from twowh.reading.table import numbered
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.definitions import Definitions
from twowh.study.options import OPTION, OPTION_NUMBER, names_needed
from twowh.study.parts import File
from twowh.study.scenario_file import ScenarioFile
from twowh.study.study import Study

_MOST_LINES_NAMED = 20


def with_options_on_offer(
    document: Document, study: Study, file: ScenarioFile, definitions: Definitions
) -> Study:
    """The study as it is, if every row offers every option.

    Otherwise options cannot be an axis. The file then gets a row for each option that a line
    offers, and those rows are alternatives like any others. `file.table` is changed to match.
    """
    design, table = study.design, file.table
    assert design.file is not None
    axis, labels = design.file.axis, design.options
    is_offered = np.empty((len(axis), len(labels)), bool)
    for option, label in enumerate(labels):
        needed = axis.only(names_needed(definitions.of, definitions.wanted, option))
        is_offered[:, option] = ~np.isnan(needed.rows).any(axis=1)
        if len(lacking := np.flatnonzero(~is_offered[:, option])):
            lines = list(dict.fromkeys(table.row_numbers[row] for row in lacking.tolist()))
            where = numbered(table.line, lines, _MOST_LINES_NAMED)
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
    groups = rows if file.groups is None else file.groups[rows]
    others = [part for part in design.parts[1:] if not part.options]
    file.table = table.only(rows.tolist())
    return replace(
        study,
        design=replace(design, parts=(File(offers, groups), *others)),
        baseline=study.baseline._replace(by_option=study.baseline.by_option[:1]),
    )
