"""Finding and reading a baseline."""

import os
from pathlib import Path

from twowh.errors import UnreadableError, did_you_mean
from twowh.shipped import SHIPPED_PROJECT

YAML_SUFFIXES = (".yaml", ".yml")


def yaml_files(folder: Path) -> list[Path]:
    """The YAML files in a folder, but for hidden ones and editors' copies."""
    return sorted(
        path
        for path in folder.glob("[!.~]*")
        if path.suffix.casefold() in YAML_SUFFIXES and not path.is_dir()
    )


def relative_to(folder: Path, written: str) -> Path:
    """A path as written in a file, perhaps on Windows."""
    try:
        path = folder / Path(written.strip().replace("\\", "/")).expanduser()
        path.exists()
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise UnreadableError(
            f"{written[:60]!r} cannot be opened ({reason}). Check the path."
        ) from None
    return path


def existing_file(folder: Path, written: str) -> Path:
    """The file or folder that a study file names, which must be there."""
    path = relative_to(folder, written)
    if not written.strip() or not path.exists():
        raise UnreadableError(f"there is no file {str(path)!r}. Paths start at the study file.")
    return path


def find_baseline(reference: str, folder: Path) -> Path:
    """A path from `folder`, or a name: from the nearest baselines folder, else a shipped one."""
    path = relative_to(folder, reference)
    if path.suffix.casefold() in YAML_SUFFIXES and path.is_file():
        return path
    homes = (folder, folder / "..", Path("config"), SHIPPED_PROJECT / "config")
    named = {file.stem: file for home in reversed(homes) for file in yaml_files(home / "baselines")}
    by_folded = {name.casefold(): file for name, file in named.items()}
    name = path.stem if path.suffix.casefold() in YAML_SUFFIXES else reference.strip()
    if path.parent != folder:
        raise UnreadableError(f"there is no YAML file {str(path)!r}. Check the path.")
    if found := named.get(name) or by_folded.get(name.casefold()):
        return Path(os.path.relpath(found.resolve()))
    raise UnreadableError(
        f"there is no baseline {reference!r}. {did_you_mean(name, sorted(named))}"
    )
