"""`hmmlab score` computes any recogniser's WER or any aligner's boundary error, with tests."""

import argparse
import json
import unicodedata
from pathlib import Path

from ...stages.corpora.corpus import Corpus
from ...stages.corpora.layouts.files import file_ids
from ...stages.corpora.named.catalog import CATALOG
from ...stages.corpora.named.licensed import LICENSED
from ...stages.corpora.splits import select_test_set
from ...stages.significance.counts import COUNTS
from ...stages.significance.matching import match_transcripts
from ...stages.significance.speakers import find_speakers
from ...stages.significance.transcript_files import FORMATS
from ..jobs.tools.references import is_corpus, read_reference
from ..messages import say_each
from .layout_options import add_layout_options, add_split_option, given_options, layout_settings
from .score_tables import Record, estimate, print_pairs, print_table, without_nan

_P_VALUES = {
    "p": "utterance_p_value",
    "matched pairs p": "p_value",
    "Holm p": "holm_p_value",
    "McNemar p": "mcnemar_p_value",
}
_SPEAKER_P_VALUES = {"speaker p": "speaker_p_value"}
_MAX_CONFUSIONS, _LINE = 15, 100
_WER_OPTIONS = ("details", "case_sensitive", "characters", "format")
_BOUNDARY_OPTIONS = ("word_tier", "phone_tier", "phone_map")


def main(arguments: list[str]) -> int:
    """Run `hmmlab score`, and return its exit status."""
    parser = _parser()
    options = parser.parse_intermixed_args(arguments)
    _refuse_unused(parser, options)
    if options.boundaries:
        from .score_boundaries import print_boundary_scores  # slow to import

        print_boundary_scores(options, _names(options.hypotheses))
        return 0
    corpus = _reference_corpus(options)
    matched = match_transcripts(
        options.reference,
        options.hypotheses,
        options.missing,
        options.ignore,
        options.case_sensitive,
        options.format,
        options.encoding,
        options.characters,
        corpus.utterances if corpus else (),
    )
    from ...stages.significance.scoring import error_details, score_systems  # slow to import

    speakers, notes = matched.speakers, [*(corpus.notes if corpus else ()), *matched.notes]
    if options.speakers or (options.details and not speakers):
        speakers, more = find_speakers(
            matched.ids, options.reference, options.speakers, options.encoding
        )
        notes += more
    tested_by = speakers if options.speakers or matched.speakers else None
    systems, tests = score_systems(matched, _names(options.hypotheses), tested_by)
    for number, system in enumerate(systems if options.details else ()):
        system["details"] = error_details(matched, number, speakers)
    say_each("note", notes)
    if options.json:
        content = {"systems": systems, "tests": tests, "notes": notes}
        print(json.dumps(without_nan(content), indent=2))
    else:
        for system in systems if options.details else ():
            _print_details(system["name"], **system["details"])
        _print(systems, tests)
    return 0


def _refuse_unused(parser: argparse.ArgumentParser, options: argparse.Namespace) -> None:
    for_wer = (*_WER_OPTIONS, *given_options(options).keys() - {"encoding"})
    for name in for_wer if options.boundaries else _BOUNDARY_OPTIONS:
        if getattr(options, name):
            cause = "has no meaning with" if options.boundaries else "needs"
            parser.error(f"--{name.replace('_', '-')} {cause} --boundaries")


