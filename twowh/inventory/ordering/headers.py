"""The headers that the model `reorder` reads beyond the two-warehouse model's."""

import re
from collections.abc import Sequence

import numpy as np

from twowh.inventory.headers.assignment import Assignment
from twowh.inventory.headers.claims import UNKNOWN_FACTOR, Claim, mapped_claim
from twowh.inventory.headers.lookalikes import term_claim
from twowh.inventory.headers.proposals import Found
from twowh.inventory.headers.vocabulary import HINT, SPELLED, SURE
from twowh.inventory.ordering.quantities import ADDED_INPUTS
from twowh.inventory.ordering.vocabulary import DEVIATION, added_input_in, order_rule_in
from twowh.inventory.spelling import PAPER
from twowh.reading import glance
from twowh.reading.units import UNIT, YEAR, misfits, unit_in, words_of

LEAD_TIME, LEAD_DEVIATION = "lead_time_days", "lead_time_sd_days"
LEAST_USUAL_SERVICE = 0.5


def advice_on_name(text: str) -> str:
    """What to say of a key that is a near miss of one of this model's own inputs, or nothing."""
    name = added_input_in(text)
    if not name:
        return ""
    if ADDED_INPUTS[name].is_reference:
        return f"{text!r} is not a parameter. Give {name} as a column of the scenario file."
    return f"{text!r} is not a parameter. Did you mean {name}?"


class ReorderAssignment(Assignment):
    """Also takes lead times, deviations, stocks and the order rules, by their words."""

    def claims_at(self, at: int) -> Sequence[Claim]:
        header = self.table.headers[at]
        if header in ADDED_INPUTS:
            return [Claim(ADDED_INPUTS[header], SPELLED)]
        if self.is_export and header in self.model.outputs:
            return []
        if name := added_input_in(header):
            return [self._claim(at, name)]
        if not PAPER.spelled_input(header) and (name := order_rule_in(header)):
            claim = term_claim(self, at, name)
            if name == "order_multiple" and re.search("(?i)pack ?_?size", header):
                claim = claim._replace(remark="its numbers were taken as the units in a case")
            return [claim]
        return super().claims_at(at)

    def _claim(self, at: int, name: str) -> Claim:
        header, before = self.table.headers[at], self.table.headers[max(at - 1, 0)]
        parameter, unit = ADDED_INPUTS[name], unit_in(words_of(header))
        if name == "min_safety_stock" and unit.days:
            in_units = f"{{0}} * {float(unit.days):g} * D / {YEAR}"
            return Claim(parameter, SURE).doubted("it is a time, and not units", in_units)
        claim = mapped_claim(parameter, header)
        if misfits(parameter, unit):
            return claim.doubted("its unit is not understood", UNKNOWN_FACTOR)
        if name == LEAD_DEVIATION and unit.rest[:2] == ("std", "lead"):
            return claim.unsure("it may be the standard lead time")
        is_bare = not {"demand", "sales", "usage", "consumption", "sold"} & set(unit.rest)
        if name == DEVIATION and is_bare and added_input_in(before) == LEAD_TIME:
            return claim.unsure(f"it may be the deviation of {before!r}")
        return claim

    def judged(self, at: int, claim: Claim) -> Found:
        name = claim.parameter.name
        if name == "service_level":
            return Found(at, self._as_share(at, claim))
        is_guessed_multiple = name == "order_multiple" and claim.remark
        if is_guessed_multiple and glance.has_text(self.table, at, "[a-zA-Z]"):  # as in 500 g
            claim = claim._replace(certainty=HINT, is_named=False)
        return super().judged(at, claim)

    def _as_share(self, at: int, claim: Claim) -> Claim:
        """A service level is 0.95 or 95, whatever its header says. Nobody means 0.95%."""
        levels = glance.numbers_in(self.table, at)
        levels = levels[levels > 0]
        if glance.has_text(self.table, at, "%") or (claim.certainty == SPELLED and self.is_export):
            return claim
        if np.all(levels <= 1) or np.all(levels >= 100 * LEAST_USUAL_SERVICE):
            return claim._replace(unit=claim.unit._replace(percent=bool(np.any(levels > 1))))
        return claim.doubted("it is neither all fractions nor all percentages", UNKNOWN_FACTOR)

    def check_periods(self) -> None:
        super().check_periods()
        for name in (LEAD_TIME, "review_days"):
            if self._names_no_period(name):
                header = self.table.headers[self.taken[name].at]
                self.notes.append(
                    f"{header!r} was taken to be in days. If it is not, say so in its header."
                )
        self._borrow_period(LEAD_DEVIATION, LEAD_TIME)
        self._borrow_period(DEVIATION, "demand_rate")
        self._leave_cases_of_cases()

    def _leave_cases_of_cases(self) -> None:
        """Leave a case's size unread, and so to a hint, where demand is not counted in units."""
        name = "order_multiple"
        is_guessed = name in self.taken and not (
            name in self.wishes.mapped or self._is_spelled(name)
        )
        if is_guessed and self.counted not in ("", UNIT):
            del self.taken[name]

    def _is_spelled(self, name: str) -> bool:
        return self.taken[name].claim.certainty == SPELLED

    def _names_no_period(self, name: str) -> bool:
        """Whether an input is read from a column whose header and cells leave its period open."""
        if name not in self.taken or self._is_spelled(name):
            return False
        at, claim = self.taken[name]
        return not claim.unit.days and not glance.has_periods(self.table, at)

    def _borrow_period(self, name: str, mean: str) -> None:
        """Give a deviation with no period that of the mean beside it."""
        if not self._names_no_period(name):
            return
        at, claim = self.taken[name]
        beside = self.taken.get(mean)
        if beside is None or glance.has_periods(self.table, beside.at):
            # The user has said which column is the daily one, or a lead time is in days anyway.
            if name == DEVIATION and name not in self.wishes.mapped:
                self.doubt(name, "it names no period", "{0} / sqrt(<days in its period>)")
            return
        days = beside.claim.unit.days or (YEAR if name == DEVIATION else None)
        borrowed = claim._replace(
            unit=claim.unit._replace(days=days), period_from=self.table.headers[beside.at]
        )
        self.taken[name] = Found(at, borrowed)
