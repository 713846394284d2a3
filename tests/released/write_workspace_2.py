"""Writes workspace-2.tar.xz into the current folder. Run it with release 7d6187f installed.

The archive has the workspace of a small `triphone` run. Its folder `values` has further values of
that release, and `expected.json` has each one's contents and each recogniser's words.
"""

import dataclasses
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np

CORPUS = {"vocabulary": "[go,stop,enter,erase]", "speakers": 10, "takes": 6}
MODELS = {
    "sat": "recognizer[system=sat]",
    "triphone": "recognizer[system=triphone]",
    "mmi_mllr": "recognizer[system=sat_mmi+means]",
}


def contents(value, path=""):
    """Each field's path, with its value or a summary of it. Of a sequence, the first two items."""
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from contents(getattr(value, field.name), f"{path}.{field.name}")
    elif isinstance(value, tuple | list):
        for place, item in enumerate(value[:2]):
            yield from contents(item, f"{path}.{place}")
    else:
        yield path[1:], summary(value)


def summary(value):
    if isinstance(value, np.ndarray):
        return f"{value.shape} {value.ravel()[-3:].tolist()}"
    return len(value) if isinstance(value, dict) else repr(value)[:60]


def further_values(done, speech):
    from hmmlab.stages.decoding.adaptive import make_adaptive_recognizer
    from hmmlab.stages.decoding.choice import choose_recognizer
    from hmmlab.stages.decoding.cmhmm import make_cmhmm
    from hmmlab.stages.decoding.recognizer import make_recognizer
    from hmmlab.stages.decoding.searched import search_split
    from hmmlab.stages.features.dynamics import add_deltas
    from hmmlab.stages.features.enhancement import enhance
    from hmmlab.stages.features.mfcc import mfcc
    from hmmlab.stages.features.normalization import rescale
    from hmmlab.stages.features.windows import stack_windows
    from hmmlab.stages.initialization.codebooks import codebook_start
    from hmmlab.stages.initialization.monophones import train_monophones
    from hmmlab.stages.initialization.segmentation import segment
    from hmmlab.stages.language.compiled_grammar import choose_ngrams, compile_grammar
    from hmmlab.stages.language.grammar import make_grammar
    from hmmlab.stages.language.habits import learn_habits
    from hmmlab.stages.training.adaptation import adapt_training
    from hmmlab.stages.training.aligned import Schedule
    from hmmlab.stages.training.filters import add_filters
    from hmmlab.stages.training.mixture_memory import map_regimes
    from hmmlab.stages.training.reestimation import train
    from hmmlab.stages.training.stream_weights import separate_streams
    from hmmlab.stages.training.switching_dynamics import train_dynamics
    from hmmlab.stages.training.triphones import Size, train_adaptively

    cepstra = mfcc(speech, power=True)
    cepstra = enhance(cepstra, train_dynamics(cepstra, 2, 2))
    features, schedule = add_deltas(cepstra), Schedule(1, 4)
    mono = train_monophones(features)
    sat = train_adaptively(mono.model, features, mono.alignment, Size(40, 60), schedule)
    habits = learn_habits(sat.model, features, sat.alignment)
    graph = compile_grammar(sat.model, features, choose_ngrams(features, 2), habits)
    scaled = rescale(adapt_training(features, sat.transforms), 0.5)
    later = train(sat.model, scaled, epochs=2, alignment=sat.alignment)
    later = dataclasses.replace(later, front_end=scaled.front_end)
    memory = map_regimes(later, scaled, train_dynamics(scaled, 2, 1), sat.alignment)
    rescoring = make_adaptive_recognizer(sat, graph, later, memory=memory, acoustic_scale=0.5)
    bigram = make_grammar(features, language_model="bigram", penalty=-20, scale=5)
    memory = map_regimes(mono.model, features, train_dynamics(features, 2, 1), mono.alignment)
    windows = stack_windows(features, orders=2, given=True)
    plain = train(separate_streams(mono.model, features), features, epochs=1)
    tied = codebook_start(mono.model, features, segment(mono.model, features), mixtures=4)
    return {
        "cmhmm_rescoring": rescoring,
        "cmhmm": make_cmhmm(mono.model, bigram, memory, 0.5, 0.1, 300),
        "filters": make_recognizer(add_filters(mono.model, windows), bigram),
        "streams": make_recognizer(plain, bigram),
        "codebooks": make_recognizer(tied, bigram),
        "sat_result": sat,
        "habits": habits,
        "searched": search_split(rescoring, features, "dev"),
        "chosen": choose_recognizer({0: done.table()}, {0: make_recognizer(tied, bigram)}),
    }


def main():
    from hmmlab.pipeline import run
    from hmmlab.pipeline.storage.values import save_value
    from hmmlab.stages.corpora.media.speech import load_speech
    from hmmlab.stages.corpora.synthetic.demo import synthesize_corpus

    os.environ["HMMLAB_WORK"] = "work"
    models = (f'{{from:"{node}",labels:{{system:{name}}}}}' for name, node in MODELS.items())
    done = run(
        *("experiment=triphone", "corpus=demo_commands", "speeds=[]", "tracking=false"),
        *(f"corpus.{key}={value}" for key, value in CORPUS.items()),
        *("size={states:40,gaussians:60}", "workers=1", f"outputs.models=[{','.join(models)}]"),
    )
    settings = {k: v for k, v in done.config["corpus"].items() if k not in ("stage", "source")}
    speech = load_speech(synthesize_corpus(**settings))
    speaker = next(iter(speech.by_speaker(speech.indices("test")).values()))
    (folder := Path("work/values")).mkdir(exist_ok=True)
    expected = {}
    for name, value in {**done.models, **further_values(done, speech)}.items():
        save_value(value, folder / f"{name}.hmmlab")
        expected[name] = {"contents": dict(contents(value))}
        if hasattr(value, "recognise"):
            frames = value.model.front_end.of_speaker([speech[index] for index in speaker])
            expected[name] |= {
                "words": value.recognise(frames),
                "score": value.search(frames[0]).score,
            }
    (folder / "expected.json").write_text(json.dumps(expected))
    subprocess.run([sys.executable, "-m", "hmmlab.pipeline.cli", "cache", "prune"], check=True)

    def needed(entry):
        entry.uname = entry.gname = ""
        return None if entry.name.endswith((".png", ".pdf", ".html", "memos", "seconds")) else entry

    with tarfile.open("workspace-2.tar.xz", "w:xz") as archive:
        archive.add("work", ".", filter=needed)


if __name__ == "__main__":
    main()
