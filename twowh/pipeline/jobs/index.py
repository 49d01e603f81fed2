"""Write the page that links every study's report."""

from twowh.pipeline.state import Folder, study_files_in
from twowh.report.pages.render import render
from twowh.store.files import atomically, read_json, remove


def run(manifest: str, digest: str, *report_manifests: str) -> None:
    results = Folder.holding(manifest)
    # Studies that were not part of this run keep their place, while their files exist.
    folders = {*study_files_in(results.path), *map(Folder.holding, report_manifests)}
    reported = [f for f in folders if f.card.is_file() and (f.path / "report.html").is_file()]
    cards = sorted((read_json(folder.card) for folder in reported), key=lambda card: card["name"])
    with atomically(results.path / "index.html") as draft:
        draft.write_text(render("index.html", cards=cards), "utf-8")
    for plots in results.baseline_plots.glob("*"):
        if plots.name not in {card.get("baseline_plots") for card in cards}:
            remove(plots)
    results.finish("index", digest, [results.path / "index.html"])
