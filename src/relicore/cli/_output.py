"""What every command prints, and its exit status."""

import os
import sys

from relicore._text import printable

SUCCESS, FAILURE, BAD_INPUT = 0, 1, 2


def print_output(text: str) -> None:
    """Print to standard output. A pipe that its reader has closed is no error."""
    try:
        print(text, flush=True)
    except OSError as error:
        # Otherwise Python tries again as it exits, and reports that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough
            raise OSError(f"cannot write the results: {error.strerror}") from None


def print_error(message: str, status: int = FAILURE) -> int:
    """Print one line to standard error, and return the exit status."""
    print(f"relicore: {printable(message)}", file=sys.stderr)
    return status
