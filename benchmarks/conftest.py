"""A benchmark is a race: the two contenders take turns, so a busy machine slows both alike."""

import os
import statistics
import time

import pytest

# One thread, for us and for the peers. This must come before NumPy is imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

ROUNDS = 21
SUBJECTS = (
    "simulation",
    "solver",
    "structure",
    "policy",
    "allocation",
    "fitting",
    "sweep",
    "import",
)
_rows = []


@pytest.fixture
def race(benchmark):
    """Times two functions, each of which returns how many units of work it did.

    The figure is the median over rounds of the rival's time for a unit, divided by ours. A slow
    race has fewer rounds, and none to warm up.
    """

    def run(label, rival_label, ours, rival, target=None, rounds=ROUNDS):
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
        wanted = f"{target:,g}x{', missed' * (speed < target)}" if target else ""
        seconds = statistics.median(costs[ours])
        _rows.append([label, _duration(seconds), rival_label, f"{_figure(speed)}x", wanted])

    return run


@pytest.fixture
def time_trial(benchmark):
    """For work that no peer does, whose target is a time. It returns what the function did."""

    def run(label, function, seconds, calls=1):
        result = benchmark.pedantic(function, rounds=5, iterations=calls, warmup_rounds=1)
        taken = benchmark.stats["median"]
        wanted = _duration(seconds) + ", missed" * (taken > seconds)
        _rows.append([label, _duration(taken), "", "", wanted])
        return result

    return run


def _figure(number):
    return f"{float(f'{number:.{2 if number >= 2 else 3}g}'):,g}"


def _duration(seconds):
    units = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1}
    name = next((name for name, unit in units.items() if seconds < 995 * unit), "s")
    return f"{float(f'{seconds / units[name]:.2g}'):g} {name}"


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: SUBJECTS.index(item.path.name.split("_")[1]))


def pytest_terminal_summary(terminalreporter):
    """In Markdown, as docs/project/performance.md keeps it."""
    terminalreporter.section("the time for one unit of work, and the speed relative to the rival")
    for row in [["relicore", "Time", "Rival", "Speed", "Target"], ["---"] * 5, *_rows]:
        terminalreporter.line(f"| {' | '.join(row)} |")
