"""Write the page that links every study's report."""

from pathlib import Path

from twowh.pipeline.state import Folder, study_files_in, ticket_of
from twowh.report.pages import render
from twowh.store.files import atomically, read_json


def run(ticket_file: str, *manifests: str) -> None:
    results = Folder.holding(Path(ticket_file))
    # Studies that were not part of this run keep their place, while their files exist.
    folders = {
        *map(Folder, study_files_in(results.path)),
        *(Folder.holding(Path(m)) for m in manifests),
    }
    reported = [f for f in folders if f.card.is_file() and (f.path / "report.html").is_file()]
    cards = sorted((read_json(folder.card) for folder in reported), key=lambda card: card["name"])
    with atomically(results.path / "index.html") as draft:
        draft.write_text(render("index.html", cards=cards), "utf-8")
    results.finish("index", ticket_of(Path(ticket_file)), [results.path / "index.html"])
