"""Projects in temporary folders, run through real Snakemake or job by job in this process."""

import html
import itertools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from reference import example

import twowh
from twowh import registry
from twowh.analyses.analysis import Answers, View, page_contents, study_sentences
from twowh.extension import analyses_of
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.pipeline import figures, jobs, solver_job
from twowh.pipeline.project import load_study as load_with
from twowh.pipeline.solving import solving_of
from twowh.pipeline.state import Folder
from twowh.report.page import report_page
from twowh.report.wording import Wording

REPOSITORY = Path(__file__).parents[1]
DATA = Path(__file__).parent / "data"
TUTORIALS = ["first-study.md", "own-model.md", "reorder.md"]
"""The pages that are followed from a wheel. The others are followed from the checkout."""
SNAKEMAKE = (sys.executable, "-m", "snakemake", "--cores", "2")
NO_PLOTS = """plots:
  {lines: off, heatmap: off, regions: off, stock: off, profit_curve: off, profit_terms: off}
"""

_RUNS = itertools.count()


def run(*command, cwd, succeeds=True, **options):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, capture_output=True, text=True, timeout=600, **options
    )
    done.output = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds, done.output
    return done


def grid(text, **changes):
    """A study file on Example 1a."""
    settings = ", ".join(f"{name}: {value}" for name, value in changes.items())
    return f"baseline: example_1a\nset: {{{settings}}}\ngrid: {text}\n"


def solved_grid(axes, **changes):
    """What a grid's results must be, made without study files, cache or jobs."""
    rows = itertools.product(*axes.values())
    return twowh.solve(
        pd.DataFrame(example(**changes | dict(zip(axes, row, strict=True))) for row in rows)
    )


def load_study(path):
    return load_with(registry, path)


def from_nothing(study_file):
    """A study's results, solved with no cache in play."""
    study = load_study(study_file)
    tables = [pd.DataFrame(axis.rows, columns=axis.names) for axis in study.design.axes]
    scenarios = tables[0]
    for table in tables[1:]:
        scenarios = scenarios.merge(table, how="cross")
    given = {name: column.to_numpy() for name, column in scenarios.items()}
    values = study.recipe.work_out(given)
    return twowh.solve(
        {name: study.model.in_words(name, np.asarray(values[name])) for name in study.sources}
    )


def read_file(path, baseline="example_1a", **keys):
    """The study of one scenario file."""
    study = path.parent / "study.yaml"
    study.write_text(json.dumps({"baseline": baseline, "scenarios": path.name, **keys}))
    return load_study(study)


def assert_same_rows(found, wanted, ordered=True):
    found, wanted = found[list(wanted)], wanted
    if not ordered:
        found, wanted = (
            table.sort_values(list(TWO_WAREHOUSE.core), ignore_index=True)
            for table in (found, wanted)
        )
    flags = dict.fromkeys(("rents", "meets_eq_22"), "boolean")
    pd.testing.assert_frame_equal(found.astype(flags), wanted.astype(flags), check_exact=True)


def view_of(project, name):
    """A study's view once its tables are made, its analyses, and its model's extension."""
    folder, study = Folder(project.jobs(name, "tables")), load_study(project.file(name))
    extension, answers = registry.extension_of(study.model), Answers.load(folder.answers)
    words = Wording(study, extension.style(study))
    view = View.of(words, answers, folder.scenarios, folder.winners)
    return view, analyses_of(extension, study), extension


def said(project, name):
    """Each finding with its sentence."""
    view, analyses, _ = view_of(project, name)
    texts = [each.text for each in study_sentences(view, analyses)]
    return list(zip(view.answers.findings, texts, strict=True))


def page_text(project, name):
    """The words of a study's page, without its pictures. Drawing them is skipped."""
    view, analyses, _ = view_of(project, name)
    page, _ = report_page(view.words, page_contents(view, analyses, []), project.summary(name))
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page.partition("<body>")[2])).split())


