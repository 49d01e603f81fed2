"""Every number and direction in a report's findings, worked out again from its rows."""

import html
import random
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import reference
from figures import corruptions, faults
from support import Project, grid, load_study, said

import twowh
from twowh.inventory.quantities import PARAMETERS

PROFIT, LOT = "annual_profit", "order_quantity"


def verb(change, flips):
    return "rises" if (change > 0) != flips else "falls"


def label(name):
    """An input as a sentence names it, in either letter case."""
    return f"(?i:{PARAMETERS[name].label})(?: {PARAMETERS[name].symbol})?"


def leaders(amounts, text):
    """The products that are named must be the largest, and each must have its own amount."""
    names = re.findall(r"\bP\d+", text)
    assert list(amounts[names]) == list(amounts.nlargest(len(names)))
    return [(rf"{name} \(#\)", amounts[name]) for name in names]


def worth_saying(gain, profit):
    return (gain > 1e-9 * abs(profit)) & (gain >= np.minimum(10, 1e-3 * abs(profit)))


class Checks:
    """A method for each kind of finding. It yields the claims that its figures must bear out."""

    def __init__(self, rows, axes, baseline):
        self.rows, self.axes, self.baseline = rows, axes, baseline
        self.solved = rows.dropna(subset=LOT)
        self.of_costs = not rows["selling_price"].any()
        self.reference = {
            axis: baseline[axis] if baseline[axis] in set(rows[axis]) else rows[axis][0]
            for axis in axes
        }

    def _at(self, setting):
        """The rows at one point of a crossed grid."""
        is_there = self.rows[list(setting)].eq(pd.Series(setting)).all(axis=1)
        return self.rows[is_there].set_index("sku")

    def _of_solved(self, count):
        solved = self.solved["sku"].nunique() if "sku" in self.rows else len(self.solved)
        yield "(?:in|for) # of the #", count, solved
        yield "(?:none of the|all) #", solved

    def dispatch(self, facts, text):
        rows = self._at(facts["setting"]).dropna(subset=LOT)
        ways = {"owned stock first": "owned_first", "owned warehouse empty": "rented_only"}
        others = pd.DataFrame(
            {words: twowh.solve(rows.assign(dispatch=way))[PROFIT] for words, way in ways.items()}
        )
        gains = others.max(axis=1) - rows[PROFIT]
        gains = gains[worth_saying(gains, rows[PROFIT])]
        yield "by # a year in all", gains.sum()
        for words, count in others.loc[gains.index].idxmax(axis=1).value_counts().items():
            yield f"{words} for #", count
        yield from leaders(gains, text)

    def losses(self, _, text):
        losses = -self.solved[self.solved[PROFIT] < 0][PROFIT]
        assert not self.of_costs
        assert bool(re.search(" (all|both) ", text)) == (1 < len(losses) == len(self.solved))
        yield from self._of_solved(len(losses))
        yield "by (?:up to )?# a year", losses.max()

    def losing_products(self, _, text):
        losses = -self.solved[self.solved[PROFIT] < 0].groupby("sku")[PROFIT].min()
        assert not self.of_costs
        yield from self._of_solved(len(losses))
        yield from leaders(losses, text)

    def without_a_lot(self, _, text):
        lacking = self.rows[self.rows[LOT].isna()]["sku"].unique()
        assert re.findall(r"\bP\d+", text) == list(lacking)
        assert ("some points" in text) == self.solved["sku"].isin(lacking).any()
        yield "for # product", len(lacking)

    def current_lots(self, _, text):
        rows = self._at(self.reference).loc[lambda rows: rows.index.isin(self.solved["sku"])]
        short = rows[twowh.evaluate(rows, rows["current_order_quantity"])[PROFIT].isna()]
        assert re.findall(r"\bP\d+", text) == list(short.index)
        yield "For # product", len(short)
        for name, lot in short["current_order_quantity"].items():
            yield rf"{name} \(# units", lot

    def no_optima(self, _, text):
        assert self.solved.empty
        yield "None of the #", len(self.rows)

    def renting(self, _, text):
        rents = self.solved["rents"]
        count = (rents.groupby(self.solved["sku"]).any() if "sku" in self.rows else rents).sum()
        assert bool(re.search("none of|does not", text)) == (count == 0)
        yield from self._of_solved(count)
        yield r"\(#%\)", 100 * count / len(self.solved)

    def matters_most(self, facts, _):
        values = self.rows[facts["output"]]
        assert values.notna().all()
        values = values - values.mean()
        shares = {
            a: values.groupby(self.rows[a]).mean().var(ddof=0) / values.var(ddof=0)
            for a in self.axes
        }
        assert shares[facts["axis"]] == pytest.approx(max(shares.values()))
        yield f"{label(facts['axis'])} matters most.*explains #%", 100 * shares[facts["axis"]]

    def effect(self, facts, text):
        axis = facts["axis"]
        others = self.rows[[a for a in self.axes if a != axis]].assign(one=1)
        keys = others.groupby(list(others)).ngroup()
        yield f"{label(axis)}, from # to #", self.rows[axis].min(), self.rows[axis].max()
        clauses = re.sub(r".*Step by step, | This leaves out.*", "", text.partition(": ")[2])
        for output, clause in zip((PROFIT, LOT), clauses.split("; "), strict=False):
            wide = self.rows.assign(key=keys).pivot(index="key", columns=axis, values=output)
            ends = wide.iloc[:, [0, -1]].dropna().to_numpy()
            steps = wide.diff(axis=1).iloc[:, 1:]
            moved = steps.abs() > 1e-9 * wide.iloc[:, 1:].abs()
            ups, downs = (steps[moved & way].stack().dropna() for way in (steps > 0, steps < 0))
            compared = steps.notna().sum().sum()
            flips, flat = self.of_costs and output == PROFIT, compared - len(ups) - len(downs)
            assert ("leaves out" in text) == (0 < len(ends) < len(wide))
            assert ("nothing can be compared" in text) == (not compared and not len(ends))
            yield "leaves out # of the #", len(wide) - len(ends), len(wide)

            its = "lot size" if output == LOT else "(?:profit|cost)(?= (?:rises|falls|ends))"
            if found := re.search(r"(rises|falls) by ", clause):
                change, start = (ends[:, 1] - ends[:, 0]).mean(), ends[:, 0]
                assert found[1] == verb(change, flips), text
                assert ("%" in clause) == bool(((start < 0) if flips else (start > 0)).all()), text
                against = downs if change > 0 else ups
                assert (f"but it {verb(-change, flips)} in" in clause) == bool(len(against))
                assert ("flat in" in clause) == bool(flat), text
                yield rf"{its} \w+ by #", abs(change)
                yield rf"{its}[^;]*\(#%\)", 100 * abs(change / start.mean())
            for way, sizes in ((verb(1, flips), ups), (verb(-1, flips), -downs)):
                yield rf"{its}[^;]*?{way} in #[^;]*?by (?:up to )?#", len(sizes), sizes.max()
            yield rf"{its}[^;]*? of the # (?:comparable )?step", compared
            yield f"{its}[^;]*flat in #", flat
            if "whole grid" in clause:
                assert steps.size in (len(ups), len(downs))
            if "does not change" in clause:
                assert flat == compared
            yield f"{its}[^;]*always from #", moved.columns[moved.any()].max()

    def largest_moves(self, facts, text):
        values, flips = self.rows[facts["output"]], self.of_costs and facts["output"] == PROFIT
        by = values - values[0]
        top = by.abs().groupby(self.rows["moved_parameter"]).max().nlargest(len(facts["moves"]))
        in_percent = values[0] < 0 if flips else values[0] > 0
        assert text.endswith("%.") == in_percent
        for (name, move, _), size in zip(facts["moves"], top, strict=True):
            (change,) = by[(self.rows["moved_parameter"] == name) & (self.rows["moved_by"] == move)]
            assert abs(change) == pytest.approx(size)
            effect = "raises" if verb(change, flips) == "rises" else "lowers"
            words = f"{label(name)} {'up' if move > 0 else 'down'} #% {effect} it by #"
            yield words, 100 * abs(move), 100 * size / abs(values[0]) if in_percent else size

    def optima_lost(self, _, text):
        lost = self.rows[self.rows[LOT].isna()]
        yield "after # change", len(lost)
        yield "and # more", len(lost) - 4
        for at, (name, move) in enumerate(lost[["moved_parameter", "moved_by"]].to_numpy()):
            direction = "up" if move > 0 else "down"
            yield f": (?:[^;]*; ){{{at}}}{label(name)} {direction} #%", 100 * abs(move)

    def not_moved(self, _, text):
        yield "# changes? could not", 4 * len(self.axes) + 1 - len(self.rows)

    def advice(self, facts, text):
        if "lot" not in facts:
            return
        best, lot = twowh.decide(self.baseline).iloc[0], facts["lot"]
        per_cycle, length, feasible = reference.one_cycle(self.baseline, lot)
        profit, capacity = per_cycle / length, self.baseline["owned_capacity"]
        assert feasible
        yield "Order # unit", lot
        yield "exact optimum is #", best[LOT]
        yield "every # days", 365 * length
        for start, earned in (("days", profit), ("units", best[PROFIT])):
            yield f"{start}, for a profit of #", earned
            yield f"{start}, (?:for a loss|at a cost) of #", -earned

        assert ("Rent space" in text) == (lot > capacity)
        yield "Rent space for #", lot - capacity
        if lot > capacity >= 1:
            fitting = np.unique(np.floor(np.geomspace(1, capacity + 1e-6, 20_000)))
            worth = profit - reference.profit(self.baseline, fitting).max()
            yield "that (?:earns|costs) # a year", worth

        ways = twowh.solve(self.baseline | {"dispatch": ["owned_first", "rented_only"]})[PROFIT]
        gain = ways.max() - best[PROFIT]
        assert ("dispatch" in text) == worth_saying(gain, profit)
        yield "would gain #", gain

        if near := re.search(r"from (\S+) to (\S+) units", text):
            # The ends are rounded inwards.
            scale = 10 ** len(near[2].partition(".")[2])
            low, high = best["near_best_low"] * scale, best["near_best_high"] * scale
            yield "from # to # units", np.ceil(low) / scale, np.floor(high) / scale
            yield "within #%", 0.1
        p = self.baseline["defect_fraction"]
        decayed = (lot * (1 - p)) / length - self.baseline["demand_rate"]
        assert facts["decayed"] == pytest.approx(decayed, rel=1e-3, abs=1e-7 * lot / length)
        yield "At a lot of #, decay takes #", lot, facts["decayed"]

    def break_even(self, facts, text):
        yield "factor of up to #", 10
        for row in facts["closest"]:
            name, value, is_up = row["parameter"], row["value"], row["direction"] == "up"
            below, above = twowh.decide(
                self.baseline | {name: value * np.array([1 - 1e-6, 1 + 1e-6])}
            )[facts["decision"]]
            assert below != above
            assert ("starts" in text) == (above if is_up else below)
            assert is_up == (value > self.baseline[name])
            side = "above" if is_up else "below"
            yield rf"{label(name)} {side} #[^(]*\(now #\)", value, self.baseline[name]

    def totals(self, facts, text):
        self.setting, listed = facts["setting"], self._at(facts["setting"])
        rows = listed.dropna(subset=LOT)
        for name, value in self.setting.items():
            yield f"{label(name)} at #", value
        yield "the # products", len(rows)
        yield "leaves out # without", len(listed) - len(rows)
        assert bool(re.search(r" costs? \$", text)) == self.of_costs
        for start, profit in (("^At the best", PROFIT), ("In whole lots,", "whole_lot_profit")):
            until_verb = rf"{start}(?:(?!That means).)*?"
            yield f"{until_verb} earns? #", rows[profit].sum()
            yield f"{until_verb} (?:lose|cost)s? #", -rows[profit].sum()
        stock = sum(
            -rows[f"annual_{w}_holding_cost"] / rows[f"{w}_holding_cost"]
            for w in ("owned", "rented")
        )
        yield "# orders a year", (1 / rows["cycle_years"]).sum()
        yield "mean stock of #", (stock * rows["unit_cost"]).sum()
        yield "# a year lost to decay", (rows["units_decayed_per_year"] * rows["unit_cost"]).sum()

    def change_in_total(self, facts, text):
        axis, start = facts["axis"], self._at(self.setting)[PROFIT]
        yield f"Against {label(axis)} at #", self.setting[axis]
        parts = zip(facts["changes"], text.split(": ")[1].split("; "), strict=True)
        for at, (each, part) in enumerate(parts):
            (value,) = each["value"]
            change = (self._at(self.setting | {axis: value})[PROFIT] - start).dropna()
            base, its = start[change.index].sum(), f": (?:[^;]*; ){{{at}}}"
            yield f"{its}at #", value
            if " by " in part:
                assert ("%" in part) == (base < 0 if self.of_costs else base > 0)
                yield f"{its}[^;]*{verb(change.sum(), self.of_costs)} by #", abs(change.sum())
                yield rf"{its}[^;]*\(#%\)", 100 * abs(change.sum() / base)
            else:
                assert abs(change.sum()) <= 1e-9 * abs(base)
            assert ("leaving out" in part) == (0 < len(change) < len(start))
            yield f"{its}[^;]*leaving out #", len(start) - len(change)

    def switching(self, facts, text):
        gains = self._at(facts["setting"]).dropna(subset=LOT)["switching_gain"]
        yield "to the best gains #", gains.sum()
        yield "over the # product", gains.count()
        profits = self._at(facts["setting"])[PROFIT][gains.index]
        yield from leaders(gains[worth_saying(gains, profits)], text)

    def largest(self, facts, text):
        profits = self._at(facts["setting"])[PROFIT]
        yield from leaders(-profits if self.of_costs else profits, text)


