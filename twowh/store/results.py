"""A study's scenarios.parquet, put together from cached blocks, and read back in batches.

It is one file in the order of the design, except for a large plain grid: that is a folder of
blocks, hard-linked to the cache where a whole one fits.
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
from twowh.store.files import WORK, atomically, read_json, scratch_array, write_json
from twowh.store.parquet import RESULTS_FORMAT, read_batches, write_batches
from twowh.store.planner import Cover
from twowh.study.axes import axis_with
from twowh.study.study import Study


def layout_path(results: Path) -> Path:
    """The file that says which rows each part holds. Polars allows no such file among them."""
    return results.parent / WORK / "layout.json"


def write_results(
    path: Path, study: Study, found: Cover, extend: Callable[[Iterable[Columns]], Iterable[Columns]]
) -> dict[Path, int]:
    """Write the results from a cover of the whole study.

    `extend` adds columns to the batches of a single file.

    Returns the checksums of the parts that are cached blocks too.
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
    """The rows of a design whose distinct scenarios are `space`."""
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
    """The Parquet files of a study's results: the one file, or the parts of a folder."""
    return sorted(path.glob("part-*.parquet")) if path.is_dir() else [path]


def read_outputs(model: Model, path: Path, outputs: Sequence[str]) -> Iterator[Columns]:
    """These columns of a study's results, in batches."""
    return (batch for file in result_files(path) for batch in read_batches(model, file, outputs))


def read_located(
    path: Path, study: Study, output: str, offsets: Sequence[Index]
) -> Iterator[tuple[Index, NDArray[Any]]]:
    """Batches of one result, each row with the sum of `offsets[axis][its row of that axis]`."""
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
    """These rows of the product of `sides`, each as the sum of its values."""
    *outer, last = sides
    if not outer:
        return last[start:stop]
    first, skipped = divmod(start, len(last))
    leading = _sums(outer, first, (stop - 1) // len(last) + 1)
    return np.add.outer(leading, last).ravel()[skipped : skipped + stop - start]
