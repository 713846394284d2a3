"""Makes the train, dev and test sets that a corpus lacks, and rearranges those of a dataset."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, TypeVar

from ..declarations import dissolves_dev, holds_out_dev, uses
from .corpus import Corpus, Lexicon, SplitOrigin, Utterance
from .dataset import Dataset
from .grouping import group_by
from .holdout import (
    choose_speakers,
    choose_utterances,
    covering_order,
    known_speakers,
    shuffled_strata,
)

SPLITS = ("train", "dev", "test")
TOO_FEW = "too few utterances of each word to spare one"
_MAY_BE_TRAINED_ON = (
    "A model that was trained on the dev set too, as the baseline's is, makes too few errors on it."
)

SplitChoice = Literal["auto", "all", "train", "dev", "test"]
AnyCorpus = TypeVar("AnyCorpus", bound=Corpus)
AnyDataset = TypeVar("AnyDataset", bound=Dataset)


def split_note(corpus: str, split: str, how: str | None) -> str:
    """Word the note on a split that a corpus lacks: `how` it was made, or None if that failed."""
    return f"Split of {corpus}: it has no {split} set, {how or f'and {TOO_FEW}'}."


def move_to_split(
    corpus: AnyCorpus, utterances: Iterable[Utterance], split: str, note: str = ""
) -> AnyCorpus:
    """Move these utterances to a split. A `note` on how they were chosen is kept as its origin."""
    ids = {utterance.id for utterance in utterances}
    recordings = (r.relabel(split=split) if r.utterance.id in ids else r for r in corpus.recordings)
    if note:
        origins = (*corpus.split_origins, SplitOrigin(split, note, failed=not ids))
        corpus = replace(corpus, notes=(*corpus.notes, note), split_origins=origins)
    return replace(corpus, recordings=tuple(recordings))


def assign_splits(
    corpus: AnyCorpus, dev_fraction: float = 0.1, test_fraction: float = 0.2, seed: int = 0
) -> AnyCorpus:
    """Put every utterance in a split, holding out the test and dev sets that are missing.

    Each set that had to be made gets a note.

    A missing test set is held out of training, then a missing dev set out of the rest: whole
    speakers if there are enough, otherwise a share of every speaker's utterances. A dev set has
    its own speakers only if the test set has. Every word stays in training, unless that prevents a
    split and the lexicon has the word. A fraction of 0 makes no set.
    """
    _check_labels(corpus.name, corpus.utterances)
    corpus = move_to_split(corpus, [u for u in corpus.utterances if not u.split], "train")
    for split, fraction in (("test", test_fraction), ("dev", dev_fraction)):
        chosen, how = _hold_out(corpus.utterances, split, fraction, seed, corpus.lexicon)
        if how != "":
            corpus = move_to_split(corpus, chosen, split, split_note(corpus.name, split, how))
    return corpus


def select_test_set(corpus: AnyCorpus, split: SplitChoice = "auto") -> AnyCorpus:
    """Keep the utterances on which to test a trained model, as the test set of the result.

    `auto` is the corpus's test set if it has one, and otherwise `all`. A split that the corpus
    lacks is held out as `load_speech` does by default. A note says what was chosen.
    """
    _check_labels(corpus.name, corpus.utterances)
    given, total = {u.split for u in corpus.utterances}, len(corpus.recordings)
    if split == "all" or (split == "auto" and "test" not in given):
        chosen, notes = corpus.recordings, [f"All {total} utterances of {corpus.name} are tested."]
    else:
        split, whole = "test" if split == "auto" else split, corpus
        if split != "test" or split not in given:
            whole = assign_splits(corpus)
        notes = [origin.note for origin in whole.split_origins if split in (origin.split, "train")]
        if not (chosen := tuple(r for r in whole.recordings if r.utterance.split == split)):
            raise ValueError(f"corpus {corpus.name} has no {split} set, and {TOO_FEW}")
        notes += [
            f"The {split} set of {corpus.name} is tested: {len(chosen)} of {total} utterances."
        ]
        if split == "dev":
            notes.append(_MAY_BE_TRAINED_ON)
    recordings = tuple(recording.relabel(split="test") for recording in chosen)
    return replace(
        corpus, recordings=recordings, notes=tuple(dict.fromkeys((*corpus.notes, *notes)))
    )


def select_training_set(corpus: AnyCorpus, splits: Sequence[str] = ("train",)) -> AnyCorpus:
    """Keep the utterances of these splits as the training set, for a model that needs no test set.

    Nothing is held out: an utterance without a split counts as `train`.
    """
    _check_labels(corpus.name, corpus.utterances)
    names = [splits] if isinstance(splits, str) else list(splits)
    if not names or not set(names) <= set(SPLITS):
        raise ValueError(f"splits must be among {', '.join(SPLITS)}, not {names}")
    chosen = [r for r in corpus.recordings if (r.utterance.split or "train") in names]
    if not chosen:
        given = sorted({utterance.split or "train" for utterance in corpus.utterances})
        raise ValueError(
            f"corpus {corpus.name} has no {' or '.join(names)} set to train on; "
            f"train_on=[{','.join(given)}] would use all that it has"
        )
    total, notes = len(corpus.recordings), corpus.notes
    if len(chosen) < total:
        notes += (
            f"Training uses the {' and '.join(names)} set of {corpus.name}: {len(chosen)} of "
            f"{total} utterances. train_on names the sets.",
        )
    return replace(corpus, recordings=tuple(r.relabel(split="train") for r in chosen), notes=notes)


def require_test_set(corpus: Corpus) -> None:
    """Raise an error if the corpus has no test set, even after `assign_splits`."""
    utterances = corpus.utterances
    if any(utterance.split == "test" for utterance in utterances):
        return
    connected = not corpus.lexicon and any(len(utterance.words) > 1 for utterance in utterances)
    raise ValueError(
        f"corpus {corpus.name} has no test set, and {TOO_FEW} of its {len(utterances)}: "
        f"add recordings{', a lexicon' if connected else ''} or a test set"
    )


@holds_out_dev(default=0.2, ignores_splits=True)
def hold_out_speakers(
    dataset: AnyDataset, fold: int, folds: int, dev_fraction: float = 0.0, seed: int = 0
) -> AnyDataset:
    """Make one fold of a cross-validation over speakers.

    `fold` counts from 0. The folds together test each utterance exactly once.

    The former splits are ignored. With as many folds as speakers this leaves one speaker out. With
    fewer speakers, several folds share one, and none of them trains on that speaker. With one
    speaker, or unknown ones, the folds are of utterances.
    """
    if folds < 2 or not 0 <= fold < folds:
        raise ValueError(f"need 2 or more folds and 0 <= fold < folds, not fold {fold} of {folds}")
    speakers = known_speakers(dataset.utterances)
    order = [u for stratum in shuffled_strata(dataset.utterances, seed) for u in stratum]
    if len(speakers) < 2:
        tested = withheld = order[fold::folds]
        how = f"{folds} folds of utterances, not of speakers, as it lacks two known speakers"
    elif len(speakers) < folds:
        repeat, speaker = divmod(fold, len(speakers))
        withheld = [u for u in order if u.speaker == speakers[speaker]]
        tested = withheld[repeat :: len(range(speaker, folds, len(speakers)))]
        how = f"each of its {len(speakers)} speakers is left out in turn, over {folds} folds"
    else:
        names = set(speakers[fold::folds])
        tested = withheld = [u for u in order if u.speaker in names]
        how = f"each of its {len(speakers)} speakers is left out in turn"
        if len(speakers) > folds:
            how = f"its {len(speakers)} speakers are left out in {folds} groups, one at a time"
    if not tested:
        raise ValueError(f"corpus {dataset.corpus} has too few utterances for {folds} folds")

    dataset = _without(dataset, {u.id for u in withheld} - {u.id for u in tested})
    utterances = _relabel([replace(u, split="train") for u in dataset.utterances], tested, "test")
    dev, _ = _hold_out(utterances, "dev", dev_fraction, seed, dataset.lexicon)
    utterances = _relabel(utterances, dev, "dev")
    if dev_fraction:
        how += f"; about {dev_fraction:.0%} of each fold's training data is its dev set"
    return _resplit(dataset, utterances, f"Split of {dataset.corpus} for cross-validation: {how}.")


@holds_out_dev(default=0.1, ignores_splits=True)
def keep_speaker(
    dataset: AnyDataset,
    speaker: int,
    test_fraction: float = 0.3,
    dev_fraction: float = 0.0,
    seed: int = 0,
) -> AnyDataset:
    """Keep one speaker for a speaker-dependent test, and split that speaker's utterances anew.

    `speaker` counts from 0 through the sorted speakers. `dev_fraction` is a share of what is not
    tested. Every word stays in training.
    """
    speakers = known_speakers(dataset.utterances)
    if not 0 <= speaker < len(speakers):
        count = len(speakers)
        raise ValueError(f"{dataset.corpus} has {count} known speakers, so no number {speaker}")
    dataset = _without(
        dataset, {u.id for u in dataset.utterances if u.speaker != speakers[speaker]}
    )
    utterances = [replace(utterance, split="train") for utterance in dataset.utterances]
    for split, fraction in (("test", test_fraction), ("dev", dev_fraction)):
        chosen, how = _hold_out(utterances, split, fraction, seed, {})
        if how is None:
            raise ValueError(f"speaker {speakers[speaker]} of {dataset.corpus} has {TOO_FEW}")
        utterances = _relabel(utterances, chosen, split)
    how = f"each has separate models, tested on {test_fraction:.0%} of that speaker's recordings"
    return _resplit(dataset, utterances, f"Split of {dataset.corpus} by speaker: {how}.")


def _resplit(dataset: AnyDataset, utterances: Sequence[Utterance], note: str) -> AnyDataset:
    """The note replaces those on the former splits."""
    withdrawn = {former.note for former in dataset.split_origins}
    notes = (*(kept for kept in dataset.notes if kept not in withdrawn), note)
    origins = (SplitOrigin("test", note),)
    return dataset.with_fields(utterances=tuple(utterances), notes=notes, split_origins=origins)


@dissolves_dev
@uses("train_dev", text=False)
def train_on_dev(dataset: AnyDataset) -> AnyDataset:
    """Move the dev set back into training, for a final model after tuning."""
    dev = [utterance for utterance in dataset.utterances if utterance.split == "dev"]
    return dataset.with_fields(utterances=tuple(_relabel(dataset.utterances, dev, "train")))


@uses("train_then_test", text=False)
def half_of_dev(dataset: AnyDataset, half: int) -> AnyDataset:
    """Keep the training set and half of dev, to learn from one half and test on the other."""
    dev = dataset.sort_by_id(dataset.indices("dev"))
    if half not in (0, 1) or len(dev) < 2:
        raise ValueError(f"need half 0 or 1 of two or more dev utterances of {dataset.corpus}")
    training = [i for i, utterance in enumerate(dataset.utterances) if utterance.split == "train"]
    return _keep(dataset, sorted(training + dev[half::2]))


@uses("train_then_test", text=False)
def keep_splits(dataset: AnyDataset, splits: Sequence[str]) -> AnyDataset:
    """Keep only the utterances of these splits. Finding none is an error."""
    names = [splits] if isinstance(splits, str) else list(splits)
    if not names or not set(names) <= set(SPLITS):
        raise ValueError(f"splits must be among {', '.join(SPLITS)}, not {names}")
    return _keep(dataset, dataset.indices(*names))


@uses("test", text=False)
def limit_testing(dataset: AnyDataset, utterances: int) -> AnyDataset:
    """Keep at most this many test utterances, evenly spread. The other splits stay whole."""
    if utterances < 1:
        raise ValueError(f"utterances must be at least 1, not {utterances}")
    tested = dataset.sort_by_id(dataset.indices("test"))
    left_out = set(tested) - {tested[n * len(tested) // utterances] for n in range(utterances)}
    return _keep(dataset, [index for index in range(len(dataset)) if index not in left_out])


@uses("train_dev")
def limit_training(dataset: AnyDataset, repetitions: int | None, seed: int = 0) -> AnyDataset:
    """Keep at most `repetitions` training recordings of each transcript by each speaker.

    None keeps all.

    With one seed, a smaller training set is part of a larger one. Dev and test sets stay whole.
    """
    if repetitions is None:
        return dataset
    if repetitions < 1:
        raise ValueError(f"repetitions must be at least 1, not {repetitions}")
    training = [dataset.utterances[i] for i in dataset.indices("train")]
    shuffled = (u for stratum in shuffled_strata(training, seed) for u in stratum)
    repeats = group_by(shuffled, lambda u: (u.speaker, u.words))
    surplus = {u.id for group in repeats.values() for u in group[repetitions:]}
    if not surplus:
        return dataset
    note = (
        f"Training on {dataset.corpus} uses at most {repetitions} recordings of each word by each "
        f"speaker: {len(training) - len(surplus)} of {len(training)} utterances."
    )
    return _without(dataset, surplus).with_notes([note])


@uses("split")
def keep_fraction(
    dataset: AnyDataset, fraction: float, split: str = "train", seed: int = 0
) -> AnyDataset:
    """Keep this fraction of a split's utterances, with every word and speaker if they suffice.

    With one seed, a smaller part lies inside a larger one. The other splits stay whole.
    """
    if not 0 < fraction <= 1 or split not in SPLITS:
        raise ValueError(f"need 0 < fraction <= 1 of a split, not {fraction} of '{split}'")
    order = covering_order([u for u in dataset.utterances if u.split == split], seed)
    count = max(1, round(fraction * len(order)))
    if count >= len(order):
        return dataset
    note = f"Training on {dataset.corpus} uses {count} of the {len(order)} {split} utterances."
    return _without(dataset, {u.id for u in order[count:]}).with_notes([note])


def _keep(dataset: AnyDataset, indices: Sequence[int]) -> AnyDataset:
    return dataset if len(indices) == len(dataset) else dataset.take(indices)


def _without(dataset: AnyDataset, ids: set[str]) -> AnyDataset:
    return _keep(dataset, [i for i, u in enumerate(dataset.utterances) if u.id not in ids])


def _relabel(
    utterances: Iterable[Utterance], chosen: Iterable[Utterance], split: str
) -> list[Utterance]:
    ids = {utterance.id for utterance in chosen}
    return [replace(u, split=split) if u.id in ids else u for u in utterances]


def _check_labels(name: str, utterances: Sequence[Utterance]) -> None:
    if not utterances:
        raise ValueError(f"corpus {name} has no recordings")
    seen = set()
    for utterance in utterances:
        if utterance.id in seen:
            raise ValueError(f"corpus {name} has two utterances with the id {utterance.id}")
        if utterance.split and utterance.split not in SPLITS:
            raise ValueError(
                f"utterance {utterance.id} of {name} is in the split '{utterance.split}', "
                f"not one of {', '.join(SPLITS)}"
            )
        seen.add(utterance.id)


def _hold_out(
    utterances: list[Utterance], split: str, fraction: float, seed: int, lexicon: Lexicon
) -> tuple[list[Utterance], str | None]:
    """Choose training utterances for `split` if that is empty, and describe the choice.

    The description is empty if there was nothing to do, and None if no utterance could be spared.
    """
    if not 0 <= fraction < 1:
        raise ValueError(f"{split}_fraction must be at least 0 and below 1, not {fraction}")
    if not fraction or any(utterance.split == split for utterance in utterances):
        return [], ""
    pool = [utterance for utterance in utterances if utterance.split == "train"]
    test_speakers = {utterance.speaker for utterance in utterances if utterance.split == "test"}
    speaker_dependent = any(utterance.speaker in test_speakers for utterance in pool)
    chosen = [] if speaker_dependent else choose_speakers(pool, fraction, seed)
    if chosen:
        share = f"{len(known_speakers(chosen))} of {len(known_speakers(pool))} speakers"
        how = f"so the {len(chosen)} utterances of {share} are held out"
    else:
        # Where every sentence has a unique word, a lexicon still allows a split.
        chosen = choose_utterances(pool, fraction, seed)
        if len(chosen) < fraction * len(pool) / 2:
            chosen = choose_utterances(pool, fraction, seed, allowed_oov=lexicon)
        how = f"so {len(chosen)} of {len(pool)} utterances are held out, whoever spoke them"
    return chosen, f"{how} (seed {seed})" if chosen else None


@uses("train_then_test")
def hold_out_repetitions(dataset: AnyDataset, repetitions: int | None, seed: int = 0) -> AnyDataset:
    """Train on a few recordings of each word by each speaker, and test on the others.

    This is `limit_training`, but the utterances that it drops join the test set.
    """
    limited = limit_training(dataset, repetitions, seed)
    if len(limited) == len(dataset):
        return dataset
    kept = {utterance.id for utterance in limited.utterances}
    utterances = tuple(u if u.id in kept else replace(u, split="test") for u in dataset.utterances)
    note = f"The other {len(dataset) - len(kept)} join the test set of {dataset.corpus}."
    return dataset.with_fields(utterances=utterances, notes=(*limited.notes, note))
