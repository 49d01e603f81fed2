"""The questions that a study answers.

Each has a module of its name in analysis/questions/, with `answer`, and one in report/questions/.
"""

from collections.abc import Callable
from importlib import import_module

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.questions.rules import FEWEST_SCENARIOS, scenarios_for_rules
from twowh.study.design import Study


def _has_margins(study: Study) -> bool:
    """A scenario file of ordinary size needs no summary: its rows speak for themselves."""
    if study.kind == "scenarios":
        return study.points > 1 or not study.is_flat
    return study.kind == "grid" and study.size > 1


QUESTIONS: dict[str, Callable[[Study], bool]] = {
    "uncertainty": lambda study: study.kind == "sobol",
    "robust": lambda study: study.kind == "sobol",
    "losses": lambda study: study.size > 1 and not (study.is_of_costs or study.sobol),
    "choices": lambda study: study.chosen_from is not None,
    "products": lambda study: study.kind == "scenarios",
    "comparison": lambda study: study.published is not None,
    "overview": lambda _: True,
    "effects": _has_margins,
    "moves": lambda study: study.kind == "one_at_a_time",
    "indices": lambda study: study.kind == "sobol",
    "rules": lambda study: scenarios_for_rules(study) >= FEWEST_SCENARIOS,
    "baseline": lambda _: True,
    "break_even": lambda _: True,
}
"""In the order in which a reader wants their answers, each with the studies that ask it."""


OF_INVENTORY = ("losses", "products", "robust", "warehouse")


def questions_of(study: Study) -> list[str]:
    if study.warehouse:  # every other question is about lots that ignore the sharing
        return ["warehouse"]
    return [name for name, is_asked in QUESTIONS.items() if is_asked(study)]


def analyse(evidence: Evidence) -> Analysis:
    analysis = Analysis()
    for name in questions_of(evidence.study):
        known = len(analysis.findings)
        home = "inventory" if name in OF_INVENTORY else "analysis"
        import_module(f"twowh.{home}.questions.{name}").answer(evidence, analysis)
        analysis.findings[known:] = [f._replace(question=name) for f in analysis.findings[known:]]
    return analysis
