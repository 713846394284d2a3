"""Writes a corpus's alignments as TextGrids or as CTM files."""

import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ....stages.alignment.formats import alignment_grid, confidence_lines, ctm_lines
from ....stages.alignment.results import AlignedRecording, WordAlignment
from ....stages.corpora.corpus import Media, Recording
from ....stages.corpora.errors import first_few
from ....stages.corpora.grouping import group_by
from ....stages.corpora.layouts.builder import CorpusBuilder
from ....stages.corpora.layouts.files import file_ids, normalize_name
from ....stages.corpora.texts.textgrid import TextGrid, format_textgrid
from ...messages import say
from ...storage.files import digest_of
from .grid_folder import GridFolder

_CTMS: dict[str, Callable[[str, WordAlignment], list[str]]] = {
    "words.ctm": lambda name, timing: ctm_lines(name, timing.words),
    "phones.ctm": lambda name, timing: ctm_lines(name, timing.units),
    "confidences.ctm": confidence_lines,
    "mismatches.ctm": lambda name, timing: ctm_lines(name, timing.marks),
}
_REALIGNED = (
    "The input's own tiers of words and phones, with any corrections by hand, are replaced in "
    "these new TextGrids (to keep such tiers, give them names such as 'my words', and name the "
    "transcript with --tier; to keep the words' intervals, name their tier with --tier and give "
    "--word-intervals separate)"
)
_MAX_NAME_BYTES = 255 - len(".TextGrid")
_FORBIDDEN = re.compile(r'^\.*$|[<>:"|?*\x00-\x1f\ud800-\udc7f\udd00-\udfff]')
_DEVICE = re.compile(r"^(con|prn|aux|nul|com\d|lpt\d)(?= *(\.|$))", re.IGNORECASE)  # Windows's
_NO_FOLDER = re.compile(r"(\.(textgrid|txt|csv|ctm|json)|[. ])$", re.IGNORECASE)


class AlignmentFiles:
    """The TextGrids or CTM files of a corpus's alignment.

    Make it before aligning: it refuses a folder in which it would replace a transcript.
    """

    def __init__(self, builder: CorpusBuilder, corpus: Path, folder: Path, form: str) -> None:
        self._corpus, self._folder, self._form, self._grids = corpus, folder, form, builder.grids
        by_id = group_by((entry.recording for entry in builder.entries), lambda r: r.utterance.id)
        self._recordings = [first for first, *_ in by_id.values()]
        # A grid of words keeps its recording's id as its name, however the words are joined.
        names = {
            audio: source.name
            for audio, source in self._grids.items()
            if any(s.is_words or s.has_phones for s in source.speakers)
        }
        self._paths = textgrid_paths(self._recordings, folder, names)
        read = {
            os.path.realpath(e.text_place)
            for e in builder.entries
            if e.recording.audio in self._grids
        }
        if form == "textgrid" and not read.isdisjoint(
            map(os.path.realpath, set(self._paths.values()))
        ):
            raise ValueError(f"{folder} holds the TextGrids that are read; name another folder")

    def write(self, results: Sequence[AlignedRecording]) -> list[str]:
        """Write the alignments, and return a message for each utterance that cannot be written."""
        if self._form == "ctm":
            write_ctms(results, self._folder)
            return []
        folder, failures, moved = GridFolder(self._folder, self._corpus), [], []
        realigned = []
        listed = group_by(self._recordings, lambda r: self._paths[r.utterance.id])
        order = {
            s: n for n, s in enumerate(dict.fromkeys(r.utterance.speaker for r in self._recordings))
        }
        try:
            for path, group in _by_path(results, self._paths).items():
                source = self._grids.get(group[0].recording.audio)
                # A speaker who is silent in one file keeps their tiers, and so the others' numbers.
                speakers = (
                    {s.speaker for s in source.speakers if s.speaker in order}
                    if source
                    else {recording.utterance.speaker for recording in listed[path]}
                )
                grid = alignment_grid(group, sorted(speakers, key=order.__getitem__), source)
                try:
                    if (written := folder.write(path, _content(grid))) != path:
                        moved.append(written)
                    if source and any(s.owner is not None for s in source.speakers):
                        realigned.append(written)
                except OSError as error:
                    cause = f"{path} cannot be written ({error.strerror})"
                    failures += [f"{r.recording.utterance.id}: {cause}" for r in group]
            removed = folder.remove_stale(listed.keys())
        finally:
            folder.save_record()
        kept = "Files that hmmlab did not write, or that were changed since, are kept"
        self._say(f"warning: {kept}. The new TextGrids are beside them", moved)
        self._say(f"note: {_REALIGNED}", realigned)
        self._say("note: Earlier TextGrids are kept with the suffix .bak", folder.set_aside)
        self._say("note: Earlier TextGrids that this run did not write again are removed", removed)
        return failures

    def _say(self, text: str, paths: Sequence[Path]) -> None:
        if paths:
            names = (normalize_name(str(path.relative_to(self._folder))) for path in paths)
            say(f"{text}: {first_few(names)}.")


