"""What a study file asks to be shown: its outputs, tables and plots, and published figures.

Nothing is drawn here. These sections are checked against the design, so that a faulty layout is
reported before anything is solved. Start at `with_presentation`, which calls `read_subjects`,
`read_tables` and `read_plots`. `published_figures` reads a table of figures to compare with.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twowh.errors import InputError, UnreadableError, did_you_mean
from twowh.models.columns import Columns
from twowh.models.protocol import STATUS, Model
from twowh.models.quantities import FLAG, GIVEN, Output, Parameter
from twowh.reading.header_row import Vocabulary
from twowh.reading.numbers import whole_number
from twowh.reading.rows import scenario_rows
from twowh.reading.table import ColumnReader, Table, own_column
from twowh.reading.units import NO_UNIT, Unit, split_unit, unit_beside_number
from twowh.reading.yaml_file import Document, Where
from twowh.study.axes import Axis, identifies
from twowh.study.design import varying_names
from twowh.study.options import OPTION, OPTION_NUMBER
from twowh.study.schema import Look, PlotLayout, StudyFile, TableLayout, section
from twowh.study.study import FLAT_ROWS, Published, Study

SCREEN_INCHES = 9.0
"""The width of a plot for which no size is given."""
_COLUMNS_CM = {"one": 8.5, "single": 8.5, "1": 8.5, "two": 17.5, "double": 17.5, "2": 17.5}
"""The width in cm of one and of two columns of print, under each way to write them."""
_CM_PER = {"cm": 1.0, "mm": 0.1, "in": 2.54}
_LEAST_CM, _MOST_CM = 7, 60
FORMATS = ("png", "pdf", "svg")


def is_off(value: Any) -> bool:
    """Whether a value is off, false or no, in any letter case."""
    return str(value).casefold() in ("off", "false", "no")


def inches(size: str) -> float:
    """Convert a plot's size, such as 'one column' or '12 cm', to a width in inches.

    An empty text gives SCREEN_INCHES.

    Raises:
        UnreadableError: If the text is no size, or the width is not from 7 cm to 60 cm.
    """
    text = size.strip().casefold()
    if not text:
        return SCREEN_INCHES
    if columns := _COLUMNS_CM.get(re.sub(r"[ _-]?columns?$", "", text)):
        return columns / 2.54
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(cm|mm|in)", text)
    width = float(match[1].replace(",", ".")) * _CM_PER[match[2]] if match else 0
    if not _LEAST_CM <= width <= _MOST_CM:
        raise UnreadableError(
            f"{size!r} is no size. Write 'one column', 'two columns', "
            f"or a width from {_LEAST_CM} cm to {_MOST_CM} cm."
        )
    return round(width / 2.54, 9)


def check_look(document: Document, where: Where, look: Look) -> None:
    """Record a problem in the document if the section at `where` has a bad size or format."""
    try:
        inches(look.size)
    except UnreadableError as error:
        document.complain((*where, "size"), f"size: {error}")
    for name in look.formats:
        if name.casefold() not in FORMATS:
            document.complain(
                (*where, "formats"), f"{name!r} is no format. Use {', '.join(FORMATS)}."
            )


MOST_DERIVED = 1_000_000
"""Derived outputs cost far more than a solve, so a larger study cannot ask for them."""


def read_subjects(document: Document, where: Where, texts: list[str], study: Study) -> list[str]:
    """Read a list of the outputs that findings or a plot are to be about.

    Each must be a number, or a flag, for which a yes counts as 1. A study of a file's totals allows
    only the objective and numbers that add up.

    Args:
        document: The study file, which collects the problems.
        where: The path of keys that leads to the list.
        texts: The outputs as written, by name or symbol. An empty list is a problem.
        study: The study whose outputs they are.

    Returns:
        The names of the outputs that are allowed, without repeats.
    """
    model = study.model
    numeric = [name for name in study.outputs if name not in model.labelled]
    if study.design.is_of_totals:
        numeric = [n for n in numeric if model.outputs[n].adds_up or n == model.objective]
        numeric = [name for name in numeric if name not in model.coded]
    found = list(dict.fromkeys(resolve(model, document, where, texts or [""], numeric)))
    if study.size > MOST_DERIVED and any(model.outputs[name].is_derived for name in found):
        cached = [name for name in numeric if not model.outputs[name].is_derived]
        document.complain(
            where,
            f"decision figures are for studies of up to {MOST_DERIVED:,} scenarios. "
            f"Shorten the axes, or use one of: {', '.join(cached)}.",
        )
    return found


def resolve(
    model: Model, document: Document, where: Where, texts: list[str], allowed: Collection[str]
) -> list[str]:
    """Turn names, symbols and aliases into the names of columns.

    Args:
        model: The model whose inputs and outputs the texts may name.
        document: The study file, which collects the problems.
        where: The path of keys that leads to the texts.
        texts: The columns as written.
        allowed: The columns that may be named. Any other text is reported and left out.
    """
    names = []
    for text in texts:
        parameter = model.parameter_named(text)
        name = parameter.name if parameter else text
        meanings = (text, name, GIVEN + name, model.output_named(text), model.holds.get(text))
        if found := next((meaning for meaning in meanings if meaning in allowed), None):
            names.append(found)
        else:
            document.complain(where, f"{text!r} cannot be used here. {did_you_mean(text, allowed)}")
    return names


BUILT_IN_TABLES = (
    *("main", "published", "by_axis", "by_pair", "variance", "shares", "directions"),
    *("baseline", "marginal_values", "decisions", "infeasible_ranges"),
)
"""The names that a study's tables may not take. Other built-in tables give way to the user's."""
MOST_PIVOT_COLUMNS = 200


def read_tables(document: Document, given: dict[str, Any], study: Study) -> dict[str, TableLayout]:
    """Read the `tables` section, which is `given`, into a layout for each table, by name.

    The layouts have columns' names in place of symbols. Values default to the model's main outputs,
    and rows, unless the table aggregates, to the inputs that vary. Problems are recorded in the
    document.
    """
    model, design = study.model, study.design
    inputs = [*study.sources, *design.own_columns, *design.own_names]
    figures, tables = study.outputs, {}
    for name, where in file_names(document, "tables", given):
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
            model,
            document,
            (*where, "rows"),
            layout.rows,
            inputs if layout.columns else [*inputs, *figures],
        )
        columns = resolve(model, document, (*where, "columns"), layout.columns, inputs)
        named = layout.values if "values" in layout.model_fields_set else study.main_outputs
        values = resolve(model, document, (*where, "values"), named, [*figures, *inputs])
        if len(document.problems) > problems_before:
            continue
        if not rows and not layout.aggregate:
            varying = varying_names(study.scenarios.swept)
            rows = [name for name in varying if name not in columns + values]
        if not values or len({*rows, *columns, *values}) < len(rows + columns + values):
            document.complain(where, "a table needs values, and can show each column once only.")
        if columns:
            _check_pivot(document, where, study, rows, columns, bool(layout.aggregate))
        own = {name: column for axis in design.given_axes for name, column in axis.own.items()}
        texts = [v for v in values if v in model.labelled or (v in own and own[v].dtype == object)]
        if layout.aggregate and texts:
            document.complain(where, f"{texts[0]} has no {layout.aggregate}. Move it to rows.")
        tables[name] = layout.model_copy(
            update={"rows": rows, "columns": columns, "values": values}
        )
    return tables


def shows_alternatives(study: Study, keys: list[str]) -> bool:
    """Whether a table keyed by these columns has every alternative, and not only the winners."""
    return bool(set(keys) & set(study.design.own_columns) - set(study.scenarios.own_columns))


def _check_pivot(
    document: Document,
    where: Where,
    study: Study,
    rows: list[str],
    columns: list[str],
    merges: bool,
) -> None:
    """Report a pivot table that is too wide, or has several scenarios in a cell.

    The second is allowed if it `merges` them by a sum or a mean.
    """
    for axis in (
        study.design if shows_alternatives(study, rows + columns) else study.scenarios
    ).axes:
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
        for axis in (*study.design.axes, *(tie.axis.only(tie.computed) for tie in study.ties))
    )
    if math.prod(len(set(zip(*side, strict=True))) for side in across if side) > MOST_PIVOT_COLUMNS:
        too_wide = f"this table would be over {MOST_PIVOT_COLUMNS} columns wide"
        document.complain(where, f"{too_wide}. Swap its rows and columns.")


def file_names(document: Document, key: str, given: dict[str, Any]) -> Iterator[tuple[str, Where]]:
    """Yield each key of a section that is fit to name a file, with its path in the document.

    Args:
        document: The study file, which gets a problem for every other key.
        key: The section's name, such as 'tables'.
        given: The section as written.
    """
    seen = set()
    for name in given:
        if re.fullmatch(r"\w[\w -]{0,30}", name) and name.casefold() not in seen:
            yield name, (key, name)
        else:
            rule = "a distinct name of up to 31 letters, digits, spaces, _ or -"
            document.complain((key, name), f"{name!r} becomes a file name. Use {rule}.")
        seen.add(name.casefold())


@dataclass(frozen=True)
class PlotKind:
    """What can be known of a kind of plot without Matplotlib, and so before any job runs."""

    name: str
    needs: str = ""
    """What `is_possible` asks for, in words."""
    is_possible: Callable[[Study], object] = lambda _: True
    """Returns a true value for a study that can have this plot."""
    roles: tuple[str, ...] = ()
    """The roles that a grid's axes can take in it, out of x, y, hue and facet."""
    has_values: bool = True
    """Whether the study may say which outputs it shows."""
    has_decisions_as_axes: bool = False
    """Whether its roles are taken by decisions, and not by a grid's axes."""
    shows_labels: bool = False
    """Whether it shows one output that has few values, such as a text. That becomes its `hue`."""
    shows_totals: bool = False
    """Whether the outputs that it shows must add up over a file's rows."""
    is_of_one_scenario: bool = False
    suits_joint: bool = False
    """Whether a study with a joint problem can have it."""
    suits_totals: bool = False
    """Whether a study that samples or moves the inputs of a whole file can have it."""


