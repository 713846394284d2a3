"""Reads a text file in which a few lines cannot be decoded."""

from pathlib import Path

from ..texts.text import MAX_TEXT_BYTES, read_text, text_from_bytes


def read_readable_lines(path: Path, encoding: str | None, errors: list[str]) -> str:
    """Read as `read_text` does, but leave a line that is not text blank and add it to `errors`.

    If most lines are not text, the whole file is refused.
    """
    try:
        return read_text(path, encoding)
    except ValueError as error:
        if not path.is_file() or path.stat().st_size > MAX_TEXT_BYTES:
            raise
        refusal = error
    lines, faults = [], []
    for number, line in enumerate(path.read_bytes().splitlines(), 1):
        try:
            if b"\0" in line:  # by itself, it could pass for UTF-16
                raise ValueError(f"{path}:1: not text: it holds the byte 0x00")
            lines.append(text_from_bytes(line, path, encoding))
        except ValueError as error:
            lines.append("")
            cause = str(error).removeprefix(f"{path}:").removeprefix("1:")
            faults.append(f"{path}:{number}:{cause}")
    if not 0 < 2 * len(faults) <= len(lines):
        raise refusal
    errors += faults
    return "\n".join(lines)
