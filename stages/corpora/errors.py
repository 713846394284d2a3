"""Report all that is wrong with the input at once."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

_SHOWN = 20


class CorpusErrors(ValueError):
    """One or more errors. Each message begins with its file and, where there is one, its line."""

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
    """Add a fault that the block raises to `errors`, and go on after the block."""
    try:
        yield
    except (ValueError, OSError) as error:
        messages = error.messages if isinstance(error, CorpusErrors) else [str(error)]
        errors.extend(f"{place}: {message}" if place else message for message in messages)


def in_file_order(errors: Iterable[str]) -> list[str]:
    """Each fault once, by file and line."""

    def position(fault: str) -> tuple[str, int]:
        found = re.match(r"(.*?):(\d+): ", fault)
        return (found[1], int(found[2])) if found else ("", 0)

    return sorted(dict.fromkeys(errors), key=position)


def first_few(names: Iterable[str], count: int = 5) -> str:
    """The first few names, for a message."""
    names = list(names)
    rest = f" and {len(names) - count} more" if len(names) > count else ""
    return ", ".join(names[:count]) + rest
