"""One at a time, Sobol indices and scenario files."""

import numpy as np
import pandas as pd
import pytest
from reference import example
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling
from support import assert_same_rows, grid, load_study

import twowh
from twowh.analyses import sobol
from twowh.study.sobol import Distribution, SobolSample

BASE = "baseline: example_1a\n"


def test_one_at_a_time_moves_and_the_moves_that_cannot_be_made(project):
    project.write("s", BASE + "set: {p: 0.7, M: 0}\none_at_a_time: {parameters: [k, p, M]}\n")
    project.jobs("s", "tables")
    table = project.table("s", "main").set_index(["parameter", "change"])
    assert len(table) == 1 + 3 * 4
    start, moved = twowh.solve(example(p=0.7, M=0, k=[1000, 1250])).to_dict("records")
    row = table.loc["order_cost", 0.25]
    for change, output in (
        ("lot", "order_quantity"),
        ("cycle", "cycle_years"),
        ("profit", "annual_profit"),
    ):
        assert row[f"{change}_change"] == pytest.approx(
            (moved[output] - start[output]) / abs(start[output])
        )
    assert "shortage" in table.loc["defect_fraction", 0.25]["note"]
    assert "1.05 is outside the valid range" in table.loc["defect_fraction", 0.5]["note"]
    assert table.loc["credit_days"]["note"].str.contains("zero").all()


def test_one_at_a_time_needs_no_settings(project):
    study = load_study(project.write("s", BASE + "one_at_a_time:\n"))
    assert study.size == 1 + 16 * 4
    assert [
        move.value
        for move in study.design.one_at_a_time.moves
        if move.parameter == "interest_earned_rate"
    ] == [
        0.05,
        0.075,
        0.125,
        0.15,
    ]


@pytest.mark.parametrize("pair", ['"ho, hr"', "[ho, hr]"])
def test_a_pair_moves_together(project, pair):
    project.write("s", BASE + f"one_at_a_time: {{parameters: [{pair}, ho], changes: [50%]}}\n")
    project.jobs("s")
    moved = project.rows("s")[["owned_holding_cost", "rented_holding_cost"]]
    assert moved.to_numpy().tolist() == [[5, 7], [7.5, 10.5], [7.5, 7]]


def test_sobol_indices_of_the_ishigami_function():
    sample = SobolSample(
        dict.fromkeys(
            ("unit_cost", "selling_price", "salvage_price"), Distribution.uniform(-np.pi, np.pi)
        ),
        2048,
        0,
        second_order=True,
    )
    x1, x2, x3 = sample.axis.rows.T
    outputs = {"f": np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)}
    table = sobol.indices(sample, outputs)
    v1, v2, v13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    for order, parts in (("first_order", [v1, v2, 0]), ("total_order", [v1 + v13, v2, v13])):
        exact = np.array(parts) / (v1 + v2 + v13)
        np.testing.assert_allclose(table[order], exact, atol=0.02)
        assert ((table[f"{order}_low"] < exact) & (exact < table[f"{order}_high"])).all()
        assert (table[f"{order}_high"] - table[f"{order}_low"]).max() < 0.15
    pairs = sobol.pair_indices(sample, outputs)["second_order"]
    np.testing.assert_allclose(pairs, [0, v13 / (v1 + v2 + v13), 0], atol=0.02)


def test_sobol_indices_of_every_order_against_salib(project):
    ranges = {
        "demand_rate": {"normal": {"mean": 15000, "sd": 2000}},
        "owned_capacity": [300, 2000],
        "owned_decay_rate": {"triangular": {"low": 0.1, "mode": 0.2, "high": 0.5}},
        "order_cost": {"lognormal": {"mean": 1000, "sd": 300}},
    }
    project.write("s", f"{BASE}sobol: {{samples: 1024, second_order: true, ranges: {ranges}}}\n")
    project.jobs("s", "tables")
    problem = {
        "num_vars": 4,
        "names": list(ranges),
        "dists": ["norm", "unif", "triang", "lognorm"],
        "bounds": [[15000, 2000], [300, 2000], [0.1, 0.5, 0.25], [6.864666, 0.293560]],
    }
    drawn = salib_sampling.sample(problem, 16384, seed=1)
    results = twowh.solve(example(**dict(zip(ranges, drawn.T, strict=True))))
    singles, pairs = project.table("s", "main"), project.table("s", "second_order")
    assert set(singles["output"]) == {"annual_profit", "order_quantity"}
    assert pairs["second_order_low"].max() > 0.01
    for output in set(singles["output"]):
        theirs = salib_analysis.analyze(
            problem, results[output].to_numpy(), num_resamples=2, seed=1
        )
        for table, order, wanted in (
            (singles, "first_order", theirs["S1"]),
            (singles, "total_order", theirs["ST"]),
            (pairs, "second_order", theirs["S2"][np.triu_indices(4, 1)]),
        ):
            ours = table[table["output"] == output]
            assert ((ours[f"{order}_low"] < wanted) & (wanted < ours[f"{order}_high"])).all()


