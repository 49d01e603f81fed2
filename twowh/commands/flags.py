"""The words of `twowh run`: which of them name studies, and where those studies' reports go."""

import io
from contextlib import chdir, redirect_stderr
from itertools import pairwise
from pathlib import Path
from typing import Any

from twowh.errors import InputError, did_you_mean
from twowh.pipeline.state import Folder
from twowh.reading.yaml_file import Document, read_yaml
from twowh.study.settings import Settings, read_settings, study_files


def working_folder(words: list[str]) -> Path:
    """The folder that Snakemake will work in."""
    split = [
        part for word in words for part in (word.split("=", 1) if word[:2] == "--" else [word])
    ]
    named = (value for flag, value in pairwise(split) if flag in ("-d", "--directory"))
    folder = Path(next(named, "."))
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Check --directory.")
    return folder


def targets_and_flags(words: list[str]) -> tuple[list[str], list[str]]:
    """The reports of the studies that are named, and the other words.

    Studies stand before all flags, or after them.
    """
    first_flag = next((at for at, word in enumerate(words) if word[:1] == "-"), len(words))
    chosen, flags = words[:first_flag], words[first_flag:]
    may_end_in_a_study = bool(flags) and flags[-1][:1] != "-"
    if not chosen and not may_end_in_a_study:
        return [], flags
    changes = _changes_to_settings(flags)
    with chdir(working_folder(words)):
        settings = read_settings(*changes)
        files = {path.stem: path for path in study_files(settings.studies)}
        while flags and flags[-1] in files:
            chosen.append(flags.pop())
        return [_report_of(word, files, settings) for word in chosen], flags


def _changes_to_settings(flags: list[str]) -> list[Document]:
    """What --configfile and then --config say, whether they are typed or come from a profile."""
    from snakemake.cli import parse_args

    # Snakemake itself will say which profile it uses, and what is wrong with a flag.
    with redirect_stderr(io.StringIO()):
        try:
            _, arguments = parse_args(flags)
        except (SystemExit, Exception):
            return []
    # A study at the end of the line is taken for one more of either.
    files = [Path(file) for file in arguments.configfile or () if Path(file).is_file()]
    pairs = (text.split("=", 1) for text in arguments.config or () if "=" in text)
    typed: dict[str, Any] = {key: value.strip("'\"") for key, value in pairs}
    return [*map(read_yaml, files), Document("--config", typed)]


def _report_of(word: str, files: dict[str, Path], settings: Settings) -> str:
    """The page of the study that a word names, by its name or by its file."""
    is_its_file = Path(word).resolve() in map(Path.resolve, files.values())
    name = Path(word).stem if is_its_file else word
    if name not in files:
        cure = did_you_mean(word, files)
        if Path(word).is_file():
            cure = f"For a file outside {settings.studies}, add: --config studies={word}"
        raise InputError(f"there is no study {word!r}. {cure}")
    return Folder(settings.results / name).report.as_posix()
