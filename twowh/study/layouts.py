"""The `tables` and `plots` sections, with every name resolved to a column of the results."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from twowh.model.outputs import CODED, OUTPUTS
from twowh.model.parameters import PARAMETERS
from twowh.reading.columns import HEADLINES, did_you_mean, output_named, parameter_named
from twowh.reading.yaml_file import Document, Where
from twowh.study.axes import size_of
from twowh.study.design import FLAT_ROWS, Study
from twowh.study.published_file import identifies
from twowh.study.recipe import GIVEN
from twowh.study.schema import PlotLayout, TableLayout, section

BUILT_IN_TABLES = (
    *("main", "published", "by_axis", "by_pair", "variance", "shares", "directions"),
    *("baseline", "marginal_values", "decisions", "infeasible_ranges"),
)
ROLES = {"lines": ("x", "hue", "facet"), "heatmap": ("x", "y"), "regions": ("x", "y")}
"""The plots of a grid, and the parts that its axes can play in each."""
BUILT_IN_PLOTS = (
    *ROLES,
    *("main_effects", "tornado", "sobol", "products", "stock", "profit_curve", "profit_terms"),
)
MOST_PIVOT_COLUMNS = 200


def read_tables(document: Document, given: dict[str, Any], study: Study) -> dict[str, TableLayout]:
    inputs = [*PARAMETERS, *study.own_columns, *study.own_names]
    tables = {}
    for name, where in _file_names(document, "tables", given):
        if name.casefold() in BUILT_IN_TABLES:
            document.complain(where, f"twowh makes a table {name!r} itself. Choose another name.")
        if not study.is_flat:
            document.complain(
                where,
                f"a study of over {FLAT_ROWS:,} scenarios has only summaries. Remove this table.",
            )
        layout = section(TableLayout, given[name], document, where)
        if layout is None:
            continue
        problems_before = len(document.problems)
        rows = _resolve(
            document,
            (*where, "rows"),
            layout.rows,
            inputs if layout.columns else [*inputs, *OUTPUTS],
        )
        columns = _resolve(document, (*where, "columns"), layout.columns, inputs)
        values = _resolve(document, (*where, "values"), layout.values, [*OUTPUTS, *inputs])
        if len(document.problems) > problems_before:
            continue
        if not rows:
            varying = [name for axis in study.swept for name in axis.varying]
            rows = [name for name in varying if name not in columns + values]
        if not values or len({*rows, *columns, *values}) < len(rows + columns + values):
            document.complain(where, "a table needs values, and can show each column once only.")
        if columns:
            _check_pivot(document, where, study, rows, columns)
        tables[name] = TableLayout(title=layout.title, rows=rows, columns=columns, values=values)
    return tables


def _check_pivot(
    document: Document, where: Where, study: Study, rows: list[str], columns: list[str]
) -> None:
    for axis in study.axes:
        if not identifies(axis, rows + columns):
            missing = ", ".join(name for name in axis.varying if name not in rows + columns)
            document.complain(
                where, f"a cell would hold several scenarios. Add to rows: {missing}."
            )
    across = [axis for axis in study.axes if {*axis.varying, *axis.own} & {*columns}]
    if size_of(across) > MOST_PIVOT_COLUMNS:
        too_wide = f"this table would be over {MOST_PIVOT_COLUMNS} columns wide"
        document.complain(where, f"{too_wide}. Swap its rows and columns.")


def read_plots(
    document: Document, given: dict[str, Any], study: Study
) -> dict[str, PlotLayout | None]:
    """None for a plot that is turned off."""
    grid = study.swept if study.kind == "grid" else []
    axis_of = {name: at for at, axis in enumerate(grid) for name in axis.varying}
    plots: dict[str, PlotLayout | None] = {}
    for name, where in _file_names(document, "plots", given):
        if str(given[name]).casefold() in ("off", "false", "no"):
            if name not in BUILT_IN_PLOTS:
                document.complain(
                    where, f"no plot is called {name!r}. {did_you_mean(name, BUILT_IN_PLOTS)}"
                )
            plots[name] = None
            continue
        layout = section(PlotLayout, given[name], document, where)
        if layout is None:
            continue
        kind = layout.kind or name
        if kind not in ROLES:
            document.complain(where, f"say which kind of plot this is: {', '.join(ROLES)}.")
        elif len(grid) < (1 if kind == "lines" else 2) or (kind == "lines" and not study.is_flat):
            needs = f"up to {FLAT_ROWS:,} scenarios" if kind == "lines" else "two axes or more"
            document.complain(where, f"{kind} needs a plain grid of {needs}. Remove this plot.")
        else:
            drawable = (
                [name for name in OUTPUTS if name not in CODED] if kind == "lines" else HEADLINES
            )
            values = _resolve(document, (*where, "values"), layout.values or [""], drawable)
            roles = _roles(document, where, layout, kind, axis_of)
            plots[name] = layout.model_copy(
                update={"kind": kind, "values": list(dict.fromkeys(values)), **roles}
            )
    return plots


def _roles(
    document: Document, where: Where, layout: PlotLayout, kind: str, axis_of: dict[str, int]
) -> dict[str, str]:
    chosen = {}
    for role in ("x", "y", "hue", "facet"):
        if (text := getattr(layout, role)) and role not in ROLES[kind]:
            cure = f"Use {', '.join(ROLES[kind])} or values."
            document.complain((*where, role), f"{kind} has no {role}. {cure}")
        elif text and (found := _resolve(document, (*where, role), [text], axis_of)):
            chosen[role] = found[0]
    if len({axis_of[column] for column in chosen.values()}) < len(chosen):
        document.complain(where, "one axis of the grid has two roles here. Give it one.")
    return chosen


def _file_names(document: Document, key: str, given: dict[str, Any]) -> Iterator[tuple[str, Where]]:
    seen = set()
    for name in given:
        if re.fullmatch(r"\w[\w -]{0,30}", name) and name.casefold() not in seen:
            yield name, (key, name)
        else:
            rule = "a distinct name of up to 31 letters, digits, spaces, _ or -"
            document.complain((key, name), f"{name!r} becomes a file name. Use {rule}.")
        seen.add(name.casefold())


def _resolve(
    document: Document, where: Where, texts: list[str], allowed: Collection[str]
) -> list[str]:
    names = []
    for text in texts:
        parameter = parameter_named(text)
        name = parameter.name if parameter else text
        meanings = (text, name, GIVEN + name, output_named(text))
        if found := next((meaning for meaning in meanings if meaning in allowed), None):
            names.append(found)
        else:
            document.complain(where, f"{text!r} cannot be used here. {did_you_mean(text, allowed)}")
    return names
