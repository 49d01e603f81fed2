"""A scenario file as one axis of a design: which columns give which inputs, and their numbers.

Start at `join_file`, which opens the file and hands a `FileRequest` to the model's reader. The
default reader is `read_by_names`. Any reader decides which column gives which input, and then takes
three steps: `keep_scenario_rows`, `read_cells` and `define_columns`. Columns that nothing reads are
carried along into the results.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from twowh.errors import Doubt, InputError, UnreadableError, did_you_mean
from twowh.models.columns import Columns, Index, Mask, greatest
from twowh.models.protocol import Model
from twowh.models.quantities import INPUT, Parameter, own_name
from twowh.reading.formulas import Formula
from twowh.reading.header_row import Vocabulary, header_key, plain_vocabulary, unit_in_bracket
from twowh.reading.paths import Folders
from twowh.reading.rows import scenario_rows
from twowh.reading.table import (
    NOT_CALCULATED,
    ColumnReader,
    Table,
    Uncalculated,
    Unconfirmed,
    numbered,
    own_column,
)
from twowh.reading.table_file import Memo, read_table
from twowh.reading.units import (
    NO_UNIT,
    Unit,
    refuse_blanks,
    signs_in,
    split_unit,
    unit_in,
    words_of,
)
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.baseline import Definitions, Layers, existing_file
from twowh.study.options import groups_by, names_needed
from twowh.study.recipe import reached
from twowh.study.schema import StudyFile
from twowh.study.study import Attachment
from twowh.study.values import Names


@dataclass(frozen=True)
class Wishes:
    """What a study says about its scenario file's columns, each given by its position from 0."""

    mapped: dict[str, int] = field(default_factory=dict)
    """The column for each name under `columns`, be it an input's or the user's own."""
    in_formulas: Collection[int] = ()
    """The columns that a formula names by their header."""
    carried: Collection[int] = ()
    """The columns listed under `own_columns`, which are not to be taken for inputs."""
    given: Collection[str] = ()
    """The parameters that `set` or the grid gives."""
    lacking: Collection[str] = ()
    """The parameters that nothing but the table could give."""


class FileRequest(NamedTuple):
    """A scenario file's table, and all that a reader needs to know of the study.

    Attributes:
        document: The study file, which collects problems and notes.
        spec: The study file's top-level keys.
        definitions: The study's values and formulas, which the reader changes in place.
        layers: The baseline, `set` and `options`, as they were before any axis.
    """

    model: Model
    document: Document
    spec: StudyFile
    path: Path | None
    """The scenario file, or None if the attachment stands in for it."""
    table: Table
    wishes: Wishes
    definitions: Definitions
    attachment: Attachment | None
    layers: Layers
    swept: Mapping[str, str]
    """The names that a grid or a sample gives, each with 'grid' or 'Sobol sample'."""


class ColumnUse(NamedTuple):
    """How one column gives one input.

    Attributes:
        at: The column's position in the table, from 0.
        unit: The unit that its header gives its cells.
        formula: The formula that turns the cells into the input, if they are not the input itself.
    """

    at: int
    read_as: Parameter
    """What its cells hold. That is the input itself, unless there is a `formula`."""
    unit: Unit
    source: str
    """The column and its conversion, in words."""
    formula: Formula | None = None


_MOST_ROWS_NAMED = 20
"""The most row numbers that one message lists."""


@dataclass
class ScenarioFile:
    """A scenario file as it is being read. Each step of reading fills in more of it.

    Attributes:
        uses: The column that gives each input, by the input's name.
        axis: The file as an axis of the design. It is empty until `read_cells` has run.
        unused: The headers of the columns that are only carried along.
        notes: Remarks for the user on how the file was read.
    """

    table: Table
    """The file's cells, with the same rows as the axis."""
    uses: dict[str, ColumnUse]
    axis: Axis = field(default_factory=lambda: Axis((), np.empty((0, 0))))
    values: Columns = field(default_factory=dict)
    """The columns of numbers so far, by name."""
    labels: Columns = field(default_factory=dict)
    """Columns of text that the file does not have itself, and that tell alternatives apart."""
    sources: dict[str, str] = field(default_factory=dict)
    """For each name that it gives, the column and its conversion."""
    label_uses: dict[str, str] = field(default_factory=dict)
    """What each column of labels is used for, if anything, by its header."""
    naming: tuple[str, ...] = ()
    """The carried columns that a reader knows a row by, if the model's reader can tell."""
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    groups: Index | None = None
    """If some rows are alternatives, the group of each."""
    signs: set[str] = field(default_factory=set)
    """The currencies that it names."""
    attachment: Attachment | None = None
    """Any second file, once it is joined to these rows."""


