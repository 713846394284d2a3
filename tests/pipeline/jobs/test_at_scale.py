import pandas as pd
import pytest

from hmmlab.pipeline import run
from hmmlab.pipeline.jobs.tools.recognition import load_recognizer
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus

WORDS = ["go", "stop", "enter", "erase"]
SMALL = [f"corpus.vocabulary=[{','.join(WORDS)}]", "corpus.speakers=10", "corpus.takes=6"]
QUICK = [
    f"+graph.{node}.params.schedule={{rounds:1,passes:4}}" for node in ("triphones", "lda", "sat")
]


@pytest.mark.timeout(900)
def test_every_method_runs_on_the_demos_triphones_and_its_model_recognises(lab):
    models = (
        'outputs.models=[{from:"chosen[system=filters_mce]",labels:{system:filters}},'
        '{from:"noisy_chosen[system=cmhmm]",labels:{system:cmhmm}}]'
    )
    settings = [
        "speeds=[]",
        "passes.epochs=2",
        "graph.mce.params.epochs=1",
        "sldm.epochs=2",
        models,
        f"output={lab.output}",
    ]
    run("experiment=at_scale", "corpus=demo_commands", *SMALL, *QUICK, *settings, "tracking=false")
    claims = pd.read_csv(lab.output / "claims.csv")
    assert len(claims) == 13 and set(claims.unit) == {"speaker"}
    results = pd.read_csv(lab.output / "results.csv")
    assert set(results.condition) == {"clean", "set_A", "set_B"}
    assert results[results.condition == "clean"].error_rate.max() < 25
    costs = pd.read_csv(lab.output / "tables" / "on_derivatives.csv")
    parameters = costs[costs.measure == "parameters"].set_index("system").value
    assert parameters.filters_mce > parameters.deltas_mce == parameters.deltas
    assert (costs[costs.work == "training"].value > 0).sum() == 8

    corpus = synthesize_corpus(WORDS, speakers=1, takes=6, max_words=4)
    speech = load_speech(corpus, dev_fraction=0, test_fraction=0)
    for name in ("filters", "cmhmm"):
        recognizer = load_recognizer(lab.output / "models" / f"{name}.hmmlab")
        frames = recognizer.model.front_end.of_speaker(list(speech))
        assert recognizer.first_pass_lattices(frames).transform is not None
        pairs = zip(recognizer.recognize(frames), speech.utterances, strict=True)
        assert sum(hypothesis == utterance.words for hypothesis, utterance in pairs) > 0.6 * len(
            speech
        )
