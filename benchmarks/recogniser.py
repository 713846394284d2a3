"""The recogniser's rows: training, decoding and features, on one core."""

import tracemalloc

import numpy as np

from hmmlab.stages.decoding.decode import error_rate, recognise
from hmmlab.stages.hmm.emission import UpdateOptions
from hmmlab.stages.training.batches import training_set
from hmmlab.stages.training.em import reestimate, train

from . import hmmlearn_peer, sphinx_peer
from .tasks import make_features
from .timing import Row, Timing, best_time, speedup

PASSES = 4


def _training_pass(task, **options):
    seconds, _ = best_time(lambda: train(task.model, task.features, epochs=PASSES, **options))
    passed = train(task.model, task.features, epochs=1, **options)
    return Timing("hmmlab", seconds / PASSES, task.error_of(passed))


def _bare_products(task):
    """Each word's [x, x², 1] by its Gaussians, and their posteriors by [x, x², 1]."""
    features, random = task.features, np.random.default_rng(0)
    operands = []
    for word in task.model.topology.lexicon:
        takes = [i for i in features.indices("train") if features.utterances[i].words == (word,)]
        frames = np.concatenate([features[index] for index in takes])
        expanded = np.hstack([frames, frames**2, np.ones_like(frames[:, :1])])
        table = random.random((expanded.shape[1], 64), np.float32)
        operands.append((expanded, table, np.empty((len(frames), 64), np.float32)))

    def products():
        for expanded, table, scores in operands:
            np.matmul(expanded, table, out=scores).T @ expanded

    return Timing("two products", best_time(products, 5)[0])


def word_pass(task, htk):
    ours, theirs, bare = _training_pass(task), htk and htk.training_pass(), _bare_products(task)
    other = hmmlearn_peer.installed() and hmmlearn_peer.training_pass(task)
    work = "One Baum-Welch pass, FSDD"
    yield Row(work, [ours, theirs, other], speedup(ours, theirs), "times HERest", least=20)
    yield Row(
        "That pass against its two products",
        [bare],
        ours.seconds / bare.seconds,
        "times their time",
        most=3,
    )


def embedded_pass(task, htk):
    ours, theirs = _training_pass(task), htk and htk.training_pass()
    other = sphinx_peer.installed() and sphinx_peer.training_pass(task)
    figure = speedup(ours, theirs, other)
    yield Row("One embedded pass, AN4", [ours, theirs, other], figure, "times the faster", least=10)
    exact = _training_pass(task, beam=None)
    yield Row(
        "That pass without a beam", [exact], speedup(exact, theirs, other), "times the faster"
    )


def decoding(task, htk):
    seconds, found = best_time(lambda: recognise(task.model, task.features, task.grammar))
    ours = Timing("hmmlab", seconds, error_rate(task.features, found, "test"))
    theirs = htk and htk.decoding()
    as_good = not theirs or ours.error_rate <= theirs.error_rate
    work, figure = "Decoding AN4's test set", speedup(ours, theirs)
    yield Row(work, [ours, theirs], figure, "times HVite", least=10, also=as_good)


def features(task, htk):
    def extract():
        np.save(task.folder / "features.npy", make_features(task.corpus).values)

    ours, theirs = Timing("hmmlab", best_time(extract)[0]), htk and htk.features()
    work = "Features of AN4, from WAV"
    yield Row(work, [ours, theirs], speedup(ours, theirs), "times HCopy", least=2)


def scaling(task):
    timings, peaks = [], []
    for copies in (1, 10):
        data = task.features.take(task.features.indices("train") * copies)
        seconds, _ = best_time(lambda data=data: train(task.model, data, epochs=PASSES))
        timings.append(Timing(f"{len(data)} utterances", seconds / PASSES))
        training = training_set(task.model.topology, data)
        tracemalloc.start()
        reestimate(task.model, training, "baum_welch", UpdateOptions())
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    growth = timings[1].seconds / timings[0].seconds
    yield Row("A pass over ten times the data, FSDD", timings, growth, "times the time", most=11)
    sizes = [f"{peaks[0]:.1f} MB, then {peaks[1]:.1f} MB"]
    yield Row("That pass's own memory", sizes, peaks[1] / peaks[0], "times as much", most=1.2)
