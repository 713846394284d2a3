"""Interprets the piped commands in Kaldi's `wav.scp`, without ever running them."""

import re
import shlex
from collections.abc import Callable

from ..corpus import RawFormat
from .converters import ffmpeg, flac, sox, sph2pipe
from .converters.stream import Conversion as Conversion
from .converters.stream import HeaderReader, NoConversion, Stream

# A word as the shell splits it, or a redirection, or any other single character. ffmpeg's
# `pan=mono|c0=c1` is often left without its quotes.
_TOKEN = re.compile(
    r"""(?P<quiet>2>\s*/dev/null)|(?P<word>(?:'[^']*'|"(?:\\.|[^"\\`])*"|\\.|\|(?=c0=)"""
    r"""|[^\s|<>;&`'"\\])+)|\S"""
)


def _cat(arguments: list[str], stream: Stream) -> None:
    if len(arguments) > 1:
        raise NoConversion("it joins files, or has options")
    stream.open(arguments[0] if arguments else "-")


_CONVERTERS: dict[str, Callable[[list[str], Stream], None]] = {
    "cat": _cat,
    "sph2pipe": sph2pipe.apply,
    "flac": flac.apply,
    "sox": sox.apply,
    "ffmpeg": ffmpeg.apply,
}


def parse_pipe(
    command: str, default_format: RawFormat | None = None, read_header: HeaderReader | None = None
) -> Conversion:
    """Parse a pipeline of commands such as `sox` or `sph2pipe`, and refuse all but a conversion.

    A conversion changes the rate, sample type or container, mixes the channels or picks one, or
    cuts out one span. `default_format` fills in what the command leaves unsaid about audio without
    a header. `read_header` serves options that depend on the file, such as positions in samples.
    """
    stream = Stream(default_format, read_header)
    try:
        for (program, *arguments), redirected in _commands(command):
            name = program.rpartition("/")[2].removesuffix(".exe")
            if name not in _CONVERTERS:
                raise NoConversion(f"'{name}' is none of them")
            if redirected:
                stream.open(redirected)
            _CONVERTERS[name](arguments, stream)
    except NoConversion as cause:
        raise ValueError(
            f"commands are never run, and '{command} |' is more than a plain conversion by "
            f"{', '.join(_CONVERTERS)} ({cause}); write its output to a file and list that"
        ) from None
    return stream.conversion


def _commands(pipeline: str) -> list[tuple[list[str], str]]:
    """The words of each command, and the file that `<` gives it."""
    commands: list[tuple[list[str], str]] = [([], "")]
    tokens = (token for token in _TOKEN.finditer(pipeline) if not token["quiet"])
    for token in tokens:
        if token["word"]:
            commands[-1][0].extend(shlex.split(token[0]))
        elif token[0] == "|":
            commands.append(([], ""))
        elif token[0] == "<" and (file := next(tokens, None)) and file["word"]:
            commands[-1] = commands[-1][0], "".join(shlex.split(file[0]))
        else:
            raise NoConversion(f"the shell would act on its {token[0]}")
    if not all(words for words, _ in commands):
        raise NoConversion("a command is missing")
    return commands
