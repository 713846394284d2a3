"""Aligns a corpus speaker by speaker, and goes on past what cannot be aligned."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ....stages.alignment.formats import ctm_lines, write_textgrid
from ....stages.alignment.word_alignment import Timer, Timing
from ....stages.corpora.corpus import Lexicon, RawFormat, Recording
from ....stages.corpora.faults import some
from ....stages.corpora.layouts.files import short_names
from ....stages.corpora.media.audio import read_sound
from ....stages.corpora.media.speech import cut_recording
from ....stages.decoding.recognizer import Recognizer, TimedWord
from ....stages.features.vad import speech_in
from ....stages.hmm.topology import sayable
from ....stages.lm.g2p import guess_pronunciations
from ....stages.lm.lexicon_lookup import look_up, tokens_of
from ...messages import cause_of, say

_SECONDS_AT_ONCE = 900
_NAMED = 30


@dataclass(frozen=True)
class AlignedRecording:
    """`timing` counts from the utterance's start, or is None and `failure` says why."""

    recording: Recording
    file_seconds: float = 0.0
    timing: Timing | None = None
    failure: str = ""


def look_up_transcripts(
    recordings: Sequence[Recording],
    recognizer: Recognizer,
    extra_lexicon: Lexicon,
    voice: str | None,
) -> tuple[list[Recording], Lexicon]:
    """The recordings with their words as they will be shown, and those words' pronunciations."""
    topology = recognizer.full_topology
    if lost := sorted(
        extra_lexicon.keys() - (extra_lexicon := sayable(extra_lexicon, set(topology.units))).keys()
    ):
        say(f"warning: the model lacks units of these words of the lexicon: {some(lost)}")
    own = topology.lexicon | extra_lexicon
    found = look_up({word for one in recordings for word in tokens_of(one.utterance.words)}, own)
    lexicon = {word: variants for word, variants in found.values() if word}
    unknown = sorted(word for word, variants in lexicon.items() if not variants)
    if voice and (guessed := guess_pronunciations(unknown, own, voice)):
        say(f"note: eSpeak NG pronounces {len(guessed)} words: {some(guessed, _NAMED)}")
        lexicon, unknown = lexicon | guessed, [word for word in unknown if word not in guessed]
    stand_in = topology.garbage or topology.silence
    if unknown:
        fate = ", and are aligned as noise" * bool(stand_in)
        say(
            f"warning: {len(unknown)} words have no pronunciation{fate}: "
            f"{some(unknown, _NAMED)}. --lexicon FILE or --espeak VOICE gives them one"
        )
        lexicon |= dict.fromkeys(unknown, ((stand_in,),) if stand_in else ())

    def shown(one: Recording) -> Recording:
        words = tuple(filter(None, (found[token][0] for token in tokens_of(one.utterance.words))))
        return replace(one, utterance=replace(one.utterance, words=words))

    return [shown(one) for one in recordings], lexicon


def align_recordings(
    recordings: Sequence[Recording],
    recognizer: Recognizer,
    lexicon: Lexicon,
    raw_format: RawFormat | None = None,
) -> Iterator[AlignedRecording]:
    if (front_end := recognizer.model.front_end) is None:
        raise ValueError("this model's features cannot be made from audio alone")
    timer = Timer(recognizer, lexicon)

    def aligned_together(
        batch: list[tuple[AlignedRecording, np.ndarray, int]],
    ) -> Iterator[AlignedRecording]:
        try:
            heard = speech_in([one[1:] for one in batch], front_end)
            timings = timer(heard, [aligned.recording.utterance.words for aligned, _, _ in batch])
        except ValueError as error:
            if len(batch) == 1:
                yield replace(batch[0][0], failure=str(error))
            for one in batch if len(batch) > 1 else ():
                yield from aligned_together([one])
            return
        for (aligned, samples, rate), timing in zip(batch, timings, strict=True):
            count = len(aligned.recording.utterance.words)
            failure = f"its {count} words cannot be fitted to its {len(samples) / rate:.2f} s"
            yield replace(aligned, timing=timing, failure="" if timing else failure)

    for batch in _batches(recordings, raw_format):
        yield from (aligned for aligned, _, _ in batch if aligned.failure)
        if batch := [one for one in batch if not one[0].failure]:
            yield from aligned_together(batch)


