"""The functions that score or describe data and store nothing."""

from dataclasses import replace
from typing import Literal, NamedTuple, get_args, overload

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._core.arrays import Floats, quietly
from .._core.scores.families import FAMILIES, FamilyName
from .._core.scores.normal_order import estimate_error
from .._core.scores.ties import TieRule
from .._input import checks as check
from .._input.alignment import check_setting
from .._input.annotations import (
    Axis,
    Container,
    Data,
    Float64s,
    Fuzz,
    RandomState,
    Rankable,
    Ranked,
    Unlabelled,
    Weights,
)
from .._input.axes import cell_labels, read_along_axis, read_axes
from .._input.label_columns import label_columns, read_labels, refuse_labels_of_cells
from .._input.labels import warn_of_like_spellings
from .._input.messages import warn, warn_of_empty_columns, warn_of_weightless_groups
from .._input.parameters import check_fuzz, is_sequence
from .._input.schema import Schema
from .._input.tables import InputTable, NoRowsError, like, read_table
from .._input.weights import read_weights, refuse_shape
from .._model import fitting
from .._model.settings import Rule, Settings
from .._model.table import densify

Method = Literal["exact", "royston"]

MAX_SAMPLE_SIZE = 2**31


class TieStatistics(NamedTuple):
    """Sums over the sizes t of the tie groups, named for the tests they correct."""

    #: Σ t(t − 1) / 2
    tied_pairs: float
    #: Σ t(t − 1)(t + 1) / 12
    rank_variance: float
    #: Σ t(t − 1)(2t + 5)
    kendall_variance: float
    #: Σ t(t − 1)(t − 2)
    ordered_triples: float


