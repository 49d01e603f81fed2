"""From a study file to a Study, or to one error that lists all of its problems."""

from dataclasses import replace
from pathlib import Path

from twowh.errors import InputError, UnreadableError
from twowh.models.protocol import Model
from twowh.plugins import DEFAULT_MODEL, model_named
from twowh.reading.table_file import Memo, no_memo, read_table
from twowh.reading.yaml_file import Document, read_yaml
from twowh.study.baselines import existing_file
from twowh.study.building import StudyBuilder
from twowh.study.extension import study_extension_of
from twowh.study.presentation import with_presentation
from twowh.study.published_file import published_figures
from twowh.study.sections import section
from twowh.study.study import Study


def load_study(path: Path, memo: Memo = no_memo) -> Study:
    """Read and check a study file. `memo` spares parsing a workbook again."""
    return build_study(read_yaml(path), path, memo)


def build_study(
    document: Document, path: Path, memo: Memo = no_memo, model: Model | None = None
) -> Study:
    """The study that a document describes. `path` names it, and starts its relative paths."""
    extension = study_extension_of(model or model_of_study(document, path.parent))
    spec = section(extension.study_file, document.data, document, (), extension.model)
    spec = spec or extension.study_file()
    study = StudyBuilder(extension, document, spec, path, memo).build()
    # Layouts and published rows refer to the design, and can be checked only against a sound one.
    is_sound = not document.problems
    if is_sound:
        study = with_presentation(document, spec, study, extension.plot_kinds)
    if spec.published is not None:
        with document.reading("published"):
            words = extension.header_words()
            table = read_table(existing_file(path.parent, spec.published), words, memo=memo)
            published = published_figures(words, table, study.design.axes if is_sound else ())
            study = replace(study, presentation=replace(study.presentation, published=published))
            document.notes += [f"{spec.published}: {note}" for note in table.notes]
    if document.problems:
        raise InputError(document.problems)
    return replace(study, notes=tuple(dict.fromkeys(document.notes)))


def model_of_study(document: Document, folder: Path) -> Model:
    """The model that a study names. Nothing else can be judged without it, so a fault ends all."""
    key = next((key for key in document.data if key.casefold() == "model"), "model")
    try:
        return model_named(str(document.data.get(key, DEFAULT_MODEL)), folder)
    except UnreadableError as error:
        raise InputError(f"{document.place((key,))}: model: {error}") from None
