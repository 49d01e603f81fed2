"""What a reader should know about a study's scenarios before trusting its results."""

from collections.abc import Iterable

import numpy as np

from twowh.inventory.advice.paying_early import study_credit_notes
from twowh.inventory.maths.outputs import FEASIBLE, STATUSES, Results
from twowh.study.axes import axis_with
from twowh.study.design import FLAT_ROWS, Study

# Each holds when the first parameter is above the second, or equal to it if the flag says so.
_AGAINST_THE_PAPER = {
    "β > α": ("rented_decay_rate", "owned_decay_rate", False),
    "hr < ho": ("owned_holding_cost", "rented_holding_cost", False),
    "v ≥ c": ("salvage_price", "unit_cost", True),
}
STATUS_MEANINGS = {
    "limited": "the best lot sits on the no-shortage limit",
    "infeasible": "no lot avoids a shortage, as screening yields good units too slowly for demand",
    "unbounded": "profit rises without end as the lot grows, because holding stock costs nothing",
    "no_demand": "nothing is sold, so there is nothing to order",
}
WITH_RULES = "no lot is allowed. The column binding_rule says which rules leave none"


def status_counts(batches: Iterable[Results]) -> dict[str, int]:
    counts = np.zeros(len(STATUSES), int)
    for batch in batches:
        counts += np.bincount(batch["status"], minlength=len(STATUSES))
    return {
        name: int(counts[at]) for at, name in enumerate(STATUSES) if at < FEASIBLE or counts[at]
    }


def input_notes(study: Study) -> list[str]:
    return [*study.notes, *(study.sobol.cut_off_notes() if study.sobol else ())]


def study_notes(study: Study, statuses: dict[str, int]) -> list[str]:
    notes = input_notes(study)
    counts = {name: _count_above(study, *rule) for name, rule in _AGAINST_THE_PAPER.items()}
    if broken := [f"{count:,} with {name}" for name, count in counts.items() if count]:
        notes.append(
            f"Scenarios that go against the paper's assumptions: {', '.join(broken)}. "
            "The formulas hold without them, so these are solved too."
        )
    if study.choice:
        notes += study_credit_notes(study)
    if study.warehouse:  # its findings name the products that have no lot
        return notes
    meanings = STATUS_MEANINGS | ({"infeasible": WITH_RULES} if study.has_terms else {})
    notes += [
        f"{statuses[status]:,} of {study.size:,} scenarios "
        f"{'is' if statuses[status] == 1 else 'are'} {status.replace('no_', 'without ')}: "
        f"{meaning}."
        for status, meaning in meanings.items()
        if statuses.get(status)
    ]
    if study.kind == "scenarios" and not study.has_decisions:
        notes.append(f"Decision figures for each row are left out above {FLAT_ROWS:,} scenarios.")
    return notes


def _count_above(study: Study, first: str, second: str, or_equal: bool) -> int:
    own, other = axis_with(study.space, first), axis_with(study.space, second)
    a, b = own.column(first), other.column(second)
    # Where both are 0, neither is in play.
    if own is other:
        above = (a >= b if or_equal else a > b) & (a > 0)
        return int(np.count_nonzero(above)) * (study.size // len(a))
    pairs = np.searchsorted(np.sort(b), a[a > 0], side="right" if or_equal else "left").sum()
    return int(pairs) * (study.size // (len(a) * len(b)))
