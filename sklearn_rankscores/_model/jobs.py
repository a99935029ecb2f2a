"""Running the core: on every block with joblib, and with no floating-point warnings.

Tasks return their results and write to nothing shared, so any back end will do. Threads
are the default, as NumPy releases the GIL.
"""

from collections.abc import Callable, Iterator
from functools import partial, wraps
from itertools import chain, islice
from typing import ParamSpec, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._core.blocks import Block, Place

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def quietly(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a way into the core, which lets extremes overflow and then mends those results."""

    @wraps(function)
    def quiet(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quiet


def run(
    task: Callable[[Block], Result], blocks: Iterator[Block], n_jobs: int | None
) -> Iterator[tuple[Place, Result]]:
    """Yield each block's result in turn, so that only a few are held at once."""
    n_jobs = effective_n_jobs(n_jobs)
    if n_jobs > 1:
        first_two = list(islice(blocks, 2))
        blocks = chain(first_two, blocks)
        n_jobs = n_jobs if len(first_two) > 1 else 1  # one block cannot repay a pool
    if n_jobs == 1:
        yield from map(partial(_call, task), blocks)
        return
    try:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # this back end can only return a list
        parallel = Parallel(n_jobs, prefer="threads")
    yield from parallel(delayed(_call)(task, block) for block in blocks)


@quietly  # NumPy's error state does not follow a task to another thread
def _call(task: Callable[[Block], Result], block: Block) -> tuple[Place, Result]:
    return block.place, task(block)