def write_ctms(results: Sequence[AlignedRecording], folder: Path) -> None:
    """Write the CTM files of words, phones, confidences and mismatches."""
    timings = sorted(
        ((r.recording.utterance.id, r.timing) for r in results if r.timing), key=lambda p: p[0]
    )
    for name, lines in _CTMS.items():
        text = "".join(f"{line}\n" for pair in timings for line in lines(*pair))
        (folder / name).write_text(text, encoding="utf-8", errors="backslashreplace")


def textgrid_paths(
    recordings: Sequence[Recording], folder: Path, given: Mapping[Media, str] | None = None
) -> dict[str, Path]:
    """Choose each utterance's TextGrid file, with a name that any file system allows.

    A whole recording's is named by its id. The segments of a recording share one, which is named
    after their audio unless its name is `given`.
    """
    given = given or {}
    segments = [r for r in recordings if (r.start, r.end) != (None, None) and r.audio not in given]
    names = {
        r.utterance.id: (_as_on_disk(given.get(r.audio, r.utterance.id), r.audio), r.audio)
        for r in recordings
    }
    whole = names.keys() - {r.utterance.id for r in segments}
    files = file_ids([str(r.audio) for r in segments], whole)
    names |= {r.utterance.id: (file, r.audio) for r, file in zip(segments, files, strict=True)}
    paths, taken = {}, dict[str, object]()
    for utterance, owner in names.items():
        *folders, stem = (
            _DEVICE.sub(r"\1_", _FORBIDDEN.sub("_", part)) for part in re.split(r"[\\/]", owner[0])
        )
        parent = "".join(_shortened(_NO_FOLDER.sub(r"\1_", part)) + "/" for part in folders)
        while taken.setdefault(_folded(parent + _shortened(stem)), owner) != owner:
            stem += "_"
        paths[utterance] = folder / f"{parent}{_shortened(stem)}.TextGrid"
    return paths


def _as_on_disk(name: str, audio: Media) -> str:
    """Ids spell out the bytes of a file's name that are not UTF-8. A grid's name has them back."""
    if isinstance(audio, Path):
        for part in (audio.stem, *audio.parent.parts):
            if re.search("[\udc80-\udcff]", part):
                name = name.replace(normalize_name(part), part)
    return name


def _shortened(name: str) -> str:
    if len(encoded := os.fsencode(name)) <= _MAX_NAME_BYTES:
        return name
    return f"{encoded[:200].decode(errors='ignore')}-{digest_of(encoded)[:8]}"


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()


def _by_path(
    results: Sequence[AlignedRecording], paths: dict[str, Path]
) -> dict[Path, list[AlignedRecording]]:
    return group_by(results, lambda result: paths[result.recording.utterance.id])


def _content(grid: TextGrid) -> bytes:
    return format_textgrid(grid).encode(errors="backslashreplace")


def write_textgrids(results: Sequence[AlignedRecording], paths: dict[str, Path]) -> None:
    """Write the alignments as TextGrids at these paths, whatever is there."""
    for path, group in _by_path(results, paths).items():
        speakers = dict.fromkeys(result.recording.utterance.speaker for result in group)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(_content(alignment_grid(group, list(speakers))))
