"""Arguments that are matched by position, but whose labels say otherwise."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_rankscores import match_quantiles, rank_scores

from ..helpers import all_estimators


def grid(rng, latitudes, n_times=50):
    """Each cell's values lie about its latitude."""
    values = rng.normal(size=(n_times, len(latitudes), 2)) + np.array(latitudes)[:, None]
    coordinates = {"time": np.arange(n_times) + n_times, "lat": latitudes, "lon": [5, 6]}
    return xr.DataArray(values, coordinates)


@pytest.mark.parametrize("select", [{}, {"lon": 5}], ids=["grid", "table"])
@pytest.mark.parametrize("axis", [0, -1])
def test_latitudes_that_run_opposite_ways_are_refused(rng, select, axis):
    order = ("time", ...) if axis == 0 else (..., "time")
    x = grid(rng, [30.1, 15.1, 0.1]).sel(select).transpose(*order)
    reference = grid(rng, np.float32([0.1, 15.1, 30.1]), 80).sel(select).transpose(*order)
    with pytest.raises(ValueError, match=r"'lat' coordinates of x in another order.*\.sel"):
        match_quantiles(x, reference, axis=axis)
    matched = match_quantiles(x, reference.isel(lat=[2, 1, 0]), axis=axis)
    assert_allclose(matched.mean(axis).reshape(3, -1)[:, 0], [30, 15, 0], atol=0.5)


def test_a_transposed_square_table_is_refused(rng):
    x = grid(rng, [3, 2, 1], n_times=3).sel(lon=5)
    with pytest.raises(ValueError, match="Transpose"):
        match_quantiles(x, x.T)


def test_labels_that_partly_agree_warn(make_frame, rng):
    x, shifted, other, same_places = (
        make_frame(dict(zip(names, rng.normal(size=(3, 9)), strict=True)))
        for names in ("abc", "bcd", "xyz", "ayc")
    )
    with pytest.warns(UserWarning, match="'b' is at position 1 in x, and at 0 in reference"):
        match_quantiles(x, shifted)
    with pytest.warns(UserWarning, match="'lat' coordinates.*20"):
        match_quantiles(grid(rng, [10, 20]), grid(rng, [20, 30]))
    for quiet in other, same_places, x["b"], make_frame({"b": [1.0, 2.0]}):
        match_quantiles(x, quiet)


def test_labels_that_only_count_say_nothing(rng):
    values = rng.normal(size=(9, 3))
    matched = match_quantiles(pd.DataFrame(values), pd.DataFrame(values, columns=[1, 2, 3]))
    assert_allclose(matched, values)


@pytest.mark.parametrize("name", ["sample_weight", "groups"])
def test_a_coordinate_in_another_order_warns(rng, name):
    x = grid(rng, [30, 15, 0])
    labels = xr.DataArray([1, 1, 2], {"lat": [0, 15, 30]})
    for table, axis in (x, 1), (x[0], 0), (x[0, :, 0], 0), (x[0].T, -1), (x[0].to_pandas(), 0):
        with pytest.warns(UserWarning, match=f"{name} has the same index.*reindex_like"):
            rank_scores(table, axis=axis, **{name: labels})
        aligned = rank_scores(table, axis=axis, **{name: labels[::-1]})
        assert_array_equal(aligned, rank_scores(table, axis=axis, **{name: [2, 1, 1]}))


@pytest.mark.parametrize("model", all_estimators(), ids=lambda model: type(model).__name__)
def test_the_estimators_warn_of_a_coordinate_too(model, rng):
    rows = {"site": np.arange(20) + 100}
    X = xr.DataArray(np.column_stack([np.arange(20) % 2, rng.normal(size=20)]), dims=["site", "v"])
    weights = xr.DataArray(1 + np.arange(20) % 3, rows)
    with pytest.warns(UserWarning, match="in another order"):
        clone(model).fit(X.assign_coords(rows), rng.normal(size=20), weights[::-1])
    clone(model).fit(X.assign_coords(rows), rng.normal(size=20), weights)


def test_an_index_that_is_not_of_pandas_labels_nothing(rng):
    if not hasattr(xr.indexes, "NDPointIndex"):
        pytest.skip("an older xarray has no such index")
    values = rng.normal(size=(9, 3))
    places = {"lat": ("site", [1.0, 2, 3]), "lon": ("site", [4.0, 6, 5]), "day": np.arange(9) + 1}
    x = xr.DataArray(values, places, ["day", "site"])
    x = x.set_xindex(["lat", "lon"], xr.indexes.NDPointIndex)
    for axis in 0, 1:
        assert_array_equal(rank_scores(x, axis=axis), rank_scores(values, axis=axis))
    assert_allclose(match_quantiles(x, x), values)
    assert_array_equal(all_estimators()[0].fit(x).transform(x), rank_scores(values))
    with pytest.warns(UserWarning, match="in another order"):
        rank_scores(x, sample_weight=abs(x[::-1, 0]) + 1)
