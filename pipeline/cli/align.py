"""`hmmlab align`: the times of known words and their phones."""

import argparse
from pathlib import Path

from ...stages.corpora.corpus import Recording
from ...stages.corpora.layouts.listing import Listing
from ...stages.corpora.layouts.read import list_layout
from ...stages.corpora.texts.lexicon import read_lexicon
from ..jobs.tools import aligning
from ..jobs.tools.recognition import load_recognizer
from ..messages import say
from .layout_options import add_layout_options, layout_settings

_FAILURES = "failed.txt"


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="hmmlab align", description="Find the times of a corpus's words and phones."
    )
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a file in a run's models/")
    add("corpus", type=Path, metavar="CORPUS", help="a folder or manifest, in any layout")
    add("--output", "-o", type=Path, metavar="DIR", required=True, help="the folder to write to")
    add("--format", choices=["textgrid", "ctm"], default="textgrid", help="(default: textgrid)")
    add(
        "--lexicon", dest="more", type=Path, metavar="FILE", help="more words, in the model's units"
    )
    add("--espeak", metavar="VOICE", help="guess unknown words with this voice, such as en-us")
    add("--tier", action="append", default=[], metavar="NAME", help="read only these of a TextGrid")
    add("--trust", action="append", default=[], metavar="MODULE", help="one that MODEL needs")
    add_layout_options(parser, without=("lexicon", "lowercase", "dev", "test"))
    options = parser.parse_args(arguments)
    listing = list_layout(
        options.corpus,
        **layout_settings(options, options.corpus),
        as_written=True,
        tiers=options.tier,
    )
    more = read_lexicon(options.more, options.encoding) if options.more else {}
    recognizer = load_recognizer(options.model, options.trust)
    recordings, lexicon = aligning.look_up_transcripts(
        _recordings(listing), recognizer, more, options.espeak
    )
    paths = aligning.textgrid_paths(recordings, options.output)
    read = {Path(entry.text_place).resolve() for entry in listing.entries}
    if options.format == "textgrid" and any(path.resolve() in read for path in paths.values()):
        raise ValueError(f"{options.output} holds the TextGrids that are read; name another folder")
    options.output.mkdir(parents=True, exist_ok=True)
    for note in dict.fromkeys(listing.notes):
        say(f"note: {note}")
    failures, done = list(listing.faults), []
    for one in aligning.align_recordings(recordings, recognizer, lexicon, listing.raw_format):
        if one.timing is None:
            failures.append(f"{one.recording.utterance.id}: {one.failure}")
            continue
        done.append(one)
        for doubt in one.timing.doubts:
            say(f"warning: {one.recording.utterance.id}: {doubt}; check its transcript")
    if options.format == "ctm":
        aligning.write_ctms(done, options.output)
    else:
        aligning.write_textgrids(done, paths)
    (options.output / _FAILURES).unlink(missing_ok=True)
    if failures:
        (options.output / _FAILURES).write_text("\n".join(failures) + "\n", encoding="utf-8")
    for failure in failures:
        say(f"error: {failure}")
    print(f"{options.output}: {len(done)} utterances are aligned, and {len(failures)} are not")
    return 1 if failures else 0


def _recordings(listing: Listing) -> list[Recording]:
    """Without the marks of silence. Of two with one id, the second is a fault."""
    listing.respell(dict.fromkeys(listing.fillers, ""))
    found: dict[str, Recording] = {}
    for recording, place, _ in listing.entries:
        if found.setdefault(recording.utterance.id, recording) is not recording:
            listing.faults.append(f"{place}: duplicate id '{recording.utterance.id}'")
    return list(found.values())
