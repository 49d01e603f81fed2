"""Every number and direction in a report's findings, worked out again from its rows."""

import html
import random
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import reference
from support import Project, grid

import twowh
from twowh.analysis.evidence import Analysis
from twowh.report.labels import worded_for
from twowh.report.view import View
from twowh.study.load import load_study

NUMBER = re.compile(r"(?<![\w.])\d[\d,]*(?:\.\d+)?(?:e[+−]\d+)?")
PROFIT, LOT = "annual_profit", "order_quantity"


def said(project, name):
    """Each finding with its sentence."""
    folder = project.jobs(name, "tables")
    study, analysis = load_study(project.file(name)), Analysis.load(folder / ".work/analysis")
    with worded_for(study):
        return [(f, View(study, analysis, None).sentence(f)) for f in analysis.findings]


def assert_only_these_numbers(sentence, values):
    """Each is one of these, to the digits that it shows."""
    sizes = np.abs(np.array(values, float))
    for text in NUMBER.findall(re.sub(r"under 0.001%|over 99%|\bP\d+", "", sentence)):
        text = text.replace(",", "").replace("−", "-")
        half = 0.5001 * 10.0 ** -len(text.partition(".")[2]) * ("e" not in text)
        assert np.isclose(float(text), sizes, rtol=1e-6, atol=half).any(), (text, sentence)


def verb(change, flips):
    return "rises" if (change > 0) != flips else "falls"


