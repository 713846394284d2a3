"""Train, dev and test sets: making those that a corpus lacks, and rearranging a dataset's."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from .corpus import Corpus, Lexicon, Utterance
from .dataset import SPLIT_NOTE, TOO_FEW, Dataset, split_note
from .holdout import choose_speakers, choose_utterances, known_speakers, shuffled_strata

SPLITS = ("train", "dev", "test")

AnyDataset = TypeVar("AnyDataset", bound=Dataset)


def assign_splits(
    corpus: Corpus, dev_fraction: float = 0.1, test_fraction: float = 0.2, seed: int = 0
) -> Corpus:
    """The corpus with every utterance in a split, and a note on each set that had to be made.

    A missing test set is held out of training, then a missing dev set out of the rest: whole
    speakers if there are enough, otherwise a share of every speaker's utterances. A dev set has
    its own speakers only if the test set has. Every word stays in training, unless that prevents a
    split and the lexicon has the word. A fraction of 0 makes no set.
    """
    utterances = [recording.utterance for recording in corpus.recordings]
    _check_labels(corpus.name, utterances)
    utterances = [u if u.split else replace(u, split="train") for u in utterances]
    notes = corpus.notes
    for split, fraction in (("test", test_fraction), ("dev", dev_fraction)):
        utterances, how = _hold_out(utterances, split, fraction, seed, corpus.lexicon)
        if how != "":
            notes += (split_note(corpus.name, split, how),)
    recordings = tuple(
        recording if recording.utterance is utterance else replace(recording, utterance=utterance)
        for recording, utterance in zip(corpus.recordings, utterances, strict=True)
    )
    return replace(corpus, recordings=recordings, notes=notes)


def require_test_set(corpus: Corpus) -> None:
    """Refuses a corpus for which `assign_splits` could not make a test set."""
    utterances = [recording.utterance for recording in corpus.recordings]
    if any(utterance.split == "test" for utterance in utterances):
        return
    connected = not corpus.lexicon and any(len(utterance.words) > 1 for utterance in utterances)
    raise ValueError(
        f"corpus {corpus.name} has no test set, and {TOO_FEW} of its {len(utterances)}: "
        f"add recordings{', a lexicon' if connected else ''} or a test set"
    )


def hold_out_speakers(
    dataset: AnyDataset, fold: int, folds: int, dev_fraction: float = 0.0, seed: int = 0
) -> AnyDataset:
    """Fold `fold`, from 0, of a cross-validation that tests each utterance exactly once.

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
        turn, speaker = divmod(fold, len(speakers))
        withheld = [u for u in order if u.speaker == speakers[speaker]]
        tested = withheld[turn :: len(range(speaker, folds, len(speakers)))]
        how = f"each of its {len(speakers)} speakers is left out in turn, over {folds} folds"
    else:
        names = set(speakers[fold::folds])
        tested = withheld = [u for u in order if u.speaker in names]
        how = f"each of its {len(speakers)} speakers is left out in turn"
        if len(speakers) > folds:
            how = f"its {len(speakers)} speakers are left out in {folds} groups, one at a time"
    if not tested:
        raise ValueError(f"corpus {dataset.corpus} has too few utterances for {folds} folds")

    unused = {u.id for u in withheld} - {u.id for u in tested}
    dataset = _keep(dataset, [i for i, u in enumerate(dataset.utterances) if u.id not in unused])
    utterances = _relabel([replace(u, split="train") for u in dataset.utterances], tested, "test")
    utterances, _ = _hold_out(utterances, "dev", dev_fraction, seed, dataset.lexicon)
    if dev_fraction:
        how += f"; about {dev_fraction:.0%} of each fold's training data is its dev set"
    notes = [note for note in dataset.notes if not note.startswith(SPLIT_NOTE)]
    notes.append(f"{SPLIT_NOTE}{dataset.corpus} for cross-validation: {how}.")
    return replace(dataset, utterances=tuple(utterances), notes=tuple(notes))


def train_on_dev(dataset: AnyDataset) -> AnyDataset:
    """The dataset with its dev set returned to training, for a final model after tuning."""
    dev = [utterance for utterance in dataset.utterances if utterance.split == "dev"]
    return replace(dataset, utterances=tuple(_relabel(dataset.utterances, dev, "train")))


def half_of_dev(dataset: AnyDataset, half: int) -> AnyDataset:
    """Without the test set and the other half of dev: to learn from one and test on the other."""
    dev = dataset.sort_by_id(dataset.indices("dev"))
    if half not in (0, 1) or len(dev) < 2:
        raise ValueError(f"need half 0 or 1 of two or more dev utterances of {dataset.corpus}")
    training = [i for i, utterance in enumerate(dataset.utterances) if utterance.split == "train"]
    return _keep(dataset, sorted(training + dev[half::2]))