def _batches(
    recordings: Sequence[Recording], raw_format: RawFormat | None
) -> Iterator[list[tuple[AlignedRecording, np.ndarray, int]]]:
    """Each is of one speaker, with the samples and their rate."""
    speakers, read = defaultdict(list), lru_cache(1)(read_sound)
    for one in recordings:
        speakers[one.utterance.speaker or one.audio].append(one)
    for own in speakers.values():
        batch, seconds = [], 0.0
        for one in own:
            try:
                whole, rate, notes = read(*one.source(raw_format))
                samples = cut_recording(one, whole, rate)
                if samples.min() == samples.max():
                    raise ValueError("it holds nothing but digital silence")
            except (ValueError, OSError) as error:
                batch.append((AlignedRecording(one, failure=cause_of(error)), np.zeros(0), 1))
                continue
            for note in notes:
                say(f"warning: {note}")
            batch.append((AlignedRecording(one, len(whole) / rate), samples, rate))
            if (seconds := seconds + len(samples) / rate) > _SECONDS_AT_ONCE:
                yield batch
                batch, seconds = [], 0.0
        yield batch


def write_ctms(results: Sequence[AlignedRecording], folder: Path) -> None:
    for name, kind in (("words.ctm", "words"), ("phones.ctm", "units")):
        named = sorted((one.recording.utterance.id, getattr(one.timing, kind)) for one in results)
        lines = (line for pair in named for line in ctm_lines(*pair))
        (folder / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def textgrid_paths(recordings: Sequence[Recording], folder: Path) -> dict[str, Path]:
    """By utterance. A whole file's goes by its id, and the parts of a file share the file's."""
    parted = [one for one in recordings if one.start is not None or one.end is not None]
    names = {one.utterance.id: one.utterance.id for one in recordings}
    whole = names.keys() - {one.utterance.id for one in parted}
    files = short_names([str(one.audio) for one in parted], whole)
    names |= {one.utterance.id: file for one, file in zip(parted, files, strict=True)}
    paths, taken = {}, dict[str, str]()
    for utterance, name in names.items():
        parts = [re.sub(r'^\.*$|[<>:"|?*\x00-\x1f]', "_", p) for p in re.split(r"[\\/]", name)]
        safe = "/".join(parts)
        while taken.setdefault(safe.lower(), name) != name:
            safe += "_"
        paths[utterance] = folder / f"{safe}.TextGrid"
    return paths


def write_textgrids(results: Sequence[AlignedRecording], paths: dict[str, Path]) -> None:
    """Each speaker has two tiers, and two more for each utterance that overlaps their others."""
    by_path = defaultdict(list)
    for one in sorted(results, key=lambda one: one.recording.start or 0):
        by_path[paths[one.recording.utterance.id]].append(one)
    for path, own in by_path.items():
        several = len({one.recording.utterance.speaker for one in own}) > 1
        tiers: dict[str, list[TimedWord]] = defaultdict(list)
        for one in own:
            assert one.timing
            shift = one.recording.start or 0
            words, units = (
                [TimedWord(item.word, item.start + shift, item.end + shift) for item in items]
                for items in (one.timing.words, one.timing.units)
            )
            owner = f"{one.recording.utterance.speaker} - " * several
            while (
                words and (earlier := tiers[f"{owner}words"]) and earlier[-1].end > words[0].start
            ):
                owner = f"more {owner or '- '}"
            tiers[f"{owner}words"] += words
            tiers[f"{owner}phones"] += units
        write_textgrid(path, tiers, own[0].file_seconds)
