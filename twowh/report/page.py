"""The HTML pages: the report of one study, and the index that links all reports.

Start with `report_page`, which arranges a study's sentences, tables and plots for the template.
`index_page` makes the index from a short summary of each report, called its card. `reading` says
where each input came from, for both the report and the terminal. Jinja escapes all content, so a
user's text is never read as markup.
"""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twowh.errors import Doubt
from twowh.libraries import pd
from twowh.package import __version__
from twowh.report.plots import Plot
from twowh.report.tables import ReportTable, columns_of
from twowh.report.wording import Wording, as_given, counted
from twowh.study.study import Study

_TEMPLATES = Path(__file__).parent / "templates"


def render(template: str, **content: Any) -> str:
    """Fill the named template of the folder `templates` with `content`, and return the HTML."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # The page's policy lets this one script run, by its hash, and no other.
    script = (_TEMPLATES / "tables.js").read_text("utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    shared = {"version": __version__, "script": script, "script_hash": script_hash}
    return environment.get_template(template).render(**shared, **content)


def index_page(cards: list[dict[str, Any]]) -> str:
    """Return the HTML of the index, given the card that `report_page` made for each report.

    The heading is the models' `index_title` if they all have the same one, and otherwise "Studies".
    """
    models = [card["model"] for card in cards if card["model"]]
    titles = {model["index_title"] for model in models}
    return render(
        "index.html",
        groups=_grouped(cards),
        heading=titles.pop() if len(titles) == 1 else "Studies",
        models=list(dict.fromkeys(model["about"] for model in models)),
    )


def _grouped(cards: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """The cards by group. Groups with published figures lead, and cards without one are last."""
    published = {card["group"] for card in cards if card["comparison"]}
    names = {card["group"] for card in cards}
    in_order = sorted(
        names, key=lambda name: (not name, name not in published, name.casefold(), name)
    )
    return {name: [card for card in cards if card["group"] == name] for name in in_order}


def own_sources(study: Study) -> dict[str, str]:
    """Map each parameter to its source, leaving out those that a joint problem takes over."""
    taken_over = study.joint.takes_over if study.joint else ()
    return {name: source for name, source in study.sources.items() if name not in taken_over}


def reading(study: Study) -> list[tuple[str, str]]:
    """Say where each input of a study came from.

    Returns:
        A pair for each source: its parameters as one text, and then the source. A parameter with
        one fixed value is shown with that value. The baseline and the defaults come last.
    """
    model, axes = study.model, study.design.given_axes
    fixed = {name: axis.column(name)[0] for axis in axes if len(axis) == 1 for name in axis.names}
    if study.design.one_at_a_time:
        fixed = study.baseline.values
    by_source: dict[str, list[str]] = {}
    for name, source in (own_sources(study) | study.other_sources).items():
        is_parameter = name in study.sources
        told = model.with_symbol(name) if is_parameter else name
        if is_parameter and name in fixed and not source.startswith(("column", "formula")):
            told = f"{name} = {as_given(model.in_words(name, np.array([fixed[name]]))[0])}"
        source = "the column of that name" if source == f"column {name!r}" else source
        by_source.setdefault(source, []).append(told)
    if study.joint:
        by_source[study.joint.key] = [
            f"{name} = {'; '.join(map(as_given, value if isinstance(value, tuple) else [value]))}"
            for name, value in study.joint.settings.items()
        ]
    ordered = sorted(by_source, key=lambda source: source.startswith(("baseline", "default")))
    return [(", ".join(by_source[source]), source) for source in ordered]


def reading_lines(study: Study) -> list[str]:
    """Return terminal lines that give the source of each input, and any unused columns."""
    lines = [
        f"{source}: {names}" if "=" in names else f"{names}: {source}"
        for names, source in reading(study)
    ]
    if study.unused_columns:
        lines.append(f"unused columns: {', '.join(map(repr, study.unused_columns))}")
    return lines


MOST_ROWS = 2000
"""The most rows that a page shows of a table that is not folded away."""
MOST_NOTEBOOK_ROWS = 30
LONG_FROM = 16
"""A table of this many rows can be sorted and searched."""
MOST_VALUES_LISTED = 12
"""An input with more distinct values than this is described by their count and range."""
_DESIGNS = {
    "grid": "Full factorial grid",
    "one_at_a_time": "One-at-a-time (OAT) sensitivity analysis",
    "sobol": "Monte Carlo sample",
}


class Said(NamedTuple):
    """One finding as a sentence, with its position on the page.

    `kind` names the kind of finding. `place`, `heading` and `rank` are explained at
    `twowh.analyses.analysis.Sentence`.
    """

    text: str
    kind: str
    place: str
    heading: str
    rank: int | None


class Contents(NamedTuple):
    """What a study's page shows, beside its inputs."""

    said: list[Said]
    tables: list[ReportTable]
    plots: Sequence[tuple[Plot, Path]]
    """Each plot, with its PNG file."""
    notes: list[str]
    baseline: dict[str, Any]
    """The inputs and results of the baseline, if it was solved."""
    scenario: str
    """What to call the scenario that is shown in full."""


