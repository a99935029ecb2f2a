"""The peak memory of a fit."""

import tracemalloc

import numpy as np
import pytest

from sklearn_rankscores import NormalScoreTransformer


@pytest.mark.parametrize("missing", [0, 0.02])
def test_fit_transform_peaks_below_four_times_its_input(rng, missing):
    X = np.where(rng.random((200_000, 20)) < missing, np.nan, rng.normal(size=(200_000, 20)))
    tracemalloc.start()
    NormalScoreTransformer().fit_transform(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4 * X.nbytes
