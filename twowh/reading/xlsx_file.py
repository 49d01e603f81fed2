"""Reading the cells of an xlsx workbook as a person sees them, but without rounding.

Start at `Workbook`, which parses a worksheet in one pass over its XML, and `as_sheet`, which turns
the result into a `Sheet`. `number_format` interprets a cell's format, which may make its number a
date or a percentage, or give it a unit. Between the two steps a cell is "tagged": it is text that
starts with a letter for its kind (see `Parsed`).

openpyxl is used only for dates and built-in formats. It gives a formula or its stored result but
not both, shows merged and hidden cells only by loading a worksheet whole, and does not know Strict
Open XML. All of these decide what a cell means.
"""

import io
import operator
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from twowh.errors import InputError
from twowh.reading.table import (
    HEADER_WITHIN_ROWS,
    MOST_BYTES,
    MOST_ROWS,
    Sheet,
    Shown,
    Stored,
    Uncalculated,
    Unconfirmed,
    too_long,
)
from twowh.reading.text_file import joined_surrogates
from twowh.reading.units import CURRENCY, SCALES, unit_in, words_of

_PARTS = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[\$(?P<sign>[^\]-]*+)[^\]]*]'
    r"|\[(?P<relation><=|>=|<>|[<>=])(?P<limit>-?[\d.]+)]|\[.*?]"
    r"|(?P<number>[0#?]+ ?/ ?[\d#?]+|[Ee][-+]|[0#?.,%@])|(?P<plain>.)"
)
"""The tokens of a number format: literals, padding, currencies, conditions and digit patterns."""
_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DECORATION = " \xa0()+-"
_LONGEST_FORMAT = 1000
"""Excel allows 255 characters. Splitting a far longer format into tokens could take minutes."""


class FormatPart(NamedTuple):
    """One section of a number format, whose sections are separated by semicolons."""

    percent: bool = False
    unit: str = ""
    digits: int = 0
    """The length of a code such as 00123, which is stored without its zeros."""
    in_place: str | None = None
    """The text that is shown in place of the number, if the number is not shown at all."""
    condition: tuple[Callable[[float, float], bool], float] | None = None
    """The comparison and the limit that select this section, as in [>1000], if it has them."""

    def tagged(self, stored: str) -> str:
        """Write a stored number as this section shows it, unrounded, after its kind's letter.

        The letter is 'n' for a number, 's' for a number with a unit, and 't' for text.
        """
        if self.in_place is not None:
            return f"t{self.in_place or '(hidden by its format)'}"
        if self.percent:
            number = f"{Decimal(repr(float(stored))).scaleb(2):f}%"
        elif stored.isdecimal():
            number = stored.zfill(self.digits)
        else:
            value = float(stored)
            number = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
        return f"s{number} {self.unit}" if self.unit else f"n{number}"


class NumberFormat(NamedTuple):
    """A cell's number format: a date, or a section for each range of numbers."""

    sections: tuple[FormatPart, ...] = (FormatPart(),)
    """Its sections. The last holds wherever no condition of the others does."""
    epoch: datetime | None = None
    """The day that a date counts from. None for any other number."""

    def tagged(self, stored: str) -> str:
        """Write a stored number as this format shows it, unrounded, after its kind's letter.

        The letter is 'n' for a number, 's' for a number with a unit, and 't' for a date or text.
        """
        if self.epoch:
            return "t" + _date(float(stored), self.epoch)
        for section in self.sections[:-1]:
            if section.condition and section.condition[0](float(stored), section.condition[1]):
                return section.tagged(stored)
        return self.sections[-1].tagged(stored)


def _date(serial: float, epoch: datetime) -> str:
    """A spreadsheet's serial number as an ISO date, with its time unless that is midnight."""
    from openpyxl.utils.datetime import from_excel

    try:
        return str(from_excel(serial, epoch)).removesuffix(" 00:00:00")
    except (OverflowError, ValueError):
        return "#VALUE!"


