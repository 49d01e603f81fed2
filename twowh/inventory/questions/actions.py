"""Which products need someone to act, as they have no lot or a current lot that cannot work?"""

import numpy as np

from twowh.analysis.evidence import Analysis, Evidence
from twowh.analysis.row_names import row_names
from twowh.inventory.advice.current_lots import current_lots
from twowh.inventory.maths.codes import INFEASIBLE, NO_DEMAND, RULE_SETS, STATUSES, UNBOUNDED, Rule
from twowh.inventory.warehouse.stored import read_figures
from twowh.models.columns import Array
from twowh.models.protocol import STATUS
from twowh.study.study import Study

MOST_NAMED = 8
_WORST_FIRST = (Rule.SHELF_LIFE, Rule.SHORTAGE, Rule.RENT, Rule.MAX, Rule.MIN, Rule.MULTIPLE)


def answer(evidence: Evidence, analysis: Analysis) -> None:
    """Find both kinds of product, anywhere on a study's grid."""
    study, status = evidence.study, evidence.by_file_row(STATUS)
    has_rules = "binding_rule" in study.outputs
    rules = evidence.by_file_row("binding_rule") if has_rules else None
    if study.joint:  # a capacity that no plan fits is told of as a whole
        plans = read_figures(evidence.results)
        has_plan = [p["annual_profit"] is not None or p["space_needed"] is None for p in plans]
        status, rules = status[:, has_plan], None if rules is None else rules[:, has_plan]
    describe(study, status, rules, analysis)


def describe(study: Study, status: Array, rules: Array | None, analysis: Analysis) -> None:
    """`status` and `rules` have a row for each product, and a column for each of its cases."""
    for code in (INFEASIBLE, UNBOUNDED, NO_DEMAND):
        is_so = status == code
        if len(products := np.flatnonzero(is_so.any(axis=1))):
            named = products[:MOST_NAMED]
            first = is_so[named].argmax(axis=1)
            bits = np.full(len(named), Rule.SHORTAGE) if rules is None else rules[named, first]
            reasons = [RULE_SETS[int(each)] if code == INFEASIBLE else "" for each in bits]
            analysis.find(
                "without_a_lot",
                status=STATUSES[code],
                count=len(products),
                named=list(zip(row_names(study, named), reasons, strict=True)),
                is_always=is_so[products].all(),
            )
    _find_current_lots(study, ~(status == INFEASIBLE).all(axis=1), analysis)


def _find_current_lots(study: Study, has_lot: np.ndarray, analysis: Analysis) -> None:
    """Name the products whose current lot no alternative allows, by the worst rule it breaks."""
    if (current := current_lots(study)) is None:
        return
    is_open = ~np.isnan(current.lot) & has_lot[current.product] & ~current.can_be_kept
    # Of a product's alternatives, the one whose fault is mildest speaks for it.
    faults = [np.asarray(current.broken & rule > 0) for rule in _WORST_FIRST]
    mildness = np.argmax(faults, axis=0)
    rows = np.flatnonzero(is_open)[np.argsort(-mildness[is_open], kind="stable")]
    rows = rows[np.unique(current.product[rows], return_index=True)[1]]
    for at, rule in enumerate(_WORST_FIRST):
        if len(its := rows[mildness[rows] == at]):
            names = row_names(study, current.product[its[:MOST_NAMED]])
            named = list(zip(names, current.lot[its], strict=False))
            analysis.find("current_lots", rule=RULE_SETS[rule], count=len(its), named=named)
