"""Frames are drawn from a random model, so each word's true place is known."""

from dataclasses import replace

import numpy as np
import pytest

from hmmlab.stages.alignment import spotting, word_alignment
from hmmlab.stages.alignment.results import LOW_CONFIDENCE, Mismatch, WordAlignment
from hmmlab.stages.alignment.word_alignment import WordAligner
from hmmlab.stages.decoding.recognizer import Recognizer
from hmmlab.stages.features.vad import NormalizedRecording
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.hmm.context_tree import NO_UNIT
from hmmlab.stages.hmm.gmm import single_gaussians
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.hmm.topology import SILENCE, Topology
from hmmlab.stages.hmm.transitions import silence_skips
from hmmlab.stages.search.align import Aligner
from tests.stages.tied_toys import random_tree
from tests.stages.toys import features_of

PHONES, DIMENSIONS = "abcdefghijklmnopqrst", 6
KINDS = ["plain", "tied", "pause", "no silence", "sharp"]


class Speaker:
    def __init__(self, kind="plain", seed=0):
        self.random = random = np.random.default_rng(seed)
        self.words = list(dict.fromkeys("".join(random.choice([*PHONES], 4)) for _ in range(400)))
        self.lexicon = {word: (tuple(word),) for word in self.words}
        topology = Topology((*PHONES, SILENCE), (3,) * 21, self.lexicon, SILENCE)
        if kind == "tied":
            topology = replace(topology, tree=random_tree(random, topology, depth=1))
        if kind == "pause":
            skips = {"sp": ((0.3, 0.7), (0.0, 1.0)), SILENCE: silence_skips(3)}
            units, sizes = (*topology.units, "sp"), (*topology.sizes, 1)
            topology = replace(topology, units=units, sizes=sizes, pause="sp", skips=skips)
        if kind == "no silence":
            topology = Topology(tuple(PHONES), (3,) * 20, self.lexicon)
        self.means = random.normal(0, 2, (topology.states, DIMENSIONS))
        variances = np.full_like(self.means, 0.05 if kind == "sharp" else 1)
        emission = single_gaussians(self.means, variances, variances[0])
        self.model = Model(topology, np.full(topology.states, 0.6), emission)
        grammar = make_grammar(features_of([np.zeros((9, DIMENSIONS))], ["x"]))
        self.aligner = WordAligner(Recognizer(self.model, grammar), self.lexicon)

    def say(self, words, pauses=None):
        """A recording with a pause before each word, or those in `pauses`, and the words' times."""
        topology, states, spans = self.model.topology, [], []
        pause = np.repeat(topology.silence_states, 4).tolist()
        edge = topology.labels([SILENCE]) if pause else [NO_UNIT]
        for number, word in enumerate(words):
            states += pause if pauses is None else pause * 2 * (number in pauses)
            start, labels = len(states), [*edge, *topology.labels(word), *edge]
            contexts = np.repeat([labels[i : i + 3] for i in range(len(word))], 3, axis=0)
            own = topology.states_of(contexts, np.tile([0, 1, 2], len(word)))
            states += np.repeat(own, self.random.integers(2, 5, len(own))).tolist()
            spans.append((start / 100, len(states) / 100))
        states += pause
        frames = self.means[states] + self.random.normal(size=(len(states), DIMENSIONS))
        seconds = (np.arange(len(states))[:, None] + [0, 1]) / 100
        is_speech = topology.is_speech[states]
        return NormalizedRecording(frames.astype(np.float32), seconds, is_speech), spans

    def align(self, spoken, text, pauses=None):
        recording, spans = self.say(spoken, pauses)
        return self.aligner([recording], [text])[0], spans


def times(words):
    return np.array([(word.start, word.end) for word in words], float)


def places(result):
    return [(m.kind, m.first_word, m.end_word) for m in result.mismatches]


