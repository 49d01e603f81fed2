"""Lots in whole cases, as a list. Each becomes an offer of its own, whose lot is fixed.

The search then knows nothing of multiples. Where a list would be long, one more offer stands for
all the larger lots, at any size. It can only earn more than they do, so the bound still holds, and
one case among so many hardly matters when `settling` rounds it.
"""

import numpy as np

from twowh.inventory.maths.terms import term
from twowh.inventory.safety.solving import best_lots
from twowh.models.columns import Array, Index, Scenarios, take

ROUNDING = 1e-12
"""A lot that is this close to a multiple, relatively, counts as that multiple."""
LOTS_IN_ALL, FEWEST_LOTS_EACH = 100_000, 24
BEYOND_THE_BEST = 1.5
"""A list goes this far beyond the best lot, since a share of some size may favour a larger one."""


def with_lots_listed(offers: Scenarios) -> tuple[Scenarios, Index]:
    """The offers with no order multiples left, and the row that each comes from."""
    step = term(offers, "order_multiple")
    in_cases, others = np.flatnonzero(step), np.flatnonzero(step == 0)
    if not len(in_cases):
        return offers, others
    least, most = (term(offers, f"{end}_order_quantity") for end in ("min", "max"))
    fewest, last, has_more = _counts(take(offers, in_cases), len(in_cases))

    listed_of = np.maximum(last - fewest + 1, 0).astype(int)
    listed = in_cases.repeat(listed_of)
    place = np.arange(len(listed)) - (np.cumsum(listed_of) - listed_of).repeat(listed_of)
    # The clip is for 3 × 0.1, which is not quite 0.3.
    lots = np.clip((fewest.repeat(listed_of) + place) * step[listed], least[listed], most[listed])
    open_ended = in_cases[has_more]
    next_lots = np.minimum((last[has_more] + 1) * step[open_ended], most[open_ended])

    origin = np.concatenate([others, listed, open_ended])
    rules = {
        "min_order_quantity": np.concatenate([least[others], lots, next_lots]),
        "max_order_quantity": np.concatenate([most[others], lots, most[open_ended]]),
        "order_multiple": np.zeros(len(origin)),
    }
    return take(offers, origin) | rules, origin


def _counts(offers: Scenarios, count: int) -> tuple[Array, Array, np.ndarray]:
    """The cases in each offer's first and last listed lot, and whether more are allowed."""
    step = offers["order_multiple"]
    fewest = np.maximum(np.ceil(term(offers, "min_order_quantity") / step * (1 - ROUNDING)), 1)
    most = np.floor(term(offers, "max_order_quantity") / step * (1 + ROUNDING))
    all_rented, all_owned = (
        best_lots(offers | {"owned_capacity": np.full(count, share)}).lot for share in (0.0, np.inf)
    )
    wanted = np.ceil(BEYOND_THE_BEST * np.fmax(all_rented, all_owned) / step)
    longest = max(LOTS_IN_ALL // count, FEWEST_LOTS_EACH)
    last = np.minimum(np.fmin(wanted, fewest + longest - 1), most)
    return fewest, last, last < most
