"""The code of a user's model: loading it apart from any other's, and a digest of what it does.

The digest names the model's cache. `Code` takes it from the model's files. `LiveCode` takes it from
a function in memory, which may have no file, as in a notebook, or one that was edited after it ran.
"""

import ast
import dis
import hashlib
import importlib
import io
import pickle
import secrets
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from twowh.custom.declaration import MARK, Declaration, as_shown
from twowh.errors import InputError
from twowh.models.fingerprints import tree_digest
from twowh.package import PACKAGE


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


class LiveCode(Code):
    """The code of a decorated function that a Python caller hands over."""

    def __init__(self, declaration: Declaration) -> None:
        super().__init__(Path(declaration.file))
        self.declaration = declaration

    def digest(self) -> str:
        """Digest the function as it is in memory, with every value and helper that it can reach.

        If it reaches something that cannot be digested, such as an open connection, the digest is
        random. Its rows are then never reused, which is slow but right.
        """
        spelled = io.BytesIO()
        try:
            _ByValue(spelled).dump(self.declaration._replace(labels={}))
        except Exception:  # which any object's own way of pickling may raise
            return secrets.token_hex(16)
        return hashlib.sha256(spelled.getvalue()).hexdigest()


class _ByValue(pickle.Pickler):
    """Writes a user's functions, classes and modules out, where pickle would only name them.

    What it writes is for a digest, and is never loaded.
    """

    def reducer_override(self, value: Any) -> Any:
        content = _content_of(value)
        # As the state, the content may refer back to the value, as a recursive function does.
        return NotImplemented if content is None else (str, (type(value).__name__,), content)


def _content_of(value: Any) -> Any:
    """What decides how a value behaves, or None if pickle's own way of writing it covers that."""
    if isinstance(value, CodeType):  # without its file and lines, which change with a notebook's
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        return _members(value) if _is_users(value) else [value.__name__]
    if isinstance(value, type):
        is_users = _is_users(sys.modules.get(value.__module__))
        return [value.__bases__, _members(value)] if is_users else None
    if isinstance(value, FunctionType):
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        if is_installed(value.__code__.co_filename):  # it may still wrap one of the user's
            return [value.__module__, value.__qualname__, enclosed]
        defaults = [value.__defaults__, value.__kwdefaults__]
        attributes = {name: each for name, each in vars(value).items() if name != MARK}
        return [value.__code__, defaults, enclosed, attributes, _globals_of(value)]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if callable(value) and "__wrapped__" in getattr(
        value, "__dict__", ()
    ):  # such as functools.cache
        return [value.__wrapped__]
    return None


def _members(holder: type | ModuleType) -> list[tuple[str, Any]]:
    """The members of a class or a module, but for Python's own bookkeeping."""
    members = vars(holder).items()
    return [
        (name, each)
        for name, each in members
        if isinstance(each, FunctionType) or not name.startswith(("__", "_abc_"))
    ]


def _globals_of(function: FunctionType) -> list[tuple[str, Any]]:
    """The global values that a function names, and the user's modules that it imports."""
    codes, found = [function.__code__], []
    for code in codes:  # which grows
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        for instruction in dis.get_instructions(code):
            name = instruction.argval
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
                found.append((name, function.__globals__[name]))
            elif instruction.opname == "IMPORT_NAME" and _is_users(sys.modules.get(name)):
                found.append((name, sys.modules[name]))
    return found


def _is_users(module: ModuleType | None) -> bool:
    """Whether a module is the user's own: a notebook, or a file outside installed libraries."""
    file = getattr(module, "__file__", None)
    if file is None:
        return getattr(module, "__name__", "") == "__main__"
    return not is_installed(file)


def is_installed(file: str) -> bool:
    """Whether a file is Python's own, an installed library's, or twowh's."""
    return file.startswith(("<frozen ", *_library_folders()))


@cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    folders += [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    paths = (Path(folder) for folder in (*folders, str(PACKAGE)))
    return tuple({f"{each}/" for path in paths for each in (path, path.resolve())})