def report_page(
    words: Wording, contents: Contents, run: dict[str, Any]
) -> tuple[str, dict[str, Any]]:
    """Make the report of a study.

    Args:
        words: The study's wording.
        contents: The sentences, tables and plots to show. The PNG files must exist, since they are
            embedded in the page.
        run: The content of the study's run.json.

    Returns:
        The HTML, and the card: the title, summary, headline and notes that `index_page` is given.
    """
    study, style = words.study, words.style
    said, report_tables, plots, notes, baseline, scenario = contents
    ranked = [each for each in said if each.rank is not None]
    ranked.sort(key=lambda each: each.rank or 0)
    card: dict[str, Any] = {
        "name": study.name,
        "title": study.presentation.title,
        "group": study.presentation.group,
        "summary": _summary(words),
        "headline": ranked[0].text if ranked else "",
        "comparison": None,
        "notes": [*run["notes"], *notes],
        "model": {"about": style.about, "index_title": style.index_title},
    }
    for table in report_tables:
        if table.name == "published":
            card["comparison"] = _table(table, 100) | {
                "sentence": next(each.text for each in said if each.kind == "comparison"),
                "is_long": False,
            }
    doubts = [note for note in study.notes if isinstance(note, Doubt)]
    page = render(
        "report.html",
        card=card,
        method=_method(study),
        scenario=scenario,
        opens_with_table=bool(study.presentation.tables),
        is_file=study.design.file is not None,
        models=[style.about],
        leads=[each.text for each in said if each.place == "lead"],
        boxes=_boxes(said, scenario),
        findings=[each.text for each in said if each.place == "list"],
        actions=[each.text for each in said if each.place == "action"],
        doubts=doubts,
        notes=[note for note in card["notes"] if note not in doubts],
        plots=[_picture(plot, path) for plot, path in plots],
        tables=[
            _table(s, MOST_ROWS if s.place == "open" else 100)
            for s in report_tables
            if s.place != "files"
        ],
        inputs=_table(_inputs(words, baseline), MOST_ROWS) | {"is_long": False},
        reading=reading(study),
        unused=study.unused_columns,
        run=run,
    )
    return page, card


def notebook_html(words: Wording, contents: Contents) -> str:
    """What a notebook shows of a study: its findings, warnings, main table and plots."""
    main = next((table for table in contents.tables if table.name == "main"), None)
    if words.study.presentation.tables or main is None or main.place != "open":
        main = contents.tables[0]
    return render(
        "notebook.html",
        title=words.study.presentation.title,
        findings=[each.text for each in contents.said],
        notes=contents.notes,
        table=_table(main, MOST_NOTEBOOK_ROWS),
        plots=[_picture(plot, path) for plot, path in contents.plots],
    )


def _picture(plot: Plot, png: Path) -> dict[str, Any]:
    """A plot for a template, with its PNG file inside."""
    return {
        "caption": plot.caption,
        "of_one_scenario": plot.of_one_scenario,
        "inches": plot.frame.inches_on_screen,
        "png": base64.b64encode(png.read_bytes()).decode(),
    }


