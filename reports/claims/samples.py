"""Decides what counts as one observation when two systems are compared."""

import numpy as np
import pandas as pd

from ...stages.significance.jackknife import ErrorCounts
from ..results.measures import errors_and_trials
from ..results.selection import Rows

SPEAKER, UTTERANCE = "speaker", "utterance"


def paired_samples(
    system: Rows, baseline: Rows, measure: str
) -> tuple[str, tuple[ErrorCounts, ErrorCounts], float]:
    """Count each side's errors by sample and training run.

    Returns the kind of sample, the two sides' counts, and how many copies of an utterance a run
    holds. A sample is a speaker, if all are known and there are several, and else an utterance. The
    sides must share their utterances.
    """
    source = system.source
    speakers = system.keys(SPEAKER) if SPEAKER in source.frame else [""]
    sample_codes = source.joint_codes(["corpus", SPEAKER])
    if "" in speakers or len(np.unique(sample_codes[system.index])) < 2:
        kind, sample_codes = UTTERANCE, source.samples
    else:
        kind = SPEAKER
    ours, theirs = (_counts(rows, sample_codes, measure) for rows in (system, baseline))
    if ours.errors.shape[1] != theirs.errors.shape[1]:
        raise ValueError("the two sides give their utterances to different speakers")
    utterances = len(np.unique(source.samples[system.index]))
    return kind, (ours, theirs), len(system.index) / len(ours.errors) / utterances


def _counts(rows: Rows, sample_codes: np.ndarray, measure: str) -> ErrorCounts:
    """The n-th time that a recording is decoded belongs to the n-th training run."""
    errors, trials = errors_and_trials(rows, measure)
    recordings = pd.Series(rows.source.recordings[rows.index])
    run = recordings.groupby(recordings).cumcount().to_numpy()
    if np.ptp(np.bincount(run)):  # these are no repeats of one test set, so they are pooled
        run = np.zeros_like(run)
    sample = np.unique(sample_codes[rows.index], return_inverse=True)[1]
    shape = run.max() + 1, sample.max() + 1
    cells = np.ravel_multi_index((run, sample), shape)
    totals = (np.bincount(cells, each, shape[0] * shape[1]) for each in (errors, trials))
    return ErrorCounts(*(total.reshape(shape) for total in totals))
