"""Recognising dataframes and series, and giving results back in the same kind."""

import narwhals.stable.v2 as nw
import numpy as np

from ..._core.arrays import Floats
from ..libraries.library import Frame, Series
from ..libraries.registry import library_of

# The method that brings a lazy frame into memory, where it is not `collect`.
_COLLECT = {"duckdb": "df", "ibis": "to_pandas", "pyspark": "toPandas", "sqlframe": "toPandas"}


def as_narwhals(data: object, name: str) -> Frame | Series | None:
    """Wrap a dataframe or series, return None for anything else, and refuse lazy collections."""
    if isinstance(data, np.ndarray | list | tuple):
        return None
    if is_dask(data):
        raise TypeError(
            f"{name} is a Dask collection, which this would pull into memory. "
            f"Pass {name}.compute(){_way_through_dask(data, name)}."
        )
    if type(data).__name__.endswith("GroupBy"):
        call = "rank_scores(df['value'], groups=df['key'])"
        if name == "X":
            call = "GroupedScoreTransformer(transformer, by='key').fit(df), or " + call
        raise TypeError(
            f"{name} is a {type(data).__name__}. Make a call for each group or, for scores, pass "
            f"the values and their labels apart: {call}."
        )
    adapted = library_of(data).for_narwhals(data, name)
    wrapped: object = nw.from_native(adapted, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        method = _COLLECT.get(str(wrapped.implementation).partition("[")[0], "collect")
        raise TypeError(f"{name} is a lazy frame. Collect it first: pass {name}.{method}().")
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


def _way_through_dask(data: object, name: str) -> str:
    if name.upper() != "X":
        return ""
    table = f"{name}.data" if hasattr(data, "dims") else name  # xarray wraps a Dask array
    return (
        f", or use sklearn_rankscores.dask.fit(estimator, {table}) and "
        f"sklearn_rankscores.dask.transform(estimator, {table})"
    )
