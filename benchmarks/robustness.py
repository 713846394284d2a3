"""Whether at_scale's verdicts on LDA features hang on how its systems are decoded.

These checks choose nothing. The verdicts stay those of the experiment.
"""

from dataclasses import replace

from hmmlab.stages.decoding.lattices import decode_searched, search_split
from hmmlab.stages.decoding.tuning import tune_recognizer
from hmmlab.stages.significance.counts import row_errors

from .saved import Figure


def _word_error(recognizer, features, searched):
    errors = decode_searched(recognizer, features, searched)
    return 100 * row_errors(errors).sum() / errors.tokens.sum()


def robustness(record, workspace):
    keys = {row["stage"].replace("task=main,", ""): row["key"] for row in record.stages}

    def stored(stage):
        return workspace.store.load(keys[stage])

    def recognizer(system):
        node = "stack_chosen" if system == "stack" else "chosen"
        return stored(f"{node}[system={system}]").recognizer

    features, sat = stored("projected[task=main]"), recognizer("sat")
    test = stored("searched[ladder=lda,split=test]")
    for system in ("kmeans", "som", "lvq3", "mce", "mmi", "stack"):
        alike = replace(recognizer(system), weights=sat.weights)
        yield Figure("librispeech", system, "sat_weights", _word_error(alike, features, test))
    for system in ("lvq3", "mce"):
        own = recognizer(system)
        own = replace(own, target=own.model)
        dev = search_split(own, features, "dev")
        rate = _word_error(tune_recognizer(own, features, dev), features, dev)
        yield Figure("librispeech", system, "dev_own_search", rate)
