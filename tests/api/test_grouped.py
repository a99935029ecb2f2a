"""`GroupedScoreTransformer`, against one ordinary transformer for each group."""

import datetime as dt
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks, estimator_html_repr

from sklearn_rankscores import GroupedScoreTransformer as Grouped
from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer, rank_scores

from ..helpers import (
    FURTHER_CHECKS,
    POOLING_RULES,
    assert_close,
    assert_same_model,
    transformer,
)
from ..strategies import TAME, readings, rules, weights_for

RANKS = RankScoreTransformer()
FRAME = pd.DataFrame({"x": [1.0, 2, 20, 10], "g": ["a", "a", "b", "b"]}, index=[5, 6, 7, 8])

lenient = pytest.mark.filterwarnings("ignore:Nothing to rank", "ignore:None of these")

may_have_single_rows = pytest.mark.filterwarnings("ignore:Every group in this call has one row")


def tables(labels):
    row = st.tuples(st.sampled_from(labels), TAME, TAME | st.just(0.0))
    return st.lists(row, min_size=1, max_size=25).map(np.array)


@st.composite
def inner_transformers(draw):
    rule = draw(rules(ties=[*POOLING_RULES, "ordinal"]))
    rule["fuzz"] = [rule["fuzz"], 0]
    extra = {"max_error": st.sampled_from([None, 0.7]), "ignore_implicit_zeros": st.booleans()}
    return transformer(**rule, **draw(readings()), **draw(st.fixed_dictionaries(extra)))


@lenient
@given(tables([0, 1, 2, np.nan]), tables([0, 1, 9, np.nan]), inner_transformers(), st.data())
def test_each_group_is_scored_as_by_a_transformer_of_its_own(X, new, inner, data):
    weights = data.draw(weights_for(X))
    unseen, least = (
        data.draw(st.sampled_from(["pooled", "nan"])),
        data.draw(st.sampled_from([0.9, 2.99])),
    )
    model = Grouped(inner, 0, unseen=unseen, min_group_size=least)
    own = model.fit_transform(X, sample_weight=weights)

    pooled = clone(inner).fit(X[:, 1:], sample_weight=weights)
    expected = [
        pooled.transform(X[:, 1:]),
        pooled.transform(new[:, 1:]),
        pooled.inverse_transform(new[:, 1:]),
    ]
    if unseen == "nan":
        expected = [np.full_like(each, np.nan) for each in expected]
    for label in model.groups_:
        rows = X[:, 0] == label
        own_weights = np.ones(rows.sum()) if weights is None else weights[rows]
        if not own_weights.any():
            continue
        alone, scores = clone(inner), np.empty_like(own)
        scores[rows] = alone.fit_transform(X[rows, 1:], sample_weight=own_weights)
        assert_same_model(model.transformer_for(label), alone, rtol=1e-13)
        results = scores, alone.transform(new[:, 1:]), alone.inverse_transform(new[:, 1:])
        sizes = alone.n_samples_seen_
        if weights is not None and (weights % 1).any():
            sizes = clone(inner).fit(X[rows, 1:], sample_weight=own_weights > 0).n_samples_seen_
        for table, whole, result in zip([X, new, new], expected, results, strict=True):
            np.copyto(whole, result, where=(table[:, :1] == label) & (sizes >= least))

    assert_array_equal(own, expected[0])
    assert_array_equal(model.transform(new), expected[1])
    assert_array_equal(clone(model).fit(X, sample_weight=weights).transform(new), expected[1])
    assert_array_equal(model.inverse_transform(new[:, 1:], new[:, 0]), expected[2])


