"""Finds the pronunciations of the transcripts that are to be aligned."""

from collections.abc import Iterable, Sequence

from ....stages.corpora.corpus import Lexicon, Recording
from ....stages.corpora.errors import first_few
from ....stages.corpora.texts.remarks import parentheses_notes
from ....stages.decoding.recognizer import Recognizer
from ....stages.hmm.topology import filter_lexicon
from ....stages.lm.lexicon_lookup import Pronounced, Pronouncer
from ...messages import say, say_each

_MAX_NAMED = 30


class TranscriptLookup:
    """Looks up transcripts for a recogniser. Build it once, and call it for each batch.

    `extra` adds and replaces pronunciations. OOV words get theirs by G2P if an eSpeak `voice` is
    given, and are otherwise aligned as noise, as remarks are.
    """

    def __init__(
        self, recognizer: Recognizer, extra: Lexicon | None = None, voice: str | None = None
    ) -> None:
        topology, extra = recognizer.full_topology, extra or {}
        usable = filter_lexicon(extra, set(topology.units))
        self._pronounce = Pronouncer(topology.lexicon, usable, voice)
        self.warnings: list[str] = []
        if lost := sorted(extra.keys() - usable.keys()):
            self.warnings.append(
                f"the model lacks units of these words of the lexicon: {first_few(lost)}"
            )

    def __call__(self, transcripts: Iterable[Sequence[str]]) -> Pronounced:
        """Return the words as they will be shown, and their lexicon."""
        return self._pronounce(transcripts)

    def report(self, found: Pronounced) -> None:
        """Tell a command's user of the lexicon's flaws, and of the words that it lacked."""
        say_each("warning", self.warnings)
        if pairs := [f"{new}/{old}" for old, new in self._pronounce.replaced.items()]:
            say(f"note: the lexicon's words replace the model's in any case: {first_few(pairs)}")
        if guessed := found.guessed:
            count = f"{len(guessed)} word{'s' * (len(guessed) > 1)}"
            say(f"note: eSpeak NG pronounces {count}: {first_few(guessed, _MAX_NAMED)}")
        if remarks := found.remarks:
            one = "remark in brackets is not taken for words"
            say(f"note: {_as_noise(remarks, one, 'remarks in brackets are not taken for words')}")
            say_each("note", parentheses_notes(remarks))
        if found.unknown:
            say(f"warning: {oov_warning(found.unknown, '--lexicon FILE or --espeak VOICE')}")


def oov_warning(words: Sequence[str], options: str) -> str:
    """Name the words that lack a pronunciation, and the `options` that give one."""
    fact = _as_noise(words, "word has no pronunciation", "words have no pronunciation")
    return f"{fact}. {options} gives {'them' if len(words) > 1 else 'it'} one"


def _as_noise(words: Sequence[str], singular: str, plural: str) -> str:
    subject = f"{len(words)} {plural}, and are" if len(words) > 1 else f"1 {singular}, and is"
    return f"{subject} aligned as noise: {first_few(words, _MAX_NAMED)}"


def look_up_transcripts(
    recordings: Sequence[Recording], recognizer: Recognizer, extra: Lexicon, voice: str | None
) -> tuple[list[Recording], Lexicon]:
    """Return the recordings with their words as they will be shown, and those words' lexicon."""
    look_up = TranscriptLookup(recognizer, extra, voice)
    look_up.report(found := look_up(r.utterance.words for r in recordings))
    pairs = zip(recordings, found.transcripts, strict=True)
    return [recording.relabel(words=words) for recording, words in pairs], found.lexicon
