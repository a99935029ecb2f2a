"""Importing optional dependencies, only when they are used."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

_KNOWN_CLASHES = {
    "skl2onnx": " skl2onnx 1.20 needs an earlier scikit-learn: pip install 'scikit-learn<1.10'"
}


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except Exception as error:  # a clash of versions can raise anything
        raise ImportError(_explain(error, module.partition(".")[0], extra)) from error


def _explain(error: Exception, package: str, extra: str) -> str:
    install = f"Install the '{extra}' extra (sklearn-rankscores[{extra}])"
    if find_spec(package) is None:
        return (
            f"This part of sklearn-rankscores needs {package}. {install}, "
            f"or run: pip install {package}"
        )
    clash = _KNOWN_CLASHES.get(package, "") if "sklearn" in str(error) else ""
    return (
        f"This part of sklearn-rankscores needs {package}, which is installed but cannot be "
        f"imported ({type(error).__name__}: {error}). {install}, which asks for versions that "
        f"work together.{clash}"
    )
