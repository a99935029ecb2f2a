"""Every Python block in the README and the manual runs, and prints what it shows."""

import doctest
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_blocks(page, leave_out=None):
    """Run a page's Python blocks in turn, but for those that hold the text `leave_out`."""
    blocks = FENCED.findall(page.read_text(encoding="utf-8"))
    assert {language for language, _ in blocks} <= {"pycon", "sh"}
    codes = [code for language, code in blocks if language == "pycon"]
    source = "\n".join(code for code in codes if leave_out is None or leave_out not in code)
    test = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    return runner.run(test)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks(page):
    assert run_blocks(page, leave_out="skl2onnx").failed == 0


@pytest.mark.usefixtures("needs_onnx")
def test_code_blocks_that_need_onnx():
    pages = [page for page in PAGES if ">>> from skl2onnx" in page.read_text(encoding="utf-8")]
    assert [run_blocks(page).failed for page in pages] == [0]
