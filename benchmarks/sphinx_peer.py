"""Times one pass of SphinxTrain's `bw` and `norm`, as Debian installs them."""

import shutil
from dataclasses import replace

import numpy as np

from .timing import Timing, best_time, call

TOOLS = "/usr/lib/sphinxtrain"
_HEADER, _BYTE_ORDER = b"s3\nversion 1.0\nendhdr\n", 0x11223344


def installed():
    """Tell whether SphinxTrain is where Debian puts it."""
    return shutil.which("bw", path=TOOLS) is not None


def _write_array(path, sizes, values):
    counts = np.array([_BYTE_ORDER, *sizes, values.size], np.int32)
    path.write_bytes(_HEADER + counts.tobytes() + values.astype(np.float32).tobytes())


def _read_array(path, shape):
    header, content = path.read_bytes().split(b"endhdr\n", 1)
    values = np.frombuffer(content, np.float32)[: -1 if b"chksum0" in header else None]
    return values[-np.prod(shape) :].reshape(shape).astype(np.float64)


def _write_task(task, folder):
    """Each phone is a word of its own, so that the transcripts are those that HERest gets."""
    topology, mixtures = task.model.topology, task.model.emission
    names = {unit: "SIL" if unit == topology.silence else unit for unit in topology.units}
    units = sorted(topology.units, key=names.get)
    order = [state for unit in units for state in topology.unit_states[unit]]
    count, (_, width) = len(order), mixtures.means.shape
    definition = ["0.3", f"{len(units)} n_base", "0 n_tri", f"{4 * len(units)} n_state_map"]
    definition += [f"{count} n_tied_state", f"{count} n_tied_ci_state", f"{len(units)} n_tied_tmat"]
    for i, unit in enumerate(units):
        kind = "filler" if unit == topology.silence else "n/a"
        definition.append(f"{names[unit]} - - - {kind} {i} {3 * i} {3 * i + 1} {3 * i + 2} N")
    transcripts = task.aligned_units()
    texts = {
        "mdef": definition,
        "dict": [f"{unit} {unit}" for unit in units if unit != topology.silence],
        "fillers": ["<s> SIL", "</s> SIL", "<sil> SIL"],
        "ids": transcripts,
        "text": [
            " ".join("<sil>" if unit == "sil" else unit for unit in sequence) + f" ({id})"
            for id, sequence in transcripts.items()
        ],
    }
    for name, lines in texts.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    for name in ("means", "variances"):
        values = getattr(mixtures, name).reshape(count, 8, width)[order]
        _write_array(folder / name, [count, 1, 8, width], values)
    _write_array(folder / "weights", [count, 1, 8], mixtures.weights.reshape(count, 8)[order])
    loops = task.model.self_loop_prob[order].reshape(-1, 3, 1)
    transitions = loops * np.eye(3, 4) + (1 - loops) * np.eye(3, 4, 1)
    _write_array(folder / "transitions", transitions.shape, transitions)
    for utterance, frames in zip(task.features.utterances, task.features, strict=True):
        content = np.int32(frames.size).tobytes() + frames.tobytes()
        (folder / f"{utterance.id}.mfc").write_bytes(content)
    return np.argsort(order)


def _run(folder):
    options = """-moddeffn mdef -ts2cbfn .cont. -meanfn means -varfn variances -mixwfn weights
        -tmatfn transitions -dictfn dict -fdictfn fillers -ctlfn ids -lsnfn text -cepdir .
        -feat 1s_c -ceplen 39 -cmn none -agc none -topn 8 -abeam 1e-90 -bbeam 1e-10
        -timing no -accumdir accum"""
    call(f"{TOOLS}/bw", *options.split(), folder=folder)
    outputs = (
        "-meanfn accum/means -varfn accum/variances -mixwfn accum/weights -tmatfn accum/transitions"
    )
    call(f"{TOOLS}/norm", "-accumdir", "accum", *outputs.split(), folder=folder)


def training_pass(task):
    """Time one Baum-Welch pass from the task's model."""
    folder, mixtures = task.folder / "sphinx", task.model.emission
    (folder / "accum").mkdir(parents=True)
    order = _write_task(task, folder)
    seconds, _ = best_time(lambda: _run(folder))
    means, variances = (
        _read_array(folder / "accum" / name, (len(order), 8, 39))[order].reshape(-1, 39)
        for name in ("means", "variances")
    )
    counts = _read_array(folder / "accum/weights", (len(order), 8))[order]
    updated = replace(
        mixtures,
        means=means,
        variances=np.maximum(variances, mixtures.variance_floor),
        weights=(counts / counts.sum(axis=1, keepdims=True)).ravel(),
    )
    return Timing("SphinxTrain", seconds, task.test_wer(replace(task.model, emission=updated)))
