"""From a study file to a `Study`, or to one error that lists all of its problems.

Start at `build_study`. A `StudyFormat` says how one model's files are read, and `StudyBuilder`
reads the sections in turn and assembles the design. The functions after it check that design: its
size, the values that formulas give, and the model's constraints. Problems gather in the `Document`,
and reading goes on where it can. A study is "sound" while there are none.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from twowh.errors import Doubt, InputError
from twowh.models.protocol import Model
from twowh.models.quantities import INPUT, Tolerance
from twowh.models.traits import Constraint
from twowh.reading.formulas import Formula
from twowh.reading.header_row import Vocabulary
from twowh.reading.numbers import read_tolerance
from twowh.reading.paths import Folders, folders_beside
from twowh.reading.table import Table, numbered
from twowh.reading.table_file import Memo, no_memo, read_table
from twowh.reading.units import choose_currency, signs_in
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis, Part, axis_with, columns_at, positions, size_of
from twowh.study.baseline import COMMAND_LINE, Definitions, existing_file, read_layers
from twowh.study.design import Design, File, OneAtATimeDesign
from twowh.study.grid import Grid, read_grid
from twowh.study.one_at_a_time import read_moves, with_file_moved
from twowh.study.options import MOST_WITH_CHOICES, OPTION, OPTION_NUMBER, Options, names_needed
from twowh.study.presentation import PlotKind, published_figures, with_presentation
from twowh.study.recipe import MOST_TIED_ROWS, Recipe, Tie, reached, tied_values
from twowh.study.scenario_file import FileRequest, ScenarioFile, join_file, read_by_names
from twowh.study.schema import StudyFile, section
from twowh.study.sobol import SobolSample, read_sobol
from twowh.study.study import Attachment, Joint, Presentation, Study
from twowh.study.values import Names

Reader = TypeVar("Reader")


class OwnSection(NamedTuple, Generic[Reader]):
    """A section that a model adds to study files: its key, and the function that reads it."""

    key: str
    read: Reader


@dataclass(frozen=True, kw_only=True)
class StudyFormat:
    """How one model's study files are read. A model's `Extension` builds on this."""

    vocabulary: Vocabulary
    """The model, and what the words of headers and keys mean to it."""
    plot_kinds: Sequence[PlotKind]
    """The plots that a study may ask for."""
    schema: type[StudyFile] = StudyFile
    """The shape of a study file, with any sections of the model's own."""
    baselines: Sequence[str] = ()
    """The names of baselines to suggest. The first is taken for a file that is given alone."""
    read_file: Callable[[FileRequest], ScenarioFile] = read_by_names
    """Turns the table of a scenario file into inputs."""
    check_file: Callable[[Document, StudyFile, Study, ScenarioFile, Definitions], Study] | None = (
        None
    )
    """Checks a sound study of a scenario file, and may say that its rows add up."""
    attachment: (
        OwnSection[Callable[[Model, Document, StudyFile, Folders, Memo], Attachment]] | None
    ) = None
    """A second file, which gives or adds to the rows. Its reader may raise InputError."""
    joint: OwnSection[Callable[[Document, StudyFile, Names, Definitions], Joint | None]] | None = (
        None
    )
    """A problem that ties the rows together. Its reader gives None after a complaint."""

    @property
    def model(self) -> Model:
        """The model whose studies these are."""
        return self.vocabulary.model


def build_study(form: StudyFormat, document: Document, path: Path, memo: Memo = no_memo) -> Study:
    """Read and check the study that a YAML document describes.

    Args:
        form: How the model's study files are read.
        document: The study file's content. Problems and notes are added to it.
        path: The study file's path, which gives the study its name and starts relative paths.
        memo: A cache for the parsed parts of workbooks.

    Raises:
        InputError: If the study, or a file that it names, has problems. It lists all that were
            found.
    """
    spec = section(form.schema, document.data, document, (), form.model)
    spec = spec or form.schema()
    study = StudyBuilder(form, document, spec, path, memo).build()
    # Layouts and published rows refer to the design, and can be checked only against a sound one.
    is_sound = not document.problems
    if is_sound:
        study = with_presentation(document, spec, study, form.plot_kinds)
    if spec.published is not None:
        with document.reading("published"):
            table = read_table(
                existing_file(folders_beside(path), spec.published), form.vocabulary, memo=memo
            )
            published = published_figures(
                form.vocabulary, table, study.design.axes if is_sound else ()
            )
            study = replace(study, presentation=replace(study.presentation, published=published))
            document.notes += [f"{spec.published}: {note}" for note in table.notes]
    if document.problems:
        raise InputError(document.problems)
    return replace(study, notes=tuple(dict.fromkeys(document.notes)))


