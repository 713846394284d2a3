"""The options of FFmpeg that only convert: `ffmpeg [OPTIONS] -i IN [OPTIONS] OUT`."""

import re

from .stream import NoConversion, Stream, clock_seconds, sample_type, whole_number

_FLAGS = {
    *("-hide_banner", "-nostdin", "-stdin", "-nostats", "-stats", "-y", "-n", "-xerror"),
    *("-vn", "-sn", "-dn", "-bitexact", "-accurate_seek"),
}
_NO_EFFECT = {
    *("-loglevel", "-v", "-threads", "-ab", "-b", "-sample_fmt", "-map_metadata", "-metadata"),
    *("-strict", "-probesize", "-analyzeduration", "-write_bext", "-rf64", "-guess_layout_max"),
}
_ALIASES = {"-acodec": "-c", "-codec": "-c", "-filter": "-af", "-channel_layout": "-ch_layout"}
_VALUES = {
    **dict.fromkeys(["-f", "-ar", "-ac", "-ss", "-t", "-to", "-af"], ".+"),
    **dict.fromkeys(["-flags", "-fflags"], r"\+?bitexact"),
    "-c": r"pcm_\w+|flac|copy",
    "-ch_layout": "mono|stereo",
    "-map": r"0(:a)?(:0)?\??",
    "-map_channel": r"0\.0\.\d+",
}
_PIPES = ("-", "pipe:", "pipe:0", "pipe:1", "/dev/stdin", "/dev/stdout")
_CHANNELS = {"FL": "c0", "FR": "c1"}


def apply(arguments: list[str], stream: Stream) -> None:
    """Do to the stream what ffmpeg would with these arguments."""
    files: list[tuple[str, dict[str, str]]] = []
    options: dict[str, str] = {}
    words = iter(arguments)
    for word in words:
        name = re.sub(r":a(:0)?$|:0$", "", word)
        name = _ALIASES.get(name, name)
        if word == "-i" or word == "-" or not word.startswith("-"):
            if (word == "-i") == bool(files):
                raise NoConversion("it must read one file, and write to the pipe")
            files.append((next(words, "") if word == "-i" else word, options))
            options = {}
        elif name in _NO_EFFECT:
            next(words, "")
        elif name not in _FLAGS:
            if name in options and name.startswith("-map"):
                raise NoConversion(f"it has {word} twice")
            options[name] = next(words, "")
            if name not in _VALUES or not re.fullmatch(_VALUES[name], options[name]):
                raise NoConversion(f"its option {word} {options[name]}")
    if len(files) != 2 or files[1][0] not in _PIPES:
        raise NoConversion("it must read one file, and write to the pipe")
    (source, before), (_, after) = files  # ffmpeg ignores options after the last file
    stream.open("-" if source in _PIPES else source.removeprefix("file:"))
    stream.describe(
        sample_type(before.get("-f", "")), *(whole_number(before.get(o)) for o in ("-ar", "-ac"))
    )
    _cut(before, stream)
    if channel := after.get("-map_channel"):
        stream.mix([int(channel.rpartition(".")[2])])
    filters = "".join(after.get("-af", "anull").split())
    if filters.count("atrim") + bool(after.keys() & {"-ss", "-t", "-to"}) > 1:
        raise NoConversion("it cuts the output twice")  # atrim keeps the timestamps
    for effect in filters.split(","):
        _filter(effect, stream)
    _cut(after, stream)
    if after.get("-c") != "copy":
        stream.resample(whole_number(after.get("-ar")))
        is_mono = after.get("-ch_layout") == "mono"
        stream.set_channels(1 if is_mono else whole_number(after.get("-ac")))
    stream.write(after.get("-f", "wav"))


def _cut(options: dict[str, str], stream: Stream) -> None:
    """A duration outranks an end."""
    start, length, end = (_time(options[o]) if o in options else None for o in ("-ss", "-t", "-to"))
    stream.cut(start or 0, end if length is None else (start or 0) + length)


def _time(text: str) -> float:
    for unit, scale in (("ms", 1e3), ("us", 1e6), ("s", 1)):
        if text.endswith(unit):
            return clock_seconds(text.removesuffix(unit)) / scale
    return clock_seconds(text)


def _filter(effect: str, stream: Stream) -> None:
    named = re.sub("F[LR]", lambda name: _CHANNELS[name[0]], effect)
    pan = re.fullmatch(r"pan=(?:mono|1c?)\|(?:c0|FC)([=<].+)", named)
    if pan and (one := re.fullmatch(r"[=<](?:1\*)?c(\d+)", pan[1])):
        stream.mix([int(one[1])])
    elif pan and re.fullmatch(r"=0?\.5\*c0\+0?\.5\*c1|<c0\+c1", pan[1]):
        stream.mix([0, 1])
    elif rate := re.fullmatch(r"aresample=(?:(\d+k?)(?::|$))?(?:resampler=\w+)?", effect):
        stream.resample(whole_number(rate[1]))
    elif one := re.fullmatch(r"channelmap=(?:map=)?c?(\d+)(?::(?:channel_layout=)?mono)?", named):
        stream.mix([int(one[1])])
    elif effect.startswith("aformat="):
        given = _settings(effect, ("sample_fmts", "sample_rates", "channel_layouts"))
        stream.resample(whole_number(given.get("sample_rates")))
        stream.set_channels(1 if given.get("channel_layouts") == "mono" else None)
    elif effect.startswith("atrim="):
        given = _settings(effect, ("start", "end"))
        stream.cut(_time(given.get("start", "0")), _time(given["end"]) if "end" in given else None)
    elif effect not in ("anull", "asetpts=PTS-STARTPTS"):
        raise NoConversion(f"its filter '{effect}'")


def _settings(effect: str, names: tuple[str, ...]) -> dict[str, str]:
    """A filter's values, which come with their names or in the order of `names`."""
    parts = [part.rpartition("=") for part in effect.partition("=")[2].split(":")]
    given = {name or usual: value for (name, _, value), usual in zip(parts, names, strict=False)}
    if len(given) < len(parts) or not given.keys() <= set(names):
        raise NoConversion(f"its filter '{effect}'")
    return given
