"""Saved models open whole, those of released formats included."""

import copy
import datetime as dt
import io
import json
import pickle
import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
import skops.io
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import Ridge

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreRegressor,
    NormalScoreTransformer,
    RankScoreTransformer,
)

from .. import naive, released
from ..helpers import DATA, assert_close, assert_equal, assert_same_model, transformer
from ..released import (
    ARROW,
    BYTES,
    CODED,
    DAYS,
    LABELLED,
    MANY_ROWS,
    NEW,
    PANEL,
    POLARS,
    RICH,
    SALES,
    SHOPS,
    TYPED,
    ZONED,
    X,
)

# Until format 7, this was the default, and so the saved models have it.
Grouped = partial(GroupedScoreTransformer, min_group_size=1)

#: What the models in data/format_1 were fitted with, on `X`. Never change these.
FIXTURES = {
    "plain": ({"scores": "exact"}, None),
    "weighted": ({"scores": "savage", "descending": True}, [1, 0.5, 2, 3, 1, 0, 1.25, 4]),
    "fuzzy": ({"scores": "blom", "ties": "midrank", "fuzz": 0.25}, None),
    "split": ({"scores": 0.44, "ties": "ordinal"}, [1, 0.5, 2, 3, 1, 1, 0.25, 4]),
    "thinned": ({"scores": "uniform", "max_error": 0.5, "out_of_bounds": "extrapolate"}, None),
}


#: The models in data/format_2, and what they were fitted on. Never change these.
FORMAT_2 = {
    "kinds": (NormalScoreTransformer(interpolation="quantile"), RICH),
    "thinned": (
        RankScoreTransformer("percent_rank", max_error=0.3, interpolation="quantile"),
        RICH,
    ),
    "smoothed": (NormalScoreTransformer(bandwidth=0.5, limits=(-5, np.inf), tail_exponent=2), RICH),
    "grouped": (
        Grouped(NormalScoreTransformer(), ["text", "day", "pair"]),
        LABELLED,
    ),
    "grouped_thinned": (
        Grouped(RankScoreTransformer(max_error=2), "day", unseen="nan"),
        RICH.assign(day=DAYS).set_index("day"),
    ),
    "batch": (
        Grouped(RankScoreTransformer(), "text", reference="batch"),
        RICH.assign(text=list("abaabbab")),
    ),
}

#: From release 1.1, for the model "smoothed": the score of each size + 0.3, and the inverse of
#: twice that score. A new fit would fence this column.
UNFENCED_SIZES = np.array(
    [
        [-0.23713780507024249, 0.2316513618430338],
        [0.3792948116626365, 3.8755856463531053],
        [0.3792948116626365, 3.8755856463531053],
        [0.40938638527373805, 4.125585646353105],
        [np.nan, np.nan],
        [1.5107379794400566, 50.48765434735208],
        [-0.44702239866550036, -1.0704171166271754],
        [-1.3924738376748214, -4.605712466261479],
    ]
)


#: The models in data/format_3, and what they were fitted on. Never change these.
FORMAT_3 = {
    "pandas": (NormalScoreTransformer(bandwidth=0.5), TYPED),
    "polars": (RankScoreTransformer(fuzz=[0, dt.timedelta(hours=1), 0, 0]), POLARS),
    "arrow": (RankScoreTransformer(max_error=1e-3), ARROW),
    "numpy": (NormalScoreTransformer(limits=(0, None)), BYTES),
    "grouped": (Grouped(NormalScoreTransformer(), "g"), TYPED.assign(g=DAYS)),
}

#: The regressors in data/format_4 and 5, and what they were fitted on. Never change these. The
#: other models were fitted as those of the same names in format 3 were.
FORMAT_4 = {
    "local": (NormalScoreRegressor(Ridge(), method="local", quantile=0.9), (SHOPS, SALES)),
    "local_grouped": (
        NormalScoreRegressor(
            Ridge(), by=0, method="auto", transformer=NormalScoreTransformer(descending=True)
        ),
        (SHOPS, SALES, 1 + np.arange(240) % 4),
    ),
    "smearing": (
        NormalScoreRegressor(Ridge(), method="smearing"),
        (MANY_ROWS, np.exp(MANY_ROWS[:, 0] + np.cos(np.arange(1200.0) ** 2))),
    ),
}

