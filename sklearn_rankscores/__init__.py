"""Exact ranks, Normal scores and Savage scores as scikit-learn transformers."""

from ._functions import expected_normal_scores, rank_scores, tie_statistics
from ._transformers import NormalScoreTransformer, RankScoreTransformer

__version__ = "1.0.0"

__all__ = [
    "NormalScoreTransformer",
    "RankScoreTransformer",
    "expected_normal_scores",
    "rank_scores",
    "tie_statistics",
]
