"""Word error counts (WER), with the alignment costs and tie-breaking of NIST's sclite.

Tokens are compared exactly as they are: fold their case first if it should not count.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain, count, pairwise

import numpy as np
import pandas as pd

from ..compiled import kernel

Transcripts = Iterable[Sequence[str]]

_CORRECT, _SUBSTITUTION, _DELETION, _INSERTION = range(4)
_SUBSTITUTION_COST = 4
_GAP_COST = 3
# One byte a cell: two transcripts of 30,000 tokens, or three hours of speech, still fit.
_MAX_CELLS = 1_000_000_000


def error_table(
    ids: Iterable[Hashable], references: Transcripts, hypotheses: Transcripts
) -> pd.DataFrame:
    """Count each utterance's word errors, as a table with one row for each utterance.

    A row has the id, both texts joined by spaces, the number of reference words as `tokens`, and
    the substitutions, deletions and insertions.
    """
    ids, references, hypotheses = list(ids), list(references), list(hypotheses)
    if len(ids) != len(references):
        raise ValueError(f"{len(ids)} ids were given for {len(references)} references")
    edits, bounds = _align(references, hypotheses)
    utterance = np.repeat(np.arange(len(ids)), np.diff(bounds))
    counts = np.bincount(4 * utterance + edits, minlength=4 * len(ids)).reshape(-1, 4)
    return pd.DataFrame(
        {
            "id": ids,
            "reference": [" ".join(tokens) for tokens in references],
            "hypothesis": [" ".join(tokens) for tokens in hypotheses],
            "tokens": counts[:, :_INSERTION].sum(axis=1),
            "substitutions": counts[:, _SUBSTITUTION],
            "deletions": counts[:, _DELETION],
            "insertions": counts[:, _INSERTION],
        }
    )


def total_errors(references: Transcripts, hypotheses: Transcripts) -> int:
    """Count the substitutions, deletions and insertions over all utterances."""
    return int(np.count_nonzero(_align(references, hypotheses)[0]))


def edit_scripts(references: Transcripts, hypotheses: Transcripts) -> list[str]:
    """Spell each alignment in letters: (C)orrect, (S)ubstitution, (D)eletion and (I)nsertion."""
    edits, bounds = _align(references, hypotheses)
    letters = np.frombuffer(b"CSDI", np.uint8)[edits].tobytes().decode()
    return [letters[start:end] for start, end in pairwise(bounds)]


def aligned_pairs(
    references: Transcripts, hypotheses: Transcripts
) -> list[list[tuple[str | None, str | None]]]:
    """Align each utterance as (reference, hypothesis) token pairs, with None in a gap."""
    references, hypotheses = list(references), list(hypotheses)
    scripts = edit_scripts(references, hypotheses)
    tokens = zip(map(iter, references), map(iter, hypotheses), strict=True)
    return [
        [(None if edit == "I" else next(ref), None if edit == "D" else next(hyp)) for edit in edits]
        for edits, (ref, hyp) in zip(scripts, tokens, strict=True)
    ]


def _align(references: Transcripts, hypotheses: Transcripts) -> tuple[np.ndarray, np.ndarray]:
    references, hypotheses = list(references), list(hypotheses)
    if (given := len(hypotheses)) != len(references):
        raise ValueError(f"{given} hypotheses were given for {len(references)} references")
    codes: dict[str, int] = defaultdict(count().__next__)
    refs, ref_bounds = _encode(references, codes)
    hyps, hyp_bounds = _encode(hypotheses, codes)
    cells = np.diff(ref_bounds) * np.diff(hyp_bounds)
    if cells.max(initial=0) > _MAX_CELLS:
        index = int(cells.argmax())
        raise ValueError(
            f"utterance {index + 1} is too long to align ({len(references[index])} tokens against "
            f"{len(hypotheses[index])}): cut it into pieces of at most 30,000 tokens"
        )
    return _levenshtein(refs, ref_bounds, hyps, hyp_bounds)


def _encode(texts: list[Sequence[str]], codes: dict[str, int]) -> tuple[np.ndarray, np.ndarray]:
    if any(isinstance(tokens, str) for tokens in texts):
        raise ValueError("a transcript must be a sequence of tokens, not one string: split it")
    flat = np.fromiter(map(codes.__getitem__, chain.from_iterable(texts)), np.int64)
    return flat, np.cumsum([0, *map(len, texts)], dtype=np.int64)


@kernel
def _levenshtein(
    refs: np.ndarray, ref_bounds: np.ndarray, hyps: np.ndarray, hyp_bounds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """All utterances' edits end to end, and the bounds between them."""
    edits = np.empty(len(refs) + len(hyps), np.int8)
    bounds = np.zeros(len(ref_bounds), np.int64)
    end = 0
    for utterance in range(len(bounds) - 1):
        reference = refs[ref_bounds[utterance] : ref_bounds[utterance + 1]]
        hypothesis = hyps[hyp_bounds[utterance] : hyp_bounds[utterance + 1]]
        rows, columns = len(reference), len(hypothesis)
        last_edit = np.empty((rows + 1, columns + 1), np.int8)
        cost = np.empty(columns + 1, np.int64)
        for column in range(columns + 1):
            cost[column] = column * _GAP_COST
            last_edit[0, column] = _INSERTION
        for row in range(1, rows + 1):
            diagonal = cost[0]
            cost[0] = row * _GAP_COST
            last_edit[row, 0] = _DELETION
            for column in range(1, columns + 1):
                best, edit = diagonal, _CORRECT
                if reference[row - 1] != hypothesis[column - 1]:
                    best, edit = diagonal + _SUBSTITUTION_COST, _SUBSTITUTION
                # Ties go to the diagonal, then to the insertion.
                if cost[column - 1] + _GAP_COST < best:
                    best, edit = cost[column - 1] + _GAP_COST, _INSERTION
                if cost[column] + _GAP_COST < best:
                    best, edit = cost[column] + _GAP_COST, _DELETION
                diagonal = cost[column]
                cost[column] = best
                last_edit[row, column] = edit
        start, row, column = end, rows, columns
        while row > 0 or column > 0:
            edit = last_edit[row, column]
            edits[end] = edit
            end += 1
            row -= edit != _INSERTION
            column -= edit != _DELETION
        for step in range((end - start) // 2):
            edits[start + step], edits[end - 1 - step] = edits[end - 1 - step], edits[start + step]
        bounds[utterance + 1] = end
    return edits[:end], bounds
