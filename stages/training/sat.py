"""Speaker-adaptive training (SAT) with fMLLR, as in Kaldi's `train_sat.sh`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..corpora.dataset import Shard
from ..declarations import uses
from ..features.features import Features
from ..hmm.gmm import GaussianMixtures, gmm_of
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..parallel import balanced_slices, reduce_shards
from ..search.align import FRAMES, AlignedShard, Alignment
from ..transform.fmllr import MIN_FRAMES, FmllrEstimator, apply_fmllr, apply_transform
from .aligned import AlignedTraining, Schedule, TrainResult, without_held_out_end
from .triphones import ModelSize, init_triphones, train_triphones

_FMLLR_PASSES = (3, 7, 12)
"""The speakers' transforms are estimated again after each of these passes."""
_MAX_FMLLR_FRAMES = 40_000
"""A speaker with more frames than this is subsampled evenly."""
_SI_MODEL_PASSES = 2


@dataclass(frozen=True)
class SatResult(TrainResult):
    """A SAT model, its alignment, and the training speakers' fMLLR `transforms`.

    `model` scores adapted features. The speaker-independent `si_model`, which is Kaldi's
    `final.alimdl`, scores those of a speaker who has no transform yet.
    """

    si_model: Model
    transforms: dict[str, np.ndarray]


@uses("train_dev")
def train_sat(
    model: Model,
    features: Features,
    alignment: Alignment,
    size: ModelSize | None = None,
    schedule: Schedule | None = None,
) -> SatResult:
    """Train triphones by speaker-adaptive training (SAT), with an fMLLR transform per speaker.

    Anastasakos et al. (1996). `model` must be a GMM-HMM of these `features`.
    """
    schedule = schedule or Schedule()
    transforms, log_jacobian = estimate_transforms(model, features, {}, alignment)
    speakers = len(features.by_speaker(alignment.indices))
    note = (
        f"{speakers - len(transforms)} of {speakers} training speakers have under {MIN_FRAMES} "
        "frames of speech, and are not adapted."
    )
    if 2 * len(transforms) < speakers:
        unadapted = train_triphones(model, features, alignment, size, schedule)
        final = unadapted.model.with_notes(f"{note} So the training is not speaker-adaptive.")
        return SatResult(final, unadapted.alignment, replace(final, epochs=(), notes=()), {})
    features = without_held_out_end(features, alignment)
    adapted = apply_fmllr(features, transforms)
    initial, gaussians = init_triphones(model, adapted, alignment, size)
    training = AlignedTraining(initial, adapted, alignment, gaussians, schedule)
    del adapted  # so that `recompute_features` frees it
    training.log_jacobian = log_jacobian
    for done in training:
        if done in _FMLLR_PASSES:
            transforms, training.log_jacobian = estimate_transforms(
                training.model, features, transforms, training.alignment
            )
            training.recompute_features(apply_fmllr, features, transforms)
    final, alignment = training.model, training.alignment
    si_training = AlignedTraining(final, features, alignment, None, schedule)
    for _ in range(_SI_MODEL_PASSES):
        si_training.update()
    final = final.with_notes(note) if len(transforms) < speakers else final
    return SatResult(final, alignment, replace(si_training.model, epochs=(), notes=()), transforms)


def estimate_transforms(
    model: Model, features: Features, previous: Mapping[str, np.ndarray], alignment: Alignment
) -> tuple[dict[str, np.ndarray], float]:
    """Return each speaker's transform, and the mean log Jacobian per frame.

    Each frame's Gaussian is chosen after the speaker's `previous` transform.
    """
    alignment.check(features)
    positions = np.zeros(len(features), np.int64)
    positions[alignment.indices] = np.arange(len(alignment.indices))
    by_speaker = features.by_speaker(alignment.indices.tolist())
    speakers = [
        (replace(features.shard(indices), utterances=()), positions[indices], previous.get(name))
        for name, indices in by_speaker.items()
    ]
    frames = np.array([shard.lengths.sum() for shard, _, _ in speakers])
    groups = [speakers[run] for run in balanced_slices(frames, features.shard_rows)]
    shared = gmm_of(model), replace(model.topology, lexicon={}), alignment
    matrices = [*chain(*reduce_shards(_estimate_group, shared, groups, list))]
    log_jacobians = [0 if m is None else np.linalg.slogdet(m[:, :-1])[1] for m in matrices]
    transforms = {name: m for name, m in zip(by_speaker, matrices, strict=True) if m is not None}
    return transforms, float(frames @ log_jacobians / frames.sum())


def _estimate_group(
    gmm: GaussianMixtures,
    topology: Topology,
    alignment: Alignment,
    speakers: Sequence[tuple[Shard, np.ndarray, np.ndarray | None]],
) -> list[np.ndarray | None]:
    """A speaker is its frames, its positions in the alignment, and its previous transform."""
    is_speech = topology.is_speech
    estimator, transforms = FmllrEstimator(gmm, is_speech), []
    for spoken, positions, previous in speakers:
        part = alignment.take(positions)
        shard = AlignedShard(spoken, part.visited_states(topology), part.visits[:, FRAMES])
        step = int(shard.durations[is_speech[shard.states]].sum()) // _MAX_FMLLR_FRAMES + 1
        frames, states = shard.sample(is_speech, step)
        gaussians = gmm.best_gaussians(apply_transform(frames, previous), states)
        transforms.append(estimator(frames, gaussians, np.full(len(frames), step, np.float32)))
    return transforms
