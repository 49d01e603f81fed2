"""What a study may ask that samples or moves a whole file, and so is about its totals."""

from twowh.errors import InputError
from twowh.reading.yaml_file import Document
from twowh.study.design import Design
from twowh.study.ties import MOST_TIED_ROWS


def refuse_too_many_rows(document: Document, design: Design) -> None:
    """Raise InputError if a file's rows, at every draw or move, are over the limit."""
    if not design.is_of_totals or design.size <= MOST_TIED_ROWS:
        return
    part = design.sample or design.moves
    assert part is not None
    rows, cure = design.size // part.size, "Move fewer parameters, or split the file."
    if design.sample:
        most = MOST_TIED_ROWS * design.sample.samples // design.size
        cure = "Draw fewer inputs, or split the file."
        if most >= 2:
            cure = f"Use 'samples: {2 ** (most.bit_length() - 1)}'."
    document.complain(
        (part.key,),
        f"{rows:,} rows and alternatives, each solved {part.size:,} times, are over the limit of "
        f"{MOST_TIED_ROWS:,} scenarios for a file with {part.key}. {cure}",
    )
    raise InputError(document.problems)
