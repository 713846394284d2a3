"""How often each pronunciation is used, and how likely a pause is around it.

The model is that of Chen, Xu, Wu, Povey and Khudanpur (2015), "Pronunciation and silence
probability modeling for ASR".
"""

from dataclasses import dataclass

_USE_PRIOR = 1.0
"""The paper's λ1."""


@dataclass(frozen=True)
class PronSilenceProbs:
    """`pause` is the share of word boundaries that have one.

    `words[word][units]`, with spaces between the units, is the times that it was said, the
    probability of a pause after it, and the factors for following a pause and following none.
    """

    silence_prob: float
    words: dict[str, dict[str, tuple[float, float, float, float]]]

    def lookup(self, word: str, units: tuple[str, ...] = ()) -> tuple[float, float, float, float]:
        """The same, but first its probability against the word's commonest pronunciation."""
        own = self.words.get(word, {})
        count, pause, after_pause, after_word = own.get(
            " ".join(units), (0, self.silence_prob, 1, 1)
        )
        most = max((numbers[0] for numbers in own.values()), default=0)
        return (count + _USE_PRIOR) / (most + _USE_PRIOR), pause, after_pause, after_word
