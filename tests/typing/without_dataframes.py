"""A user's program that mypy must check alike whether or not a dataframe library is installed.

It is never run. Under --strict, an ignore that silences nothing is an error, so each line that
has one must be caught.
"""

import datetime
from typing import assert_type

import numpy as np
from numpy.typing import NDArray

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreDisplay,
    NormalScoreRegressor,
    NormalScoreTransformer,
    RankScoreTransformer,
    expected_normal_scores,
    match_quantiles,
    rank_scores,
    tie_statistics,
)

Float64s = NDArray[np.float64]
Floats = NDArray[np.floating]

X = np.array([[1, 2], [3, 4]])
x = np.linspace(0, 1, 5)


def right_calls(regressor: NormalScoreRegressor) -> None:
    assert_type(rank_scores([3, 1, None]), Float64s)
    assert_type(rank_scores(range(3), 0.44), Float64s)
    assert_type(rank_scores(X, "savage", ties="dense", axis=1, groups=["a", "b"]), Float64s)
    assert_type(rank_scores(x, fuzz=datetime.timedelta(1), sample_weight=x), Float64s)
    assert_type(match_quantiles(x, [1, 2]), Float64s)
    assert_type(expected_normal_scores(3, method="royston"), Float64s)
    assert_type(expected_normal_scores(3, return_error=True), tuple[Float64s, float])
    assert_type(tie_statistics(x).tied_pairs, float)

    normal = NormalScoreTransformer("blom", interpolation="quantile", limits=(0, [None, np.inf]))
    assert_type(normal.fit(X).partial_fit(X).compact(0.1), NormalScoreTransformer)
    assert_type(normal.transform(X), Floats)
    assert_type(normal.fit_transform([[1]], sample_weight=[2]), Floats)
    assert_type(normal.inverse_transform(X), Floats)

    grouped = GroupedScoreTransformer(RankScoreTransformer("uniform"), ["a", 0], unseen="nan")
    assert_type(grouped.fit(X).transform(X), Floats)
    assert_type(grouped.inverse_transform(X, groups=x), Floats)
    assert_type(regressor.fit(X, x).predict_quantiles(X, [0.05, 0.95]), Floats)
    assert_type(NormalScoreDisplay.from_data(x, ties="min"), NormalScoreDisplay)


def wrong_calls(normal: NormalScoreTransformer) -> None:
    rank_scores(x, "ranks")  # type: ignore[call-overload]
    rank_scores(x, ties="lowest")  # type: ignore[call-overload]
    rank_scores(3)  # type: ignore[call-overload]
    rank_scores(x).to_frame()  # type: ignore[attr-defined]
    match_quantiles(x, axis="rows")  # type: ignore[call-overload]
    expected_normal_scores(3, method="blom")  # type: ignore[call-overload]
    RankScoreTransformer("blom")  # type: ignore[arg-type]
    NormalScoreTransformer("rank")  # type: ignore[arg-type]
    NormalScoreTransformer(ties="first")  # type: ignore[arg-type]
    NormalScoreTransformer(interpolation="cubic")  # type: ignore[arg-type]
    NormalScoreTransformer(out_of_bounds="ignore")  # type: ignore[arg-type]
    GroupedScoreTransformer(normal, "a", reference="fit")  # type: ignore[arg-type]
    GroupedScoreTransformer(normal, "a", unseen="error")  # type: ignore[arg-type]
    NormalScoreRegressor(normal, method="duan")  # type: ignore[arg-type]
    NormalScoreDisplay.from_data(x, scores="savage")  # type: ignore[arg-type]
    normal.transform(None)  # type: ignore[call-overload]
    normal.partial_fit(X, weights=x)  # type: ignore[call-arg]
    normal.set_output(transform="panda")  # type: ignore[call-overload]
