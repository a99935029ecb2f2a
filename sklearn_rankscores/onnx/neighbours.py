"""Looking at the steps before and after a transformer, in the graph that skl2onnx is building."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._core.curve import Curve
from .._core.gaps import CurveOptions
from .._extras import import_extra
from .._input.messages import Names, describe_columns, warn

if TYPE_CHECKING:
    from skl2onnx.common._topology import Operator, Scope

_types = import_extra("skl2onnx.common.data_types", extra="onnx")

_ONLY_COPY = {"SklearnArrayFeatureExtractor", "SklearnConcat", "SklearnIdentity"}
_LEARNERS_IN_DOUBLE = ("sklearn.linear_model", "sklearn.neighbors", "sklearn.neural_network")


def use_float_if_needed(scope: Scope) -> None:
    """Turn a graph of integer inputs from double to float, if a step has no double form.

    That cannot be known when the output's type is first chosen, before the later steps.
    """
    floats = _types.DoubleTensorType, _types.FloatTensorType
    if any(isinstance(given.type, floats) for given in scope.input_variables):
        return
    operators = list(scope.operators.values())
    if not any(_needs_float(operator) for operator in operators):
        return
    for operator in operators:
        if operator.type == "SklearnCast":  # the user chose its type
            continue
        for output in operator.outputs:
            declared = output.type
            if isinstance(declared, _types.DoubleTensorType):
                output.type = _types.FloatTensorType(declared.shape)
            elif isinstance(declared, _types.SequenceType):  # a classifier's probabilities
                declared.element_type.value_type = _types.FloatTensorType()


def _needs_float(operator: Operator) -> bool:
    step = operator.raw_operator
    is_learner = hasattr(step, "predict") and not step.__module__.startswith(_LEARNERS_IN_DOUBLE)
    return is_learner or operator.type in ("SklearnZipMap", "SklearnSimpleImputer")


def warn_of_computed_ties(
    operator: Operator, curve: Curve, options: CurveOptions, names: Names
) -> None:
    """Warn where an earlier step's rounding could move a value off a tie, and over a jump."""
    tally = curve.tally
    jumps = curve.jumps(options.has_steps, options.has_ends)
    tied = np.flatnonzero(jumps & (tally.all_weights() > 1))
    columns = np.unique(np.searchsorted(tally.bounds, tied, side="right") - 1)
    columns = columns[curve.fuzz[columns] == 0].tolist()
    if not columns:
        return
    copying = set(_ONLY_COPY)
    values = tally.values[tied].real
    if (np.float32(values) == values).all():
        copying.add("SklearnSimpleImputer")  # it copies too, but from constants in float32
    if step := _computing_step(operator, copying):
        warn(
            f"The scores jump at the tied values of {describe_columns(names, columns)}, and an "
            f"earlier step ({step}) computes those values. The graph may round them otherwise "
            "than scikit-learn does, and then gives other scores. Set fuzz above that rounding "
            "(1e-5 for standardised float32) and fit again, or put this transformer first."
        )


def _computing_step(operator: Operator, copying: set[str]) -> str | None:
    """Name a step that computes this operator's input, and does not just pass it on."""
    for given in operator.inputs:
        for source in given.operators_outputs_:
            if source.type not in copying:
                return type(source.raw_operator).__name__
            if step := _computing_step(source, copying):
                return step
    return None
