"""Force-aligns a corpus speaker by speaker, and goes on past what cannot be aligned."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ....stages.alignment.formats import ctm_lines, write_textgrid
from ....stages.alignment.word_alignment import WordAligner, WordAlignment
from ....stages.corpora.corpus import Lexicon, RawFormat, Recording
from ....stages.corpora.errors import first_few
from ....stages.corpora.layouts.files import file_ids
from ....stages.corpora.media.audio import read_waveform
from ....stages.corpora.media.speech import cut_recording
from ....stages.decoding.recognizer import Recognizer, TimedWord
from ....stages.features.vad import trim_silence
from ....stages.hmm.topology import filter_lexicon
from ....stages.lm.g2p import g2p
from ....stages.lm.lexicon_lookup import look_up, tokenize
from ...messages import cause_of, say, say_each

_BATCH_SECONDS = 900
_MAX_NAMED = 30


@dataclass(frozen=True)
class AlignedRecording:
    """The result of aligning one recording.

    `timing` counts from the utterance's start. If it is None, `failure` says why.
    """

    recording: Recording
    file_seconds: float = 0.0
    timing: WordAlignment | None = None
    failure: str = ""


_Batch = list[tuple[AlignedRecording, np.ndarray, int]]


def look_up_transcripts(
    recordings: Sequence[Recording], recognizer: Recognizer, extra: Lexicon, voice: str | None
) -> tuple[list[Recording], Lexicon]:
    """Return the recordings with their words as they will be shown, and those words' lexicon.

    OOV words get their pronunciations by G2P if an eSpeak `voice` is given, and are otherwise
    aligned as noise.
    """
    topology = recognizer.full_topology
    usable = filter_lexicon(extra, set(topology.units))
    if lost := sorted(extra.keys() - usable.keys()):
        say(f"warning: the model lacks units of these words of the lexicon: {first_few(lost)}")
    known = topology.lexicon | usable
    by_token = look_up({word for r in recordings for word in tokenize(r.utterance.words)}, known)
    lexicon = {word: variants for word, variants in by_token.values() if word}
    oov = sorted(word for word, variants in lexicon.items() if not variants)
    if voice and (by_g2p := g2p(oov, known, voice)):
        say(f"note: eSpeak NG pronounces {len(by_g2p)} words: {first_few(by_g2p, _MAX_NAMED)}")
        lexicon, oov = lexicon | by_g2p, [word for word in oov if word not in by_g2p]
    oov_unit = topology.garbage or topology.silence
    if oov:
        fate = ", and are aligned as noise" * bool(oov_unit)
        say(
            f"warning: {len(oov)} words have no pronunciation{fate}: "
            f"{first_few(oov, _MAX_NAMED)}. --lexicon FILE or --espeak VOICE gives them one"
        )
        lexicon |= dict.fromkeys(oov, ((oov_unit,),) if oov_unit else ())

    def with_shown_words(recording: Recording) -> Recording:
        words = tuple(w for t in tokenize(recording.utterance.words) if (w := by_token[t][0]))
        return replace(recording, utterance=replace(recording.utterance, words=words))

    return [with_shown_words(recording) for recording in recordings], lexicon


def align_recordings(
    recordings: Sequence[Recording],
    recognizer: Recognizer,
    lexicon: Lexicon,
    raw_format: RawFormat | None = None,
) -> Iterator[AlignedRecording]:
    """Force-align each recording to its transcript, and yield the result or the failure."""
    if (front_end := recognizer.model.front_end) is None:
        raise ValueError("this model's features cannot be made from audio alone")
    aligner = WordAligner(recognizer, lexicon)

    def aligned_together(batch: _Batch) -> Iterator[AlignedRecording]:
        try:
            features = trim_silence([item[1:] for item in batch], front_end)
            timings = aligner(features, [item[0].recording.utterance.words for item in batch])
        except ValueError as error:
            if len(batch) == 1:
                yield replace(batch[0][0], failure=str(error))
            for item in batch if len(batch) > 1 else ():
                yield from aligned_together([item])
            return
        for (aligned, samples, rate), timing in zip(batch, timings, strict=True):
            count = len(aligned.recording.utterance.words)
            failure = f"its {count} words cannot be fitted to its {len(samples) / rate:.2f} s"
            yield replace(aligned, timing=timing, failure="" if timing else failure)

    for batch in _batches(recordings, raw_format):
        yield from (aligned for aligned, _, _ in batch if aligned.failure)
        if batch := [item for item in batch if not item[0].failure]:
            yield from aligned_together(batch)


def _batches(recordings: Sequence[Recording], raw_format: RawFormat | None) -> Iterator[_Batch]:
    """Batches of one speaker's recordings, each with its samples and their rate."""
    speakers, read = defaultdict(list), lru_cache(1)(read_waveform)
    for recording in recordings:
        speakers[recording.utterance.speaker or recording.audio].append(recording)
    for group in speakers.values():
        batch, seconds = [], 0.0
        for recording in group:
            try:
                whole, rate, notes = read(*recording.source(raw_format))
                samples = cut_recording(recording, whole, rate)
                if samples.min() == samples.max():
                    raise ValueError("it holds nothing but digital silence")
            except (ValueError, OSError) as error:
                batch.append((AlignedRecording(recording, failure=cause_of(error)), np.zeros(0), 1))
                continue
            say_each("warning", notes)
            batch.append((AlignedRecording(recording, len(whole) / rate), samples, rate))
            if (seconds := seconds + len(samples) / rate) > _BATCH_SECONDS:
                yield batch
                batch, seconds = [], 0.0
        yield batch