@may_have_single_rows
@lenient
@given(tables([0, 1, 2, np.nan]), rules(), st.integers(1, 3))
def test_a_batch_is_scored_as_by_rank_scores(X, rule, least):
    model = Grouped(transformer(**rule, random_state=0), 0, reference="batch", min_group_size=least)
    expected = rank_scores(X[:, 1:], **rule, groups=X[:, 0], random_state=0)
    counts = (X[:, :1] == X[:, 0]).astype(int) @ ~np.isnan(X[:, 1:])
    expected[counts < least] = np.nan
    assert_array_equal(model.fit_transform(X), expected)
    assert_array_equal(model.fit(X[:1]).transform(X), expected)


@pytest.mark.parametrize("reference", ["fitted", "batch"])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_groups_of_very_unequal_size_match_pandas(rng, reference, n_jobs):
    frame = pd.DataFrame(rng.normal(size=(90_000, 2)).round(2), columns=["x", "y"]).mask(
        lambda x: x > 2
    )
    frame = frame.assign(g=rng.zipf(1.6, len(frame)), level=rng.choice(["p", "q"], len(frame)))
    frame = frame.set_index("level", append=True)
    model = Grouped(RankScoreTransformer(n_jobs=n_jobs), ["g", "level"], reference=reference)
    model.set_params(min_group_size=1).set_output(transform="pandas")
    for ranks in model.fit_transform(frame), model.transform(frame):
        pd.testing.assert_frame_equal(ranks, frame.groupby(["g", "level"]).rank())


def test_every_kind_of_frame(make_frame):
    frame = make_frame({"g": ["b", "a", "b", None], "id": [2**60 + 1, 5, 2**60, 2**60]})
    model = Grouped(RANKS, "g")
    assert model.fit_transform(frame).ravel().tolist() == [2, 1, 1, 2.5]
    assert model.groups_ == ["b", "a"]
    assert model.get_feature_names_out().tolist() == ["id"]
    assert model.transformer_for("b").transform(make_frame({"id": [2**60]})) == 1
    assert model.inverse_transform([[1]], ["a"]) == 5


DAYS = np.array(["2020-01-01", "2020-01-02"], dtype="M8[D]")


@pytest.mark.parametrize(
    ("fitted", "given"),
    [
        (np.array([1, 2]), np.array([1.0, 2.0])),
        (np.array([2**60, 2**60 + 1]), np.array([2**60, 2**60 + 1], dtype=object)),
        (pd.Categorical(["a", "b"], ["b", "a"]), ["a", "b"]),
        (DAYS.astype("M8[s]"), DAYS.astype("M8[ns]")),
        (DAYS.tolist(), DAYS.astype("M8[ms]")),
        (pd.to_datetime(DAYS, utc=True), pd.to_datetime(DAYS, utc=True).tz_convert("Asia/Tokyo")),
    ],
)
def test_labels_match_by_value(fitted, given):
    model = Grouped(RANKS, "g", unseen="raise", min_group_size=1)
    model.fit(pd.DataFrame({"g": fitted, "x": [1, 2]}))
    assert model.groups_ == list(pd.Series(fitted))
    new = pd.DataFrame({"g": given, "x": 1})
    for frame in new, pl.from_pandas(new), pa.Table.from_pandas(new):
        assert model.inverse_transform(model.transform(frame), frame["g"]).ravel().tolist() == [
            1,
            2,
        ]
    assert model.transformer_for(given[1]).reference_values_[0] == 2


def test_the_inverse_takes_keys_by_name_and_checks_the_columns():
    frame = FRAME.assign(h=["b", "b", "a", "a"], y=[4.0, 3, 2, 1])
    model = Grouped(RANKS, ["g", "h"]).set_output(transform="pandas")
    scores = model.fit_transform(frame)
    assert model.groups_ == [("a", "b"), ("b", "a")]
    assert_array_equal(model.inverse_transform(scores, frame[["h", "g"]]), frame[["x", "y"]])
    for bad in scores[["y", "x"]], scores.to_numpy()[:, :1]:
        with pytest.raises(ValueError, match="the 2 scored columns, in the same order"):
            model.inverse_transform(bad, frame[["g", "h"]])