class Checks:
    """A method for each kind of finding. It returns the numbers that its sentence may have."""

    def __init__(self, rows, axes):
        self.rows, self.axes = rows, axes
        self.solved = rows.dropna(subset=LOT)
        self.of_costs = not rows["selling_price"].any()

    def dispatch(self, facts, text):
        rows = self.at(facts["setting"]).dropna(subset=LOT)
        others = [
            twowh.solve(rows.assign(dispatch=way))[PROFIT] for way in ("owned_first", "rented_only")
        ]
        gains = pd.concat(others, axis=1).max(axis=1) - rows[PROFIT]
        gains = gains[gains > 1e-9 * rows[PROFIT].abs()]
        self.assert_leaders(gains, text)
        assert sum(facts["counts"].values()) == len(gains)
        return [gains.sum(), *facts["counts"].values(), *gains.nlargest(3)]

    def losses(self, _, text):
        losing = self.solved[PROFIT][self.solved[PROFIT] < 0]
        assert not self.of_costs
        assert bool(re.search(" (all|both) ", text)) == (1 < len(losing) == len(self.solved))
        return [len(losing), len(self.solved), *losing.nsmallest(1 if "up to" in text else 3)]

    def no_lots(self, _, text):
        assert self.solved.empty
        return [len(self.rows)]

    def renting(self, _, text):
        count = self.solved["rents"].sum()
        assert bool(re.search("none of|does not", text)) == (count == 0)
        return [count, len(self.solved), 100 * count / len(self.solved)]

    def matters_most(self, facts, _):
        values = self.rows[facts["output"]]
        assert values.notna().all()
        values = values - values.mean()
        shares = {
            a: values.groupby(self.rows[a]).mean().var(ddof=0) / values.var(ddof=0)
            for a in self.axes
        }
        assert shares[facts["axis"]] == pytest.approx(max(shares.values()))
        return [100 * shares[facts["axis"]]]

    def effect(self, facts, text):
        axis = facts["axis"]
        others = self.rows[[a for a in self.axes if a != axis]].assign(one=1)
        keys = others.groupby(list(others)).ngroup()
        opening, _, rest = text.partition(": ")
        levels = sorted(set(self.rows[axis]))
        assert_only_these_numbers(opening, [levels[0], levels[-1]])
        numbers = [*levels]
        clauses = re.sub(r".*Step by step, | This leaves out.*", "", rest).split("; ")
        for output, clause in zip((PROFIT, LOT), clauses, strict=False):
            wide = self.rows.assign(key=keys).pivot(index="key", columns=axis, values=output)
            ends = wide.iloc[:, [0, -1]].dropna().to_numpy()
            steps = wide.diff(axis=1).iloc[:, 1:]
            moved = steps.abs() > 1e-9 * wide.iloc[:, 1:].abs()
            ups, downs = (steps[moved & way].stack().dropna() for way in (steps > 0, steps < 0))
            compared = steps.notna().sum().sum()
            flips, flat = self.of_costs and output == PROFIT, compared - len(ups) - len(downs)
            assert ("leaves out" in text) == (0 < len(ends) < len(wide))
            assert ("nothing can be compared" in text) == (not compared and not len(ends))
            allowed = [compared, flat, len(ups), len(downs), ups.max(), downs.min(), *levels]
            if found := re.search(r"(rises|falls) by [^,]*?[\d,.]+[^,(]*(\(.*?\))?", clause):
                change, start = (ends[:, 1] - ends[:, 0]).mean(), ends[:, 0]
                assert found[1] == verb(change, flips), text
                assert ("%" in clause) == bool(((start < 0) if flips else (start > 0)).all()), text
                allowed += [change, 100 * change / start.mean()]
                against = downs if change > 0 else ups
                assert (f"but it {verb(-change, flips)} in {len(against):,} " in clause) == bool(
                    len(against)
                )
                assert ("flat in" in clause) == bool(flat), text
            for word, count in re.findall(r"(rises|falls) in (\d+)", clause):
                assert int(count) == len(ups if word == verb(1, flips) else downs), text
            if "whole grid" in clause:
                assert steps.size in (len(ups), len(downs))
            if "does not change" in clause:
                assert flat == compared
            if tail := re.search(r"all from ([\d,.]+)", clause):
                assert not moved.loc[:, moved.columns > float(tail[1].replace(",", ""))].any(
                    axis=None
                )
            assert_only_these_numbers(clause, allowed)
            numbers += [*allowed, len(wide), len(wide) - len(ends)]
        return numbers

    def largest_moves(self, facts, text):
        values, flips = self.rows[facts["output"]], self.of_costs and facts["output"] == PROFIT
        by = values - values[0]
        top = by.abs().groupby(self.rows["moved_parameter"]).max().nlargest(len(facts["moves"]))
        assert ("%; " in text or text.endswith("%.")) == (values[0] < 0 if flips else values[0] > 0)
        numbers = []
        for (name, move, _), size, part in zip(facts["moves"], top, text.split("; "), strict=True):
            (change,) = by[(self.rows["moved_parameter"] == name) & (self.rows["moved_by"] == move)]
            assert abs(change) == pytest.approx(size)
            assert f"{'up' if move > 0 else 'down'} {abs(move):.0%}" in part
            assert ("raises" in part) == (verb(change, flips) == "rises")
            numbers += [100 * move, change, 100 * change / values[0]]
        return numbers

    def lots_lost(self, _, text):
        lost = self.rows[self.rows[LOT].isna()]
        return [len(lost), len(lost) - 4, *(100 * lost["moved_by"])]

    def not_moved(self, _, text):
        return [4 * len(self.axes) + 1 - len(self.rows)]

    def advice(self, facts, text):
        if "lot" not in facts:
            return []
        best, lot = twowh.decide(self.baseline).iloc[0], facts["lot"]
        per_cycle, length, feasible = reference.one_cycle(self.baseline, lot)
        profit, capacity = per_cycle / length, self.baseline["owned_capacity"]
        assert feasible
        order = next(part for part in text.split(". ") if part.startswith("Order"))
        assert_only_these_numbers(order, [lot, best[LOT], 365 * length, profit])
        assert ("a loss of" in order) == (profit < 0 and not self.of_costs)
        assert ("Rent space" in text) == (lot > capacity)
        worth = np.nan
        if lot > capacity >= 1:
            fitting = np.unique(np.floor(np.geomspace(1, capacity + 1e-6, 20_000)))
            worth = profit - reference.profit(self.baseline, fitting).max()
        ways = twowh.solve(self.baseline | {"dispatch": ["owned_first", "rented_only"]})[PROFIT]
        gain = ways.max() - best[PROFIT]
        assert ("dispatch" in text) == (gain > 1e-9 * abs(best[PROFIT]))
        ends = []
        if near := re.search(r"from (\S+) to (\S+) units", text):
            ends = [float(end.replace(",", "")) for end in near.groups()]
            assert best["near_best_low"] <= ends[0] < ends[1] <= best["near_best_high"]
        p = self.baseline["defect_fraction"]
        decayed = (lot * (1 - p)) / length - self.baseline["demand_rate"]
        assert facts["decayed"] == pytest.approx(decayed, rel=1e-3, abs=1e-7 * lot / length)
        return [
            lot,
            best[LOT],
            best[PROFIT],
            profit,
            365 * length,
            lot - capacity,
            worth,
            gain,
            0.1,
            *ends,
            facts["decayed"],
        ]

    def break_even(self, facts, text):
        numbers = []
        for row in facts["closest"]:
            name, value, side = row["parameter"], row["value"], row["direction"] == "up"
            around = value * np.array([1 - 1e-6, 1 + 1e-6])[:: 1 if side else -1]
            before, after = twowh.decide(self.baseline | {name: around})[facts["decision"]]
            assert before != after
            assert ("starts" in text) == after
            assert side == (value > self.baseline[name])
            numbers += [value, self.baseline[name]]
        assert text.count(" above ") == sum(row["direction"] == "up" for row in facts["closest"])
        return numbers

    def at(self, setting):
        """The rows at one point of a crossed grid."""
        return self.rows[self.rows[list(setting)].eq(pd.Series(setting)).all(axis=1)].set_index(
            "sku"
        )

    def totals(self, facts, text):
        self.setting, rows = facts["setting"], self.at(facts["setting"])
        rows, listed = rows.dropna(subset=LOT), len(rows)
        total = rows[PROFIT].sum()
        word = "cost" if self.of_costs else "lose" if total < 0 else "earn"
        assert re.search(rf" {word}s? \$", text.split(". ")[0])
        stock = sum(
            -rows[f"annual_{w}_holding_cost"] / rows[f"{w}_holding_cost"]
            for w in ("owned", "rented")
        )
        return [
            *(len(rows), listed, total, rows["whole_lot_profit"].sum(), *self.setting.values()),
            *((1 / rows["cycle_years"]).sum(), (stock * rows["unit_cost"]).sum()),
            (rows["units_decayed_per_year"] * rows["unit_cost"]).sum(),
        ]

    def change_in_total(self, facts, text):
        numbers, start = [self.setting[facts["axis"]]], self.at(self.setting)[PROFIT]
        for each, part in zip(facts["changes"], text.split(": ")[1].split("; "), strict=True):
            change = (
                self.at(self.setting | {facts["axis"]: each["value"][0]})[PROFIT] - start
            ).dropna()
            base = start[change.index].sum()
            if " by " in part:
                assert verb(change.sum(), self.of_costs) in part
                assert ("%" in part) == (base < 0 if self.of_costs else base > 0)
            else:
                assert abs(change.sum()) <= 1e-9 * abs(base)
            assert ("leaving out" in part) == (0 < len(change) < len(start))
            numbers += [
                *each["value"],
                change.sum(),
                100 * change.sum() / (base or 1),
                len(start) - len(change),
            ]
        return numbers

    def switching(self, facts, text):
        rows = self.at(facts["setting"]).dropna(subset=LOT)
        gains = rows["switching_gain"]
        self.assert_leaders(gains, text)
        return [gains.sum(), gains.count(), gains.isna().sum(), *gains.nlargest(3)]

    def largest(self, facts, text):
        sizes = self.at(facts["setting"])[PROFIT] * (-1 if self.of_costs else 1)
        self.assert_leaders(sizes, text)
        return list(sizes.nlargest(3))

    @staticmethod
    def assert_leaders(sizes, text):
        names = re.findall(r"\bP\d+", text)
        assert list(sizes[names]) == list(sizes.nlargest(len(names)))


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