DESIGN_KEYS = (OneAtATimeDesign.key, SobolSample.key, File.key, Grid.key)
COMBINATIONS = ({File.key, Grid.key}, {File.key, SobolSample.key}, {File.key, OneAtATimeDesign.key})
"""The keys that may stand together. Any parts make a design, but only these have a report."""


class StudyBuilder:
    """Reads a study's sections in turn. Problems gather in the document, and reading goes on.

    Making a builder reads the baseline, `set`, `options` and any joint problem, and `build` reads
    the rest of the design. Making one raises InputError if sections cannot be combined.
    """

    def __init__(
        self, form: StudyFormat, document: Document, spec: StudyFile, path: Path, memo: Memo
    ) -> None:
        self.form, self.model = form, form.model
        self.document, self.spec, self.path, self.memo = document, spec, path, memo
        self.keys = self._design_keys()
        is_varied = OneAtATimeDesign.key in self.keys or SobolSample.key in self.keys
        self.is_of_totals = File.key in self.keys and is_varied
        problems_before = len(document.problems)
        self.layers = read_layers(
            form.vocabulary, document, spec, folders_beside(path), self._joint_texts
        )
        self.definitions = self.layers.definitions.copy()
        defined = self.model.core.keys() & self.definitions.of
        self.is_all_read = (
            len(document.problems) == problems_before or len(defined) > len(self.model.core) / 2
        )
        """False if something could not be read. It may well hold what seems to be missing."""
        self.joint = None
        if form.joint and form.joint.key in spec.model_fields_set:
            self.joint = form.joint.read(document, spec, self.layers.names, self.definitions)
        self.file: ScenarioFile | None = None
        if self.is_of_totals:
            self._refuse_beside_totals()

    @property
    def _has_attachment(self) -> bool:
        own = self.form.attachment
        return own is not None and getattr(self.spec, own.key) is not None

    @property
    def _has_rows(self) -> bool:
        """Whether the study names a scenario file, or an attachment that can stand in for one."""
        return self.spec.scenarios is not None or self._has_attachment

    @property
    def _joint_texts(self) -> list[Any]:
        """The values in the section of a joint problem, any of which may be a formula."""
        written = getattr(self.spec, self.form.joint.key) if self.form.joint else None
        return list(written.values()) if isinstance(written, dict) else []

    def _refuse_beside_totals(self) -> None:
        """Raise InputError for a key that cannot stand in a study that samples or moves a file."""
        if self.joint or self.spec.published:
            key, other = self.keys[0], self.joint.key if self.joint else "published"
            cure = "Remove one of them, or put the uncertain input on a 'grid'."
            self.document.complain(
                (key,), f"{key} cannot be combined with '{other}' for a file. {cure}"
            )
            raise InputError(self.document.problems)

    def build(self) -> Study:
        """Assemble and check the study, without its tables, plots and published figures.

        The result is sound only if the document has no problems afterwards.

        Raises:
            InputError: If a file's rows, at every draw or move, are over the limit.
        """
        document, definitions = self.document, self.definitions
        parts, swept = self._varied_parts()
        if self.joint:
            _check_taken_over(document, self.joint, definitions)
        definitions.drop_unnamed_groups()
        recipe = Recipe()
        if self.is_all_read:
            self._check_names(swept)
            headers = self.file.table.headers if self.file else ()
            recipe = definitions.recipe(document.problems, headers)

        parameters = [name for name in self.model.parameters if name in definitions.origins]
        if self.layers.options:
            parts.append(Options(tuple(self.layers.options)))
        values = {name: definitions.of.get(name) for name in parameters}
        fixed = [Axis((n,), np.array([[v]])) for n, v in values.items() if isinstance(v, float)]
        design = Design(self.model, (*parts, Grid(tuple(fixed))))
        refuse_too_many_rows(document, design)
        self._check_size(design)
        baseline = self.layers.baseline(parameters)
        study = Study(
            self.path, self.model, design, recipe, baseline, self._presentation(), self.joint
        )
        study = self._checked(study, parameters)

        is_complete = all(
            each.keys() >= {*self.model.core, *parameters} for each in baseline.by_option
        )
        if OneAtATimeDesign.key in self.keys and self.is_of_totals:
            if not document.problems:
                study = with_file_moved(document, self.spec.one_at_a_time, study, self.layers.names)
                refuse_too_many_rows(document, study.design)
        elif OneAtATimeDesign.key in self.keys and is_complete:
            moves = read_moves(document, self.spec.one_at_a_time, study, self.layers.names)
            study = replace(study, design=Design(self.model, (moves,)), recipe=Recipe())
        return study

    def _design_keys(self) -> list[str]:
        """List the design's sections, and raise InputError if they cannot be combined."""
        named = {*self.spec.model_fields_set}
        if self._has_rows:
            named.add(File.key)
        given = [key for key in DESIGN_KEYS if key in named]
        if Grid.key in given and not self.spec.grid:
            self.document.complain(("grid",), "the grid is empty. Give it an axis, or remove it.")
        if len(given) > 1 and set(given) not in COMBINATIONS:
            both = " and ".join(given)
            self.document.complain((given[1],), f"{both} cannot be combined. Make a study of each.")
            raise InputError(self.document.problems)  # any further one might only follow from this
        return given

    def _varied_parts(self) -> tuple[list[Part], list[str]]:
        """Read any file, sample and grid. Also return the names that the last two vary."""
        document, spec, definitions = self.document, self.spec, self.definitions
        grid = read_grid(document, spec.grid, self.layers.names)
        origins = {name: "grid" for axis in grid for name in axis.names}
        sample = None
        if SobolSample.key in self.keys:
            sample = read_sobol(document, spec.sobol, self.layers.names, definitions)
            self.is_all_read &= sample is not None
            origins |= dict.fromkeys(sample.ranges if sample else (), "Sobol sample")
        self._read_file(origins)
        definitions.vary(origins)

        # An axis gives a name's value before any formula adjusts it.
        given = {name: definitions.key(name) for name in definitions.adjusted}
        parts: list[Part] = []
        if self.file:
            axis = self._with_names_freed(self.file)
            parts.append(File(axis, self.file.groups, naming=self.file.naming))
        if sample:
            parts.append(sample)
        return [part.renamed(given) for part in (*parts, Grid(tuple(grid)))], list(origins)

    def _read_file(self, swept: Mapping[str, str]) -> None:
        """Read any scenario file and attachment into `self.file`."""
        document, spec = self.document, self.spec
        if not self._has_rows:
            for key in ("columns", "alternatives_by"):
                if getattr(spec, key):
                    found = f"{key} is about a file, and there is none"
                    document.complain((key,), f"{found}. Add 'scenarios'.")
            return
        with document.reading("scenarios"):
            form, attachment = self.form, None
            if form.attachment and self._has_attachment:
                attachment = form.attachment.read(
                    self.model, document, spec, folders_beside(self.path), self.memo
                )
            self.file = join_file(
                form.read_file,
                form.vocabulary,
                document,
                spec,
                folders_beside(self.path),
                self.layers,
                self.definitions,
                swept,
                attachment,
                self.memo,
            )
        self.is_all_read &= self.file is not None

    def _with_names_freed(self, file: ScenarioFile) -> Axis:
        """The file's axis, whose own columns make way for those that this study adds."""
        added = list(self.joint.added_columns if self.joint else ())
        if self.layers.options or file.groups is not None:
            added.append(OPTION)
        kept = {name: INPUT + name for name in file.axis.own if name.casefold() in added}
        self.document.notes += [
            f"The file's column {old!r} is kept as {new!r}." for old, new in kept.items()
        ]
        own = {kept.get(name, name): column for name, column in file.axis.own.items()}
        return replace(file.axis, own=own)

    def _check_names(self, swept: list[str]) -> None:
        """Report parameters without a value, and varied names that no parameter depends on."""
        document, spec, definitions = self.document, self.spec, self.definitions
        if missing := [name for name in self.model.core if name not in definitions.origins]:
            if not spec.baseline and self.form.baselines:
                cure = f"Name a baseline: {', or '.join(self.form.baselines)}."
            elif document.source == COMMAND_LINE:
                cure = "Give each as NAME=VALUE."
            else:
                cure = "Give each under 'set'."
            names = ", ".join(map(self.model.with_symbol, missing))
            document.complain(("baseline",), f"no value for {names}. {cure}")
        needed = reached(definitions.of, definitions.wanted)
        for name in swept:
            if definitions.key(name) not in needed:
                where = ("grid", name) if spec.grid else ("sobol", "ranges", name)
                document.complain(
                    where, f"no parameter depends on {name}. Use it in a formula, or remove it."
                )

    def _check_size(self, design: Design) -> None:
        if design.has_alternatives and design.size > MOST_WITH_CHOICES:
            self.document.complain(
                ("options",) if design.options else ("scenarios",),
                f"{design.size:,} scenarios and alternatives are over the limit of "
                f"{MOST_WITH_CHOICES:,} for a study with choices. Shorten the axes.",
            )

    def _presentation(self) -> Presentation:
        """Read the settings that do not depend on the design, such as title and currency."""
        document, spec, model = self.document, self.spec, self.model
        within = Tolerance(0, relative=False)
        with document.reading("within"):
            within = read_tolerance(spec.within)
        signs = document.signs | signs_in(spec.within)
        currency, warnings = choose_currency(self.layers.currency, signs)
        document.notes += map(Doubt, warnings)
        title = " ".join(spec.title.split()) or self.path.stem
        outputs = dict.fromkeys(
            [model.objective, *(() if self.is_of_totals else model.main_outputs)]
        )
        return Presentation(title, currency, within, tuple(outputs))

    def _checked(self, study: Study, parameters: list[str]) -> Study:
        """Check the study's values, and add their sources to it.

        Each check relies on those before it, so the first to find a problem is the last to run.
        """
        document, file, definitions = self.document, self.file, self.definitions
        if file and self.layers.options and not document.problems:
            study = with_options_on_offer(document, study, file, definitions)
        table = file.table if file else None
        if not document.problems:
            sources = {name: definitions.source(name) for name in parameters}
            study = replace(
                study,
                sources=sources,
                other_sources=_other_sources(file, sources) if file else {},
                unused_columns=tuple(file.unused if file else ()),
                attachment=file.attachment if file else None,
            )
            with document.reading("set"):
                check_formulas(document, study, table)
        if not document.problems:
            check_constraints(document, study, table)
        if file and self.form.check_file and not document.problems:
            study = self.form.check_file(document, self.spec, study, file, definitions)
        return study


