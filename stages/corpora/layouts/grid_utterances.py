"""Turns the intervals of a recording's TextGrid into utterances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

from ..corpus import Recording
from ..texts.textgrid import Interval
from .builder import CorpusBuilder
from .files import normalize_name
from .tier_audio import CHANNELS_ADVICE, Channels, TierAudio, parse_channels
from .tiers import PAUSE_LABELS, TIERS_ADVICE, GridSource, SpeakerTier, check_distinct

WordIntervals = Literal["auto", "joined", "separate"]

_SAME_SECONDS = 0.02


@dataclass
class GridReader:
    """Adds the utterances of TextGrids to a builder, with notes on what it decides."""

    builder: CorpusBuilder
    tiers_are_named: bool = False
    channels: Channels = "auto"
    word_intervals: WordIntervals = "auto"

    def __post_init__(self) -> None:
        self.channels = parse_channels(self.channels)
        if self.word_intervals not in get_args(WordIntervals):
            raise ValueError(f"word_intervals is one of {', '.join(get_args(WordIntervals))}")

    def add(self, source: GridSource, whole: Recording, path: Path) -> None:
        """Add the utterances that the TextGrid `path` marks in the recording `whole`."""
        audio, note = TierAudio(whole.audio, self.builder.raw_format), self.builder.note_case
        spoken = [s for s in source.speakers if s.tier.labelled]
        if not self.tiers_are_named:
            check_distinct(spoken, is_mono=audio.channels == 1)
        if offset := _offset(source, audio.seconds):
            note(
                "These TextGrids are as long as their audio, and are taken to start with it",
                normalize_name(path.name),
            )
        spans = {s.tier.name: self._spans(s, offset, audio, path) for s in source.speakers}
        channels = self._channels(source, spans, audio)
        speakers = tuple(
            replace(s, speaker=s.speaker or _default_speaker(s, whole, len(spoken)))
            for s in source.speakers
        )
        self.builder.grids[whole.audio] = GridSource(
            source.grid, speakers, offset, whole.utterance.id
        )
        taken: set[str] = set()
        for s in speakers:
            if len(spoken) > 1 and s.tier.labelled and not self.tiers_are_named:
                note("Each of these tiers is taken for a speaker", s.tier.name)
            if s.is_renamed:
                note(
                    "These tiers have the words of an earlier alignment under another name, and "
                    "are taken to be its speaker, renamed",
                    f"{s.tier.name} (was {s.owner})",
                )
            for start, end, label in spans[s.tier.name]:
                owner = "_".join((s.speaker if s.has_phones else s.tier.name).split())
                name = f"{whole.utterance.id}-{owner or 'words'}-{round(start * 1000):07d}"
                while name in taken:
                    name += "_"
                taken.add(name)
                part = whole.relabel(words=tuple(label.split()), speaker=s.speaker)
                part = replace(part, channel=channels.get(s.tier.name))
                is_whole = not start and end >= (audio.seconds or 0) - _SAME_SECONDS
                if not (s.has_phones and is_whole and len(spoken) == len(spans[s.tier.name]) == 1):
                    part = replace(part.relabel(id=name), start=start, end=end)
                self.builder.add(part, str(whole.audio), str(path))

    def _spans(self, s: SpeakerTier, offset: float, audio: TierAudio, path: Path) -> list[Interval]:
        """The tier's utterances, in the audio's time."""
        spans = []
        for start, end, label in s.tier.labelled:
            if s.is_words and s.has_phones and label.strip() in PAUSE_LABELS:
                continue
            if end > max(start, offset):
                spans.append(Interval(max(start - offset, 0), end - offset, label))
            else:
                fault = "has no length" if end <= start else "ends before the audio starts"
                self.builder.errors.append(
                    f"{path}: the interval at {start:g} s of tier '{s.tier.name}' {fault}"
                )
        if self.word_intervals == "joined" or (self.word_intervals == "auto" and s.is_words):
            joined = audio.join_words(spans, across_pauses=s.has_phones)
            if len(joined) < len(spans) and self.word_intervals == "auto":
                self.builder.note_case(
                    "The words of these tiers are joined into utterances (corpus.word_intervals "
                    "in a run, else --word-intervals, can keep them separate)",
                    s.tier.name,
                )
            return joined
        return spans

    def _channels(
        self, source: GridSource, spans: dict[str, list[Interval]], audio: TierAudio
    ) -> dict[str, int]:
        setting = self.channels
        if not isinstance(setting, str):
            names = ((s.tier.name, n) for s in source.speakers for n in (s.speaker, s.tier.name))
            setting = {tier: setting[name] for tier, name in names if name in setting}
        channels, reason = audio.choose_channels(spans, setting)
        for name in filter(spans.get, spans) if reason else ():
            where = f"channel {channels[name] + 1}" if name in channels else "all channels mixed"
            advice = f" ({CHANNELS_ADVICE})" * (self.channels == "auto")
            self.builder.note_case(f"Tiers are heard {reason}{advice}", f"{name} in {where}")
        return channels

    def note_unread(self, names: Sequence[str]) -> None:
        """Note the tiers with labels that are not taken for transcripts."""
        for name in () if self.tiers_are_named else names:
            self.builder.note_case(f"These tiers are not read as speech ({TIERS_ADVICE})", name)


def check_named_tiers(builder: CorpusBuilder, tiers: Sequence[str], channels: Channels) -> None:
    """Report the names in the settings that no TextGrid of the corpus has, as likely misspelt."""
    read = (s for source in builder.grids.values() for s in source.speakers)
    known = {name for s in read for name in (s.speaker, s.tier.name)}
    if builder.grids:
        builder.warn("No TextGrid has these tiers", (t for t in tiers if t.strip() not in known))
    named = parse_channels(channels)
    if not isinstance(named, str) and (unknown := [name for name in named if name not in known]):
        raise ValueError(f"channels names the tier '{unknown[0]}', which no TextGrid has as speech")


def _offset(source: GridSource, seconds: float | None) -> float:
    """Praat can keep the times of an extracted part in its TextGrid, but not in its sound file."""
    grid = source.grid
    if seconds is None or abs(grid.end - seconds) <= _SAME_SECONDS:
        return 0.0
    return grid.start if abs(grid.end - grid.start - seconds) <= _SAME_SECONDS else 0.0


def _default_speaker(s: SpeakerTier, whole: Recording, speakers: int) -> str:
    """The speaker of a tier with a name such as `text` is its folder's, if it is the only one."""
    if speakers > 1 or not s.tier.labelled:
        return s.tier.name
    return whole.utterance.speaker or ("" if s.is_words or s.has_phones else s.tier.name)
