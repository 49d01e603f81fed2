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

from twowh.model.parameters import Index

PAGES_HELD_BYTES = 4 * 2**20


class Scratch:
    def __init__(self, mapping: mmap.mmap, dtype: DTypeLike) -> None:
        self._mapping = mapping
        self._array: NDArray[Any] = np.frombuffer(mapping, dtype)

    def put(self, rows: Index | slice, values: NDArray[Any]) -> None:
        self._array[rows] = values
        self._let_go()

    def take(self, rows: Index | slice) -> NDArray[Any]:
        values = self._array[rows].copy() if isinstance(rows, slice) else self._array[rows]
        self._let_go()
        return values

    def _let_go(self) -> None:
        """The pages stay in the file and the system's cache, but stop counting as ours."""
        if len(self._mapping) > PAGES_HELD_BYTES and hasattr(mmap, "MADV_DONTNEED"):
            self._mapping.madvise(mmap.MADV_DONTNEED)


@contextmanager
def scratch_array(folder: Path, length: int, dtype: DTypeLike) -> Iterator[Scratch]:
    size = length * np.dtype(dtype).itemsize
    with tempfile.TemporaryFile(dir=folder) as file:
        # Claimed now, because a full disk under a mapped file is a crash and not an error.
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        file.truncate(size)
        yield Scratch(mmap.mmap(file.fileno(), size), dtype)
