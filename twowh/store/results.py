"""A study's scenarios.parquet, put together from cached blocks and read back in batches.

It is one file in the order of the design, except for a large, plain full factorial. That is a
folder of parts, each hard-linked to the cache where a whole block fits, and a layout file says
which scenarios each part holds.

Start at `write_results`. `read_outputs` reads either form in its stored order, and `read_located`
also says where each row stands in the design.
"""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twowh.models.columns import Columns, Index, row_count
from twowh.models.protocol import Model
from twowh.store.blocks import Block, batches, columns_of, locate, rows_of
from twowh.store.cache import Entry
from twowh.store.files import WORK, atomically, read_json, write_json
from twowh.store.parquet import RESULTS_FORMAT, read_batches, write_batches
from twowh.store.planner import Cover
from twowh.store.scratch import scratch_array
from twowh.study.axes import axis_with
from twowh.study.study import Study


def layout_path(results: Path) -> Path:
    """Return the path of the layout file for the scenarios.parquet folder at `results`.

    It lies outside that folder, because Polars allows no other kind of file among the parts.
    """
    return results.parent / WORK / "layout.json"


def write_results(
    path: Path, study: Study, found: Cover, extend: Callable[[Iterable[Columns]], Iterable[Columns]]
) -> dict[Path, int]:
    """Write a study's scenarios.parquet from the cache, as one file or as a folder of parts.

    Args:
        path: The file or folder to write or replace.
        study: The study.
        found: The cached blocks, which must cover the whole study.
        extend: Adds columns to the batches of a single file. It is not used for a folder.

    Returns:
        The CRC-32 of each part that is a whole cached block, by the part's path. The mapping is
        empty for a single file.
    """
    model = study.model
    space = Block.of(model, study.space)
    if not study.is_dataset:
        rows = _in_order(
            model, study.rows, study.size, space, [entry for entry, _ in found.cached], path.parent
        )
        write_batches(
            model,
            path,
            map(study.in_order, extend(rows)),
            study=study.name,
            design=study.design_digest,
        )
        return {}
    parts = sorted(
        ((box, entry) for entry, boxes in found.cached for box in boxes), key=lambda part: part[0]
    )
    layout, linked = {}, {}
    with atomically(path) as draft:
        draft.mkdir()
        for number, (box, entry) in enumerate(parts):
            part, name = space.part(box), f"part-{number:05}.parquet"
            layout[name] = [hex(side) for side in box]
            if part.key == entry.block.key:
                _link(entry.path, draft / name)
                linked[path / name] = entry.crc32
            else:
                write_batches(
                    model,
                    draft / name,
                    _in_order(model, part.scenarios, part.size, part, [entry], path.parent),
                )
    write_json(layout_path(path), {"format_version": RESULTS_FORMAT, "parts": layout})
    return linked


def _link(source: Path, target: Path) -> None:
    """Hard-link a file, or copy it where that cannot be done."""
    try:
        os.link(source, target)
    except OSError:  # another file system, or one without hard links
        shutil.copyfile(source, target)


def _in_order(
    model: Model,
    design: Callable[[int, int], Columns],
    count: int,
    space: Block,
    sources: list[Entry],
    folder: Path,
) -> Iterator[Columns]:
    """Yield a design's inputs and results in batches, in the design's own order.

    The cached results are first put in the order of `space` in a scratch file, so that they need
    not fit in memory.

    Args:
        model: The model that solved the blocks.
        design: Gives the design's inputs from a start row up to a stop row.
        count: The number of rows in the design.
        space: The block of the design's distinct scenarios.
        sources: Cached blocks that between them hold all of `space`.
        folder: Where to put the scratch file.
    """
    outputs = model.shown_outputs(design(0, 1))
    record = np.dtype([(name, np.int8 if name in model.coded else float) for name in outputs])
    # A record has a fixed size, so it holds a text as its position among those seen so far.
    seen: dict[str, dict[Any, int]] = {name: {} for name in model.texts}
    with scratch_array(folder, space.size, record) as scratch:
        for entry in sources:
            start, stored = 0, model.shown_outputs(entry.block.names)
            for results in read_batches(model, entry.path, [n for n in outputs if n in stored]):
                records = np.empty(row_count(results), record)
                scenarios = entry.block.scenarios(start, start + len(records))
                if len(results) < len(outputs):
                    results = model.outputs_at_defaults(scenarios, results) | results
                for name, known in seen.items():
                    results[name] = np.array(
                        [known.setdefault(t, len(known)) for t in results[name]]
                    )
                for name in outputs:
                    records[name] = results[name]
                rows = space.row_numbers(scenarios)
                scratch.put(rows[rows >= 0], records[rows >= 0])
                start += len(records)
        for start, stop in batches(count):
            inputs = design(start, stop)
            records = scratch.take(np.broadcast_to(space.row_numbers(inputs), stop - start))
            results = {name: records[name] for name in outputs}
            for name, known in seen.items():
                results[name] = np.array(list(known), object)[results[name].astype(int)]
            yield inputs | results


def result_files(path: Path) -> list[Path]:
    """List the Parquet files of a scenarios.parquet: the file itself, or its parts in order."""
    return sorted(path.glob("part-*.parquet")) if path.is_dir() else [path]


def read_outputs(model: Model, path: Path, outputs: Sequence[str]) -> Iterator[Columns]:
    """Read these result columns from the scenarios.parquet at `path`, a batch at a time.

    The rows of a folder come part by part, which need not be the order of the design.
    """
    return (batch for file in result_files(path) for batch in read_batches(model, file, outputs))


def read_located(
    path: Path, study: Study, output: str, offsets: Sequence[Index]
) -> Iterator[tuple[Index, NDArray[Any]]]:
    """Read one result of a full factorial in batches, with a position for each row.

    Args:
        path: The study's scenarios.parquet, as a file or a folder.
        study: The study.
        output: The name of the result.
        offsets: For each axis of the design, a number for each of its rows. A scenario's position
            is the sum of these over the axes, so strides give its index in a flattened array.

    Yields:
        The positions and the values of a batch of rows.
    """
    files: list[tuple[Path, Sequence[Any]]] = [(path, offsets)]
    if path.is_dir():
        home = {name: at for at, axis in enumerate(study.design.axes) for name in axis.names}
        by_sorted_row = []
        for tidy in Block.of(study.model, study.space).axes:
            unsorted = axis_with(study.space, tidy.names[0])
            side = offsets[home[unsorted.names[0]]] if len(tidy) > 1 else np.zeros(1, np.intp)
            by_sorted_row.append(side[np.argsort(locate(tidy, columns_of(unsorted)))])
        files = [
            (
                path / name,
                [o[rows_of(int(side, 16))] for o, side in zip(by_sorted_row, box, strict=True)],
            )
            for name, box in read_json(layout_path(path))["parts"].items()
        ]
    for file, sides in files:
        # Fixed axes first, where they cost one addition and not one for each row.
        sides, start = sorted(sides, key=lambda side: len(side) > 1), 0
        for batch in read_batches(study.model, file, [output]):
            stop = start + len(batch[output])
            yield _sums(sides, start, stop), batch[output]
            start = stop


def _sums(sides: Sequence[Index], start: int, stop: int) -> Index:
    """Sum one value from each side, for rows `start` to `stop` of the product of the sides."""
    *outer, last = sides
    if not outer:
        return last[start:stop]
    first, skipped = divmod(start, len(last))
    leading = _sums(outer, first, (stop - 1) // len(last) + 1)
    return np.add.outer(leading, last).ravel()[skipped : skipped + stop - start]
