"""Reading a file's bytes, and turning them into text in whatever encoding they were saved.

Call `read_bytes` and then `decode`. For a large file, `codec_of` and `lines_of` do the work of
`decode` in two steps, and give the text a line at a time.
"""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path

from twowh.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
"""Byte-order marks. UTF-32 comes first, since its little-endian mark starts like UTF-16's."""


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """Read a whole file.

    Raises:
        InputError: If it cannot be read, or is larger than `most_bytes`.
    """
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > most_bytes
            data = b"" if too_large else file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if too_large or len(data) > most_bytes:
        raise InputError(f"{path}: is over the limit of {most_bytes // 2**20} MB. Split the file.")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """Turn a file's bytes into text in which every line end is a line feed.

    Args:
        data: The file's bytes.
        path: The file's path, for messages.
        encoding: The encoding that the user stated, if any.

    Returns:
        The text, and a list with a note for the user if the encoding had to be assumed.

    Raises:
        InputError: If the bytes are not text, or the encoding is unknown or does not fit.
    """
    codec, notes = codec_of(data, path, encoding)
    return "".join(lines_of(data, codec)), notes


def lines_of(data: bytes, codec: str) -> Iterator[str]:
    """Decode bytes a line at a time, with every line end turned into a line feed.

    A byte-order mark at the start and a DOS end-of-file character at the end are dropped. Bytes
    that are invalid in `codec` are replaced, so check them with `codec_of` first.
    """
    lines = io.TextIOWrapper(io.BytesIO(data), codec, errors="replace")
    last = lines.readline().lstrip("\ufeff")
    for line in lines:
        yield last
        last = line
    yield last.rstrip("\x1a")


def codec_of(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """Find the encoding of a file's bytes, and check that they are text.

    A byte-order mark, or the zero bytes typical of UTF-16, wins over a stated encoding. With
    neither, UTF-8 is tried and then Windows-1252.

    Args:
        data: The file's bytes.
        path: The file's path, for messages.
        encoding: The encoding that the user stated, if any.

    Returns:
        The codec's name, and a list with a note for the user if Windows-1252 was assumed.

    Raises:
        InputError: If the encoding is unknown, a byte does not fit it, or the text contains NUL.
    """
    chosen = _evident_encoding(data) or encoding
    try:
        has_nul, notes = "\0" in data.decode(chosen or "utf-8"), []
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if chosen or _is_mostly_utf8(data):
            fault = f"a stray byte that is not {chosen or 'UTF-8'}"
            raise InputError(
                f"{path}, line {line}: {fault}. Retype it, and save as UTF-8."
            ) from None
        chosen, has_nul = "cp1252", b"\0" in data
        notes = [
            f"{path.name} is not UTF-8 and was read as Windows-1252. "
            "If any text looks wrong, save the file as UTF-8."
        ]
    except (LookupError, ValueError):
        raise InputError(f"{path}: {encoding!r} is not an encoding. Try cp1252.") from None
    if has_nul:
        raise InputError(f"{path}: is not a text file. Save it as UTF-8 text.")
    return chosen or "utf-8", notes


def joined_surrogates(text: str) -> str:
    """Join each pair of UTF-16 surrogates into one character. A lone one becomes U+FFFD."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether valid non-ASCII characters outnumber faulty ones, when read as UTF-8."""
    text = data.decode(errors="replace")
    faulty = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - faulty > faulty


def _evident_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark or the zero bytes of UTF-16 show, or None."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
