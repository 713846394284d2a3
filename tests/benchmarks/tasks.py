"""The speech, features and starting models that every toolkit gets."""

from dataclasses import dataclass, replace
from pathlib import Path

import soundfile

from hmmlab.stages.corpora.an4 import read_an4
from hmmlab.stages.corpora.corpus import Corpus
from hmmlab.stages.corpora.fsdd import read_fsdd
from hmmlab.stages.corpora.speech import load_speech
from hmmlab.stages.decoding.alignment import align
from hmmlab.stages.decoding.decode import error_rate, recognise
from hmmlab.stages.decoding.grammar import Grammar
from hmmlab.stages.features.dynamics import add_deltas
from hmmlab.stages.features.features import Features
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.features.normalization import subtract_mean
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.training.mixtures import grow_mixtures

WORD_PENALTY = -40


@dataclass(frozen=True)
class Task:
    """`corpus` is a copy in WAV files, and `model` has 8 Gaussians a state."""

    folder: Path
    corpus: Corpus
    features: Features
    model: Model
    grammar: Grammar

    def ids(self, split):
        return [u.id for u in self.features.utterances if u.split == split]

    def error_of(self, model):
        """Of a model from any toolkit, by hmmlab's exact search."""
        return error_rate(self.features, recognise(model, self.features, self.grammar), "test")

    def spoken_units(self):
        """Each training utterance's units: the peers are spared the search for pauses."""
        topology = self.model.topology
        ending_in = {states[-1]: unit for unit, states in topology.unit_states.items()}
        result = {}
        for index in self.features.indices("train"):
            utterance = self.features.utterances[index]
            path = align(self.model, self.features[index], utterance.words)
            ends = [state for state in path.states[path.leaves] if state in ending_in]
            result[utterance.id] = [ending_in[state].strip("<>") for state in ends]
        return result


def make_features(corpus):
    speech = load_speech(corpus, dev_fraction=0)
    return add_deltas(subtract_mean(mfcc(speech), "utterance" if corpus.lexicon else "none"))


def prepare(name, data, folder):
    corpus = {"fsdd": read_fsdd, "an4": read_an4}[name](data / name)
    (folder / "wav").mkdir(parents=True)
    speech, recordings = load_speech(corpus, dev_fraction=0), []
    for recording, samples in zip(corpus.recordings, speech, strict=True):
        path = folder / "wav" / f"{recording.utterance.id}.wav"
        soundfile.write(path, (samples * 32768).astype("int16"), round(speech.rate))
        recordings.append(replace(recording, audio=path))
    corpus = replace(corpus, recordings=tuple(recordings))
    features, phones = make_features(corpus), bool(corpus.lexicon)
    model = grow_mixtures(flat_start(features, silence_states=3 * phones), features)
    grammar = Grammar(loop=phones, penalty=WORD_PENALTY, silence_penalty=WORD_PENALTY)
    return Task(folder, corpus, features, model, grammar)