def column_name(model: Model, header: str) -> str:
    """Return the name of a user's column in the results: input_<header> if the model has it."""
    similar = model.quantities.get(header.casefold())
    is_ours = header in model.quantities or (similar is not None and not similar.group)
    return INPUT + header if is_ours else header


def read_by_names(request: FileRequest) -> ScenarioFile:
    """Read a table whose headers are a model's own names, or are given under `columns`.

    This is the default reader. A model that knows more words has one of its own, which also calls
    `keep_scenario_rows`, `read_cells` and `define_columns`.

    Raises:
        InputError: If no column gives an input, one is given twice, or a unit or a cell cannot be
            read.
    """
    notes: list[str] = []
    found = keep_scenario_rows(request, _uses_by_name(request, notes))
    read_cells(request, found)
    define_columns(request, found)
    found.notes = [*found.table.notes, *notes, *found.notes]
    return found


def _uses_by_name(request: FileRequest, notes: list[str]) -> dict[str, ColumnUse]:
    """The column of each input that has one, in the model's order. Near misses go to `notes`."""
    model, table, wishes = request.model, request.table, request.wishes
    found = {name: at for name, at in wishes.mapped.items() if name in model.inputs}
    vocabulary, problems = plain_vocabulary(model), []
    for at, header in enumerate(table.headers):
        if at in wishes.carried or at in wishes.mapped.values():
            continue
        spelled = vocabulary.spelled(header)
        parameter = spelled.parameter if spelled else None
        if parameter is None:
            notes += [
                f"The column {header!r} is not used. If it is {similar.name}, say so under "
                "'columns'."
                for similar in vocabulary.resembles(header)
                if similar.name not in table.headers and at not in wishes.in_formulas
            ]
        elif parameter.name in wishes.mapped:
            continue
        elif found.setdefault(parameter.name, at) != at:
            twice = f"as {table.headers[found[parameter.name]]!r} and {header!r}"
            problems.append(f"{parameter.name} is given twice, {twice}. Keep one.")
    if not found and not (wishes.mapped or wishes.in_formulas):
        known = ", ".join(model.core)
        problems.append(f"no header names a parameter. Use one of {known}, or give 'columns'.")

    uses = {}
    for name in [name for name in model.inputs if name in found]:
        header, parameter = table.headers[found[name]], model.inputs[name]
        unit = unit_in_bracket(header, parameter)
        if unit is None and name not in wishes.mapped:
            wanted = parameter.unit or "the model's own unit"
            problems.append(
                f"the unit of {header!r} is not understood, and {name} is in {wanted}. If the "
                f"numbers are in that, call the column {name}. If not, put 'raw: {header}' "
                f"under 'columns', and '{name}: <the factor> * raw' under 'set'."
            )
        uses[name] = ColumnUse(found[name], parameter, unit or NO_UNIT, f"column {header!r}")
    if problems:
        raise InputError(f"{table.place()}: {problem}" for problem in problems)
    return uses


def _own_names(request: FileRequest) -> dict[str, int]:
    """The column of each name that is the user's own, and that a formula reads."""
    model, headers, wishes = request.model, request.table.headers, request.wishes
    in_formulas = {column_name(model, headers[at]): at for at in wishes.in_formulas}
    return in_formulas | {
        name: at for name, at in wishes.mapped.items() if name not in model.inputs
    }


def keep_scenario_rows(request: FileRequest, uses: dict[str, ColumnUse]) -> ScenarioFile:
    """Take the first step of reading a file: drop its rows of headings and totals.

    `uses` has the column of each input, by name. The result has no values yet.
    """
    model, table = request.model, request.table
    if request.path is None:  # an attachment's own rows have no headings or totals among them
        return ScenarioFile(table, uses)
    of_parameters = [use.at for name, use in uses.items() if name in model.core]
    # A row of totals is told by the first of these, so one that adds up must lead.
    if model.idle in uses:
        needed = [*of_parameters, *_own_names(request).values()]
    else:
        needed = [*_own_names(request).values(), *of_parameters]
    is_export = model.is_export(table.headers)
    return ScenarioFile(scenario_rows(table, list(dict.fromkeys(needed)), not is_export), uses)


