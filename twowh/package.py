"""The package itself: its version, the files that come with it, and a digest of its code."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.2.0"


PACKAGE = Path(__file__).parent
WHEELS_PROJECT = PACKAGE / "template"
"""Where a wheel carries them."""
SHIPPED_PROJECT = WHEELS_PROJECT if WHEELS_PROJECT.is_dir() else PACKAGE.parent
"""The folder with the shipped Snakefile, workflow and config: a wheel's, or the checkout itself."""


_CODE = (".py", ".html", ".css", ".js")


@cache
def package_digest() -> str:
    """A digest of every file of the package, whatever line ends a checkout gave them."""
    total = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("[!.]*")):
        if path.suffix in _CODE and not path.is_relative_to(WHEELS_PROJECT):
            total.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]
