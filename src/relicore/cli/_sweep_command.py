"""`relicore sweep`, which runs a model's [sweep], and `relicore merge`, which joins shards."""

import argparse
import sys
from pathlib import Path

from relicore import _parallel
from relicore._errors import ModelError
from relicore._version import __version__
from relicore.cli import _page_flag, _run_command, _workers
from relicore.cli._curve import check_destination
from relicore.cli._output import SUCCESS, print_error, print_output
from relicore.cli._progress import progress_bar
from relicore.cli._reports.study import note_lines
from relicore.cli._reports.sweeps import Summary, sweep_report
from relicore.studies._documents import as_json
from relicore.studies._shards import LargeSimulation
from relicore.studies._study import FORMAT, Study, notes_of, read_model
from relicore.sweeps import SweepTable, _parquet
from relicore.sweeps._folder import merged
from relicore.sweeps._identity import digest
from relicore.sweeps._sweep import table_of


def add_sweep_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("model", help="a TOML or JSON file that has a [sweep]")
    _add_result_flags(command)
    _workers.add_flags(command)


def add_merge_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("folders", nargs="+", metavar="FOLDER", help="the output of the shards")
    _add_result_flags(command)


def _add_result_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--json", action="store_true", help="print the results, and the model that reproduces them")
    add("--csv", type=Path, metavar="FILE", help="write the whole table to FILE")
    add("--parquet", type=Path, metavar="FILE", help="likewise")
    _page_flag.add(command)


def sweep(flags: argparse.Namespace) -> int:
    threads, shard = _parallel.check_threads(flags.threads), _workers.shard_of(flags)
    if shard.of > 1 and (flags.json or flags.csv or flags.parquet or flags.report):
        raise ModelError("a shard is not the whole table; give its flag to relicore merge instead")
    with _workers.executor_for(flags) as executor, progress_bar(sys.stderr) as progress:
        study = read_model(flags.model)
        work = study._sweep()
        _check_destinations(flags, Path(flags.model))
        if flags.output is None:
            # Each version of a model gets its own folder, and all its shards agree on that.
            flags.output = f"{Path(flags.model).stem}-sweep-{digest(work.all_parts())[:8]}"
        table = work.run(executor, flags.output, threads, shard, progress)
    if shard.of == 1:
        return _finish(table, study, flags.output, flags)
    print_output(_workers.shard_done(shard, flags.output))
    return _status(Summary(table, None))


def merge(flags: argparse.Namespace) -> int:
    (manifest, chunks), source = merged(flags.folders), flags.folders[0]
    study = Study(_model=manifest["model"], _source=source) if "model" in manifest else None
    _check_destinations(flags, Path(source))
    if manifest["unit"] == "points" or study is None:
        return _finish(table_of(manifest, chunks), study, ", ".join(flags.folders), flags)
    if flags.parquet:
        raise ModelError("--parquet is for a sweep, but these are the shards of one simulation")
    return _run_command.finish(
        study, {"availability": LargeSimulation(study).merged(chunks)}, flags, None
    )


def _check_destinations(flags: argparse.Namespace, source: Path) -> None:
    for flag, path in (("--csv", flags.csv), ("--parquet", flags.parquet)):
        if path is not None:
            check_destination(flag, path, source)
    if flags.parquet:
        _parquet.arrow()
    _page_flag.check(flags, source)


def _finish(table: SweepTable, study: Study | None, kept_in: str, flags: argparse.Namespace) -> int:
    summary = Summary(table, study._variations if study else None)
    if flags.csv:
        table.to_csv(flags.csv)
    if flags.parquet:
        table.to_parquet(flags.parquet)
    if flags.json:
        model = {"model": {"format": FORMAT, **study._model}, **notes_of(study)} if study else {}
        results = {"table": table.to_dict(), **summary.quantiles_as_data()}
        print_output(
            as_json({"format": FORMAT, "relicore": __version__, **model, "sweep": results})
        )
    else:
        print_output("\n\n".join([sweep_report(summary, kept_in), *note_lines(study)]))
    if flags.report:
        _page_flag.write_sweep(flags.report, study, summary, kept_in)
    return _status(summary)


def _status(summary: Summary) -> int:
    if not summary.failed:
        return SUCCESS
    point, message = summary.first_failures[0]
    count = f"{summary.failed:,} of {len(summary.table):,} points failed"
    return print_error(f"{count}; the first was point {point}: {message}")