@pytest.mark.parametrize("kind", KINDS)
def test_a_right_transcript_has_the_times_of_plain_forced_alignment(kind):
    speaker = Speaker(kind)
    recording, _ = speaker.say(words := speaker.words[:40])
    (result,) = speaker.aligner([recording], [words])
    path = Aligner(speaker.model.topology, None)(speaker.model, recording.frames, words)
    assert times(result.words) == pytest.approx(path.word_spans / 100)
    assert not result.mismatches and not result.warnings
    assert min(word.confidence for word in result.transcript) > LOW_CONFIDENCE


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_mismatch_is_marked_in_its_place_and_costs_no_other_word(kind):
    speaker = Speaker(kind)
    text, other = speaker.words[:120], speaker.words[200:230]
    spoken = [*text[:15], *text[45:60], *other, *text[60:75], *text[85:105], *text[75:85]]
    result, spans = speaker.align(spoken := spoken + text[105:], text)
    true = dict(zip(spoken, spans, strict=True))
    expected = np.array([true.get(word, (np.nan, np.nan)) for word in text])
    assert times(result.transcript) == pytest.approx(expected, abs=0.06, nan_ok=True)
    kinds = [("not spoken", 15, 45), ("not in transcript", 60, 60), ("out of order", 75, 85)]
    assert places(result) == kinds
    skipped, extra, _ = result.mismatches
    assert skipped.start == pytest.approx(true[text[14]][1], abs=0.06)
    assert (extra.start, extra.end) == pytest.approx((spans[30][0], spans[59][1]), abs=0.06)
    assert [word.word for word in result.words] == [word for word in spoken if word in text]
    assert {word.confidence for word in result.transcript[15:45]} == {0}


@pytest.mark.parametrize("seed", range(8))
def test_no_word_is_misplaced_without_a_mark_whatever_is_cut_or_added(seed, monkeypatch):
    monkeypatch.setattr(spotting, "_MAX_WIDE_SIZE", 200_000)  # the search of a long recording
    speaker = Speaker("tied", seed)
    text, random = speaker.words[:150], speaker.random
    spoken = list(text)
    for number in range(4):
        at, cut, added = random.integers(0, len(spoken)), *random.choice([0, 5, 25], 2)
        spoken[at : at + cut] = speaker.words[200 + 30 * number :][:added]
    result, spans = speaker.align(spoken, text)
    true = dict(zip(spoken, spans, strict=True))
    errors = abs(times(result.transcript) - [true.get(w, (np.inf, np.inf)) for w in text]).max(1)
    marked = np.zeros(len(text), bool)
    for mismatch in result.mismatches:
        marked[mismatch.first_word : mismatch.end_word] = True
    assert (marked | (errors < 0.5)).all()
    assert (marked & np.isin(text, spoken)).sum() <= 6
    assert (np.diff(times(result.words).ravel()) >= 0).all()
    assert (np.diff(times(result.marks).ravel()) >= 0).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shared", ["start", "end"])
def test_swapped_sentences_keep_the_words_that_they_have_in_common(shared, seed):
    speaker = Speaker(seed=seed)
    common, own = speaker.words[100:102], np.reshape(speaker.words[:40], (4, 10)).tolist()
    a, b, c, d = ([*common, *w] if shared == "start" else [*w, *common] for w in own)
    result, spans = speaker.align(a + c + b + d, a + b + c + d, pauses=range(0, 48, 12))
    expected = np.reshape(spans, (4, 12, 2))[[0, 2, 1, 3]].reshape(-1, 2)
    assert times(result.transcript) == pytest.approx(expected, abs=0.06)
    assert places(result) in ([("out of order", 12, 24)], [("out of order", 24, 36)])
    assert min(word.confidence for word in result.transcript) > LOW_CONFIDENCE


@pytest.mark.parametrize(
    ("pauses", "unsure"),
    [([0, 15], []), ([0], [12, 13, 14, 30, 31, 32]), ([0, 13, 17], [13, 14, 30, 31])],
)
def test_words_that_no_pause_separates_from_a_jump_have_a_low_confidence(pauses, unsure):
    speaker = Speaker()
    text = speaker.words[:45]
    result, _ = speaker.align(text[:15] + text[30:], text, pauses)
    assert ("not spoken", 15, 30) in places(result)
    low = [i for i, word in enumerate(result.transcript) if word.confidence < LOW_CONFIDENCE]
    assert low == sorted([*unsure, *range(15, 30)])


