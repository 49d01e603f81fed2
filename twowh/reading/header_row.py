"""Finding the header among the rows of a worksheet or a text file, and the table below it.

People put titles above a table, and rows of units or group names beside its header. `find_header`
scores the first rows by the inputs that they name, and `table_in` builds the table under the best
one. `refuse_other_shapes` explains layouts that cannot be read. All three learn what words mean to
a model from its `Vocabulary`.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from itertools import compress, islice
from typing import NamedTuple

from twowh.errors import InputError, UnreadableError
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter
from twowh.reading.numbers import looks_numeric
from twowh.reading.table import (
    HEADER_WITHIN_ROWS,
    NOT_CALCULATED,
    Row,
    Sheet,
    Table,
    Uncalculated,
    may_be_a_number,
    numbered,
    quoted,
)
from twowh.reading.units import (
    NO_UNIT,
    Unit,
    has_period,
    split_unit,
    unit_beside_number,
    unit_in,
    words_of,
)


class Spelled(NamedTuple):
    """The input and the unit of a header that names an input outright, as in 'flow (per week)'."""

    parameter: Parameter | None
    """The input, or None if the header's bracket makes it some other figure."""
    unit: Unit | None
    """The unit in the header's bracket, or None if that is not understood."""


class Vocabulary(NamedTuple):
    """What the words of headers and keys mean to one model.

    Each function takes the text of one header, cell or key. `plain_vocabulary` makes a vocabulary
    for any model.
    """

    model: Model
    example: str
    """An example of a readable header row, for messages."""
    spelled: Callable[[str], Spelled | None]
    """The input and unit of a header that names an input outright, and else None."""
    resembles: Callable[[str], list[Parameter]]
    """The inputs that a header may have been meant for."""
    points: Callable[[str], int]
    """A header's score: 2 if it surely names an input, 1 if it may or names a result, else 0."""
    says_unit: Callable[[str], bool]
    """Whether a cell above or below a header only gives its unit."""
    is_period: Callable[[str], bool]
    """Whether a header names one period of several, such as a month."""
    hint: Callable[[str], str]
    """What to say of a key that is no parameter. It is empty if there is no better guess."""


def plain_vocabulary(model: Model) -> Vocabulary:
    """Make a vocabulary that knows only a model's own names, symbols, aliases and labels."""

    def spelled(header: str) -> Spelled | None:
        for text in (header, split_unit(header)[0]):
            if found := model.parameter_named(text) or model.reference_named(text):
                return Spelled(found, unit_in_bracket(header, found))
        return None

    def resembles(header: str) -> list[Parameter]:
        text = split_unit(header)[0].casefold()
        inputs = model.inputs.values()
        return [p for p in inputs if text and text in (p.name.casefold(), p.label.casefold())]

    def points(header: str) -> int:
        if spelled(header):
            return 2
        return 1 if model.output_named(header) else 0

    def says_unit(text: str) -> bool:
        words = words_of(text)
        return bool(words) and not unit_in(words).rest

    example = ",".join(["name", *list(model.core)[:2]])
    return Vocabulary(
        model,
        example,
        spelled,
        resembles,
        points,
        says_unit,
        is_period=lambda _: False,
        hint=lambda _: "",
    )


def unit_in_bracket(header: str, parameter: Parameter) -> Unit | None:
    """Read the unit in a header's bracket, as in 'flow (per week)', for this parameter.

    Returns:
        The unit; NO_UNIT if there is no bracket, or it has the parameter's own unit; or None if the
        bracket is not understood.
    """
    _, bracket = split_unit(header)
    if bracket in ("", parameter.unit):
        return NO_UNIT
    if parameter.kind == "number":
        return None
    try:
        return unit_beside_number(parameter, bracket)
    except UnreadableError:
        return None


