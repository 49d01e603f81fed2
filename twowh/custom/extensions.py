"""What a function's model adds to studies and to reports."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from twowh.analyses.baseline import Solution
from twowh.custom.model import FunctionModel, tex_of
from twowh.report.extension import ReportExtension
from twowh.study.extension import StudyExtension
from twowh.study.presentation import PlotKind
from twowh.study.study import Study

if TYPE_CHECKING:
    from twowh.analyses.analysis import Analysis, Drawing


class FunctionStudies(StudyExtension):
    """Two more plots, and a note on speed."""

    model: FunctionModel
    plot_kinds = tuple(
        PlotKind(name, has_values=False, is_of_one_scenario=True)
        for name in ("objective", "objective_pairs")
    )

    def notes(self, study: Study) -> list[str]:
        if not self.model.why_slow:
            return []
        return [
            f"{self.model.name} is called one point at a time, since {self.model.why_slow}. It "
            "would be far faster with np.where for `if`, np.maximum for max, np.exp for math.exp, "
            "and twowh.integral or twowh.root for SciPy's."
        ]


class FunctionReports(ReportExtension):
    """The check of the optimum, and symbols as mathematics."""

    model: FunctionModel

    def __init__(self, model: FunctionModel) -> None:
        super().__init__(model)
        self.tex = {name: tex for name in model.quantities if (tex := tex_of(name))}

    @property
    def about(self) -> str:
        return f"the model {self.model.name}. Each optimum is the best that a search found."

    def analyses(self, study: Study) -> Sequence["Analysis"]:
        from twowh.custom.optimality import ANALYSIS

        return (*super().analyses(study), ANALYSIS)

    def drawings(self) -> Mapping[str, "Drawing"]:
        from twowh.custom.optimality import DRAWINGS

        return DRAWINGS

    def answer_lines(self, study: Study, best: Solution) -> Iterator[str]:
        from twowh.custom.optimality import Surroundings, facts_of, say_optimality

        yield from super().answer_lines(study, best)
        if best[self.model.objective] is not None:
            yield say_optimality(study, **facts_of(Surroundings(self.model, best)))
        yield from FunctionStudies(self.model).notes(study)
