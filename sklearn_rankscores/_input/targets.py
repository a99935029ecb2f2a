"""Reading a regressor's target, and the quantiles of it that are wanted."""

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._core.arrays import Floats
from .._core.numbers import rounded
from .._model.sparse import densify
from .checks import is_number, refuse
from .tables.readers import read_numbers
from .warnings import warn


def read_target(y: object, name: str = "y") -> Floats:
    if y is None:
        raise ValueError("NormalScoreRegressor requires y to be passed, but the target y is None.")
    table = read_numbers(y, name, allow_vector=True)
    if table.shape[1] != 1:
        raise ValueError(
            f"{name} must be one column; got {table.shape[1]}. See MultiOutputRegressor."
        )
    if not table.is_vector and table.names is None:
        message = "A column-vector y was passed when a 1d array was expected. Pass y.ravel()."
        warn(message, DataConversionWarning)
    target = rounded(densify(table.values)[:, 0]).astype(float)
    is_bad = ~np.isfinite(target)
    if is_bad.any():
        row = is_bad.argmax()
        problem = "missing (NaN)" if np.isnan(target[row]) else "infinite"
        raise ValueError(f"The target {name} is {problem} in row {row}. Leave such rows out.")
    return target


def read_level(quantile: object) -> Floats | None:
    """Check the parameter `quantile`."""
    if quantile is None:
        return None
    if not is_number(quantile) or not 0 <= quantile <= 1:
        refuse("quantile", quantile, "None, for the mean, or a number from 0 to 1")
    return np.array([quantile], dtype=float)


def read_levels(quantiles: object) -> Floats:
    levels = np.array(quantiles, dtype=object, ndmin=1)
    if levels.ndim > 1 or not levels.size or not all(is_number(q) and 0 <= q <= 1 for q in levels):
        refuse("quantiles", quantiles, "a number from 0 to 1, or a list of them")
    return levels.astype(float)
