"""Who else uses a cache, since a link can share one between projects and folders of results.

Each study that is run leaves a claim in its own folder, which lists the cached files that it was
made from. A folder of results that reaches the cache through a link also signs in there as a guest.
Pruning keeps what `claimed_by_others` lists.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from twowh.errors import InputError
from twowh.models.fingerprints import digest
from twowh.store.cache import Cache
from twowh.store.files import UNREADABLE, WORK, read_json, write_json

SHARING_FORMAT = 1
_CLAIM = Path(WORK, "claim.json")


def _owner(cache: Cache) -> Path:
    """The folder that the cache really lies in."""
    return cache.root.resolve().parents[1]


def _guests(cache: Cache) -> Path:
    return cache.root.resolve().parent / "guests"


def claim(cache: Cache, folder: Path, study_file: str, files: Iterable[Path] | None) -> None:
    """Note that a study uses a cache.

    Args:
        cache: The cache of the study's model.
        folder: The study's folder of results.
        study_file: Its YAML file, or nothing if it has none.
        files: The cached files that it uses. None while it is being solved.
    """
    content = {
        "format_version": SHARING_FORMAT,
        "project": str(Path.cwd()),
        "folder": str(folder.resolve()),
        "study_file": study_file,
        "model": cache.folder.name,
        "keys": None if files is None else sorted({file.stem for file in files}),
    }
    write_json(folder / _CLAIM, content)
    results = cache.results.resolve()
    signature = _guests(cache) / f"{digest(str(results))}.json"
    if results != _owner(cache) and not signature.exists():
        write_json(signature, {"format_version": SHARING_FORMAT, "results": str(results)})


def claimed_by_others(cache: Cache) -> set[Path]:
    """List the cached files, without suffixes, that other projects or results folders use.

    A claim lapses when its study file has gone, or its folder no longer leads to this cache.

    Raises:
        InputError: If another study may need any file, as its last run has not said which.
    """
    kept = set[Path]()
    for results in _folders_sharing(cache):
        is_ours = results == cache.results.resolve()
        studies = {file.parent for file in results.glob("*/run.json")}
        studies |= {file.parents[1] for file in results.glob(f"*/{_CLAIM}")}
        for folder in sorted(studies):
            claimed = _claimed_in(cache, folder, is_ours)
            if claimed is None:
                raise InputError(
                    f"{folder}: this study shares the cache and may need any block, so none is "
                    "pruned. Run it to its end in its own project, or delete that folder."
                )
            kept |= claimed
    return kept


def _claimed_in(cache: Cache, folder: Path, is_ours: bool) -> set[Path] | None:
    """The cached files that one study's folder claims for another project. None if unknown.

    `is_ours` says whether the folder lies among our own results.
    """
    if not (folder / _CLAIM).exists():  # an earlier release ran it
        return set() if is_ours else None
    try:
        its = read_json(folder / _CLAIM)
        project = Path(its["project"])
        study_file = project / its["study_file"]
        # After a copy or a move, our own claims still name the old place.
        has_moved = Path(its["folder"]) != folder.resolve()
        if is_ours and (has_moved or study_file == Path.cwd() / its["study_file"]):
            return set()
        if project.is_dir() and not study_file.exists():
            return set()
        if its["keys"] is None:  # it is still being solved
            return None
        return {cache.root / its["model"] / key for key in its["keys"]}
    except UNREADABLE:
        return None


def _folders_sharing(cache: Cache) -> set[Path]:
    """The folders of results that lead to this cache, its own among them."""
    known = {cache.results.resolve(), _owner(cache)}
    for signature in _guests(cache).glob("*.json"):
        with suppress(*UNREADABLE):
            known.add(Path(read_json(signature)["results"]))
    return {
        each for each in known if Cache(each, cache.model).root.resolve() == cache.root.resolve()
    }