def random_study(chance, project):
    """Writes one, and returns its axes and its baseline."""
    scale = chance.choice([1, 1, 1, 1e-4, 1e6])
    baseline = reference.example(
        D=15000 * scale,
        x=chance.choice([60000, 60000, 60000, 20000, 20000, 14000]) * scale,
        M=chance.choice([20, 20, 0]),
        w=chance.choice([500, 1400, 5000]) * min(scale, 1),
        s=chance.choice([70, 70, 48.2, 40, 0]),
        k=1000 * chance.choice([1, 1, 0.01]),
    )
    values = {
        "demand_rate": [v * scale for v in (3000, 15000, 30000, 50000, 70000)],
        "screening_rate": [v * scale for v in (17000, 20000, 60000, 90000)],
        "owned_capacity": [100, 900, 1300, 2000, 3000],
        "credit_days": [0, 10, 20, 30, 40, 90],
        "rented_holding_cost": [1, 7, 30],
        "unit_cost": [30, 45, 67, 80],
        "defect_fraction": [0, 0.05, 0.3],
    }
    kind = chance.choice(["grid", "grid", "grid", "moves", "products", "products"])
    names = chance.sample(
        list(values)[2 * (kind == "products") :],
        chance.randint(kind != "products", 3 - (kind == "products")),
    )
    study = {"baseline": baseline}
    if kind == "moves":
        study["one_at_a_time"] = {"parameters": names}
    elif names:
        study["grid"] = {
            n: chance.sample(values[n], chance.randint(2, len(values[n]))) for n in names
        }
    if kind == "products":
        lines = [
            f"P{row},{chance.choice(values['demand_rate']) * chance.uniform(0.5, 1):.9f},"
            f"{baseline['selling_price'] * chance.uniform(0.6, 1.2):.2f},"
            f"{chance.choice([900, 1e7])}\n"
            for row in range(chance.randint(1, 7))
        ]
        project.write(
            "p.csv", "sku,demand_rate,selling_price,current_order_quantity\n" + "".join(lines)
        )
        study["scenarios"] = "p.csv"
    project.write("s", str(study))
    return names, baseline


