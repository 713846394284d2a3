"""Writes word and phone times as CTM lines and as Praat's TextGrids."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..corpora.grouping import group_by
from ..corpora.layouts.tiers import ALIGNMENT_TIERS, GridSource, alignment_owners, tier_name
from ..corpora.texts.textgrid import Interval, TextGrid, Tier, format_textgrid, plain_text
from ..decoding.recognizer import TimedWord
from .results import AlignedRecording, WordAlignment

_DIGITS = 3


def ctm_lines(name: str, items: Sequence[TimedWord], digits: int = _DIGITS) -> list[str]:
    """Format timed words as the CTM lines of one recording.

    The ends are rounded before the duration is taken, so that neighbours meet exactly.
    """
    lines = []
    for item in items:
        start, end = round(item.start, digits), round(item.end, digits)
        times = f"{start:.{digits}f} {end - start:.{digits}f}"
        lines.append(f"{_field(name)} 1 {times} {_field(item.word)}")
    return lines


def confidence_lines(name: str, timing: WordAlignment) -> list[str]:
    """Format the words that have times as CTM lines with a confidence in the sixth field."""
    pairs = zip(ctm_lines(name, timing.words), _confidences(timing), strict=False)
    return [f"{line} {confidence.word}" for line, confidence in pairs]


def _field(text: str) -> str:
    return "_".join(text.split())


def _confidences(timing: WordAlignment) -> list[TimedWord]:
    timed = (
        TimedWord(f"{word.confidence:.2f}", word.start, word.end)
        for word in timing.transcript
        if word.start is not None and word.end is not None
    )
    return sorted(timed, key=lambda word: word.start)


def write_textgrid(path: Path, tiers: Mapping[str, Sequence[TimedWord]], seconds: float) -> None:
    """Write a TextGrid whose tiers run from 0 to `seconds`, with empty intervals in the gaps."""
    timed = (Tier(name, _intervals(items, 0, 0, seconds)) for name, items in tiers.items())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(format_textgrid(TextGrid(0, seconds, tuple(timed))).encode())


def _intervals(
    items: Iterable[TimedWord], shift: float, low: float, high: float
) -> tuple[Interval, ...]:
    def time(seconds: float) -> float:
        return min(max(round(seconds + shift, _DIGITS), low), high)

    return tuple(Interval(time(item.start), time(item.end), item.word) for item in items)


def alignment_grid(
    results: Sequence[AlignedRecording], speakers: Sequence[str], source: GridSource | None = None
) -> TextGrid:
    """Make the TextGrid of one audio file, with tiers for each of its `speakers` in their order.

    The tiers of the `source` come first. An earlier alignment among them is replaced in its place.
    """
    source = source and _with_new_names(source)
    offset = source.offset if source else 0.0
    audio = TextGrid(offset, offset + results[0].file_seconds, ())
    grid = source.grid if source else audio
    # A tier that ends a little after its audio is usual, so the grid is never shortened.
    grid = replace(grid, start=min(grid.start, audio.start), end=max(grid.end, audio.end))
    by_speaker = group_by(results, lambda result: result.recording.utterance.speaker)
    owners, new = _owners(speakers, source), dict[str, Tier]()
    has_text = {s.speaker for s in source.speakers if not s.has_phones} if source else set()
    further: dict[str, Tier] = {}
    for speaker, owner in owners.items():
        for depth, layer in enumerate(_layers(by_speaker.get(speaker, []))):
            kinds = _tier_contents(layer, audio, keeps_text=speaker not in has_text)
            for kind, intervals in kinds.items():
                name = tier_name(f"{'more ' * depth}{owner}".rstrip(), kind)
                (new if kind in ALIGNMENT_TIERS[:2] else further)[name] = Tier(name, intervals)
    new |= further
    outdated = {
        tier_name(part, kind)
        for part, owner in alignment_owners(grid).items()
        if owner in owners.values()
        for kind in ALIGNMENT_TIERS
    }
    tiers = []
    for tier in grid.tiers:
        if tier.is_points or (name := plain_text(tier.name).strip()) not in outdated:
            tiers.append(tier)
        elif name in new:
            tiers.append(new.pop(name))
    return replace(grid, tiers=(*tiers, *new.values()))


def _with_new_names(source: GridSource) -> GridSource:
    """Name an earlier alignment after its speaker's tier, if that was renamed."""
    names = [plain_text(tier.name).strip() for tier in source.grid.tiers]
    renamed, speakers = dict[str, str](), []
    for s in source.speakers:
        new = {
            tier_name(part, kind): tier_name(part.removesuffix(owner) + s.speaker, kind)
            for part, owner in alignment_owners(source.grid).items()
            if s.is_renamed and owner == s.owner
            for kind in ALIGNMENT_TIERS
        }
        if new and set(new.values()).isdisjoint([*names, *renamed.values()]):
            renamed |= new
            s = replace(s, owner=s.speaker)
        speakers.append(s)
    pairs = zip(source.grid.tiers, names, strict=True)
    tiers = tuple(replace(tier, name=renamed.get(name, tier.name)) for tier, name in pairs)
    return replace(source, grid=replace(source.grid, tiers=tiers), speakers=tuple(speakers))


