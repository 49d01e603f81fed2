"""A file's products as they are to be ordered: one row each, under its best alternative."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twowh.analysis.evidence import Evidence
from twowh.analysis.reference import reference_point
from twowh.analysis.row_names import row_names
from twowh.models.columns import Columns, Index, take
from twowh.study.study import Study


@dataclass(frozen=True, eq=False)
class Products:
    """The rows of a study that a buyer acts on."""

    study: Study
    rows: Columns
    """The user's own columns, the parameters and the results."""
    file_row: Index

    @classmethod
    def at_rows(cls, study: Study, chosen: Index) -> "Products":
        """The products whose best alternatives are these rows of the study."""
        rows = study.rows_at(chosen)
        rows |= study.model.solve(study.model.scenarios_in(rows))
        return cls(study, rows, chosen // study.design.points)

    @classmethod
    def of(cls, evidence: Evidence) -> "Products":
        """Those at the point of any grid that changes nothing, and at the first capacity."""
        study, design = evidence.study, evidence.study.design
        count, point = study.scenarios.file_rows, reference_point(study)
        if not study.joint:
            chosen = np.arange(count) * study.scenarios.points + point
            return cls.at_rows(
                study, evidence.ranking.winner[chosen] if evidence.ranking else chosen
            )

        ours = [*study.sources, *study.model.shown_outputs(study.sources)]
        batches = list(evidence.batches(ours))
        rows = {name: evidence.rows[name].to_numpy() for name in design.own_columns}
        rows |= {name: np.concatenate([batch[name] for batch in batches]) for name in ours}
        groups = np.arange(count) if design.groups is None else design.groups
        first_rows = np.unique(groups, return_index=True)[1]
        return cls(study, take(rows, slice(point * count, (point + 1) * count)), first_rows)

    @cached_property
    def names(self) -> np.ndarray:
        """What to call each product."""
        return np.array(row_names(self.study, range(len(self.file_row))), object)

    @property
    def labels(self) -> Columns:
        """The user's own columns."""
        return {name: self.rows[name] for name in self.study.design.label_columns}
