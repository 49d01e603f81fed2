"""What a results folder holds, and whether it is still what the study asks for.

A study is made in three stages: results, tables and report. Snakemake judges them by file times and
by its own folder, and a copy or a checkout changes both. So each stage ends by writing a manifest,
with a digest of all that the stage depends on and a list of the files that it made. The stage is
current while that digest holds and those files are intact.

`stage_digests` computes the digests. `Folder` knows the paths, and reads and writes the manifests.
"""

import os
import secrets
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from twowh.errors import InputError, did_you_mean
from twowh.models.fingerprints import digest
from twowh.package import package_digest
from twowh.store.files import (
    UNREADABLE,
    WORK,
    FolderMemo,
    checksum,
    read_json,
    read_record,
    write_record,
)

if TYPE_CHECKING:  # a solver job reads no study, and need not wait for pydantic
    from twowh.study.study import Study

STAGES = ("results", "tables", "report")
_MADE_FROM = {"analysis": "results", "tables": "results", "report": "tables"}
_STAGE_OF_FOLDER = {"scenarios.parquet": "results", "tables": "tables", "plots": "report"}
NAMED_FILES = r"(?:scenarios\.parquet|tables|plots)/(?!main\.(?:csv|md|tex)$|tables\.xlsx$)[^/]+"
"""A pattern for the files in a stage's folder, except those that a rule declares as outputs."""
PATIENCE = "TWOWH_LATENCY_WAIT"
"""In a cluster job's environment: the seconds that another node's files may take to show."""


def stage_digests(study: "Study") -> dict[str, str]:
    """Compute for each stage a digest of all that it depends on, earlier stages included.

    The keys are those of `STAGES`, and "analysis" for the answers that the tables are made from.
    """
    model, shown, sample = study.model, study.presentation, study.design.sample
    results = digest(
        package_digest(),
        model.fingerprint(),
        (model.name, model.quantities),
        os.path.relpath(study.path),
        study.design_digest,
        study.notes,
        study.sources,
        study.other_sources,
        study.unused_columns,
    )
    answers = digest(
        results,
        sample.reliability if sample else None,
        study.design.file.adds_up if study.design.file else None,
        study.attachment.digest if study.attachment else None,
        shown.within,
        vars(shown.published) if shown.published else None,
        shown.subjects,
        shown.outputs,
    )
    tables = digest(
        answers,
        shown.title,
        shown.currency,
        shown.tables,
        shown.decimals,
        shown.has_symbol_headings,
    )
    report = digest(tables, shown.plots, shown.look, shown.group)
    return {"results": results, "analysis": answers, "tables": tables, "report": report}


def stage_that_makes(file: str) -> str:
    """The stage that writes a file such as tables/effects.csv."""
    return _STAGE_OF_FOLDER[Path(file).parts[0]]


