"""Scenario discovery: a few limits on the inputs, within which an outcome nearly always holds.

A scenario in which the outcome holds is a hit. A rule is judged by its coverage, the share of all
hits that meet its limits, and by its purity, the share of hits among the scenarios that meet them.

Start at `find_rule`. A rule is one branch of a shallow tree: limits are added one at a time, and
after each the earlier ones are fitted again. The first half of the rows finds the rule, and the
second half alone judges it. `answer` looks for a rule for each outcome of a grid or a sample.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twowh.analyses.analysis import Analysis, Answers, Evidence, Sentence, View
from twowh.analyses.outcomes import outcomes, stored_winners, winners
from twowh.libraries import pd
from twowh.models.columns import Mask
from twowh.report.tables import ReportTable, columns_of
from twowh.report.wording import Wording, listed, percent
from twowh.study.design import varying_names
from twowh.study.study import Study

MOST_LIMITS = 4
MOST_CUTS = 256
"""The most distinct values of an input between which limits are tried. More are thinned out."""
BROAD, STRICT = 0.5, 2
"""The powers in `_Search.scores`. The lower favours coverage, and the higher purity."""
WORTH_A_LIMIT = 1.02
"""The factor by which a limit must raise the score in order to be kept."""
LEAST_PURITY, LEAST_COVERAGE, FEWEST_HITS = 0.8, 0.4, 20
"""What a rule must reach on the held-out rows in order to be reported."""


class Condition(NamedTuple):
    """One limit on one input, such as rate < 5. Numbers take < or >, and texts == or !=."""

    name: str
    relation: str
    value: Any

    def holds(self, inputs: Mapping[str, NDArray[Any]]) -> Mask:
        """Return a mask of the rows of `inputs` that meet the condition."""
        compare = {"<": np.less, ">": np.greater, "==": np.equal, "!=": np.not_equal}
        return np.asarray(compare[self.relation](inputs[self.name], self.value), bool)


class DiscoveredRule(NamedTuple):
    """Limits on some inputs, all of which a row must meet, and their record on held-out rows."""

    limits: list[Condition]
    coverage: float
    """The share of all hits that meet the limits."""
    purity: float
    """The share of hits among the rows that meet the limits."""


def find_rule(inputs: Mapping[str, NDArray[Any]], hits: Mask) -> DiscoveredRule | None:
    """Find a rule on the first half of the rows, and judge it on the second half.

    Args:
        inputs: A column of length n for each input, with the rows in random order. Text has the
            dtype object.
        hits: Whether the outcome holds in each of the n rows.

    Returns:
        The rule, or None if hits or misses are too few to learn from, or the rule is not good
        enough. It must reach LEAST_PURITY, LEAST_COVERAGE and FEWEST_HITS, and at least halve the
        chance of a miss: purity ≥ (1 + p) / 2, where p is the share of hits in the second half.
    """
    half = len(hits) // 2
    known, held_out = hits[:half], hits[half:]
    if min(known.sum(), held_out.sum(), (~known).sum()) < FEWEST_HITS:
        return None
    limits = _Search({name: column[:half] for name, column in inputs.items()}, known).best()
    inside = _inside(limits, inputs, len(hits))[half:]
    found = int((inside & held_out).sum())
    coverage, purity = found / held_out.sum(), found / max(inside.sum(), 1)
    is_good = purity >= max(LEAST_PURITY, (1 + held_out.mean()) / 2) and coverage >= LEAST_COVERAGE
    order = list(inputs)
    limits.sort(key=lambda limit: (order.index(limit.name), limit.relation != ">"))
    return (
        DiscoveredRule(limits, coverage, purity)
        if limits and is_good and found >= FEWEST_HITS
        else None
    )


def _inside(limits: list[Condition], inputs: Mapping[str, NDArray[Any]], count: int) -> Mask:
    """Return a mask of the `count` rows that meet all the limits."""
    return np.asarray(np.all([np.ones(count, bool), *(each.holds(inputs) for each in limits)], 0))


class _Search:
    """A greedy search for the limits that score best on the training rows."""

    def __init__(self, inputs: Mapping[str, NDArray[Any]], hits: Mask) -> None:
        self.inputs, self.hits = inputs, hits
        self.binned = {name: _bins(column) for name, column in inputs.items()}

    def best(self) -> list[Condition]:
        """Grow a rule from two starts, take the better, and drop limits that add too little.

        One start is empty. The other is a broad rule, since a rule that is pure at once cannot be
        widened.
        """
        starts: list[list[Condition]] = [[], self.grown([], BROAD)]
        limits = max((self.grown(start, STRICT) for start in starts), key=self.score)
        for limit in list(limits):
            others = limits.copy()
            others.remove(limit)
            if WORTH_A_LIMIT * self.score(others) > self.score(limits):
                limits = others
        return limits

    def grown(self, limits: list[Condition], power: float) -> list[Condition]:
        """Add limits, up to MOST_LIMITS, while each raises the score by WORTH_A_LIMIT."""
        limits = self.refitted(limits, power)
        while len(limits) < MOST_LIMITS and (added := self.best_beside(limits, power)):
            longer = self.refitted([*limits, added], power)
            if self.score(longer, power) < WORTH_A_LIMIT * self.score(limits, power):
                break
            limits = longer
        return limits

    def refitted(self, limits: list[Condition], power: float) -> list[Condition]:
        """Choose each limit again in turn, given the others, for three rounds."""
        for _ in range(3 * len(limits)):
            limits = [*limits[1:], self.best_beside(limits[1:], power) or limits[0]]
        return limits

    def best_beside(self, others: list[Condition], power: float) -> Condition | None:
        """Find the limit that scores best together with `others`, or None if none is above 0."""
        inside, most, best = _inside(others, self.inputs, len(self.hits)), 0.0, None
        for name, (cuts, bins) in self.binned.items():
            kinds = (inside & self.hits, inside)
            counts = np.array([np.bincount(bins[rows], None, len(cuts) + 1) for rows in kinds])
            is_text = cuts.dtype == object
            part = (counts if is_text else counts.cumsum(axis=1))[:, :-1]
            sides = (part, counts.sum(axis=1, keepdims=True) - part)
            for relation, (found, rows) in zip(
                ("==", "!=") if is_text else "<>", sides, strict=True
            ):
                scores = self.scores(found, rows, power)
                if scores.max(initial=0) > most:
                    most, best = scores.max(), Condition(name, relation, cuts[scores.argmax()])
        return best

    def score(self, limits: list[Condition], power: float = STRICT) -> float:
        """Score the rule that consists of these limits."""
        inside = _inside(limits, self.inputs, len(self.hits))
        return float(self.scores((inside & self.hits).sum(), inside.sum(), power))

    def scores(self, found: Any, rows: Any, power: float) -> Any:
        """Score rules that hold in `rows` rows, of which `found` are hits, element by element.

        With p the share of hits among all rows, lift = (purity − p) / (1 − p) is how far purity has
        come from chance towards certainty. The score is coverage × max(lift, 0)^power.
        """
        total = np.count_nonzero(self.hits)
        chance = total / len(self.hits)
        lift = (found / np.maximum(rows, 1) - chance) / (1 - chance)
        return found / total * np.maximum(lift, 0) ** power


def _bins(column: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the values at which a column may be cut, and how many of them lie below each row.

    For text, return the distinct texts and each row's position among them.
    """
    levels, codes = np.unique(column, return_inverse=True)
    if column.dtype == object:
        return levels, codes
    if len(levels) > MOST_CUTS:
        levels = np.unique(np.quantile(column, np.linspace(0, 1, MOST_CUTS), method="nearest"))
    cuts = np.array(list(map(_round_between, levels[:-1].tolist(), levels[1:].tolist())), float)
    return cuts, np.searchsorted(cuts, column)


