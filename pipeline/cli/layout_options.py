"""Defines the command-line options that say how to read a corpus."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import Any, get_args

from ...stages.corpora.layouts.grid_utterances import WordIntervals
from ...stages.corpora.layouts.manifest import TimeUnit
from ...stages.corpora.layouts.mfa import TranscriptKind
from ...stages.corpora.layouts.read import LAYOUTS, detect_layout
from ...stages.corpora.layouts.timed_text import TimedLines
from ...stages.corpora.splits import SplitChoice
from ...stages.corpora.texts.remarks import Parentheses

_LAYOUT_OPTIONS: dict[str, dict[str, Any]] = {
    "layout": {"choices": LAYOUTS, "help": "by default it is detected"},
    "dev": {"type": Path, "help": "the dev set, in the same layout"},
    "test": {"type": Path, "help": "the test set, in the same layout"},
    "labels": {"type": Path, "help": "the MLF of an HTK script"},
    "lexicon": {"help": "a file, or `letters`"},
    "lowercase": {"action": "store_const", "const": True, "help": "fold the transcripts' case"},
    "parentheses": {"choices": get_args(Parentheses), "help": "what round brackets hold"},
    "encoding": {"help": "of text files that are not Unicode, such as cp1252"},
    "raw_rate": {"type": int, "metavar": "HZ", "help": "of audio without a header"},
    "raw_dtype": {"metavar": "TYPE", "help": "its samples' type (default: <i2)"},
    "column": {"action": "append", "metavar": "NAME=HEADING", "help": "a manifest's column"},
    "audio_root": {"type": Path, "metavar": "DIR", "help": "where a manifest's paths start"},
    "time_unit": {"choices": get_args(TimeUnit), "help": "of a manifest's start and end"},
    "transcripts": {"choices": get_args(TranscriptKind), "help": "where a recording has several"},
    "tier": {"action": "append", "metavar": "NAME", "help": "a TextGrid's transcript tier"},
    "channels": {"metavar": "RULE", "help": "of tiers: auto, mix, order or TIER=NUMBER,..."},
    "word_intervals": {"choices": get_args(WordIntervals), "help": "a TextGrid's, if they touch"},
    "timed_lines": {"choices": get_args(TimedLines), "help": "a .lab's or .txt's `START END ...`"},
}


def add_layout_options(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add the corpus options to a parser, except those in `without`."""
    for name, settings in _LAYOUT_OPTIONS.items():
        if name not in without:
            parser.add_argument(f"--{name.replace('_', '-')}", **settings)


def add_split_option(parser: argparse.ArgumentParser) -> None:
    """Add `--split`, which chooses the part of a corpus to test on."""
    text = "of the corpus (default: auto, which is test if it has a test set, and else all)"
    parser.add_argument("--split", choices=get_args(SplitChoice), default="auto", help=text)


def given_options(options: argparse.Namespace) -> dict[str, Any]:
    """Return the corpus options that the user gave."""
    return {name: value for name in _LAYOUT_OPTIONS if (value := getattr(options, name, None))}


def layout_settings(options: argparse.Namespace, path: Path) -> dict[str, Any]:
    """Return the corpus options as keywords for `read_layout`, with the layout detected."""
    given = given_options(options)
    given["layout"] = given.get("layout") or detect_layout(path)
    given["columns"] = dict(map(_column, given.pop("column", ())))
    if "tier" in given:
        given["tiers"] = given.pop("tier")
    return given


def _column(argument: str) -> tuple[str, str]:
    name, _, heading = argument.partition("=")
    if not heading:
        raise ValueError(f"--column takes NAME=HEADING, such as text=sentence, not '{argument}'")
    return name, heading
