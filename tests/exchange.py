"""Pass models between environments: ``python -m tests.exchange save|open FOLDER``.

`.ci/run` saves on the oldest dependencies and opens on the newest, and the other way round.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path

import joblib
import numpy as np
from sklearn import config_context
from sklearn.base import clone

from . import released


def models():
    """Yield each released model as this code opens it, and as it fits it anew, with its rows."""
    for version, name in released.FIXTURES:
        model, rows = released.open_fixture(version, name), released.ROWS[version][name]
        yield f"{version}-{name}-opened", model, rows
        with config_context(enable_metadata_routing=True):
            new = clone(model).set_fit_request(sample_weight=True)
        yield f"{version}-{name}-new", new.fit(rows, np.arange(len(rows)) ** 2), rows


def save(folder):
    folder.mkdir(exist_ok=True)
    results = {}
    for name, model, rows in models():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model))
        joblib.dump(model, folder / f"{name}.joblib")
        results[name] = released.results_of(model, rows)
    (folder / "results.json").write_text(json.dumps(results))
    return len(results)


def open_and_check(folder):
    results = json.loads((folder / "results.json").read_text())
    for name, own, rows in models():
        pickled = pickle.loads((folder / f"{name}.pickle").read_bytes())
        mapped = joblib.load(folder / f"{name}.joblib", mmap_mode="r")
        for model in pickled, mapped, pickle.loads(pickle.dumps(pickled)):
            assert repr(model.get_metadata_routing()) == repr(own.get_metadata_routing()), name
            for method, result in released.results_of(model, rows).items():
                expected = results[name][method]
                np.testing.assert_allclose(result, expected, 1e-12, 1e-12, err_msg=name)
            if name.endswith("new") and hasattr(model, "reference_values_"):
                _check_types(model, own, rows)
    return len(results)


def _check_types(model, own, rows):
    back, expected = (
        each.inverse_transform(each.transform(rows), restore_types=True) for each in (model, own)
    )
    assert type(back) is type(expected)
    np.testing.assert_allclose(own.transform(back), own.transform(expected), atol=1e-9)


if __name__ == "__main__":
    action, folder = sys.argv[1:]
    warnings.filterwarnings("ignore", "Trying to unpickle estimator")  # scikit-learn's own Ridge
    warnings.filterwarnings("ignore", ".*(fewer than min_group_size|come in runs)")
    n_models = {"save": save, "open": open_and_check}[action](Path(folder))
    print(f"{action}: {n_models} models")
