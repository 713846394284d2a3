from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.corpora.corpus import Corpus, Recording, SplitOrigin, Utterance
from hmmlab.stages.corpora.dataset import Dataset, Speech
from hmmlab.stages.corpora.splits import (
    assign_splits,
    hold_out_repetitions,
    hold_out_speakers,
    keep_speaker,
    keep_splits,
    limit_testing,
    limit_training,
    move_to_split,
    train_on_dev,
)
from tests.stages.toys import features_of


def labeled(speakers, words="abc", repetitions=10):
    return [
        Utterance(f"{speaker}-{word}-{number}", (word,), speaker)
        for speaker in speakers
        for word in words
        for number in range(repetitions)
    ]


def assigned(utterances, lexicon=None, **settings):
    corpus = Corpus("c", tuple(Recording(u, b"") for u in utterances), lexicon or {})
    corpus = assign_splits(corpus, **settings)
    return corpus.utterances, corpus.notes


def dataset(utterances, notes=(), origins=()):
    """Each utterance's one sample is its position."""
    count = len(utterances)
    return Speech(
        corpus="c",
        utterances=tuple(utterances),
        values=np.arange(count, dtype=np.float32),
        bounds=np.arange(count + 1),
        rate=1,
        notes=notes,
        split_origins=origins,
    )


def speakers_in(utterances, split):
    return {u.speaker for u in utterances if u.split == split}


def test_many_speakers_are_split_by_speaker():
    utterances, notes = assigned(labeled("ABCDEFGHIJ"))
    groups = [speakers_in(utterances, split) for split in ("train", "dev", "test")]
    assert [len(group) for group in groups] == [7, 1, 2]
    assert len(set.union(*groups)) == 10
    assert "2 of 10 speakers" in notes[0] and "no dev set" in notes[1]


@pytest.mark.parametrize("speakers", ["A", "AB", [""]])
def test_few_speakers_are_split_evenly_over_words(speakers):
    utterances, _ = assigned(labeled(speakers), dev_fraction=0.125)
    counts = Counter((u.speaker, u.words, u.split) for u in utterances)
    assert len(counts) == 9 * len(speakers)
    assert all(n == {"train": 7, "dev": 1, "test": 2}[key[2]] for key, n in counts.items())


def test_given_labels_stay_and_a_speaker_dependent_test_gets_such_a_dev_set():
    given_ = [
        replace(u, split="test" if u.id[-1] == "0" else "train") for u in labeled("ABCDEFGHIJ")
    ]
    utterances, notes = assigned(given_)
    assert [u for u in utterances if u.split == "test"] == [u for u in given_ if u.split == "test"]
    assert len(speakers_in(utterances, "dev")) == len(speakers_in(utterances, "train")) == 10
    assert len(notes) == 1
    assert assigned(utterances) == (utterances, ())
    assert assigned(given_, dev_fraction=0) == (given_, ())


def test_the_split_depends_on_the_seed_and_not_on_the_order():
    for utterances in (labeled("A"), labeled("ABCDEFGHIJ")):
        assert assigned(utterances)[0] == assigned(utterances[::-1])[0][::-1]
        assert assigned(utterances)[0] != assigned(utterances, seed=1)[0]


SENTENCES = st.lists(
    st.tuples(st.lists(st.sampled_from("abcdefgh"), max_size=3), st.sampled_from(["", *"ABCDEF"])),
    min_size=1,
    max_size=40,
)


@given(SENTENCES, st.integers(0, 9))
def test_every_word_stays_in_training(sentences, seed):
    utterances, _ = assigned(
        [Utterance(str(i), tuple(words), speaker) for i, (words, speaker) in enumerate(sentences)],
        seed=seed,
    )
    trained = {word for u in utterances if u.split == "train" for word in u.words}
    assert trained == {word for words, _ in sentences for word in words}
    assert speakers_in(utterances, "train")


def test_words_said_once_can_be_tested_only_with_a_lexicon():
    utterances = labeled("A", words="abcdefghij", repetitions=1)
    unsplit, notes = assigned(utterances)
    assert {u.split for u in unsplit} == {"train"} and "too few" in notes[0]
    split, _ = assigned(utterances, dict.fromkeys("abcdefghij", (("x",),)))
    assert Counter(u.split for u in split) == {"train": 7, "dev": 1, "test": 2}


@pytest.mark.parametrize(
    ("utterances", "settings", "message"),
    [
        ([], {}, "no recordings"),
        (labeled("A") * 2, {}, "two utterances with the id A-a-0"),
        ([Utterance("u", (), split="valid")], {}, "u of c is in the split 'valid'"),
        (labeled("A"), {"test_fraction": 20}, "test_fraction"),
    ],
)
def test_bad_input_is_named(utterances, settings, message):
    with pytest.raises(ValueError, match=message):
        assigned(utterances, **settings)


