"""Measures the accuracy that the manual quotes beyond the published reports."""

import json

import numpy as np

from hmmlab.pipeline import run
from hmmlab.pipeline.jobs.tools.aligning import align_recordings
from hmmlab.pipeline.jobs.tools.transcript_lookup import look_up_transcripts
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.named.an4 import read_an4
from hmmlab.stages.corpora.named.fsdd import read_fsdd
from hmmlab.stages.corpora.named.grid import read_grid
from hmmlab.stages.corpora.named.librispeech import find_text, read_librispeech
from hmmlab.stages.corpora.splits import assign_splits
from hmmlab.stages.significance.errors import total_errors

from .jobs import HMMLAB, only_outputs
from .measurements import Measurement
from .timing import call

TOLERANCE_SECONDS = 0.05
GRID_TICKS_PER_SECOND = 25_000
FLAWED_VIDEO = {
    *("bbizzn", "brwa4p", "brwg8p", "bwwuzn", "lgbf8n", "lrarzn", "pbio7a", "pbwx1s", "prii9a"),
    *("sbbh4p", "sran9s", "sgib8n", "lrae3s", "sbbbzp", "srbb4n", "srwi5a", "swao7a"),
}
SAT_MODEL_ONLY = only_outputs(
    {"models": '{from:"first_pass[acoustic_model=sat]",labels:{system:sat}}'}
)


def _run(experiment, corpus, data, folder, *overrides):
    settings = f"experiment={experiment}", "data=open", f"corpus={corpus}", f"data_root={data}"
    return run(*settings, "tracking=false", "dev_errors=false", *overrides, workspace=folder)


def an4_triphone(data, folder):
    """Measure the WER of each system of the `triphone` experiment on AN4, with AN4's own LM."""
    results = _run("triphone", "an4", data, folder, f"lm.path={data / 'an4/etc/an4.lm'}").results
    for row in results.itertuples():
        yield Measurement("an4", row.system, "word_error", row.error_rate)


def boundary_accuracy(recognizer, name, data):
    """Measure the percentage of GRID's word boundaries that forced alignment finds within 50 ms."""
    corpus = read_grid(data / "grid", download=False)
    recordings = [r for r in corpus.recordings if r.utterance.id not in FLAWED_VIDEO]
    recordings, lexicon = look_up_transcripts(recordings, recognizer, {}, None)
    hits = []
    for aligned in align_recordings(recordings, recognizer, lexicon):
        file = data / f"grid/alignments/s1/{aligned.recording.utterance.id}.align"
        lines = [line.split() for line in file.read_text().splitlines()]
        ticks = np.array([line[:2] for line in lines if line[2] not in ("sil", "sp")], float)
        times = [(w.start, w.end) for w in aligned.timing.words] if aligned.timing else np.inf
        hits.append(abs(ticks / GRID_TICKS_PER_SECOND - times) <= TOLERANCE_SECONDS + 1e-9)
    yield Measurement("grid", name, "near_boundaries", 100 * np.mean(hits))
    yield Measurement("grid", name, "near_first_starts", 100 * np.mean([h[0, 0] for h in hits]))


def boundaries(data, folder):
    """Measure the word boundaries of a SAT model that is trained on GRID itself."""
    recognizer = _run("triphone", "grid", data, folder, *SAT_MODEL_ONLY).models["sat"]
    yield from boundary_accuracy(recognizer, "own", data)


def _white_noise(samples, length, snr_db):
    return np.random.default_rng(0).normal(0, samples.std() * 10 ** (-snr_db / 20), length)


def _pad_with_noise(samples, rate):
    before, after = np.split(_white_noise(samples, 2 * (rate // 10), 40), 2)
    return np.concatenate([before, samples, after])


DISTORTIONS = {
    "unchanged": lambda samples, rate: samples,
    "zeros": lambda samples, rate: np.pad(samples, rate // 10),
    "hiss": _pad_with_noise,
    "pauses": lambda samples, rate: (
        np.pad(samples, rate) + _white_noise(samples, len(samples) + 2 * rate, 35)
    ),
    "quiet": lambda samples, rate: samples / 16,
}


def fitting(data, folder):
    """Measure the baseline's WER on audio with another level or padding, with and without `fit`."""
    for corpus, read in {"fsdd": read_fsdd, "an4": read_an4, "grid": read_grid}.items():
        recognizer = _run("baseline", corpus, data, folder).models["baseline"]
        rate = int(recognizer.model.front_end.sample_rate)
        speech = load_speech(assign_splits(read(data / corpus, download=False)), rate=rate)
        references = [speech.utterances[index].words for index in speech.indices("test")]
        for name, distort in DISTORTIONS.items():
            audio = [distort(speech[i], rate).astype(np.float32) for i in speech.indices("test")]
            for measure, fit in {"as_is": False, "fitted": True}.items():
                hypotheses = [[w.word for w in recognizer.transcribe(x, rate, fit)] for x in audio]
                wer = 100 * total_errors(references, hypotheses) / sum(map(len, references))
                yield Measurement(corpus, name, measure, wer)


def perplexity(data, folder):
    """Measure dev-clean's perplexity under trigrams of the novels and the training transcripts."""
    corpus = read_librispeech(data / "librispeech", data / "cmudict", download=False)
    utterances = [recording.utterance for recording in corpus.recordings]
    for name, is_training in {"train": True, "dev-clean": False}.items():
        lines = (" ".join(u.words) for u in utterances if (u.split == "train") == is_training)
        (folder / f"{name}.txt").write_text("\n".join(lines))
    texts = *find_text(corpus, data, download=False), folder / "train.txt"
    words = "--vocabulary", data / "cmudict/cmudict.dict", "--max-words", 30_000
    for name, options in {"whole": (), "pruned": ("--min-counts", "3,4")}.items():
        test = "--test", folder / "dev-clean.txt", "--json"
        result = json.loads(call(HMMLAB, "lm", *texts, *words, *options, *test).splitlines()[0])
        yield Measurement("librispeech", name, "perplexity", result["perplexity"])
        yield Measurement("librispeech", name, "million_ngrams", sum(result["ngrams"]) / 1e6)
