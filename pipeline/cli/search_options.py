"""Defines the command-line options that give a trained model another LM, grammar or lexicon."""

import argparse
from pathlib import Path
from typing import Any


def add_search_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `decode` and `transcribe` pass to the stage `recompile`."""
    one_of, add = parser.add_mutually_exclusive_group().add_argument, parser.add_argument
    one_of("--lm", type=Path, metavar="ARPA", help="an n-gram LM, in place of the model's")
    one_of("--grammar", type=Path, metavar="FILE", help="a JSGF grammar, in place of the LM")
    add("--lexicon", dest="extra", type=Path, metavar="FILE", help="more words, in model units")
    add("--lm-scale", type=float, metavar="X", help="(default: the model's, or 15 if it had no LM)")
    add("--penalty", type=float, metavar="X", help="added to a path's score for each word")
    add("--beam", type=float, metavar="X", help="of the beam search, in log-likelihood")


def search_changes(options: argparse.Namespace) -> dict[str, Any]:
    """Return those options as keywords for `recompile`, with `--encoding` if a file is read."""
    files = {"lm": options.lm, "grammar": options.grammar, "lexicon": options.extra}
    for file in filter(None, files.values()):
        if not file.exists():
            raise FileNotFoundError(f"{file}: no such file")
    given = files | {"encoding": options.encoding if any(files.values()) else None}
    given |= {"lm_scale": options.lm_scale, "insertion_penalty": options.penalty}
    given |= {"beam": options.beam}
    return {name: value for name, value in given.items() if value is not None}
