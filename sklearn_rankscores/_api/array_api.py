"""Scoring a tensor where it lives, under scikit-learn's `array_api_dispatch`."""

from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from sklearn import get_config

from .._compatibility import output_container
from .._core.arrays import Array, quietly
from .._core.gaps import CurveOptions, Knots, Namespace, Tensor
from .._extras import import_extra
from .._fitted import Fitted
from .._input.tensors import is_tensor
from .._model.model import Model
from .._model.portable import PortableCurves
from .._model.scoring import has_large_values

#: Each model's curves on the device that last read them, so that they are sent there once.
_SENT: WeakKeyDictionary[Model, tuple[object, PortableCurves]] = WeakKeyDictionary()


class Device(NamedTuple):
    """A tensor's library, and where in it the tensor lives."""

    xp: Namespace
    place: object

    def holds(self, dtype: str) -> bool:
        return dtype in self.xp.__array_namespace_info__().dtypes(device=self.place)

    def send(self, array: Array | None) -> Tensor:
        """Copy an array there, in 32 bits if the device lacks 64."""
        if array is None:
            return None
        if array.dtype == float and not self.holds("float64"):
            array = array.astype(np.float32)
        return self.xp.asarray(array, device=self.place)


def device_of(estimator: object, X: object) -> Device | None:
    """Return where the results for X belong, or None if they are NumPy's."""
    if not (is_tensor(X) and get_config()["array_api_dispatch"]):
        return None
    if output_container(estimator) != "default":  # a dataframe is on the host
        return None
    compat = import_extra("array_api_compat", extra="array-api")
    return Device(compat.array_namespace(X), compat.device(X))


def can_read_there(device: Device, X: Tensor, fitted: Fitted, options: CurveOptions) -> bool:
    """Say whether the device can do all of it. The host also words every error."""
    if X.ndim != 2 or not X.shape[0] or X.shape[1] != fitted.schema.n_columns:
        return False
    if options.limits is not None or fitted.why_only_on_the_host(options):
        return False
    if not device.holds("float64"):
        return False
    if device.xp.isdtype(X.dtype, ("integral", "bool")):
        return not has_large_values(fitted.model.tally())
    return bool(device.xp.isdtype(X.dtype, "real floating"))


@quietly
def read_there(
    device: Device, X: Tensor, fitted: Fitted, options: CurveOptions, is_inverse: bool
) -> Tensor:
    """Return the result of `transform`, or of `inverse_transform`."""
    xp, model = device.xp, fitted.model
    curves = _curves_on(device, model, options)
    is_float32 = X.dtype == xp.float32
    X = X.detach() if hasattr(X, "detach") else X  # gradients are for `ScoreLayer`
    keys = curves.knots.just_below if is_inverse else curves.knots.values
    search = partial(_bisect, xp, curves, keys, int(model.tally().sizes.max()))
    read = curves.values if is_inverse else curves.scores
    result = read(xp, search, xp.astype(X, xp.float64).T, is_float32).T
    stays_float32 = is_float32 and (fitted.schema.is_float32 or not is_inverse)
    return xp.astype(result, getattr(xp, model.rule.output_dtype(stays_float32)), copy=False)


def _curves_on(device: Device, model: Model, options: CurveOptions) -> PortableCurves:
    key, curves = _SENT.get(model, (None, None))
    if curves is not None and key == (device, options):
        return curves
    curves = PortableCurves.of(model.curve(options.has_spans), model.rule, options)
    *arrays, is_bounded = curves.knots
    curves = curves._replace(
        knots=Knots._make([*map(device.send, arrays), is_bounded]),
        column=device.send(curves.column),
        first=device.send(curves.first),
        last=device.send(curves.last),
        is_empty=device.send(curves.is_empty),
    )
    if device.place is not None:  # while JAX traces a function, its arrays cannot be kept
        _SENT[model] = (device, options), curves
    return curves


def _bisect(
    xp: Namespace, curves: PortableCurves, keys: Tensor, longest: int, block: Tensor
) -> Tensor:
    """Search all the columns at once, which the standard's `searchsorted` cannot."""
    found = xp.broadcast_to(curves.first, block.shape)
    for power in reversed(range(max(longest - 1, 0).bit_length())):
        ahead = xp.minimum(found + 2**power, curves.last)
        found = xp.where(keys[ahead] <= block, ahead, found)
    return found
