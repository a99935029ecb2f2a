"""A saved model holds nothing that only this machine understands. `.ci/platforms` tries others."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

from sklearn_rankscores import GroupedScoreTransformer, NormalScoreTransformer

TIMES = pd.to_datetime(["2024-01-01", "2024-07-01", "2024-09-01"], utc=True)


def pandas_reads_dateutil_zones():
    try:
        return bool(TIMES.tz_convert("dateutil/Europe/London").tolist())
    except AttributeError:
        return False


needs_dateutil_zones = pytest.mark.skipif(
    not pandas_reads_dateutil_zones(), reason="this pandas cannot use this dateutil's zones"
)


def in_zone(zone):
    """Return a frame whose column and whose column's label are both in this zone."""
    times = TIMES.tz_convert(zone)
    return pd.DataFrame({0: times}).set_axis(times[:1], axis=1)


def round_trip(model, table):
    return model.inverse_transform(model.transform(table), restore_types=True)


def with_text_replaced(model, old, new):
    """Open the model as if format 4 had saved it with another text."""

    def replaced(saved):
        if isinstance(saved, list | tuple):
            return type(saved)(map(replaced, saved))
        return saved.replace(old, new) if isinstance(saved, str) else saved

    state = model.__getstate__()
    assert old in repr(state["_types"])
    opened = NormalScoreTransformer()
    opened.__setstate__(state | {"_types": replaced(state["_types"]), "_format_version": 4})
    return opened


PATHS = [
    r"C:\Users\me\Lib\site-packages\tzdata\zoneinfo\Europe\London",
    "/opt/zones/posix/Europe/London",
]


@needs_dateutil_zones
@pytest.mark.parametrize("path", PATHS)
def test_a_dateutil_zone_is_saved_by_its_name(path):
    zone = pickle.loads(pickle.dumps(tz.gettz("Europe/London")))
    zone._filename = path
    model = NormalScoreTransformer().fit(in_zone(zone))
    assert set(re.findall(r"dateutil/[^'\]]*", repr(model.__getstate__()))) == {
        "dateutil/Europe/London"
    }


@needs_dateutil_zones
@pytest.mark.parametrize("path", [*PATHS, PATHS[0].replace("\\", "\\\\")])
def test_a_zone_that_was_saved_by_its_path_comes_back(path):
    table = in_zone("UTC")
    model = with_text_replaced(
        NormalScoreTransformer().fit(in_zone("Asia/Tokyo")), "Asia/Tokyo", f"dateutil/{path}"
    )
    back = round_trip(model, table)
    assert back.iloc[:, 0].tolist() == list(TIMES)
    assert back.iloc[:, 0].dt.hour.tolist() == [0, 1, 1]


@pytest.mark.parametrize("name", ["dateutil//data/my_zone", "Mars/Olympus", "tzstr('EST5EDT')"])
def test_a_zone_that_this_machine_lacks_comes_back_in_utc(name):
    table = in_zone("Asia/Tokyo")
    model = with_text_replaced(NormalScoreTransformer().fit(table), "Asia/Tokyo", name)
    with pytest.warns(UserWarning, match="no name that pandas knows.*UTC"):
        pd.testing.assert_frame_equal(round_trip(model, table), in_zone("UTC"))


def test_long_doubles_are_saved_in_a_form_that_every_processor_has():
    table = np.array([[0, 1], [0, 2], [1, 4]], dtype=np.longdouble)
    one = np.longdouble(1)
    normal = NormalScoreTransformer(one / 4, fuzz=np.zeros(1, np.longdouble), limits=(-one, None))
    grouped = GroupedScoreTransformer(normal, 0, min_group_size=one)
    for rows in table, np.array([list(row) for row in table], dtype=object):
        saved = pickle.dumps(grouped.set_params(transformer__tail_exponent=(one, one)).fit(rows))
        assert b"f16" not in saved
    opened = pickle.loads(pickle.dumps(grouped.fit(table)))
    back = opened.inverse_transform(opened.transform(table), table[:, 0], restore_types=True)
    np.testing.assert_array_equal(back, table[:, 1:], strict=True)


def test_a_long_double_that_was_saved_by_its_size_comes_back():
    table = np.float32([[1], [2]])
    model = with_text_replaced(NormalScoreTransformer().fit(table), "<f4", "<f16")
    assert round_trip(model, table).dtype == np.longdouble
