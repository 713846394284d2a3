"""Finds the pronunciations of the transcripts that are to be aligned."""

from collections.abc import Sequence
from dataclasses import replace

from ....stages.corpora.corpus import Lexicon, Recording
from ....stages.corpora.errors import first_few
from ....stages.decoding.recognizer import Recognizer
from ....stages.hmm.topology import filter_lexicon
from ....stages.lm.g2p import g2p
from ....stages.lm.lexicon_lookup import look_up, tokenize
from ...messages import say

_MAX_NAMED = 30


def look_up_transcripts(
    recordings: Sequence[Recording], recognizer: Recognizer, extra: Lexicon, voice: str | None
) -> tuple[list[Recording], Lexicon]:
    """Return the recordings with their words as they will be shown, and those words' lexicon.

    OOV words get their pronunciations by G2P if an eSpeak `voice` is given, and are otherwise
    aligned as noise.
    """
    topology = recognizer.full_topology
    usable = filter_lexicon(extra, set(topology.units))
    if lost := sorted(extra.keys() - usable.keys()):
        say(f"warning: the model lacks units of these words of the lexicon: {first_few(lost)}")
    known = topology.lexicon | usable
    by_token = look_up({word for r in recordings for word in tokenize(r.utterance.words)}, known)
    lexicon = {word: variants for word, variants in by_token.values() if word}
    oov = sorted(word for word, variants in lexicon.items() if not variants)
    if voice and (by_g2p := g2p(oov, known, voice)):
        say(f"note: eSpeak NG pronounces {len(by_g2p)} words: {first_few(by_g2p, _MAX_NAMED)}")
        lexicon, oov = lexicon | by_g2p, [word for word in oov if word not in by_g2p]
    oov_unit = topology.garbage or topology.silence
    if oov:
        fate = ", and are aligned as noise" * bool(oov_unit)
        say(
            f"warning: {len(oov)} words have no pronunciation{fate}: "
            f"{first_few(oov, _MAX_NAMED)}. --lexicon FILE or --espeak VOICE gives them one"
        )
        lexicon |= dict.fromkeys(oov, ((oov_unit,),) if oov_unit else ())

    def with_shown_words(recording: Recording) -> Recording:
        words = tuple(w for t in tokenize(recording.utterance.words) if (w := by_token[t][0]))
        return replace(recording, utterance=replace(recording.utterance, words=words))

    return [with_shown_words(recording) for recording in recordings], lexicon