@pytest.mark.system
def test_every_figure_and_direction_follows_from_the_rows_and_no_two_can_be_swapped(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("twowh.pipeline.steps.study_tables", lambda *_: [])  # half the time
    kinds = set()
    for seed in range(40):
        project = Project(tmp_path / str(seed))
        axes, baseline = random_study(random.Random(seed), project)
        findings = said(project, "s")
        checks = Checks(project.rows("s"), axes, baseline)
        has_losses = (checks.solved[PROFIT] < 0).any() and len(checks.rows) > 1
        if has_losses and not checks.of_costs:
            assert findings[0][0].kind in ("losses", "losing_products")
        for finding, text in findings:
            claims = list(getattr(checks, finding.kind)(finding.facts, text))
            assert faults(text, claims) == [], text
            assert [wrong for wrong in corruptions(text) if not faults(wrong, claims)] == []
            kinds.add(finding.kind)
    assert kinds == {name for name in vars(Checks) if name[0] != "_"}


@pytest.mark.parametrize(
    ("study", "wanted", "unwanted"),
    [
        (
            grid("{D: [15000, 50000], x: [20000, 60000]}", s=40),
            ["units/year: profit rises by $310 a year; lot size rises by 22", "1 of the 2 pairs"],
            "125,212|variance",
        ),
        (
            grid("{D: [15000, 30000, 50000, 58000, 70000], x: [20000, 60000], s: [40, 70]}"),
            ["profit rises in 2 of the 4 comparable steps", "and falls in 2"],
            "variance",
        ),
        (
            grid("{w: {from: 100, to: 3000, step: 100}}"),
            ["(always from 1,300 units on)"],
            "whole grid",
        ),
        (grid("{M: [10, 20, 30, 40]}"), ["but it rises in 1 of the 3 steps, by 0.019"], "33%"),
        (grid("{s: [47.5, 48, 49], M: [0, 30, 60]}"), ["loses money in 5 of the 9"], "283%"),
        (
            "baseline: plain\nset: {k: 50, ho: 1, c: 4, s: 5}\ngrid: {D: [1200, 2400]}",
            ["changed from the first scenario", "selling price below 4.289"],
            "from the baseline",
        ),
        (grid("{c: [35 €, 45 €]}"), ["profit falls by €"], r"\$"),
        (grid("{c: [35, 45]}") + "currency: CHF", ["profit falls by CHF 1"], r"\$"),
        (
            "baseline: example_1a\nset: {D: 3, c: 90000, s: 150000, v: 100, k: 50, w: 2}",
            ["Order 1 unit every 112 days, for a profit of $153,535 a year.", "optimum is 0.09"],
            r"11\.4",
        ),
        (
            "baseline: plain\nset: {D: 1200, k: 50}\ngrid: {ho: [1, 4]}",
            ["cost rises by $346"],
            "profit|Rent",
        ),
    ],
    ids=range(10),
)
def test_what_is_said_of_a_study(project, study, wanted, unwanted):
    project.write("s", study)
    text = " ".join(sentence for _, sentence in said(project, "s"))
    assert [words for words in wanted if words not in text] == [], text
    assert not re.search(unwanted, text)


def test_mixed_currencies_are_warned_of_and_a_baseline_may_name_one(project):
    project.write("p.csv", "sku,Unit cost (EUR),selling_price\nA,4,£9\n")
    study = load_study(project.write("s", "baseline: example_1a\nscenarios: p.csv"))
    assert "mix currencies (£, €)" in " ".join(study.notes)
    (project.root / "config/baselines/mine.yaml").write_text(str(reference.example(currency="zł")))
    assert load_study(project.write("s", "baseline: mine")).presentation.currency == "zł"


PRODUCTS = (
    "SKU,Name,Kind,Aisle,Buyer,demand_rate\nA1,Milk,Dairy,7,Team Z,9000\n{},Tea,Dry,8,Team Y,70\n"
)


def test_a_report_on_products_is_about_them(project):
    project.write("p.csv", PRODUCTS.format("B2"))
    project.write(
        "s",
        "baseline: example_1a\nscenarios: p.csv\nset: {M: M + extra}\ngrid: {extra: [-5, 0, 15]}",
    )
    folder = project.jobs("s")
    page = html.unescape(
        re.sub(r'src="data:[^"]*"', "", (folder / "report.html").read_text("utf-8"))
    )
    sums = project.rows("s").groupby("extra")[PROFIT].sum()
    totals = project.table("s", "totals").set_index("extra")
    assert list(totals[PROFIT]) == pytest.approx(list(sums))
    assert list(totals["change_in_profit"]) == pytest.approx(list(sums - sums[0]))
    assert f"at 15, it rises by ${sums[15] - sums[0]:,.0f} a year" in page
    assert not re.search("1,311|328,189|At the baseline", page)
    book = openpyxl.load_workbook(folder / "tables/tables.xlsx")
    for sheet in ("main", "decisions"):
        assert "Team Y" in [cell.value for row in book[sheet] for cell in row]
    assert "Team Y" in page


def test_two_offers_for_one_product_are_not_added_up(project):
    project.write("p.csv", PRODUCTS.format("A1"))
    project.write("s", "baseline: example_1a\nscenarios: p.csv\n")
    assert "totals" not in [finding.kind for finding, _ in said(project, "s")]
    assert "SKU 'A1' is on several rows" in " ".join(project.summary("s")["notes"])


def test_marginal_values_come_in_everyday_steps(project):
    project.write("s", "baseline: example_1a\n")
    project.jobs("s", "tables")
    table = project.table("s", "marginal_values").set_index("parameter")
    for name, step, size in (
        ("defect_fraction", "1 percentage point", 0.01),
        ("credit_days", "1 day", 1),
        ("unit_cost", "1%", 0.45),
    ):
        value = reference.example()[name]
        profit = twowh.solve(reference.example(**{name: [value - size / 2, value + size / 2]}))[
            PROFIT
        ]
        assert table["step"][name] == step
        assert table["profit_per_step"][name] == pytest.approx(profit.diff()[1], rel=1e-3)
