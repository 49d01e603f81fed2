"""python -m benchmarks [solver] [extras] [switching] [sharing] [reading] [history]
[perishables] [search] [workflow] [shipped] [plan]"""

import compileall
import contextlib
import io
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

import twowh
from benchmarks import own_model, rivals, workload
from benchmarks.measure import Cost, command, seconds, snakemake
from benchmarks.perishables import perishable_lines
from twowh import registry
from twowh.analyses.baseline import baseline_answer
from twowh.analyses.break_even import baseline_switches
from twowh.cli.project import make_project
from twowh.package import SHIPPED_PROJECT
from twowh.pipeline.project import load_study
from twowh.report.wording import rounded

REPEATS = 5
RELEASE = "fc3ca20"


class Line(NamedTuple):
    measure: str
    measured: str
    baseline: str = ""
    ratio: str = ""
    target: str = ""
    met: bool = True


def solver(_: Path) -> Iterator[Line]:
    scenarios = workload.random_scenarios(1_000_000)
    contenders = [
        (rivals.scalar_loop, scenarios.head(2000), "loop of `minimize_scalar`", 500),
        (rivals.elementwise_minimum, scenarios.head(200_000), "`find_minimum`", 3),
    ]
    profits = twowh.solve(scenarios)["annual_profit"]
    for rival, rows, name, target in contenders:
        # find_minimum may stop on the lesser of two peaks, but never does better than we do.
        gap = 1 - np.array(rival(rows)) / profits.head(len(rows))
        assert np.all(gap > -1e-7), f"{name} beats twowh"
        assert np.median(gap) < 1e-7, f"{name} solves another problem"
        # In turns, so that a slow spell of the machine falls on both.
        times = [
            (
                seconds(lambda: twowh.solve(scenarios)) / len(scenarios),
                seconds(partial(rival, rows)) / len(rows),
            )
            for _ in range(REPEATS)
        ]
        ours, theirs = (1e6 * median(side) for side in zip(*times, strict=True))
        yield Line(
            "`twowh.solve`, 1e6 scenarios",
            f"{ours:.2f} µs each",
            f"{name}: {rounded(theirs, 3)} µs",
            f"{rounded(theirs / ours, 3)} times faster",
            f"≥ {target}",
            theirs / ours >= target,
        )


def extras(_: Path) -> Iterator[Line]:
    """What costs more than a plain solve."""
    rows = workload.random_scenarios(100_000)
    spread = rows.assign(defect_spread=rows["defect_fraction"] / 2)
    decaying = workload.random_scenarios(len(rows), workload.PERISHABLES)
    for name, call, target in (
        ("perishables", partial(twowh.solve, decaying), 4),
        ("with a `defect_spread`", partial(twowh.solve, spread), 12),
        (
            "the model `reorder`",
            partial(twowh.solve, workload.with_lead_times(rows), "reorder"),
            10,
        ),
        ("`twowh.decide`", partial(twowh.decide, rows), 25),
        (
            "wide, with commercial terms",
            partial(twowh.solve, workload.wide_businesses(len(rows))),
            8,
        ),
    ):
        times = [(seconds(call), seconds(partial(twowh.solve, rows))) for _ in range(REPEATS)]
        each, plain = (1e6 * median(side) / len(rows) for side in zip(*times, strict=True))
        yield Line(
            f"{name}, 1e5 scenarios",
            f"{each:.1f} µs each",
            f"a plain solve: {plain:.2f} µs",
            f"{each / plain:.1f} times slower",
            f"≤ {target}",
            each <= target * plain,
        )


def switching(_: Path) -> Iterator[Line]:
    for name in ("table_2", "offers"):
        study = load_study(registry, SHIPPED_PROJECT / f"config/studies/{name}.yaml")
        times = [
            (seconds(partial(baseline_switches, study)), seconds(partial(baseline_answer, study)))
            for _ in range(REPEATS)
        ]
        ours, rest = map(median, zip(*times, strict=True))
        yield Line(
            f"break-even analysis of `{name}`",
            f"{ours:.2f} s",
            f"its baseline's other figures: {rest:.2f} s",
            f"{ours / rest:.1f}",
            "≤ 0.3 s",
            ours <= 0.3,
        )


