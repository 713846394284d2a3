"""A trained model on other corpora, with other LMs, and in a user's experiment."""

import json
import re
import shutil
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.storage.values import load_value, save_value
from hmmlab.stages.corpora.media.audio import resample, wav_bytes
from hmmlab.stages.decoding.recompile import recompile
from tests.stages.corpora.trees import RATE, tones, write

WORDS = ["007", "null", "café"]
QUIET = ["workers=1", "tracking=false"]
COUNTS = ["tokens", "substitutions", "deletions", "insertions"]
MANUAL = Path(__file__).parents[3] / "docs/your-data.md"


@pytest.fixture(scope="module", autouse=True)
def trained(tmp_path_factory):
    """The corpus has no splits, and the last word of every fourth transcript is not spoken."""
    folder, rows = tmp_path_factory.mktemp("decode"), ["audio,text,speaker"]
    for n, words in enumerate(product(WORDS, repeat=3)):
        write(folder, {f"wav/{n}.wav": list(words[: 2 if n % 4 == 0 else 3])})
        rows.append(f"wav/{n}.wav,{' '.join(words)},s{n % 5}")
    new = {"a": ["007", "café"], "b": ["null"], "c": ["café", "null"]}
    write(
        folder,
        {f"new/{n}.wav": wav_bytes(resample(tones(w), RATE, 22050), 22050) for n, w in new.items()},
    )
    kaldi = {
        "new/wav.scp": "".join(f"{name} new/{name}.wav\n" for name in new),
        "new/text": "a 007 CAFÉ\nb NULL\nc CAFÉ NIL\n",
        "new/utt2spk": "a ann\nb ann\nc bob\n",
    }
    write(folder, kaldi | {"corpus.csv": "\n".join(rows)})
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("HMMLAB_WORK", str(folder / "work"))
        corpus = ["corpus=manifest", "corpus.path=corpus.csv", "graph.cmn.params.per=speaker"]
        run = ["run", "experiment=baseline", *corpus, "model.mixtures=1", "dev_errors=false"]
        assert main([*run, "output=out", *QUIET]) == 0
        yield folder


def decode(*arguments):
    assert main(["decode", *arguments, "--output", "decoded", *QUIET]) == 0
    return pd.read_csv("decoded/results.csv"), Path("decoded/report.md").read_text("utf-8")


def hypotheses(folder="decoded"):
    (file,) = Path(folder).glob("hypotheses/*.baseline.trn")
    return file.read_text("utf-8").splitlines()


def test_the_held_out_test_set_gives_the_experiments_counts():
    results, report = decode("out", "corpus.csv", "--split", "test")
    assert results[COUNTS].equals(pd.read_csv("out/results.csv")[COUNTS])
    assert hypotheses() == hypotheses("out")
    assert "it has no test set, so" in report and "hmmlab decode out corpus.csv --split" in report
    warning = "trained on the dev set too"
    assert warning not in report and warning in decode("out", "corpus.csv", "--split", "dev")[1]


def test_models_are_compared_on_all_of_a_corpus_in_another_case_and_at_another_rate():
    mute = recompile(load_value("out/models/baseline.hmmlab"), insertion_penalty=-99999)
    save_value(mute, "mute.hmmlab")
    results, report = decode("out", "mute.hmmlab", "new")
    assert list(results.system) == ["baseline", "mute"] and set(results.corpus) == {"new"}
    assert results[COUNTS].to_numpy().tolist() == [[5, 1, 0, 0], [5, 0, 5, 0]]
    assert hypotheses() == ["007 CAFÉ (a)", "NULL (b)", "CAFÉ NULL (c)"]
    assert "All 3 utterances of new are tested" in report and "test against baseline" in report
    assert "1 of the 5 words spoken are OOV" in report


