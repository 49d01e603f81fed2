"""The libraries that are slow to import, each of which is loaded when it is first used.

A subject's figures, tables and plots share one file, but a job needs only some of them: planning
needs no pandas, and writing tables no Matplotlib. So modules take these libraries from here. They
need `from __future__ import annotations`, or an annotation would count as a use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["mpl", "pa", "pd", "pq", "sns"]


class _Library:
    """Stands for a library, and for any of its submodules, as in `mpl.patches`."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # tools such as doctest ask, and should load nothing
            raise AttributeError(attribute)
        library = import_module(self._name)
        if hasattr(library, attribute):
            return getattr(library, attribute)
        return import_module(f"{self._name}.{attribute}")


if TYPE_CHECKING:
    import matplotlib as mpl
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq
    import seaborn as sns
else:
    mpl = _Library("matplotlib")
    pa = _Library("pyarrow")
    pd = _Library("pandas")
    pq = _Library("pyarrow.parquet")
    sns = _Library("seaborn")
