"""Losses, which a report states before anything else."""

from twowh.report.labels import money
from twowh.report.phrases import of_those_with_a_lot, with_amounts
from twowh.study.design import Study


def say_losses(
    study: Study, losing: int, solved: int, worst: float, named: list[tuple[str, float]]
) -> str:
    where = f"Even the best lot loses money {of_those_with_a_lot(study, losing, solved)}"
    if named:
        which = f"The {'largest ' * (losing > len(named))}yearly loss{'es' * (losing > 1)}"
        return f"{where}. {which}: {with_amounts(named)}."
    return f"{where}, by {'up to ' * (losing > 1)}{money(worst)} a year."
