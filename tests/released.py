"""The models that each release saved, and what that release computed with them.

`data/format_N/results.json` was written once, by the release that saved those models: with its
package first on the path, run ``python -m tests.released N``. Never change the tables here.
"""

import datetime as dt
import json
import pickle
import sys
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

DATA = Path(__file__).parent / "data"

X = pd.DataFrame(
    {
        "size": [0.5, 2.0, 2.0, 2.125, np.nan, 7.0, 0.0, -3.0],
        "id": 2**60 + np.array([4, 1, 1, 0, 9, 2, 3, 3]),
    }
)
NEW = pd.DataFrame({"size": [-9, 0.25, 2.0, 2.25, 5.5, 99], "id": 2**60 + np.arange(-1, 11, 2)})

DAYS = [dt.date(2020, 1, day) for day in (1, 2, 1, 1, 2, 2, 1, 2)]
RICH = X.assign(
    when=pd.to_datetime([f"20{year}" for year in (21, 20, 20, 25, 24, 23, 22, 26)], utc=True),
    level=pd.Categorical(list("LHMMLLHL"), list("LMH"), ordered=True),
)
LABELLED = RICH.assign(text=list("abaabbab"), day=DAYS, pair=[(day.day, "x") for day in DAYS])

TYPED = RICH.assign(
    count=pd.array([1, None, 3, 3, 2, 0, 1, 7], "Int16"),
    month=pd.PeriodIndex([f"2020-0{month}" for month in (1, 2, 2, 3, 5, 8, 1, 1)], freq="M"),
)
COLUMNS = {
    "id": X["id"].to_numpy(),
    "day": DAYS,
    "price": [Decimal(cents) / 100 for cents in (101, 250, 250, 999, 10, 11, 12, 333)],
}
POLARS = pl.DataFrame(COLUMNS).with_columns(
    level=pl.Series(list("LHMMLLHL"), dtype=pl.Enum(list("LMH")))
)
LEVELS = pa.DictionaryArray.from_arrays(RICH["level"].cat.codes, list("LMH"), ordered=True)
ARROW = pa.table(COLUMNS | {"level": LEVELS})
BYTES = np.uint8([[1, 9], [200, 3], [1, 4]])
ZONED = RICH.assign(when=RICH["when"].dt.tz_convert("Asia/Tokyo"))
PANEL = np.column_stack([np.arange(20) % 2, np.arange(20.0)])
STEPS = np.arange(240.0)
#: A label and a number. The groups have 115, 114, 8 and 3 rows.
SHOPS = np.column_stack([np.repeat([0, 1, 2, 3], [115, 114, 8, 3]), np.sin(STEPS)])
SALES = np.exp(SHOPS[:, 1] + np.cos(STEPS**2)) * (STEPS % 3 > 0)
MANY_ROWS = np.sin(np.arange(1200.0))[:, None]
#: A label, and a scale of 1 to 3 with two codes for no answer in each group.
CODED = np.column_stack([np.arange(64) % 2, np.append(1 + np.arange(60) % 3, [998, 998, 999, 999])])


def _moved(table):
    """Return the table's rows, and then the same with sizes that the fit did not see."""
    return pd.concat([table, table.assign(size=table["size"] * 1.5 + 0.3)])


