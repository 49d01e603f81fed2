"""The table of a function's parameters and results, from its signature and from a few calls."""

import inspect
import re
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from twowh.custom.declaration import Declaration
from twowh.custom.space import MOST_DECISIONS, check_names
from twowh.errors import UnreadableError
from twowh.models.protocol import STATUS
from twowh.models.quantities import FLAG, IN_PERCENT, PERCENT, Output, Parameter
from twowh.models.ranking import NOISE
from twowh.study.names import MOVED_BY, MOVED_PARAMETER
from twowh.study.options import OPTION

SEARCH_NOISE = 1e-6
"""An objective is flat at its best, so the decisions, and all that follows them, are less sure."""
_OUR_COLUMNS = (STATUS, OPTION, MOVED_PARAMETER, MOVED_BY)
_GREEK_LETTERS = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}


def defaults_of(declaration: Declaration) -> dict[str, Any]:
    """The default of each parameter, or None. An argument whose default is no number is left be."""
    over = declaration.over
    if not isinstance(over, Mapping) or not 0 < len(over) <= MOST_DECISIONS:
        raise UnreadableError(
            f"`over` must name one to {MOST_DECISIONS} decisions, as in over={{'Q': (1, 1000)}}."
        )
    arguments = {
        name: each.default
        for name, each in inspect.signature(declaration.function).parameters.items()
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    check_names("`over`", over, arguments)
    defaults = {
        name: None if default is inspect.Parameter.empty else default
        for name, default in arguments.items()
        if name not in over and (default is inspect.Parameter.empty or isinstance(default, Real))
    }
    if not defaults:
        raise UnreadableError("the function has no parameter. Give it an argument such as k=8.")
    return defaults


def table_of(
    declaration: Declaration,
    defaults: Mapping[str, Any],
    whole: Iterable[str],
    samples: list[Mapping[str, Any]],
) -> list[Parameter | Output]:
    """The parameters, the decisions, and the results that these sample calls returned."""
    given = [*defaults, *declaration.over]
    returned = [
        name for name in dict.fromkeys(n for row in samples for n in row) if name not in given
    ]
    if declaration.objective in given:
        raise UnreadableError(f"{declaration.objective!r} is an argument too. Rename one of them.")
    for name in (*given, *returned):
        if name in _OUR_COLUMNS or not isinstance(name, str) or not name or "," in name:
            raise UnreadableError(f"{name!r} cannot name a column of yours. Choose another name.")
    check_names("`labels`", declaration.labels, [*given, *returned])

    def words(name: str) -> tuple[str, str, str, str]:
        """Its name, symbol, label and unit."""
        text = " ".join(str(declaration.labels.get(name, "")).split())
        parts = re.fullmatch(r"(.+?) \(([^()]+)\)", text)
        label, unit = parts.groups() if parts else (text, "")
        symbol = name if label and tex_of(name) else ""
        return name, symbol, label, IN_PERCENT if unit == PERCENT else unit

    table: list[Parameter | Output] = [
        Parameter(
            *words(name), default=None if value is None else float(value), may_be_infinite=True
        )
        for name, value in defaults.items()
    ]
    for name in declaration.over:
        rounding: Any = "as given" if name in whole else "own scale"
        table.append(Output(*words(name), rounding=rounding, noise=SEARCH_NOISE))
    for name in returned:
        values = [np.asarray(row[name]) for row in samples if row.get(name) is not None]
        is_objective = name == declaration.objective
        if any(value.dtype.kind == "U" for value in values) and not is_objective:
            table.append(Output(*words(name), is_text=True))
        elif values and all(value.dtype == bool for value in values) and not is_objective:
            table.append(Output(*words(name), values=FLAG))
        else:
            noise = NOISE if is_objective else SEARCH_NOISE
            table.append(Output(*words(name), rounding="own scale", noise=noise))
    return table


def tex_of(name: str) -> str:
    """The TeX of a name that looks like a symbol, and nothing for a word.

    >>> [tex_of(name) for name in ("Q", "h0", "c_max", "theta", "β2", "cost")]
    ['Q', 'h_{0}', 'c_{max}', '\\\\theta', '\\\\beta_{2}', '']
    """
    for word, letter in _GREEK_LETTERS.items():
        name = name.replace(letter, word)
    greek = "|".join(_GREEK_LETTERS)
    found = re.fullmatch(rf"(?:({greek})|([A-Za-z]))(?:_([A-Za-z0-9]{{1,3}})|([a-z]|\d+))?", name)
    if not found:
        return ""
    start, below = f"\\{found[1]}" if found[1] else found[2], found[3] or found[4]
    return f"{start}_{{{below}}}" if below else start