def _other_sources(file: ScenarioFile, of_parameters: Collection[str]) -> dict[str, str]:
    """Say what else a file's columns give: references, the user's own names, and keys."""
    others = {name: source for name, source in file.sources.items() if name not in of_parameters}
    for use in dict.fromkeys(file.label_uses.values()):
        headers = [repr(header) for header, its in file.label_uses.items() if its == use]
        noun = "columns" if len(headers) > 1 else "column"
        others[use] = f"{noun} {' and '.join(headers)}"
    return others


_MOST_LINES_NAMED = 20


def with_options_on_offer(
    document: Document, study: Study, file: ScenarioFile, definitions: Definitions
) -> Study:
    """Leave out each option in the rows of a scenario file where a cell that it reads is empty.

    If every row offers every option, the study is returned as it is. Otherwise options cannot be an
    axis: the file gets a row for each option that a line offers, and those rows are alternatives.

    Args:
        document: The study file. It gets a note for each option that is left out somewhere, and a
            problem for a row that offers none.
        study: A study with a scenario file and options.
        file: The scenario file as read. Its `table` is changed to match the new rows.
        definitions: The study's values and formulas, which tell what each option reads.
    """
    design, table = study.design, file.table
    assert design.file is not None
    axis, labels = design.file.axis, design.options
    is_offered = np.empty((len(axis), len(labels)), bool)
    for option, label in enumerate(labels):
        needed = axis.only(names_needed(definitions.of, definitions.wanted, option))
        is_offered[:, option] = ~np.isnan(needed.rows).any(axis=1)
        if len(lacking := np.flatnonzero(~is_offered[:, option])):
            lines = list(dict.fromkeys(table.row_numbers[row] for row in lacking.tolist()))
            where = numbered(table.line, lines, _MOST_LINES_NAMED)
            document.notes.append(
                f"The option {label!r} is not offered where a cell that it reads is empty: {where}."
            )
    if is_offered.all():
        return study
    for row in np.flatnonzero(~is_offered.any(axis=1))[:_MOST_LINES_NAMED]:
        document.problems.append(
            f"{table.place(row)}: every option reads a cell that is empty here. Fill one in."
        )

    rows, options = np.nonzero(is_offered)
    own = {name: column[rows] for name, column in axis.own.items()}
    own[OPTION] = np.array(labels, object)[options]
    offers = Axis((*axis.names, OPTION_NUMBER), np.column_stack([axis.rows[rows], options]), own)
    groups = rows if file.groups is None else file.groups[rows]
    others = [part for part in design.parts[1:] if not part.options]
    file.table = table.only(rows.tolist())
    return replace(
        study,
        design=replace(design, parts=(replace(design.file, axis=offers, groups=groups), *others)),
        baseline=study.baseline._replace(by_option=study.baseline.by_option[:1]),
    )


