"""What a study's report.html says, and the card that stands for it on the index page."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from twowh.report.labels import as_given, counted, named, quantity
from twowh.report.pages.render import render
from twowh.report.phrases import row_noun
from twowh.report.plots.catalogue import Plot
from twowh.report.reading_text import own_sources, reading
from twowh.report.tables.catalogue import study_sheets
from twowh.report.tables.sheet import Sheet, columns_of
from twowh.report.view import View
from twowh.study.design import Study
from twowh.study.recipe import in_words

MOST_ROWS = 2000
LONG_FROM = 16
"""A table of this many rows can be sorted and searched."""
MOST_VALUES_LISTED = 12
_DESIGNS = {"grid": "Grid", "one_at_a_time": "One input at a time", "sobol": "Sobol sample"}
_BOXED = {
    "robust": "Before the inputs are known",
    "advice": "",
    "totals": "In all",
    "plan": "In all",
}
"""Each with its heading, unless that is the name of the scenario."""
_ASIDES = ("renting", "advice", "break_even")


def report_page(
    view: View, plots: Sequence[tuple[Plot, Path]], scenario: str, run: dict[str, Any]
) -> tuple[str, dict[str, Any]]:
    """`scenario` is what to call the one that is shown in full."""
    study, sheets = view.study, study_sheets(view)
    said = [(finding.kind, view.sentence(finding)) for finding in view.analysis.findings]
    losses = [text for kind, text in said if kind == "losses"]
    boxed = [(_BOXED[kind] or scenario, text) for kind, text in said if kind in _BOXED]
    others = [text for kind, text in said if kind not in ("losses", *_BOXED)]
    telling = [text for kind, text in said if kind not in _ASIDES]
    telling += [text for kind, text in said if kind == "renting"] + [text for _, text in boxed]
    card: dict[str, Any] = {
        "name": study.name,
        "title": study.title,
        "summary": _summary(study) + _choices(view.whole),
        "headline": next(iter(telling), ""),
        "comparison": None,
        "notes": [*run["notes"], *view.analysis.notes],
    }
    for sheet in sheets:
        if sheet.name == "published":
            card["comparison"] = _table(sheet, 100) | {
                "sentence": dict(said)["comparison"],
                "is_long": False,
            }
    page = render(
        "report.html",
        card=card,
        scenario=scenario,
        is_file=study.kind == "scenarios",
        losses=losses,
        boxed=boxed,
        findings=others,
        notes=card["notes"],
        plots=[
            {
                "caption": plot.caption,
                "of_one_scenario": plot.of_one_scenario,
                "inches": plot.frame.width * 10.56 / plot.frame.points,
                "png": base64.b64encode(path.read_bytes()).decode(),
            }
            for plot, path in plots
        ],
        tables=[
            _table(s, MOST_ROWS if s.place == "open" else 100) for s in sheets if s.place != "files"
        ],
        inputs=_table(_inputs(view), MOST_ROWS) | {"is_long": False},
        reading=reading(view.whole),
        unused=study.unused_columns,
        run=run,
    )
    return page, card


def _summary(study: Study) -> str:
    if study.kind == "scenarios":
        crossed = f", each at {study.points:,} points of a grid" * (study.points > 1)
        return counted(len(study.axes[0]), row_noun(study)) + crossed
    design = _DESIGNS[study.kind] if study.size > 1 else "Baseline"
    return f"{design}, {counted(study.size, 'scenario')}"


def _choices(study: Study) -> str:
    count = len(study.options)
    return f", each with {counted(count, 'option')}" * bool(count)


def _table(sheet: Sheet, most_rows: int) -> dict[str, Any]:
    """Each cell comes with whether it repeats the one above, which only matters until a sort."""
    pairs = zip(sheet.cells(most_rows), sheet.rows(most_rows), strict=True)
    return {
        "name": sheet.name,
        "title": sheet.title,
        "groups": sheet.groups,
        "headings": [column.heading for column in sheet.columns],
        "numeric": [column.is_numeric for column in sheet.columns],
        "rows": [
            [(cell, cell != kept) for cell, kept in zip(*pair, strict=True)] for pair in pairs
        ],
        "notes": sheet.notes_below(most_rows),
        "folded": sheet.place == "folded",
        "is_long": len(sheet) >= LONG_FROM,
    }


def _inputs(view: View) -> Sheet:
    study = view.study
    ranges = study.sobol.ranges if study.sobol else {}

    def values(name: str) -> str:
        distinct = in_words(name, study.distinct(name))
        ends = f"from {as_given(distinct[0])} to {as_given(distinct[-1])}"
        if name in ranges and ranges[name].kind == "uniform":
            return f"uniform {ends}"
        if name in ranges and ranges[name].shape:
            shape = (f"{key} {as_given(value)}" for key, value in ranges[name].shape.items())
            return f"{ranges[name].kind}: {', '.join(shape)}"
        if len(distinct) > MOST_VALUES_LISTED:
            return f"{len(distinct):,} values {ends}"
        return "; ".join(map(as_given, distinct))

    names = [*own_sources(study), *study.own_names]
    table = pd.DataFrame({"input": map(named, names), "unit": [quantity(n).unit for n in names]})
    if study.kind != "scenarios":
        at_baseline = study.baseline | view.tables["baseline"].iloc[0].to_dict()
        table["baseline"] = [as_given(at_baseline[n]) if n in at_baseline else "" for n in names]
    table["in_this_study"] = list(map(values, names))
    return Sheet("inputs", "Inputs", table, columns_of(table, list(table)))
