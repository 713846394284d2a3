"""`hmmlab align` force-aligns a corpus, and writes its words' and phones' times."""

import argparse
from pathlib import Path

from ...stages.corpora.corpus import Recording
from ...stages.corpora.layouts.builder import CorpusBuilder
from ...stages.corpora.layouts.read import scan_layout
from ...stages.corpora.texts.lexicon import read_lexicon
from ..jobs.tools import aligning, alignment_files
from ..jobs.tools.recognition import load_recognizer
from ..jobs.tools.transcript_lookup import look_up_transcripts
from ..messages import say, say_each
from .commands import COMMANDS
from .layout_options import add_layout_options, layout_settings

_FAILURES = "failed.txt"


def main(arguments: list[str]) -> int:
    """Run `hmmlab align`, and return its exit status."""
    parser = argparse.ArgumentParser("hmmlab align", description=COMMANDS["align"])
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a file in a run's models/")
    add("corpus", type=Path, metavar="CORPUS", help="a folder or manifest, in any layout")
    add("--output", "-o", type=Path, metavar="DIR", required=True, help="the folder to write to")
    add("--format", choices=["textgrid", "ctm"], default="textgrid", help="(default: textgrid)")
    add("--lexicon", dest="extra", type=Path, metavar="FILE", help="extra pronunciations")
    add("--espeak", metavar="VOICE", help="G2P for OOV words by this voice, such as en-us")
    add("--tier", action="append", default=[], metavar="NAME", help="a TextGrid's transcript tier")
    add("--trust", action="append", default=[], metavar="MODULE", help="let MODEL import this")
    add_layout_options(parser, without=("lexicon", "lowercase", "dev", "test"))
    options = parser.parse_args(arguments)
    settings = layout_settings(options, options.corpus)
    builder = scan_layout(options.corpus, **settings, as_written=True, tiers=options.tier)
    extra = read_lexicon(options.extra, options.encoding) if options.extra else {}
    recognizer = load_recognizer(options.model, options.trust)
    recordings = _recordings(builder)
    recordings, lexicon = look_up_transcripts(recordings, recognizer, extra, options.espeak)
    paths = alignment_files.textgrid_paths(recordings, options.output)
    sources = {Path(entry.text_place).resolve() for entry in builder.entries}
    if options.format == "textgrid" and any(path.resolve() in sources for path in paths.values()):
        raise ValueError(f"{options.output} holds the TextGrids that are read; name another folder")
    options.output.mkdir(parents=True, exist_ok=True)
    say_each("note", dict.fromkeys(builder.notes))
    failures, done = list(builder.errors), []
    for aligned in aligning.align_recordings(recordings, recognizer, lexicon, builder.raw_format):
        if aligned.timing is None:
            failures.append(f"{aligned.recording.utterance.id}: {aligned.failure}")
            continue
        done.append(aligned)
        for doubt in aligned.timing.warnings:
            say(f"warning: {aligned.recording.utterance.id}: {doubt}; check its transcript")
    if options.format == "ctm":
        alignment_files.write_ctms(done, options.output)
    else:
        alignment_files.write_textgrids(done, paths)
    (options.output / _FAILURES).unlink(missing_ok=True)
    if failures:
        (options.output / _FAILURES).write_text("\n".join(failures) + "\n", encoding="utf-8")
    say_each("error", failures)
    print(f"{options.output}: {len(done)} utterances are aligned, and {len(failures)} are not")
    return 1 if failures else 0


def _recordings(builder: CorpusBuilder) -> list[Recording]:
    """The recordings without silence marks. Of two with one id, the second is an error."""
    builder.replace_words(dict.fromkeys(builder.fillers, ""))
    by_id: dict[str, Recording] = {}
    for recording, place, _ in builder.entries:
        if by_id.setdefault(recording.utterance.id, recording) is not recording:
            builder.errors.append(f"{place}: duplicate id '{recording.utterance.id}'")
    return list(by_id.values())
