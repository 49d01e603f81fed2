"""What papers print: regimes side by side, held decisions, games, maps and journal tables."""

import io
import math
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import load_study, said, view_of

import twowh
from twowh import InputError
from twowh.analyses.analysis import study_plots

MODEL = """import numpy as np, twowh

LABELS = {"n": "Shipments", "JTC": "Joint cost ($/year)", "θ": "Share γ kept", "S": "Set-up"}

@twowh.minimize("JTC", over={"n": range(1, 51), "q": (1, 5000)}, labels=LABELS)
def joint(n, q, S=400, θ=0.5, policy="LIFO", shared=False):
    A = (25 if policy == "LIFO" else 10 * len(policy)) / (2 if shared is True else 1)
    cost = 1000 / q * (A + S / n) + q * (1.75 + 2.75 * θ * n)
    return {"JTC": cost, "case": np.where(n > 4, "many", "few")}
"""


def least(n, A=25, S=400):
    return 2 * np.sqrt(1000 * (A + S / np.array(n)) * (1.75 + 1.375 * np.array(n)))


def best(**changes):
    return least(range(1, 51), **changes).min()


@pytest.fixture
def study(project):
    project.write("m.py", MODEL)
    return lambda text: project.write("s", f"model: m.py\n{text}")


def test_a_files_column_of_text_is_read(project):
    project.write(
        "policy.py",
        "import twowh\n@twowh.minimize('cost', over={'Q': (1, 5000)})\n"
        "def lots(Q, D=1300, theta=0.225, policy='LIFO'):\n"
        "    return (8 if policy == 'LIFO' else 80) * D / Q + theta * Q / 2\n",
    )
    project.write("rows.csv", "policy,D\nLIFO,1300\nFIFO,1300\n")
    done = project.twowh("solve", "config/studies/rows.csv", "--model", "config/studies/policy.py")
    found = pd.read_csv(io.StringIO(done.stdout)).set_index("policy")
    assert found.loc["FIFO", ["Q", "cost"]].tolist() == pytest.approx([961.48, 216.33], abs=0.005)
    assert found.loc["LIFO", "Q"] == pytest.approx(304.05, abs=0.005)


def test_regimes_stand_side_by_side_and_share_the_cache(project, study):
    study("grid: {policy: [LIFO, 'first in/out? ../ä&b'], shared: [true, false]}")
    project.jobs("s", "tables")
    rows = project.rows("s")
    assert (list(rows)[2], list(rows)[-1]) == ("shared", "policy")
    assert rows["policy"].tolist() == ["LIFO"] * 2 + ["first in/out? ../ä&b"] * 2
    assert rows["shared"].tolist() == [True, False] * 2
    assert rows["JTC"].tolist() == pytest.approx([best(A=A) for A in (12.5, 25, 100, 200)])
    assert project.summary("s")["study"]["axes"][0]["rows"][0] == ["LIFO"]

    study("grid: {policy: [FIFO, 'first in/out? ../ä&b', LIFO]}")
    text = " ".join(text for _, text in said(project, "s"))
    assert "policy, from FIFO to LIFO: joint cost falls" in text
    assert project.summary("s")["solved"] == 1
    assert not project.rows("s")["shared"].any()
    study("")
    project.jobs("s", "results")
    assert list(project.rows("s")) == ["S", "θ", "shared", "status", "n", "q", "JTC", "case"]


def test_switches_from_python(project, study):
    solve = partial(twowh.solve, model=project.file("m.py"))
    found = solve({"policy": ["LIFO", "FIFO", "12"], "shared": [False, True, False]})
    assert found["JTC"].tolist() == pytest.approx([best(), best(A=20), best(A=20)])
    assert found[["policy", "shared"]].iloc[1].tolist() == ["FIFO", True]
    with pytest.raises(InputError, match=r"shared is maybe .* true or false"):
        solve({"shared": "maybe"})
    with pytest.raises(InputError, match=r"policy is .* in row 1"):
        solve({"policy": ["LIFO", None]})


def test_a_text_that_could_not_be_a_parameter_is_still_left_alone():
    @twowh.minimize("cost", over={"x": (0, 9)})
    def lots(x, k=2, option="buy", case="auto"):
        return {"cost": (x - k) ** 2 + len(option), "case": f"{case} 1"}

    found = twowh.solve({}, model=lots)
    assert found.iloc[0].tolist() == [2, "found", pytest.approx(2), pytest.approx(3), "auto 1"]


