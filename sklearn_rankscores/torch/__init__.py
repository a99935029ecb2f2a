"""A fitted transformer as a layer of a PyTorch network."""

from .._extras import import_extra

import_extra("torch", extra="torch")

from .layer import ScoreLayer  # noqa: E402 (first say what to install)

__all__ = ["ScoreLayer"]
