"""The speed benchmark's groups: beside pandas and scikit-lego, at the extremes, and one row."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer, RankScoreTransformer

from .measure import Rows, Work, median_times, peak_bytes, race

try:
    from sklego.meta import GroupedTransformer
except ImportError:  # it is in no extra, as it would hold scikit-learn back
    GroupedTransformer = None

rng = np.random.default_rng()


def panel(labels: Any) -> pd.DataFrame:
    values = pd.DataFrame(rng.normal(size=(len(labels), 4)), columns=list("abcd"))
    return values.assign(g=rng.permutation(labels))


def ours(**parameters: Any) -> GroupedScoreTransformer:
    return GroupedScoreTransformer(NormalScoreTransformer(), "g", **parameters)


def beside_peers() -> Rows:
    frame, new = (panel(rng.integers(0, 5000, 500_000)) for _ in range(2))
    ranks = GroupedScoreTransformer(RankScoreTransformer(), "g").fit_transform(frame)
    assert_array_equal(ranks, frame.groupby("g").rank())
    fitted = {"ours": ours()}
    if GroupedTransformer is not None:
        fitted["scikit-lego"] = GroupedTransformer(NormalScoreTransformer(), "g")
    for name, method, X, models in [
        ("`fit_transform`", "fit_transform", frame, fitted),
        ("`transform`", "transform", new, fitted),
        ("`transform` of a batch", "transform", new, {"ours": ours(reference="batch").fit(frame)}),
    ]:
        work: dict[str, Work] = {peer: partial(getattr(m, method), X) for peer, m in models.items()}
        work["pandas"] = lambda X=X: X.groupby("g").rank()
        yield from race(f"{name}, 500,000 × 4 in 5,000 groups", work, 4 * len(X), {"pandas": 2})

    for n_groups in 10, 100_000:
        frame = panel(np.arange(500_000) % n_groups)
        for kind, X, by in ("pandas", frame, "g"), ("array", frame.to_numpy(), 4):
            values = X.drop(columns="g") if kind == "pandas" else X[:, :4]
            pairs = {
                "ours": (ours().set_params(by=by), X),
                "ungrouped": (NormalScoreTransformer(), values),
            }
            work = {
                peer: partial(
                    lambda m, row: [m.transform(row) for _ in range(50)], m.fit(table), table[:1]
                )
                for peer, (m, table) in pairs.items()
            }
            yield from race(
                f"one row, {kind}, {n_groups:,} groups", work, 200, {"ungrouped": 1 / 3}, 15
            )


def growth() -> Rows:
    for name, labels_of in [
        ("groups of about 100", lambda n: rng.integers(0, n // 100, n)),
        ("groups of 5", lambda n: np.arange(n) // 5),
        (
            "half in one group, half in groups of 2",
            lambda n: np.maximum(np.arange(n) - n // 2, 0) // 2,
        ),
    ]:
        for n_rows in 50_000, 500_000:
            frame, model = panel(labels_of(n_rows)), ours()
            work = {
                method: partial(getattr(model, method), frame)
                for method in ("fit_transform", "transform")
            }
            times = [f"{t / (4 * n_rows) * 1e9:.0f}" for t in median_times(work).values()]
            peak = peak_bytes(work["fit_transform"]) / (4 * 8 * n_rows)
            yield [f"{n_rows:,} × 4, {name}", *times, f"{peak:.1f}×"]
