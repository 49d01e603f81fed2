"""A study's scenario file, joined to its baseline, its changes and its grid."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from twowh.errors import InputError
from twowh.inventory.headers.advice import Advice
from twowh.inventory.headers.assignment import Assignment, Wishes
from twowh.inventory.headers.history import history_warning
from twowh.inventory.headers.lookalikes import lookalikes
from twowh.inventory.headers.proposals import listed
from twowh.inventory.headers.questions import questions_about
from twowh.inventory.maths.parameters import ALL_PARAMETERS, PARAMETERS, Index
from twowh.inventory.spelling import CURRENT_LOT, did_you_mean, spelled_input, split_unit
from twowh.reading.formulas import Formula, parse
from twowh.reading.header_rows import header_key
from twowh.reading.table import Table
from twowh.reading.table_file import Memo, read_table
from twowh.reading.units import UnreadableError, refuse_blanks, unit_in, words_of
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.definitions import Definitions
from twowh.study.layers import COMMAND_LINE
from twowh.study.names import Names
from twowh.study.options import Choice, groups_by, names_needed
from twowh.study.recipe import reached
from twowh.study.scenario_file import DISCOUNT, ScenarioFile, column_name, read_scenarios
from twowh.study.schema import StudyFile

_PRICES = ("demand_rate", "unit_cost", "selling_price", "salvage_price")


def join_file(
    document: Document,
    spec: StudyFile,
    path: Path,
    names: Names,
    definitions: Definitions,
    replaced: Collection[str],
    swept: Collection[str],
    options: int,
    memo: Memo,
) -> ScenarioFile:
    """`replaced` and `swept` are the names that `set` and the grid give values."""
    words = definitions.undefined_words(names)
    table = read_table(path, spec.sheet, spec.encoding, [*spec.columns.values(), *words], memo)
    in_formulas = {word: at for word in words if (at := _position(table, word)) is not None}
    definitions.rename_in_formulas(
        {word: column_name(table.headers[at]) for word, at in in_formulas.items()}
    )
    needed = reached(definitions.of, PARAMETERS)
    carried = set(map(header_key, spec.own_columns))
    wishes = Wishes(
        mapped=_mapped(document, spec, table, names),
        in_formulas=list(dict.fromkeys(in_formulas.values())),
        carried=[at for at, header in enumerate(table.headers) if header_key(header) in carried],
        given={*replaced, *swept},
        lacking=[
            n
            for n in PARAMETERS
            if definitions.key(n) in needed.keys() - definitions.of.keys() and n not in swept
        ],
        cost_is_zero=definitions.of.get("unit_cost") == 0
        and "unit_cost" not in {*replaced, *swept},
    )
    assignment = Assignment(table, wishes)
    if assignment.problems:
        raise InputError(f"{table.place()}: {problem}" for problem in assignment.problems)
    questions, history = questions_about(assignment), _history_warning(assignment)
    # A baseline that could not be read may well hold what seems to be lacking.
    if questions and not (document.problems and not assignment.questions):
        advice = Advice(table, spec.columns, spec.set, questions)
        raise InputError(advice.refusal(_command(spec, path), [history] if history else []))
    needs = [names_needed(definitions.of, option) for option in range(options)]
    found = read_scenarios(assignment, set().union(*needs) - set.intersection(*needs or [set()]))
    _yield_to_study(document, found, replaced, swept)
    if DISCOUNT in found.sources:
        less = parse("unit_cost * (1 - early_discount)", table.place())
        definitions.add({"unit_cost": less}, "credit terms")
    definitions.vary(found.sources)
    if spec.alternatives_by:
        found.groups = _alternatives(document, spec, found)
    if found.groups is not None:
        _share_current_lots(found.axis, found.groups)
    definitions.of |= {definitions.key(name): formula for name, formula in found.formulas.items()}
    document.signs |= found.signs
    if history:
        found.is_history = True
        document.notes.append(history)
    document.notes += [*found.notes, *_formula_warnings(assignment, definitions)]
    if not assignment.is_export:
        document.notes += _unread_columns(document, spec, path, assignment, found)
    return found


def _history_warning(assignment: Assignment) -> str:
    if assignment.is_export:
        return ""
    demand = assignment.taken.get("demand_rate")
    inputs = {found.at for found in assignment.taken.values()}
    return history_warning(assignment.table, inputs, demand.at if demand else None)


def _unread_columns(
    document: Document, spec: StudyFile, path: Path, assignment: Assignment, found: ScenarioFile
) -> Iterator[str]:
    """Notes on columns of numbers that take no part in the answer, but look as if they should."""
    table, differing = found.table, []
    if found.groups is not None:
        choice = Choice(groups=found.groups)
        differing = [
            at for at in assignment.spare if not choice.agree(np.array(table.columns[at], object))
        ]
    hints = [*assignment.hints, *lookalikes(assignment, differing)]
    for hint in hints:
        advice = Advice(table, spec.columns, spec.set, [hint])
        if document.source == COMMAND_LINE:
            yield f"{advice.note()} On the command line:\n{advice.command(_command(spec, path))}"
        else:
            yield advice.note()
    hinted = {at for hint in hints for at in hint.columns}
    if unread := [at for at in differing if at not in hinted and not found.is_history]:
        yield (
            f"A product's alternatives also differ in {listed(table, unread)}. Nothing reads "
            "that, so it has no say in which wins."
        )


def _position(table: Table, header: str) -> int | None:
    """By its very text, else in any letter case, else without the unit from another header row."""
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
            is_current = (spelled_input(key) or (None,))[0] is CURRENT_LOT
            if (
                key in table.headers
                and not (is_current or names.meaning(key))
                and names.meaning(header)
            ):
                raise UnreadableError(
                    f"the name comes first, then the header. Write {header}: {key}"
                )
            name = CURRENT_LOT.name if is_current else names.parameter(key).name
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


def _alternatives(document: Document, spec: StudyFile, found: ScenarioFile) -> Index | None:
    if [name.casefold() for name in spec.alternatives_by] == ["none"]:
        return found.groups
    own = {header_key(name): column for name, column in found.axis.own.items()}
    keys = []
    for name in spec.alternatives_by:
        if (column := own.get(header_key(column_name(name)))) is None:
            known = did_you_mean(name, [*found.axis.own, "none"])
            document.complain(("alternatives_by",), f"{name!r} is not one of your columns. {known}")
            return None
        if len(empty := np.flatnonzero((column == "") | (column != column))):
            cure = "Name the product that this row is an offer for."
            document.problems.append(f"{found.table.place(empty[0])}: {name} is empty. {cure}")
        keys.append(column)
    return groups_by(*keys)


def _share_current_lots(file: Axis, groups: Index) -> None:
    """A product's current lot need only stand on one of its rows."""
    if (lots := file.own.get(CURRENT_LOT.name)) is not None:
        of_product = np.full(groups.max() + 1, np.nan)
        np.fmax.at(of_product, groups, lots)
        file.own[CURRENT_LOT.name] = np.where(np.isnan(lots), of_product[groups], lots)


