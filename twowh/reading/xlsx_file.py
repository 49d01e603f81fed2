"""The cells of an xlsx workbook, in one pass over its XML.

openpyxl gives a formula or its stored result but not both, shows merged and hidden cells only by
loading a sheet whole, and does not know Strict Open XML. All of these decide what a cell means.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from twowh.errors import InputError
from twowh.reading.number_formats import NumberFormat, number_format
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

Parsed = dict[str, Any]
"""A sheet as JSON. Each cell starts with its kind's letter."""
_KINDS = {"t": str, "n": Stored, "s": Shown, "z": Unconfirmed, "u": Uncalculated}
_MOST_COLUMNS = 16_384


def as_sheet(path: Path, title: str, parsed: Parsed) -> Sheet:
    """A parsed worksheet, with each cell as text of its own kind."""
    distinct = {cell for _, cells in parsed["rows"] for cell in cells}
    typed = {cell: _KINDS[cell[0]](cell[1:]) if cell else "" for cell in distinct}
    rows = [(number, list(map(typed.__getitem__, cells))) for number, cells in parsed["rows"]]
    return Sheet(f"{path}, sheet {title!r}", rows, "", parsed["merged"], parsed["hidden"])


def _local(name: str) -> str:
    """An XML name without its namespace, which is all that Strict Open XML changes here."""
    return name.rpartition("}")[2]


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    text = re.sub(r"_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)
    return joined_surrogates(text).replace("\r\n", "\n").replace("\r", "\n")


def _rich_text(element: ElementTree.Element) -> str:
    """The text of an element's runs, without the phonetic guides."""
    parts = [*element.findall("{*}t"), *element.findall("{*}r/{*}t")]
    return _unescaped("".join(part.text or "" for part in parts))


class Workbook:
    """An xlsx file, of which nothing is unpacked until it is asked for."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.data = path, data

    def heads(self) -> dict[str, Parsed]:
        """The first rows of every worksheet, by title."""
        return {
            title: self.sheet(title, HEADER_WITHIN_ROWS) | {"visible": visible}
            for title, (_, visible) in self._sheets.items()
        }

    def sheet(self, title: str, most_rows: int | None = None) -> Parsed:
        """Parse the worksheet of this title, or only its first rows."""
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
        part = dict(self._links(self._book_part).values()).get("styles")
        styles = ElementTree.fromstring(self._archive.read(part) if part else "<none/>")
        own = {
            int(entry.attrib["numFmtId"]): entry.attrib["formatCode"]
            for entry in styles.findall("{*}numFmts/{*}numFmt")
        }
        settings = self._book.find("{*}workbookPr")
        from_1904 = settings is not None and settings.get("date1904") in ("1", "true")
        used = [int(style.get("numFmtId", 0)) for style in styles.findall("{*}cellXfs/{*}xf")]
        return [number_format(own.get(number, number), from_1904) for number in used or [0]]


@cache
def _column(letters: str) -> int:
    digits = enumerate(reversed(letters.upper()))
    column: int = sum((ord(letter) - 64) * 26**place for place, letter in digits) - 1
    if not 0 <= column < _MOST_COLUMNS:
        raise ValueError(f"there is no column {letters!r}")
    return column


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference.removeprefix(letters)), _column(letters)
