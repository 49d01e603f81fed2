"""The words of headers about when to order, which both models must know: one only to hint."""

import re
from collections.abc import Sequence

from twowh.reading.units import unit_in, words_of

DEVIATION = "daily_demand_sd"
_HARMLESS = frozenset({"the", "of", "duration", "product", "quantities", "calendar"})
_USUAL = r"(average|avg|mean|expected|estimated|est|planned|actual|current|standard|total)?"
_WANTED = r"(target|desired|required|planned|min|minimum)?"
_FROM_SUPPLIER = r"(supplier|vendor|purchase|order|delivery|replenishment)?"
_DEVIATION_WORDS = r"(std|st|standard)?dev(iation)?|std|sd|sigma|stdv|σ"
_DEMAND = r"demand|sales|usage|consumption|sold"
_LEAD = r"lead(times?)?|lt"
_STOCK = r"stock|inventory"

# Each is matched against a header's words, run together, less its unit and the harmless ones.
_ADDED_INPUTS = {
    "lead_time_days": rf"{_USUAL}{_FROM_SUPPLIER}({_LEAD}){_USUAL}|lieferzeit",
    "lead_time_sd_days": rf"{_FROM_SUPPLIER}({_LEAD})({_DEVIATION_WORDS})"
    rf"|({_DEVIATION_WORDS})({_LEAD})",
    "daily_demand_sd": rf"({_DEMAND})?({_DEVIATION_WORDS})|({_DEVIATION_WORDS})({_DEMAND})",
    "review_days": r"(stock)?review(period|interval|cycle|time|every)",
    "service_level": rf"{_WANTED}((cycle)?service(level)?|csl){_WANTED}",
    "min_safety_stock": rf"(current)?{_WANTED}(safety|buffer)({_STOCK})(level)?",
    "stock_on_hand": rf"(current|actual|total)?(({_STOCK})?onhand({_STOCK})?|soh|qoh"
    rf"|(available|closing)?({_STOCK})(levels?|available)?|(lager)?bestand)",
    "stock_on_order": rf"(total)?(({_STOCK})?(onorder|transit)|open(purchase)?(orders?|pos?)"
    rf"|(incoming|inbound)({_STOCK})?)",
}
_ORDER_RULES = {
    "min_order_quantity": r"mo[qv]( \w+)?|min(imum)? (order|lot|purchase)( \w+){0,2}",
    "max_order_quantity": r"max(imum)? (order|lot|purchase)( \w+){0,2}",
    "order_multiple": r"(case|carton|pack) (pack|size|qty|quantity)( (qty|size|units))?"
    r"|(units|qty|pcs|pieces|items) per (case|carton|pack)|(order |lot )?multiples?( (qty|units))?",
    "shelf_life_days": r"shelf ?life( \w+){0,2}",
}
_NO_RULE = re.compile(r"\b(cost|price|fee|charge|date|remaining|left|interval|time|discount)\b")
_SUPPLIER = re.compile(r"(preferred |primary |main )?(supplier|vendor|lieferant)( \w+)?")
_OF_A_SUPPLIER = ("name", "", "id", "code", "no", "number")
"""What may follow the word, the best for a reader first."""


def added_input_in(header: str) -> str:
    """The name of the input that a header says it holds, if that is one of `reorder`'s own.

    >>> added_input_in("Avg. lead time (weeks)"), added_input_in("Stock value")
    ('lead_time_days', '')
    """
    unit = unit_in(words_of(header))
    text = "".join(word for word in unit.rest if word not in _HARMLESS)
    if text == "review" and unit.days:  # and not a customer's review
        return "review_days"
    name = next((name for name, words in _ADDED_INPUTS.items() if re.fullmatch(words, text)), "")
    # 'Stock (days)' and 'Stock (€)' are other figures of the stock, and a 'Stock item' is a code.
    is_other = unit.days or unit.currency or unit.percent or "item" in words_of(header)
    return "" if name.startswith("stock") and is_other else name


def order_rule_in(header: str) -> str:
    """The name of the order rule that a header says it holds, or nothing."""
    words = (word for word in words_of(header) if word not in ("supplier", "vendor", "product"))
    text = " ".join(filter(str.isalnum, words))
    if _NO_RULE.search(text):
        return ""
    return next((name for name, its in _ORDER_RULES.items() if re.fullmatch(its, text)), "")


def supplier_among(headers: Sequence[str]) -> str | None:
    """The header of the column that names a product's supplier."""
    ranked = []
    for header in headers:
        match = _SUPPLIER.fullmatch(" ".join(words_of(header)))
        if match and (last := (match[3] or "").strip()) in _OF_A_SUPPLIER:
            ranked.append((_OF_A_SUPPLIER.index(last), header))
    return min(ranked)[1] if ranked else None
