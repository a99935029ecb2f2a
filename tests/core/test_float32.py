"""Tables that are fitted in one width of float, and served in another."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer

from ..helpers import INTERPOLATIONS, column

#: float32 rounds some of these up and some down.
TIED = column(np.repeat([0.1, 0.3, 0.7, 1.1], [60, 20, 15, 5]))


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@pytest.mark.parametrize("out_of_bounds", ["clip", "nan", "raise"])
@pytest.mark.parametrize("other", [{}, {"descending": True}, {"ties": "ordinal"}], ids=str)
def test_a_float32_copy_is_the_training_value(interpolation, out_of_bounds, other):
    model = NormalScoreTransformer(
        interpolation=interpolation, out_of_bounds=out_of_bounds, **other
    )
    expected = model.fit(TIED).transform(TIED)
    assert_allclose(model.transform(TIED.astype(np.float32)), expected, atol=1e-6)


def test_only_the_float32_columns_of_a_frame_are_copies(make_frame):
    x, labels = TIED[:, 0], np.arange(100) % 2
    narrow = x.astype(np.float32)
    model = GroupedScoreTransformer(NormalScoreTransformer(interpolation="quantile"), "g")
    expected = model.fit_transform(make_frame({"g": labels, "a": x, "b": x}))
    scores = model.transform(make_frame({"g": labels, "a": narrow, "b": narrow.astype(float)}))
    assert_array_equal(scores[:, 0], expected[:, 0])
    assert scores[0, 1] - expected[0, 1] > 0.5


def test_a_copy_of_several_values_is_the_nearest():
    copy = np.float32(0.1)
    values = float(copy) + np.array([-2e-9, 1e-9, 3e-9])
    model = NormalScoreTransformer(interpolation="lower").fit(column(values))
    assert model.transform(column([copy])) == 0


def test_the_inverse_is_float32_only_if_the_fit_was():
    seconds = column(1.7e9 + np.arange(600.0))
    wide = NormalScoreTransformer().fit(seconds)
    scores = wide.transform(seconds).astype(np.float32)
    for model in wide, pickle.loads(pickle.dumps(wide)):
        assert_allclose(model.inverse_transform(scores), seconds, rtol=0, atol=1e-3)
    narrow = NormalScoreTransformer().fit(TIED.astype(np.float32))
    assert narrow.inverse_transform(scores).dtype == np.float32
    assert narrow.partial_fit(TIED).inverse_transform(scores).dtype == np.float64
