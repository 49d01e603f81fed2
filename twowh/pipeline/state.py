"""What a results folder holds, and whether it is still what the study asks for.

Snakemake judges by times and by its own folder, and a copy or a checkout changes both. So each
stage ends by writing a manifest: a digest of all that the stage depends on, and the files that it
made. The stage is current while that digest holds and those files are intact.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twowh import __version__
from twowh.errors import InputError
from twowh.store.files import code_digest, read_json, write_json
from twowh.store.memo import FolderMemo
from twowh.study.axes import digest
from twowh.study.design import Study

WORK = ".work"
WORK_FORMAT = 1
STAGES = ("results", "tables", "report")

_RESULTS_CODE = (
    "model",
    "sharing",
    "store",
    "analysis/decisions.py",
    "analysis/notes.py",
    "pipeline/jobs/collect.py",
)
_TABLE_CODE = ("report/labels.py", "report/tables", "report/questions")


def stage_digests(study: Study) -> dict[str, str]:
    """Each covers the code as well as the settings, and the digest before it."""
    results = digest(
        WORK_FORMAT,
        os.path.relpath(study.path),
        study.design_digest,
        study.notes,
        study.sources,
        study.unused_columns,
        code_digest(*_RESULTS_CODE),
    )
    published = vars(study.published) if study.published else None
    analysis = digest(
        results,
        study.within,
        published,
        study.subjects,
        study.outputs,
        study.adds_up,
        code_digest("analysis"),
    )
    tables = digest(
        analysis,
        study.title,
        study.currency,
        study.tables,
        code_digest(*_TABLE_CODE, "pipeline/jobs/tabulate.py"),
    )
    report = digest(
        tables,
        study.plots,
        study.look,
        __version__,
        code_digest("report", "pipeline/jobs/report.py"),
    )
    return {"results": results, "analysis": analysis, "tables": tables, "report": report}


@dataclass(frozen=True)
class Folder:
    """A study's folder of results, or for the index the folder of them all."""

    path: Path

    @classmethod
    def holding(cls, work_file: str | Path) -> "Folder":
        return cls(next(parent for parent in Path(work_file).parents if parent.name == WORK).parent)

    @property
    def scenarios(self) -> Path:
        return self.path / "scenarios.parquet"

    @property
    def run_summary(self) -> Path:
        return self.path / "run.json"

    @property
    def plan(self) -> Path:
        return self.path / WORK / "plan" / "plan.json"

    @property
    def analysis(self) -> Path:
        return self.path / WORK / "analysis"

    @property
    def winners(self) -> Path:
        return self.path / WORK / "winners.parquet"

    @property
    def card(self) -> Path:
        return self.path / WORK / "card.json"

    @property
    def baseline_plots(self) -> Path:
        return self.path / WORK / "baseline_plots"

    def memo(self, may_write: bool = True) -> FolderMemo:
        """Of the folder of all results."""
        return FolderMemo(self.path / WORK / "workbooks", may_write)

    def manifest(self, stage: str) -> Path:
        return self.path / WORK / f"{stage}.json"

    def receipts(self) -> list[Path]:
        jobs = read_json(self.plan)["jobs"]
        return [self.plan.with_name(f"job-{job}.done") for job in range(len(jobs))]

    def is_current(self, stage: str, wanted: str) -> bool:
        try:
            manifest = read_json(self.manifest(stage))
            files = manifest["files"].items()
            # A run of an edit that has since been undone may have left its plan behind.
            if stage == "results" and read_json(self.plan)["digest"] != wanted:
                return False
            return manifest["digest"] == wanted and all(
                _is_intact(self.path / name, *seen) for name, seen in files
            )
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def finish(self, stage: str, made_for: str, outputs: Iterable[Path]) -> None:
        files = [file for path in outputs for file in (path, *path.rglob("*")) if file.is_file()]
        seen = {
            file.relative_to(self.path).as_posix(): (file.stat().st_size, file.stat().st_mtime_ns)
            for file in files
        }
        write_json(
            self.manifest(stage), {"format_version": WORK_FORMAT, "digest": made_for, "files": seen}
        )

    def study_behind(self, record: Path, stage: str) -> tuple[Study, dict[str, str]]:
        """The study and its digests, which must still be those of an earlier step's record."""
        from twowh.study.load import load_study

        study = load_study(
            Path(read_json(self.plan)["study_file"]), Folder(self.path.parent).memo()
        )
        digests = stage_digests(study)
        if read_json(record)["digest"] != digests[stage]:
            raise InputError(
                f"{study.path}: it, or twowh, changed during the run. "
                "Run again; what is solved is kept."
            )
        return study, digests


def _is_intact(path: Path, size: int, modified_ns: int) -> bool:
    """A file that is also a cached block is damaged with it, so any write to that one counts."""
    status = path.stat()
    shared = status.st_nlink > 1 and path.name.startswith("part-")
    return status.st_size == size and (not shared or status.st_mtime_ns == modified_ns)


def plans_in(results: Path) -> dict[Folder, dict[str, Any]]:
    """The latest plan of each study that has been run into this folder."""
    found = {}
    for folder in map(Folder, sorted(results.glob("*"))):
        with suppress(OSError, ValueError):
            found[folder] = read_json(folder.plan)
    return found


def study_files_in(results: Path) -> dict[Folder, Path]:
    """For each folder of results whose study file is still there, that file."""
    files = {folder: Path(plan["study_file"]) for folder, plan in plans_in(results).items()}
    return {folder: file for folder, file in files.items() if file.is_file()}
