"""Makes isolated-word corpora: cuts words out by forced alignment, and trims silence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..corpora.dataset import Speech
from ..corpora.errors import first_few
from ..corpora.texts.case import lower_case
from ..declarations import uses
from ..features.cmvn import cmvn
from ..features.deltas import add_deltas
from ..features.features import Features
from ..features.mfcc import mfcc
from ..hmm.model import Model
from ..ignored import ignored_notes
from ..search.align import Aligner
from ..training.mix_up import grow_mixtures
from .endpoints import endpoints
from .flat_start import flat_start

_ENERGY_RATE = 100
_ENERGY_FLOOR = 1e-6
"""The energy floor, relative to the loudest frame. Else digital silence makes hiss look loud."""


@uses("each", text=False)
def trim_pauses(speech: Speech, level: float | None = 0.35, margin: float = 0.05) -> Speech:
    """Trim each utterance to its energy endpoints, plus `margin` seconds at each end.

    With `level=None`, nothing is trimmed.
    """
    if level is None:
        return _noted(speech, *ignored_notes(trim_pauses, "without a level", margin=margin))
    if not 0 < level < 1 or margin < 0:
        raise ValueError("level must lie between 0 and 1, and margin be at least 0")
    hop, extra = max(round(speech.rate / _ENERGY_RATE), 1), round(margin * speech.rate)
    arrays = []
    for samples in speech:
        power = np.pad(samples, (0, -len(samples) % hop)).reshape(-1, hop).var(axis=1, dtype=float)
        energy = np.log(power + _ENERGY_FLOOR * power.max() + 1e-30)
        first, end = endpoints(energy, _ENERGY_RATE, level)
        arrays.append(samples[max(first * hop - extra, 0) : end * hop + extra])
    note = f"The pauses at the ends of {speech.corpus}'s recordings are cut off."
    return speech.with_arrays(arrays, notes=(*speech.notes, note))


def cut_words(
    speech: Speech, features: Features, model: Model, words: Sequence[str], margin: float = 0.0
) -> Speech:
    """Cut each occurrence of `words` out of the speech, by unpruned forced alignment.

    Each becomes an utterance `ID-POSITION`, with its source's speaker and split. `model` aligns
    `features`, which are of the same speech. `margin` seconds are added on either side.
    """
    if margin < 0 or features.front_end is None or features.utterances != speech.utterances:
        raise ValueError("the features must be made from this speech, and margin at least 0")
    wanted, shift = set(words), speech.rate / features.rate
    extra, align = round(margin * speech.rate), Aligner(model.topology, beams=None)
    utterances, arrays, skipped = [], [], []
    for utterance, samples, frames in zip(speech.utterances, speech, features, strict=True):
        if wanted.isdisjoint(utterance.words):
            continue
        if (path := align(model, frames, utterance.words)) is None:
            skipped.append(utterance.id)
            continue
        overlap = round(len(samples) - len(frames) * shift)  # a frame is longer than its shift
        reference = [word for word in utterance.words if word not in model.topology.fillers]
        spans = zip(reference, path.word_spans.tolist(), strict=True)
        for position, (word, (start, end)) in enumerate(spans, start=1):
            if word in wanted:
                first, last = round(start * shift) - extra, round(end * shift) + overlap + extra
                arrays.append(samples[max(first, 0) : last])
                name = f"{utterance.id}-{position}"
                utterances.append(replace(utterance, id=name, words=(word,)))
    if not utterances:
        raise ValueError(f"no utterance of {speech.corpus} with any of {[*words]} can be aligned")
    tested = sum(utterance.split == "test" for utterance in utterances)
    notes = [
        *speech.notes,
        f"{len(utterances)} tokens of {len({u.words for u in utterances})} words, {tested} of them "
        f"in the test set, are cut from {speech.corpus} by forced alignment: their boundaries are "
        "model-labelled.",
    ]
    if skipped:
        notes.append(f"Left out, as they cannot be aligned: {', '.join(skipped)}.")
    return speech.with_arrays(arrays, utterances=tuple(utterances), lexicon={}, notes=tuple(notes))


@uses("train_then_test")
def isolate_words(
    speech: Speech, prefer: Sequence[str] = (), mixtures: int = 4, margin: float = 0.0
) -> Speech:
    """Make an isolated-word corpus, cutting connected speech into words where necessary.

    The aligner is trained on the training split. If that has most of the words in `prefer`, in
    either letter case, only they are cut.
    """
    if all(len(utterance.words) <= 1 for utterance in speech.utterances):
        if empty := [utterance.id for utterance in speech.utterances if not utterance.words]:
            kept = speech.take([i for i, each in enumerate(speech.utterances) if each.words])
            speech = _noted(kept, f"Left out, as they have no word: {first_few(empty)}.")
        reason = "as the words are isolated already"
        notes = ignored_notes(isolate_words, reason, mixtures=mixtures, margin=margin)
        return _noted(speech, *notes)
    words = {word for i in speech.indices("train") for word in speech.utterances[i].words}
    lower = lower_case([*words, *prefer])
    wanted = {lower[word] for word in prefer}
    preferred = {word for word in words if lower[word] in wanted}
    chosen = preferred if 2 * len(preferred) > len(wanted) else words
    features = add_deltas(cmvn(mfcc(speech)))
    model = grow_mixtures(flat_start(features), features, mixtures)
    return cut_words(speech, features, model, sorted(chosen), margin)


def _noted(speech: Speech, *notes: str) -> Speech:
    return replace(speech, notes=(*speech.notes, *notes)) if notes else speech
