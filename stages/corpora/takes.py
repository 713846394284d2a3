"""A small training set, with all other takes for testing."""

from dataclasses import replace

from .splits import AnyDataset, limit_training


def hold_out_takes(dataset: AnyDataset, takes: int | None, seed: int = 0) -> AnyDataset:
    """As `limit_training`, but the training utterances that it drops join the test set."""
    limited = limit_training(dataset, takes, seed)
    if len(limited) == len(dataset):
        return dataset
    kept = {utterance.id for utterance in limited.utterances}
    utterances = tuple(u if u.id in kept else replace(u, split="test") for u in dataset.utterances)
    note = f"The other {len(dataset) - len(kept)} join the test set of {dataset.corpus}."
    return replace(dataset, utterances=utterances, notes=(*limited.notes, note))
