"""Grapheme-to-phoneme conversion (G2P) by eSpeak NG, into a lexicon's own phone set."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..corpora.corpus import Lexicon
from ..corpora.errors import first_few
from ..corpora.splits import AnyDataset
from ..corpora.synthetic.synthesis import phonemize
from ..declarations import uses

Phones = tuple[str, ...]
MappingProbs = dict[str, dict[Phones, float]]
"""For each of eSpeak's phonemes, the probability of each sequence of up to two phones."""

_MAX_EXAMPLES, _ITERATIONS = 2000, 4
_UNSEEN_PROBS = (1e-4, 1e-3, 1e-5)
"""The probability of a mapping that was never seen, by its number of units."""


def g2p(words: Collection[str], lexicon: Lexicon, voice: str = "en-us") -> Lexicon:
    """Predict pronunciations for OOV words by G2P, in the phones of `lexicon`.

    The mapping from eSpeak's phonemes to those phones is learned from words that the lexicon has. A
    word is left out if eSpeak cannot pronounce it, or uses a phoneme that none of those had.
    """
    if not words:
        return {}
    known = sorted(word for word in lexicon if word.isalpha()) or sorted(lexicon)
    known, oovs = known[:: len(known) // _MAX_EXAMPLES + 1], sorted(words)
    # eSpeak spells out what is written in capitals.
    espeak = phonemize([word.lower() for word in (*known, *oovs)], voice)
    examples = [(pron, lexicon[word][0]) for word, pron in zip(known, espeak, strict=False) if pron]
    mapping = {key: max(row, key=row.__getitem__) for key, row in _train_mapping(examples).items()}
    unstressed = {key.lstrip("ˈˌ"): mapping[key] for key in sorted(mapping, reverse=True)}
    result: Lexicon = {}
    for word, phonemes in zip(oovs, espeak[len(known) :], strict=True):
        parts = [mapping.get(p, unstressed.get(p.lstrip("ˈˌ"))) for p in phonemes]
        if None not in parts and (units := tuple(unit for part in parts for unit in part or ())):
            result[word] = (units,)
    return result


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
