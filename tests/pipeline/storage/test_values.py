import json
import mmap
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from hmmlab.pipeline.storage import records, values
from hmmlab.pipeline.storage.arrays import map_file, write_array
from hmmlab.pipeline.storage.deserialize import Deserializer
from hmmlab.pipeline.storage.store import Store
from hmmlab.pipeline.storage.values import DamagedFile, load_value, save_value
from hmmlab.pipeline.tracking import outbox

EXAMPLES = Path(__file__).parent / "examples"


@dataclass(frozen=True)
class Point:
    name: str
    place: object = None


def example():
    """What the file of each format in examples/ holds."""
    frame = pd.DataFrame({"id": ["007", "NA"], "errors": [0, 2], "rate": [0.5, np.nan]})
    return {
        "array": np.arange(6, dtype=np.float32).reshape(2, 3),
        "points": (Point("ä", (1, 2.5)), Point("b", Path("x/y"))),
        "frame": frame,
        (1, "key"): [None, True, b"\x00\xff", frozenset({"a"}), np.int16(3), float("inf")],
    }


def assert_same(actual, expected):
    assert type(actual) is type(expected)
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(actual, expected)
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(actual, expected, strict=True)
    elif isinstance(expected, dict):
        assert list(actual) == list(expected)
        assert_same(list(actual.values()), list(expected.values()))
    elif isinstance(expected, list | tuple):
        for pair in zip(actual, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, Point):
        assert_same(vars(actual), vars(expected))
    else:
        assert repr(actual) == repr(expected)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("values") / "value.hmmlab"


ARRAYS = arrays.arrays(
    st.sampled_from(["f4", ">f8", "i2", "?", "c16", "U3"]),
    arrays.array_shapes(min_dims=0, min_side=0),
)
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary() | ARRAYS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.lists(inner, max_size=3).map(tuple)
        | st.dictionaries(st.text(max_size=2) | st.integers(), inner, max_size=3)
        | st.builds(Point, st.text(max_size=2), inner)
    ),
    max_leaves=8,
)


@given(ANYTHING)
def test_values_come_back_the_same(file, value):
    save_value(value, file)
    assert_same(load_value(file), value)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(),
        pd.DataFrame(columns=["trainer", "epoch"]),
        pd.DataFrame({"a": ["x", None], "b": [(1, 2), ()], "c": pd.array([1, None], "Int64")}),
        pd.DataFrame({"a": pd.Categorical(["y", "x"]), "b": [1, 2]}).set_index(["a", "b"]),
    ],
)
def test_frames_come_back_the_same(file, frame):
    save_value(frame, file)
    assert_same(load_value(file), frame)


@pytest.mark.parametrize("version", range(1, values.FORMAT + 1))
def test_a_value_of_every_format_opens(version):
    assert_same(load_value(EXAMPLES / f"value-{version}.hmmlab"), example())


def test_a_value_with_an_array_and_a_table_in_other_files_opens():
    value = load_value(EXAMPLES / "value-2.hmmlab")
    assert value["table"] == {"ab": (("a", "b"), ("a",))} and value["array"].tolist() == [*range(9)]


def test_a_value_cannot_name_a_file_in_another_folder(tmp_path):
    def elsewhere(number, array):
        return write_array([array], tmp_path / "secret")

    values.write_value(np.ones(1 << 20), tmp_path / "in/value", lambda encoder: {}, elsewhere)
    with pytest.raises(ValueError, match="cannot load"):
        load_value(tmp_path / "in/value")


def test_a_large_table_comes_back_as_it_was_when_stored(tmp_path):
    store, table = Store(tmp_path), {f"w{n}": (("a", str(n)), ()) for n in range(3000)}
    odd = [table | {"w5": (("b",),)}, table | {"w5": (["a", "5"],)}, dict(reversed(table.items()))]
    for number, variant in enumerate([table, *odd, table]):
        store.save(f"key{number}", variant, "", {})
    store.load("key0").clear()
    for number, variant in enumerate([table, *odd, table]):
        assert list(store.load(f"key{number}").items()) == list(variant.items())


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files")
def test_an_array_may_be_larger_than_memory(tmp_path):
    with (tmp_path / "array").open("w+b") as stream:
        stream.truncate(4 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        mapped = np.frombuffer(map_file(stream), np.uint8)
    mapped[-1] = 3
    assert mapped[-2:].tolist() == [0, 3]


@pytest.mark.parametrize("version", range(1, records.FORMAT + 1))
def test_a_record_of_every_format_opens(version):
    record = records.read_record(EXAMPLES / f"record-{version}.json")
    assert (record.name, record.status, record.output_keys()) == ("toy", "finished", {"ab12"})


@pytest.mark.parametrize("version", range(1, outbox.FORMAT + 1))
def test_a_payload_of_every_format_opens(version):
    payload = outbox.read_payload(EXAMPLES / f"parcel-{version}.json")
    assert payload.children[0].metrics == {"error_rate": 12.5}


def test_a_newer_format_is_refused(tmp_path):
    content = json.loads((EXAMPLES / "record-1.json").read_text()) | {"format": 99}
    (tmp_path / "record.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match="newer hmmlab"):
        records.read_record(tmp_path / "record.json")
    data = bytearray((EXAMPLES / "value-1.hmmlab").read_bytes())
    data[8] = 99
    (tmp_path / "value").write_bytes(data)
    with pytest.raises(ValueError, match="newer hmmlab"):
        load_value(tmp_path / "value")


def test_a_changed_bit_or_a_truncation_is_noticed_anywhere(file):
    data = (EXAMPLES / "value-1.hmmlab").read_bytes()
    for place in [*range(60), *range(60, len(data), 7), len(data) - 1]:
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]):
            file.write_bytes(damaged)
            with pytest.raises(DamagedFile):
                load_value(file)


def test_a_large_array_is_mapped_and_changing_it_leaves_the_file(file):
    save_value(np.ones(1 << 20), file)
    loaded = load_value(file)
    assert isinstance(getattr(loaded.base, "obj", loaded.base), mmap.mmap)
    loaded[:] = 0
    assert load_value(file).all()


def test_functions_cannot_be_stored_and_leave_no_file(tmp_path):
    with pytest.raises(ValueError, match="cannot be stored"):
        save_value(Point("f", print), tmp_path / "value")
    assert not list(tmp_path.iterdir())


def test_only_dataclasses_are_built():
    with pytest.raises(ValueError, match="not a dataclass"):
        Deserializer(memoryview(b"")).decode(["dataclass", "pathlib:Path", {}])
