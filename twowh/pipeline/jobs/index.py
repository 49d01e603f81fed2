"""Write the page that links every study's report."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from twowh.pipeline.state import Folder, study_files_in
from twowh.report.pages.render import index_page
from twowh.store.files import atomically, remove
from twowh.store.records import UNREADABLE, read_record


def run(manifest: str, digest: str, *inputs: str) -> None:
    """Write the index, and delete the shared plots that no report uses any more."""
    results = Folder.holding(manifest)
    cards = write_index(results, [Folder.holding(f) for f in inputs if Path(f).suffix == ".json"])
    for plots in results.baseline_plots.glob("*"):
        if plots.name not in {card.get("baseline_plots") for card in cards}:
            remove(plots)
    results.finish("index", digest, [results.index])


def write_index(results: Folder, studies: Iterable[Folder] = ()) -> list[dict[str, Any]]:
    """Write the page and return its cards. Studies outside this run stay while they exist."""
    studies, written = set(studies), None
    # Again if another study's job has changed its card meanwhile.
    while (cards := _cards({*studies, *study_files_in(results.path)})) != written:
        with atomically(results.index) as draft:
            draft.write_text(index_page(cards), "utf-8")
        written = cards
    return cards


def _cards(studies: set[Folder]) -> list[dict[str, Any]]:
    cards = [_card(folder) for folder in studies if folder.report.is_file()]
    return sorted(cards, key=lambda card: card["name"])


def _card(folder: Folder) -> dict[str, Any]:
    """What the index says of a report. One that another version made gets only its link."""
    try:
        return read_record(folder.card)
    except UNREADABLE:
        name = folder.path.name
        summary = "made by another version of twowh"
        headline = "Run this study again to bring it up to date."
        return {
            "name": name,
            "title": name,
            "summary": summary,
            "headline": headline,
            "comparison": None,
            "model": None,
        }
