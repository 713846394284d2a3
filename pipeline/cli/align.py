"""`hmmlab align` force-aligns a corpus, and writes its words' and phones' times."""

import argparse
from dataclasses import replace
from pathlib import Path

from ...stages.corpora.corpus import Recording
from ...stages.corpora.layouts.builder import CorpusBuilder
from ...stages.corpora.layouts.read import scan_layout
from ...stages.corpora.texts.lexicon import read_lexicon
from ..jobs.tools import alignment_files, alignment_tables
from ..jobs.tools.aligning import ForcedAligner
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
    add("--trust", action="append", default=[], metavar="MODULE", help="let MODEL import this")
    add_layout_options(parser, without=("lexicon", "lowercase", "dev", "test"))
    options = parser.parse_args(arguments)
    settings = layout_settings(options, options.corpus)
    builder = scan_layout(options.corpus, **settings, as_written=True)
    extra = read_lexicon(options.extra, options.encoding) if options.extra else {}
    aligner = ForcedAligner(options.model, extra, options.espeak, options.trust)
    recordings = _recordings(builder)
    files = alignment_files.AlignmentFiles(builder, options.corpus, options.output, options.format)
    alignment_tables.check_tables(options.output)
    options.output.mkdir(parents=True, exist_ok=True)
    say_each("note", dict.fromkeys(builder.notes))
    done, causes = [], {}
    for aligned in aligner.align_corpus(recordings, builder.raw_format, verbose=True):
        name = aligned.recording.utterance.id
        if aligned.timing is None:
            causes[name] = aligned.failure
            continue
        done.append(aligned)
        offset = aligned.recording.start or 0  # a listener looks for the place in the whole file
        for m in aligned.timing.mismatches:
            say(
                f"warning: {name}: {replace(m, start=m.start + offset, end=m.end + offset).message}"
            )
    names = (recording.utterance.id for recording in recordings)
    failures = [*builder.errors, *(f"{name}: {causes[name]}" for name in names if name in causes)]
    summary = alignment_tables.write_tables(done, options.output)
    unwritten = files.write(done)
    failures += unwritten
    (options.output / _FAILURES).unlink(missing_ok=True)
    if failures:
        text = "\n".join(failures) + "\n"
        (options.output / _FAILURES).write_text(text, "utf-8", errors="backslashreplace")
    say_each("error", failures)
    for line in alignment_tables.summary_lines(summary):
        print(line)
    written = len(done) - len(unwritten)
    print(f"{options.output}: {written} utterances are aligned, and {len(failures)} are not")
    return 1 if failures else 0


def _recordings(builder: CorpusBuilder) -> list[Recording]:
    """The recordings without silence marks. Of two with one id, the second is an error."""
    builder.replace_words(dict.fromkeys(builder.fillers, ""))
    by_id: dict[str, Recording] = {}
    for recording, place, _ in builder.entries:
        if by_id.setdefault(recording.utterance.id, recording) is not recording:
            builder.errors.append(f"{place}: duplicate id '{recording.utterance.id}'")
    return list(by_id.values())
