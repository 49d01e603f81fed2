"""The robust lot: the one lot to order before the uncertain inputs are known.

This extends the paper. With inputs θ drawn by Monte Carlo, the robust lot is the y that maximises
the mean of profit(y, θ) over the draws. The expected value of perfect information (EVPI) is the
mean of each draw's best profit, less that. Lots are in units, and profits in money a year.

Shortages and order constraints may forbid a lot in some draws. So it must be allowed in a share
`reliability` of them. In each of the others it is replaced by the nearest lot that is allowed
there, so that every lot's mean profit is over the same draws.

Start at `answer`. `allowed_lots` gives each draw's ranges of lots, and `Draws.robust_lot` searches
them. The stretches of lots that are allowed often enough are found exactly. On those the mean
profit is scanned and its highest peaks are climbed, so the best is found but not proven.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from twowh.analyses import monte_carlo
from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View
from twowh.analyses.monte_carlo import histograms_of
from twowh.analyses.outcomes import optima
from twowh.inventory.decisions import is_worth_saying
from twowh.inventory.levels.formulas import is_clockwork
from twowh.inventory.levels.policy import with_safety_stock
from twowh.inventory.levels.solving import best_lots, profit_at
from twowh.inventory.safety_stock import LEAD_TIME, cycle_capacity, of_the_cycle
from twowh.inventory.solver.best_lot import allowed_ranges, by_dispatch
from twowh.inventory.solver.feasible_lots import feasible_spans, joined
from twowh.inventory.solver.terms import UNBOUNDED, term
from twowh.inventory.wording import outcome
from twowh.libraries import pd
from twowh.models.columns import (
    NOISE,
    Array,
    Index,
    Mask,
    Scenarios,
    best_option,
    cheapest,
    row_count,
    take,
)
from twowh.report.plots import Draw
from twowh.report.tables import ReportTable, columns_of
from twowh.report.wording import Wording, as_given, counted, decimals_for, plural, quoted
from twowh.study.axes import Axis
from twowh.study.grid import Grid
from twowh.study.schema import PlotLayout
from twowh.study.sobol import SobolSample
from twowh.study.study import Study

ROUNDING = 1e-11
"""Two lots that differ by less than this share are the same."""


class AllowedLots(NamedTuple):
    """Ranges of lots that avoid a shortage and keep to the order constraints.

    Each field has an element for each range. A scenario may have several ranges, or none.
    """

    row: Index
    """The scenario that each range belongs to."""
    first: Array
    last: Array
    """The greatest lot of each range. Both ends are allowed lots themselves."""
    multiple: Array
    """Only whole multiples of this are allowed between the ends. 0 allows any lot."""

    def take(self, ranges: Index | Mask) -> AllowedLots:
        """Select some of the ranges, by position or by mask."""
        fields: tuple[Any, ...] = self
        return AllowedLots(*(field[ranges] for field in fields))

    def nearest(self, lot: float) -> Array:
        """Find in each range the allowed lot that is nearest to `lot`. The smaller wins a tie."""
        step = np.where(self.multiple > 0, self.multiple, 1)
        rounded = np.where(self.multiple > 0, np.ceil(lot / step - 0.5) * step, lot)
        nearest = np.clip(rounded, self.first, self.last)
        return np.where(np.abs(nearest - lot) <= ROUNDING * lot, lot, nearest)


def allowed_lots(scenarios: Scenarios) -> AllowedLots:
    """Find every range of allowed lots in these scenarios. One that allows no lot has no range."""
    parts, every_row = [], np.arange(row_count(scenarios))
    with np.errstate(all="ignore"):
        for rows, some, owned_first in by_dispatch(_cycles_of(scenarios)):
            spans = feasible_spans(some, owned_first)
            ranges = allowed_ranges(some, spans)
            row, is_renting = spans.row[ranges.span], spans.renting[ranges.span]
            # A lot of exactly w is in the range that does not rent, and must count once.
            above = np.where(is_renting, some["owned_capacity"][row], 0)
            step = term(some, "order_multiple")[row]
            fewest = np.maximum(
                np.ceil(ranges.low / step * (1 - ROUNDING)),
                np.floor(above / step * (1 + ROUNDING)) + 1,
            )
            most = np.floor(ranges.high / step * (1 + ROUNDING))
            least = np.maximum(ranges.low, np.nextafter(above, np.inf))
            first = np.where(step > 0, np.maximum(fewest * step, least), least)
            last = np.where(step > 0, np.minimum(most * step, ranges.high), ranges.high)
            is_open = np.where(step > 0, fewest <= most, first <= last)
            parts.append(AllowedLots(every_row[rows][row], first, last, step).take(is_open))
    found: AllowedLots = joined(*parts)
    return _serving(scenarios, found) if LEAD_TIME in scenarios else found


def _cycles_of(scenarios: Scenarios) -> Scenarios:
    """The scenarios without safety stock. Where expiry is counted, that takes no shelf life."""
    cycles = of_the_cycle(scenarios)
    if LEAD_TIME in scenarios and (name := "shelf_life_days") in scenarios:
        cycles[name] = np.where(is_clockwork(scenarios), cycles[name], scenarios[name])
    return cycles


def _serving(scenarios: Scenarios, ranges: AllowedLots) -> AllowedLots:
    """Cut each range down to the lots for which some reorder point serves the service level."""
    first, last = ranges.first, ranges.last.copy()
    cut = np.flatnonzero(np.isnan(profit_at(take(scenarios, ranges.row), last)))
    if not len(cut):
        return ranges
    some, step = take(scenarios, ranges.row[cut]), ranges.multiple[cut]
    best = best_lots(some).lot
    some["order_multiple"] = np.zeros(len(cut))
    inside, outside = np.maximum(np.minimum(best, last[cut]), first[cut]), last[cut]
    for _ in range(8):
        middle = np.sqrt(inside * outside)
        serves = ~np.isnan(profit_at(some, middle))
        inside, outside = np.where(serves, middle, inside), np.where(serves, outside, middle)
    inside[np.isnan(profit_at(some, inside))] = np.nan
    cases = np.floor(inside / np.where(step > 0, step, 1) * (1 + ROUNDING))
    last[cut] = np.where(step > 0, cases * step, inside)
    return ranges._replace(last=last).take(first <= last * (1 + ROUNDING))


MOST_MULTIPLES = 6
"""The most different order multiples in a sample. Every combination of them is searched."""
MOST_STRETCHES = 100
"""The number of stretches that are searched, widest first."""
MOST_KINKS = 64
"""With more different capacities than this, stretches are not cut at them."""
SCAN_POINTS = 32
PEAKS_CLIMBED = 3


class Trial(NamedTuple):
    """How one lot fares over the draws."""

    mean_profit: float
    allowed: int
    """The number of draws in which the lot need not be replaced."""
    lot: float


class Stretch(NamedTuple):
    """The lots from low to high, or the multiples of `step` among them if that is above 0."""

    low: float
    high: float
    step: float


class Draws:
    """A Monte Carlo sample under one option, in which to try lots and search for the robust one.

    Its draws are those that allow some lot under some option, so all options share the same draws.
    """

    def __init__(self, rows: Scenarios, allowed: AllowedLots, options: int, option: int) -> None:
        """Pick out one option's ranges of allowed lots.

        Args:
            rows: The scenarios, in which row `draw * options + option` is a draw under an option.
            allowed: Their ranges, from `allowed_lots`.
            options: The number of options, which is 1 for a study without any.
            option: The position of the option to use.
        """
        draw, is_own = allowed.row // options, allowed.row % options == option
        # Where this option allows no lot at all, the nearest is one of another option.
        is_used = is_own | ~np.isin(draw, draw[is_own])
        self.rows, self.ranges = rows, allowed.take(is_used)
        self.draw: Index = draw[is_used]
        self.is_own: Mask = is_own[is_used]
        self.own = allowed.take(is_own)

    def trial(self, lot: float) -> Trial:
        """Work out a lot's mean yearly profit, and count the draws that allow it.

        In a draw that does not allow it, the nearest allowed lot is ordered instead.
        """
        nearest = self.ranges.nearest(lot)
        _, chosen = cheapest(row_count(self.rows), self.draw, np.abs(nearest - lot))
        rows = take(self.rows, self.ranges.row[chosen])
        profit = profit_at(rows, nearest[chosen])
        # Reviews can leave a gap among the lots that serve. A draw then gets its own best lot.
        if len(gaps := np.flatnonzero(np.isnan(profit))):
            profit[gaps] = profit_at(take(rows, gaps), best_lots(take(rows, gaps)).lot)
        allowed = np.count_nonzero((nearest[chosen] == lot) & self.is_own[chosen])
        return Trial(float(profit.mean()), int(allowed), float(lot))

    def most_allowed(self) -> int:
        """Count the most draws that any one lot is allowed in."""
        return max((int(counts.max(initial=0)) for _, _, counts in self._sweeps()), default=0)

    def robust_lot(self, needed: int, own_lots: Array) -> Trial | None:
        """Search for the lot with the highest mean profit, among those allowed often enough.

        Args:
            needed: The fewest draws that must allow the lot.
            own_lots: The draws' own best lots. They only say where to look.

        Returns:
            The best trial, or None if no lot is allowed in that many draws.
        """
        widest = sorted(self._stretches(needed), key=lambda stretch: stretch.low - stretch.high)
        likely = np.nanmin(own_lots) / 4, np.nanmax(own_lots) * 4
        trials = (
            self.trial(lot)
            for stretch in widest[:MOST_STRETCHES]
            for lot in self._peaks(stretch, *likely)
        )
        return max((trial for trial in trials if trial.allowed >= needed), default=None)

    def _sweeps(self) -> Iterator[tuple[float, Array, Index]]:
        """Yield each step, the places where ranges start or stop, and how many are then open.

        A place is a count of steps, or a lot in units if the step is 0.
        """
        own = self.own
        for step in _common_multiples(own.multiple):
            times = step / np.where(own.multiple > 0, own.multiple, step or 1)
            divides = (step > 0) & (np.abs(times - times.round()) < ROUNDING)
            kept = own.take((own.multiple == 0) | divides)
            starts = np.sort(np.ceil(kept.first / step * (1 - ROUNDING)) if step else kept.first)
            stops = np.sort(_place_after(kept.last, step))
            places = np.unique(np.concatenate([starts, stops]))
            begun, ended = (np.searchsorted(each, places, "right") for each in (starts, stops))
            yield step, places, begun - ended

    def _stretches(self, needed: int) -> Iterator[Stretch]:
        """Yield the stretches of lots that at least `needed` draws allow, cut at the capacities."""
        # Rent starts, and profit has a kink, at the capacity. Many different ones even out.
        kinks = np.unique(cycle_capacity(self.rows)[self.own.row])
        if len(kinks) > MOST_KINKS:
            kinks = kinks[:0]
        for step, places, counts in self._sweeps():
            turns = np.flatnonzero(np.diff(counts >= needed, prepend=False))
            cuts = _place_after(kinks, step)
            for start, stop in places[turns].reshape(-1, 2):
                edges = np.unique([start, *cuts[(start < cuts) & (cuts < stop)], stop])
                lasts = (edges[1:] - 1) * step if step else np.nextafter(edges[1:], 0)
                for first, last in zip(edges[:-1] * (step or 1), lasts, strict=True):
                    yield Stretch(first, last, step)

    def _peaks(self, stretch: Stretch, least: float, most: float) -> Iterator[float]:
        """Yield the candidates for a stretch's best lot, by a geometric scan and a local search.

        The scan keeps to the lots from `least` to `most`, as far as the stretch lets it.
        """
        from scipy.optimize import minimize_scalar

        low, high, step = stretch
        ends = np.clip([min(least, high / 2), max(most, 2 * low)], low, high)
        count = 2 + math.ceil(SCAN_POINTS * min(math.log(ends[1] / ends[0]) / 4, 1))
        lots = np.geomspace(ends[0], ends[1], count).clip(low, high)

        def neighbours(lot: float) -> list[float]:
            if not step:
                return [lot]
            multiples = np.clip(
                [math.floor(lot / step) * step, math.ceil(lot / step) * step], low, high
            )
            return [float(f"{multiple:.13g}") for multiple in multiples]

        def mean_profit(lot: float) -> float:
            """Between two multiples it is interpolated, so that there is a slope to climb."""
            around = neighbours(lot)
            return float(np.interp(lot, around, [self.trial(each).mean_profit for each in around]))

        means = np.array([mean_profit(lot) for lot in lots])
        padded = np.pad(means, 1, constant_values=-np.inf)
        tops = np.flatnonzero((means >= padded[:-2]) & (means >= padded[2:]))
        for top in tops[np.argsort(-means[tops])][:PEAKS_CLIMBED]:
            climbed = minimize_scalar(
                lambda lot: -mean_profit(lot),
                bounds=(lots[max(top - 1, 0)], lots[min(top + 1, count - 1)]),
                options={"xatol": max(1e-7 * lots[top], step / 10)},
            )
            yield from {*neighbours(lots[top]), *neighbours(climbed.x)}


def _place_after(lots: Array, step: float) -> Array:
    """The first place beyond each lot. Places count steps if there is a step, and else units."""
    if step:
        return np.floor(lots / step * (1 + ROUNDING)) + 1
    return np.nextafter(lots, np.inf)


def _common_multiples(multiple: Array) -> set[float]:
    """Find the least common multiple of each subset of the order multiples. 0 is any lot."""
    distinct = [Fraction(repr(step)) for step in np.unique(multiple).tolist()]
    groups = (g for size in range(len(distinct)) for g in combinations(distinct, size + 1))
    return {
        math.lcm(*(step.numerator for step in group))
        / math.gcd(*(step.denominator for step in group))
        for group in groups
    }


COLUMNS = (
    *("order_quantity", "expected_profit", "value_of_information", "option", "share_allowed"),
    *("mean_inputs_lot", "mean_inputs_profit", "mean_inputs_option", "mean_inputs_share_allowed"),
    *("draws", "left_out"),
)
"""The columns of the table `robust`, which are also the facts of its finding."""
_NO_TRIAL = Trial(math.nan, 0, math.nan)


def answer(evidence: Evidence, answers: Answers) -> None:
    """Add the table and the finding 'robust': the robust lot, its mean profit and the EVPI.

    Any option is chosen with the lot, before the draw is known. The best lot for the mean inputs is
    tried on the same draws, for comparison. Draws that allow no lot are left out and counted.

    If no lot reaches `reliability`, the highest share that one does reach is used, with a note. The
    table is empty if no draw has a best lot, or too many order multiples are drawn.
    """
    study, sample = evidence.study, evidence.study.design.sample
    assert sample is not None
    labels = study.design.options or (None,)
    options, drawn = len(labels), sample.draws
    rows = with_safety_stock(study.model.scenarios_in(study.rows(0, drawn * options)))
    answers.tables["robust"] = pd.DataFrame(columns=COLUMNS)
    multiples = term(rows, "order_multiple").reshape(drawn, options)
    if any(len(np.unique(its)) > MOST_MULTIPLES for its in multiples.T):
        answers.notes.append(
            "There is no robust lot, because no lot is a multiple of every order_multiple drawn. "
            f"List up to {MOST_MULTIPLES} of them, as in {{values: [12, 24]}}."
        )
        return
    lots, profits, statuses = (
        evidence.every_row.numbers(name)[: drawn * options].reshape(drawn, options)
        for name in ("order_quantity", "annual_profit", "status")
    )
    if np.isnan(lots).all():
        return

    allowed = allowed_lots(rows)
    kept = np.unique(allowed.row // options)
    by_option = [Draws(rows, allowed, options, option) for option in range(options)]
    wanted = math.ceil(round(sample.reliability * len(kept), 6))
    needed = min(wanted, max(draws.most_allowed() for draws in by_option))
    trials = [draws.robust_lot(needed, lots) or _NO_TRIAL for draws in by_option]
    option = int(best_option(np.array([trial.mean_profit for trial in trials]), options)[0])
    robust = trials[option]
    if needed < wanted:
        answers.notes.append(
            f"No lot is allowed in {100 * sample.reliability:g}% of the draws, as "
            f"'reliability' asks. The robust lot reaches the most that any does: {needed:,} of "
            f"{len(kept):,}."
        )

    usual_option, usual_lot = _for_mean_inputs(study, sample, options)
    has_usual = not math.isnan(usual_lot)
    usual = by_option[usual_option].trial(usual_lot) if has_usual else _NO_TRIAL
    knowing = np.where((statuses == UNBOUNDED).any(axis=1), np.nan, np.fmax.reduce(profits, axis=1))
    regret = knowing[kept].mean() - robust.mean_profit
    facts = {
        "order_quantity": robust.lot,
        "expected_profit": robust.mean_profit,
        "value_of_information": 0.0 if regret <= NOISE * abs(robust.mean_profit) else regret,
        "option": labels[option],
        "share_allowed": robust.allowed / len(kept),
        "mean_inputs_lot": usual.lot,
        "mean_inputs_profit": usual.mean_profit,
        "mean_inputs_option": labels[usual_option] if has_usual else None,
        "mean_inputs_share_allowed": usual.allowed / len(kept),
        "draws": len(kept),
        "left_out": drawn - len(kept),
    }
    answers.tables["robust"] = pd.DataFrame([facts])
    answers.find("robust", **facts)


def _for_mean_inputs(study: Study, sample: SobolSample, options: int) -> tuple[int, float]:
    """Find the option and lot that are best at the draws' mean. A choice takes its commonest."""
    means = []
    for name, column in zip(sample.names, sample.axis.rows[: sample.draws].T, strict=True):
        if study.model.parameter_or_own(name).choices:
            means.append(np.bincount(column.astype(int)).argmax())
        else:
            means.append(column.mean())
    at_mean = Grid((Axis(sample.axis.names, np.array([means], float)),))
    parts = tuple(at_mean if part is sample else part for part in study.design.parts)
    rows = replace(study, design=replace(study.design, parts=parts)).rows(0, options)
    best = optima(study.model, rows)
    option = int(best_option(best["annual_profit"], options)[0])
    return option, float(best["order_quantity"][option])


