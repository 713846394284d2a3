"""The flat start: an initial model that needs no alignment."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..corpora.dataset import Shard
from ..corpora.errors import first_few
from ..declarations import uses
from ..features.features import Features
from ..hmm.gmm import single_gaussians
from ..hmm.model import Model
from ..hmm.topology import Units, make_topology
from ..hmm.transitions import silence_skips
from ..parallel import map_shards, sum_arrays

_EDGE_FRAMES = 3
_BLOCK_FRAMES = 1024


def _mean_and_variance(shards: Sequence[Shard]) -> tuple[np.ndarray, np.ndarray]:
    if (first := next((x for shard in shards for x in shard if len(x)), None)) is None:
        raise ValueError("every training utterance is shorter than one frame")
    origin, count = first[0].astype(np.float64), sum(shard.lengths.sum() for shard in shards)
    sums, squares = sum_arrays(map_shards(_shifted_moments, (origin,), shards))
    return origin + sums / count, squares / count - (sums / count) ** 2


def _shifted_moments(origin: np.ndarray, shard: Shard) -> list[np.ndarray]:
    """Sum frames and their squares about `origin`, so that a constant has a variance of just 0."""
    rows, (sums, squares) = shard.rows, np.zeros((2, len(origin)))
    for start in range(0, len(rows), _BLOCK_FRAMES):
        shifted = shard.values.take(rows[start : start + _BLOCK_FRAMES], axis=0) - origin
        sums += shifted.sum(axis=0)
        squares += np.einsum("td,td->d", shifted, shifted)
    return [sums, squares]


def _edges(shard: Shard) -> Shard:
    """Keep the first frames of each utterance, and then the last."""
    (starts, ends), sizes = shard.spans.T, np.minimum(shard.lengths, _EDGE_FRAMES)
    spans = np.column_stack([np.r_[starts, ends - sizes], np.r_[starts + sizes, ends]])
    return replace(shard, indices=np.tile(shard.indices, 2), spans=spans)


@uses("train_dev")
def flat_start(
    features: Features,
    units: Units = "auto",
    states: int | Mapping[str, int] | None = None,
    silence_states: int = 3,
    variance_floor: float = 0.01,
    self_loop_prob: float = 0.6,
    skips_in_silence: bool = False,
) -> Model:
    """Make a flat-start GMM-HMM, as HCompV does: each state has the global mean and variance.

    Silence starts from the utterances' first and last frames: being optional, it would otherwise
    have nothing to draw it there. `variance_floor` is a fraction of the global variance. With
    `skips_in_silence`, its first and last states may jump to each other, as in HTK's recipes.
    """
    if not 0 < self_loop_prob < 1 or variance_floor <= 0:
        raise ValueError("self_loop_prob must lie between 0 and 1, and variance_floor above 0")
    topology = make_topology(features, units, states, silence_states)
    if skips_in_silence:
        if not topology.silence:
            raise ValueError("skips_in_silence needs a silence: silence_states is 0")
        topology = replace(topology, skips={topology.silence: silence_skips(silence_states)})
    training = features.indices("train")
    shards = [replace(shard, utterances=()) for shard in features.shards(training)]
    mean, variance = _mean_and_variance(shards)
    if not np.isfinite(variance).all():
        bad = next(index for index in training if not np.isfinite(features[index]).all())
        name = features.utterances[bad].id
        raise ValueError(f"the features of utterance {name} hold NaN or infinity")
    # A constant feature gets a variance of 1 in all states, so that it favours none.
    floor = np.where(variance > 0, variance_floor * variance, 1.0)
    means, variances = np.tile(mean, (topology.states, 1)), np.tile(variance, (topology.states, 1))
    if silent := topology.silence_states:
        means[silent], variances[silent] = _mean_and_variance([*map(_edges, shards)])
    emission = single_gaussians(means, variances, floor)
    topology = replace(topology, untrained=tuple(sorted({*range(topology.states)} - {*silent})))
    model = Model(topology, np.full(topology.states, self_loop_prob), emission, features.front_end)
    words = [word for index in training for word in features.utterances[index].words]
    if oovs := Counter(word for word in words if word not in topology.lexicon):
        model = model.with_notes(
            f"The lexicon lacks {len(oovs):,} training words, which are {oovs.total():,} of "
            f"the {len(words):,} spoken. They train a garbage unit and are not searched: "
            f"{first_few(word for word, _ in oovs.most_common())}."
        )
    return model