def keep_splits(dataset: AnyDataset, splits: Sequence[str]) -> AnyDataset:
    """Only the utterances of these splits. Finding none is an error."""
    names = [splits] if isinstance(splits, str) else list(splits)
    if not set(names) <= set(SPLITS):
        raise ValueError(f"splits must be among {', '.join(SPLITS)}, not {names}")
    found = [i for i, utterance in enumerate(dataset.utterances) if utterance.split in names]
    if not found:
        raise dataset.empty_split_error(names)
    return _keep(dataset, found)


def limit_testing(dataset: AnyDataset, utterances: int) -> AnyDataset:
    """At most this many test utterances, evenly spread. The other splits stay whole."""
    if utterances < 1:
        raise ValueError(f"utterances must be at least 1, not {utterances}")
    tested = dataset.sort_by_id(dataset.indices("test"))
    left_out = set(tested) - {tested[n * len(tested) // utterances] for n in range(utterances)}
    return _keep(dataset, [index for index in range(len(dataset)) if index not in left_out])


def limit_training(dataset: AnyDataset, repetitions: int | None, seed: int = 0) -> AnyDataset:
    """At most `takes` training utterances of each transcript by each speaker; None keeps all.

    With one seed, a smaller training set is part of a larger one. Dev and test sets stay whole.
    """
    if repetitions is None:
        return dataset
    if repetitions < 1:
        raise ValueError(f"takes must be at least 1, not {repetitions}")
    training = [dataset.utterances[i] for i in dataset.indices("train")]
    seen: Counter[tuple[str, tuple[str, ...]]] = Counter()
    surplus = set()
    for stratum in shuffled_strata(training, seed):
        for utterance in stratum:
            seen[utterance.speaker, utterance.words] += 1
            if seen[utterance.speaker, utterance.words] > repetitions:
                surplus.add(utterance.id)
    if not surplus:
        return dataset
    note = (
        f"Training on {dataset.corpus} uses at most {repetitions} takes of each word by each speaker: "
        f"{len(training) - len(surplus)} of {len(training)} utterances."
    )
    kept = _keep(dataset, [i for i, u in enumerate(dataset.utterances) if u.id not in surplus])
    return replace(kept, notes=(*dataset.notes, note))


def _keep(dataset: AnyDataset, indices: Sequence[int]) -> AnyDataset:
    return dataset if len(indices) == len(dataset) else dataset.take(indices)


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
    """Moves training utterances to `split` if that is empty, and says how; None if it cannot."""
    if not 0 <= fraction < 1:
        raise ValueError(f"{split}_fraction must be at least 0 and below 1, not {fraction}")
    if not fraction or any(utterance.split == split for utterance in utterances):
        return utterances, ""
    pool = [utterance for utterance in utterances if utterance.split == "train"]
    test_speakers = {utterance.speaker for utterance in utterances if utterance.split == "test"}
    speaker_dependent = any(utterance.speaker in test_speakers for utterance in pool)
    chosen = [] if speaker_dependent else choose_speakers(pool, fraction, seed)
    if chosen:
        share = f"{len(known_speakers(chosen))} of {len(known_speakers(pool))} speakers"
        how = f"so the {len(chosen)} utterances of {share} are held out"
    else:
        # Where every sentence has a word of its own, a lexicon still allows a split.
        chosen = choose_utterances(pool, fraction, seed)
        if len(chosen) < fraction * len(pool) / 2:
            chosen = choose_utterances(pool, fraction, seed, allowed_oov=lexicon)
        how = f"so {len(chosen)} of {len(pool)} utterances are held out, whoever spoke them"
    if not chosen:
        return utterances, None
    return _relabel(utterances, chosen, split), f"{how} (seed {seed})"


def hold_out_repetitions(dataset: AnyDataset, repetitions: int | None, seed: int = 0) -> AnyDataset:
    """As `limit_training`, but the training utterances that it drops join the test set."""
    limited = limit_training(dataset, repetitions, seed)
    if len(limited) == len(dataset):
        return dataset
    kept = {utterance.id for utterance in limited.utterances}
    utterances = tuple(u if u.id in kept else replace(u, split="test") for u in dataset.utterances)
    note = f"The other {len(dataset) - len(kept)} join the test set of {dataset.corpus}."
    return replace(dataset, utterances=utterances, notes=(*limited.notes, note))
