"""A user's function, from its file to its cache, its tables and its errors."""

import html
import json
import math
import re
import shutil

import numpy as np
import own_models
import pandas as pd
import pytest
from support import DATA, REPOSITORY, load_study, said

import twowh
from twowh import InputError, registry
from twowh.custom.loading import model_of
from twowh.custom.optimality import Surroundings
from twowh.pipeline import jobs
from twowh.pipeline.solving import JobSize
from twowh.pipeline.state import Folder
from twowh.store.blocks import Block
from twowh.store.files import read_record

EOQ = '''import math
import numpy as np
import twowh
{imports}

@twowh.minimize("cost", over={over}{more})
def eoq(Q, D=1300, k=8, h=0.225):
    """Doc."""
    {body}
'''
COST = "return {'cost': k * D / Q + h * Q / 2}"


def model(project, body=COST, over='{"Q": (1, 1e5)}', more="", imports="", name="eoq.py"):
    return project.write(name, EOQ.format(body=body, over=over, more=more, imports=imports))


def study(project, text="", name="eoq.py"):
    return project.write("s", f"model: {name}\n{text}")


@pytest.mark.parametrize(
    ("body", "slow"),
    [
        (COST, ""),
        ("h /= 2; return k * D / Q + h * Q", ""),
        ("return math.fsum([k * D / Q, h * Q / 2])", "cannot take arrays at .*eoq.py, line 9"),
        ("return k * D / Q + (h * Q / 2 if Q > 0 else 0)", "cannot take arrays"),
        ("return np.max([k * D / Q + h * Q / 2, 0 * Q])", "another cost"),
        ("return np.sum([k * D / Q, h * Q / 2])", "another cost"),
        ("return np.mean(k) * D / Q + h * Q / 2", "another cost"),
        # Its arrays go wrong only far from the baseline, where no trial call looks.
        ("return (np.max(k) if np.any(k > 20) else k) * D / Q + h * Q / 2", ""),
    ],
)
def test_any_honest_function_gets_the_right_optimum_and_a_slow_one_a_note(project, body, slow):
    found = twowh.solve({"k": [8, 32, 2]}, model=model(project, body))
    assert found["Q"].tolist() == pytest.approx(np.sqrt(2 * found["k"] * 1300 / 0.225), rel=1e-9)
    study(project)
    project.jobs("s", "results")
    notes = " ".join(project.summary("s")["notes"])
    assert re.search(f"{slow}.*np.where", notes) if slow else not notes


def test_a_point_without_a_value_is_only_not_allowed(project):
    body = "return math.sqrt(500 - Q) * 0 + (Q - 200) ** 0.5 * 0 + k * D / Q + h * Q / 2"
    found = twowh.solve({"k": [8, 1, 100]}, model=model(project, body))
    assert found["Q"].tolist() == pytest.approx([304.04678, 200, 500])


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        ({"body": "return kk * Q"}, r"line 9: NameError: .*'kk'.* at D=1300, k=8, h=0.225, Q="),
        ({"body": "return math.log(-k)"}, "line 9: ValueError: .*No point that was tried works"),
        ({"body": "return {'Cost': Q}"}, "line 6: the function returns no 'cost'. .*Cost"),
        ({"body": "return {'cost': Q, 'status': 1}"}, "'status' cannot name"),
        ({"body": "return {'cost': Q, 'all': [1, 2]}"}, "result 'all' is"),
        ({"body": "return {'cost': Q, 'Q': round(Q)}"}, "'Q' differs from the argument"),
        ({"body": "return ("}, "line 9: SyntaxError"),
        ({"imports": "import nowhere"}, "line 4: ModuleNotFoundError"),
        ({"over": '{"q": (1, 5)}'}, "line 6: `over` cannot use 'q'"),
        ({"over": '{"Q": (5, 1)}'}, "lower end first"),
        ({"over": '{"Q": [1, 2, 3]}'}, "Give two ends"),
        ({"over": '{"Q": (0, math.inf)}'}, "Give a finite number"),
        ({"over": '{"Q": (0, "5 * d")}'}, "an end of Q cannot use 'd'"),
        ({"more": ', subject_to=["Q == 5"]'}, "no inequality"),
        ({"more": ', subject_to=["Q <= cap"]'}, "cannot use 'cap'"),
        ({"more": ', labels={"q": "Lot"}'}, "`labels` cannot use 'q'"),
        ({"more": ", subjectto=[]"}, "line 6: TypeError"),
    ],
)
def test_a_fault_in_a_model_names_its_file_and_line(project, changes, wanted):
    with pytest.raises(InputError, match=rf"eoq\.py.*{wanted}") as caught:
        twowh.solve({}, model=model(project, **changes))
    assert "custom" not in str(caught.value)


