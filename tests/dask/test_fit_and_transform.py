"""Dask collections, on a real cluster of two worker processes on loopback."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
import xarray
from dask import config
from dask.callbacks import Callback
from dask.highlevelgraph import HighLevelGraph
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import StandardScaler

from sklearn_rankscores import NormalScoreTransformer, RankScoreTransformer, rank_scores
from sklearn_rankscores.dask import exact, fit, transform

from ..helpers import assert_jobs_agree, assert_same_model, column

pytestmark = [pytest.mark.usefixtures("client"), pytest.mark.xdist_group("cluster")]


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options = {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def frame(table):
    frame = pd.DataFrame(table, index=np.arange(300) * 2, columns=list("abcd"))
    return frame.assign(id=2**60 + np.arange(300) % 77)


@pytest.mark.parametrize("chunks", [(300, 4), (13, 4), (300, 1), (70, 3), ((0, 299, 0, 1), (4,))])
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"fuzz": [0.01, 0.2, 0, 0.1], "descending": True},
        {"max_error": 0.05, "ties": "ordinal"},
        {"bandwidth": 0.5},
    ],
)
def test_any_partition_of_an_array(table, chunks, parameters):
    X = da.from_array(table, chunks=chunks)
    model = fit(NormalScoreTransformer(**parameters), X)
    expected = NormalScoreTransformer(**parameters).fit(table)
    assert_same_model(model, expected)
    scores = transform(model, X + 0.01)
    assert scores.chunks == X.chunks
    assert_array_equal(scores.compute(), expected.transform(table + 0.01))


def test_an_array_of_unknown_length(table):
    X, rows = da.from_array(table, chunks=(50, 2)), table[table[:, 0] > 0]
    X = X[X[:, 0] > 0]
    scores = transform(fit(RankScoreTransformer(), X), X)
    assert_array_equal(scores.compute(), rank_scores(rows))


def test_a_dataframe_with_empty_partitions_keeps_its_labels(frame):
    X = dd.from_pandas(frame.assign(keep=frame.index > 250), npartitions=10)
    X, frame = X[X["keep"]].drop(columns="keep"), frame[frame.index > 250]
    model = fit(RankScoreTransformer(), X)
    assert_same_model(model, RankScoreTransformer().fit(frame))
    assert model.feature_names_in_.tolist() == list(frame)
    scores = transform(model, X)
    assert scores.divisions == X.divisions
    pd.testing.assert_frame_equal(scores.compute(), frame.apply(pd.Series.rank))
    pd.testing.assert_series_equal(scores["b"].compute(), frame["b"].rank())


@pytest.mark.parametrize("wrap", [da.from_array, lambda X: dd.from_array(X, chunksize=100)])
def test_float32_stays_float32(table, wrap):
    X = wrap(table.astype(np.float32))
    scores = transform(fit(NormalScoreTransformer(), X), X)
    assert (
        scores.values.dtype == np.float32 if hasattr(X, "columns") else scores.dtype == np.float32
    )
    expected = NormalScoreTransformer().fit_transform(table.astype(np.float32))
    assert_array_equal(np.asarray(scores.compute()), expected, strict=True)


def test_transform_is_lazy_and_names_the_column(table):
    model = RankScoreTransformer(out_of_bounds="raise").fit(table)
    scores = transform(model, da.from_array(table + np.array([0, 0, 0, 99]), chunks=(100, 2)))
    model.set_params(out_of_bounds="clip")
    with pytest.raises(ValueError, match="in column 3 is outside"):
        scores.compute()


class Traveller(RankScoreTransformer):
    """Notes each process that it arrives in."""

    def __setstate__(self, state):
        super().__setstate__(state)
        with open(self.log, "a") as log:
            print(os.getpid(), file=log)


@pytest.mark.parametrize("wrap", [da.from_array, dd.from_array])
def test_the_model_goes_to_each_worker_once(client, table, tmp_path, wrap):
    model = Traveller().fit(table)
    model.log = str(tmp_path / "arrivals")
    assert_array_equal(transform(model, wrap(table, 10)).compute(), rank_scores(table))
    arrivals = list(map(int, Path(model.log).read_text().split()))
    assert max(arrivals.count(pid) for pid in client.run(os.getpid).values()) == 1


def test_joblib_can_use_the_cluster():
    with joblib.parallel_config("dask"):
        assert_jobs_agree((40_000, 3), "random", 2)


def test_a_collection_is_never_pulled_into_memory(frame):
    fitted = RankScoreTransformer().fit(frame.to_numpy())
    for X in da.from_array(frame.to_numpy()), dd.from_pandas(frame, npartitions=2):
        for call in fitted.fit, fitted.partial_fit, fitted.transform, rank_scores:
            with pytest.raises(TypeError, match=r"sklearn_rankscores\.dask\.fit"):
                call(X)


def test_a_failed_fit_is_explained_and_changes_nothing(frame):
    model = RankScoreTransformer().fit(frame)
    before = pickle.dumps(model)
    X = dd.from_pandas(frame, npartitions=3)
    for bad, message in [
        (X.assign(name="text"), "column 'name'.*text"),
        (X[X["a"] > 99], "no rows"),
        (X["a"], "2 dimensions"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(model, bad)
    assert pickle.dumps(model) == before


def test_a_partition_with_its_columns_in_another_order_is_refused(frame):
    orders = [list(frame), list(frame)[::-1]]
    X = dd.from_map(lambda order: frame[order], orders, meta=frame[:0])
    with pytest.raises(ValueError, match="columns"):
        fit(RankScoreTransformer(), X)
    with pytest.raises(ValueError, match="columns"):
        transform(RankScoreTransformer().fit(frame), X).compute()


@pytest.mark.parametrize("chunks", [(100, 4), (100, 2)])
def test_blocks_that_are_not_as_wide_as_declared_are_refused(table, chunks):
    X = da.from_array(table, chunks=chunks).map_blocks(lambda block: block[:, 1:])
    with pytest.raises(ValueError, match="declares a block of"):
        fit(RankScoreTransformer(), X)
    with pytest.raises(ValueError, match="declares a block of"):
        transform(RankScoreTransformer().fit(table), X).compute()


def test_dates_and_categories(frame):
    days = pd.Timestamp("2020", tz="UTC") + pd.to_timedelta(frame["id"] % 77, "D")
    frame = frame.assign(day=days.mask(frame.index < 250), level=pd.cut(frame["a"], 4))
    X = dd.from_pandas(frame, npartitions=3)
    model = fit(RankScoreTransformer(), X)
    pd.testing.assert_frame_equal(transform(model, X).compute(), frame.apply(pd.Series.rank))
    with pytest.raises(ValueError, match=r"'day' is 'number'.*was 'instant with a time zone'"):
        transform(model, X.assign(day=1)).compute()


def test_partitions_of_different_kinds_are_refused():
    parts = [pd.DataFrame({"a": pd.Categorical([1], order, True)}) for order in ([1, 2], [2, 1])]
    with pytest.raises(ValueError, match="partitions differ in column 'a'"):
        fit(RankScoreTransformer(), dd.from_map(lambda i: parts[i], [0, 1], meta=parts[0][:0]))


@pytest.mark.parametrize("ignore_zeros", [False, True])
def test_the_meta_of_sparse_blocks_is_that_of_their_scores(table, ignore_zeros):
    X = da.from_array(table, chunks=((0, 100, 200), 4)).map_blocks(sparse.csr_matrix)
    model = fit(RankScoreTransformer(ignore_implicit_zeros=ignore_zeros), X)
    scores = transform(model, X)
    computed = scores.compute()
    assert sparse.issparse(scores._meta) == sparse.issparse(computed) == ignore_zeros
    assert_array_equal(computed.toarray() if ignore_zeros else computed, model.transform(table))


@pytest.mark.parametrize("kind", ["whole", "real", "zeros first"])
@pytest.mark.parametrize(
    "partition",
    [
        lambda w: da.from_array(w, chunks=((0, 7, 0, 250, 43),)),
        lambda w: dd.from_pandas(pd.Series(w), npartitions=11),
        lambda w: da.from_array(w, 70)[da.ones(300, chunks=70) > 0],
        np.asarray,
    ],
)
def test_weights_partitioned_in_any_way(table, rng, kind, partition):
    weights = rng.exponential(2, 300) if kind == "real" else rng.integers(0, 4, 300)
    weights[: 150 * (kind == "zeros first")] = 0
    expected = NormalScoreTransformer(ties="ordinal").fit(table, sample_weight=weights)
    X = da.from_array(table, ((100, 0, 200), (3, 1)))
    model = fit(NormalScoreTransformer(ties="ordinal"), X, sample_weight=partition(weights))
    assert_same_model(model, expected, rtol=1e-13 * (kind == "real"))
    assert_allclose(model.transform(table + 0.01), expected.transform(table + 0.01), atol=1e-13)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.ones(299), r"each of the 300 rows; got shape \(299,\)"),
        (np.ones((300, 1)), "1 dimension"),
        (np.zeros(300), "all zero"),
        (np.arange(300) - 1, "not negative"),
        (np.full(300, 1e13), r"10\^15"),
    ],
)
def test_bad_weights_are_refused(table, weights, message):
    with pytest.raises(ValueError, match=message):
        fit(
            RankScoreTransformer(),
            da.from_array(table, 100),
            sample_weight=da.from_array(weights, 70),
        )


def shuffling_on(scheduler):
    method = "p2p" if scheduler == "distributed" else "disk"
    return dask.config.set({"scheduler": scheduler, "dataframe.shuffle.method": method})


def shuffled_frames():
    i = np.arange(400)
    frame = dd.from_pandas(pd.DataFrame({"k": i % 7, "x": i, "w": (i < 200) * (1.0 + i % 3)}), 8)
    keys = dd.from_pandas(pd.DataFrame({"k": range(7), "other": 1}), 3)
    return {
        "set_index": lambda: frame.set_index("k"),
        "sort": lambda: frame.sort_values("k"),
        "shuffle": lambda: frame.shuffle("k").repartition(npartitions=3),
        "join": lambda: frame.merge(keys, on="k", broadcast=False),
        "own": lambda: frame.map_partitions(lambda rows: rows.sample(frac=1)),
    }


@pytest.mark.parametrize("how", shuffled_frames())
@pytest.mark.parametrize("scheduler", ["threads", "distributed"])
def test_weights_stay_with_their_rows_through_a_shuffle(how, scheduler):
    expected = RankScoreTransformer().fit(column(range(200)), None, 1 + np.arange(200) % 3)
    with shuffling_on(scheduler):
        D = shuffled_frames()[how]()
        for X, weights in [
            (D[["x"]], D["w"]),
            (D[["x"]] + 0, (2 * D["w"] / 2).repartition(npartitions=2)),
            (D[["w", "x"]], "w"),
        ]:
            model = fit(RankScoreTransformer(), X, sample_weight=weights)
            assert_same_model(model, expected)
            assert model.feature_names_in_.tolist() == ["x"]


@pytest.mark.parametrize("how", ["set_index", "join"])
@pytest.mark.parametrize("scheduler", ["threads", "distributed"])
def test_weights_that_cannot_follow_a_shuffle_are_refused(how, scheduler):
    with shuffling_on(scheduler):
        D = shuffled_frames()[how]()
        for X, weights in (
            (D[["x"]], np.ones(400)),
            (D[["x"]], shuffled_frames()["sort"]()["w"]),
            (D[["x"]].to_dask_array(), np.ones(400)),
            (D[["x"]].to_dask_array(), D["w"].to_dask_array()),
        ):
            with pytest.raises(ValueError, match=r"a column of the dataframe.*column's name"):
                fit(RankScoreTransformer(), X, sample_weight=weights)


@pytest.mark.parametrize("how", ["set_index", "join"])
@pytest.mark.parametrize("scheduler", ["threads", "distributed"])
def test_weights_that_were_persisted_apart_after_a_shuffle_are_refused(how, scheduler):
    expected = RankScoreTransformer().fit(column(range(200)), None, 1 + np.arange(200) % 3)
    with shuffling_on(scheduler):
        D = shuffled_frames()[how]()
        X, weights = persisted(D[["x"]]), persisted(D["w"])
        arrays = persisted(X.to_dask_array()), persisted(weights.to_dask_array())
        for pair in (X, weights), (X, weights.compute().to_numpy()), arrays:
            with pytest.raises(ValueError, match="column's name"):
                fit(RankScoreTransformer(), pair[0], sample_weight=pair[1])
        whole = persisted(D)
        model = fit(RankScoreTransformer(), whole[["x"]], sample_weight=whole["w"])
        assert_same_model(model, expected)


def persisted(collection):
    """Wait for the result, as two runs of one shuffle at a time can fail."""
    collection = collection.persist()
    collection.compute()
    return collection


@pytest.mark.parametrize("scheduler", ["threads", "distributed"])
def test_arrays_that_nothing_has_shuffled_are_matched_by_position(rng, scheduler):
    frame = pd.DataFrame({"x": rng.normal(size=60), "w": rng.integers(1, 9, 60)})
    expected = RankScoreTransformer().fit(frame[["x"]], None, frame["w"])
    with dask.config.set(scheduler=scheduler):
        array, lazy = da.from_array(frame.to_numpy(), 20), dd.from_pandas(frame, 3)
        whole, order = persisted(lazy + 0), rng.permutation(60)
        for X, weights in [
            (persisted(array[:, :1] + 0), persisted(array[:, 1] + 0)),
            (array[order, :1], frame["w"].to_numpy()[order]),
            (lazy[["x"]].to_dask_array(), lazy["w"].to_dask_array()),
            (whole[["x"]].to_dask_array(), whole["w"].to_dask_array()),
        ]:
            assert_same_model(fit(RankScoreTransformer(), X, sample_weight=weights), expected)


def test_weights_in_one_chunk_are_not_copied_for_each_partition():
    X = da.from_array(np.zeros((10**6, 1)), (10**4, 1))
    weights = np.full(10**6, 2.0)
    largest = []

    def note(key, result, *_):
        if dask.utils.key_split(key).endswith("cut"):
            largest.append((result if result.base is None else result.base).size)

    with dask.config.set(scheduler="synchronous"), Callback(posttask=note):
        fit(RankScoreTransformer(), X, sample_weight=weights)
    assert max(largest) == 10**4


def test_a_bad_column_of_weights_is_refused(frame):
    X = dd.from_pandas(frame, npartitions=3)
    for name, message in ("w", "name one column"), ("a", "not negative"), ("zero", "all zero"):
        with pytest.raises(ValueError, match=message):
            fit(RankScoreTransformer(), X.assign(zero=0), sample_weight=name)


def test_categories_as_text_and_times_as_parameters():
    level = pd.Categorical(list("bab"), list("ba"), ordered=True)
    frame = pd.DataFrame({"level": level, "t": pd.to_timedelta([0, 1, 9], "s")})
    X, model = dd.from_pandas(frame, 2), RankScoreTransformer(fuzz=[0, pd.Timedelta("1s")])
    scores = transform(fit(model, X), X.astype({"level": str})).compute()
    assert scores.to_numpy().T.tolist() == [[1.5, 3, 1.5], [1.5, 1.5, 3]]
    with pytest.raises(ValueError, match="fuzz gives column 't'"):
        fit(model, X.assign(t=1))


@pytest.mark.parametrize("n_partitions", [1, 3])
def test_a_series_that_has_left_the_rows_of_its_frame_is_refused(n_partitions):
    rows = pd.DataFrame({"x": range(60), "w": 1 + np.arange(60) % 2})
    D = dd.from_pandas(rows, n_partitions)
    for X, weights in [
        (D, dd.from_pandas(rows["w"], n_partitions)),
        (D, D["w"].sample(frac=1, random_state=0)),
        (D, D.sort_values("w")["w"].reset_index(drop=True)),
        (D[D["w"] == 1], D[D["w"] == 2]["w"]),
    ]:
        with pytest.raises(ValueError, match="column's name"):
            fit(RankScoreTransformer(), X[["x"]], sample_weight=weights)


@pytest.mark.parametrize("low_memory", [False, True])
def test_light_weights_are_rescaled_over_all_the_partitions(table, rng, low_memory):
    weights = rng.exponential(size=300) * np.repeat([0.01, 2, 0], 100)
    X = dd.from_pandas(pd.DataFrame(table).assign(w=weights).rename(columns=str), 6)
    model = NormalScoreTransformer(max_error=0.01 if low_memory else None)
    fit(model, X, sample_weight="w", low_memory=low_memory)
    scores = model.transform(X.drop(columns="w").compute())
    for x, own in zip(table.T, scores.T, strict=True):
        mean = weights[~np.isnan(x) & (weights > 0)].mean()
        expected = rank_scores(x, "exact", sample_weight=weights / mean)
        assert_allclose(own, expected, atol=model.max_error or 1e-12)


def test_an_array_of_query_planning_is_refused_clearly():
    program = """
