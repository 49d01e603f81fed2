"""An array in a temporary file, for putting rows in order without holding them in memory."""

import mmap
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from twowh.models.columns import Index

WINDOW_BYTES = 32 * 2**20
"""The most of the file that is in this process's memory at once."""


class Scratch:
    """A one-dimensional array in a mapped file, of which only a window is in memory."""

    def __init__(self, mapping: mmap.mmap, dtype: DTypeLike) -> None:
        self._mapping = mapping
        self._array: NDArray[Any] = np.frombuffer(mapping, dtype)

    def put(self, rows: Index, values: NDArray[Any]) -> None:
        """Store these values at these positions."""
        for some in self._by_window(rows):
            self._array[rows[some]] = values[some]

    def take(self, rows: Index) -> NDArray[Any]:
        """The values at these positions."""
        values = np.empty(len(rows), self._array.dtype)
        for some in self._by_window(rows):
            values[some] = self._array[rows[some]]
        return values

    def read(self, start: int, count: int) -> NDArray[Any]:
        """A run of the values."""
        values = self._array[start : start + count].copy()
        self._let_go()
        return values

    def _by_window(self, rows: Index) -> Iterator[Index | slice]:
        window = WINDOW_BYTES // self._array.itemsize
        parts: list[Any] = [slice(None)]
        if len(rows) and rows.max() - rows.min() > window:
            order = np.argsort(rows // window, kind="stable")
            parts = np.split(order, np.flatnonzero(np.diff(rows[order] // window)) + 1)
        for part in parts:
            yield part
            self._let_go()

    def _let_go(self) -> None:
        """Release the pages. They stay in the file, but stop counting as this process's."""
        self._mapping.madvise(mmap.MADV_DONTNEED)


@contextmanager
def scratch_array(folder: Path, length: int, dtype: DTypeLike) -> Iterator[Scratch]:
    """A scratch array in this folder, whose file is gone when the `with` block ends."""
    size = length * np.dtype(dtype).itemsize
    with tempfile.TemporaryFile(dir=folder) as file:
        # Claimed now, because a full disk under a mapped file is a crash and not an error.
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        file.truncate(size)
        yield Scratch(mmap.mmap(file.fileno(), size), dtype)