@pytest.mark.parametrize("speakers", ["ABCD", "ABCDEFGHI", "ABC", "AB", "A", [""]])
@pytest.mark.parametrize("dev_fraction", [0, 0.2])
def test_pooled_folds_test_each_utterance_once(speakers, dev_fraction):
    corpus = assign_splits(Corpus("c", tuple(Recording(u, b"") for u in labeled(speakers))))
    whole = dataset(corpus.utterances, corpus.notes, corpus.split_origins)
    tested = []
    for fold in range(4):
        part = hold_out_speakers(whole, fold, 4, dev_fraction)
        for utterance, samples in zip(part.utterances, part, strict=True):
            assert whole.utterances[int(samples[0])].id == utterance.id
        tested += [part.utterances[index].id for index in part.indices("test")]
        train, dev, test = (speakers_in(part.utterances, s) for s in ("train", "dev", "test"))
        assert bool(dev) == bool(dev_fraction)
        assert bool(test & (train | dev)) == (len(speakers) == 1)
        assert len(test) == 1 or len(speakers) > 4
        (note,) = part.notes  # those on the former split are gone
        assert ("not of speakers" in note) == (len(speakers) == 1)
    assert sorted(tested) == sorted(u.id for u in whole.utterances)


@pytest.mark.parametrize(("fold", "folds"), [(0, 1), (4, 4), (-1, 4), (50, 60)])
def test_impossible_folds_are_refused(fold, folds):
    with pytest.raises(ValueError, match="folds"):
        hold_out_speakers(dataset(labeled("A")), fold, folds)


def test_rearranging_splits():
    whole = dataset(assigned(labeled("AB"))[0])
    assert Counter(u.split for u in train_on_dev(whole).utterances) == {"train": 48, "test": 12}
    assert keep_splits(whole, ["test"]).values.tolist() == whole.indices("test")
    with pytest.raises(ValueError, match="eval"):
        keep_splits(whole, ["test", "eval"])

    small, larger = limit_training(whole, 2), limit_training(whole, 3)
    counts = Counter((u.speaker, u.words) for u in small.utterances if u.split == "train")
    assert list(counts.values()) == [2] * 6
    assert set(small.utterances) < set(larger.utterances)
    assert keep_splits(small, ["test"]).values.tolist() == whole.indices("test")


@pytest.mark.parametrize(("limit", "tested"), [(6, 3), (1000, 30)])
def test_a_limited_test_set_is_spread_over_its_speakers(limit, tested):
    utterances = tuple(labeled("ABCDEF"))
    bounds = np.arange(len(utterances) + 1)
    speech = Speech(corpus="c", utterances=utterances, values=bounds[1:], bounds=bounds, rate=1)
    kept = limit_testing(hold_out_speakers(speech, 0, 3), limit).utterances
    assert Counter(u.speaker for u in kept) == dict.fromkeys("BCEF", 30) | dict.fromkeys(
        "AD", tested
    )


def test_surplus_repetitions_join_the_test_set_and_the_other_splits_stay():
    splits = ["train"] * 10 + ["dev", "test"]
    features = features_of([np.zeros((1, 1))] * 12, ["a", "b"] * 6, splits)
    held = hold_out_repetitions(features, 2).utterances
    assert Counter((u.words[0], u.split) for u in held[:10]) == {
        (word, split): count for word in "ab" for split, count in [("train", 2), ("test", 3)]
    }
    assert held[10:] == features.utterances[10:]
    assert hold_out_repetitions(features, None) is hold_out_repetitions(features, 5) is features


def test_cross_validation_withdraws_notes_by_their_origin_and_not_their_wording():
    mine = "Split of my own making."
    corpus = Corpus("c", tuple(Recording(u, b"") for u in labeled("ABCD")), notes=(mine,))
    corpus = move_to_split(corpus, corpus.utterances[:5], "test", "Five are tested.")
    assert corpus.notes == (mine, "Five are tested.")
    fold = hold_out_speakers(dataset(corpus.utterances, corpus.notes, corpus.split_origins), 0, 4)
    again = hold_out_speakers(fold, 0, 2)
    assert again.notes[0] == mine and len(again.notes) == 2 and "in 2 groups" in again.notes[1]


def test_an_empty_split_is_explained_only_if_holding_it_out_failed():
    origins = (SplitOrigin("test", "Held out."), SplitOrigin("dev", "Too small.", failed=True))
    speech = dataset(labeled("A"), origins=origins)
    with pytest.raises(ValueError, match=r"'dev' split\. Too small$"):
        speech.indices("dev")
    with pytest.raises(ValueError, match=r"'test' split$"):
        speech.indices("test")


def test_a_kept_speaker_has_every_word_in_every_split():
    utterances = tuple(
        Utterance(f"{who}{word}{take}", (word,), who, "test")
        for who in "yx"
        for word in "abc"
        for take in range(10)
    )
    dataset = Dataset(
        corpus="c", utterances=utterances, values=np.zeros(60), bounds=np.arange(61), rate=1
    )
    kept = keep_speaker(dataset, 1, 0.3, 1 / 7)
    counts = Counter((u.speaker, u.split, *u.words) for u in kept.utterances)
    assert counts == {
        ("y", s, w): n for s, n in [("train", 6), ("dev", 1), ("test", 3)] for w in "abc"
    }
    with pytest.raises(ValueError, match="2 known speakers, so no number 2"):
        keep_speaker(dataset, 2)
    with pytest.raises(ValueError, match="too few utterances"):
        keep_speaker(dataset.take([0, 10, 20]), 0)
