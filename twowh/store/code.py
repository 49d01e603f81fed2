"""A digest of twowh's own code, on which everything after solving depends."""

import hashlib
from functools import cache

from twowh.shipped import PACKAGE, WHEELS_PROJECT

_CODE = (".py", ".html", ".css", ".js")


@cache
def package_digest() -> str:
    """A digest of every file of the package, whatever line ends a checkout gave them."""
    total = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("[!.]*")):
        if path.suffix in _CODE and not path.is_relative_to(WHEELS_PROJECT):
            total.update(path.name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]
