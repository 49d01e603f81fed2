"""Putting a study's questions to its results."""

from collections.abc import Callable, Mapping

from twowh.analysis.evidence import Analysis, Evidence

Answering = Callable[[Evidence, Analysis], None]
"""A function that answers a question, by adding tables, findings and notes to an analysis."""


def analyse(evidence: Evidence, questions: Mapping[str, Answering]) -> Analysis:
    """Answer these questions in turn. Each finding is marked with the name of its question."""
    analysis = Analysis()
    for name, answer in questions.items():
        known = len(analysis.findings)
        answer(evidence, analysis)
        analysis.findings[known:] = [f._replace(question=name) for f in analysis.findings[known:]]
    return analysis
