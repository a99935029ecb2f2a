"""The arrays of PyTorch, CuPy, JAX and other array API libraries, and their way to the host."""

from functools import cache
from typing import Any

import numpy as np


def is_tensor(data: object) -> bool:
    cls: type = type(data)
    return _library_of(cls) is not None


def on_host(data: Any) -> Any:
    """Return a tensor as a NumPy array, and anything else as it is.

    Floats that NumPy lacks, such as bfloat16, become float64.
    """
    cls: type = type(data)
    library = _library_of(cls)
    if library is None:
        return data
    if library == "torch":
        dense = data.detach().cpu().to_dense()
        is_narrow = dense.is_floating_point() and dense.element_size() < 4
        return (dense.double() if is_narrow else dense).numpy(force=True)
    if library == "cupy":
        return data.get()
    if library == "jax":
        array = np.asarray(data)
        return array.astype(float) if array.dtype.kind == "V" else array
    return np.from_dlpack(data, device="cpu")


@cache
def _library_of(cls: type) -> str | None:
    """Import nothing: a library has no arrays until the user has imported it."""
    packages = {base.__module__.partition(".")[0].removesuffix("lib") for base in cls.__mro__}
    if known := packages & {"torch", "cupy", "jax"}:
        return known.pop() if hasattr(cls, "dtype") else None
    is_standard = hasattr(cls, "__array_namespace__") and hasattr(cls, "__dlpack__")
    return "other" if is_standard and "numpy" not in packages else None
