"""Results to Parquet and back, a batch at a time, and the solving of a block into the cache.

`write_batches` and `read_batches` translate between a model's NumPy columns and Parquet. In memory,
a missing number is NaN, and words and booleans are integer codes with -1 for a missing one. In the
file they are nulls, strings and booleans, which any reader understands. `solve_block` is the work
of a solver job: it solves one block, writes its file and records it in the cache.
"""

from __future__ import annotations

import itertools
import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.libraries import pa, pq
from twowh.models.columns import Columns, Mask, take
from twowh.models.protocol import Model
from twowh.package import __version__
from twowh.store.blocks import BATCH_ROWS, Block, batches
from twowh.store.cache import Cache
from twowh.store.files import atomically

RESULTS_FORMAT = 1
RECORDED_ROWS = 12
"""How many rows of a block go into its provenance. They are evenly spread."""


def write_batches(model: Model, path: Path, batches: Iterable[Columns], **provenance: Any) -> None:
    """Write batches of rows to one Parquet file, which appears whole or not at all.

    The same batches give the same bytes. The file's metadata has JSON under the key `twowh`, with
    the units, the model and its fingerprint, and the versions of the format and the package.

    Args:
        model: The model, which says what kind of value each column holds.
        path: The file to write or replace.
        batches: At least one batch, all with the same columns.
        **provenance: More entries for the metadata.
    """
    tables = (_table(model, batch) for batch in batches)
    first = next(tables)
    names = first.column_names
    about = {
        "format_version": RESULTS_FORMAT,
        "units": {name: model.quantities[name].unit for name in names if name in model.quantities},
        "model": model.source or model.name,
        "twowh_version": __version__,
        "solver_fingerprint": model.fingerprint(),
        **provenance,
    }
    # Inputs repeat, and a dictionary shrinks them to nothing. Results do not, and no codec helps.
    inputs = [name for name in names if name in model.parameters or name not in model.quantities]
    options = {
        "use_dictionary": [*inputs, *model.labelled],
        "compression": {name: "snappy" if name in inputs else "none" for name in names},
        "write_statistics": False,
        "write_batch_size": 16384,
        "store_schema": False,  # so that labels come back as strings, not as categories
    }
    with (
        atomically(path) as draft,
        draft.open("wb") as file,
        pq.ParquetWriter(file, first.schema, **options) as writer,
    ):
        for table in itertools.chain([first], tables):
            writer.write_table(table)
        writer.add_key_value_metadata({"twowh": json.dumps(about)})


def _table(model: Model, columns: Columns) -> Any:
    """Convert a batch to an Arrow table, in which only core parameters cannot be null."""
    arrays = [_array(model, name, column) for name, column in columns.items()]
    fields = [
        pa.field(name, array.type, nullable=name not in model.core)
        for name, array in zip(columns, arrays, strict=True)
    ]
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def _bitmap(flags: Mask) -> Any:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _array(model: Model, name: str, column: NDArray[Any]) -> Any:
    """Build an Arrow array from buffers, as pa.array imports pandas and doubles a job's start."""
    if column.dtype == object:
        return pa.array(column, pa.string())
    coded = name in model.coded
    column = column.astype(np.int8, copy=False) if coded else column
    present = column >= 0 if coded else column == column
    validity = None if present.all() else _bitmap(present)
    if coded and name not in model.worded:
        return pa.Array.from_buffers(pa.bool_(), len(column), [validity, _bitmap(column > 0)])
    data = pa.py_buffer(np.ascontiguousarray(column))
    array = pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), [validity, data])
    return pa.DictionaryArray.from_arrays(array, _strings(model.coded[name])) if coded else array


def _strings(labels: Sequence[str]) -> Any:
    """Build an Arrow array of strings from buffers, which avoids importing pandas."""
    encoded = [label.encode() for label in labels]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(labels), buffers)


def read_batches(model: Model, path: Path, outputs: Sequence[str]) -> Iterator[Columns]:
    """Read the result columns named in `outputs` from a Parquet file, a batch at a time.

    Yields:
        Up to BATCH_ROWS rows, in the form that the model gives them. A null number is NaN. Words
        and booleans are integer codes, with -1 for a null. Free text is an array of objects.
    """
    labelled = [name for name in outputs if name in model.worded]
    with pq.ParquetFile(path, read_dictionary=labelled, pre_buffer=False) as file:
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(BATCH_ROWS, [group], outputs, use_threads=False):
                yield {name: _numpy(model, name, batch.column(name)) for name in outputs}


def _numpy(model: Model, name: str, array: Any) -> NDArray[Any]:
    """Convert an Arrow array to the NumPy column that the model would give."""

    def flags(buffer: Any) -> NDArray[np.uint8]:
        return np.unpackbits(np.frombuffer(buffer, np.uint8), bitorder="little")[rows]

    if name in model.texts:
        return np.array(array.to_pylist(), object)
    rows = slice(array.offset, array.offset + len(array))
    validity, data = array.buffers()
    values: NDArray[Any]
    if name in model.worded:
        codes = np.array([*map(model.coded[name].index, array.dictionary.to_pylist()), -1], np.int8)
        values = codes.take(np.frombuffer(data, np.int32, rows.stop)[rows], mode="clip")
    elif name in model.coded:
        values = flags(data).view(np.int8)
    else:
        values = np.frombuffer(data, float, rows.stop)[rows]
    if array.null_count:
        return np.where(flags(validity), values, -1 if name in model.coded else np.nan)
    return values


def solve_block(cache: Cache, block: Block, run: str) -> bool:
    """Solve a block's scenarios, and store their inputs and results in the cache.

    Args:
        cache: The cache, whose model does the solving.
        block: The scenarios to solve.
        run: The name of the workflow run, for the block's record.

    Returns:
        True if the block was solved now. False if a sound copy was there already, as when an
        earlier attempt at the job had finished it.
    """
    if (entry := cache.entry(block.key)) and entry.is_sound():
        return False
    model, provenance = cache.model, None
    chosen, kept = np.unique(np.linspace(0, block.size - 1, RECORDED_ROWS).astype(int)), []

    def solved_batches() -> Iterator[Columns]:
        nonlocal provenance
        for start, stop in batches(block.size):
            scenarios = block.scenarios(start, stop)
            rows = scenarios | model.solve(scenarios)
            kept.append(take(rows, chosen[(start <= chosen) & (chosen < stop)] - start))
            yield rows
        if model.provenance:  # before the file is in place, as this refuses rows of mixed origin
            sample = {name: np.concatenate([part[name] for part in kept]) for name in kept[0]}
            provenance = model.provenance.record(sample)

    write_batches(model, cache.path(block.key), solved_batches())
    cache.record(block, run, provenance)
    return True


def solve_blocks(cache: Cache, blocks: Iterable[Any], run: str) -> None:
    """Solve these blocks, which are given as JSON, one after another as `solve_block` does."""
    for stored in blocks:
        block = Block.from_json(cache.model, stored)
        outcome = "solved" if solve_block(cache, block, run) else "already there"
        logging.getLogger(__name__).info(
            "block %s of %d scenarios: %s", block.key, block.size, outcome
        )
