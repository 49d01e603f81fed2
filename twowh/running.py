"""`twowh.run`: a whole study in the caller's process, as from a notebook.

It takes the same steps as the Snakemake rules do, into the same folders and the same cache.
"""

from __future__ import annotations

import os
import secrets
import sys
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from twowh import registry
from twowh.custom.code import importing_afresh
from twowh.errors import InputError
from twowh.libraries import pd
from twowh.package import SHIPPED_PROJECT
from twowh.pipeline import steps
from twowh.pipeline.checking import check_models, require_unchanged
from twowh.pipeline.project import (
    Settings,
    can_name_folder,
    load_study,
    model_of_study,
    read_settings,
    run_problems,
    study_file_named,
)
from twowh.pipeline.runs import Reservations
from twowh.pipeline.solving import JobSize, outline
from twowh.pipeline.state import Folder, index_digest
from twowh.pipeline.steps import Page, Target
from twowh.reading.yaml_file import Document
from twowh.report.page import notebook_html
from twowh.store.files import (
    UNREADABLE,
    WORK,
    atomically,
    read_json,
    read_record,
    why_not_writable,
    write_record,
)
from twowh.study.building import build_study
from twowh.study.study import DATASET_ROWS, Study

JOB_SECONDS = 2
"""About how long a slow model works between two stores, and so what an interrupt can lose."""
QUIET_SECONDS = 1
"""Solving shows its progress once it has taken this long."""
MAPPING = "the study"
"""What messages call a study that has no file."""


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `twowh.run` gives. A notebook shows it as its findings, main table and plots."""

    tables: dict[str, pd.DataFrame]
    """The tables at full precision, by the names of tables/*.csv."""
    findings: list[str]
    warnings: list[str]
    plots: dict[str, Path]
    """The PNG file of each plot. Its other formats lie beside it."""
    report: Path
    solved: int
    reused: int
    _read_scenarios: Callable[[], pd.DataFrame]
    _html: str

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """Every scenario with its results. A million or more are read only when asked for."""
        return self._read_scenarios()

    def __repr__(self) -> str:
        counts = f"{self.solved:,} solved, {self.reused:,} reused. {self.report}"
        return "\n".join([*self.findings, *(f"Warning: {each}" for each in self.warnings), counts])

    def _repr_html_(self) -> str:
        return self._html


def run(
    study: str | PathLike[str] | Mapping[str, Any],
    name: str | None = None,
    results: str | PathLike[str] | None = None,
) -> Result:
    """Run a study to its report, and solve only what the cache lacks.

    An interrupt keeps what is solved. Afterwards, Snakemake has nothing to do for a study file.

    Args:
        study: A study's name, the path of its file, or a mapping with the keys of a study file.
            Outside a project, a name is that of a shipped study. In a mapping, `model` may be a
            function under `twowh.minimize` or `twowh.maximize`, and `scenarios` a DataFrame.
        name: The study's folder among the results. By default its file's stem, or "study".
        results: The folder of results and of the cache. By default the project's, or "results".

    Returns:
        The scenarios, tables, findings, warnings, plots and report.

    Raises:
        InputError: If the study has problems. It lists them all.
    """
    settings = read_settings(Document("twowh.run", {"results": results} if results else {}))
    if name is not None:
        is_plain = name != "" and not name.startswith(".") and "/" not in name
        if not (is_plain and can_name_folder(name)):
            raise InputError(f"name: {name!r} cannot name a folder of results. Choose another.")
    if problem := why_not_writable(settings.results):
        raise InputError(problem)
    is_function = isinstance(study, Mapping) and callable(study.get("model"))
    with nullcontext() if is_function else importing_afresh():
        return _run(study, name, settings)


def _run(
    study: str | PathLike[str] | Mapping[str, Any], name: str | None, settings: Settings
) -> Result:
    """Read a study, check its model against the cache, and make its stale stages."""
    if isinstance(study, Mapping):
        loaded, file = _study_of_mapping(study, name or "study", settings), ""
    else:
        loaded, file = _study_in_file(study, name, settings)
    if problems := run_problems(loaded, settings):
        raise InputError(f"{file or MAPPING}: {problem}" for problem in problems)

    target = Target.of(registry, loaded, Folder(settings.results / loaded.name))
    checks = check_models([loaded.model], settings.results)
    for message in checks.messages:
        print(f"twowh: {message}", file=sys.stderr)
    reservations = Reservations(settings.results)
    try:
        reservations.reserve(loaded.name)
        checks.void()
        stale = target.folder.stale_stages(target.digests)
        page = _make(target, stale, file, JobSize(settings.scenarios_per_job, JOB_SECONDS))
        return _result_of(target, page, was_solved="results" in stale)
    finally:
        reservations.release()


def _make(target: Target, stale: Collection[str], file: str, job_size: JobSize) -> Page:
    """Make a study's stale stages, and the index if it has a study file. Return its page."""
    root, threads = Folder(target.folder.path.parent), outline(target.study)["threads"]
    if "results" in stale:
        _solve(target, file, job_size)
        require_unchanged(target.study.model, root.path)
        steps.collect_rows(target, threads)
    if "tables" in stale:
        steps.write_tables(target, threads)
    page = steps.page_of(target)
    if "report" in stale:
        steps.write_report(target, page, processes=1)  # as a notebook's kernel must not be forked
    if file and not root.is_current("index", index_digest(root, [])):
        steps.finish_index(root, [])
    return page


def _study_in_file(
    chosen: str | PathLike[str], name: str | None, settings: Settings
) -> tuple[Study, str]:
    """The study that a name or a path stands for; and its file, unless it goes by another name."""
    if not isinstance(chosen, str | PathLike):
        raise InputError(f"a study is a name, a path or a mapping, not {type(chosen).__name__}.")
    path = Path(chosen)
    if not path.is_file():
        home = settings.studies if settings.studies.exists() else SHIPPED_PROJECT / "config/studies"
        path = study_file_named(str(chosen), home)
    if path.absolute().is_relative_to(Path.cwd()):  # as Snakemake names it in the notes
        path = path.absolute().relative_to(Path.cwd())
    study = load_study(registry, path, Folder(settings.results).memo())
    if name in (None, study.name):
        return study, os.path.relpath(path)
    return replace(study, path=path.with_name(f"{name}.yaml")), ""


def _study_of_mapping(given: Mapping[str, Any], name: str, settings: Settings) -> Study:
    """The study that a mapping describes. Its paths start at the working folder."""
    keys = dict(given)
    function = keys.pop("model") if callable(keys.get("model")) else None
    if isinstance(table := keys.get("scenarios"), pd.DataFrame):
        keys["scenarios"] = _as_file(table, settings.results / name / WORK / "DataFrame.parquet")
    document = Document(MAPPING, _as_yaml_gives_it(keys))
    model = (
        registry.model_given(function) if function else model_of_study(registry, document, [Path()])
    )
    memo = Folder(settings.results).memo()
    return build_study(registry.extension_of(model), document, Path(f"{name}.yaml"), memo)


def _as_file(table: pd.DataFrame, path: Path) -> Path:
    """Write a caller's scenarios as Parquet, so that they are read as any scenario file is."""
    table = table.reset_index(drop=table.index.names == [None] and table.index.dtype.kind in "iu")
    table.columns = table.columns.map(str)
    if len(twice := table.columns[table.columns.duplicated()]):
        raise InputError(f"scenarios: the column {twice[0]!r} is there twice. Rename one.")
    # A column may mix numbers and text, as 30 and "3 weeks" do. Parquet's columns may not.
    texts = {name: "str" for name, kind in table.dtypes.items() if kind.kind == "O"}
    with atomically(path) as draft:
        table.astype(texts).to_parquet(draft, index=False)
    return path


def _as_yaml_gives_it(value: Any) -> Any:
    """Python values as the reader of study files would have them: mappings, lists and text."""
    if isinstance(value, Mapping):
        keys = (", ".join(key) if isinstance(key, tuple) else str(key) for key in value)
        return dict(zip(keys, map(_as_yaml_gives_it, value.values()), strict=True))
    if isinstance(value, np.ndarray):
        return _as_yaml_gives_it(value.tolist())
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_as_yaml_gives_it(item) for item in value]
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    return "" if value is None else str(value)


def _solve(target: Target, file: str, job_size: JobSize) -> None:
    """Plan a study, and do its solver jobs one after another."""
    folder, solving = target.folder, target.solving
    # Snakemake collects again if the receipts differ from those that it saw, so those are kept.
    receipts = None
    with suppress(*UNREADABLE):
        receipts = int(read_json(folder.plan)["receipts"])
    steps.write_plan(target, file, job_size, secrets.token_hex(4), receipts)
    plan = read_record(folder.plan)

    started, solved = time.perf_counter(), 0
    has_reader = sys.stderr.isatty() or "ipykernel" in sys.modules
    for number, job in enumerate(plan["jobs"]):
        solving.solve_job(read_record(folder.request(number)))
        solved, seconds = solved + job["scenarios"], time.perf_counter() - started
        if has_reader and seconds > QUIET_SECONDS:
            left = timedelta(seconds=round(seconds * (plan["to_solve"] / solved - 1)))
            told = f"{folder.path.name}: {solved:,} of {plan['to_solve']:,} solved, {left} left"
            end = "\n" if solved >= plan["to_solve"] else ""
            print(f"\r{told}  ", end=end, file=sys.stderr, flush=True)
    for receipt in (every := folder.receipts()):
        write_record(receipt, {"seconds": (time.perf_counter() - started) / len(every)})


def _result_of(target: Target, page: Page, was_solved: bool) -> Result:
    """What a study's folder holds, in memory, since the next run of that name replaces it."""
    study, folder, contents = target.study, target.folder, page.contents
    warnings, summary = read_record(folder.card)["notes"], read_json(folder.run_summary)
    solved = summary["solved"] if was_solved else 0

    folder, version = Folder(folder.path.absolute()), folder.versions()["results"]

    def read_scenarios() -> pd.DataFrame:
        if folder.versions()["results"] != version:
            raise InputError(
                f"{folder.scenarios}: another run has replaced it. Run the study again."
            )
        return pd.read_parquet(folder.scenarios)

    result = Result(
        tables={table.name: table.data.reset_index(drop=True) for table in contents.tables},
        findings=[said.text for said in contents.said],
        warnings=warnings,
        plots={plot.name: file.absolute() for plot, file in contents.plots},
        report=folder.report,
        solved=solved,
        reused=summary["scenarios"] - solved,
        _read_scenarios=read_scenarios,
        _html=notebook_html(page.words, contents._replace(notes=warnings)),
    )
    if study.result_rows < DATASET_ROWS:
        _ = result.scenarios  # which reads them now, before another run can replace them
    return result
