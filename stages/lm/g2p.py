"""Grapheme-to-phoneme conversion (G2P) by eSpeak NG, into a lexicon's own phone set."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from ..corpora.corpus import Lexicon
from ..corpora.errors import first_few
from ..corpora.splits import AnyDataset
from ..corpora.synthetic.synthesis import phonemize
from ..corpora.texts.remarks import is_remark
from ..declarations import uses

Phones = tuple[str, ...]
MappingProbs = dict[str, dict[Phones, float]]
"""For each of eSpeak's phonemes, the probability of each sequence of up to two phones."""

_MAX_EXAMPLES, _ITERATIONS = 2000, 4
_UNSEEN_PROBS = (1e-4, 1e-3, 1e-5)
"""The probability of a mapping that was never seen, by its number of units."""


class G2p:
    """Predicts pronunciations by an eSpeak `voice`, in the phones of `lexicon`.

    The mapping from eSpeak's phonemes to those phones is learned from words that the lexicon has,
    when it is first needed.
    """

    def __init__(self, lexicon: Lexicon, voice: str = "en-us") -> None:
        phonemize([""], voice)  # refuses an unknown voice at once
        self._lexicon, self._voice = lexicon, voice

    def __call__(self, words: Collection[str]) -> Lexicon:
        """Pronounce the words, except remarks and those with a phoneme that was not learned."""
        if not (spoken := sorted(word for word in words if not is_remark(word))):
            return {}
        mapping = self._mapping
        unstressed = {key.lstrip("ˈˌ"): mapping[key] for key in sorted(mapping, reverse=True)}
        result: Lexicon = {}
        for word, phonemes in zip(spoken, self._phonemize(spoken), strict=True):
            parts = [mapping.get(p, unstressed.get(p.lstrip("ˈˌ"))) for p in phonemes]
            if None not in parts and (units := tuple(u for part in parts for u in part or ())):
                result[word] = (units,)
        return result

    @cached_property
    def _mapping(self) -> dict[str, Phones]:
        known = sorted(filter(_has_only_letters, self._lexicon)) or sorted(self._lexicon)
        known = known[:: len(known) // _MAX_EXAMPLES + 1]
        pairs = zip(known, self._phonemize(known), strict=True)
        examples = [(phonemes, self._lexicon[word][0]) for word, phonemes in pairs if phonemes]
        return {key: max(row, key=row.__getitem__) for key, row in _train_mapping(examples).items()}

    def _phonemize(self, words: Sequence[str]) -> list[Phones]:
        """A word that eSpeak fails on has no phonemes, and does not cost the others theirs."""
        try:
            # eSpeak spells out what is written in capitals.
            return phonemize([word.lower() for word in words], self._voice)
        except ValueError:
            if not (half := len(words) // 2):
                return [()]
            return self._phonemize(words[:half]) + self._phonemize(words[half:])


def g2p(words: Collection[str], lexicon: Lexicon, voice: str = "en-us") -> Lexicon:
    """Predict pronunciations for OOV words by G2P, in the phones of `lexicon`. See `G2p`."""
    return G2p(lexicon, voice)(words) if words else {}


def _has_only_letters(word: str) -> bool:
    """The vowel signs of Indic scripts are marks, which `isalpha` does not count."""
    return word.isalpha() or all(unicodedata.category(sign)[0] in "LM" for sign in word)


def _train_mapping(examples: Sequence[tuple[Phones, Phones]]) -> MappingProbs:
    """Viterbi training, which starts from the examples whose two sides are equally long."""
    pairs: list[tuple[str, Phones]] = [
        (phoneme, (unit,))
        for phonemes, units in examples
        if len(phonemes) == len(units)
        for phoneme, unit in zip(phonemes, units, strict=True)
    ]
    probs: MappingProbs = {}
    for _ in range(_ITERATIONS):
        totals, probs = Counter(phoneme for phoneme, _ in pairs), defaultdict(dict)
        for (phoneme, phones), count in Counter(pairs).items():
            probs[phoneme][phones] = count / (totals[phoneme] + 1)
        pairs = [pair for example in examples for pair in _align(*example, probs)]
    return dict(probs)


def _align(phonemes: Phones, units: Phones, probs: MappingProbs) -> list[tuple[str, Phones]]:
    best: dict[int, tuple[float, list[tuple[str, Phones]]]] = {0: (1.0, [])}  # by units used up
    for phoneme in phonemes:
        previous, best, row = best, {}, probs.get(phoneme, {})
        for used, (probability, pairs) in previous.items():
            for end in range(used, min(used + len(_UNSEEN_PROBS), len(units) + 1)):
                score = probability * row.get(units[used:end], _UNSEEN_PROBS[end - used])
                if score > best.get(end, (0,))[0]:
                    best[end] = score, [*pairs, (phoneme, units[used:end])]
    return best.get(len(units), (0, []))[1]


@uses("train_dev", audio=False)
def add_oov_pronunciations(dataset: AnyDataset, voice: str | None = None) -> AnyDataset:
    """Add G2P pronunciations for the OOV training words, by an eSpeak `voice` such as `en-us`.

    Without a voice nothing changes. Words of the other splits are never looked at.
    """
    if voice is None:
        return dataset
    if not dataset.lexicon:
        return replace(dataset, notes=(*dataset.notes, "Without a lexicon, voice is ignored."))
    words = {word for i in dataset.indices("train") for word in dataset.utterances[i].words}
    if not (added := g2p(words - dataset.lexicon.keys(), dataset.lexicon, voice)):
        return dataset
    note = f"eSpeak NG gave {len(added)} training words a pronunciation: {first_few(added)}."
    return replace(dataset, lexicon=dataset.lexicon | added, notes=(*dataset.notes, note))
