"""Several keys, labels that are missing in part, and what is no label at all."""

import datetime as dt
import enum
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklearn_rankscores import (
    GroupedScoreTransformer,
    NormalScoreDisplay,
    NormalScoreRegressor,
    RankScoreTransformer,
    rank_scores,
)

KEYS = {"year": [1, 1, 1, 2, 1, 1], "sector": [5.0, 6.0, 5.0, 5.0, np.nan, np.nan]}
X, RANKS = [1, 2, 3, 4, 5, 6], [1, 1, 2, 1, np.nan, np.nan]


@pytest.mark.parametrize(
    "groups",
    [
        [(1, 5), (1, 6), (1.0, 5), (2, 5), (1, float("nan")), (1, float("nan"))],
        [(1, 5), (1, 6), (1, 5), (2, 5), *[(1, (None, 2))] * 2],
        pd.MultiIndex.from_frame(pd.DataFrame(KEYS)),
        pd.DataFrame(KEYS).set_axis(["same", "same"], axis=1),
        np.column_stack(list(KEYS.values())),
        np.column_stack(list(KEYS.values())).astype(object),
        pl.DataFrame(KEYS).to_struct(),
        pa.StructArray.from_arrays([pa.array(key) for key in KEYS.values()], list(KEYS)),
        pa.record_batch(KEYS),
        list(map(pd.Series, KEYS.values())),
        (pl.Series(KEYS["year"]), KEYS["sector"]),
        list(map(np.array, KEYS.values())),
        list(map(list, zip(*KEYS.values(), strict=True))),
        list(np.column_stack(list(KEYS.values()))),
        pa.table(pd.DataFrame({"bin": pd.cut([1, 2, 1, 3, np.nan, np.nan], 3)})),
        pa.array(["a", "b", "a", "c", None, None]).dictionary_encode(),
        pa.array(["a", "b", "a", "c", None, None]).dictionary_encode(null_encoding="encode"),
    ],
)
def test_every_form_of_several_keys(groups):
    assert_array_equal(rank_scores(X, groups=groups), RANKS)


def test_a_frame_of_keys(make_frame):
    keys = make_frame({"year": KEYS["year"], "sector": ["a", "b", "a", "a", None, None]})
    assert_array_equal(rank_scores(X, groups=keys), RANKS)


def test_many_rows_of_several_keys_match_pandas(rng):
    frame = pd.DataFrame(rng.integers(0, 30, (50_000, 3)), columns=list("xab")).mask(
        lambda f: f == 0
    )
    expected = frame.groupby(["a", "b"])["x"].rank()
    pd.testing.assert_series_equal(rank_scores(frame["x"], groups=frame[["a", "b"]]), expected)


@pytest.mark.parametrize("groups", ["year", 10])
def test_a_name_or_a_number_is_no_label_for_each_row(groups):
    with pytest.raises(ValueError, match="not a column's name or a number of buckets"):
        rank_scores(X, groups=groups)


def test_an_index_in_another_order_is_refused():
    x, other = pd.Series([1, 2, 3]), pd.Series([1, 1, 2], index=[2, 1, 0])
    with pytest.raises(ValueError, match=r"groups has the labels of the data's rows.*by position"):
        rank_scores(x, groups=other)
    for call in rank_scores, RankScoreTransformer().fit, NormalScoreDisplay.from_data:
        with pytest.raises(ValueError, match="sample_weight has the labels"):
            call(x.to_frame(), sample_weight=other)
    with pytest.raises(ValueError, match="groups has the labels of the data's columns"):
        rank_scores(x.to_frame().T, groups=other, axis=1)
    assert rank_scores(x, groups=other.set_axis([7, 8, 9])).tolist() == [1, 2, 1]


def test_nothing_to_rank_among_groups():
    frame, groups = pd.DataFrame({"a": [1, 2, 3], "b": np.nan}), ["p", "p", "q"]
    with pytest.warns(UserWarning, match="Nothing to rank in column 'b'"):
        rank_scores(frame, groups=groups)
    with pytest.warns(UserWarning, match="Nothing to rank in group 'q' of column 'a'"):
        ranks = rank_scores(frame["a"], groups=groups, sample_weight=[1, 1, 0])
    assert_array_equal(ranks, [1, 2, np.nan])


def test_a_square_list_of_arrays_is_ambiguous():
    with pytest.raises(ValueError, match="could be its rows or its columns"):
        rank_scores([1, 2], groups=[np.array([0, 0]), np.array([1, 1])])


@pytest.mark.parametrize("wrap", [lambda time: time, lambda time: ("a", time)])
def test_the_two_half_past_ones_of_a_clock_change_are_two_groups(wrap):
    first = dt.datetime(2021, 11, 7, 1, 30, tzinfo=ZoneInfo("America/New_York"))
    second = first.replace(fold=1)
    labels = list(map(wrap, [first, second, first.astimezone(dt.UTC), second.astimezone(dt.UTC)]))
    assert rank_scores([1, 2, 3, 4], groups=labels).tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize("name", ["Period", "Interval", "NAType", "NoneType", "MaskedConstant"])