def test_a_model_may_have_no_parameter_but_a_switch(project):
    project.write(
        "m.py",
        MODEL.replace("S=400, θ=0.5, ", "")
        .replace("    A =", "    S, θ = 400, 0.5\n    A =")
        .replace(", labels=LABELS", ""),
    )
    project.write("s", "model: m.py\ngrid: {policy: [LIFO, FIFO]}")
    project.jobs("s", "tables")
    assert project.table("s", "main")["JTC"].tolist() == pytest.approx([best(), best(A=40)])


def test_a_table_with_a_decision_held_goes_into_a_paper(project, study):
    study(
        "grid: {n: [1, 2, 3], policy: [LIFO, FIFO], θ: [0.5]}\nheadings: symbols\n"
        "decimals: {q: 1, JTC: 2}\ntables: {paper: {rows: [θ, n], columns: [policy]}}"
    )
    findings = said(project, "s")
    table = project.table("s", "paper")
    assert table["n"].tolist() == [1, 2, 3]
    assert table["JTC at policy=FIFO"].tolist() == pytest.approx(least([1, 2, 3], A=40))
    assert project.summary("s")["statuses"]["found"] == 6
    assert all("n" not in each.facts["changes"] for each, _ in findings if each.kind == "effect")
    tex = (project.results / "s/tables/paper.tex").read_text("utf-8")
    assert r"$\theta$ & $n$ & $q$ & $\mathit{JTC}$ & $q$ & $\mathit{JTC}$ \\" in tex
    assert r"0.5 & 1 & 368.8 & 2,304.89 & 375.2 & 2,345.21 \\" in tex
    assert tex.isascii()


def test_only_some_options_may_hold_a_decision(project, study):
    study("options: {single: {n: 1}, free: {}, fixed: {n: 2, q: 100, shared: yes}}")
    project.jobs("s", "results")
    rows = project.rows("s")
    assert rows["n"].tolist() == [1, 5, 2]
    assert rows["held_n"].tolist() == pytest.approx([1, np.nan, 2], nan_ok=True)
    assert rows["JTC"].tolist() == pytest.approx([least(1), best(), 2125 + 450])


@pytest.mark.parametrize("value", ["2.5", "51"])
def test_a_decision_is_held_only_within_its_range(study, value):
    with pytest.raises(InputError, match=r"line 2: .* a whole number from 1 to 50"):
        load_study(study(f"set: {{n: {value}}}"))


def test_holding_from_python(project, study):
    solve = partial(twowh.solve, model=project.file("m.py"))
    found = solve({"n": [1, 7, None]}, hold=["n"])
    assert list(found) == ["S", "θ", "shared", "status", "n", "q", "JTC", "case"]
    assert found["n"].tolist() == [1, 7, 5]
    assert found["JTC"].tolist() == pytest.approx(least([1, 7, 5]))
    assert solve({"n": 1})[["input_n", "n"]].iloc[0].tolist() == [1, 5]
    with pytest.raises(InputError, match="n is to be held, but is missing"):
        solve({}, hold="n")
    with pytest.raises(InputError, match="'S' is no decision"):
        solve({}, hold=["S"])


def test_a_held_decision_limits_those_that_set_its_range():
    @twowh.minimize("cost", over={"T": (0.01, 5), "t1": (0, "T")})
    def cycle(T, t1, k=1.0):
        return k / T + T + t1

    found = twowh.solve({"t1": [0.5, 3, 6]}, model=cycle, hold=["t1"])
    assert found["T"].tolist() == pytest.approx([1, 3, np.nan], nan_ok=True)
    assert (found["status"][2], found["t1"][2]) == ("infeasible", 6)


def test_a_leader_chooses_knowing_the_followers_reply():
    @twowh.maximize("profit", over={"w": ("c", "a")})
    def maker(w, c=20.0, a=100.0):
        price = twowh.argmax(lambda p: (p - w) * (a - p), 0, a)
        return {"profit": (w - c) * (a - price), "price": price}

    found = twowh.solve({"c": [5, 20, 60]}, model=maker)
    assert found["w"].tolist() == pytest.approx((100 + found["c"]) / 2, rel=1e-8)
    assert found["price"].tolist() == pytest.approx((100 + found["w"]) / 2, rel=1e-11)


