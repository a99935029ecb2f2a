"""`limits` and `tail_exponent`, against the formulas in mpmath."""

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer

from ..helpers import column

X = column([1, 2, 10])


@mp.workdps(400)
def tail(score, end_score, end, limit, exponent):
    p, p_end, power = mp.ncdf(float(score)), mp.ncdf(float(end_score)), 1 / mp.mpf(exponent)
    if score < end_score:
        return float(limit + (end - limit) * (p / p_end) ** power)
    if limit == np.inf:
        return float(end * ((1 - p_end) / (1 - p)) ** power)
    return float(end + (limit - end) * ((p - p_end) / (1 - p_end)) ** power)


@pytest.mark.parametrize(("shift", "limits"), [(0, (0, 25)), (0, (1, np.inf)), (-11, (-1e308, 0))])
@pytest.mark.parametrize("exponents", [(1, 1), (0.4, 2.5), (3, 1.5)])
@pytest.mark.parametrize(
    "parameters",
    [{}, {"descending": True}, {"max_error": 5}, {"out_of_bounds": "raise"}, {"bandwidth": 0.5}],
)
def test_the_tails_match_their_formulas(shift, limits, exponents, parameters):
    model = NormalScoreTransformer(limits=limits, tail_exponent=exponents, **parameters).fit(
        X + shift
    )
    sign = -1 if model.descending else 1
    for side, outward in enumerate([-1, 1]):
        end_score = sign * model.reference_scores_[0][-side]
        scores = end_score + outward * np.array([1e-3, 0.3, 1, 4, 9, 20])
        end = int(X[-side, 0] + shift)
        expected = [tail(s, end_score, end, limits[side], exponents[side]) for s in scores]
        assert_allclose(
            model.inverse_transform(column(sign * scores)).ravel(), expected, rtol=1e-12
        )


@pytest.mark.parametrize("high", [10, 11, np.inf])
@pytest.mark.parametrize("exponent", [0.5, 1, 2])
@pytest.mark.parametrize("interpolation", ["linear", "quantile", "nearest"])
def test_the_inverse_is_monotone_continuous_and_within_the_limits(high, exponent, interpolation):
    model = NormalScoreTransformer(
        limits=(0, high), tail_exponent=exponent, interpolation=interpolation
    )
    ends = model.fit(column([1, 1, 2, 10])).transform(column([0, 99])).ravel()
    scores = np.concatenate([[-np.inf, -1e200], np.linspace(-45, 45, 9001), [1e200, np.inf]])
    values = model.inverse_transform(column(scores)).ravel()
    assert (values[1:] >= values[:-1]).all()
    assert (values[0], values[-1]) == (0, high)
    just_beyond = model.inverse_transform(column(ends * (1 + 1e-15))).ravel()
    assert_allclose(just_beyond, [1, 10], atol=1e-6)


def test_a_side_without_a_limit_follows_out_of_bounds():
    both = np.column_stack([X, X])
    model = NormalScoreTransformer(limits=([0, None], None), out_of_bounds="nan").fit(both)
    assert_array_equal(model.inverse_transform([[-99, -99], [99, 99]]), [[0, np.nan], [np.nan] * 2])
    assert np.isnan(model.transform([[0.5, 0.5]])).all()


def test_groups_have_tails_of_their_own():
    inner = NormalScoreTransformer(limits=([0, -5], np.inf))
    table = np.array([[0, 1, 1], [0, 2, 4], [1, 30, 7], [1, 50, 9]])
    model, scores = GroupedScoreTransformer(inner, 0).fit(table), [[-3, -3], [3, 3]]
    for label, rows in (1, table[2:]), (7, table):
        expected = inner.fit(rows[:, 1:]).inverse_transform(scores)
        assert_array_equal(model.inverse_transform(scores, [label] * 2), expected)
    with pytest.raises(ValueError, match="column 1 of group 0 is below its lower limit"):
        model.fit(table - 2 * np.eye(4, 3, 1, dtype=int))


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize(
    ("limits", "message"),
    [((-1, None), "-2.0 in column 'a' is below"), ((None, -1), "0.0 in column 'a' is above")],
)
def test_values_outside_the_limits_are_refused(limits, message, descending):
    frame, model = pd.DataFrame({"a": [-2, 0]}), NormalScoreTransformer(descending=descending)
    with pytest.raises(ValueError, match=message):
        model.fit(frame).set_params(limits=limits).inverse_transform(frame)
    for call in model.fit, model.fit_transform, model.partial_fit:
        with pytest.raises(ValueError, match=message):
            call(frame)


