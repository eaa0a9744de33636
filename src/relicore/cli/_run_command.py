"""`relicore run`, which runs the analyses of a model file and reports their results."""

import argparse
import sys
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from relicore import _parallel
from relicore._errors import ModelError
from relicore.availability import SimulationResult
from relicore.cli import _page_flag, _workers
from relicore.cli._curve import CURVES, Curve, check_destination, write_curve
from relicore.cli._output import SUCCESS, print_error, print_output
from relicore.cli._progress import progress_bar
from relicore.cli._reports.study import report
from relicore.lifetimes._batches import UnsolvedWarning
from relicore.studies._analyses import Result
from relicore.studies._documents import as_json
from relicore.studies._periods import CURVE, ROWS
from relicore.studies._shards import LargeSimulation
from relicore.studies._study import Study, read_with, result_file


def add_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("model", help="a TOML, JSON or Open-PSA file, or an earlier --json result")
    add("--json", action="store_true", help="print every result, and the model that reproduces it")
    add("--csv", type=Path, metavar="FILE", help="write the curve to FILE")
    _page_flag.add(command)
    add("--top", metavar="GATE", help="of a fault tree that has several")
    add("--mission-time", type=float, metavar="T", help="the time for reliability")
    add("--max-nodes", type=float, metavar="N", help="in a diagram for reliability")
    _workers.add_flags(command)


def run(flags: argparse.Namespace) -> int:
    threads, shard = _parallel.check_threads(flags.threads), _workers.shard_of(flags)
    if shard.of > 1 and (flags.output is None or flags.json or flags.csv):
        raise ModelError("--shard needs --output; --json and --csv then go with relicore merge")
    if shard.of > 1 and flags.report:
        raise ModelError("a shard is not the whole run; give --report to relicore merge instead")
    if not _workers.is_distributed(flags):
        return finish(_read(flags), {}, flags, threads)
    with _workers.executor_for(flags) as executor, progress_bar(sys.stderr) as progress:
        study = _read(flags)
        whole = LargeSimulation(study).run(executor, flags.output, threads, shard, progress)
    if whole is None:
        print_output(_workers.shard_done(shard, flags.output))
        return SUCCESS
    return finish(study, {"availability": whole}, flags, threads)


def _read(flags: argparse.Namespace) -> Study:
    changes = {
        ("fault_tree", "top"): flags.top,
        ("reliability", "times"): flags.mission_time,
        ("reliability", "max_nodes"): flags.max_nodes,
    }
    study = read_with(flags.model, {key: own for key, own in changes.items() if own is not None})
    if flags.csv:
        if not study._analyses.keys() & CURVES:
            raise ModelError(f"--csv needs a curve, but {flags.model} has no [availability]")
        check_destination("--csv", flags.csv, Path(flags.model))
    _page_flag.check(flags, Path(flags.model))
    return study


def finish(
    study: Study, done: Mapping[str, Result], flags: argparse.Namespace, threads: int | None
) -> int:
    """Run the analyses that are not `done`, report them all, and return the exit status."""
    finest = CURVE if flags.csv or flags.report else None if flags.json else ROWS
    with progress_bar(sys.stderr) as progress, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UnsolvedWarning)
        results = study._run(threads, progress, done, finest)
    for other in (w for w in caught if w.category is not UnsolvedWarning):
        warnings.showwarning(other.message, other.category, other.filename, other.lineno)
    result = next((results[name] for name in CURVES if name in results), None)
    with ExitStack() as outputs:  # if one cannot be written, the others still keep the run
        if flags.report:
            outputs.callback(_page_flag.write_results, flags.report, study, results)
        if flags.csv and isinstance(result, Curve):
            outputs.callback(write_curve, flags.csv, study, result)
        print_output(as_json(result_file(study, results)) if flags.json else report(study, results))
    if isinstance(result, SimulationResult) and not result.converged:
        reason = ", which saw too few failures to trust their error" if result.thin_sample else ""
        return print_error(
            f"{study._source}: the tolerance of {result.tolerance:g} was not met in "
            f"{result.histories:,} histories{reason}; raise or remove availability.histories"
        )
    unsolved = [str(w.message) for w in caught if w.category is UnsolvedWarning]
    return print_error(f"{study._source}: {unsolved[0]}") if unsolved else SUCCESS
