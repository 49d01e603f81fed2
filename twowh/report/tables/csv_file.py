"""A table as CSV that can be read back, whatever its cells hold."""

import csv
from pathlib import Path
from typing import TextIO

import pandas as pd


def write_csv(table: pd.DataFrame, target: Path | TextIO) -> None:
    """Write every column under its own name, at full precision."""
    texts = [column for _, column in table.items() if column.dtype.kind == "O"]
    written = "".join(map(str, [*table.columns, *(v for text in texts for v in text.unique())]))
    if "\0" in written:  # which no text file may hold
        table = table.replace("\0", "\ufffd", regex=True)
    # Python before 3.13 leaves a carriage return unquoted, and every reader ends the line there.
    quoting = csv.QUOTE_NONNUMERIC if "\r" in written else csv.QUOTE_MINIMAL
    table.to_csv(target, index=False, lineterminator="\n", quoting=quoting)
