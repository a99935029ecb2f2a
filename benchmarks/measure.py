"""Timing, peak memory, and Markdown tables."""

import os
import platform
import re
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path

Work = Callable[[], object]
Rows = Iterator[list[str]]

RACE = ["Work", "Ours, ns a value", "Peer", "Peer, ns a value", "Our speed-up", "Goal"]


def best_times(contenders: Mapping[str, Work], rounds: int = 5) -> dict[str, float]:
    """Run the contenders in turn, and return each one's best time in seconds.

    Those that take over a second run three times at most.
    """
    best = dict.fromkeys(contenders, float("inf"))
    for turn in range(rounds):
        for name, work in contenders.items():
            if turn < 3 or best[name] < 1:
                start = time.perf_counter()
                work()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def race(
    name: str, contenders: dict[str, Work], n_values: int, goals: dict[str, float], rounds: int = 5
) -> Rows:
    times = best_times(contenders, rounds)
    own = times.pop("ours")
    for peer, seconds in times.items():
        ratio, goal = seconds / own, goals.get(peer)
        verdict = "" if goal is None else f"{goal:.2g}× {'met' if ratio >= goal else '**missed**'}"
        per_value = [f"{t / n_values * 1e9:,.0f}" for t in (own, seconds)]
        yield [name, per_value[0], peer, per_value[1], f"{ratio:.2f}×", verdict]
        name = ""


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
