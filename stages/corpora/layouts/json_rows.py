"""Reads JSON objects as the rows of a manifest: one on each line, in a list, or under their ids."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from ..errors import collect_errors
from ..texts.text import strip_invisible
from .columns import ColumnMatcher, Row, normalize_heading

_KEY = r'"((?:\\.|[^"\\])*)"\s*:\s*'
_LISTED = re.compile(r"[\s,\[\]]*")
_KEYED = re.compile(rf"[\s,{{}}]*(?:{_KEY})?")
# Errors count the lines before them, which is slow unless the text is short.
_WINDOW = 20_000


def count_objects(text: str, headings: ColumnMatcher) -> int:
    """Count the objects by a key that each must have, without parsing them."""
    keys = {normalize_heading(key): key for key in reversed(re.findall(_KEY, text[:_WINDOW]))}
    key = keys.get(headings.choose(list(keys)).get(headings.required[0], ""))
    return sum(1 for _ in re.finditer(rf'"{re.escape(key)}"\s*:', text)) if key else 0


def json_rows(text: str, path: Path, headings: ColumnMatcher, errors: list[str]) -> Iterator[Row]:
    """Yield a row for each JSON object, and add those that are malformed to `errors`."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, object_pairs_hook=tuple)
    first = re.match(rf"\s*\{{\s*{_KEY}\{{", text)
    keyed = first and not headings.choose([normalize_heading(first[1])])
    position, counted, number = 0, 0, 1
    while gap := (_KEYED if keyed else _LISTED).match(text, position):
        if (position := gap.end()) == len(text):
            break
        number += text.count("\n", counted, position)
        place, counted = f"{path}:{number}", position
        try:
            pairs, size = _decode(decoder, text, position)
            name = json.loads(f'"{gap[1] or ""}"') if keyed else ""
        except (json.JSONDecodeError, RecursionError) as error:
            errors.append(f"{place}: not valid JSON ({getattr(error, 'msg', 'nested too deeply')})")
            position = _line_end(text, position)
            continue
        position += size
        with collect_errors(errors):
            if not isinstance(pairs, tuple):
                position = _line_end(text, position - 1)
                raise ValueError(f"{place}: not a JSON object")
            cells = _cells(pairs, headings, place)
            yield place, {"id": strip_invisible(name)} | cells if name else cells


def _decode(decoder: json.JSONDecoder, text: str, position: int) -> tuple[object, int]:
    try:
        return decoder.raw_decode(text[position : position + _WINDOW])
    except json.JSONDecodeError:
        return decoder.raw_decode(text[position : _line_end(text, position + _WINDOW)])


def _line_end(text: str, position: int) -> int:
    return text.find("\n", position) % (len(text) + 1)


def _cells(pairs: tuple, headings: ColumnMatcher, place: str) -> dict[str, str]:
    flat: list = []
    for key, value in pairs:
        # Hugging Face and SpeechBrain may give the audio as an object with a path and times.
        is_audio = isinstance(value, tuple) and normalize_heading(key) in headings.names["audio"]
        flat += value if is_audio else [(key, value)]
    positions = headings.positions([normalize_heading(key) for key, _ in flat], place)
    if missing := [column for column in headings.required if column not in positions]:
        raise ValueError(f"{place}: the object has no {' or '.join(missing)}")
    return {column: _cell(flat[index][1], column, place) for column, index in positions.items()}


def _cell(value: object, column: str, place: str) -> str:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = " ".join(value)
    if value is not None and not isinstance(value, str):
        raise ValueError(f"{place}: {column} must be text or a number")
    return strip_invisible(value or "").strip()
