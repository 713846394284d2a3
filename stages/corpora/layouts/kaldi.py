"""A Kaldi data directory: `wav.scp`, `text`, and optionally `utt2spk` and `segments`."""

import re
import shlex
from pathlib import Path

from ..corpus import Recording, Utterance
from ..faults import noting
from ..media.audio import probe_audio
from ..texts.text import Line
from .files import children, locate
from .listing import Listing, by_split
from .times import Seconds, check_span

# For each converter, the options that leave the speech as it is, with how many values each takes.
_HARMLESS_OPTIONS = {
    "cat": {},
    "sph2pipe": {"-f": 1, "-p": 0, "-c": 1},
    "flac": dict.fromkeys(["-c", "-d", "-s", "--stdout", "--decode", "--silent"], 0),
    "sox": {"-": 0, "-R": 0, "-G": 0, "-q": 0} | dict.fromkeys(["-t", "-r", "-b", "-e", "-c"], 1),
    "ffmpeg": dict.fromkeys(["-", "pipe:1", "pipe:", "-i", "-nostdin", "-y", "-vn"], 0)
    | dict.fromkeys(["-f", "-ar", "-ac", "-ab", "-acodec", "-loglevel", "-v"], 1),
}


def list_kaldi(path: Path, listing: Listing, split: str = "") -> None:
    """`path` is a data directory, or holds one for each split."""
    if (path / "wav.scp").exists():
        _list_directory(path, listing, split)
        return
    found = [p for p in children(path) + children(path / "data") if (p / "wav.scp").exists()]
    if not found:
        raise ValueError(f"{path}: no wav.scp here or in a folder below")
    for name, folder in by_split(found, path).items():
        with noting(listing.faults):
            _list_directory(folder, listing, split or name)


def _list_directory(folder: Path, listing: Listing, split: str) -> None:
    sources, texts = (_by_id(folder / name, listing) for name in ("wav.scp", "text"))
    speakers, segments = (
        _by_id(folder / name, listing) if (folder / name).exists() else None
        for name in ("utt2spk", "segments")
    )
    # Kaldi's paths are relative to the recipe, which is usually two folders up.
    folders = [folder, *folder.absolute().parents[:2], Path.cwd()]
    audio = {}
    for name, (place, source) in sources.items():
        with noting(listing.faults, place):
            audio[name] = _audio_file(source, folders)
    spoken, spoken_in = (sources, "wav.scp") if segments is None else (segments, "segments")
    for name in spoken:
        if name not in texts:
            listing.faults.append(f"{spoken[name].place}: '{name}' has no line in text")
    seconds = Seconds.like(
        field for line in (segments or {}).values() for field in line.text.split()[1:]
    )
    for name, (text_place, text) in texts.items():
        if name not in spoken:
            listing.faults.append(f"{text_place}: '{name}' has no line in {spoken_in}")
            continue
        speaker = speakers[name].text if speakers and name in speakers else ""
        if speakers is not None and not speaker:
            listing.faults.append(f"{text_place}: '{name}' has no speaker in utt2spk")
        with noting(listing.faults, spoken[name].place):
            source, start, end = name, None, None
            if segments is not None:
                source, start, end = _segment(segments[name].text, seconds)
            if source not in sources:
                raise ValueError(f"recording '{source}' has no line in wav.scp")
            if source in audio:
                # Kaldi's way to say "unknown" is to make each utterance its own speaker.
                known = "" if speaker == name else speaker
                utterance = Utterance(name, tuple(text.split()), known, split)
                place = (sources[source] if segments is None else spoken[name]).place
                listing.add(Recording(utterance, audio[source], start, end), place, text_place)


def _by_id(path: Path, listing: Listing) -> dict[str, Line]:
    table: dict[str, Line] = {}
    for place, text in listing.lines(path):
        name, *rest = text.split(maxsplit=1)
        if name in table:
            listing.faults.append(f"{place}: duplicate id '{name}', first at {table[name].place}")
        table.setdefault(name, Line(place, "".join(rest)))
    return table


def _segment(text: str, seconds: Seconds) -> tuple[str, float, float | None]:
    fields = text.split()
    if len(fields) != 3:
        raise ValueError("a line of segments is UTTERANCE RECORDING START END")
    start = seconds(fields[1], "start")
    end = None if re.fullmatch(r"-1([.,]0*)?", fields[2]) else seconds(fields[2], "end")
    check_span(start, end)
    return fields[0], start, end


def _audio_file(source: str, folders: list[Path]) -> Path:
    """The file behind an entry of wav.scp. A command is read, and never run."""
    if not source:
        raise ValueError("the line names no audio file")
    if re.search(r"\.ark:\d+$", source):
        raise ValueError("audio inside a Kaldi archive cannot be read; list the audio files")
    if not source.endswith("|"):
        return locate(source.strip('"'), folders)
    program, *arguments = shlex.split(source[:-1]) or [""]
    program = program.rpartition("/")[2]
    options = _HARMLESS_OPTIONS.get(program, {})
    files, values = [], {}
    while arguments:
        argument = arguments.pop(0)
        if argument in options:
            values[argument] = arguments.pop(0) if options[argument] and arguments else ""
        elif not (program == "flac" and re.fullmatch("-[cds]+", argument)):
            files.append(argument)
    if program not in _HARMLESS_OPTIONS or len(files) != 1:
        raise ValueError(
            f"commands are never run, and '{source}' is more than a plain conversion by "
            f"{', '.join(_HARMLESS_OPTIONS)}; write its output to a file and list that"
        )
    path = locate(files[0], folders)
    picks_channel = program == "sph2pipe" and "-c" in values
    if picks_channel and path.is_file() and probe_audio(path).channels > 1:
        raise ValueError(f"one channel of {path} cannot be picked; write it to a file of its own")
    return path
