"""`hmmlab transcribe`: recognise audio files with a trained model."""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from hmmlab.stages.corpora.corpus import RawFormat
from hmmlab.stages.corpora.faults import some
from hmmlab.stages.corpora.layouts.files import plain_name, short_names, walk
from hmmlab.stages.corpora.layouts.htk import FEATURE_SUFFIXES
from hmmlab.stages.corpora.media.audio import read_audio, resample
from hmmlab.stages.decoding.recognizer import Recognizer, TimedWord
from hmmlab.stages.htk.front_end import kind_of, later_steps
from hmmlab.stages.htk.parameter_files import read_parameters

from ..messages import cause_of, say
from ..storage.values import load_value


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="hmmlab transcribe", description="Recognise each file, and give its words' times."
    )
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a file in a run's models/")
    add("audio", type=Path, metavar="AUDIO", nargs="+", help="audio, HTK features, or a folder")
    add("--format", choices=["text", "trn", "ctm", "json"], default="text", help="of the output")
    add("--json", dest="format", action="store_const", const="json", help="as --format json")
    add("--raw-rate", type=int, metavar="HZ", help="of audio without a header")
    add("--raw-dtype", default="<i2", metavar="TYPE", help="its samples' type (default: <i2)")
    options = parser.parse_intermixed_args(arguments)
    recognizer = load_recognizer(options.model)
    raw_format = RawFormat(options.raw_rate, options.raw_dtype) if options.raw_rate else None
    status = 0
    for name, file in named_files(options.audio).items():
        try:
            words = recognizer.transcribe_frames(*frames_of(file, recognizer, raw_format))
        except (ValueError, OSError) as error:
            cause = cause_of(error)
            say(f"error: {cause}" if file.name in cause else f"error: {file}: {cause}")
            status = 1
        else:
            print(*_lines(name, file, words, options.format), sep="", end="", flush=True)
    return status


def load_recognizer(path: Path) -> Recognizer:
    """From a model file, or from a run's folder that has just one."""
    if path.is_dir():
        found = sorted([*path.glob("*.hmmlab"), *path.glob("models/*.hmmlab")])
        if len(found) != 1:
            raise ValueError(f"{path} has {len(found)} models; name one: {some(map(str, found))}")
        path = found[0]
    if path.suffix.lower() == ".mmf":
        raise ValueError(f"{path}: `hmmlab htk import` turns an HTK model into a model file")
    recognizer = load_value(path)
    if not isinstance(recognizer, Recognizer):
        raise ValueError(f"{path} holds a {type(recognizer).__name__}, not a recogniser")
    return recognizer


def named_files(paths: Sequence[Path]) -> dict[str, Path]:
    """The files, and the audio in the folders, by the ids that a manifest would give them."""
    files: dict[Path, None] = {}
    for path in paths:
        if not (found := list(walk(path)) if path.is_dir() else [path]):
            raise ValueError(f"{path}: the folder holds no audio")
        files.update(dict.fromkeys(found))
    full = [plain_name(str(file)) for file in files]
    names = short_names(full)
    return dict(zip(names if len(set(names)) == len(files) else full, files, strict=True))


def frames_of(
    file: Path, recognizer: Recognizer, raw_format: RawFormat | None = None
) -> tuple[np.ndarray, float]:
    """A file's frames as the model needs them, and their rate."""
    front_end = recognizer.model.front_end
    if file.suffix.lower() in FEATURE_SUFFIXES:
        stored = read_parameters(file)
        frames, kind = stored.values, kind_of(front_end)
        for step in () if kind == "USER" else later_steps(stored.kind, kind):
            frames = step(frames)
        return frames, stored.rate
    if front_end is None:
        raise ValueError(
            "this model's features cannot be made from audio alone: it also needs video, or "
            "came from HTK without --config"
        )
    samples, rate = read_audio(file, raw_format)
    if rate < front_end.sample_rate:
        say(f"warning: {file} is at {rate} Hz and the model at {front_end.sample_rate} Hz")
    return front_end(resample(samples, rate, front_end.sample_rate)), front_end.frame_rate


def _lines(name: str, file: Path, words: list[TimedWord], style: str) -> list[str]:
    text = " ".join(word.word for word in words)
    if style == "json":
        record = {"id": name, "audio": plain_name(str(file)), "text": text}
        lines = [json.dumps(record | {"words": [asdict(word) for word in words]})]
    elif style == "trn":
        lines = [f"{text} ({name})".lstrip()]
    elif style == "ctm":
        field = "_".join(name.split())
        lines = [f"{field} 1 {w.start:.2f} {w.end - w.start:.2f} {w.word}" for w in words]
    else:
        lines = [f"{name}: {text}", *(f"{w.start:8.2f} {w.end:7.2f}  {w.word}" for w in words)]
    return [f"{line}\n" for line in lines]
