"""The code of a user's model: loading it apart from any other's, and a digest of what it does.

The digest names the model's cache. `Code` takes it from the model's files. `LiveCode` takes it from
a function in memory, which may have no file, as in a notebook, or one that was edited after it ran.
"""

import ast
import dis
import hashlib
import importlib
import inspect
import io
import os
import pickle
import secrets
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from importlib import metadata
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from twowh.custom.declaration import MARK, Declaration, as_shown
from twowh.custom.files_read import FilesRead, is_installed, tree_of
from twowh.errors import InputError, UnreadableError
from twowh.reading.paths import folders_beside, places_looked_in


class Code:
    """A model's Python file, and the local modules that it imports.

    Attributes:
        file: The absolute path of the file, with any link followed.
        folders: Where its imports are looked for before installed libraries: beside it, and in any
            folder that it has added to `sys.path`.
        read: The files that it has been seen to read.
    """

    def __init__(self, file: Path) -> None:
        self.file = file.resolve()
        self._beside = folders_beside(file)
        self.folders = [folder.resolve() for folder in self._beside]
        self.read = FilesRead()
        self._declared: dict[str, list[Path] | str] = {}
        """For each entry of `depends_on`, its files or the version of its package."""
        self.modules: dict[str, ModuleType] = {}
        """The user's modules that it has imported. Another model may have its own of each name."""

    def load(self) -> ModuleType:
        """Run the file as Python runs an imported module, and return that module.

        Raises:
            InputError: If the file cannot be read, or fails or exits while it runs.
        """
        module = ModuleType(f"twowh_model_{self.file.stem}")
        module.__file__ = str(self.file)
        self.modules[module.__name__] = module
        try:
            with self.importable(), redirect_stdout(sys.stderr):  # stdout may be carrying results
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
        told = f"{place}: {type(error).__name__}: {str(error).rstrip('.')}"
        if isinstance(error, ModuleNotFoundError) and len(self._beside) > 1:
            told += f". It was looked for {places_looked_in(self._beside)}"
        return told

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let the model import its modules, and watch what it reads, within a `with` block.

        Afterwards `sys.path` is restored, and the user's modules that it imported move from
        `sys.modules` to `self.modules`, where the next block finds them.
        """
        path, known, writes_none = sys.path.copy(), sys.modules.copy(), sys.dont_write_bytecode
        sys.path[:0] = map(str, self.folders)
        sys.modules.update(self.modules)
        sys.dont_write_bytecode = True
        importlib.invalidate_caches()
        try:
            with self.read.watching():
                yield
        finally:
            added = (Path(entry).resolve() for entry in sys.path if entry not in path)
            self.folders = list(dict.fromkeys([*self.folders, *added]))
            new = {name: sys.modules[name] for name in sys.modules.keys() - known.keys()}
            for file in filter(_is_compiled, filter(None, map(_users_file, new.values()))):
                self.read.note(Path(file))  # which the system has opened, unseen
            self.modules |= _reloadable(new)
            for name in self.modules:
                sys.modules.pop(name, None)
            sys.modules.update({name: known[name] for name in self.modules if name in known})
            sys.path[:], sys.dont_write_bytecode = path, writes_none

    def _is_local(self, name: str, file: Path) -> bool:
        """Say whether the file of this module is Python code in one of the model's folders."""
        top = name.partition(".")[0]
        homes = [folder / each for folder in self.folders for each in (top, f"{top}.py")]
        return file.suffix == ".py" and any(map(file.is_relative_to, homes))

    @property
    def files(self) -> list[Path]:
        """The model's file, followed by every local Python file that it imports, however deeply.

        Imports are also read from the source, so one in a function that has not run counts too.
        """
        loaded = {name: Path(_users_file(module)) for name, module in self.modules.items()}
        found = [self.file, *(file for name, file in loaded.items() if self._is_local(name, file))]
        for file in found:  # which grows
            found += [each for each in dict.fromkeys(self._imported_by(file)) if each not in found]
        return list(dict.fromkeys(found))

    @property
    def files_in_digest(self) -> list[Path]:
        """The files whose code is part of `digest`."""
        return self.files

    def _imported_by(self, file: Path) -> Iterator[Path]:
        """Yield the local files that the import statements of a file name."""
        for node in ast.walk(tree_of(file)):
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

    def depend_on(self, entries: Iterable[str | os.PathLike[str]]) -> None:
        """Take in the decorator's `depends_on`: files, folders, or installed packages by name.

        Raises:
            UnreadableError: If an entry is none of these.
        """
        for entry in [os.fspath(each) for each in entries]:
            paths = (folder / Path(entry).expanduser() for folder in (*self._beside, Path()))
            if path := next((each.absolute() for each in paths if each.exists()), None):
                files = [each for each in (path, *sorted(path.rglob("[!.]*"))) if each.is_file()]
                self._declared[entry] = [each for each in files if each.suffix != ".pyc"]
                for file in files:
                    self.read.note(file)
            elif version := _version_of(entry):
                self._declared[entry] = version
            else:
                raise UnreadableError(
                    f"`depends_on` names {entry!r}, which is no installed package, and no file "
                    f"{places_looked_in(self._beside)} or in the project's folder. Check the name."
                )

    def changed_in_use(self) -> list[Path]:
        """List the files of which the model has read two versions, or may have."""
        declared = (
            file for its in self._declared.values() if isinstance(its, list) for file in its
        )
        return [*self.read.changed, *filter(self.read.was_edited, declared)]

    def digest(self) -> str:
        """Digest what the model's code does, and what it says that it depends on."""
        declared = [
            its if isinstance(its, str) else "".join(map(self.read.digest, its))
            for its in self._declared.values()
        ]
        return " ".join([self._digest_of_code(), *declared])

    def _digest_of_code(self) -> str:
        """Digest the files as they were when read. Their names, comments and `labels` are left out.

        But copies of a model that finds its data by `__file__` are different models.
        """
        files = self.files
        own, *others = map(self.read.digest, files)
        nodes = (node for file in files for node in ast.walk(tree_of(file)))
        knows_its_place = any(getattr(node, "id", "") == "__file__" for node in nodes)
        place = [as_shown(str(self.file))] if knows_its_place else []
        return " ".join([own, *sorted(others), *place])