@pytest.mark.parametrize("body", ["return k / h * D / Q + Q", "return k / float(h) * D / Q + Q"])
def test_an_error_in_one_scenario_names_it(project, body):
    with pytest.raises(InputError, match=r"line 9: ZeroDivisionError.* at D=1300, k=8, h=0, Q="):
        twowh.solve({"h": [1, 0]}, model=model(project, body))


def test_the_cache_follows_the_code_but_not_its_comments_or_labels(project):
    def to_solve(label="Lot", end=""):
        imports = f"from helpers import half\nLABELS = {{'Q': {label!r}}}"
        body = "from later import one; return one * k * D / Q + half(h) * Q" + end
        model(project, body, more=", labels=LABELS", imports=imports)
        return project.solving("s").plan(JobSize()).to_solve

    project.write("helpers.py", "def half(x):\n    return x / 2\n")
    project.write("later.py", "one = 1\n")
    study(project, "grid: {k: [8, 32]}")
    assert to_solve() == 2
    project.jobs("s", "tables")
    assert to_solve(end="  # a comment", label="Batch") == 0
    assert "Batch" in (project.jobs("s", "tables") / "tables/main.md").read_text("utf-8")
    assert to_solve(end=" + 1") == 2
    project.write("later.py", "one = 2\n")
    assert to_solve() == 2
    project.write("later.py", "one = 1  # again\n")
    assert to_solve() == 0
    project.write("helpers.py", "def half(x):\n    return x / 8\n")
    assert to_solve() == 2
    project.jobs("s", "results")
    assert project.rows("s")["Q"][0] == pytest.approx(2 * 304.04678)


def test_two_models_may_each_have_a_helper_of_the_same_name(tmp_path):
    for share in (2, 8):
        folder = tmp_path / str(share)
        folder.mkdir()
        (folder / "helpers.py").write_text(f"share = {share}\n")
        text = EOQ.format(
            body="return k * D / Q + h * Q / share",
            over='{"Q": (1, 1e5)}',
            more="",
            imports="from helpers import share",
        )
        (folder / "eoq.py").write_text(text)
        found = twowh.solve({}, model=folder / "eoq.py")
        assert found["Q"][0] == pytest.approx(math.sqrt(share * 8 * 1300 / 0.225))


def test_jobs_blocks_and_runtime_follow_the_measured_cost(project, monkeypatch):
    model(project)
    study(project, "grid: {k: {from: 1, to: 1000, step: 1}, D: {from: 1, to: 200, step: 1}}")
    monkeypatch.setattr("twowh.pipeline.solving.measured_seconds", lambda *_: 0.05)
    folder = Folder(project.results / "s")
    jobs.plan(registry, str(folder.plan), str(project.file("s")), "0", "run")
    planned = read_record(folder.plan)["jobs"]
    assert 64 <= len(planned) <= 130
    assert all(job["runtime"] > 5 + 3 * job["scenarios"] * 0.05 / 60 for job in planned)
    solving = project.solving("s")
    request = next(solving.plan(JobSize()).jobs).request
    sizes = [Block.from_json(solving.study.model, block).size for block in request["blocks"]]
    assert max(sizes) * 0.05 <= 60