def plain_axes(study: Study) -> int:
    """Count the axes that vary in a full factorial study. Any other design gives 0."""
    return len(study.scenarios.grid) if study.design.is_grid else 0


def has_flat_file(study: Study) -> bool:
    """Whether a study has a scenario file, and a table with a row for each of its scenarios."""
    return study.design.file is not None and study.is_flat


NEEDS_TWO_AXES = "a plain grid of two axes or more"
NEEDS_FLAT_FILE = f"a scenario file of up to {FLAT_ROWS:,} rows"


def read_plots(
    document: Document, given: dict[str, Any], study: Study, kinds: Sequence[PlotKind]
) -> dict[str, PlotLayout | None]:
    """Read the `plots` section into a layout for each plot, by name, or None if it is off.

    Args:
        document: The study file, which collects the problems.
        given: The section as written.
        study: The study, whose design decides which plots are possible.
        kinds: The kinds of plot that the model offers.
    """
    known = {kind.name: kind for kind in kinds}
    plots: dict[str, PlotLayout | None] = {}
    for name, where in file_names(document, "plots", given):
        if is_off(given[name]):
            if name not in known:
                document.complain(where, f"no plot is called {name!r}. {did_you_mean(name, known)}")
            plots[name] = None
            continue
        layout = section(PlotLayout, given[name], document, where)
        if layout is None:
            continue
        check_look(document, where, layout)
        kind = known.get(layout.kind or name)
        if kind is None:
            document.complain(where, f"say which kind of plot this is: {', '.join(known)}.")
        elif need := _unmet_need(kind, study):
            document.complain(where, f"{kind.name} needs {need}. Remove this plot.")
        else:
            changes: dict[str, Any] = _roles(document, where, layout, kind, study)
            if kind.shows_labels:
                changes |= _labels(document, (*where, "values"), layout, study)
            elif "values" in layout.model_fields_set:
                changes["values"] = _values(document, (*where, "values"), layout, kind, study)
            plots[name] = layout.model_copy(update=changes | {"kind": kind.name})
    return plots


