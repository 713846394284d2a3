"""A corpus of HTK feature files: reading one, and writing any features as one."""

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
from .front_end import kind_of, later_steps
from .parameter_files import Parameters, read_parameters, write_parameters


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
    """The files that HTK scripts list, with their words from the MLF `labels`.

    A missing dev or test set is held out of `train`. `kind`, such as `MFCC_0_D_A`, adds mean
    subtraction and derivatives to static features, as HTK's TARGETKIND does.
    """
    scripts = {split: path for split, path in (("", train), ("dev", dev), ("test", test)) if path}
    if not scripts:
        raise ValueError("name a script of feature files as train, dev or test")
    listing = CorpusBuilder(name, encoding)
    found: list[Parameters] = []
    for split, script in scripts.items():
        with collect_errors(listing.faults):
            entries = labeled_entries(script, [labels] if labels else [], listing, split)
            for entry, utterance, text_place in entries:
                first, last = entry.span or (None, None)
                listing.add(Recording(utterance, entry.path, first, last), entry.place, text_place)
                if not file_error(entry.path):  # the listing reports that
                    with collect_errors(listing.faults, entry.place):
                        found.append(_read_entry(entry, found[0] if found else None))
    if lexicon:
        listing.use_lexicon(lexicon, htk=True)
    corpus = listing.corpus()
    if not found:
        raise ValueError(f"{next(iter(scripts.values()))}: it lists no feature files")
    if train:
        corpus = assign_splits(corpus, dev_fraction, test_fraction, split_seed)
    arrays = [parameters.values for parameters in found]
    for step in later_steps(found[0].kind, kind or found[0].kind):
        arrays = [step(frames) for frames in arrays]
    values, bounds = join_arrays(arrays)
    return Features(
        corpus=name,
        utterances=tuple(recording.utterance for recording in corpus.recordings),
        values=values,
        bounds=bounds,
        rate=found[0].rate,
        lexicon=corpus.lexicon,
        notes=corpus.notes,
        streams=_streams(kind or found[0].kind, values.shape[1]),
    )


def write_htk_features(features: Features, folder: Path) -> None:
    """Writes `features/ID.htk`, a script for each split, and `words.mlf`."""
    kind = kind_of(features.front_end)
    by_id = {
        utterance.id: Parameters(frames, features.rate, kind)
        for utterance, frames in zip(features.utterances, features, strict=True)
    }
    scripts: dict[str, list[str]] = {split: [] for split in SPLITS}
    labels = ["#!MLF!#"]
    for file, utterance in zip(
        write_feature_files(by_id, folder), features.utterances, strict=True
    ):
        scripts[utterance.split or "train"].append(file)
        labels += [f'"*/{Path(file).stem}.lab"', *map(quote, utterance.words), "."]
    files = {f"{split}.scp": lines for split, lines in scripts.items() if lines}
    for name, lines in (files | {"words.mlf": labels}).items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_feature_files(by_id: Mapping[str, Parameters], folder: Path) -> list[str]:
    """Returns the files' paths from `folder`. Their names are safe in HTK's scripts."""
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


def _read_entry(entry: ScriptEntry, like: Parameters | None) -> Parameters:
    def describe(parameters: Parameters) -> str:
        return f"{parameters.kind}, {parameters.values.shape[1]} values at {parameters.rate:g} Hz"

    found = read_parameters(entry.path)
    if like is not None and describe(found) != describe(like):
        raise ValueError(f"{entry.path} holds {describe(found)}; others {describe(like)}")
    if entry.span is None:
        return found
    first, last = entry.span
    if not first <= last < len(found.values):
        raise ValueError(f"frames {first} to {last} are no part of its {len(found.values)} frames")
    return replace(found, values=np.array(found.values[first : last + 1]))


def _streams(kind: str, dimensions: int) -> tuple[int, ...]:
    """The static features and each derivative. `_N` leaves the static energy out."""
    letters = kind.upper().split("_")[1:]
    orders, dropped = len(set(letters) & set("DAT")), int("N" in letters)
    width, rest = divmod(dimensions + dropped, orders + 1)
    return (dimensions,) if rest else (width - dropped, *[width] * orders)
