"""Adapts a trained model to a corpus for alignment, by MAP (Gauvain and Lee, 1994)."""

from dataclasses import replace

from ..corpora.dataset import Speech
from ..corpora.errors import first_few
from ..declarations import uses
from ..decoding.front_ends import compute_features
from ..decoding.recognizer import Recognizer
from ..features.features import Features
from ..hmm.gmm import gmm_of
from ..hmm.model import Model
from ..hmm.topology import filter_lexicon
from ..lm.lexicon_lookup import Pronouncer
from ..search.align import Alignment, align_split
from ..training.sat import estimate_transforms
from ..transform.fmllr import apply_fmllr
from .aligner_model import aligner_of


@uses("train_dev")
def adapt_aligner(
    recognizer: Recognizer, speech: Speech, prior_frames: float = 20.0, voice: str | None = None
) -> Recognizer:
    """Adapt a model's Gaussian means to the training speech by MAP, and return it as an aligner.

    The former mean weighs as much as `prior_frames` frames of 10 ms. Words are looked up as by
    `hmmlab align`. The corpus's lexicon adds pronunciations, and so does an eSpeak `voice`.
    """
    if prior_frames <= 0:
        raise ValueError(f"prior_frames must be positive, not {prior_frames}")
    known = recognizer.full_topology
    added = filter_lexicon(speech.lexicon, set(known.units))
    if speech.lexicon and 2 * len(added) < len(speech.lexicon):
        units = {unit for prons in speech.lexicon.values() for pron in prons for unit in pron}
        raise ValueError(
            f"the lexicon of {speech.corpus} is in another phone set than the model, which lacks "
            f"{first_few(sorted(units - set(known.units)))}; corpus.lexicon=none uses the model's"
        )
    pronounce = Pronouncer(known.lexicon, added, voice)
    found = pronounce(utterance.words for utterance in speech.utterances)
    pairs = zip(speech.utterances, found.transcripts, strict=True)
    speech = replace(speech, utterances=tuple(replace(u, words=words) for u, words in pairs))
    spoken = {word: prons for word, prons in found.lexicon.items() if prons}
    if 2 * len(found.unknown) > len(found.lexicon):
        raise ValueError(
            f"the model has no pronunciation for most words of {speech.corpus}, such as "
            f"{first_few(found.unknown)}: corpus.lexicon=FILE or g2p_voice=VOICE gives them one"
        )

    def aligned(model: Model, features: Features) -> Alignment:
        topology = replace(model.topology, fillers=()).with_words(spoken)
        return align_split(replace(model, topology=topology), features)

    si_model = recognizer.si_model
    sat_model = getattr(recognizer.first_pass, "sat_model", recognizer.model)
    features = adapted = compute_features(recognizer, speech)
    alignment = aligned(si_model, features)
    transforms = estimate_transforms(si_model, features, {}, alignment)[0]
    if transforms := estimate_transforms(sat_model, features, transforms, alignment)[0]:
        adapted = apply_fmllr(features, transforms)
        alignment = aligned(sat_model, adapted)
    timing = []
    for model in getattr(recognizer.first_pass, "timing_models", ()):
        own = compute_features(model, speech)
        timing.append(map_adapt(model, own, aligned(model, own), prior_frames))

    replaced = {old: added[new] for old, new in pronounce.replaced.items()}
    respelled = set(pronounce.replaced.values())
    new = {word: prons for word, prons in added.items() if word not in respelled}
    lexicon = known.lexicon | replaced | new | {word: spoken[word] for word in found.guessed}
    words = {word: lexicon.get(word, prons) for word, prons in sat_model.topology.lexicon.items()}
    sat_model = replace(sat_model, topology=replace(sat_model.topology, lexicon=words))
    result = aligner_of(
        map_adapt(sat_model, adapted, alignment, prior_frames),
        map_adapt(si_model, features, alignment, prior_frames),
        lexicon,
        timing,
    )
    minutes = alignment.lengths.sum() / features.rate / 60
    notes = [f"The model is adapted to {minutes:.1f} minutes of {speech.corpus}.", *alignment.notes]
    if found.unknown:
        notes.append(f"Adaptation had no pronunciation for {first_few(found.unknown)}.")
    if not timing:
        notes.append("The model has no timing models, as only experiment=aligner trains those.")
    return result.with_notes(*notes)


def map_adapt(model: Model, features: Features, alignment: Alignment, prior_frames: float) -> Model:
    """Move each Gaussian's mean towards its aligned frames, the further the more it has."""
    gmm = gmm_of(model)
    statistics = gmm.new_statistics()
    for shard in alignment.shards(model.topology, features):
        gmm.accumulate(statistics, shard.frames.values, shard.occupancy)
    counts, residuals, _ = gmm.centered_statistics(statistics)
    means = gmm.means + residuals / (counts + prior_frames * features.rate / 100)
    return replace(model, emission=replace(gmm, means=means))
