"""The flags that say where work runs and where it is kept."""

import argparse
import multiprocessing
import os
import re
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from relicore import _checks
from relicore._cpus import MAX_THREADS
from relicore._errors import ModelError, extra_module, show
from relicore.sweeps._folder import Shard, check_shard

_CONNECT_SECONDS = 30


class WorkerFinished(BaseException):
    """Ends a process that was an MPI worker, and so has nothing to report."""


def add_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("where it runs")
    group.add_argument("--output", metavar="FOLDER", help="keep each chunk there, to resume from")
    group.add_argument("--shard", metavar="I/N", help="do only the Ith of N parts, from 1")
    add = group.add_mutually_exclusive_group().add_argument
    add("--threads", type=int, metavar="N", help="by default all that are allowed")
    add("--processes", type=int, metavar="N", help="local processes, in place of threads")
    add("--scheduler", metavar="ADDRESS", help="of a Dask scheduler, or its scheduler file")
    add("--mpi", action="store_true", help="under mpiexec; rank 0 hands out the work")


def is_distributed(flags: argparse.Namespace) -> bool:
    given = (flags.output, flags.shard, flags.processes, flags.scheduler)
    return flags.mpi or any(flag is not None for flag in given)


def shard_of(flags: argparse.Namespace) -> Shard:
    if flags.shard is None:
        return check_shard(None)
    if not (parts := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", flags.shard)):
        raise ModelError(f"--shard must be I/N, such as 3/8, not {show(flags.shard)}")
    return check_shard((int(parts[1]), int(parts[2])))


def shard_done(shard: Shard, output: str) -> str:
    return f"Shard {shard.number}/{shard.of} is done. Once all are: relicore merge {output}"


@contextmanager
def executor_for(flags: argparse.Namespace) -> Iterator[object]:
    """Start the executor that the flags ask for. None stands for local threads."""
    with _stopping_on_sigterm():
        if flags.mpi:
            with _mpi() as executor:
                yield executor
        elif flags.scheduler is not None:
            with _dask(flags.scheduler) as client:
                yield client
        elif flags.processes is not None:
            with _processes(flags.processes) as executor:
                yield executor
        else:
            yield None


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, since a batch system sends it when a job's time is up."""

    def stop(*_: object) -> NoReturn:
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


@contextmanager
def _mpi() -> Iterator[object]:
    try:
        world = extra_module("mpi4py.MPI", "mpi", "--mpi").COMM_WORLD
    except RuntimeError as error:  # mpi4py is there, but no MPI library is
        raise ModelError(f"--mpi: {str(error).splitlines()[0]}") from None
    with extra_module("mpi4py.futures", "mpi", "--mpi").MPICommExecutor(world) as executor:
        if executor is not None:
            yield executor
    if executor is None:
        raise WorkerFinished


def _dask(scheduler: str) -> Any:
    distributed = extra_module("distributed", "dask", "--scheduler")
    if ":" not in scheduler and not Path(scheduler).is_file():
        raise ModelError(
            "--scheduler must be an address such as tcp://node:8786, or a scheduler file that "
            f"exists, not {show(scheduler)}"
        )
    where = {"scheduler_file" if Path(scheduler).is_file() else "address": scheduler}
    try:
        return distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise ModelError(f"--scheduler: {error}") from None


@contextmanager
def _processes(count: int) -> Iterator[object]:
    workers = _checks.whole_number("--processes", count, 1, MAX_THREADS)
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent) as pool:
        try:
            yield pool
        except BaseException:
            for child in set(multiprocessing.active_children()) - others:
                child.kill()  # or the pool would wait for its chunk
            raise


def _follow_parent() -> None:
    """Make a worker exit with its parent. If that were killed, it would wait for work for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
