"""Array aliases, the sizes at which work is cut up to stay in the cache, and `quietly`."""

from collections.abc import Callable, Iterator
from functools import wraps
from threading import current_thread, main_thread
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

#: A score as a function of the weight below and above a rank: see `families`.
Kernel = Callable[[Floats, Floats], Floats]

#: Short columns are stacked into blocks of about this many values. Each block draws from a
#: seed of its own, so **changing this changes what a seed gives under ties="random"**, which is
#: promised to stay. tests/core/test_seeded_draws.py pins it.
BLOCK_SIZE = 2**16

#: Long chains of elementwise operations take this many values at a time.
CHUNK_SIZE = 2**15

#: A long column is judged by a probe of every so many values. A prime, so that it does
#: not keep step with periodic data. A misleading probe costs only time.
PROBE_STRIDE = 127

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def chunk_size() -> int:
    """Other threads take longer chunks, as each call to NumPy hands the GIL over."""
    return CHUNK_SIZE if current_thread() is main_thread() else 4 * CHUNK_SIZE


def slices(length: int, step: int | None = None) -> Iterator[slice]:
    """Cut ``range(length)`` into chunks, or into slices of `step` items but at least one."""
    step = chunk_size() if step is None else max(step, 1)
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))


def is_one_long_column(block: Array) -> bool:
    """Say whether a block can repay a shortcut that must first study its distribution."""
    return len(block) == 1 and block.size > BLOCK_SIZE // 2


def in_chunks(kernel: Kernel, below: Floats, above: Floats, step: int = CHUNK_SIZE) -> Floats:
    """Return ``kernel(below, above)``, computed `step` values at a time."""
    if 0 < len(below) <= step:
        return kernel(below, above)
    scores = np.empty(len(below))
    for chunk in slices(len(below), step):
        scores[chunk] = kernel(below[chunk], above[chunk])
    return scores


def quietly(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a way into the core, which lets extremes overflow and then mends those results."""

    @wraps(function)
    def quiet(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return quiet
