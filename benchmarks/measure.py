"""Timing, peak memory, and Markdown tables."""

import os
import platform
import re
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.metadata import version
from operator import truediv
from pathlib import Path
from statistics import median

Work = Callable[[], object]
Rows = Iterator[list[str]]

RACE = ["Work", "Ours, ns a value", "Peer", "Our speed-up", "Goal"]


def timed(contenders: Mapping[str, Work], rounds: int = 5) -> dict[str, list[float]]:
    """Run the contenders in turn, and return each one's seconds in each round.

    There are three rounds at most if one of them takes over a second.
    """
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for turn in range(rounds):
        if turn >= 3 and max(map(min, times.values())) > 1:
            break
        for name, work in contenders.items():
            start = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - start)
    return times


def median_times(contenders: Mapping[str, Work], rounds: int = 5) -> dict[str, float]:
    return {name: median(seconds) for name, seconds in timed(contenders, rounds).items()}


def speed_ups(contenders: Mapping[str, Work], rounds: int) -> tuple[float, list[float]]:
    """Return the seconds of the first contender, and its speed-up over each of the others."""
    own, *others = timed(contenders, rounds).values()
    return median(own), [median(map(truediv, other, own)) for other in others]


def race(
    name: str, contenders: dict[str, Work], n_values: int, goals: dict[str, float], rounds: int = 5
) -> Rows:
    yield from compare(name, timed(contenders, rounds), n_values, goals)


def compare(
    name: str, times: dict[str, list[float]], n_values: int, goals: dict[str, float]
) -> Rows:
    """Yield the median of our times, and for each peer the median of the rounds' ratios."""
    own = times.pop("ours")
    first_cells = [name, f"{median(own) / n_values * 1e9:,.0f}"]
    for peer, seconds in times.items():
        ratio, goal = median(map(truediv, seconds, own)), goals.get(peer)
        verdict = "" if goal is None else f"{goal:.2g}× {'met' if ratio >= goal else '**missed**'}"
        yield [*first_cells, peer, f"{ratio:.2f}×", verdict]
        first_cells = ["", ""]


def peak_bytes(work: Work) -> int:
    """Return the most memory that Python and NumPy held for `work`, its result included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def print_table(title: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_machine(*packages: str) -> None:
    cpu_info = Path("/proc/cpuinfo")
    model = re.search("model name.*: (.*)", cpu_info.read_text()) if cpu_info.exists() else None
    print(f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores;", end=" ")
    print(f"Python {platform.python_version()},", end=" ")
    print(
        ", ".join(
            f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn", *packages)
        )
    )
    print("NPY_DISABLE_CPU_FEATURES:", os.environ.get("NPY_DISABLE_CPU_FEATURES", "not set"))