import dask
dask.config.set({"array.query-planning": True})
import dask.array, pytest, sklearn_rankscores.dask
model = sklearn_rankscores.RankScoreTransformer().fit([[1], [2]])
for call in sklearn_rankscores.dask.fit, sklearn_rankscores.dask.transform:
    with pytest.raises(TypeError, match="'array.query-planning': False"):
        call(model, dask.array.ones((4, 1)))
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.parametrize("scheduler", ["threads", "distributed"])
@pytest.mark.parametrize("progress", [False, True])
def test_progress(table, capsys, scheduler, progress):
    with dask.config.set(scheduler=scheduler):
        model = fit(NormalScoreTransformer(), da.from_array(table, 30), progress=progress)
    assert ("100% Completed" in capsys.readouterr().out) == progress
    assert_same_model(model, NormalScoreTransformer().fit(table))


def test_low_memory_on_the_cluster_shows_each_pass(rng, capsys):
    X = np.column_stack([rng.lognormal(size=60_000), np.sort(rng.poisson(2, 60_000))])
    model = NormalScoreTransformer(max_error=0.05)
    fit(model, da.from_array(X, (3000, 2)), progress=True, low_memory=True)
    assert capsys.readouterr().out.count("100% Completed") >= 2
    assert_allclose(
        model.transform(X + 0.01), NormalScoreTransformer().fit(X).transform(X + 0.01), atol=0.05
    )


