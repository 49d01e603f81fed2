"""Proposals for reading doubtful columns, as lines for a study file and a command to paste.

`propose_column`, `propose_choice` and `propose_series` each make a `Proposal` for one input.
`Hints` merges proposals into the study's `columns` and `set`, and writes the message for the user.

People paste what is printed. So each part of a line, the column and its conversion, is either
proved by the file or is a blank such as <header>, which is refused until it is filled in.
"""

import json
import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twowh.inventory.importing.claims import ANOTHER_NUMBER, UNKNOWN_FACTOR, Claim
from twowh.inventory.importing.dates import FEWEST_PERIODS, DateError, Period, period_in, read_dates
from twowh.inventory.importing.sales import periods_of
from twowh.inventory.importing.vocabulary import FILLERS, header_words
from twowh.inventory.quantities import PARAMETERS
from twowh.models.protocol import Model
from twowh.models.quantities import Parameter
from twowh.reading.formulas import FUNCTIONS, NAME
from twowh.reading.table import Table, each_with_values, has_text, is_numeric, numbers_in
from twowh.reading.units import BLANK, CURRENCY, UNIT, factor, is_yearly, unit_in, words_of

_COUNTS_UNITS = re.compile(r"(units?|qty|quantity|pcs|pieces|items) (per|in|a) \w+|\w+ (size|pack)")


class Proposal(NamedTuple):
    """A question about one input, and the line of a study file that would answer it."""

    parameter: Parameter
    text: str
    """The question, as sentences for the user."""
    columns: tuple[int | None, ...]
    """The positions of the columns that the line reads. None stands for a blank, <header>."""
    formula: str = ""
    """The conversion, with {0}, {1} and so on for the columns. If empty, one is read as it is."""
    comment: str = ""
    is_one_of_several: bool = False
    """Whether the text lists several columns, of which at most one is meant."""


class Found(NamedTuple):
    """A column's position, and its claim to hold an input."""

    at: int
    claim: Claim


def propose_column(table: Table, found: Found, text: str, counted: str = "") -> Proposal:
    """Propose how to read the only column that may hold an input.

    Args:
        table: The table that has the column.
        found: The column and its claim. An unproved claim usually gets a blank for its header.
        text: The question for the user.
        counted: The measure that demand is counted in, such as 'case', or '' if it states none.
    """
    at, claim = found
    if claim.scale == ANOTHER_NUMBER:
        comment = f"{meaning_of(claim.parameter)}; or name its column under columns"
        return Proposal(claim.parameter, text, (), ANOTHER_NUMBER, comment)
    formula, others = _conversion(table, claim, counted)
    # A blank factor stops the line anyway, so its column may be named without proof.
    is_settled = claim.is_named or formula.startswith(UNKNOWN_FACTOR)
    columns = (at if is_settled else None, *others)
    return Proposal(claim.parameter, text, columns, formula, _comment(claim, formula))


def propose_choice(table: Table, claims: Sequence[Claim], candidates: Sequence[int]) -> Proposal:
    """Propose a line with a blank for the header, for an input that several columns may hold.

    Args:
        table: The table that has the columns.
        claims: The rival claims, all to the same input. If all need converting, the line also has a
            blank for the factor.
        candidates: The positions of the columns to list in the question.
    """
    parameter = claims[0].parameter
    text = f"{parameter.with_symbol} may be any of {each_with_values(table, candidates)}."
    if all(claim.scale for claim in claims):
        claim = claims[0]._replace(scale=UNKNOWN_FACTOR)
        formula, _ = _conversion(table, claim, "")
        return Proposal(parameter, text, (None,), formula, _comment(claim, formula))
    return Proposal(parameter, text, (None,), comment=meaning_of(parameter))


def meaning_of(parameter: Parameter) -> str:
    """Describe an input and its unit, for the comment beside a blank."""
    return f"{parameter.label.lower()}, in {(parameter.unit or 'fractions').replace('$', 'money')}"


def is_by_other_measure(claim: Claim, counted: str) -> bool:
    """Whether a column of money or amounts is by a measure, such as cases, that demand is not.

    `counted` is the measure of demand. Plain pieces, or no measure, in the column never conflict.
    """
    has_measure = claim.read_as.kind in ("money", "amount")
    is_size = claim.parameter.name == "order_multiple"  # which is the units of a case
    return has_measure and not is_size and claim.unit.measure not in ("", UNIT, counted)


def _conversion(table: Table, claim: Claim, counted: str) -> tuple[str, tuple[int, ...]]:
    """The formula that turns a column into its input, and the other columns that it reads."""
    formula, others = claim.scale, claim.divisors
    if formula != UNKNOWN_FACTOR and is_by_other_measure(claim, counted):
        sizes = _sizes_of(table, claim.unit.measure) if counted in ("", UNIT) else []
        if len(sizes) == 1 and not formula:
            formula = "{0} / {1}" if claim.read_as.kind == "money" else "{0} * {1}"
            others = (sizes[0],)
        else:
            formula = UNKNOWN_FACTOR
    if formula == UNKNOWN_FACTOR:
        others = ()
    elif formula:
        per_year = float(factor(claim.read_as, claim.unit._replace(percent=False)))
        if per_year != 1:
            formula = f"{per_year:.12g} * {formula}"
    if formula and claim.of_cost:
        formula += " * c"
    return formula, others


