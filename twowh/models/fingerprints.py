"""A digest of what Python code does, whatever its comments, docstrings and layout."""

import ast
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def logic_digest(files: Iterable[Path]) -> str:
    """Sixteen hexadecimal digits for the names and the syntax trees of these files."""
    words: list[Any] = []
    for path in files:
        words.append(path.name)
        _spell(ast.parse(path.read_bytes()), words)
    return _digest(words)


def tree_digest(tree: ast.AST) -> str:
    """Sixteen hexadecimal digits for one syntax tree."""
    words: list[Any] = []
    _spell(tree, words)
    return _digest(words)


def _digest(words: list[Any]) -> str:
    return hashlib.sha256(ascii(words).encode()).hexdigest()[:16]


def _spell(node: Any, words: list[Any]) -> None:
    """Append the words of a tree. Unlike ast.dump, they are the same under every Python."""
    if not isinstance(node, ast.AST):
        words.append(node)
        return
    if type(node) is ast.Expr and type(node.value) is ast.Constant:
        return  # a docstring
    words.append(type(node).__name__)
    for name in node._fields:
        # The fields that newer Pythons add are empty, and so are passed over.
        if name != "ctx" and (value := getattr(node, name, None)) not in (None, []):
            words.append(name)
            for each in value if type(value) is list else (value,):
                _spell(each, words)
    words.append(")")
