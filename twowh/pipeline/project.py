"""Reading a project: its run settings, and the studies that they select.

`read_settings` merges config/config.yaml with any overrides. `read_studies` then reads every
selected study and gathers the problems of each, and `load_study` reads a single file.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import Any

from twowh.errors import InputError, UnreadableError, did_you_mean
from twowh.extension import Registry
from twowh.models.protocol import Loaded, Model
from twowh.reading.numbers import whole_number
from twowh.reading.paths import Folders, folders_beside
from twowh.reading.table_file import Memo, no_memo
from twowh.reading.yaml_file import Document, read_yaml
from twowh.study.baseline import YAML_SUFFIXES, find_baseline, yaml_files
from twowh.study.building import build_study
from twowh.study.grid import disk_needed
from twowh.study.study import Study

CONFIG_FILE = Path("config/config.yaml")
MOST_JOBS = 10_000
"""The most solver jobs that `scenarios_per_job` may give one study. More stall Snakemake."""
_ONE_LETTER_AWAY = 0.85
"""The likeness, by difflib, of a seven-letter word with one letter wrong."""
_TAKEN_NAMES = ("cache", "index.html", "readme.md")


@dataclass(frozen=True)
class Settings:
    """The run settings: where the studies and results are, and limits on the size of the work."""

    studies: Path = Path("config/studies")
    results: Path = Path("results")
    scenarios_per_job: int | None = None
    """The size of a solver job. With None, jobs are sized to the work."""
    max_scenarios: int = 10**10


_SETTINGS = tuple(setting.name for setting in fields(Settings))


def read_settings(*changes: Document, reads_file: bool = True) -> Settings:
    """Read the run settings from config/config.yaml, if it exists, and apply overrides.

    Unknown keys belong to the user's own rules and are ignored, unless they look misspelt.

    Args:
        *changes: The overrides. The last one to give a key wins.
        reads_file: Whether to read config/config.yaml at all.

    Raises:
        InputError: With every invalid value and misspelt key.
    """
    documents = [read_yaml(CONFIG_FILE)] if reads_file and CONFIG_FILE.exists() else []
    documents += changes
    values = {}
    for document in documents:
        for key, value in document.data.items():
            with document.reading(key):
                if key in _SETTINGS:
                    values[key] = _setting(key, value)
                else:
                    _refuse_near_miss(str(key), document.data)
    if problems := [problem for document in documents for problem in document.problems]:
        raise InputError(problems)
    return Settings(**values)


def settings_from_options(options: Mapping[str, Any]) -> Settings:
    """Read the run settings, overridden by those command-line options that are not empty."""
    given = {key: value for key, value in options.items() if value}
    return read_settings(Document("the command line", given))


def _refuse_near_miss(key: str, beside: Collection[str]) -> None:
    """Raise for a key that is a letter away from a setting, unless that setting is beside it."""
    # The singular of 'studies' is three letters away, and is the likeliest slip of all.
    spelt = key.casefold().replace("-", "_").replace("study", "studie")
    for meant in get_close_matches(spelt, _SETTINGS, n=1, cutoff=_ONE_LETTER_AWAY):
        if meant not in beside:
            raise UnreadableError(
                f"this is not a run setting. Did you mean {meant!r}? "
                f"If the key is your own, give {meant} beside it."
            )


def _setting(key: str, value: Any) -> Any:
    text = "" if value is None or isinstance(value, list | dict) else str(value)
    if not text:
        raise UnreadableError("a single value is needed. Give one, or leave the setting out.")
    if key == "results" and (set(text) & set("{}\n") or Path(text).is_file()):
        raise UnreadableError(f"{text!r} cannot hold results. Name a folder, without braces.")
    if key in ("studies", "results"):
        # Snakemake cannot match file patterns that start with "./".
        return Path(text).expanduser() if Path(text).parts else Path.cwd()
    return None if (key, text) == ("scenarios_per_job", "auto") else whole_number(text, 1, 1e18)


def study_files(path: Path) -> list[Path]:
    """List the study files in a folder, or the one file that a path names.

    Raises:
        InputError: If there is none.
    """
    if path.is_file():
        return [path]
    if not (files := yaml_files(path)):
        raise InputError(
            f"{path}: there is no study ({' or '.join(YAML_SUFFIXES)}) here. "
            "Check the setting 'studies', or make a project with: twowh init DIR"
        )
    return files


def study_file_named(name: str, studies: Path) -> Path:
    """Return the file of the study with this name, among the `study_files` of `studies`.

    Raises:
        InputError: If there is none.
    """
    named = {file.stem: file for file in study_files(studies)}
    if name not in named:
        raise InputError(f"there is no study {name!r}. {did_you_mean(Path(name).stem, named)}")
    return named[name]


def model_of_study(
    registry: Registry, document: Document, folders: Folders, loaded: Loaded | None = None
) -> Model:
    """Return the model that a study's document names, or the default model.

    A model's file is looked for from `folders`, and not run again if it is among those `loaded`.

    Raises:
        InputError: If the model is not found. Nothing else in the study can be checked without it.
    """
    key = next((key for key in document.data if key.casefold() == "model"), "model")
    try:
        reference = str(document.data.get(key, registry.DEFAULT_MODEL))
        return registry.model_named(reference, folders, loaded)
    except UnreadableError as error:
        raise InputError(f"{document.place((key,))}: model: {error}") from None


def load_study(registry: Registry, path: Path, memo: Memo = no_memo) -> Study:
    """Read and check one study file. `memo` keeps parsed workbooks, to spare parsing them again.

    Raises:
        InputError: With the problems of the study.
    """
    return _study_in(registry, read_yaml(path), path, memo, {})


def _study_in(
    registry: Registry, document: Document, path: Path, memo: Memo, loaded: Loaded
) -> Study:
    model = model_of_study(registry, document, folders_beside(path), loaded)
    return build_study(registry.extension_of(model), document, path, memo)


def read_studies(
    registry: Registry, settings: Settings, memo: Memo = no_memo
) -> tuple[list[Study], dict[str, list[str]]]:
    """Read every study that the settings select, going on past those with problems.

    A file that is only another study's baseline is skipped. `memo` keeps parsed workbooks.

    Returns:
        The valid studies, and the problems of each other study by its name.

    Raises:
        InputError: If there is no study file at all.
    """
    broken: dict[str, list[str]] = defaultdict(list)
    documents = {}
    for path in study_files(settings.studies):
        try:
            documents[path] = read_yaml(path)
        except InputError as error:
            broken[path.stem] += error.problems
    baselines = set()
    for path, document in documents.items():
        with suppress(UnreadableError):
            named = str(document.data.get("baseline"))
            baselines.add(find_baseline(named, folders_beside(path)).resolve())

    studies: dict[str, Study] = {}
    loaded: Loaded = {}
    for path, document in documents.items():
        if path.resolve() in baselines and "baseline" not in document.data:
            continue  # another study's baseline, kept beside it
        try:
            study = _study_in(registry, document, path, memo, loaded)
        except InputError as error:
            broken[path.stem] += error.problems
            continue
        if twin := studies.get(study.name.casefold()):
            for name in {study.name, twin.name}:
                broken[name].append(
                    f"{path}: would share its results with {twin.path}. Rename one."
                )
        for problem in run_problems(study, settings):
            broken[study.name].append(f"{path}: {problem}")
        studies[study.name.casefold()] = study
    return [study for study in studies.values() if study.name not in broken], dict(broken)


def load_studies(registry: Registry, settings: Settings, memo: Memo = no_memo) -> list[Study]:
    """Read every selected study, or raise one InputError that lists the problems of them all."""
    studies, broken = read_studies(registry, settings, memo)
    if broken:
        raise InputError(chain(*broken.values()))
    return studies


def can_name_folder(name: str) -> bool:
    """Whether a study of this name can have a folder of results."""
    return name.casefold() not in _TAKEN_NAMES and not set(name) & set("{}\n\\")


def run_problems(study: Study, settings: Settings) -> list[str]:
    """List why a valid study cannot be run: its name, its size, or its number of jobs."""
    if not can_name_folder(study.name):
        return [f"{study.name!r} cannot name a folder of results. Rename the file."]
    if study.size > settings.max_scenarios:
        return [
            f"{study.size:,} scenarios would need about {disk_needed(study.size)} of disk, and "
            f"the limit is {settings.max_scenarios:,}. Shorten the axes, or raise max_scenarios."
        ]
    if settings.scenarios_per_job and study.size > MOST_JOBS * settings.scenarios_per_job:
        return [
            f"{study.size:,} scenarios would take over {MOST_JOBS:,} jobs, which stalls Snakemake. "
            f"Raise scenarios_per_job to {-(-study.size // MOST_JOBS):,} or more."
        ]
    return []
