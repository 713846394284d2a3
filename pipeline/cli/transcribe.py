"""`hmmlab transcribe` decodes audio files with a trained model."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from ...stages.alignment.formats import ctm_lines
from ...stages.corpora.corpus import RawFormat
from ...stages.corpora.layouts.files import normalize_name
from ...stages.decoding.recognizer import TimedWord
from ...stages.decoding.recompile import recompile
from ...stages.graph.dictionary import NO_GRAPH, Dictionary
from ..jobs.tools.recognition import load_recognizer, named_files, transcribe_file
from ..messages import cause_of, say, say_each
from .commands import COMMANDS
from .search_options import add_search_options, search_changes


def main(arguments: list[str]) -> int:
    """Run `hmmlab transcribe`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab transcribe", description=COMMANDS["transcribe"])
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a file in a run's models/")
    add("audio", type=Path, metavar="AUDIO", nargs="+", help="audio, HTK features, or a folder")
    add("--format", choices=["text", "trn", "ctm", "json"], default="text", help="of the output")
    add("--json", dest="format", action="store_const", const="json", help="as --format json")
    add("--raw-rate", type=int, metavar="HZ", help="of audio without a header")
    add("--raw-dtype", default="<i2", metavar="TYPE", help="its samples' type (default: <i2)")
    add("--as-is", action="store_true", help="no gain normalisation and no trimming by VAD")
    add("--trust", action="append", default=[], metavar="MODULE", help="let MODEL import this")
    add_search_options(parser)
    add("--encoding", help="of an LM, grammar or lexicon that is not Unicode, such as cp1252")
    options = parser.parse_intermixed_args(arguments)
    recognizer = loaded = load_recognizer(options.model, options.trust)
    if (changes := search_changes(options)) or options.encoding:
        recognizer = recompile(loaded, **changes | {"encoding": options.encoding})
        known = (*loaded.notes, *loaded.grammar.notes)
        say_each("note", (note for note in recognizer.notes if note not in known))
    if isinstance(recognizer.grammar, Dictionary):
        raise ValueError(NO_GRAPH)
    raw_format = RawFormat(options.raw_rate, options.raw_dtype) if options.raw_rate else None
    files = named_files(options.audio, errors := list[str]())
    say_each("error", errors)
    status = int(bool(errors))
    for name, file in files.items():
        try:
            words = transcribe_file(file, recognizer, raw_format, not options.as_is)
        except (ValueError, OSError, ArithmeticError, MemoryError) as error:
            cause = cause_of(error)
            say(f"error: {cause}" if file.name in cause else f"error: {file}: {cause}")
            status = 1
        else:
            print(*_lines(name, file, words, options.format), sep="", end="", flush=True)
    return status


def _lines(name: str, file: Path, words: list[TimedWord], style: str) -> list[str]:
    text = " ".join(word.word for word in words)
    if style == "json":
        record = {"id": name, "audio": normalize_name(str(file)), "text": text}
        lines = [json.dumps(record | {"words": [asdict(word) for word in words]})]
    elif style == "trn":
        lines = [f"{text} ({name})".lstrip()]
    elif style == "ctm":
        lines = ctm_lines(name, words, digits=2)
    else:
        lines = [f"{name}: {text}", *(f"{w.start:8.2f} {w.end:7.2f}  {w.word}" for w in words)]
    return [f"{line}\n" for line in lines]