#: The transformers in data/format_5, and what they were fitted on. Never change these.
FORMAT_5 = {
    "hazen": (RankScoreTransformer("hazen"), (ZONED,)),
    "long_double": (NormalScoreTransformer(), (BYTES.astype(np.longdouble),)),
}

#: The transformers in data/format_6, and in format_5/corrected.pickle, fitted on `CODED`. The
#: regressors of format 6 were fitted as those of format 4 were. Never change these.
SMOOTHED = NormalScoreTransformer("rankit", bandwidth=0.5)
FORMAT_6 = {
    "fenced": SMOOTHED,
    "fenced_grouped": Grouped(SMOOTHED, 0),
    "fenced_batch": Grouped(SMOOTHED, 0, reference="batch"),
}

#: The models in data/format_7, and what they were fitted on. Never change these. The regressors
#: of format 4 and the frames of format 3 are there too, and "pinned" is format 5's "fenced".
FORMAT_7 = {
    "shares": (NormalScoreTransformer(), (CODED, None, (1 + np.arange(64) % 3) / 127)),
    "float32": (NormalScoreTransformer(interpolation="quantile"), (np.float32(CODED / 10),)),
    "lone_row": (GroupedScoreTransformer(NormalScoreTransformer(), 0), (SHOPS[:-2],)),
    "partly_thinned": (NormalScoreTransformer(max_error=0.1), (released.LONG_AND_SHORT,)),
    "counts": (
        NormalScoreRegressor(Ridge()),
        (released.KINDS, released.VISITS[:, 0], released.COUNTS),
    ),
}


def fitted(name):
    parameters, weights = FIXTURES[name]
    return transformer(**parameters).fit(X, sample_weight=weights)


def through_joblib(model, path):
    joblib.dump(model, path)
    return joblib.load(path, mmap_mode="r")


def through_skops(model, path):
    skops.io.dump(model, path)
    ours = [model, *([model.transformer] if hasattr(model, "transformer") else [])]
    return skops.io.load(
        path, trusted=[f"sklearn_rankscores.{type(each).__name__}" for each in ours]
    )


def classes_named(model):
    named = set()

    class Listener(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module, name))
            return super().find_class(module, name)

    Listener(io.BytesIO(pickle.dumps(model))).load()
    return {pair for pair in named if not pair[0].startswith("numpy")}


def assert_whole(opened, model):
    assert opened.get_params() == model.get_params()
    assert opened.feature_names_in_.tolist() == list(X)
    assert_same_model(opened, model, rtol=1e-13)
    scores = model.transform(NEW)
    assert_close(opened.transform(NEW), scores)
    assert_allclose(opened.inverse_transform(scores), model.inverse_transform(scores), atol=1e-12)
    if model.max_error is None:
        assert_close(opened.partial_fit(NEW).transform(X), model.partial_fit(NEW).transform(X))


@pytest.mark.parametrize("name", FIXTURES)
@pytest.mark.parametrize(
    "reopen",
    [lambda model, _: pickle.loads(pickle.dumps(model)), through_joblib, through_skops],
    ids=["pickle", "joblib", "skops"],
)
def test_a_saved_model_opens_whole(name, reopen, tmp_path):
    opened = reopen(fitted(name), tmp_path / "model")
    assert_array_equal(opened.transform(NEW), fitted(name).transform(NEW))
    assert_whole(opened, fitted(name))


@pytest.mark.parametrize(("version", "name"), released.FIXTURES)
@pytest.mark.parametrize("is_saved_again", [False, True], ids=["opened", "saved again"])
def test_a_released_model_gives_the_results_of_its_release(version, name, is_saved_again):
    model = released.open_fixture(version, name)
    if is_saved_again:
        model = pickle.loads(pickle.dumps(model))
    results = released.results_of(model, released.ROWS[version][name])
    recorded = released.recorded_results(version, name)
    assert results.keys() == recorded.keys()
    for method in recorded:
        assert_allclose(results[method], recorded[method], rtol=1e-12, atol=1e-12, err_msg=method)


