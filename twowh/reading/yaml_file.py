"""Reading a YAML file as nested dicts, lists and strings, with the line of every key.

Start at `read_yaml`. The `Document` that it returns also collects the problems that later readers
find in the values, so that the user sees them all at once, each with its line.

Every scalar stays text, so `010`, `1:30` and `yes` cannot turn into other values.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from twowh.errors import InputError, UnreadableError
from twowh.reading.text_file import decode, joined_surrogates, read_bytes

MOST_BYTES = 2**20
MOST_DEPTH = 20
MOST_VALUES = 500_000
"""The most values that a document may have, with its aliases written out."""

Where = tuple[str | int, ...]
"""The path to a value in a document: the keys and list positions that lead to it."""


@dataclass
class Document:
    """The content of a YAML file, and the problems found in it so far.

    Attributes:
        source: The file's path, for messages.
        data: The content, as nested dicts, lists and strings.
        lines: The line of each key and list item, counted from 1.
        problems: Messages about faults, each starting with its place.
        notes: Remarks for the user that do not stop the study.
    """

    source: str
    data: Any = field(default_factory=dict)
    lines: dict[Where, int] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    signs: set[str] = field(default_factory=set)
    """The currency signs in the values read so far."""

    def place(self, where: Where) -> str:
        """Name the file and the line of a key, or of its nearest parent that has a line."""
        for length in range(len(where), 0, -1):
            if where[:length] in self.lines:
                return f"{self.source}, line {self.lines[where[:length]]}"
        return self.source

    def rename(self, where: Where, key: str) -> None:
        """Copy the line numbers of the key at `where`, and of all below it, to a new spelling.

        Messages about `key` then point to the line that the user wrote. The data is not changed.
        """
        for path in [path for path in self.lines if path[: len(where)] == where]:
            self.lines[(*where[:-1], key, *path[len(where) :])] = self.lines[path]

    def complain(self, where: Where, message: str) -> None:
        """Record a problem, with the file and line of the key at `where` in front of it."""
        self.problems.append(f"{self.place(where)}: {message}")

    @contextmanager
    def reading(self, *where: str) -> Iterator[None]:
        """Record input errors raised in a `with` block as problems, and carry on after it.

        An UnreadableError is placed at the key whose path is `where`. An InputError, such as one
        from a file that the key names, keeps the places that it has.
        """
        try:
            yield
        except UnreadableError as error:
            self.complain(where, f"{where[-1]}: {error}")
        except InputError as error:
            self.problems += error.problems


def read_yaml(path: Path) -> Document:
    """Read a YAML file whose top level is a mapping.

    Aliases and `<<` merges are resolved, and `null` and `~` become empty text. Faults that allow
    reading to go on, such as a repeated key, are left in the document's `problems`.

    Raises:
        InputError: If the file cannot be read, is not YAML, is not one mapping, or is over a limit
            of size or depth.
    """
    text, notes = decode(read_bytes(path, MOST_BYTES), path)
    # A no-break space pasted from a web page would otherwise glue a value to its key.
    text = text.replace("\xa0", " ")
    document = Document(str(path), notes=notes)
    try:
        _Builder(document, YAML(typ="safe", pure=True).parse(text)).build()
    except (YAMLError, AssertionError) as error:  # ruamel asserts on an unknown %YAML version
        raise InputError(_syntax_problem(path, text, error)) from None
    if not isinstance(document.data, dict):
        raise InputError(f"{path}, line 1: expected 'key: value' lines, with a space after ':'.")
    return document


def _syntax_problem(path: Path, text: str, error: Exception) -> str:
    """Turn a parser's error into a message with a line and a remedy."""
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return f"{path}, line {line}: {str(error).splitlines()[0]}. Remove it."
    cure = "Check the indentation and brackets, and put quotes around text with ':' or '#'."
    if "\\t" in str(error.problem):
        cure = "Use spaces in place of tabs."
    opened = (
        f", {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    )
    return f"{path}, line {error.problem_mark.line + 1}: not YAML ({error.problem}{opened}). {cure}"


class _Builder:
    """Builds a Document from the parser's events, which keep each scalar's text and position."""

    def __init__(self, document: Document, stream: Iterator[Any]) -> None:
        self.document, self.stream = document, stream
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def build(self) -> None:
        """Fill the document from the parser's events."""
        for event in self.stream:
            if not isinstance(event, events.NodeEvent):
                continue
            data = self.node(event, ())
            if data != "" and self.document.data:
                raise self.refusal(event, "a second document starts here. Give it its own file.")
            self.document.data = data or self.document.data

    def refusal(self, event: Any, message: str) -> InputError:
        """Make the error for a fault at this event's line."""
        return InputError(f"{self.document.source}, line {event.start_mark.line + 1}: {message}")

    def node(self, event: Any, where: Where) -> Any:
        """Read the value that starts at this event, and record its line under `where`."""
        if len(where) > MOST_DEPTH:
            raise self.refusal(event, f"nested over the limit of {MOST_DEPTH} levels. Flatten it.")
        self.document.lines.setdefault(where, event.start_mark.line + 1)
        values_before = self.values
        self.values += 1
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refusal(event, f"no &{event.anchor} ends above this. Define it first.")
            value, size = self.anchors[event.anchor]
            self.values += size
        elif isinstance(event, events.ScalarEvent):
            value = "" if event.style is None and event.value in ("~", "null") else event.value
            # JSON writes an emoji as two escapes, which are not characters until they are joined.
            value = joined_surrogates(value)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(where)
        else:
            value = self.mapping(where)
        if self.values > MOST_VALUES:
            limit = f"the limit of {MOST_VALUES:,} values, aliases written out"
            raise self.refusal(event, f"over {limit}. Use a range or a scenario file.")
        if event.anchor and not isinstance(event, events.AliasEvent):
            self.anchors[event.anchor] = (value, self.values - values_before)
        return value

    def children(self) -> Iterator[Any]:
        """Yield the first event of each item of the list or mapping that is being read."""
        while not isinstance(event := next(self.stream), events.CollectionEndEvent):
            yield event

    def sequence(self, where: Where) -> list[Any]:
        """Read the list that has just started, and complain of commas inside its numbers."""
        items: list[Any] = []
        scalars = []
        for event in self.children():
            items.append(self.node(event, (*where, len(items))))
            if isinstance(event, events.ScalarEvent):
                scalars.append(event)
        if _has_commas_in_numbers(scalars):
            self.document.complain(
                where,
                "this list seems to have decimal commas or thousands separators, but every comma "
                "in [ ] starts a new value. Write [0.1, 1500], with a space after each comma.",
            )
        return items

    def mapping(self, where: Where) -> dict[str, Any]:
        """Read the mapping that has just started. Its own keys win over those merged by `<<`."""
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for event in self.children():
            key = self.node(event, (*where, "?"))
            if isinstance(key, list) and all(isinstance(part, str) for part in key):
                key = ", ".join(key)
            if not isinstance(key, str):
                raise self.refusal(event, "a key must be plain text. Check the brackets.")
            key, line = key.strip(), event.start_mark.line + 1
            first_line = self.document.lines.setdefault((*where, key), line)
            value = self.node(next(self.stream), (*where, key))
            if key == "<<":
                for part in value if isinstance(value, list) else [value]:
                    if not isinstance(part, dict):
                        raise self.refusal(event, "<< merges mappings only. Check the alias.")
                    merged = part | merged
            elif key in own:
                twice = f"{key!r} is given twice, first on line {first_line}. Keep one."
                self.document.problems += self.refusal(event, twice).problems
            else:
                own[key] = value
        return merged | own


def _has_commas_in_numbers(scalars: list[Any]) -> bool:
    """Whether a list looks like [0,1, 0,2], [0,1,0,2] or [1,500], unlike [400,900,1200]."""
    tight = [
        f"{a.value},{b.value}"
        for a, b in pairwise(scalars)
        if b.start_mark.index == a.end_mark.index + 1
        and re.fullmatch(r"[-+$]?\d+,\d+\D*", f"{a.value},{b.value}")
    ]
    spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairwise(scalars))
    if len(scalars) == 2:
        return any(re.fullmatch(r"[1-9],\d{3}", pair) for pair in tight)
    return bool(tight and spaced) or sum(pair.startswith("0,") for pair in tight) > 1
