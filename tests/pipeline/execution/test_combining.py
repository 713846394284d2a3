"""Workers join and sum to the same bytes as one process. Here they take turns in this one."""

import hashlib
import zlib
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.scale import serial_seconds
from benchmarks.shard_seconds import timed_shards
from hmmlab.pipeline.execution import combining
from hmmlab.pipeline.execution.shards import ShardRunner
from hmmlab.pipeline.graph.content import FileDigests, hashing_threads
from hmmlab.pipeline.storage.arrays import locate_array
from hmmlab.pipeline.storage.store import MissingResult, Store
from hmmlab.stages.corpora import dataset
from hmmlab.stages.corpora.corpus import Corpus, Recording, Utterance
from hmmlab.stages.corpora.media import speech as loading
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.pcm import Pcm16
from hmmlab.stages.features.features import extract_features
from hmmlab.stages.monitor import setting
from hmmlab.stages.parallel import (
    join_shards,
    map_shards,
    reduce_shards,
    resumable,
    running_with,
    sum_arrays,
)


@contextmanager
def running(folder, helped=True, users_stage=False):
    runner = ShardRunner(folder / "key.work", tuple, users_stage)
    with running_with(runner), timed_shards() if helped else nullcontext():
        yield runner


def rows(width, seed):
    random = np.random.default_rng(seed)
    for length in random.integers(0, 900, seed % 4):
        yield random.normal(size=(length, width + (seed == 99))).astype(np.float32)
    return -seed


def terms(odd, seed):
    random = np.random.default_rng(seed)
    total = np.float32(seed) if seed == odd else float(seed)
    return [random.normal(size=(401, 83)) * 9.0**seed, random.integers(9, size=2), total]


