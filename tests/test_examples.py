"""Every example runs, and shows what it says it shows."""

import runpy
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from .helpers import DATA, PUBLISHED

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(request, tmp_path, monkeypatch):
    """Run the example that the test is named for, and return its variables."""
    monkeypatch.chdir(tmp_path)
    return runpy.run_path(EXAMPLES / f"{request.node.name.removeprefix('test_')}.py")


def test_each_example_has_a_test():
    assert {f"test_{path.stem}" for path in EXAMPLES.glob("*.py")} <= set(globals())


def test_quickstart(capsys, example):
    printed = capsys.readouterr().out
    assert "-0.70   -0.70   -0.70    0.20    0.64    1.27" in printed  # from the table for n = 6
    assert all(name in printed for name in example["models"])
    assert example["search"].score(example["X_test"], example["y_test"]) > 0.93
    assert example["accuracy"]["ours, searched"][1] > example["accuracy"]["StandardScaler"][1] + 0.1


def test_before_and_after(example):
    assert plt.imread("before_and_after.png").std() > 0
    scores, _ = example["views"]["NormalScoreTransformer"]
    np.testing.assert_allclose(scores.mean(axis=0), 0, atol=1e-12)


def test_target(example):
    assert example["errors"]["Normal scores"] < example["errors"]["raw"] / 2
    model = example["models"]["Normal scores"].fit(example["X"], example["y"])
    assert model.predict(10 * example["X"]).min() >= 0


def test_bandwidth(example):
    assert plt.imread("bandwidth.png").std() > 0
    straightness = [
        np.corrcoef(example["x"].T, curve.T)[0, 1] for curve in example["curves"].values()
    ]
    assert straightness == sorted(straightness)


def test_rank_tests(example):
    statistic, width = example["k_sample_statistic"], example["width"]
    ozone = pd.read_csv(DATA / "r_airquality.csv").query("column == 'ozone'")
    assert ozone["x"].isna().any()
    for name, coin in PUBLISHED["r_coin_airquality_ozone_by_month_average_scores"].items():
        scores = name.removesuffix("_chi_square")
        assert statistic(ozone["x"], ozone["month"], scores) == pytest.approx(coin, abs=5e-11)
    assert example["statistic"] == pytest.approx(stats.kruskal(*np.split(width, 3)).statistic)
    assert example["correction"] == pytest.approx(stats.tiecorrect(stats.rankdata(width)))


def test_groups_and_weights(example):
    assert example["signal"].reshape(3, -1).std(axis=1) == pytest.approx([1] * 3, abs=0.02)
    assert example["median"] == pytest.approx(example["true_median"], rel=0.15)


@pytest.mark.skipif(not find_spec("torch"), reason="it needs PyTorch")
def test_network(example):
    assert example["typical_error"] < 0.2
    assert 0.35 < example["share_above"] < 0.65
    assert example["predicted"].equal(example["network"](example["X_test"]))
