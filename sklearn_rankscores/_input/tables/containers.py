"""Recognising dataframes and series, and giving results back in the same kind."""

import narwhals.stable.v2 as nw
import numpy as np

from ..._core.arrays import Floats
from ..libraries.library import Frame, Series
from ..libraries.registry import library_of


def as_narwhals(data: object, name: str) -> Frame | Series | None:
    """Wrap a dataframe or series, return None for anything else, and refuse lazy collections."""
    if isinstance(data, np.ndarray | list | tuple):
        return None
    if is_dask(data):
        raise TypeError(
            f"{name} is a Dask collection, which this would pull into memory. Pass "
            f"{name}.compute() or, for a transformer, use sklearn_rankscores.dask.fit and "
            "sklearn_rankscores.dask.transform."
        )
    adapted = library_of(data).for_narwhals(data)
    wrapped: object = nw.from_native(adapted, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise TypeError(f"{name} is a lazy frame. Collect it into memory first.")
    return wrapped if isinstance(wrapped, nw.DataFrame | nw.Series) else None


def as_native(data: object) -> object:
    """Unwrap what a user has wrapped in narwhals."""
    return nw.to_native(data, pass_through=True)


def is_dask(data: object) -> bool:
    graph_of = getattr(type(data), "__dask_graph__", None)
    return graph_of is not None and graph_of(data) is not None


def like(data: object, scores: Floats) -> object:
    """Return `scores` in the kind of dataframe or series that `data` is, if it is one."""
    if isinstance(data, np.ndarray):
        return scores
    data = as_native(data)
    return library_of(data).like(data, scores)