def _round_between(low: float, high: float) -> float:
    """Return a number of few digits between two neighbouring values. `high` may be infinite."""
    middle = low + (min(high, low + (abs(low) or 1)) - low) / 2
    shortest = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next((value for value in shortest if low < value < high), middle)


FEWEST_SCENARIOS, MOST_SCENARIOS = 200, 20_000
"""A study needs the first number of scenarios for rules, and at most the second are used."""
RULE_COLUMNS = ["decision", "option", "conditions", "coverage", "purity", "checked_on"]


def scenarios_for_rules(study: Study) -> int:
    """Count the leading scenarios that rules may learn from: a sample's draws, or a whole grid.

    Any other design has none.
    """
    if study.design.sample:
        return study.design.sample.draws
    return study.scenarios.size if study.design.is_grid else 0


def answer(evidence: Evidence, answers: Answers) -> None:
    """Make the table `rules`, with a row and a finding for each outcome that has a good rule.

    Up to MOST_SCENARIOS scenarios are picked at random, with a fixed seed. The column `conditions`
    is text that `DataFrame.query` accepts.
    """
    study, model = evidence.study, evidence.study.model
    count, options = scenarios_for_rules(study), len(study.design.options) or 1
    picked = np.random.default_rng(0).choice(count, min(count, MOST_SCENARIOS), replace=False)
    rows = study.rows_at((picked[:, None] * options + np.arange(options)).ravel())
    names = varying_names(study.scenarios.axes)
    inputs = {name: model.in_words(name, rows[name][::options]) for name in names}
    table, checked = [], len(picked) - len(picked) // 2
    if model.is_timed:
        best, option = stored_winners(evidence, picked)
    else:  # solving them afresh is faster than reading every row
        best, option = winners(model, rows, options)
    for outcome, hits in outcomes(study, best, option).items():
        if rule := find_rule(inputs, hits):
            limits = [(name, relation, np.asarray(at).item()) for name, relation, at in rule.limits]
            conditions = " and ".join(f"{name} {relation} {at!r}" for name, relation, at in limits)
            table.append((*outcome, conditions, rule.coverage, rule.purity, checked))
            facts = dict(zip(RULE_COLUMNS, table[-1], strict=True))
            answers.find("rule", **facts | {"conditions": limits})
    answers.tables["rules"] = pd.DataFrame(table, columns=RULE_COLUMNS)


