"""`restore_types` after chunks that differed in dtype, against Python's exact numbers."""

import datetime as dt
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from sklearn_rankscores import GroupedScoreTransformer, RankScoreTransformer

from ..helpers import assert_equal, column

pytestmark = pytest.mark.filterwarnings("ignore:Nothing to rank")

NUMBER_DTYPES = [*(f"{sign}{size}" for sign in "iu" for size in (1, 2, 4, 8)), "?", "f4", "f8"]
NANOSECONDS = {"ms": 10**6, "us": 10**3, "ns": 1}


def in_arrow(values, has_gap):
    return pa.table(
        {
            "a": pa.concat_arrays(
                [pa.array(values), pa.array(values, mask=values == values)[: int(has_gap)]]
            )
        }
    )


CONTAINERS = {
    "numpy": lambda values, has_gap: column(values),
    "pandas": lambda values, has_gap: pd.DataFrame({"a": values}),
    "arrow": in_arrow,
    "polars": lambda values, has_gap: pl.from_arrow(in_arrow(values, has_gap)),
}


def numbers():
    return st.sampled_from(NUMBER_DTYPES).flatmap(
        lambda dtype: hnp.arrays(
            dtype, 2, elements={"allow_nan": False} if dtype[0] == "f" else None
        )
    )


def times(kind):
    ticks = hnp.arrays("i8", 2, elements=st.integers(-(10**14), 10**14))
    units = st.sampled_from(list(NANOSECONDS))
    return st.builds(lambda ticks, unit: ticks.astype(f"{kind}8[{unit}]"), ticks, units)


def exactly(table):
    """Return the cells that are not missing, as numbers that compare exactly."""
    if isinstance(table, pl.DataFrame) and not table["a"].dtype.is_temporal():
        return [Fraction(v) if np.isfinite(float(v)) else v for v in table["a"].drop_nulls()]
    if isinstance(table, pl.DataFrame | pa.Table):
        series = table["a"]
        present = series.drop_null() if isinstance(table, pa.Table) else series.drop_nulls()
        values = present.to_numpy()
    else:
        values = np.asarray(table).ravel()
    if values.dtype.kind in "mM":
        tick = NANOSECONDS[np.datetime_data(values.dtype)[0]]
        return [ticks * tick for ticks in values.astype("i8").tolist()]
    return [Fraction(v) if np.isfinite(float(v)) else v for v in values.tolist()]


def restored(chunks):
    model = RankScoreTransformer()
    for chunk in chunks:
        model.partial_fit(chunk)
    scores = np.vstack([model.transform(chunk) for chunk in chunks])
    return model.inverse_transform(scores, restore_types=True)


def dtype_of(table):
    return (
        table.dtype
        if isinstance(table, np.ndarray)
        else getattr(table["a"], "dtype", None) or table["a"].type
    )


@pytest.mark.parametrize("container", CONTAINERS)
@given(
    st.one_of([st.tuples(each, each) for each in (numbers(), times("M"), times("m"))]),
    st.booleans(),
)
def test_any_two_dtypes_in_both_orders_keep_their_values_or_are_refused(container, pair, has_gap):
    chunks = [CONTAINERS[container](values, has_gap) for values in pair]
    dtypes = []
    for ordered in chunks, chunks[::-1]:
        values = [value for chunk in ordered for value in exactly(chunk)]
        try:
            back = restored(ordered)
        except ValueError as error:
            dtypes.append(str(error))
            assert "finds no dtype" in dtypes[-1]
            continue
        assert exactly(back) == values
        dtypes.append(dtype_of(back))
    assert dtypes[0] == dtypes[1]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("step", [1, -1])
def test_the_last_date_beside_nanoseconds(container, step):
    last = np.array(["9999-12-31"], "M8[us]")
    for text, is_held in (
        ("2024-01-01T00:00:00.000001", True),
        ("2024-01-01T00:00:00.000001001", False),
    ):
        chunks = [CONTAINERS[container](each, False) for each in (last, np.array([text], "M8[ns]"))]
        expected = np.array(["9999-12-31", text[:26]], "M8[us]")[::step]
        if is_held:
            assert_equal(restored(chunks[::step]), CONTAINERS[container](expected, False))
        else:
            with pytest.raises(
                ValueError, match=r"no dtype that holds.* of (column 'a'|the array)"
            ):
                restored(chunks[::step])


def test_objects_in_one_column_can_differ_in_unit_too():
    times = [dt.datetime(9999, 12, 31), np.datetime64("2024-01-01", "ns")]
    expected = column(["9999-12-31", "2024-01-01"], "M8[us]")
    assert_equal(restored([[[time] for time in times]]), expected)
    grouped = GroupedScoreTransformer(RankScoreTransformer(descending=True), 0)
    scores = grouped.fit_transform([["a", times[0]], ["b", times[1]]])
    assert_equal(grouped.inverse_transform(scores, ["a", "b"], restore_types=True), expected)


@pytest.mark.parametrize("step", [1, -1])
def test_large_integers_beside_unsigned_ones_with_a_gap(step):
    large = [2**60 + 1, 2**60 + 2]
    chunks = [pl.DataFrame({"a": large}), pl.DataFrame({"a": [1, None]}, {"a": pl.UInt64})]
    expected = [*large, 1, None] if step == 1 else [1, None, *large]
    assert_equal(restored(chunks[::step]), pl.DataFrame({"a": expected}))


@pytest.mark.parametrize("step", [1, -1])
def test_an_array_has_one_dtype_though_a_column_of_a_chunk_is_empty(step):
    chunks = [np.array([[1, 2]]), np.array([[np.nan, 3.5]])][::step]
    assert_equal(restored(chunks), np.vstack(chunks))
    assert_equal(restored([np.full((1, 2), np.nan), np.int8([[1, 2]])])[1:], np.array([[1.0, 2]]))


def test_an_array_of_large_integers_with_a_gap_is_refused():
    with pytest.raises(ValueError, match="finds no dtype for an array"):
        restored([column([2**60 + 1]), column([np.nan])])


def test_chunks_in_two_zones_come_back_in_utc():
    first = pd.DataFrame({"a": pd.to_datetime(["2020"]).tz_localize("Asia/Tokyo")})
    second = first.assign(a=first["a"].dt.tz_convert("Europe/Paris"))
    for chunks in [first, second], [second, first]:
        assert restored(chunks)["a"].tolist() == [first["a"][0]] * 2
        assert str(restored(chunks)["a"].dt.tz) == "UTC"


def test_an_array_cannot_hold_a_gap_beside_large_integers():
    large = column([2**60, 2**60 + 1])
    with pytest.raises(ValueError, match=r"no dtype.*Fit on a dataframe"):
        RankScoreTransformer().fit(large).inverse_transform([[2], [np.nan]], restore_types=True)
    model = RankScoreTransformer().fit(pd.DataFrame(large))
    assert model.inverse_transform([[2], [np.nan]], restore_types=True)[0][0] == 2**60 + 1
