"""Installing into a clean environment outside the checkout."""

import json
import os
import re
import sys

import pytest
from support import REPOSITORY, TUTORIALS, follow, run

pytestmark = pytest.mark.system

IN_A_KERNEL = """
import json, sys, nbclient, nbformat
cell = nbformat.v4.new_code_cell(sys.argv[1])
nbclient.execute(nbformat.v4.new_notebook(cells=[cell]))
print(json.dumps([each for each in cell.outputs if each.get("name") != "stderr"]))
"""
"""A script that runs one cell in Jupyter's kernel, and prints what the cell shows."""


def test_from_a_wheel_and_from_a_git_url(tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, REPOSITORY, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", tmp_path / "env é", cwd=tmp_path)
    tools = tmp_path / "env é/bin"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def use(tool, *arguments, cwd=tmp_path):
        return run(tools / tool, *arguments, cwd=cwd, env=environment)

    use(
        "pip",
        "install",
        "--constraint",
        REPOSITORY / "constraints.txt",
        wheel,
        "ipykernel",
        "nbclient",
    )
    use("twowh", "init", "my project")
    assert not list((tmp_path / "my project").rglob("*.smk"))
    # Planning reads every file of every study. Another test runs them all.
    plans = json.loads(use("twowh", "plan", "--json", cwd=tmp_path / "my project").stdout)
    shipped = {path.stem for path in REPOSITORY.glob("config/studies/*.yaml")}
    assert {plan["study"] for plan in plans} == shipped
    for page in TUTORIALS:
        follow(REPOSITORY / "docs" / page, tmp_path / "my project", tools, environment)
    referee = (tmp_path / "my project/results/referee/report.html").read_text("utf-8")
    assert "cost misses the best by up to 11%" in referee

    (tmp_path / "no project").mkdir()
    tutorial = (REPOSITORY / "docs/first-study.md").read_text("utf-8")
    (cell,) = re.findall(r"^```python\n(.*?)^```", tutorial, re.M | re.S)
    shown = use("python", "-c", IN_A_KERNEL, cell, cwd=tmp_path / "no project").stdout
    printed, result = json.loads(shown)
    assert printed["text"] == "24 solved, 0 reused\n"
    assert "Order cost k matters most for profit" in result["data"]["text/html"]
    assert result["data"]["text/html"].count("<img") == 6

    use("pip", "install", "--force-reinstall", "--no-deps", f"git+{REPOSITORY.as_uri()}")
    use("twowh", "init", "from git")
    use("snakemake", "--cores", "2", "results/table_5/report.html", cwd=tmp_path / "from git")
    assert json.loads((tmp_path / "from git/results/table_5/run.json").read_bytes())["solved"] == 3