def write_ctms(results: Sequence[AlignedRecording], folder: Path) -> None:
    """Write `words.ctm` and `phones.ctm`."""
    for name, kind in (("words.ctm", "words"), ("phones.ctm", "units")):
        named = sorted((r.recording.utterance.id, getattr(r.timing, kind)) for r in results)
        lines = (line for pair in named for line in ctm_lines(*pair))
        (folder / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def textgrid_paths(recordings: Sequence[Recording], folder: Path) -> dict[str, Path]:
    """Choose each utterance's TextGrid file.

    A whole recording's is named by its id, and the segments of a recording share one.
    """
    segments = [r for r in recordings if r.start is not None or r.end is not None]
    names = {r.utterance.id: r.utterance.id for r in recordings}
    whole = names.keys() - {r.utterance.id for r in segments}
    files = file_ids([str(r.audio) for r in segments], whole)
    names |= {r.utterance.id: file for r, file in zip(segments, files, strict=True)}
    paths, taken = {}, dict[str, str]()
    for utterance, name in names.items():
        parts = [re.sub(r'^\.*$|[<>:"|?*\x00-\x1f]', "_", p) for p in re.split(r"[\\/]", name)]
        safe = "/".join(parts)
        while taken.setdefault(safe.lower(), name) != name:
            safe += "_"
        paths[utterance] = folder / f"{safe}.TextGrid"
    return paths


def write_textgrids(results: Sequence[AlignedRecording], paths: dict[str, Path]) -> None:
    """Write the alignments as Praat TextGrids.

    Each speaker has two tiers, and two more for each utterance that overlaps their others.
    """
    by_path = defaultdict(list)
    for result in sorted(results, key=lambda result: result.recording.start or 0):
        by_path[paths[result.recording.utterance.id]].append(result)
    for path, group in by_path.items():
        several = len({result.recording.utterance.speaker for result in group}) > 1
        tiers: dict[str, list[TimedWord]] = defaultdict(list)
        for result in group:
            assert result.timing
            shift = result.recording.start or 0
            words, units = (
                [TimedWord(item.word, item.start + shift, item.end + shift) for item in items]
                for items in (result.timing.words, result.timing.units)
            )
            owner = f"{result.recording.utterance.speaker} - " * several
            while words and (tier := tiers[f"{owner}words"]) and tier[-1].end > words[0].start:
                owner = f"more {owner or '- '}"
            tiers[f"{owner}words"] += words
            tiers[f"{owner}phones"] += units
        write_textgrid(path, tiers, group[0].file_seconds)
