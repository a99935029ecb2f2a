"""The percentile rank. The properties cross it with every other setting."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_rankscores import (
    NormalScoreTransformer,
    RankScoreTransformer,
    rank_scores,
)

from ..helpers import column, r_table


@pytest.mark.parametrize("ties", ["average", "midrank"])
def test_it_is_scipys_percentile_of_a_score(ties):
    ozone = r_table("datasets/airquality")["Ozone"]
    expected = stats.percentileofscore(ozone.dropna(), ozone, kind="mean") / 100
    assert_allclose(rank_scores(ozone, "hazen", ties=ties), expected, rtol=1e-15)


@pytest.mark.parametrize("ties", ["average", "midrank"])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_with_weights_of_any_scale_it_is_a_share_and_gives_no_warning(rng, ties, scale):
    x, weights = rng.integers(0, 30, 200), scale * rng.lognormal(size=200)
    exact = np.array(list(map(Fraction, weights)))
    expected = [float((exact[x < v].sum() + exact[x == v].sum() / 2) / exact.sum()) for v in x]
    scores = rank_scores(x, "hazen", ties=ties, sample_weight=weights, groups=np.zeros(200))
    assert_allclose(scores, expected, rtol=1e-15)


def test_smoothed_it_is_the_probability_of_a_rankit(rng):
    x, weights = column(rng.lognormal(size=300)), rng.random(300) / 100
    rankits = NormalScoreTransformer("rankit", bandwidth=0.5).fit_transform(x, None, weights)
    shares = RankScoreTransformer("hazen", bandwidth=0.5).fit_transform(x, None, weights)
    assert_allclose(shares, stats.norm.cdf(rankits / np.hypot(1, 0.5)), atol=1e-5)


@pytest.mark.parametrize("name", ["percentile", "percentile_rank", "ridit"])
def test_its_other_names_get_a_pointer(name):
    with pytest.raises(ValueError, match="Use scores='hazen'"):
        rank_scores([1, 2], name)
    with pytest.raises(ValueError, match=r"Use RankScoreTransformer\(scores='hazen'\)"):
        NormalScoreTransformer(name).fit([[1]])