def test_scored_columns_keep_their_kind_and_their_float_width():
    frame = FRAME.assign(x=pd.to_timedelta(FRAME["x"], "h"))
    model = Grouped(RANKS, "g").fit(frame)
    assert model.transform(frame).ravel().tolist() == [1, 2, 2, 1]
    with pytest.raises(ValueError, match=r"'x' is 'number'.*was 'duration'"):
        model.transform(FRAME)
    for reference in "fitted", "batch":
        model = Grouped(NormalScoreTransformer(), "g", reference=reference)
        assert model.fit_transform(FRAME.astype({"x": "f4"})).dtype == np.float32


@pytest.mark.parametrize(
    ("label", "message"),
    [
        ("c", "group 'c' was not seen"),
        (None, "label is missing"),
        ("b", "'b' had fewer.*column 'x'"),
    ],
)
def test_raise_names_the_label(label, message):
    model = Grouped(RANKS, "g", unseen="raise", min_group_size=2).fit(FRAME[:3])
    with pytest.raises(ValueError, match=message):
        model.transform(FRAME.assign(g=["a", "a", "a", label]))


def test_out_of_bounds_names_the_column_and_the_group():
    model = Grouped(RankScoreTransformer(out_of_bounds="raise"), "g").fit(FRAME)
    with pytest.raises(ValueError, match=r"value 2\.0 in column 'x' of group 'b'"):
        model.transform(FRAME.assign(x=2))


def test_a_row_of_weight_zero_can_be_out_of_bounds():
    model = Grouped(RankScoreTransformer(out_of_bounds="raise"), "g", min_group_size=1)
    with pytest.raises(ValueError, match=r"value 20\.0 in column 'x'"):
        model.fit_transform(FRAME, sample_weight=[1, 1, 0, 1])


@pytest.mark.parametrize("interpolation", ["lower", "quantile"])
def test_thinned_groups_score_their_own_rows_as_new_ones(rng, interpolation):
    X = np.column_stack([np.arange(900) % 3, rng.normal(size=900).round(2)])
    model = Grouped(NormalScoreTransformer(max_error=0.3, interpolation=interpolation), 0)
    assert_array_equal(model.fit_transform(X), model.transform(X))


def test_only_what_can_be_used_is_stored(rng):
    X = np.column_stack([rng.integers(0, 500, 20_000), rng.normal(size=20_000)])
    settings = [{}, {"unseen": "nan"}, {"reference": "batch"}]
    pooled, own, batch = (Grouped(RANKS, 0, **each).fit(X) for each in settings)
    sizes = [len(pickle.dumps(model)) / X[:, 1].nbytes for model in (pooled, own, batch)]
    assert sizes == pytest.approx([2.1, 1.1, 0], abs=0.05)
    with pytest.raises(ValueError, match="Fit again"):
        own.set_params(unseen="pooled").transform(X)
    for name in "inverse_transform", "transformer_for", "groups_":
        with pytest.raises(AttributeError, match=r"batch|has no attribute") as hidden:
            getattr(batch, name)
        assert "reference='batch'" in str(hidden.value.__cause__ or hidden.value)
    assert len(pickle.dumps(pooled.set_params(reference="batch").fit(X))) < 2000


