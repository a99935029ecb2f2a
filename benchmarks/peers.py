"""One small adapter for each rival. All rank the columns of a 2-D table."""

from typing import Any

import bottleneck
import numpy as np
import pandas as pd
import polars as pl
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.preprocessing import QuantileTransformer

from .measure import Work


def quantile_transformer(n_rows: int) -> QuantileTransformer:
    """Return it at its defaults, less the warning that it caps n_quantiles at n_rows."""
    return QuantileTransformer(n_quantiles=min(1000, n_rows), output_distribution="normal")


def scipy_blom(X: Any) -> Work:
    """Return rankdata + ndtri, which pays for handling NaN only if there is any."""
    has_gaps = np.isnan(X).any(axis=None)

    def work() -> Any:
        ranks = rankdata(X, axis=0, nan_policy="omit" if has_gaps else "propagate")
        n = np.count_nonzero(~np.isnan(ranks), axis=0) if has_gaps else len(ranks)
        return ndtri((ranks - 3 / 8) / (n + 1 / 4))

    return work


def plain_ranks(X: Any) -> dict[str, Work]:
    """Return the rivals that only rank. Their frames are built off the clock."""
    pandas_frame, polars_frame = pd.DataFrame(X), pl.DataFrame(X, orient="row")
    return {
        "pandas": pandas_frame.rank,
        "bottleneck": lambda: bottleneck.rankdata(X, axis=0),
        "polars": lambda: polars_frame.select(pl.all().rank()),
    }
