"""A user's model as written: `twowh.minimize` and `twowh.maximize`, and the files of its code."""

import ast
import importlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from twowh.errors import InputError
from twowh.models.fingerprints import tree_digest

Function = TypeVar("Function", bound=Callable[..., Any])
MARK = "twowh_declaration"
"""The attribute under which a function keeps its declaration."""


class Declaration(NamedTuple):
    """What a decorator was told. It is checked when the model is first used."""

    function: Callable[..., Any]
    objective: str
    maximizes: bool
    over: Mapping[str, Any]
    subject_to: Sequence[str]
    labels: Mapping[str, str]

    @property
    def file(self) -> str:
        """The file that the function is written in."""
        return str(inspect.unwrap(self.function).__code__.co_filename)

    @property
    def place(self) -> str:
        """The file and the line of the decorator, for messages."""
        line = inspect.unwrap(self.function).__code__.co_firstlineno
        return f"{as_shown(self.file)}, line {line}"


def as_shown(file: str) -> str:
    """A file's path from the current folder, if it lies inside that."""
    relative = os.path.relpath(file)
    return file if relative.startswith("..") else relative


def minimize(
    objective: str,
    over: Mapping[str, Any],
    subject_to: Sequence[str] = (),
    labels: Mapping[str, str] | None = None,
) -> Callable[[Function], Function]:
    """Make a function a model, whose decisions are chosen for the least of one of its results.

    The function's other arguments are the parameters, and their defaults are the baseline. It
    returns a mapping of numbers, booleans or text, and can still be called as before.

    Args:
        objective: The name of the result to minimise.
        over: The decisions, up to six. A pair is an interval with its ends, and a `range` is whole
            numbers. An end may be a formula of parameters and earlier decisions.
        subject_to: Limits in parameters, decisions and results, such as "emitted <= cap".
        labels: Words for tables and plots, with any unit in brackets: "Lot size (units)".

    >>> import twowh
    >>> @twowh.minimize("cost", over={"Q": (1, "5 * D")})
    ... def eoq(Q, D=1300, k=8, h=0.225):
    ...     return {"cost": k * D / Q + h * Q / 2}
    >>> twowh.solve({"k": [8, 32]}, model=eoq)["Q"].round(3).tolist()
    [304.047, 608.094]
    """
    return _declaring(objective, False, over, subject_to, labels or {})


def maximize(
    objective: str,
    over: Mapping[str, Any],
    subject_to: Sequence[str] = (),
    labels: Mapping[str, str] | None = None,
) -> Callable[[Function], Function]:
    """Make a function a model, whose decisions are chosen for the most of one of its results.

    The arguments are those of `minimize`.

    >>> import twowh
    >>> @twowh.maximize("profit", over={"price": ("c", "a / b")})
    ... def monopoly(price, a=100, b=2, c=10):
    ...     return {"profit": (price - c) * (a - b * price)}
    >>> twowh.solve({}, model=monopoly)[["price", "profit"]].round(6).values.tolist()
    [[30.0, 800.0]]
    """
    return _declaring(objective, True, over, subject_to, labels or {})


def _declaring(*told: Any) -> Callable[[Function], Function]:
    def declare(function: Function) -> Function:
        setattr(function, MARK, Declaration(function, *told))
        return function

    return declare