@pytest.mark.parametrize("name", FORMAT_3)
def test_a_new_fit_gives_the_scores_of_format_3(name):
    model, table = FORMAT_3[name]
    scores = clone(model).fit(table).transform(released.ROWS[3][name])
    assert_close(scores, released.recorded_results(3, name)["transform"])


@pytest.mark.parametrize("name", FIXTURES)
def test_format_1_opens_whole(name):
    opened = pickle.loads((DATA / "format_1" / f"{name}.pickle").read_bytes())
    parameters, weights = FIXTURES[name]
    if name in ("plain", "weighted", "fuzzy"):
        expected = [naive.Column(X[c], **parameters, weights=weights).transform(NEW[c]) for c in X]
        assert_close(opened.transform(NEW).T, expected)
    if name == "thinned":  # a new fit would keep all of so few values
        assert opened.get_params() == fitted(name).get_params()
        assert_allclose(opened.transform(X), fitted(name).transform(X), atol=opened.max_error)
    else:
        assert_whole(opened, fitted(name))


@pytest.mark.parametrize("name", FIXTURES)
def test_the_state_names_no_class_but_the_estimator(name):
    model = fitted(name)
    assert classes_named(model) == {("sklearn_rankscores", type(model).__name__)}


@pytest.mark.parametrize("name", FORMAT_2)
@pytest.mark.parametrize(
    "reopen", [None, through_joblib, through_skops], ids=["fixture", "joblib", "skops"]
)
def test_format_2_opens_whole(name, reopen, tmp_path):
    model, table = FORMAT_2[name]
    model, new = clone(model).fit(table), table.assign(size=table["size"] + 0.3)
    if reopen is None:
        opened = pickle.loads((DATA / "format_2" / f"{name}.pickle").read_bytes())
    else:
        opened = reopen(model, tmp_path / "model")
    assert repr(opened) == repr(model)
    assert {module for module, _ in classes_named(opened)} == {"sklearn_rankscores"}
    assert_array_equal(opened.get_feature_names_out(), list(RICH))
    scores, is_unfenced = model.transform(new), (name, reopen) == ("smoothed", None)
    if is_unfenced:
        scores[:, 0] = UNFENCED_SIZES[:, 0]
    if reopen is None and "thinned" in name:  # a new fit would keep all of so few values
        assert_allclose(opened.transform(new), scores, atol=0.3 if name == "thinned" else 2)
        return
    assert_close(opened.transform(new), scores)
    with pytest.raises(ValueError, match="'when' is 'number'"):
        opened.transform(new.assign(when=1))
    if hasattr(model, "groups_"):
        assert opened.groups_ == model.groups_
        assert_same_model(
            *(each.transformer_for(model.groups_[1]) for each in (opened, model)), rtol=1e-13
        )
    elif name != "batch":
        values = model.inverse_transform(2 * scores)
        if is_unfenced:
            values[:, 0] = UNFENCED_SIZES[:, 1]
        assert_close(opened.inverse_transform(2 * scores), values)


def test_a_smoothed_model_of_format_2_follows_the_formula_without_a_fence():
    model = NormalScoreTransformer("rankit", bandwidth=0.5).fit(RICH[["size"]])
    model.__setstate__(model.__getstate__() | {"_format_version": 2})
    unfenced = naive.rankits(RICH["size"].to_numpy(), 0.5, fences=())
    assert_allclose(model.reference_scores_[0], unfenced, atol=1e-6)


