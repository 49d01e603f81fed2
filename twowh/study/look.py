"""The size and formats of plots, in a journal's terms."""

import re
from typing import Any

from twowh.errors import UnreadableError
from twowh.reading.yaml_file import Document, Where
from twowh.study.schema import Look

SCREEN_INCHES = 9.0
_COLUMNS_CM = {"one": 8.5, "single": 8.5, "1": 8.5, "two": 17.5, "double": 17.5, "2": 17.5}
_CM_PER = {"cm": 1.0, "mm": 0.1, "in": 2.54}
_LEAST_CM, _MOST_CM = 7, 60
FORMATS = ("png", "pdf", "svg")


def is_off(value: Any) -> bool:
    """Whether a value turns something off."""
    return str(value).casefold() in ("off", "false", "no")


def inches(size: str) -> float:
    """The width that a size stands for."""
    text = size.strip().casefold()
    if not text:
        return SCREEN_INCHES
    if columns := _COLUMNS_CM.get(re.sub(r"[ _-]?columns?$", "", text)):
        return columns / 2.54
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(cm|mm|in)", text)
    width = float(match[1].replace(",", ".")) * _CM_PER[match[2]] if match else 0
    if not _LEAST_CM <= width <= _MOST_CM:
        raise UnreadableError(
            f"{size!r} is no size. Write 'one column', 'two columns', "
            f"or a width from {_LEAST_CM} cm to {_MOST_CM} cm."
        )
    return round(width / 2.54, 9)


def check_look(document: Document, where: Where, look: Look) -> None:
    """Complain of a size or a format that cannot be drawn."""
    try:
        inches(look.size)
    except UnreadableError as error:
        document.complain((*where, "size"), f"size: {error}")
    for name in look.formats:
        if name.casefold() not in FORMATS:
            document.complain(
                (*where, "formats"), f"{name!r} is no format. Use {', '.join(FORMATS)}."
            )
