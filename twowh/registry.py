"""Which models there are: the two built-in ones, and any that a user writes as a function.

`model_named` and `model_given` find a model, and `extension_of` finds what it adds to the workflow.
Only the entry points import this module. They pass it down, or what it finds, so that the rest of
the workflow depends on no particular model.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twowh.errors import UnreadableError, did_you_mean
from twowh.models.protocol import Loaded, Model
from twowh.package import package_digest
from twowh.reading.paths import WORKING_FOLDER, Folders

if TYPE_CHECKING:
    from twowh.extension import Extension

DEFAULT_MODEL, REORDER_MODEL = "two_warehouse", "reorder"
MODEL_SUFFIX = ".py"
_HOMES = (".", "models", "../models")
"""Where a model's file is looked for, from the folder of the study."""


def model_named(
    reference: str = DEFAULT_MODEL, folders: Folders = WORKING_FOLDER, loaded: Loaded | None = None
) -> Model:
    """Return a built-in model, or load one from a Python file.

    Args:
        reference: "two_warehouse", "reorder", or a path that ends in .py.
        folders: Where a relative path starts. The file is looked for in each, then in `models` and
            `../models` from there, and last in the project's config/models.
        loaded: The models that this run has loaded so far. They are reused, and added to.

    Raises:
        UnreadableError: If there is no such model or file.
    """
    if reference == DEFAULT_MODEL:
        from twowh.inventory.model import TWO_WAREHOUSE

        return TWO_WAREHOUSE
    if reference == REORDER_MODEL:
        from twowh.inventory.reorder.model import REORDER

        return REORDER
    if not reference.endswith(MODEL_SUFFIX):
        cure = did_you_mean(reference, [DEFAULT_MODEL, REORDER_MODEL])
        raise UnreadableError(f"there is no model {reference!r}. {cure} Or name a .py file.")
    from twowh.custom.loading import model_in

    written = reference.replace("\\", "/")
    homes = [*(folder / home for folder in folders for home in _HOMES), Path("config/models")]
    for home in homes:
        if os.path.isfile(home / written):  # noqa: PTH113, as Path raises on a name that is too long
            return model_in(_tidied(home / written), {} if loaded is None else loaded)
    places = " or ".join(repr(str(folder / written)) for folder in folders)
    raise UnreadableError(f"there is no file {places}, nor one of that name in config/models.")


def _tidied(path: Path) -> Path:
    """The same path without `..`, unless that would lead elsewhere, as from a linked folder."""
    short = Path(os.path.normpath(path))
    if short.resolve() == path.resolve():
        return short
    return Path(os.path.relpath(path.parent.resolve())) / path.name


def model_given(given: "str | os.PathLike[str] | Callable[..., Any] | None") -> Model:
    """Return the model for a name, a file or a decorated function. None gives the default model."""
    if callable(given):
        from twowh.custom.loading import model_of

        return model_of(given)
    return model_named(DEFAULT_MODEL if given is None else str(given))


def extension_of(model: Model) -> "Extension":
    """Return what a model adds to the workflow.

    The imports are late, because a job that only solves blocks of scenarios needs none of them.
    """
    if model.extension == DEFAULT_MODEL:
        from twowh.inventory.extension import paper_extension

        return paper_extension(model)
    if model.extension == REORDER_MODEL:
        from twowh.inventory.reorder.extension import reorder_extension

        return reorder_extension(model)
    if model.extension == "function":
        from twowh.custom.extension import function_extension

        return function_extension(model)
    from twowh.extension import Extension
    from twowh.reading.header_row import plain_vocabulary

    return Extension(vocabulary=plain_vocabulary(model))


def get_ready() -> None:
    """Load the code of every model, and take its digests, for a process that forks jobs.

    No job then has to, and none can mix in code that was edited after the run began.
    """
    from twowh.custom import loading  # noqa: F401

    package_digest()
    for name in (DEFAULT_MODEL, REORDER_MODEL):
        extension = extension_of(model_named(name))
        extension.model.fingerprint()
        extension.schema()  # which builds its validator
