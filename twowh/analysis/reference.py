"""The point of a crossed grid at which a file is described: the one that changes nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twowh.study.axes import Axis
from twowh.study.neutral import changes_nothing
from twowh.study.study import Study


def reference_rows(study: Study) -> list[int]:
    """On each axis that the file is crossed with, the row that changes nothing, else the first."""
    return [_reference_row(study, axis) for axis in study.scenarios.crossed]


def _reference_row(study: Study, axis: Axis) -> int:
    if len(axis) == 1:
        return 0
    is_usual, baseline = np.ones(len(axis), bool), study.baseline.values
    for name in axis.names:
        if name in baseline:
            usual = [baseline[name]]
        else:
            parameters = study.model.parameters
            usual = [v for v in (0.0, 1.0) if changes_nothing(study.recipe, parameters, name, v)]
        is_usual &= np.isin(axis.column(name), usual)
    return int(is_usual.argmax())


def reference_setting(study: Study) -> dict[str, Any]:
    """The value of each name that the grid varies, at the point that changes nothing."""
    return {
        name: study.model.in_words(name, axis.column(name))[row]
        for axis, row in zip(study.scenarios.crossed, reference_rows(study), strict=True)
        for name in axis.varying
    }


def point_at(study: Study, rows: Sequence[int]) -> int:
    """The number of the point that has these rows on the axes that the file is crossed with."""
    lengths = [len(axis) for axis in study.scenarios.crossed]
    return int(np.ravel_multi_index(tuple(rows), lengths)) if lengths else 0


def reference_point(study: Study) -> int:
    """The number of the point that changes nothing. Without a file there is only point 0."""
    return point_at(study, reference_rows(study)) if study.design.file else 0
