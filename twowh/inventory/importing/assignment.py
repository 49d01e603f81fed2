"""Deciding which column of a product table gives which input.

Start at `Assignment`. It gathers what each header claims to hold (see `claims.py`), checks that
against the cells, and takes the columns that are sure. What cannot be settled becomes a question
for the user (see `proposals.py`). The functions above it use what the columns of money say about
each other, such as a price that lies above a cost.
"""

import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from twowh.inventory.importing.claims import (
    ANOTHER_NUMBER,
    HOLDING_RATES,
    ORDER_LIMITS,
    UNKNOWN_FACTOR,
    Claim,
    claims_of,
    in_money,
    mapped_claim,
    with_percentages_judged,
)
from twowh.inventory.importing.proposals import (
    Found,
    Proposal,
    is_by_other_measure,
    propose_choice,
    propose_column,
)
from twowh.inventory.importing.vocabulary import (
    DOUBT,
    SPELLED,
    SURE,
    Match,
    header_words,
    shares_a_word,
)
from twowh.inventory.quantities import PAPER
from twowh.models.columns import Array
from twowh.models.protocol import Model
from twowh.reading.table import (
    Table,
    has_credit_terms,
    has_periods,
    has_text,
    is_numeric,
    numbers_in,
    some_values,
    units_in,
    with_values,
)
from twowh.reading.units import (
    CURRENCY,
    NO_UNIT,
    UNIT,
    WORKING_DAY,
    YEAR,
    factor,
    is_yearly,
    period_name,
    unit_in,
    words_of,
)
from twowh.study.scenario_file import Wishes

COST, PRICE = "unit_cost", "selling_price"
_PRICE_UNIT = re.compile(r"(price|pricing|cost) (unit|per|basis|qty|quantity)|per|preiseinheit")
_MOST_MARKUP = 25
"""The ratio of price to cost from which two columns are no longer taken for such a pair."""


def price_units(table: Table) -> list[int]:
    """Find the columns that say how many units a price is for, and return their positions.

    Such a column has a header like 'Price unit', and holds only 1, 10, 100 and so on.
    """
    found = []
    for at, header in enumerate(table.headers):
        if _PRICE_UNIT.fullmatch(" ".join(words_of(header))) and is_numeric(table, at):
            counts = numbers_in(table, at)
            if np.isin(counts[~np.isnan(counts)], 10 ** np.arange(7)).all():
                found.append(at)
    return found


def with_price_unit(table: Table, claims: list[Found], unit_at: int) -> list[Found]:
    """Revise the claims for a column, at `unit_at`, of how many units each price is for.

    That column loses its own claims. Unless it holds only 1, the claims to the unit cost become
    questions that propose dividing by it. If there are none, the claims to the selling price do,
    and with neither nothing changes.
    """
    others = [found for found in claims if found.at != unit_at]
    costs = [found for found in others if found.claim.parameter.name == COST]
    prices = costs or [found for found in others if found.claim.parameter.name == PRICE]
    if not prices:
        return claims
    if (np.nan_to_num(numbers_in(table, unit_at), nan=1) == 1).all():
        return others
    why = f"it is for as many units as {table.headers[unit_at]!r} says"
    for found in prices:
        claim = found.claim.doubted(why, "{0} / {1}")._replace(divisors=(unit_at,))
        # Purchasing systems keep a price unit. Beside one, a lone price is what is paid.
        claim = claim._replace(is_named=claim.is_named or len(prices) == 1)
        others[others.index(found)] = Found(found.at, claim)
    return others


def with_margin_settled(table: Table, claims: list[Found]) -> list[Found]:
    """Revise the claims, so that a lone price above a lone cost is taken as the selling price.

    The cost is then taken as the unit cost. The price must be between 1 and 25 times the cost on
    most rows, and neither column's unit may be in doubt. Otherwise the claims stay as they are.
    """
    sure = [found for found in claims if found.claim.is_named]
    costs, prices = _candidates(table, claims, sure, COST), _candidates(table, claims, sure, PRICE)
    if len(costs) != 1 or len(prices) != 1:
        return claims
    cost, price = costs[0], prices[0]
    if cost.claim.scale or price.claim.scale:
        return claims
    with np.errstate(all="ignore"):
        markup = numbers_in(table, price.at) / numbers_in(table, cost.at)
    markup = markup[np.isfinite(markup)]
    if np.count_nonzero((markup > 1) & (markup < _MOST_MARKUP)) <= len(markup) / 2:
        return claims
    others = [found for found in claims if found.at not in (cost.at, price.at)]
    return [*others, _settled(table, cost, price), _settled(table, price, cost)]


