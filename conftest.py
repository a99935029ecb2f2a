"""Set-up that the tests share with the doctests of the package and the manual."""

import os
from importlib import import_module
from importlib.util import find_spec

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("agg")

# The tests of tensors have an environment of their own. Naming their folder always runs them.
collect_ignore = [] if find_spec("torch") else ["sklearn_rankscores/torch"]
if all(map(find_spec, ["torch", "jax", "array_api_strict", "array_api_compat"])):
    os.environ["SCIPY_ARRAY_API"] = "1"  # without it, scikit-learn's checks skip silently
else:
    collect_ignore.append("tests/tensors")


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