def test_an_unknown_word_beside_a_jump_has_a_low_confidence_despite_a_pause():
    speaker = Speaker()
    text = speaker.words[:45]
    result, _ = speaker.align(text[:15] + text[30:], [*text[:14], "Zorblax", *text[15:]])
    assert result.transcript[14].confidence < LOW_CONFIDENCE < result.transcript[13].confidence


def test_a_list_that_is_read_three_times_keeps_its_order_around_interruptions():
    speaker = Speaker()
    text, aside = speaker.words[:20] * 3, speaker.words[100:112]
    result, spans = speaker.align([*text[:25], *aside, *text[25:35], *aside, *text[35:]], text)
    expected = [*spans[:25], *spans[37:47], *spans[59:]]
    assert times(result.transcript) == pytest.approx(np.array(expected), abs=0.06)
    assert places(result) == [("not in transcript", 25, 25), ("not in transcript", 35, 35)]


def test_of_words_that_are_read_twice_the_second_reading_counts():
    speaker = Speaker()
    text = speaker.words[:40]
    result, spans = speaker.align(text[:25] + text[15:], text)
    assert times(result.transcript) == pytest.approx(np.array(spans[:15] + spans[25:]), abs=0.06)
    assert places(result) == [("not in transcript", 15, 15)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_without_a_garbage_unit_absorbs_an_unknown_word_and_a_long_remark(kind):
    speaker = Speaker(kind)
    spoken = speaker.words[:30]
    text = [*spoken[:3], "Zorblax", *spoken[4:12], "[in French]", *spoken[22:]]
    result, spans = speaker.align(spoken, text)
    expected = [*spans[:12], (spans[12][0], spans[21][1]), *spans[22:]]
    assert times(result.transcript) == pytest.approx(np.array(expected), abs=0.13)
    assert [unit.word for unit in result.units].count("<unk>") == 2
    assert not result.mismatches


def test_a_wrong_word_has_the_lowest_confidence():
    speaker = Speaker()
    spoken = speaker.words[:20]
    result, _ = speaker.align(spoken, [*spoken[:7], speaker.words[50], *spoken[8:]])
    assert [i for i, w in enumerate(result.transcript) if w.confidence < LOW_CONFIDENCE] == [7]


@pytest.mark.parametrize("seconds", [1.5, 3, 8])
@pytest.mark.parametrize("sound", ["hiss", "hum", "voice"])
def test_only_speech_between_sentences_is_missing_from_the_transcript(sound, seconds):
    random, rate = np.random.default_rng(0), 8000
    time = np.arange(seconds * rate) / rate
    phase = 2 * np.pi * np.cumsum(150 + 50 * np.sin(2 * np.pi * 1.3 * time)) / rate
    samples = {
        "hiss": random.normal(0, 0.2, len(time)),
        "hum": 0.05 * sum(np.sin(2 * np.pi * 100 * n * time) for n in range(1, 20)),
        "voice": 0.05 * sum(np.sin(n * phase) for n in range(1, 20)) * (time % 0.35 < 0.25),
    }[sound]
    samples = np.pad(samples, rate) + random.normal(0, 0.001, len(time) + 2 * rate)
    extra = Mismatch("not in transcript", 0.8, seconds + 1.2, 4, 4, "")
    poor = replace(extra, kind="poor fit", end_word=5, text="a")
    marked = WordAlignment((), (), (extra.message, poor.message), (), (extra, poor))
    result = word_alignment._without_noise_marks(marked, samples, rate)
    assert result.mismatches == (extra,) * (sound == "voice") + (poor,)
    assert len(result.warnings) == len(result.mismatches)


def test_marks_that_overlap_share_an_interval():
    skipped = Mismatch("not spoken", 1.0, 1.1, 4, 13, "a b c d e f g h i")
    extra = Mismatch("not in transcript", 1.05, 3.0, 4, 4, "")
    (mark,) = WordAlignment((), (), (), (), (extra, skipped)).marks
    assert mark.word == "not spoken: words 5 to 13 (a b c ... g h i); not in transcript"
    assert (mark.start, mark.end) == (1.0, 3.0)
