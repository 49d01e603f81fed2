"""Digests of data, and of what Python code does, whatever its comments, docstrings and layout.

Cached results are filed under a digest of the code that made them, so that an edit of the
mathematics never meets stale results. Start at `cache_name`. `digest` does the same for data.
"""

import ast
import hashlib
import json
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

SAME_RESULTS = {
    "4b8a32e45dba6780": "060214f481f62f08",  # the paper's model
    "cca47e451cc692be": "64c6a5b0c8ab4867",  # the plans of a shared warehouse
}
"""Maps the digest of current code to that of a release which gives the same results."""


def cache_name(files: Iterable[Path]) -> str:
    """Return the digest under which the results of the code in these files are cached.

    It changes with any edit of their logic, which retires the cache. After an edit that is known to
    leave results as they were, put the new digest in SAME_RESULTS, and users keep their caches.
    """
    found = logic_digest(files)
    return SAME_RESULTS.get(found, found)


def logic_digest(files: Iterable[Path]) -> str:
    """Hash the names and syntax trees of Python files, in order, to 16 hexadecimal digits."""
    words: list[Any] = []
    for path in files:
        words += [path.name, *_words_of(path.read_bytes())]
    return _digest(words)


@lru_cache(maxsize=64)
def _words_of(source: bytes) -> list[Any]:
    """The words of a file's tree. They are kept, as several digests cover the same files."""
    words: list[Any] = []
    _spell(ast.parse(source), words)
    return words


def tree_digest(tree: ast.AST) -> str:
    """Hash one syntax tree, without its docstrings, to 16 hexadecimal digits."""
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


def digest(*parts: Any) -> str:
    """Hash JSON-like values and arrays to 24 hexadecimal digits. Other objects count by `str`."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind == "f":
            return hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()
        return value.tolist() if isinstance(value, np.ndarray) else str(value)

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:24]
