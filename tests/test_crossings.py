"""Seeded properties of features that meet: groups, real weights, smoothing, limits, containers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer

from .helpers import FRAMES, NORMAL_FAMILIES, column, transformer
from .strategies import EIGHTHS, TAME, readings, rules, vectors

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")

RAIN = st.sampled_from([0.0, 0.0, 0.1, np.nan, 99999999.0]) | EIGHTHS.map(abs)
WEIGHTS = st.sampled_from([0, 0.1, 1 / 6, 1 / 3, 0.5, 1, 1.000001, 1.05, 2.5])
ROWS = st.lists(st.tuples(st.sampled_from("abc"), RAIN, RAIN, WEIGHTS), min_size=1, max_size=30)


@st.composite
def normal_transformers(draw):
    bandwidth = draw(st.sampled_from([0, 0, 1e-6, 0.5, 1e10]))
    smoothable = {"ties": ["average", "midrank"], "fuzz": st.just(0)}
    rule = rules(NORMAL_FAMILIES, **(smoothable if bandwidth else {"ties": ["min", "ordinal"]}))
    return NormalScoreTransformer(
        **draw(rule),
        **draw(readings()),
        bandwidth=bandwidth,
        limits=draw(st.sampled_from([None, (0, np.inf), ([0, None], 1e8)])),
        tail_exponent=draw(st.sampled_from([1, (0.5, 2)])),
        max_error=draw(st.sampled_from([None, None, 0.5])),
    )


@given(ROWS, normal_transformers(), st.sampled_from(list(FRAMES)), st.sampled_from([0.05, 1, 2]))
def test_groups_weights_smoothing_limits_and_containers(rows, inner, container, least):
    labels, a, b, weights = map(np.array, zip(*rows, ("a", 1.0, 2.0, 0.5), strict=True))
    X, frame = np.column_stack([a, b]), FRAMES[container]({"a": a, "g": labels, "b": b})
    new, drawn = FRAMES[container]({"a": a + 0.06, "g": labels, "b": b / 3}), np.sin(X) * 4
    model = GroupedScoreTransformer(inner, "g", unseen="nan", min_group_size=least)
    actual = [
        model.fit_transform(frame, sample_weight=weights),
        model.transform(new),
        model.inverse_transform(drawn, frame),
    ]

    expected = np.full((3, *X.shape), np.nan)
    for own in (labels == label for label in set(labels)):
        if weights[own].any():
            alone = clone(inner)
            results = [
                alone.fit_transform(X[own], sample_weight=weights[own]),
                alone.transform(np.column_stack([a + 0.06, b / 3])[own]),
                alone.inverse_transform(drawn[own]),
            ]
            sizes = np.count_nonzero(~np.isnan(X[own & (weights > 0)]), axis=0)
            expected[:, own] = np.where(sizes >= least, results, np.nan)
    assert_array_equal(actual, expected)
    if inner.max_error is None:
        in_batch = clone(model).set_params(reference="batch").fit_transform(frame)
        assert_array_equal(in_batch, model.fit_transform(frame))


@given(vectors(TAME), vectors(TAME), rules(), readings(), st.booleans(), st.data())
def test_results_are_continuous_as_weights_approach_whole_numbers(
    x, new, rule, reading, smooth, data
):
    def each(choices):
        return np.array(
            data.draw(st.lists(st.sampled_from(choices), min_size=len(x), max_size=len(x)))
        )

    whole, nudge = each([1, 1, 2, 3, 40]), each([-1e-9, 0, 1e-9])
    if (whole[~np.isnan(x)].sum(), rule["scores"]) == (1, "percent_rank"):
        return  # 0 / 0, which is 0 by definition
    if (whole[~np.isnan(x)].sum(), rule["scores"]) == (2, "royston"):
        return  # the published algorithm has a constant there, which its formula does not meet
    smooth &= rule["ties"] in ("average", "midrank") and not rule["fuzz"]
    results = []
    for weights in whole, whole + nudge:
        model = transformer(**rule, **reading, bandwidth=0.5 * smooth, random_state=0)
        own = model.fit_transform(column(x), sample_weight=weights)
        results.append(np.vstack([own, model.transform(column(np.append(new, x + 0.01)))]))
    assert_allclose(*results, rtol=1e-5, atol=1e-5)
