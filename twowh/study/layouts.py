"""The `tables` and `plots` sections, with every name resolved to a column of the results."""

import math
import re
from collections.abc import Iterator
from typing import Any

from twowh.inventory.spelling import LABELS, SUMMED, did_you_mean
from twowh.reading.yaml_file import Document, Where
from twowh.study.design import FLAT_ROWS, Study
from twowh.study.look import check_look, is_off
from twowh.study.options import OPTION, OPTION_NUMBER
from twowh.study.published_file import identifies
from twowh.study.schema import PlotLayout, TableLayout, section
from twowh.study.subjects import figures_of, read_subjects, resolve

BUILT_IN_TABLES = (
    *("main", "published", "by_axis", "by_pair", "variance", "shares", "directions"),
    *("baseline", "marginal_values", "decisions", "infeasible_ranges"),
)
"""A study may not take these names. One of our later tables gives way to the user's."""
ROLES = {
    "lines": ("x", "hue", "facet"),
    "heatmap": ("x", "y"),
    "regions": ("x", "y"),
    "winners": ("x", "y"),
}
"""The plots of a grid, and the parts that its axes can play in each."""
SCENARIO_PLOTS = ("stock", "profit_curve", "profit_terms")
WAREHOUSE_PLOTS = ("capacity", "space")
BUILT_IN_PLOTS = (
    *ROLES,
    "main_effects",
    "tornado",
    "sobol",
    "second_order",
    "uncertainty",
    "products",
    "totals",
    "choices",
    *WAREHOUSE_PLOTS,
    *SCENARIO_PLOTS,
)
MOST_PIVOT_COLUMNS = 200


def read_tables(document: Document, given: dict[str, Any], study: Study) -> dict[str, TableLayout]:
    inputs = [*study.sources, *study.own_columns, *study.own_names]
    figures, tables = figures_of(study), {}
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
        rows = resolve(
            document,
            (*where, "rows"),
            layout.rows,
            inputs if layout.columns else [*inputs, *figures],
        )
        columns = resolve(document, (*where, "columns"), layout.columns, inputs)
        values = resolve(document, (*where, "values"), layout.values, [*figures, *inputs])
        if len(document.problems) > problems_before:
            continue
        if not rows and not layout.aggregate:
            varying = [name for axis in study.chosen.swept for name in axis.varying]
            rows = [name for name in varying if name not in columns + values]
        if not values or len({*rows, *columns, *values}) < len(rows + columns + values):
            document.complain(where, "a table needs values, and can show each column once only.")
        if columns:
            _check_pivot(document, where, study, rows, columns, bool(layout.aggregate))
        own = {name: column for axis in study.given_axes for name, column in axis.own.items()}
        texts = [v for v in values if v in LABELS or (v in own and own[v].dtype == object)]
        if layout.aggregate and texts:
            document.complain(where, f"{texts[0]} has no {layout.aggregate}. Move it to rows.")
        tables[name] = layout.model_copy(
            update={"rows": rows, "columns": columns, "values": values}
        )
    return tables


def shows_alternatives(study: Study, keys: list[str]) -> bool:
    """A table has every alternative if it tells them apart, and otherwise the winners."""
    return bool(set(keys) & set(study.own_columns) - set(study.chosen.own_columns))


def _check_pivot(
    document: Document,
    where: Where,
    study: Study,
    rows: list[str],
    columns: list[str],
    merges: bool,
) -> None:
    for axis in (study if shows_alternatives(study, rows + columns) else study.chosen).axes:
        if not merges and not identifies(axis, rows + columns):
            missing = ", ".join(name for name in axis.varying if name not in rows + columns)
            missing = missing.replace(OPTION_NUMBER, OPTION)
            document.complain(
                where,
                f"a cell would hold several scenarios. Add to rows: {missing}. "
                "Or give 'aggregate: sum' or 'aggregate: mean'.",
            )
    across = (
        [axis.column(name).tolist() for name in columns if name in (*axis.names, *axis.own)]
        for axis in (*study.axes, *(tie.axis.only(tie.computed) for tie in study.ties))
    )
    if math.prod(len(set(zip(*side, strict=True))) for side in across if side) > MOST_PIVOT_COLUMNS:
        too_wide = f"this table would be over {MOST_PIVOT_COLUMNS} columns wide"
        document.complain(where, f"{too_wide}. Swap its rows and columns.")


