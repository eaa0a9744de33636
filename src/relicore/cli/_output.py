"""What every command prints, and its exit status."""

import os
import sys

from relicore._text import printable

SUCCESS, FAILURE, BAD_INPUT = 0, 1, 2


def say(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        # Otherwise Python tries again as it exits, and reports that too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough
            raise OSError(f"cannot write the results: {error.strerror}") from None


def complain(message: str, status: int = FAILURE) -> int:
    print(f"relicore: {printable(message)}", file=sys.stderr)
    return status
