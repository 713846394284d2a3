"""Times training, decoding and features on one core, against HTK, SphinxTrain and hmmlearn."""

import tracemalloc

import numpy as np

from hmmlab.stages.decoding.decode import error_rate, recognize
from hmmlab.stages.hmm.emission import UpdateOptions
from hmmlab.stages.hmm.scoring import clear_score_cache
from hmmlab.stages.training.batches import alignable
from hmmlab.stages.training.e_step import TrainingShard, TrainingShards
from hmmlab.stages.training.em import em_pass, train

from . import hmmlearn_peer, sphinx_peer
from .tasks import make_features
from .timing import Row, Timing, best_time, speedup

PASSES = 4


def _training_pass(task, **options):
    seconds, _ = best_time(lambda: train(task.model, task.features, epochs=PASSES, **options))
    updated = train(task.model, task.features, epochs=1, **options)
    return Timing("hmmlab", seconds / PASSES, task.test_wer(updated))


def _matrix_products(task):
    """Time the two matrix products that a pass needs: for the likelihoods and the statistics."""
    features, random = task.features, np.random.default_rng(0)
    operands = []
    for word in task.model.topology.lexicon:
        indices = [i for i in features.indices("train") if features.utterances[i].words == (word,)]
        frames = np.concatenate([features[index] for index in indices])
        expanded = np.hstack([frames, frames**2, np.ones_like(frames[:, :1])])
        table = random.random((expanded.shape[1], 64), np.float32)
        operands.append((expanded, table, np.empty((len(frames), 64), np.float32)))

    def products():
        for expanded, table, scores in operands:
            np.matmul(expanded, table, out=scores).T @ expanded

    return Timing("two matrix products", best_time(products, 5)[0])


def word_pass(task, htk):
    """Time a Baum-Welch pass over isolated words."""
    ours, theirs = _training_pass(task), htk and htk.training_pass()
    products = _matrix_products(task)
    other = hmmlearn_peer.installed() and hmmlearn_peer.training_pass(task)
    work = "One Baum-Welch pass, FSDD"
    yield Row(work, [ours, theirs, other], speedup(ours, theirs), "times HERest", at_least=20)
    yield Row(
        "That pass against its two matrix products",
        [products],
        ours.seconds / products.seconds,
        "times their time",
        at_most=3,
    )


def embedded_pass(task, htk):
    """Time an embedded Baum-Welch pass over monophones, with and without pruning."""
    ours, theirs = _training_pass(task), htk and htk.training_pass()
    other = sphinx_peer.installed() and sphinx_peer.training_pass(task)
    figure = speedup(ours, theirs, other)
    yield Row(
        "One embedded pass, AN4", [ours, theirs, other], figure, "times the faster", at_least=10
    )
    unpruned = _training_pass(task, beam=None)
    yield Row(
        "That pass without a beam", [unpruned], speedup(unpruned, theirs, other), "times the faster"
    )


def decoding(task, htk):
    """Time the decoding of the test set."""

    def decode():
        clear_score_cache()
        return recognize(task.model, task.features, task.grammar)

    seconds, hypotheses = best_time(decode)
    ours = Timing("hmmlab", seconds, error_rate(task.features, hypotheses, "test"))
    theirs = htk and htk.decoding()
    is_as_accurate = not theirs or ours.error_rate <= theirs.error_rate
    work, figure = "Decoding AN4's test set", speedup(ours, theirs)
    yield Row(work, [ours, theirs], figure, "times HVite", at_least=10, condition=is_as_accurate)


def features(task, htk):
    """Time feature extraction from WAV files."""

    def extract():
        np.save(task.folder / "features.npy", make_features(task.corpus).values)

    ours, theirs = Timing("hmmlab", best_time(extract)[0]), htk and htk.features()
    work = "Features of AN4, from WAV"
    yield Row(work, [ours, theirs], speedup(ours, theirs), "times HCopy", at_least=2)


def _peak_megabytes(model, features):
    """What an unpruned pass allocates. An earlier pass builds the graphs, so they do not count."""
    shard = features.shard(alignable(model.topology, features)[0])
    shards = TrainingShards([TrainingShard(shard, beam=None, cache_graphs=True)], notes=())
    em_pass(model, shards, "baum_welch", UpdateOptions())
    tracemalloc.start()
    em_pass(model, shards, "baum_welch", UpdateOptions())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling(task):
    """Measure how a pass's time and memory grow with ten copies of the training set."""
    timings, peaks = [], []
    for copies in (1, 10):
        data = task.features.take(task.features.indices("train") * copies)
        seconds, _ = best_time(lambda data=data: train(task.model, data, epochs=PASSES))
        timings.append(Timing(f"{len(data)} utterances", seconds / PASSES))
        peaks.append(_peak_megabytes(task.model, data))
    growth = timings[1].seconds / timings[0].seconds
    yield Row("A pass over ten times the data, FSDD", timings, growth, "times the time", at_most=11)
    sizes = [f"{peaks[0]:.1f} MB, then {peaks[1]:.1f} MB"]
    yield Row(
        "Memory allocated by that pass", sizes, peaks[1] / peaks[0], "times as much", at_most=1.2
    )
