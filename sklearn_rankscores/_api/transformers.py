"""The two public transformers: their score families, defaults and documentation."""

from .._core.gaps import Interpolation, OutOfBoundsRule
from .._core.scores.families import NormalFamilyName, RankFamilyName
from .._core.scores.ties import TieRule
from .._input.annotations import Fuzz, Limits, RandomState
from .._input.parameters import NormalParameters
from .base_transformer import BaseScoreTransformer


class RankScoreTransformer(BaseScoreTransformer):
    """Map each column to ranks, scaled ranks or Savage scores.

    `fit` stores each column's training values, and `transform` scores any value against
    them. Missing values are left out and give NaN. The output is float64.

    Parameters
    ----------
    scores : str, default="rank"
        For rank r of n: `"rank"`, r; `"fraction"`, r / n; `"percent_rank"`,
        (r − 1) / (n − 1); `"hazen"`, (r − 1/2) / n, which is the percentile rank or ridit;
        `"uniform"`, r / (n + 1); or `"savage"`, the expected exponential order statistic
        1/n + … + 1/(n − r + 1), which is not centred.
    ties : str, default="average"
        What tied values get: `"average"`, the mean of their scores; `"midrank"`, `"min"` or
        `"max"`, the score of their mean, lowest or highest rank; `"ordinal"` or `"random"`,
        their own scores in order of appearance or at random; or `"dense"`, the score of
        their rank among the distinct values, as if each had been seen once.

        **Only fit_transform can split ties.** Under "ordinal" and "random",
        `transform` gives a tied value its "average" score.
    fuzz : float or array-like of shape (n_features,), default=0.0
        Sorted neighbours at most this far apart are tied, and ties chain. For dates and
        durations it can be a duration.
    descending : bool, default=False
        Score −x, so that the largest value has rank 1.
    bandwidth : float, default=0.0
        Above 0, distances between values count again: each rank is smoothed by a Normal
        kernel this many robust standard deviations wide. 0 gives pure ranks, and 10 is
        nearly a linear scaler. It is worth searching. It needs ``fuzz=0`` and `ties` of
        "average" or "midrank".
    interpolation : str, default="linear"
        How a new value's score is taken from those of its two neighbours: `"linear"`,
        `"lower"`, `"higher"`, `"midpoint"`, `"nearest"`, or `"quantile"`. The last leaves
        each tie all the scores from its "min" to its "max" score, which makes
        `inverse_transform` the quantile function of the training values.
    out_of_bounds : str, default="clip"
        What a value beyond the training values gets: `"clip"`, `"nan"`, `"raise"` or
        `"extrapolate"`. Applies to `inverse_transform` too.
    max_error : float, default=None
        Keep only enough of each column for `transform` to stay this close to the full
        model's result for every input. None keeps every distinct value.
    ignore_implicit_zeros : bool, default=False
        Rank only the non-zero entries. Zeros stay 0, and sparse input stays sparse.
    random_state : int or RandomState or Generator, default=None
        The source of the order under ``ties="random"``.
    n_jobs : int, default=None
        How many threads share the columns. The result does not depend on it.

    Attributes
    ----------
    reference_values_ : list of n_features ndarrays
        The distinct values kept for each column, ascending.
    reference_weights_ : list of n_features ndarrays
        How often each was seen.
    reference_scores_ : list of n_features ndarrays
        What `transform` gives each.
    n_samples_seen_ : ndarray of shape (n_features,)
        The number of values that are not missing, or their total weight.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if `X` had names that are all strings.

    See Also
    --------
    NormalScoreTransformer : The same, with scores on the Normal scale.

    GroupedScoreTransformer : The same within each group of rows.

    rank_scores : Scores a table once, or by groups, and stores nothing.

    sklearn.preprocessing.QuantileTransformer : Approximates the uniform scores from a
        subsample's quantiles.

    Examples
    --------
    >>> from sklearn_rankscores import RankScoreTransformer
    >>> ranks = RankScoreTransformer()
    >>> ranks.fit_transform([[30], [10], [20], [20]]).ravel()
    array([4. , 1. , 2.5, 2.5])
    >>> ranks.transform([[15], [99]]).ravel()
    array([1.75, 4.  ])
    """

    # Saved models name the class by its public path, so that this module can move.
    __module__ = "sklearn_rankscores"

    def __init__(
        self,
        scores: RankFamilyName = "rank",
        *,
        ties: TieRule = "average",
        fuzz: Fuzz = 0.0,
        descending: bool = False,
        bandwidth: float = 0.0,
        interpolation: Interpolation = "linear",
        out_of_bounds: OutOfBoundsRule = "clip",
        max_error: float | None = None,
        ignore_implicit_zeros: bool = False,
        random_state: RandomState = None,
        n_jobs: int | None = None,
    ) -> None:
        self.scores = scores
        self.ties = ties
        self.fuzz = fuzz
        self.descending = descending
        self.bandwidth = bandwidth
        self.interpolation = interpolation
        self.out_of_bounds = out_of_bounds
        self.max_error = max_error
        self.ignore_implicit_zeros = ignore_implicit_zeros
        self.random_state = random_state
        self.n_jobs = n_jobs


