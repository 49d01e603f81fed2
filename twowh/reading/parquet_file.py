"""The table in a Parquet file, or in a folder of them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq

from twowh.errors import InputError
from twowh.reading.table import Stored, Table, too_long

MOST_STORED_ROWS = 20_000_000
"""Beyond this a file is refused unread, even by a reader that takes it a part at a time."""


def parquet_parts(path: Path, size: int) -> Iterator[Table]:
    """The table in a Parquet file, or in all those of a folder, in parts of this many rows."""
    try:
        dataset = pyarrow.dataset.dataset(path, format="parquet")
        if dataset.count_rows() > MOST_STORED_ROWS:
            raise too_long(path, MOST_STORED_ROWS)
        parts = [_part(Path(file), path) for file in dataset.files]
        # A column that some files lack is empty in their rows, and so is not lost.
        stored = pa.concat_tables(parts, promote_options="permissive")
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is not sound Parquet ({error}). Write it again.") from None
    for start in range(0, max(len(stored), 1), size):
        part = stored.slice(start, size)
        table = Table(str(path), [], [], range(start + 1, start + len(part) + 1), header_row=0)
        for name, column in zip(part.column_names, part.columns, strict=True):
            if not name.startswith("__index_level_"):
                table.headers.append(name)
                table.columns.append(_cells(column))
        yield table


def _part(file: Path, root: Path) -> Any:
    """One file's table, with the columns that it keeps in folder names or as a pandas range."""
    with pq.ParquetFile(file) as opened:
        part = opened.read()
    outside: dict[str, Any] = {}
    for index in (part.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index.get("name") is not None:
            values = np.arange(index["start"], index["stop"], index["step"])
            # Each file of a folder repeats the range of the whole frame, which then fits none.
            outside[str(index["name"])] = (
                values if len(values) == len(part) else pa.nulls(len(part))
            )
    for folder in file.parent.absolute().parts[len(root.absolute().parts) :]:
        name, equals, value = map(unquote, folder.partition("="))
        if equals:
            text = "" if value == "__HIVE_DEFAULT_PARTITION__" else value
            outside[name] = pa.repeat(text, len(part))
    for name, values in outside.items():
        if name not in part.column_names:
            part = part.append_column(name, pa.array(values))
    return part.replace_schema_metadata()


def _cells(column: Any) -> Any:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if is_number:
        values = column.to_numpy()
        if values.dtype in (np.float16, np.float32):
            return values.astype(str).astype(float)  # by way of text, so that 0.1 is 0.1
        # Nulls turn whole numbers into floats, which hold 15 digits.
        if not (
            column.null_count and pa.types.is_integer(column.type) and (abs(values) > 1e15).any()
        ):
            return values
    exact = Stored if is_number or pa.types.is_decimal(column.type) else str
    return ["" if cell is None else exact(cell) for cell in column.to_pylist()]
