"""Pairs of benchmarks become ratios, which are printed after pytest-benchmark's own table."""

import pytest

_seconds = {}  # for one unit of work, by the benchmark's label
_comparisons = []


@pytest.fixture
def timed(benchmark):
    """Time `function`, and keep its best time for each of the `work(result)` units that it does."""

    def run(label, function, work=lambda _: 1, against=None, target=""):
        result = benchmark.pedantic(function, rounds=9, warmup_rounds=1)
        if benchmark.stats:
            _seconds[label] = benchmark.stats.stats.min / work(result)
            if against:
                _comparisons.append((label, against, target))
        return result

    return run


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("best time for one unit of work")
    for label, seconds in _seconds.items():
        terminalreporter.line(f"{label:<44}{seconds * 1e9:>16,.1f} ns")
    terminalreporter.section("ratios")
    for label, against, target in _comparisons:
        if against in _seconds:
            speed = _seconds[against] / _seconds[label]
            verdict = f"{speed:.2f}x as fast as" if speed >= 1 else f"{1 / speed:.2f}x the time of"
            terminalreporter.line(f"{label}: {verdict} {against}{target and f' (target {target})'}")
