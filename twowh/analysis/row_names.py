"""What to call the rows of a scenario file."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from twowh.study.study import Study


def row_names(study: Study, rows: Iterable[int]) -> list[str]:
    """Name rows by the first two text columns, and a third if those repeat; else by number."""
    file = study.scenarios.file_axis
    own = [file.own[name] for name in study.scenarios.label_columns if name in file.own]
    naming = [column for column in own if column.dtype == object][:2] or own[:1]
    if naming and not _tells_apart(naming):
        naming += next(([column] for column in own if _tells_apart([*naming, column])), [])
    return [
        " ".join(str(column[row]) for column in naming).strip() or f"Row {row + 1}" for row in rows
    ]


def _tells_apart(columns: list[NDArray[Any]]) -> bool:
    return len(set(zip(*(column.tolist() for column in columns), strict=True))) == len(columns[0])
