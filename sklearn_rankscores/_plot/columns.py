"""Choosing and reading the columns that are to be plotted."""

from collections.abc import Hashable, Sequence

import narwhals.stable.v2 as nw
import numpy as np

from .._core.arrays import Array
from .._core.numbers import stack
from .._input import checks as check
from .._input.kinds import NUMBER, ZONED_INSTANT, Kind
from .._input.libraries.library import Series
from .._input.libraries.registry import library_behind, library_of
from .._input.tables.containers import as_narwhals
from .._input.tables.frames import read_series
from .._input.tables.readers import read_table
from .._input.tables.schema import Schema
from .._input.wording import describe_columns
from .._model.sparse import densify, is_sparse
from .value_axes import ValueAxis

Features = str | int | Sequence[str | int] | None

_MOST_PANELS_BY_DEFAULT = 64


def chosen_columns(x: object, features: Features) -> tuple[Array, list[str], list[ValueAxis]]:
    """Choose before reading, so that a dataframe's other columns may hold anything."""
    native = as_narwhals(x, "x")
    if isinstance(native, nw.DataFrame):
        labels = library_of(x).column_labels(x, native)
        chosen = positions_of(features, labels)
        if not len(native):
            read_table(x, "x")  # to refuse it
        vectors, axes = [], []
        for j in chosen:
            series = native.get_column(native.columns[j])
            values, kind = read_series(series, describe_columns(labels, [j]))
            vectors.append(values)
            axes.append(_axis_of(kind, series))
        return stack(vectors).T, [str(labels[j]) for j in chosen], axes
    table = read_table(x, "x", allow_vector=True)
    names = [f"x{j}" for j in range(table.shape[1])]
    if table.is_vector:
        names = [str(getattr(x if native is None else native, "name", None) or "x")]
    chosen = positions_of(features, names)
    matrix = table.values.tocsc() if is_sparse(table.values) else table.values
    axes = [_axis_of(table.kinds.get(j, NUMBER), native) for j in chosen]
    return densify(matrix[:, chosen]), [names[j] for j in chosen], axes


def _axis_of(kind: Kind, series: Series | None) -> ValueAxis:
    if series is None or kind.name != ZONED_INSTANT:
        return ValueAxis(kind)
    frame = series.to_frame()
    types = library_behind(frame).types_of(frame.to_native(), frame, [0]).columns
    return ValueAxis(kind, types[0].zone if types else None)


def axis_of_fitted(schema: Schema, column: int) -> ValueAxis:
    types = [] if schema.types is None else schema.types.columns
    return ValueAxis(schema.kinds.get(column, NUMBER), types[column].zone if types else None)


def positions_of(features: Features, names: Sequence[Hashable]) -> list[int]:
    if features is None:
        if len(names) > _MOST_PANELS_BY_DEFAULT:
            check.refuse("features", None, f"given, to choose among these {len(names)} columns")
        return list(range(len(names)))
    positions = []
    for feature in np.array(features, dtype=object, ndmin=1):
        if check.is_integer(feature) and -len(names) <= feature < len(names):
            positions.append(int(feature) % len(names))
        elif isinstance(feature, str) and feature in names:
            positions.extend(j for j, name in enumerate(names) if name == feature)
        else:
            check.refuse("features", feature, f"positions below {len(names)}, or names in {names}")
    if not positions:
        check.refuse("features", features, "at least one column")
    return positions
