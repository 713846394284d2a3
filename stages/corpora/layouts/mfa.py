"""Reads the Montreal Forced Aligner's layout: `[SPLIT/][SPEAKER/]NAME.wav` and its transcript."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..corpus import Recording, Utterance
from ..errors import collect_errors, first_few
from ..texts.case import lower_case
from ..texts.htk_names import FIELD
from ..texts.punctuation import NOISE_TAG, strip_punctuation
from ..texts.text import read_text
from ..texts.transcripts import HTK_SILENCES, label_words
from .builder import SPLIT_NAMES, CorpusBuilder
from .files import children, header_of, normalize_name, walk

TRANSCRIPT_SUFFIXES = (".textgrid", ".lab", ".txt")
_TIMED_LABEL = re.compile(r"\d+\s+\d{5,}\s+\S.*")  # in units of 100 ns


def transcripts_beside(path: Path) -> dict[Path, Path | None]:
    """Map each audio file below the folder to its transcript file, or to None."""
    files = sorted(
        walk(path, TRANSCRIPT_SUFFIXES), key=lambda p: -TRANSCRIPT_SUFFIXES.index(p.suffix.lower())
    )
    by_stem = {file.with_suffix(""): file for file in files}
    return {audio: by_stem.get(audio.with_suffix("")) for audio in walk(path)}


def scan_mfa(
    path: Path,
    builder: CorpusBuilder,
    split: str = "",
    as_written: bool = False,
    tiers: Sequence[str] = (),
) -> None:
    """Add each recording that has a .lab, .txt or .TextGrid file to the builder.

    As in MFA, words lose their capitals and the punctuation around them, unless `as_written`.

    Of a TextGrid, only the `tiers` of these names are read, if any are given.
    """
    folders = [p for p in children(path) if p.is_dir()]
    if not split and folders and all(p.name.lower() in SPLIT_NAMES for p in folders):
        for folder in folders:
            scan_mfa(folder, builder, SPLIT_NAMES[folder.name.lower()], as_written, tiers)
        return
    files, first = transcripts_beside(path), len(builder.entries)
    if not any(files.values()):
        raise ValueError(f"{path}: no audio file here has a .lab, .txt or .TextGrid beside it")
    for audio, transcript in files.items():
        if transcript is None:
            continue
        stem = audio.relative_to(path).with_suffix("").as_posix()
        name = normalize_name(f"{split}/{stem}").strip("/")
        speaker = "" if audio.parent == path else normalize_name(audio.parent.name)
        whole = Recording(Utterance(name, (), speaker, split), audio.absolute())
        with collect_errors(builder.errors):
            text = read_text(transcript, builder.encoding)
            if transcript.suffix.lower() == ".textgrid":
                parts = list(_intervals(text, transcript, whole, builder, tiers))
            elif not text.strip():
                parts, files[audio] = [], None
            else:
                parts = [whole.relabel(words=_words(text, builder))]
            for part in parts:
                builder.add(part, str(audio), str(transcript))
    spoken = {w for entry in builder.entries[first:] for w in entry.recording.utterance.words}
    lower = lower_case(map(_strip_word, spoken))
    changed = {w: new for w in sorted(spoken) if (new := lower[_strip_word(w)]) != w}
    if changed and not as_written:
        builder.replace_words(changed)
        builder.warn("Capitals and punctuation are left out, as in MFA", map(repr, changed), 3)
    lacking = [audio for audio, transcript in files.items() if not transcript]
    if as_written:  # the aligner needs every recording
        builder.errors += [f"{audio}: no words lie beside it" for audio in lacking]
    else:
        names = (normalize_name(audio.name) for audio in lacking)
        builder.warn("Not used, as no words lie beside them", names)


def _words(text: str, builder: CorpusBuilder) -> tuple[str, ...]:
    """HTK's label files have the same suffix, and times before each word."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if not lines or not all(map(_TIMED_LABEL.fullmatch, lines)):
        return tuple(text.split())
    words = label_words([FIELD.findall(line) for line in lines], builder.encoding)
    builder.fillers |= HTK_SILENCES.intersection(words)
    return words


def _intervals(
    text: str, path: Path, whole: Recording, builder: CorpusBuilder, chosen: Sequence[str]
) -> Iterator[Recording]:
    """A tier is a speaker and an interval an utterance, except in an aligner's tier of words."""
    from praatio.utilities.textgrid_io import parseTextgridStr

    try:
        parsed = [
            (tier["name"].strip(), [(float(a), float(b), label) for a, b, label in tier["entries"]])
            for tier in parseTextgridStr(f"{text}\n", False)["tiers"]
            if tier["class"] == "IntervalTier"
        ]
    except Exception as error:  # the parser raises whatever its damaged input leads to
        raise ValueError(f"{path}: not a TextGrid in Praat's text format, or cut short") from error
    tiers: dict[str, list[tuple[float, float, str]]] = {}
    for name, spans in parsed:
        if name in chosen if chosen else name.lower() != "notes":
            tiers.setdefault(name, []).extend(spans)  # Praat lets tiers share a name
    if not tiers:
        present = first_few(name for name, _ in parsed)
        named = f" named {first_few(chosen)}; it has {present}" if chosen else ""
        raise ValueError(f"{path}: the TextGrid has no tier of intervals{named}")
    if aligned := [name for name in tiers if re.fullmatch(r"(.+ - )?words", name)]:
        spans = sorted(span for name in aligned for span in tiers[name])
        yield whole.relabel(words=tuple(word for *_, label in spans for word in label.split()))
        return
    if len(tiers) > 1:
        builder.warn("Each of these tiers is taken for a speaker", tiers)
    header = header_of(whole.audio, builder.raw_format)
    # Of a stereo file's tiers, the first half speak in the first channel.
    two_sided = header and header.channels == 2 and len(tiers) % 2 == 0
    for number, (speaker, spans) in enumerate(tiers.items()):
        for start, end, label in spans:
            if label.strip() and end > start:
                name = f"{whole.utterance.id}-{'_'.join(speaker.split())}-{round(start * 1000):07d}"
                utterance = Utterance(name, tuple(label.split()), speaker, whole.utterance.split)
                channel = 2 * number // len(tiers) if two_sided else None
                yield Recording(utterance, whole.audio, start, end, channel=channel)


def _strip_word(word: str) -> str:
    """Apostrophes belong to the word, and so do the brackets of a tag such as `[noise]`."""
    if NOISE_TAG.fullmatch(outer := strip_punctuation(word, "'’[]{}")):
        return outer
    return strip_punctuation(word, "'’").replace("’", "'")
