"""Running the core on every block, and telling of its progress.

Tasks return their results and write to nothing shared, so any joblib back end will do. Threads
are the default, as NumPy releases the GIL.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend

from .._core.arrays import BLOCK_SIZE, quietly
from .._core.blocks import Block, BlockPosition

Result = TypeVar("Result")

# Sorting fewer cells takes under 10 ms, which is over before a second job pays.
_LEAST_WORK, _BLOCKS_JUDGED = 2**19, 16


def run(
    task: Callable[[Block], Result], blocks: Iterator[Block], n_jobs: int | None
) -> Iterator[tuple[BlockPosition, Result]]:
    """Yield each block's result in turn, so that only a few are held at once. Call it `quietly`."""
    n_jobs = 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
    if n_jobs > 1:
        first = list(islice(blocks, _BLOCKS_JUDGED))
        n_jobs = n_jobs if len(first) > 1 and sum(map(_work, first)) >= _LEAST_WORK else 1
        blocks = chain(iter(first), blocks)  # an iterator frees them once they are done
    if n_jobs == 1:
        return ((block.position, task(block)) for block in blocks)
    backend, _ = get_active_backend(prefer="threads")
    if type(backend) is ThreadingBackend:
        return _in_threads(task, blocks, n_jobs)
    return_as = "generator" if backend.supports_return_generator else "list"
    tasks = (delayed(_call)(task, block) for block in blocks)
    return chain(Parallel(n_jobs, return_as=return_as)(tasks))


def _work(block: Block) -> int:
    """Counting is quicker than sorting and, unless the columns are long, mostly holds the GIL."""
    if block.n_distinct is None:
        return block.values.size
    return block.values.size // 4 if block.values.shape[1] >= BLOCK_SIZE else 0


def _in_threads(
    task: Callable[[Block], Result], blocks: Iterator[Block], n_jobs: int
) -> Iterator[tuple[BlockPosition, Result]]:
    """Use a plain pool, as joblib's looks for results only every 10 ms."""
    # glibc keeps freed memory only up to twice the largest array yet freed. Until one is, a thread
    # gives its arrays back to the system after every chunk, which undoes the gain.
    np.empty(2**20)
    waiting: deque[Future[tuple[BlockPosition, Result]]] = deque()
    with ThreadPoolExecutor(n_jobs) as pool:
        for block in blocks:
            waiting.append(pool.submit(_call, task, block))
            if len(waiting) > 2 * n_jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


@quietly  # NumPy's error state does not follow a task to another thread
def _call(task: Callable[[Block], Result], block: Block) -> tuple[BlockPosition, Result]:
    return block.position, task(block)


class Progress:
    """Tells nobody. A subclass in `_api` tells scikit-learn's callbacks."""

    def start(self, n_parts: int) -> None:
        """Begin work that has so many parts."""

    def advance(self, share: float) -> None:
        """Note a further share of the work. The shares add up to 1."""

    def stage(self, share: float) -> "Progress":
        """Return the progress of a stage that is this share of the work."""
        return _Stage(self, share)


class _Stage(Progress):
    def __init__(self, whole: Progress, share: float) -> None:
        self._whole = whole
        self._share = share

    def advance(self, share: float) -> None:
        self._whole.advance(self._share * share)


NO_PROGRESS = Progress()
