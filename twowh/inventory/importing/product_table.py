"""Reading a table of products by the words of its headers, and asking where in doubt.

Start at `read_products`. An `Assignment` decides which column gives which input, and
`questions_about` lists what must be settled before the table can be read. Credit terms with a
discount then become two alternatives, and any sales history is joined.

The rest writes notes that do not stop a run. `lookalikes` points out unread columns that look like
commercial terms, `cautions` warns of readings that may be wrong, and `dates_of_history` spots a
sales history that was given as a table of products.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from twowh.errors import Doubt, InputError
from twowh.inventory.importing.assignment import Assignment
from twowh.inventory.importing.claims import (
    ANOTHER_NUMBER,
    HOLDING_RATES,
    ORDER_LIMITS,
    TEXTBOOK_LETTERS,
    Claim,
    claims_of,
    hint_on_name,
)
from twowh.inventory.importing.dates import FEWEST_PERIODS, period_in
from twowh.inventory.importing.history import History
from twowh.inventory.importing.history_columns import HISTORY
from twowh.inventory.importing.history_join import DEMAND, Joining
from twowh.inventory.importing.labels import OF_KINDS, OF_PRODUCTS, naming_labels
from twowh.inventory.importing.proposals import (
    Found,
    Hints,
    Proposal,
    meaning_of,
    period_or_month_in,
    propose_column,
    propose_series,
)
from twowh.inventory.importing.vocabulary import (
    DOUBT,
    FILLERS,
    HINT,
    SPELLED,
    STATISTICS,
    SURE,
    header_words,
    optional_input_in,
    shares_a_word,
)
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.inventory.quantities import PAPER
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter
from twowh.reading.formulas import MOST_CHARACTERS, Formula, Operation, Step, parse
from twowh.reading.header_row import Spelled, Vocabulary, header_key
from twowh.reading.numbers import credit_terms, month_end_note
from twowh.reading.table import (
    SAMPLE_ROWS,
    Table,
    each_with_values,
    has_periods,
    is_numeric,
    with_values,
)
from twowh.reading.units import SCALES, YEAR, unit_in, words_of
from twowh.study.baseline import COMMAND_LINE
from twowh.study.design import File
from twowh.study.scenario_file import (
    ColumnUse,
    FileRequest,
    ScenarioFile,
    column_name,
    define_columns,
    keep_scenario_rows,
    read_cells,
)
from twowh.study.schema import StudyFile


def product_vocabulary(model: Model) -> Vocabulary:
    """Tell the general reader of tables how to recognise headers as businesses write them."""
    return Vocabulary(
        model,
        example="product,demand_rate,unit_cost",
        spelled=_spelled,
        resembles=_resembles,
        points=_points,
        says_unit=_says_unit,
        is_period=lambda header: period_or_month_in(header) is not None,
        hint=hint_on_name,
    )


def _spelled(header: str) -> Spelled | None:
    """Return the input and unit of a header that spells out a name, symbol or label, or None."""
    if not PAPER.spelled_input(header):
        return None
    if not (claims := claims_of(header)):
        return Spelled(None, None)
    claim = claims[0]
    is_understood = claim.certainty == SPELLED and not claim.of_cost
    return Spelled(claim.parameter, claim.unit if is_understood else None)


def _resembles(header: str) -> list[Parameter]:
    """List the inputs that a header may have been meant for, with any near misspelling."""
    claimed = [claim.parameter for claim in claims_of(header)]
    slip = PAPER.misspelt_input(header, 0.82)
    return [*claimed, slip] if slip else claimed


def _points(header: str) -> int:
    """Score a header: 2 if it surely names an input, 1 if it may or names a result, else 0."""
    certainty = max((claim.certainty for claim in claims_of(header)), default=HINT)
    if certainty >= SURE:
        return 2
    return 1 if certainty == DOUBT or PAPER.output_named(header) else 0


def _says_unit(text: str) -> bool:
    """Say whether a cell only gives a unit or a statistic, as one below a header may."""
    words, _ = header_words(text)
    rest = set(unit_in(words).rest) - {"duration", "order", "cost", *FILLERS, *STATISTICS}
    is_scale = any(map(SCALES.fullmatch, rest)) and len(words) < 4
    return bool(words) and words != ("cost",) and (not rest or words[0] == "per" or is_scale)


_HOLDING_BLANK = "<number, or percentage * c>"
_HOLDING_COMMENT = "money a unit a year, or a yearly share of the unit cost: <percent>% * c"


def questions_about(assignment: Assignment) -> list[Proposal]:
    """List the questions that stop a run: on doubtful columns, and on inputs that are lacking.

    Each is a `Proposal` with a line that would settle it. There are none if the table can be read.
    """
    table, wishes = assignment.table, assignment.wishes
    questions, spare = dict(assignment.questions), assignment.spare
    if "demand_rate" not in {*assignment.taken, *wishes.given}:
        doubted = questions["demand_rate"].columns if "demand_rate" in questions else ()
        open_columns = sorted({*spare, *(at for at in doubted if at is not None)})
        if series := propose_series(table, open_columns):
            questions["demand_rate"] = series
            spare = sorted(set(spare).difference(series.columns))
    lacking = [name for name in assignment.lacking if name not in questions]
    is_foreign = not (assignment.taken or questions)
    if is_foreign and not (wishes.mapped or wishes.in_formulas or wishes.carried):
        first, *others = _for_lacking(assignment, lacking or ["demand_rate"], spare, is_foreign)
        return [first._replace(text=f"No header names a parameter. {first.text}"), *others]
    return [*questions.values(), *_for_lacking(assignment, lacking, spare, is_foreign)]


def _for_lacking(
    assignment: Assignment, names: list[str], spare: list[int], is_foreign: bool
) -> Iterator[Proposal]:
    """Yield a line to fill in for each input that no header names, with any likely columns."""
    table = assignment.table
    for name in names:
        parameter = assignment.model.inputs[name]
        letters = tuple(TEXTBOOK_LETTERS.get(name, ""))
        likely = [
            at
            for at, header in enumerate(table.headers)
            if header in letters or (at in spare and shares_a_word(header, name))
        ]
        text = f"No column gives {parameter.with_symbol}"
        text += f", unless it is {each_with_values(table, likely)}." if likely else "."
        if name == names[-1] and spare:
            text += f" Unused columns of numbers: {each_with_values(table, spare)}."
        comment = meaning_of(parameter)
        if likely or (spare and (is_foreign or name == "demand_rate")):
            if name in HOLDING_RATES:
                comment += ". For a share of the unit cost, put ho: <percent>% * c under set"
            yield Proposal(parameter, text, (None,), comment=comment)
        elif name in HOLDING_RATES:
            yield Proposal(parameter, text, (), _HOLDING_BLANK, _HOLDING_COMMENT)
        else:
            yield Proposal(parameter, text, (), ANOTHER_NUMBER, comment)


def lookalikes(assignment: Assignment, differing: Collection[int]) -> Iterator[Proposal]:
    """Yield a hint for each unread column that looks like an optional input which is not given.

    A commercial term changes the answer so much that the paper's model takes it only by its exact
    name. `differing` has the positions of the columns in which a product's offers differ.
    """
    table, given = assignment.table, {*assignment.taken, *assignment.wishes.given}
    matches = {at: optional_input_in(table.headers[at]) for at in assignment.spare}
    rivals = Counter(match.name for match in matches.values())
    for at, match in matches.items():
        if match.name in assignment.model.inputs and match.name not in given:
            # A least quantity that differs from offer to offer is no level of stock.
            is_named = match.is_named or (match.name in ORDER_LIMITS and at in differing)
            match = match._replace(is_named=is_named and rivals[match.name] == 1)
            text = f"The column {with_values(table, at)} is not used."
            found = Found(at, assignment.optional_claim(at, match))
            yield propose_column(table, found, text, assignment.counted)


def cautions(assignment: Assignment) -> Iterator[str]:
    """Yield warnings on readings of headers that are likely right, but should be checked.

    A table that twowh itself wrote gets none.
    """
    if not assignment.is_export:
        yield from _letters(assignment)
        yield from _periods_as_rows(assignment)
        yield from _holding_period(assignment)


def _letters(assignment: Assignment) -> Iterator[str]:
    """Warnings on headers of one letter: a textbook's S is an order cost, a box's W its width."""
    wishes = assignment.wishes
    settled = {*wishes.mapped.values(), *wishes.in_formulas, *wishes.carried}
    meanings = {at: name for name, (at, _) in assignment.taken.items()}
    letters = {
        at: header
        for at, header in enumerate(assignment.table.headers)
        if len(header.partition(" (")[0]) == 1 and header[0].isalpha() and at not in settled
    }
    if any(PAPER.spelled_input(header) for header in letters.values()):
        told = (
            f"{header!r} as {meanings[at]}" if at in meanings else f"{header!r} as no parameter"
            for at, header in letters.items()
        )
        yield (
            f"One-letter headers were read as the paper's symbols: {', '.join(told)}. "
            "If they mean something else, say so under 'columns' or 'own_columns'."
        )


def _holding_period(assignment: Assignment) -> Iterator[str]:
    """Warn if a holding cost with no period was taken as yearly, although demand is not."""
    _, demand = assignment.taken.get("demand_rate", (0, None))
    at, holding = assignment.taken.get("owned_holding_cost", (0, None))
    if demand and holding and demand.unit.days not in (None, YEAR):
        header = assignment.table.headers[at]
        if not (holding.unit.days or holding.of_cost or has_periods(assignment.table, at)):
            yield (
                f"{header!r} was taken as per year, though demand is not given per year. "
                "If it is for a shorter time, say so in its header or in a formula."
            )


def _periods_as_rows(assignment: Assignment) -> Iterator[str]:
    """Warn if a demand with no period was taken as yearly, beside a column such as 'Month'."""
    at, claim = assignment.taken.get("demand_rate", (0, None))
    if claim is None or claim.unit.days or has_periods(assignment.table, at):
        return
    for header in assignment.table.headers:
        words = words_of(header)
        unit = unit_in(words)
        is_period = unit.days is not None and unit.days < 365 and not unit.rest
        if len(words) == 1 and (is_period or words[0] in ("date", "period", "frequency")):
            yield (
                f"{assignment.table.headers[at]!r} was taken as a whole year's demand, though "
                f"there is a column {header!r}. Each row is solved as a product of its own."
            )
            return


IS_A_HISTORY = "This looks like a sales history"
_OF_TIME = {"date", "day", "week", "wk", "month", "quarter", "year", "period", "datum", "fecha"}
_BESIDE_TIME = {"no", "number", "id", "of", "start", "end", "ending", "fiscal", "calendar", "iso"}
_ROWS_LOOKED_AT = 50 * SAMPLE_ROWS
"""A history in order of date repeats no product until its second date."""


def history_warning(dates: str, cure: str) -> str:
    """Write the warning for a scenario file that looks like a sales history.

    `dates` is the header over its dates, and `cure` says how to have it read as a history.
    """
    return (
        f"{IS_A_HISTORY}: a product has a row for each {dates!r}. As a table of products, every "
        f"row is a product of its own, so the lots are not ones to order. {cure}"
    )


def dates_of_history(table: Table, inputs: Collection[int], demand: int | None) -> str:
    """Return the header over a table's dates if it looks like a sales history, and else ''.

    In a history, products have rows at several dates, with demands that differ.

    Args:
        table: The table that was given as one of products.
        inputs: The positions of the columns that are read as inputs.
        demand: The position of the demand's column, or None if that is not known.
    """
    others = [at for at in range(len(table.headers)) if at not in inputs]
    dated = [at for at in others if _holds_times(table, at)]
    if not dated:
        return ""
    labels = [at for at in others if at not in dated]
    words = {at: set(words_of(table.headers[at])) for at in labels}
    # An invoice's or a row's own id is no product, so a plainer word counts first.
    naming = [at for at in labels if words[at] & OF_PRODUCTS - {"id"} and not words[at] & OF_KINDS]
    naming = naming or [at for at in labels if not is_numeric(table, at) or "id" in words[at]]

    times, demands = defaultdict(set), defaultdict(set)
    count = min(len(table.row_numbers), _ROWS_LOOKED_AT)
    for row in range(count):
        product = table.columns[naming[0]][row] if naming else ""
        times[product].add(tuple(table.columns[at][row] for at in dated))
        demands[product].add(row if demand is None else table.columns[demand][row])
    dated_rows = sum(len(its) for its in times.values() if len(its) > 1)
    # Offers for one product may each have a date too, but they share its demand.
    if dated_rows <= len(times) / 2 or all(len(its) == 1 for its in demands.values()):
        return ""
    return table.headers[dated[0]]


def _holds_times(table: Table, at: int) -> bool:
    """Whether a column holds dates or periods, by its header or by most of its cells."""
    words = set(words_of(table.headers[at]))
    if "date" in words or (words & _OF_TIME and words <= _OF_TIME | _BESIDE_TIME):
        return True
    cells = [text for cell in table.columns[at][:50] if (text := str(cell).strip())]
    return sum(map(_is_time, cells)) > len(cells) / 2


def _is_time(cell: str) -> bool:
    period = period_in(cell)
    is_number = re.fullmatch(r"\d+(\.\d+)?", cell)
    is_code = re.fullmatch(r"(?i)[dm]\W?\d+", cell)  # such as the screws M4 and M6
    return bool(period and not (period.label or is_number or is_code))


DISCOUNT, TERMS_TAKEN = "early_discount", "terms_taken"
"""The columns that split credit terms add: the fraction off the price, and the terms' label."""
_CONVERSIONS = (4, 7, 12, 13, 26, 30, 52, 100, 250, 260, 300, 360, 365)
"""The usual factors between days, weeks, months, quarters and years, and that of a percentage."""


