import numpy as np
import pytest
from scipy import stats

from hmmlab.stages.significance.bootstrap import ratio_interval, resampled_sums


def utterances(generator, count, longest):
    """Errors come in bursts, as in speech, at 20% of the tokens."""
    tokens = generator.integers(1, longest + 1, count)
    return generator.binomial(tokens, generator.beta(1, 4, count)), tokens


@pytest.mark.parametrize(("count", "longest"), [(300, 1), (100, 12)])
def test_intervals_cover_the_true_rate_95_times_in_100(count, longest):
    generator = np.random.default_rng(5)
    intervals = [ratio_interval(*utterances(generator, count, longest)) for _ in range(400)]
    assert 0.92 <= np.mean([low <= 0.2 <= high for low, high in intervals]) <= 0.975


@pytest.mark.parametrize(("count", "longest"), [(150, 20), (2100, 3), (2100, 60)])
def test_the_interval_is_scipys_whatever_the_order(count, longest):
    errors, tokens = utterances(np.random.default_rng(6), count, longest)
    low, high = stats.bootstrap(
        (errors, tokens),
        lambda errors, tokens, axis: errors.sum(axis) / tokens.sum(axis),
        paired=True,
        method="percentile",
        n_resamples=3000,
        batch=500,
        random_state=np.random.default_rng(7),
    ).confidence_interval
    ours = ratio_interval(errors, tokens)
    assert ours == pytest.approx((low, high), abs=0.06 * (high - low))
    assert ratio_interval(errors[::-1], tokens[::-1]) == ours


def test_one_utterance_or_no_tokens_give_no_interval():
    assert np.isnan([ratio_interval([1], [2]), ratio_interval([0, 0], [0, 0])]).all()


def test_resampled_sums_are_those_of_drawing_the_sorted_rows_one_by_one():
    samples = np.random.default_rng(1).integers(3, size=(41, 2))
    ordered, random = samples[np.lexsort(samples.T)], np.random.default_rng(0)
    expected = [ordered[random.integers(41, size=41)].sum(axis=0) for _ in range(2000)]
    np.testing.assert_array_equal(resampled_sums(samples), expected)