def _unmet_need(kind: PlotKind, study: Study) -> str:
    """Say what a study lacks for this kind of plot, or return an empty text."""
    if study.joint and not kind.suits_joint:
        return f"a study without {study.joint.key!r}"
    if study.design.is_of_totals and not kind.suits_totals:
        return "a study that does not combine 'scenarios' with 'sobol' or 'one_at_a_time'"
    return "" if kind.is_possible(study) else kind.needs


def _values(
    document: Document, where: Where, layout: PlotLayout, kind: PlotKind, study: Study
) -> list[str]:
    """Read the outputs that a plot is to show, and check that its kind allows them."""
    values = read_subjects(document, where, layout.values, study)
    if not kind.has_values:
        document.complain(where, f"{kind.name} has no values. Remove them.")
    for name in values:
        if kind.shows_totals and not study.model.outputs[name].adds_up:
            document.complain(where, f"{name} has no total. Remove it.")
    return values


def label_outputs(study: Study) -> list[str]:
    """List the outputs that have few values: texts, then flags, whole decisions and the status."""
    outputs = study.model.outputs
    flags = [name for name in study.outputs if outputs[name].values == FLAG]
    whole = [name for name in study.main_outputs if outputs[name].rounding == "as given"]
    return [*study.model.texts, *flags, *whole, STATUS]


