"""Running the core on every block, with joblib.

Tasks return their results and write to nothing shared, so any back end will do. Threads
are the default, as NumPy releases the GIL.
"""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs

from .._core.blocks import Block, BlockPosition
from .._core.quiet import quietly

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
