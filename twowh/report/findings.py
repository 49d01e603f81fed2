"""What a study found, in plain sentences computed from its tables."""

from collections.abc import Iterator

import pandas as pd

from twowh.analysis.analyse import Analysis
from twowh.analysis.comparison import AGREES, CASE_DIFFERS, DIFFERS, NOT_IN_STUDY
from twowh.analysis.cube import NOISE
from twowh.analysis.summaries import FILE_AXIS
from twowh.report.labels import (
    as_given,
    counted,
    money,
    named,
    percent,
    quantity,
    rounded,
    shortened,
)
from twowh.study.design import Study

WORDS = {"annual_profit": "profit", "order_quantity": "lot size"}


def findings(study: Study, analysis: Analysis, results: pd.DataFrame | None) -> list[str]:
    tables = analysis.tables
    sentences = list(_overall(study, tables["shares"]))
    if "published" in tables:
        sentences.append(comparison_sentence(tables["published"]))
    if study.kind == "scenarios" and results is not None:
        sentences += _products(study, results)
    if "by_axis" in tables:
        sentences += _variance(tables["variance"])
        sentences += _effects(study, tables["by_axis"], tables["directions"])
    if "moves" in tables:
        sentences += _moves(tables["moves"])
    if "sobol" in tables:
        sentences += _sobol(tables["sobol"])
    return sentences


def _overall(study: Study, shares: pd.DataFrame) -> Iterator[str]:
    cases = shares[shares["column"] == "case"].set_index("value")["scenarios"]
    solved, renting = cases.sum(), cases[cases.index >= "1"].sum()
    if study.size == 1:
        return
    if not solved:
        yield f"None of the {study.size:,} scenarios has a best lot."
        return
    which = f"{counted(solved, 'scenario')}{' with a best lot' * int(solved < study.size)}"
    if solved == 1:
        yield f"Renting {'pays' if renting else 'does not pay'} in the one scenario with a lot."
    elif renting in (0, solved):
        yield f"Renting pays in {'all' if renting else 'none'} of the {which}."
    else:
        yield f"Renting pays in {renting:,} of the {which} ({percent(renting / solved)})."


def comparison_sentence(table: pd.DataFrame) -> str:
    counts = table["verdict"].value_counts()
    agreeing = counts.get(AGREES, 0) + counts.get(CASE_DIFFERS, 0)
    parts = [f"The results agree with {agreeing:,} of the {counted(len(table), 'published row')}"]
    for verdict, words in (
        (DIFFERS, "they differ in {}"),
        (CASE_DIFFERS, "the case label alone differs in {}"),
        (NOT_IN_STUDY, "the study has no scenario for {}"),
    ):
        if verdict in counts:
            parts.append(words.format(counted(counts[verdict], "row")))
    return "; ".join(parts) + "."


def _amount(output: str, value: float) -> str:
    return f"{money(value)} a year" if output == "annual_profit" else f"{rounded(value, 3)} units"


def _variance(variance: pd.DataFrame) -> Iterator[str]:
    for output, word in WORDS.items():
        shares = variance[(variance["output"] == output) & (variance["axis"] != "interactions")]
        if len(shares) > 1:
            top = shares.loc[shares["share_of_variance"].idxmax()]
            yield (
                f"{named(top['axis'])} matters most for {word}: by itself it explains "
                f"{percent(top['share_of_variance'])} of the variance."
            )


def _effects(study: Study, by_axis: pd.DataFrame, directions: pd.DataFrame) -> Iterator[str]:
    steps = directions.set_index(["output", "axis"])
    mean = "mean " * (len(study.swept) > 1)
    for axis, levels in by_axis.query("with_best_lot > 0").groupby("axis", sort=False):
        if len(levels) < 2 or axis == FILE_AXIS:
            continue
        if ", " in axis:
            spans = (
                f"{mean}{word} ranges from {_amount(output, levels[f'mean_{output}'].min())} "
                f"to {_amount(output, levels[f'mean_{output}'].max())}"
                for output, word in WORDS.items()
            )
            yield f"Across the values of {named(axis)}, {'; '.join(spans)}."
            continue
        ends = f"{as_given(levels[axis].iloc[0])} to {as_given(levels[axis].iloc[-1])}"
        unit = quantity(axis).unit.replace("1/", "per ")
        effects = (
            _effect(output, f"{mean}{word}", levels[f"mean_{output}"], steps.loc[output, axis])
            for output, word in WORDS.items()
        )
        yield f"{named(axis)}, from {f'{ends} {unit}'.strip()}: {'; '.join(effects)}."


