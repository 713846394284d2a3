"""Pronunciations from eSpeak NG for words that a lexicon lacks, in that lexicon's own units."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..corpora.corpus import Lexicon
from ..corpora.errors import first_few
from ..corpora.splits import AnyDataset
from ..corpora.synthetic.synthesis import phonemize

Phones = tuple[str, ...]
MappingProbs = dict[str, dict[Phones, float]]
"""How likely each of eSpeak's phonemes is to stand for none, one or two units."""

_EXAMPLES, _ROUNDS = 2000, 4
_UNSEEN = (1e-4, 1e-3, 1e-5)
"""The probability of a pairing that was never seen, by its number of units."""


def g2p(words: Collection[str], lexicon: Lexicon, voice: str = "en-us") -> Lexicon:
    """What each of eSpeak's phonemes means is learned from words that the lexicon has.

    A word is left out if eSpeak cannot say it, or says it with a phoneme that none of those had.
    """
    if not words:
        return {}
    known = sorted(word for word in lexicon if word.isalpha()) or sorted(lexicon)
    known, new = known[:: len(known) // _EXAMPLES + 1], sorted(words)
    # eSpeak spells out what is written in capitals.
    said = phonemize([word.lower() for word in (*known, *new)], voice)
    examples = [(own, lexicon[word][0]) for word, own in zip(known, said, strict=False) if own]
    meanings = {phoneme: max(own, key=own.__getitem__) for phoneme, own in _learn(examples).items()}
    plain = {
        phoneme.lstrip("ˈˌ"): units for phoneme, units in sorted(meanings.items(), reverse=True)
    }
    guessed: Lexicon = {}
    for word, phonemes in zip(new, said[len(known) :], strict=True):
        parts = [meanings.get(one, plain.get(one.lstrip("ˈˌ"))) for one in phonemes]
        if None not in parts and (units := tuple(unit for part in parts for unit in part or ())):
            guessed[word] = (units,)
    return guessed


def _learn(examples: Sequence[tuple[Phones, Phones]]) -> MappingProbs:
    """From words of equal lengths at first, and then from the best pairings of all."""
    pairs: list[tuple[str, Phones]] = [
        (phoneme, (unit,))
        for phonemes, units in examples
        if len(phonemes) == len(units)
        for phoneme, unit in zip(phonemes, units, strict=True)
    ]
    shares: MappingProbs = {}
    for _ in range(_ROUNDS):
        totals, shares = Counter(phoneme for phoneme, _ in pairs), defaultdict(dict)
        for (phoneme, own), count in Counter(pairs).items():
            shares[phoneme][own] = count / (totals[phoneme] + 1)
        pairs = [pair for example in examples for pair in _best_pairing(*example, shares)]
    return dict(shares)


def _best_pairing(
    phonemes: Phones, units: Phones, shares: MappingProbs
) -> list[tuple[str, Phones]]:
    best: dict[int, tuple[float, list[tuple[str, Phones]]]] = {0: (1.0, [])}  # by units used up
    for phoneme in phonemes:
        before, best, own = best, {}, shares.get(phoneme, {})
        for used, (probability, pairs) in before.items():
            for end in range(used, min(used + len(_UNSEEN), len(units) + 1)):
                score = probability * own.get(units[used:end], _UNSEEN[end - used])
                if score > best.get(end, (0,))[0]:
                    best[end] = score, [*pairs, (phoneme, units[used:end])]
    return best.get(len(units), (0, []))[1]


def add_oov_pronunciations(dataset: AnyDataset, voice: str | None = None) -> AnyDataset:
    """Guesses the training words that the lexicon lacks, with an eSpeak `voice` such as `en-us`.

    Without a voice nothing changes. Words of the other splits are never looked at.
    """
    if voice is None or not dataset.lexicon:
        return dataset
    spoken = {
        word for index in dataset.indices("train") for word in dataset.utterances[index].words
    }
    if not (guessed := g2p(spoken - dataset.lexicon.keys(), dataset.lexicon, voice)):
        return dataset
    note = f"eSpeak NG gave {len(guessed)} training words a pronunciation: {first_few(guessed)}."
    return replace(dataset, lexicon=dataset.lexicon | guessed, notes=(*dataset.notes, note))
