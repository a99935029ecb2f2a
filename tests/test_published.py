"""Figures that others printed or computed, to the digits they gave: see data/README.md."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_rankscores import expected_normal_scores, rank_scores, tie_statistics

from .helpers import DATA, PUBLISHED, column, transformer

AIRQUALITY = pd.read_csv(DATA / "r_airquality.csv")


def assert_rounds_to(actual, printed, decimals):
    assert_allclose(actual, printed, rtol=0, atol=0.5 * 10.0**-decimals)


def test_nag_savage_scores():
    case = PUBLISHED["nag_g01dhc_savage_average"]
    assert_allclose(rank_scores(case["x"], "savage"), case["scores"], rtol=1e-15)


@pytest.mark.parametrize("n", [5, 10, 15])
def test_nag_exact_normal_scores(n):
    assert_rounds_to(expected_normal_scores(n), PUBLISHED["nag_g01da_exact_3_decimals"][str(n)], 3)


def test_nag_royston_scores():
    scores = expected_normal_scores(10, method="royston")
    assert_rounds_to(scores, PUBLISHED["nag_g01dbf_royston_n10"], 4)


def test_imsl_tie_statistics():
    case = PUBLISHED["imsl_nties"]
    assert list(tie_statistics(case["x"], fuzz=case["fuzz"])) == case["result"]


def test_imsl_ranks_and_scores():
    case = PUBLISHED["imsl_ranks_hinkley_1977"]
    assert_array_equal(rank_scores(case["x"]), case["rank_average"])
    blom = rank_scores(case["x"], "blom", ties="max")
    assert_rounds_to(blom, case["blom_max_3_decimals"], 3)
    assert_rounds_to(blom[:14], case["blom_max_first_14"], 14)
    assert_rounds_to(rank_scores(case["x"], "tukey", ties="min")[:7], case["tukey_min_first_7"], 3)


@pytest.mark.parametrize(("ties", "decimals"), [("average", 10), ("midrank", 6)])
def test_sas_blom_score_of_a_large_tie(ties, decimals):
    case = PUBLISHED["sas_proc_rank_blom"]
    x = np.minimum(np.arange(1, case["n"] + 1), case["tied_ranks"][0])
    assert_rounds_to(rank_scores(x, "blom", ties=ties)[-1], case[ties], decimals)


def test_sas_savage_sums():
    case = PUBLISHED["sas_npar1way_savage_minus_1"]
    scores, group = rank_scores(case["x"], "savage") - 1, np.array(case["group"])
    for label, expected in case["sum_of_scores"].items():
        assert_rounds_to(scores[group == int(label)].sum(), expected, 6)
    assert_rounds_to(np.sqrt(5 * 10 / 15 * scores.var(ddof=1)), case["std_dev_h0"], 6)


@pytest.mark.parametrize("name", ["vote", "years"])
def test_sas_ranks_by_group(name):
    case = PUBLISHED["sas_proc_rank_by_descending_min"]
    ranks = rank_scores(case[name], ties="min", descending=True, groups=case["by"])
    assert_array_equal(ranks, case[f"{name}_rank"])


@pytest.mark.parametrize("name", AIRQUALITY.columns[3:])
def test_r_airquality(name):
    scores, ties = name.split("_")
    for _, rows in AIRQUALITY.groupby("column"):
        assert_allclose(rank_scores(rows["x"], scores, ties=ties), rows[name], atol=1e-13)
        fitted = transformer(scores, ties=ties).fit_transform(column(rows["x"]))
        assert_allclose(fitted.ravel(), rows[name], atol=1e-13)
