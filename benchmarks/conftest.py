"""A benchmark is a race: the two contenders take turns, so a busy machine slows both alike."""

import os
import statistics
import time

import pytest

# One thread, for us and for the peers. This must come before NumPy is imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

ROUNDS = 21
_lines = []


@pytest.fixture
def race(benchmark):
    """Times two functions, each of which returns how many units of work it did.

    The figure is the median over rounds of the rival's time for a unit, divided by ours. A slow
    race has fewer rounds, and none to warm up.
    """

    def run(label, ours, rival, target=None, rounds=ROUNDS):
        costs = {ours: [], rival: []}

        def take_turn(function):
            began = time.perf_counter()
            units = function()
            costs[function].append((time.perf_counter() - began) / units)

        benchmark.pedantic(
            lambda: take_turn(ours),
            setup=lambda: take_turn(rival),
            rounds=rounds,
            warmup_rounds=int(rounds == ROUNDS),
        )
        speed = statistics.median(b / a for a, b in zip(costs[ours], costs[rival], strict=True))
        times = " against ".join(_duration(statistics.median(c)) for c in costs.values())
        wanted = f"{target:g}x" if target else ""
        _lines.append(f"{label:<52}{speed:>9.2f}x{wanted:>8}   {times}")

    return run


def _duration(seconds):
    return f"{seconds * 1e9:,.1f} ns" if seconds < 1e-5 else f"{seconds * 1e3:,.2f} ms"


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("speed relative to the rival, the target, and the times for one unit")
    for line in _lines:
        terminalreporter.line(line)