def follow(page, root, tools, environment=os.environ):
    """Files are written, commands and Python are run, and a block of text is what they printed."""
    environment = dict(environment) | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    text, printed = page.read_text("utf-8"), ""
    for language, file, body in re.findall(
        r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", text, re.M | re.S
    ):
        if file:
            (root / file).write_text(body, "utf-8")
            printed = ""
        elif language == "python":
            printed = run(tools / "python", "-c", body, cwd=root).stdout
        elif language == "sh":
            # Installing and Slurm are tried by .ci/run, and the tests cannot run themselves.
            commands = [
                line
                for line in body.replace("\\\n", "").splitlines()
                if re.match("twowh|snakemake", line) and "slurm" not in line
            ]
            printed = "".join(
                run(*shlex.split(line, comments=True), cwd=root, env=environment).stdout
                for line in commands
            )
        elif language == "output":
            assert " ".join(body.split()) in " ".join(printed.split())


def unrendered(words, figure, folder, name, formats):
    """Leave empty files for a figure that has been built. Rendering it would take a second."""
    for suffix in formats:
        (folder / f"{name}.{suffix}").touch()
    return True


def snapshot(folder):
    return {
        path: (path.stat().st_ino, path.stat().st_mtime_ns)
        for path in folder.rglob("*")
        if path.is_file()
    }


class Project:
    """The repository's workflow and baselines, with no studies yet."""

    def __init__(self, root, with_package=False):
        self.root, self.results = root, root / "results"
        if not (root / "Snakefile").exists():
            parts = ["workflow", "twowh"] if with_package else ["workflow/profiles"]
            for part in (*parts, "config/baselines"):
                shutil.copytree(REPOSITORY / part, root / part)
            shutil.copy(REPOSITORY / "Snakefile", root)
            (root / "config/studies").mkdir()

    def file(self, name):
        return self.root / "config/studies" / (name if "." in name else f"{name}.yaml")

    def copy(self, *names):
        """Take these files from the tests' studies."""
        for name in names:
            shutil.copy(DATA / "studies" / name, self.file(name))

    def write(self, name, text):
        self.file(name).write_text(text, "utf-8")
        return self.file(name)

    def snakemake(self, *arguments, **options):
        return run(*SNAKEMAKE, *arguments, cwd=self.root, **options)

    def solve(self, *arguments, **options):
        """Every study as far as its results, which spares the plots."""
        names = [path.stem for path in self.root.glob("config/studies/*.yaml")]
        return self.snakemake(
            *(f"results/{name}/run.json" for name in names), *arguments, **options
        )

    def twowh(self, *arguments, **options):
        return run(sys.executable, "-m", "twowh", *arguments, cwd=self.root, **options)

    def plans(self, *arguments):
        return {
            plan["study"]: plan
            for plan in json.loads(self.twowh("plan", "--json", *arguments).stdout)
        }

    def solving(self, name):
        study = load_study(self.file(name))
        return solving_of(registry.extension_of(study.model), study, self.results)

    def jobs(self, name, until="report", per_job=0, threads=1):
        """The study's jobs in this process, for tests that are not about Snakemake."""
        folder = Folder(self.results / name)
        jobs.plan(registry, str(folder.plan), str(self.file(name)), str(per_job), str(next(_RUNS)))
        for receipt in folder.receipts():
            solver_job.solve(registry, str(receipt))
        jobs.collect(registry, str(folder.plan), str(threads))
        if until != "results":
            jobs.tabulate(registry, str(folder.manifest("tables")), str(threads))
        if until == "report":
            with mock.patch.object(figures, "save", unrendered):
                jobs.report(registry, str(folder.manifest("report")), "1")
        return folder.path

    def summary(self, name):
        return json.loads((self.results / name / "run.json").read_bytes())

    def rows(self, name):
        return pd.read_parquet(self.results / name / "scenarios.parquet")

    def table(self, name, table, **options):
        path = self.results / name / "tables" / f"{table}.csv"
        return pd.read_csv(path, **options)

    def blocks(self):
        return sorted(self.results.glob("cache/*/*/*.parquet"))

    def assert_right(self, name):
        assert_same_rows(self.rows(name), from_nothing(self.file(name)))