@pytest.mark.parametrize("name", ["wild", "wide", "grouped", "batch", "sixths", "split"])
def test_a_model_of_format_2_keeps_the_scores_that_a_new_fit_corrects(name):
    """The fixture holds each model, its rows and weights, new rows, and 1.1's scores of those."""
    cases = pickle.loads((DATA / "format_2" / "corrected.pickle").read_bytes())
    model, rows, weights, new, scores = cases[name]
    kept = [model, pickle.loads(pickle.dumps(model))]
    if name == "wild":
        kept += [model.compact(1e-12), pickle.loads(pickle.dumps(model.compact(1e-12)))]
    for each in kept:
        assert_allclose(
            each.transform(new), scores, rtol=1e-9, atol=1e-5 if name == "wide" else 1e-12
        )
    if name == "grouped":
        assert_close(model.transformer_for(0).transform(new[:, 1:]), scores)
    if name == "batch":  # which can no longer be fitted with weights
        weights = None
    with warnings.catch_warnings(action="ignore"):
        assert np.abs(model.fit(rows, sample_weight=weights).transform(new) - scores).max() > 1e-3


@pytest.mark.parametrize("name", FORMAT_3)
def test_format_3_opens_whole(name):
    opened = pickle.loads((DATA / "format_3" / f"{name}.pickle").read_bytes())
    model, table = FORMAT_3[name]
    assert repr(opened) == repr(model)
    assert {module for module, _ in classes_named(opened)} == {"sklearn_rankscores"}
    scores = opened.transform(table)
    assert_close(scores, clone(model).fit_transform(table))
    groups = [DAYS] if name == "grouped" else []
    back = opened.inverse_transform(scores, *groups, restore_types=True)
    if name in ("pandas", "grouped"):  # saved by a pandas that had nanoseconds, and text as objects
        options = {"check_column_type": False, "check_exact": True}
        typed = TYPED.astype({"when": "datetime64[ns, UTC]", "level": str})
        pd.testing.assert_frame_equal(back.astype({"level": str}), typed, **options)
        assert back["level"].cat.categories.tolist() == list("LMH")
    else:
        assert_equal(back, table)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_regressor_of_format_3_opens_whole():
    opened = pickle.loads((DATA / "format_3" / "regressor.pickle").read_bytes())
    recorded = released.recorded_results(3, "regressor")
    assert_close(opened.residuals_, recorded["residuals_"])
    assert_close(opened.predict(PANEL), recorded["predict"][: len(PANEL)])
    assert (opened.method, opened.method_, opened.min_group_size) == ("smearing", "smearing", 1)


@pytest.mark.parametrize(
    ("version", "name"), [pair for pair in released.FIXTURES if pair[1] in FORMAT_4]
)
def test_a_regressor_from_format_4_on_opens_whole(version, name, tmp_path):
    opened, (model, _) = released.open_fixture(version, name), FORMAT_4[name]
    assert repr(opened) == repr(model)
    assert opened.method_ == name.removesuffix("_grouped")
    ours = {module for module, _ in classes_named(opened) if not module.startswith("sklearn.")}
    assert ours == {"sklearn_rankscores"}
    saved = skops.io.dumps(opened)
    for each in (
        through_joblib(opened, tmp_path / "model"),
        skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved)),
    ):
        results = released.results_of(each, released.ROWS[version][name])
        for method, recorded in released.recorded_results(version, name).items():
            assert_allclose(results[method], recorded, rtol=1e-9, atol=1e-12, err_msg=method)


@pytest.mark.parametrize("name", FORMAT_5)
def test_a_transformer_of_format_5_restores_its_types(name):
    opened, (model, (table,)) = released.open_fixture(5, name), FORMAT_5[name]
    assert opened.get_params() == model.get_params()
    back = opened.inverse_transform(opened.transform(table), restore_types=True)
    back, table = pd.DataFrame(back), pd.DataFrame(table)
    # The fixture is from pandas 2, whose text and times have other dtypes than those of pandas 3.
    assert back.to_csv() == table.to_csv()
    for own, given in zip(back.dtypes, table.dtypes, strict=True):
        assert own == given or own.kind == given.kind == "M"