def test_a_papers_tables_and_plots_with_no_configuration(project):
    shutil.copytree(REPOSITORY / "config/models", project.root / "config/models")
    study(project, "one_at_a_time: {parameters: [k, h, b]}", "backorders.py")
    folder = project.jobs("s")
    assert {path.stem for path in folder.glob("plots/*.png")} == {
        *("tornado", "objective", "objective_pairs")
    }
    table = (folder / "tables/sensitivity.tex").read_text("utf-8")
    assert r"Order cost $k$ & $-$50 & 4 & 219.78 & 0.043062 & 47.321 & $-$29.3 & 0.0 &" in table
    Q, f = 310.8125552, 0.225 / 5.225
    hessian = [[2 * 8 * 1300 / Q**3, 0], [0, 5.225 * Q]]
    optimality = project.table("s", "optimality")
    assert optimality["value"].tolist() == pytest.approx([Q, f])
    assert optimality["eigenvalue"].tolist() == pytest.approx(np.linalg.eigvalsh(hessian))
    assert (optimality["slope"].tolist(), optimality["on_bound"].any()) == ([0, 0], False)
    page = html.unescape(re.sub('src="[^"]*"', "", (folder / "report.html").read_text("utf-8")))
    assert "The best solution found is lot size Q = 310.81 units" in page
    assert "on share backordered: backorder cost b down 50% raises it by 92%; holding" in page
    assert "exact" not in page


@pytest.mark.parametrize(
    ("function", "changes", "wanted", "slopes"),
    [
        ("chosen_decay", "beta: 45", "It has theta at an end of its range", [-1, 0]),
        ("price_breaks", "", "Along Q, cost has a kink, a jump or an edge", [np.nan, 0]),
        ("carbon_cap", "cap: 150", "It is held by emitted <= cap.", [1, 1]),
        ("shipments", "", "Every slope is 0 there", [np.nan, 0]),
    ],
)
def test_the_check_says_what_holds_an_optimum(project, function, changes, wanted, slopes):
    project.write("m.py", f"from own_models import {function}\n")
    study(project, f"set: {{{changes}}}", "m.py")
    assert wanted in " ".join(text for _, text in said(project, "s"))
    found = np.sign(project.table("s", "optimality")["slope"])
    assert found.abs().tolist() == pytest.approx(np.abs(slopes), nan_ok=True)


def optimality_of(function, **parameters):
    best = twowh.solve(parameters, model=function).iloc[0].to_dict()
    return Surroundings(model_of(function), best).optimality()


def test_a_slope_that_the_search_cannot_see_is_0_whatever_the_last_bits():
    # Each order cost rounds differently, as another processor would.
    for k in np.linspace(8, 9, 25):
        assert optimality_of(own_models.price_breaks, k=k)["slope"][1] == 0


def test_a_flat_valley_is_no_strict_minimum_whatever_the_last_bits():
    @twowh.minimize("cost", over={"a": (1, 9), "b": (1, 9)})
    def valley(a, b, total=10):
        return {"cost": 1000 + (a + b - total) ** 2}

    for total in np.linspace(9, 11, 9):
        flat, steep = optimality_of(valley, total=total)["eigenvalue"]
        assert (flat, steep) == (0, pytest.approx(4, rel=1e-4))


def test_a_referees_check_of_a_printed_table(project):
    project.write("m.py", "from own_models import chosen_decay\n")
    printed = pd.read_csv(DATA / "chosen_decay.csv").drop_duplicates().assign(alpha=2)
    taylor = printed.iloc[[2]].assign(alpha=3, theta=0.622, T=0.3, cost=355.0)
    printed = pd.concat([printed, taylor])
    printed.to_csv(project.file("printed.csv"), index=False)
    printed.drop(columns=["theta", "T", "cost"]).to_csv(project.file("rows.csv"), index=False)
    study(project, "scenarios: rows.csv\npublished: printed.csv", "m.py")
    text = " ".join(text for _, text in said(project, "s"))
    table = project.table("s", "published")
    assert table["verdict"].tolist() == ["agrees"] * (len(printed) - 1) + ["differs"]
    there = own_models.chosen_decay(0.622, 0.3, alpha=3)["cost"]
    assert table["objective_at_published"].iloc[-1] == pytest.approx(there)
    assert table["published_gap"].iloc[-1] == pytest.approx(there / 364.817 - 1, rel=1e-3)
    assert table["published_gap"].iloc[:-1].between(0, 1e-4).all()
    assert "At the printed decisions, cost misses the best by up to 0.88%." in text
    assert "| 0.88 |" in re.sub(" +", " ", (project.results / "s/tables/published.md").read_text())


ODD = """import twowh

@twowh.maximize("value", over={"n": range(1, 9), "t": (0, 5)}, labels={"p": "Price (%)"})
def odd(n, t, p=-3, P=10, N=3):
    worth = P - (t + p) ** 2 - (n - len(range(N))) ** 2
    return {"value": worth, "margin": t, "case": f"{n}.{int(t > 2)}", "late": t > 2, "change": None}
"""


