"""Reads a corpus of HTK feature files, and writes any features as one."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..corpora.corpus import Recording
from ..corpora.dataset import join_arrays
from ..corpora.errors import collect_errors, first_few
from ..corpora.layouts.builder import CorpusBuilder, file_error
from ..corpora.layouts.htk import ScriptEntry, labeled_entries
from ..corpora.splits import SPLITS, assign_splits
from ..corpora.texts.htk_names import quote
from ..features.features import Features
from ..ignored import ignored_notes
from .front_end import conversion_steps, parameter_kind
from .parameter_files import HtkParameters, read_parameters, write_parameters


def read_htk_features(
    train: Path | None = None,
    dev: Path | None = None,
    test: Path | None = None,
    labels: Path | None = None,
    lexicon: str | None = None,
    kind: str | None = None,
    name: str = "htk",
    encoding: str | None = None,
    dev_fraction: float = 0.1,
    test_fraction: float = 0.2,
    split_seed: int = 0,
) -> Features:
    """Read the HTK feature files that script files list, with their words from the MLF `labels`.

    A missing dev or test set is held out of `train`. `kind`, such as `MFCC_0_D_A`, adds mean
    subtraction and deltas to static features, as HTK's TARGETKIND does.
    """
    scripts = {split: path for split, path in (("", train), ("dev", dev), ("test", test)) if path}
    if not scripts:
        raise ValueError("name a script of feature files as train, dev or test")
    builder = CorpusBuilder(name, encoding)
    files: list[HtkParameters] = []
    for split, script in scripts.items():
        with collect_errors(builder.errors):
            entries = labeled_entries(script, [labels] if labels else [], builder, split)
            for entry, utterance, text_place in entries:
                first, last = entry.span or (None, None)
                builder.add(Recording(utterance, entry.path, first, last), entry.place, text_place)
                if not file_error(entry.path):  # the builder reports that
                    with collect_errors(builder.errors, entry.place):
                        files.append(_read_entry(entry, files[0] if files else None))
    if lexicon:
        builder.use_lexicon(lexicon, htk=True)
    corpus = builder.build()
    if not files:
        raise ValueError(f"{next(iter(scripts.values()))}: it lists no feature files")
    unused: dict[str, float] = {} if train and not (dev and test) else {"split_seed": split_seed}
    if dev_fraction and (dev or not train):
        unused["dev_fraction"] = dev_fraction
    if test_fraction and (test or not train):
        unused["test_fraction"] = test_fraction
    notes = ignored_notes(read_htk_features, "as the scripts give the splits", **unused)
    if train:
        corpus = assign_splits(corpus, dev_fraction, test_fraction, split_seed)
    arrays = [parameters.values for parameters in files]
    for step in conversion_steps(files[0].kind, kind or files[0].kind):
        arrays = [step(frames) for frames in arrays]
    values, bounds = join_arrays(arrays)
    rate, streams = files[0].rate, _streams(kind or files[0].kind, values.shape[1])
    result = Features.from_corpus(corpus, values=values, bounds=bounds, rate=rate, streams=streams)
    return result.with_notes(notes)


def write_htk_features(features: Features, folder: Path) -> None:
    """Write features for HTK: `features/ID.htk`, a script file for each split, and `words.mlf`."""
    kind = parameter_kind(features.front_end)
    pairs = zip(features.utterances, features, strict=True)
    by_id = {u.id: HtkParameters(frames, features.rate, kind) for u, frames in pairs}
    scripts: dict[str, list[str]] = {split: [] for split in SPLITS}
    labels, written = ["#!MLF!#"], write_feature_files(by_id, folder)
    for file, utterance in zip(written, features.utterances, strict=True):
        scripts[utterance.split or "train"].append(file)
        labels += [f'"*/{Path(file).stem}.lab"', *map(quote, utterance.words), "."]
    files = {f"{split}.scp": lines for split, lines in scripts.items() if lines}
    for name, lines in (files | {"words.mlf": labels}).items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_feature_files(by_id: Mapping[str, HtkParameters], folder: Path) -> list[str]:
    """Write one feature file for each id, and return their paths relative to `folder`.

    The file names are safe in HTK script files.
    """
    if empty := [name for name, parameters in by_id.items() if not len(parameters.values)]:
        raise ValueError(f"HTK cannot read utterances without frames: {first_few(empty)}")
    names = [re.sub(r"[^\w.+-]", "_", name) for name in by_id]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{name}-{number}" for number, name in enumerate(names, start=1)]
    (folder / "features").mkdir(parents=True, exist_ok=True)
    files = [f"features/{name}.htk" for name in names]
    for file, parameters in zip(files, by_id.values(), strict=True):
        write_parameters(folder / file, parameters)
    return files


def _read_entry(entry: ScriptEntry, expected: HtkParameters | None) -> HtkParameters:
    def describe(parameters: HtkParameters) -> str:
        return f"{parameters.kind}, {parameters.values.shape[1]} values at {parameters.rate:g} Hz"

    file = read_parameters(entry.path)
    if expected is not None and describe(file) != describe(expected):
        raise ValueError(f"{entry.path} holds {describe(file)}; others {describe(expected)}")
    if entry.span is None:
        return file
    first, last = entry.span
    if not first <= last < len(file.values):
        raise ValueError(f"frames {first} to {last} are no part of its {len(file.values)} frames")
    return replace(file, values=np.array(file.values[first : last + 1]))


def _streams(kind: str, dimensions: int) -> tuple[int, ...]:
    """The widths of the statics and of each order of deltas. `_N` leaves the static energy out."""
    letters = kind.upper().split("_")[1:]
    orders, dropped = len(set(letters) & set("DAT")), int("N" in letters)
    width, rest = divmod(dimensions + dropped, orders + 1)
    return (dimensions,) if rest else (width - dropped, *[width] * orders)
