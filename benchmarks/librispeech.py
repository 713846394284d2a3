"""Compares the triphone recipe with Kaldi's on LibriSpeech: whole commands, in CPU time."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from hmmlab.stages.corpora.dataset import Dataset
from hmmlab.stages.corpora.named.librispeech import find_text, read_librispeech
from hmmlab.stages.lm.arpa import write_arpa
from hmmlab.stages.lm.estimate import load_or_estimate_lm

from . import kaldi_peer
from .jobs import HMMLAB, only_outputs
from .release import RELEASE, install_release
from .timing import Cost, MeasurementCache, Row, Timing, speedup, store_gigabytes

# The tied states and Gaussians that Kaldi's recipe ends with. They serve if Kaldi is not installed.
SIZES = {"triphones": (1568, 10025), "lda": (2024, 15030), "sat": (2056, 15021)}
# The beam, max-active and the lattice beam. The first row is the default.
BEAMS = ((190, 2000, 130), (220, 5000, 130), (165, 1200, 110), (140, 600, 90))
MAX_WER_GAP = 0.2
"""The points of test WER that speed may cost, against the earlier release."""
# Each step asks for small outputs that need its stages. The steps before it are then cached.
TRAINING = {"history": "sat.model.history"}
LM = {"order": "ngrams.order", "silence": "pron_silprobs[acoustic_model=sat].silence_prob"}
GRAPH = {"states": "hclg[acoustic_model=sat].states"}


def decoding_outputs(split):
    """Return the outputs that need a split to be decoded with the SAT system."""
    return {"errors": f"decoded[system=sat,split={split}]"}


def _size_overrides(sizes):
    return [
        f"graph.{node}.params.size={{states:{s},gaussians:{g}}}" for node, (s, g) in sizes.items()
    ]


def triphone_overrides(outputs, sizes=SIZES, beams=None):
    """Return the overrides that run `triphone` for these outputs alone."""
    overrides = ["experiment=triphone", "data=open", "workers=1", "dev_errors=false"]
    overrides += only_outputs({name: f'{{from:"{node}"}}' for name, node in outputs.items()})
    overrides += _size_overrides(sizes)
    if beams:
        overrides.append("search={{beam:{},max_active:{},lattice_beam:{}}}".format(*beams))
    return overrides


class Hmmlab:
    """hmmlab's recipe, with the steps of `kaldi_peer.Kaldi`. Each step runs only once."""

    def __init__(self, arpa, sizes, folder):
        self.arpa, self.sizes, self.folder = arpa, sizes, folder
        self.cache = MeasurementCache(folder)

    def _cost(self, name, outputs, beams=None):
        command = "env", f"HMMLAB_WORK={self.folder / 'work'}", HMMLAB, "run"
        paths = f"lm.path={self.arpa}", f"output={self.folder / name}"
        overrides = triphone_overrides(outputs, self.sizes, beams)
        return self.cache.cost(name, *command, *overrides, *paths)

    def training(self):
        """Train up to SAT, and return the cost."""
        return self._cost("training", TRAINING)

    def graph(self):
        """Build HCLG. The cost leaves out reading the LM and estimating silence probabilities."""
        self._cost("language", LM)
        return self._cost("graph", GRAPH)

    def decoding(self, split, beams=BEAMS[0]):
        """Decode a split, and return the cost and the WER. Dev's cost includes the tuning."""
        name = f"{split}-{beams[0]}"
        cost = self._cost(name, decoding_outputs(split), beams)
        return cost, float(pd.read_csv(self.folder / name / "results.csv").error_rate.iloc[0])


def released_wer(arpa, sizes, folder):
    """Return the test WER of the earlier release, with the same LM and sizes."""
    command, own = install_release(folder), folder / "release-sat"
    output = '+outputs={errors:[{from:"decoded[system=sat,split=test]"}]}'
    job = "run", "experiment=triphone", "data=open", "workers=1", "dev_errors=false"
    job += "~outputs", "~report", "~choose_by", output, *_size_overrides(sizes)
    paths = f"lm.path={arpa}", f"output={own / 'test'}"
    MeasurementCache(own).cost("test", "env", f"HMMLAB_WORK={own / 'work'}", command, *job, *paths)
    return float(pd.read_csv(own / "test/results.csv").error_rate.iloc[0])


def _language_model(corpus, data, folder):
    """The ARPA file BENCHMARK_ARPA, or else the trigram that `triphone` would estimate."""
    if given := os.environ.get("BENCHMARK_ARPA"):
        return Path(given).resolve()
    if not (arpa := folder / "novels.arpa.gz").exists():
        utterances = tuple(recording.utterance for recording in corpus.recordings)
        no_audio = {"values": np.empty(0), "bounds": np.empty(0), "rate": 1}
        text_only = Dataset(corpus="", utterances=utterances, lexicon=corpus.lexicon, **no_audio)
        novels = find_text(corpus, data, download=False)
        write_arpa(load_or_estimate_lm(text_only, corpus_text=novels), arpa)
    return arpa


