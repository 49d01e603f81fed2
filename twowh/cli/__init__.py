"""The `twowh` command. Each subcommand imports its work only when it runs."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from twowh.errors import InputError
from twowh.package import __version__

BAD_INPUT, FAILED = 2, 1

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 done, 1 a job failed or a file could not be written, 2 bad input.",
)

Results = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The results folder, if not the configured one.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"twowh {__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """How much to order, whether to rent a second warehouse, and what that is sensitive to."""


@app.command()
def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Made if need be.")],
    empty: Annotated[
        bool, typer.Option("--empty", help="With one commented study, and not the shipped ones.")
    ] = False,
) -> None:
    """Make a project with the shipped studies. Overwrites nothing."""
    from twowh.cli.project import make_project

    make_project(directory, empty)


@app.command(context_settings={"ignore_unknown_options": True})
def run(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY]... [SNAKEMAKE'S FLAGS]...", help="All studies if none is named."
        ),
    ] = None,
    cores: Annotated[
        str | None, typer.Option("--cores", metavar="N", help="All of them if left out.")
    ] = None,
) -> None:
    """Run the workflow, with a progress bar and a summary. Resumes after a kill.

    \b
      twowh run
      twowh run table_2 sobol --cores 4
      twowh run --profile workflow/profiles/slurm
    """
    from twowh.cli.run import run_workflow

    raise typer.Exit(run_workflow(words or [], cores))


@app.command()
def solve(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[MODEL.py] [BASELINE] [FILE] [NAME=VALUE]...",
            help="A baseline, a table (CSV, TSV, xlsx or Parquet), and values or formulas.",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            "--baseline", "-b", help="A name or a YAML file. With a FILE, plain by default."
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            "--columns",
            metavar="NAME=HEADER",
            help="The column of a parameter, or of a name for formulas. Repeat it for more.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write a .csv, .xlsx or .parquet file.")
    ] = None,
    as_json: AsJson = False,
    within: Annotated[
        str, typer.Option(help="Profit that a near-best lot may lose: 1% or 500.")
    ] = "0.1%",
    sheet: Annotated[
        str | None, typer.Option(help="The sheet of an xlsx file, if in doubt.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="Of a CSV file, such as cp1251.")] = None,
    alternatives_by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Rows that agree in it are alternatives.")
    ] = None,
    currency: Annotated[str | None, typer.Option(help="To label money with: € or CHF.")] = None,
    own_columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="Columns that only look like parameters.")
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="reorder, or the file of a model of your own."),
    ] = None,
    history: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="Sales by date and product. Repeat it for such as date=HEADER."
        ),
    ] = None,
) -> None:
    """Find the best lot for one scenario, or for each row of a file.

    \b
      twowh solve example_1a M=30 Ie=5%
      twowh solve products.csv -o orders.xlsx
      twowh solve products.csv --model reorder --history sales.csv service_level=95%
      twowh solve backorders.py b=10
      twowh solve export.csv --column "weekly=Sales / week" "D=52*weekly" "ho=22%*c"

    The results for a file are printed as CSV when piped.
    """
    from twowh.cli.solve import read_request, solve_request

    options = {"within": within, "sheet": sheet, "encoding": encoding, "own_columns": own_columns}
    options |= {"currency": currency, "alternatives_by": alternatives_by, "model": model}
    request = read_request(inputs or [], baseline, columns or [], history or [], options)
    solve_request(request, output, as_json)


@app.command()
def plan(
    study: Annotated[
        str | None,
        typer.Argument(help="A study's name or file, or a folder. All of them if left out."),
    ] = None,
    results: Results = None,
    scenarios_per_job: Annotated[
        str | None, typer.Option(metavar="N", help="As the run setting.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check studies, and say what a run would reuse and solve. Writes nothing."""
    from twowh.cli.project import show_plans

    show_plans(study, {"results": results, "scenarios_per_job": scenarios_per_job}, as_json)


@app.command()
def cache(
    prune: Annotated[
        bool, typer.Option("--prune", help="Delete the blocks that no study uses.")
    ] = False,
    clear: Annotated[
        str | None,
        typer.Option(metavar="STUDY", help="Forget this study's rows, to have them solved again."),
    ] = None,
    studies: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The studies, if not the configured ones.")
    ] = None,
    results: Results = None,
) -> None:
    """Show what the cache holds, prune it, or clear a study from it."""
    from twowh.cli.cache import clear_cache, show_cache

    options = {"studies": studies, "results": results}
    if clear is not None:
        clear_cache(clear, options)
    if clear is None or prune:
        show_cache(options, prune)


@app.command()
def schema() -> None:
    """Print the JSON Schema of study files, for editors."""
    from twowh.registry import extension_of, model_named
    from twowh.study.schema import json_schema

    model = model_named()
    print(json_schema(extension_of(model).schema, model), end="")


def main() -> None:
    """Run the command line. Bad input ends in its message, without a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    # Nothing here multiplies matrices, and starting BLAS's threads takes longer than a solve.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except InputError as error:
        print(f"twowh: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print(
            f"twowh: {error}. Check the path, its permissions and the disk space.", file=sys.stderr
        )
        sys.exit(FAILED)
