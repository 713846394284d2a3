"""`experiment=aligner` on tones whose times are known, and what is done with its model."""

import json
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from hmmlab.pipeline import plan, run
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.jobs.tools.recognition import load_recognizer
from hmmlab.stages.alignment.timing import refine_times
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.decoding.recognizer import TimedWord
from tests.pipeline.cli.test_score_boundaries import grid
from tests.stages.corpora.trees import write

RATE = 8000
PITCHES = {"d": 400, "o": 900, "n": 1500, "t": 2200, "a": 3000}
LEXICON = {"dot": "d o t", "an": "a n", "no": "n o", "add": "a d"}
QUICK = ["experiment=aligner", "workers=1", "tracking=false", "speeds=[]"]


def say(words, seed, shift=1.0):
    """A tone of random length for each phone, and the words' and the phones' times."""
    random, spans, phones = np.random.default_rng(seed), [], []
    samples = np.zeros(random.integers(1600, 2400))
    for word in words:
        start = len(samples) / RATE
        for phone in LEXICON.get(word, "t n d").split():
            pitch = shift * PITCHES[phone] * random.uniform(0.96, 1.04)
            tone = 0.3 * np.sin(2 * np.pi * pitch * np.arange(random.integers(600, 1200)) / RATE)
            phones.append((len(samples) / RATE, (len(samples) + len(tone)) / RATE, phone))
            samples = np.append(samples, tone)
        spans.append((start, len(samples) / RATE, word))
        samples = np.append(samples, np.zeros(random.integers(1600, 2400)))
    return samples + 0.01 * random.normal(size=len(samples)), spans, phones


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds `train`, `timed` with its TextGrids, and `high`, whose pitches are higher."""
    files = {"lexicon": "\n".join(f"{w} {units}" for w, units in (LEXICON | {"on": "o n"}).items())}
    sentences = [*product(LEXICON, repeat=2), *[("an", "zzz", "no")] * 2] * 2
    for number, words in enumerate(sentences):
        for name, shift, count in (("train", 1, 99), ("timed", 1, 8), ("high", 1.12, 16)):
            stem = f"{name}/s{number % 2}/{number}"
            samples, spans, phones = say(words, [number, count], shift)
            if number < count:
                files[f"{stem}.wav"] = wav_bytes(samples, RATE)
                if name == "timed":
                    files[f"{stem}.TextGrid"] = grid(words=spans, phones=phones)
                else:
                    files[f"{stem}.lab"] = " ".join(words)
    write(folder := tmp_path_factory.mktemp("aligner"), files)
    return folder


def run_in(folder, name, *overrides):
    corpus = "corpus=mfa", f"corpus.path={folder / name}", f"output={folder / 'out' / name}"
    return run(*QUICK, *corpus, *overrides, workspace=folder / "work")


@pytest.fixture(scope="module")
def trained(folder):
    settings = f"corpus.lexicon={folder / 'lexicon'}", f"reference.corpus={folder / 'timed'}"
    return run_in(folder, "train", *settings)


def test_all_is_training_data_and_the_model_has_every_word_and_no_graph(trained):
    assert len(trained.value("sat").alignment.indices) == 36
    assert not [stage for stage in trained.stages.stage if "hclg" in stage or "/test" in stage]
    aligner = load_recognizer(trained.folder / "models/aligner.hmmlab")
    assert aligner.full_topology.lexicon.keys() == {*LEXICON, "on"}
    assert aligner.model.topology.garbage == "<unk>" and not aligner.model.topology.untrained


def test_the_reports_measure_is_that_of_align_and_score(trained, folder, capsys):
    assert main(["align", str(trained.folder), str(folder / "timed"), "-o", str(folder / "g")]) == 0
    for results, speaker in ((trained.dev_results, "s0"), (trained.results, "s1")):
        capsys.readouterr()
        paths = (str(folder / name / speaker) for name in ("timed", "g"))
        assert main(["score", "--boundaries", "--json", *paths]) == 0
        words, phones = json.loads(capsys.readouterr().out)["systems"]
        assert results.word_boundary_error.item() == pytest.approx(words["mean_ms"], abs=0.01)
        assert results.phone_boundary_error.item() == pytest.approx(phones["mean_ms"], abs=0.01)
        assert words["items"] == 8 and words["mean_ms"] < 25


@pytest.mark.parametrize("gated", [False, True], ids=["noise", "digital silence"])
def test_rough_times_are_refined_and_an_unknown_word_keeps_its_own(trained, gated):
    samples, spans, phones = say(["dot", "zzz", "an", "no"], 5)
    if gated:
        times = np.arange(len(samples)) / RATE
        samples *= np.searchsorted(np.ravel([span[:2] for span in spans]), times) % 2
    words = [TimedWord(word, start + 0.05, end + 0.05) for start, end, word in spans]
    units = [TimedWord(phone, start + 0.05, end + 0.05) for start, end, phone in phones]
    units[3:6] = [replace(words[1], word="<unk>")]
    ((new, parts),) = refine_times(trained.models["aligner"], [(samples, RATE)], [(words, units)])
    assert new[1] == words[1] and [unit.word for unit in parts] == [unit.word for unit in units]
    assert all(a.start < a.end <= b.start for a, b in pairwise(parts))
    for word, (start, end, _) in zip(new, spans, strict=True):
        # After a cut, nothing tells a word's last 50 ms in the first alignment from its sound.
        late = 0.06 if gated else 0.03
        assert word is new[1] or (abs(word.start - start) < 0.03 and abs(word.end - end) < late)


def test_it_recognises_only_once_it_is_given_a_grammar(trained, folder, capsys):
    command = ["transcribe", str(trained.folder), str(folder / "timed/s1/1.wav"), "--format", "trn"]
    assert main(command) == 1 and "--lm" in capsys.readouterr().err
    write(folder, {"g.jsgf": "#JSGF V1.0;\ngrammar g;\npublic <s> = (dot | an | no | add)+;"})
    assert main([*command, "--grammar", str(folder / "g.jsgf")]) == 0
    assert capsys.readouterr().out == "dot an (1)\n"


def test_adaptation_makes_the_corpus_likelier_and_trains_nothing_else(trained, folder):
    adapted = run_in(folder, "high", f"start_from={trained.folder}")
    assert not [stage for stage in adapted.stages.stage if "monophones" in stage]
    before, after = trained.models["aligner"], load_recognizer(adapted.folder)
    assert after.full_topology.lexicon == before.full_topology.lexicon
    samples = say(["dot", "an", "add"], 1, shift=1.12)[0]
    old, new = ((r.si_model, *r.first_pass.timing_models) for r in (before, after))
    for models in zip(old, new, strict=True):
        frames = models[0].front_end(samples)
        scores = [model.emission.log_likelihoods(frames).max(axis=1).mean() for model in models]
        assert scores[1] > scores[0] + 0.5


def test_a_corpus_without_a_training_set_is_refused_with_the_remedy(folder, tmp_path):
    (tmp_path / "dev").symlink_to(folder / "high")
    with pytest.raises(ValueError, match=r"no train set to train on; train_on=\[dev\]"):
        plan(*QUICK, "corpus=mfa", f"corpus.path={tmp_path}", workspace=folder / "work")