def _reference_corpus(options: argparse.Namespace) -> Corpus | None:
    """The part of the corpus to score, or None if the reference is a file of transcripts."""
    path, described = options.reference, given_options(options).keys() - {"encoding"}
    if described or is_corpus(path, options.encoding):
        corpus = read_reference(path, layout_settings(options, path))
    elif str(path) in (*CATALOG, *LICENSED) and not path.exists():
        from ..jobs.tools.corpora import read_named  # slow to import

        corpus = read_named(str(path))
    elif options.split != "auto":
        raise ValueError(f"--split needs a corpus as the reference, and {path} is none")
    else:
        return None
    return select_test_set(corpus, options.split)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hmmlab score",
        description="Count errors as sclite does, and test each pair of systems for a difference.",
    )
    add = parser.add_argument
    add("reference", type=Path, metavar="REF", help="a corpus, or a file as for HYP")
    add(
        "hypotheses",
        type=Path,
        metavar="HYP",
        nargs="+",
        help="for each system: trn, Kaldi text, MLF, CTM, STM or sentences",
    )
    add("--json", action="store_true", help="print JSON")
    add("--details", action="store_true", help="add aligned errors, confusions and speakers")
    add("--speakers", type=Path, metavar="UTT2SPK", help="for significance tests by speaker")
    add(
        "--missing",
        choices=["error", "empty", "skip"],
        default="error",
        help="for an id that a hypothesis file lacks: stop (default), count its words as "
        "deleted, or score only the ids that all files have",
    )
    add(
        "--ignore", action="append", default=[], metavar="WORD", help="leave out a word; repeatable"
    )
    add("--case-sensitive", action="store_true", help="count a change of letter case as an error")
    add("--characters", action="store_true", help="count characters, for text without spaces")
    add("--format", choices=FORMATS, help="of all files; by default each one's is detected")
    add(
        "--boundaries",
        action="store_true",
        help="measure word and phone times instead: REF and each HYP are TextGrids, CTM, TIMIT's "
        "labels or words.csv",
    )
    add("--word-tier", metavar="NAME", help="a TextGrid's tier of words, if it has another name")
    add("--phone-tier", metavar="NAME", help="the same for its tier of phones")
    add("--phone-map", type=Path, metavar="FILE", help="lines of PHONE NEW_NAME, to join two sets")
    add_split_option(parser)
    add_layout_options(
        parser, without=("dev", "test", "lexicon", "lowercase", "raw_rate", "raw_dtype")
    )
    return parser


def _names(paths: list[Path]) -> list[str]:
    for names in (file_ids([str(path) for path in paths]), [str(path) for path in paths]):
        if len(set(names)) == len(paths):
            return names
    return [f"{path} ({number})" for number, path in enumerate(paths, start=1)]


def _print(systems: list[Record], tests: list[Record]) -> None:
    rows = [
        [s["name"], *(s[count] for count in COUNTS), *estimate(s["error_rate"], s["interval"])]
        for s in systems
    ]
    print_table(["system", *COUNTS, "error %", "95% interval"], rows)
    if tests:
        print_pairs(tests, "pair", "interval", _P_VALUES)
    if tests and "speaker_p_value" in tests[0]:
        print_pairs(tests, "pair, by speaker", "speaker_interval", _SPEAKER_P_VALUES)


def _print_details(
    name: str, alignments: list[Record], confusions: list[Record], speakers: list[Record]
) -> None:
    print(f"== {name}: {len(alignments)} utterances with errors\n")
    for alignment in alignments:
        print(alignment["id"], *_aligned_lines(alignment["pairs"]), "", sep="\n")
    if confusions:
        rows = [
            [f"{c['reference'] or '(inserted)'} -> {c['hypothesis'] or '(deleted)'}", c["count"]]
            for c in confusions[:_MAX_CONFUSIONS]
        ]
        print_table(["commonest confusions", "count"], rows)
        print()
    if speakers:
        columns = ["speaker", "utterances", *COUNTS]
        rows = [[*(s[column] for column in columns), f"{s['error_rate']:.2f}"] for s in speakers]
        print_table([*columns, "error %"], rows)
        print()


def _aligned_lines(pairs: list[list[str | None]]) -> list[str]:
    """Each word over its counterpart, and S, D or I under an error."""
    blocks: list[list[str]] = []
    for ref, hyp in pairs:
        mark = "" if ref == hyp else "D" if hyp is None else "I" if ref is None else "S"
        width = max(_width(ref or "*"), _width(hyp or "*"))
        if not blocks or _width(blocks[-1][0]) + width >= _LINE:
            blocks.append(["  REF:", "  HYP:", "      "])
        for row, text in enumerate((ref or "*" * width, hyp or "*" * width, mark)):
            blocks[-1][row] += f" {text}{' ' * (width - _width(text))}"
    return [line.rstrip() for block in blocks for line in block]


def _width(text: str) -> int:
    """The width of text in a terminal's columns."""
    shown = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in shown)
