"""The totals of a file that is sampled or moved, which the questions of those designs then read."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from twowh.analysis.evidence import Evidence
from twowh.models.protocol import STATUS
from twowh.store.files import atomically
from twowh.study.extension import study_extension_of


def of_totals(evidence: Evidence, path: Path) -> Evidence:
    """The evidence with one row for each draw or move, written to `path`. Most studies have none.

    A row of the file that lacks an optimum anywhere is in no total, so that like meets like.
    """
    study, model = evidence.study, evidence.study.model
    if not study.design.is_of_totals:
        return evidence
    is_kept = ~np.isnan(evidence.by_file_row(model.objective)).any(axis=1)
    read = (name for event in study_extension_of(model).events(study) for name in event.reads)
    totals = {}
    for name in dict.fromkeys([model.objective, *study.presentation.subjects, *read]):
        values = evidence.by_file_row(name)[is_kept]
        values = values[~np.isnan(values).any(axis=1)]
        totals[name] = values.sum(axis=0) if len(values) else np.full(values.shape[1], np.nan)
    status = model.statuses[0].name if is_kept.any() else "without a total"
    with atomically(path) as draft:
        pd.DataFrame(totals).assign(**{STATUS: status}).to_parquet(draft, index=False)
    return replace(evidence, results=path, ranking=None, left_out=np.flatnonzero(~is_kept))