@pytest.mark.parametrize("name", FORMAT_6)
@pytest.mark.parametrize("version", [5, 6])
def test_a_smoothed_model_keeps_its_fences_until_it_is_fitted_anew(version, name, tmp_path):
    def by_the_direct_sum(fences):
        x = CODED[:, 1] if name == "fenced" else CODED[::2, 1]  # the two groups are alike
        return naive.rankits(x, 0.5, fences=fences)[np.unique(CODED[:, 1], return_inverse=True)[1]]

    model, fences = released.open_fixture(6, name), ["weight", "count"]
    if version == 5:
        model, fences = released.open_fixture(5, "corrected")[name], ["count"]
    assert repr(model) == repr(FORMAT_6[name])
    kept = [model, through_joblib(model, tmp_path / "a"), through_skops(model, tmp_path / "b")]
    if name == "fenced":
        kept += [through_joblib(model.compact(1e-12), tmp_path / "c")]
    if (name, version) == ("fenced", 5):
        with pytest.raises(ValueError, match=r"another rule smoothed\. Fit it anew"):
            model.partial_fit(CODED)
    for each in kept:
        assert_allclose(each.transform(CODED)[:, -1], by_the_direct_sum(fences), atol=1e-5)
    anew = model.fit(CODED).transform(CODED)[:, -1]
    assert_allclose(anew, by_the_direct_sum(["weight", "count"]), atol=1e-5)
    assert np.abs(anew - by_the_direct_sum(["count"])).max() > 0.5


@pytest.mark.parametrize("name", released.open_fixture(6, "corrected"))
def test_a_model_of_format_6_keeps_its_light_weights_and_its_lone_rows(name, tmp_path):
    """The fixture holds each model, the arguments of its fit, new rows, and 1.5's results."""
    model, arguments, rows, results = released.open_fixture(6, "corrected")[name]
    method = "predict" if hasattr(model, "predict") else "transform"
    with warnings.catch_warnings(action="ignore"):  # of small groups, and of an older Ridge
        for each in model, through_joblib(model, tmp_path / "model"):
            assert_allclose(getattr(each, method)(rows), results, rtol=1e-9, atol=1e-12)
        if name.startswith("lone"):
            model.set_params(min_group_size=None)
        assert np.nanmax(np.abs(getattr(model.fit(*arguments), method)(rows) - results)) > 1e-3


@pytest.mark.parametrize("name", FORMAT_7)
def test_format_7_opens_whole(name):
    opened, (model, arguments) = released.open_fixture(7, name), FORMAT_7[name]
    assert repr(opened) == repr(model)
    anew = released.results_of(clone(model).fit(*arguments), released.ROWS[7][name])
    for method, result in released.results_of(opened, released.ROWS[7][name]).items():
        assert_allclose(result, anew[method], rtol=1e-6, atol=1e-9, err_msg=method)


@pytest.mark.parametrize("name", ["polars", "arrow"])
def test_a_frame_of_format_7_restores_its_types(name):
    opened, table = released.open_fixture(7, name), FORMAT_3[name][1]
    assert_equal(opened.inverse_transform(opened.transform(table), restore_types=True), table)


def test_a_local_regressor_of_format_4_keeps_its_means():
    recorded = json.loads((DATA / "format_4" / "local_means.json").read_text())
    model = released.open_fixture(4, "local").set_params(quantile=None)
    assert_allclose(model.predict(np.array(recorded["rows"])), recorded["predict"], rtol=1e-9)


def test_parameters_that_format_1_lacks_take_their_defaults():
    opened = pickle.loads((DATA / "format_1" / "plain.pickle").read_bytes())
    assert (opened.bandwidth, opened.limits, opened.tail_exponent) == (0, None, 1)


@pytest.mark.parametrize("reopen", [through_joblib, through_skops])
def test_labels_that_are_not_text_are_saved(reopen, tmp_path):
    table = X.set_axis([2023, 2024], axis=1)
    reopened = reopen(RankScoreTransformer().fit(table), tmp_path / "model")
    for opened in reopened, released.open_fixture(6, "years"):
        with pytest.raises(ValueError, match=r"another order.*2023, 2024"):
            opened.transform(table[[2024, 2023]])


