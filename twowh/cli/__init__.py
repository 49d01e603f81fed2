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
    epilog="The exit code is 0 on success, 1 if a job failed or a file could not be written, and "
    "2 for bad input.",
)

Results = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Use this results folder, and not the configured one."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")]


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
    """Lot sizing and sensitivity analysis for inventory models.

    twowh finds how much to order, and whether to rent a second warehouse, under the model of Jaggi
    et al. (2017) or a model of your own. A study is a YAML file that asks for a sensitivity
    analysis: one-at-a-time (OAT), a full factorial grid, or Monte Carlo with Sobol indices. Each
    study gets tables, plots and a report.

    \b
    Examples:
      twowh solve example_1a M=30    Solve one scenario.
      twowh init my-project          Make a project with example studies.
      twowh run                      Run the studies of the project in this folder.
      twowh solve --help             Explain one command.
    """


@app.command()
def init(
    directory: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="The project's folder. It is made if it does not exist."
        ),
    ],
    empty: Annotated[
        bool,
        typer.Option("--empty", help="Write one commented study in place of the example studies."),
    ] = False,
) -> None:
    """Make a project with baselines and example studies.

    A file that already exists is never overwritten.

    \b
    Examples:
      twowh init my-project
      twowh init my-project --empty
    """
    from twowh.cli.project import make_project

    make_project(directory, empty)


@app.command(context_settings={"ignore_unknown_options": True})
def run(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY]... [SNAKEMAKE'S FLAGS]...",
            help="These studies are run, or all if none is named. Other flags go to Snakemake.",
        ),
    ] = None,
    cores: Annotated[
        str | None,
        typer.Option("--cores", metavar="N", help="Use this many cores. The default is all."),
    ] = None,
) -> None:
    """Run studies, and write their tables, plots and reports.

    Only scenarios that are not in the cache are solved, so an interrupted run resumes where it
    stopped. Afterwards, open results/index.html.

    \b
    Examples:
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
            help="Give these in any order. MODEL.py is a model of your own. BASELINE names a set "
            "of parameter values. FILE is a CSV, TSV, xlsx or Parquet table with a row for each "
            "product or scenario. NAME=VALUE sets a parameter to a value or a formula.",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            "--baseline",
            "-b",
            help="Start from this baseline, given by name or as a YAML file. With a FILE the "
            "default is 'plain', which switches off whatever the file does not give.",
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            "--columns",
            metavar="NAME=HEADER",
            help="Read a parameter, or a name that your formulas use, from the column with this "
            "header. Repeat the option for more columns.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the results to a .csv, .xlsx or .parquet file."),
    ] = None,
    as_json: AsJson = False,
    within: Annotated[
        str,
        typer.Option(
            help="Count a lot as near-best if it loses at most this much profit, as in 1% or 500."
        ),
    ] = "0.1%",
    sheet: Annotated[str | None, typer.Option(help="Read this sheet of an xlsx file.")] = None,
    encoding: Annotated[
        str | None, typer.Option(help="Read a CSV file in this encoding, such as cp1251.")
    ] = None,
    alternatives_by: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="Treat rows with the same value in this column as alternatives, such as "
            "suppliers' offers or all-units quantity discounts, and choose the best.",
        ),
    ] = None,
    currency: Annotated[
        str | None,
        typer.Option(help="Label money with this, such as € or CHF. Nothing is converted."),
    ] = None,
    own_columns: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Carry these columns along unread, although their headers look like parameters.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Use another model: 'reorder' adds safety stock and reorder points, and a .py "
            "file is a model of your own.",
        ),
    ] = None,
    history: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="Estimate demand from this sales history. Repeat the option for its settings, "
            "as in --history date=HEADER or --history demand=smoothed.",
        ),
    ] = None,
) -> None:
    """Find the best lot for one scenario, or for each row of a file.

    This needs no project. One scenario also gets its marginal values (the effect of a little more
    of each input) and a break-even analysis (the values at which a decision changes).

    \b
    Examples:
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
        typer.Argument(
            help="Give a study's name, its file or a folder. The default is all studies."
        ),
    ] = None,
    results: Results = None,
    scenarios_per_job: Annotated[
        str | None,
        typer.Option(metavar="N", help="Count the jobs as if each solved this many scenarios."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check studies, and show what a run would reuse and solve.

    This is a dry run, which writes nothing. It also shows where each input is read from.

    \b
    Examples:
      twowh plan
      twowh plan table_2 --json
    """
    from twowh.cli.project import show_plans

    show_plans(study, {"results": results, "scenarios_per_job": scenarios_per_job}, as_json)


@app.command()
def cache(
    prune: Annotated[
        bool, typer.Option("--prune", help="Delete the cached results that no study uses.")
    ] = False,
    clear: Annotated[
        str | None,
        typer.Option(
            metavar="STUDY", help="Delete this study's cached results, so that it is solved again."
        ),
    ] = None,
    studies: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="Use this study file or folder, and not the configured one."
        ),
    ] = None,
    results: Results = None,
) -> None:
    """Show, prune or clear the cache of solved scenarios.

    Without options, this lists how much of the cache each study uses, and deletes nothing.

    \b
    Examples:
      twowh cache
      twowh cache --prune
      twowh cache --clear table_2
    """
    from twowh.cli.cache import clear_cache, prune_cache, show_cache

    options = {"studies": studies, "results": results}
    if clear is not None:
        clear_cache(clear, options)
    if prune:
        prune_cache(options)
    elif clear is None:
        show_cache(options)


@app.command()
def schema() -> None:
    """Print the JSON Schema of study files.

    An editor uses it to complete and check the keys of a study as you type.

    \b
    Example:
      twowh schema > config/study.schema.json
    """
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
