"""A Parquet table several times the workers' memory: ``python -m benchmarks.scale``.

It needs 15 GB of temporary disk space, and starts two worker processes on loopback.
"""

import os
import pickle
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

from sklearn_rankscores import NormalScoreTransformer, dask

from .measure import print_machine, print_table

N_FILES, ROWS_PER_FILE, N_COLUMNS = 125, 40_000, 120
WORKER_MEMORY = 800 * 10**6
MAX_ERROR = 1e-3


def write_table(folder: Path) -> None:
    folder.mkdir()
    rng = np.random.default_rng(0)
    for i in range(N_FILES):
        frame = pd.DataFrame(rng.lognormal(size=(ROWS_PER_FILE, N_COLUMNS))).add_prefix("x")
        frame.to_parquet(folder / f"{i:03}.parquet", use_dictionary=False)


def watch(name: str, work: Callable[[], Any], client: Client) -> list[str]:
    """Run `work`, sampling resident memory. A worker that is lost fails the benchmark."""
    workers = client.run(os.getpid)
    processes = [psutil.Process(), *map(psutil.Process, workers.values())]
    samples, done = [], threading.Event()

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
    return [name, f"{seconds:.0f}", f"{max(on_workers):.0f}", f"{on_client:.0f}"]


def main(folder: Path) -> None:
    write_table(folder / "values")
    model = NormalScoreTransformer(max_error=MAX_ERROR)
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=WORKER_MEMORY,
            local_directory=folder / "spill",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster) as client,
    ):
        X = dd.read_parquet(folder / "values")
        rows = [
            watch("`dask.fit`", lambda: dask.fit(model, X, progress=True), client),
            watch(
                "`dask.transform`, written to Parquet",
                lambda: dask.transform(model, X).to_parquet(
                    folder / "scores", use_dictionary=False
                ),
                client,
            ),
        ]
        values, scores = (
            dd.read_parquet(folder / name)[["x7"]].compute() for name in ("values", "scores")
        )
    assert_allclose(scores, NormalScoreTransformer().fit_transform(values), rtol=0, atol=MAX_ERROR)

    n_rows = N_FILES * ROWS_PER_FILE
    print_machine("dask", "pandas", "pyarrow")
    print(f"{n_rows:,} × {N_COLUMNS}: {8e-9 * n_rows * N_COLUMNS:.1f} GB;", end=" ")
    print(
        f"2 workers of {WORKER_MEMORY / 1e6:.0f} MB; model {len(pickle.dumps(model)) / 1e6:.0f} MB"
    )
    print_table(
        "scale", ["Step", "Seconds", "Peak of a worker, MB", "Peak of the client, MB"], rows
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
