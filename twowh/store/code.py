"""Digests of twowh's own code, which name what that code made."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]

SAME_RESULTS = {"9a81afae10714814": "060214f481f62f08", "3367f1bcdaa05f5f": "2ccb89980b17fc9b"}
"""Model code that is known to give a release's results, and so keeps that release's cache."""


def _files(*parts: str) -> Iterator[Path]:
    for part in parts:
        for path in sorted([PACKAGE / part, *(PACKAGE / part).rglob("*")]):
            is_code = path.suffix in (".py", ".smk", ".html", ".css", ".js")
            if is_code and not path.name.startswith("."):
                yield path


@cache
def package_digest() -> str:
    """A digest of every file of the package, whatever line ends a checkout gave them."""
    total = hashlib.sha256()
    for path in _files("."):
        total.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]


@cache
def logic_digest(part: str) -> str:
    """A digest of one folder's code that ignores comments, docstrings and layout."""
    words: list[Any] = []
    for path in _files(part):
        words.append(path.name)
        _spell(ast.parse(path.read_bytes()), words)
    return hashlib.sha256(ascii(words).encode()).hexdigest()[:16]


def _spell(node: Any, words: list[Any]) -> None:
    """Unlike ast.dump, the same under every Python: the fields that newer ones add are empty."""
    if not isinstance(node, ast.AST):
        words.append(node)
    elif not (type(node) is ast.Expr and type(node.value) is ast.Constant):
        words.append(type(node).__name__)
        for name in node._fields:
            if name != "ctx" and (value := getattr(node, name, None)) not in (None, []):
                words.append(name)
                for each in value if type(value) is list else (value,):
                    _spell(each, words)
        words.append(")")


def solver_fingerprint() -> str:
    return SAME_RESULTS.get(logic_digest("inventory/maths"), logic_digest("inventory/maths"))


def sharing_fingerprint() -> str:
    found = logic_digest("inventory/sharing")
    return SAME_RESULTS.get(found, found)