def _sizes_of(table: Table, measure: str) -> list[int]:
    """The columns that say how many units a case, a pallet or the like holds."""
    found = []
    for at, header in enumerate(table.headers):
        words = words_of(header)
        is_size = _COUNTS_UNITS.fullmatch(" ".join(words)) and unit_in(words).measure == measure
        if is_size and is_numeric(table, at):
            found.append(at)
    return found


def _comment(claim: Claim, formula: str) -> str:
    """The comment that tells the user how to fill in a line's blank. It is empty without one."""
    if not formula.startswith(UNKNOWN_FACTOR):
        return "" if claim.is_named else meaning_of(claim.parameter)
    wanted = "a yearly fraction of c" if claim.of_cost else claim.parameter.unit or "a fraction"
    comment = f"the factor turns the column, as it stands, into {wanted}"
    if is_yearly(claim.read_as) and not claim.unit.days and not claim.unit.percent:
        comment += ": 1 for yearly figures, 12 for monthly, 52 for weekly"
    return comment


_DEMAND = PARAMETERS["demand_rate"]
_PER_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4}
_VAGUE = {"w", "m", "q", "d", "p", "period"}
"""These number periods only if there is a year of them: Q1 to Q3 may be quantity discounts."""
_OF_DEMAND = {"demand", "sales", "sold", *FILLERS}


def period_or_month_in(header: str) -> Period | None:
    """Find the period in a header as `period_in` does, and take P1 or Period 1 for a month."""
    return period_in(re.sub(r"(?i)(?<![a-z])(p|period|mo|mth)(?=[ _]?\d)", "M", header))


def propose_series(table: Table, columns: Sequence[int]) -> Proposal | None:
    """Propose a formula for the yearly demand from columns of periods, such as Jan to Dec.

    The formula is the columns' mean times the periods in a year. It has a blank for that factor if
    the length of a period is in doubt, and is all blank if there are several series.

    Args:
        table: The table that has the columns.
        columns: The positions of the columns to consider.

    Returns:
        The proposal, or None if no series has FEWEST_PERIODS columns.
    """
    runs: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at in columns:
        if dated := period_or_month_in(table.headers[at]):
            label, _ = header_words(dated.label)
            unit = unit_in(label)
            is_money = unit.currency or has_text(table, at, CURRENCY)
            if not (set(unit.rest) - _OF_DEMAND or unit.percent or is_money):
                runs[dated.kind, *sorted(label)].append(at)
    if max(map(len, runs.values()), default=0) < FEWEST_PERIODS:
        return None
    if len(runs) > 1:
        firsts = each_with_values(table, [run[0] for run in runs.values()])
        text = f"Several runs of columns may be the demand of each period. They start at {firsts}."
        comment = "a formula for the yearly demand; name its columns under columns"
        return Proposal(_DEMAND, text, (), "<formula>", comment)

    (((_, *words), run),) = runs.items()
    headers = [table.headers[at] for at in run]
    period = _proved_period(headers)
    if "sales" in words and any((np.nan_to_num(numbers_in(table, at)) % 1).any() for at in run):
        period = ""  # sales with decimals are as likely money as units
    text = f"The {len(run)} columns from {headers[0]!r} to {headers[-1]!r} may be the demand"
    text += f" of each {period or 'period'}."
    total = " + ".join(f"{{{number}}}" for number in range(len(run)))
    if not period:
        comment = "the factor turns the mean of the columns into units/year: 12 for months"
        formula = f"({total}) * <factor> / {len(run)}"
        return Proposal(_DEMAND, text, tuple(run), formula, comment)
    if _PER_YEAR[period] != len(run):
        total = f"({total}) * {_PER_YEAR[period]} / {len(run)}"
    return Proposal(_DEMAND, text, tuple(run), total)


def _proved_period(headers: list[str]) -> str:
    """Each column's period, such as 'month', or '' if the headers leave a doubt or have gaps."""
    texts = [period.text for header in headers if (period := period_or_month_in(header))]
    try:
        moments = read_dates(texts)
        days, numbers = periods_of(moments, None)
    except DateError:
        return ""
    name = next((name for name, count in _PER_YEAR.items() if round(365 / days) == count), "")
    if set(words_of(headers[0])) & _VAGUE and not moments[0].has_year:
        return name if len(headers) == _PER_YEAR[name] else ""
    has_gaps = moments[0].has_year and sorted(numbers) != list(range(len(headers)))
    return "" if has_gaps else name


_HEADER_BLANK = "<header>"


