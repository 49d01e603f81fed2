"""What this model's questions want to know of a study."""

import numpy as np

from twowh.inventory.maths.terms import has_terms
from twowh.plugins import DEFAULT_MODEL
from twowh.study.axes import axis_with
from twowh.study.study import Study

SCENARIO_PLOTS = ("stock", "profit_curve", "profit_terms")

# Each holds when the first parameter is above the second, or equal to it if the flag says so.
_AGAINST_THE_PAPER = {
    "β > α": ("rented_decay_rate", "owned_decay_rate", False),
    "hr < ho": ("owned_holding_cost", "rented_holding_cost", False),
    "v ≥ c": ("salvage_price", "unit_cost", True),
}
_IN_WORDS = {
    "β > α": "stock decays faster in the rented warehouse than in the owned one",
    "hr < ho": "rented space is cheaper to hold stock in than owned space",
    "v ≥ c": "a defective unit sells for as much as it cost, or more",
}


def adds_up(study: Study) -> bool:
    """Whether its file's rows are different products."""
    return study.design.file is not None and study.design.file.adds_up


def is_of_a_business(study: Study) -> bool:
    """Whether its reader is a planner, to whom the paper's symbols and cases mean nothing."""
    is_from_plain = any("baseline plain" in source for source in study.sources.values())
    is_beyond_the_paper = study.model.name != DEFAULT_MODEL
    if study.presentation.published:
        return False
    return adds_up(study) or is_from_plain or is_beyond_the_paper


def may_rent(study: Study) -> bool:
    """Whether any of its scenarios could use the rented warehouse."""
    has_other_dispatch = has_terms(study.sources) and study.distinct("dispatch").any()
    return bool(has_other_dispatch or np.isfinite(study.distinct("owned_capacity")).any())


def is_of_costs(study: Study) -> bool:
    """Whether nothing has a selling price, so that profit is minus a cost."""
    return not study.distinct("selling_price").any()


def against_the_paper(study: Study) -> list[str]:
    """The note that counts the scenarios which break the paper's assumptions, if any do."""
    counts = {name: _count_above(study, *rule) for name, rule in _AGAINST_THE_PAPER.items()}
    broken = [f"{count:,} with {name}" for name, count in counts.items() if count]
    if not broken:
        return []
    if is_of_a_business(study):
        if study.design.moves:  # whose oddities are only ours
            return []
        found = [_IN_WORDS[name] for name, count in counts.items() if count]
        return [f"For some of the inputs, {'; '.join(found)}. That is unusual, but it is solved."]
    return [
        f"Scenarios that go against the paper's assumptions: {', '.join(broken)}. "
        "The formulas hold without them, so these are solved too."
    ]


def _count_above(study: Study, first: str, second: str, or_equal: bool) -> int:
    """The rows in which one parameter is above another. Where both are 0, neither is in play."""
    own, other = axis_with(study.space, first), axis_with(study.space, second)
    a, b = own.column(first), other.column(second)
    if own is other:
        above = (a >= b if or_equal else a > b) & (a > 0)
        return int(np.count_nonzero(above)) * (study.size // len(a))
    pairs = np.searchsorted(np.sort(b), a[a > 0], side="right" if or_equal else "left").sum()
    return int(pairs) * (study.size // (len(a) * len(b)))