@pytest.mark.parametrize(
    "labels", [pd.period_range("1500", periods=2, freq="Y"), pd.Index([1, None], "Int64"), [1j, 2j]]
)
def test_any_coordinate_of_the_columns_is_saved(labels, tmp_path):
    table = xr.DataArray(pd.DataFrame([[1, 4], [2, 3]], columns=labels))
    opened = through_skops(RankScoreTransformer().fit(table), tmp_path / "model")
    assert opened.transform(table).tolist() == [[1, 2], [2, 1]]


def test_a_newer_format_is_refused():
    state = fitted("plain").__getstate__() | {"_format_version": 99}
    with pytest.raises(ValueError, match=r"format 99.*Upgrade"):
        NormalScoreTransformer().__setstate__(state)


def test_transform_changes_nothing_that_is_saved():
    model = NormalScoreTransformer()
    model.fit_transform(X)
    before = pickle.dumps(model)
    model.inverse_transform(model.transform(NEW))
    assert pickle.dumps(model) == before


def test_an_unfitted_estimator_and_its_output_setting_are_saved():
    model = copy.deepcopy(RankScoreTransformer("savage").set_output(transform="pandas"))
    assert not hasattr(model, "n_samples_seen_")
    assert list(model.fit_transform(X)) == list(X)


def test_format_1_remembers_that_its_columns_were_numbers():
    opened = pickle.loads((DATA / "format_1" / "plain.pickle").read_bytes())
    with pytest.raises(ValueError, match=r"'size' is 'duration'.*was 'number'"):
        opened.transform(NEW.astype({"size": "m8[s]"}))


def test_a_model_thinned_in_format_1_refuses_the_spans_that_it_lacks():
    opened = pickle.loads((DATA / "format_1" / "thinned.pickle").read_bytes())
    for model in opened, pickle.loads(pickle.dumps(opened.compact(0.6))):
        with pytest.raises(ValueError, match=r"'quantile' needs the spans.*Fit it again"):
            model.set_params(interpolation="quantile").transform(NEW)


@pytest.mark.parametrize("reopen", [through_joblib, through_skops])
def test_requests_are_saved_as_plain_data(reopen, rng, tmp_path):
    rows = rng.normal(size=(100_000, 1))
    with config_context(enable_metadata_routing=True):
        full = NormalScoreTransformer().set_fit_request(sample_weight="w").fit(rows)
        smalls = full.compact(0.01), clone(full).set_params(max_error=0.01).fit(rows)
        for i, small in enumerate(smalls):
            assert len(pickle.dumps(small)) < 30_000
            opened = reopen(small, tmp_path / f"model {i}")  # Windows cannot replace a mapped file
            assert opened.get_metadata_routing().fit.requests == {"sample_weight": "w"}
            assert opened.get_metadata_routing().consumes("fit", ["w"]) == {"w"}


def test_a_request_in_format_1_is_kept():
    with config_context(enable_metadata_routing=True):
        request = (
            NormalScoreTransformer().set_fit_request(sample_weight=True).get_metadata_routing()
        )
        opened = NormalScoreTransformer()
        opened.__setstate__({"_format_version": 1, "_metadata_request": request})
        assert copy.copy(opened).get_metadata_routing().fit.requests == {"sample_weight": True}


@pytest.mark.parametrize("version", [1, 3, 4])
def test_a_released_model_keeps_its_request_when_it_is_saved_again(version):
    opened = released.open_fixture(version, "requested")
    for model in opened, pickle.loads(pickle.dumps(opened)), opened.compact(0.1), clone(opened):
        assert model.get_metadata_routing().fit.requests == {"sample_weight": "w"}
    assert classes_named(opened) == {("sklearn_rankscores", "NormalScoreTransformer")}


def test_roystons_large_ties_of_real_weight_keep_their_released_scores():
    """A saved model computes them anew, and they depend on the method by 1e-7."""
    model = NormalScoreTransformer("royston").fit([[1], [2], [3]], None, [700.3, 2650.4, 20.5])
    of_1_5 = [-1.3781171871516118, 0.34231285251835875, 2.822484364848154]
    assert_allclose(model.reference_scores_[0], of_1_5, rtol=1e-13)
