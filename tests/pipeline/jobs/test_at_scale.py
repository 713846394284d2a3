import pandas as pd
import pytest

from hmmlab.pipeline import run
from hmmlab.pipeline.cli.main import main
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
        "workers=1",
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


@pytest.mark.timeout(900)
def test_a_part_of_the_model_size_sweep_is_published_with_the_claims_that_it_can_judge(lab):
    settings = [
        "corpus.vocabulary=[b,d,e,g]",  # confusable, so that there are errors to remove
        "corpus.snr=5",
        "training_set=whole",
        "size_factor=0.1",
        "speeds=[]",
        "grids.epochs=[1]",
        "mce_settings.epochs=1",
        *(f"~grids.rates.{name}" for name in ("slowest", "middle", "fast")),
        "tracking=false",
        "workers=1",
    ]
    command = ["reproduce", "--only", "model_size", "--publish", "pages"]
    assert main([*command, "corpus=demo_commands", *SMALL[1:], *QUICK, *settings]) == 0
    page = lab.folder / "pages" / "model_size"
    claims = pd.read_csv(page.parent / "claims.csv").set_index("claim")
    assert list(claims.index) == [
        f"{s}_in_small_model" for s in ("mmi", "mce", "lvq3", "filters_mce")
    ]
    assert "the claims mmi_beats_best_ml," in (page / "README.md").read_text()
    gains = pd.read_csv(page / "tables" / "gains.csv").set_index("system").value
    assert gains.mmi == pytest.approx(claims.relative_effect.mmi_in_small_model)
    assert (page / "figures" / "gains.png").is_file()
