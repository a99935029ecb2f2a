"""Sample weights. Agreement with repeated rows is in the properties."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.special import ndtri

from sklearn_rankscores import (
    NormalScoreTransformer,
    RankScoreTransformer,
    rank_scores,
)

from .. import naive, precise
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


@pytest.mark.parametrize("ties", ["ordinal", "random"])
@pytest.mark.parametrize("weight", [1.000001, 1.05, 2.5])
@pytest.mark.parametrize("scores", ["rank", "rankit"])
def test_a_value_that_is_not_tied_spans_from_its_min_to_its_max_score(scores, ties, weight):
    def fitted(ties):
        return transformer(scores, ties=ties).fit(column([1, 2, 3]), sample_weight=[weight] * 3)

    low, own, high = (fitted(rule).reference_scores_[0] for rule in ("min", "average", "max"))
    expected = [low[0], high[0] + (low[1] - high[0]) / 1000, max(high[2], own[2])]
    assert_close(fitted(ties).transform(column([0, 1.001, 9])), expected)


def test_a_span_widens_only_for_a_row_that_can_score_outside_it():
    model = RankScoreTransformer(ties="ordinal")
    for weights, span in ([1.5, 2.25], [1, 3.75]), ([0.4, 2.6], [0.7, 3.3]):
        assert_close(model.fit([[5], [5]], sample_weight=weights).transform([[0], [9]]), span)


@pytest.mark.parametrize("scores", ["rankit", 0.44, 0.38, "blom", "exact", "savage"])
@pytest.mark.parametrize("below", [0.5, 30, 1e9])
def test_a_row_just_over_weight_one_keeps_its_score_at_the_top_of_a_tie(scores, below):
    for weight in 1 + np.geomspace(1e-6, 0.9, 25):
        model, weights = transformer(scores, ties="ordinal"), [below, 1, weight]
        own = model.fit_transform(column([0, 1, 1]), sample_weight=weights)
        assert_close(own, rank_scores([0, 1, 2], scores, sample_weight=weights))
        assert model.set_params(out_of_bounds="raise").inverse_transform(own)[-1] == 1


@pytest.mark.parametrize("weight", [0, 0.0])
def test_a_later_chunk_with_no_weight_adds_nothing(table, weight):
    model = NormalScoreTransformer()
    with pytest.raises(ValueError, match="all zero"):
        model.partial_fit(table, sample_weight=[weight] * 300)
    model.partial_fit(table).partial_fit(table + 9, sample_weight=[weight] * 300)
    assert_same_model(model, NormalScoreTransformer().fit(table))


@pytest.mark.parametrize("scores", ["exact", "blom", "rankit", "savage"])
@pytest.mark.parametrize("weight", [1.3, 7.25, 70.5])
def test_a_weights_mean_score_is_accurate_on_both_sides_of_the_shortcut(scores, weight):
    """Far from the ends, the mean comes from one score and the moments of the ranks."""
    pieces = np.diff(np.append(np.arange(weight), weight))
    for below in 100.5, 1600.25, 4000, 12_500.75, 10**6:
        above = 3 * below + 0.125
        ranks = below + pieces.cumsum() - pieces / 2 + 0.5
        each = [precise.score(scores, rank, below + weight + above) for rank in ranks]
        expected = sum(score * piece for score, piece in zip(each, pieces, strict=True)) / weight
        ours = rank_scores([1, 2, 3], scores, sample_weight=[below, weight, above])[1]
        assert precise.relative_error(ours, expected) < (2e-15 if scores == "savage" else 1e-14)


@pytest.mark.parametrize("scores", ["exact", "blom", "waerden"])
@pytest.mark.parametrize(("below", "above"), [(0, 0.375), (2.25, 0.5), (0.125, 40), (60.5, 30.25)])
def test_a_tie_across_the_median_is_the_mean_of_its_pieces(scores, below, above):
    weights = [below, 300.75, above]
    expected = naive.Column([1, 2, 3], scores, weights=weights).transform([2])
    assert_allclose(rank_scores([1, 2, 3], scores, sample_weight=weights)[1], expected, atol=2e-15)


@pytest.mark.parametrize("scores", ["exact", "royston", "savage"])
def test_many_light_ties_score_to_the_bit_as_they_do_alone(scores, rng):
    """Many are added up from a table in one call, and one alone rank by rank."""
    weights = np.append(rng.integers(1, 9, 900), 100)
    x = rng.permutation(901)
    together = rank_scores(x, scores, sample_weight=weights)
    for row in rng.integers(0, 901, 40):
        around = [weights[x < x[row]].sum(), weights[row], weights[x > x[row]].sum()]
        assert together[row] == rank_scores([1, 2, 3], scores, sample_weight=around)[1]


def test_many_real_weights_add_up_without_drift():
    weights = np.full(10**6, 0.7)
    shares = rank_scores(np.arange(10**6), "hazen", sample_weight=weights)
    assert_allclose(shares, (np.arange(10**6) + 0.5) / 10**6, rtol=1e-15)


@pytest.mark.parametrize("heavy", [1e10, 9e14])
@pytest.mark.parametrize("descending", [False, True])
def test_light_weights_do_not_drift_beside_a_huge_one(heavy, descending):
    n, sign = 10**6, -1 if descending else 1
    weights, x = np.append(np.full(n, 0.1), heavy), sign * np.arange(n + 1.0)
    ranks = rank_scores(x, sample_weight=weights, descending=descending)
    assert_allclose(ranks[:-1], np.arange(n) / 10 + 0.55, rtol=1e-15)
    # The weight above a value shows in the upper tail.
    scores = rank_scores(-x, "rankit", ties="midrank", sample_weight=weights, descending=descending)
    assert_allclose(scores[:-1], -ndtri((np.arange(n) + 0.5) / (10 * heavy + n)), rtol=1e-14)