def refuse_too_many_rows(document: Document, design: Design) -> None:
    """Raise InputError if a file's rows, times its draws or moves, are over MOST_TIED_ROWS."""
    if not design.is_of_totals or design.size <= MOST_TIED_ROWS:
        return
    part = design.sample or design.one_at_a_time
    assert part is not None
    rows, cure = design.size // part.size, "Move fewer parameters, or split the file."
    if design.sample:
        most = MOST_TIED_ROWS * design.sample.samples // design.size
        cure = "Draw fewer inputs, or split the file."
        if most >= 2:
            cure = f"Use 'samples: {2 ** (most.bit_length() - 1)}'."
    document.complain(
        (part.key,),
        f"{rows:,} rows and alternatives, each solved {part.size:,} times, are over the limit of "
        f"{MOST_TIED_ROWS:,} scenarios for a file with {part.key}. {cure}",
    )
    raise InputError(document.problems)


_MOST_INPUTS_NAMED = 14
"""The most inputs whose values are quoted for a formula that fails."""
_MOST_FAULTS = 10
"""The most breaches of one constraint that are reported."""
_MOST_COMBINATIONS = 2_000_000
"""Up to this many combinations of values, a constraint is checked at every one."""


def _check_taken_over(document: Document, joint: Joint, definitions: Definitions) -> None:
    """Complain of any value or formula that gives or reads what a joint problem sets itself."""
    formulas = [each for each in definitions.of.values() if isinstance(each, Formula)]
    for name, reason in joint.takes_over.items():
        origin, value = definitions.origins.get(name, joint.key), definitions.of.get(name)
        is_off = origin.startswith(("baseline", "default")) and value == 0
        if origin != joint.key and not is_off:
            document.complain(
                (joint.key,), f"{name} is given by {origin}, but {reason}. Remove it."
            )
        for formula in formulas:
            if name in formula.names:
                found = f"the formula {formula.text} reads {name}, but {reason}"
                document.complain((joint.key,), f"{found}. Change it.")