def _command(spec: StudyFile, path: Path) -> list[str]:
    words = ["twowh", "solve", str(path)]
    options = {
        "--baseline": spec.baseline,
        "--sheet": spec.sheet,
        "--encoding": spec.encoding,
        "--alternatives-by": ",".join(spec.alternatives_by),
        "--own-columns": ",".join(spec.own_columns),
        "--currency": spec.currency,
        "--within": spec.within if "within" in spec.model_fields_set else "",
    }
    for option, value in options.items():
        words += [option, value] if value and isinstance(value, str) else []
    inline = spec.baseline if isinstance(spec.baseline, dict) else {}
    return words + [f"{name}={value}" for name, value in inline.items() if name not in spec.set]


def _yield_to_study(
    document: Document, found: ScenarioFile, replaced: Collection[str], swept: Collection[str]
) -> None:
    """A grid replaces a column that is the same in every row. Any other clash is refused."""
    axis, source = found.axis, found.table.source
    for name in swept:
        if name in (*axis.varying, *found.formulas) or name.casefold() in map(
            str.casefold, axis.own
        ):
            clash = f"{name} varies both in the grid and in {source}"
            document.complain(("grid",), f"{clash}. Remove it from one of them.")
        elif name in axis.names:
            document.notes.append(f"The grid's {name} replaces that of {Path(source).name}.")
            del found.sources[name]
    for name in replaced:
        if name in found.sources:
            clash = f"{name} is a column of {source}, so changing the baseline has no effect"
            cure = "Remove the change, list the column under 'own_columns', or write a formula"
            document.complain(("set",), f"{clash}. {cure} such as {name} * 1.1.")
    found.axis = axis.only([name for name in axis.names if name not in swept])


def _formula_warnings(assignment: Assignment, definitions: Definitions) -> Iterator[str]:
    """Where a conversion may be done twice, or not at all."""
    table, wishes = assignment.table, assignment.wishes
    for name, (at, claim) in assignment.taken.items():
        is_converted = claim.unit.percent or claim.of_cost or claim.unit.days not in (None, 1, 365)
        is_converted |= claim.unit.days == 1 and claim.parameter.kind != "days"
        if name in definitions.adjusted and is_converted:
            yield (
                f"The column {table.headers[at]!r} is converted before the formula for {name} "
                "reads it. Do not convert it again."
            )
    formulas = [formula for formula in definitions.of.values() if isinstance(formula, Formula)]
    read = {column_name(table.headers[at]): at for at in wishes.in_formulas} | wishes.mapped
    for name, at in read.items():
        steps = {step for formula in formulas if name in formula.names for step in formula.steps}
        is_raw = name not in ALL_PARAMETERS and "%" not in str(table.columns[at][0])
        if is_raw and unit_in(words_of(table.headers[at])).percent and not steps & {100, 0.01}:
            yield (
                f"{name} is the number in the column {table.headers[at]!r} as it stands. "
                f"If 22 there means 22%, write {name} / 100."
            )


def borrowed_figures(found: ScenarioFile, definitions: Definitions) -> Iterator[str]:
    """The warning for a file's own costs that meet a named baseline's demand or prices."""
    money = [name for name, parameter in PARAMETERS.items() if parameter.kind == "money"]
    from_file = set(map(definitions.key, found.sources))
    own = [name for name in money if from_file & set(reached(definitions.of, [name]))]
    borrowed = {}
    for name in ("demand_rate", *money):
        value, origin = (
            of.get(definitions.key(name)) for of in (definitions.of, definitions.origins)
        )
        if isinstance(value, float) and value and str(origin).startswith("baseline "):
            borrowed[name], lender = f"{name} = {value:,.12g}", origin
    if own and set(borrowed) & set(_PRICES):
        yield (
            f"The file has its own {', '.join(own)}, but these come from the {lender}: "
            f"{', '.join(borrowed.values())}. If they are not yours, add columns or set them, "
            "or start from the baseline plain."
        )
