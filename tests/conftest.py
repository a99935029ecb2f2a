import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from .helpers import FRAMES

quick = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=200, **quick)
settings.register_profile("thorough", max_examples=5000, **quick)
settings.load_profile("seeded")

# The workers of `pytest -n` inherit this. With a thread for every core each, they would crawl.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(params=FRAMES)
def make_frame(request):
    return FRAMES[request.param]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def table(rng):
    """Continuous, tied and zero-inflated columns, and one with gaps."""
    X = rng.normal(size=(300, 4))
    X[:, 1] = X[:, 1].round(1)
    X[rng.random(300) < 0.7, 2] = 0
    X[rng.random(300) < 0.2, 3] = np.nan
    return X
