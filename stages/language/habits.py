"""How often each pronunciation is used, and how likely a pause is around it.

The model is that of Chen, Xu, Wu, Povey and Khudanpur (2015), "Pronunciation and silence
probability modeling for ASR".
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..features.features import Features
from ..hmm.contexts import unit_of
from ..hmm.expansion import CONTINUED
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..search.forced import LABEL, OPENS, WORD, Alignment
from .ngrams import END, START

_USE_PRIOR, _PAUSE_PRIOR = 1.0, 2.0
"""The paper's λ1, and its λ2 and λ3."""

Said = tuple[str, tuple[str, ...]]


@dataclass(frozen=True)
class Habits:
    """`pause` is the share of word boundaries that have one.

    `words[word][units]`, with spaces between the units, is the times that it was said, the
    probability of a pause after it, and the factors for following a pause and following none.
    """

    pause: float
    words: dict[str, dict[str, tuple[float, float, float, float]]]

    def of(self, word: str, units: tuple[str, ...] = ()) -> tuple[float, float, float, float]:
        """The same, but first its probability against the word's commonest pronunciation."""
        own = self.words.get(word, {})
        count, pause, after_pause, after_word = own.get(" ".join(units), (0, self.pause, 1, 1))
        most = max((numbers[0] for numbers in own.values()), default=0)
        return (count + _USE_PRIOR) / (most + _USE_PRIOR), pause, after_pause, after_word


def learn_habits(model: Model, features: Features, alignment: Alignment) -> Habits:
    """From the pronunciations and silences that the alignment chose."""
    boundaries: Counter[tuple[Said, bool, Said]] = Counter()
    for index, (first, end) in zip(alignment.indices, pairwise(alignment.bounds), strict=True):
        words = features.utterances[index].words
        boundaries.update(_boundaries(model.topology, words, alignment.visits[first:end]))
    followed: dict[Said, list[float]] = defaultdict(lambda: [0, 0])
    for (before, paused, _), count in boundaries.items():
        followed[before][paused] += count
    share = (sum(own[True] for own in followed.values()) + 1) / (boundaries.total() + 2)
    pauses = {
        said: (own[True] + _PAUSE_PRIOR * share) / (sum(own) + _PAUSE_PRIOR)
        for said, own in followed.items()
    }
    seen: dict[Said, np.ndarray] = defaultdict(lambda: np.full(2, _PAUSE_PRIOR))
    expected: dict[Said, np.ndarray] = defaultdict(lambda: np.full(2, _PAUSE_PRIOR))
    for (before, paused, after), count in boundaries.items():
        seen[after][int(not paused)] += count
        expected[after] += count * pauses[before], count * (1 - pauses[before])
    table: dict[str, dict[str, tuple[float, float, float, float]]] = defaultdict(dict)
    for said in sorted(seen.keys() | followed.keys()):
        after_pause, after_word = (seen[said] / expected[said]).tolist()
        numbers = sum(followed[said]), pauses.get(said, share), after_pause, after_word
        table[said[0]][" ".join(said[1])] = numbers
    return Habits(share, dict(table))


def _boundaries(
    topology: Topology, words: tuple[str, ...], visits: np.ndarray
) -> Iterator[tuple[Said, bool, Said]]:
    opening = visits[visits[:, OPENS] > 0]
    units = [topology.units[unit] for unit in unit_of(opening[:, LABEL]).tolist()]
    starts = np.flatnonzero(opening[:, WORD] != CONTINUED).tolist()
    before: Said = (START, ())
    spoken, paused = iter(word for word in words if word not in topology.fillers), False
    for first, end in pairwise([*starts, len(units)]):
        if opening[first, WORD] >= 0:
            said = next(spoken), tuple(units[first:end])
            yield before, paused, said
            before, paused = said, False
        else:
            paused |= units[first] == topology.silence
    yield before, paused, (END, ())
