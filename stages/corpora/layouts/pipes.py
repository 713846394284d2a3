"""Interprets the piped commands in Kaldi's `wav.scp`, without ever running them."""

import re
import shlex
from dataclasses import dataclass

from ..corpus import RawFormat

# For each converter, the options that are understood, with how many values each takes.
_OPTIONS = {
    "cat": {},
    "sph2pipe": {"-f": 1, "-p": 0, "-c": 1},
    "flac": dict.fromkeys(["-c", "-d", "-s", "--stdout", "--decode", "--silent"], 0),
    "sox": dict.fromkeys(["-", "-R", "-G", "-q", "-D", "-L", "-B"], 0)
    | dict.fromkeys(["-t", "-r", "-b", "-e", "-c", "remix"], 1),
    "ffmpeg": dict.fromkeys(["-", "pipe:1", "pipe:", "-i", "-nostdin", "-y", "-vn"], 0)
    | dict.fromkeys(["-f", "-ar", "-ac", "-ab", "-acodec", "-loglevel", "-v"], 1)
    | dict.fromkeys(["-map_channel", "-af"], 1),
}
# An option that picks a channel -> the form of its value, and the number of the first channel.
_CHANNEL_OPTIONS = {
    ("sph2pipe", "-c"): (r"(\d+)", 1),
    ("sox", "remix"): (r"(\d+)", 1),
    ("ffmpeg", "-map_channel"): (r"0\.0\.(\d+)", 0),
    ("ffmpeg", "-af"): (r"pan=(?:mono|1c)\|c0=c(\d+)", 0),
}
_SOX_KINDS = {"si": "i", "un": "u", "fl": "f", "mu": "ulaw", "u-": "ulaw", "a-": "alaw"}
_SOX_TYPES = {"ul": "mulaw", "al": "alaw", "sw": "s16"}
_SAMPLES = re.compile(r"([suf])(8|16|32|64)(le|be)?|mulaw|alaw")


@dataclass(frozen=True)
class Conversion:
    """The file that a piped command reads, and how it converts it.

    `input_rate` is the sample rate that the command claims for its input.
    """

    file: str
    channel: int | None = None
    raw_format: RawFormat | None = None
    input_rate: int | None = None
    output_rate: int | None = None


def parse_pipe(command: str, default_format: RawFormat | None = None) -> Conversion:
    """Parse a command such as `sox` or `sph2pipe`, and refuse all but a plain conversion.

    `default_format` fills in what the command leaves unsaid about audio without a header.
    """
    program, *arguments = shlex.split(command) or [""]
    program = program.rpartition("/")[2]
    options = _OPTIONS.get(program, {})
    refusal = ValueError(
        f"commands are never run, and '{command} |' is more than a plain conversion by "
        f"{', '.join(_OPTIONS)}; write its output to a file and list that"
    )
    files: list[str] = []
    before: dict[str, str] = {}
    after: dict[str, str] = {}
    while arguments:
        argument = arguments.pop(0)
        if argument in options:
            value = arguments.pop(0) if options[argument] and arguments else ""
            (after if files else before)[argument] = value
        elif not (program == "flac" and re.fullmatch("-[cds]+", argument)):
            files.append(argument)
    if program not in _OPTIONS or len(files) != 1:
        raise refusal
    channel = None
    for option, value in (before | after).items():
        if picking := _CHANNEL_OPTIONS.get((program, option)):
            if not (number := re.fullmatch(picking[0], value)) or int(number[1]) < picking[1]:
                raise refusal
            channel = int(number[1]) - picking[1]
    if program not in ("sox", "ffmpeg"):
        return Conversion(files[0], channel)
    rate, channels = ("-r", "-c") if program == "sox" else ("-ar", "-ac")
    claimed, raw_format = _number(before.get(rate)), None
    if dtype := _sox_dtype(before, files[0]) if program == "sox" else _dtype(before.get("-f", "")):
        if not (known := claimed or (default_format and default_format.rate)):
            raise ValueError(f"'{command} |' reads audio without a header, and gives no rate")
        raw_format = RawFormat(known, dtype, _number(before.get(channels)) or 1)
    return Conversion(files[0], channel, raw_format, claimed, _number(after.get(rate)))


def _sox_dtype(options: dict[str, str], file: str) -> str | None:
    kind = options.get("-t") or file.rpartition(".")[2].lower()
    order = "be" if "-B" in options else ""
    if kind not in ("raw", "pcm"):
        return _dtype(_SOX_TYPES.get(kind) or kind, order)
    if "-e" not in options and "-b" not in options:
        return None
    coding, bits = _SOX_KINDS.get(options.get("-e", "si")[:2]), options.get("-b", "16")
    if coding in ("ulaw", "alaw"):
        return coding
    if not coding or bits not in ("8", "16", "32", "64"):
        raise ValueError(f"raw audio in this encoding cannot be read; convert {file} to WAV")
    return f"{'>' if order else '<'}{coding}{int(bits) // 8}"


def _dtype(name: str, order: str = "") -> str | None:
    """From a name such as `s16le`."""
    if not (match := _SAMPLES.fullmatch(name)):
        return None
    if not match[1]:
        return name.replace("mu", "u")
    big = (match[3] or order) == "be"
    return f"{'>' if big else '<'}{match[1].replace('s', 'i')}{int(match[2]) // 8}"


def _number(text: str | None) -> int | None:
    if text is None:
        return None
    if not re.fullmatch(r"\d{1,7}(\.\d+)?k?", text):
        raise ValueError(f"'{text}' in the command is not a number")
    return round(float(text.rstrip("k")) * (1000 if text.endswith("k") else 1))
