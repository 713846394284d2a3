"""Format 3, and the shortcuts that spare a process from reading or converting a value again."""

import io
import json
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hmmlab.pipeline.storage import arrays, compression, record_texts
from hmmlab.pipeline.storage.checksums import checksum_of_next, combine_checksums
from hmmlab.pipeline.storage.serialize import aligned
from hmmlab.pipeline.storage.store import Store
from hmmlab.pipeline.storage.values import DamagedFile, load_value, read_header, save_value
from hmmlab.stages.corpora.corpus import Utterance
from tests.pipeline.storage.test_values import assert_same, example

EXAMPLE = Path(__file__).parent / "examples/value-3.hmmlab"


def compressed_example():
    """What value-3.hmmlab holds. Its pieces have every filter."""
    ramp = np.arange(20_000, dtype=np.int32)
    utterances = tuple(Utterance(f"u{n}", ("a", "b")[: n % 3]) for n in range(40))
    table = np.column_stack([ramp * 7, ramp % 5, ramp * ramp % 20011 % 3 << 9])
    return example() | {"table": table, "utterances": utterances}


def test_a_compressed_value_of_format_3_opens():
    assert_same(load_value(EXAMPLE), compressed_example())


@pytest.mark.parametrize("name", ["none", "shuffle", "delta"])
def test_every_filter_keeps_every_bit(tmp_path, monkeypatch, name):
    monkeypatch.setattr(compression, "_best_filter", lambda _: name)
    monkeypatch.setattr(compression, "_last", {})
    monkeypatch.setattr(compression, "_PIECE_ITEMS", 50_000)
    noise = np.random.default_rng(0).integers(256, size=480_000, dtype=np.uint8)
    value = [noise.view(kind) for kind in ("i1", ">u2", "f4", "i8", "c16", "U1", "i2,i4")]
    value += [np.float32(3), noise.view("i4").reshape(-1, 3), noise.reshape(50, -1).T, noise[:0]]
    save_value(value, tmp_path / "value", compressed=True)
    assert "compressed" in read_header(tmp_path / "value")
    for loaded, array in zip(load_value(tmp_path / "value"), value, strict=True):
        assert (loaded.dtype, loaded.shape) == (array.dtype, array.shape)
        assert loaded.tobytes() == array.tobytes()


@pytest.mark.parametrize("copies", [2, 30])
def test_equal_arrays_are_stored_once_and_come_back_apart(tmp_path, copies):
    noise = np.random.default_rng(0).integers(2**63, size=600_000 // copies)
    save_value([noise.copy() for _ in range(copies)], tmp_path / "value", compressed=True)
    assert (tmp_path / "value").stat().st_size < 1.05 * noise.nbytes * max(1, copies / 8)
    save_value([noise] * 2 + [noise.copy() for _ in range(copies)], tmp_path / "value", True)
    first, _, *others = load_value(tmp_path / "value")
    first[:] = 0
    assert all(np.array_equal(other, noise) for other in others)


def with_index(file, change):
    """The example with a changed index of pieces, and checksums that fit."""
    content, header = EXAMPLE.read_bytes(), read_header(EXAMPLE)
    body = content[aligned(44 + len(json.dumps(header))) :]
    change(header["compressed"])
    text = json.dumps(header).encode()
    body = bytes(-(44 + len(text)) % 64) + body
    numbers = 3, zlib.crc32(text), zlib.crc32(body), len(text), 0, 44 + len(text) + len(body)
    file.write_bytes(content[:8] + struct.pack("<IIIQQQ", *numbers) + text + body)
    return file


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda index: index.update(size=1 << 40), "far more memory"),
        (lambda index: index["pieces"].extend(index["pieces"] * 99), "far more memory"),
        (lambda index: index.update(tree=-1), "not valid"),
        (lambda index: index["pieces"][1].__setitem__(1, -4), "not valid"),
        (lambda index: index["pieces"][1].__setitem__(1, 400), "outside itself"),
        (lambda index: index["pieces"][1].__setitem__(2, 5), "another size"),
        (lambda index: index["pieces"][1].__setitem__(6, "other"), "unknown kind"),
        (lambda index: index["pieces"][1].__setitem__(4, 3), "cannot load"),
    ],
)
def test_a_wrong_index_is_refused(tmp_path, change, cause):
    assert load_value(with_index(tmp_path / "value", lambda index: None))
    with pytest.raises(ValueError, match=cause):
        load_value(with_index(tmp_path / "value", change))


def test_damage_to_a_compressed_value_is_noticed(tmp_path):
    data = EXAMPLE.read_bytes()
    for place in range(0, len(data), len(data) // 40):
        (tmp_path / "v").write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
        with pytest.raises(DamagedFile):
            load_value(tmp_path / "v")


def test_remembered_records_change_neither_values_nor_bytes(tmp_path, monkeypatch):
    store, utterances = Store(tmp_path), [Utterance(f"u{n}", ("a",)) for n in range(50)]
    changed = [*utterances[:-1], replace(utterances[-1], split="dev")]
    store.save("aa", utterances, "", {})
    store.load("aa").clear()
    store.save("bb", store.load("aa"), "", {})
    store.save("cc", changed, "", {})
    assert store.load("aa")[0] is store.load("bb")[0]
    monkeypatch.setattr(record_texts, "_find", lambda _: None)
    store.save("dd", store.load("bb"), "", {})
    assert len({store.file(key).read_bytes() for key in ("aa", "bb", "dd")}) == 1
    assert (store.load("bb"), store.load("cc")) == (utterances, changed)


def test_the_checksums_of_parts_combine_to_that_of_the_whole():
    data = np.random.default_rng(0).bytes(700_000)
    sizes, stream = [0, 1, 255, 0, 300_000, 399_744], io.BytesIO(data)
    assert combine_checksums((checksum_of_next(stream, n), n) for n in sizes) == zlib.crc32(data)


@pytest.mark.parametrize("asks_system", [False, True])
def test_a_write_to_a_mapped_array_is_noticed(tmp_path, monkeypatch, asks_system):
    monkeypatch.setattr(arrays, "WRITE_BYTES", 4096)
    if not asks_system:
        monkeypatch.setattr(arrays, "_reports_copied_pages", lambda: False)
    parts = np.split(np.arange(9000), [3, 3, 2000, 2600])
    mapped = np.frombuffer(arrays.spill(parts, tmp_path / "array"), np.int64)
    assert mapped.tolist() == [*range(9000)] and arrays.locate_array(mapped)
    mapped[-1] = 0
    assert arrays.locate_array(mapped) is None
