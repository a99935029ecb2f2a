"""Sample weights. Agreement with repeated rows is in the properties."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer, rank_scores

from ..helpers import TIE_RULES, assert_close, assert_same_model, column, transformer


def test_weights_are_frequencies():
    weighted = NormalScoreTransformer().fit([[1], [2]], sample_weight=[3, 1])
    assert_same_model(weighted, NormalScoreTransformer().fit([[1], [1], [1], [2]]))


def test_a_row_of_weight_zero_is_a_new_value():
    model = RankScoreTransformer()
    assert_close(model.fit_transform(column([0, 1, 4, 9]), None, [1, 0, 1, 0]), [1, 1.25, 2, 2])
    assert model.reference_values_[0].tolist() == [0, 4]
    with pytest.raises(ValueError, match=r"value 9\.0 in column 0"):
        model.set_params(out_of_bounds="raise").fit_transform(column([0, 9]), None, [1, 0])


@pytest.mark.parametrize("scores", ["exact", "blom"])
@pytest.mark.parametrize("weight", [10**9, 10**12])
def test_huge_weights_give_the_means_of_slices_of_the_normal(scores, weight):
    density = stats.norm.pdf(stats.norm.ppf(np.linspace(0, 1, 1001)))
    actual = rank_scores(np.arange(1000), scores, sample_weight=np.full(1000, weight))
    assert_allclose(actual, -1000 * np.diff(density), atol=1 / weight + 1e-11)


@pytest.mark.parametrize("scale", [1e-200, 1e-3, 1, 1e9])
def test_declustered_scores_do_not_depend_on_the_scale(rng, scale):
    weights = rng.exponential(size=50)
    expected = stats.norm.ppf((weights.cumsum() - weights / 2) / weights.sum())
    actual = rank_scores(np.arange(50), "rankit", ties="midrank", sample_weight=scale * weights)
    assert_close(actual, expected)


@pytest.mark.parametrize("method", ["fit", "fit_transform", "partial_fit"])
def test_small_weights_warn_once(method, table):
    with pytest.warns(UserWarning, match="Rescale the weights to mean 1") as caught:
        getattr(transformer("blom"), method)(table, sample_weight=np.full(300, 1 / 300))
    assert len(caught) == 1


@pytest.mark.parametrize("scores", ["exact", "blom", "savage"])
def test_rounding_never_inverts_the_scores_of_very_light_rows(rng, scores):
    weights = np.concatenate([[40.3], rng.uniform(0, 1e-14, 2000), [1e4]])
    assert (np.diff(rank_scores(np.arange(2002), scores, sample_weight=weights)) >= 0).all()


def test_light_zeros_of_a_sparse_column_are_not_lost_beside_a_heavy_row():
    model = RankScoreTransformer().fit(sparse.csc_array(column([0, 5, 0])), None, [1e-9, 1e9, 1e-9])
    assert_array_equal(model.reference_weights_[0], [2e-9, 1e9])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1], "not negative; got -1.0 in row 1"),
        ([1, np.nan], "finite"),
        ([np.inf, 1], "finite"),
        ([0, 0], "all zero"),
        ([1, 2, 3], "each of the 2 rows"),
        ([[1], [2]], "each of the 2 rows"),
        (["a", "b"], "sample_weight.*text"),
        ([1e15, 1], r"10\^15"),
        ([1e308, 1e308], r"10\^15"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    for call in RankScoreTransformer().fit, rank_scores:
        with pytest.raises(ValueError, match=message):
            call([[1], [2]], sample_weight=weights)


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_fraction_with_max_is_the_share_of_the_weight(scale):
    shares = rank_scores([1, 2], "fraction", ties="max", sample_weight=scale * np.array([1.5, 0.5]))
    assert_close(shares, [0.75, 1])


@pytest.mark.parametrize("ties", TIE_RULES)
@pytest.mark.parametrize("scores", ["fraction", "percent_rank"])
def test_shares_stay_within_0_and_1(rng, scores, ties):
    x, weights, groups = rng.integers(0, 4, 900), rng.exponential(size=900), np.arange(900) // 3
    shares = rank_scores(x, scores, ties=ties, sample_weight=weights, groups=groups)
    assert shares.min() >= 0
    assert shares.max() == 1


def test_spans_depend_on_the_scale_of_declustering_weights():
    model = NormalScoreTransformer("rankit", ties="midrank", interpolation="quantile")
    with pytest.warns(UserWarning, match="Rescale the weights"):
        model.fit([[1], [2]], sample_weight=[0.1, 0.2])