def _converts(steps: Sequence[Step], claim: Claim) -> bool:
    """Whether a formula seems to turn a period or a percentage into our units once more."""
    numbers = [step for step in steps if isinstance(step, float) and step > 0]
    factors = np.array([*numbers, *(1 / number for number in numbers)])
    is_usual = np.isclose(factors[:, None], _CONVERSIONS, rtol=0.02).any()
    return bool(is_usual or (claim.of_cost and "unit_cost" in steps))


def read_products(request: FileRequest, assigning: type[Assignment] = Assignment) -> ScenarioFile:
    """Read a table of products as a business's system exports it, with any sales history.

    Args:
        request: The table, and the study that wants to read it.
        assigning: The class that decides which column gives which input.

    Raises:
        InputError: If a column is in doubt or an input is lacking, with the lines that would settle
            it; or if the table cannot be joined to its history.
    """
    return _ProductTable(request, assigning).read()


def _grouped_by_site(spec: StudyFile, site: str) -> StudyFile:
    """Keep any alternatives within one site, whose column has the header `site`."""
    grouping = set(map(header_key, spec.alternatives_by))
    if not grouping or grouping & {"none", header_key(site)}:
        return spec
    return spec.model_copy(update={"alternatives_by": [*spec.alternatives_by, site]})


