"""`hmmlab score --boundaries` measures any aligner's word and phone times against a reference."""

import argparse
import json
from dataclasses import replace

from ...stages.alignment.boundary_errors import BoundaryMeasure
from ...stages.alignment.boundary_scoring import TOLERANCES_MS, score_boundaries
from ...stages.alignment.phone_sets import read_phone_map
from ...stages.alignment.time_files import TimeReader, Times
from ...stages.corpora.named.timit import read_timit_sample
from ...stages.corpora.splits import select_test_set
from ...stages.significance.speakers import find_speakers
from ..messages import say_each
from .score_tables import Record, estimate, print_pairs, print_table, without_nan


def print_boundary_scores(options: argparse.Namespace, names: list[str]) -> None:
    """Read the files that the options name, and print the scores of the systems `names`."""
    read = TimeReader(options.encoding, options.word_tier, options.phone_tier)
    reference, notes = _reference(options, read)
    if options.speakers:
        ids = list(reference)
        speakers, more = find_speakers(ids, options.reference, options.speakers, options.encoding)
        for key, speaker in zip(ids, speakers or (), strict=False):
            reference[key] = replace(reference[key], speaker=speaker)
        notes += more
    phone_map = read_phone_map(options.phone_map, options.encoding) if options.phone_map else {}
    systems = {
        name: read(path, is_hypothesis=True)
        for name, path in zip(names, options.hypotheses, strict=True)
    }
    measure = BoundaryMeasure(options.ignore, phone_map)
    scores = score_boundaries(reference, systems, measure, options.missing)
    scores = scores._replace(notes=[*notes, *dict.fromkeys(read.notes), *scores.notes])
    say_each("note", scores.notes)
    if options.json:
        print(json.dumps(without_nan(scores._asdict()), indent=2))
        return
    for level in dict.fromkeys(system["level"] for system in scores.systems):
        if level != "words":
            print()
        _print_level(level, *([r for r in part if r["level"] == level] for part in scores[:2]))


def _reference(options: argparse.Namespace, read: TimeReader) -> tuple[dict[str, Times], list[str]]:
    path = options.reference
    if str(path) == "timit_sample" and not path.exists():
        from ..jobs.tools.corpora import data_root  # slow to import

        path = data_root() / path
        corpus = select_test_set(read_timit_sample(path, download=False), options.split)
        times = read(path)
        notes = [note for note in corpus.notes if "timit_sample" in note]
        return {utterance.id: times[utterance.id] for utterance in corpus.utterances}, notes
    if options.split not in ("auto", "all"):
        raise ValueError(f"--split needs timit_sample as the reference; name a part of {path}")
    return read(path), []


def _print_level(level: str, systems: list[Record], tests: list[Record]) -> None:
    header = ["system", level, "unmatched", "mean ms", "95% interval", "median ms"]
    rows = [
        [s["name"], s["items"], s["unmatched"], *estimate(s["mean_ms"], s["interval"])]
        + [f"{value:.1f}" for value in (s["median_ms"], *s["within"].values())]
        for s in systems
    ]
    print_table([*header, *(f"% in {ms} ms" for ms in TOLERANCES_MS)], rows)
    if tests:
        print_pairs(tests, "pair", "interval", {"p": "p_value", "Holm p": "holm_p_value"})
    if tests and "speaker_p_value" in tests[0]:
        print_pairs(tests, "pair, by speaker", "speaker_interval", {"speaker p": "speaker_p_value"})
