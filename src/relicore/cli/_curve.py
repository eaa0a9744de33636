"""The curve over time, as CSV. It holds only numbers, so a spreadsheet finds nothing to run."""

import os
from pathlib import Path

import numpy as np

from relicore._errors import ModelError
from relicore.availability import SimulationResult, Solution


def check_destination(path: Path, model: Path) -> None:
    """Before the run, so that its work is not wasted."""
    folder = Path(os.path.realpath(path)).parent
    try:
        exists = path.exists()
    except OSError as error:
        raise ModelError(f"--csv {path}: {error.strerror}") from None
    if path.is_dir():
        raise ModelError(f"--csv {path}: that is a folder; name a file")
    if exists and path.samefile(model):
        raise ModelError(f"--csv {path}: that is the model file; name another")
    if not exists and not folder.is_dir():
        raise ModelError(f"--csv {path}: there is no folder {folder}; make it first")
    if not os.access(path if exists else folder, os.W_OK):
        raise ModelError(f"--csv {path}: no permission to write there")


def write_curve(path: Path, result: SimulationResult | Solution) -> None:
    columns = {
        "time": result.times,
        "availability": result.availability,
        "unavailability": result.unavailability,
    }
    if isinstance(result, Solution):
        columns["error"] = result.error
    else:
        columns["standard_error"] = result.standard_error
        columns["reliability"] = result.reliability
        columns["reliability_standard_error"] = result.standard_errors["reliability"]
    rows = np.column_stack(list(columns.values())).tolist()
    text = "".join(",".join(map(str, row)) + "\n" for row in (columns, *rows))
    try:
        _write_whole(path, text)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None


def _write_whole(path: Path, text: str) -> None:
    """A full disk or an interruption leaves any earlier file as it was."""
    target = Path(os.path.realpath(path))
    if path.exists() and not (path.is_file() and os.access(target.parent, os.W_OK)):
        path.write_text(text, encoding="ascii")  # a pipe, say, which cannot be replaced
        return
    draft = target.with_name(f".relicore-{os.urandom(8).hex()}.tmp")
    try:
        draft.write_text(text, encoding="ascii")
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