def test_a_type_is_not_known_by_its_name(name):
    first, second = enum.Enum(name, ["closed", "asm8"])
    assert rank_scores([1, 2, 3], groups=[first, second, first]).tolist() == [1, 1, 2]
    assert rank_scores(np.array(list(enum.IntEnum(name, ["a", "b"])), object)).tolist() == [1, 2]


def test_a_shifted_index_warns_once():
    x = pd.Series([1, 2, 3], index=pd.date_range("2020", periods=3))
    shifted = pd.Series([1, 1, 2], index=x.index.shift(1))
    for name, given in ("sample_weight", shifted), ("groups", shifted), ("groups", [shifted] * 2):
        with pytest.warns(UserWarning, match=f"{name} has an index that differs") as caught:
            rank_scores(x, **{name: given})
        assert len(caught) == 1
    rank_scores(x, groups=shifted.reset_index(drop=True), sample_weight=shifted.set_axis(x.index))


@pytest.mark.parametrize("other", ["Café", "café ", "\u00a0café", "cafe\u0301"])
@pytest.mark.parametrize("by", [["g"], ["h", "g"]])
def test_labels_that_are_nearly_one_stay_apart_with_a_warning(other, by):
    frame = pd.DataFrame({"h": 1, "g": ["café", other, "tea", "Tea"], "x": [1, 2, 3, 4]})[
        [*by, "x"]
    ]
    fitted, batch = (
        GroupedScoreTransformer(RankScoreTransformer(), by, reference=r).fit(frame[::2])
        for r in ("fitted", "batch")
    )
    for call in (
        lambda: fitted.transform(frame),
        lambda: fitted.inverse_transform(np.ones((4, 1)), frame),
        lambda: batch.transform(frame),
        lambda: fitted.fit_transform(frame),
        lambda: rank_scores(frame["x"], groups=frame[by]),
    ):
        with pytest.warns(UserWarning, match="labels 'caf.*' and '.*af.*' differ only") as caught:
            result = call()
        assert len(caught) == 1
    assert result.tolist() == [1, 1, 1, 1]


def test_a_few_text_labels_across_a_frame_are_not_taken_for_names():
    ranks = rank_scores(pd.DataFrame([[5, 9, 7]]), groups=["a", "a", "b"], axis=1)
    assert ranks.to_numpy().tolist() == [[1, 2, 1]]


def in_two_chunks(texts, convert):
    return pa.chunked_array([convert(pa.array(part)) for part in (texts[:1000], texts[1000:])])


TEXT_COLUMNS = {
    "pandas": pd.Series,
    "pandas, Python's strings": lambda texts: pd.Series(texts, dtype="string[python]"),
    "pandas, Arrow's strings": lambda texts: pd.Series(texts, dtype="string[pyarrow]"),
    "pandas, ArrowDtype": lambda texts: pd.Series(texts, dtype=pd.ArrowDtype(pa.string())),
    "pandas categories": lambda texts: pd.Series(
        pd.Categorical.from_codes(
            [-1 if t is None else TEXTS.index(t) + 1 for t in texts], ["unused", *TEXTS[:-1]]
        )
    ),
    "polars": pl.Series,
    "polars categories": lambda texts: pl.Series(texts, dtype=pl.Categorical),
    "polars enum": lambda texts: pl.Series(texts, dtype=pl.Enum(["unused", *TEXTS[:-1]])),
    "Arrow": lambda texts: in_two_chunks(texts, lambda part: part),
    "Arrow dictionaries": lambda texts: in_two_chunks(texts, lambda part: part.dictionary_encode()),
}
TEXTS = ["é", "", "b", "nan", "a\0b", "a\0c", None]


@pytest.mark.parametrize("n_days", [1, 3, 9000])
@pytest.mark.parametrize("make", TEXT_COLUMNS.values(), ids=TEXT_COLUMNS)
def test_a_long_column_of_text_gives_the_groups_of_its_cells(rng, make, n_days):
    texts = [TEXTS[i] for i in rng.integers(0, 7, 3000)]
    x, days = rng.normal(size=3000), rng.integers(0, n_days, 3000)
    rows_of = {}
    for row, label in enumerate(zip(texts, days.tolist(), strict=True)):
        if label[0] is not None:
            rows_of.setdefault(label, []).append(row)
    expected = np.full(3000, np.nan)
    for rows in rows_of.values():
        expected[rows] = x[rows].argsort().argsort() + 1
    column = make(texts)
    assert_array_equal(rank_scores(x, groups=column if n_days == 1 else [column, days]), expected)

    if isinstance(column, pa.ChunkedArray):
        frame = pa.table({"x": x, "text": column, "day": days})
    else:
        frame = (pl if isinstance(column, pl.Series) else pd).DataFrame(
            {"x": x, "text": column, "day": days}
        )
    model = GroupedScoreTransformer(RankScoreTransformer(), ["text", "day"], min_group_size=1)
    model.set_params(unseen="nan").fit(frame)
    assert model.groups_ == list(rows_of)
    assert_array_equal(model.transform(frame).ravel(), expected)


