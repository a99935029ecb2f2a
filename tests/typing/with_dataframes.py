"""A user's program in which each function gives back the container that it was given."""

from typing import assert_type

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from sklearn_rankscores import NormalScoreTransformer, match_quantiles, rank_scores

Float64s = NDArray[np.float64]


def pandas(frame: pd.DataFrame, counts: "pd.Series[int]") -> None:
    assert_type(rank_scores(frame, groups=frame.index), pd.DataFrame)
    assert_type(match_quantiles(frame, counts), pd.DataFrame)
    assert_type(rank_scores(counts), "pd.Series[float]")
    assert_type(rank_scores(frame["a"], groups=[frame["b"], frame["c"]]), "pd.Series[float]")
    assert_type(rank_scores(frame.index), Float64s)
    assert_type(rank_scores(pd.Categorical(["a"], ordered=True)), Float64s)
    assert_type(NormalScoreTransformer().fit_transform(frame), NDArray[np.floating])
    NormalScoreTransformer().set_output(transform="pandas").fit_transform(frame).head()
    rank_scores(frame, ties="first")  # type: ignore[call-overload]


def polars(frame: pl.DataFrame) -> None:
    assert_type(rank_scores(frame), pl.DataFrame)
    assert_type(rank_scores(frame["a"], groups=frame["b"]), pl.Series)
    assert_type(match_quantiles(frame["a"], frame["b"]), pl.Series)
    assert_type(NormalScoreTransformer().fit_transform(frame), NDArray[np.floating])
    rank_scores(frame.lazy())  # type: ignore[call-overload]
    rank_scores(frame).to_frame()  # type: ignore[attr-defined]


def arrow(
    table: pa.Table, batch: pa.RecordBatch, column: "pa.ChunkedArray[pa.DoubleScalar]"
) -> None:
    assert_type(rank_scores(table), pa.Table)
    assert_type(match_quantiles(batch), pa.RecordBatch)
    assert_type(rank_scores(column), "pa.ChunkedArray[pa.DoubleScalar]")
    rank_scores(table["a"]).combine_chunks()
    assert_type(rank_scores(pa.array([1.0])), Float64s)


def others(matrix: "sparse.csr_array[np.float64]", grid: xr.DataArray) -> None:
    assert_type(rank_scores(matrix), Float64s)
    assert_type(match_quantiles(grid), Float64s)
    NormalScoreTransformer(ignore_implicit_zeros=True).fit_transform(matrix).toarray()