def check_formulas(document: Document, study: Study, table: Table | None) -> None:
    """Record a problem for each formula that takes its parameter outside the valid range.

    A formula that reads a faulty one is passed over, and an interest rate above 100% gets a note.
    `table` is the scenario file's, if there is one, so that a message can name the line.
    """
    model, faulty = study.model, set[str]()
    for name, formula in study.recipe.formulas.items():
        if name not in model.parameters or faulty & set(reached(study.recipe.formulas, [name])):
            continue
        tie = next(tie for tie in study.ties if name in tie.computed)
        values, parameter = tie.axis.column(name), model.parameters[name]
        invalid = ~parameter.accepts(values)
        if table and model.idle and model.idle in tie.axis.names and 0 in tie.members:
            invalid &= (values != 0) | (tie.axis.column(model.idle) != 0)
        if invalid.any():
            faulty.add(name)
            row = int(invalid.argmax())
            found = "has no finite value" if np.isnan(values[row]) else f"is {values[row]:.12g}"
            more = f" So it is in {invalid.sum() - 1:,} more cases." if invalid.sum() > 1 else ""
            document.problems.append(
                f"{formula.place}: {name} = {formula.text} {found}"
                f"{_scenario(study, tie, name, row, table)}, but must be {parameter.valid_range}."
                f"{more} Change the formula or its inputs; min and max can bound it."
            )
        elif parameter.kind == "interest" and values.max() > 1:
            document.notes.append(
                f"{name} = {formula.text} reaches {values.max():.0%} a year. "
                "If it reads a percentage, divide by 100."
            )


