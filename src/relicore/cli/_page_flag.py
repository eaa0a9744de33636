"""The flag `--report`. A command that is not given it imports nothing that draws."""

import argparse
import os
from collections.abc import Mapping
from pathlib import Path

from relicore._errors import ModelError, extra_module
from relicore._files import write_whole
from relicore.cli._curve import check_destination
from relicore.cli._reports.sweeps import Summary
from relicore.studies._analyses import Result
from relicore.studies._study import Study


def add(command: argparse.ArgumentParser) -> None:
    purpose = "write the tables and plots to FILE, as one HTML page"
    command.add_argument("--report", type=Path, metavar="FILE", help=purpose)


def check(flags: argparse.Namespace, source: Path) -> None:
    """Refuse a report that cannot be written or drawn, before a run's work is wasted on it."""
    if flags.report is None:
        return
    check_destination("--report", flags.report, source)
    for other in ("csv", "parquet", "output"):
        path = getattr(flags, other, None)
        if path is not None and os.path.realpath(path) == os.path.realpath(flags.report):
            raise ModelError(f"--report {flags.report}: --{other} writes there too; name another")
    extra_module("matplotlib.figure", "plot", "--report")


def write_results(path: Path, study: Study, results: Mapping[str, Result]) -> None:
    from relicore.cli._html.page import results_page

    write_whole(path, results_page(study, results).encode())


def write_sweep(path: Path, study: Study | None, summary: Summary, kept_in: str) -> None:
    from relicore.cli._html.page import sweep_page

    write_whole(path, sweep_page(study, summary, kept_in).encode())
