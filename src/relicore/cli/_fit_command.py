"""The flags of `relicore fit`, which stand for a model file with one table."""

import argparse
from pathlib import Path
from typing import Any

from relicore._errors import ModelError, show
from relicore.cli import _page_flag
from relicore.cli._output import SUCCESS, print_output
from relicore.cli._reports.study import report
from relicore.studies._data.in_models import READERS
from relicore.studies._data.options import Options
from relicore.studies._documents import as_json
from relicore.studies._study import Study, result_file


def add_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("data", help="a CSV, TSV or xlsx file")
    command.add_argument("--json", action="store_true", help="print every result, and the data")
    _page_flag.add(command)
    add = command.add_argument_group("the fit").add_argument
    add("--dist", action="append", metavar="FAMILY", help="repeat it to rank several")
    add("--fix", action="append", metavar="NAME=VALUE", help="hold a parameter")
    add("--confidence", type=float, metavar="C", help="of the intervals; 0.95 by default")
    add("--method", help="of the intervals: likelihood-ratio, wald or exact")
    add("--time", action="append", type=float, metavar="T", help="give the reliability at T")
    add("--quantile", action="append", type=float, metavar="P", help="0.1 and 0.5 by default")
    add = command.add_argument_group("repair histories").add_argument
    add("--repairable", action="store_true", help="each unit was repaired after each failure")
    add("--kijima", type=int, metavar="N", help="model 1 or 2; 2 by default")
    add("--max-q", type=float, metavar="Q", help="1 by default")
    add = command.add_argument_group("where the file is ambiguous").add_argument
    add("--column", action="append", metavar="ROLE=NAME", help="such as time=Hours, or status=2")
    add("--ignore", action="append", metavar="NAME", help="a column to leave out")
    add("--failed", action="append", metavar="STATUS", help="a status that means a failure")
    add("--suspended", action="append", metavar="STATUS", help="one that means it still worked")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--sheet", metavar="NAME", help="of a workbook that has several")
    add("--encoding", metavar="NAME", help="a code page, such as cp1251")


def fit(flags: argparse.Namespace) -> int:
    study = fit_study(flags)
    _page_flag.check(flags, Path(flags.data))
    results = study.run()
    print_output(as_json(result_file(study, results)) if flags.json else report(study, results))
    if flags.report:
        _page_flag.write_results(flags.report, study, results)
    return SUCCESS


def fit_study(flags: argparse.Namespace) -> Study:
    """Make the study of a model file that would say what the flags do."""
    is_repairable = flags.repairable or flags.kijima is not None or flags.max_q is not None
    if is_repairable and (flags.time or flags.quantile):
        raise ModelError("--time and --quantile are for life data, not for repair histories")
    dists = [name.strip().lower() for given in flags.dist or () for name in given.split(",")]
    fixed = {name: _number(name, value) for name, value in _pairs("--fix", flags.fix).items()}
    table = {
        "dist": dists[0] if len(dists) == 1 else dists or None,
        "fixed": fixed or None,
        "times": flags.time,
        "quantiles": flags.quantile,
        **{key: getattr(flags, key) for key in ("confidence", "method", "kijima", "max_q")},
    }
    name = "fit_repairable" if is_repairable else "fit"
    data, source = READERS[name].read(flags.data, **_options(flags))
    stated = {key: value for key, value in table.items() if value is not None}
    model = {name: {**stated, "source": source, "data": data.to_dict()}}
    return Study(_model=model, _source=flags.data)


def _options(flags: argparse.Namespace) -> dict[str, Any]:
    return {
        "columns": _pairs("--column", flags.column),
        "ignore": flags.ignore or (),
        **{key: getattr(flags, key) for key in Options.KEYS[2:]},
    }


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in given or ():
        name, equals, value = map(str.strip, text.partition("="))
        if not equals or name in pairs:
            raise ModelError(f"{flag} takes NAME=VALUE, with each name once, not {show(text)}")
        pairs[name] = value
    return pairs


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ModelError(f"--fix needs a number for {show(name)}, not {show(text)}") from None
