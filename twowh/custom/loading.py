"""The model in a Python file, or in a function that a caller hands over."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from twowh.custom.code import Code, LiveCode
from twowh.custom.declaration import MARK, Declaration
from twowh.custom.model import FunctionModel
from twowh.custom.provenance import FunctionProvenance
from twowh.errors import InputError, UnreadableError
from twowh.models.protocol import Loaded, Model

_CURE = "Put @twowh.minimize or @twowh.maximize over exactly one function."


def model_in(path: Path, loaded: Loaded) -> Model:
    """Return the model in a Python file, which is run only if it is not among those `loaded`.

    Raises:
        InputError: If the file has no model or several, or the model is faulty.
    """
    if path not in loaded:
        try:
            loaded[path] = _load(path)
        except InputError as error:
            loaded[path] = error
    if isinstance(found := loaded[path], InputError):
        raise found
    return found


def _load(path: Path) -> Model:
    """Run a Python file, and return its one model: a decorated function, or a `Model` instance.

    A function that the file defines counts before one that it imports, and both before an instance.
    """
    code = Code(path)
    values = vars(code.load()).values()
    declared = {id(each): each for value in values if (each := _declaration_of(value))}.values()
    # A variant may import the model that it builds on.
    own = [each for each in declared if each.file == str(code.file)] or list(declared)
    instances = {value for value in values if isinstance(value, Model)}
    count = len(own or instances)
    if count != 1:
        raise InputError(f"{path}: defines {count} models. {_CURE}")
    model = _function_model(own[0], code) if own else instances.pop()
    model.file = path
    return model


def model_of(function: Callable[..., Any]) -> Model:
    """Make the model of a function under `twowh.minimize` or `twowh.maximize`.

    Raises:
        InputError: If the function has neither decorator, or its declaration is faulty.
    """
    if (declaration := _declaration_of(function)) is None:
        raise InputError(f"model: {function!r:.60} is no model. {_CURE}")
    return _function_model(declaration, LiveCode(declaration))


def _function_model(declaration: Declaration, code: Code) -> Model:
    """Make the model of a declared function, with what its cached rows are checked by."""
    named = declaration.depends_on
    try:
        code.depend_on([named] if isinstance(named, str | PathLike) else named)
    except UnreadableError as error:
        raise InputError(f"{declaration.place}: {error}") from None
    except TypeError:
        raise InputError(
            f"{declaration.place}: `depends_on` is a list of names, as in ['rates.json', 'scipy']."
        ) from None
    model = FunctionModel(declaration, code)
    model.provenance = FunctionProvenance(model)
    return model


def _declaration_of(value: Any) -> Any:
    """Return the declaration that a decorator has left on a function, or None."""
    return getattr(value, "__dict__", {}).get(MARK) if callable(value) else None
