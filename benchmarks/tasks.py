"""The speech, features and starting models that every toolkit gets."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import soundfile

from hmmlab.stages.alignment.phone_transcripts import align
from hmmlab.stages.corpora.corpus import Corpus
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.an4 import read_an4
from hmmlab.stages.corpora.named.fsdd import read_fsdd
from hmmlab.stages.decoding.decode import error_rate, recognise
from hmmlab.stages.features.cmvn import subtract_mean
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.features import Features
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.training.mix_up import grow_mixtures

WORD_PENALTY = -40


@dataclass(frozen=True)
class Task:
    """`corpus` is a copy in WAV files under `folder`/data, and `model` has 8 Gaussians a state."""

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


def _copy_as_wav(source, target):
    if Path(source).suffix == ".flac":
        soundfile.write(Path(target).with_suffix(".wav"), *soundfile.read(source, dtype="int16"))
    else:
        shutil.copyfile(source, target)


def prepare(name, data, folder):
    shutil.copytree(data / name, folder / "data" / name, copy_function=_copy_as_wav)
    corpus = {"fsdd": read_fsdd, "an4": read_an4}[name](folder / "data" / name)
    (folder / "wav").mkdir()
    for recording in corpus.recordings:
        (folder / "wav" / f"{recording.utterance.id}.wav").symlink_to(recording.audio)
    features, phones = make_features(corpus), bool(corpus.lexicon)
    model = grow_mixtures(flat_start(features, silence_states=3 * phones), features)
    grammar = Grammar(loop=phones, penalty=WORD_PENALTY, silence_penalty=WORD_PENALTY)
    return Task(folder, corpus, features, model, grammar)