def test_sobol_is_seeded_and_a_larger_sample_reuses_a_smaller(project):
    def write(samples, seed):
        return project.write(
            "s",
            f"{BASE}sobol: {{samples: {samples}, seed: {seed}, "
            "ranges: {M: [0, 60], w: [1, 900]}}\n",
        )

    zero, again, one = (load_study(write(16, seed)).design.axes[0].rows for seed in (0, 0, 1))
    assert (zero == again).all()
    assert (zero != one).all()
    write(16, 0)
    page = (project.jobs("s") / "report.html").read_text()
    assert "too small to rank" in page
    write(32, 0)
    project.jobs("s", "results")
    assert (project.summary("s")["solved"], project.summary("s")["reused"]) == (64, 64)


def test_infeasible_sobol_samples_are_traced_to_their_range(project):
    project.write("s", BASE + "sobol: {samples: 128, ranges: {D: [10000, 80000], M: [0, 60]}}\n")
    page = (project.jobs("s") / "report.html").read_text()
    assert len(project.rows("s")) == 128 * 4
    assert project.table("s", "main").empty
    (cause,) = project.table("s", "infeasible_ranges").to_dict("records")
    assert cause["parameter"] == "demand_rate"
    assert 57000 < cause["fails_from"] < 58000
    assert "They occur at demand_rate from 57" in page


def test_a_scenario_file_keeps_its_rows_and_only_edited_rows_are_solved(project):
    project.write("s", BASE + "scenarios: p.csv\ngrid: {M: [30, 10]}\n")
    project.write("p.csv", "code,D,c\n009,9000,40\nNA,2000,50\n001,9000,40\n")
    project.jobs("s", "results")
    rows = project.rows("s")
    assert list(rows["code"]) == ["009", "009", "NA", "NA", "001", "001"]
    wanted = example(
        D=np.repeat([9000, 2000, 9000], 2), c=np.repeat([40, 50, 40], 2), M=[30, 10] * 3
    )
    assert_same_rows(rows, twowh.solve(wanted))
    assert project.summary("s")["solved"] == 4

    project.write("p.csv", "c,code,D,w\n51,NA,2000,500\n40,renamed,9000,500\n10,new,100,5\n")
    project.jobs("s", "results")
    assert (project.summary("s")["solved"], project.summary("s")["reused"]) == (4, 2)
    project.assert_right("s")


@pytest.mark.parametrize("export", ["tables/main.csv", "scenarios.parquet"])
def test_an_export_can_be_fed_back_in(project, export):
    project.write(
        "first", grid("{w: [400, inf], M: [0.5 days], Ie: [150%, 1%], x: [60000, 10]}", alpha=1 / 3)
    )
    project.jobs("first", "tables")
    project.write("again", f"scenarios: ../../results/first/{export}\n")
    project.jobs("again", "tables")
    assert project.summary("again")["solved"] == 0
    assert_same_rows(project.rows("again"), project.rows("first"))
    project.write("third", f"scenarios: ../../results/again/{export}\n")
    project.jobs("third", "results")
    pd.testing.assert_frame_equal(project.rows("third"), project.rows("again"))


def test_a_file_and_a_sample_cross_like_any_two_parts(project, monkeypatch):
    monkeypatch.setattr("twowh.study.building.COMBINATIONS", ({"scenarios", "sobol"},))
    project.write("p.csv", "sku,demand_rate\nA,9000\nB,15000\nC,400\n")
    project.write(
        "s",
        "baseline: example_1a\nscenarios: p.csv\nset: {D: D * growth}\n"
        "sobol: {samples: 4, ranges: {growth: [0.5, 2], M: [0, 60]}}\noptions: {a: {}, b: {c: 44}}",
    )
    project.jobs("s", "results")
    project.assert_right("s")
    rows = project.rows("s")
    assert rows["sku"].tolist() == list(np.repeat(["A", "B", "C"], 4 * 4 * 2))
    by_product = rows["demand_rate"].to_numpy().reshape(3, -1) / [[9000], [15000], [400]]
    assert by_product == pytest.approx(rows["growth"].to_numpy().reshape(3, -1))
    assert by_product[0] == pytest.approx(by_product[2])
