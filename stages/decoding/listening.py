"""Writes the audio of decoded utterances in a format that browsers play."""

import hashlib
import io
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import soundfile

from ..corpora.dataset import Speech
from ..reprs import ShortRepr

_UTTERANCE = ["corpus", "condition", "id"]


@dataclass(frozen=True)
class AudioClips(ShortRepr):
    """FLAC `files` by name, and a `table` of each utterance's `file` and of what its `sound` is."""

    files: dict[str, bytes]
    table: pd.DataFrame


def export_audio(speech: Mapping[int, Speech], errors: Mapping[int, pd.DataFrame]) -> AudioClips:
    """Encode as 16-bit FLAC each utterance that the tables of `errors` list, for audio=true.

    An utterance that no `speech` has in its condition is taken in another one, and marked so. One
    that none has at all is left out.
    """
    found: dict[tuple[str, str], list[tuple[Speech, int]]] = {}
    for dataset in speech.values():
        for index, utterance in enumerate(dataset.utterances):
            found.setdefault((dataset.corpus, utterance.id), []).append((dataset, index))
    tables = (table for table in errors.values() if isinstance(table, pd.DataFrame))
    decoded = (row for t in tables for row in t.reindex(columns=_UTTERANCE).itertuples(False, None))
    files, rows = {}, []
    for corpus, condition, name in dict.fromkeys(decoded):
        if not (copies := found.get((corpus, name))):
            continue
        dataset, index = next((c for c in copies if c[0].condition == condition), copies[0])
        content = _flac(dataset[index], round(dataset.rate))
        # Named by its content, a file is shared by all systems, and no id has to fit a file name.
        files[file := f"audio/{hashlib.sha256(content).hexdigest()[:16]}.flac"] = content
        sound = f"{dataset.condition}, {dataset.rate:g} Hz"
        if dataset.condition != condition:
            sound += f", not as it was decoded in {condition}"
        rows.append((corpus, condition, name, file, sound))
    return AudioClips(files, pd.DataFrame(rows, columns=[*_UTTERANCE, "file", "sound"]))


def _flac(samples: np.ndarray, rate: int) -> bytes:
    """Added noise may exceed full scale, and clipping would add a sound that was not decoded."""
    scaled = samples / max(1.0, float(np.abs(samples).max(initial=0)))
    integers = np.clip(np.rint(scaled * 32768), -32768, 32767).astype(np.int16)
    soundfile.write(stream := io.BytesIO(), integers, rate, format="FLAC")
    return stream.getvalue()
