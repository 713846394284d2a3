"""Sets up a phoneme recognition task, from word transcripts and a model that aligns them."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from ..alignment.phone_transcripts import phone_transcripts
from ..declarations import uses
from ..features.features import Features
from ..hmm.model import Model
from ..ignored import ignored_notes
from ..reprs import ShortRepr
from .segmentation import Segmentation, segment


@dataclass(frozen=True)
class PhonemeTask(ShortRepr):
    """Features with phoneme transcripts, their segmentation, and a model of the phonemes."""

    BY_POSITION = True

    features: Features
    segmentation: Segmentation
    model: Model


@uses("train_then_test")
def phoneme_task(
    features: Features,
    model: Model,
    aligned: Features,
    silence: float | None = None,
    whole_every: int = 4,
    keep_every: int = 1,
) -> PhonemeTask:
    """Turn a word task into a phoneme recognition task, by unpruned forced alignment.

    `model` aligns `aligned`, which is the same speech as `features` in the model's own front end.
    To save time, training utterances keep at most `silence` seconds of silence at each end, except
    one in `whole_every`, from which the silence model learns its noises. One training utterance in
    `keep_every` is used. The other splits stay as they are.
    """
    if not np.array_equal(features.bounds, aligned.bounds):
        raise ValueError("features and aligned must be the same speech at the same frame rate")
    if silence is not None and silence < 0:
        raise ValueError(f"silence must not be negative, but is {silence}")
    if whole_every < 1 or keep_every < 1:
        raise ValueError("whole_every and keep_every must be at least 1")
    if silence is None or whole_every == 1:
        given = {"whole_every": whole_every} if silence is None else {"silence": silence}
        for note in ignored_notes(phoneme_task, "as every utterance is kept whole", **given):
            warnings.warn(note, stacklevel=2)
    topology, phones = model.topology, phone_transcripts(aligned, model)
    segmentation = segment(model, aligned)
    arrays, paths = list(features), np.split(segmentation.states, features.bounds[1:-1])
    training = features.indices("train")
    for position, index in enumerate(training[::keep_every]):
        speech = np.flatnonzero(~np.isin(paths[index], topology.silence_states))
        if silence is not None and len(speech) and position % whole_every:
            margin = round(silence * features.rate)
            part = slice(max(speech[0] - margin, 0), speech[-1] + 1 + margin)
            arrays[index], paths[index] = arrays[index][part], paths[index][part]
    kept = sorted(set(range(len(features))) - set(training) | set(training[::keep_every]))
    lexicon = {unit: ((unit,),) for unit in topology.units if unit != topology.silence}
    arrays, utterances = [arrays[i] for i in kept], tuple(phones.utterances[i] for i in kept)
    return PhonemeTask(
        features.with_arrays(arrays, utterances=utterances, lexicon=phones.lexicon),
        replace(segmentation, states=np.concatenate([paths[i] for i in kept])),
        replace(model, topology=replace(topology, lexicon=dict(lexicon))),
    )
