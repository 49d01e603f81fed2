"""What the two-warehouse model adds to study files: product tables, a warehouse, and notes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from twowh.errors import Doubt
from twowh.inventory.early_payment import study_credit_notes
from twowh.inventory.importing.history import History, read_history, with_rows_matched
from twowh.inventory.importing.plausibility import (
    NO_TOTALS,
    borrowed_figures,
    implausible,
    rows_add_up,
)
from twowh.inventory.importing.product_table import IS_A_HISTORY, ProductColumns, ProductHeaders
from twowh.inventory.model import LOSES_MONEY, RENTS
from twowh.inventory.schema import InventoryStudyFile
from twowh.inventory.solver.terms import has_terms
from twowh.inventory.warehouse.section import SHARED, check_sharing, read_warehouse
from twowh.inventory.wording import (
    SCENARIO_PLOTS,
    adds_up,
    against_the_paper,
    is_of_costs,
    may_rent,
)
from twowh.models.traits import Event
from twowh.reading.header_row import HeaderWords
from twowh.reading.table_file import Memo
from twowh.reading.yaml_file import Document
from twowh.study.baseline import Definitions
from twowh.study.extension import StudyExtension
from twowh.study.joint import Joint
from twowh.study.presentation import (
    NEEDS_FLAT_FILE,
    NEEDS_TWO_AXES,
    PlotKind,
    has_flat_file,
    plain_axes,
)
from twowh.study.scenario_file import ColumnChoice, FileRequest, ScenarioFile
from twowh.study.schema import StudyFile
from twowh.study.study import Study
from twowh.study.values import Names

_OF_A_WAREHOUSE = "a study with 'warehouse'"
_OWN_KINDS = (
    PlotKind("regions", NEEDS_TWO_AXES, lambda study: plain_axes(study) > 1, roles=("x", "y")),
    PlotKind("products", NEEDS_FLAT_FILE, has_flat_file),
    PlotKind(
        "totals",
        "a file of products and a grid",
        lambda study: adds_up(study) and study.scenarios.points > 1,
        shows_totals=True,
    ),
    *(
        PlotKind(
            name, _OF_A_WAREHOUSE, lambda study: study.joint, has_values=False, suits_joint=True
        )
        for name in ("capacity", "space")
    ),
    *(PlotKind(name, has_values=False, is_of_one_scenario=True) for name in SCENARIO_PLOTS),
)
_NOT_PRODUCTS = "These rows seem to be scenarios, which have none. Give a column such as SKU."
_WITH_RULES = "no lot is allowed. The column binding_rule says which rules leave none"


class InventoryStudies(StudyExtension):
    """The two-warehouse model's part in reading and checking a study."""

    study_file = InventoryStudyFile
    plot_kinds: Sequence[PlotKind] = _OWN_KINDS
    baselines = ("plain", "example_1a")

    def header_words(self) -> HeaderWords:
        return ProductHeaders(self.model)

    def column_choice(self, request: FileRequest) -> ColumnChoice:
        return ProductColumns(request, self.header_words())

    def formula_texts(self, spec: StudyFile) -> Iterable[Any]:
        section: Any = getattr(spec, SHARED)
        return section.values() if isinstance(section, dict) else ()

    def has_rows(self, spec: StudyFile) -> bool:
        assert isinstance(spec, InventoryStudyFile)
        return spec.scenarios is not None or spec.history is not None

    def read_attachment(
        self, document: Document, spec: StudyFile, folder: Path, memo: Memo
    ) -> History | None:
        assert isinstance(spec, InventoryStudyFile)
        if spec.history is None:
            return None
        return read_history(self.model, document, spec, folder, memo)

    def read_joint(
        self, document: Document, spec: StudyFile, names: Names, definitions: Definitions
    ) -> Joint | None:
        assert isinstance(spec, InventoryStudyFile)
        if SHARED not in spec.model_fields_set:
            return None
        return read_warehouse(document, spec, names, definitions)

    def checked(
        self,
        document: Document,
        spec: StudyFile,
        study: Study,
        file: ScenarioFile,
        definitions: Definitions,
    ) -> Study:
        """The study, which now knows whether its rows are products that add up."""
        document.notes += map(Doubt, borrowed_figures(file, definitions))
        if study.joint:
            check_sharing(document, study, file.table)
        if document.problems:
            return study
        if isinstance(study.attachment, History):
            study = replace(study, attachment=with_rows_matched(study.attachment, file.table))
        document.notes += map(Doubt, implausible(study))
        is_history = any(note.startswith(IS_A_HISTORY) for note in document.notes)
        if spec.published is not None or (is_history and not study.joint):
            return study
        assert study.design.file is not None
        do_add_up = rows_add_up(document, study, bool(spec.alternatives_by))
        for key in ("sobol", "one_at_a_time"):
            if key in spec.model_fields_set and not do_add_up:
                why = next((n for n in document.notes if n.startswith(NO_TOTALS)), _NOT_PRODUCTS)
                document.complain((key,), f"{key} studies the totals of a file. {why}")
        design = study.design.with_part(replace(study.design.file, adds_up=do_add_up))
        return replace(study, design=design)

    def events(self, study: Study) -> Sequence[Event]:
        return [e for e in super().events(study) if e is not LOSES_MONEY or not is_of_costs(study)]

    def is_open(self, study: Study, event: Event) -> bool:
        return event is not RENTS or may_rent(study)

    def notes(self, study: Study) -> list[str]:
        return [*against_the_paper(study), *study_credit_notes(study)]

    def rows_called(self, study: Study) -> str:
        if not adds_up(study) or study.scenarios.points > 1:
            return super().rows_called(study)
        return "offers" if study.design.has_alternatives else "products"

    def status_meanings(self, study: Study) -> dict[str, str]:
        if study.joint:  # its findings name the products that have no lot
            return {}
        meanings = super().status_meanings(study)
        return meanings | {"infeasible": _WITH_RULES} if has_terms(study.sources) else meanings
