"""The study that the words of `twowh solve` describe."""

import os
from pathlib import Path
from typing import NamedTuple

from twowh.commands.terminal import warn
from twowh.errors import InputError, UnreadableError
from twowh.models.columns import Columns
from twowh.plugins import MODEL_SUFFIX
from twowh.reading.yaml_file import Document
from twowh.study.baselines import YAML_SUFFIXES, find_baseline
from twowh.study.extension import study_extension_of
from twowh.study.layers import COMMAND_LINE
from twowh.study.load import build_study, model_of_study
from twowh.study.study import Study
from twowh.study.values import floats, read_values


class Request(NamedTuple):
    """What `twowh solve` is asked to do."""

    study: Study
    files: list[Path]
    """The files that its rows come from. There are none for one scenario."""
    references: Columns
    """Without a file, the value of each reference that was given."""


def read_request(
    words: list[str],
    baseline: str | None,
    columns: list[str],
    history: list[str],
    options: dict[str, str | None],
) -> Request:
    """Sort the command line's words into a baseline, a file and changes, and check them."""
    document = Document(COMMAND_LINE, {key: value for key, value in options.items() if value})
    for word in words:
        if word.endswith(MODEL_SUFFIX) and document.data.setdefault("model", word) != word:
            raise InputError(f"give one model, not {document.data['model']} and {word}.")
    words = [word for word in words if not word.endswith(MODEL_SUFFIX)]
    model = model_of_study(document, Path())
    for column in columns:
        name, equals, header = map(str.strip, column.partition("="))
        if not equals or name in document.data.setdefault("columns", {}):
            raise InputError(f"--column {column}: write NAME=HEADER, and each name once.")
        document.data["columns"][name] = header

    baselines = [baseline] if baseline else []
    files: list[str] = []
    changes: dict[str, str] = {}
    references = {}
    for word in words:
        name, equals, value = word.partition("=")
        name = name.strip()
        if not equals or os.path.exists(word):  # noqa: PTH110, as a formula may be too long for Path
            (baselines if _is_baseline(word) else files).append(word)
        elif name in changes:
            document.complain((), f"{name!r} is given twice. Keep one.")
        elif name.casefold() == "currency":
            document.data["currency"] = value
        elif reference := model.reference_named(name):
            references[reference.name] = floats(
                read_values(document, reference, name, [((), value)]) or []
            )
        else:
            changes[name] = value
    for several in (baselines, files):
        if len(several) > 1:
            raise InputError(
                f"give one baseline and one file at most, not {', '.join(several)}. "
                "A change is NAME=VALUE."
            )

    document.data["set"] = changes
    if files:
        document.data["scenarios"] = files[0]
    if history:
        document.data["history"] = _history_section(history)
    if files or history:
        for name in references:
            document.complain((), f"with a file, {name} goes in a column. Move it there.")
        if not baselines and (usual := study_extension_of(model).baselines):
            baselines = [usual[0]]
            effect = f"what the file does not give is switched off ({usual[0]})"
            warn(f"no baseline was named, so {effect}.")
    if baselines:
        document.data["baseline"] = baselines[0]
    study = build_study(document, Path("solve"), model=model)
    attached = [study.attachment.path] if study.attachment else []
    return Request(study, [*map(Path, files), *attached], references)


def _history_section(words: list[str]) -> dict[str, str]:
    """The section of a study file that these values of --history stand for."""
    section: dict[str, str] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals or os.path.exists(word):  # noqa: PTH110
            key, value = "file", word
        if section.setdefault(key.strip(), value) != value:
            raise InputError(f"--history: give one {key}, not {section[key.strip()]} and {value}.")
    return section


def _is_baseline(word: str) -> bool:
    """Whether a word is a YAML file or a bare name, and so no scenario file or folder."""
    path = Path(word)
    if path.suffix or "/" in word:
        return path.suffix.casefold() in YAML_SUFFIXES
    if not path.is_dir():
        return not path.is_file()
    try:
        find_baseline(word, Path())
    except UnreadableError:
        return False
    return True
