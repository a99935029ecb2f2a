"""`dask.fit(low_memory=True)`, against the full model."""

import itertools
import pickle

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer
from sklearn_rankscores.dask import fit

from ..helpers import INTERPOLATIONS, TIE_RULES, column, transformer
from ..strategies import rules

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")


@pytest.fixture(autouse=True, scope="module")
def _in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def samples(rng, n):
    normal, place = rng.normal(size=n), np.arange(n) / n
    edges = rng.choice([np.nan, np.inf, -np.inf, 0, 1.7e308, -1.7e308], n)
    return {
        "shuffled": normal,
        "sorted": np.sort(normal),
        "drifting": normal * (1 - place) + 30 * place**3,
        "a tie that fills some partitions": np.where(place < 0.4, 0.123, normal),
        "heavy ties": np.where(rng.random(n) < 0.8, rng.poisson(1, n), 3 * normal),
        "rounded": normal.round(2),
        "edges": np.where(rng.random(n) < 0.1, edges, normal),
        "huge integers": 2**62 + rng.integers(0, 2 * n, n),
        "dates": np.datetime64("2024-01-01", "ns") + rng.integers(0, 2 * n, n).astype("m8[ns]"),
    }


def assert_within_bound(thin, full, X, max_error):
    """Probe every value and both sides of it: between those, both functions are lines."""
    if X.dtype.kind == "f":
        with np.errstate(all="ignore"):
            new = np.vstack([X, np.nextafter(X, np.inf), np.nextafter(X, -np.inf), X * 1.01])
    else:
        tick = np.timedelta64(1, "ns") if X.dtype.kind == "M" else 1
        new = np.vstack([X, X + tick, X - tick])
    for interpolation in INTERPOLATIONS:
        actual, expected = (
            m.set_params(interpolation=interpolation).transform(new) for m in (thin, full)
        )
        assert_allclose(actual, expected, rtol=1e-12, atol=max_error)
    assert_allclose(thin.n_samples_seen_, full.n_samples_seen_, rtol=1e-12)


@given(
    st.integers(0, 10**6),
    st.sampled_from(list(samples(np.random.default_rng(0), 1))),
    rules(ties=[rule for rule in TIE_RULES if rule != "dense"], fuzz=st.just(0)),
    st.sampled_from([0.03, 0.3]),
    st.sampled_from(["clip", "nan"]),
)
def test_the_bound_holds_and_the_kept_scores_are_exact(seed, name, rule, max_error, beyond):
    rng = np.random.default_rng(seed)
    n, max_error = rng.integers(1, 4000), max_error * (300 if rule["scores"] == "rank" else 1)
    X = column(samples(rng, n)[name])
    weights = [None, rng.integers(0, 4, n) + (np.arange(n) == 0), rng.lognormal(0, 3, n)][seed % 3]
    sizes = np.diff([0, *np.sort(rng.integers(0, n, rng.integers(0, 14))), n])
    full = transformer(**rule, out_of_bounds=beyond).fit(X, sample_weight=weights)
    thin = transformer(**rule, out_of_bounds=beyond, max_error=max_error)
    fit(thin, da.from_array(X, (tuple(sizes), 1)), sample_weight=weights, low_memory=True)
    assert_within_bound(thin, full, X, max_error)

    values, kept = full.reference_values_[0], thin.reference_values_[0]
    at = np.searchsorted(values, kept.astype(values.dtype))
    assert_allclose(
        thin.reference_scores_[0], full.reference_scores_[0][at], rtol=1e-11, atol=1e-11
    )
    assert_allclose(thin.reference_weights_[0], full.reference_weights_[0][at], rtol=1e-12)
    assert len(kept) <= 2 * len(full.compact(max_error).reference_values_[0])


def counting(X, chunks):
    """Return X as a Dask array, and a list that grows with each partition that is read."""
    reads = []
    return da.from_array(X, chunks).map_blocks(lambda b: reads.append(1) or b, meta=X[:0]), reads


@pytest.mark.parametrize("scores", ["exact", "hazen", "uniform", "savage"])
@pytest.mark.parametrize("name", ["shuffled", "sorted", "drifting", "heavy ties"])
def test_two_passes_are_enough_for_ordinary_data(rng, scores, name):
    X = column(samples(rng, 200_000)[name])
    lazy, reads = counting(X, (2000, 1))
    thin = fit(transformer(scores, max_error=0.05), lazy, low_memory=True)
    assert len(reads) == 200
    assert_within_bound(thin, transformer(scores).fit(X), X[::7], 0.05)


