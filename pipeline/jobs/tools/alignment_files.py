"""Writes a corpus's alignments as TextGrids or as CTM files."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ....stages.alignment.formats import ctm_lines, write_textgrid
from ....stages.corpora.corpus import Recording
from ....stages.corpora.layouts.files import file_ids
from ....stages.decoding.recognizer import TimedWord
from .aligning import AlignedRecording


def write_ctms(results: Sequence[AlignedRecording], folder: Path) -> None:
    """Write `words.ctm` and `phones.ctm`."""
    for name, kind in (("words.ctm", "words"), ("phones.ctm", "units")):
        named = sorted((r.recording.utterance.id, getattr(r.timing, kind)) for r in results)
        lines = (line for pair in named for line in ctm_lines(*pair))
        (folder / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def textgrid_paths(recordings: Sequence[Recording], folder: Path) -> dict[str, Path]:
    """Choose each utterance's TextGrid file.

    A whole recording's is named by its id, and the segments of a recording share one.
    """
    segments = [r for r in recordings if r.start is not None or r.end is not None]
    names = {r.utterance.id: r.utterance.id for r in recordings}
    whole = names.keys() - {r.utterance.id for r in segments}
    files = file_ids([str(r.audio) for r in segments], whole)
    names |= {r.utterance.id: file for r, file in zip(segments, files, strict=True)}
    paths, taken = {}, dict[str, str]()
    for utterance, name in names.items():
        parts = [re.sub(r'^\.*$|[<>:"|?*\x00-\x1f]', "_", p) for p in re.split(r"[\\/]", name)]
        safe = "/".join(parts)
        while taken.setdefault(safe.lower(), name) != name:
            safe += "_"
        paths[utterance] = folder / f"{safe}.TextGrid"
    return paths


def write_textgrids(results: Sequence[AlignedRecording], paths: dict[str, Path]) -> None:
    """Write the alignments as Praat TextGrids.

    Each speaker has two tiers, and two more for each utterance that overlaps their others.
    """
    by_path = defaultdict(list)
    for result in sorted(results, key=lambda result: result.recording.start or 0):
        by_path[paths[result.recording.utterance.id]].append(result)
    for path, group in by_path.items():
        several = len({result.recording.utterance.speaker for result in group}) > 1
        tiers: dict[str, list[TimedWord]] = defaultdict(list)
        for result in group:
            assert result.timing
            shift = result.recording.start or 0
            words, units = (
                [TimedWord(item.word, item.start + shift, item.end + shift) for item in items]
                for items in (result.timing.words, result.timing.units)
            )
            owner = f"{result.recording.utterance.speaker} - " * several
            while words and (tier := tiers[f"{owner}words"]) and tier[-1].end > words[0].start:
                owner = f"more {owner or '- '}"
            tiers[f"{owner}words"] += words
            tiers[f"{owner}phones"] += units
        write_textgrid(path, tiers, group[0].file_seconds)
