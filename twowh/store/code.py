"""Digests of twowh's own code, which name what that code made."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]

SAME_RESULTS = {"9a38c61cb22bd9ec": "060214f481f62f08"}
"""Model code that is known to give a release's results, and so keeps that release's cache."""


def _files(*parts: str) -> Iterator[Path]:
    for part in parts:
        for path in sorted([PACKAGE / part, *(PACKAGE / part).rglob("*")]):
            is_code = path.suffix in (".py", ".smk", ".html", ".css", ".js")
            if is_code and not path.name.startswith("."):
                yield path


@cache
def code_digest(*parts: str) -> str:
    """Of these files and folders of the package, whatever line ends a checkout gave them."""
    total = hashlib.sha256()
    for path in _files(*parts):
        total.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]


@cache
def logic_digest(part: str) -> str:
    """The same without comments, docstrings and layout. Slower, so only for the cache's names."""
    trees = [(path.name, _logic(ast.parse(path.read_bytes()))) for path in _files(part)]
    return hashlib.sha256(ascii(trees).encode()).hexdigest()[:16]


def _logic(node: Any) -> Any:
    """Unlike ast.dump, the same under every Python: the fields that newer ones add are empty."""
    if isinstance(node, list):
        is_text = (isinstance(n, ast.Expr) and isinstance(n.value, ast.Constant) for n in node)
        return [_logic(each) for each, skip in zip(node, is_text, strict=True) if not skip]
    if not isinstance(node, ast.AST):
        return node
    fields = ((name, _logic(value)) for name, value in ast.iter_fields(node))
    return type(node).__name__, [field for field in fields if field[1] not in (None, [])]


def solver_fingerprint() -> str:
    return SAME_RESULTS.get(logic_digest("model"), logic_digest("model"))
