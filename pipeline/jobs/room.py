"""Warns before a run whose sound, features and lattices the disk cannot hold."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...stages.corpora.corpus import Corpus
from ...stages.corpora.media.audio import probe_audio
from ..graph.plan import Step, missing_steps
from ..messages import say
from ..storage.workspace import Workspace

_PROBED = 20
_SAMPLE_BYTES = 4
# For each second of speech, by the type that a stage returns.
_BYTES = {"Features": 12e3, "WindowedFeatures": 50e3, "Searched": 25e3, "Rivals": 25e3}
_BYTES |= dict.fromkeys(("Trained", "Projected", "Adaptive"), 10e3)  # a journal and an alignment
_USUAL_SHARES = {"train": 0.7, "dev": 0.1, "test": 0.2}


class _Sound(NamedTuple):
    """The speech that a result is made from: seconds in each split, and samples a second."""

    seconds: dict[str, float]
    rate: float


def warn_of_disk(steps: Sequence[Step], targets: Sequence[Step], workspace: Workspace) -> None:
    if not (missing := missing_steps(steps, targets, workspace.store)):
        return
    sizes = expected_bytes(steps)
    needed = sum(sizes[step] for step in missing)
    place = next(one for one in (workspace.root, *workspace.root.parents) if one.exists())
    if needed > (free := shutil.disk_usage(place).free):
        from rich.filesize import decimal

        say(
            f"warning: this run will write about {decimal(round(needed))} to {workspace.root}, "
            f"whose disk has {decimal(free)} free; try `hmmlab cache prune`, or set HMMLAB_WORK"
        )


def expected_bytes(steps: Sequence[Step]) -> dict[Step, float]:
    """A rough size for each step's result. `steps` come after their inputs."""
    sounds: dict[Step, _Sound] = {}
    sizes = dict.fromkeys(steps, 0.0)
    for step in steps:
        if isinstance(step.value, Corpus):
            sounds[step] = _sound_of(step.value)
        elif heard := [sounds[need] for need in step.needs if need in sounds]:
            most = max(heard, key=lambda sound: sum(sound.seconds.values()))
            sounds[step] = sound = _narrowed(most, step.params)
            kind = getattr(step.stage.annotations.get("return"), "__name__", "")
            rate = _SAMPLE_BYTES * sound.rate if kind == "Speech" else _BYTES.get(kind, 0)
            sizes[step] = rate * sum(sound.seconds.values())
    return sizes


def _narrowed(sound: _Sound, params: Mapping[str, object]) -> _Sound:
    """By the parameters with which stages choose a part of their speech, or another rate."""
    splits, one_in, rate = (params.get(name) for name in ("splits", "one_in", "rate"))
    splits = splits or params.get("split") or [*sound.seconds]
    share = 1 / one_in if isinstance(one_in, int) and one_in > 0 else 1
    kept = {split: share * own for split, own in sound.seconds.items() if split in str(splits)}
    return _Sound(kept, rate if isinstance(rate, int) else sound.rate)


def _sound_of(corpus: Corpus) -> _Sound:
    """From the headers of a few files."""
    recordings, lengths, rates = corpus.recordings, [], []
    for one in recordings[:: len(recordings) // _PROBED + 1]:
        with suppress(ValueError, OSError):  # the stage that reads it will say what is wrong
            header = probe_audio(*one.source(corpus.raw_format)[:2])
            if end := one.end or header.seconds:
                lengths.append(end - (one.start or 0))
                rates.append(header.rate)
    seconds = dict.fromkeys(_USUAL_SHARES, 0.0)
    for one in recordings if lengths else ():
        split = one.utterance.split
        for name, share in ({split: 1.0} if split in seconds else _USUAL_SHARES).items():
            seconds[name] += share * sum(lengths) / len(lengths)
    return _Sound(seconds, min(rates, default=0))
