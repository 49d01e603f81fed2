"""Which column gives which input. What cannot be settled becomes a question for the user."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twowh.reading.cells import rough_number
from twowh.reading.columns import EXPORT_COLUMNS, INPUTS, spelled_input, with_symbol
from twowh.reading.headers import HOLDING_RATES, Claim, claims_of, mapped_claim
from twowh.reading.numbers import looks_numeric
from twowh.reading.table import Table, Uncalculated
from twowh.reading.units import CURRENCY, UNIT, factor, is_yearly, period_name, unit_in, words_of
from twowh.reading.vocabulary import DOUBT, HINT, SPELLED, SURE

_SAMPLE_ROWS = 2000


@dataclass(frozen=True)
class Wishes:
    """What the study says about its table, with headers as positions."""

    mapped: dict[str, int] = field(default_factory=dict)
    """By name: an input's or the user's own."""
    in_formulas: Collection[int] = ()
    carried: Collection[int] = ()
    given: Collection[str] = ()
    """The parameters that `set` or the grid gives."""
    lacking: Collection[str] = ()
    """The parameters that nothing but the table could give."""
    cost_is_zero: bool = False
    """Unless the table gives one, so that a share of it would be nothing."""


class Question(NamedTuple):
    text: str
    at: int
    claim: Claim
    """The likeliest answer."""


class Assignment:
    def __init__(self, table: Table, wishes: Wishes) -> None:
        self.table, self.wishes = table, wishes
        self.is_export = set(table.headers) >= EXPORT_COLUMNS
        self.taken: dict[str, tuple[int, Claim]] = {}
        self.questions: dict[str, Question] = {}
        self.problems: list[str] = []
        self.notes: list[str] = []
        claims = list(self._claims())
        for name, parameter in INPUTS.items():
            if name in wishes.mapped:
                at = wishes.mapped[name]
                self._settle(
                    name, [(at, self._seen(at, mapped_claim(parameter, table.headers[at])))]
                )
            else:
                self._settle(name, [found for found in claims if found[1].parameter is parameter])
        self._check_measures()

    def is_numeric(self, at: int) -> bool:
        column = self.table.columns[at]
        if isinstance(column, np.ndarray):
            return True
        filled = [cell for cell in column[:50] if cell.strip()]
        filled = filled or [cell for cell in column if cell.strip()][:50]
        numbers = sum(isinstance(cell, Uncalculated) or looks_numeric(cell) for cell in filled)
        return numbers > 0 and numbers >= len(filled) / 3

    def _claims(self) -> Iterator[tuple[int, Claim]]:
        for at, header in enumerate(self.table.headers):
            if at in self.wishes.carried or at in self.wishes.mapped.values():
                continue
            is_spelled = bool(spelled_input(header))
            for claim in claims_of(header):
                # Money is no demand, whatever its header says.
                fits = claim.parameter.kind == "money" or not self._has(at, CURRENCY)
                is_ours = self.is_export and claim.parameter.name in self.table.headers
                if not is_spelled and (is_ours or not (fits and self.is_numeric(at))):
                    continue
                if claim.parameter.kind == "choice" and not self._has(
                    at, r"(?i)(rented|owned)\W?_?\w"
                ):
                    continue  # a date of dispatch, say
                seen = self._seen(at, claim)
                if seen.certainty >= SURE or at not in self.wishes.in_formulas:
                    yield at, seen

    def _has(self, at: int, pattern: str) -> bool:
        column = self.table.columns[at]
        return isinstance(column, list) and bool(
            re.search(pattern, " ".join(column[:_SAMPLE_ROWS]))
        )

    def _seen(self, at: int, claim: Claim) -> Claim:
        """The claim, once the column's numbers have had their say on percentages."""
        if claim.parameter.name in HOLDING_RATES and not claim.unit.percent:
            is_share = (claim.of_cost or self._has(at, "%")) and not self._has(at, CURRENCY)
            claim = claim._replace(of_cost=is_share)
        is_credit = claim.parameter.name == "credit_days" and not claim.remark
        if is_credit and self._has(at, r"(?i)\b(net|n/)\s?\d"):
            return claim._replace(certainty=max(claim.certainty, SURE))
        kind = claim.read_as.kind
        is_released = claim.certainty == SPELLED and not claim.of_cost
        if kind not in ("share", "decay", "interest") or is_released or claim.scale:
            return claim
        cells = self.table.columns[at][:_SAMPLE_ROWS]
        bare = [size for cell in cells if "%" not in str(cell) and (size := rough_number(cell)) > 0]
        if not bare:
            return claim
        low, high, header = min(bare), max(bare), self.table.headers[at]
        if not claim.unit.percent:
            is_paper_rate = kind == "decay" and not re.search("(?i)spoil|wast|shrink", header)
            if high >= 1 and not is_paper_rate:
                return claim.doubted(f"{high:g} may be a percentage", "{} / 100")
            return claim
        yearly = float(factor(claim.read_as, claim.unit))
        if claim.of_cost and low * yearly < 0.01:
            # Nobody holds stock for under 1% a year.
            if high >= 1:
                return claim.doubted("it mixes fractions and percentages", "{} / 100")
            remark = f"{high:g} was taken as {100 * high:g}%, since {high:g}% is too little"
            return claim._replace(unit=claim.unit._replace(percent=False), remark=remark)
        if high < 1 and not claim.of_cost:
            if "%" not in header:
                return claim.doubted(f"{high:g} may be {100 * high:g}% or {high:g}%", "1 * {}")
            return claim._replace(remark=f"{high:g} was taken as {high:g}%, as its header says")
        return claim

    def _settle(self, name: str, found: list[tuple[int, Claim]]) -> None:
        headers = self.table.headers
        found.sort(key=lambda pair: -pair[1].certainty)
        spelled = [pair for pair in found if pair[1].certainty == SPELLED]
        sure = [pair for pair in found if pair[1].certainty >= SURE]
        if len(spelled) > 1 and len({spelled_input(headers[at]) for at, _ in spelled}) == 1:
            first, second = (headers[at] for at, _ in spelled[:2])
            self.problems.append(f"{name} is given twice, as {first!r} and {second!r}. Keep one.")
        elif name in self.wishes.given and not spelled and name not in self.wishes.mapped:
            unread = [at for at, _ in sure if at not in self.wishes.in_formulas]
            self.notes += [
                f"The column {headers[at]!r} is not used, because the study gives {name}."
                for at in unread
            ]
        elif sure:
            self._choose(name, sure, len(spelled) == 1)
        elif found and (found[0][1].certainty == DOUBT or name in self.wishes.lacking):
            self._ask(name, [pair for pair in found if pair[1].certainty == found[0][1].certainty])
        elif found and found[0][1].certainty == HINT:
            header = headers[found[0][0]]
            self.notes.append(
                f"The column {header!r} is not used. If it is {with_symbol(name)}, say so under "
                f"'columns', or with --column."
            )

    def _choose(self, name: str, sure: list[tuple[int, Claim]], one_is_spelled: bool) -> None:
        (at, claim), headers = sure[0], self.table.headers
        rivals = [pair for pair in sure[1:] if not self._agree(sure[0], pair)]
        # "Demand" beside "Annual demand" says nothing of its own period.
        is_vague = (
            name == "demand_rate" and not claim.unit.days and "rate" not in headers[at].lower()
        )
        if rivals and (not one_is_spelled or (is_vague and len(headers[at]) > 1)):
            self._ask(name, [*rivals, sure[0]] if is_vague else [sure[0], *rivals])
            return
        self.taken[name] = sure[0]
        self.notes += [
            f"{name} was read from {headers[at]!r}, and not from {headers[other]!r}, which differs."
            for other, _ in rivals
        ]
        if claim.remark:
            self.notes.append(f"In the column {headers[at]!r}, {claim.remark}.")

    def _agree(self, *pairs: tuple[int, Claim]) -> bool:
        """52 weeks to the year, or rounding, leaves two columns the same."""
        first, second = (
            np.array([rough_number(cell) for cell in self.table.columns[at][:_SAMPLE_ROWS]])
            * float(factor(claim.read_as, claim.unit))
            for at, claim in pairs
        )
        is_alike = pairs[0][1].of_cost == pairs[1][1].of_cost
        return is_alike and np.allclose(first, second, rtol=0.005, atol=0, equal_nan=True)

    def _ask(self, name: str, found: list[tuple[int, Claim]]) -> None:
        headers = self.table.headers
        proposed = {question.at for question in self.questions.values()}
        free = [
            pair for pair in found if pair[0] not in proposed and not self._is_owed(name, pair[0])
        ]
        if not free:
            return
        at, claim = free[0]
        if len(free) > 1:
            listed = ", ".join(repr(headers[at]) for at, _ in free[:6])
            text = f"{with_symbol(name)} may be any of {listed}."
        else:
            open_names = [name, *(other for other in self._open_claims(at) if other != name)]
            text = f"{headers[at]!r} may be {' or '.join(map(with_symbol, open_names))}"
            text += f", but {claim.remark}." if claim.remark else "."
        self.questions[name] = Question(text, at, claim)

    def _open_claims(self, at: int) -> list[str]:
        """What a header may be, less what the study or a surer column gives."""
        covered = {*self.wishes.given, *self.wishes.mapped, *self.questions}
        covered |= {
            claim.parameter.name
            for header in self.table.headers
            for claim in claims_of(header)
            if claim.certainty >= SURE
        }
        names = (claim.parameter.name for claim in claims_of(self.table.headers[at]))
        return [name for name in names if name not in covered]

    def _is_owed(self, name: str, at: int) -> bool:
        """'Price' is proposed as the selling price if some other column may be the cost."""
        others = (claims_of(h) for other, h in enumerate(self.table.headers) if other != at)
        has_rival = any(
            c and c[0].parameter.name == name and c[0].certainty == DOUBT for c in others
        )
        return has_rival and len(open_names := self._open_claims(at)) > 1 and open_names[0] != name

    def _check_measures(self) -> None:
        """A cost for a case cannot meet a demand in pieces."""
        _, demand = self.taken.get("demand_rate", (0, None))
        counted = demand.unit.measure if demand else ""
        for name, (at, claim) in list(self.taken.items()):
            measure, header = claim.unit.measure, self.table.headers[at]
            if (
                claim.read_as.kind not in ("money", "amount")
                or measure == counted
                or name == "order_multiple"
            ):
                continue
            if measure in ("", UNIT):
                if counted not in ("", UNIT) and name == "unit_cost":
                    self.notes.append(f"{header!r} was taken to be by the {counted}, as demand is.")
            elif name in self.wishes.mapped or (claim.certainty == SPELLED and not counted):
                self.notes.append(f"{header!r} is by the {measure}, so demand must be too.")
            else:
                del self.taken[name]
                why = f"it is by the {measure}, and demand by the {counted or UNIT}"
                self._ask(name, [(at, claim.doubted(why, "1 * {}"))])

    def source(self, name: str) -> str:
        """The column, and how its numbers become the parameter's."""
        at, claim = self.taken[name]
        header, parameter = self.table.headers[at], claim.read_as
        steps = ["in percent"] * claim.unit.percent
        scale = float(factor(parameter, claim.unit._replace(percent=False)))
        if claim.unit.days and scale != 1:
            period = period_name(claim.unit.days)
            by = f"in units of a {period}" if parameter.kind == "days" else f"per {period}"
            steps.append(f"{by}, × {scale:.5g}")
        if self.has_periods(at):
            steps.append("converted from the periods in its cells")
        elif is_yearly(parameter) and not claim.unit.days and header != name:
            steps.append("taken as per year")
        steps += ["× unit_cost"] * claim.of_cost
        return f"column {header!r}" + (f" ({', '.join(steps)})" if steps else "")

    def has_periods(self, at: int) -> bool:
        cells = self.table.columns[at][:_SAMPLE_ROWS]
        units = {re.sub(r"^[^a-zA-Z/]*", "", cell) for cell in cells if isinstance(cell, str)}
        return any(unit_in(words_of(unit), letters=True).days for unit in units)