def _candidates(table: Table, claims: list[Found], sure: list[Found], name: str) -> list[Found]:
    """The columns that surely hold this input; or else those that may, by its own word."""
    if its := [found for found in sure if found.claim.parameter.name == name]:
        return its
    taken = {found.at for found in sure}
    its = [f for f in claims if f.claim.parameter.name == name and f.at not in taken]
    its = [found for found in its if found.claim.certainty == DOUBT]
    if name == PRICE:
        return its
    # 'Costs' beside 'Production costs' is no lone cost, though only one is a phrase that we know.
    worded = [
        at
        for at, header in enumerate(table.headers)
        if at not in taken and "cost" in header_words(header)[0] and is_numeric(table, at)
    ]
    return [found for found in its if [found.at] == worded]


def _settled(table: Table, found: Found, other: Found) -> Found:
    """The claim of a cost or a price, once the margin to `other` has confirmed it."""
    claim = found.claim
    if claim.is_named:
        return found
    if claim.remark:  # in another language, which is enough to propose but not to decide
        return Found(found.at, claim._replace(is_named=True))
    side = "above" if claim.parameter.name == PRICE else "below"
    remark = (
        f"the numbers lie {side} those of {table.headers[other.at]!r}, "
        f"and so were taken as the {claim.parameter.label.lower()}"
    )
    return Found(found.at, claim._replace(certainty=SURE, is_named=True, remark=remark))


def with_prices_of_goods_doubted(
    table: Table, claims: list[Found], mapped: Collection[str]
) -> list[Found]:
    """Revise the claims, doubting a cost of ordering or holding that is what the goods cost.

    Some systems say 'Order cost' for the price of a unit, or for the value of a whole order. The
    inputs in `mapped` are left alone, since the study names their columns.
    """
    prices = {at for at, claim in claims if claim.parameter.name in (COST, PRICE)}
    revised = []
    for at, claim in claims:
        name = claim.parameter.name
        if name in ("order_cost", "owned_holding_cost") and name not in mapped:
            why = _as_price_of_goods(table, at, sorted(prices - {at}), name == "order_cost")
            if why and claim.certainty >= SURE:
                revised.append(Found(at, claim.unsure(why, ANOTHER_NUMBER)))
                continue
        revised.append(Found(at, claim))
    return revised


def _as_price_of_goods(table: Table, at: int, prices: list[int], may_be_total: bool) -> str:
    """Say how a column's numbers follow from a unit price on most rows, or '' if they do not.

    Args:
        table: The product table.
        at: The position of the column.
        prices: The positions of the columns that may be unit costs or prices.
        may_be_total: Whether also to try each price times a column of quantities.
    """
    values, headers = numbers_in(table, at), table.headers

    def is_mostly(others: Array) -> bool:
        same = np.isclose(values, others, rtol=0.005, atol=0) & (values > 0)
        # One pair of equal numbers, however often it is repeated, may be chance.
        return same.sum() > np.sum(values > 0) / 2 and len(set(values[same])) > 1

    counts = [
        other
        for other, header in enumerate(headers)
        if may_be_total and unit_in(words_of(header)).measure and other not in (at, *prices)
    ]
    for price in prices:
        each = numbers_in(table, price)
        if is_mostly(each):
            return f"on most rows it equals {headers[price]!r}, as the price of one unit would"
        for count in counts:
            if is_mostly(each * numbers_in(table, count)):
                product = f"{headers[price]!r} times {headers[count]!r}"
                return f"on most rows it is {product}, as the value of the goods would be"
    return ""