class _ProductTable:
    """A table of products while it is being read."""

    def __init__(self, request: FileRequest, assigning: type[Assignment]) -> None:
        self.joining = None
        if isinstance(request.attachment, History):
            self.joining = Joining(request.attachment, request)
            request = request._replace(wishes=self.joining.wishes)
        self.request = request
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

    def read(self) -> ScenarioFile:
        """Read it in the steps of any scenario file, with credit terms and the history between."""
        request = self.request
        found = keep_scenario_rows(request, self._uses())
        if self.joining:
            self.joining.spread_over_sites(found)
        self._split_terms(found)
        if self.joining:
            self.joining.join(found)
        read_cells(request, found)
        keys = [found.table.headers[at] for at in self.joining.key_columns] if self.joining else []
        found.label_uses = dict.fromkeys(keys, "matched to the history")
        own = {name: cells for name, cells in found.axis.own.items() if name not in found.values}
        found.naming = naming_labels(own, [column_name(request.model, header) for header in keys])
        if len(keys) > 1:
            request = request._replace(spec=_grouped_by_site(request.spec, keys[1]))
        if TERMS_TAKEN in found.labels:
            less = parse(f"unit_cost * (1 - {DISCOUNT})", found.table.place())
            request.definitions.add({"unit_cost": less}, "credit terms")
        define_columns(request, found)
        found.notes = self._notes(found)
        return found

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
        command = Hints(request.model, request.table, columns, request.spec.set, []).command(words)
        return f"Read it as a history:\n{command}"

    def _uses(self) -> dict[str, ColumnUse]:
        """Say how each input is read from its column, or raise InputError with the questions."""
        assignment, table = self.assignment, self.request.table
        if assignment.problems:
            raise InputError(f"{table.place()}: {problem}" for problem in assignment.problems)
        questions = questions_about(assignment)
        # A baseline that could not be read may well hold what seems to be lacking.
        if questions and (assignment.questions or not self.request.document.problems):
            raise InputError(self._refusal(questions))
        uses = {}
        for name, (at, claim) in assignment.taken.items():
            formula = None
            if claim.of_cost:
                product = (claim.read_as.name, "unit_cost", Operation("*", 2))
                formula = Formula("", product, table.place())
            uses[name] = ColumnUse(at, claim.read_as, claim.unit, assignment.source(name), formula)
        return uses

    def _refusal(self, questions: list[Proposal]) -> str:
        """Ask the questions. A table with a column for each period is also offered as a history."""
        hints, warnings = self._hints(questions), self.warnings
        for question in questions:
            if len(question.columns) >= FEWEST_PERIODS and question.parameter.name == DEMAND:
                if any(len(str(formula)) > MOST_CHARACTERS for formula in hints.changes.values()):
                    return f"{self.request.table.place()}: {question.text} {self._as_history()}"
                gain = "Sales by period can also give the deviation of demand, and a backtest."
                warnings = [*warnings, f"{gain} {self._as_history()}"]
        return hints.refusal(self._command(), warnings)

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

    def _notes(self, found: ScenarioFile) -> list[str]:
        notes = [*map(Doubt, self.warnings), *found.table.notes, *self.assignment.notes]
        notes += [*map(Doubt, cautions(self.assignment)), *found.notes]
        notes += map(Doubt, self._converted_twice())
        if not self.assignment.is_export:
            notes += self._unread_columns(found)
        return notes

    def _converted_twice(self) -> Iterator[str]:
        """Warn of each formula that seems to repeat a conversion that its header already causes."""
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
        hints += self._for_expected_inputs(hints)
        for hint in hints:
            proposed = self._hints([hint])
            if self.request.document.source == COMMAND_LINE:
                yield f"{proposed.note()} On the command line:\n{proposed.command(self._command())}"
            else:
                yield proposed.note()
        yield from self._of_the_other_model()
        hinted = {at for hint in hints for at in hint.columns}
        unread = [at for at in differing if at not in hinted]
        if unread and not self.warnings:
            yield (
                f"A product's alternatives also differ in {each_with_values(table, unread)}. "
                "Nothing reads that, so it has no say in which wins."
            )

    def _for_expected_inputs(self, hints: list[Proposal]) -> list[Proposal]:
        """Offer the unread columns of numbers for each expected input that nothing gives."""
        assignment, definitions = self.assignment, self.request.definitions
        hinted, proposals = {hint.parameter.name for hint in hints}, []
        columns = each_with_values(assignment.table, assignment.spare)
        for name in assignment.expected:
            parameter = assignment.model.inputs[name]
            has_source = not parameter.is_reference and definitions.source(name) != "default"
            if columns and not has_source and name not in {*assignment.taken, *hinted}:
                text = f"No header names {name}. Unused columns of numbers: {columns}."
                proposals.append(Proposal(parameter, text, (None,), is_one_of_several=True))
        return proposals

    def _of_the_other_model(self) -> Iterator[str]:
        """A hint at the model `reorder`, for columns that only it would read."""
        table, model = self.request.table, self.request.model
        matches = {at: optional_input_in(table.headers[at]) for at in self.assignment.spare}
        if unread := [
            at
            for at, match in matches.items()
            if match.certainty >= DOUBT and match.name not in model.inputs
        ]:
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

    def _hints(self, proposals: list[Proposal]) -> Hints:
        spec = self.request.spec
        return Hints(self.request.model, self.request.table, spec.columns, spec.set, proposals)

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
            "--model": spec.model if spec.model != TWO_WAREHOUSE.name else "",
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
