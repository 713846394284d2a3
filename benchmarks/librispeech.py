"""The large recogniser against Kaldi's recipe: whole commands, in processor time, on one core."""

import os
from pathlib import Path

import pandas as pd

from hmmlab.stages.corpora.dataset import Dataset
from hmmlab.stages.corpora.named.librispeech import find_text, read_librispeech
from hmmlab.stages.graph.decoding_graph import choose_ngrams
from hmmlab.stages.lm.arpa import write_arpa

from . import kaldi_peer
from .jobs import HMMLAB
from .timing import Cost, Ledger, Row, Timing, speedup

# The sizes that Kaldi's recipe comes to, for when it is not there to be asked.
SIZES = {"triphones": (1568, 10025), "lda": (2024, 15030), "sat": (2056, 15021)}
# The beam, the most active paths and the lattice's beam. The first row is the default.
BEAMS = ((200, 5000, 130), (170, 3000, 110), (150, 1500, 95), (125, 800, 80))
MOST_WORSE = 0.5


def ladder(*outputs, sizes=SIZES):
    """The arguments that run `triphone` for these results alone."""
    kept = ",".join(f'{name}:[{{from:"{node}"}}]' for name, node in outputs)
    settings = ["experiment=triphone", "data=open", "workers=1", "dev_errors=false"]
    settings += ["~outputs", "~report", "~choose_by", f"+outputs={{{kept}}}"]
    for node, (states, gaussians) in sizes.items():
        settings.append(f"graph.{node}.params.size={{states:{states},gaussians:{gaussians}}}")
    return "run", *settings


class Ours:
    def __init__(self, arpa, sizes, folder):
        self.arpa, self.sizes, self.folder, self.ledger = arpa, sizes, folder, Ledger(folder)

    def _cost(self, name, *outputs, beams=BEAMS[0]):
        search = "search={{beam:{},most_active:{},lattice_beam:{}}}".format(*beams)
        command = *ladder(*outputs, sizes=self.sizes), search, f"lm.path={self.arpa}"
        place = "env", f"HMMLAB_WORK={self.folder / 'work'}"
        return self.ledger.cost(name, *place, HMMLAB, *command, f"output={self.folder / name}")

    def training(self):
        return self._cost("training", ("history", "sat.model.history"))

    def graph(self):
        self._cost("language", ("order", "ngrams.order"), ("pauses", "habits[rung=sat].pause"))
        return self._cost("graph", ("states", "network[rung=sat].states"))

    def decoding(self, split, beams=BEAMS[0]):
        """Dev's cost includes the choice of the weights."""
        name = f"{split}-{beams[0]}"
        cost = self._cost(name, ("errors", f"decoded[system=sat,split={split}]"), beams=beams)
        return cost, float(pd.read_csv(self.folder / name / "results.csv").error_rate.iloc[0])


def _language_model(corpus, data, folder):
    """BENCHMARK_ARPA, or else the trigram that `triphone` would estimate."""
    if given := os.environ.get("BENCHMARK_ARPA"):
        return Path(given).resolve()
    if not (arpa := folder / "novels.arpa.gz").exists():
        said = tuple(recording.utterance for recording in corpus.recordings)
        mute = Dataset(
            corpus="", utterances=said, values=(), bounds=(), rate=1, lexicon=corpus.lexicon
        )
        write_arpa(choose_ngrams(mute, corpus_text=find_text(corpus, data, download=False)), arpa)
    return arpa


def against_kaldi(data, folder):
    corpus = read_librispeech(data / "librispeech", data / "cmudict", download=False)
    arpa, kaldi, sizes = _language_model(corpus, data, folder), None, SIZES
    if kaldi_peer.installed():
        kaldi = kaldi_peer.Kaldi(corpus, arpa, folder / "kaldi")
        kaldi.training()
        sizes = dict(zip(SIZES, map(kaldi.size, ("tri", "lda", "sat")), strict=True))
    ours = Ours(arpa, sizes, folder / "hmmlab")
    trained, built, curves = {"hmmlab": ours.training()}, {"hmmlab": ours.graph()}, {}
    curves["hmmlab"] = [ours.decoding("dev", beams) for beams in BEAMS]
    tested = {"hmmlab": ours.decoding("test")}
    if kaldi:
        trained["Kaldi"] = Cost(sum(cost.seconds for cost in kaldi.training().values()), 0)
        built["Kaldi"] = kaldi.graph()
        curves["Kaldi"] = [kaldi.decoding("dev", beams) for beams in kaldi_peer.BEAMS]
        tested["Kaldi"] = kaldi.decoding("test")
    points = {name: [(cost.seconds, error) for cost, error in own] for name, own in curves.items()}
    _draw_beams(points, folder / "decoding-speed.png")
    errors = {name: error for name, (_, error) in tested.items()}
    worse = errors["hmmlab"] - errors.get("Kaldi", 100)

    def row(work, costs, least, also=True, with_errors=True):
        times = [Timing(n, c.seconds, errors[n] if with_errors else None) for n, c in costs.items()]
        return Row(work, times, speedup(*times), "times Kaldi", least=least, also=also)

    yield row(
        "LibriSpeech, from FLAC to the speaker-adapted model", trained, 5, worse <= MOST_WORSE
    )
    decoded = {name: cost for name, (cost, _) in tested.items()}
    yield row("Decoding its test set, both passes", decoded, 3, worse <= 0)
    yield row("Building the search graph", built, 1, with_errors=False)
    peaks = [f"{name} {cost.gigabytes:.2f} GB" for name, cost in built.items()]
    share = kaldi and built["hmmlab"].gigabytes / built["Kaldi"].gigabytes
    yield Row("The memory that it takes", peaks, share, "times Kaldi's", most=1)


def _draw_beams(points, file):
    from matplotlib import pyplot, rc_context

    from hmmlab.reports.figures.style import SETTINGS, series_style

    with rc_context(SETTINGS):
        figure, axes = pyplot.subplots(layout="constrained")
        for place, (name, own) in enumerate(points.items()):
            axes.plot(*zip(*own, strict=True), label=name, **series_style(place))
            axes.annotate("default", own[0], (0, 8), textcoords="offset points", ha="center")
        axes.set(xscale="log", ylabel="Word error on dev (%)")
        axes.set_xlabel("Processor seconds for 1.1 hours of speech, both passes")
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.xaxis.set_minor_formatter(lambda x, _: f"{x:.0f}" * (f"{x:.0f}"[0] in "2357"))
        axes.grid(which="both")
        axes.legend()
        figure.savefig(file)
