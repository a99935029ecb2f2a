"""Exact ranks, Normal scores and Savage scores as scikit-learn transformers."""

from importlib import import_module as _import_module

from ._api.functions import expected_normal_scores, rank_scores, tie_statistics
from ._api.grouped import GroupedScoreTransformer
from ._api.quantile_matching import match_quantiles
from ._api.transformers import NormalScoreTransformer, RankScoreTransformer
from ._plot.display import NormalScoreDisplay
from ._regressor.estimator import NormalScoreRegressor

__version__ = "2.0.0"

__all__ = [
    "GroupedScoreTransformer",
    "NormalScoreDisplay",
    "NormalScoreRegressor",
    "NormalScoreTransformer",
    "RankScoreTransformer",
    "expected_normal_scores",
    "match_quantiles",
    "rank_scores",
    "tie_statistics",
]


def __getattr__(name: str) -> object:
    if name in ("dask", "onnx", "torch"):  # imported on first use, as they need extras
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