class NormalScoreTransformer(BaseScoreTransformer, NormalParameters):
    """Map each column to Normal scores: the rank-based inverse Normal transform.

    `fit` stores each column's training values, and `transform` scores any value against
    them. Missing values are left out and give NaN. float32 input gives float32 output,
    computed in float64.

    Parameters
    ----------
    scores : str or float, default="exact"
        For rank r of n: `"exact"`, the expected Normal order statistic; `"royston"`, an
        approximation to it; or Φ⁻¹((r − c) / (n + 1 − 2c)), where c is 3/8 for `"blom"`,
        1/3 for `"tukey"`, 0 for `"waerden"`, 1/2 for `"rankit"`, or a number from 0 to 0.5.
    ties : str, default="average"
        What tied values get: `"average"`, the mean of their scores; `"midrank"`, `"min"` or
        `"max"`, the score of their mean, lowest or highest rank; `"ordinal"` or `"random"`,
        their own scores in order of appearance or at random; or `"dense"`, the score of
        their rank among the distinct values, as if each had been seen once.

        **Only fit_transform can split ties.** Under "ordinal" and "random",
        `transform` gives a tied value its "average" score.
    fuzz : float or array-like of shape (n_features,), default=0.0
        Sorted neighbours at most this far apart are tied, and ties chain. For dates and
        durations it can be a duration.
    descending : bool, default=False
        Score −x, so that the largest value has rank 1.
    bandwidth : float, default=0.0
        Above 0, distances between values count again: each rank is smoothed by a Normal
        kernel this many robust standard deviations wide. 0 gives pure ranks, and 10 is
        nearly a linear scaler. It is worth searching. It needs ``fuzz=0`` and `ties` of
        "average" or "midrank".
    interpolation : str, default="linear"
        How a new value's score is taken from those of its two neighbours: `"linear"`,
        `"lower"`, `"higher"`, `"midpoint"`, `"nearest"`, or `"quantile"`. The last leaves
        each tie all the scores from its "min" to its "max" score, which makes
        `inverse_transform` the quantile function of the training values.
    out_of_bounds : str, default="clip"
        What a value beyond the training values gets: `"clip"`, `"nan"`, `"raise"` or
        `"extrapolate"`. Applies to `inverse_transform` too.
    max_error : float, default=None
        Keep only enough of each column for `transform` to stay this close to the full
        model's result for every input. None keeps every distinct value.
    ignore_implicit_zeros : bool, default=False
        Rank only the non-zero entries. Zeros stay 0, and sparse input stays sparse.
    random_state : int or RandomState or Generator, default=None
        The source of the order under ``ties="random"``.
    n_jobs : int, default=None
        How many threads share the columns. The result does not depend on it.
    limits : tuple, default=None
        Gives `inverse_transform` the tails of GSLIB's back-transform, which run from the
        outermost training values to these limits. Of ``(low, high)``, each is a number (or a
        time, for a column of times), one for each column, or None to leave that side to
        `out_of_bounds`. ``high=inf`` is the hyperbolic tail. Training values outside the
        limits are an error.
    tail_exponent : float or tuple, default=1.0
        The power ω of those tails, or ``(lower, upper)``. With 1, a bounded tail is uniform.
        The hyperbolic tail has a finite mean only if ω is above 1.

    Attributes
    ----------
    reference_values_ : list of n_features ndarrays
        The distinct values kept for each column, ascending.
    reference_weights_ : list of n_features ndarrays
        How often each was seen.
    reference_scores_ : list of n_features ndarrays
        What `transform` gives each.
    n_samples_seen_ : ndarray of shape (n_features,)
        The number of values that are not missing, or their total weight.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if `X` had names that are all strings.

    See Also
    --------
    RankScoreTransformer : The same, with ranks or Savage scores.

    GroupedScoreTransformer : The same within each group of rows.

    rank_scores : Scores a table once, or by groups, and stores nothing.

    sklearn.preprocessing.QuantileTransformer : Approximates this from a subsample's
        quantiles, and gives the extremes a score of ±5.2 whatever n is.

    sklearn.preprocessing.PowerTransformer : Fits one smooth curve, which keeps more of
        the spacing between values.

    Examples
    --------
    >>> from sklearn_rankscores import NormalScoreTransformer
    >>> normal = NormalScoreTransformer()
    >>> normal.fit_transform([[1], [2], [1000]]).round(4).ravel()
    array([-0.8463,  0.    ,  0.8463])
    >>> normal.inverse_transform([[0.0]])
    array([[2.]])
    """

    __module__ = "sklearn_rankscores"

    def __init__(
        self,
        scores: NormalFamilyName | float = "exact",
        *,
        ties: TieRule = "average",
        fuzz: Fuzz = 0.0,
        descending: bool = False,
        bandwidth: float = 0.0,
        interpolation: Interpolation = "linear",
        out_of_bounds: OutOfBoundsRule = "clip",
        max_error: float | None = None,
        ignore_implicit_zeros: bool = False,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        limits: Limits | None = None,
        tail_exponent: float | tuple[float, float] = 1.0,
    ) -> None:
        self.scores = scores
        self.ties = ties
        self.fuzz = fuzz
        self.descending = descending
        self.bandwidth = bandwidth
        self.interpolation = interpolation
        self.out_of_bounds = out_of_bounds
        self.max_error = max_error
        self.ignore_implicit_zeros = ignore_implicit_zeros
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.limits = limits
        self.tail_exponent = tail_exponent
