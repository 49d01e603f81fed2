"""What a reader should know about a study's scenarios before trusting its results."""

from collections.abc import Iterable

import numpy as np

from twowh.models.columns import Results
from twowh.models.protocol import STATUS, Model
from twowh.study.extension import study_extension_of
from twowh.study.study import FLAT_ROWS, Study


def status_counts(model: Model, batches: Iterable[Results]) -> dict[str, int]:
    """How many rows have each status."""
    counts = np.zeros(len(model.statuses), int)
    for batch in batches:
        counts += np.bincount(batch[STATUS], minlength=len(counts))
    return {
        status.name: int(count)
        for status, count in zip(model.statuses, counts, strict=True)
        if count or status.is_always_counted
    }


def input_notes(study: Study) -> list[str]:
    """The notes that need nothing to be solved."""
    sample = study.design.sample
    return [*study.notes, *(sample.cut_off_notes(study.model) if sample else ())]


def study_notes(study: Study, statuses: dict[str, int]) -> list[str]:
    """All the notes on a solved study, given its counts by status."""
    extension = study_extension_of(study.model)
    notes = [*input_notes(study), *extension.notes(study)]
    for status, meaning in extension.status_meanings(study).items():
        if count := statuses.get(status):
            state = f"{'is' if count == 1 else 'are'} {status.replace('no_', 'without ')}"
            notes.append(
                f"{count:,} of {study.size:,} {extension.rows_called(study)} {state}: {meaning}."
            )
    can_derive = any(output.is_derived for output in study.model.outputs.values())
    is_of_rows = study.design.file and not (study.joint or study.design.is_of_totals)
    if is_of_rows and can_derive and not study.has_derived:
        notes.append(f"Decision figures for each row are left out above {FLAT_ROWS:,} scenarios.")
    return notes
