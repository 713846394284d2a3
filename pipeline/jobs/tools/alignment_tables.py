"""Writes a corpus's alignments as tables: its words, its mismatches, and what to check first."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ....stages.alignment.results import LOW_CONFIDENCE, AlignedRecording, Mismatch, WordAlignment

_MAX_LISTED = 10


class UtteranceSummary(NamedTuple):
    """A row of `summary.csv`. `offset` is the utterance's start in its audio file."""

    id: str
    mismatches: int
    low_confidence_words: int
    lowest_confidence: float
    words: int
    offset: float


_COLUMNS = {
    "words.csv": ("id", "word", "start", "end", "confidence", "number", "mismatch"),
    "mismatches.csv": (
        "id",
        "kind",
        "start",
        "end",
        "first_word",
        "last_word",
        "text",
        "after_word",
    ),
    "summary.csv": UtteranceSummary._fields,
}
_EARLIER_HEADERS = {
    "words.csv": "id,word,start,end,confidence",
    "mismatches.csv": "id,kind,start,end,first_word,last_word,text",
}


def check_tables(folder: Path) -> None:
    """Raise if a table would replace a file that is not one of an earlier alignment."""
    for name, columns in _COLUMNS.items():
        if (path := folder / name).is_file():
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                header = file.readline(200).strip()
                if header not in ("", ",".join(columns), _EARLIER_HEADERS.get(name)):
                    raise ValueError(f"{path} would be overwritten; name another output folder")


def write_tables(results: Sequence[AlignedRecording], folder: Path) -> list[UtteranceSummary]:
    """Write the three tables, and return the summary, which has the most doubtful first."""
    by_id = sorted(results, key=lambda result: result.recording.utterance.id)
    timings = [(r.recording.utterance.id, r.timing) for r in by_id if r.timing]
    summary = [_summary(r, r.timing) for r in by_id if r.timing]
    summary.sort(key=lambda row: (-row.mismatches, row.lowest_confidence))
    words = ((name, *row) for name, timing in timings for row in _word_rows(timing))
    mismatches = ((name, *_mismatch_row(m)) for name, timing in timings for m in timing.mismatches)
    for (name, columns), rows in zip(_COLUMNS.items(), (words, mismatches, summary), strict=True):
        path = folder / name
        with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            for row in rows:
                writer.writerow(f"{cell:.3f}" if isinstance(cell, float) else cell for cell in row)
    return summary


def summary_lines(summary: Sequence[UtteranceSummary]) -> Iterator[str]:
    """Describe the first few utterances that have a mismatch or a word of low confidence."""
    if doubtful := [row for row in summary if row.mismatches or row.low_confidence_words]:
        yield f"Check these first (summary.csv ranks all {len(summary)}):"
    for row in doubtful[:_MAX_LISTED]:
        yield (
            f"  {row.id}: {row.mismatches} mismatch{'es' * (row.mismatches != 1)}, "
            f"{row.low_confidence_words} of {row.words} words with a confidence under "
            f"{LOW_CONFIDENCE}"
        )


def _word_rows(timing: WordAlignment) -> Iterator[tuple[object, ...]]:
    kinds: list[list[str]] = [[] for _ in timing.transcript]
    for mismatch in timing.mismatches:
        for own in kinds[mismatch.first_word : mismatch.end_word]:
            own.append(mismatch.kind)
    for number, (word, own) in enumerate(zip(timing.transcript, kinds, strict=True), start=1):
        yield word.word, word.start, word.end, word.confidence, number, "; ".join(own)


def _mismatch_row(m: Mismatch) -> tuple[object, ...]:
    if m.first_word == m.end_word:
        return m.kind, m.start, m.end, None, None, None, m.first_word
    return m.kind, m.start, m.end, m.first_word + 1, m.end_word, m.text, None


def _summary(result: AlignedRecording, timing: WordAlignment) -> UtteranceSummary:
    confidences = [word.confidence for word in timing.transcript]
    return UtteranceSummary(
        result.recording.utterance.id,
        len(timing.mismatches),
        sum(confidence < LOW_CONFIDENCE for confidence in confidences),
        min(confidences, default=1.0),
        len(confidences),
        float(result.recording.start or 0),
    )
