from dataclasses import replace

from hmmlab.stages.decoding.decode import decode
from hmmlab.stages.methods.streams.exponent_curves import (
    first_exponent,
    sweep_exponent,
    trace_exponents,
)
from hmmlab.stages.methods.streams.exponents import set_exponents

from .test_exponents import GRAMMAR, task


def test_the_trace_runs_from_the_start_to_the_trained_model():
    model, features = task(10, noise=2)
    traced = trace_exponents(model, features, GRAMMAR, {"rate": 1, "epochs": 2})
    assert traced.trace.updates.tolist() == [0, 5, 10, 15, 20]
    assert traced.trace.exponent.iloc[0] == 0.5 < first_exponent(traced.model)
    assert traced.trace.exponent.iloc[-1] == first_exponent(traced.model)


def test_a_sweep_equals_decoding_with_each_exponent():
    model, features = task(20, noise=2)
    features = replace(
        features, utterances=tuple(replace(u, split="test") for u in features.utterances)
    )
    for exponent, rows in sweep_exponent(model, features, GRAMMAR, [0, 0.8]).groupby("exponent"):
        expected = decode(set_exponents(model, [exponent, 1 - exponent]), features, GRAMMAR)
        assert rows.hypothesis.tolist() == expected.hypothesis.tolist()