def sharing(scratch: Path) -> Iterator[Line]:
    table, capacity = workload.product_list(10_000)
    gap = workload.share_out(table, capacity)
    calls = partial(workload.share_out, table, capacity), partial(twowh.solve, table)
    times = [tuple(map(seconds, calls)) for _ in range(REPEATS)]
    ours, plain = map(median, zip(*times, strict=True))
    megabytes = command(scratch, "benchmarks.workload", "10000").megabytes
    yield Line(
        "`twowh.allocate`, 10,000 products",
        f"{ours:.1f} s, {megabytes:.0f} MB, gap {gap:.3%}",
        f"a plain solve: {1000 * plain:.1f} ms",
        f"{ours / plain:.0f} times slower",
        "≤ 500, under 1 GB",
        ours <= 500 * plain and megabytes < 1000 and gap < 1e-3,
    )
    few, many = (
        1e6 * seconds(partial(workload.share_out, *workload.product_list(count))) / count
        for count in (1000, 100_000)
    )
    yield Line(
        "`twowh.allocate`, 1e5 products",
        f"{many:.0f} µs each",
        f"at 1,000: {few:.0f} µs",
        f"{many / few:.2f}",
        "≤ 2",
        many <= 2 * few,
    )

    ranges = (
        SHIPPED_PROJECT / path
        for path in ("tests/data/studies/wholesaler.yaml", "config/studies/warehouse.yaml")
    )
    ours, foods = (seconds(partial(workload.plan_study, path, scratch)) for path in ranges)
    yield Line(
        "58 products with breaks, cases and terms, both verdicts",
        f"{ours:.1f} s",
        f"the shipped study `warehouse`: {foods:.1f} s",
        f"{ours / foods:.2f}",
        "≤ 2",
        ours <= 2 * foods,
    )


def reading(scratch: Path) -> Iterator[Line]:
    """Reading a product table as a study does, without solving it."""
    plain = workload.export(5000, 0)
    empty = plain.assign(**{f"Remark {number}": "" for number in range(10)})
    narrow, wide = workload.export(5000, 8), workload.export(5000, 124)
    studies = [
        workload.study_of(table, scratch / name)
        for name, table in {"plain": plain, "empty": empty, "narrow": narrow, "wide": wide}.items()
    ]
    times = [
        [seconds(partial(load_study, registry, study)) for study in studies] for _ in range(REPEATS)
    ]
    without, with_empty, of_narrow, of_wide = map(median, zip(*times, strict=True))
    yield Line(
        "reading 5,000 products with ten empty columns",
        f"{with_empty:.2f} s",
        f"without them: {without:.2f} s",
        f"{with_empty / without:.2f}",
        "≤ 1.5",
        with_empty <= 1.5 * without,
    )
    few, many = 1e6 * of_narrow / narrow.size, 1e6 * of_wide / wide.size
    yield Line(
        f"reading 5,000 products in {wide.shape[1]} columns",
        f"{many:.2f} µs a cell",
        f"in {narrow.shape[1]} columns: {few:.2f} µs",
        f"{many / few:.2f}",
        "≤ 1",
        many <= few,
    )


def history(scratch: Path) -> Iterator[Line]:
    costs = []
    for lines in (500_000, 5_000_000):
        workload.write_invoice_lines(scratch / "sales.csv", lines)
        words = "solve --history sales.csv --model reorder k=20 ho=1 lead_time_days=7"
        costs.append(
            command(scratch, "twowh", *words.split(), "service_level=95%", "-o", "out.csv")
        )
    short, long = costs
    yield Line(
        "order levels and backtest from 5e6 invoice lines",
        f"{long.seconds:.0f} s, {long.megabytes:.0f} MB",
        f"from 5e5: {short.seconds:.1f} s, {short.megabytes:.0f} MB",
        f"{long.seconds / short.seconds:.1f}",
        "≤ 12, under 2 GB",
        long.seconds <= 12 * short.seconds and long.megabytes < 2000,
    )


def perishables(scratch: Path) -> Iterator[Line]:
    return (Line(*cells) for cells in perishable_lines(scratch))


def _project(folder: Path, study: str | None = None) -> Path:
    with contextlib.redirect_stdout(io.StringIO()):
        make_project(folder)
    if study is not None:
        (folder / "config/config.yaml").write_text("studies: sweep.yaml\n")
        (folder / "sweep.yaml").write_text(study)
    return folder