def _effect(output: str, subject: str, means: pd.Series, steps: pd.Series) -> str:
    up, down = steps["steps_up"], steps["steps_down"]
    start, change = means.iloc[0], means.iloc[-1] - means.iloc[0]
    if not up and not down:
        return f"{subject.removeprefix('mean ')} does not change"
    if abs(change) <= NOISE * abs(start):
        return f"{subject} ends where it starts, but moves in between"
    verb, against, opposite = ("rises", down, "falls") if change > 0 else ("falls", up, "rises")
    size = _amount(output, abs(change)) + (f" ({percent(abs(change / start))})" if start else "")
    if not against:
        return f"{subject} {verb} by {size}, a direction that holds across the whole grid"
    share = percent(against / steps["steps"])
    return f"{subject} {verb} by {size}, but it {opposite} in {share} of the grid's steps"


def _moves(moves: pd.DataFrame) -> Iterator[str]:
    for output, change in (("annual_profit", "profit_change"), ("order_quantity", "lot_change")):
        sizes = moves[change].abs()
        largest = moves.loc[sizes[sizes > NOISE].sort_values(ascending=False).index]
        top = largest.drop_duplicates("parameter").head(3)
        effects = [
            f"{named(move['parameter'])} {'up' if move['change'] > 0 else 'down'} "
            f"{as_given(abs(move['change']) * 100)}% "
            f"{'raises' if move[change] > 0 else 'lowers'} it by {percent(abs(move[change]))}"
            for _, move in top.iterrows()
        ]
        if effects:
            yield f"The largest effects on {WORDS[output]}: {'; '.join(effects)}."
    if left_out := int((moves["status"] == "not moved").sum()):
        yield f"{counted(left_out, 'move')} could not be made; the main table says why."


def _sobol(table: pd.DataFrame) -> Iterator[str]:
    for output, indices in table.groupby("output", sort=False):
        ranked = indices.sort_values("total_order", ascending=False)
        shares = [
            f"{named(row.parameter)} {percent(row.total_order)}"
            for row in ranked.head(3).itertuples()
            if row.total_order >= 0.01
        ]
        if shares:
            yield (
                f"The largest shares of the variance of {WORDS[output]}, interactions included: "
                f"{'; '.join(shares)}."
            )


def row_names(study: Study, results: pd.DataFrame) -> pd.Series:
    """What to call each row: by the user's text columns, else by any of theirs, else by number."""
    own = study.label_columns
    naming = [name for name in own if results[name].dtype.kind not in "fiub"][:2] or own[:1]
    if not naming:
        return pd.Series([f"Row {row + 1}" for row in results.index], results.index)
    names = zip(*(results[name].fillna("").astype(str) for name in naming), strict=True)
    return pd.Series([shortened(" ".join(parts), 36) for parts in names], results.index)


def _products(study: Study, results: pd.DataFrame) -> Iterator[str]:
    loses = results["loses_money"].eq(True) & (results["selling_price"] > 0)
    if losing := int(loses.sum()):
        examples = ", ".join(row_names(study, results[loses].head(3)))
        examples += ", …" if losing > 3 else "."
        yield f"Even the best lot loses money in {counted(losing, 'scenario')}: {examples}"
    if "switching_gain" not in results or len(results) > len(study.axes[0]):
        return
    gain = results["switching_gain"]
    if gain.max() > 0:
        leader = row_names(study, results.loc[[gain.idxmax()]]).iloc[0]
        yield (
            f"Switching from the current lots to the best ones gains {money(gain.sum())} a year "
            f"in all; the largest gain is {money(gain.max())}, for {leader}."
        )
    given = results["current_order_quantity"].notna() & results["order_quantity"].notna()
    if short := int((given & gain.isna()).sum()):
        yield f"The current lot runs short in {counted(short, 'scenario')}, which get no gain."
