"""The lots that a file's products are ordered in today, under each of their alternatives."""

from typing import NamedTuple

import numpy as np

from twowh.analysis.reference import reference_point
from twowh.inventory.maths.terms import term
from twowh.inventory.quantities import CURRENT_LOT
from twowh.inventory.safety.solving import evaluate_columns
from twowh.models.columns import Array, Index, Mask
from twowh.study.study import Study


class CurrentLots(NamedTuple):
    """A row for each alternative of each product, at the point of a grid that changes nothing."""

    product: Index
    lot: Array
    """It is NaN where the file gives none."""
    broken: Index
    """The rules that it breaks, as bits."""

    @property
    def is_allowed(self) -> Mask:
        """Which alternatives have a current lot, and allow it."""
        return np.asarray(~np.isnan(self.lot) & (self.broken == 0))

    @property
    def can_be_kept(self) -> Mask:
        """Which rows are of a product whose current lot some alternative allows."""
        return np.isin(self.product, self.product[self.is_allowed])


def current_lots(study: Study) -> CurrentLots | None:
    """Those of a study's file, or None if it has no such column."""
    if CURRENT_LOT.name not in study.design.own_columns:
        return None
    product, point = np.divmod(study.design.scenario_of_rows(), study.scenarios.points)
    at_point = np.flatnonzero(point == reference_point(study))
    rows = study.rows_at(at_point)
    # A real term, even at its default, makes the results say which rules a lot breaks.
    scenarios = study.model.scenarios_in(rows) | {"dispatch": term(rows, "dispatch")}
    lot = np.where(rows["demand_rate"] > 0, rows[CURRENT_LOT.name], np.nan)
    return CurrentLots(product[at_point], lot, evaluate_columns(scenarios, lot)["binding_rule"])
