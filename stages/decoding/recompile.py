"""Gives a trained recogniser another LM, grammar, lexicon or weights, without training."""

from dataclasses import replace
from pathlib import Path

from ..corpora.corpus import Lexicon
from ..corpora.errors import first_few
from ..corpora.texts.lexicon import as_lexicon, read_lexicon, without_silence
from ..corpora.texts.prose import case_variants
from ..graph.decoding_graph import DecodingGraph, compile_graph, large_grammar_graph
from ..graph.grammar import require_exact
from ..graph.pruning import make_beam
from ..hmm.topology import MAX_LEXICON_WORDS, Topology, filter_lexicon
from ..ignored import ignored_notes
from ..lm.acceptor import WordAcceptor
from ..lm.arpa import read_arpa
from ..lm.jsgf import read_jsgf
from ..lm.ngrams import Ngrams
from .recognizer import Recognizer
from .tuning import with_weights


def recompile(
    recognizer: Recognizer,
    lm: Path | None = None,
    grammar: Path | None = None,
    lexicon: Path | None = None,
    lm_scale: float | None = None,
    insertion_penalty: float | None = None,
    beam: float | None = None,
    encoding: str | None = None,
) -> Recognizer:
    """Give a recogniser an ARPA LM, a JSGF grammar, more pronunciations, or other weights.

    A new HCLG is compiled where it is needed, and the acoustic models and adaptation stay. The
    `lexicon` adds words, and replaces the pronunciations of those that the recogniser has. An LM
    scale and insertion penalty that were tuned with an LM are kept, and otherwise a new LM or
    grammar gets 15 and 0. The notes say which apply.
    """
    if lm and grammar:
        raise ValueError("give an ARPA language model or a JSGF grammar, not both")
    notes: tuple[str, ...] = ()
    if lm or grammar or lexicon:
        added, notes = _read_lexicon(lexicon, recognizer, encoding) if lexicon else ({}, ())
        # An HCLG's dictionary may hold pronunciations that have replaced the model's.
        topology, known = recognizer.model.topology, recognizer.full_topology.lexicon
        current = {word: known.get(word, prons) for word, prons in topology.lexicon.items()}
        topology = replace(topology, lexicon=current | added)
        if lm:
            recognizer = _with_lm(recognizer, topology, read_arpa(lm, encoding))
        elif grammar:
            recognizer = _with_lm(recognizer, topology, read_jsgf(grammar, encoding))
        else:
            recognizer = _with_lexicon(recognizer, topology)
    else:
        notes += ignored_notes(recompile, "as no file is read", encoding=encoding)
    recognizer = _with_weights(recognizer, lm_scale, insertion_penalty, beam)
    if file := lm or grammar:
        weights = recognizer.grammar
        scale, penalty = recognizer.lattice_weights or (weights.lm_scale, weights.insertion_penalty)
        notes += (
            f"{file.name} is searched with the LM scale {scale:g} and the insertion penalty "
            f"{penalty:g}, which are not tuned for it.",
        )
    return recognizer.with_notes(*recognizer.grammar.notes, *notes)


def _read_lexicon(
    path: Path, recognizer: Recognizer, encoding: str | None
) -> tuple[Lexicon, tuple[str, ...]]:
    """The pronunciations that the model has units for, under its spellings of the words."""
    topology = recognizer.full_topology
    read = read_lexicon(path, encoding)
    spellings = case_variants(read, topology.lexicon)
    entries = ((spellings.get(word, word), units) for word in read for units in read[word])
    given = without_silence(as_lexicon(entries))
    units = {unit for unit, frames in topology.min_unit_frames.items() if frames}
    usable = filter_lexicon(given, units)
    lacking = sorted({unit for word in given for pron in given[word] for unit in pron} - units)
    if not usable:
        raise ValueError(
            f"{path}: no pronunciation is in the model's units: it lacks {first_few(lacking)}, "
            f"and has {first_few(topology.units)}"
        )
    changed = sum(
        word in topology.lexicon and usable[word] != topology.lexicon[word] for word in usable
    )
    added = len(usable.keys() - topology.lexicon.keys())
    notes = [f"{path.name} adds {added} words, and changes the pronunciations of {changed}."]
    if lacking:
        words = (word for word in given if given[word] != usable.get(word))
        notes.append(
            f"The model lacks the units {first_few(lacking)}, so pronunciations in {path.name} "
            f"are left out: those of {first_few(words)}."
        )
    return usable, tuple(notes)


