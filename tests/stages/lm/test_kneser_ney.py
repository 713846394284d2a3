from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest

from hmmlab.stages.lm.arpa import read_arpa, write_arpa
from hmmlab.stages.lm.kneser_ney import kneser_ney
from tests.stages.lm.test_ngrams import log_prob


def zipf_text(seed, count=400):
    random = np.random.default_rng(seed)
    return [
        " ".join(f"w{n}" for n in random.zipf(1.4, random.integers(1, 9)) % 150)
        for _ in range(count)
    ]


def textbook(sentences, order, words):
    """Chen and Goodman's recursion, one probability at a time."""
    padded = [("<s>", *sentence.split(), "</s>") for sentence in sentences]
    raw_counts = Counter(
        s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1)
    )
    counts = Counter(gram[1:] for gram in raw_counts if len(gram) > 1)
    counts.update(
        {g: n for g, n in raw_counts.items() if len(g) == order or (g[0] == "<s>" and g[1:])}
    )
    del counts["<s>",]

    @cache
    def discount(length, count):
        n = Counter(c for gram, c in counts.items() if len(gram) == length)
        return count and count - (count + 1) * n[1] / (n[1] + 2 * n[2]) * n[count + 1] / n[count]

    def probability(history, word):
        lower = probability(history[1:], word) if history else 1 / len(words)
        followers = {other: counts[(*history, other)] for other in words}
        discounts = {other: discount(len(history) + 1, min(n, 3)) for other, n in followers.items()}
        total = sum(followers.values())
        return (
            (followers[word] - discounts[word] + sum(discounts.values()) * lower) / total
            if total
            else lower
        )

    return probability


@pytest.mark.parametrize("order", [1, 2, 3])
def test_kneser_ney_follows_the_textbook(order):
    text = zipf_text(0)
    model = kneser_ney(text, order)
    assert not model.notes
    probability = textbook(text, order, model.words[1:])
    for sentence in text[:5] + zipf_text(1, 15):
        known = [word if word in model.word_ids else "<unk>" for word in sentence.split()]
        padded = ("<s>", *known, "</s>")
        expected = [
            probability(padded[max(i - order + 1, 0) : i], padded[i]) for i in range(1, len(padded))
        ]
        assert 10 ** model.log_probabilities(sentence.split()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("min_counts", [(), (2,), (2, 3)])
@pytest.mark.parametrize("text", [zipf_text(2), ["w1 w2", "w1 w2"]])
def test_every_history_sums_to_one_also_after_pruning_and_writing(tmp_path, text, min_counts):
    estimated = kneser_ney(text, 4, ["w1", "w2", "w3", "w7", "never"], min_counts)
    write_arpa(estimated, tmp_path / "lm.gz")
    rows = np.array(list(product(range(8), repeat=4)))
    for model in (estimated, read_arpa(tmp_path / "lm.gz")):
        assert (10 ** model.conditional(rows)).reshape(-1, 8).sum(axis=1) == pytest.approx(
            1, abs=1e-4
        )
        assert np.isfinite(log_prob(model, "w1 never"))
