"""`hmmlab lm` estimates an n-gram language model, or measures a model's perplexity."""

import argparse
import json
import math
from collections.abc import Collection, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import get_args

from ...stages.corpora.texts.lm_text import Ids, Style, read_sentences, unknown_notes
from ...stages.corpora.texts.prose import Text
from ...stages.corpora.texts.remarks import Parentheses
from ...stages.corpora.texts.word_lookup import without_spaces
from ...stages.lm.arpa import read_arpa, write_arpa
from ...stages.lm.kneser_ney import kneser_ney, top_words
from ...stages.lm.ngrams import Ngrams
from ...stages.lm.vocabulary import read_vocabulary
from ..messages import say_each


def main(arguments: list[str]) -> int:
    """Run `hmmlab lm`, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="hmmlab lm", description="Estimate modified Kneser-Ney n-grams, or measure a model."
    )
    add = parser.add_argument
    add("text", type=Path, metavar="TEXT", nargs="*", help="files, or folders of text files")
    add("--output", "-o", type=Path, metavar="ARPA", help="the file to write; .gz compresses it")
    add("--model", type=Path, metavar="ARPA", help="a model to measure, in place of TEXT")
    add("--test", type=Path, metavar="TEXT", action="append", default=[], help="for the perplexity")
    add("--order", type=int, default=3, metavar="N", help="(default: 3)")
    add("--vocabulary", type=Path, metavar="FILE", help="a list of words, lexicon or ARPA file")
    add("--max-words", type=int, metavar="N", help="keep only the text's commonest words")
    add("--min-counts", type=_counts, default=(), metavar="N,...", help="of bigrams, trigrams, ...")
    add("--style", choices=get_args(Style), default="auto", help="how sentences are laid out")
    add("--ids", choices=get_args(Ids), default="auto", help="where a line's utterance id is")
    add("--parentheses", choices=get_args(Parentheses), default="auto", help="what (...) holds")
    add("--encoding", help="of files that are not Unicode, such as cp1252")
    add("--json", action="store_true", help="print one JSON object")
    options = parser.parse_intermixed_args(arguments)
    if bool(options.text) == bool(options.model):
        parser.error("give TEXT to estimate a model from, or --model, and not both")
    if options.max_words is not None and options.max_words < 1:
        parser.error("--max-words must be at least 1")
    if output := options.output:
        given = [*options.text, *options.test, options.model, options.vocabulary]
        if output.is_dir() or any(path and path.resolve() == output.resolve() for path in given):
            raise ValueError(f"{output} is an input or a folder; name another file to write")
        output.parent.mkdir(parents=True, exist_ok=True)
    if absent := [path for path in options.test if not path.exists()]:
        raise FileNotFoundError(f"{absent[0]}: no such file")  # before the long part
    model = read_arpa(options.model, options.encoding) if options.model else _estimate(options)
    test = _read(options.test, options, model.word_ids)
    say_each("note", (*model.notes, *test.notes))
    if output:
        write_arpa(model, output)
    sizes = [len(level.keys) for level in model.levels]
    result: dict[str, object] = {"vocabulary": len(model.vocabulary), "ngrams": sizes}
    counted = ", ".join(f"{size:,} {length}-grams" for length, size in enumerate(sizes, start=1))
    lines = [f"{output or options.model or 'The model'}: {counted}"]
    if test.sentences:
        ppl = model.perplexity([sentence.split() for sentence in test.sentences])
        result |= asdict(ppl) | ({} if math.isfinite(ppl.perplexity) else {"perplexity": None})
        lines.append(
            f"Perplexity {ppl.perplexity:.1f} on {ppl.sentences:,} sentences with their ends; "
            f"{ppl.unknown:,} of their {ppl.words:,} words are unknown and left out"
        )
    print(json.dumps(result) if options.json else "\n".join(lines))
    return 0


def _counts(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def _read(paths: Sequence[Path], options: argparse.Namespace, vocabulary: Collection[str]) -> Text:
    others = [*options.test, options.vocabulary, options.model, options.output]
    layout = options.style, options.encoding, options.ids
    return read_sentences(paths, *layout, vocabulary, [*filter(None, others)], options.parentheses)


def _estimate(options: argparse.Namespace) -> Ngrams:
    known = read_vocabulary(options.vocabulary, options.encoding) if options.vocabulary else None
    text = _read(options.text, options, known or ())
    say_each("note", text.notes)
    if known:
        # An entry with spaces is a word of the LM only where the text needs it.
        phrases = {without_spaces(entry) for entry in known if " " in entry}
        known = {entry for entry in known if " " not in entry}
        known.update(top_words(text.sentences, among=phrases) if phrases else ())
        say_each("note", unknown_notes(text.sentences, known))
    if options.max_words:
        known = set(top_words(text.sentences, options.max_words, known))
    return kneser_ney(text.sentences, options.order, known, options.min_counts)
