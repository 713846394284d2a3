"""Collects the errors in a user's files, so that all are reported at once."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

_SHOWN = 20


class CorpusErrors(ValueError):
    """One or more errors in the input. Each message begins with its file and any line number."""

    def __init__(self, messages: Sequence[str]) -> None:
        super().__init__(list(messages))
        self.messages = list(messages)

    def __str__(self) -> str:
        if len(self.messages) == 1:
            return self.messages[0]
        lines = [f"{len(self.messages)} errors:", *self.messages[:_SHOWN]]
        if len(self.messages) > _SHOWN:
            lines.append(f"... and {len(self.messages) - _SHOWN} more")
        return "\n  ".join(lines)


@contextmanager
def collect_errors(errors: list[str], place: str = "") -> Iterator[None]:
    """Append an error that the block raises to `errors`, and continue after the block."""
    try:
        yield
    except (ValueError, OSError) as error:
        messages = error.messages if isinstance(error, CorpusErrors) else [str(error)]
        errors.extend(f"{place}: {message}" if place else message for message in messages)


def in_file_order(errors: Iterable[str]) -> list[str]:
    """Sort error messages by file and line, and drop duplicates."""

    def position(message: str) -> tuple[str, int]:
        match = re.match(r"(.*?):(\d+): ", message)
        return (match[1], int(match[2])) if match else ("", 0)

    return sorted(dict.fromkeys(errors), key=position)


def first_few(names: Iterable[str], count: int = 5) -> str:
    """Join the first `count` names for a message, and say how many more there are."""
    names = list(names)
    rest = f" and {len(names) - count} more" if len(names) > count else ""
    return ", ".join(names[:count]) + rest