@pytest.mark.parametrize(
    ("parameters", "X", "message"),
    [
        ({"by": "sector"}, FRAME, "'sector', which is not in X.*columns 'x', 'g'"),
        ({"by": 2}, FRAME, "by names 2, which is not in X"),
        ({}, FRAME.to_numpy(), "no column names"),
        ({"by": ["g", "x"]}, FRAME, "No column is left to score"),
        ({"by": ["g", -1]}, FRAME, "by must be free of repeats"),
        ({"by": []}, FRAME, "by must be a column's name"),
        ({}, FRAME[["x", "g", "g"]], "more than once"),
        ({"by": 0}, [[1, 2, "x"]], "column 2.*text"),
        ({"transformer": StandardScaler()}, FRAME, "transformer must be.*got a StandardScaler"),
        ({"transformer": RankScoreTransformer(fuzz=[1, 1])}, FRAME, "fuzz must be"),
        ({"reference": "all"}, FRAME, "reference must be one of"),
        ({"unseen": "skip"}, FRAME, "unseen must be one of"),
        ({"min_group_size": 0}, FRAME, "min_group_size must be"),
        ({"unseen": "raise", "min_group_size": 3}, FRAME, "'a' had fewer"),
        ({"by": 0}, sparse.eye(2), "sparse"),
        ({"by": 0}, da.ones((2, 2)), r"Dask.*X\.compute"),
    ],
)
def test_bad_input_is_explained_and_loses_nothing(parameters, X, message):
    model = Grouped(RANKS, "g").fit(FRAME)
    before, saved = model.get_params(deep=False), pickle.dumps(model)
    with pytest.raises((ValueError, TypeError), match=message):
        model.set_params(**parameters).fit_transform(X)
    assert pickle.dumps(model.set_params(**before)) == saved


@pytest.mark.parametrize("label", [1, dt.date(2020, 1, 1), ("a", "b")])
def test_labels_of_another_kind_are_refused(label):
    with pytest.raises(ValueError, match="but those in the fit were of kind 'text'"):
        Grouped(RANKS, "g").fit(FRAME).transform(FRAME.assign(g=[label] * 4))


def test_an_index_level_must_be_there_later_too():
    model = Grouped(RANKS, "g").fit(FRAME.set_index("g"))
    with pytest.raises(ValueError, match="index level 'g'"):
        model.transform(FRAME[["x"]])


