"""What in a sales history is not demand, and would spoil a mean and a deviation.

`one_offs` finds write-offs, cancelled orders and freak lines, and `is_unfinished` a last period
that was cut short. Both look at a history's lines. `stopped_after` finds the products that no
longer sell, and `open_days` the days on which the business was open. Both look at its totals.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twowh.inventory.importing.sales import Sales
from twowh.models.columns import Array, Index, Mask

LARGE_RETURN = 3
"""A period's returns are a one-off if they exceed this many of the product's usual periods."""
FREAK, FREAK_BESIDE_NEXT, FEWEST_TO_JUDGE = 50, 10, 20
"""A freak sells this many usual periods, and this many of the next best, among this many others."""
BY_CHANCE = 0.001
"""A silence has a cause if chance would bring it about only this rarely."""


class OneOff(NamedTuple):
    """Some lines of one product that are no demand. Lines are given by their positions."""

    lines: Index
    """The lines to leave out, which lie in one period."""
    cancelled: int | None = None
    """The line of the order that they cancel, if there is one."""


def one_offs(sales: Sales, period: Index, product: Index, units: Array) -> Iterator[OneOff]:
    """Find the returns and the sales that are out of all proportion to a product's others.

    A usual period is the mean of those with a sale, without the best. A large return cancels the
    smallest period's sales that are about as large, and is a write-off if there are none.

    Args:
        sales: The totals of the lines.
        period: Each line's period.
        product: Each line's product.
        units: Each line's quantity.
    """
    sold, count = np.maximum(sales.units, 0), sales.products
    best, second = np.zeros((2, count))
    np.maximum.at(best, sales.product, sold)
    is_best = sold == best[sales.product]
    np.maximum.at(second, sales.product, np.where(is_best, 0, sold))
    second = np.where(np.bincount(sales.product, is_best, count) > 1, best, second)
    others = np.bincount(sales.product, sold > 0, count) - 1
    usual = (np.bincount(sales.product, sold, count) - best) / np.maximum(others, 1)

    is_return = (-sales.units > LARGE_RETURN * usual[sales.product]) & (others >= 1)[sales.product]
    # Where they are common, they are no one-offs.
    is_return &= (np.bincount(sales.product, is_return, count) <= 2 + others / 20)[sales.product]
    is_freak = (best > np.maximum(FREAK * usual, FREAK_BESIDE_NEXT * second)) & (
        others >= FEWEST_TO_JUDGE
    )
    suspects = np.union1d(sales.product[is_return], np.flatnonzero(is_freak))
    lines_of, cells_of = _grouped(product, suspects), _grouped(sales.product, suspects)
    for suspect, lines, cells in zip(suspects, lines_of, cells_of, strict=True):
        left = sold[cells]
        for cell in cells[is_return[cells]]:
            returns = lines[(period[lines] == sales.period[cell]) & (units[lines] < 0)]
            size = -units[returns].sum()
            if left.max() < 0.8 * size:
                yield OneOff(returns)
                continue
            match = np.where(left >= 0.8 * size, np.abs(left - size), np.inf).argmin()
            left[match] -= size
            orders = lines[period[lines] == sales.period[cells[match]]]
            yield OneOff(returns, int(orders[units[orders].argmax()]))
        if is_freak[suspect] and left.max() == best[suspect]:
            its = lines[period[lines] == sales.period[cells[left.argmax()]]]
            # Many ordinary lines on one day are a rush, and not a slip.
            if len(its := its[units[its] > best[suspect] / 2]):
                yield OneOff(its)


def _grouped(product: Index, wanted: Index) -> list[Index]:
    """The positions of each wanted product, which must be in rising order."""
    rows = np.flatnonzero(np.isin(product, wanted))
    rows = rows[np.argsort(product[rows], kind="stable")]
    return [*np.split(rows, np.searchsorted(product[rows], wanted))[1:]]


RECENT_PERIODS, FEWEST_PERIODS = 12, 5


def is_unfinished(totals: Array) -> bool:
    """Whether the last of the periods' total sales is far below all that came shortly before it."""
    recent = totals[-1 - RECENT_PERIODS : -1]
    if len(recent) < FEWEST_PERIODS or recent.min() <= 0:
        return False
    return bool(totals[-1] < min(0.8 * recent.min(), recent.mean() - 3 * recent.std(ddof=1)))


LEAST_SILENCE_DAYS = 42


def stopped_after(sales: Sales) -> Index:
    """For each product that no longer sells, the period of its last sale; and -1 for the others.

    Its silence must last `LEAST_SILENCE_DAYS`, and twice as long as any before. It must also be no
    chance: n periods with a sale all fall in the first share f of a history with the chance fⁿ.
    """
    sold = np.flatnonzero(sales.units > 0)
    sold = sold[np.argsort(sales.product[sold], kind="stable")]
    product, period = sales.product[sold], sales.period[sold]
    last, longest = np.full(sales.products, -1), np.zeros(sales.products, int)
    np.maximum.at(last, product, period)
    np.maximum.at(longest, product[1:], np.where(np.diff(product), 0, np.diff(period) - 1))
    silence = sales.periods - 1 - last
    share = np.maximum(last + 1 - sales.start, 0) / (sales.periods - sales.start)
    has_stopped = (silence * sales.days >= LEAST_SILENCE_DAYS) & (silence > 2 * longest)
    has_stopped &= share ** np.bincount(product, minlength=sales.products) < BY_CHANCE
    return np.where(has_stopped, last, -1)


def open_days(sales: Sales) -> Mask:
    """Whether the business was open in each period. Only a day can be closed.

    It was closed on a weekday on which nothing ever sells, and on any other day without a sale,
    unless so quiet a day or so quiet a weekday could be chance.
    """
    if sales.days != 1:
        return np.ones(sales.periods, bool)
    is_sold, weekday = sales.units > 0, np.arange(sales.periods) % 7
    has_sale = np.bincount(sales.period[is_sold], minlength=sales.periods) > 0
    is_workday = np.isin(weekday, weekday[has_sale])
    # One quiet day more than was seen, so that a few lucky days prove nothing.
    selling = np.bincount(sales.product[is_sold], minlength=sales.products)
    quiet = np.prod(1 - selling / (is_workday.sum() + 1))
    if quiet ** (sales.periods // 7) >= BY_CHANCE:
        return np.ones(sales.periods, bool)
    return np.asarray(has_sale if quiet < BY_CHANCE else is_workday)
