"""The model's columns as a DataFrame."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from twowh.inventory.maths.outputs import CODED
from twowh.study.axes import Columns


def to_frame(columns: Columns, index: pd.Index | None = None) -> pd.DataFrame:
    """Codes become strings and nullable booleans. The arrays are taken over, not copied."""
    decoded = dict(columns)
    for name in (name for name in columns.keys() & CODED.keys() if columns[name].dtype != object):
        dtype = "str" if isinstance(CODED[name][0], str) else "boolean"
        decoded[name] = pd.array(CODED[name], dtype).take(
            columns[name].astype(int, copy=False), allow_fill=True
        )
    return pd.DataFrame(decoded, index=index, copy=False)


def figures_frame(plans: Sequence[Mapping[str, float | None]]) -> pd.DataFrame:
    """A row for each plan of a shared warehouse."""
    table = pd.DataFrame(plans, dtype=float).replace(np.inf, np.nan)
    return table.astype({"rents": "boolean", "products": int})
