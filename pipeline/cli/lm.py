"""`hmmlab lm` estimates an n-gram language model, or measures a model's perplexity."""

import argparse
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import get_args

from ...stages.corpora.texts.prose import Style, match_case, read_sentences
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
    add("text", type=Path, metavar="TEXT", nargs="*", help="files, or folders of .txt files")
    add("--output", "-o", type=Path, metavar="ARPA", help="the file to write; .gz compresses it")
    add("--model", type=Path, metavar="ARPA", help="a model to measure, in place of TEXT")
    add("--test", type=Path, metavar="TEXT", action="append", default=[], help="for the perplexity")
    add("--order", type=int, default=3, metavar="N", help="(default: 3)")
    add("--vocabulary", type=Path, metavar="FILE", help="a list of words, lexicon or ARPA file")
    add("--max-words", type=int, metavar="N", help="keep only the text's commonest words")
    add("--min-counts", type=_counts, default=(), metavar="N,...", help="of bigrams, trigrams, ...")
    add("--style", choices=get_args(Style), default="auto", help="a sentence a line, or prose")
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
    test = read_sentences(options.test, options.style, options.encoding)
    model = read_arpa(options.model, options.encoding) if options.model else _estimate(options)
    say_each("note", (*model.notes, *test.notes))
    if output:
        write_arpa(model, output)
    sizes = [len(level.keys) for level in model.levels]
    result: dict[str, object] = {"vocabulary": len(model.vocabulary), "ngrams": sizes}
    counted = ", ".join(f"{size:,} {length}-grams" for length, size in enumerate(sizes, start=1))
    lines = [f"{output or options.model or 'The model'}: {counted}"]
    if test.sentences:
        ppl = model.perplexity([s.split() for s in match_case(test.sentences, model.word_ids)])
        result |= asdict(ppl) | ({} if math.isfinite(ppl.perplexity) else {"perplexity": None})
        lines.append(
            f"Perplexity {ppl.perplexity:.1f} on {ppl.sentences:,} sentences with their ends; "
            f"{ppl.unknown:,} of their {ppl.words:,} words are unknown and left out"
        )
    print(json.dumps(result) if options.json else "\n".join(lines))
    return 0


def _counts(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def _estimate(options: argparse.Namespace) -> Ngrams:
    text = read_sentences(options.text, options.style, options.encoding)
    say_each("note", text.notes)
    known = read_vocabulary(options.vocabulary, options.encoding) if options.vocabulary else None
    sentences = match_case(text.sentences, known) if known else text.sentences
    if options.max_words:
        known = set(top_words(sentences, options.max_words, known))
    return kneser_ney(sentences, options.order, known, options.min_counts)