def against_kaldi(data, folder):
    """Time training, HCLG and decoding in both toolkits. hmmlab gets Kaldi's model sizes."""
    corpus = read_librispeech(data / "librispeech", data / "cmudict", download=False)
    arpa, kaldi, sizes = _language_model(corpus, data, folder), None, SIZES
    if kaldi_peer.installed():
        kaldi = kaldi_peer.Kaldi(corpus, arpa, folder / "kaldi")
        kaldi.training()
        sizes = dict(zip(SIZES, map(kaldi.size, ("tri", "lda", "sat")), strict=True))
    ours = Hmmlab(arpa, sizes, folder / "hmmlab")
    trained, built, curves = {"hmmlab": ours.training()}, {"hmmlab": ours.graph()}, {}
    curves["hmmlab"] = [ours.decoding("dev", beams) for beams in BEAMS]
    tested = {"hmmlab": ours.decoding("test")}
    if kaldi:
        trained["Kaldi"] = Cost(sum(cost.seconds for cost in kaldi.training().values()), 0)
        built["Kaldi"] = kaldi.graph()
        curves["Kaldi"] = [kaldi.decoding("dev", beams) for beams in kaldi_peer.BEAMS]
        tested["Kaldi"] = kaldi.decoding("test")
    _draw_curves(curves, folder / "decoding-speed.png")
    wers = {name: wer for name, (_, wer) in tested.items()}
    released = released_wer(arpa, sizes, folder)
    gap = wers["hmmlab"] - released
    accurate = gap <= MAX_WER_GAP

    def row(work, costs, at_least, condition=True, with_wer=True):
        times = [Timing(n, c.seconds, wers[n] if with_wer else None) for n, c in costs.items()]
        return Row(work, times, speedup(*times), "times Kaldi", at_least, condition=condition)

    yield row("LibriSpeech, from FLAC to the SAT model", trained, 10, accurate)
    decoded = {name: cost for name, (cost, _) in tested.items()}
    yield row("Decoding its test set, both passes", decoded, 10, accurate)
    both = [f"today {wers['hmmlab']:.2f}%", f"{RELEASE} {released:.2f}%"]
    work = "That test WER, against the earlier release's"
    yield Row(work, both, gap, "points", at_most=MAX_WER_GAP)
    yield row("Building the search graph (HCLG)", built, 1, with_wer=False)
    peaks = [f"{name} {cost.gigabytes:.2f} GB" for name, cost in built.items()]
    ratio = built["hmmlab"].gigabytes / built["Kaldi"].gigabytes if kaldi else None
    yield Row("Peak memory of building HCLG", peaks, ratio, "times Kaldi's", at_most=1)


def stored_sizes(_, folder):
    """Run `triphone` whole, and measure its store and the file of its SAT model."""
    work, output = folder / "triphone-work", folder / "triphone"
    command = HMMLAB, "run", "experiment=triphone", "data=open", "workers=1", f"output={output}"
    MeasurementCache(folder).cost("triphone", "env", f"HMMLAB_WORK={work}", *command)
    yield Row("The store after `experiment=triphone`", [], store_gigabytes(work), "GB", at_most=3)
    megabytes = (output / "models/sat.hmmlab").stat().st_size / 1e6
    yield Row("`sat.hmmlab`, with its graph", [], megabytes, "MB", at_most=80)


def _draw_curves(curves, file):
    """Plot each toolkit's dev WER against its decoding time, with a point for each beam."""
    from matplotlib import pyplot, rc_context

    from hmmlab.reports.figures.style import SETTINGS, series_style

    with rc_context(SETTINGS):
        figure, axes = pyplot.subplots(layout="constrained")
        for number, (name, curve) in enumerate(curves.items()):
            points = [(cost.seconds, wer) for cost, wer in curve]
            axes.plot(*zip(*sorted(points), strict=True), label=name, **series_style(number))
            axes.annotate("default", points[0], (0, 8), textcoords="offset points", ha="center")
        axes.set(xscale="log", ylabel="Dev WER (%)")
        axes.set_xlabel("CPU seconds for 1.1 hours of speech, both passes")
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.xaxis.set_minor_formatter(lambda x, _: f"{x:.0f}" * (f"{x:.0f}"[0] in "2357"))
        axes.grid(which="both")
        axes.legend()
        figure.savefig(file)
