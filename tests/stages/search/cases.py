"""Random models and graphs that the tests of the pruned searches share."""

from dataclasses import dataclass, replace

import numpy as np

from hmmlab.stages.graph.decoding_graph import grammar_to_ngrams, make_hclg
from hmmlab.stages.graph.grammar import make_grammar
from hmmlab.stages.search.beam import BeamSearch
from tests.stages.tied_toys import topology_of
from tests.stages.toys import features_of, random_model

TEXT = ["xy", "xyz", "zz", "y", "xyy"]
WIDE = 1e6


def case(kind, seed=0, language_model="bigram", loop="loop", lattice_beam=0.0):
    random = np.random.default_rng(seed)
    model = random_model(random, topology_of(kind, random), mixtures=2, spread=2)
    features = features_of([2 * random.normal(size=(40, 2)) for _ in TEXT], TEXT)
    grammar = make_grammar(features, loop, language_model, insertion_penalty=-0.7, lm_scale=1.5)
    ngrams = grammar_to_ngrams(grammar, "xyz")
    hclg = make_hclg(model, features, ngrams, None, 1.5, -0.7, WIDE, 10**6, lattice_beam)
    return model, features, grammar, hclg


def search_of(model, grammar):
    return BeamSearch(grammar.hclg, model, grammar.lm_scale, grammar.insertion_penalty)


@dataclass(frozen=True)
class ContextScorer:
    """Scores the mean of each frame's two neighbours, so it needs the whole utterance."""

    gmm: object

    def log_likelihoods(self, frames, states=None):
        padded = np.pad(frames, ((1, 1), (0, 0)))
        return self.gmm.log_likelihoods((padded[2:] + padded[:-2]) / 2, states)


def with_context(model):
    return replace(model, emission=ContextScorer(model.emission))
