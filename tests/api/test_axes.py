"""Pooling several axes, in both functions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from sklearn_rankscores import match_quantiles, rank_scores


@pytest.fixture
def cube(rng):
    return np.where(rng.random((4, 5, 3)) < 0.1, np.nan, rng.integers(0, 20, (4, 5, 3)))


def ranks_of(values):
    return stats.rankdata(values, nan_policy="omit", axis=None).reshape(values.shape)


@pytest.mark.parametrize("axis", [(0, 2), (2, 0), (-1, -3)])
def test_a_tuple_ranks_each_slice_of_the_other_axes(cube, axis):
    expected = np.stack([ranks_of(cube[:, j]) for j in range(5)], axis=1)
    assert_array_equal(rank_scores(cube, axis=axis), expected)


def test_all_the_axes_one_or_none(cube):
    for x in cube, cube[0], cube[0, :, 0]:
        assert_array_equal(rank_scores(x, axis=None), ranks_of(x))
        assert_array_equal(rank_scores(x.tolist(), axis=(0,)), rank_scores(x))
        assert_array_equal(rank_scores(x, axis=()), 1 + 0 * x)


def test_each_container_is_pooled(make_frame):
    frame = make_frame({"a": [2**60 + 1, 5], "b": [2**60, 5]})
    ranks = rank_scores(frame, axis=None)
    assert type(ranks) is type(frame)
    assert [np.asarray(ranks[name]).tolist() for name in "ab"] == [[4, 1.5], [3, 1.5]]
    assert rank_scores(sparse.csr_array([[0, 3], [0, -1]]), axis=None).tolist() == [
        [2.5, 4],
        [2.5, 1],
    ]
    with pytest.raises(ValueError, match="Cannot rank across"):
        rank_scores(make_frame({"a": [1], "b": np.array(["2020"], "M8[us]")}), axis=None)


@pytest.mark.parametrize("shape", [(4, 5), (20,)])
def test_weights_and_groups_have_the_shape_of_a_sample_or_are_flat(cube, rng, shape):
    weights, labels = rng.integers(1, 4, 20), rng.integers(0, 2, 20)
    expected = rank_scores(cube.reshape(20, 3), "blom", sample_weight=weights, groups=labels)
    for groups in labels.reshape(shape), [labels.reshape(shape)] * 2:
        given = {"sample_weight": weights.reshape(shape), "groups": groups}
        assert_array_equal(rank_scores(cube, "blom", axis=(0, 1), **given).reshape(20, 3), expected)


def test_the_labels_of_pooled_weights_are_checked(rng):
    x = pd.DataFrame(rng.normal(size=(3, 3)), list("pqr"), list("abc"))
    weights = pd.DataFrame(rng.integers(1, 9, (3, 3)), x.index, x.columns)
    expected = rank_scores(np.ravel(x), sample_weight=np.ravel(weights))
    assert_array_equal(np.ravel(rank_scores(x, axis=None, sample_weight=weights)), expected)
    for moved in weights[::-1], weights[list("cab")]:
        with pytest.raises(ValueError, match="in another order"):
            rank_scores(x, axis=None, sample_weight=moved)
    with pytest.raises(ValueError, match="Transpose"):
        rank_scores(xr.DataArray(x), axis=None, sample_weight=xr.DataArray(weights).T)


def test_an_image_is_matched_channel_by_channel(rng):
    image, reference = rng.random((30, 40, 3)), rng.normal([10, 50, 90], 1, (25, 20, 3))
    with pytest.raises(ValueError, match=r"axis=\(0, 1\)"):
        match_quantiles(image, reference)
    matched = match_quantiles(image, reference, axis=(0, 1))
    for channel in range(3):
        levels = (ranks_of(image[..., channel]) - 0.5) / 1200
        expected = np.quantile(reference[..., channel], levels, method="hazen")
        assert_allclose(matched[..., channel], expected)
    assert_array_equal(
        match_quantiles(image[..., 0], reference[..., 0], axis=None), matched[..., 0]
    )
