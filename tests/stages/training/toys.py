"""Speech with a known alignment, and frames from a known GMM."""

from dataclasses import replace

import numpy as np

from hmmlab.stages.hmm.topology import Topology
from hmmlab.stages.search.align import Alignment
from tests.stages.toys import features_of, random_mixtures

UNITS = ("p", "t", "m", "n", "a")
TOPOLOGY = Topology(UNITS, (1,) * 5, {unit: ((unit,),) for unit in UNITS})
MEANS = {"p": (9, 0), "t": (9, 2), "m": (-9, 0), "n": (-9, 2), "a": (0, 20)}


def aligned_speech(random, transcripts, noise=0):
    """`a` is higher after a nasal. Each unit lasts ten frames."""
    arrays, visits = [], []
    for words in transcripts:
        means = [
            np.add(MEANS[w], (0, 5 * (w == "a" and v in "mn")))
            for v, w in zip(" " + words, words, strict=False)
        ]
        frames = np.pad(np.repeat(means, 10, axis=0), ((0, 0), (0, noise)))
        arrays.append(frames + random.normal(size=frames.shape))
        visits += [(*TOPOLOGY.labels([word]), 0, 1, 0, 10) for word in words]
    bounds = np.cumsum([0, *map(len, transcripts)])
    return features_of(arrays, transcripts), Alignment(
        np.arange(len(arrays)), np.array(visits), bounds
    )


def sample_gmm(random, count, states=12):
    mixtures = random_mixtures(random, [1] * states, 3, spread=3)
    mixtures = replace(mixtures, variances=mixtures.variances**3)
    states = random.integers(states, size=count)
    return (
        mixtures,
        states,
        random.normal(mixtures.means[states], np.sqrt(mixtures.variances[states])),
    )
