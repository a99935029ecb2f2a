"""Arguments that are matched by position, but whose labels say otherwise."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreRegressor,
    NormalScoreTransformer,
    match_quantiles,
    rank_scores,
)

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
    with pytest.raises(ValueError, match=r"'lat' coordinate 30.1 is at position 0.*\.sel"):
        match_quantiles(x, reference, axis=axis)
    matched = match_quantiles(x, reference.isel(lat=[2, 1, 0]), axis=axis)
    assert_allclose(matched.mean(axis).reshape(3, -1)[:, 0], [30, 15, 0], atol=0.5)


def test_a_transposed_square_table_is_refused(rng):
    x = grid(rng, [3, 2, 1], n_times=3).sel(lon=5)
    with pytest.raises(ValueError, match="Transpose"):
        match_quantiles(x, x.T)


def test_a_shared_label_in_another_place_is_refused(make_frame, rng):
    x, shifted, other, same_places = (
        make_frame(dict(zip(names, rng.normal(size=(3, 9)), strict=True)))
        for names in ("abc", "bcd", "xyz", "ayc")
    )
    with pytest.raises(ValueError, match="'b' is at position 1 in x, and at 0 in reference"):
        match_quantiles(x, shifted)
    with pytest.raises(ValueError, match="'lat' coordinate 20"):
        match_quantiles(grid(rng, [10, 20]), grid(rng, [20, 30]))
    for quiet in other, same_places, x["b"], make_frame({"b": [1.0, 2.0]}):
        match_quantiles(x, quiet)


def test_labels_that_only_count_say_nothing(rng):
    values = rng.normal(size=(9, 3))
    matched = match_quantiles(pd.DataFrame(values), pd.DataFrame(values, columns=[1, 2, 3]))
    assert_allclose(matched, values)


@pytest.mark.parametrize("name", ["sample_weight", "groups"])
def test_a_coordinate_in_another_order_is_refused(rng, name):
    x = grid(rng, [30, 15, 0])
    labels = xr.DataArray([1, 1, 2], {"lat": [0, 15, 30]})
    for table, axis in (x, 1), (x[0], 0), (x[0, :, 0], 0), (x[0].T, -1), (x[0].to_pandas(), 0):
        with pytest.raises(ValueError, match=f"{name} has the labels.*reindex_like"):
            rank_scores(table, axis=axis, **{name: labels})
        aligned = rank_scores(table, axis=axis, **{name: labels[::-1]})
        assert_array_equal(aligned, rank_scores(table, axis=axis, **{name: [2, 1, 1]}))


@pytest.mark.parametrize("model", all_estimators(), ids=lambda model: type(model).__name__)
def test_the_estimators_refuse_a_coordinate_too(model, rng):
    rows = {"site": np.arange(20) + 100}
    X = xr.DataArray(np.column_stack([np.arange(20) % 2, rng.normal(size=20)]), dims=["site", "v"])
    weights = xr.DataArray(1 + np.arange(20) % 3, rows)
    with pytest.raises(ValueError, match="in another order"):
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
    with pytest.raises(ValueError, match="in another order"):
        rank_scores(x, sample_weight=abs(x[::-1, 0]) + 1)


@pytest.mark.parametrize("labels", [["a", "b"], [2023, 2024], [0, 1]])
def test_a_setting_for_each_column_in_another_order_is_refused(labels):
    X = pd.DataFrame([[1, 10], [2, 20], [4, 40]], columns=labels)
    fuzz, high = pd.Series([1, 0], labels), pd.Series([50, 60], labels)
    assert rank_scores(X, fuzz=fuzz).T.to_numpy().tolist() == [[1.5, 1.5, 3], [1, 2, 3]]
    fitted = NormalScoreTransformer(fuzz=fuzz, limits=(0, high)).fit(X)
    assert fitted.inverse_transform([[99, 99]]).tolist() == [[50, 60]]

    labelled = X.set_index(pd.Index([0, 0, 0], name="g"))
    for name, call in [
        ("fuzz", lambda: rank_scores(X, fuzz=fuzz[::-1])),
        ("fuzz", lambda: rank_scores(X.T, axis=1, fuzz=fuzz[::-1])),
        ("fuzz", lambda: rank_scores(xr.DataArray(X), fuzz=fuzz[::-1].to_xarray())),
        ("fuzz", lambda: NormalScoreTransformer(fuzz=fuzz[::-1]).fit(X)),
        (
            "fuzz",
            lambda: GroupedScoreTransformer(NormalScoreTransformer(fuzz=fuzz[::-1]), "g").fit(
                labelled
            ),
        ),
        ("limits", lambda: NormalScoreTransformer(limits=(0, high[::-1])).fit(X)),
        ("limits", lambda: fitted.set_params(limits=(0, high[::-1])).inverse_transform([[0, 0]])),
    ]:
        with pytest.raises(ValueError, match=f"{name} has the labels of the columns in another"):
            call()


def test_labels_that_repeat_are_the_same_only_if_they_repeat_as_often():
    x = pd.Series([1, 2, 3], list("aab"))
    with pytest.raises(ValueError, match="take both from one dataframe"):
        rank_scores(x, groups=pd.Series([0, 0, 0], list("aba")))
    with pytest.warns(UserWarning, match="an index that differs"):
        rank_scores(x, groups=pd.Series([0, 0, 0], list("abb")))


def test_scores_that_were_an_array_need_no_labels():
    X = pd.DataFrame([[1, 40], [2, 30]], columns=[1, 0])
    model = NormalScoreTransformer().fit(X)
    assert_array_equal(model.inverse_transform(pd.DataFrame(model.transform(X))), X)


def test_a_shuffled_frame_passes_through_a_cross_validation(rng):
    frame = pd.DataFrame(rng.normal(size=(200, 2)), columns=["x", "w"]).sample(
        frac=1, random_state=0
    )
    model = make_pipeline(NormalScoreTransformer(), NormalScoreRegressor(Ridge()))
    weights = {f"{name}__sample_weight": np.exp(frame["w"]) for name in model.named_steps}
    model[0].set_output(transform="pandas")
    cv, y = KFold(shuffle=True, random_state=0), frame["x"] + 0.3 * rng.normal(size=200)
    assert cross_val_score(model, frame[["x"]], y, cv=cv, params=weights).mean() > 0.8


def test_years_in_another_order_are_refused_as_floats_too():
    table = pd.DataFrame([[1, 2], [3, 4]], columns=[2001, 2002])
    with pytest.raises(ValueError, match="another order"):
        NormalScoreTransformer().fit(table).transform(table.set_axis([2002.0, 2001.0], axis=1))


def test_every_labelled_argument_of_the_regressor_is_checked(rng):
    X = pd.DataFrame(rng.normal(size=(20, 1)), index=np.arange(20) + 5)
    y, backwards = X[0], np.exp(X[0])[::-1]
    model = NormalScoreRegressor(make_pipeline(NormalScoreTransformer(), Ridge()))
    for table, params in [
        (X.to_numpy(), {"sample_weight": backwards}),
        (X, {"normalscoretransformer__sample_weight": backwards}),
        (X, {"ridge__eval_set": [(X, y[::-1])]}),
    ]:
        with pytest.raises(ValueError, match="another order"):
            model.fit(table, y, **params)


def test_position_is_offered_first_where_a_step_may_have_dropped_the_index(rng):
    y = pd.Series(rng.normal(size=20)).sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match=r"then position is right\. To match by position"):
        NormalScoreRegressor(Ridge()).fit(pd.DataFrame(y.to_numpy()), y)