def read_cells(request: FileRequest, found: ScenarioFile) -> None:
    """Take the second step of reading a file: convert its cells, and fill in `found.axis`.

    Inputs are converted to the model's units, and other columns are carried along. A clash between
    a column and the study's `set`, grid or sample is recorded in the request's document.

    Raises:
        InputError: If cells cannot be read, or two columns would have the same name in the results.
    """
    model, table, uses, values = request.model, found.table, found.uses, found.values
    own_names, is_export = _own_names(request), model.is_export(table.headers)
    # An empty cell in such a column only means that the row does not offer the option.
    optional = _read_by_some_options(request.definitions, len(request.layers.options))
    read = {*own_names.values(), *(use.at for use in uses.values())}
    reader = ColumnReader(table, read)
    idle: Mask | bool = values[model.idle] == 0 if model.idle in values else False
    for name, use in uses.items():
        values[use.read_as.name] = reader.parameter(use.at, use.read_as, use.unit, is_export, idle)
        found.sources[name] = found.sources[use.read_as.name] = use.source
        if name == model.idle:
            idle = values[name] == 0
    for name, at in own_names.items():
        # A share that a formula reads as well is there once, as the fraction that it is.
        if name not in values:
            may_be_empty = name in optional
            values[name] = reader.parameter(
                at, own_name(name), idle=idle, may_be_empty=may_be_empty
            )
            found.sources[name] = f"column {table.headers[at]!r}"
    found.notes += map(Doubt, _unconfirmed(table, read))
    own = dict(_carried(model, found, read, reader.problems))
    if reader.problems:
        raise InputError(reader.problems)

    found.signs |= _currencies(table, read)
    numbers = model.parameters_last({n: c for n, c in values.items() if n not in model.references})
    rows = np.array(list(numbers.values())).reshape(len(numbers), len(table.row_numbers)).T
    found.axis = Axis(tuple(numbers), rows, own | found.labels)
    _yield_to_study(request.document, found, request.layers.replaced, request.swept)


def define_columns(request: FileRequest, found: ScenarioFile) -> None:
    """Take the last step of reading a file: make its columns the source of their inputs.

    This changes `request.definitions`. It also groups the rows that `alternatives_by` makes
    alternatives, in `found.groups`.
    """
    definitions = request.definitions
    definitions.vary(found.sources)
    for name, use in found.uses.items():
        if use.formula:
            definitions.of[definitions.key(name)] = use.formula
    if request.spec.alternatives_by:
        found.groups = _alternatives(request.model, request.document, request.spec, found)
    _share_references(request.model, found)


def _currencies(table: Table, read: Collection[int]) -> set[str]:
    """Collect the currencies named in the columns that are read, and in any currency column."""
    signs: set[str] = set()
    for at, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
        if at in read or words_of(header)[:1] in (["currency"], ["ccy"]):
            texts = set(cells) if isinstance(cells, list) else ()
            signs |= signs_in(header, any_case=True) | signs_in("\n".join(texts))
    return signs


def _unconfirmed(table: Table, columns: Collection[int]) -> Iterator[str]:
    """Yield a warning for each column with a formula whose 0 may never have been calculated."""
    for at in sorted(columns):
        cells = zip(table.row_numbers, table.columns[at], strict=True)
        if rows := [number for number, cell in cells if isinstance(cell, Unconfirmed)]:
            yield (
                f"In the column {table.headers[at]!r}, a formula's result was read as 0, though it "
                f"may never have been calculated: {numbered('row', rows, _MOST_ROWS_NAMED)}. Open "
                "the workbook in a spreadsheet program, recalculate it and save it."
            )


