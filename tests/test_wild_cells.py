"""Each setting that measures distances, on real columns with and without wild cells."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_rankscores import NormalScoreDisplay, NormalScoreTransformer, rank_scores

from .helpers import column, r_table

COLUMNS = {
    "flag": ("wooldridge/wage1", "female"),
    "flag that is mostly set": ("wooldridge/wage1", "smsa"),
    "rare flag": ("wooldridge/wage1", "nonwhite"),
    "scale": ("psych/bfi", "A2"),
    "years": ("AER/Guns", "year"),
    "count of mostly zeros": ("AER/DoctorVisits", "visits"),
    "amount of mostly zeros": ("modeldata/mlc_churn", "number_vmail_messages"),
    "amount": ("AER/CPS1985", "wage"),
}
WILD_CELLS = {"one high": [1e8], "one low": [-1e8], "codes": [999997, 999998, 999999, 999999]}


@pytest.fixture(params=COLUMNS)
def clean(request):
    table, name = COLUMNS[request.param]
    return column(r_table(table)[name].dropna(), float)


@pytest.fixture(params=WILD_CELLS)
def dirty(request, clean):
    return np.vstack([clean, column(WILD_CELLS[request.param])])


@pytest.mark.parametrize("bandwidth", [0.5, 2])
def test_smoothed_scores_keep_their_spread(clean, dirty, bandwidth):
    before, after = (
        NormalScoreTransformer(bandwidth=bandwidth).fit(X).transform(clean) for X in (clean, dirty)
    )
    assert_allclose(after.std(), before.std(), rtol=0.25)


@pytest.mark.parametrize("settings", [{}, {"bandwidth": 0.5}, {"interpolation": "quantile"}])
def test_thinning_keeps_its_bound(dirty, settings):
    full = NormalScoreTransformer(**settings).fit(dirty)
    X = np.vstack([dirty, dirty + 0.3])
    assert_allclose(full.compact(0.05).transform(X), full.transform(X), rtol=0, atol=0.05)


def test_the_tails_rise_and_end_at_their_limits(dirty):
    low, high = dirty.min() - 1, dirty.max() + 1
    model = NormalScoreTransformer(out_of_bounds="extrapolate", limits=(low, high)).fit(dirty)
    beyond = column([low - 1, low, dirty.min(), dirty.max(), high, high + 1])
    assert (np.diff(model.transform(beyond), axis=0) > 0).all()
    values = model.inverse_transform(column(np.linspace(-30, 30, 601))).ravel()
    assert (np.diff(values) >= 0).all()
    assert_allclose(values[[0, -1]], [low, high], atol=1e-9)
    assert_array_equal(model.inverse_transform(model.transform(dirty)), dirty)


def test_fuzz_ties_the_same_rows(clean, dirty):
    before, after = (rank_scores(X, ties="dense", fuzz=0.5)[: len(clean)] for X in (clean, dirty))
    assert np.ptp(after - before) == 0


@pytest.mark.parametrize("settings", [{}, {"bandwidth": 0.5}, {"max_error": 0.05}])
def test_the_reference_line_stays_among_the_good_values(clean, dirty, settings):
    fitted = NormalScoreTransformer(**settings).fit(dirty)
    scores, values = NormalScoreDisplay.from_estimator(fitted).ax_.lines[1].get_data()
    assert np.ptp(values) / np.ptp(scores) <= np.ptp(clean)
