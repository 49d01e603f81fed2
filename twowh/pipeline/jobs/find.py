"""Check that a study has the table or plot that another rule asks for."""

from pathlib import Path

from twowh.pipeline.state import Folder, wait_for


def run(receipt: str, file: str) -> None:
    """Write the receipt if the study's folder holds this file."""
    folder = Folder.holding(receipt)
    wait_for([folder.path / file])
    folder.require(file)
    Path(receipt).touch()
