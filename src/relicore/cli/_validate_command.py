"""`relicore validate`, which recomputes the published tables."""

import argparse

from relicore import _checks
from relicore._errors import LimitError, ModelError
from relicore._version import __version__
from relicore.cli._output import FAILURE, SUCCESS, print_error, print_output
from relicore.studies._documents import as_json

SOURCES = (
    "rodrigues-dias-1987",
    "dias-infante-2004",
    "leite-2009",
    "assis-leite-1990",
    "morais-2014",
)


def add_flags(command: argparse.ArgumentParser) -> None:
    choices = f"any of {', '.join(SOURCES)}; all by default"
    command.add_argument("sources", nargs="*", metavar="SOURCE", help=choices)
    command.add_argument("--json", action="store_true", help="print every figure in full")


def validate(flags: argparse.Namespace) -> int:
    # No other command should pay for importing these.
    from relicore._validation.sources import validate_source
    from relicore.cli._reports.validation import report

    names = [_checks.choice("source", name, SOURCES) for name in flags.sources] or SOURCES
    try:
        validations = [validate_source(name) for name in dict.fromkeys(names)]
    except (ModelError, LimitError) as error:
        return print_error(str(error))  # the input was ours, so this is a failed validation
    agrees = all(validation.agrees for validation in validations)
    if flags.json:
        sources = [validation.to_dict() for validation in validations]
        print_output(as_json({"relicore": __version__, "agrees": agrees, "sources": sources}))
    else:
        print_output(report(validations))
    return SUCCESS if agrees else FAILURE
