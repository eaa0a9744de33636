"""The commands, their exit status and their error messages."""

import argparse
import io
import sys
from collections.abc import Sequence

from relicore._errors import LimitError, ModelError
from relicore._version import __version__
from relicore.cli import _fit_command, _run_command, _sweep_command, _validate_command
from relicore.cli._output import BAD_INPUT, SUCCESS, print_error
from relicore.cli._workers import WorkerFinished
from relicore.sweeps._scheduling import WorkerFailure

_COMMANDS = {
    "run": (_run_command.run, _run_command.add_flags, "run the analyses of a model file"),
    "sweep": (_sweep_command.sweep, _sweep_command.add_sweep_flags, "run them over its [sweep]"),
    "merge": (_sweep_command.merge, _sweep_command.add_merge_flags, "join the output of shards"),
    "fit": (_fit_command.fit, _fit_command.add_flags, "fit a model to a data file"),
    "validate": (
        _validate_command.validate,
        _validate_command.add_flags,
        "recompute the published tables",
    ),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or else the process's own, and return its status."""
    flags = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot show
    try:
        return _COMMANDS[flags.command][0](flags)
    except WorkerFinished:
        return SUCCESS
    except (ModelError, LimitError) as error:
        return print_error(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        return print_error(_with_advice("interrupted", flags))
    except MemoryError:
        return print_error("out of memory; try fewer threads")
    except (OSError, FloatingPointError, WorkerFailure) as error:
        return print_error(_with_advice(str(error), flags))


def _with_advice(message: str, flags: argparse.Namespace) -> str:
    output = getattr(flags, "output", None)
    return f"{message}; the same command carries on from what is in {output}" if output else message


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="relicore", description="A reliability-engineering engine."
    )
    parser.add_argument("--version", action="version", version=f"relicore {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (_, add_flags, purpose) in _COMMANDS.items():
        # An abbreviated flag would stop working as soon as another began the same way.
        add_flags(commands.add_parser(name, help=purpose, allow_abbrev=False))
    return parser
