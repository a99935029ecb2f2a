"""Hypothesis strategies for columns, weights and settings."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from .helpers import FAMILIES, INTERPOLATIONS, TIE_RULES

# Eighths subtract exactly, so rounding never decides whether a gap is within fuzz.
EIGHTHS = st.integers(-40, 40).map(lambda i: i / 8)
TAME = st.one_of(EIGHTHS, EIGHTHS, EIGHTHS, st.sampled_from([np.nan, np.inf, -np.inf, -0.0]))
EXTREME = st.sampled_from([1.7e308, -1.7e308, 5e-324, -5e-324, 1e-300, 0.0, -0.0, 2.0**53])
FUZZ = st.sampled_from([0, 0, 0.125, 0.25, 1])


def vectors(elements, max_size=20):
    return st.lists(elements, min_size=1, max_size=max_size).map(np.array)


def any_numbers():
    """Draw from the whole range of a float or integer type."""
    crowded = st.integers(-3, 3)
    return st.one_of(
        vectors(st.one_of(st.floats(), EXTREME)),
        hnp.arrays(hnp.floating_dtypes(), st.integers(1, 12)),
        hnp.arrays(hnp.integer_dtypes() | hnp.unsigned_integer_dtypes(), st.integers(1, 12)),
        vectors(crowded.map(lambda i: np.int64(2**53 + i))),
        vectors(crowded.map(lambda i: np.int64(-(2**63) + 3 + i))),
        vectors(crowded.map(lambda i: np.uint64(2**64 - 4 + i))),
    )


def weights_for(x, whole=False):
    choices = [0, 1, 2, 3, 40] if whole else [0, 0.1, 0.5, 1, 1.05, 2.5, 3, 40.25]
    lists = st.lists(st.sampled_from(choices), min_size=len(x), max_size=len(x))
    return st.none() | lists.filter(any).map(np.array)


def rules(families=FAMILIES, ties=TIE_RULES, fuzz=FUZZ):
    return st.fixed_dictionaries(
        {
            "scores": st.sampled_from(families),
            "ties": st.sampled_from(ties),
            "fuzz": fuzz,
            "descending": st.booleans(),
        }
    )


def readings(out_of_bounds=("clip", "nan", "extrapolate")):
    return st.fixed_dictionaries(
        {
            "interpolation": st.sampled_from(INTERPOLATIONS),
            "out_of_bounds": st.sampled_from(out_of_bounds),
        }
    )
