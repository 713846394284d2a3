"""Loads a stored recogniser, and decodes audio or feature files with it."""

import warnings
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from ....stages.corpora.corpus import RawFormat
from ....stages.corpora.errors import first_few
from ....stages.corpora.layouts.files import file_ids, normalize_name, walk
from ....stages.corpora.layouts.htk import FEATURE_SUFFIXES
from ....stages.corpora.media.audio import Waveform, read_chunks, read_waveform, resample
from ....stages.decoding.front_ends import require_front_end
from ....stages.decoding.recognizer import NoSpeechWarning, Recognizer, TimedWord
from ....stages.features.features import FrontEnd
from ....stages.features.vad import NoSignalError
from ....stages.hmm.gmm import GaussianMixtures
from ....stages.htk.front_end import convert_parameters
from ....stages.htk.parameter_files import read_parameters
from ....stages.validation import validate
from ...messages import cause_of, say
from ...storage.values import load_value


def load_recognizer(path: Path, trust: Collection[str] = ()) -> Recognizer:
    """Load and validate a recogniser, from anyone's model file or a run's folder with just one.

    `trust` names the modules, other than hmmlab's, whose classes the file may hold. This is also
    the stage with which an experiment starts from a model file.
    """
    path = model_file(path)
    if path.suffix.lower() == ".mmf":
        raise ValueError(f"{path}: `hmmlab htk import` turns an HTK model into a model file")
    recognizer = load_value(path, trust=trust)
    if not isinstance(recognizer, Recognizer):
        raise ValueError(f"{path} holds a {type(recognizer).__name__}, not a recogniser")
    try:
        validate(recognizer)
    except (ValueError, ArithmeticError) as error:
        raise ValueError(f"{path} is not a valid model: {error}") from None
    return recognizer


def model_file(path: Path) -> Path:
    """Return the path of a model file, or for a run's folder that of its only model."""
    if not path.is_dir():
        return path
    models = sorted(map(str, [*path.glob("*.hmmlab"), *path.glob("models/*.hmmlab")]))
    if len(models) != 1:
        raise ValueError(f"{path} has {len(models)} models; name one: {first_few(models)}")
    return Path(models[0])


def named_files(paths: Sequence[Path], errors: list[str] | None = None) -> dict[str, Path]:
    """Map utterance ids, as a manifest would give them, to the files and the folders' audio.

    A folder that is empty or unreadable raises, unless there is a list to add its `errors` to.
    """
    files: dict[Path, None] = {}
    for path in paths:
        try:
            if not (audio := list(walk(path)) if path.is_dir() else [path]):
                raise ValueError(f"{path}: the folder holds no audio")
            files.update(dict.fromkeys(audio))
        except (ValueError, OSError) as error:
            if errors is None:
                raise
            errors.append(cause_of(error))
    full = [normalize_name(str(file)) for file in files]
    names = file_ids(full)
    return dict(zip(names if len(set(names)) == len(files) else full, files, strict=True))


def frames_of(
    file: Path, recognizer: Recognizer, raw_format: RawFormat | None = None
) -> tuple[np.ndarray, float]:
    """Return a file's features as the model needs them, and their frame rate."""
    front_end = recognizer.model.front_end
    if file.suffix.lower() in FEATURE_SUFFIXES:
        stored = read_parameters(file)
        emission = recognizer.model.emission
        dimensions = emission.means.shape[1] if isinstance(emission, GaussianMixtures) else None
        return convert_parameters(stored, front_end, dimensions), stored.rate
    front_end, sound = require_front_end(recognizer), read_waveform(file, raw_format)
    _warn(file, sound, front_end, set())
    samples = resample(sound.samples, sound.rate, front_end.sample_rate)
    return front_end(samples), front_end.frame_rate


def transcribe_file(
    file: Path, recognizer: Recognizer, raw_format: RawFormat | None = None, fit: bool = True
) -> list[TimedWord]:
    """Decode a file of audio or of HTK features. `fit` is as in `Recognizer.transcribe`."""
    if file.suffix.lower() in FEATURE_SUFFIXES:
        return recognizer.transcribe_frames(*frames_of(file, recognizer))
    words: list[TimedWord] = []
    front_end, offset, is_decoded, warned = require_front_end(recognizer), 0, False, set[str]()
    failure = NoSignalError("it holds nothing but digital silence")
    isolated = not recognizer.grammar.loop  # one word must not be cut into chunks
    for sound in [read_waveform(file, raw_format)] if isolated else read_chunks(file, raw_format):
        samples, rate, _ = sound
        _warn(file, sound, front_end, warned)
        # A chunk that is muted, or nearly so, has no words, and is no fault of the file.
        try:
            if not fit or samples.min() < samples.max():
                words += _transcribe_chunk(file, recognizer, sound, offset / rate, fit)
                is_decoded = True
        except NoSignalError as error:
            failure = error
        offset += len(samples)
    if not is_decoded:
        raise failure
    return words


def _transcribe_chunk(
    file: Path, recognizer: Recognizer, sound: Waveform, shift: float, fit: bool
) -> list[TimedWord]:
    """The words of a chunk that starts at `shift` seconds. Warnings name the file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NoSpeechWarning)
        words = recognizer.transcribe(sound.samples, sound.rate, fit)
    for warning in (entry.message for entry in caught):
        if isinstance(warning, NoSpeechWarning):
            warning = NoSpeechWarning(warning.start + shift, warning.end + shift, warning.words)
        say(f"warning: {file}: {warning}")
    return [TimedWord(word.word, word.start + shift, word.end + shift) for word in words]


def _warn(file: Path, sound: Waveform, front_end: FrontEnd, warned: set[str]) -> None:
    slower = f"{file} is at {sound.rate} Hz and the model at {front_end.sample_rate} Hz"
    for note in (*sound.notes, *[slower] * (sound.rate < front_end.sample_rate)):
        if note not in warned:
            warned.add(note)
            say(f"warning: {note}")
