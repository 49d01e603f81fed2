"""The streamed summaries of a large grid against pandas on all of its rows."""

import numpy as np
import pandas as pd
import pytest
from support import assert_same_rows, from_nothing, grid, load_study, snapshot

from twowh.cli.project import predict
from twowh.pipeline.project import Settings

AXES = ["credit_days", "demand_rate", "owned_capacity", "owned_decay_rate"]
STUDY = (
    "{{M: [60, 0, 10, 30, 20], D: [{}], "
    "w: [2000, 300, 1200, 1300, 700, inf], alpha: [0.1, 3, 0.5]}}"
)


@pytest.fixture(autouse=True)
def tiny_limits(monkeypatch):
    """So that a few hundred scenarios take the path of millions."""
    for name, value in {
        "study.study.FLAT_ROWS": 20,
        "study.study.DATASET_ROWS": 200,
        "analyses.grid_scan.SLAB_ROWS": 40,
        "store.blocks.BATCH_ROWS": 16,
        "store.scratch.WINDOW_BYTES": 512,
    }.items():
        monkeypatch.setattr(f"twowh.{name}", value)


@pytest.mark.parametrize(
    "demands", ["9000, 70000, 15000, 20000", "70000, 15000"], ids=["folder", "file"]
)
def test_margins_directions_and_shares(project, demands):
    project.write("big", grid(STUDY.format("15000, 12000")))
    project.jobs("big", "results", per_job=50)
    file = project.write("big", grid(STUDY.format(demands)))
    project.jobs("big", per_job=70, threads=2)
    rows = project.rows("big")
    assert_same_rows(rows, from_nothing(file), ordered=False)

    singles, pairs = project.table("big", "main"), project.table("big", "by_pair")
    margins = [([axis], part) for axis, part in singles.groupby("axis")]
    margins += [(list(axes), part) for axes, part in pairs.groupby(["axis", "other_axis"])]
    assert len(margins) == 4 + 6
    for axes, found in margins:
        grouped, found = rows.groupby(axes), found.set_index(axes)
        assert list(found["scenarios"]) == list(grouped.size())
        for output in ("order_quantity", "annual_profit", "cycle_years"):
            for statistic in ("mean", "min", "max"):
                wanted = grouped[output].agg(statistic).reindex(found.index)
                np.testing.assert_allclose(found[f"{statistic}_{output}"], wanted, rtol=1e-12)
        cases = grouped["case"].agg(lambda labels: " ".join(sorted(labels.dropna().unique())))
        assert list(found["cases"].fillna("").astype(str)) == list(cases)

    for step in project.table("big", "directions").itertuples():
        others = [axis for axis in AXES if axis != step.axis]
        change = (
            rows.sort_values(step.axis).groupby(others)[step.output].diff()
            / rows[step.output].abs()
        )
        assert (step.steps_up, step.steps_down) == ((change > 1e-9).sum(), (change < -1e-9).sum())
    for effect in project.table("big", "effects").itertuples():
        others = [axis for axis in AXES if axis != effect.axis]
        wide = rows.pivot(index=others, columns=effect.axis, values=effect.output)
        change = (wide.iloc[:, -1] - wide.iloc[:, 0]).dropna()
        assert effect.pairs == len(change)
        assert effect.mean_change == pytest.approx(change.mean(), rel=1e-9, nan_ok=True)
    shares = project.table("big", "shares", dtype={"value": str}).set_index("value")["scenarios"]
    assert dict(shares) == dict(pd.concat([rows["status"], rows["case"]]).value_counts())


def test_exact_shares_of_variance(project):
    project.write("big", grid(STUDY.format("14000, 15000, 16000")))
    project.jobs("big", "tables")
    rows, table = project.rows("big"), project.table("big", "variance")
    for output, found in table.groupby("output"):
        wanted = [
            rows.groupby(axis)[output].mean().var(ddof=0) / rows[output].var(ddof=0)
            for axis in AXES
        ]
        assert list(found["axis"]) == [*AXES, "interactions"]
        assert list(found["share_of_variance"]) == pytest.approx(
            [*wanted, 1 - sum(wanted)], abs=1e-11
        )


def test_a_long_axis_is_summarised_in_groups(project, monkeypatch):
    monkeypatch.setattr("twowh.analyses.grid_scan.MOST_PAIR_CELLS", 20)
    monkeypatch.setattr("twowh.analyses.grid_effects.MOST_AXIS_ROWS", 10)
    project.write("long", grid("{k: {from: 100, to: 5000, count: 50}, M: [0, 30]}"))
    project.jobs("long", "tables")
    profit = project.rows("long")["annual_profit"].to_numpy().reshape(10, 5, 2)
    np.testing.assert_allclose(
        project.table("long", "main")["mean_annual_profit"][:10], profit.mean(axis=(1, 2))
    )
    np.testing.assert_allclose(
        project.table("long", "by_pair")["max_annual_profit"], profit.max(axis=1).ravel()
    )


def test_a_scenario_file_too_large_for_a_flat_table_keeps_its_rows(project):
    project.write(
        "p.csv", "code,D\n" + "".join(f"0{row},{9000 - row % 70}\n" for row in range(250))
    )
    project.write("many", "baseline: example_1a\nscenarios: p.csv\n")
    assert (project.jobs("many") / "plots/main_effects.png").is_file()
    project.assert_right("many")
    assert list(project.rows("many")["code"]) == [f"0{row}" for row in range(250)]
    assert project.table("many", "main")["scenarios"].sum() == 250


def test_unchanged_blocks_are_linked_and_never_rewritten(project):
    def parts():
        return {
            seen for path, seen in snapshot(project.results / "big").items() if path.match("part-*")
        }

    project.write("big", grid(STUDY.format("14000, 15000, 16000")))
    project.jobs("big", "results", per_job=60)
    before = parts()
    assert len(before) > 3
    project.write("big", grid(STUDY.format("14000, 14500, 15000, 16000")))
    project.jobs("big", "results", per_job=60)
    assert before < parts()
    assert project.summary("big")["solved"] == 90

    # Damage to a linked block is damage to the results, so they stop being up to date.
    study, settings = load_study(project.file("big")), Settings(results=project.results)
    assert predict(study, settings)["up_to_date"]
    with project.blocks()[0].open("r+b") as block:
        block.write(b"oops")
    assert predict(study, settings)["solved"] > 0


CAPPED = """
import numpy as np

import twowh


@twowh.minimize("cost", over={"n": range(1, 4)})
def capped(n, k=8.0, cap=50.0):
    return {"cost": np.where(cap > 10, k / n + n, np.nan)}
"""


def test_scenario_discovery_pairs_a_folders_rows_with_their_own_inputs(project):
    """A function's results are read and not solved again, and a folder has them in sorted order."""
    project.file("capped.py").write_text(CAPPED)
    falling = "{cap: {from: 20, to: 1, step: -1}, k: {from: 1, to: 10, step: 1}}"
    project.write("big", f"model: capped.py\ngrid: {falling}")
    project.jobs("big", "tables")
    assert (project.results / "big/scenarios.parquet").is_dir()
    rules = project.table("big", "rules")[["conditions", "purity", "coverage"]]
    assert rules.to_numpy().tolist() == [["cap < 10.5", 1, 1]]
