"""Several keys, labels that are missing in part, and what is no label at all."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from sklearn_rankscores import NormalScoreDisplay, RankScoreTransformer, rank_scores

KEYS = {"year": [1, 1, 1, 2, 1, 1], "sector": [5.0, 6.0, 5.0, 5.0, np.nan, np.nan]}
X, RANKS = [1, 2, 3, 4, 5, 6], [1, 1, 2, 1, np.nan, np.nan]


@pytest.mark.parametrize(
    "groups",
    [
        [(1, 5), (1, 6), (1.0, 5), (2, 5), (1, float("nan")), (1, float("nan"))],
        [(1, 5), (1, 6), (1, 5), (2, 5), *[(1, (None, 2))] * 2],
        pd.MultiIndex.from_frame(pd.DataFrame(KEYS)),
        pd.DataFrame(KEYS).set_axis(["same", "same"], axis=1),
        np.column_stack(list(KEYS.values())),
        np.column_stack(list(KEYS.values())).astype(object),
        pl.DataFrame(KEYS).to_struct(),
        pa.StructArray.from_arrays([pa.array(key) for key in KEYS.values()], list(KEYS)),
        pa.record_batch(KEYS),
        pa.array(["a", "b", "a", "c", None, None]).dictionary_encode(),
        pa.array(["a", "b", "a", "c", None, None]).dictionary_encode(null_encoding="encode"),
    ],
)
def test_every_form_of_several_keys(groups):
    assert_array_equal(rank_scores(X, groups=groups), RANKS)


def test_a_frame_of_keys(make_frame):
    keys = make_frame({"year": KEYS["year"], "sector": ["a", "b", "a", "a", None, None]})
    assert_array_equal(rank_scores(X, groups=keys), RANKS)


def test_many_rows_of_several_keys_match_pandas(rng):
    frame = pd.DataFrame(rng.integers(0, 30, (50_000, 3)), columns=list("xab")).mask(
        lambda f: f == 0
    )
    expected = frame.groupby(["a", "b"])["x"].rank()
    pd.testing.assert_series_equal(rank_scores(frame["x"], groups=frame[["a", "b"]]), expected)


@pytest.mark.parametrize(
    ("groups", "pointer"),
    [("year", r"df\['year'\]"), (["a", "b"], r"df\[\['a', 'b'\]\]"), (10, "n_buckets=10")],
)
def test_a_name_or_a_number_gets_a_pointer(groups, pointer):
    with pytest.raises(ValueError, match=pointer):
        rank_scores(X, groups=groups)


def test_an_index_in_another_order_is_matched_by_position_with_a_warning():
    x, other = pd.Series([1, 2, 3]), pd.Series([1, 1, 2], index=[2, 1, 0])
    with pytest.warns(UserWarning, match="groups has the same index.*by position"):
        assert rank_scores(x, groups=other).tolist() == [1, 2, 1]
    for call in rank_scores, RankScoreTransformer().fit, NormalScoreDisplay.from_data:
        with pytest.warns(UserWarning, match="sample_weight has the same index"):
            call(x.to_frame(), sample_weight=other)
    with pytest.warns(UserWarning, match="groups has the same index"):
        rank_scores(x.to_frame().T, groups=other, axis=1)
    assert rank_scores(x, groups=other.set_axis([7, 8, 9])).tolist() == [1, 2, 1]


def test_nothing_to_rank_among_groups():
    frame, groups = pd.DataFrame({"a": [1, 2, 3], "b": np.nan}), ["p", "p", "q"]
    with pytest.warns(UserWarning, match="Nothing to rank in column 'b'"):
        rank_scores(frame, groups=groups)
    with pytest.warns(UserWarning, match="Nothing to rank in group 'q' of column 'a'"):
        ranks = rank_scores(frame["a"], groups=groups, sample_weight=[1, 1, 0])
    assert_array_equal(ranks, [1, 2, np.nan])
