"""What a results folder holds, and whether it is still what the study asks for.

Snakemake judges by times and by its own folder, and a copy or a checkout changes both. Here each
stage leaves a manifest that names its *ticket*: a digest of all that the stage depends on, and the
run that made it. While the digest holds and the files are intact, the rule is given that same
ticket as its input and has nothing to do. Otherwise it is given a new one, which does not exist yet.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from twowh import __version__
from twowh.errors import InputError
from twowh.store.files import code_digest, read_json, remove, write_json
from twowh.study.design import Study, digest

WORK = ".work"
WORK_FORMAT = 1
STAGES = ("results", "tables", "report")

_TABLE_CODE = [
    f"report/{name}.py" for name in ("labels", "sheet", "sheets", "text_tables", "workbook")
]


def analysis_digest(study: Study, results_ticket: str) -> str:
    published = vars(study.published) if study.published else None
    return digest(results_ticket, study.within, published, code_digest("analysis"))


def stage_digest(stage: str, study: Study, ticket_before: str) -> str:
    """Covers the code as well as the settings, and the ticket of the stage before."""
    if stage == "results":
        code = code_digest(
            "model",
            "store",
            "analysis/decisions.py",
            "analysis/notes.py",
            "pipeline/jobs/collect.py",
        )
        return digest(WORK_FORMAT, study.name, study.design_digest, study.notes, code)
    if stage == "tables":
        code = code_digest(*_TABLE_CODE, "pipeline/jobs/tabulate.py")
        return digest(analysis_digest(study, ticket_before), study.title, study.tables, code)
    code = code_digest("report", "pipeline/jobs/report.py")
    return digest(ticket_before, study.plots, __version__, code)


@dataclass(frozen=True)
class Folder:
    """A study's folder of results, or for the index the folder of them all."""

    path: Path

    @classmethod
    def holding(cls, work_file: Path) -> "Folder":
        return cls(next(parent for parent in work_file.parents if parent.name == WORK).parent)

    @property
    def work(self) -> Path:
        return self.path / WORK

    @property
    def scenarios(self) -> Path:
        return self.path / "scenarios.parquet"

    @property
    def analysis(self) -> Path:
        return self.work / "analysis"

    @property
    def card(self) -> Path:
        return self.work / "card.json"

    def ticket_path(self, stage: str, ticket: str) -> Path:
        return self.work / f"{stage}-{ticket}"

    def manifest(self, stage: str) -> Path:
        return self.work / f"{stage}.json"

    def finished_ticket(self, stage: str) -> str:
        return str(read_json(self.manifest(stage))["ticket"])

    def current_ticket(self, stage: str, wanted: str) -> str | None:
        """The ticket of outputs that were made for this digest and are still intact."""
        try:
            manifest = read_json(self.manifest(stage))
            ticket: str = manifest["ticket"]
            intact = all(
                _is_intact(self.path / name, *seen) for name, seen in manifest["files"].items()
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return ticket if intact and ticket.startswith(wanted) else None

    def newest_ticket(self, stage: str) -> str:
        """For a cluster job, which must take the ticket that the run it belongs to has issued."""
        paths = sorted(self.work.glob(f"{stage}-*"), key=lambda path: path.stat().st_mtime_ns)
        return ticket_of(paths[-1]) if paths else "0-0"

    def finish(self, stage: str, ticket: str, outputs: Iterable[Path]) -> None:
        files = [file for path in outputs for file in (path, *path.rglob("*")) if file.is_file()]
        seen = {
            file.relative_to(self.path).as_posix(): (file.stat().st_size, file.stat().st_mtime_ns)
            for file in files
        }
        write_json(
            self.manifest(stage), {"format_version": WORK_FORMAT, "ticket": ticket, "files": seen}
        )
        self.clear_other_tickets(stage, ticket)

    def clear_other_tickets(self, stage: str, ticket: str) -> None:
        for path in self.work.glob(f"{stage}-*"):
            if ticket_of(path) != ticket:
                remove(path)

    def study_for(self, stage: str, ticket: str) -> Study:
        """The study as its file has it now, which must be as it was when the ticket was issued."""
        from twowh.study.load import load_study

        path = Path(read_json(self.work / "source.json")["study_file"])
        study = load_study(path)
        before = STAGES.index(stage) - 1
        if not ticket.startswith(
            stage_digest(stage, study, self.finished_ticket(STAGES[before]) if before >= 0 else "")
        ):
            raise InputError(
                f"{path}: it, or twowh, changed during the run. Run again; what is solved is kept."
            )
        return study


def ticket_of(path: Path) -> str:
    return path.name.partition("-")[2]


def receipts_of(plan: Path) -> list[Path]:
    return [plan.with_name(f"job-{job}.done") for job in range(len(read_json(plan)["jobs"]))]


def _is_intact(path: Path, size: int, modified_ns: int) -> bool:
    """A file that is also a cached block is damaged with it, so any write to that one counts."""
    status = path.stat()
    shared = status.st_nlink > 1 and path.suffix == ".parquet"
    return status.st_size == size and (not shared or status.st_mtime_ns == modified_ns)


def study_files_in(results: Path) -> dict[Path, Path]:
    """For each folder of results whose study file is still there, that file."""
    found = {}
    for source in sorted(results.glob(f"*/{WORK}/source.json")):
        try:
            file = Path(read_json(source)["study_file"])
        except (OSError, ValueError, KeyError):
            continue
        if file.is_file():
            found[source.parents[1]] = file
    return found
