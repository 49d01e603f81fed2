"""A Python caller's columns as one table. A Series is matched by its labels, never by position."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from twowh.errors import InputError

ScenarioTable: TypeAlias = pd.DataFrame | pd.Series | Mapping[str, Any]
_LABELS_NAMED = 3


def as_table(scenarios: ScenarioTable) -> pd.DataFrame:
    """A DataFrame as it is, or one made from a mapping of scalars, arrays and Series."""
    if isinstance(scenarios, pd.DataFrame):
        return scenarios
    if not isinstance(scenarios, Mapping | pd.Series):
        raise InputError(
            f"scenarios must be a DataFrame or a mapping, not {type(scenarios).__name__}."
        )
    given = dict(scenarios.items())
    columns = {key: _as_array(key, value) for key, value in given.items()}
    lengths = {key: len(column) for key, column in columns.items() if len(column) != 1}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{key} has {length}" for key, length in lengths.items())
        raise InputError(f"the arrays differ in length: {sizes}. Make them equally long.")
    count = next(iter(lengths.values()), 1)

    series = {key: value for key, value in given.items() if isinstance(value, pd.Series)}
    labels = max((each.index for each in series.values()), key=len, default=pd.RangeIndex(count))
    unlabelled = [key for key in lengths if key not in series]
    for key, value in series.items():
        if not value.index.equals(labels):
            columns[key] = _as_array(key, in_order_of(labels, key, value))
            if unlabelled:
                raise InputError(
                    f"the Series are in different orders, so {unlabelled[0]}, which has no labels, "
                    "could follow any of them. Make it a Series too."
                )
    filled = {key: np.broadcast_to(column, count) for key, column in columns.items()}
    index = labels if len(labels) == count else pd.RangeIndex(count)
    return pd.DataFrame(filled, index=index).infer_objects()


def has_labels(scenarios: ScenarioTable) -> bool:
    """Whether the caller's rows came with an index, and not only with positions."""
    if isinstance(scenarios, pd.DataFrame):
        return True
    return any(isinstance(value, pd.Series) for _, value in scenarios.items())


def in_order_of(labels: pd.Index, name: str, values: Any, is_labelled: bool = True) -> Any:
    """A Series in the order of the rows with these labels. Anything else is left as it is.

    Unless `is_labelled`, the labels are mere positions, and a Series need not share them.
    """
    if not isinstance(values, pd.Series) or values.index.equals(labels):
        return values
    own = values.index
    if own.is_unique and labels.is_unique and len(own) == len(labels) and own.isin(labels).all():
        return values.reindex(labels)
    if not is_labelled:
        return values
    raise InputError(
        f"{name} has the labels {_some(own)}, and the scenarios have {_some(labels)}. Give each "
        "row one label, the same in both; or, to match them by position, use .to_numpy()."
    )


def unmasked(value: Any) -> Any:
    """A value with NaN for whatever its NumPy mask hides. NumPy itself would drop the mask."""
    if not np.ma.is_masked(value):
        return value
    return np.ma.filled(value.astype(float if value.dtype.kind in "fiu" else object), np.nan)


def _as_array(key: str, value: Any) -> np.ndarray:
    keeps_type = hasattr(value, "dtype") or np.isscalar(value)
    array = np.asarray(unmasked(value), None if keeps_type else object)
    if array.ndim > 1:
        raise InputError(f"{key} has {array.ndim} dimensions. Flatten it, with .ravel() for one.")
    return array.reshape(-1)


def _some(labels: pd.Index) -> str:
    more = ", …" if len(labels) > _LABELS_NAMED else ""
    return ", ".join(map(repr, labels[:_LABELS_NAMED].tolist())) + more
