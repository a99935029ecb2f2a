"""Sharing a regressor's metadata between its splitter and its learner."""

from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object, process_routing
from sklearn.utils.validation import has_fit_parameter

from .._core.arrays import Array
from .compatibility import fit_requests
from .validation_sets import Params


def route(owner: BaseEstimator, weights: Array | None, params: Params) -> tuple[Params, Params]:
    """Return the parameters of `owner`'s splitter, and those of its regressor's `fit`."""
    step = owner.regressor
    prefix = ""
    if get_config()["enable_metadata_routing"]:
        routed = process_routing(owner, "fit", **params)
        to_split, to_fit = dict(routed.splitter.split), dict(routed.regressor.fit)
        if weights is not None and _declines_weights(step):
            weights = None
    else:
        to_fit = dict(params)
        to_split = {"groups": to_fit.pop("groups")} if "groups" in to_fit else {}
        while isinstance(step, Pipeline):
            name, step = step.steps[-1]
            prefix += f"{name}__"
    if weights is not None:
        if not _takes_weights(step):
            raise TypeError(
                f"sample_weight was given, but {type(step).__name__} does not take it. If you gave "
                "none, then an ensemble such as BaggingRegressor did, as its way to resample: put "
                "the ensemble inside NormalScoreRegressor instead. Copies of a row would also "
                "land on both sides of cv's folds, and make the residuals too small."
            )
        to_fit.setdefault(f"{prefix}sample_weight", weights)
    return to_split, to_fit


def _takes_weights(regressor: BaseEstimator) -> bool:
    names = "sample_weight", "params", "fit_params", "kwargs"
    return any(has_fit_parameter(regressor, name) for name in names)


def _declines_weights(regressor: BaseEstimator) -> bool:
    """Say whether the regressor has asked not to be sent weights, or to be sent other ones."""
    own, nested = fit_requests(regressor, "sample_weight")
    if own is not None:
        return own is not True
    if get_routing_for_object(regressor).consumes("fit", ["sample_weight"]):
        return False
    return any(request is not None for request in nested)
