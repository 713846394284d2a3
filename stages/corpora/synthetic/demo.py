"""Synthesises a corpus for any vocabulary with eSpeak NG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from ..corpus import Corpus, Lexicon, Recording, Utterance
from ..errors import first_few
from ..holdout import choose_utterances
from ..media.audio import check_rate, resample, wav_bytes
from ..splits import assign_splits, move_to_split
from .synthesis import Phoneme, Prompt, SyntheticAudio, speak

# eSpeak's variants that sound like people, low and high voices in turn.
_VARIANTS = (
    "m1", "f1", "m2", "f2", "m3", "f3", "m4", "f4", "m5", "f5", "m6", "Annie",
    "m7", "linda", "klatt", "steph", "klatt2", "belinda", "klatt3", "aunty", "Andy", "Andrea",
)  # fmt: skip
_INTONATIONS = (".", ",", "?", "!")
_ENGLISH_LETTERS = {"a": "[['eI]]", "i": "[['aI]]"}  # else they are read as unstressed words
_SPEECH_RMS = 0.05
_MAX_WORDS = 200_000


@dataclass(frozen=True)
class DemoCorpus(Corpus):
    """A synthetic corpus, with each utterance's phoneme times and duration by its id."""

    phonemes: dict[str, tuple[Phoneme, ...]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class _Plan:
    """How one utterance is to be spoken and recorded."""

    utterance: Utterance
    prompt: Prompt
    speed_up: float  # playing it faster raises every formant, as a shorter vocal tract does
    tilt: float  # of the microphone's response


def synthesize_corpus(
    vocabulary: Sequence[str],
    name: str = "demo",
    language: str | Sequence[str] = "en",
    speakers: int = 12,
    takes: int = 6,
    min_words: int = 1,
    max_words: int = 1,
    split: Literal["independent", "dependent"] = "independent",
    dev_fraction: float = 0.125,
    test_fraction: float = 1 / 3,
    lexicon: Literal["letters", "phonemes"] | None = None,
    spoken_as: Mapping[str, str] | None = None,
    rate: int = 8000,
    words_per_minute: float = 160.0,
    variation: float = 1.0,
    snr: float = 20.0,
    silence: float = 0.15,
    seed: int = 0,
) -> DemoCorpus:
    """Synthesise a corpus with eSpeak NG, for any vocabulary and number of speakers.

    Each speaker says each word `takes` times, in strings of `min_words` to `max_words`. `language`
    is an eSpeak language, or a list of accents that the speakers take in turn. `split` says whether
    test speakers are independent of training. `spoken_as` gives the text to speak for a word.
    `variation` scales how much one speaker's recordings differ. A noise floor lies about `snr` dB
    below the speech, with `silence` to 1.5 times `silence` seconds of it at each end.
    """
    languages = [language] if isinstance(language, str) else list(language)
    _check_vocabulary(vocabulary)
    check_rate(rate)
    for valid, rule in (
        (speakers >= 1 and takes >= 1, "speakers and takes must be at least 1"),
        (speakers * takes * len(vocabulary) <= _MAX_WORDS, f"the limit is {_MAX_WORDS:,} words"),
        (1 <= min_words <= max_words, "need 1 <= min_words <= max_words"),
        (split in ("independent", "dependent"), "split must be independent or dependent"),
        (lexicon in (None, "letters", "phonemes"), "lexicon must be letters, phonemes or null"),
        (0 <= variation <= 4 and 0 <= silence <= 10, "variation must be 0 to 4, silence 0 to 10"),
        (bool(languages), "language must name a language"),
    ):
        if not valid:
            raise ValueError(f"corpus {name}: {rule}")
    letters = _ENGLISH_LETTERS if languages[0].startswith("en") else {}
    texts = {word: letters.get(word.lower(), word) for word in vocabulary} | dict(spoken_as or {})

    recordings, phonemes, seconds = [], {}, {}
    for speaker in range(speakers):
        random = np.random.default_rng([seed, speaker])
        strings = _strings(vocabulary, takes, min_words, max_words, random)
        voice = f"{languages[speaker % len(languages)]}+{_VARIANTS[speaker % len(_VARIANTS)]}"
        plans = _make_plans(speaker, voice, strings, texts, words_per_minute, variation, random)
        for plan, spoken in zip(plans, speak([plan.prompt for plan in plans]), strict=True):
            audio = _record(spoken, plan, rate, snr, silence, random)
            recordings.append(Recording(plan.utterance, wav_bytes(audio.samples, rate)))
            phonemes[plan.utterance.id] = audio.phonemes
            seconds[plan.utterance.id] = len(audio.samples) / rate

    units = _lexicon(lexicon, {word: texts[word] for word in vocabulary}, languages[0])
    corpus = DemoCorpus(name, tuple(recordings), units, phonemes=phonemes, seconds=seconds)
    if split == "dependent" and 0 < test_fraction < 1:
        test = choose_utterances(corpus.utterances, test_fraction, seed)
        how = f"Split of {name}: {len(test)} recordings by the same voices are tested."
        corpus = move_to_split(corpus, test, "test", how)
    corpus = assign_splits(corpus, dev_fraction, test_fraction, seed)
    voices = "1 voice" if speakers == 1 else f"{speakers} voices"
    note = f"{name} is synthetic speech from eSpeak NG: {len(recordings)} utterances in {voices}."
    notes = [note, *corpus.notes]
    if unused := [word for word in texts if word not in vocabulary]:
        notes.append(f"These words of spoken_as are not in the vocabulary: {first_few(unused)}.")
    if unused := languages[speakers:]:
        notes.append(f"There are too few speakers for these languages: {first_few(unused)}.")
    return replace(corpus, notes=tuple(notes))


def _check_vocabulary(vocabulary: Sequence[str]) -> None:
    if isinstance(vocabulary, str) or not vocabulary or len(set(vocabulary)) < len(vocabulary):
        raise ValueError("vocabulary must be a list of different words")
    for word in vocabulary:
        if not isinstance(word, str) or word.split() != [word]:
            raise ValueError(
                f"{word!r} in vocabulary is not one word; in YAML, quote numbers, yes, no, on, off"
            )


def _strings(
    vocabulary: Sequence[str], takes: int, shortest: int, longest: int, random: Generator
) -> list[tuple[str, ...]]:
    pool = [vocabulary[i % len(vocabulary)] for i in random.permutation(takes * len(vocabulary))]
    strings = []
    while pool:
        length = int(random.integers(shortest, longest + 1))
        words = [pool.pop() for _ in range(min(length, len(pool)))]
        while len(words) < shortest:  # only the last string can fall short
            words.append(vocabulary[int(random.integers(len(vocabulary)))])
        strings.append(tuple(words))
    return strings


def _make_plans(
    speaker: int,
    voice: str,
    strings: Sequence[tuple[str, ...]],
    texts: Mapping[str, str],
    words_per_minute: float,
    variation: float,
    random: Generator,
) -> list[_Plan]:
    # Log tempo, pitch, log speed-up and tilt: the speaker's mean, and the spread of the recordings.
    mean = random.uniform(-1, 1, 4) * (0.15, 15, 0.08, 0.5)
    spread = variation * np.array((0.2, 12, 0.04, 0.15))
    name = f"voice{speaker + 1:02d}"
    plans = []
    for number, words in enumerate(strings):
        tempo, pitch, speed_up, tilt = mean + spread * random.uniform(-1, 1, 4)
        prompt = Prompt(
            " ".join(texts[word] for word in words) + random.choice(_INTONATIONS),
            voice,
            words_per_minute=int(np.clip(words_per_minute * np.exp(tempo), 80, 400)),
            pitch=int(np.clip(50 + pitch, 0, 99)),
            pitch_range=int(random.integers(30, 70)),
        )
        utterance = Utterance(f"{name}_{number:04d}", words, name)
        plans.append(_Plan(utterance, prompt, float(np.exp(speed_up)), float(tilt)))
    return plans


def _record(
    clean: SyntheticAudio, plan: _Plan, rate: int, snr: float, silence: float, random: Generator
) -> SyntheticAudio:
    """Apply the speed change and a microphone's response, and add silence and a noise floor."""
    loud = np.flatnonzero(np.abs(clean.samples) > 0.01 * np.abs(clean.samples).max())
    played_rate = round(clean.rate * plan.speed_up, -1)
    speech = resample(clean.samples[loud[0] : loud[-1] + 1], played_rate, rate)
    speech = np.convolve(speech, (1, -plan.tilt))
    level = _SPEECH_RMS * 10 ** (random.uniform(-3, 3) / 20)
    speech *= level / np.sqrt(np.mean(speech**2))
    before, after = (silence * rate * random.uniform(1, 1.5, 2)).astype(int)
    samples = np.pad(speech, (before, after))
    floor = np.convolve(random.standard_normal(len(samples) + 1), (1, random.random()), "valid")
    samples += floor * (level / floor.std() * 10 ** (-(snr + random.uniform(-4, 4)) / 20))

    def moved(time: float) -> float:
        offset = min(max((time * clean.rate - loud[0]) / played_rate, 0), len(speech) / rate)
        return round(float(before / rate + offset), 4)

    phonemes = tuple(Phoneme(p.name, moved(p.start), moved(p.end)) for p in clean.phonemes)
    return SyntheticAudio(samples.astype(np.float32), rate, phonemes)


def _lexicon(kind: str | None, texts: Mapping[str, str], language: str) -> Lexicon:
    if kind is None:
        return {}
    if kind == "letters":
        return {word: (tuple(word),) for word in texts}
    results = speak([Prompt(text, language) for text in texts.values()])
    return {
        word: (tuple(phoneme.name for phoneme in spoken.phonemes),)
        for word, spoken in zip(texts, results, strict=True)
    }
