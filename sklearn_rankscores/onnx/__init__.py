"""Importing this module lets skl2onnx convert both transformers, alone or in a pipeline.

The graph uses standard operators of opset 9. It scores in double, and returns float for
float input and double for double. Integer columns take the type of the float or double
columns beside them. If all are integers, the output is double, or float if a later step works
only in float.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from .._api.base_transformer import BaseScoreTransformer
from .._api.conventions import get_fitted
from .._api.grouped import GroupedScoreTransformer
from .._api.transformers import NormalScoreTransformer, RankScoreTransformer
from .._core.arrays import Mask, quietly
from .._core.numbers import EXACT_INTEGER_LIMIT, rounded
from .._extras import import_extra
from .._input.parameters import read_options
from .graph import OPSET, Operand, Tensor, score
from .neighbours import use_float_if_needed, warn_of_computed_ties

if TYPE_CHECKING:
    from skl2onnx.common._container import ModelComponentContainer
    from skl2onnx.common._topology import Operator, Scope, Variable
    from skl2onnx.common.data_types import DataType

__all__: list[str] = []

_skl2onnx = import_extra("skl2onnx", extra="onnx")
_types = import_extra("skl2onnx.common.data_types", extra="onnx")
_onnx = import_extra("onnx", extra="onnx")

_ALIASES: dict[type, str] = {
    cls: f"Rankscores{cls.__name__}" for cls in (NormalScoreTransformer, RankScoreTransformer)
}

# Protocol buffers end at 2 GB. The rest of the graph needs some of that.
_MOST_BYTES = 2**31 - 2**24


class _Graph:
    """Adds operators to the model that skl2onnx is building, and each constant once."""

    def __init__(self, scope: Scope, container: ModelComponentContainer) -> None:
        self._scope = scope
        self._container = container
        # The values are kept, so that no other can get their id.
        self._constants: dict[int, tuple[str, Operand]] = {}

    def emit(
        self, operator: str, *inputs: Operand, output: str | None = None, **attributes: object
    ) -> Tensor:
        names = [each.name if isinstance(each, Tensor) else self._constant(each) for each in inputs]
        name = output or self._scope.get_unique_variable_name(f"scores_{operator.lower()}")
        node = self._scope.get_unique_operator_name(f"Scores{operator}")
        self._container.add_node(operator, names, name, op_version=OPSET, name=node, **attributes)
        return Tensor(name, self.emit)

    def _constant(self, value: Operand) -> str:
        if id(value) not in self._constants:
            tensor = _onnx.numpy_helper.from_array(np.asarray(value))
            self._constants[id(value)] = self.emit("Constant", value=tensor).name, value
        return self._constants[id(value)][0]


def _parse(
    scope: Scope, model: object, inputs: list[Variable], custom_parsers: object = None
) -> list[Variable]:
    """Choose the output's type now: later steps are declared before any shape is known."""
    chosen = _float_type_among(inputs) or _float_type_among(scope.variables.values())
    chosen = chosen or _types.DoubleTensorType
    operator = scope.declare_local_operator(_ALIASES[type(model)], model)
    operator.inputs = inputs
    operator.outputs.append(scope.declare_local_variable("variable", chosen()))
    outputs: list[Variable] = operator.outputs
    return outputs


def _float_type_among(variables: Iterable[Variable]) -> type[DataType] | None:
    """Return the widest type of float that any of these has."""
    seen = {type(variable.type) for variable in variables}
    floats = _types.DoubleTensorType, _types.FloatTensorType
    return next((cls for cls in floats if cls in seen), None)


def _calculate_shape(operator: Operator) -> None:
    estimator = operator.raw_operator
    types = [given.type for given in operator.inputs]
    get_fitted(estimator)
    widths = [each.shape[1] if len(each.shape) == 2 else 0 for each in types]
    if None not in widths and sum(widths) != estimator.n_features_in_:
        shapes = [each.shape for each in types]
        _refuse(
            f"it has {estimator.n_features_in_} features, and its input has the shapes {shapes}",
            "Correct initial_types",
        )
    if any(isinstance(each, _types.StringTensorType) for each in types):
        _check_convertible(estimator, types)
        _refuse("its input is declared as text", "Correct initial_types")
    use_float_if_needed(operator.scope_inst)
    n_rows = operator.inputs[0].get_first_dimension()
    operator.outputs[0].type.shape = [n_rows, estimator.n_features_in_]