def number_format(code: str | int, from_1904: bool = False) -> NumberFormat:
    """Interpret a spreadsheet's number format.

    Args:
        code: The format's text, or the number of a built-in format.
        from_1904: Whether the workbook counts its dates from 1904 instead of 1900.

    >>> number_format('#,##0" /month"').tagged("100"), number_format("#,##0.00_%").tagged("2.5")
    ('s100 /month', 'n2.5')
    """
    from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

    # The $ of a built-in format stands for the reader's own currency.
    code = code if isinstance(code, str) else BUILTIN_FORMATS.get(code, "").replace("$", "")
    if len(code) > _LONGEST_FORMAT:
        return NumberFormat((FormatPart(in_place="(its number format is too long)"),))
    if is_date_format(code):
        return NumberFormat(epoch=MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
    parts: list[list[re.Match[str]]] = [[]]
    for part in _PARTS.finditer(re.sub("(?i)general", "#", code or "#")):
        if part["plain"] == ";":
            parts.append([])
        else:
            parts[-1].append(part)
    # Without conditions, the later sections are only for signs, zeros and text.
    sections = [_section(each) for each in parts]
    last = next((at for at, each in enumerate(sections) if not each.condition), len(sections) - 1)
    return NumberFormat(tuple(sections[: last + 1]))


def _section(parts: list[re.Match[str]]) -> FormatPart:
    """Interpret the tokens of one section of a number format."""
    pattern = before = after = currency = ""
    condition = None
    for part in parts:
        literal = part["quoted"] or part["escaped"] or part["plain"] or ""
        if part["relation"]:
            condition = (_RELATIONS[part["relation"]], float(part["limit"]))
        elif part["sign"]:  # a currency, whether or not we know it
            currency = "".join(re.findall(CURRENCY, part["sign"])[:1])
        elif part["number"]:
            pattern += part["number"]
        elif pattern:
            after += literal
        else:
            before += literal
    before, after = before.strip(_DECORATION), after.strip(_DECORATION)
    if not re.search("[0#?@]", pattern):
        # A dash or an empty cell for zero is common, and means zero.
        is_zero = condition == (operator.eq, 0)
        return FormatPart(in_place=None if is_zero else before + after, condition=condition)
    # What stands before a number is a currency or a label, unless it says how much.
    if not _scales(before):
        before = "".join(re.findall(CURRENCY, before)[:1])
    if pattern.rstrip("%").endswith(","):
        after = _without_thousands(after)
    unit = " ".join(f"{currency} {before} {after}".split())
    digits = len(pattern) if set(pattern) == {"0"} and len(parts) == len(pattern) else 0
    return FormatPart("%" in pattern, unit, digits, condition=condition)


def _scales(text: str) -> bool:
    """Whether a text changes what a number means: a period, a percentage, or a scale such as k."""
    unit = unit_in(words_of(text))
    return bool(unit.days or unit.percent or any(map(SCALES.fullmatch, unit.rest)))


def _without_thousands(suffix: str) -> str:
    """The unit of the stored number, for a format that shows it in thousands or millions.

    A suffix that names the scale, as in 2k, loses that word. Otherwise the cell shows another
    number than it holds, and the unit gets a remark that makes it unreadable as an input.
    """
    words = words_of(suffix)
    scales = [word for word in words if SCALES.fullmatch(word)]
    if not scales:
        return f"{suffix} (shown in thousands)"
    return re.sub(re.escape(scales[0]), "", suffix, count=1, flags=re.IGNORECASE).strip(". ")


Parsed = dict[str, Any]
"""A worksheet in a form that can be saved as JSON, with the keys 'rows', 'merged' and 'hidden'.

Each filled cell starts with a letter for its kind, which `_KINDS` maps to a class of cell.
"""
_KINDS = {"t": str, "n": Stored, "s": Shown, "z": Unconfirmed, "u": Uncalculated}
_MOST_COLUMNS = 16_384
"""The number of columns that an xlsx worksheet can have."""


def as_sheet(path: Path, title: str, parsed: Parsed) -> Sheet:
    """Turn a result of `Workbook.sheet` into a Sheet, with each cell in the class of its kind.

    The workbook's `path` and the worksheet's `title` only name it in messages.
    """
    distinct = {cell for _, cells in parsed["rows"] for cell in cells}
    typed = {cell: _KINDS[cell[0]](cell[1:]) if cell else "" for cell in distinct}
    rows = [(number, list(map(typed.__getitem__, cells))) for number, cells in parsed["rows"]]
    return Sheet(f"{path}, sheet {title!r}", rows, "", parsed["merged"], parsed["hidden"])


def _local(name: str) -> str:
    """An XML name without its namespace, which is all that Strict Open XML changes here."""
    return name.rpartition("}")[2]


def _unescaped(text: str) -> str:
    """Decode the _xHHHH_ escapes in a cell's text."""
    if "_x" not in text:
        return text
    text = re.sub(r"_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)
    return joined_surrogates(text).replace("\r\n", "\n").replace("\r", "\n")


def _rich_text(element: ElementTree.Element) -> str:
    """The text of an element's runs, without the phonetic guides."""
    parts = [*element.findall("{*}t"), *element.findall("{*}r/{*}t")]
    return _unescaped("".join(part.text or "" for part in parts))


class Workbook:
    """An xlsx file, of which nothing is unpacked until it is asked for.

    Args:
        path: The file's path, for messages.
        data: The file's bytes.
    """

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.data = path, data

    def heads(self) -> dict[str, Parsed]:
        """Parse the first rows of every worksheet, by title, each with an added key 'visible'."""
        return {
            title: self.sheet(title, HEADER_WITHIN_ROWS) | {"visible": visible}
            for title, (_, visible) in self._sheets.items()
        }

    def sheet(self, title: str, most_rows: int | None = None) -> Parsed:
        """Parse the worksheet with this title, or only its first `most_rows` filled rows.

        Returns:
            Under 'rows', the number and the tagged cells of each filled row. Under 'merged' and
            'hidden', the merged ranges and hidden rows as `Sheet` has them. Merged ranges follow
            the rows in the file, so a parse that stops early has none.

        Raises:
            InputError: If the file is too large, or is another kind of workbook. The errors of a
                damaged archive or of faulty XML are not caught here.
        """
        parsed: Parsed = {"rows": [], "merged": [], "hidden": []}
        rows, number = parsed["rows"], 0
        self._zeros: list[tuple[list[str], int, str]] = []
        self._calculated: set[int] = set()
        for element in self._elements(self._sheets[title][0], "row", "mergeCell"):
            if (merged := element.get("ref")) is not None:
                first, _, last = merged.partition(":")
                parsed["merged"].append([*_position(first), *_position(last or first)])
                continue
            number = int(element.get("r") or number + 1)
            if cells := self._cells(element):
                rows.append((number, cells))
            if element.get("hidden") in ("1", "true"):
                parsed["hidden"].append(number)
            if len(rows) == most_rows:
                break
            if len(rows) > MOST_ROWS:
                raise too_long(self.path)
        # A program that does not calculate writes 0 for each result, and asks Excel to.
        settings = self._book.find("{*}calcPr")
        if settings is not None and settings.get("fullCalcOnLoad") in ("1", "true"):
            for cells, column, formula in self._zeros:
                if column in self._calculated:
                    cells[column] = f"z{cells[column][1:]}"
                else:
                    cells[column] = f"u={formula}"
        return parsed

    def _cells(self, row: ElementTree.Element) -> list[str]:
        """A row's tagged cells. Formula results are noted, for `sheet` to judge those of 0."""
        cells: list[str] = []
        column = -1
        for cell in row:
            reference = cell.get("r")
            column = _column(reference.rstrip("0123456789")) if reference else column + 1
            kind, value, formula = cell.get("t", "n"), None, None
            for part in cell:
                tag = part.tag[-2:]
                if tag == "}v":
                    value = part.text
                elif tag == "}f":
                    formula = part.text or ""
                elif tag == "is":
                    value = _rich_text(part)
            if value is None and (formula is None or kind == "str"):
                continue
            cells += [""] * (column + 1 - len(cells))
            if value is None:
                cells[column] = f"u={formula}"
                continue
            cells[column] = self._text(kind, value, int(cell.get("s", 0)))
            if formula is not None and value == "0":
                self._zeros.append((cells, column, formula))
            elif formula is not None:
                self._calculated.add(column)
        return cells

    def _text(self, kind: str, value: str, style: int) -> str:
        """Tag a stored value, given the cell's XML type and the index of its style."""
        if kind == "n":
            return self._formats[style if style < len(self._formats) else 0].tagged(value)
        if kind == "s":
            return "t" + self._strings[int(value)]
        if kind == "b":
            return f"t{value in ('1', 'true')}"
        return "t" + (_unescaped(value) if kind == "str" else value.removesuffix("T00:00:00"))

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        archive = zipfile.ZipFile(io.BytesIO(self.data))
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise InputError(f"{self.path}: unpacks to over {MOST_BYTES // 2**20} MB. Use CSV.")
        if {"content.xml", "xl/workbook.bin", "Index/Document.iwa"} & set(archive.namelist()):
            raise InputError(f"{self.path}: is another kind of workbook. Save it as .xlsx.")
        return archive

    def _elements(self, part: str, *names: str) -> Iterator[ElementTree.Element]:
        """Stream the elements with these names from a file in the archive, clearing each after."""
        endings = tuple(f"}}{name}" for name in names)
        with self._archive.open(part) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag.endswith(endings):
                    yield element
                    element.clear()

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The parts that one part refers to: by id, each one's type and path."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._elements(posixpath.join(folder, f"_rels/{name}.rels"), "Relationship")
        }

    @cached_property
    def _book_part(self) -> str:
        return dict(self._links("").values())["officeDocument"]

    @cached_property
    def _book(self) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(self._book_part))

    @cached_property
    def _sheets(self) -> dict[str, tuple[str, bool]]:
        """By title, each worksheet's path in the archive and whether it is visible."""
        links, found = self._links(self._book_part), {}
        for sheet in self._book.findall("{*}sheets/{*}sheet"):
            about = {_local(key): value for key, value in sheet.attrib.items()}
            kind, part = links[about["id"]]
            if kind == "worksheet":
                found[about["name"]] = (part, about.get("state", "visible") == "visible")
        return found

    @cached_property
    def _strings(self) -> list[str]:
        part = dict(self._links(self._book_part).values())["sharedStrings"]
        return [_rich_text(element) for element in self._elements(part, "si")]

    @cached_property
    def _formats(self) -> list[NumberFormat]:
        """The number format of each cell style, by the style's index."""
        part = dict(self._links(self._book_part).values()).get("styles")
        styles = ElementTree.fromstring(self._archive.read(part) if part else "<none/>")
        own = {
            int(entry.attrib["numFmtId"]): entry.attrib["formatCode"]
            for entry in styles.findall("{*}numFmts/{*}numFmt")
        }
        settings = self._book.find("{*}workbookPr")
        from_1904 = settings is not None and settings.get("date1904") in ("1", "true")
        used = [int(style.get("numFmtId", 0)) for style in styles.findall("{*}cellXfs/{*}xf")]
        formats = {each: number_format(own.get(each, each), from_1904) for each in set(used or [0])}
        return [formats[number] for number in used or [0]]


@cache
def _column(letters: str) -> int:
    """The position of a column from its letters: A is 0, and AA is 26."""
    digits = enumerate(reversed(letters.upper()))
    column: int = sum((ord(letter) - 64) * 26**place for place, letter in digits) - 1
    if not 0 <= column < _MOST_COLUMNS:
        raise ValueError(f"there is no column {letters!r}")
    return column


def _position(reference: str) -> tuple[int, int]:
    """The row number and column position of a reference: B3 is (3, 1)."""
    letters = reference.rstrip("0123456789")
    return int(reference.removeprefix(letters)), _column(letters)