def _owners(speakers: Sequence[str], source: GridSource | None) -> dict[str, str]:
    """What precedes ` - words` for each speaker. It is empty for a lone one, if that is free."""
    if source is None:
        return {speaker: speaker * (len(speakers) > 1) for speaker in speakers}
    taken = {plain_text(tier.name).strip() for tier in source.grid.tiers}
    owners: dict[str, str] = {}
    for read in source.speakers:
        if read.speaker in owners or read.speaker not in speakers:
            continue
        owner = read.owner
        if owner is None:
            owner = "" if len(speakers) == 1 else read.speaker
            while any(tier_name(owner, kind) in taken for kind in ALIGNMENT_TIERS):
                owner = f"{owner}_" if owner else read.tier.name or "_"
            taken.add(tier_name(owner, "words"))
        owners[read.speaker] = owner
    return owners


def _layers(results: Sequence[AlignedRecording]) -> list[list[AlignedRecording]]:
    """Divide one speaker's utterances so that none in a layer overlap."""
    layers: list[list[AlignedRecording]] = [[]]
    ends = [0.0]
    for result in sorted(results, key=_extent):
        start, end = _extent(result)
        depth = next((depth for depth, last in enumerate(ends) if last <= start), len(layers))
        if depth == len(layers):
            layers.append([])
            ends.append(0.0)
        layers[depth].append(result)
        ends[depth] = end
    return layers


def _extent(result: AlignedRecording) -> tuple[float, float]:
    """From the first to the last word or mismatch. Padded segments may overlap beyond that."""
    assert result.timing
    items, shift = (*result.timing.words, *result.timing.marks), result.recording.start or 0
    start = min((item.start for item in items), default=0) + shift
    end = max((item.end for item in items), default=0) + shift
    return round(start, _DIGITS), round(end, _DIGITS)


def _tier_contents(
    results: Sequence[AlignedRecording], audio: TextGrid, keeps_text: bool
) -> dict[str, tuple[Interval, ...]]:
    """The intervals of each kind of tier. The full text is needed only if words lack times."""
    kinds: dict[str, list[Interval]] = {kind: [] for kind in ALIGNMENT_TIERS}
    starts = [*(_extent(result)[0] for result in results[1:]), audio.end - audio.start]
    previous, lacks_words = 0.0, False
    for result, following in zip(results, starts, strict=False):
        timing, recording = result.timing, result.recording
        assert timing
        lacks_words |= any(word.start is None for word in timing.transcript)
        shift = audio.start + (recording.start or 0)
        contents = timing.words, timing.units, _confidences(timing), timing.marks
        for kind, items in zip(ALIGNMENT_TIERS, contents, strict=False):
            kinds[kind] += _intervals(items, shift, audio.start, audio.end)
        start, previous = (
            max(recording.start or 0, previous),
            min(recording.end or following, following),
        )
        text = " ".join(word.word for word in timing.transcript)
        kinds["full text"].append(Interval(audio.start + start, audio.start + previous, text))
    if not (keeps_text and lacks_words):
        del kinds["full text"]
    if not kinds["mismatches"]:
        del kinds["mismatches"]
    return {kind: tuple(intervals) for kind, intervals in kinds.items()}
