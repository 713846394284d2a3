"""What the manual says of accuracy beyond the published reports. No figure here is a time."""

import json

import numpy as np

from hmmlab.pipeline import run
from hmmlab.pipeline.jobs.tools.aligning import align_recordings, pronounce
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.an4 import read_an4
from hmmlab.stages.corpora.named.fsdd import read_fsdd
from hmmlab.stages.corpora.named.grid import read_grid
from hmmlab.stages.corpora.named.librispeech import find_text, read_librispeech
from hmmlab.stages.corpora.splits import assign_splits
from hmmlab.stages.significance.errors import total_errors

from .jobs import HMMLAB
from .saved import Figure
from .timing import call

NEAR_SECONDS = 0.05
GRID_TICKS = 25_000
FLAWED_VIDEO = {
    *("bbizzn", "brwa4p", "brwg8p", "bwwuzn", "lgbf8n", "lrarzn", "pbio7a", "pbwx1s", "prii9a"),
    *("sbbh4p", "sran9s", "sgib8n", "lrae3s", "sbbbzp", "srbb4n", "srwi5a", "swao7a"),
}


def _run(experiment, corpus, data, folder, *overrides):
    settings = f"experiment={experiment}", "data=open", f"corpus={corpus}", f"data_root={data}"
    return run(*settings, "tracking=false", "dev_errors=false", *overrides, workspace=folder)


def an4_ladder(data, folder):
    done = _run("triphone", "an4", data, folder, f"lm.path={data / 'an4/etc/an4.lm'}")
    for row in done.results.itertuples():
        yield Figure("an4", row.system, "word_error", row.error_rate)


def boundaries_by(recognizer, name, data):
    """The share of GRID's word starts and ends that the alignment comes near."""
    takes = read_grid(data / "grid", download=False).recordings
    takes = [take for take in takes if take.utterance.id not in FLAWED_VIDEO]
    takes, lexicon = pronounce(takes, recognizer, {}, None)
    near = []
    for one in align_recordings(takes, recognizer, lexicon):
        file = data / f"grid/alignments/s1/{one.recording.utterance.id}.align"
        lines = [line.split() for line in file.read_text().splitlines()]
        true = np.array([line[:2] for line in lines if line[2] not in ("sil", "sp")], float)
        found = [(word.start, word.end) for word in one.timing.words] if one.timing else np.inf
        near.append(abs(true / GRID_TICKS - found) <= NEAR_SECONDS + 1e-9)
    yield Figure("grid", name, "near_boundaries", 100 * np.mean(near))
    yield Figure("grid", name, "near_first_starts", 100 * np.mean([own[0, 0] for own in near]))


def boundaries(data, folder):
    kept = 'models:[{from:"searcher[rung=sat]",labels:{system:sat}}]'
    only = "~outputs", "~report", "~choose_by", f"+outputs={{{kept}}}"
    yield from boundaries_by(
        _run("triphone", "grid", data, folder, *only).models["sat"], "own", data
    )


def _hiss(samples, length, decibels):
    return np.random.default_rng(0).normal(0, samples.std() * 10 ** (-decibels / 20), length)


def _between_hiss(samples, rate):
    before, after = np.split(_hiss(samples, 2 * (rate // 10), 40), 2)
    return np.concatenate([before, samples, after])


CHANGES = {
    "unchanged": lambda samples, rate: samples,
    "zeros": lambda samples, rate: np.pad(samples, rate // 10),
    "hiss": _between_hiss,
    "pauses": lambda samples, rate: (
        np.pad(samples, rate) + _hiss(samples, len(samples) + 2 * rate, 35)
    ),
    "quiet": lambda samples, rate: samples / 16,
}


def fitting(data, folder):
    """The baseline on test recordings whose level or pauses are not the corpus's."""
    for corpus, read in {"fsdd": read_fsdd, "an4": read_an4, "grid": read_grid}.items():
        recognizer = _run("baseline", corpus, data, folder).models["baseline"]
        rate = int(recognizer.model.front_end.sample_rate)
        speech = load_speech(assign_splits(read(data / corpus, download=False)), rate=rate)
        said = [speech.utterances[index].words for index in speech.indices("test")]
        for name, change in CHANGES.items():
            takes = [change(speech[i], rate).astype(np.float32) for i in speech.indices("test")]
            for measure, fit in {"as_is": False, "fitted": True}.items():
                heard = [[w.word for w in recognizer.transcribe(t, rate, fit)] for t in takes]
                error = 100 * total_errors(said, heard) / sum(map(len, said))
                yield Figure(corpus, name, measure, error)


def perplexity(data, folder):
    """Of dev-clean, under trigrams of the novels and the training transcripts."""
    corpus = read_librispeech(data / "librispeech", data / "cmudict", download=False)
    said = [recording.utterance for recording in corpus.recordings]
    for name, is_training in {"train": True, "dev-clean": False}.items():
        lines = (" ".join(one.words) for one in said if (one.split == "train") == is_training)
        (folder / f"{name}.txt").write_text("\n".join(lines))
    texts = *find_text(corpus, data, download=False), folder / "train.txt"
    words = "--vocabulary", data / "cmudict/cmudict.dict", "--most-words", 30_000
    for name, options in {"whole": (), "pruned": ("--min-counts", "3,4")}.items():
        test = "--test", folder / "dev-clean.txt", "--json"
        found = json.loads(call(HMMLAB, "lm", *texts, *words, *options, *test).splitlines()[0])
        yield Figure("librispeech", name, "perplexity", found["perplexity"])
        yield Figure("librispeech", name, "million_ngrams", sum(found["ngrams"]) / 1e6)
