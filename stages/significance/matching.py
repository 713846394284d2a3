"""Pair a reference's transcripts with those of any recognisers, by id."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from ..corpora.errors import CorpusErrors, first_few
from ..corpora.layouts.files import AUDIO_SUFFIXES
from ..corpora.texts.case import lower_case
from ..corpora.texts.text import strip_invisible
from ..corpora.texts.transcripts import HTK_SILENCES, SENTENCE_MARKS, Transcript
from .transcript_files import read_transcript_files

# Thai and Lao, Tibetan and Burmese, Khmer, Japanese and Chinese.
_UNSPACED = re.compile(r"[\u0e00-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]")
_LONGEST_USUAL_WORD = 6

Words = tuple[str, ...]


@dataclass(frozen=True)
class MatchedTranscripts:
    """`hypotheses` has a list for each system, in the order of `ids`. An STM gives `speakers`."""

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
) -> MatchedTranscripts:
    """`missing` says what an id that a file lacks is: an `error`, `empty`, or one to `skip`.

    With `characters`, each character of a word is a token.
    """
    faults: list[str] = []
    read = read_transcript_files(
        [reference, *hypotheses], file_format, encoding, missing == "error"
    )
    (spoken, *systems), notes = read.by_id, read.notes
    if not spoken:
        raise ValueError(f"{reference}: the reference has no utterances")
    systems = [_with_ids_of(spoken, s, p, notes) for s, p in zip(systems, hypotheses, strict=True)]
    for system, path in zip(systems, hypotheses, strict=True):
        _compare_ids(spoken, system, reference, path, missing, faults, notes)
    if faults:
        raise CorpusErrors(faults)
    ids = [name for name in spoken if missing != "skip" or all(name in s for s in systems)]
    if not ids:
        raise ValueError(f"{reference}: none of its ids is in every hypothesis file")

    left_out = {*map(strip_invisible, ignore), *SENTENCE_MARKS}
    used = {word for file in read.by_id for one in file.values() for word in one.words}
    folded = {w: w for w in used | left_out} if case_sensitive else lower_case(used | left_out)
    dropped = {folded[word] for word in left_out}
    if len({folded[word] for word in used}) < len(used):
        notes.append("Letter case is ignored; --case-sensitive counts it.")
    if silences := sorted(word for word in used & HTK_SILENCES if folded[word] not in dropped):
        notes.append(f"{first_few(silences)} count as words; --ignore WORD leaves one out.")

    def tokens(found: Transcript | None) -> Words:
        words = [folded[w] for w in (found.words if found else ()) if folded[w] not in dropped]
        return tuple("".join(words).replace(" ", "") if characters else words)

    references, *recognised = ([tokens(file.get(n)) for n in ids] for file in (spoken, *systems))
    if not characters and _lack_spaces(references):
        notes.append("The text has few spaces between its words; --characters counts characters.")
    speakers = [read.speakers[name] for name in ids] if read.speakers else None
    return MatchedTranscripts(ids, references, recognised, notes, speakers)


def _lack_spaces(references: Sequence[Words]) -> bool:
    words = [word for reference in references for word in reference]
    text = "".join(words)
    unparted = len(words) == sum(map(bool, references)) and len(text) > 2 * len(words)
    long = len(text) > _LONGEST_USUAL_WORD * len(words)
    return 2 * len(_UNSPACED.findall(text)) > len(text) and (unparted or long)


def _with_ids_of(
    spoken: dict[str, Transcript], system: dict[str, Transcript], path: Path, notes: list[str]
) -> dict[str, Transcript]:
    """Some tools put a file's whole path in the id, change its case, or write a space as %20."""

    def bare(name: str) -> str:
        stem, dot, suffix = re.split(r"[\\/]", unquote(name).lower())[-1].rpartition(".")
        return stem if dot + suffix in AUDIO_SUFFIXES else stem + dot + suffix

    names = {bare(name): name for name in spoken}
    if len(names) < len(spoken) or len(set(map(bare, system))) < len(system):
        return system
    renamed = {names.get(bare(name), name): found for name, found in system.items()}
    if changed := [f"{t.id} = {name}" for name, t in renamed.items() if t.id != name]:
        notes.append(f"{path}: ids are matched without folders and case: {first_few(changed, 1)}.")
    return renamed


def _compare_ids(
    spoken: dict[str, Transcript],
    system: dict[str, Transcript],
    reference: Path,
    path: Path,
    missing: str,
    faults: list[str],
    notes: list[str],
) -> None:
    absent = [name for name in spoken if name not in system]
    extra = [name for name in system if name not in spoken]
    if absent:
        fault = f"{path} lacks {len(absent)} of the {len(spoken)} ids in {reference}"
        fault += f" ({first_few(absent)})"
        if missing == "error":
            advice = "--missing empty counts their words as deleted, and --missing skip omits them"
            faults.append(f"{spoken[absent[0]].place}: {fault}; {advice}")
        else:
            fate = "count as empty" if missing == "empty" else "are scored for no system"
            notes.append(f"{fault}; they {fate}.")
    if extra:
        fault = f"{system[extra[0]].place}: {reference} lacks {len(extra)} of its ids"
        fault += f" ({first_few(extra)})"
        if missing == "skip":
            notes.append(f"{fault}; they are not scored.")
        else:
            faults.append(f"{fault}; --missing skip omits them")