@overload
def rank_scores(
    x: Rankable[Ranked],
    scores: FamilyName | float = ...,
    *,
    ties: TieRule = ...,
    fuzz: Fuzz = ...,
    descending: bool = ...,
    axis: Axis = ...,
    sample_weight: Weights | None = ...,
    groups: Data | None = ...,
    n_buckets: int | None = ...,
    random_state: RandomState = ...,
) -> Ranked: ...
@overload
def rank_scores(
    x: Container,
    scores: FamilyName | float = ...,
    *,
    ties: TieRule = ...,
    fuzz: Fuzz = ...,
    descending: bool = ...,
    axis: Axis = ...,
    sample_weight: Weights | None = ...,
    groups: Data | None = ...,
    n_buckets: int | None = ...,
    random_state: RandomState = ...,
) -> Container: ...
@overload
def rank_scores(
    x: Unlabelled,
    scores: FamilyName | float = ...,
    *,
    ties: TieRule = ...,
    fuzz: Fuzz = ...,
    descending: bool = ...,
    axis: Axis = ...,
    sample_weight: Weights | None = ...,
    groups: Data | None = ...,
    n_buckets: int | None = ...,
    random_state: RandomState = ...,
) -> Float64s: ...
def rank_scores(
    x: object,
    scores: FamilyName | float = "rank",
    *,
    ties: TieRule = "average",
    fuzz: Fuzz = 0.0,
    descending: bool = False,
    axis: Axis = 0,
    sample_weight: Weights | None = None,
    groups: Data | None = None,
    n_buckets: int | None = None,
    random_state: RandomState = None,
) -> object:
    """Return the ranks, or any scores of the ranks, of a vector or of a table's columns.

    Parameters
    ----------
    x : array-like, series, dataframe or sparse matrix
        The values, in any number of dimensions. Missing ones are left out and get NaN.
    scores : str or float, default="rank"
        Any family of `RankScoreTransformer` or `NormalScoreTransformer`.
    ties : str, default="average"
        What tied values get, as in the transformers' `fit_transform`: `"average"`,
        `"midrank"`, `"min"`, `"max"`, `"ordinal"`, `"random"` or `"dense"`.
    fuzz : float or array-like of shape (n_columns,), default=0.0
        Sorted neighbours at most this far apart are tied. One number or duration, or one
        for each column (for each row, with ``axis=1``).
    descending : bool, default=False
        Score −x, so that the largest value has rank 1.
    axis : int, tuple of ints or None, default=0
        The axis to rank along: in a table, 0 ranks within each column and 1 within each row.
        A tuple pools several, such as an image's height and width, and None pools all.
        Weights and labels then come in the shape that x has along those axes, or flattened.
    sample_weight : array-like of shape (x.shape[axis],), default=None
        As in the transformers. A value of weight 0 is interpolated among the others, or clipped.
    groups : array-like of shape (x.shape[axis],) or (x.shape[axis], n_keys), default=None
        Hashable labels, matched by position. Each group is scored on its own. Several
        keys come as a dataframe, a MultiIndex, a struct column, a 2-D array, a list of
        series, or rows as tuples or lists. A label that is missing, even in part, gives NaN.
        For a label in each cell of a table, see the last example.
    n_buckets : int, default=None
        Return ⌊n_buckets · r / (n + 1)⌋ for rank r of n: a bucket from 0 to
        ``n_buckets - 1``, as SAS's GROUPS= does. It needs ``scores="rank"``.
    random_state : int or RandomState or Generator, default=None
        The source of the order under ``ties="random"``.

    Returns
    -------
    scores : ndarray, series or dataframe of the shape of `x`
        float64. A series or dataframe comes back as one, with its labels. In polars and
        Arrow, a cell with no score is null, unless it was NaN.

    See Also
    --------
    RankScoreTransformer, NormalScoreTransformer : Also score new values.

    scipy.stats.rankdata : Plain ranks only, without weights, groups or `fuzz`.

    Examples
    --------
    >>> from sklearn_rankscores import rank_scores
    >>> rank_scores([2, 0, 2, 2, 0], "savage")
    array([1.45 , 0.325, 1.45 , 1.45 , 0.325])
    >>> rank_scores([1, 2, 20, 10], groups=["a", "a", "b", "b"])
    array([1., 2., 2., 1.])

    To rank by date and sector in a table of dates × assets, pool its cells.

    >>> import numpy as np
    >>> returns = np.array([[3, 1, 2], [1, 3, 2]])
    >>> sectors = np.array([["oil", "oil", "gas"], ["oil", "gas", "gas"]])
    >>> dates = np.indices(returns.shape)[0]
    >>> rank_scores(returns, axis=None, groups=[dates, sectors])
    array([[2., 1., 1.],
           [1., 2., 1.]])
    """
    rule = check.check_rule(scores, ties, descending)
    check.check_seed(random_state)
    n_buckets = check.check_n_buckets(n_buckets, rule)
    try:
        along = read_along_axis(x, axis)
    except NoRowsError:
        return _no_scores(x, axis, sample_weight, groups)
    table = along.table
    if is_sequence(fuzz) and len(along.other_axes) == 1:
        check_setting(fuzz, "fuzz", cell_labels(x, along, along.other_axes[0]))
    elif is_sequence(fuzz) and np.ndim(fuzz) > 1:
        fuzz = np.ravel(fuzz)  # it had the shape of a grid's cells
    settings = Settings(rule, _check_fuzz(fuzz, table))
    if sample_weight is not None:
        given = along.flattened(sample_weight, "sample_weight", x)
        weights = read_weights(given, table.shape[0], table.row_labels, unit=along.unit)
        table = replace(table, weights=weights)
    row_groups = None
    if groups is not None:
        refuse_labels_of_cells(groups, along)
        given = along.flattened(groups, "groups", x)
        labels = read_labels(given, table.shape[0], table.row_labels, unit=along.unit)
        row_groups = labels.groups
        warn_of_like_spellings(labels.keys)
        warn_of_weightless_groups(table, table.names, row_groups, rule)
        settings = settings.for_groups(row_groups.n_groups)

    seed = check.draw_seed(rule, random_state)
    result, totals = fitting.score_own_rows(table, settings, seed, row_groups, n_buckets=n_buckets)
    if along.is_by_column and np.count_nonzero(totals) < len(totals):
        # Among groups, a column also has no scores if its rows have no labels.
        cells = result if groups is None else densify(table.values)
        warn_of_empty_columns(np.isnan(cells).all(axis=0), table.names, rule)
    return like(x, along.shape_back(result))


def _no_scores(x: object, axis: Axis, sample_weight: object, groups: object) -> object:
    """Serve a query whose filter has matched nothing."""
    shape = getattr(x, "shape", (0,))
    lengths = [shape[each] for each in read_axes(axis, len(shape))]
    if lengths == [0] and groups is not None:
        label_columns(groups, 0, None)  # to refuse labels for rows that are not there
    if lengths == [0] and is_sequence(sample_weight) and len(sample_weight):
        refuse_shape((len(sample_weight),), 0)
    return like(x, np.empty(shape))


