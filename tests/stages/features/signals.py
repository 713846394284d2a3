from hmmlab.stages.corpora.corpus import Utterance
from hmmlab.stages.corpora.dataset import Speech, join_arrays


def speech_of(*signals, rate=8000):
    values, bounds = join_arrays(signals)
    utterances = tuple(Utterance(str(i), ("a",), split="train") for i in range(len(signals)))
    return Speech(corpus="toy", utterances=utterances, values=values, bounds=bounds, rate=rate)
