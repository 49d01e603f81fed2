"""The layers of the package, and the line between the workflow and the inventory model."""

import ast
import re
import sys
from importlib.util import resolve_name

import pytest
from support import REPOSITORY, grid, run

import twowh.api
from twowh.inventory.model import TWO_WAREHOUSE

PACKAGE = REPOSITORY / "twowh"
WORKFLOW = [
    *("errors", "package", "models", "registry", "reading", "study", "store"),
    *("report", "analyses", "pipeline", "launch", "cli"),
]
"""Each may import those before it."""
STOCK = ["inventory", "custom", "api"]
"""What plugs in, which the workflow must not know of."""


def files_of(layer):
    files = [path for path in PACKAGE.glob(f"{layer}/**/*") if path.is_file()]
    return [path for path in (*files, *PACKAGE.glob(f"{layer}.py")) if path.suffix != ".pyc"]


def imports(source, package, also_for_types=True):
    """Every dotted name that some code imports, or that a text of it could be used to import."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        is_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
        if is_for_types and not also_for_types:
            node.body = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "twowh":
            yield f"twowh.{node.attr}"
        elif isinstance(node, ast.Constant):
            named = re.findall(r"^(?:twowh)?\.+([a-z]+)[\w.]*$", str(node.value))
            yield from (f"twowh.{name}" for name in named if name in (*WORKFLOW, *STOCK))


def layers_imported(source, package, **options):
    """The package's own functions, such as twowh.solve, count as its api."""
    names = [name.split(".") for name in imports(source, package, **options)]
    ours = {name[1] for name in names if name[0] == "twowh" and len(name) > 1}
    return {"api" if name in twowh.api.__dict__ and name[0] != "_" else name for name in ours}


def layers_used_by(layer, **options):
    used = set()
    for path in files_of(layer):
        if path.suffix == ".py":
            package = ".".join(path.relative_to(REPOSITORY).parent.parts)
            used |= layers_imported(path.read_text("utf-8"), package, **options)
    return used & {*WORKFLOW, *STOCK}


def test_every_module_is_on_one_side_of_the_line():
    found = {path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("_", "."))}
    assert found == {*WORKFLOW, *STOCK}


@pytest.mark.parametrize("layer", WORKFLOW)
def test_the_workflow_imports_one_way_and_only_its_plug_knows_of_stock(layer):
    assert layers_used_by(layer) & {*STOCK} == (
        {"inventory", "custom"} if layer == "registry" else set()
    )
    below = WORKFLOW[: WORKFLOW.index(layer) + 1]
    assert layers_used_by(layer, also_for_types=False) - {*STOCK} <= {*below}


def test_a_model_of_ones_own_needs_nothing_of_stock():
    assert "inventory" not in layers_used_by("custom")


@pytest.mark.parametrize(
    "source",
    [
        "import twowh.inventory.model as m",
        "from twowh import inventory",
        "from twowh import solve",
        "from ..inventory.maths import cycle",
        "from .. import api",
        "import twowh\ntwowh.decide({})",
        "def late():\n    from twowh.inventory import model",
        "if TYPE_CHECKING:\n    from twowh.inventory import model",
        "import_module('twowh.inventory.model')",
        "import_module('..inventory', __package__)",
        "__import__(f'twowh.inventory.{name}')",
    ],
)
def test_an_import_of_stock_is_seen_in_any_form(source):
    assert layers_imported(source, "twowh.study") & {*STOCK}


@pytest.mark.parametrize("layer", WORKFLOW)
def test_the_workflow_names_no_column_of_the_inventory_model(layer):
    # Every model has a status, and to the reader of units a case is a box. Other everyday words
    # count where they stand alone in quotation marks.
    shared = {"status", "case"} if layer == "reading" else {"status"}
    names = TWO_WAREHOUSE.quantities.keys() - shared
    pattern = "|".join(rf"\b{name}\b" if "_" in name else f"[\"']{name}[\"']" for name in names)
    found = {path.name: re.findall(pattern, path.read_text("utf-8")) for path in files_of(layer)}
    assert found
    assert {name: words for name, words in found.items() if words} == {}


@pytest.mark.parametrize("folder", ["maths", "safety", "sharing"])
def test_what_names_a_cache_depends_on_nothing_outside_its_fingerprint(folder):
    layers = ["maths", "safety", "sharing"]
    below = layers[: layers.index(folder) + 1]
    covered = (*(f"twowh.inventory.{each}." for each in below), "twowh.models.columns.")
    for path in files_of(f"inventory/{folder}"):
        for name in imports(path.read_text("utf-8"), f"twowh.inventory.{folder}"):
            library = name.partition(".")[0]
            assert name.startswith(covered) or library in {
                *sys.stdlib_module_names,
                *("numpy", "scipy"),
            }


def test_only_the_safety_layer_calls_the_solver_so_that_all_else_works_under_both_models():
    wrapped = re.compile(
        r"maths\.\w+\.(best_lots\w*|profit_at|(solve|evaluate)_columns|usable_\w+)"
    )
    for path in files_of("inventory"):
        if path.suffix == ".py" and path.parent.name not in ("maths", "safety"):
            names = imports(path.read_text("utf-8"), "twowh.inventory")
            assert list(filter(wrapped.search, names)) == [], path


def test_a_solver_job_imports_only_what_it_uses_and_keeps_to_one_thread(project):
    project.write("s", grid("{M: [1, 2]}"))
    work = project.jobs("s", "results") / ".work/plan"
    project.blocks()[0].unlink()
    script = f"""
import runpy, sys
main = runpy.run_path({str(REPOSITORY / "twowh/launch.py")!r})["main"]
assert main("solve", "log", {str(work / "job-0.done")!r}) == 0
import pyarrow
heavy = set(sys.modules) & {{"pandas", "scipy", "matplotlib", "pydantic"}}
print(pyarrow.cpu_count(), pyarrow.io_thread_count(), *heavy)
"""
    assert run(sys.executable, "-c", script, cwd=project.root).stdout.split() == ["1", "1"]
    assert len(project.blocks()) == 1