def test_the_inner_transformer_is_searched_and_never_fitted(rng):
    X = np.column_stack([rng.integers(0, 3, 90), rng.lognormal(size=90)])
    pipeline = make_pipeline(Grouped(NormalScoreTransformer(), 0), Ridge())
    grid = {"groupedscoretransformer__transformer__scores": ["exact", "waerden"]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(X, np.log(X[:, 1]))
    assert len(set(search.cv_results_["mean_test_score"])) == 2
    assert not hasattr(search.best_estimator_[0].transformer, "n_features_in_")
    assert "NormalScoreTransformer" in estimator_html_repr(search.best_estimator_)


def test_weights_and_labels_are_routed():
    with config_context(enable_metadata_routing=True):
        model = Grouped(RANKS, "g").set_fit_request(sample_weight=True)
        pipeline = make_pipeline(model.set_inverse_transform_request(groups=True))
        ranks = pipeline.fit_transform(FRAME, sample_weight=[3, 1, 1, 1])
        assert ranks.ravel().tolist() == [2, 4, 2, 1]
        assert_close(pipeline.inverse_transform(ranks, groups=FRAME["g"]), FRAME["x"])


def test_a_batch_result_depends_on_the_batch():
    model = Grouped(RANKS, "g", reference="batch").fit(FRAME)
    assert (model.transform(FRAME)[1], model.transform(FRAME[1:])[0]) == (2, 1)


PANEL = pd.DataFrame({"country": list("aabb"), "sector": list("bbaa"), "x": [1.0, 2, 10, 20]})
INDEXED = PANEL.set_index(["country", "sector"])


@pytest.mark.parametrize("fitted_on", [PANEL, INDEXED, PANEL.set_index("sector")])
@pytest.mark.parametrize(
    "groups",
    [
        INDEXED.index,
        INDEXED,
        INDEXED["x"],
        PANEL.set_index("country")["sector"],
        PANEL.set_index("sector"),
        [PANEL["country"], PANEL["sector"]],
        pl.from_pandas(PANEL),
        pl.from_pandas(PANEL).to_struct(),
        pa.StructArray.from_arrays([list("aabb"), list("bbaa")], ["country", "sector"]),
        INDEXED.index.swaplevel().set_names(["s", "c"]),
        PANEL[["sector", "country"]].to_numpy().tolist(),
    ],
)
def test_the_inverse_finds_its_keys_by_name_wherever_they_are(fitted_on, groups):
    model = Grouped(RANKS, ["sector", "country"])
    values = model.inverse_transform(model.fit_transform(fitted_on), groups)
    assert values.ravel().tolist() == [1, 2, 10, 20]


def test_a_key_under_its_own_name_in_another_place_is_refused():
    model = Grouped(RANKS, ["sector", "country"]).fit(PANEL)
    with pytest.raises(ValueError, match=r"has the keys \['country', 's'\]"):
        model.inverse_transform(np.ones((4, 1)), INDEXED.index.set_names(["country", "s"]))


def test_by_may_be_a_slice_of_the_columns():
    assert Grouped(RANKS, PANEL.columns[:2]).fit_transform(PANEL).ravel().tolist() == [1, 2, 1, 2]


def test_set_params_reaches_a_fitted_model_and_the_inner_object_does_not():
    inner, far = NormalScoreTransformer(), FRAME.assign(x=99)
    pipeline = make_pipeline(Grouped(inner, "g")).fit(FRAME)
    model, clipped = pipeline[0], pipeline.transform(far)
    inner.set_params(out_of_bounds="raise", scores="waerden")
    model.set_params(transformer__limits=(0, 50), transformer__descending=True)
    assert_array_equal(model.transform(far), clipped)
    assert model.inverse_transform([[99]], ["a"]) == 50
    pipeline.set_params(groupedscoretransformer__transformer__out_of_bounds="nan")
    assert np.isnan(pickle.loads(pickle.dumps(model)).transform(far)).all()
    assert model.transformer_for("a").out_of_bounds == "nan"


def test_a_call_with_no_fitted_label_points_to_the_batch_mode():
    model = Grouped(RANKS, "g").fit(FRAME)
    with pytest.warns(UserWarning, match="None of these 4 rows.*reference='batch'") as caught:
        model.transform(FRAME.assign(g="later"))
    assert [warning.filename for warning in caught] == [__file__]
    model.transform(FRAME.assign(g="later")[:1])
    model.transform(FRAME.assign(g=["a", "later", "later", "later"]))
    model.set_params(unseen="nan").transform(FRAME.assign(g="later"))


FITTED = Grouped(NormalScoreTransformer(), 0)
BATCH = Grouped(RankScoreTransformer("uniform"), 0, reference="batch")


@may_have_single_rows
@lenient
@pytest.mark.parametrize(
    ("estimator", "check"),
    [
        pair
        for each in (FITTED, BATCH)
        for pair in estimator_checks.estimator_checks_generator(each)
    ],
    ids=lambda item: getattr(getattr(item, "func", None), "__name__", None),
)
def test_estimator_checks(estimator, check):
    if estimator.reference == "batch" and "subset_invariance" in repr(check):
        pytest.skip("A batch result depends on the batch, by design.")
    if estimator.reference == "batch" and "sample_weight" in repr(check):
        pytest.skip("A batch takes no weights.")
    check(estimator)


@may_have_single_rows
@pytest.mark.parametrize("estimator", [FITTED, BATCH], ids=["fitted", "batch"])
@pytest.mark.parametrize("name", FURTHER_CHECKS)
@pytest.mark.filterwarnings("ignore:X (does not have valid|has) feature names")
def test_further_checks(estimator, name):
    getattr(estimator_checks, name)(type(estimator).__name__, estimator)


@pytest.mark.parametrize("dates", [[3], [1, 2, 3], [1, None]])
def test_a_batch_of_single_rows_warns(dates):
    model = Grouped(RankScoreTransformer(), 0, reference="batch").fit([[1, 5]])
    with pytest.warns(UserWarning, match="Every group in this call has one row.*whole groups"):
        assert model.transform([[date, 7] for date in dates])[0] == 1
    assert model.transform([[1, 7], [2, 8], [2, 9]]).ravel().tolist() == [1, 1, 2]
