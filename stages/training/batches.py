"""Selects the training utterances, and groups them into batches that share a transcript."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ..corpora.dataset import Shard
from ..features.features import Features
from ..graph.training_graphs import compile_training_graph, min_frames
from ..graph.trellis_graph import TrellisGraph
from ..hmm.topology import Topology
from ..reprs import ShortRepr
from ..search.trellis import check_trellis_size

BATCH_FRAMES = 2048
"""A batch ends at this many frames. That bounds a pass's memory, whatever the corpus's size."""


@dataclass(frozen=True)
class Batch(ShortRepr):
    """Utterances with one transcript, and its training graph.

    `indices` are their positions in the features. `bounds` separates their concatenated frames.
    """

    graph: TrellisGraph
    indices: list[int]
    bounds: np.ndarray

    def frames(self, features: Features | Shard) -> np.ndarray:
        """Return the utterances' frames, concatenated."""
        if len(self.indices) == 1:
            return features[self.indices[0]]
        return np.concatenate([features[index] for index in self.indices])


def alignable(
    topology: Topology, features: Features, split: str = "train"
) -> tuple[list[int], tuple[str, ...]]:
    """Return the split's utterances that fit their transcripts, and a note that names the rest."""
    lengths = np.diff(features.bounds).tolist()
    usable, skipped, fewest_frames = [], [], cache(partial(min_frames, topology))
    for index in features.indices(split):
        utterance = features.utterances[index]
        if lengths[index] >= fewest_frames(utterance.words):
            if lengths[index] > BATCH_FRAMES:
                graph = compile_training_graph(topology, utterance.words)
                check_trellis_size(lengths[index], graph, utterance.id)
            usable.append(index)
        else:
            skipped.append(utterance.id)
    cause = "shorter than their models, or have a word without a pronunciation"
    if not usable:
        raise ValueError(f"all {split} utterances of {features.corpus} are {cause}")
    note = f"Skipped {len(skipped)} {split} utterances of {features.corpus} that are {cause}: "
    return usable, (note + ", ".join(skipped) + ".",) if skipped else ()


def make_batches(
    topology: Topology, features: Features | Shard, indices: Iterable[int], join: bool = True
) -> list[Batch]:
    """Group utterances by transcript. Without `join`, each batch holds one utterance.

    Pass `join=is_framewise(emission)` if a batch's frames will go to an emission model.
    """
    by_transcript = defaultdict(list)
    for index in indices:
        by_transcript[features.utterances[index].words].append(index)
    batches = []
    for words, group in by_transcript.items():
        graph = compile_training_graph(topology, words)
        members, bounds = [], [0]
        for index in group:
            members.append(index)
            bounds.append(bounds[-1] + len(features[index]))
            if not join or bounds[-1] >= BATCH_FRAMES or index == group[-1]:
                batches.append(Batch(graph, members, np.array(bounds)))
                members, bounds = [], [0]
    return batches