def _labels(document: Document, where: Where, layout: PlotLayout, study: Study) -> dict[str, Any]:
    """Read the output that a map of labels is to show, as changes to its layout."""
    found = resolve(study.model, document, where, layout.values, label_outputs(study))
    if len(found) > 1:
        document.complain(where, "a map shows one result. Give each a plot of its own.")
    return {"values": [], "hue": found[0] if found else None}


def _roles(
    document: Document, where: Where, layout: PlotLayout, kind: PlotKind, study: Study
) -> dict[str, str]:
    """The column that the layout gives each role."""
    axis_of = {name: at for at, axis in enumerate(study.scenarios.grid) for name in axis.varying}
    noun = "axis of the grid"
    if kind.has_decisions_as_axes:
        noun = "decision"
        axis_of = {name: at for at, name in enumerate(study.model.decisions)}
    chosen = {}
    for role in ("x", "y", "hue", "facet"):
        text = getattr(layout, role)
        if text and role not in kind.roles:
            cure = f"Use {', '.join(kind.roles)} or values." if kind.roles else "Remove it."
            document.complain((*where, role), f"{kind.name} has no {role}. {cure}")
        elif text and (found := resolve(study.model, document, (*where, role), [text], axis_of)):
            chosen[role] = found[0]
    if len({axis_of[column] for column in chosen.values()}) < len(chosen):
        document.complain(where, f"one {noun} has two roles here. Give it one.")
    return chosen


MOST_DECIMALS = 15
"""A float has no more digits that mean anything."""


def with_presentation(
    document: Document, spec: StudyFile, study: Study, kinds: Sequence[PlotKind]
) -> Study:
    """Return the study with the outputs, look, tables and plots that its file asks for.

    Args:
        document: The study file, which collects the problems.
        spec: The study file's top-level keys.
        study: The study so far, whose design must be sound.
        kinds: The kinds of plot that it may ask for.
    """
    outputs = tuple(name for name in study.presentation.outputs if name not in study.held)
    design: Any = spec.sobol or spec.one_at_a_time
    for key, texts in design.items() if isinstance(design, dict) else ():
        if key.casefold() == "outputs":
            named = [
                text.strip() for text in (texts if isinstance(texts, list) else texts.split(","))
            ]
            where = ("sobol" if spec.sobol else "one_at_a_time", key)
            outputs = tuple(read_subjects(document, where, named, study))
            if study.design.is_of_totals:
                outputs = tuple(dict.fromkeys([study.model.objective, *outputs]))
    look = section(Look, spec.figures, document, ("figures",)) or Look()
    check_look(document, ("figures",), look)
    if look.title and not is_off(look.title):
        document.complain(
            ("figures", "title"), "here, 'title' can only be off. Give one to a plot."
        )
    tables = read_tables(document, spec.tables, study)
    plots = read_plots(document, spec.plots, study, kinds)
    shown = replace(
        study.presentation,
        outputs=outputs,
        look=look,
        tables=tables,
        plots=plots,
        group=" ".join(spec.group.split()),
        decimals=_read_decimals(document, spec.decimals, study),
        has_symbol_headings=spec.headings == "symbols",
    )
    return replace(study, presentation=shown)


def _read_decimals(document: Document, given: dict[str, str], study: Study) -> dict[str, int]:
    """The digits after the point, by column. A key such as 'ts, tr' gives them for several."""
    model, decimals = study.model, {}
    columns = [*study.sources, *study.design.own_names, *study.design.own_columns, *study.outputs]
    not_numbers = {*model.coded, *model.labelled, *study.design.label_columns}
    numbers = [name for name in columns if name not in not_numbers]
    for key, text in given.items():
        texts = [part.strip() for part in key.split(",")]
        for name in resolve(model, document, ("decimals", key), texts, numbers):
            if name in decimals:
                document.complain(("decimals", key), f"{name} is given twice. Keep one.")
            with document.reading("decimals", key):
                decimals[name] = whole_number(text, 0, MOST_DECIMALS)
    return decimals


