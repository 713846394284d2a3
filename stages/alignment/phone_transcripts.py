"""Forced alignment, and phone transcripts made from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..features.features import Features
from ..graph.training_graphs import compile_training_graph, min_frames
from ..hmm.model import Model
from ..search.trellis import Hypothesis, best_path


def align(model: Model, frames: np.ndarray, words: Sequence[str]) -> Hypothesis | None:
    """The best path through a known transcript; None if the model cannot fit it to the frames."""
    if len(frames) < min_frames(model.topology, words):
        return None
    graph = compile_training_graph(model.topology, words)
    scores = model.emission.log_likelihoods(frames, graph.states)
    return best_path(scores, graph, model.log_transitions)


def _spoken_units(model: Model, path: Hypothesis) -> tuple[str, ...]:
    topology = model.topology
    unit_ending_in = {states[-1]: unit for unit, states in topology.unit_states.items()}
    ended = (unit_ending_in.get(state) for state in path.states[path.exits].tolist())
    return tuple(unit for unit in ended if unit and unit != topology.silence)


def phone_transcripts(features: Features, model: Model | None = None) -> Features:
    """The same features with phones as their words, so that a word loop is a phone loop.

    Forced alignment with `model` chooses among a word's pronunciations; otherwise the first counts.
    """
    lexicon = features.lexicon
    if missing := sorted({w for u in features.utterances for w in u.words} - lexicon.keys()):
        raise ValueError(f"the lexicon of {features.corpus} lacks {missing[:10]}")
    utterances = []
    for utterance, frames in zip(features.utterances, features, strict=True):
        phones = tuple(phone for word in utterance.words for phone in lexicon[word][0])
        ambiguous = any(len(lexicon[word]) > 1 for word in utterance.words)
        if model and ambiguous and (path := align(model, frames, utterance.words)):
            phones = _spoken_units(model, path)
        utterances.append(replace(utterance, words=phones))
    spelling = {phone: ((phone,),) for utterance in utterances for phone in utterance.words}
    return replace(features, utterances=tuple(utterances), lexicon=dict(spelling))
