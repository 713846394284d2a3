"""HTK models as models of this library."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..corpora.errors import first_few
from ..corpora.texts.case import lower_case
from ..corpora.texts.lexicon import (
    Pronunciation,
    as_lexicon,
    output_symbols,
    read_pronunciations,
    without_silence,
)
from ..features.features import Features
from ..graph.grammar import Grammar
from ..hmm.model import Model
from ..hmm.topology import Topology
from .assembly import assemble
from .features import read_htk_features
from .front_end import read_config
from .mmf import ModelSet, Unit, read_mmf
from .triphones import Sides, by_centre, with_tied_list

_SILENCES = ("sil", "SIL", "!SIL", "silence", "<sil>")
_PAUSE = "sp"


@dataclass(frozen=True)
class Imported:
    """A model, feature files that fit it, and the grammar to decode them with."""

    model: Model
    features: Features
    grammar: Grammar
    notes: tuple[str, ...]


def read_htk_model(
    path: Path,
    dictionary: Path | None = None,
    macros: Path | None = None,
    config: Path | None = None,
    sample_rate: int | None = None,
    silence: str | None = None,
    simplify: bool = False,
    encoding: str | None = None,
    tied_list: Path | None = None,
) -> Model:
    """A text MMF of diagonal mixtures. Without a `dictionary`, each unit is a word.

    `macros` is an MMF to read first. With HCopy's `config`, the model can transcribe audio.
    `silence` names the unit that may stand between words, if it is not `sil`. `simplify` removes
    skips and tees. `tied_list` is HTK's list of models, which says what stands for each triphone.
    """
    models = _read_models(path, macros, tied_list, encoding)
    model = _convert(
        models, path, dictionary, _words(models, dictionary, encoding), silence, simplify
    )
    if config is None:
        return model
    front_end = read_config(config, models.kind, sample_rate, encoding)
    made = front_end(np.zeros(front_end.sample_rate, np.float32)).shape[1]
    if made != models.dimensions:
        raise ValueError(f"{config} gives {made} values a frame; {path} has {models.dimensions}")
    return replace(model, front_end=front_end)


def import_htk(
    path: Path,
    test: Path,
    train: Path | None = None,
    labels: Path | None = None,
    dictionary: Path | None = None,
    macros: Path | None = None,
    silence: str | None = None,
    simplify: bool = False,
    penalty: float = 0.0,
    encoding: str | None = None,
    tied_list: Path | None = None,
) -> Imported:
    """A model with scripts of feature files, checked against each other.

    The grammar is a word loop, unless every utterance is one word. `penalty` is HVite's `-p`.
    """
    models = _read_models(path, macros, tied_list, encoding)
    entries = _words(models, dictionary, encoding)
    model = _convert(models, path, dictionary, entries, silence, simplify)
    features = read_htk_features(
        train, None, test, labels, kind=models.kind, encoding=encoding, dev_fraction=0
    )
    if features.dimensions != models.dimensions:
        raise ValueError(
            f"{test} has {features.dimensions} values a frame; {path} has {models.dimensions}"
        )
    lexicon, notes = model.topology.lexicon, [*model.notes, *features.notes]
    outputs = {word: output for word, output in output_symbols(entries).items() if output}
    spoken = dict.fromkeys(word for utterance in features.utterances for word in utterance.words)
    small = lower_case([*spoken, *lexicon])
    by_folded = {small[word]: word for word in lexicon}
    spellings = {
        word: word if word in lexicon else outputs.get(word) or by_folded.get(small[word], word)
        for word in spoken
    }
    if changed := [f"{old}/{new}" for old, new in spellings.items() if old not in (new, *outputs)]:
        notes.append(
            f"Words were matched to the model regardless of case: {first_few(changed, 3)}."
        )
    if unknown := [word for word in spellings.values() if word not in lexicon]:
        if len(unknown) == len(spellings):
            raise ValueError(
                f"{path} has none of the words {first_few(unknown)}; name its dictionary"
            )
        notes.append(f"The model lacks these words, which count as errors: {first_few(unknown)}.")
    utterances = []
    for utterance in features.utterances:
        unscored = () if utterance.split == "train" else model.topology.fillers
        words = (spellings[word] for word in utterance.words)
        utterances.append(replace(utterance, words=tuple(w for w in words if w not in unscored)))
    loop = any(len(utterance.words) != 1 for utterance in features.utterances)
    features = replace(features, utterances=tuple(utterances), lexicon=lexicon)
    return Imported(model, features, Grammar(loop, penalty, silence_penalty=penalty), tuple(notes))


def _read_models(
    path: Path, macros: Path | None, tied_list: Path | None, encoding: str | None
) -> ModelSet:
    models = read_mmf([macros, path] if macros else [path], encoding)
    if tied_list:
        models.units = with_tied_list(models.units, tied_list, encoding)
    return models


def _words(models: ModelSet, dictionary: Path | None, encoding: str | None) -> list[Pronunciation]:
    if dictionary:
        return read_pronunciations(dictionary, encoding, htk=True)
    return [Pronunciation(name, None, (name,)) for name in models.units]


def _convert(
    models: ModelSet,
    path: Path,
    dictionary: Path | None,
    words: list[Pronunciation],
    silence: str | None,
    simplify: bool,
) -> Model:
    if silence is not None and silence not in models.units:
        raise ValueError(f"{path}: no model is named '{silence}'")
    silence = silence or next((name for name in _SILENCES if name in models.units), None)
    printed = {word if output is None else output for word, output, _ in words}
    # A word may have one pronunciation that prints nothing beside others that do.
    unprinted = {w: w + "[]" * (w in printed) for w, output, _ in words if output == ""}
    entries = as_lexicon(
        (unprinted[word] if output == "" else output or word, units)
        for word, output, units in words
    )
    used = {unit for variants in entries.values() for units in variants for unit in units}
    contexts = by_centre(models.units, used)
    if missing := sorted(used - contexts.keys()):
        raise ValueError(f"{dictionary}: {path} has no model for {first_few(missing)}")
    contexts = {name: own for name, own in contexts.items() if name in used or name == silence}
    notes = _simplify(contexts) if simplify else []
    tees = [n for n, own in contexts.items() if any(map(_is_tee, own.values()))]
    is_pause = _PAUSE in used and _PAUSE in models.units and _is_tee(models.units[_PAUSE])
    pause = _PAUSE if is_pause and silence != _PAUSE else None
    if others := [name for name in tees if name not in (pause, silence)]:
        raise ValueError(
            f"{path}: only silence and {_PAUSE} may have tee transitions, not {first_few(others)}; "
            "simplify=true (--simplify) removes them, which changes the model's scores"
        )
    lexicon = without_silence(entries, [name for name in (silence, pause) if name])
    if not lexicon:
        raise ValueError(f"{dictionary or path}: it has no word but silence")
    if pause and simplify:
        del contexts[pause]
        pause = None
    fillers = tuple(word for word in unprinted.values() if word in lexicon)
    topology = Topology((), (), lexicon, silence, fillers=fillers, pause=pause)
    try:
        model = assemble(topology, contexts, models.variance_floor)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return replace(model, notes=(*notes, *model.notes))


def _is_tee(unit: Unit) -> bool:
    return bool(unit.transitions[0, -1] > 0)


def _simplify(contexts: dict[str, dict[Sides, Unit]]) -> list[str]:
    """In place, each state keeps its self-loop and leads to the next. Says what was removed."""
    kinds: dict[str, dict[str, None]] = {"tee transitions": {}, "skips or backward transitions": {}}
    for name, own in contexts.items():
        for sides, unit in own.items():
            if np.tril(unit.transitions, -1).any() or np.triu(unit.transitions, 2).any():
                list(kinds.values())[not _is_tee(unit)][name] = None
                stay = np.diag(unit.transitions)
                own[sides] = replace(unit, transitions=np.diag(stay) + np.diag(1 - stay[:-1], 1))
    found = " and ".join(f"{kind} ({first_few(names)})" for kind, names in kinds.items() if names)
    return [f"The HTK model's {found} were removed, so scores differ from HTK's."] if found else []
