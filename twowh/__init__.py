"""How much to order and whether to rent, by the two-warehouse model of Jaggi et al. (2017)."""

from typing import TYPE_CHECKING, Any

from twowh.custom.declaration import maximize, minimize
from twowh.errors import InputError
from twowh.package import SHIPPED_PROJECT
from twowh.package import __version__ as __version__

if TYPE_CHECKING:
    from twowh.api import allocate, decide, evaluate, marginal_values, solve, switching_values
    from twowh.custom.calculus import argmax, argmin, integral, root
    from twowh.running import run

RULES = str(SHIPPED_PROJECT / "workflow" / "rules" / "all.smk")
"""What a Snakefile includes."""
__all__ = [
    "RULES",
    "InputError",
    "allocate",
    "argmax",
    "argmin",
    "decide",
    "evaluate",
    "integral",
    "marginal_values",
    "maximize",
    "minimize",
    "root",
    "run",
    "solve",
    "switching_values",
]


def __getattr__(name: str) -> Any:
    # On first use, so that a job that needs no pandas does not wait for it.
    if name in ("argmax", "argmin", "integral", "root"):
        from twowh.custom import calculus

        return getattr(calculus, name)
    if name == "run":
        from twowh import running

        return running.run
    if name in __all__:
        from twowh import api

        return getattr(api, name)
    raise AttributeError(f"module 'twowh' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