def read_plots(
    document: Document, given: dict[str, Any], study: Study
) -> dict[str, PlotLayout | None]:
    """None for a plot that is turned off."""
    has_map = study.kind == "grid" or (study.kind == "scenarios" and study.choice)
    grid = study.chosen.grid if has_map else []
    axis_of = {name: at for at, axis in enumerate(grid) for name in axis.varying}
    plots: dict[str, PlotLayout | None] = {}
    for name, where in _file_names(document, "plots", given):
        if is_off(given[name]):
            if name not in BUILT_IN_PLOTS:
                document.complain(
                    where, f"no plot is called {name!r}. {did_you_mean(name, BUILT_IN_PLOTS)}"
                )
            plots[name] = None
            continue
        layout = section(PlotLayout, given[name], document, where)
        if layout is None:
            continue
        check_look(document, where, layout)
        kind = layout.kind or name
        if kind not in BUILT_IN_PLOTS:
            document.complain(
                where, f"say which kind of plot this is: {', '.join(BUILT_IN_PLOTS)}."
            )
        elif need := _unmet_need(kind, study):
            document.complain(where, f"{kind} needs {need}. Remove this plot.")
        else:
            changes: dict[str, Any] = {
                "kind": kind,
                **_roles(document, where, layout, kind, axis_of),
            }
            if "values" in layout.model_fields_set:
                changes["values"] = read_subjects(
                    document, (*where, "values"), layout.values, study
                )
                if kind in (*SCENARIO_PLOTS, *WAREHOUSE_PLOTS, "choices", "winners"):
                    document.complain((*where, "values"), f"{kind} has no values. Remove them.")
                if kind == "totals" and (odd := set(changes["values"]) - set(SUMMED)):
                    document.complain((*where, "values"), f"{odd.pop()} has no total. Remove it.")
            plots[name] = layout.model_copy(update=changes)
    return plots


def _unmet_need(kind: str, whole: Study) -> str:
    if (kind in WAREHOUSE_PLOTS) != bool(whole.warehouse):
        return f"a study {'without' if whole.warehouse else 'with'} 'warehouse'"
    study = whole.chosen
    axes = len(study.grid) * (study.kind == "grid")
    is_file = study.kind == "scenarios"
    is_met, need = {
        "lines": (axes and study.is_flat, f"a plain grid of up to {FLAT_ROWS:,} scenarios"),
        "heatmap": (axes > 1, "a plain grid of two axes or more"),
        "regions": (axes > 1, "a plain grid of two axes or more"),
        "main_effects": (axes or study.points > 1, "a grid"),
        "totals": (study.adds_up and study.points > 1, "a file of products and a grid"),
        "products": (is_file and study.is_flat, f"a scenario file of up to {FLAT_ROWS:,} rows"),
        "tornado": (study.moves, "one_at_a_time"),
        "choices": (whole.choice, "options or alternatives_by"),
        "winners": (whole.choice and (axes or study.points > 1), "a choice and a grid"),
        **dict.fromkeys(("sobol", "uncertainty"), (study.sobol, "a Sobol study")),
        "second_order": (study.sobol and study.sobol.second_order, "'second_order: true' in sobol"),
    }.get(kind, (True, ""))
    return "" if is_met else need


def _roles(
    document: Document, where: Where, layout: PlotLayout, kind: str, axis_of: dict[str, int]
) -> dict[str, str]:
    chosen = {}
    for role in ("x", "y", "hue", "facet"):
        if (text := getattr(layout, role)) and role not in ROLES.get(kind, ()):
            cure = f"Use {', '.join(ROLES[kind])} or values." if kind in ROLES else "Remove it."
            document.complain((*where, role), f"{kind} has no {role}. {cure}")
        elif text and (found := resolve(document, (*where, role), [text], axis_of)):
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