@pytest.mark.parametrize("how", ["set_index", "join", "own"])
def test_low_memory_keeps_weights_with_their_rows(how):
    D, model = shuffled_frames()[how](), RankScoreTransformer(max_error=9)
    fit(model, D[["x"]], sample_weight=D["w"], low_memory=True)
    expected = RankScoreTransformer().fit(column(range(200)), None, 1 + np.arange(200) % 3)
    new = pd.DataFrame({"x": range(400)})
    assert_allclose(model.transform(new), expected.transform(new.to_numpy()), atol=9)


def test_wrong_arguments_are_explained(table):
    X = da.from_array(table)
    with pytest.raises(TypeError, match="must be a Dask array or dataframe"):
        fit(RankScoreTransformer(), table)
    with pytest.raises(TypeError, match=r"Pass X\.data"):
        fit(RankScoreTransformer(), xarray.DataArray(X))
    with pytest.raises(TypeError, match="got a StandardScaler"):
        fit(StandardScaler(), X)
    with pytest.raises(NotFittedError):
        transform(RankScoreTransformer(), X)
    with pytest.raises(ValueError, match="expecting 4 features"):
        transform(RankScoreTransformer().fit(table), X[:, :2])


def test_a_worker_lost_in_mid_fit(client, table, tmp_path):
    def end_the_worker_of_the_tenth_block(block):
        with open(tmp_path / "reads", "a") as reads:
            print(os.getpid(), file=reads)
        if len((tmp_path / "reads").read_text().split()) >= 10 and not lost.exists():
            lost.touch()
            os._exit(1)
        return block

    lost, workers = tmp_path / "lost", set(client.run(os.getpid).values())
    X = da.from_array(table, chunks=(15, 4))
    X = X.map_blocks(end_the_worker_of_the_tenth_block, meta=table[:0])
    assert_same_model(fit(NormalScoreTransformer(), X), NormalScoreTransformer().fit(table))
    client.wait_for_workers(2)
    assert set(client.run(os.getpid).values()) != workers


