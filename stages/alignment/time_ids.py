"""Pairs the utterances of two sets of times, also where one divides a recording more finely."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from ..corpora.errors import first_few
from ..corpora.grouping import group_by
from ..corpora.texts.textgrid import Interval
from .time_files import Times


def match_ids(reference: Collection[str], hypothesis: Collection[str]) -> dict[str, str]:
    """Pair equal ids, and then those of which one ends in the other, such as `a/b` and `x_a-b`.

    Case and separators do not count there, and an id with two such partners gets none.
    """
    pairs = {key: key for key in reference if key in hypothesis}
    own, other = (
        {key: _parts(key) for key in side if key not in pairs} for side in (reference, hypothesis)
    )
    links = _ending_in(own, other) | {(a, b) for b, a in _ending_in(other, own)}
    of_own, of_other = Counter(a for a, _ in links), Counter(b for _, b in links)
    return pairs | {a: b for a, b in links if of_own[a] == of_other[b] == 1}


def join_parts(
    times: Mapping[str, Times], others: Mapping[str, Times], name: str, notes: list[str]
) -> dict[str, Times]:
    """Join the segments or speakers of a recording that is one utterance among the `others`.

    A part's id begins with its recording's. The `notes` say what was joined in the set `name`.
    """
    pairs = match_ids(times, others)
    free = [*(others.keys() - set(pairs.values()))]
    loose = [key for key in times if key not in pairs and times[key].offset is not None]
    groups = _by_whole(loose, free)
    # Where the others divide a recording without regard to its speakers, those are joined too.
    divided = {stem for key in free if others[key].offset is not None for stem in _stems(key)}
    by_speaker = (key for key in times if " - " in key and times[key].origin is not None)
    shared, taken = set(map(_parts, divided)), {key for keys in groups.values() for key in keys}
    for whole, keys in group_by(by_speaker, lambda key: key.rpartition(" - ")[0]).items():
        if whole in divided and not any(
            k in pairs or k in taken or _parts(k) in shared for k in keys
        ):
            groups[whole] = keys
    joined = dict(times)
    for whole, keys in groups.items():
        parts = [joined.pop(key) for key in keys]
        origin = 0.0 if parts[0].origin is not None else others[whole].origin or 0.0
        joined[whole] = _joined(parts, origin)
        if origin:
            notes.append(f"The TextGrid of {whole} is taken to start with its audio: {origin:g} s.")
    if groups:
        notes.append(
            f"Segments or speakers of {name} are joined, in their recording's time: "
            f"{first_few(groups, 3)}."
        )
    return joined


def _stems(key: str) -> list[str]:
    """Of `talk-Ann-0000300`, first `talk-Ann` and then `talk`."""
    return [key[: match.start()] for match in re.finditer(r" - |[-_]", key)][::-1]


def _by_whole(keys: Sequence[str], wholes: Sequence[str]) -> dict[str, list[str]]:
    """Group ids by the longest beginning that is one of the `wholes`, exactly if possible."""
    exact = {whole.replace(" - ", "-"): whole for whole in wholes}
    found = {key: next((exact[s] for s in _stems(key) if s in exact), None) for key in keys}
    stems = {key: _stems(key) for key in keys if found[key] is None}
    for depth in range(max(map(len, stems.values()), default=0)):
        tried = {key: own[depth] for key, own in stems.items() if own[depth:] and not found[key]}
        pairs = match_ids(set(tried.values()), {*wholes} - {*found.values()})
        found |= {key: pairs.get(stem) for key, stem in tried.items()}
    return group_by(filter(found.get, keys), lambda key: found[key] or "")


def _joined(parts: Sequence[Times], origin: float) -> Times:
    def shifted(items: Iterable[Sequence[Interval]]) -> tuple[Interval, ...]:
        shifts = (origin + (part.offset or 0) for part in parts)
        moved = (
            Interval(start + shift, end + shift, label)
            for shift, intervals in zip(shifts, items, strict=True)
            for start, end, label in intervals
        )
        return tuple(sorted(moved, key=lambda interval: interval.start))

    has_phones = any(part.phones is not None for part in parts)
    phones = shifted(part.phones or () for part in parts) if has_phones else None
    speakers = {part.speaker for part in parts}
    speaker = speakers.pop() if len(speakers) == 1 else ""
    origin = origin or parts[0].origin or 0.0
    return Times(shifted(part.words for part in parts), phones, speaker, 0.0, origin)


def _parts(key: str) -> tuple[str, ...]:
    """A file's name has `_` for the signs that Windows forbids."""
    return tuple(re.split(r'[-_/\\ <>:"|?*]+', key.casefold()))


def _ending_in(
    longer: Mapping[str, tuple[str, ...]], shorter: Mapping[str, tuple[str, ...]]
) -> set[tuple[str, str]]:
    by_parts = defaultdict(list)
    for key, parts in shorter.items():
        by_parts[parts].append(key)
    endings = ((key, parts[i:]) for key, parts in longer.items() for i in range(len(parts)))
    return {(key, other) for key, ending in endings for other in by_parts.get(ending, ())}
