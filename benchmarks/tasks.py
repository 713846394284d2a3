"""The speech, features and initial models that every toolkit gets."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import soundfile

from hmmlab.stages.corpora.corpus import Corpus
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.an4 import read_an4
from hmmlab.stages.corpora.named.fsdd import read_fsdd
from hmmlab.stages.decoding.decode import error_rate, recognize
from hmmlab.stages.features.cmvn import cmvn
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.features import Features
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.hmm.model import Model
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.search.align import Aligner
from hmmlab.stages.training.mix_up import grow_mixtures

PENALTY = -40  # for each inserted word or silence


@dataclass(frozen=True)
class Task:
    """A corpus with its features, a trained model and a grammar.

    `corpus` is a copy in WAV files under `folder`/data, and `model` has 8 Gaussians a state.
    """

    folder: Path
    corpus: Corpus
    features: Features
    model: Model
    grammar: Grammar

    def ids(self, split):
        """Return the ids of a split's utterances."""
        return [u.id for u in self.features.utterances if u.split == split]

    def test_wer(self, model):
        """Return the test WER of a model from any toolkit, by hmmlab's unpruned Viterbi search."""
        return error_rate(self.features, recognize(model, self.features, self.grammar), "test")

    def aligned_units(self):
        """Return each training utterance's units by forced alignment, with its silences.

        The other toolkits train on these, so they need not search for optional silence.
        """
        topology, result = self.model.topology, {}
        aligner = Aligner(topology, beams=None)
        for index in self.features.indices("train"):
            utterance = self.features.utterances[index]
            path = aligner(self.model, self.features[index], utterance.words)
            result[utterance.id] = [unit.strip("<>") for unit in path.units(topology)]
        return result


def make_features(corpus):
    """Compute MFCCs with deltas. A corpus with a lexicon also gets per-utterance CMN."""
    speech = load_speech(corpus, dev_fraction=0)
    return add_deltas(cmvn(mfcc(speech), "utterance" if corpus.lexicon else "none"))


def _copy_as_wav(source, target):
    if Path(source).suffix == ".flac":
        soundfile.write(Path(target).with_suffix(".wav"), *soundfile.read(source, dtype="int16"))
    else:
        shutil.copyfile(source, target)


def prepare(name, data, folder):
    """Copy the corpus `fsdd` or `an4` into `folder`, and train its `Task`."""
    shutil.copytree(data / name, folder / "data" / name, copy_function=_copy_as_wav)
    corpus = {"fsdd": read_fsdd, "an4": read_an4}[name](folder / "data" / name)
    (folder / "wav").mkdir()
    for recording in corpus.recordings:
        (folder / "wav" / f"{recording.utterance.id}.wav").symlink_to(recording.audio)
    features, phones = make_features(corpus), bool(corpus.lexicon)
    model = grow_mixtures(flat_start(features, silence_states=3 * phones), features)
    grammar = Grammar(loop=phones, insertion_penalty=PENALTY, silence_penalty=PENALTY)
    return Task(folder, corpus, features, model, grammar)
