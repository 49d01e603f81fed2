"""This model's choice of columns: by the words of headers, and by asking where in doubt."""

from collections.abc import Iterator, Sequence

import numpy as np

from twowh.errors import Doubt, InputError
from twowh.inventory.headers.advice import Advice
from twowh.inventory.headers.assignment import Assignment
from twowh.inventory.headers.cautions import cautions
from twowh.inventory.headers.claims import Claim
from twowh.inventory.headers.history import dates_of_history, history_warning
from twowh.inventory.headers.lookalikes import lookalikes
from twowh.inventory.headers.proposals import Proposal
from twowh.inventory.headers.questions import questions_about
from twowh.inventory.history.joining import Joining
from twowh.inventory.history.loading import HISTORY, History
from twowh.inventory.ordering.vocabulary import added_input_in
from twowh.plugins import DEFAULT_MODEL
from twowh.reading.credit import credit_terms, month_end_note
from twowh.reading.formulas import Formula, Operation, Step, parse
from twowh.reading.glance import each_with_values
from twowh.reading.header_words import HeaderWords
from twowh.reading.units import YEAR
from twowh.study.column_choice import ColumnChoice, ColumnUse, FileRequest
from twowh.study.layers import COMMAND_LINE
from twowh.study.parts import File
from twowh.study.scenario_file import ScenarioFile

DISCOUNT, TERMS_TAKEN = "early_discount", "terms_taken"
_CONVERSIONS = (4, 7, 12, 13, 26, 30, 52, 100, 250, 260, 300, 360, 365)


def _converts(steps: Sequence[Step], claim: Claim) -> bool:
    """Whether a formula seems to turn a period or a percentage into our units once more."""
    numbers = [step for step in steps if isinstance(step, float) and step > 0]
    factors = np.array([*numbers, *(1 / number for number in numbers)])
    is_usual = np.isclose(factors[:, None], _CONVERSIONS, rtol=0.02).any()
    return bool(is_usual or (claim.of_cost and "unit_cost" in steps))


class ProductColumns(ColumnChoice):
    """Reads a table of products, as a business's system exports it."""

    def __init__(
        self, request: FileRequest, words: HeaderWords, assigning: type[Assignment] = Assignment
    ) -> None:
        self.joining = None
        if isinstance(request.attachment, History):
            self.joining = Joining(request.attachment, request)
            request = request._replace(wishes=self.joining.wishes)
        super().__init__(request, words)
        table, wishes = request.table, request.wishes
        cost_is_zero = (
            request.definitions.of.get("unit_cost") == 0 and "unit_cost" not in wishes.given
        )
        self.assignment = assigning(request.model, table, wishes, cost_is_zero)
        self.warnings = []
        taken = {name: found.at for name, found in self.assignment.taken.items()}
        is_given = self.assignment.is_export or self.joining
        if not is_given and (
            dates := dates_of_history(table, taken.values(), taken.get("demand_rate"))
        ):
            self.warnings.append(history_warning(dates, self._as_history()))

    def _as_history(self) -> str:
        """How to have the scenario file read as a history."""
        request = self.request
        if request.document.source != COMMAND_LINE:
            return "Name it under 'history' in place of 'scenarios'."
        words = self._command()
        words.insert(words.index(str(request.path)), "--history")
        columns = {
            name: header
            for name, header in request.spec.columns.items()
            if request.model.parameter_named(name) is not request.model.parameters["demand_rate"]
        }
        command = Advice(request.model, request.table, columns, request.spec.set, []).command(words)
        return f"Read it as a history:\n{command}"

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
        self._split_terms(found)
        if self.joining:
            self.joining.join(found)

    def _split_terms(self, found: ScenarioFile) -> None:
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
        if self.joining:
            key = found.table.headers[self.joining.key]
            found.unused = [header for header in found.unused if header != key]
        if TERMS_TAKEN in found.labels:
            less = parse(f"unit_cost * (1 - {DISCOUNT})", found.table.place())
            self.request.definitions.add({"unit_cost": less}, "credit terms")

    def all_notes(self, found: ScenarioFile) -> list[str]:
        self.notes = [*self.assignment.notes, *map(Doubt, cautions(self.assignment))]
        notes = [*map(Doubt, self.warnings), *super().all_notes(found)]
        notes += map(Doubt, self._converted_twice())
        if not self.assignment.is_export:
            notes += self._unread_columns(found)
        return notes

    def _converted_twice(self) -> Iterator[str]:
        for name, (at, claim) in self.assignment.taken.items():
            is_by_day = claim.parameter.kind == "days" or claim.parameter.is_deviation
            own_period = 1 if is_by_day else YEAR
            is_converted = (
                claim.unit.percent or claim.of_cost or claim.unit.days not in (None, own_period)
            )
            formula = self.request.definitions.of.get(name)
            # A formula such as D * growth changes the converted figure, and converts nothing.
            steps = formula.steps if isinstance(formula, Formula) else ()
            if (
                name in self.request.definitions.adjusted
                and is_converted
                and _converts(steps, claim)
            ):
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
        yield from self._of_the_other_model()
        hinted = {at for hint in hints for at in hint.columns}
        unread = [at for at in differing if at not in hinted]
        if unread and not self.warnings:
            yield (
                f"A product's alternatives also differ in {each_with_values(table, unread)}. "
                "Nothing reads that, so it has no say in which wins."
            )

    def _of_the_other_model(self) -> Iterator[str]:
        """A hint at the model `reorder`, for columns that only it would read."""
        table, model = self.request.table, self.request.model
        names = {at: added_input_in(table.headers[at]) for at in self.assignment.spare}
        if unread := [at for at, name in names.items() if name and name not in model.inputs]:
            how = (
                "--model reorder"
                if self.request.document.source == COMMAND_LINE
                else "'model: reorder'"
            )
            headers = ", ".join(repr(table.headers[at]) for at in unread)
            yield (
                f"This model says how much to order, and does not read {headers}. For when to "
                f"order, and for safety stock, add {how}."
            )

    def _advice(self, proposals: list[Proposal]) -> Advice:
        spec = self.request.spec
        return Advice(self.request.model, self.request.table, spec.columns, spec.set, proposals)

    def _command(self) -> list[str]:
        """The words of `twowh solve` for this study, but for its columns and changes."""
        spec, path, words = self.request.spec, self.request.path, ["twowh", "solve"]
        words += [str(path)] if path else []
        if self.joining:
            written = getattr(spec, HISTORY)
            words += [f"--{HISTORY}", str(self.joining.history.path)]
            for key, value in written.items() if isinstance(written, dict) else ():
                words += [] if key == "file" else [f"--{HISTORY}", f"{key}={value}"]
        options = {
            "--model": spec.model if spec.model != DEFAULT_MODEL else "",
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