def test_a_sketch_that_is_too_coarse_is_refined(rng, monkeypatch):
    monkeypatch.setattr("sklearn_rankscores.dask.low_memory._STEPS_PER_BOUND", 0.01)
    X = np.column_stack(list(samples(rng, 20_000).values())[:7])
    lazy, reads = counting(X, (2000, 4))
    thin = fit(NormalScoreTransformer(max_error=0.02), lazy, low_memory=True)
    assert len(reads) > 2 * lazy.npartitions
    assert_within_bound(thin, NormalScoreTransformer().fit(X), X, 0.02)


@pytest.mark.parametrize("ignore_zeros", [False, True])
def test_sparse_blocks_and_an_empty_column(table, ignore_zeros):
    table[:, 0] = np.nan
    lazy = da.from_array(table, (70, 3)).map_blocks(sparse.csr_matrix)
    thin, full = (NormalScoreTransformer(ignore_implicit_zeros=ignore_zeros) for _ in range(2))
    fit(thin.set_params(max_error=0.2), lazy, low_memory=True)
    assert_within_bound(thin, full.fit(table), table, 0.2)


def test_the_result_saves_and_inverts(rng):
    frame = pd.DataFrame({"x": rng.lognormal(size=9000), "n": rng.poisson(3, 9000)})
    model = NormalScoreTransformer(max_error=0.1, out_of_bounds="extrapolate")
    fit(model, dd.from_pandas(frame.assign(w=2), 9), sample_weight="w", low_memory=True)
    opened, scores = pickle.loads(pickle.dumps(model)), model.transform(frame)
    pd.testing.assert_frame_equal(opened.inverse_transform(scores, restore_types=True), frame)
    assert opened.n_samples_seen_.tolist() == [18_000] * 2


@pytest.mark.parametrize("change", [lambda x: x + 1e-9, lambda x: np.nan, lambda x: x.round()])
def test_data_that_changes_between_passes_is_refused(table, change):
    calls = itertools.count()

    def unsteady(block):
        block = block.copy()
        if next(calls) == 4:
            block[0, 0] = change(block[0, 0])
        return block

    model, X = RankScoreTransformer("uniform", max_error=0.1), da.from_array(table, (100, 4))
    with pytest.raises(ValueError, match="changed between two passes, in column 0"):
        fit(model, X.map_blocks(unsteady, meta=table[:0]), low_memory=True)
    assert not hasattr(model, "n_features_in_")


def test_a_change_in_the_last_bit_names_sums_and_persist(table):
    calls = itertools.count()
    X = da.from_array(table[:, :1], 300)
    X = X.map_blocks(lambda block: block * (1 + 2e-16 * next(calls)), meta=table[:0])
    model = NormalScoreTransformer(max_error=0.1)
    with pytest.raises(ValueError, match=r"sum or a mean .* last bit.*X\.persist\(\)"):
        fit(model, X, low_memory=True)
    assert fit(model, X.persist(), low_memory=True).n_samples_seen_ == 300


@pytest.mark.parametrize(
    ("scores", "advice"), [("rank", "number of rows"), ("uniform", "0.001;"), ("exact", "0.01;")]
)
def test_the_advice_on_max_error_suits_the_family(table, scores, advice):
    with pytest.raises(ValueError, match=advice):
        fit(transformer(scores), da.from_array(table), low_memory=True)


@pytest.mark.parametrize(
    ("scores", "too_small", "enough"),
    [("rank", 0.01, 20), ("rank", 1.5, 4), ("uniform", 1e-5, 1e-3), ("exact", 1e-4, 0.01)],
)
def test_a_bound_that_can_drop_nothing_warns(rng, scores, too_small, enough):
    X = da.from_array(rng.normal(size=(20_000, 1)), 5000)
    with pytest.warns(UserWarning, match="too small to drop any value"):
        model = fit(transformer(scores, max_error=too_small), X, low_memory=True)
    assert len(model.reference_values_[0]) == 20_000
    model = fit(transformer(scores, max_error=enough), X, low_memory=True)
    assert len(model.reference_values_[0]) < 20_000


@pytest.mark.parametrize(
    ("name", "value"), [("max_error", None), ("fuzz", 0.1), ("bandwidth", 0.5), ("ties", "dense")]
)
def test_what_it_needs_is_said(table, name, value):
    model = NormalScoreTransformer(max_error=0.1).set_params(**{name: value})
    with pytest.raises(ValueError, match=f"{name} must be .* with low_memory=True"):
        fit(model, da.from_array(table), low_memory=True)


def test_no_rows(table):
    X = da.from_array(table, 100)
    with pytest.raises(ValueError, match="no rows"):
        fit(NormalScoreTransformer(max_error=0.1), X[X[:, 0] > 99], low_memory=True)
