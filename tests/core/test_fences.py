"""The fence by weight: wild cells among few values must not erase a smoothed column."""

import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sklearn_rankscores.dask
from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer

from .. import naive
from ..helpers import assert_same_model, column, r_table

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")

FLAG = np.repeat([0.0, 1, 999999], [500, 500, 1])

#: Their distances are often just 5 times another, and their weights just a half or a quarter.
CODES = st.sampled_from([-np.inf, -999, -25, -5, -1, 0, 1, 2, 5, 6, 25, 26, 998, 999, np.inf])
COUNTS = st.sampled_from([1, 1, 1, 2, 3, 4, 8, 50])
TALLIES = st.dictionaries(CODES, COUNTS, min_size=1, max_size=8).map(
    lambda tally: (np.array(list(tally), float), np.array(list(tally.values())))
)


def smoother(**parameters):
    return NormalScoreTransformer("rankit", bandwidth=0.5, **parameters)


def smoothed(x, weights=None, **parameters):
    return smoother(**parameters).fit(column(x), sample_weight=weights).reference_scores_[0]


def test_a_flag_keeps_its_two_values_apart():
    zero, one, _ = smoothed(FLAG)
    assert one - zero > 1


def test_codes_for_no_answer_leave_a_scale_nearly_as_it_was(rng):
    answers = rng.integers(1, 6, 5000)
    with_codes = np.append(answers, rng.choice([998, 999], 50))
    assert_allclose(smoothed(with_codes)[:5], smoothed(answers), atol=0.1)


def test_three_mistyped_years():
    years = r_table("openintro/loans_full_schema")[["earliest_credit_line"]].to_numpy()
    mistyped = np.vstack([100 * years[:3], years[3:]])
    clean, dirty = (smoother().fit_transform(each)[3:] for each in (years, mistyped))
    assert_allclose(dirty.std(), clean.std(), rtol=0.01)


@given(TALLIES, st.booleans())
def test_tallies_match_the_direct_sum(tally, descending):
    x, weights = tally
    expected = (
        naive.rankits(-x, 0.5, weights)[::-1] if descending else naive.rankits(x, 0.5, weights)
    )
    assert_allclose(smoothed(x, weights, descending=descending), expected, atol=1e-5)
    assert_allclose(smoothed(x.repeat(weights), descending=descending), expected, atol=1e-5)


@given(
    TALLIES,
    st.sampled_from([0.1, 1 / 3, 7e-9, 1e10]),
    st.sampled_from([0.1, 2.54, 1e-300, 1.7e305]),
)
def test_neither_the_weights_scale_nor_the_values_unit_decides(tally, scale, unit):
    x, weights = tally
    assert_allclose(smoothed((x + 3) * unit, scale * weights), smoothed(x, weights), atol=1e-5)


@given(TALLIES)
def test_wide_integers_are_fenced_as_small_ones(tally):
    x, weights = tally
    small = x.clip(-5000, 5000).astype(np.int64)
    assert_allclose(smoothed(2**62 + small, weights), smoothed(small, weights), atol=1e-9)


@given(st.lists(TALLIES, min_size=2, max_size=6), st.sampled_from([1, 1e-9]))
def test_each_group_has_its_own_fence(tallies, scale):
    tallies = [(x, weights * scale**label) for label, (x, weights) in enumerate(tallies)]
    labels = np.arange(len(tallies)).repeat([len(x) for x, _ in tallies])
    x, weights = map(np.concatenate, zip(*tallies, strict=True))
    grouped = GroupedScoreTransformer(smoother(), 0, min_group_size=1e-300)
    scores = grouped.fit_transform(np.column_stack([labels, x]), sample_weight=weights)
    alone = [smoother().fit_transform(column(x), sample_weight=weights) for x, weights in tallies]
    assert_array_equal(scores, np.vstack(alone))


def test_chunks_and_partitions_find_the_fence_of_all_the_rows():
    X, whole = column(FLAG), smoother().fit(column(FLAG))
    first_chunk = pickle.loads(pickle.dumps(smoother().partial_fit(X[:600])))
    assert_same_model(first_chunk.partial_fit(X[600:]), whole)
    assert_same_model(sklearn_rankscores.dask.fit(smoother(), da.from_array(X, 100)), whole)


@pytest.mark.parametrize("counts", [[360, 360, 280], [980, 9, 11]], ids=["many", "rare flag"])
def test_the_limits_that_the_manual_states(counts):
    zero, one, _ = smoothed([0, 1, 999999], counts)
    assert one - zero < 0.01
