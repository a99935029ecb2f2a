"""Counting in place of sorting, which must change no result by a bit."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import rankdata

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreTransformer,
    match_quantiles,
    rank_scores,
)
from sklearn_rankscores._core import counting, ranking
from sklearn_rankscores._core.numbers import as_numbers

from ..helpers import column, r_table

N = 20_000


def colliding_values(n):
    """Return floats whose hashes are 1, 2, 3 and so on, and so all have the first slot."""
    inverse = pow(int(counting._ODD_MULTIPLIER), -1, 2**64)
    values = np.array([i * inverse % 2**64 for i in range(1, n + 1)], np.uint64).view(float)
    return values[np.isfinite(values)]


def samples():
    rng = np.random.default_rng(0)
    nans = np.array([0x7FF8 << 48, 0xFFF8 << 48, (0x7FF8 << 48) + 1954], np.uint64).view(float)
    counts, one_off = rng.poisson(3, N), np.arange(N) == 4321
    return {
        "counts": counts,
        "int8 from end to end": rng.choice([-128, 0, 127], N).astype(np.int8),
        "byte-swapped": (counts + 2000).astype(">i4"),
        "flags": counts > 3,
        "float32 counts": counts.astype(np.float32),
        "far apart": counts * 10**9,
        "wide": 2**62 + counts,
        "least int64": np.iinfo(np.int64).min + counts,
        "both zeros and every NaN": rng.choice([0.0, -0.0, -1, 2, *nans], N),
        "the same, hashed": rng.choice([0.0, -0.0, 0.1, np.inf, -np.inf, 5e-324, *nans], N),
        "one fraction": np.where(one_off, 2.5, counts),
        "one tiny fraction": np.where(one_off, 1e-30, counts),
        "one wild": np.where(one_off, 1e300, counts),
        "around 2^52": 2.0**52 + counts - 3,
        "cents": rng.lognormal(size=N).round(2),
        "mostly zeros": rng.normal(size=N) * (rng.random(N) < 0.05),
        "some collide": rng.choice([*colliding_values(5), *np.arange(50) / 7], N),
        "only gaps": np.full(N, np.nan),
    }


COUNTED = samples()
SORTED = {
    "all collide": np.random.default_rng(0).choice(colliding_values(50), N),
    "fools the probe": np.where(np.arange(N) % 47, np.sin(np.arange(N)), 0.5),
    "largest uint64": np.iinfo(np.uint64).max - COUNTED["counts"].astype(np.uint64),
    "wide and far apart": 2**62 + 1 + COUNTED["counts"] * 10**9,
    "distinct": np.sin(np.arange(N)),
}
SAMPLES = COUNTED | SORTED

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")


@pytest.fixture
def both_ways(monkeypatch):
    def check(work):
        counted = work()
        with monkeypatch.context() as patch:
            for module in counting, ranking:
                patch.setattr(module, "SHORTEST_COUNTED", np.inf)
            for own, expected in zip(counted, work(), strict=True):
                assert_array_equal(own, expected, strict=True)

    return check


def results(model, X, weights=None):
    own = model.fit_transform(X, sample_weight=weights)
    references = [*model.reference_values_, *model.reference_weights_, *model.reference_scores_]
    refitted = model.fit(X, sample_weight=weights).transform(X)
    return [own, *references, refitted, model.fit(X[:50]).transform(X)]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("negate", [False, True])
def test_equal_values_share_a_slot_and_no_others_do(name, negate):
    x = SAMPLES[name]
    with np.errstate(all="ignore"):
        slots = counting.find_slots(x, negate, counting.estimate_distinct(x[None])[0])
    assert (slots is None) == (name in SORTED)
    if slots is not None:
        numbers = as_numbers(x, negate)
        assert_array_equal(slots.values[slots.of_rows], numbers)
        is_present = ~np.isnan(numbers)
        assert len(np.unique(slots.of_rows[is_present])) == len(np.unique(numbers[is_present]))


@pytest.mark.parametrize("name", SAMPLES)
def test_ranks_are_scipys(name):
    x = SAMPLES[name].copy()
    assert_array_equal(rank_scores(x), rankdata(x, nan_policy="omit"))
    assert x.tobytes() == SAMPLES[name].tobytes()


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("descending", [False, True])
def test_one_column(both_ways, name, descending):
    both_ways(lambda: results(NormalScoreTransformer(descending=descending), column(SAMPLES[name])))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"ties": "dense", "out_of_bounds": "nan", "n_jobs": 2},
        {"ties": "max", "fuzz": 1, "interpolation": "nearest"},
        {"bandwidth": 0.5, "out_of_bounds": "extrapolate"},
        {"max_error": 0.01, "interpolation": "quantile"},
        {"ties": "random", "random_state": 0},
    ],
    ids=str,
)
@pytest.mark.parametrize("weighing", ["none", "whole", "real", "some 0"])
def test_a_table_of_them_all(both_ways, rng, settings, weighing):
    X = np.column_stack([x.astype(float) for x in SAMPLES.values()])
    weights = {"whole": rng.integers(1, 9, N), "real": rng.lognormal(size=N)}
    weights |= {"none": None, "some 0": rng.integers(0, 3, N)}
    both_ways(lambda: results(NormalScoreTransformer(**settings), X, weights[weighing]))


def test_a_real_table_in_each_container(both_ways, make_frame):
    table = r_table("wooldridge/happiness").select_dtypes("number")
    X = make_frame({name: table[name].to_numpy() for name in table})
    both_ways(lambda: results(NormalScoreTransformer(), X))


@pytest.mark.parametrize("sizes", [[N // 2] * 2, [9000, 11_000], [19_000, 1000]])
def test_groups_and_buckets(both_ways, rng, sizes):
    labels = rng.permutation(np.repeat([0.5, 7], sizes))
    labels[:3] = np.nan
    X = np.column_stack([labels, COUNTED["counts"], COUNTED["the same, hashed"]])
    grouped = GroupedScoreTransformer(NormalScoreTransformer(), 0)
    both_ways(
        lambda: [
            grouped.fit_transform(X),
            grouped.fit(X[::3]).transform(X),
            rank_scores(X[:, 1:], groups=labels, n_buckets=10),
        ]
    )


def test_only_a_rows_own_value_is_out_of_bounds():
    model = NormalScoreTransformer(out_of_bounds="raise").fit([[0], [1]])
    with pytest.raises(ValueError, match=r"The value 9\.0 in"):
        model.transform(column(np.append([9, 5], np.zeros(N))))


@pytest.mark.parametrize("with_gaps", [False, True])
def test_quantile_normalisation_rounds_as_it_does_without_counting(both_ways, rng, with_gaps):
    X = rng.integers(0, 50, (10_000, 20)) / 10
    if with_gaps:
        X[:99, 3] = X[:, 7] = np.nan
    both_ways(lambda: [match_quantiles(X)])