def test_the_hyperbolic_tail_needs_an_end_that_is_not_negative():
    model = NormalScoreTransformer(limits=(None, np.inf))
    with pytest.raises(ValueError, match=r"column 0.*hyperbolic"):
        model.fit([[-1]])
    assert model.partial_fit([[-1]]).partial_fit([[1]]).inverse_transform([[3]]) > 1


@pytest.mark.parametrize("descending", [False, True])
def test_a_dry_month_stays_dry(descending):
    inner = NormalScoreTransformer(limits=(0, np.inf), descending=descending)
    model = GroupedScoreTransformer(inner, 0).fit([[7, 0], [7, 0], [1, 0], [1, 12]])
    scores = column([-np.inf, -50, 0, 3, 50, np.inf])
    assert_array_equal(model.inverse_transform(scores, [7] * 6), np.zeros((6, 1)))


@pytest.mark.parametrize("least", [2, 9])
def test_a_group_that_serves_no_row_needs_no_tail(least):
    inner = NormalScoreTransformer(limits=(None, np.inf))
    model = GroupedScoreTransformer(inner, 0, unseen="nan", min_group_size=least)
    values = model.fit([[0, -1], [1, 2], [1, 4]]).inverse_transform(np.zeros((3, 1)), [0, 1, 5])
    assert_array_equal(values.ravel(), [np.nan, 3 if least == 2 else np.nan, np.nan])


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize("x", [np.float32([-0.1, 0.1]), [-0.1 - 1e-12, 0.1 + 1e-12]])
def test_a_value_that_equals_a_limit_in_float32_is_inside(x, descending):
    model = NormalScoreTransformer(limits=(-0.1, 0.1), descending=descending).fit(column(x))
    values = model.inverse_transform(column([-9.0, -1, 1, 9]) * (-1 if descending else 1))
    assert_array_equal(values.ravel(), np.repeat(x, 2))
    for limits, value in ((0, 0.1), 0.1000001), ((0, 1e200), 1e300):
        with pytest.raises(ValueError, match="above its upper limit"):
            model.set_params(limits=limits).fit([[value]])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_largest_float32_is_out_of_bounds(dtype):
    scores = column([-1, 1], dtype) * np.finfo("f4").max
    assert np.isnan(
        NormalScoreTransformer(out_of_bounds="nan").fit(X).inverse_transform(scores)
    ).all()
    with pytest.raises(ValueError, match="outside the fitted range"):
        NormalScoreTransformer(out_of_bounds="raise").fit(X).inverse_transform(scores)


def test_gslib_back_transforms_linearly_between_declustered_scores():
    values, weights = np.array([1, 10, 100]), np.array([0.5, 2, 0.5])
    model = NormalScoreTransformer("rankit", ties="midrank").fit(column(values), None, weights)
    table = stats.norm.ppf((weights.cumsum() - weights / 2) / weights.sum())
    scores = np.array([-0.9, 0, 0.4, 1.3])
    j = np.searchsorted(table, scores, side="right") - 1
    expected = values[j] + (scores - table[j]) / np.diff(table)[j] * np.diff(values)[j]
    assert_allclose(model.inverse_transform(column(scores)).ravel(), expected, rtol=1e-13)
    assert expected[2] == pytest.approx(36.03, abs=0.005)


def test_gslib_with_ties_is_the_quantile_interpolation(rng):
    values = np.sort(rng.poisson(2, 40))  # `nscore` gives each row a score of its own
    table, scores = stats.norm.ppf((np.arange(40) + 0.5) / 40), rng.uniform(-2, 2, 500)
    model = NormalScoreTransformer("rankit", ties="midrank", interpolation="quantile")
    actual = model.fit(column(values)).inverse_transform(column(scores))
    assert_allclose(actual.ravel(), np.interp(scores, table, values), atol=1e-12)