@quietly
def _convert(scope: Scope, operator: Operator, container: ModelComponentContainer) -> None:
    estimator: BaseScoreTransformer = operator.raw_operator
    inputs = list(operator.inputs)
    _check_convertible(estimator, [given.type for given in inputs])
    if container.target_opset < OPSET:
        _refuse(f"target_opset is {container.target_opset}", f"Ask for {OPSET} or later")
    names = list(getattr(estimator, "feature_names_in_", []))
    if sorted(given.raw_name for given in inputs) == sorted(names):
        inputs.sort(key=lambda given: names.index(given.raw_name))

    graph = _Graph(scope, container)
    double = _onnx.TensorProto.DOUBLE
    parts = [graph.emit("Cast", Tensor(given.full_name, graph.emit), to=double) for given in inputs]
    x = parts[0] if len(parts) == 1 else graph.emit("Concat", *parts, axis=1)
    model = get_fitted(estimator).model
    options = read_options(estimator)._replace(
        is_float32=_float32_columns(inputs, len(model.totals))
    )
    curve = model.curve(options.has_spans)
    warn_of_computed_ties(operator, curve, options, names or None)
    scores = score(x, curve, model.rule, options)
    output = operator.outputs[0]
    element = output.type.to_onnx_type().tensor_type.elem_type
    graph.emit("Cast", scores, output=output.full_name, to=element)


def _float32_columns(inputs: list[Variable], n_columns: int) -> Mask | None:
    is_float32 = np.array([isinstance(given.type, _types.FloatTensorType) for given in inputs])
    if not is_float32.any():
        return None
    if is_float32.all():
        return np.ones(n_columns, dtype=bool)
    widths = [given.type.shape[1] for given in inputs]
    if None in widths:
        _refuse("its inputs differ in type, and one has no width", "Correct initial_types")
    return is_float32.repeat(widths)


def _check_convertible(estimator: BaseScoreTransformer, types: list[DataType]) -> None:
    fitted, options = get_fitted(estimator), read_options(estimator)
    model, tally = fitted.model, fitted.model.tally()
    obstacle = fitted.why_only_on_the_host(options)
    if obstacle is None and any(isinstance(each, _types.Int64TensorType) for each in types):
        obstacle = fitted.why_too_wide(np.abs(rounded(tally.values)) >= EXACT_INTEGER_LIMIT)
    if obstacle is not None:
        _refuse(*obstacle)
    # A value is stored twice, with a share of the search's upper rows, beside its scores.
    n_bytes = len(tally.values) * (18 + 8 * len(model.curve(options.has_spans).scores))
    if n_bytes > _MOST_BYTES:
        _refuse(
            f"its references take {n_bytes / 2**30:.1f} GB, and a graph holds 2 GB",
            "Set max_error, or convert estimator.compact(max_error)",
        )


def _refuse_groups(
    scope: Scope, model: object, inputs: list[Variable], custom_parsers: object = None
) -> NoReturn:
    _refuse(
        "a graph cannot match the labels of the groups in a GroupedScoreTransformer",
        "Convert each transformer_for(label), and choose among them when serving",
    )


def _refuse(reason: str, way_out: str) -> NoReturn:
    raise ValueError(f"Cannot convert the transformer to ONNX: {reason}. {way_out}.")


for _cls, _alias in _ALIASES.items():
    _skl2onnx.update_registered_converter(_cls, _alias, _calculate_shape, _convert, parser=_parse)
_skl2onnx.update_registered_converter(
    GroupedScoreTransformer,
    "RankscoresGrouped",
    _calculate_shape,
    _convert,
    parser=_refuse_groups,
)
