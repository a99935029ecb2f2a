"""What a user is told when an optional library is missing or broken."""

import os
import subprocess
import sys

import pytest

USES = [
    ("matplotlib", "NormalScoreDisplay.from_data([1])"),
    ("dask", "dask.fit"),
    ("skl2onnx", "onnx"),
    ("torch", "torch"),
]


@pytest.mark.parametrize(("package", "use"), USES)
def test_a_missing_extra_says_what_to_install(package, use):
    code = f"import sys, sklearn_rankscores as r; sys.modules['{package}'] = None; r.{use}"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stderr.endswith(f"pip install {package}\n")


@pytest.mark.parametrize(("package", "use"), USES)
def test_a_broken_extra_gives_its_own_cause(package, use, tmp_path):
    (tmp_path / f"{package}.py").write_text("from sklearn.linear_model import Gone")
    run = subprocess.run(
        [sys.executable, "-c", f"import sklearn_rankscores as r; r.{use}"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    message = run.stderr.splitlines()[-1]
    assert f"{package}, which is installed but cannot be imported" in message
    assert "cannot import name 'Gone' from 'sklearn.linear_model'" in message
    assert ("'scikit-learn<1.10'" in message) == (package == "skl2onnx")
