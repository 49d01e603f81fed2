"""What a study's report.html says, and the card that stands for it on the index page."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from twowh.analysis.analyse import Analysis
from twowh.analysis.baseline import has_own_baseline
from twowh.model.parameters import PARAMETERS
from twowh.report.answer_text import answer_sentences
from twowh.report.findings import comparison_sentence, findings
from twowh.report.labels import as_given, counted, named
from twowh.report.pages.render import render
from twowh.report.plots.catalogue import Plot
from twowh.report.reading_text import reading
from twowh.report.tables.catalogue import study_sheets
from twowh.report.tables.sheet import Sheet, columns_of
from twowh.study.axes import axis_with
from twowh.study.design import Study

MOST_ROWS = 100
MOST_VALUES_LISTED = 12
_DESIGNS = {
    "grid": "Grid",
    "one_at_a_time": "One parameter at a time",
    "sobol": "Sobol sample",
    "scenarios": "Scenario file",
}
_FOLDED = ("by_pair", "directions", "shares", "baseline")


def report_page(
    study: Study,
    analysis: Analysis,
    results: pd.DataFrame | None,
    plots: Sequence[tuple[Plot, Path]],
    run: dict[str, Any],
) -> tuple[str, dict[str, Any]]:
    sheets = study_sheets(study, analysis, results)
    found = findings(study, analysis, results)
    baseline = answer_sentences(analysis.baseline, study.within)
    design = _DESIGNS[study.kind] if study.size > 1 else "Baseline"
    card: dict[str, Any] = {
        "name": study.name,
        "title": study.title,
        "summary": f"{design}, {counted(study.size, 'scenario')}",
        "headline": (found[1:] or found or baseline)[0],
        "comparison": None,
    }
    for sheet in sheets:
        if sheet.name == "published":
            card["comparison"] = _table(sheet) | {"sentence": comparison_sentence(sheet.data)}
    page = render(
        "report.html",
        card=card,
        baseline_name="the baseline" if has_own_baseline(study) else "the first scenario",
        baseline=baseline,
        baseline_first=study.kind != "scenarios",
        findings=found,
        notes=[*run["notes"], *analysis.notes],
        plots=[
            {
                "caption": plot.caption,
                "of_baseline": plot.of_baseline,
                "png": base64.b64encode(path.read_bytes()).decode(),
            }
            for plot, path in plots
        ],
        tables=[_table(sheet) for sheet in sheets],
        inputs=_table(_inputs(study, analysis)),
        reading=reading(study),
        unused=study.unused_columns,
        run=run,
    )
    return page, card


def _table(sheet: Sheet) -> dict[str, Any]:
    return {
        "name": sheet.name,
        "title": sheet.title,
        "groups": sheet.groups,
        "headings": [column.heading for column in sheet.columns],
        "numeric": [column.is_numeric for column in sheet.columns],
        "rows": sheet.rows(MOST_ROWS),
        "notes": sheet.notes_below(MOST_ROWS),
        "folded": sheet.name in _FOLDED or (len(sheet) > 20 and sheet.name == "by_axis"),
    }


def _inputs(study: Study, analysis: Analysis) -> Sheet:
    def values(name: str) -> str:
        distinct = sorted(
            pd.unique(
                axis_with(study.space if study.recipe.formulas else study.given_axes, name).column(
                    name
                )
            )
        )
        if len(distinct) > MOST_VALUES_LISTED:
            return (
                f"{len(distinct):,} values from {as_given(distinct[0])} to {as_given(distinct[-1])}"
            )
        return "; ".join(map(as_given, distinct))

    ranges = study.sobol.ranges if study.sobol else {}
    table = pd.DataFrame(
        {
            "input": map(named, PARAMETERS),
            "unit": [parameter.unit for parameter in PARAMETERS.values()],
            "baseline": [as_given(analysis.baseline[name]) for name in PARAMETERS],
            "in_this_study": [
                "uniform from {} to {}".format(*map(as_given, ranges[name]))
                if name in ranges
                else values(name)
                for name in PARAMETERS
            ],
        }
    )
    return Sheet("inputs", "Inputs", table, columns_of(table, list(table)))