_RELATIONS = {"<": "below", ">": "above", "==": "at", "!=": "other than"}


def say_rule(
    words: Wording,
    decision: str,
    option: str | None,
    conditions: list[list[Any]],
    coverage: float,
    purity: float,
    checked_on: int,
) -> str:
    """Say where an outcome nearly always holds, and how well that rule did on held-out rows.

    Args:
        words: The study's wording.
        decision: The outcome's decision, as in `Outcome`.
        option: The option that wins, if that is the outcome.
        conditions: The limits, each as [input, relation, value].
        coverage: The share of all hits that meet the limits.
        purity: The share of hits among the scenarios that meet them.
        checked_on: The number of held-out scenarios on which both were measured.
    """
    noun = "draws" if words.study.design.sample else "scenarios"
    return (
        f"With {_in_words(words, conditions)}, {words.outcome_clause(decision, option)} in "
        f"{percent(purity)} of the {noun}. That rule accounts for {percent(coverage)} of the times "
        f"that it happens. It was found by scenario discovery, and checked on {checked_on:,} "
        f"other {noun}."
    )


def _in_words(words: Wording, conditions: list[list[Any]]) -> str:
    """Word a rule's limits, joining a lower and an upper one on the same input into a range."""
    parts = []
    for name in dict.fromkeys(name for name, _, _ in conditions):
        its = [(relation, value) for other, relation, value in conditions if other == name]
        told = " and ".join(
            f"{_RELATIONS[sign]} {words.input_values(name, [at])}" for sign, at in its
        )
        if [relation for relation, _ in its] == [">", "<"]:
            told = f"from {words.input_values(name, *([value] for _, value in its))}"
        parts.append(f"{words.within_sentence(name)} {told}")
    return listed(parts)


def report_tables(view: View) -> Iterator[ReportTable]:
    """Yield the table `rules`, shown with each rule's outcome and limits in words."""
    words = view.words
    table = view.tables["rules"]
    rules = [finding.facts for finding in view.answers.findings if finding.kind == "rule"]
    shown = table.assign(
        outcome=[words.outcome_sentence(rule["decision"], rule["option"]) for rule in rules],
        where=[_in_words(words, rule["conditions"]) for rule in rules],
    )
    note = (
        "Purity is how often the outcome holds under the conditions, and coverage is the share of "
        "all its cases that meet them. Both are measured on rows that had no part in the search."
    )
    columns = columns_of(words, shown, ["outcome", "where", "purity", "coverage"])
    title = "Scenario discovery: the conditions under which an outcome nearly always holds"
    yield ReportTable("rules", title, table, columns, footnotes=[note])


ANALYSIS = Analysis(
    "rules",
    lambda study: scenarios_for_rules(study) >= FEWEST_SCENARIOS,
    answer,
    {"rule": Sentence(say_rule)},
    report_tables,
)
