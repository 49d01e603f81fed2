"""Loading a model from a Python file. The file runs as code, like a Snakefile."""

import runpy
import traceback
from pathlib import Path

from twowh.errors import InputError
from twowh.models.protocol import Model


def load_model(path: Path) -> Model:
    """The one instance of Model that a file defines."""
    try:
        names = runpy.run_path(str(path))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        raise InputError(f"{place}: {type(error).__name__}: {error}. Mend the model.") from None
    models = {value for value in names.values() if isinstance(value, Model)}
    if len(models) != 1:
        raise InputError(f"{path}: defines {len(models)} models. Give the file exactly one.")
    model = models.pop()
    model.file = path
    return model
