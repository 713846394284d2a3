"""The steps from monophones to speaker-adapted triphones. Each starts from the last's alignment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..features.features import Features
from ..features.speed_perturb import copies_in
from ..features.splice import Projection, project
from ..hmm.gmm import GaussianMixtures, gmm_of
from ..hmm.model import Model
from ..parallel import even_runs, reduce_shards
from ..search.align import AlignedShard, Alignment
from ..transform.fmllr import LEAST_FRAMES, FeatureAdapter, adapt_training, transformed
from ..transform.lda import discriminant_projection, likeliest_rotation
from .aligned import AlignedTraining, Schedule, Trained, train_aligned
from .build_tree import tie_states

_ROTATE_AFTER, _ADAPT_AFTER = (2, 4, 6, 12), (3, 7, 12)
_ROTATION_FRAMES, _ADAPTATION_FRAMES = 500_000, 40_000
"""At most so many, evenly spread, estimate a rotation, and a speaker's transform."""
_UNADAPTED_PASSES = 2


@dataclass(frozen=True)
class Size:
    """What is not given follows from the amount of training speech, times `factor`."""

    states: int | None = None
    gaussians: int | None = None
    factor: float = 1.0

    def __post_init__(self) -> None:
        if min(n for n in (self.states, self.gaussians, self.factor) if n is not None) <= 0:
            raise ValueError(f"states, gaussians and factor must be positive, unlike {self}")

    def of(self, features: Features, alignment: Alignment) -> tuple[int, int]:
        """States and Gaussians. Copies at other speeds bring new voices, but no new contexts."""
        copies = copies_in(features)
        hours = self.factor * alignment.lengths.sum() / features.rate / 3600 / copies
        states, gaussians = 700 * min(hours, hours**0.65), 5000 * hours**0.8 * copies**0.2
        return self.states or max(round(states), 1), self.gaussians or max(round(gaussians), 1)


@dataclass(frozen=True)
class Projected(Trained):
    """The model scores the features after `projection`."""

    projection: Projection


@dataclass(frozen=True)
class Adaptive(Trained):
    """The model scores adapted features, and `unadapted` those of a speaker who is yet unknown."""

    unadapted: Model
    transforms: dict[str, np.ndarray]


def train_triphones(
    model: Model,
    features: Features,
    alignment: Alignment,
    size: Size | None = None,
    schedule: Schedule | None = None,
) -> Trained:
    """Cross-word triphones with tied states. Of `model`, only the units are used."""
    states, gaussians = (size or Size()).of(features, alignment)
    start = tie_states(model, features, alignment, states)
    return train_aligned(start, features, alignment, gaussians, schedule)


def train_lda_mllt(
    model: Model,
    features: Features,
    alignment: Alignment,
    size: Size | None = None,
    schedule: Schedule | None = None,
    reach: int = 3,
    dimensions: int = 40,
) -> Projected:
    """Triphones on a projection of spliced static `features`, which is turned during training."""
    states, gaussians = (size or Size()).of(features, alignment)
    projection = discriminant_projection(model.topology, features, alignment, reach, dimensions)
    projected = project(features, projection)
    start = tie_states(model, projected, alignment, states)
    training = AlignedTraining(start, projected, alignment, gaussians, schedule or Schedule())
    del projected
    for done in training:
        if done in _ROTATE_AFTER:
            mixtures, is_speech = gmm_of(training.model), start.topology.is_speech
            step = int(training.frames[is_speech].sum()) // _ROTATION_FRAMES + 1
            rotation = likeliest_rotation(mixtures, training.shards, is_speech, step)
            projection = replace(projection, matrix=rotation @ projection.matrix)
            training.hear(project(features, projection))
            training.log_jacobian += np.linalg.slogdet(rotation)[1]
            emission = replace(mixtures, means=mixtures.means @ rotation.T)
            training.model = replace(training.model, emission=emission)
    final = replace(training.model, front_end=training.features.front_end)
    return Projected(final, training.alignment, projection)


def train_adaptively(
    model: Model,
    features: Features,
    alignment: Alignment,
    size: Size | None = None,
    schedule: Schedule | None = None,
) -> Adaptive:
    """Speaker-adaptive training (Anastasakos et al., 1996), from a model of these `features`."""
    states, gaussians = (size or Size()).of(features, alignment)
    schedule = schedule or Schedule()
    transforms, jacobian = _transforms(model, features, {}, alignment)
    speakers = len(features.by_speaker(alignment.indices))
    note = (
        f"{speakers - len(transforms)} of {speakers} training speakers have under {LEAST_FRAMES} "
        "frames of speech, and are not adapted."
    )
    if 2 * len(transforms) < speakers:
        usual = train_triphones(model, features, alignment, size, schedule)
        final = usual.model.with_notes(f"{note} So the training is not speaker-adaptive.")
        return Adaptive(final, usual.alignment, replace(final, epochs=(), notes=()), {})
    adapted = adapt_training(features, transforms)
    start = tie_states(model, adapted, alignment, states)
    training = AlignedTraining(start, adapted, alignment, gaussians, schedule)
    del adapted
    training.log_jacobian = jacobian
    for done in training:
        if done in _ADAPT_AFTER:
            transforms, training.log_jacobian = _transforms(
                training.model, features, transforms, training.alignment
            )
            training.hear(adapt_training(features, transforms))
    final, alignment = training.model, training.alignment
    plain = AlignedTraining(final, features, alignment, None, schedule)
    for _ in range(_UNADAPTED_PASSES):
        plain.update()
    final = final.with_notes(note) if len(transforms) < speakers else final
    return Adaptive(final, alignment, replace(plain.model, epochs=(), notes=()), transforms)


def _transforms(
    model: Model, features: Features, so_far: Mapping[str, np.ndarray], alignment: Alignment
) -> tuple[dict[str, np.ndarray], float]:
    """Each speaker's, and their mean log Jacobian. Gaussians are chosen after those `so_far`."""
    alignment.check(features)
    places, speakers = np.zeros(len(features), np.int64), []
    places[alignment.indices] = np.arange(len(alignment.indices))
    for name, indices in features.by_speaker(alignment.indices.tolist()).items():
        own = alignment.take(places[indices]).shard(model.topology, features)
        speakers.append((name, own, so_far.get(name)))
    frames = np.array([own.durations.sum() for _, own, _ in speakers])
    shards = [speakers[run] for run in even_runs(frames, features.shard_rows)]
    shared = gmm_of(model), model.topology.is_speech
    found = [*chain(*reduce_shards(_speaker_transforms, shared, shards, list))]
    jacobians = [0 if one is None else np.linalg.slogdet(one[:, :-1])[1] for one in found]
    transforms = {own[0]: one for own, one in zip(speakers, found, strict=True) if one is not None}
    return transforms, float(frames @ jacobians / frames.sum())


def _speaker_transforms(
    mixtures: GaussianMixtures,
    is_speech: np.ndarray,
    speakers: Sequence[tuple[str, AlignedShard, np.ndarray | None]],
) -> list[np.ndarray | None]:
    adapter, transforms = FeatureAdapter(mixtures, is_speech), []
    for _, shard, so_far in speakers:
        step = int(shard.durations[is_speech[shard.states]].sum()) // _ADAPTATION_FRAMES + 1
        frames, states = shard.sample(is_speech, step)
        gaussians = mixtures.likeliest(transformed(frames, so_far), states)
        transforms.append(adapter(frames, gaussians, np.full(len(frames), step, np.float32)))
    return transforms