def with_merged_filled(rows: list[Row], merged: Sequence[Sequence[int]], width: int) -> list[Row]:
    """Copy the value of each merged range into the other cells that it covers.

    A heading, which is text merged along one row with nothing after it, stays in its first cell.

    Args:
        rows: The rows below the header, without the empty ones. So a product that is merged over
            two otherwise empty rows still counts once.
        merged: Each range as first row, first column, last row and last column. Rows count from 1,
            and columns from 0.
        width: The number of columns, beyond which nothing is filled.
    """
    if not merged:
        return rows
    cells_of = {number: list(cells) for number, cells in rows}
    last_row = max(cells_of, default=0)
    for top, first, bottom, last in merged:
        start = cells_of.get(top, [])
        if first >= len(start):
            continue
        value = start[first]
        is_last = not any(start[at].strip() for at in range(first + 1, len(start)))
        is_heading = is_last and not looks_numeric(value)
        end = first + 1 if is_heading and top == bottom else min(last + 1, width)
        for number in range(top, min(bottom, last_row) + 1):
            if (cells := cells_of.get(number)) is not None:
                cells += [""] * (end - len(cells))
                cells[first:end] = [value] * (end - first)
    return list(cells_of.items())


_SAMPLE_ROWS = 20
"""How many rows below the header are looked at to tell which columns hold numbers."""
_CELLS_SCORED = 200
"""How many filled cells of a row are looked at to tell whether it is the header."""


class Header(NamedTuple):
    """A row that may be the header, with the evidence for it.

    Attributes:
        is_all_text: Whether none of its cells is a number, other than a year.
        width: The number of its filled cells. It is 0 if there is no header at all.
        spelled: The number of its cells that name an input outright, or 0 if it is not all text.
        at: Its position among the rows, from 0.
    """

    known: int = 0
    """The sum of `Vocabulary.points` over its cells, halved if it is not all text."""
    is_all_text: bool = False
    width: int = 0
    spelled: int = 0
    at: int = 0

    @property
    def rank(self) -> tuple[int, bool, int]:
        """What candidates are compared by. The greatest is the header."""
        return self.known, self.is_all_text, self.width


def header_key(header: str) -> str:
    """Normalise a header's letter case and spacing, so that headers can be compared."""
    return " ".join(header.split()).casefold()


