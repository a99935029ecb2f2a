"""Importing optional dependencies, only when they are used."""

from importlib import import_module
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This part of sklearn-rankscores needs {package}. Install the '{extra}' extra "
            f"(sklearn-rankscores[{extra}]), or run: pip install {package}"
        ) from error
