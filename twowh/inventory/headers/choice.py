"""This model's choice of columns: by the words of headers, and by asking where in doubt."""

from collections.abc import Iterator

import numpy as np

from twowh.errors import InputError
from twowh.inventory.headers.advice import Advice
from twowh.inventory.headers.assignment import Assignment
from twowh.inventory.headers.cautions import cautions
from twowh.inventory.headers.history import history_warning
from twowh.inventory.headers.lookalikes import lookalikes
from twowh.inventory.headers.proposals import Proposal, listed
from twowh.inventory.headers.questions import questions_about
from twowh.reading.credit import credit_terms, month_end_note
from twowh.reading.formulas import Formula, Operation, parse
from twowh.reading.header_words import HeaderWords
from twowh.reading.units import YEAR
from twowh.study.column_reader import ColumnChoice, ColumnUse, FileRequest
from twowh.study.layers import COMMAND_LINE
from twowh.study.parts import File
from twowh.study.scenario_file import ScenarioFile

DISCOUNT, TERMS_TAKEN = "early_discount", "terms_taken"


class ProductColumns(ColumnChoice):
    """Reads a table of products, as a business's system exports it."""

    def __init__(self, request: FileRequest, words: HeaderWords) -> None:
        super().__init__(request, words)
        table, wishes = request.table, request.wishes
        is_export = request.model.is_export(table.headers)
        cost_is_zero = (
            request.definitions.of.get("unit_cost") == 0 and "unit_cost" not in wishes.given
        )
        self.assignment = Assignment(table, wishes, is_export, cost_is_zero)
        taken = {name: found.at for name, found in self.assignment.taken.items()}
        history = (
            "" if is_export else history_warning(table, taken.values(), taken.get("demand_rate"))
        )
        self.warnings = [history] if history else []

    def uses(self) -> dict[str, ColumnUse]:
        assignment, table = self.assignment, self.request.table
        if assignment.problems:
            raise InputError(f"{table.place()}: {problem}" for problem in assignment.problems)
        questions = questions_about(assignment)
        # A baseline that could not be read may well hold what seems to be lacking.
        if questions and (assignment.questions or not self.request.document.problems):
            raise InputError(self._advice(questions).refusal(self._command(), self.warnings))
        uses = {}
        for name, (at, claim) in assignment.taken.items():
            formula = None
            if claim.of_cost:
                product = (claim.read_as.name, "unit_cost", Operation("*", 2))
                formula = Formula("", product, table.place())
            uses[name] = ColumnUse(at, claim.read_as, claim.unit, assignment.source(name), formula)
        return uses

    def split_rows(self, found: ScenarioFile) -> None:
        """Make two rows of terms such as 2/10 net 30: paying late, and paying early for less."""
        if "credit_days" not in found.uses:
            return
        at = found.uses["credit_days"].at
        cells = found.table.columns[at]
        known = {cell: credit_terms(cell) for cell in set(cells)} if isinstance(cells, list) else {}
        found.notes += [note for cell in sorted(known) for note in month_end_note(cell)]
        if not any(terms and terms.discount for terms in known.values()):
            return
        offers = []
        for row, cell in enumerate(cells):
            if (terms := known[cell]) and terms.discount:
                early = f"{100 * terms.discount:g}/{terms.early_days}"
                offers.append((row, f"net {terms.days}", 0.0, f"net {terms.days}"))
                offers.append((row, f"net {terms.early_days}", terms.discount, early))
            else:
                offers.append((row, cell, 0.0, cell.strip()))
        rows, days, discounts, names = zip(*offers, strict=True)
        found.table, found.groups = found.table.only(rows), np.array(rows)
        found.table.columns[at] = list(days)
        found.values[DISCOUNT] = np.array(discounts)
        found.labels[TERMS_TAKEN] = np.array(names, object)
        found.sources[DISCOUNT] = f"column {found.table.headers[at]!r}"

    def adjust(self, found: ScenarioFile) -> None:
        if TERMS_TAKEN in found.labels:
            less = parse(f"unit_cost * (1 - {DISCOUNT})", found.table.place())
            self.request.definitions.add({"unit_cost": less}, "credit terms")

    def all_notes(self, found: ScenarioFile) -> list[str]:
        self.notes = [*self.assignment.notes, *cautions(self.assignment)]
        notes = [*self.warnings, *super().all_notes(found), *self._converted_twice()]
        if not self.assignment.is_export:
            notes += self._unread_columns(found)
        return notes

    def _converted_twice(self) -> Iterator[str]:
        for name, (at, claim) in self.assignment.taken.items():
            own_period = 1 if claim.parameter.kind == "days" else YEAR
            is_converted = (
                claim.unit.percent or claim.of_cost or claim.unit.days not in (None, own_period)
            )
            if name in self.request.definitions.adjusted and is_converted:
                yield (
                    f"The column {self.request.table.headers[at]!r} is converted before the "
                    f"formula for {name} reads it. Do not convert it again."
                )

    def _unread_columns(self, found: ScenarioFile) -> Iterator[str]:
        """Notes on columns of numbers that have no part in the answer, but look as if meant to."""
        table, assignment, differing = found.table, self.assignment, []
        if found.groups is not None:
            file = File(found.axis, found.groups)
            differing = [
                at for at in assignment.spare if not file.agree(np.array(table.columns[at], object))
            ]
        hints = [*assignment.hints, *lookalikes(assignment, differing)]
        for hint in hints:
            advice = self._advice([hint])
            if self.request.document.source == COMMAND_LINE:
                yield f"{advice.note()} On the command line:\n{advice.command(self._command())}"
            else:
                yield advice.note()
        hinted = {at for hint in hints for at in hint.columns}
        unread = [at for at in differing if at not in hinted]
        if unread and not self.warnings:
            yield (
                f"A product's alternatives also differ in {listed(table, unread)}. Nothing reads "
                "that, so it has no say in which wins."
            )

    def _advice(self, proposals: list[Proposal]) -> Advice:
        spec = self.request.spec
        return Advice(self.request.table, spec.columns, spec.set, proposals)

    def _command(self) -> list[str]:
        """The words of `twowh solve` for this study, but for its columns and changes."""
        spec, words = self.request.spec, ["twowh", "solve", str(self.request.path)]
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
            if value and isinstance(value, str):
                words += [option, value]
        inline = spec.baseline if isinstance(spec.baseline, dict) else {}
        return words + [f"{name}={value}" for name, value in inline.items() if name not in spec.set]
