"""Arguments, exit status and error messages."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from relicore import _parallel
from relicore._batches import UnsolvedWarning
from relicore._errors import LimitError, ModelError
from relicore._text import printable
from relicore._version import __version__
from relicore.availability import SimulationResult
from relicore.cli._curve import CURVES, Curve, check_destination, write_curve
from relicore.cli._fit_command import add_flags, fit_study
from relicore.cli._progress import progress_bar
from relicore.cli._report import report
from relicore.studies._documents import as_json
from relicore.studies._study import read_with, result_file

SUCCESS, FAILURE, BAD_INPUT = 0, 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot show
    try:
        return _fit(arguments) if arguments.command == "fit" else _run(arguments)
    except (ModelError, LimitError) as error:
        return _complain(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return _complain("interrupted")
    except MemoryError:
        return _complain("out of memory; try fewer threads")
    except (OSError, FloatingPointError) as error:
        return _complain(str(error))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="relicore", description="A reliability-engineering engine."
    )
    parser.add_argument("--version", action="version", version=f"relicore {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    # An abbreviated flag would stop working as soon as another began the same way.
    run = commands.add_parser("run", help="run the analyses of a model file", allow_abbrev=False)
    run.add_argument("model", help="a TOML, JSON or Open-PSA file, or an earlier --json result")
    run.add_argument(
        "--json", action="store_true", help="print every result, and the model that reproduces it"
    )
    run.add_argument("--csv", type=Path, metavar="FILE", help="write the curve to FILE")
    run.add_argument("--threads", type=int, metavar="N", help="by default all that are allowed")
    run.add_argument("--top", metavar="GATE", help="of a fault tree that has several")
    run.add_argument("--mission-time", type=float, metavar="T", help="the time for reliability")
    run.add_argument("--max-nodes", type=float, metavar="N", help="in a diagram for reliability")
    add_flags(commands.add_parser("fit", help="fit a model to a data file", allow_abbrev=False))
    return parser


def _fit(arguments: argparse.Namespace) -> int:
    study = fit_study(arguments)
    results = study.run()
    _print(as_json(result_file(study, results)) if arguments.json else report(study, results))
    return SUCCESS


def _changes(arguments: argparse.Namespace) -> dict[tuple[str, str], object]:
    flags = {
        ("fault_tree", "top"): arguments.top,
        ("reliability", "times"): arguments.mission_time,
        ("reliability", "max_nodes"): arguments.max_nodes,
    }
    return {key: value for key, value in flags.items() if value is not None}


def _run(arguments: argparse.Namespace) -> int:
    threads = _parallel.check_threads(arguments.threads)
    study = read_with(arguments.model, _changes(arguments))
    if arguments.csv:
        if not study._analyses.keys() & CURVES:
            raise ModelError(f"--csv needs a curve, but {arguments.model} has no [availability]")
        check_destination(arguments.csv, Path(arguments.model))
    with progress_bar(sys.stderr) as progress, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UnsolvedWarning)
        results = study.run(threads=threads, progress=progress)
    for other in (w for w in caught if w.category is not UnsolvedWarning):
        warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    result = next((results[name] for name in CURVES if name in results), None)
    try:
        if arguments.json:
            _print(as_json(result_file(study, results)))
        else:
            _print(report(study, results))
    finally:  # if one output cannot be written, the other still keeps the run
        if arguments.csv and isinstance(result, Curve):
            write_curve(arguments.csv, result)
    if isinstance(result, SimulationResult) and not result.converged:
        return _complain(
            f"{arguments.model}: the tolerance of {result.tolerance:g} was not met in "
            f"{result.histories:,} histories; raise or remove availability.histories"
        )
    unsolved = [str(w.message) for w in caught if w.category is UnsolvedWarning]
    return _complain(f"{arguments.model}: {unsolved[0]}") if unsolved else SUCCESS


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        # Otherwise Python tries again as it exits, and reports that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough
            raise OSError(f"cannot write the results: {error.strerror}") from None


def _complain(message: str, status: int = FAILURE) -> int:
    print(f"relicore: {printable(message)}", file=sys.stderr)
    return status
