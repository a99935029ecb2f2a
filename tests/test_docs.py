"""Every Python block in the README and the manual runs, and prints what it shows."""

import doctest
import re
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import sklearn_rankscores

from .helpers import DATA, PUBLISHED, needs_callbacks

ROOT = Path(__file__).parents[1]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def run_blocks(page, leave_out=()):
    """Run a page's Python blocks in turn, but for those that hold a text in `leave_out`.

    Returns the names that they define.
    """
    blocks = FENCED.findall(page.read_text(encoding="utf-8"))
    assert {language for language, _ in blocks} <= {"pycon", "sh"}
    codes = [code for language, code in blocks if language == "pycon"]
    source = "\n".join(code for code in codes if not any(text in code for text in leave_out))
    test = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert runner.run(test, clear_globs=False).failed == 0
    return test.globs


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page):
    if page.name == "tensors.md":
        pytest.importorskip("torch")
    run_blocks(page, leave_out=["skl2onnx", "sklearn.callback"])


@pytest.mark.usefixtures("needs_onnx")
def test_code_blocks_that_need_onnx():
    assert "session" in run_blocks(ROOT / "docs/deployment.md")


@needs_callbacks
def test_code_blocks_that_need_callbacks():
    assert "ProgressBar" in run_blocks(ROOT / "docs/large-tables.md")


def test_the_rank_test_is_coins_and_scipys():
    rank_test = run_blocks(ROOT / "docs/rank-tests.md")["rank_test"]
    ozone = pd.read_csv(DATA / "r_airquality.csv").query("column == 'ozone'")
    for name, coin in PUBLISHED["r_coin_airquality_ozone_by_month_average_scores"].items():
        statistic, _ = rank_test(ozone, "x", "month", name.removesuffix("_chi_square"))
        assert statistic == pytest.approx(coin, abs=5e-11)
    months = [month.dropna() for _, month in ozone.groupby("month")["x"]]
    assert rank_test(ozone, "x", "month", "rank") == pytest.approx(tuple(stats.kruskal(*months)))


def test_a_corrected_forecast_keeps_its_gaps_and_its_order():
    names = run_blocks(ROOT / "docs/quantile-mapping.md")
    forecast = pd.Series([0, 20, None, 40], list("abcd"))
    a, b, c, d = names["correct"](forecast, names["modelled"], names["observed"])[:, 0]
    assert a < b < d
    assert pd.isna(c)


def test_each_public_name_has_a_page_and_is_listed():
    names = {*sklearn_rankscores.__all__, "dask.fit", "dask.transform", "onnx", "ScoreLayer"}
    assert {page.stem for page in ROOT.glob("docs/api/*.rst")} == names
    listed = re.findall(
        r"^\| \[?`([\w.]+)`", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert set(listed) == names
