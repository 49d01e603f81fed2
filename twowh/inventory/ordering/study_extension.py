"""What the model `reorder` adds to the reading of a study."""

from collections.abc import Iterator

from twowh.inventory.headers.choice import ProductColumns
from twowh.inventory.ordering.headers import LEAST_USUAL_SERVICE, ReorderAssignment
from twowh.inventory.study_extension import InventoryStudies
from twowh.study.column_choice import ColumnChoice, FileRequest
from twowh.study.plot_kinds import PlotKind
from twowh.study.study import Study

_REPLAY = PlotKind(
    "replay", "a history", lambda study: study.attachment, has_values=False, suits_joint=True
)


class ReorderStudies(InventoryStudies):
    """Reads more headers, and says where a default leaves stock unprotected."""

    plot_kinds = (*InventoryStudies.plot_kinds, _REPLAY)

    def column_choice(self, request: FileRequest) -> ColumnChoice:
        return ProductColumns(request, self.header_words(), ReorderAssignment)

    def notes(self, study: Study) -> list[str]:
        return [*super().notes(study), *_unprotected(study)]


def _unprotected(study: Study) -> Iterator[str]:
    """Notes on the inputs that were left out, and without which a reorder point is too low."""

    def is_left_out(name: str) -> bool:
        return study.sources[name] == "default"

    if is_left_out("lead_time_days"):
        yield "No lead time is given, so orders are taken to arrive at once. Set lead_time_days."
    if is_left_out("service_level"):
        if is_left_out("min_safety_stock"):
            yield (
                "No service level is given, so there is no safety stock, and about half of all "
                "cycles run short. Set service_level, to 95% for one."
            )
        return
    if is_left_out("daily_demand_sd"):
        yield (
            "No deviation of demand is given, so every day is taken to sell the same, and the "
            "safety stock is too small for the service level. Give daily_demand_sd, or a history."
        )
    levels = study.distinct("service_level")
    levels = levels[levels > 0]
    # A move halves a level on purpose.
    if len(levels) and levels[0] < LEAST_USUAL_SERVICE and not study.design.moves:
        yield (
            f"A service level of {levels[0]:.3g} means that most cycles run short. "
            "It is the share that should not, such as 95%."
        )
    if study.design.file and "column" in study.sources["service_level"]:
        without = int((study.design.file_axis.only(["service_level"]).rows == 0).sum())
        if without:
            yield f"The service level is 0 in {without:,} of the rows: they get no safety stock."
