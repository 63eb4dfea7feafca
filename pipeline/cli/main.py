"""The `formbench` command. Each subcommand imports what it needs, so that help comes at once."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from pipeline import __version__
from pipeline.model.errors import InputError, suggest

EXAMPLES = """\
examples:
  formbench run experiment=quickstart
  formbench run problem=transport formulation=sos2,logarithmic solver=highs,scip 'seed=range(3)'
  formbench run problem=model problem.file=plant.yaml 'formulation=glob(*)' --dry-run
  formbench compare plant.nl budget=120

keys:
  problem, formulation, method, solver   see 'formbench list'; their options are GROUP.OPTION=...
  seed=0 time_limit=60 gap=1e-4 threads=1 memory_limit=null
  stages=[load,formulate,relax,solve,verify]
  experiment, name, output, jobs, executor, report=true, tracking=mlflow|none, tracking.uri

exit status: 0 the grid ran; 1 a cell ended 'error' or 'wrong'; 2 bad input, or no cell can run
"""


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser, commands = _parsers()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    try:
        if not words or words[0] in ("-h", "--help", "--version"):
            parser.parse_args(words or ["--help"])
        if words[0] in commands:
            command = commands[words.pop(0)]
        elif "=" in words[0] or words[0][:1] in ("-", "~"):
            command = commands["run"]
        else:
            raise InputError(f"there is no command '{words[0]}'. {suggest(words[0], commands)}")
        options = command.parse_intermixed_args(words)
        status: int = options.action(options)
    except InputError as error:
        print(f"formbench: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(
            "\nInterrupted. Finished cells are stored; the same command resumes.", file=sys.stderr
        )
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="formbench",
        description="Find the fastest formulation of a model, with every answer checked.",
        epilog=EXAMPLES,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"formbench {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    run = commands.add_parser(
        "run", help="run a grid of cells (the default)", epilog=EXAMPLES, formatter_class=layout
    )
    run.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides and sweeps")
    run.add_argument("--dry-run", action="store_true", help="check the input and list the cells")
    run.add_argument(
        "--cfg", "-c", nargs="?", const="job", metavar="job", help="print each cell's config"
    )
    run.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)
    run.add_argument("--multirun", "-m", action="store_true", help="accepted, and not needed")
    run.set_defaults(action=_run)

    compare = commands.add_parser(
        "compare", help="race all that applies to a model, and name the winner"
    )
    compare.add_argument(
        "words",
        nargs="*",
        metavar="FILE | KEY=VALUE",
        help="model files, budget=60, and keys as for run",
    )
    compare.set_defaults(action=_compare)

    export = commands.add_parser("export", help="write a rewritten model as LP or MPS")
    export.add_argument(
        "overrides", nargs="*", metavar="KEY=VALUE", help="as for run, for one cell"
    )
    export.add_argument(
        "--to", type=Path, required=True, metavar="FILE", help="ends in .lp or .mps"
    )
    export.set_defaults(action=_export)

    listing = commands.add_parser("list", help="show what there is to choose from")
    listing.add_argument(
        "topic", nargs="?", help="problems, formulations, methods, solvers or experiments"
    )
    listing.set_defaults(action=_list)

    for command in (run, compare, export, listing):
        command.add_argument(
            "--config-dir",
            "-cd",
            type=Path,
            action="append",
            default=[],
            metavar="FOLDER",
            help="your own config groups",
        )

    report = commands.add_parser("report", help="tables, plots and report.html from stored results")
    report.add_argument(
        "words",
        nargs="*",
        metavar="FOLDER | COLUMN=VALUES",
        help="result folders, and filters such as solver=highs,scip",
    )
    report.add_argument(
        "--mlflow", metavar="EXPERIMENT", help="read from MLflow; takes tracking.uri=..."
    )
    report.add_argument(
        "--by", default=(), metavar="COLUMNS", help="what makes a contestant, as in formulation"
    )
    report.add_argument("--baseline", metavar="CONTESTANT", help="as in sos2/scip")
    report.add_argument(
        "--shift",
        type=float,
        default=1.0,
        metavar="SECONDS",
        help="of the geometric means; default 1",
    )
    report.add_argument(
        "--to",
        type=Path,
        metavar="FOLDER",
        help="default: the one result folder, else results/report",
    )
    report.set_defaults(action=_report)

    ui = commands.add_parser("ui", help="open the runs in the MLflow UI")
    ui.add_argument(
        "store", nargs="?", metavar="tracking.uri=URI", help="default: results/mlflow.db"
    )
    ui.add_argument("--port", "-p", type=int, help="default: the first free one from 5000")
    ui.set_defaults(action=_ui)
    return parser, dict(commands.choices)


def _run(options: argparse.Namespace) -> int:
    if not (options.dry_run or options.cfg):
        from pipeline.experiment.processes import start_server

        start_server()  # it imports the solvers while this process plans

    from pipeline.experiment.catalog import Catalog
    from pipeline.experiment.plan import plan
    from pipeline.experiment.record import FAILED
    from pipeline.experiment.study import read_study
    from pipeline.report.live import plain_console
    from pipeline.workflows import run

    # `--cfg` needs no value here, so what follows it may be the first override.
    overrides = options.overrides + ([options.cfg] if "=" in (options.cfg or "") else [])
    catalog = Catalog(options.config_dir)
    grid, console = plan(read_study(overrides, catalog), catalog), plain_console()
    if options.cfg:
        run.show_configs(grid, console)
    elif options.dry_run:
        run.show_plan(grid, console)
    else:
        return int(run.run_grid(grid, console)["status"].isin(FAILED).any())
    return 0


def _compare(options: argparse.Namespace) -> int:
    from pipeline.experiment.processes import start_server

    start_server()

    from pipeline.report.live import plain_console
    from pipeline.workflows.compare import compare

    return compare(*_paths_and_keys(options.words), options.config_dir, plain_console())


def _export(options: argparse.Namespace) -> int:
    from pipeline.experiment.catalog import Catalog
    from pipeline.experiment.plan import plan
    from pipeline.experiment.study import read_study
    from pipeline.workflows.export import export

    catalog = Catalog(options.config_dir)
    grid = plan(read_study(options.overrides, catalog), catalog)
    remarks = export(grid.cells, options.to)
    print(
        *(f"Warning: {text}" for text in grid.warnings), *remarks, f"File: {options.to}", sep="\n"
    )
    return 0


def _paths_and_keys(words: list[str]) -> tuple[list[str], list[str]]:
    paths = [word for word in words if "=" not in word or os.path.exists(word)]  # noqa: PTH110
    return paths, [word for word in words if word not in paths]


def _report(options: argparse.Namespace) -> int:
    from pipeline.experiment.tracking import RESULTS, MlflowTracking
    from pipeline.report.live import plain_console
    from pipeline.workflows import report

    paths, keys = _paths_and_keys(options.words)
    folders, given = list(map(Path, paths)), dict(word.split("=", 1) for word in keys)
    tracking = MlflowTracking.parse({"uri": given.pop("tracking.uri", None)}, "tracking")
    destination = options.to or (
        folders[0] if len(folders) == 1 and not options.mlflow else RESULTS / "report"
    )
    if options.mlflow:
        folders += tracking.download(options.mlflow, destination / "mlflow")
    filters = {column: [values, *values.split(",")] for column, values in given.items()}
    results = report.select(folders, filters, options.by, options.baseline)
    report.show(results, options.shift, destination, plain_console())
    return 0


def _list(options: argparse.Namespace) -> int:
    from pipeline.experiment.catalog import Catalog
    from pipeline.workflows.listing import listing

    print("\n".join(listing(Catalog(options.config_dir), options.topic)), end="")
    return 0


def _ui(options: argparse.Namespace) -> int:
    from pipeline.experiment.tracking import MlflowTracking
    from pipeline.workflows.ui import serve

    key, _, uri = (options.store or "tracking.uri=").partition("=")
    if key != "tracking.uri":
        raise InputError("ui takes one setting, tracking.uri=..., and --port.")
    serve(MlflowTracking.parse({"uri": uri or None}, "tracking"), options.port)