def _scenario(study: Study, tie: Tie, name: str, row: int, table: Table | None) -> str:
    """Words for where a formula fails: the values that it reads, and the line of any file."""
    values = tied_values(study.design.axes, study.recipe, tie.members, [name], range(row, row + 1))
    read = list(reached(study.recipe.formulas, [name]))[1 : _MOST_INPUTS_NAMED + 1]
    numbers = {other: np.asarray(values[other]).item() for other in read}
    option = numbers.pop(OPTION_NUMBER, None)
    parts = [
        f"{other} = {study.model.as_written(other, value)}"
        for other, value in numbers.items()
        if not np.isnan(value)
    ]
    if option is not None and study.design.options:
        parts.append(f"option {study.design.options[int(option)]!r}")
    told = f" at {', '.join(parts)}" if parts else ""
    line = _file_row(study, tie.members, row, table)
    return f"{told} ({line})" if line else told


def _file_row(study: Study, members: tuple[int, ...], row: int, table: Table | None) -> str:
    """The line of the file that a row of these tied axes comes from. The file is axis 0."""
    axes = study.design.axes
    if table is None or (0 not in members and len(axes[0]) > 1):
        return ""
    on_axis = positions([axes[at] for at in members], row, row + 1)
    return table.place(int(on_axis[0][0]) if 0 in members else 0)


def check_constraints(document: Document, study: Study, table: Table | None) -> None:
    """Record a problem for the first few combinations of values that break a model's constraint.

    Where there are very many combinations, only the longest axis is tried in full, against the
    extremes of the others. `table` is the scenario file's, if there is one, so that a message can
    name the line.
    """
    for constraint in study.model.constraints:
        axes = _axes_of(study, constraint)
        tried = _rows_to_try(axes, constraint)
        on_axis = [rows.ravel() for rows in np.meshgrid(*tried, indexing="ij")]
        values = columns_at([Axis(axis.names, axis.rows) for axis in axes], on_axis)
        for row in np.flatnonzero(~constraint.holds(values))[:_MOST_FAULTS].tolist():
            lines = (
                _line(study, axis, rows[row], table)
                for axis, rows in zip(axes, on_axis, strict=True)
            )
            place = next(filter(None, lines), _place_written(document, study, constraint))
            found = constraint.values.format(**{n: values[n][row] for n in constraint.names})
            document.problems.append(
                f"{place}: {constraint.text}, which {found} does not. {constraint.cure}"
            )


def _axes_of(study: Study, constraint: Constraint) -> list[Axis]:
    """The axes that hold a constraint's parameters. A sample is not drawn if its ends will do."""
    sample = study.design.sample
    if sample and not study.recipe.formulas:
        ends = (Axis((name,), study.distinct(name)[:, None]) for name in sample.ranges)
        axes = [*study.design.given_axes, *ends]
    else:
        axes = study.space
    return list(dict.fromkeys(axis_with(axes, name) for name in constraint.names))


def _rows_to_try(axes: Sequence[Axis], constraint: Constraint) -> list[np.ndarray]:
    """Every row of each axis. If that is too many, only the extremes of all but the longest."""
    longest, tried = max(axes, key=len), []
    for axis in axes:
        if axis is longest or size_of(axes) <= _MOST_COMBINATIONS:
            tried.append(np.arange(len(axis)))
        else:
            values = axis.only(constraint.names).rows
            tried.append(np.unique([*values.argmin(axis=0), *values.argmax(axis=0)]))
    return tried


def _line(study: Study, axis: Axis, row: int, table: Table | None) -> str:
    """The line of the file that gives this row of an axis of parameters, if one does."""
    if table is None:
        return ""
    members = next((tie.members for tie in study.ties if tie.axis is axis), None)
    if members:
        return _file_row(study, members, row, table) if 0 in members else ""
    return table.place(row) if axis.names[0] in study.design.file_axis.names else ""


def _place_written(document: Document, study: Study, constraint: Constraint) -> str:
    """The last place in the study file that names the constraint's last parameter."""
    wanted = study.model.parameters[constraint.names[-1]]
    written_at = [
        where
        for where in document.lines
        if where and wanted in map(study.model.parameter_named, str(where[-1]).split(","))
    ]
    return document.place(written_at[-1] if written_at else ("baseline",))
