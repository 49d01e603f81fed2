"""What a model may add to reports. The class itself is what a model gets without asking."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from twowh.analyses.analysis import first_row
from twowh.analyses.baseline import Solution, baseline_called
from twowh.models.columns import Columns, Index, take
from twowh.models.protocol import STATUS, Model
from twowh.models.quantities import Output, Quantity
from twowh.report.wording import Wording, general_columns, listed, say_optimum, stated, worded
from twowh.study.study import Study

if TYPE_CHECKING:
    from twowh.analyses.analysis import Analysis, Drawing, View
    from twowh.report.tables import ReportTable


class Review(NamedTuple):
    """What `twowh solve` says of a file's rows, and the sheets for reading in its workbook."""

    notes: list[str]
    report_tables: list["ReportTable"]


class ReportExtension:
    """A model's part in the words, tables and plots of a study. Each method may be overridden."""

    table_columns: Sequence[Quantity] = ()
    """The labels of the columns that the model's own tables have."""
    tex: Mapping[str, str] = MappingProxyType({})
    """The TeX of each of the model's symbols."""
    index_title = "Studies"

    def __init__(self, model: Model) -> None:
        self.model = model

    @property
    def about(self) -> str:
        """The end of the sentence at the foot of each page, which starts 'Made by twowh with'."""
        return f"the model {self.model.name}."

    def analyses(self, study: Study) -> Sequence["Analysis"]:
        """The questions that a study may ask, in the order in which their answers are wanted."""
        from twowh.analyses.catalogue import GENERAL_ANALYSES

        return GENERAL_ANALYSES

    def drawings(self) -> Mapping[str, "Drawing"]:
        """How each kind of plot is drawn."""
        from twowh.analyses.catalogue import GENERAL_DRAWINGS

        return GENERAL_DRAWINGS

    def as_shown(self, study: Study, quantity: Quantity) -> Quantity:
        """A quantity as this study's reader sees it."""
        shown = replace(quantity, label=quantity.label or quantity.name)
        if isinstance(shown, Output) and not (
            shown.unit or shown.values or shown.is_text or shown.rounding
        ):
            shown = replace(shown, rounding="own scale")
        if study.design.is_of_totals and isinstance(shown, Output):
            shown = replace(
                shown,
                label=f"Total {shown.label if shown.label == shown.name else shown.label.lower()}",
                symbol="",
                is_noun=True,
            )
        return replace(shown, unit=shown.unit.replace("$", study.presentation.currency))

    def row_noun(self, study: Study) -> str:
        """What a row of the study's file is."""
        return "row"

    def shows_regions(self, study: Study) -> bool:
        """Whether a reader of this study has a use for the model's regions."""
        return self.model.regions is not None

    def results_shown(self, study: Study) -> tuple[list[str], list[str]]:
        """The outputs in the table of every scenario: those for print, and more for a screen."""
        printed = [*self.model.main_outputs, STATUS]
        return printed, [
            name for name in self.model.shown_outputs(study.sources) if name not in printed
        ]

    def results_at_a_terminal(self) -> list[str]:
        """The outputs that `twowh solve` shows for each row of a file."""
        return [*self.model.main_outputs, STATUS]

    def shown_scenario(self, view: "View") -> tuple[Solution | None, str]:
        """The scenario that is drawn in full, if there is one, and what to call it."""

        if "baseline" not in view.tables:
            return None, ""
        return first_row(view.tables["baseline"]), f"At {baseline_called(view.study)}"

    def answer_lines(self, study: Study, best: Solution) -> Iterator[str]:
        """What `twowh solve` says of one scenario."""
        values = {name: best[name] for name in self.model.main_outputs}
        yield say_optimum(study, best[STATUS], None, values)
        others = [name for name in self.model.outputs if name not in (STATUS, *values)]
        if told := [stated(name, best[name]) for name in others if best.get(name) is not None]:
            yield f"There, {listed(told)}."

    def review(self, study: Study, rows: Columns, winners: Index) -> Review:
        """What `twowh solve` adds to a file's solved rows. `winners` are the best alternatives."""
        from twowh.analyses.file_rows import winners_table

        results = self.results_at_a_terminal()
        return Review([], [winners_table(study, take(rows, winners), results)])


def report_extension_of(model: Model) -> ReportExtension:
    """The model's own extension, or else the general one."""
    return model.report_extension() or ReportExtension(model)


def analyses_of(study: Study) -> list["Analysis"]:
    """The questions that a study asks, in order."""
    from twowh.analyses.catalogue import OF_TOTALS

    every: Sequence[Analysis] = OF_TOTALS
    if not study.design.is_of_totals:
        every = report_extension_of(study.model).analyses(study)
    return [analysis for analysis in every if analysis.is_asked(study)]


def worded_for(study: Study, marks_symbols: bool = False) -> AbstractContextManager[None]:
    """A context in which every label and number is worded for this study."""
    extension, model = report_extension_of(study.model), study.model
    columns = (*general_columns(model), *extension.table_columns)
    return worded(
        Wording(
            model,
            study.presentation.currency,
            {name: extension.as_shown(study, each) for name, each in model.quantities.items()},
            {each.name: extension.as_shown(study, each) for each in columns},
            extension.row_noun(study),
            study.design.is_of_totals,
            extension.tex if marks_symbols else {},
        )
    )