def prepare_uncertainty(view: View, layout: PlotLayout) -> Draw | None:
    """Set up the Monte Carlo histograms, with the robust lot marked on that of the lots."""
    robust_lots = view.tables["robust"]["order_quantity"] if "robust" in view.tables else []
    marks = {"order_quantity": (robust_lots[0], "robust lot")} if len(robust_lots) else {}
    return histograms_of(view, layout, marks)


def say_robust(words: Wording, **robust: Any) -> str:
    """Say what the robust lot is, how the lot for the mean inputs fares, and the EVPI.

    `robust` has a value for each of `COLUMNS`, with None for what is missing.
    """
    share, profit, draws = robust["share_allowed"], robust["expected_profit"], robust["draws"]

    def of_draws(part: float) -> str:
        return f"{part * draws:,.0f} of the {draws:,} draws"

    order = _order(robust["order_quantity"], robust["option"])
    told = [f"The best single order is {order}, {_on_average(words, profit)}."]
    if share < 1:
        told.append(
            f"It is allowed in {of_draws(share)}, and in the others the nearest allowed lot "
            "takes its place."
        )
    if (lot := robust["mean_inputs_lot"]) is None:
        told.append("The mean inputs have no best lot.")
    else:
        usual = f"The best order for the mean inputs, {_order(lot, robust['mean_inputs_option'])},"
        its_share = robust["mean_inputs_share_allowed"]
        compared = _compared(words, robust["mean_inputs_profit"], profit)
        if its_share < 1:
            usual += f" is allowed in {of_draws(its_share)}. With the nearest allowed lot in the"
            usual += " others, it"
        told.append(f"{usual} {compared}.")
    if (worth := robust["value_of_information"]) is not None:
        size = f"{words.money(worth)} a year" if worth else "nothing"
        told.append(
            f"Knowing the inputs before ordering is worth {size}: that is the expected value of "
            "perfect information (EVPI)."
        )
    if "safety_stock" in words.model.outputs:
        told.append("Only the lot is fixed: each draw still has its own reorder point.")
    if left_out := robust["left_out"]:
        told.append(f"All this leaves out {counted(left_out, 'draw')} in which no lot is allowed.")
    return " ".join(told)


