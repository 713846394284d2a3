"""Follows docs/tutorial.md to the letter, on synthetic recordings."""

import re
import shlex
from pathlib import Path

from praatio import textgrid

from hmmlab.pipeline.cli.main import main
from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus
from tests.pipeline.conftest import read_rows
from tests.stages.corpora.trees import write

PAGE = (Path(__file__).parents[3] / "docs" / "tutorial.md").read_text("utf-8")


def test_the_page_leads_from_recordings_to_a_sweep_a_verdict_and_an_alignment(lab):
    corpus = synthesize_corpus(["one", "two", "six"], speakers=10, takes=3, max_words=3)
    speech = load_speech(corpus)
    files = dict(re.findall(r"Save this as\s`(.+?)`.*?```\w+\n(.*?)```", PAGE, re.DOTALL))
    for number, (utterance, samples) in enumerate(zip(speech.utterances, speech, strict=True)):
        name = f"recordings/{utterance.speaker}/{number}"
        files[f"{name}.wav"] = wav_bytes(samples, round(speech.rate))
        files[f"{name}.txt"] = " ".join(utterance.words)
    write(lab.folder, files)
    for command in re.findall(r"```sh\n(.*?)\n```", PAGE):
        quicker = ["workers=1", "tracking=false"] * ("hmmlab run" in command)
        assert main([*shlex.split(command)[1:], *quicker]) == 0, command
    assert [row["chosen"] for row in read_rows("sizes/sweep.csv")].count("True") == 1
    (claim,) = read_rows("means/claims.csv")
    assert claim["unit"] == "speaker" and float(claim["measured_system"]) < 50
    grids = {file.stem: file for file in Path("grids").rglob("*.TextGrid")}
    assert len(grids) == len(speech)
    words = textgrid.openTextgrid(grids["0"], includeEmptyIntervals=False).getTier("words")
    assert tuple(entry.label for entry in words.entries) == speech.utterances[0].words
