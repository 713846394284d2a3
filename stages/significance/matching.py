"""Pairs reference transcripts with any recognisers' hypotheses, by utterance id."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from ..corpora.corpus import Utterance
from ..corpora.errors import CorpusErrors, first_few
from ..corpora.layouts.files import AUDIO_SUFFIXES
from ..corpora.texts.case import lower_case
from ..corpora.texts.text import strip_invisible
from ..corpora.texts.transcripts import HTK_SILENCES, SENTENCE_MARKS, Transcript
from ..reprs import ShortRepr
from .transcript_files import read_transcript_files

# Thai and Lao, Tibetan and Burmese, Khmer, Japanese and Chinese.
_UNSPACED = re.compile(r"[\u0e00-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]")
_MAX_MEAN_WORD_LENGTH = 6

Words = tuple[str, ...]
_ById = dict[str, Transcript]


@dataclass(frozen=True)
class MatchedTranscripts(ShortRepr):
    """References and hypotheses in the order of `ids`, normalised and ready to score.

    `hypotheses` has a list for each system. `speakers` is known if the reference names them.
    """

    ids: list[str]
    references: list[Words]
    hypotheses: list[list[Words]]
    notes: list[str]
    speakers: list[str] | None = None


def match_transcripts(
    reference: Path,
    hypotheses: Sequence[Path],
    missing: str = "error",
    ignore: Iterable[str] = (),
    case_sensitive: bool = False,
    file_format: str | None = None,
    encoding: str | None = None,
    characters: bool = False,
    utterances: Sequence[Utterance] = (),
) -> MatchedTranscripts:
    """Read a reference and hypothesis files, normalise their words, and pair them by id.

    `missing` says how to treat an id that a file lacks: as an `error`, as `empty`, or to `skip` it.
    With `characters`, each character of a word is a token, which gives the CER. If the reference
    is a corpus, `utterances` are those to score.
    """
    paths = [reference, *hypotheses]
    files = read_transcript_files(paths, file_format, encoding, missing == "error", utterances)
    (refs, *systems), notes = files.by_id, files.notes
    if not refs:
        raise ValueError(f"{reference}: the reference has no utterances")
    systems = [_match_ids(refs, s, p, notes) for s, p in zip(systems, hypotheses, strict=True)]
    errors: list[str] = []
    for system, path in zip(systems, hypotheses, strict=True):
        errors += _id_errors(refs, system, reference, path, missing, notes)
    if errors:
        raise CorpusErrors(errors)
    ids = [name for name in refs if missing != "skip" or all(name in s for s in systems)]
    if not ids:
        raise ValueError(f"{reference}: none of its ids is in every hypothesis file")

    ignored = {*map(strip_invisible, ignore), *SENTENCE_MARKS}
    used = {word for file in files.by_id for entry in file.values() for word in entry.words}
    folded = {w: w for w in used | ignored} if case_sensitive else lower_case(used | ignored)
    dropped = {folded[word] for word in ignored}
    if len({folded[word] for word in used}) < len(used):
        notes.append("Letter case is ignored; --case-sensitive counts it.")
    if silences := sorted(word for word in used & HTK_SILENCES if folded[word] not in dropped):
        notes.append(f"{first_few(silences)} count as words; --ignore WORD leaves one out.")

    def tokens(entry: Transcript | None) -> Words:
        words = [folded[w] for w in (entry.words if entry else ()) if folded[w] not in dropped]
        return tuple("".join(words).replace(" ", "") if characters else words)

    references, *hyps = ([tokens(file.get(n)) for n in ids] for file in (refs, *systems))
    if not characters and _lack_spaces(references):
        notes.append("The text has few spaces between its words; --characters counts characters.")
    speakers = [files.speakers[name] for name in ids] if files.speakers else None
    return MatchedTranscripts(ids, references, hyps, notes, speakers)


def _lack_spaces(references: Sequence[Words]) -> bool:
    words = [word for reference in references for word in reference]
    text = "".join(words)
    unsegmented = len(words) == sum(map(bool, references)) and len(text) > 2 * len(words)
    long = len(text) > _MAX_MEAN_WORD_LENGTH * len(words)
    return 2 * len(_UNSPACED.findall(text)) > len(text) and (unsegmented or long)


def _match_ids(refs: _ById, system: _ById, path: Path, notes: list[str]) -> _ById:
    """Some tools put a file's whole path in the id, change its case, or write a space as %20."""

    def normalize(name: str) -> str:
        stem, dot, suffix = re.split(r"[\\/]", unquote(name).lower())[-1].rpartition(".")
        return stem if dot + suffix in AUDIO_SUFFIXES else stem + dot + suffix

    names = {normalize(name): name for name in refs}
    if len(names) < len(refs) or len(set(map(normalize, system))) < len(system):
        return system
    renamed = {names.get(normalize(name), name): transcript for name, transcript in system.items()}
    if changed := [f"{t.id} = {name}" for name, t in renamed.items() if t.id != name]:
        notes.append(f"{path}: ids are matched without folders and case: {first_few(changed, 1)}.")
    return renamed


def _id_errors(
    refs: _ById, system: _ById, reference: Path, path: Path, missing: str, notes: list[str]
) -> Iterator[str]:
    """The errors for ids that only one file has. What `missing` allows goes to `notes` instead."""
    if absent := [name for name in refs if name not in system]:
        message = f"{path} lacks {len(absent)} of the {len(refs)} ids in {reference}"
        message += f" ({first_few(absent)})"
        if missing == "error":
            advice = "--missing empty counts their words as deleted, and --missing skip omits them"
            yield f"{refs[absent[0]].place}: {message}; {advice}"
        else:
            outcome = "count as empty" if missing == "empty" else "are scored for no system"
            notes.append(f"{message}; they {outcome}.")
    if extra := [name for name in system if name not in refs]:
        message = f"{system[extra[0]].place}: {reference} lacks {len(extra)} of its ids"
        message += f" ({first_few(extra)})"
        if missing == "skip":
            notes.append(f"{message}; they are not scored.")
        else:
            yield f"{message}; --missing skip omits them"