def _boxes(said: list[Said], scenario: str) -> dict[str, list[str]]:
    """Group the sentences that go in boxes by heading. The default heading is `scenario`."""
    boxes: dict[str, list[str]] = {}
    for each in said:
        if each.place == "box":
            boxes.setdefault(each.heading or scenario, []).append(each.text)
    return boxes


def _summary(words: Wording) -> str:
    """The design in a few words."""
    study = words.study
    design = study.scenarios
    if design.file:
        told = counted(design.file.size, words.row_noun)
        if design.sample:
            told += f", each in {design.sample.draws:,} Monte Carlo draws"
        elif design.one_at_a_time:
            told += f", each after {counted(design.points - 1, 'one-at-a-time change')}"
        elif design.points > 1:
            told += f", each at {design.points:,} points of a grid"
    else:
        kind = _DESIGNS[design.key] if design.size > 1 else "Baseline"
        told = f"{kind}, {counted(design.size, 'scenario')}"
    if study.design.options:
        told += f", each with {counted(len(study.design.options), 'option')}"
    return told


def _method(study: Study) -> str:
    """Explain the study's method of sensitivity analysis in plain words, if it has one."""
    design = study.scenarios
    if design.sample:
        return (
            "A Monte Carlo analysis solves the model for many random draws of the uncertain "
            "inputs. Sobol indices, a global sensitivity analysis, then give the share of a "
            "result's variance that is due to each input."
        )
    if design.one_at_a_time:
        return (
            "A one-at-a-time sensitivity analysis changes each input in turn, keeps the others at "
            "the baseline, and solves the model again."
        )
    if len(design.grid) > 1:
        return (
            "A full factorial grid has a scenario for every combination of the values on its axes. "
            "An axis is one input, or several that change together."
        )
    return ""


def _table(table: ReportTable, most_rows: int) -> dict[str, Any]:
    """Prepare a table for the template. Each cell says whether it repeats the one above."""
    pairs = zip(table.cells(most_rows), table.rows(most_rows), strict=True)
    return {
        "name": table.name,
        "title": table.title,
        "groups": table.groups,
        "headings": [column.heading for column in table.columns],
        "numeric": [column.is_numeric for column in table.columns],
        "rows": [
            [(cell, cell != kept) for cell, kept in zip(*pair, strict=True)] for pair in pairs
        ],
        "notes": table.notes_below(most_rows),
        "folded": table.place == "folded",
        "is_long": len(table) >= LONG_FROM,
    }


def _inputs(words: Wording, baseline: dict[str, Any]) -> ReportTable:
    """Make the table of inputs, with their units, baseline values and values in this study."""
    study = words.study
    ranges = study.design.sample.ranges if study.design.sample else {}

    def values(name: str) -> str:
        distinct = study.model.in_words(name, study.distinct(name))
        ends = f"from {as_given(distinct[0])} to {as_given(distinct[-1])}"
        if name in ranges and ranges[name].kind == "uniform":
            return f"uniform {ends}"
        if name in ranges and ranges[name].shape:
            shape = (f"{key} {as_given(value)}" for key, value in ranges[name].shape.items())
            return f"{ranges[name].kind}: {', '.join(shape)}"
        if len(distinct) > MOST_VALUES_LISTED:
            return f"{len(distinct):,} values {ends}"
        return "; ".join(map(as_given, distinct))

    names = [*own_sources(study), *study.scenarios.own_names]
    table = pd.DataFrame(
        {"input": map(words.named, names), "unit": [words.quantity(n).unit for n in names]}
    )
    if not study.design.file:
        at_baseline = study.baseline.values | baseline
        table["baseline"] = [as_given(at_baseline[n]) if n in at_baseline else "" for n in names]
    table["in_this_study"] = list(map(values, names))
    return ReportTable("inputs", "Inputs", table, columns_of(words, table, list(table)))