def published_figures(vocabulary: Vocabulary, table: Table, axes: Sequence[Axis]) -> Published:
    """Read a table of published results, and the inputs that identify each row's scenario.

    Args:
        vocabulary: The model, and what headers mean to it.
        table: Columns of inputs and outputs, and perhaps a `note`. An output's header may start
            with 'published'.
        axes: The axes of the design, whose scenarios the table's inputs must tell apart. Give none
            to skip that check.

    Raises:
        InputError: If a cell or a unit cannot be read, two columns mean the same, no column holds a
            result, or a row would fit several scenarios.
    """
    model = vocabulary.model
    inputs, outputs = _columns(vocabulary, table)
    numeric = [
        *inputs,
        *(at for at, (each, _) in outputs.items() if each.name not in model.labelled),
    ]
    table = scenario_rows(table, numeric, with_totals=False)
    reader = ColumnReader(table, numeric)

    keys: Columns = {}
    for at, (parameter, unit) in inputs.items():
        values = reader.parameter(at, parameter, unit or NO_UNIT)
        is_flag = parameter.name in model.coded and parameter.name not in model.worded
        keys[parameter.name] = values > 0 if is_flag else model.in_words(parameter.name, values)
        if unit is None:
            reader.problems.append(
                f"{table.place()}, column {table.headers[at]!r}: its unit is not understood. "
                f"Give it in {parameter.unit or 'fractions'}."
            )
    figures = {each.name: _figure(reader, at, each, unit) for at, (each, unit) in outputs.items()}
    if len(keys) < len(inputs) or len(figures) < len(outputs):
        reader.problems.append(f"{table.place()}: two columns mean the same. Keep one.")
    if not figures:
        wanted = " or ".join(model.main_outputs)
        reader.problems.append(f"{table.place()}: no column holds a result. Add {wanted}.")

    # A printed decision that the study varies is an input, and tells the rows apart.
    for name, hold in model.holds.items():
        if name in figures and hold in varying_names(axes):
            keys[hold] = figures[name]

    by_header = dict(zip(map(str.casefold, table.headers), table.columns, strict=True))
    for axis in axes:
        if len(axis) > 1 and not identifies(axis, list(keys)):
            own = [name for name in (*axis.own, *axis.names) if name not in model.parameters]
            shared = [name for name in own if name.casefold() in by_header]
            keys |= {name: own_column(by_header[name.casefold()]) for name in shared}
            if not identifies(axis, list(keys)):
                missing = [n for n in (*axis.own, *axis.varying) if n not in (*keys, OPTION_NUMBER)]
                cure = "Give the scenarios names."
                if missing:
                    cure = f"Add a column for: {', '.join(missing)}."
                reader.problems.append(f"{table.place()}: rows fit several scenarios. {cure}")
    if reader.problems:
        raise InputError(reader.problems)
    notes = by_header.get("note", [""] * len(table.row_numbers))
    return Published(keys, figures, [str(note).strip() for note in notes])


def can_be_published(model: Model, name: str) -> bool:
    """Whether a table of published figures may hold this output.

    It must be a number or a label that every solved scenario has, other than the status.
    """
    output = model.outputs[name]
    return not (output.is_derived or output.group or output.values == FLAG or name == STATUS)


def _columns(
    vocabulary: Vocabulary, table: Table
) -> tuple[dict[int, tuple[Parameter, Unit | None]], dict[int, tuple[Output, str]]]:
    """By position: the parameters and the outputs, each with the units in their headers."""
    model, inputs, outputs = vocabulary.model, {}, {}
    for at, header in enumerate(table.headers):
        name, unit = split_unit(re.sub(r"(?i)^published[\s_]+", "", header))
        if spelled := vocabulary.spelled(header):
            if spelled.parameter and not spelled.parameter.is_reference:
                inputs[at] = (spelled.parameter, spelled.unit)
        elif (output := model.output_named(name)) and can_be_published(model, output):
            outputs[at] = (model.outputs[output], unit)
    return inputs, outputs


def _figure(reader: ColumnReader, at: int, output: Output, unit: str) -> np.ndarray:
    """Read one column of published figures, as labels or as numbers in the output's unit."""
    table = reader.table
    if output.values or output.is_text:
        # A label such as 1.4 may have been saved as a number, or with a decimal comma.
        labels = [re.sub(r"(?<=\d),(?=\d)", ".", str(cell).strip()) for cell in table.columns[at]]
        return np.array(["" if label == "nan" else label for label in labels], object)
    figure, as_printed = Parameter(output.name, "", "", output.unit, "money"), NO_UNIT
    try:
        if unit not in (output.unit, "year", "y"):
            as_printed = unit_beside_number(figure, unit)
    except UnreadableError as error:
        reader.problems.append(f"{table.place()}, column {table.headers[at]!r}: {error}")
    return reader.numbers(at, figure, as_printed, optional=True)[0]
