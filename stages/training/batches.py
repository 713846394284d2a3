"""The training utterances, in batches that share a transcript."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..corpora.dataset import Shard
from ..features.features import Features
from ..graph.trellis_graph import Graph, fewest_frames, transcript_graph
from ..hmm.topology import Topology
from ..search.trellis import check_lattice

BATCH_FRAMES = 2048
"""Bounds a pass's memory, whatever the size of the corpus."""


@dataclass(frozen=True)
class Batch:
    """Utterances `indices` of the features; `bounds` parts their frames once they are joined."""

    graph: Graph
    indices: list[int]
    bounds: np.ndarray

    def frames(self, features: Features | Shard) -> np.ndarray:
        if len(self.indices) == 1:
            return features[self.indices[0]]
        return np.concatenate([features[index] for index in self.indices])


@dataclass(frozen=True)
class TrainingSet:
    """`notes` names the utterances that were left out."""

    features: Features
    batches: list[Batch]
    notes: tuple[str, ...]


def alignable(
    topology: Topology, features: Features, split: str = "train"
) -> tuple[list[int], tuple[str, ...]]:
    """The split's utterances that fit their transcripts, and a note that names the others."""
    lengths = np.diff(features.bounds).tolist()
    usable, skipped = [], []
    for index in features.indices(split):
        utterance = features.utterances[index]
        if lengths[index] >= fewest_frames(topology, utterance.words):
            if lengths[index] > BATCH_FRAMES:
                graph = transcript_graph(topology, utterance.words)
                check_lattice(lengths[index], graph, utterance.id)
            usable.append(index)
        else:
            skipped.append(utterance.id)
    cause = "shorter than their models, or with a transcript that the model cannot say"
    if not usable:
        raise ValueError(f"all {split} utterances of {features.corpus} are {cause}")
    note = f"Skipped {len(skipped)} {split} utterances of {features.corpus} that are {cause}: "
    return usable, (note + ", ".join(skipped) + ".",) if skipped else ()


def training_set(topology: Topology, features: Features, split: str = "train") -> TrainingSet:
    usable, notes = alignable(topology, features, split)
    return TrainingSet(features, batches_of(topology, features, usable), notes)


def batches_of(
    topology: Topology, features: Features | Shard, usable: Iterable[int]
) -> list[Batch]:
    by_transcript = defaultdict(list)
    for index in usable:
        by_transcript[features.utterances[index].words].append(index)
    batches = []
    for words, indices in by_transcript.items():
        graph = transcript_graph(topology, words)
        members, bounds = [], [0]
        for index in indices:
            members.append(index)
            bounds.append(bounds[-1] + len(features[index]))
            if bounds[-1] >= BATCH_FRAMES or index == indices[-1]:
                batches.append(Batch(graph, members, np.array(bounds)))
                members, bounds = [], [0]
    return batches
