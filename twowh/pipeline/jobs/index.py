"""Write the page that links every study's report."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from twowh.pipeline.state import Folder, study_files_in
from twowh.report.pages.render import render
from twowh.store.files import atomically, read_json, remove


def run(manifest: str, digest: str, *inputs: str) -> None:
    results = Folder.holding(manifest)
    cards = write_index(results, [Folder.holding(f) for f in inputs if Path(f).suffix == ".json"])
    for plots in results.baseline_plots.glob("*"):
        if plots.name not in {card.get("baseline_plots") for card in cards}:
            remove(plots)
    results.finish("index", digest, [results.index])


def write_index(results: Folder, studies: Iterable[Folder] = ()) -> list[dict[str, Any]]:
    """Studies that are not part of this run keep their place, while their files exist."""
    studies, written = set(studies), None
    # Again if another study's job has changed its card meanwhile.
    while (cards := _cards({*studies, *study_files_in(results.path)})) != written:
        with atomically(results.index) as draft:
            draft.write_text(render("index.html", cards=cards), "utf-8")
        written = cards
    return cards


def _cards(studies: set[Folder]) -> list[dict[str, Any]]:
    reported = [folder for folder in studies if folder.card.is_file() and folder.report.is_file()]
    return sorted((read_json(folder.card) for folder in reported), key=lambda card: card["name"])
