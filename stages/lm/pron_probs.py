"""Pronunciation probabilities, and word-dependent silence probabilities.

The model is that of Chen, Xu, Wu, Povey and Khudanpur (2015), "Pronunciation and silence
probability modeling for ASR".
"""

from dataclasses import dataclass

from ..reprs import ShortRepr
from ..validation import Rules

_PRON_PRIOR = 1.0
"""The paper's λ1."""


@dataclass(frozen=True)
class PronSilenceProbs(ShortRepr):
    """Pronunciation and silence probabilities, as in Kaldi's `lexiconp_silprob.txt`.

    `silence_prob` is the fraction of word boundaries that have silence. `words[word][units]`, with
    spaces between the units, holds four numbers: the pronunciation's count, the probability of
    silence after it, and its correction factors for following silence and following a word.
    """

    silence_prob: float
    words: dict[str, dict[str, tuple[float, float, float, float]]]

    def lookup(self, word: str, units: tuple[str, ...] = ()) -> tuple[float, float, float, float]:
        """Return a pronunciation's four numbers, with its probability in place of its count.

        That probability is relative to the word's most frequent pronunciation.
        """
        prons = self.words.get(word, {})
        default = 0, self.silence_prob, 1, 1
        count, silence, after_silence, after_word = prons.get(" ".join(units), default)
        max_count = max((numbers[0] for numbers in prons.values()), default=0)
        return (count + _PRON_PRIOR) / (max_count + _PRON_PRIOR), silence, after_silence, after_word

    def validation_rules(self) -> Rules:
        rows = [(0, self.silence_prob, 1, 1), *(r for w in self.words.values() for r in w.values())]
        yield all(0 <= count < 1e18 and 0 < sil < 1 for count, sil, *_ in rows), "probabilities"
        yield all(1e-30 < factor < 1e30 for row in rows for factor in row[2:]), "usable factors"
