"""An array in a temporary file, for ordering rows that do not fit in memory.

Make one with `scratch_array`. The file is mapped into memory, which is quickest. Some parallel file
systems do not allow that, and there it is read and written.
"""

import mmap
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from twowh.models.columns import Index
from twowh.store.files import if_supported

WINDOW_BYTES = 32 * 2**20
"""About how much of a scratch file `put` and `take` hold in memory at once."""


class Scratch:
    """A one-dimensional array in a file of `size` bytes, of which only a window is in memory."""

    def __init__(self, file: IO[bytes], size: int, dtype: DTypeLike) -> None:
        self._file, self._dtype = file, np.dtype(dtype)
        self._mapping: mmap.mmap | None
        try:
            self._mapping = mmap.mmap(file.fileno(), size)
        except OSError:
            self._mapping = None

    def put(self, rows: Index, values: NDArray[Any]) -> None:
        """Store `values[i]` at position `rows[i]`, for each i."""
        for some, start, stop in self._by_window(rows):
            with self._window(start, stop, is_changed=True) as window:
                window[rows[some] - start] = values[some]

    def take(self, rows: Index) -> NDArray[Any]:
        """Return a copy of the values at the positions `rows`, in that order."""
        values = np.empty(len(rows), self._dtype)
        for some, start, stop in self._by_window(rows):
            with self._window(start, stop) as window:
                values[some] = window[rows[some] - start]
        return values

    def read(self, start: int, count: int) -> NDArray[Any]:
        """Return a copy of `count` consecutive values, from position `start` on."""
        with self._window(start, start + count) as window:
            return window.copy()

    def _by_window(self, rows: Index) -> Iterator[tuple[Index | slice, int, int]]:
        """Yield the parts of `rows` that each fall in one window, with its start and its stop."""
        if not len(rows):
            return
        window = WINDOW_BYTES // self._dtype.itemsize
        parts: list[Any] = [slice(None)]
        if rows.max() - rows.min() > window:
            order = np.argsort(rows // window, kind="stable")
            parts = np.split(order, np.flatnonzero(np.diff(rows[order] // window)) + 1)
        for part in parts:
            yield part, int(rows[part].min()), int(rows[part].max()) + 1

    @contextmanager
    def _window(self, start: int, stop: int, is_changed: bool = False) -> Iterator[NDArray[Any]]:
        """Yield the values from `start` up to `stop`, and store them afterwards if `is_changed`."""
        if self._mapping is not None:
            yield np.frombuffer(self._mapping, self._dtype)[start:stop]
            # The pages stay in the file, but stop counting as this process's.
            self._mapping.madvise(mmap.MADV_DONTNEED)
            return
        first_byte = start * self._dtype.itemsize
        self._file.seek(first_byte)
        content = bytearray(self._file.read((stop - start) * self._dtype.itemsize))
        yield np.frombuffer(content, self._dtype)
        if is_changed:
            self._file.seek(first_byte)
            self._file.write(content)


@contextmanager
def scratch_array(folder: Path, length: int, dtype: DTypeLike) -> Iterator[Scratch]:
    """Yield an array of `length` zeros, in a temporary file that lasts for the `with` block.

    Raises:
        OSError: If the file cannot be made in `folder`, as on a full disk.
    """
    size = length * np.dtype(dtype).itemsize
    with tempfile.TemporaryFile(dir=folder) as file:
        # Claimed now, because a full disk under a mapped file is a crash and not an error.
        if hasattr(os, "posix_fallocate"):
            with if_supported():
                os.posix_fallocate(file.fileno(), 0, size)
        file.truncate(size)
        yield Scratch(file, size, dtype)
