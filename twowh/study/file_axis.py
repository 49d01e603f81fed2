"""A study's scenario file, joined to its baseline, its changes and its grid."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np

from twowh.errors import Doubt, InputError, UnreadableError, did_you_mean
from twowh.models.columns import Index
from twowh.models.protocol import Model
from twowh.models.ranking import greatest
from twowh.reading.formulas import Formula
from twowh.reading.header_rows import header_key
from twowh.reading.table import Table
from twowh.reading.table_file import Memo, read_table
from twowh.reading.units import refuse_blanks, split_unit, unit_in, words_of
from twowh.reading.yaml_file import Document
from twowh.study.baselines import existing_file
from twowh.study.column_choice import FileRequest, Wishes
from twowh.study.definitions import Definitions
from twowh.study.extension import StudyExtension
from twowh.study.layers import Layers
from twowh.study.names import Names
from twowh.study.options import groups_by, names_needed
from twowh.study.recipe import reached
from twowh.study.scenario_file import ScenarioFile, column_name, read_scenarios
from twowh.study.schema import StudyFile


def join_file(
    extension: StudyExtension,
    document: Document,
    spec: StudyFile,
    folder: Path,
    layers: Layers,
    definitions: Definitions,
    swept: Mapping[str, str],
    memo: Memo,
) -> ScenarioFile:
    """Read the file, and let its columns give their names in `definitions`.

    Paths start at `folder`, and `swept` says which names a grid or a sample gives.
    """
    model, words = extension.model, definitions.undefined_words(layers.names)
    named = [*spec.columns.values(), *words]
    path, attachment = None, extension.read_attachment(document, spec, folder, memo)
    if attachment and spec.scenarios is None:
        table = attachment.rows()
    else:
        path = existing_file(folder, spec.scenarios or "")
        table = read_table(path, extension.header_words(), spec.sheet, spec.encoding, named, memo)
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
    request = FileRequest(model, document, spec, path, table, wishes, definitions, attachment)
    choice = extension.column_choice(request)
    found = read_scenarios(choice, _read_by_some_options(definitions, len(layers.options)))

    _yield_to_study(document, found, layers.replaced, swept)
    choice.adjust(found)
    definitions.vary(found.sources)
    for name, use in found.uses.items():
        if use.formula:
            definitions.of[definitions.key(name)] = use.formula
    if spec.alternatives_by:
        found.groups = _alternatives(model, document, spec, found)
    _share_references(model, found)
    document.signs |= found.signs
    document.notes += [*choice.all_notes(found), *map(Doubt, _percent_warnings(request))]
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
