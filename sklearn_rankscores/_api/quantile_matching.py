"""Quantile mapping and quantile normalisation."""

from typing import Literal, get_args, overload

import numpy as np

from .._input import checks as check
from .._input.annotations import (
    Axis,
    Container,
    Data,
    Float64s,
    RandomState,
    Rankable,
    Ranked,
    Unlabelled,
)
from .._input.axes import AlongAxis, check_correspondence, read_along_axis
from .._input.messages import warn, warn_of_empty_columns
from .._input.tables import check_numbers, like
from .._model.matching import MatchingMethod, SteppedOver, match, normalise
from .._model.settings import Rule
from .._model.table import densify

MatchingTies = Literal["auto", "average", "ordinal", "random"]


@overload
def match_quantiles(
    x: Rankable[Ranked],
    reference: Data | None = ...,
    *,
    axis: Axis = ...,
    ties: MatchingTies = ...,
    method: MatchingMethod = ...,
    random_state: RandomState = ...,
) -> Ranked: ...
@overload
def match_quantiles(
    x: Container,
    reference: Data | None = ...,
    *,
    axis: Axis = ...,
    ties: MatchingTies = ...,
    method: MatchingMethod = ...,
    random_state: RandomState = ...,
) -> Container: ...
@overload
def match_quantiles(
    x: Unlabelled,
    reference: Data | None = ...,
    *,
    axis: Axis = ...,
    ties: MatchingTies = ...,
    method: MatchingMethod = ...,
    random_state: RandomState = ...,
) -> Float64s: ...
def match_quantiles(
    x: object,
    reference: Data | None = None,
    *,
    axis: Axis = 0,
    ties: MatchingTies = "auto",
    method: MatchingMethod = "hazen",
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
        position. Two grids must have their cells in the same shape, and a name or coordinate
        that both have must be in the same place. Where the reference has no values, the result is
        NaN. None is the mean of the columns' own quantiles, which is quantile normalisation.
    axis : int, tuple of ints or None, default=0
        The axes along which the samples lie, in both, as in `rank_scores`. For an image of shape
        (height, width, channels), pass ``(0, 1)``.
    ties : {"auto", "average", "ordinal", "random"}, default="auto"
        Under "average", tied values stay tied, and all get the quantile of their mean rank.
        "ordinal" and "random" spread a tie over its ranks, so that the result has the reference's
        distribution. "auto" is "average", but is an error where that would lose a common least
        or greatest value of the reference, such as its dry days.
    method : {"hazen", "linear"}, default="hazen"
        The level of rank r among m values, which `numpy.quantile` reads by the same method.
        "hazen" is (r − 1/2) / m. "linear", the rule of limma and preprocessCore, is
        (r − 1) / (m − 1), or 1/2 if m is 1. It gives a column's ends the reference's records,
        which inflates a short sample. At equal lengths, with no gaps, the two agree.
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
    >>> match_quantiles([7, 1], reference=[10, 20, 30, 40])
    array([35., 15.])
    >>> match_quantiles([0, 0, 0, 9], reference=[0, 0, 2, 5], ties="ordinal")
    array([0., 0., 2., 5.])
    """
    ties = check.check_option("ties", ties, get_args(MatchingTies))
    rule = Rule("rank", "average" if ties == "auto" else ties)
    method = check.check_option("method", method, get_args(MatchingMethod))
    check.check_seed(random_state)
    along = read_along_axis(x, axis)
    check_numbers(along.table, "x")
    seed = check.draw_seed(rule, random_state)
    if reference is None:
        _refuse_infinities(along)
        result = normalise(along.table, rule.ties, method, seed)
        is_empty = np.isnan(result).all(axis=0)
    else:
        target = read_along_axis(reference, axis, "reference", any_vector=True)
        check_numbers(target.table, "reference")
        check_correspondence(x, along, reference, target)
        matched = match(along.table, target.table, rule.ties, method, seed)
        if ties == "auto" and matched.stepped_over is not None:
            raise _no_right_default(matched.stepped_over, along)
        if matched.lacks_reference.any():
            where = along.describe(np.flatnonzero(matched.lacks_reference).tolist())
            warn(f"reference has only missing values for {where}. The result there is NaN.")
        result = matched.values
        is_empty = np.isnan(result).all(axis=0) & ~matched.lacks_reference
    if along.is_by_column:
        warn_of_empty_columns(is_empty, along.names, rule)
    return like(x, along.shape_back(result))


def _refuse_infinities(along: AlongAxis) -> None:
    is_infinite = np.isinf(densify(along.table.values))
    if is_infinite.any():
        where = along.describe(np.flatnonzero(is_infinite.any(axis=0)).tolist())
        raise ValueError(
            f"There is an infinite value in {where}. With no reference, it would spread to every "
            "sample through their mean quantile. Replace it with NaN or a finite value, or pass a "
            "reference."
        )


def _no_right_default(stepped_over: SteppedOver, along: AlongAxis) -> ValueError:
    column, value, share = stepped_over
    return ValueError(
        f"The value {value:g} is {share:.0%} of the reference, but would be absent from the result "
        f"for {along.describe([column])}: a larger tie steps over it, as all of a tie gets one "
        "quantile. To give it its share, as for dry days, pass ties='random', which splits the "
        "tie. To keep equal values equal, pass ties='average'."
    )
