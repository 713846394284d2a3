"""The options and effects of SoX that only convert: `sox [OPTIONS] IN [OPTIONS] OUT [EFFECTS]`."""

import re
from itertools import pairwise

from .stream import NoConversion, Stream, clock_seconds, sample_type, split_options, whole_number

_SHORT = "DGqRSLBxt:e:b:c:r:v:C:" + "suUAf12348"  # the last are those of sox before 14.4.2
_LONG = {
    **{"type=": "-t", "encoding=": "-e", "bits=": "-b", "channels=": "-c", "rate=": "-r"},
    **{"volume=": "-v", "endian=": "--endian"},
    **dict.fromkeys(["buffer=", "input-buffer=", "temp=", "compression=", "dft-min="], ""),
    **dict.fromkeys(["comment=", "add-comment=", "clobber", "no-clobber", "no-glob", "magic"], ""),
    **dict.fromkeys(["no-dither", "guard", "no-show-progress", "show-progress"], ""),
    **dict.fromkeys(["multi-threaded", "single-threaded", "ignore-length"], ""),
}
_OLD_FORMS = {
    **{f"-{size}": ("-b", str(8 * size)) for size in (1, 2, 3, 4, 8)},
    **{"-s": ("-e", "si"), "-u": ("-e", "un"), "-f": ("-e", "fl")},
    **{"-U": ("-e", "mu"), "-A": ("-e", "a-")},
}
_ENCODINGS = {"s": "i", "un": "u", "f": "f", "mu": "ulaw", "u-": "ulaw", "a": "alaw"}
_TYPES = {"ul": "mulaw", "al": "alaw", "sw": "s16", "uw": "u16", "sb": "s8", "ub": "u8"}
_EFFECTS = ("rate", "channels", "remix", "trim", "dither")


def apply(arguments: list[str], stream: Stream) -> None:
    """Do to the stream what sox would with these arguments."""
    words = []
    for word in arguments:
        if not re.fullmatch(r"-[DGqRS]*V\d*", word):  # getopt knows no optional values
            words += ["-t", "sox", "-"] if word in ("-p", "--sox-pipe") else [word]
    before, source, words = _file(words)
    after, target, words = _file(words)
    if target not in ("-", "/dev/stdout"):
        raise NoConversion("it must read one file, and write to the pipe")
    if not re.fullmatch(r"1(\.0*)?", before.get("-v", "1")):
        raise NoConversion("its option -v changes the volume")
    if "-e" in after and not _encoding(after["-e"]):
        raise NoConversion(f"it codes the audio as {after['-e']}")
    stream.open(source)
    stream.describe(_dtype(before, source), *(whole_number(before.get(o)) for o in ("-r", "-c")))
    starts = [index for index, word in enumerate(words) if not index or word in _EFFECTS]
    for first, end in pairwise([*starts, len(words)]):
        _effect(words[first], words[first + 1 : end], stream, whole_number(after.get("-r")))
    stream.resample(whole_number(after.get("-r")))
    stream.set_channels(whole_number(after.get("-c")))
    kind = after.get("-t", "wav").lower().lstrip(".")
    stream.write(_TYPES.get(kind, kind))


def _file(words: list[str]) -> tuple[dict[str, str], str, list[str]]:
    """A file's options in their short forms, its name, and the words after it."""
    given, rest = split_options(words, _SHORT, list(_LONG))
    if not rest:
        raise NoConversion("it must read one file, and write to the pipe")
    options = (_OLD_FORMS.get(o) or (_LONG.get(f"{o[2:]}=", o), v) for o, v in given.items())
    return dict(options), rest[0], rest[1:]


def _encoding(name: str) -> str | None:
    return next((kind for start, kind in _ENCODINGS.items() if name.startswith(start)), None)


def _dtype(options: dict[str, str], file: str) -> str | None:
    kind = (options.get("-t") or file).rpartition(".")[2].lower()
    is_big = "-B" in options or "-x" in options or options.get("--endian") in ("big", "swap")
    if kind not in ("raw", "pcm"):
        dtype = sample_type(_TYPES.get(kind) or kind, is_big)
        if not dtype and ("-x" in options or options.get("--endian") == "swap"):
            raise NoConversion("it swaps the bytes of a file with a header")
        return dtype
    if "-e" not in options and "-b" not in options:
        return None
    coding, bits = _encoding(options.get("-e", "signed")), options.get("-b", "16")
    if coding in ("ulaw", "alaw"):
        return coding
    if not coding or bits not in ("8", "16", "32", "64"):
        raise ValueError(f"raw audio in this encoding cannot be read; convert {file} to WAV")
    return f"{'>' if is_big else '<'}{coding}{int(bits) // 8}"


def _effect(name: str, values: list[str], stream: Stream, output_rate: int | None) -> None:
    text = " ".join(values)
    if name == "rate" and (
        match := re.fullmatch(r"(?:-[qlmhvMILsa]+ |-[pb] ?[\d.]+ )*(\d[\d.e]*k?)? ?", f"{text} ")
    ):
        stream.resample(whole_number(match[1]) or output_rate)
    elif name == "channels" and text.isdecimal():
        stream.set_channels(int(text))
    elif name == "remix" and text == "-":
        stream.set_channels(1)
    elif name == "remix" and re.fullmatch(r"1v0?\.5,2v0?\.5", text):
        stream.mix([0, 1])
    elif name == "remix" and len(set(values)) == 1 and re.fullmatch(r"\d+([-,]\d+)*", values[0]):
        ranges = ([int(end[:3]) for end in part.split("-")] for part in values[0].split(","))
        stream.mix([n - 1 for ends in ranges for n in range(min(ends), max(ends) + 1)])
    elif name == "trim" and len(values) in (1, 2):
        start = _position(values[0], 0, stream)
        stream.cut(start, _position(values[1], start, stream) if values[1:] else None)
    elif name != "dither" or not re.fullmatch(r"(-[Ssa] ?)*", text):
        raise NoConversion(f"its effect '{' '.join([name, *values])}'")


def _position(text: str, previous: float, stream: Stream) -> float:
    """It counts from the position before, or after `=` from the start, after `-` from the end."""
    anchor, time = (text[0], text[1:]) if text.startswith(("=", "+", "-")) else ("+", text)
    is_samples = re.fullmatch(r"\d+s", time)
    seconds = int(time[:-1]) / stream.rate if is_samples else clock_seconds(time.removesuffix("t"))
    return stream.seconds - seconds if anchor == "-" else seconds + previous * (anchor == "+")