def _carried(
    model: Model, found: ScenarioFile, read: set[int], problems: list[str]
) -> Iterator[tuple[str, np.ndarray]]:
    """The columns that no formula or parameter reads, and the references, in the file's order."""
    table, is_export = found.table, model.is_export(found.table.headers)
    references: Mapping[int, str] = {
        use.at: name for name, use in found.uses.items() if name in model.references
    }
    taken = {name.casefold(): found.sources[name].removeprefix("column ") for name in found.values}
    for at, header in enumerate(table.headers):
        if at in references:
            yield references[at], found.values[references[at]]
        if at in read or (is_export and header in model.outputs):
            continue
        name, cells = column_name(model, header), table.columns[at]
        if name.casefold() in taken:
            twice = f"as {taken[name.casefold()]} and {header!r}"
            problems.append(f"{table.place()}: {name} is given twice, {twice}. Rename one.")
        taken[name.casefold()] = repr(header)
        if name != header:
            found.notes.append(
                f"The column {header!r} has a name that twowh uses, and is kept as {name!r}."
            )
        if isinstance(cells, list) and Uncalculated in set(map(type, cells)):
            found.notes.append(f"In the column {header!r}, a cell is left empty: {NOT_CALCULATED}")
        found.unused.append(header)
        yield name, own_column(cells)


def join_file(
    read_file: Callable[[FileRequest], ScenarioFile],
    vocabulary: Vocabulary,
    document: Document,
    spec: StudyFile,
    folders: Folders,
    layers: Layers,
    definitions: Definitions,
    swept: Mapping[str, str],
    attachment: Attachment | None,
    memo: Memo,
) -> ScenarioFile:
    """Read a study's scenario file, and make its columns the source of their inputs.

    Args:
        read_file: The model's reader, such as `read_by_names`.
        vocabulary: The model, and what headers mean to it.
        document: The study file, which collects problems, notes and currency signs.
        spec: The study file's top-level keys.
        folders: The folders beside the study file, where paths start.
        layers: The study's baseline, `set` and `options`.
        definitions: The study's values and formulas, which are changed in place.
        swept: The names that a grid or a sample gives, each with 'grid' or 'Sobol sample'.
        attachment: Any second file. Its rows are read if the study names no scenario file.
        memo: A cache for the parsed parts of a workbook.

    Raises:
        UnreadableError: If the file does not exist.
        InputError: If its table, or the study's `columns` section, cannot be read.
    """
    model, words = vocabulary.model, definitions.undefined_words(layers.names)
    named = [*spec.columns.values(), *words]
    path = None
    if attachment and spec.scenarios is None:
        table = attachment.rows
    else:
        path = existing_file(folders, spec.scenarios or "")
        table = read_table(path, vocabulary, spec.sheet, spec.encoding, named, memo)
    in_formulas = {word: at for word in words if (at := _position(table, word)) is not None}
    definitions.rename_in_formulas(
        {word: column_name(model, table.headers[at]) for word, at in in_formulas.items()}
    )
    undefined = reached(definitions.of, model.core).keys() - definitions.of.keys()
    carried = set(map(header_key, spec.own_columns))
    wishes = Wishes(
        mapped=_mapped(document, spec, table, layers.names),
        in_formulas=list(dict.fromkeys(in_formulas.values())),
        carried=[at for at, header in enumerate(table.headers) if header_key(header) in carried],
        given={*layers.replaced, *swept},
        lacking=[n for n in model.core if definitions.key(n) in undefined and n not in swept],
    )
    request = FileRequest(
        model, document, spec, path, table, wishes, definitions, attachment, layers, swept
    )
    found = read_file(request)
    used = set(map(header_key, found.label_uses))
    found.unused = [header for header in found.unused if header_key(header) not in used]
    document.signs |= found.signs
    document.notes += [*found.notes, *map(Doubt, _percent_warnings(request))]
    return found


def _read_by_some_options(definitions: Definitions, options: int) -> set[str]:
    """The names that some options need and others do not."""
    needs = [names_needed(definitions.of, definitions.wanted, option) for option in range(options)]
    return set.union(*needs) - set.intersection(*needs) if needs else set()


def _position(table: Table, header: str) -> int | None:
    """Find a column by its very header, else in any letter case, else without its bracket."""
    wanted = header_key(header)
    for matches in (
        lambda text: text == header,
        lambda text: header_key(text) == wanted,
        lambda text: header_key(split_unit(text)[0]) == wanted,
    ):
        found = [at for at, text in enumerate(table.headers) if matches(text)]
        if len(found) == 1:
            return found[0]
    return None


