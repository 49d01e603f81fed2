"""What a model may add to study files. The class itself is what a model gets without asking."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from twowh.models.protocol import Model
from twowh.models.traits import Event
from twowh.reading.header_row import HeaderWords
from twowh.reading.table_file import Memo
from twowh.reading.yaml_file import Document
from twowh.study.attachment import Attachment
from twowh.study.baseline import Definitions
from twowh.study.joint import Joint
from twowh.study.presentation import PlotKind
from twowh.study.scenario_file import ColumnChoice, FileRequest, ScenarioFile
from twowh.study.schema import StudyFile
from twowh.study.study import Study
from twowh.study.values import Names


class StudyExtension:
    """A model's part in reading and checking a study. Each method may be overridden."""

    study_file: type[StudyFile] = StudyFile
    """The shape of a study file, with any sections of the model's own."""
    plot_kinds: Sequence[PlotKind] = ()
    """The model's own kinds of plot."""
    baselines: Sequence[str] = ()
    """The names of baselines to suggest. The first is taken for a file that is given alone."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def header_words(self) -> HeaderWords:
        """What the headers of a table mean."""
        return HeaderWords(self.model)

    def column_choice(self, request: FileRequest) -> ColumnChoice:
        """Which columns of a scenario file give which inputs."""
        return ColumnChoice(request, self.header_words())

    def formula_texts(self, spec: StudyFile) -> Iterable[Any]:
        """The texts in the model's own sections that may be formulas."""
        return ()

    def has_rows(self, spec: StudyFile) -> bool:
        """Whether a study names a scenario file, or an attachment that can stand in for one."""
        return spec.scenarios is not None

    def read_attachment(
        self, document: Document, spec: StudyFile, folder: Path, memo: Memo
    ) -> Attachment | None:
        """The second file that a study names, if the model allows one. It may raise InputError."""
        return None

    def read_joint(
        self, document: Document, spec: StudyFile, names: Names, definitions: Definitions
    ) -> Joint | None:
        """The problem that ties the study's rows together, if it has one."""
        return None

    def checked(
        self,
        document: Document,
        spec: StudyFile,
        study: Study,
        file: ScenarioFile,
        definitions: Definitions,
    ) -> Study:
        """A sound study of a scenario file, after the model's own checks and notes."""
        return study

    def events(self, study: Study) -> Sequence[Event]:
        """Those of the model's events that mean anything in this study."""
        return [e for e in self.model.events if e.in_total or not study.design.is_of_totals]

    def is_open(self, study: Study, event: Event) -> bool:
        """Whether an event could go either way in this study. If not, no sentence mentions it."""
        return True

    def notes(self, study: Study) -> list[str]:
        """What a reader should know of the study's scenarios, beyond how they were read."""
        return []

    def rows_called(self, study: Study) -> str:
        """The word for the rows of a study's results, in the plural."""
        return "scenarios"

    def status_meanings(self, study: Study) -> dict[str, str]:
        """The meaning of each status that deserves a note."""
        return {status.name: status.meaning for status in self.model.statuses if status.meaning}


def study_extension_of(model: Model) -> StudyExtension:
    """The model's own extension, or else the general one."""
    return model.study_extension() or StudyExtension(model)