@pytest.mark.system
def test_no_name_has_a_meaning_of_ours_and_results_may_be_text(project, monkeypatch):
    project.write("odd.py", ODD)
    study(project, "grid: {p: [-3, -1], N: [2, 4]}\noptions: {a: {}, b: {P: 12}}", "odd.py")
    monkeypatch.setattr("twowh.analyses.break_even.FEWEST_STEPS", 3)
    project.jobs("s", "tables")
    rows = project.rows("s").query("option == 'b'")
    assert list(rows)[:7] == ["p", "P", "N", "status", "n", "t", "value"]
    assert rows["case"].tolist() == ["2.1", "4.1", "2.0", "4.0"]
    assert rows["late"].tolist() == [True, True, False, False]
    assert project.table("s", "choices")["twowh_margin"].tolist() == pytest.approx([2] * 4)

    study(project, "one_at_a_time: {parameters: [p], changes: [50%]}", "odd.py")
    folder = project.jobs("s", "tables")
    moved = project.table("s", "sensitivity").iloc[1]
    assert list(moved[["twowh_value", "t", "value"]]) == pytest.approx([-4.5, 4.5, 10])
    slopes = (folder / "tables/marginal_values.md").read_text("utf-8")
    assert re.search(r"\| Input +\| +Value \|", slopes)


def test_the_command_line_and_python(project):
    model(project)
    done = project.twowh("solve", "config/studies/eoq.py", "k=32", "--json")
    assert json.loads(done.stdout)["Q"] == pytest.approx(608.09356)
    project.write("rows.csv", "item,k\nA,8\nB,32\n")
    done = project.twowh("solve", "config/studies/rows.csv", "--model", "config/studies/eoq.py")
    assert done.stdout.splitlines()[2].startswith("B,1300.0,32.0,0.225,found,608.09356")

    found = twowh.evaluate({"K": 600}, {"Q": [600, 700, 10], "B": 9}, model=own_models.production)
    assert found["status"].tolist() == ["feasible", "feasible", "infeasible"]
    assert found["cost"][0] == own_models.production(600, 9)["cost"]
    with pytest.raises(InputError, match="each decision"):
        twowh.evaluate({}, 600, model=own_models.production)
    with pytest.raises(InputError, match="Is 'k' meant"):
        twowh.solve({"k": 5}, model=own_models.production)


def test_a_rule_of_thumb_is_learnt_from_the_stored_rows(project):
    model(project, more=', subject_to=["Q >= 1e5 * k / 15"]')
    study(project, "grid: {k: {from: 1, to: 20, step: 1}, h: {from: 1, to: 15, step: 1}}")
    text = " ".join(text for _, text in said(project, "s"))
    assert "With k above 15.5, there is no best solution in 100% of the scenarios" in text


def test_nothing_is_read_in_another_unit_in_silence(project):
    model(project, more=', labels={"D": "Demand (units/year)", "h": "Holding (%)"}')

    def load(text, rows=""):
        project.write("rows.csv", rows)
        return load_study(study(project, text))

    assert load("set: {h: 22%, k: 50%}").baseline.values == {"D": 1300, "k": 0.5, "h": 22}
    with pytest.raises(InputError, match=r"Write D \* \(1 \+ 20%\)"):
        load("set: {D: D + 20%}")
    with pytest.raises(InputError, match=r"D is in units/year.*<the factor> \* raw"):
        load("scenarios: rows.csv", "D (units/month),k\n100,5\n")
    cured = load(
        "scenarios: rows.csv\ncolumns: {raw: D (units/month)}\nset: {D: 12 * raw}",
        "D (units/month),k\n100,5\n",
    )
    assert cured.rows(0, 1)["D"].tolist() == [1200]
    notes = load("scenarios: rows.csv", "Demand,k\n100,5\n").notes
    assert "The column 'Demand' is not used. If it is D" in " ".join(notes)


def test_a_branch_that_mixes_scenarios_is_caught_where_it_first_matters():
    @twowh.minimize("cost", over={"Q": (1, 1e4)})
    def capped(Q, cap=math.inf):
        return 10400 / Q + 0.1125 * Q + np.max([Q - cap, 0 * Q])

    assert twowh.solve({"cap": 100}, model=capped)["Q"][0] == pytest.approx(100)
