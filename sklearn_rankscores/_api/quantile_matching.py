"""Quantile mapping and quantile normalisation."""

from typing import Literal, get_args, overload

import numpy as np

from .._input import checks as check
from .._input.annotations import (
    Container,
    Data,
    Float64s,
    RandomState,
    Rankable,
    Ranked,
    Unlabelled,
)
from .._input.tables.axes import AlongAxis, read_along_axis
from .._input.tables.cell_labels import check_cell_labels
from .._input.tables.containers import like
from .._input.tables.readers import check_numbers
from .._input.warnings import warn, warn_of_empty_columns
from .._model.matching import Matched, MatchingMethod, match, normalise
from .._model.settings import Rule

MatchingTies = Literal["average", "ordinal", "random"]


@overload
def match_quantiles(
    x: Rankable[Ranked],
    reference: Data | None = ...,
    *,
    axis: int = ...,
    ties: MatchingTies = ...,
    method: MatchingMethod = ...,
    random_state: RandomState = ...,
) -> Ranked: ...
@overload
def match_quantiles(
    x: Container,
    reference: Data | None = ...,
    *,
    axis: int = ...,
    ties: MatchingTies = ...,
    method: MatchingMethod = ...,
    random_state: RandomState = ...,
) -> Container: ...
@overload
def match_quantiles(
    x: Unlabelled,
    reference: Data | None = ...,
    *,
    axis: int = ...,
    ties: MatchingTies = ...,
    method: MatchingMethod = ...,
    random_state: RandomState = ...,
) -> Float64s: ...
def match_quantiles(
    x: object,
    reference: Data | None = None,
    *,
    axis: int = 0,
    ties: MatchingTies = "average",
    method: MatchingMethod = "linear",
    random_state: RandomState = None,
) -> object:
    """Give each column the distribution of a reference: quantile mapping or normalisation.

    Each value becomes the reference's quantile at the level of its own rank in its column.

    Parameters
    ----------
    x : array-like, series, dataframe or sparse matrix
        Numbers. Missing ones are left out, and stay missing.
    reference : array-like, series or dataframe, default=None
        A sample of any length: one column, or one for each of those of `x`, matched by
        position. Two grids must have their cells in the same shape, and names or coordinates
        must not be in another order. Where the reference has no values, the result is NaN.
        None is the mean of the columns' own quantiles, which is quantile normalisation as in
        limma and preprocessCore.
    axis : int, default=0
        The axis along which the samples lie, in both, as in `rank_scores`.
    ties : {"average", "ordinal", "random"}, default="average"
        Under "average", tied values stay tied, and all get the quantile of their mean rank.
        The other two spread a tie over its ranks, in order of appearance or at random, so that
        the result has the reference's distribution. **For rainfall, use "random".**
    method : {"linear", "hazen"}, default="linear"
        The level of rank r among m values, which `numpy.quantile` reads by the same method.
        "linear" is limma's (r − 1) / (m − 1), or 1/2 if m is 1. It gives a column's ends the
        reference's records, so **for a much shorter sample, use "hazen"**: (r − 1/2) / m. At equal
        lengths the two agree.
    random_state : int or RandomState or Generator, default=None
        The source of the order under ``ties="random"``.

    Returns
    -------
    matched : ndarray, series or dataframe of the shape of `x`
        float64, in the container of `x`.

    See Also
    --------
    rank_scores : The ranks themselves, or their Normal scores.

    Examples
    --------
    >>> from sklearn_rankscores import match_quantiles
    >>> match_quantiles([7, 1, 3], reference=[10, 20, 30, 40])
    array([40., 10., 25.])
    >>> match_quantiles([0, 0, 0, 9], reference=[0, 0, 2, 5], ties="ordinal")
    array([0., 0., 2., 5.])
    """
    rule = Rule("rank", check.check_option("ties", ties, get_args(MatchingTies)))
    method = check.check_option("method", method, get_args(MatchingMethod))
    check.check_seed(random_state)
    along = read_along_axis(x, axis)
    check_numbers(along.table, "x")
    seed = check.draw_seed(rule, random_state)
    if reference is None:
        result = normalise(along.table, rule.ties, method, seed)
        is_empty = np.isnan(result).all(axis=0)
    else:
        target = read_along_axis(reference, axis, "reference", any_vector=True)
        check_numbers(target.table, "reference")
        _check_shapes(along, target)
        check_cell_labels(x, along, reference, target)
        matched = match(along.table, target.table, rule.ties, method, seed)
        _warn_of_losses(matched, along)
        result = matched.values
        is_empty = np.isnan(result).all(axis=0) & ~matched.lacks_reference
    if along.is_by_column:
        warn_of_empty_columns(is_empty, along.names, rule)
    return like(x, along.shape_back(result))


def _check_shapes(along: AlongAxis, target: AlongAxis) -> None:
    """Refuse a reference whose samples do not correspond to the columns or the cells of x."""
    n_columns, n_samples = along.table.shape[1], target.table.shape[1]
    if n_samples == 1:
        return
    if along.is_grid and target.is_grid and along.shape_of_cells != target.shape_of_cells:
        raise ValueError(
            f"The cells of x lie in the shape {along.shape_of_cells}, and those of reference in "
            f"{target.shape_of_cells}: x has shape {along.shape}, and reference {target.shape}. "
            "Transpose or regrid one of them."
        )
    if n_samples != n_columns:
        raise ValueError(
            f"reference must be one sample, or one for each of the {n_columns} in x; got "
            f"{n_samples}. Both are read along axis={along.axis}."
        )


def _warn_of_losses(matched: Matched, along: AlongAxis) -> None:
    if matched.lacks_reference.any():
        where = along.describe(np.flatnonzero(matched.lacks_reference).tolist())
        warn(f"reference has only missing values for {where}. The result there is NaN.")
    if matched.stepped_over is not None:
        column, value, share = matched.stepped_over
        where = "" if len(along.shape) == 1 else f" in {along.describe([column])}"
        warn(
            f"The value {value:g} is {share:.0%} of the reference, but is absent from the "
            f"result{where}: a larger tie in x stepped over it, as all of a tie gets one "
            "quantile. To give it its share, as for dry days, pass ties='random'."
        )
    if matched.inflated is not None:
        column, ratio = matched.inflated
        where = "" if len(along.shape) == 1 else f" in {along.describe([column])}"
        warn(
            f"The result's standard deviation{where} is {ratio:.2f} times the reference's. x is "
            "shorter than the reference, and method='linear' gives its ends the reference's "
            "records. To give it the ends of a sample of its own size, pass method='hazen'."
        )
