"""Imports HTK models, alone or with their feature files."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..corpora.errors import first_few
from ..corpora.texts.case import lower_case
from ..corpora.texts.lexicon import Pronunciation, as_lexicon, output_symbols, without_silence
from ..features.features import Features
from ..graph.grammar import Grammar
from ..hmm.model import Model
from ..hmm.topology import Topology
from ..ignored import ignored_notes
from ..reprs import ShortRepr
from .assembly import assemble
from .dictionary import read_dictionary, without_unseen_triphones
from .features import read_htk_features
from .front_end import read_config
from .mmf import HmmSet, HtkHmm, read_mmf
from .triphones import Neighbors, apply_tied_list, group_by_center

_SILENCE_NAMES = ("sil", "SIL", "!SIL", "silence", "<sil>")
_PAUSE = "sp"


@dataclass(frozen=True)
class HtkImport(ShortRepr):
    """An imported HTK model, feature files that fit it, and the grammar to decode them with."""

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
    """Import an HTK model from a text MMF of diagonal GMMs.

    Without a `dictionary`, each HMM is a word. `macros` is an MMF to read first. With HCopy's
    `config`, the model can transcribe audio. `silence` names the HMM that may stand between words,
    if it is not `sil`. `simplify` removes skip and tee transitions. `tied_list` is HTK's HMM list,
    which maps logical triphones to physical models.
    """
    hmm_set, entries, left_out = _read(path, dictionary, macros, tied_list, encoding)
    model = _convert(hmm_set, entries, path, dictionary, silence, simplify, left_out)
    if config is None:
        note = ignored_notes(read_htk_model, "as no HCopy config is given", sample_rate=sample_rate)
        return replace(model, notes=(*model.notes, *note))
    front_end = read_config(config, hmm_set.kind, sample_rate, encoding)
    frames = front_end(np.zeros(front_end.sample_rate, np.float32))
    _check_dimensions(frames.shape[1], f"{config} gives", hmm_set, path)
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
    insertion_penalty: float = 0.0,
    encoding: str | None = None,
    tied_list: Path | None = None,
) -> HtkImport:
    """Import an HTK model with script files of its features, and check them against each other.

    The grammar is a word loop, unless every utterance is one word. `insertion_penalty` is HVite's
    `-p`. The other settings are those of `read_htk_model`.
    """
    hmm_set, entries, left_out = _read(path, dictionary, macros, tied_list, encoding)
    model = _convert(hmm_set, entries, path, dictionary, silence, simplify, left_out)
    features = read_htk_features(
        train, None, test, labels, kind=hmm_set.kind, encoding=encoding, dev_fraction=0
    )
    _check_dimensions(features.dimensions, f"{test} has", hmm_set, path)
    lexicon, notes = model.topology.lexicon, [*model.notes, *features.notes]
    outputs = {word: output for word, output in output_symbols(entries).items() if output}
    vocabulary = dict.fromkeys(word for u in features.utterances for word in u.words)
    folded = lower_case([*vocabulary, *lexicon])
    by_folded = {folded[word]: word for word in lexicon}
    mapping = {
        word: word if word in lexicon else outputs.get(word) or by_folded.get(folded[word], word)
        for word in vocabulary
    }
    if pairs := [f"{old}/{new}" for old, new in mapping.items() if old not in (new, *outputs)]:
        notes.append(f"Words were matched to the model regardless of case: {first_few(pairs, 3)}.")
    if oov := [word for word in mapping.values() if word not in lexicon]:
        if len(oov) == len(mapping):
            raise ValueError(f"{path} has none of the words {first_few(oov)}; name its dictionary")
        notes.append(f"These words are OOV for the model, and count as errors: {first_few(oov)}.")
    utterances = []
    for utterance in features.utterances:
        unscored = () if utterance.split == "train" else model.topology.fillers
        words = (mapping[word] for word in utterance.words)
        utterances.append(replace(utterance, words=tuple(w for w in words if w not in unscored)))
    loop = any(len(utterance.words) != 1 for utterance in features.utterances)
    features = replace(features, utterances=tuple(utterances), lexicon=lexicon)
    grammar = Grammar(loop, insertion_penalty, silence_penalty=insertion_penalty)
    return HtkImport(model, features, grammar, tuple(notes))


def _read(
    mmf: Path, dictionary: Path | None, macros: Path | None, tied: Path | None, encoding: str | None
) -> tuple[HmmSet, list[Pronunciation], list[str]]:
    hmm_set = read_mmf([macros, mmf] if macros else [mmf], encoding)
    if tied:
        hmm_set.hmms = apply_tied_list(hmm_set.hmms, tied, encoding)
    if dictionary:
        return hmm_set, *read_dictionary(dictionary, hmm_set.hmms, mmf, encoding)
    return hmm_set, [Pronunciation(name, None, (name,)) for name in hmm_set.hmms], []


def _check_dimensions(dimensions: int, source: str, hmm_set: HmmSet, path: Path) -> None:
    if dimensions != hmm_set.dimensions:
        raise ValueError(f"{source} {dimensions} values a frame; {path} has {hmm_set.dimensions}")


def _convert(
    hmm_set: HmmSet,
    words: list[Pronunciation],
    path: Path,
    dictionary: Path | None,
    silence: str | None,
    simplify: bool,
    left_out: list[str],
) -> Model:
    if silence is not None and silence not in hmm_set.hmms:
        raise ValueError(f"{path}: no model is named '{silence}'")
    silence = silence or next((name for name in _SILENCE_NAMES if name in hmm_set.hmms), None)
    printed = {word if output is None else output for word, output, _ in words}
    # A word may have one pronunciation that prints nothing beside others that do.
    unprinted = {w: w + "[]" * (w in printed) for w, output, _ in words if output == ""}
    entries = as_lexicon((unprinted[w] if out == "" else out or w, u) for w, out, u in words)
    used = {unit for variants in entries.values() for units in variants for unit in units}
    hmms = group_by_center(hmm_set.hmms, used)
    hmms = {name: variants for name, variants in hmms.items() if name in used or name == silence}
    notes = _simplify(hmms) if simplify else []
    tees = [n for n, variants in hmms.items() if any(map(_is_tee, variants.values()))]
    is_pause = _PAUSE in used and _PAUSE in hmm_set.hmms and _is_tee(hmm_set.hmms[_PAUSE])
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
        del hmms[pause]
        pause = None
    fillers = tuple(word for word in unprinted.values() if word in lexicon)
    topology = Topology((), (), lexicon, silence, fillers=fillers, pause=pause)
    topology, unseen = without_unseen_triphones(topology, hmms)
    try:
        model = assemble(topology, hmms, hmm_set.variance_floor)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return replace(model, notes=(*left_out, *unseen, *notes, *model.notes))


def _is_tee(hmm: HtkHmm) -> bool:
    return bool(hmm.transitions[0, -1] > 0)


def _simplify(hmms: dict[str, dict[Neighbors, HtkHmm]]) -> list[str]:
    """Make every HMM strictly left-to-right, in place. Returns a note on what was removed."""
    tees, skips = dict[str, None](), dict[str, None]()  # ordered sets
    for name, variants in hmms.items():
        for neighbors, hmm in variants.items():
            if np.tril(hmm.transitions, -1).any() or np.triu(hmm.transitions, 2).any():
                (tees if _is_tee(hmm) else skips)[name] = None
                self_loops = np.diag(hmm.transitions)
                transitions = np.diag(self_loops) + np.diag(1 - self_loops[:-1], 1)
                variants[neighbors] = replace(hmm, transitions=transitions)
    kinds = {"tee transitions": tees, "skips or backward transitions": skips}
    what = " and ".join(f"{kind} ({first_few(names)})" for kind, names in kinds.items() if names)
    return [f"The HTK model's {what} were removed, so scores differ from HTK's."] if what else []