class Assignment:
    """The inputs that a table's columns give, and the questions that are left.

    The constructor does the work, and leaves its findings in the attributes.

    Attributes:
        taken: By input, the column that gives it.
        questions: By input, a proposal that stops the run until the user answers it.
        hints: Proposals about columns that are left unread. They are only mentioned.
        lacking: The inputs that the table must give, and for which no column was taken.
        problems: Messages about faults, such as an input that is given twice.
        notes: Remarks for the user on what was assumed.
    """

    expected: tuple[str, ...] = ()
    """The optional inputs that a planner's table usually has, so that their lack gets a hint."""

    def __init__(self, model: Model, table: Table, wishes: Wishes, cost_is_zero: bool) -> None:
        """Assign the table's columns to the model's inputs.

        Args:
            model: The model whose inputs are wanted.
            table: The product table.
            wishes: What the study says about the table's columns, and which inputs it gives itself.
            cost_is_zero: Whether the unit cost is 0 unless the table gives one.
        """
        self.model, self.table, self.wishes = model, table, wishes
        self.is_export, self.cost_is_zero = model.is_export(table.headers), cost_is_zero
        self.taken: dict[str, Found] = {}
        self.questions: dict[str, Proposal] = {}
        self.hints: list[Proposal] = []
        self.problems: list[str] = []
        self.notes: list[str] = []
        self._doubts: dict[str, list[Found]] = {}

        claims = list(self._claims())
        for at in price_units(table):
            if at in self.spare:
                claims = with_price_unit(table, claims, at)
        claims = with_margin_settled(table, claims)
        if not self.is_export:
            claims = with_prices_of_goods_doubted(table, claims, wishes.mapped)
        for name in model.inputs:
            self._settle(name, [found for found in claims if found.claim.parameter.name == name])
        self._check_measures()
        self.check_periods()
        self.lacking = self._lacking()
        for name in model.inputs:
            if name in self._doubts:
                self._ask(name, self._doubts[name])

    @property
    def spare(self) -> list[int]:
        """The positions of the numeric columns that no input, question or study setting uses."""
        wishes = self.wishes
        used: set[int | None] = {*wishes.mapped.values(), *wishes.in_formulas, *wishes.carried}
        used |= {found.at for found in self.taken.values()}
        used |= {at for question in self.questions.values() for at in question.columns}
        every = range(len(self.table.headers))
        return [at for at in every if at not in used and is_numeric(self.table, at)]

    @property
    def counted(self) -> str:
        """The measure that the demand column counts in, such as 'case', or '' if none is known."""
        return self.taken["demand_rate"].claim.unit.measure if "demand_rate" in self.taken else ""

    def claims_at(self, at: int) -> Sequence[Claim]:
        """Return the claims of the header at this position. A subclass may recognise more."""
        return claims_of(self.table.headers[at])

    def optional_claim(self, at: int, match: Match) -> Claim:
        """Make the claim of the column at position `at` to the optional input that it matches.

        Beside the doubts of `match`, it is in doubt for a minimum or maximum order in money, a
        shelf life with no unit of time, or an order multiple where demand is not counted in units.
        """
        table, name = self.table, match.name
        claim = mapped_claim(self.model.inputs[name], table.headers[at])
        if not match.is_unit_known:
            claim = claim._replace(unit=NO_UNIT).doubted(match.doubt, UNKNOWN_FACTOR)
        elif name in ORDER_LIMITS and has_text(table, at, CURRENCY):
            claim = in_money(claim)
        elif name == "shelf_life_days" and not (claim.unit.days or has_periods(table, at)):
            claim = claim.doubted("it names no unit of time", UNKNOWN_FACTOR)
        elif name == "order_multiple" and self.counted not in ("", UNIT):
            claim = claim.unsure("demand is not counted in units")
        elif name == "order_multiple" and re.search("(?i)pack ?_?size", table.headers[at]):
            remark = "its numbers were taken as the units in a case"
            claim = claim._replace(remark=remark, is_named=False)
        return claim._replace(
            certainty=min(claim.certainty, match.certainty),
            remark=match.doubt or claim.remark,
            is_named=claim.is_named and match.is_named,
        )

    def _claims(self) -> Iterator[Found]:
        """Yield the claims of the columns that the study maps, and then those of the others."""
        table, wishes = self.table, self.wishes
        for name, at in wishes.mapped.items():
            if name in self.model.inputs:
                yield self.judged(at, mapped_claim(self.model.inputs[name], table.headers[at]))
        for at in range(len(table.headers)):
            if at in wishes.carried or at in wishes.mapped.values():
                continue
            for claim in self.claims_at(at):
                if claim.parameter.name not in wishes.mapped and self._cells_suit(at, claim):
                    found = self.judged(at, claim)
                    if found.claim.certainty >= SURE or at not in wishes.in_formulas:
                        yield found

    def _cells_suit(self, at: int, claim: Claim) -> bool:
        """Whether a column's cells could be this input at all, whatever its header says."""
        table, parameter = self.table, claim.parameter
        if parameter.choices:  # and not, say, a date of dispatch
            starts = "|".join(choice.partition("_")[0] for choice in parameter.choices)
            return has_text(table, at, f"(?i){starts}")
        if PAPER.spelled_input(table.headers[at]) or table.headers[at] == parameter.name:
            return True
        if self.is_export and parameter.name in table.headers:
            return False
        if parameter.name == "credit_days" and has_credit_terms(table, at):
            return True
        is_money = has_text(table, at, CURRENCY)
        return is_numeric(table, at) and (parameter.kind == "money" or not is_money)

    def judged(self, at: int, claim: Claim) -> Found:
        """Revise a header's claim by the cells of its column, which is at position `at`.

        The cells may show that a holding cost is a share of the unit cost, that a column holds
        credit terms, what measure it counts in, or whether its rates are percentages.
        """
        table, name = self.table, claim.parameter.name
        if name in HOLDING_RATES and not claim.unit.percent:
            is_share = claim.of_cost or has_text(table, at, "%")
            claim = claim._replace(of_cost=is_share and not has_text(table, at, CURRENCY))
        if name == "credit_days" and not claim.remark and has_credit_terms(table, at):
            claim = claim._replace(certainty=max(claim.certainty, SURE), is_named=True)
        measures = {unit.measure for unit in units_in(table, at)}
        if len(measures) == 1 and claim.unit.measure in ("", UNIT) and name != "order_multiple":
            measure = measures.pop() or claim.unit.measure
            claim = claim._replace(unit=claim.unit._replace(measure=measure))
        return Found(at, with_percentages_judged(table, at, claim))

    def _settle(self, name: str, found: list[Found]) -> None:
        """Take the column that surely gives an input, or keep the doubtful ones for a question."""
        headers = self.table.headers
        found.sort(key=lambda each: -each.claim.certainty)
        spelled = [headers[at] for at, claim in found if claim.certainty == SPELLED]
        sure = [each for each in found if each.claim.certainty >= SURE]
        if len(spelled) > 1 and len(set(map(PAPER.spelled_input, spelled))) == 1:
            twice = f"as {spelled[0]!r} and {spelled[1]!r}"
            self.problems.append(f"{name} is given twice, {twice}. Keep one.")
        elif name in self.wishes.given and not spelled and name not in self.wishes.mapped:
            self.notes += [
                f"The column {headers[at]!r} is not used, because the study gives {name}."
                for at, _ in sure
                if at not in self.wishes.in_formulas
            ]
        elif sure:
            self._choose(name, sure, len(spelled) == 1)
        elif found:
            self._doubts[name] = found

    def _choose(self, name: str, sure: list[Found], one_is_spelled: bool) -> None:
        """Take the first of the sure columns, unless one that differs leaves a doubt."""
        first, headers = sure[0], self.table.headers
        rivals = [other for other in sure[1:] if not self._agree(first, other)]
        if rivals and (not one_is_spelled or self._lacks_period(first)):
            self._doubts[name] = [first, *rivals]
            return
        self.taken[name] = first
        self.notes += [
            f"{name} was read from {headers[first.at]!r}, and not from {headers[at]!r}, which "
            "differs."
            for at, _ in rivals
        ]
        if first.claim.remark:
            self.notes.append(f"In the column {headers[first.at]!r}, {first.claim.remark}.")
        units = [first.claim.unit, *units_in(self.table, first.at)]
        if any(unit.days == WORKING_DAY for unit in units):
            self.notes.append(
                f"In the column {headers[first.at]!r}, 5 working days count as a week."
            )

    def _lacks_period(self, found: Found) -> bool:
        """Whether a column is a plain 'Demand'. The name demand_rate and D mean yearly."""
        (at, claim), header = found, self.table.headers[found.at]
        has_period = claim.unit.days or has_periods(self.table, at)
        is_ours = "rate" in header.lower() or len(header) == 1
        return claim.parameter.name == "demand_rate" and not has_period and not is_ours

    def _agree(self, one: Found, other: Found) -> bool:
        """Whether two columns say the same, but for rounding or 52 weeks to the year."""
        first, second = (
            numbers_in(self.table, at) * float(factor(claim.read_as, claim.unit))
            for at, claim in (one, other)
        )
        is_alike = one.claim.of_cost == other.claim.of_cost
        return is_alike and np.allclose(first, second, rtol=0.005, atol=0, equal_nan=True)

    def doubt(self, name: str, why: str, scale: str = "") -> None:
        """Withdraw the column that was taken for an input, so that the user is asked about it.

        Args:
            name: The input, which must be in `taken`.
            why: The reason, as a clause that can follow 'but'.
            scale: The conversion to propose, with {0} for the column.
        """
        at, claim = self.taken.pop(name)
        self._doubts[name] = [Found(at, claim.doubted(why, scale))]

    def _check_measures(self) -> None:
        """Ask about a column by the case or the like, if demand is counted in another measure."""
        counted = self.counted
        for name, (at, claim) in list(self.taken.items()):
            measure, header = claim.unit.measure, self.table.headers[at]
            if not is_by_other_measure(claim, counted):
                if name == "unit_cost" and measure != counted and counted not in ("", UNIT):
                    self.notes.append(f"{header!r} was taken to be by the {counted}, as demand is.")
            elif name in self.wishes.mapped or (claim.certainty == SPELLED and not counted):
                self.notes.append(f"{header!r} is by the {measure}, so demand must be too.")
            else:
                self.doubt(name, f"it is by the {measure}, and demand by the {counted or UNIT}")

    def check_periods(self) -> None:
        """Put a demand with no period in doubt, if another column is per month or the like."""
        demand = self.taken.get("demand_rate")
        if not demand or not self._lacks_period(demand) or "demand_rate" in self.wishes.mapped:
            return
        others = [*self.taken.values(), *(found[0] for found in self._doubts.values())]
        for at, claim in others:
            periods = {claim.unit.days, *(unit.days for unit in units_in(self.table, at))}
            if is_yearly(claim.read_as) and periods - {None, YEAR}:
                why = f"it names no period, and {self.table.headers[at]!r} is not yearly"
                self.doubt("demand_rate", why, UNKNOWN_FACTOR)
                return

    def _lacking(self) -> list[str]:
        """The inputs that the table must give, the unit cost too if a share of it is needed."""
        holding = [*self.taken.values(), *(found[0] for found in self._doubts.values())]
        needs_cost = self.cost_is_zero and any(claim.of_cost for _, claim in holding)
        names = [*self.wishes.lacking, *(["unit_cost"] if needs_cost else [])]
        return [name for name in names if name not in self.taken]

    def _ask(self, name: str, found: list[Found]) -> None:
        """Turn an input's doubtful columns into a question, or a hint if nothing is pressing."""
        table, open_columns = self.table, {*self.spare, self.wishes.mapped.get(name)}
        found = [each for each in found if each.at in open_columns or each.claim.is_named]
        if not found:
            return
        is_pressing = found[0].claim.certainty >= DOUBT or name in self.lacking
        named = [each for each in found if each.claim.is_named]
        candidates = [each.at for each in named or found]
        if not named and is_pressing:
            worded = [at for at in self.spare if shares_a_word(table.headers[at], name)]
            candidates = sorted({*candidates, *worded})

        at, claim = (named or found)[0]
        if not is_pressing:
            text = f"The column {with_values(table, at)} is not used."
            self.hints.append(propose_column(table, Found(at, claim), text, self.counted))
        elif len(candidates) > 1:
            claims = [each.claim for each in named or found]
            self.questions[name] = propose_choice(table, claims, candidates)
        else:
            but = f", but {claim.remark}" if claim.remark else ""
            meanings = " or ".join(
                self.model.with_symbol(other)
                for other, doubts in self._doubts.items()
                if other == name or (not named and [each.at for each in doubts] == [at])
            )
            values = some_values(table, at)
            text = f"{table.headers[at]!r} may be {meanings}{but}. It holds: {values}"
            self.questions[name] = propose_column(table, Found(at, claim), text, self.counted)

    def source(self, name: str) -> str:
        """Describe for the user the column that was taken for an input, and its conversions."""
        at, claim = self.taken[name]
        header, parameter = self.table.headers[at], claim.read_as
        steps = ["in percent"] if claim.unit.percent else []
        scale = float(factor(parameter, claim.unit._replace(percent=False)))
        if claim.unit.days and scale != 1:
            period = period_name(claim.unit.days)
            by = f"in units of a {period}" if parameter.kind == "days" else f"per {period}"
            steps.append(f"{by}, × {scale:.5g}")
        if claim.period_from:
            steps.append(f"in the period of {claim.period_from!r}")
        if has_periods(self.table, at):
            steps.append("converted from the periods in its cells")
        elif is_yearly(parameter) and not claim.unit.days and header != name:
            steps.append("taken as per year")
        if claim.of_cost:
            steps.append("× unit_cost")
        return f"column {header!r}" + (f" ({', '.join(steps)})" if steps else "")
