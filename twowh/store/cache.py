"""The cache of solved blocks on disk.

Each block has two files in the results folder: cache/v1/<solver fingerprint>/<block key>.parquet
holds its rows, and a .json file beside it is its record. A model with another fingerprint gets
another folder. Start at `Cache`, which reads each record as an `Entry`.

The record is written last and holds the Parquet file's checksum, so a block without a matching
record is never trusted.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path

from twowh.models.protocol import Checked, Model, Record
from twowh.store.blocks import Block
from twowh.store.files import UNFINISHED, UNREADABLE, checksum, clock_of, read_json, write_json

CACHE_FORMAT = 1
ABANDONED_AFTER_SECONDS = 3600
"""A draft file that has not changed for this long is taken to belong to no running job."""
_KEY = "[0-9a-f]{24}"


@dataclass(frozen=True)
class Entry:
    """A cached block, with the size in bytes, checksum and time that its Parquet file had."""

    block: Block
    path: Path
    size: int
    crc32: int
    modified_ns: int
    run: str
    """The name of the workflow run that solved it."""
    provenance: Record | None = field(default=None, compare=False)
    """What it was solved under, for a model that has a `Provenance`."""

    def looks_sound(self) -> bool:
        """Check the file quickly. Like git, this trusts an unchanged size and modification time.

        The checksum is read only if the size is right and the time has changed.
        """
        try:
            status = self.path.stat()
        except OSError:
            return False
        untouched = status.st_mtime_ns == self.modified_ns
        return status.st_size == self.size and (untouched or self.is_sound())

    def is_sound(self) -> bool:
        """Read the whole file, and say whether it is there and has its recorded checksum."""
        try:
            return checksum(self.path) == self.crc32
        except OSError:
            return False


@dataclass(frozen=True)
class Cache:
    """The blocks that one model has solved into a folder of results."""

    results: Path
    model: Model

    @property
    def root(self) -> Path:
        """The folder of this format of the cache, for all models."""
        return self.results / "cache" / f"v{CACHE_FORMAT}"

    @property
    def folder(self) -> Path:
        """The folder of this model's blocks, which is named by the model's fingerprint."""
        return self.root / self.model.fingerprint()

    def path(self, key: str) -> Path:
        """Return the path of the Parquet file for a block's key, whether or not it exists."""
        return self.folder / f"{key}.parquet"

    def entry(self, key: str) -> Entry | None:
        """Read the record for a block's key. Return None if it is missing or damaged.

        This does not check the Parquet file, as `Entry.is_sound` does.
        """
        try:
            record = read_json(self.path(key).with_suffix(".json"))
            block = Block.from_json(self.model, record["axes"])
            size, crc32, modified_ns, run = itemgetter("bytes", "crc32", "modified_ns", "run")(
                record
            )
            if block.key != key:
                return None
            path = self.path(key)
            return Entry(block, path, size, crc32, modified_ns, run, record.get("provenance"))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def entries(self) -> tuple[list[Entry], list[Path]]:
        """Read the records of all of this model's blocks.

        Returns:
            The entries that could be read, and the Parquet paths of those with damaged records.
        """
        keys = sorted(p.stem for p in self.folder.glob("*.json") if re.fullmatch(_KEY, p.stem))
        found = {key: self.entry(key) for key in keys}
        unreadable = [self.path(key) for key, entry in found.items() if entry is None]
        return [entry for entry in found.values() if entry], unreadable

    def record(self, block: Block, run: str, provenance: Record | None = None) -> None:
        """Write the record of a block whose Parquet file is in place, which makes it count.

        `run` is the name of the workflow run that solved it, and `provenance` what the model says
        that it was solved under.
        """
        path = self.path(block.key)
        status = path.stat()
        record = {
            "format_version": CACHE_FORMAT,
            "scenarios": block.size,
            "bytes": status.st_size,
            "crc32": checksum(path),
            "modified_ns": status.st_mtime_ns,
            "run": run,
            "axes": block.to_json(),
        }
        if provenance:
            record["provenance"] = provenance
        write_json(path.with_suffix(".json"), record)

    def check(self, only_objective: bool = False) -> Checked:
        """Compare the model as it is now with what its blocks were solved under."""
        if self.model.provenance is None:
            return Checked()
        records = [entry.provenance for entry in self.entries()[0] if entry.provenance]
        try:
            return self.model.provenance.check(records, only_objective)
        except UNREADABLE:
            return Checked(change="the record of one of its cached blocks is damaged")

    def discard(self, path: Path) -> None:
        """Delete a block's Parquet file at `path` and its record, if they are there."""
        path.with_suffix(".json").unlink(missing_ok=True)
        path.unlink(missing_ok=True)

    def own_files(self) -> Iterator[Path]:
        """Yield the files that twowh has put in the cache, for this model or any other.

        They are blocks, records, warehouse plans (.npz) and abandoned drafts. A recent draft is
        left out, since a job may still be writing it.
        """
        for path in sorted(self.root.glob(f"{'[0-9a-f]' * 16}/*")):
            finished = re.fullmatch(rf"{_KEY}\.(parquet|json|npz)", path.name)
            draft = re.fullmatch(rf"\.{_KEY}\.\w+\.\w+{UNFINISHED}", path.name)
            if path.is_file() and (finished or (draft and _age(path) > ABANDONED_AFTER_SECONDS)):
                yield path


def _age(file: Path) -> float:
    """The seconds since a file was written, by the clock of its own file system."""
    return clock_of(file.parent) - file.stat().st_mtime
