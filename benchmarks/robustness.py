"""Checks whether at_scale's verdicts on LDA features depend on how its systems are decoded.

These checks select nothing. The verdicts stay those of the experiment.
"""

import sys
from dataclasses import replace

from hmmlab.pipeline.jobs.node_values import node_value
from hmmlab.stages.decoding.decode import decode
from hmmlab.stages.decoding.lattices import generate_lattices
from hmmlab.stages.decoding.tuning import tune
from hmmlab.stages.significance.counts import row_errors

from .measurements import Measurement

# The stages of the run whose stored results are read, named as by `hmmlab plan`.
# Lattices go by their utterances' positions, so the test set's need the test part's features.
FEATURES = "projected/train_dev/with_text[task=main]", "projected/test/with_text[task=main]"
TEST_LATTICES = "first_pass_lattices[task=main,recipe=lda,split=test]"
RECOGNIZERS = {
    system: f"chosen[task=main,system={system}]"
    for system in ("sat", "kmeans", "som", "lvq3", "mce", "mmi")
} | {"stack": "combination_chosen[task=main,system=stack]"}
STAGES = {*FEATURES, TEST_LATTICES, *RECOGNIZERS.values()}


def _wer(recognizer, features, lattices):
    errors = decode(recognizer, features, split=lattices.split, lattices=lattices)
    return 100 * row_errors(errors).sum() / errors.tokens.sum()


def robustness(record, workspace):
    """Decode an at_scale run's systems with SAT's LM weights, and with their own first pass."""
    keys = {row["stage"]: row["key"] for row in record.stages}
    if missing := sorted(STAGES - keys.keys()):
        print(f"warning: {record.id} has no stage {missing[0]}: run it again", file=sys.stderr)
        return

    def load(stage):
        return workspace.store.load(keys[stage])

    features, tested = (node_value(record, name, workspace) for name in FEATURES)
    test = load(TEST_LATTICES)
    sat_weights = load(RECOGNIZERS["sat"]).lattice_weights
    for system in ("kmeans", "som", "lvq3", "mce", "mmi", "stack"):
        recognizer = replace(load(RECOGNIZERS[system]), lattice_weights=sat_weights)
        yield Measurement("librispeech", system, "sat_weights", _wer(recognizer, tested, test))
    for system in ("lvq3", "mce"):
        recognizer = load(RECOGNIZERS[system])
        first_pass = replace(recognizer.first_pass, sat_model=recognizer.model)
        recognizer = replace(recognizer, first_pass=first_pass)
        dev = generate_lattices(recognizer, features, "dev")
        wer = _wer(tune(recognizer, features, lattices=dev), features, dev)
        yield Measurement("librispeech", system, "dev_own_search", wer)