def find_header(
    rows: Sequence[Row], vocabulary: Vocabulary, wanted: Collection[str] = ()
) -> Header:
    """Choose the likeliest header among the first HEADER_WITHIN_ROWS rows.

    The row with the most points for known names wins. Ties go to a row that is all text, then to
    the widest, and then to the first.

    Args:
        rows: The rows of a worksheet or a text file, from the top.
        vocabulary: Scores each cell.
        wanted: The `header_key` of each header that the user named. These score like inputs.
    """
    candidates = []
    for at, (_, cells) in enumerate(rows[:HEADER_WITHIN_ROWS]):
        first = islice(filter(str.strip, cells), _CELLS_SCORED)
        filled = [" ".join(cell.split()) for cell in first if len(cell) < 100]
        words = [cell for cell in filled if not re.fullmatch(r"[-+$]?[\d.,]+%?", cell)]
        if _are_dates(set(filled) - set(words), vocabulary):
            words = filled
        stray = _stray_letters(cells, rows[at + 1 : at + 1 + _SAMPLE_ROWS])
        names = [word for word in words if word not in stray]
        known = sum(2 if header_key(name) in wanted else vocabulary.points(name) for name in names)
        # Beside numbers, a "K" or a "Price" is more likely a product than a column.
        is_all_text = all(cell in words or re.fullmatch(r"(19|20)\d\d", cell) for cell in filled)
        spelled = sum(bool(vocabulary.spelled(name)) for name in names) if is_all_text else 0
        candidates.append(
            Header(known if is_all_text else known // 2, is_all_text, len(filled), spelled, at)
        )
    # A title is one cell, whatever its words, and a header is as wide as the rows below it.
    widths = sorted(header.width for header in candidates if not header.is_all_text)
    if widths and widths[len(widths) // 2] > 1:
        candidates = [header for header in candidates if header.width > 1 or header.spelled]
    return max(candidates, key=lambda header: header.rank, default=Header())


def _are_dates(figures: set[str], vocabulary: Vocabulary) -> bool:
    """Whether all the figures of a row are dates, as 31.03.2025 and 202503 are, and several."""
    return len(figures) > 2 and all(len(f) > 5 and vocabulary.is_period(f) for f in figures)


def _is_letter(cell: str) -> bool:
    """Whether a cell is one letter, which may be an input's symbol, a unit, a size or a grade."""
    return len(cell) == 1 and cell.isalpha()


def _stray_letters(cells: list[str], below: Sequence[Row]) -> set[str]:
    """The lone letters of a row that have no number below them, and so are no inputs' symbols.

    The M in a column of sizes is one. It must not make a product's row look like the header.
    """
    stray = set()
    for at, cell in enumerate(map(str.strip, cells[:_CELLS_SCORED])):
        column = (lower[at] for _, lower in below if at < len(lower))
        if _is_letter(cell) and not any(map(may_be_a_number, column)):
            stray.add(cell)
    return stray


def table_in(sheet: Sheet, header: Header, vocabulary: Vocabulary) -> Table:
    """Build the table that stands below a header, leaving out empty rows.

    Adjoining rows of units or group names become part of the headers, and merged cells are filled.
    A column with cells but no header is called column_<number>. The table's notes say which rows
    were left out above the header, joined to it, or hidden in the workbook.

    Raises:
        InputError: If there is no header, it holds a formula that was never calculated, or a line
            of a text file has filled cells beyond the last header.
    """
    if not header.width:
        raise InputError(
            f"{sheet.source}: no row names a parameter. Add a header such as: {vocabulary.example}"
        )
    header_row, header_cells = sheet.rows[header.at]
    if Uncalculated in map(type, header_cells):
        raise InputError(f"{sheet.source}, row {header_row}: {NOT_CALCULATED}")
    body = [row for row in islice(sheet.rows, header.at + 1, None) if "".join(row[1]).strip()]
    above = [row for row in sheet.rows[: header.at] if "".join(row[1]).strip()]
    width = max(len(cells) for _, cells in (sheet.rows[header.at], *above[-1:], *body))
    headers = _HeaderRows(sheet, vocabulary, width, body[:_SAMPLE_ROWS], sheet.rows[header.at])
    while above and above[-1][0] == headers.top - 1 and headers.join_above(above[-1]):
        above.pop()
    while body and body[0][0] == headers.bottom + 1 and headers.join_below(body[0]):
        body.pop(0)

    body = with_merged_filled(body, sheet.merged, width)
    numbers = [number for number, _ in body]
    table = Table(sheet.source, [], [], numbers, header_row, sheet.delimiter, list(sheet.notes))
    if sheet.delimiter:
        count = max(len(header_cells), headers.width)
        table.surplus = {n: len(cells) - count for n, cells in body if len(cells) != count}
        _refuse_overlong(table, body, count)
    for at in _used_columns(headers.texts, body):
        table.headers.append(headers.texts[at] or f"column_{at + 1}")
        table.columns.append([cells[at] if at < len(cells) else "" for _, cells in body])
    if above:
        lines = numbered(table.line, [number for number, _ in above])
        shown = "; ".join(quoted(cells) for _, cells in above[:4])
        table.notes.append(f"Left out, above the header: {lines} ({shown}).")
    if joined := sorted(headers.joined):
        lines = numbered(table.line, [number for number, _ in joined])
        shown = "; ".join(quoted(cells) for _, cells in joined[:4])
        table.notes.append(f"Read as part of the header: {lines} ({shown}).")
    if hidden := sorted(set(sheet.hidden) & set(numbers)):
        table.notes.append(
            f"Hidden in the workbook, and read like the others: {numbered('row', hidden)}. "
            "To leave a row out, delete it."
        )
    return table


def _used_columns(headers: list[str], body: list[Row]) -> list[int]:
    """The positions of the columns that have a header or a filled cell."""
    used = {at for at, header in enumerate(headers) if header}
    if len(used) < len(headers):
        # Row by row, since one long line must not make the short ones cost as much.
        for _, cells in body:
            used.update(compress(range(len(cells)), map(str.strip, cells)))
    return sorted(used)


def _refuse_overlong(table: Table, body: list[Row], count: int) -> None:
    """Raise InputError for lines that have filled cells beyond the first `count`."""
    if problems := [
        f"{table.source}, line {number}: {len(cells)} cells under {count} headers. "
        f"Put quotes around values that contain {table.delimiter!r}."
        for number, cells in body
        if len(cells) > count and "".join(cells[count:]).strip()
    ]:
        raise InputError(problems)


class _HeaderRows:
    """The header's texts, as the rows next to it are joined on."""

    def __init__(
        self, sheet: Sheet, vocabulary: Vocabulary, width: int, sample: list[Row], row: Row
    ) -> None:
        self.sheet, self.vocabulary, self.texts = sheet, vocabulary, [""] * width
        self.top = self.bottom = row[0]
        self.texts, self.width = self._spread(row), len(row[1])
        self.joined: list[Row] = []
        self.shapes = Counter(_shape(cells[0]) for _, cells in sample)
        self.numeric = {
            at for _, cells in sample for at, cell in enumerate(cells) if looks_numeric(cell)
        }

    def _spread(self, row: Row) -> list[str]:
        """A row's texts, with that of a merged cell over each of its columns."""
        number, cells = row
        texts = [" ".join(cell.split()) for cell in cells] + [""] * len(self.texts)
        for top, first, _, last in self.sheet.merged:
            if top == number and first < len(self.texts):
                texts[first : last + 1] = [texts[first]] * (last + 1 - first)
        return texts[: len(self.texts)]

    def join_above(self, row: Row) -> bool:
        """Join the row above to the headers if it has group names or units, and say if it did."""
        uppers = self._spread(row)
        first = next(at for at, text in enumerate(self.texts) if text)
        is_title = len(set(filter(None, uppers))) == 1 and any(uppers[: first + 1])
        is_title &= not any(
            self.vocabulary.says_unit(upper) and unit_in(words_of(upper)).days for upper in uppers
        )
        if is_title and all(self.texts[at] for at, upper in enumerate(uppers) if upper):
            return False
        if any(looks_numeric(cell) for cell in uppers if not re.fullmatch(r"20\d\d", cell)):
            return False
        texts, counts = list(self.texts), Counter(self.texts)
        for at, (upper, text) in enumerate(zip(uppers, self.texts, strict=True)):
            if not text:
                texts[at] = upper
            elif upper and at in self.numeric:
                is_repeated = counts[text] > 1
                if self.vocabulary.points(text) and self.vocabulary.says_unit(upper):
                    texts[at] = f"{text} ({upper})"
                elif is_repeated or self.vocabulary.points(
                    f"{upper} {text}"
                ) > self.vocabulary.points(text):
                    texts[at] = f"{upper} {text}"
        # A label over the first of several periods stands over them all.
        label = ""
        for at, (upper, text) in enumerate(zip(uppers, self.texts, strict=True)):
            label = (
                (upper or label) if at in self.numeric and self.vocabulary.is_period(text) else ""
            )
            if label and texts[at] == text and not is_title:
                texts[at] = f"{text} ({label})"
        return self._take(row, texts)

    def join_below(self, row: Row) -> bool:
        """Join the row below to the headers if it has units or sub-headers, and say if it did."""
        lowers, counts = self._spread(row), Counter(self.texts)
        shape = _shape(lowers[0])
        if "9" in shape and self.shapes[shape] > 1 and 0 not in self.numeric:
            return False  # P1 above P2 is a product, even if it has no figures
        over_numbers = [(self.texts[at], lowers[at]) for at in self.numeric if lowers[at]]
        if any(
            looks_numeric(lower) and not self.vocabulary.says_unit(lower)
            for _, lower in over_numbers
        ):
            return False
        if not any(
            not text or counts[text] > 1 or self._completes(text, lower)
            for text, lower in over_numbers
        ):
            return False
        texts = list(self.texts)
        for at, (text, lower) in enumerate(zip(self.texts, lowers, strict=True)):
            if not text or self._replaces(text, lower):
                texts[at] = lower
            elif lower and header_key(lower) != header_key(text):
                texts[at] = f"{text} ({lower.strip('()[]')})"
        return self._take(row, texts)

    def _completes(self, header: str, lower: str) -> bool:
        """Whether the cell below a header gives its unit or names its input, and is no value."""
        if looks_numeric(lower):
            if re.search(r"(?i)ly$|per|/", lower):
                return False  # a rate, such as '100 weekly'
            # '12 months' is the period of 'Sales', but a value of 'Credit period'.
            return any(map(has_period, self.vocabulary.resembles(f"{header} ({lower})")))
        if _is_letter(lower) and not self.vocabulary.resembles(header):
            return False  # such as the size M, above sizes that are numbers
        return self.vocabulary.says_unit(lower) or self.vocabulary.points(lower) > 0

    def _replaces(self, header: str, lower: str) -> bool:
        """Whether the cell below a header names the input, and the header only its group."""
        if _is_letter(lower) and self.vocabulary.points(header) == 2:
            return False  # the d under 'Credit period' is days, and not the screening cost
        return self.vocabulary.points(lower) == 2 and not self.vocabulary.says_unit(header)

    def _take(self, row: Row, texts: list[str]) -> bool:
        """Adopt the headers that joining a row gives, and return whether they changed."""
        if texts == self.texts:
            return False
        self.texts, self.width = texts, max(self.width, len(row[1]))
        self.top, self.bottom = min(self.top, row[0]), max(self.bottom, row[0])
        self.joined.append(row)
        return True


def _shape(code: str) -> str:
    """A code with a 9 in place of each of its numbers, so that P1 and P20 are alike."""
    return re.sub(r"\d+", "9", header_key(code))


TWO_NAMES = 4
"""The points of two headers that surely name inputs."""


def refuse_other_shapes(sheet: Sheet, header: Header, vocabulary: Vocabulary) -> None:
    """Refuse a layout that cannot be read, with advice on how to mend it.

    Nothing is checked if `header` is convincing: all text, several cells wide, with a known name.

    Raises:
        InputError: If each row is one cell with delimiters inside it, or the table is transposed,
            with its inputs named down the first or second column.
    """
    if header.known and header.is_all_text and header.width > 1:
        return
    rows = [row for row in sheet.rows[:HEADER_WITHIN_ROWS] if "".join(row[1]).strip()]
    line = "line" if sheet.delimiter else "row"
    if all(len([cell for cell in cells if cell.strip()]) == 1 for _, cells in rows):
        for number, cells in rows:
            for delimiter in ",;\t|":
                parts = "".join(cells).split(delimiter)
                if sum(map(vocabulary.points, parts)) >= TWO_NAMES:
                    cure = "Split it with Text to Columns."
                    if sheet.delimiter:
                        cure = "Remove the quotation marks around each whole line."
                    raise InputError(
                        f"{sheet.source}, {line} {number}: each {line} is one cell, with "
                        f"{delimiter!r} inside it. {cure}"
                    )
    # With no header to go by, the delimiter may have been mistaken.
    lines = [re.split(r"[,;\t|]", cells[0]) if len(cells) == 1 else cells for _, cells in rows]
    for column in (0, 1):
        names = {cells[column].strip() for cells in lines if len(cells) > column + 1}
        # Products may be called A, B, C and D.
        if sum(vocabulary.points(name) for name in names if len(name) > 1) >= TWO_NAMES:
            raise InputError(
                f"{sheet.source}: the table is sideways, with its inputs named down column "
                f"{column + 1}. Give it a row for each scenario and a column for each input: in a "
                "spreadsheet, copy it, and use Paste Special with Transpose."
            )
