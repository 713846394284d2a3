"""Reads a Kaldi data directory: `wav.scp`, `text`, and optionally `utt2spk` and `segments`."""

import os
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from ..corpus import Recording, Utterance
from ..errors import collect_errors
from ..texts.text import Line
from .builder import CorpusBuilder, paths_by_split
from .files import children, header_of, locate
from .pipes import parse_pipe
from .times import TimeParser, check_span

_OVERSHOOT_SECONDS = 0.5
"""Kaldi cuts a segment at its recording's end if it overshoots by no more than this."""
_ROUNDING_SECONDS = 0.05
_NO_UTTERANCE = Utterance("", ())


def scan_kaldi(path: Path, builder: CorpusBuilder, split: str = "") -> None:
    """Add a Kaldi data directory to the builder. `path` is one, or holds one for each split."""
    if (path / "wav.scp").exists():
        _scan_directory(path, builder, split)
        return
    folders = [p for p in children(path) + children(path / "data") if os.path.exists(p / "wav.scp")]
    if not folders:
        raise ValueError(f"{path}: no wav.scp here or in a folder below")
    for name, folder in paths_by_split(folders, path).items():
        with collect_errors(builder.errors):
            _scan_directory(folder, builder, split or name)


def _scan_directory(folder: Path, builder: CorpusBuilder, split: str) -> None:
    sources, texts = (_by_id(folder / name, builder) for name in ("wav.scp", "text"))
    speakers, segments = (
        _by_id(folder / name, builder) if (folder / name).exists() else None
        for name in ("utt2spk", "segments")
    )
    # Kaldi's paths are relative to the recipe, which is usually two folders up.
    folders = [folder, *folder.absolute().parents[:2], Path.cwd()]
    audio = {}
    for name, (place, source) in sources.items():
        with collect_errors(builder.errors, place):
            audio[name] = _whole_recording(source, folders, builder)
    listed, list_name = (sources, "wav.scp") if segments is None else (segments, "segments")
    for name in listed:
        if name not in texts:
            builder.errors.append(f"{listed[name].place}: '{name}' has no line in text")
    seconds = TimeParser.for_values(
        field for line in (segments or {}).values() for field in line.text.split()[1:3]
    )
    probe, overshooting = cache(header_of), []
    for name, (text_place, text) in texts.items():
        if name not in listed:
            builder.errors.append(f"{text_place}: '{name}' has no line in {list_name}")
            continue
        speaker = speakers[name].text if speakers and name in speakers else ""
        if speakers is not None and not speaker:
            builder.errors.append(f"{text_place}: '{name}' has no speaker in utt2spk")
            if builder.skips_faults:
                continue
        with collect_errors(builder.errors, listed[name].place):
            source, start, end, channel = name, None, None, None
            if segments is not None:
                source, start, end, channel = _segment(segments[name].text, seconds)
            if source not in sources:
                raise ValueError(f"recording '{source}' has no line in wav.scp")
            if source in audio:
                # Kaldi's way to say "unknown" is to make each utterance its own speaker.
                known = "" if speaker == name else speaker
                utterance = Utterance(name, tuple(text.split()), known, split)
                place = (sources[source] if segments is None else listed[name]).place
                whole = audio[source]
                if whole.start is not None:  # the command cuts the file
                    start, end = _within(whole, start or 0, end)
                if end and (header := probe(*whole.source(builder.raw_format)[:2])):
                    last = whole.end or header.seconds or end
                    if _ROUNDING_SECONDS < end - last <= _OVERSHOOT_SECONDS:
                        end = last
                        overshooting.append(name)
                channel = channel if whole.channel is None else whole.channel
                part = replace(whole, utterance=utterance, start=start, end=end, channel=channel)
                builder.add(part, place, text_place)
    builder.warn("These segments are cut at their audio's end", overshooting)


def _within(whole: Recording, start: float, end: float | None) -> tuple[float, float | None]:
    """A segment's times in the file, from those in the span that a command cuts from it."""
    shift = whole.start or 0
    start, end = shift + start, whole.end if end is None else shift + end
    if whole.end and end and (start >= whole.end or end > whole.end + _OVERSHOOT_SECONDS):
        raise ValueError(f"the segment ends after the {whole.end - shift:g} s that wav.scp gives")
    return start, end


def _by_id(path: Path, builder: CorpusBuilder) -> dict[str, Line]:
    table: dict[str, Line] = {}
    for place, text in builder.lines(path):
        name, *rest = text.split(maxsplit=1)
        if name in table:
            builder.errors.append(f"{place}: duplicate id '{name}', first at {table[name].place}")
        table.setdefault(name, Line(place, "".join(rest)))
    return table


def _segment(text: str, seconds: TimeParser) -> tuple[str, float, float | None, int | None]:
    fields = text.split()
    if len(fields) < 3 or not re.fullmatch(r"\d{0,3}", " ".join(fields[3:])):
        raise ValueError("a line of segments is UTTERANCE RECORDING START END [CHANNEL]")
    start = seconds(fields[1], "start")
    end = None if re.fullmatch(r"-1([.,]0*)?", fields[2]) else seconds(fields[2], "end")
    check_span(start, end)
    return fields[0], start, end, int(fields[3]) if fields[3:] else None


def _whole_recording(source: str, folders: list[Path], builder: CorpusBuilder) -> Recording:
    """The audio that an entry of wav.scp refers to."""
    if not source:
        raise ValueError("the line names no audio file")
    if re.search(r"\.ark:\d+$", source):
        raise ValueError("audio inside a Kaldi archive cannot be read; list the audio files")
    if not source.endswith("|"):
        return Recording(_NO_UTTERANCE, locate(source.strip('"'), folders))
    command = parse_pipe(
        source[:-1].strip(), builder.raw_format, lambda f, raw: header_of(locate(f, folders), raw)
    )
    path = locate(command.file, folders)
    whole = Recording(
        _NO_UTTERANCE, path, command.start, command.end, None, command.channel, command.raw_format
    )
    has_rate = command.input_rate or command.output_rate
    if has_rate and (header := header_of(*whole.source(builder.raw_format)[:2])):
        if command.input_rate not in (None, header.rate):
            raise ValueError(
                f"the command takes {path} to be at {command.input_rate} Hz, which changes its "
                f"speed from {header.rate} Hz; write its output to a file and list that"
            )
        if command.output_rate not in (None, header.rate):
            builder.notes.append(
                f"wav.scp would resample audio from {header.rate} to {command.output_rate} Hz. "
                "It is read at its own rate, and the experiment's rate applies."
            )
    return whole
