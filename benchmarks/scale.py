"""Dask, on tables larger than the workers: ``python -m benchmarks.scale [section ...]``.

The section "parquet" needs 15 GB of temporary disk space. Workers listen on loopback.
"""

import inspect
import logging
import os
import pickle
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy.special import ndtri

from sklearn_rankscores import NormalScoreTransformer
from sklearn_rankscores.dask import fit, transform

from .measure import Rows, print_machine, print_table

N_FILES, ROWS_PER_FILE, N_COLUMNS = 125, 40_000, 120
WORKER_MEMORY = 800 * 10**6
MAX_ERROR = 0.01


def write_table(folder: Path) -> None:
    folder.mkdir()
    rng = np.random.default_rng(0)
    for i in range(N_FILES):
        frame = pd.DataFrame(rng.lognormal(size=(ROWS_PER_FILE, N_COLUMNS))).add_prefix("x")
        frame.to_parquet(folder / f"{i:03}.parquet", use_dictionary=False)


@contextmanager
def two_workers() -> Iterator[Client]:
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=WORKER_MEMORY,
            local_directory=folder,
            silence_logs=logging.ERROR,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def bytes_spilled(client: Client) -> float:
    metrics = client.run(lambda dask_worker: dict(dask_worker.data.cumulative_metrics))
    return sum(own.get(("disk-write", "bytes"), 0) for own in metrics.values())


def watch(name: str, work: Callable[[], Any], client: Client) -> list[str]:
    """Run `work`, sampling resident memory. A worker that is lost fails the benchmark."""
    workers = client.run(os.getpid)
    processes = [psutil.Process(), *map(psutil.Process, workers.values())]
    samples, done, spilled = [], threading.Event(), bytes_spilled(client)

    def sample() -> None:
        while not done.wait(0.02):
            samples.append([process.memory_info().rss for process in processes])

    sampler, start = threading.Thread(target=sample, daemon=True), time.perf_counter()
    sampler.start()
    work()
    seconds = time.perf_counter() - start
    done.set()
    sampler.join()
    assert client.run(os.getpid) == workers
    on_client, *on_workers = np.max(samples, axis=0) / 1e6
    return [
        name,
        f"{seconds:.0f}",
        f"{max(on_workers):.0f}",
        f"{on_client:.0f}",
        f"{(bytes_spilled(client) - spilled) / 1e6:.0f}",
    ]


def ours() -> NormalScoreTransformer:
    return NormalScoreTransformer(max_error=MAX_ERROR)


def tall() -> Rows:
    """Compare processor times in one thread, and each fit's distance from the exact scores."""
    # Workers import this module, and dask-ml would take much of their memory.
    from dask_ml.preprocessing import QuantileTransformer

    values = np.random.default_rng(0).lognormal(size=(10**7, 3))
    probes = np.vstack([values[: 10**5], np.sort(values, axis=0)[np.r_[:1000, -1000:0]]])
    exact = NormalScoreTransformer().fit(values).transform(probes)
    with tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="synchronous"):
        dd.from_array(values, 10**6, list("abc")).to_parquet(folder, use_dictionary=False)
        X = dd.read_parquet(folder).to_dask_array(lengths=True)
        contenders: dict[str, Callable[[], Any]] = {
            "Reading and sorting each partition": X.map_blocks(
                lambda rows: np.sort(rows, axis=0)[:1]
            ).compute,
            "`low_memory=True`": lambda: fit(ours(), X, low_memory=True),
            "The exact mode": lambda: fit(ours(), X),
            "dask-ml's `QuantileTransformer`": lambda: QuantileTransformer(
                output_distribution="normal"
            ).fit(X),
        }
        if "sample_weight" in inspect.signature(QuantileTransformer.fit).parameters:
            # dask-ml 2025.1 cannot fit under scikit-learn 1.10, whose `fit` passes on weights.
            del contenders["dask-ml's `QuantileTransformer`"]
        times, results = {name: [] for name in contenders}, {}
        for name, work in [*contenders.items()] * 5:
            start, results[name] = time.process_time(), work()
            times[name].append(time.process_time() - start)
        seconds = {name: np.median(own) for name, own in times.items()}
        for name, result in results.items():
            row = [
                name,
                f"{seconds[name]:.2f}",
                f"{seconds[name] / next(iter(seconds.values())):.2f}×",
                "",
            ]
            if hasattr(result, "transform"):
                row[-1] = f"{np.abs(np.asarray(result.transform(probes)) - exact).max():.3f}"
            yield row


def billion() -> Rows:
    for exponent in 8, 9:
        X = da.random.default_rng(0).standard_normal((10**exponent, 1), chunks=(2 * 10**6, 1))
        with two_workers() as client:
            model = ours()
            yield watch(f"10^{exponent} × 1", partial(fit, model, X, low_memory=True), client)
        quantiles = ndtri(np.linspace(0.001, 0.999, 999))[:, None]
        assert_allclose(model.transform(quantiles), quantiles, atol=MAX_ERROR)


def parquet() -> Rows:
    """Give each step new workers, as they do not give back all the memory that they used."""
    with tempfile.TemporaryDirectory() as temporary:
        folder, model = Path(temporary), ours()
        write_table(folder / "values")
        X = dd.read_parquet(folder / "values")
        steps = {
            "The exact mode": partial(fit, ours(), X),
            "`low_memory=True`": partial(fit, model, X, low_memory=True),
            "`dask.transform`, written to Parquet": lambda: transform(model, X).to_parquet(
                folder / "scores", use_dictionary=False
            ),
        }
        for name, work in steps.items():
            with two_workers() as client:
                yield watch(name, work, client)
        values, scores = (
            dd.read_parquet(folder / name)[["x7"]].compute() for name in ("values", "scores")
        )
    assert_allclose(scores, NormalScoreTransformer().fit_transform(values), rtol=0, atol=MAX_ERROR)
    print(f"\nThe model takes {len(pickle.dumps(model)) / 1e6:.1f} MB.")


WATCHED = ["Work", "Seconds", "Peak of a worker, MB", "Peak of the client, MB", "Spilled, MB"]
SECTIONS = {
    "tall": (["Work", "Processor seconds", "Against sorting", "Largest error"], tall),
    "billion": (WATCHED, billion),
    "parquet": (WATCHED, parquet),
}

if __name__ == "__main__":
    print_machine("dask", "dask-ml", "pandas", "pyarrow")
    for section in sys.argv[1:] or SECTIONS:
        header, rows = SECTIONS[section]
        print_table(section, header, rows())
