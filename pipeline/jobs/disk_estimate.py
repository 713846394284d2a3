"""Warns before a run whose audio, features and lattices will not fit on the disk."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...stages.corpora.corpus import Corpus
from ...stages.corpora.dataset import Speech
from ...stages.corpora.media.audio import probe_audio
from ...stages.corpora.media.speech import MIN_16_BIT_BYTES, load_speech
from ..graph.plan import Step, missing_steps
from ..messages import say
from ..storage.workspace import Workspace
from .value_types import is_dataset

_PROBED_FILES = 20
_SAMPLE_BYTES = 4
_LOSSLESS = (".flac", ".wav", ".sph", ".raw")
_USUAL_SHARES = {"train": 0.7, "dev": 0.1, "test": 0.2}


class _Audio(NamedTuple):
    """The speech that a result is made from: seconds in each split, and samples a second."""

    seconds: dict[str, float]
    rate: float
    in_16_bits: bool = False


def warn_if_disk_too_small(
    steps: Sequence[Step], targets: Sequence[Step], workspace: Workspace
) -> None:
    """Warn if the results still to be computed need more space than the workspace's disk has."""
    missing = missing_steps(steps, targets, workspace.store)
    if not any(isinstance(step.value, Corpus) for step in steps) or not any(
        _bytes_per_second(step.stage.annotations.get("return"), 1) for step in missing
    ):
        return
    sizes = expected_bytes(steps)
    needed = sum(sizes[step] for step in missing)
    existing = next(filter(Path.exists, (workspace.root, *workspace.root.parents)))
    if needed > (free := shutil.disk_usage(existing).free):
        from rich.filesize import decimal

        say(
            f"warning: this run will write about {decimal(round(needed))} to {workspace.root}, "
            f"whose disk has {decimal(free)} free; try `hmmlab cache prune`, or set HMMLAB_WORK"
        )


def expected_bytes(steps: Sequence[Step]) -> dict[Step, float]:
    """Estimate roughly the size of each step's result. `steps` come after their inputs."""
    audio_of: dict[Step, _Audio] = {}
    sizes = dict.fromkeys(steps, 0.0)
    for step in steps:
        if isinstance(step.value, Corpus):
            audio_of[step] = _corpus_audio(step.value)
        elif needs := [need for need in step.needs if need in audio_of]:
            # A model or a sample rate may come from other speech than the step works on.
            corpora = [need for need in needs if isinstance(need.value, Corpus)]
            datasets = [need for need in needs if is_dataset(need.stage.annotations.get("return"))]
            inputs = [audio_of[need] for need in corpora or datasets or needs]
            longest = max(inputs, key=lambda audio: sum(audio.seconds.values()))
            audio_of[step] = audio = _narrowed(longest, step.params)
            per_second = _bytes_per_second(step.stage.annotations.get("return"), audio.rate)
            if step.stage.function is load_speech and audio.in_16_bits:
                per_second /= 2
            sizes[step] = per_second * sum(audio.seconds.values())
    return sizes


def _bytes_per_second(result: Any, sample_rate: float) -> float:
    """For a stage's return type. A class may declare its own `BYTES_PER_SECOND` of speech."""
    # These load Numba, which a run without a corpus does not need.
    from ...stages.decoding.lattices import SplitLattices
    from ...stages.features.features import Features
    from ...stages.refinement.denominator_lattices import DenominatorLattices
    from ...stages.training.aligned import TrainResult

    sizes = {Speech: _SAMPLE_BYTES * sample_rate, Features: 12e3, TrainResult: 10e3}
    sizes |= {SplitLattices: 8e3, DenominatorLattices: 8e3}
    inherited = (sizes[base] for base in getattr(result, "__mro__", ()) if base in sizes)
    return getattr(result, "BYTES_PER_SECOND", next(inherited, 0))


def _narrowed(audio: _Audio, params: Mapping[str, object]) -> _Audio:
    """Apply the parameters with which stages select part of their speech, or resample it."""
    splits, subsample, rate = (params.get(name) for name in ("splits", "subsample", "rate"))
    splits = splits or params.get("split") or [*audio.seconds]
    share = 1 / subsample if isinstance(subsample, int) and subsample > 0 else 1
    kept = {split: share * s for split, s in audio.seconds.items() if split in str(splits)}
    rate = rate if isinstance(rate, int) else audio.rate
    return _Audio(kept, rate, audio.in_16_bits and rate == audio.rate)


def _corpus_audio(corpus: Corpus) -> _Audio:
    """Estimated from the headers of a few files."""
    recordings, lengths, rates, are_plain = corpus.recordings, [], [], True
    for recording in recordings[:: len(recordings) // _PROBED_FILES + 1]:
        with suppress(ValueError, OSError):  # the stage that reads it will say what is wrong
            header = probe_audio(*recording.source(corpus.raw_format)[:2])
            is_lossless = Path(getattr(recording.audio, "name", "")).suffix.lower() in _LOSSLESS
            are_plain &= is_lossless and header.channels == 1
            if end := recording.end or header.seconds:
                lengths.append(end - (recording.start or 0))
                rates.append(header.rate)
    seconds = dict.fromkeys(_USUAL_SHARES, 0.0)
    for recording in recordings if lengths else ():
        split = recording.utterance.split
        for name, share in ({split: 1.0} if split in seconds else _USUAL_SHARES).items():
            seconds[name] += share * sum(lengths) / len(lengths)
    rate = min(rates, default=0)
    # FLAC takes about a byte for a sample.
    is_large = sum(seconds.values()) * rate >= MIN_16_BIT_BYTES
    return _Audio(seconds, rate, is_large and are_plain and len(set(rates)) == 1)
