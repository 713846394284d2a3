"""Relates a TextGrid's tiers to its audio: their channels, and the pauses between their words."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..corpus import Media, RawFormat
from ..media.audio import read_powers
from ..texts.textgrid import Interval
from .files import header_of

Channels = str | Mapping[str, int]
"""`auto`, `mix`, `order`, or the channel of each tier, counted from 1."""

CHANNEL_RULES = ("auto", "mix", "order")
CHANNELS_ADVICE = "corpus.channels in a run, else --channels, takes mix, order or TIER=NUMBER,..."

_STEP = 0.01
_SPEECH_RANGE = 10 ** (-20 / 10)
"""Frames within 20 dB of the loud ones count as speech."""
_LOUDER, _ALIKE = 10 ** (6 / 10), 10 ** (-0.1 / 10)
_MIN_SPEECH_FRAMES = 15
_TOUCHING_SECONDS = 0.1
_MARGIN_SECONDS = 0.03
"""A word needs this much more than its own length to yield a frame for each of its states."""
_LONG_SECONDS, _LONG_PAUSE_SECONDS = 60, 0.3


def parse_channels(setting: Channels) -> Channels:
    """Check the setting, and turn text such as `Ann=1,Bob=2` into a mapping."""
    if setting in CHANNEL_RULES:
        return setting
    if isinstance(setting, Mapping):
        pairs = [(str(name), str(number)) for name, number in setting.items()]
    else:
        pairs = [part.rpartition("=")[::2] for part in str(setting).split(",")]
    if not all(name and number.strip().isdecimal() and int(number) for name, number in pairs):
        raise ValueError(f"channels cannot be '{setting}': {CHANNELS_ADVICE}, counted from 1")
    return {name.strip(): int(number) for name, number in pairs}


class TierAudio:
    """A recording whose samples are read only if a decision needs them."""

    def __init__(self, media: Media, raw_format: RawFormat | None) -> None:
        self._media, self._raw_format = media, raw_format
        header = header_of(media, raw_format)
        self.channels = header.channels if header else 1
        self.seconds = header.seconds if header else None

    @cached_property
    def _powers(self) -> np.ndarray:
        try:
            return read_powers(self._media, self._raw_format, _STEP)
        except (ValueError, OSError):  # reported when the audio is used
            return np.zeros((0, self.channels))

    def _frames(self, spans: Sequence[Interval]) -> np.ndarray:
        inside = np.zeros(len(self._powers), bool)
        for start, end, _ in spans:
            inside[_frame(start) : _frame(end)] = True
        return inside

    def choose_channels(
        self, tiers: Mapping[str, Sequence[Interval]], setting: Channels
    ) -> tuple[dict[str, int], str]:
        """Return the channel of each tier that is not to be mixed, from 0, and the reason."""
        if self.channels == 1 or setting == "mix":
            return {}, ""
        if isinstance(setting, Mapping):
            if max(given := [setting.get(name, 1) for name in tiers]) > self.channels:
                raise ValueError(f"channel {max(given)} is named, and there are {self.channels}")
            return {name: setting[name] - 1 for name in tiers if name in setting}, "as named"
        if setting == "order":
            if len(tiers) % self.channels:
                raise ValueError(f"{len(tiers)} tiers cannot share {self.channels} channels evenly")
            return self._in_order(list(tiers)), "by the order of the tiers"
        if len(tiers) == 1:
            return {}, "as recorded, since no other tier shares their audio"
        return self._by_level(tiers) if len(self._powers) else ({}, "")

    def _in_order(self, names: Sequence[str]) -> dict[str, int]:
        return {name: self.channels * number // len(names) for number, name in enumerate(names)}

    def _by_level(self, tiers: Mapping[str, Sequence[Interval]]) -> tuple[dict[str, int], str]:
        """A tier's channel is the one that is clearly loudest while nobody else speaks."""
        powers, peaks = self._powers, self._powers.max(axis=1)
        loud = peaks > _SPEECH_RANGE * np.quantile(peaks, 0.95)
        if not loud.any() or np.quantile(powers[loud].min(axis=1) / peaks[loud], 0.02) > _ALIKE:
            return {}, "as the channels are alike"
        active = {name: self._frames(spans) for name, spans in tiers.items() if spans}
        alone = loud & (sum(active.values()) == 1)
        found, untold = {}, []
        for name, frames in active.items():
            if (frames & alone).sum() < _MIN_SPEECH_FRAMES:
                untold.append(name)
                continue
            levels = powers[frames & alone].sum(axis=0)
            if levels.max() > _LOUDER * np.sort(levels)[-2]:
                found[name] = int(levels.argmax())
        free = set(range(self.channels)) - set(found.values())
        if len(untold) == len(active) > 1:
            if len(active) != self.channels:
                raise ValueError(
                    f"no speaker is heard alone, so the {len(active)} tiers cannot be given to "
                    f"the {self.channels} channels; {CHANNELS_ADVICE}"
                )
            return self._in_order(untold), "in MFA's order, as no speaker is heard alone"
        if len(untold) == len(free) == 1 and len(active) == self.channels:
            found[untold[0]] = free.pop()
        if len(active) > 1 and len(found) == len(active) and len(set(found.values())) == 1:
            found = {}  # that channel has more gain, or noise
        return found, "by their levels" if found else "as no channel is one speaker's own"

    def join_words(self, words: Sequence[Interval], across_pauses: bool) -> list[Interval]:
        """Join words that touch into utterances.

        `across_pauses` also joins those with only silence between them, and adds the silence at
        the recording's ends. So no speech is added that the words leave out.
        """
        if not across_pauses or not words:
            return _joined(
                words, [b.start - a.end <= _TOUCHING_SECONDS for a, b in pairwise(words)]
            )
        power = self._powers.mean(axis=1)
        spoken = power[self._frames(words)]
        speech = power > _SPEECH_RANGE * np.quantile(spoken, 0.9) if len(spoken) else power > 0

        def is_pause(start: float, end: float) -> bool:
            return bool(speech[_frame(start) : _frame(end)].sum() < _MIN_SPEECH_FRAMES)

        joins, began = [], words[0].start
        for word, following in pairwise(words):
            is_long = word.end - began > _LONG_SECONDS
            cut = is_long and following.start - word.end > _LONG_PAUSE_SECONDS
            joins.append(not cut and is_pause(word.end, following.start))
            began = began if joins[-1] else following.start
        seconds = max(self.seconds or len(power) * _STEP, words[-1].end)
        runs = [
            Interval(max(start - _MARGIN_SECONDS, 0), min(end + _MARGIN_SECONDS, seconds), label)
            for start, end, label in _joined(words, joins)
        ]
        if is_pause(0, words[0].start):
            runs[0] = runs[0]._replace(start=0)
        if is_pause(words[-1].end, seconds):
            runs[-1] = runs[-1]._replace(end=seconds)
        return runs


def _frame(time: float) -> int:
    return max(round(time / _STEP), 0)


def _joined(words: Sequence[Interval], joins: Sequence[bool]) -> list[Interval]:
    """`joins` says for each word but the first whether it continues the one before."""
    runs = [[word] for word in words[:1]]
    for word, continues in zip(words[1:], joins, strict=True):
        if continues:
            runs[-1].append(word)
        else:
            runs.append([word])
    return [Interval(run[0].start, run[-1].end, " ".join(w.label for w in run)) for run in runs]
