"""Printing tables, JSON, wrapped lines and warnings for the subcommands of `twowh`."""

import json
import math
import shutil
import sys
import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[int] = (0,)
) -> None:
    """Print a table whose cells are plain text, never read as markup or cut short.

    `left` has the positions of the columns to align left. The others are aligned right.
    """
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, heading in enumerate(headings):
        table.add_column(Text(heading), justify="left" if at in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if sys.stdout.isatty() else 500).print(table)


def print_json(content: Any) -> None:
    """Print JSON, with infinity as text, since JSON has no such number."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list):
            return [finite(item) for item in value]
        return str(value) if isinstance(value, float) and math.isinf(value) else value

    print(json.dumps(finite(content), indent=1, ensure_ascii=False))


def print_reading(heading: str, lines: Iterable[str], file: TextIO) -> None:
    """Print lines under a heading, wrapped at a terminal but never around an equals sign."""
    print(f"{heading}:", file=file)
    width = shutil.get_terminal_size().columns if file.isatty() else sys.maxsize
    wrapper = textwrap.TextWrapper(width, initial_indent="  ", subsequent_indent="    ")
    for line in lines:
        # A line may break between parameters, but not at the = of one.
        print(wrapper.fill(line.replace(" = ", "\0=\0")).replace("\0", " "), file=file)


def warn(message: str) -> None:
    """Print a message on standard error, after the prefix "twowh: "."""
    print(f"twowh: {message}", file=sys.stderr)