#: For each format, the rows that each of its models is asked about.
ROWS = {
    1: dict.fromkeys(
        ["plain", "weighted", "fuzzy", "split", "thinned", "requested"], pd.concat([X, NEW])
    ),
    2: {
        "kinds": _moved(RICH),
        "thinned": _moved(RICH),
        "smoothed": _moved(RICH),
        "grouped": _moved(LABELLED),
        "grouped_thinned": _moved(RICH.assign(day=DAYS).set_index("day")),
        "batch": _moved(RICH.assign(text=list("abaabbab"))),
    },
    3: {
        "pandas": _moved(TYPED),
        "polars": POLARS,
        "arrow": ARROW,
        "numpy": np.vstack([BYTES, BYTES + 2]),
        "grouped": _moved(TYPED.assign(g=DAYS)),
        "regressor": np.vstack([PANEL, PANEL + np.array([1, 0.5])]),
        "requested": pd.concat([X, NEW]),
    },
    4: {
        "local": SHOPS[::7],
        "local_grouped": np.vstack([SHOPS[::7], SHOPS[-12:], [[9, 0.5]]]),
        "smearing": MANY_ROWS[:30],
        "pandas": _moved(TYPED),
        "grouped": _moved(TYPED.assign(g=DAYS)),
        "requested": pd.concat([X, NEW]),
    },
}
ROWS[5] = {
    **{name: ROWS[4][name] for name in ("local", "local_grouped", "smearing")},
    "hazen": _moved(ZONED),
    "long_double": ROWS[3]["numpy"].astype(np.longdouble),
}
#: Rows for models that were fitted on `CODED`, with values between its own.
_ANSWERS = np.vstack([CODED[::3], CODED[-2:], CODED[:9] + np.array([0, 0.5])])
ROWS[6] = {
    **{name: ROWS[4][name] for name in ("local", "local_grouped")},
    **dict.fromkeys(["fenced", "fenced_grouped"], _ANSWERS),
    "fenced_batch": CODED,
    "years": X.set_axis([2023, 2024], axis=1),
}
#: A column that thinning shortens, and one that it leaves whole.
LONG_AND_SHORT = np.column_stack([MANY_ROWS[:, 0], np.arange(1200) % 3])
#: A feature and a target of a few values each, and how often each pair was seen.
KINDS, VISITS = np.divmod(np.arange(24.0)[:, None], 6)
COUNTS = 400 // (1 + VISITS[:, 0] * (4 - KINDS[:, 0])) ** 2 + 1
ROWS[7] = {
    **{name: ROWS[4][name] for name in ("local", "local_grouped", "smearing", "pandas")},
    **{name: ROWS[3][name] for name in ("polars", "arrow")},
    **dict.fromkeys(["shares", "float32"], _ANSWERS.astype(np.float32)),
    "lone_row": ROWS[4]["local_grouped"],
    "partly_thinned": 1.1 * LONG_AND_SHORT[:40],
    "counts": KINDS,
    "pinned": _ANSWERS,
}
FIXTURES = [(version, name) for version, rows in ROWS.items() for name in rows]


def open_fixture(version, name):
    with warnings.catch_warnings():
        # The regressor holds a Ridge from the oldest scikit-learn.
        warnings.filterwarnings("ignore", "Trying to unpickle estimator")
        return pickle.loads((DATA / f"format_{version}" / f"{name}.pickle").read_bytes())


def results_of(model, rows):
    """Return what a model says of these rows, as lists of floats."""
    if hasattr(model, "predict"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*a label that fit never saw")
            results = {
                "predict": model.predict(rows),
                "predict_quantiles": model.predict_quantiles(rows, [0, 0.05, 0.5, 0.95]),
                "residuals_": model.residuals_,
            }
    else:
        scores = model.transform(rows)
        results = {"transform": scores}
        if hasattr(model, "inverse_transform"):
            groups = [_labels(model.by, rows)] if hasattr(model, "by") else []
            results["inverse_transform"] = model.inverse_transform(1.25 * scores, *groups)
        if hasattr(model, "reference_scores_"):
            results["reference_scores_"] = np.concatenate(model.reference_scores_)
    return {name: np.asarray(result, float).ravel().tolist() for name, result in results.items()}


def recorded_results(version, name):
    return json.loads((DATA / f"format_{version}" / "results.json").read_text())[name]


def _labels(by, rows):
    return rows[:, by] if isinstance(rows, np.ndarray) else rows.reset_index()[by]


def _record(version):
    lines = [
        f"{json.dumps(name)}: {json.dumps(results_of(open_fixture(version, name), rows))}"
        for name, rows in ROWS[version].items()
    ]
    # Mode "x" refuses to replace a release's results.
    with (DATA / f"format_{version}" / "results.json").open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    _record(int(sys.argv[1]))