@pytest.mark.parametrize("n_columns", [1, 3, 70])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_many_partitions_are_merged_level_by_level(rng, n_columns, is_weighted):
    X, weights = rng.integers(0, 50, (900, n_columns)) / 4, rng.integers(2, 9, 900) / 4
    rows = (0,) * 8 + (10,) * 90  # the first merge has only empty partitions
    lazy_weights = da.from_array(weights, (rows,)) if is_weighted else None
    with config.set(scheduler="synchronous"):
        model = fit(
            NormalScoreTransformer(), da.from_array(X, (rows, -1)), sample_weight=lazy_weights
        )
    expected = NormalScoreTransformer().fit(X, None, weights if is_weighted else None)
    assert_same_model(model, expected)


@pytest.mark.parametrize(("n_partitions", "n_columns"), [(16, 32), (125, 120)])
def test_no_task_merges_much_more_than_a_partition(n_partitions, n_columns, rng, monkeypatch):
    merge, sizes = exact.merge_tallies, []

    def measured(tallies):
        sizes.append(sum(len(tally.values) for tally in tallies))
        return merge(tallies)

    monkeypatch.setattr(exact, "merge_tallies", measured)
    X = da.from_array(rng.normal(size=(2 * n_partitions, n_columns)), chunks=(2, -1))
    with dask.config.set(scheduler="synchronous"):
        fit(NormalScoreTransformer(), X)
    assert max(sizes) < 1.1 * 2 * n_columns


@pytest.mark.parametrize("low_memory", [False, True])
def test_more_partitions_add_no_layers(rng, low_memory, monkeypatch):
    """Dask's culling is quadratic in those."""
    cull, n_layers, most = HighLevelGraph.cull, [], []
    monkeypatch.setattr(
        HighLevelGraph,
        "cull",
        lambda self, keys: n_layers.append(len(self.layers)) or cull(self, keys),
    )
    for n_rows in 200, 10:
        X = da.from_array(rng.normal(size=(600, 3)), chunks=(n_rows, 3))
        model = NormalScoreTransformer(max_error=0.5)
        with dask.config.set(scheduler="synchronous"):
            fit(model, X, sample_weight=X[:, 0] ** 2 + 1, low_memory=low_memory)
        most.append(max(n_layers))
    assert most[0] == most[1]
