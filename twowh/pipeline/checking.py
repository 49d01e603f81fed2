"""Checking a user's model against its cached rows, before any of them is trusted.

`check_models` does so once for each model of a run, and `void` deletes the rows of one that has
changed. Results that were made from deleted rows are then stale, in any folder: see
`Folder.is_current`. The models that come with twowh read nothing, and need no check.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from twowh.errors import InputError
from twowh.models.protocol import Model
from twowh.store.cache import Cache


class Checks(NamedTuple):
    """What checking the models of a run has found."""

    changed: dict[str, Cache]
    """The cache of each model whose rows are void, by the model's fingerprint."""
    messages: list[str]
    """Why they are void, and which checks were skipped."""

    def has_changed(self, model: Model) -> bool:
        """Whether this model has changed, which makes its cached rows void."""
        if not self.changed:  # as nearly always, and then no fingerprint is needed
            return False
        return model.fingerprint() in self.changed

    def void(self) -> None:
        """Delete the rows that are void."""
        while self.changed:
            cache = self.changed.popitem()[1]
            for entry in cache.entries()[0]:
                cache.discard(entry.path)


def check_models(models: Iterable[Model], results: Path) -> Checks:
    """Check each of these models, once, against its rows in this folder's cache. Write nothing."""
    checks = Checks({}, [])
    distinct = {model.fingerprint(): model for model in models if model.provenance}
    for fingerprint, model in distinct.items():
        cache = Cache(results, model)
        change, note = cache.check()
        if change:
            checks.changed[fingerprint] = cache
            checks.messages.append(f"{_name(model)}: {change}. Its cached rows are void.")
        elif note:
            checks.messages.append(f"{_name(model)}: {note}")
    return checks


def require_unchanged(model: Model, results: Path) -> None:
    """Raise InputError if a job's model is not the one that solved the rows in the cache.

    The run checked that when it began. Other results than the objective are left to that check,
    since one that differs in every process would otherwise keep a study from ever ending.
    """
    if change := Cache(results, model).check(only_objective=True).change:
        raise InputError(
            f"{_name(model)}: it changed during the run: {change}. Run again. If this recurs, "
            "give every job the same files and environment, and seed any random numbers."
        )


def _name(model: Model) -> str:
    return str(model.file or model.name)