@dataclass(frozen=True)
class Folder:
    """The paths and state of one study's results, or of the folder of all results."""

    path: Path

    @classmethod
    def holding(cls, work_file: str | Path) -> "Folder":
        """Return the folder of results whose .work subfolder contains this file."""
        return cls(next(parent for parent in Path(work_file).parents if parent.name == WORK).parent)

    @property
    def scenarios(self) -> Path:
        """The results, as a file or as a folder of parts."""
        return self.path / "scenarios.parquet"

    @property
    def run_summary(self) -> Path:
        """The counts and notes of the run that made the results."""
        return self.path / "run.json"

    @property
    def tables(self) -> Path:
        """The folder of tables."""
        return self.path / "tables"

    @property
    def plots(self) -> Path:
        """The folder of plots."""
        return self.path / "plots"

    @property
    def report(self) -> Path:
        """The study's page."""
        return self.path / "report.html"

    @property
    def index(self) -> Path:
        """The page that links every study, in the folder of them all."""
        return self.path / "index.html"

    @property
    def logs(self) -> Path:
        """The folder of the jobs' logs."""
        return self.path / "logs"

    @property
    def plan(self) -> Path:
        """The record of the solver jobs that the study needs."""
        return self.path / WORK / "plan" / "plan.json"

    @property
    def answers(self) -> Path:
        """The folder that keeps the answers of the study's analyses."""
        return self.path / WORK / "analysis"

    @property
    def winners(self) -> Path:
        """The rows of the alternatives that win."""
        return self.path / WORK / "winners.parquet"

    @property
    def totals(self) -> Path:
        """The sums over a file's rows, at each Monte Carlo draw or one-at-a-time change."""
        return self.path / WORK / "totals.parquet"

    @property
    def card(self) -> Path:
        """What the index says of the study."""
        return self.path / WORK / "card.json"

    @property
    def figures(self) -> Path:
        """The figures that are kept for any study to copy, in the folder of them all."""
        return self.path / WORK / "figures"

    def memo(self, may_write: bool = True) -> FolderMemo:
        """The store of parsed workbooks, in the folder of all results."""
        return FolderMemo(self.path / WORK / "workbooks", may_write)

    def manifest(self, stage: str) -> Path:
        """The record that a stage writes when it is done."""
        return self.path / WORK / f"{stage}.json"

    def request(self, job: int) -> Path:
        """The record of what the solver job of this number is to solve."""
        return self.plan.with_name(f"job-{job}.json")

    def receipt(self, job: int) -> Path:
        """The file that the solver job of this number writes when it is done."""
        return self.plan.with_name(f"job-{job}.done")

    def receipts(self) -> list[Path]:
        """The file that each solver job of the plan writes when it is done."""
        count = read_record(self.plan)["receipts"]
        return [self.receipt(job) for job in range(count)]

    def found(self, file: str) -> Path:
        """The receipt which says that a file such as tables/effects.csv has been made."""
        return self.path / WORK / "found" / file

    def require(self, file: str) -> None:
        """Raise InputError, with the names that there are, unless the study has this file."""
        path = self.path / file
        if not path.is_file():
            names = sorted(each.name for each in path.parent.glob(f"*{path.suffix}"))
            cure = did_you_mean(path.name, names) if names else f"See what {path.parent} holds."
            raise InputError(f"{path}: the study makes no such file. {cure}")

    def _version(self, stage: str) -> str | None:
        with suppress(*UNREADABLE):
            return str(read_record(self.manifest(stage))["version"])
        return None

    def versions(self) -> dict[str, str | None]:
        """Return each stage's random tag, new whenever it is remade, or None if it has none."""
        return {stage: self._version(stage) for stage in STAGES}

    def _made_from(self, stage: str) -> str | None:
        return self._version(_MADE_FROM[stage]) if stage in _MADE_FROM else None

    def is_current(self, stage: str, wanted: str) -> bool:
        """Return whether a stage needs no remaking.

        It must have been made for the digest `wanted` and from the present version of the stage
        before it. Its files must be intact, and any blocks that vouch for it still in the cache.
        """
        with suppress(*UNREADABLE):
            manifest = read_record(self.manifest(stage))
            # A run of an edit that has since been undone may have left its plan behind.
            if stage == "results" and read_record(self.plan)["digest"] != wanted:
                return False
            if manifest["digest"] != wanted or manifest["made_from"] != self._made_from(stage):
                return False
            for record, run in manifest["blocks"].items():
                if read_json(self.path.parent / record)["run"] != run:
                    return False
            files = manifest["files"].items()
            return all(_is_intact(self.path / name, *seen) for name, seen in files)
        return False

    def stale_stages(self, digests: Mapping[str, str]) -> tuple[str, ...]:
        """The stages that must be made again: the first stale one, and all after it."""
        stale = (
            at for at, stage in enumerate(STAGES) if not self.is_current(stage, digests[stage])
        )
        return STAGES[next(stale, len(STAGES)) :]

    def date_before(self, now: float) -> None:
        """Date back the main outputs and manifests whose times are at or after `now`.

        A copy or a fast clock can leave such times. No input would then be newer, and Snakemake
        would not remake a stale stage. It would also fail any job that reads such a file. `now` is
        in seconds since the epoch.
        """
        leading = (self.run_summary, self.tables / "main.csv", self.report, self.index)
        planned = self.plan.parent.glob("*")
        for path in (*leading, *planned, *map(self.manifest, (*STAGES, "index"))):
            with suppress(OSError):
                if path.stat().st_mtime >= now:
                    os.utime(path, (now - 2, now - 2))

    def finish(
        self,
        stage: str,
        made_for: str,
        outputs: Iterable[Path],
        checksums: Mapping[Path, int] | None = None,
        blocks: Iterable[Path] = (),
    ) -> None:
        """Write a stage's manifest, which marks the stage as done.

        Args:
            stage: The name of the stage.
            made_for: The digest of what it was made from.
            outputs: The files and folders that it made.
            checksums: The CRC-32 of each output that is also a cached block.
            blocks: The cached blocks by which its model is checked. It is void without them.
        """
        files = [file for path in outputs for file in (path, *path.rglob("*")) if file.is_file()]
        seen = {
            file.relative_to(self.path).as_posix(): (
                *(file.stat().st_size, file.stat().st_mtime_ns),
                (checksums or {}).get(file),
            )
            for file in files
        }
        records = [block.with_suffix(".json") for block in blocks]
        manifest = {
            "digest": made_for,
            "files": seen,
            "blocks": {
                record.relative_to(self.path.parent).as_posix(): read_json(record)["run"]
                for record in records
            },
            "version": secrets.token_hex(4),
            "made_from": self._made_from(stage),
        }
        write_record(self.manifest(stage), manifest)


def _is_intact(path: Path, size: int, modified_ns: int, crc32: int | None) -> bool:
    """Whether a file is there, and undamaged if it is a cached block too."""
    status = path.stat()
    if status.st_size != size or crc32 is None or status.st_nlink == 1:
        return status.st_size == size
    as_tar_keeps_it = modified_ns - modified_ns % 10**9
    return status.st_mtime_ns in (modified_ns, as_tar_keeps_it) or checksum(path) == crc32


def wait_for(paths: Iterable[Path]) -> None:
    """In a cluster job, wait a while for files that another node has written.

    This returns without an error if they do not appear within the seconds set by `PATIENCE`.
    """
    deadline = time.monotonic() + float(os.environ.get(PATIENCE, 0))
    for path in paths:
        while time.monotonic() < deadline and not path.exists():
            time.sleep(0.5)


def study_files_in(results: Path) -> dict[Folder, Path]:
    """Map each study's folder in `results` to its study file, if that file still exists.

    The path is taken from the plan, whichever version of twowh wrote it. That is safe, since it
    only keeps a study's blocks from being pruned and its report on the index.
    """
    files = {}
    for folder in map(Folder, sorted(results.glob("*"))):
        with suppress(*UNREADABLE):
            files[folder] = Path(read_json(folder.plan)["study_file"])
    return {folder: file for folder, file in files.items() if file.is_file()}


def linked_reports(results: Folder, studies: Iterable[Folder]) -> list[Folder]:
    """The folders that the index links: these, and every other whose study file still exists."""
    folders = {*studies, *study_files_in(results.path)}
    return sorted(
        (each for each in folders if each.report.is_file()), key=lambda its: its.path.name
    )


def index_digest(results: Folder, studies: Iterable[Folder]) -> str:
    """A digest of which reports the index links, and of which making of each."""
    linked = linked_reports(results, studies)
    return digest([(folder.path.name, folder.versions()["report"]) for folder in linked])