def test_every_number_and_direction_follows_from_the_rows(tmp_path):
    kinds = set()
    for seed in range(60):
        project = Project(tmp_path / str(seed))
        axes, baseline = random_study(random.Random(seed), project)
        findings = said(project, "s")
        checks = Checks(project.rows("s"), axes)
        checks.baseline = baseline
        has_losses = (checks.solved[PROFIT] < 0).any() and len(checks.rows) > 1
        if has_losses and not checks.of_costs:
            assert findings[0][0].kind == "losses"
        for finding, text in findings:
            assert_only_these_numbers(text, getattr(checks, finding.kind)(finding.facts, text))
            kinds.add(finding.kind)
    assert kinds == {name for name in vars(Checks) if name[0] != "_"} - {"at", "assert_leaders"}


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
        (grid("{w: {from: 100, to: 3000, step: 100}}"), ["all from 1,300 units on"], "whole grid"),
        (grid("{M: [10, 20, 30, 40]}"), ["but it rises in 1 of the 3 steps, by 0.019"], "33%"),
        (grid("{s: [47.5, 48, 49], M: [0, 30, 60]}"), ["loses money in 5 of the 9"], "283%"),
        (
            "baseline: plain\nset: {k: 50, ho: 1, c: 4, s: 5}\ngrid: {D: [1200, 2400]}",
            ["changed from the first scenario", "selling price s below 4.289"],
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
    assert load_study(project.write("s", "baseline: mine")).currency == "zł"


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
