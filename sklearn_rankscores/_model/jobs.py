"""Running the core on every block, with joblib, and telling of its progress.

Tasks return their results and write to nothing shared, so any back end will do. Threads
are the default, as NumPy releases the GIL.
"""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from .._core.arrays import quietly
from .._core.blocks import Block, BlockPosition

Result = TypeVar("Result")


def run(
    task: Callable[[Block], Result], blocks: Iterator[Block], n_jobs: int | None
) -> Iterator[tuple[BlockPosition, Result]]:
    """Yield each block's result in turn, so that only a few are held at once. Call it `quietly`."""
    if n_jobs != 1:
        first_two = list(islice(blocks, 2))
        n_jobs = effective_n_jobs(n_jobs) if len(first_two) > 1 else 1  # one block needs no pool
        # Only an iterator keeps them, so that they are freed once they are done.
        blocks = chain(iter(first_two), blocks)
        del first_two
    if n_jobs == 1:
        for block in blocks:
            yield block.position, task(block)
        return
    try:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # this back end can only return a list
        parallel = Parallel(n_jobs, prefer="threads")
    yield from parallel(delayed(_call)(task, block) for block in blocks)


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
