"""The options of the LDC's `sph2pipe` that only convert."""

from .stream import NoConversion, Stream, clock_seconds, split_options


def apply(arguments: list[str], stream: Stream) -> None:
    """Do to the stream what sph2pipe would with these arguments."""
    options, rest = split_options(arguments, "puaf:c:t:s:")
    later, others = split_options(rest[1:], "puaf:c:t:s:")
    if not rest or others:
        raise NoConversion("it must read one file, and write to the pipe")
    options |= later
    stream.open(rest[0])
    if (channel := options.get("-c")) is not None:
        stream.mix([int(channel) - 1 if channel.isdecimal() else -1])
    if span := options.get("-t") or options.get("-s"):
        rate = 1 if "-t" in options else stream.rate
        start, _, end = span.partition(":")
        stream.cut(clock_seconds(start or "0") / rate, clock_seconds(end) / rate if end else None)
    stream.write("raw" if options.get("-f") == "raw" else "wav")