class Code:
    """A file, and the folders in which its imports are looked for before installed libraries."""

    def __init__(self, file: Path) -> None:
        self.file = file.resolve()
        self.folders = [self.file.parent]
        self.modules: dict[str, ModuleType] = {}
        """The local modules that it has imported. Another model may have its own of each name."""

    def load(self) -> ModuleType:
        """Run the file, as Python runs a module that is imported."""
        module = ModuleType(f"twowh_model_{self.file.stem}")
        module.__file__ = str(self.file)
        self.modules[module.__name__] = module
        try:
            with self.importable():
                exec(compile(self.file.read_bytes(), self.file, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"{self._fault(error)}. Mend the file.") from None
        return module

    def _fault(self, error: BaseException) -> str:
        if isinstance(error, SyntaxError):
            file = as_shown(error.filename or str(self.file))
            if not error.lineno:
                return f"{file}: is no Python text. Save it as UTF-8"
            return f"{file}, line {error.lineno}: SyntaxError: {error.msg}"
        frames = traceback.extract_tb(error.__traceback__)
        own = [each for each in frames if Path(each.filename) in self.files]
        place = f"{as_shown(own[-1].filename)}, line {own[-1].lineno}" if own else self.file
        return f"{place}: {type(error).__name__}: {str(error).rstrip('.')}"

    @contextmanager
    def importable(self) -> Iterator[None]:
        """A context in which its local modules can be imported, and after which they cannot."""
        path, known, writes_none = sys.path.copy(), sys.modules.copy(), sys.dont_write_bytecode
        sys.path[:0] = map(str, self.folders)
        sys.modules.update(self.modules)
        # Bytecode is trusted by a file's size and second, and so can hide a quick edit.
        sys.dont_write_bytecode = True
        importlib.invalidate_caches()
        try:
            yield
        finally:
            added = (Path(entry).resolve() for entry in sys.path if entry not in path)
            self.folders = list(dict.fromkeys([*self.folders, *added]))
            for name in sys.modules.keys() - known.keys():
                if self._is_local(name, sys.modules[name]):
                    self.modules[name] = sys.modules[name]
            for name in self.modules:
                sys.modules.pop(name, None)
            sys.modules.update({name: known[name] for name in self.modules if name in known})
            sys.path[:], sys.dont_write_bytecode = path, writes_none

    def _is_local(self, name: str, module: ModuleType) -> bool:
        where = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
        top = name.partition(".")[0]
        homes = [folder / each for folder in self.folders for each in (top, f"{top}.py")]
        return top != "twowh" and any(Path(where).is_relative_to(home) for home in homes)

    @property
    def files(self) -> list[Path]:
        """The file, and every local one that it imports: also in a function that has not run."""
        loaded = (getattr(module, "__file__", None) for module in self.modules.values())
        found = [self.file, *(Path(file) for file in loaded if file and file.endswith(".py"))]
        for file in found:  # which grows
            found += [each for each in dict.fromkeys(self._imported_by(file)) if each not in found]
        return list(dict.fromkeys(found))

    def _imported_by(self, file: Path) -> Iterator[Path]:
        for node in ast.walk(_tree_of(file)):
            if isinstance(node, ast.Import):
                homes, names = self.folders, [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                homes = [file.parents[node.level - 1]] if node.level else self.folders
                names = [f"{node.module or ''}.{alias.name}".lstrip(".") for alias in node.names]
            else:
                continue
            for home in homes:
                for parts in (name.split(".") for name in names if not name.startswith("twowh")):
                    for count in range(1, len(parts) + 1):
                        stem = home.joinpath(*parts[:count])
                        both = (stem.with_name(f"{stem.name}.py"), stem / "__init__.py")
                        yield from filter(Path.is_file, both)

    def digest(self) -> str:
        """A digest of what the files do, whatever their names, comments and labels."""
        own, *others = (tree_digest(_without_labels(_tree_of(file))) for file in self.files)
        return " ".join([own, *sorted(others)])


def _tree_of(file: Path) -> ast.Module:
    """A file's syntax tree. That of a file that is faulty is empty, since running it will tell."""
    with suppress(OSError, SyntaxError, ValueError):
        return ast.parse(file.read_bytes())
    return ast.Module([], [])


def _without_labels(tree: ast.Module) -> ast.Module:
    """The tree without its decorators' `labels`, or a constant that serves only as those."""
    spare = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("minimize", "maximize")):
            labels = [each for each in node.keywords if each.arg == "labels"]
            node.keywords = [each for each in node.keywords if each.arg != "labels"]
            spare |= {each.value.id for each in labels if isinstance(each.value, ast.Name)}
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    spare -= {name.id for name in names if isinstance(name.ctx, ast.Load)}
    tree.body = [
        statement
        for statement in tree.body
        if not (isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) in spare)
    ]
    return tree
