"""Measures the aligner's boundary errors on the TIMIT sample, for docs/aligner.md.

`python -m benchmarks.aligner NAME FOLDER dev|test` records those of another tool's TextGrids.
"""

import sys
from dataclasses import replace
from pathlib import Path

from hmmlab.pipeline import run
from hmmlab.pipeline.jobs.tools.aligning import ForcedAligner
from hmmlab.pipeline.jobs.tools.corpora import data_root
from hmmlab.stages.alignment.boundary_errors import BoundaryMeasure
from hmmlab.stages.alignment.boundary_scoring import score_boundaries
from hmmlab.stages.alignment.evaluation import times_of
from hmmlab.stages.alignment.time_files import TimeReader
from hmmlab.stages.corpora.named.timit import read_timit_sample

from .measurements import Measurement

TRAINING = ("experiment=aligner", "data=open", "tracking=false", "workers=1")
ADAPTATION = (*TRAINING, "corpus=timit_sample", "train_on=[dev]")


def with_timing_models(aligner, chosen):
    """Keep a slice of the timing models, which are the fine monophones and then the coarse."""
    models = aligner.first_pass.timing_models[chosen]
    return replace(aligner, first_pass=replace(aligner.first_pass, timing_models=models))


def _recordings(data, split):
    corpus = read_timit_sample(data / "timit_sample", download=False)
    return [recording for recording in corpus.recordings if recording.utterance.split == split]


def timit_errors(systems, data, split):
    """Align one split with each recogniser of `systems`, as `hmmlab align` does, and score them."""
    recordings = _recordings(data, split)
    aligned = {
        name: {
            result.recording.utterance.id: times_of(result.timing)
            for result in ForcedAligner(recognizer).align_corpus(recordings)
        }
        for name, recognizer in systems.items()
    }
    yield from boundary_figures(aligned, data, split)


def boundary_figures(systems, data, split):
    """Score the times of any tools, such as those that `TimeReader` reads from their TextGrids."""
    times = TimeReader()(data / "timit_sample")
    ids = [recording.utterance.id for recording in _recordings(data, split)]
    scores = score_boundaries({key: times[key] for key in ids}, systems, BoundaryMeasure())
    for system in scores.systems:
        level = system["level"].removesuffix("s")
        figures = {f"{level}_mean_ms": system["mean_ms"]}
        if level == "word":
            figures |= dict(zip(("word_low_ms", "word_high_ms"), system["interval"], strict=True))
            figures |= {"word_median_ms": system["median_ms"], "unmatched": system["unmatched"]}
            figures |= {f"within_{ms}_ms": share for ms, share in system["within"].items()}
        for measure, value in figures.items():
            yield Measurement(f"timit_{split}", system["name"], measure, value)


def aligner(data, folder, splits=("dev", "test")):
    """Train on LibriSpeech, and measure the aligner, its parts, and its adaptation to dev."""
    trained = run(*TRAINING, f"data_root={data}", workspace=folder)
    file, whole = trained.folder / "models/aligner.hmmlab", trained.models["aligner"]
    yield Measurement("librispeech", "aligner", "megabytes", file.stat().st_size / 1e6)
    adapted = run(*ADAPTATION, f"data_root={data}", f"start_from={file}", workspace=folder)
    parts = {"triphones": slice(0), "fine": slice(1), "coarse": slice(1, 2)}
    systems = {name: with_timing_models(whole, chosen) for name, chosen in parts.items()}
    systems |= {"aligner": whole, "adapted": adapted.models["aligner"]}
    for split in splits:
        yield from timit_errors(systems if split == "dev" else {"aligner": whole}, data, split)


if __name__ == "__main__":
    name, grids, split = sys.argv[1:]
    for row in boundary_figures({name: TimeReader()(Path(grids))}, data_root(), split):
        print(row)
        row.save()
