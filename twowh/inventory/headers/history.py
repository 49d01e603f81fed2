"""Telling a sales history, with a row for each date and product, from a table of products."""

import re
from collections import defaultdict
from collections.abc import Collection

from twowh.inventory.headers.vocabulary import MONTHS, OF_KINDS, OF_PRODUCTS, header_words
from twowh.reading.glance import SAMPLE_ROWS, is_numeric
from twowh.reading.table import Table
from twowh.reading.units import words_of

IS_A_HISTORY = "This looks like a sales history"
_DATE = re.compile(
    r"(?i)(\d{4}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|\d\d?[-/]\d{4})([ T]\d.*)?"
    r"|\d{4}[- ]?[wqm]\d\d?|[wq]\d\d?[- /]?(\d{4})?|(week|wk|month|day) ?\d+"
)
_OF_TIME = {"date", "day", "week", "wk", "month", "quarter", "year", "period", "datum", "fecha"}
_BESIDE_TIME = {"no", "number", "id", "of", "start", "end", "ending", "fiscal", "calendar", "iso"}
_ROWS_LOOKED_AT = 50 * SAMPLE_ROWS
"""A history in order of date repeats no product until its second date."""


def history_warning(dates: str, cure: str) -> str:
    """What to say of a scenario file that is a history, with this header over its dates."""
    return (
        f"{IS_A_HISTORY}: a product has a row for each {dates!r}. As a table of products, every "
        f"row is a product of its own, so the lots are not ones to order. {cure}"
    )


def dates_of_history(table: Table, inputs: Collection[int], demand: int | None) -> str:
    """The header over the dates of a table that is a sales history. Empty for any other.

    `inputs` are the columns that are read as numbers, and `demand` is the demand's, if known.
    """
    others = [at for at in range(len(table.headers)) if at not in inputs]
    dated = [at for at in others if _holds_times(table, at)]
    if not dated:
        return ""
    labels = [at for at in others if at not in dated]
    words = {at: set(words_of(table.headers[at])) for at in labels}
    # An invoice's or a row's own id is no product, so a plainer word counts first.
    naming = [at for at in labels if words[at] & OF_PRODUCTS - {"id"} and not words[at] & OF_KINDS]
    naming = naming or [at for at in labels if not is_numeric(table, at) or "id" in words[at]]

    times, demands = defaultdict(set), defaultdict(set)
    count = min(len(table.row_numbers), _ROWS_LOOKED_AT)
    for row in range(count):
        product = table.columns[naming[0]][row] if naming else ""
        times[product].add(tuple(table.columns[at][row] for at in dated))
        demands[product].add(row if demand is None else table.columns[demand][row])
    dated_rows = sum(len(its) for its in times.values() if len(its) > 1)
    # Offers for one product may each have a date too, but they share its demand.
    if dated_rows <= len(times) / 2 or all(len(its) == 1 for its in demands.values()):
        return ""
    return table.headers[dated[0]]


def _holds_times(table: Table, at: int) -> bool:
    """Whether a column holds dates or periods, by its header or by most of its cells."""
    words = set(words_of(table.headers[at]))
    if "date" in words or (words & _OF_TIME and words <= _OF_TIME | _BESIDE_TIME):
        return True
    cells = [text for cell in table.columns[at][:50] if (text := str(cell).strip())]
    return sum(map(_is_time, cells)) > len(cells) / 2


def _is_time(cell: str) -> bool:
    if _DATE.fullmatch(cell):
        return not re.fullmatch(r"\d{4}\.\d\d?", cell)  # which is rather a price
    words = [word for word in header_words(cell[:30])[0] if not word.isdecimal()]
    return len(words) == 1 and words[0] in MONTHS.values()