def _compared(words: Wording, profit: float, with_profit: float) -> str:
    """Write how one yearly profit compares with another, as in 'earns $5 a year less'."""
    if not is_worth_saying(abs(profit - with_profit), with_profit):
        return "does about as well"
    size, is_better = words.money(abs(profit - with_profit)), profit > with_profit
    if words.style.shows_costs:
        return f"costs {size} a year {'less' if is_better else 'more'}"
    return f"earns {size} a year {'more' if is_better else 'less'}"


def _order(lot: float, option: str | None) -> str:
    units = f"{as_given(round(lot, decimals_for(lot, 5)))} {plural('unit', lot)}"
    return f"{units} under {quoted(option)}" if option else units


def _on_average(words: Wording, profit: float) -> str:
    return f"{outcome(words, profit, 'mean ')} a year"


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table that sets the robust lot beside the best lot for the mean inputs."""
    table = view.tables["robust"]
    # The table has one row, or none if there is no robust lot. It is shown as two.
    labelled = table.assign(first="all draws", second="the mean inputs", nothing=None)

    def both(robust: str, for_mean_inputs: str) -> list[Any]:
        return [*labelled[robust], *labelled[for_mean_inputs]]

    shown = pd.DataFrame(
        {
            "best_for": both("first", "second"),
            "option": both("option", "mean_inputs_option"),
            "order_quantity": both("order_quantity", "mean_inputs_lot"),
            "expected_profit": both("expected_profit", "mean_inputs_profit"),
            "share_allowed": both("share_allowed", "mean_inputs_share_allowed"),
            "value_of_information": both("value_of_information", "nothing"),
        }
    )
    naming = ["best_for", "option"] if view.study.design.options else ["best_for"]
    figures = list(shown)[2:]
    columns = columns_of(
        view.words, shown.astype(dict.fromkeys(figures, float)), [*naming, *figures]
    )
    note = (
        "Both means are over the same draws. Where a lot would run short or break an order "
        "constraint, the nearest allowed lot takes its place. EVPI, the expected value of perfect "
        "information, is what knowing the inputs before ordering is worth."
    )
    yield ReportTable(
        "robust", "The robust lot: one lot for all draws", table, columns, footnotes=[note]
    )


ANALYSIS = Analysis(
    "robust",
    lambda study: study.design.sample,
    answer,
    {"robust": Sentence(say_robust, "box", "What to order before the inputs are known")},
    report_tables,
)


HISTOGRAMS = replace(monte_carlo.HISTOGRAMS, prepare=prepare_uncertainty)
"""The histograms of the draws, with the robust lot marked."""
