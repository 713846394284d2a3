"""Reads a user's own corpus, in any supported layout."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...ignored import ignored_notes
from ..corpus import Corpus, RawFormat
from ..errors import collect_errors
from ..texts.remarks import Parentheses
from .builder import CorpusBuilder
from .files import children, find_child
from .folders import scan_folders
from .grid_utterances import WordIntervals, check_named_tiers
from .htk import scan_htk
from .kaldi import scan_kaldi
from .librispeech import chapter_transcripts, scan_librispeech
from .manifest import TimeUnit, manifests_in, scan_manifest
from .mfa import TranscriptKind, scan_mfa, transcripts_beside
from .sphinx import scan_sphinx
from .tier_audio import Channels
from .timed_text import TimedLines
from .validate import validate_media

LAYOUTS = ("manifest", "folders", "kaldi", "htk", "sphinx", "mfa", "chapters")


def read_layout(
    path: Path,
    layout: str,
    name: str | None = None,
    dev: Path | None = None,
    test: Path | None = None,
    labels: Path | None = None,
    lexicon: str | None = None,
    lowercase: bool = False,
    encoding: str | None = None,
    raw_rate: int | None = None,
    raw_dtype: str = "<i2",
    thorough: bool = False,
    columns: Mapping[str, str | None] | None = None,
    audio_root: Path | None = None,
    time_unit: TimeUnit = "auto",
    tiers: Sequence[str] | str = (),
    transcripts: TranscriptKind = "auto",
    channels: Channels = "auto",
    word_intervals: WordIntervals = "auto",
    timed_lines: TimedLines = "auto",
    parentheses: Parentheses = "auto",
) -> Corpus:
    """Read and validate a corpus in a Kaldi, HTK, Sphinx, MFA, manifest or folder layout.

    Raises `CorpusErrors` with all that is wrong.

    `dev` and `test` are further paths in the same layout. `labels` is the MLF for an HTK script.
    `lexicon` is a file, `letters`, or `none` to ignore a Sphinx database's own. `thorough` also
    decodes every recording. `columns`, `audio_root` and `time_unit` settle a manifest's meaning,
    and the settings after them are those of `scan_mfa`. `parentheses` says whether round brackets
    hold speech.
    """
    options = labels, encoding, raw_rate, raw_dtype, columns, audio_root, time_unit
    grids = tiers, transcripts, channels, word_intervals, timed_lines
    builder = scan_layout(path, layout, name, dev, test, *options, False, *grids, parentheses)
    if lowercase:
        builder.lowercase()
    if (chosen := lexicon or builder.default_lexicon) and chosen != "none":
        builder.use_lexicon(chosen, htk=layout == "htk")
    builder.check()
    if thorough:
        validate_media(builder)
    return builder.build()


def scan_layout(
    path: Path,
    layout: str,
    name: str | None = None,
    dev: Path | None = None,
    test: Path | None = None,
    labels: Path | None = None,
    encoding: str | None = None,
    raw_rate: int | None = None,
    raw_dtype: str = "<i2",
    columns: Mapping[str, str | None] | None = None,
    audio_root: Path | None = None,
    time_unit: TimeUnit = "auto",
    as_written: bool = False,
    tiers: Sequence[str] | str = (),
    transcripts: TranscriptKind = "auto",
    channels: Channels = "auto",
    word_intervals: WordIntervals = "auto",
    timed_lines: TimedLines = "auto",
    parentheses: Parentheses = "auto",
) -> CorpusBuilder:
    """Collect what `read_layout` reads, without validating it.

    `as_written` reads for the aligner: words keep their spelling, and a faulty line costs only
    its own utterance.
    """
    if layout not in LAYOUTS:
        raise ValueError(f"layout must be one of {', '.join(LAYOUTS)}, not '{layout}'")
    raw_format = None if raw_rate is None else RawFormat(raw_rate, raw_dtype)
    builder = CorpusBuilder(str(name or layout), encoding, raw_format, skips_faults=as_written)
    named = {column: heading for column, heading in (columns or {}).items() if heading} or None
    manifest: dict[str, Any] = {"columns": named, "audio_root": audio_root, "time_unit": time_unit}
    mfa: dict[str, Any] = {
        "tiers": (tiers,) if isinstance(tiers, str) else tuple(map(str, tiers)),
        "transcripts": transcripts,
        "channels": channels,
        "word_intervals": word_intervals,
        "timed_lines": timed_lines,
    }
    only_for = {"manifest": manifest, "htk": {"labels": labels}, "mfa": mfa}
    for other, values in only_for.items():
        if other != layout:
            builder.notes += ignored_notes(scan_layout, f"as the layout is not {other}", **values)
    if raw_rate is None:
        builder.notes += ignored_notes(scan_layout, "as there is no raw_rate", raw_dtype=raw_dtype)
    scan = {
        "manifest": partial(scan_manifest, **manifest),
        "folders": scan_folders,
        "kaldi": scan_kaldi,
        "htk": partial(scan_htk, labels=[labels] if labels else []),
        "sphinx": scan_sphinx,
        "mfa": partial(scan_mfa, as_written=as_written, **mfa),
        "chapters": scan_librispeech,
    }[layout]
    for split, part in (("", path), ("dev", dev), ("test", test)):
        if part is not None:
            with collect_errors(builder.errors):
                if not part.exists():
                    raise FileNotFoundError(f"{part}: no such file or folder")
                scan(part, builder, split)  # type: ignore[operator]
    taken = {entry.text_place for entry in builder.entries}
    unused = (name for place, name in builder.found_transcripts.items() if place not in taken)
    builder.warn("These transcripts have no audio, and are not used", unused, 10)
    if layout == "mfa" and builder.entries:
        check_named_tiers(builder, mfa["tiers"], channels)
    if not builder.entries and not builder.errors:
        raise ValueError(f"{path}: it lists no recordings")
    if parentheses != "auto":
        builder.settle_parentheses(parentheses)
    return builder


def detect_layout(path: Path) -> str:
    """Guess the layout of a file or folder."""
    if not path.is_dir():
        return "htk" if path.suffix.lower() == ".scp" else "manifest"
    suffixes = {file.suffix.lower() for file in children(find_child(path, "etc") or path)}
    if ".fileids" in suffixes:
        return "sphinx"
    below = (path, *children(path), *children(path / "data"))
    if any(os.path.exists(folder / "wav.scp") for folder in below):
        return "kaldi"
    if ".scp" in suffixes:
        return "htk"
    has_metadata = any(path.glob("metadata.*")) or any(path.glob("*/metadata.*"))
    if (has_metadata or find_child(path, "clips")) and manifests_in(path):
        return "manifest"
    if next(chapter_transcripts(path, []), None):
        return "chapters"
    beside = transcripts_beside(path)
    transcribed = sum(map(bool, beside.values()))
    is_flat = all(audio.parent == path for audio in beside)
    return "mfa" if 2 * transcribed > len(beside) or (transcribed and is_flat) else "folders"