def _mapped(document: Document, spec: StudyFile, table: Table, names: Names) -> dict[str, int]:
    """Return the column's position for each name under `columns`, or raise InputError."""
    mapped: dict[str, int] = {}
    problems = []
    for key, header in spec.columns.items():
        try:
            if header not in table.headers:
                refuse_blanks(header)
            reference = names.model.reference_named(key)
            if (
                key in table.headers
                and not (reference or names.meaning(key))
                and names.meaning(header)
            ):
                raise UnreadableError(
                    f"the name comes first, then the header. Write {header}: {key}"
                )
            name = (reference or names.parameter(key)).name
            at = _position(table, header)
            if name in mapped:
                raise UnreadableError(f"{name} is given twice. Keep one.")
            if at is None and table.headers.count(header) > 1:
                raise UnreadableError(f"{table.source} has {header!r} twice. Rename one.")
            if at is None:
                raise UnreadableError(
                    f"{table.source} has no column {header!r}. "
                    + did_you_mean(header, table.headers)
                )
            mapped[name] = at
        except UnreadableError as error:
            problems.append(f"{document.place(('columns', key))}: {error}")
    if problems:
        raise InputError(problems)
    return mapped


def _alternatives(
    model: Model, document: Document, spec: StudyFile, found: ScenarioFile
) -> Index | None:
    """Give each row a group number, by the columns under `alternatives_by`."""
    if [name.casefold() for name in spec.alternatives_by] == ["none"]:
        return found.groups
    own = {header_key(name): column for name, column in found.axis.own.items()}
    keys = []
    for name in spec.alternatives_by:
        if (column := own.get(header_key(column_name(model, name)))) is None:
            known = did_you_mean(name, [*found.axis.own, "none"])
            document.complain(("alternatives_by",), f"{name!r} is not one of your columns. {known}")
            return None
        if len(empty := np.flatnonzero((column == "") | (column != column))):
            cure = "Name what this row is an offer for."
            document.problems.append(f"{found.table.place(empty[0])}: {name} is empty. {cure}")
        keys.append(column)
        found.label_uses.setdefault(name, "groups the alternatives")
    return groups_by(*keys)


def _share_references(model: Model, found: ScenarioFile) -> None:
    """Fill a reference's empty cells from the other alternatives, so that one row can give it."""
    own, groups = found.axis.own, found.groups
    if groups is not None:
        for name in model.references.keys() & own.keys():
            own[name] = np.where(
                np.isnan(own[name]), greatest(groups, own[name])[groups], own[name]
            )


def _yield_to_study(
    document: Document, found: ScenarioFile, replaced: Collection[str], swept: Mapping[str, str]
) -> None:
    """A grid replaces a column that is the same in every row. Any other clash is refused."""
    axis, source = found.axis, found.table.source
    computed = [name for name, use in found.uses.items() if use.formula]
    for name, origin in swept.items():
        if name in (*axis.varying, *computed) or name.casefold() in map(str.casefold, axis.own):
            document.complain(
                ("grid" if origin == "grid" else "sobol",),
                f"{name} varies both in the {origin} and in {source}. Remove it from one of them, "
                f"or vary a factor in its place, with '{name}: {name} * factor' under 'set'.",
            )
        elif name in axis.names:
            document.notes.append(f"The {origin}'s {name} replaces that of {Path(source).name}.")
            del found.sources[name]
    for name in replaced:
        if name in found.sources:
            clash = f"{name} is a column of {source}, so changing the baseline has no effect"
            cure = "Remove the change, list the column under 'own_columns', or write a formula"
            document.complain(("set",), f"{clash}. {cure} such as {name} * 1.1.")
    found.axis = axis.only([name for name in axis.names if name not in swept])


def _percent_warnings(request: FileRequest) -> Iterator[str]:
    """Warn where a formula reads a column of percentages as it stands."""
    model, table, wishes = request.model, request.table, request.wishes
    formulas = [each for each in request.definitions.of.values() if isinstance(each, Formula)]
    read = {column_name(model, table.headers[at]): at for at in wishes.in_formulas} | wishes.mapped
    for name, at in read.items():
        steps = {step for formula in formulas if name in formula.names for step in formula.steps}
        is_raw = name not in model.parameters and "%" not in str(table.columns[at][0])
        if is_raw and unit_in(words_of(table.headers[at])).percent and not steps & {100, 0.01}:
            yield (
                f"{name} is the number in the column {table.headers[at]!r} as it stands. "
                f"If 22 there means 22%, write {name} / 100."
            )
