"""Set-up that the tests share with the doctests of the package and the manual."""

from importlib import import_module

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("agg")


def why_no_onnx():
    """Return why skl2onnx itself does not import, or None if it does."""
    try:
        import_module("skl2onnx")
    except ImportError as error:
        return f"skl2onnx does not import: {error}"
    return None


def pytest_addoption(parser):
    parser.addoption(
        "--require-onnx", action="store_true", help="fail if the ONNX tests would be skipped"
    )


def pytest_configure(config):
    config.why_no_onnx = why_no_onnx()
    if config.why_no_onnx and config.getoption("require_onnx"):
        raise pytest.UsageError(config.why_no_onnx)


def pytest_ignore_collect(collection_path, config):
    """Look for no doctests in the subpackage that cannot then be imported."""
    if config.why_no_onnx and collection_path.match("sklearn_rankscores/onnx"):
        return True
    return None


@pytest.fixture
def needs_onnx(pytestconfig):
    if pytestconfig.why_no_onnx:
        pytest.skip(pytestconfig.why_no_onnx)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