def test_a_grammar_and_a_lexicon_decide_the_words_and_their_content_is_in_the_key(capsys):
    write(Path(), {"g.gram": "public <a> = 007 café | null | café nil;", "dict": "nil null"})
    options = "--grammar", "g.gram", "--lexicon", "dict"
    assert decode("out", "new", *options)[0].error_rate[0] == 0
    write(Path(), {"g.gram": "public <a> = 007 café | nil | café nil;"})
    assert decode("out", "new", *options)[0].error_rate[0] == 20
    for model in (["decoded"], ["out", *options]):
        capsys.readouterr()
        assert main(["transcribe", *model, "new/c.wav", "--format", "trn"]) == 0
        assert capsys.readouterr().out == "café nil (c)\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("out new -o out", "holds a model that is read"),
        ("out out new", "given twice"),
        ("out out/models/baseline.hmmlab", "give a CORPUS"),
        ("out gone.csv", "gone.csv: no such file"),
        ("out new --lm gone.arpa", "gone.arpa: no such file"),
        ("out new model.mixtures=2", "decode has no setting model.mixtures"),
        ("out an4 --lowercase", "write corpus.lowercase=VALUE"),
        ("corpus.csv new", "was not saved by hmmlab"),
        ("out new/text -o out2", "no header with the columns"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_lost(arguments, message, capsys):
    assert main(["decode", *arguments.split(), *QUIET]) == 1
    assert message in capsys.readouterr().err
    assert Path("out/models/baseline.hmmlab").exists() and not Path("out2").exists()


def test_score_takes_a_corpus_without_its_audio(capsys):
    shutil.copytree("new", "copy", ignore=shutil.ignore_patterns("*.wav"))
    files = {
        "copy/wav.scp": "a gone/a.wav\nb gone/b.wav\nc gone/c.wav\n",
        "t.tsv": "audio\ttext\tsplit\na.wav\t007 café\ttest\nb.wav\tnull\ttest\n"
        "c.wav\tcafé nil\ttest\nd.wav\tnull\ttrain\n",
        "text.tsv": "a\t007 café\nb\tnull\nc\tcafé nil\n",
        "hyp.trn": "007 (a)\nnull (b)\ncafé null (c)\n",
    }
    write(Path(), files)
    for reference in ("copy", "t.tsv", "text.tsv"):
        capsys.readouterr()
        assert main(["score", reference, "hyp.trn", "hyp.trn", "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        assert [result["systems"][0][count] for count in COUNTS] == [5, 1, 1, 0]
        assert ("speaker_p_value" in result["tests"][0]) == (reference == "copy")
    assert main(["score", "t.tsv", "hyp.trn", "--split", "all"]) == 1
    assert "lacks 1 of the 4 ids" in capsys.readouterr().err


def test_the_manuals_experiment_starts_from_a_model_file_and_follows_its_content():
    pattern = r"`(conf/experiment/(\w+)\.yaml)`:\n\n```yaml\n(.*?)```"
    ((file, name, content),) = re.findall(pattern, MANUAL.read_text("utf-8"), re.S)
    write(Path(), {file: content})
    shutil.copy("out/models/baseline.hmmlab", "start.hmmlab")
    settings = ["model_file=start.hmmlab", "corpus=manifest", "corpus.path=corpus.csv"]
    run = ["run", "-cd", "conf", f"experiment={name}", *settings, "output=more", *QUIET]
    assert main(run) == 0
    results = pd.read_csv("more/results.csv").set_index("system")
    assert list(results.loc["loaded", COUNTS]) == list(
        pd.read_csv("out/results.csv").loc[0, COUNTS]
    )
    before, after = load_value("start.hmmlab"), load_value("more/models/retrained.hmmlab")
    assert len(after.model.epochs) == len(before.model.epochs) + 2
    save_value(recompile(before, insertion_penalty=-99999), "start.hmmlab")
    assert main(run) == 0
    assert set(pd.read_csv("more/results.csv").error_rate) == {100}


def test_a_corpus_that_a_stage_of_the_users_makes():
    maker = """from pathlib import Path
from hmmlab.stages.corpora.corpus import Corpus, Recording, Utterance

def make(audio: Path) -> Corpus:
    return Corpus("made", (Recording(Utterance("b", ("null",)), audio.read_bytes()),))
"""
    corpus = "stage: corpus_maker.make\naudio: new/b.wav"
    write(Path(), {"own/corpus_maker.py": maker, "own/corpus/made.yaml": corpus})
    results, _ = decode("out", "made", "--config-dir", "own")
    assert results[COUNTS].to_numpy().tolist() == [[1, 0, 0, 0]]
