"""Benchmarks measure and print. They assert that the work was done, never how long it took."""

import pytest

_LINES = []


@pytest.fixture
def show(benchmark):
    """Record a figure in the benchmark's data and in the closing summary."""

    def record(label, value):
        benchmark.extra_info[label] = value
        _LINES.append(f"{label}: {value}")

    return record


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("measured")
    for line in _LINES:
        terminalreporter.line(line)
