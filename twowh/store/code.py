"""A digest of twowh's own code, on which everything after solving depends."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_CODE = (".py", ".smk", ".html", ".css", ".js")


@cache
def package_digest() -> str:
    """A digest of every file of the package, whatever line ends a checkout gave them."""
    total = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("[!.]*")):
        if path.suffix in _CODE:
            total.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]