def _blocks(project: Path) -> set[tuple[int, int]]:
    """Each part of the results, as the file that it is and not by its name."""
    stats = (path.stat() for path in project.glob("results/sweep/scenarios.parquet/*.parquet"))
    return {(stat.st_ino, stat.st_mtime_ns) for stat in stats}


def _cold_then_edited(folder: Path) -> tuple[Cost, Cost, int]:
    """The costs of both runs, and how many of the first one's blocks the second one replaced."""
    cold = snakemake(_project(folder, workload.study_text(workload.TEN_MILLION)))
    before = _blocks(folder)
    edited = workload.study_text(workload.TEN_MILLION, extra_capacity=1000)
    (folder / "sweep.yaml").write_text(edited)
    edit = snakemake(folder)
    assert json.loads((folder / "results/sweep/run.json").read_text())["solved"] == 10**6
    replaced = len(before - _blocks(folder))
    shutil.rmtree(folder)
    return cold, edit, replaced


def search(_: Path) -> Iterator[Line]:
    scenarios = own_model.random_scenarios(20_000)
    rows = scenarios.head(200)
    solve = partial(twowh.solve, scenarios, model=own_model.preserved)
    gap = np.array(own_model.nelder_mead_loop(rows)) / solve()["cost"].head(len(rows)) - 1
    assert np.all(gap > -1e-12), "Nelder–Mead beats twowh"
    assert np.median(gap) < 1e-7, "Nelder–Mead solves another problem"
    times = [
        (
            seconds(solve) / len(scenarios),
            seconds(partial(own_model.nelder_mead_loop, rows)) / len(rows),
        )
        for _ in range(REPEATS)
    ]
    ours, theirs = (1e6 * median(side) for side in zip(*times, strict=True))
    yield Line(
        "a function of three decisions, 20,000 scenarios",
        f"{ours:.0f} µs each",
        f"loop of Nelder–Mead: {theirs:,.0f} µs",
        f"{theirs / ours:.0f} times faster",
        "≥ 30, aiming at 100",
        theirs >= 30 * ours,
    )


def workflow(scratch: Path) -> Iterator[Line]:
    workload.random_scenarios(20).round(4).to_csv(scratch / "scenarios.csv", index=False)
    rival = snakemake(scratch, "--snakefile", str(Path(__file__).with_name("paramspace.smk")))
    small = snakemake(_project(scratch / "small", workload.study_text(workload.MILLION)))
    rounds = [_cold_then_edited(scratch / "large") for _ in range(REPEATS)]
    colds, edits, lost = zip(*rounds, strict=True)
    cold, edit = (Cost(*map(median, zip(*costs, strict=True))) for costs in (colds, edits))
    ratio = cold.seconds / rival.seconds
    baseline = f"`Paramspace`, 20 scenarios: {rival.seconds:.1f} s"
    yield Line(
        "workflow, 1e7 scenarios, 2 cores",
        f"{cold.seconds:.1f} s",
        baseline,
        f"{ratio:.2f}",
        "≤ 2",
        ratio <= 2,
    )

    rewritten, ratio = sum(lost), edit.seconds / cold.seconds
    measured = f"{edit.seconds:.1f} s, {rewritten} blocks rewritten"
    yield Line(
        "one value in ten added to 1e7 scenarios",
        measured,
        "its cold run",
        f"{ratio:.2f}",
        "≤ 0.5, aiming at 0.2",
        ratio <= 0.5 and not rewritten,
    )

    ratio = cold.megabytes / small.megabytes
    yield Line(
        "largest process, 1e7 scenarios",
        f"{cold.megabytes:.0f} MB",
        f"at 1e6: {small.megabytes:.0f} MB",
        f"{ratio:.2f}",
        "≤ 1.5, under 1 GB",
        ratio <= 1.5 and cold.megabytes < 1000,
    )


def _cold_as_released(scratch: Path) -> float:
    """The seconds that the last release takes for its own shipped studies."""
    code = scratch / "release"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", SHIPPED_PROJECT, code], check=True)
    subprocess.run(["git", "checkout", "--quiet", RELEASE], cwd=code, check=True)
    compileall.compile_dir(code / "twowh", quiet=1)
    command(scratch, "twowh", "init", "released", code=code)
    return snakemake(scratch / "released", code=code).seconds


