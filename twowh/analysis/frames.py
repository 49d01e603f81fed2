"""A model's columns as a DataFrame."""

import pandas as pd

from twowh.models.columns import Columns
from twowh.models.table import QuantityTable


def to_frame(table: QuantityTable, columns: Columns, index: pd.Index | None = None) -> pd.DataFrame:
    """The columns, with positions as strings and nullable booleans. Other arrays are not copied."""
    decoded = dict(columns)
    for name in columns.keys() & table.coded.keys():
        if columns[name].dtype != object:
            values = pd.array(table.coded[name], "str" if name in table.worded else "boolean")
            decoded[name] = values.take(columns[name].astype(int, copy=False), allow_fill=True)
    return pd.DataFrame(decoded, index=index, copy=False)
