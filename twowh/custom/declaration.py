"""How a user declares a model, and how the files of its code are loaded.

`minimize` and `maximize` are the decorators `twowh.minimize` and `twowh.maximize`. They only attach
a `Declaration` to the function. `Code` runs a model's file, and keeps the local modules that it
imports apart from those of any other model. It also digests those files, so that the cache can tell
when the model has changed.
"""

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
    """A decorated function, and the arguments of its `minimize` or `maximize` decorator.

    The arguments are kept as they were given, and are checked when the model is first used.
    """

    function: Callable[..., Any]
    objective: str
    maximizes: bool
    over: Mapping[str, Any]
    subject_to: Sequence[str]
    labels: Mapping[str, str]

    @property
    def file(self) -> str:
        """The path of the file in which the function is defined."""
        return str(inspect.unwrap(self.function).__code__.co_filename)

    @property
    def place(self) -> str:
        """The file and the line of the decorator, for messages."""
        line = inspect.unwrap(self.function).__code__.co_firstlineno
        return f"{as_shown(self.file)}, line {line}"


def as_shown(file: str) -> str:
    """Shorten a path for messages: make it relative if it lies inside the current folder."""
    relative = os.path.relpath(file)
    return file if relative.startswith("..") else relative


def minimize(
    objective: str,
    over: Mapping[str, Any],
    subject_to: Sequence[str] = (),
    labels: Mapping[str, str] | None = None,
) -> Callable[[Function], Function]:
    """Make a function a model, whose decisions are chosen to minimise one of its results.

    The function's other arguments are the parameters, and their defaults are the baseline. It
    returns a mapping of numbers, booleans or text, and can still be called as before.

    Args:
        objective: The name of the result to minimise.
        over: The decisions, up to six. A pair is an interval with its ends, and a `range` is whole
            numbers. An end may be a formula of parameters and earlier decisions.
        subject_to: Constraints on parameters, decisions and results, such as "emitted <= cap".
        labels: Words for tables and plots, with any unit in brackets: "Lot size (units)".

    Returns:
        A decorator. Faults in these arguments are reported when the model is first used.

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
    """Make a function a model, whose decisions are chosen to maximise one of its results.

    The function's other arguments are the parameters, and their defaults are the baseline. It
    returns a mapping of numbers, booleans or text, and can still be called as before.

    Args:
        objective: The name of the result to maximise.
        over: The decisions, up to six. A pair is an interval with its ends, and a `range` is whole
            numbers. An end may be a formula of parameters and earlier decisions.
        subject_to: Constraints on parameters, decisions and results, such as "emitted <= cap".
        labels: Words for tables and plots, with any unit in brackets: "Lot size (units)".

    Returns:
        A decorator. Faults in these arguments are reported when the model is first used.

    >>> import twowh
    >>> @twowh.maximize("profit", over={"price": ("c", "a / b")})
    ... def monopoly(price, a=100, b=2, c=10):
    ...     return {"profit": (price - c) * (a - b * price)}
    >>> twowh.solve({}, model=monopoly)[["price", "profit"]].round(6).values.tolist()
    [[30.0, 800.0]]
    """
    return _declaring(objective, True, over, subject_to, labels or {})


def _declaring(*told: Any) -> Callable[[Function], Function]:
    """Make a decorator that attaches a Declaration with these fields to its function."""

    def declare(function: Function) -> Function:
        setattr(function, MARK, Declaration(function, *told))
        return function

    return declare


class Code:
    """A model's Python file, and the local modules that it imports.

    Attributes:
        file: The absolute path of the file.
        folders: Where its imports are looked for before installed libraries: its own folder, and
            any that it has added to `sys.path`.
    """

    def __init__(self, file: Path) -> None:
        self.file = file.resolve()
        self.folders = [self.file.parent]
        self.modules: dict[str, ModuleType] = {}
        """The local modules that it has imported. Another model may have its own of each name."""

    def load(self) -> ModuleType:
        """Run the file as Python runs an imported module, and return that module.

        Raises:
            InputError: If the file cannot be read, or fails or exits while it runs.
        """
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
        """Describe an error in loading, with the user's file and line where they are known."""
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
        """Let the model's local modules be imported, for the length of a `with` block.

        Afterwards `sys.path` is restored, and the local modules move from `sys.modules` to
        `self.modules`, where the next block finds them.
        """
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
        """Say whether a module comes from one of the model's folders, and is not twowh itself."""
        where = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), "")
        top = name.partition(".")[0]
        homes = [folder / each for folder in self.folders for each in (top, f"{top}.py")]
        return top != "twowh" and any(Path(where).is_relative_to(home) for home in homes)

    @property
    def files(self) -> list[Path]:
        """The model's file, followed by every local Python file that it imports, however deeply.

        Imports are also read from the source, so one in a function that has not run counts too.
        """
        loaded = (getattr(module, "__file__", None) for module in self.modules.values())
        found = [self.file, *(Path(file) for file in loaded if file and file.endswith(".py"))]
        for file in found:  # which grows
            found += [each for each in dict.fromkeys(self._imported_by(file)) if each not in found]
        return list(dict.fromkeys(found))

    def _imported_by(self, file: Path) -> Iterator[Path]:
        """Yield the local files that the import statements of a file name."""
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
        """Digest what the model's files do. File names, comments and `labels` do not count."""
        own, *others = (tree_digest(_without_labels(_tree_of(file))) for file in self.files)
        return " ".join([own, *sorted(others)])


def _tree_of(file: Path) -> ast.Module:
    """Parse a file. A faulty one gives an empty tree, since running it will report the fault."""
    with suppress(OSError, SyntaxError, ValueError):
        return ast.parse(file.read_bytes())
    return ast.Module([], [])


def _without_labels(tree: ast.Module) -> ast.Module:
    """Remove the decorators' `labels` from a tree, and any constant that serves only as those."""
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