def _with_lm(recognizer: Recognizer, topology: Topology, lm: Ngrams | WordAcceptor) -> Recognizer:
    old = recognizer.grammar
    graph = compile_graph(
        topology, recognizer.full_topology.lexicon, lm, getattr(old, "silprobs", None)
    )
    graph = replace(graph, beam=getattr(old, "beam", graph.beam))
    # Without an LM, the penalty stood in for the words' probabilities.
    if old.language_model != "none" and old.lm_scale > 1:
        graph = replace(graph, lm_scale=old.lm_scale, insertion_penalty=old.insertion_penalty)
        return _with_graph(recognizer, graph)
    return replace(_with_graph(recognizer, graph), lattice_weights=None)


def _with_lexicon(recognizer: Recognizer, topology: Topology) -> Recognizer:
    old = recognizer.grammar
    if old.is_exact:
        if len(topology.lexicon) > MAX_LEXICON_WORDS:
            return _with_graph(recognizer, large_grammar_graph(topology, {}, require_exact(old)))
        return replace(recognizer, model=replace(recognizer.model, topology=topology))
    if not isinstance(old, DecodingGraph) or old.ngrams is None:
        raise ValueError(
            "a new lexicon needs a new HCLG, and this model does not hold the LM that its HCLG "
            "was compiled from: give an ARPA file (--lm) or a JSGF grammar (--grammar) too"
        )
    graph = compile_graph(topology, old.lexicon, old.ngrams, old.silprobs)
    compiled = {name: getattr(graph, name) for name in ("hclg", "words", "dictionary", "notes")}
    return _with_graph(recognizer, replace(old, ngrams=graph.ngrams, **compiled))


def _with_graph(recognizer: Recognizer, graph: DecodingGraph) -> Recognizer:
    notes = tuple(note for note in recognizer.notes if note not in recognizer.grammar.notes)
    try:
        return replace(recognizer, grammar=graph, notes=notes)
    except ValueError as error:
        raise ValueError(
            "this model's first pass cannot search an HCLG, which a new LM, a grammar or a large "
            "lexicon needs"
        ) from error


def _with_weights(
    recognizer: Recognizer, scale: float | None, penalty: float | None, beam: float | None
) -> Recognizer:
    """Given weights hold both in the first pass and on its lattices."""
    grammar, on_lattices = recognizer.grammar, recognizer.lattice_weights
    if scale is not None and not 0 < scale < 1e6:
        raise ValueError(f"the LM scale must be positive and below a million, not {scale:g}")
    if penalty is not None and not abs(penalty) < 1e6:
        raise ValueError(f"the insertion penalty must be within a million of 0, not {penalty:g}")
    notes: tuple[str, ...] = ()
    if grammar.language_model == "none":
        notes += ignored_notes(recompile, "as all words are equally likely", lm_scale=scale)
    if not grammar.loop:
        notes += ignored_notes(recompile, "for isolated words", insertion_penalty=penalty)

    def chosen(old_scale: float, old_penalty: float) -> tuple[float, float]:
        return scale or old_scale, old_penalty if penalty is None else penalty

    first_scale, first_penalty = chosen(grammar.lm_scale, grammar.insertion_penalty)
    grammar = with_weights(grammar, first_penalty, first_scale)
    if not isinstance(grammar, DecodingGraph):
        notes += ignored_notes(recompile, "as this search is not pruned", beam=beam)
    elif beam is not None:
        limits = grammar.beam.max_active, grammar.beam.lattice_beam
        grammar = replace(grammar, beam=make_beam(beam, *limits))
    weighted = replace(
        recognizer, grammar=grammar, lattice_weights=on_lattices and chosen(*on_lattices)
    )
    return weighted.with_notes(*notes)
