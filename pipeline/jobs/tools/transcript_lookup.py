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
        if lost := sorted(extra.keys() - usable.keys()):
            say(f"warning: the model lacks units of these words of the lexicon: {first_few(lost)}")
        self._pronounce = Pronouncer(topology.lexicon, usable, voice)
        if pairs := [f"{new}/{old}" for old, new in self._pronounce.replaced.items()]:
            say(f"note: the lexicon's words replace the model's in any case: {first_few(pairs)}")

    def __call__(self, transcripts: Iterable[Sequence[str]]) -> Pronounced:
        """Return the words as they will be shown, and their lexicon. Says which words it lacked."""
        found = self._pronounce(transcripts)
        fate = ", and are aligned as noise"
        if guessed := found.guessed:
            named = first_few(guessed, _MAX_NAMED)
            say(f"note: eSpeak NG pronounces {len(guessed)} words: {named}")
        if remarks := found.remarks:
            named = first_few(remarks, _MAX_NAMED)
            say(f"note: {len(remarks)} remarks in brackets are not taken for words{fate}: {named}")
            say_each("note", parentheses_notes(remarks))
        if unknown := found.unknown:
            say(
                f"warning: {len(unknown)} words have no pronunciation{fate}: "
                f"{first_few(unknown, _MAX_NAMED)}. --lexicon FILE or --espeak VOICE gives them one"
            )
        return found


def look_up_transcripts(
    recordings: Sequence[Recording], recognizer: Recognizer, extra: Lexicon, voice: str | None
) -> tuple[list[Recording], Lexicon]:
    """Return the recordings with their words as they will be shown, and those words' lexicon."""
    found = TranscriptLookup(recognizer, extra, voice)(r.utterance.words for r in recordings)
    pairs = zip(recordings, found.transcripts, strict=True)
    return [recording.relabel(words=words) for recording, words in pairs], found.lexicon