class Hints:
    """A study's `columns` and `set` with proposals merged in, and the messages that show them.

    Args:
        model: The study's model, whose names the proposed formulas must not reuse.
        table: The table that the proposals are about.
        columns: The study's `columns` section, as written. It is not changed.
        changes: The study's `set` section, as written. It is not changed.
        proposals: The lines to add. Each replaces any entry of `columns` for the same input.
    """

    def __init__(
        self,
        model: Model,
        table: Table,
        columns: Mapping[str, Any],
        changes: Mapping[str, Any],
        proposals: Iterable[Proposal],
    ) -> None:
        self.model, self.table, self.proposals = model, table, list(proposals)
        self.columns, self.changes = dict(columns), dict(changes)
        self.comments: dict[str, str] = {}
        self._lower_headers = set(map(str.lower, table.headers))
        self.before = {"columns": columns, "set": changes}
        for proposal in self.proposals:
            self._add(proposal)

    def _add(self, proposal: Proposal) -> None:
        parameter = proposal.parameter
        key = (
            parameter.symbol if parameter.symbol.isascii() and parameter.symbol else parameter.name
        )
        for written in list(self.columns):
            if self.model.parameter_named(written) is parameter:
                del self.columns[written]
        # A reference is no parameter, so no formula can give it.
        if proposal.formula and not parameter.is_reference:
            names = [self._name_for(at, parameter.name) for at in proposal.columns]
            self.changes[key] = proposal.formula.format(*names)
        else:
            at = None if proposal.formula else proposal.columns[0]
            self.columns[key] = _HEADER_BLANK if at is None else self.table.headers[at]
        self.comments[key] = proposal.comment

    def _name_for(self, at: int | None, input_name: str) -> str:
        """A formula's name for a column: its header if it can be, or a new one in `columns`."""
        header = _HEADER_BLANK if at is None else self.table.headers[at]
        if self._is_free(header):
            return header
        words = [word for word in words_of(input_name if at is None else header) if word.isalnum()]
        name = "_".join(words)[:40].lower()
        while not self._is_free(name) or name in self._lower_headers:
            name = f"my_{name}"
        self.columns[name] = header
        return name

    def _is_free(self, name: str) -> bool:
        """Whether a text is a valid name that neither twowh nor the study's `columns` uses."""
        is_ours = self.model.parameter_named(name) or name in (
            *self.model.quantities,
            *FUNCTIONS,
            "inf",
        )
        return bool(NAME.fullmatch(name)) and not is_ours and name not in self.columns

    def command(self, start: Sequence[str]) -> str:
        """Write the shell command that applies the merged `columns` and `set`.

        `start` is the words of the `twowh solve` command that come before those arguments.
        """
        words = [*start]
        for name, header in self.columns.items():
            words += ["--column", f"{name}={header}"]
        words += [f"{name}={value}" for name, value in self.changes.items()]
        return shlex.join(words)

    def refusal(self, start: Sequence[str], warnings: Sequence[str] = ()) -> str:
        """Write the error message that asks all the questions, and shows the lines to paste.

        Args:
            start: The words of the `twowh solve` command before its columns and changes.
            warnings: Sentences to show above the questions.
        """
        lines = [*self._section("columns", self.columns), *self._section("set", self.changes)]
        points = [*warnings, *(proposal.text for proposal in self.proposals)]
        to_do = "Put these lines in the study file, in place of any such:"
        if BLANK.search(self.command(start)):
            to_do = f"Fill in each <blank>, or drop its line. {to_do}"
        return "\n".join(
            [
                f"{self.table.place()}: say how to read this table.",
                *(f"  {text}" for text in dict.fromkeys(points)),
                to_do,
                "",
                *lines,
                "",
                "Or on the command line:",
                "",
                self.command(start),
                "",
                "To leave a column unread, list it under 'own_columns' (--own-columns).",
            ]
        )

    def note(self) -> str:
        """Write a note on how to use a column that the study can do without.

        There must be exactly one proposal.
        """
        (proposal,) = self.proposals
        steps = [
            f"'{name}: {value}' under '{section}'"
            for section, entries in (("columns", self.columns), ("set", self.changes))
            for name, value in entries.items()
            if self.before[section].get(name) != value
        ]
        comment = f" ({proposal.comment})" if proposal.formula and proposal.comment else ""
        cure = f"put {' and '.join(steps)}{comment}"
        which = "one" if proposal.is_one_of_several else "it"
        return f"{proposal.text} If {which} is {proposal.parameter.with_symbol}, {cure}."

    def _section(self, key: str, entries: Mapping[str, Any]) -> Iterator[str]:
        """Yield the YAML lines of one section of a study file, with the proposals' comments."""
        if entries:
            yield f"{key}:"
        for name, value in entries.items():
            comment = f"  # {self.comments[name]}" if self.comments.get(name) else ""
            yield f"  {name}: {_as_yaml(value)}{comment}"


def _as_yaml(value: Any) -> str:
    """A value as YAML: plain where that is safe, and otherwise as JSON."""
    is_plain = isinstance(value, str) and re.fullmatch(
        r"(?![\d-]+$)[\w(<][\w ()<>%*/+.,^$€£-]*", value
    )
    return value if is_plain and value != "null" else json.dumps(value, ensure_ascii=False)
