"""Putting a study together from its baseline, its changes and the parts of its design."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from twowh.errors import Doubt, InputError
from twowh.models.quantities import Tolerance
from twowh.reading.currency import choose_currency, signs_in
from twowh.reading.numbers import read_tolerance
from twowh.reading.table_file import Memo
from twowh.reading.yaml_file import Document
from twowh.study.axes import Axis
from twowh.study.checks import check_constraints, check_formulas
from twowh.study.design import Design
from twowh.study.extension import StudyExtension
from twowh.study.file_axis import join_file
from twowh.study.file_moves import with_file_moved
from twowh.study.layers import COMMAND_LINE, read_layers
from twowh.study.moves import read_moves
from twowh.study.offered import with_options_on_offer
from twowh.study.options import MOST_WITH_CHOICES, OPTION
from twowh.study.parts import File, Grid, Moves, Options, Part
from twowh.study.recipe import Recipe, reached
from twowh.study.saltelli import SobolSample
from twowh.study.sampling import read_sobol
from twowh.study.scenario_file import INPUT, ScenarioFile
from twowh.study.schema import StudyFile
from twowh.study.study import Presentation, Study
from twowh.study.totals import refuse_too_many_rows
from twowh.study.values import read_grid

DESIGN_KEYS = (Moves.key, SobolSample.key, File.key, Grid.key)
COMBINATIONS = ({File.key, Grid.key}, {File.key, SobolSample.key}, {File.key, Moves.key})
"""The keys that may stand together. Any parts make a design, but only these have a report."""


class StudyBuilder:
    """Reads a study's sections in turn. Problems gather in the document, and reading goes on."""

    def __init__(
        self, extension: StudyExtension, document: Document, spec: StudyFile, path: Path, memo: Memo
    ) -> None:
        self.extension, self.model = extension, extension.model
        self.document, self.spec, self.path, self.memo = document, spec, path, memo
        self.keys = self._design_keys()
        is_varied = Moves.key in self.keys or SobolSample.key in self.keys
        self.is_of_totals = File.key in self.keys and is_varied
        problems_before = len(document.problems)
        self.layers = read_layers(extension, document, spec, path.parent)
        self.definitions = self.layers.definitions.copy()
        defined = self.model.core.keys() & self.definitions.of
        self.is_all_read = (
            len(document.problems) == problems_before or len(defined) > len(self.model.core) / 2
        )
        """False if something could not be read. It may well hold what seems to be missing."""
        self.joint = extension.read_joint(document, spec, self.layers.names, self.definitions)
        self.file: ScenarioFile | None = None
        if self.is_of_totals:
            self._refuse_beside_totals()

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
        """The study. It is sound only if the document has no problems afterwards."""
        document, definitions = self.document, self.definitions
        parts, swept = self._varied_parts()
        if self.joint:
            self.joint.check_definitions(document, definitions)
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
        if Moves.key in self.keys and self.is_of_totals:
            if not document.problems:
                study = with_file_moved(document, self.spec.one_at_a_time, study, self.layers.names)
                refuse_too_many_rows(document, study.design)
        elif Moves.key in self.keys and is_complete:
            moves = read_moves(document, self.spec.one_at_a_time, study, self.layers.names)
            study = replace(study, design=Design(self.model, (moves,)), recipe=Recipe())
        return study

    def _design_keys(self) -> list[str]:
        named = {*self.spec.model_fields_set}
        if self.extension.has_rows(self.spec):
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
        """Whichever of a file, a sample and a grid there are; and what the last two vary."""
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
            parts.append(File(self._with_names_freed(self.file), self.file.groups))
        if sample:
            parts.append(sample)
        return [part.renamed(given) for part in (*parts, Grid(tuple(grid)))], list(origins)

    def _read_file(self, swept: Mapping[str, str]) -> None:
        document, spec = self.document, self.spec
        if not self.extension.has_rows(spec):
            for key in ("columns", "alternatives_by"):
                if getattr(spec, key):
                    found = f"{key} is about a file, and there is none"
                    document.complain((key,), f"{found}. Add 'scenarios'.")
            return
        with document.reading("scenarios"):
            self.file = join_file(
                self.extension,
                document,
                spec,
                self.path.parent,
                self.layers,
                self.definitions,
                swept,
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
        document, spec, definitions = self.document, self.spec, self.definitions
        if missing := [name for name in self.model.core if name not in definitions.origins]:
            if not spec.baseline and self.extension.baselines:
                cure = f"Name a baseline: {', or '.join(self.extension.baselines)}."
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
        """As much of it as does not depend on the design."""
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
        """Each check relies on those before it, so the first to find a problem is the last."""
        document, file, definitions = self.document, self.file, self.definitions
        if file and self.layers.options and not document.problems:
            study = with_options_on_offer(document, study, file, definitions)
        table = file.table if file else None
        if not document.problems:
            sources = {name: definitions.source(name) for name in parameters}
            study = replace(
                study,
                sources=sources,
                unused_columns=tuple(file.unused if file else ()),
                attachment=file.attachment if file else None,
            )
            with document.reading("set"):
                check_formulas(document, study, table)
        if not document.problems:
            check_constraints(document, study, table)
        if file and not document.problems:
            study = self.extension.checked(document, self.spec, study, file, definitions)
        return study
