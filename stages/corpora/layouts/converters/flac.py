"""The options of `flac` that only convert."""

from .stream import NoConversion, Stream, clock_seconds, split_options

_LONG = (
    *("stdout", "decode", "silent", "totally-silent", "force", "decode-through-errors"),
    *("warnings-as-errors", "force-aiff-format", "output-name=", "skip=", "until="),
)


def apply(arguments: list[str], stream: Stream) -> None:
    """Do to the stream what flac would with these arguments."""
    options: dict[str, str] = {}
    files = []
    while arguments:
        given, rest = split_options(arguments, "cdsfFwo:", _LONG)
        options, arguments = options | given, rest[1:]
        files += rest[:1]
    to_pipe = options.keys() & {"-c", "--stdout"} or "-" in map(
        options.get, ("-o", "--output-name")
    )
    if len(files) > 1 or not (to_pipe or files in ([], ["-"])):
        raise NoConversion("it must read one file, and write to the pipe")
    stream.open(files[0] if files else "-")
    start, end = _time(options.get("--skip", "0"), stream), None
    if until := options.get("--until"):
        time = _time(until.lstrip("+-"), stream)
        end = stream.seconds - time if until[0] == "-" else time + start * (until[0] == "+")
    stream.cut(start, end)
    stream.write("wav")


def _time(text: str, stream: Stream) -> float:
    """A plain number counts samples."""
    if text.isdecimal():
        return int(text) and int(text) / stream.rate
    return clock_seconds(text.replace(",", "."))
