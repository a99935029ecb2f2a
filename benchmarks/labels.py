"""The speed benchmark's `rank_scores` by text labels, beside each library's own."""

from typing import Any

import numpy as np
import pandas as pd
import polars as pl
from numpy.testing import assert_array_equal

from sklearn_rankscores import GroupedScoreTransformer, RankScoreTransformer, rank_scores

from .measure import Rows, Work, race

N_ROWS = 10**6

rng = np.random.default_rng(0)


def panel(n_texts: int, n_days: int) -> pd.DataFrame:
    texts = np.array([f"sector {i}" for i in range(n_texts)])
    days = np.datetime64("2000-01-01", "us") + np.arange(n_days) * np.timedelta64(1, "D")
    return pd.DataFrame(
        {
            "x": rng.normal(size=N_ROWS),
            "text": rng.choice(texts, N_ROWS),
            "day": rng.choice(days, N_ROWS),
        }
    )


def _beside_its_library(name: str, frame: Any, keys: list[str], goal: float | None) -> Rows:
    is_pandas = isinstance(frame, pd.DataFrame)
    peer = "pandas" if is_pandas else "polars"
    work: dict[str, Work] = {"ours": lambda: rank_scores(frame["x"], groups=frame[keys])}
    if is_pandas:
        work[peer] = lambda: frame.groupby(keys, observed=True)["x"].rank()
    else:
        work[peer] = lambda: frame.select(pl.col("x").rank().over(keys)).to_series()
    assert_array_equal(*(np.asarray(each()) for each in work.values()))
    yield from race(name, work, N_ROWS, {} if goal is None else {peer: goal})


def text_labels() -> Rows:
    for n_texts, n_days, keys, goals in [
        (80, 1, ["text"], (2.5, 0.6)),
        (80, 1500, ["text", "day"], (2, 1.5)),
        (500, 2600, ["text", "day"], (1.2, 1.5)),
    ]:
        frame = panel(n_texts, n_days)
        name = f"`rank_scores` by {' and '.join(keys)}, {frame.groupby(keys).ngroups:,} groups"
        for own, goal in zip((frame, pl.from_pandas(frame)), goals, strict=True):
            yield from _beside_its_library(name, own, keys, goal)

    frame = panel(80, 1).drop(columns="day")
    for dtype in "category", "object":
        name = f"`rank_scores` by text as `{dtype}`, 80 groups"
        yield from _beside_its_library(name, frame.astype({"text": dtype}), ["text"], None)
    model = GroupedScoreTransformer(RankScoreTransformer(), "text").fit(frame)
    work = {"ours": lambda: model.transform(frame), "pandas": lambda: frame.groupby("text").rank()}
    yield from race("A grouped `transform` by text, 80 groups", work, N_ROWS, {})
