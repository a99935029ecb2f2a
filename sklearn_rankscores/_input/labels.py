"""Reading group labels of any hashable type."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._core.arrays import Array, Indices, Mask
from .._core.numbers import as_numbers
from .._core.tally import sort_block
from .._model.jobs import quietly
from .objects import is_missing
from .tables import as_narwhals


@quietly
def read_groups(groups: Any, n_rows: int) -> tuple[Indices, Indices]:
    """Return the rows that have a label, one group after another, and the groups' sizes."""
    labels, present = _present_labels(groups)
    if present.shape != (n_rows,):
        raise ValueError(
            f"groups must have one label for each of the {n_rows} rows; got shape {present.shape}."
        )
    rows = np.flatnonzero(present)
    if not rows.size:
        return rows, np.zeros(1, dtype=np.intp)
    codes, order = sort_block(_as_codes(labels)[None])
    sizes = codes.tally()[0].all_weights()
    return rows[order], sizes if sizes.size else np.zeros(1, dtype=np.intp)


def _present_labels(groups: Any) -> tuple[Array, Mask]:
    native = as_narwhals(groups, "groups")
    if isinstance(native, nw.Series):
        # Nulls go first, or they would turn large integers into floats.
        present = native.drop_nulls()
        as_objects = native.dtype.is_nested() or native.dtype in (nw.Int128, nw.UInt128)
        labels = np.fromiter(present.to_list(), object) if as_objects else present.to_numpy()
        return labels, ~native.is_null().to_numpy()
    # NumPy would make rows of a list of tuples, and equal text of 1 and "1".
    is_list = isinstance(groups, list | tuple)
    labels = np.fromiter(groups, dtype=object) if is_list else np.asanyarray(groups)
    unmasked = ~np.ma.getmaskarray(labels) if np.ma.isMA(labels) else np.ones(labels.shape, bool)
    return np.asarray(labels)[unmasked], unmasked


def _as_codes(labels: Array) -> Array:
    """Return numbers that are equal where the labels are, and NaN where they are missing."""
    if labels.dtype.kind in "biuf":
        return as_numbers(labels)
    if labels.dtype.kind in "mM":
        return np.where(np.isnat(labels), np.nan, as_numbers(labels.astype(np.int64)))
    objects = labels.tolist()
    try:
        distinct = dict.fromkeys(objects)
    except TypeError as error:
        raise TypeError(f"The labels in groups must be hashable: {error}.") from error
    code = {label: np.nan if is_missing(label) else i for i, label in enumerate(distinct)}
    return np.fromiter(map(code.__getitem__, objects), dtype=float, count=len(objects))
