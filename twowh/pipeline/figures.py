"""Drawing a study's plots, but no figure twice.

Drawing is most of the time of a small study. So each figure is kept in the folder of all results,
under a digest of all that it is drawn from. A later run, or another study, copies it from there.
"""

import hashlib
import multiprocessing
import shutil
import signal
from collections.abc import Callable, Collection
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from twowh.libraries import mpl, pd
from twowh.models.fingerprints import digest
from twowh.package import package_digest
from twowh.report.plots import Plot, fallback_fonts, save
from twowh.report.wording import Wording
from twowh.store.files import atomically
from twowh.study.study import Study


class Drawn(NamedTuple):
    """What came of drawing a study's plots."""

    keys: list[str]
    """The names under which its figures are kept."""
    is_legible: bool
    """Whether the installed fonts had every character."""


def draw_plots(
    words: Wording, plots: list[Plot], folder: Path, kept: Path, processes: int
) -> Drawn:
    """Write a study's plots to a folder, and draw only those that have not been drawn before.

    Args:
        words: The study's wording.
        plots: The plots, each with its formats.
        folder: Where they go.
        kept: The folder in which figures are kept.
        processes: How many figures may be drawn side by side.
    """
    fonts = fallback_fonts(_users_text(words.study))
    shared = digest(_what_figures_share(words), fonts)
    keys = [
        digest(shared, plot.frame.title, plot.frame.width, _content(plot.draw)) for plot in plots
    ]
    work: list[Callable[[], bool]] = []
    for plot, key in zip(plots, keys, strict=True):
        copies = {folder / f"{plot.name}.{end}": kept / f"{key}.{end}" for end in plot.formats}
        try:
            for target, source in copies.items():
                shutil.copyfile(source, target)
        except FileNotFoundError:
            work.append(partial(_draw, plot, folder, fonts, copies))
    return Drawn(keys, all(_side_by_side(work, processes)))


def forget_figures(kept: Path, used: Collection[str]) -> None:
    """Delete the kept figures whose keys are not among those `used`."""
    for file in kept.glob("[!.]*"):
        if file.stem not in used:
            file.unlink(missing_ok=True)


def _what_figures_share(words: Wording) -> list[Any]:
    """All that a figure depends on beside its own data, title and width."""
    code = [package_digest(), words.model.name, words.model.fingerprint(), version("seaborn")]
    matplotlib = [version("matplotlib"), Path(mpl.matplotlib_fname()).read_bytes()]
    labels = [words.quantities, words.table_columns, words.style, words.currency]
    return [code, matplotlib, labels]


def _content(value: Any) -> Any:
    """A plot's function and its arguments, whole, in a form that `digest` takes."""
    if isinstance(value, partial):
        return _content([value.func, value.args, value.keywords])
    if isinstance(value, pd.DataFrame | pd.Series):
        table = pd.DataFrame(value)
        rows = pd.util.hash_pandas_object(table).to_numpy()
        return [list(table), list(table.dtypes), hashlib.sha256(rows.tobytes()).hexdigest()]
    if isinstance(value, dict):
        return [(str(key), _content(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_content(item) for item in value]
    return f"{value.__module__}.{value.__qualname__}" if callable(value) else value


def _draw(plot: Plot, folder: Path, fonts: list[str], copies: dict[Path, Path]) -> bool:
    """Draw one plot, and return whether it is legible. Only then are the `copies` kept."""
    with plot.frame.styled(fonts):
        is_legible = save(plot.frame.words, plot.draw(plot.frame), folder, plot.name, plot.formats)
    if is_legible:
        for made, kept in copies.items():
            with atomically(kept) as draft:
                shutil.copyfile(made, draft)
    return is_legible


def _users_text(study: Study) -> str:
    """Join the user's own text that may appear in plots, to find which fonts are needed."""
    own = (
        column
        for axis in study.design.given_axes
        for column in axis.own.values()
        if column.dtype == object
    )
    shown = study.presentation
    return f"{shown.title}{shown.plots}{shown.currency}{study.design.own_names}" + "".join(
        cell for column in own for cell in column
    )


_FORKED_WORK: list[Callable[[], bool]] = []
"""What forked processes are to do. They inherit it, since a user's model cannot be pickled."""


def _do_forked(at: int) -> bool:
    return _FORKED_WORK[at]()


def _side_by_side(work: list[Callable[[], bool]], processes: int) -> list[bool]:
    """The result of each piece of work, shared out among up to this many processes."""
    processes = min(processes, len(work))
    if processes <= 1:
        return [do() for do in work]
    import seaborn  # noqa: F401, once here and not in each of the forked processes

    _FORKED_WORK[:] = work
    forking, quiet_on_ctrl_c = multiprocessing.get_context("fork"), (signal.SIGINT, signal.SIG_DFL)
    with ProcessPoolExecutor(processes, forking, signal.signal, quiet_on_ctrl_c) as pool:
        return list(pool.map(_do_forked, range(len(work))))
