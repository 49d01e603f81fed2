"""Imports seaborn without SciPy, which is optional to it, unused by our plots and a second slow."""

import importlib
import sys

if "scipy" not in sys.modules:
    sys.modules["scipy"] = None  # type: ignore[assignment]
    try:
        importlib.import_module("seaborn")
    finally:
        del sys.modules["scipy"]