def _version_of(package: str) -> str:
    """The version of an installed package, by the name that pip or `import` uses. Else nothing."""
    with suppress(ImportError, ValueError):
        return metadata.version(package)
    return " ".join(map(metadata.version, metadata.packages_distributions().get(package, ())))


def _users_file(module: Any) -> str:
    """A module's file if it lies outside installed libraries, and otherwise nothing."""
    file = inspect.getattr_static(module, "__file__", None)  # as asking would load a lazy module
    return file if isinstance(file, str) and not is_installed(file) else ""


def _is_compiled(file: str) -> bool:
    return file.endswith(tuple(EXTENSION_SUFFIXES))


def _reloadable(modules: Mapping[str, ModuleType]) -> dict[str, ModuleType]:
    """Those of the user's own packages that can be imported a second time. Compiled ones cannot."""
    files = [(name.partition(".")[0], _users_file(module)) for name, module in modules.items()]
    packages = {package for package, file in files if file} - {"__main__", "twowh"}
    packages -= {package for package, file in files if _is_compiled(file)}
    return {name: each for name, each in modules.items() if name.partition(".")[0] in packages}


@contextmanager
def importing_afresh() -> Iterator[None]:
    """Hide the user's modules that are imported already, within a `with` block.

    A notebook may have imported one before its file was edited, and a model must get the file.
    """
    hidden = _reloadable(sys.modules.copy())
    for name in hidden:
        del sys.modules[name]
    try:
        yield
    finally:
        sys.modules.update(hidden)


class LiveCode(Code):
    """The code of a decorated function that a Python caller hands over."""

    def __init__(self, declaration: Declaration) -> None:
        super().__init__(Path(declaration.file))
        self.declaration = declaration

    @property
    def files_in_digest(self) -> list[Path]:
        """Only the function's own file, which was read before the function was handed over."""
        return [self.file]

    def _digest_of_code(self) -> str:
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
    if callable(value) and "__wrapped__" in getattr(value, "__dict__", ()):
        return [value.__wrapped__]  # as under functools.cache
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
    return bool(_users_file(module)) or getattr(module, "__name__", "") == "__main__"
