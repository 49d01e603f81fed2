"""Where the models plug in. Of the workflow's code, only this module knows which there are."""

import os
from pathlib import Path

from twowh.errors import UnreadableError, did_you_mean
from twowh.models.files import load_model
from twowh.models.protocol import Model

DEFAULT_MODEL = "two_warehouse"


def model_named(reference: str = DEFAULT_MODEL, folder: Path = Path()) -> Model:
    """A model that comes with twowh, or the one in a Python file, whose path starts at `folder`."""
    if reference == DEFAULT_MODEL:
        from twowh.inventory.model import TWO_WAREHOUSE

        return TWO_WAREHOUSE
    if not reference.endswith(".py"):
        cure = did_you_mean(reference, [DEFAULT_MODEL])
        raise UnreadableError(f"there is no model {reference!r}. {cure}")
    path = folder / reference
    if not os.path.isfile(path):  # noqa: PTH113, as Path raises on a name that is too long
        raise UnreadableError(f"there is no file {str(path)!r}. Paths start at the study file.")
    return load_model(path)


def reference_to(model: Model) -> str:
    """What `model_named` finds this model by, from the current folder."""
    return os.path.relpath(model.file) if model.file else model.name