def test_a_long_column_of_missing_text_has_no_groups():
    for column in pl.Series([None] * 3000, dtype=pl.String), pa.array([None] * 3000, pa.string()):
        assert np.isnan(rank_scores(np.arange(3000), groups=column)).all()


def test_a_spelling_in_a_row_of_no_group_does_not_warn():
    rank_scores([1, 2], groups=pd.DataFrame({"text": ["rain", "Rain"], "day": [1, None]}))
    with pytest.warns(UserWarning, match="'rain' and 'Rain'"):
        rank_scores([1, 2], groups=pd.DataFrame({"text": ["rain", "Rain"], "day": [1, 2]}))


@pytest.mark.parametrize(
    ("fitted", "later"),
    [
        ([1, 2, "A1"], ["1", "2", "A1"]),
        (["1", "2", "A1"], [1, 2, "A1"]),
        ([1, 2, "A1"], ["1.0", "2.0", "A1"]),
        ([(1, "x"), (2, "x"), ("A1", "x")], [("1", "x"), ("2", "x"), ("A1", "x")]),
    ],
)
def test_a_number_and_its_text_warn_once(fitted, later):
    def table(labels):
        return pd.DataFrame({"site": pd.Series(labels, dtype=object), "x": np.arange(len(labels))})

    model = GroupedScoreTransformer(RankScoreTransformer(), "site").fit(table(fitted))
    for call in lambda: model.transform(table(later)), lambda: model.fit(table(fitted + later)):
        with pytest.warns(UserWarning, match=r"labels '?1'? and '?1(\.0)?'? differ only") as caught:
            call()
        assert len(caught) == 1
    assert len(model.groups_) == 5
    with pytest.warns(UserWarning, match="Unicode form or type"):
        rank_scores(np.arange(6), groups=fitted + later)


@pytest.mark.parametrize("view", [pa.string_view(), pa.binary_view()])
@pytest.mark.parametrize("form", ["plain", "dictionary", "struct", "in pandas"])
@pytest.mark.parametrize("n_rows", [60, 2400])
def test_arrows_views_are_labels_as_its_strings_are(view, form, n_rows, rng):
    codes = np.arange(n_rows) % 3
    labels = pa.array([["a", "b", None][code] for code in codes], view)
    if form == "dictionary":
        labels = pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes == 2), labels[:2])
    elif form == "struct":
        labels = pa.StructArray.from_arrays([labels], ["name"])
    x, y = rng.normal(size=(2, n_rows))
    X, plain = (
        pa.table({"g": labels, "x": x}),
        pa.table({"g": pa.array(codes, mask=codes == 2), "x": x}),
    )
    if form == "in pandas":
        X = pd.DataFrame({"g": pd.arrays.ArrowExtensionArray(labels), "x": x})
    assert_array_equal(rank_scores(x, groups=X["g"]), rank_scores(x, groups=plain["g"]))
    grouped = GroupedScoreTransformer(RankScoreTransformer(), "g")
    assert_array_equal(grouped.fit(X).transform(X), grouped.fit_transform(plain))
    if form != "in pandas":  # which cannot itself take rows of these
        learner = make_pipeline(FunctionTransformer(lambda rows: np.c_[rows["x"]]), Ridge())
        model = NormalScoreRegressor(learner, by="g")
        assert_array_equal(model.fit(X, y).predict(X), model.fit(plain, y).predict(plain))


def test_a_polars_column_of_objects_labels_a_regressors_groups(rng):
    x, y = rng.normal(size=(2, 40))
    X = pl.DataFrame({"g": pl.Series(["a", 2] * 20, dtype=pl.Object), "x": x})
    learner = make_pipeline(FunctionTransformer(lambda rows: np.c_[rows["x"]]), Ridge())
    assert NormalScoreRegressor(learner, by="g").fit(X, y).transformer_.groups_ == ["a", 2]


def test_a_long_label_that_is_nearly_a_number():
    """A pattern that backtracks would take hours over it."""
    labels = ["7" * 10**6 + "x", 1, 1]
    assert rank_scores([5, 7, 6], groups=labels).tolist() == [1, 2, 1]


class Tensor:
    """Like PyTorch's, it is hashed by its identity, and has a dtype that is not NumPy's."""

    ndim, shape, dtype = 0, (), "int64"

    def __init__(self, value):
        self.item = lambda: value


@pytest.mark.parametrize("wrap", [np.array, Tensor])
def test_labels_of_no_dimensions_are_their_values(wrap):
    labels = [wrap(label) for label in (7, 7, 8, 8)]
    for groups in labels, [(label, "a") for label in labels]:
        assert rank_scores([1, 2, 4, 3], groups=groups).tolist() == [1, 2, 2, 1]