def _edits(project: Path, by_hand: Path) -> Iterator[Line]:
    """Edits of Table 2 in a project whose studies are all up to date, in turns with baselines."""
    study, capacities = project / "config/studies/table_2.yaml", [400, 900, 1200]
    example = pd.DataFrame([load_study(registry, study).baseline.values])[
        list(workload.random_scenarios(1))
    ]
    by_hand.mkdir()

    def run_by_hand() -> float:
        grid = (
            example.assign(owned_capacity=w, credit_days=M)
            for w in capacities
            for M in (10, 20, 30)
        )
        pd.concat(grid).to_csv(by_hand / "grid.csv", index=False)
        return snakemake(
            by_hand, "--snakefile", str(Path(__file__).with_name("by_hand.smk"))
        ).seconds

    def run_after(old: str, new: str) -> float:
        assert old in study.read_text("utf-8")
        study.write_text(study.read_text("utf-8").replace(old, new), "utf-8")
        return snakemake(project).seconds

    run_by_hand()
    times = []
    for round_ in range(REPEATS):
        before = str(capacities)
        capacities.append(513 + 50 * round_)
        added = run_after(before, str(capacities))
        assert json.loads((project / "results/table_2/run.json").read_text())["solved"] == 3
        retitled = run_after("title: ", "title: New ")
        times.append((added, run_by_hand(), retitled, snakemake(project).seconds))
    added, rival, retitled, idle = map(median, zip(*times, strict=True))
    yield Line(
        "one value added to Table 2",
        f"{added:.1f} s",
        f"a Snakefile written by hand: {rival:.1f} s",
        f"{added / rival:.2f}",
        "≤ 1, aiming at 0.5",
        added <= rival,
    )
    yield Line(
        "a new title for Table 2",
        f"{retitled:.1f} s",
        f"nothing to do: {idle:.1f} s",
        f"{retitled / idle:.2f}",
        "≤ 2, aiming at 1.2",
        retitled <= 2 * idle,
    )


def shipped(scratch: Path) -> Iterator[Line]:
    project = _project(scratch / "shipped")
    cold = snakemake(project).seconds
    released = _cold_as_released(scratch)
    yield Line(
        "shipped studies, cold",
        f"{cold:.0f} s",
        f"version 0.1.0 ({RELEASE}): {released:.0f} s",
        f"{cold / released:.2f}",
        "≤ 0.6, aiming at 0.3",
        cold <= 0.6 * released,
    )
    yield from _edits(project, scratch / "by_hand")
    (scratch / "Snakefile").touch()
    times = [(snakemake(project).seconds, snakemake(scratch).seconds) for _ in range(REPEATS)]
    idle, empty = map(median, zip(*times, strict=True))
    baseline = f"empty Snakefile: {empty:.2f} s"
    yield Line(
        "shipped studies, nothing to do",
        f"{idle:.2f} s",
        baseline,
        f"{idle / empty:.2f}",
        "≤ 2",
        idle <= 2 * empty,
    )
    one = median(command(project, "twowh", "solve", "example_1a").seconds for _ in range(REPEATS))
    yield Line(
        "`twowh solve`, one scenario", f"{one:.2f} s", target="about a second", met=one <= 1.2
    )


def plan(scratch: Path) -> Iterator[Line]:
    cost = command(_project(scratch, workload.study_text(workload.BILLION)), "twowh", "plan")
    measured = f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB"
    met = cost.seconds < 10 and cost.megabytes < 300
    yield Line("`twowh plan`, 1e9 scenarios", measured, target="seconds, under 300 MB", met=met)


def main(chosen: list[str]) -> int:
    parts: dict[str, Callable[[Path], Iterator[Line]]] = {
        part.__name__: part
        for part in (
            solver,
            extras,
            switching,
            sharing,
            reading,
            history,
            perishables,
            search,
            workflow,
            shipped,
            plan,
        )
    }
    if not set(chosen) <= set(parts):
        sys.exit(__doc__)
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}\n"
    )
    print("| measure | twowh | baseline | ratio | target |\n|---|---|---|---|---|")
    missed = False
    for name in chosen or parts:
        with tempfile.TemporaryDirectory() as scratch:
            for line in parts[name](Path(scratch)):
                print(f"| {' | '.join(line[:-1])}{'' if line.met else ': MISSED'} |", flush=True)
                missed |= not line.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