def _check_fuzz(fuzz: object, table: InputTable) -> Floats:
    return check_fuzz(fuzz, table.shape[1], None if check.is_number(fuzz) else Schema.of(table))


@quietly
def tie_statistics(x: Data, *, fuzz: Fuzz = 0.0) -> TieStatistics:
    """Return the four sums over ties by which rank tests are corrected.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        The values, in any order. Missing values are left out.
    fuzz : float, default=0.0
        Sorted neighbours at most this far apart are tied. IMSL's NTIES ties gaps
        strictly below its FUZZ: pass ``np.nextafter(fuzz, 0)`` for that.

    Returns
    -------
    statistics : named tuple of four floats
        Over the tie groups' sizes t: `tied_pairs`, Σ t(t − 1)/2; `rank_variance`,
        Σ t(t − 1)(t + 1)/12; `kendall_variance`, Σ t(t − 1)(2t + 5); and
        `ordered_triples`, Σ t(t − 1)(t − 2).

    Examples
    --------
    >>> from sklearn_rankscores import tie_statistics
    >>> tuple(tie_statistics([1, 1.0001, 1.0002, 2, 3, 3, 4], fuzz=0.001))
    (4.0, 2.5, 84.0, 6.0)
    """
    table = read_table(x, "x", allow_vector=True)
    if not table.is_vector:
        raise ValueError(f"x must be one column, a 1-D array; got shape {table.shape}.")
    settings = Settings(Rule(), _check_fuzz(fuzz, table))
    groups, _ = fitting.fit(table, settings).tally().tie_groups(settings.fuzz)
    # Python's integers cannot overflow, and there are at most √(2n) different sizes.
    sizes, how_many = np.unique(groups.all_weights(), return_counts=True)
    t = sizes.astype(object)
    pairs = how_many.astype(object) * t * (t - 1)
    return TieStatistics(
        pairs.sum() / 2,
        (pairs * (t + 1)).sum() / 12,
        float((pairs * (2 * t + 5)).sum()),
        float((pairs * (t - 2)).sum()),
    )


@overload
def expected_normal_scores(
    n: int, *, method: Method = ..., tol: float = ..., return_error: Literal[False] = ...
) -> Float64s: ...
@overload
def expected_normal_scores(
    n: int, *, method: Method = ..., tol: float = ..., return_error: Literal[True]
) -> tuple[Float64s, float]: ...
@overload
def expected_normal_scores(
    n: int, *, method: Method = ..., tol: float = ..., return_error: bool
) -> Float64s | tuple[Float64s, float]: ...
@quietly
def expected_normal_scores(
    n: int, *, method: Method = "exact", tol: float = 1e-12, return_error: bool = False
) -> Floats | tuple[Floats, float]:
    """Return the expected order statistics of a standard Normal sample of size n.

    Parameters
    ----------
    n : int
        The sample size, from 1 to 2^31. Time and memory are linear in it.
    method : str, default="exact"
        `"exact"`, or `"royston"` for the approximation of Algorithm AS 177.3, which is good
        to 1e-4 up to n = 2000.
    tol : float, default=1e-12
        The largest absolute error wanted of the exact method. The scores are always the
        best that it can give; a `ConvergenceWarning` says if they may miss `tol`.
    return_error : bool, default=False
        Whether to return the error too.

    Returns
    -------
    scores : ndarray of shape (n,)
        Ascending, and exactly antisymmetric.
    error : float
        Only with `return_error`. An upper estimate of the largest absolute error or,
        for "royston", the largest distance from the exact scores.

    Examples
    --------
    >>> from sklearn_rankscores import expected_normal_scores
    >>> expected_normal_scores(5).round(3)
    array([-1.163, -0.495,  0.   ,  0.495,  1.163])
    """
    if not check.is_integer(n) or not 1 <= n <= MAX_SAMPLE_SIZE:
        check.refuse("n", n, f"an integer from 1 to the limit of 2^31 ({MAX_SAMPLE_SIZE})")
    check.check_option("method", method, get_args(Method))
    check.check_positive("tol", tol)
    check.check_flag("return_error", return_error)

    scores = FAMILIES[method].all_scores(int(n))
    if method == "exact":
        error = estimate_error(scores)
        if error > tol:
            message = f"tol={tol:g} cannot be met in float64: the estimated error is {error:.2g}."
            warn(message, ConvergenceWarning)
    elif return_error:
        error = float(np.abs(scores - FAMILIES["exact"].all_scores(int(n))).max())
    return (scores, error) if return_error else scores