def in_pairs(samples):
    return samples[: len(samples) // 2 * 2].reshape(-1, 2)


def first_of(shard):
    return float(shard[0])


@pytest.mark.parametrize("helped", [False, True])
def test_joined_shards_are_the_concatenation(tmp_path, monkeypatch, helped):
    monkeypatch.setattr(combining, "WRITE_BYTES", 1000)
    expected = [array for seed in range(11) for array in rows(3, seed)]
    with running(tmp_path, helped) as runner:
        values, bounds, extras = join_shards(rows, (3,), range(11))
        with pytest.raises(ValueError, match=r"shapes \(3,\) and \(4,\)"):
            join_shards(rows, (3,), [1, 99])
    np.testing.assert_array_equal(values, np.concatenate(expected), strict=True)
    assert np.diff(bounds).tolist() == [*map(len, expected)] and extras == [*range(0, -11, -1)]
    assert len(runner.remote_seconds) == helped * (11 + 11 + 2)  # write and copy; write
    if helped:
        assert locate_array(values)["checksum"] == zlib.crc32(values)
    del values
    assert not list(tmp_path.glob("*/*"))


@pytest.mark.parametrize(("odd", "tasks"), [(None, 19 + 3 + 3), (5, 19)])
def test_workers_sum_to_the_same_bits(tmp_path, odd, tasks):
    with running(tmp_path) as runner:
        totals = reduce_shards(terms, (odd,), range(19), sum_arrays)
    expected = [sum(column) for column in zip(*(terms(None, n) for n in range(19)), strict=True)]
    for total, array in zip(totals, expected, strict=True):
        np.testing.assert_array_equal(total, np.asarray(array), strict=True)
    assert len(runner.remote_seconds) == tasks
    assert not list(tmp_path.glob("*/*/*.array"))


def test_a_shards_array_is_written_once_and_lasts_as_long_as_it_does(tmp_path):
    with running(tmp_path):
        for value in range(3):  # a new array may take a former one's id
            shards = [np.full(9000, value + n, float) for n in range(2)]
            for _ in range(2):
                assert list(map_shards(first_of, (), shards)) == [value, value + 1]
                assert len(list(tmp_path.glob("*/*/*.array"))) == 2
            del shards


def test_workers_notice_a_damaged_array(tmp_path, monkeypatch):
    monkeypatch.setattr(combining, "_CHECKED_BYTES", 300_001)
    monkeypatch.setattr("hmmlab.pipeline.storage.arrays.mark_verified", lambda *_: None)
    store = Store(tmp_path)
    store.save("ab", np.arange(200_000.0), "", {})
    with running(tmp_path) as runner:
        assert store.load("ab", (), runner.checksum_of_file)[-1] == 199_999
        with store.files("ab")[1].open("r+b") as stream:
            stream.seek(900_000)
            stream.write(b"?")
        with pytest.raises(MissingResult):
            store.load("ab", (), runner.checksum_of_file)


@pytest.fixture
def corpus(monkeypatch):
    monkeypatch.setattr(loading, "_SHARD_BYTES", 9000)
    monkeypatch.setattr(loading, "MIN_16_BIT_BYTES", 0)
    monkeypatch.setattr(dataset, "SHARD_SECONDS", 1)
    random = np.random.default_rng(0)
    files = [wav_bytes(random.normal(size=4000 + n), 8000) for n in range(5)]  # which clip
    splits = ["train"] * 4 + ["dev", "test"]
    recordings = (
        Recording(Utterance(f"u{n}", ("a",), split=split), files[n % 5], n / 100)
        for n, split in enumerate(splits)
    )
    return Corpus("c", tuple(recordings))


@pytest.mark.parametrize("helped", [False, True])
def test_speech_in_16_bits_acts_as_speech_in_floats(tmp_path, corpus, helped):
    floats, store = loading.load_speech(corpus), Store(tmp_path)
    with running(tmp_path, helped):
        store.save("ab", loading.load_speech(corpus), "", {})
        speech = store.load("ab")
        features = extract_features(speech, in_pairs, 4000)
        taken = speech.take([4, -1, 0]).with_notes(["a note"])
    assert "int16" in repr(speech) and isinstance(taken.stored_values, Pcm16)
    assert store.file("ab").stat().st_size < 0.6 * floats.values.nbytes
    pairs = [
        (features.values, extract_features(floats, in_pairs, 4000).values),
        (taken.values, floats.take([4, 5, 0]).values),
        *zip(speech, floats, strict=True),
        ((shard := speech.shard([3, 1])).values[shard.rows], floats.take([3, 1]).values),
        (store.load("ab", ["values"]), floats.values),
        (replace(speech, condition="other").values, floats.values),
    ]
    for actual, expected in pairs:
        np.testing.assert_array_equal(actual, expected, strict=True)


def test_a_users_stage_may_write_to_speech_in_16_bits(tmp_path, corpus):
    with running(tmp_path, users_stage=True):
        speech = loading.load_speech(corpus)
        for samples in speech:
            samples *= 0.3
    assert np.array_equal(speech.values, loading.load_speech(corpus).values * 0.3)


def test_one_resampled_file_keeps_all_speech_in_floats(tmp_path, corpus):
    last = replace(corpus.recordings[-1], audio=wav_bytes(np.sin(np.arange(9000.0)) / 2, 16000))
    corpus = replace(corpus, recordings=(*corpus.recordings[:-1], last))
    with running(tmp_path):
        speech = loading.load_speech(corpus)
    expected = loading.load_speech(corpus).values
    np.testing.assert_array_equal(speech.stored_values, expected, strict=True)


def test_the_serial_seconds_are_all_that_no_shard_task_took():
    stages = pd.DataFrame(
        [
            ("read", "a", "computed", 3),
            ("same", "a", "computed", 3),
            ("train", "b", "computed", 90),
        ],
        columns=["stage", "key", "status", "seconds"],
    )
    table = serial_seconds(100, stages.set_index("stage"), {"b": 86})
    assert table.serial.to_dict() == {"train": 4, "read": 3, "outside the stages": 7}


def test_threads_hash_files_to_the_same_digest(tmp_path):
    paths = [tmp_path / f"{n}.wav" for n in range(250)]
    for number, path in enumerate(paths[1:]):
        path.write_bytes(bytes(number))
    with setting(hashing_threads, 3):
        in_threads = FileDigests(None).of_value(paths)
    assert in_threads.digest == FileDigests(None).of_value(paths).digest
    assert in_threads.files[paths[9]].digest == hashlib.sha256(bytes(8)).hexdigest()[:32] + ".wav"


def test_a_checkpoint_shares_the_file_of_joined_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("hmmlab.pipeline.execution.shards._SLOW_SECONDS", -1)
    with running(tmp_path):
        values = resumable(lambda: join_shards(rows, (400,), range(8)).values)
        (kept,) = tmp_path.glob("*/journal/*.array")
        assert kept.samefile(locate_array(values)["file"])
    with running(tmp_path):
        assert np.array_equal(resumable(lambda: None), values)