def test_replies_nest_and_arrays_get_what_single_numbers_do():
    def wholesale(cost):
        def price(w):
            return twowh.argmax(lambda p: (p - w) * (100 - p), 0, 100)

        return twowh.argmax(lambda w: (w - cost) * (100 - price(w)), cost, 100)

    costs = np.array([[10.0, 20.0], [30.0, 90.0]])
    assert wholesale(costs) == pytest.approx((100 + costs) / 2, rel=1e-9)
    assert wholesale(20.0) == pytest.approx(wholesale(costs)[0, 1], rel=1e-10)


@pytest.mark.parametrize(
    ("f", "low", "high", "wanted"),
    [
        (lambda x: x, 2, 5, 2),
        (lambda x: abs(x - 0.3), -1, 1, 0.3),
        (lambda x: x - math.log(x), -1, 50, 1),
        (lambda q: 900 / q + q - (3 if q >= 40 else 0), 0, 1e4, 40),
        (lambda q: 900 / q + q - (2 if q >= 40 else 0), 0, 1e4, 30),
        (lambda x: np.mean((x - np.array([1.0, 5.0])) ** 2), 0, 9, 3),
        (lambda x: np.nan * x, 0, 1, math.nan),
        (lambda x: x, 2, 1, math.nan),
    ],
)
def test_argmin(f, low, high, wanted):
    assert twowh.argmin(f, low, high) == pytest.approx(wanted, rel=1e-10, nan_ok=True)


def plots_of(project):
    view, analyses, extension = view_of(project, "s")
    return {plot.name: plot for plot in study_plots(view, analyses, extension.plot_kinds)}


def test_the_map_of_cases_and_the_surface(project, study):
    study(
        "grid: {S: [20, 400, 900], θ: [0.1, 5]}\n"
        "plots: {surface: {x: q}, ships: {kind: regions, values: [n], x: θ}}"
    )
    plots, rows = plots_of(project), project.rows("s")
    figure = plots["regions"].draw(plots["regions"].frame)
    key = [text.get_text() for text in figure.legends[0].texts]
    cells = np.array(key)[figure.axes[0].collections[0].get_array()]
    assert cells.T.ravel().tolist() == rows["case"].tolist()
    assert key == ["few", "many"]
    key = plots["ships"].draw(plots["ships"].frame).legends[0].texts
    assert [float(text.get_text()) for text in key] == sorted(set(rows["n"]))

    table = plots["surface"].draw.args[0]
    lowest = table.loc[table["objective"].idxmin()]
    assert list(lowest[["across", "y", "objective"]]) == ["q", 5, pytest.approx(best())]
    assert plots["surface"].draw(plots["surface"].frame).axes[0].name == "3d"
    with pytest.raises(InputError, match="'S' cannot be used here"):
        load_study(study("plots: {surface: {x: S}}"))


def test_the_names_of_a_plots_roles_may_be_the_users(project):
    renamed = {"n": "hue", "q": "x", "S": "facet", "θ": "self", "JTC": "y"}
    project.write("m.py", re.sub(r"\b(n|q|S|θ|JTC)\b", lambda name: renamed[name[0]], MODEL))
    project.write("s", "model: m.py\ngrid: {facet: [20, 400, 900], self: [0.1, 5]}")
    plot, rows = plots_of(project)["lines"], project.rows("s").query("`self` == 5")
    for ax, name in zip(plot.draw(plot.frame).axes, ("hue", "x", "y"), strict=True):
        points = ax.lines[1].get_xydata()
        assert points == pytest.approx(rows[["facet", name]].to_numpy())


def test_a_bool_keeps_the_column_that_it_was_released_with():
    @twowh.minimize("cost", over={"Q": (1, 100)})
    def lots(Q, k=8, is_fast=True, policy="usual"):
        return {"cost": k / Q + Q * (1 if is_fast else 2)}

    rows = twowh.solve({"k": [8]}, model=lots)
    assert list(rows) == ["k", "is_fast", "status", "Q", "cost"]
    assert rows["is_fast"].tolist() == [1]
    assert twowh.solve({"is_fast": [0, 1]}, model=lots)["Q"].tolist() == pytest.approx([2, 8**0.5])
