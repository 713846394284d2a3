"""A program that drives the eSpeak NG library: `python espeak.py LIBRARY` in the voices' folder.

It reads a JSON list of prompts. For each it writes a line of JSON and then 16-bit samples, or for
a `silent` one only its phonemes.
It imports only the standard library, so that it starts at once.
"""

import ctypes
import itertools
import json
import sys
from typing import Any

# From the library's speak_lib.h.
_SYNCHRONOUS_OUTPUT = 2
_PHONEME_EVENTS_IN_IPA = 0x1 | 0x2
_UTF8_WITH_PHONEME_INPUT = 0x1 | 0x100
_SPACED_IPA = 0x2 | ord(" ") << 8
_PARAMETERS = {"words_per_minute": 1, "volume": 2, "pitch": 3, "pitch_range": 4}
_END_OF_EVENTS, _PHONEME_EVENT = 0, 7


class _Event(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("message", ctypes.c_uint),
        ("text_position", ctypes.c_int),
        ("length", ctypes.c_int),
        ("milliseconds", ctypes.c_int),
        ("sample", ctypes.c_int),
        ("user_data", ctypes.c_void_p),
        ("name", ctypes.c_char * 8),
    )


class _Voice(ctypes.Structure):
    """The first fields of `espeak_VOICE`."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("languages", ctypes.c_void_p),
        ("identifier", ctypes.c_char_p),
    )


_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(_Event))


def _main(library_path: str) -> None:
    library = ctypes.CDLL(library_path)
    audio = bytearray()
    phonemes: list[tuple[str, float]] = []

    def collect(samples: int | None, count: int, events: Any) -> int:
        if samples:
            audio.extend(ctypes.string_at(samples, 2 * count))
        for event in events:
            if event.type == _END_OF_EVENTS:
                break
            if event.type == _PHONEME_EVENT:
                phonemes.append((event.name.decode(errors="ignore"), event.milliseconds / 1000))
        return 0

    # A relative path, because the library cuts a long one short.
    rate = library.espeak_Initialize(_SYNCHRONOUS_OUTPUT, 0, b".", _PHONEME_EVENTS_IN_IPA)
    callback = _Callback(collect)
    library.espeak_SetSynthCallback(callback)
    library.espeak_ng_SetRandSeed(ctypes.c_long(1))  # it seeds itself from the clock
    voice = None
    for prompt in json.load(sys.stdin):
        if prompt["voice"] != voice:
            voice = prompt["voice"]
            _set_voice(library, voice)
        if prompt.get("silent"):
            sys.stdout.buffer.write(json.dumps(_phonemes(library, prompt["text"])).encode() + b"\n")
            continue
        for name, number in _PARAMETERS.items():
            library.espeak_SetParameter(number, prompt[name], 0)
        text = prompt["text"].encode()
        size = ctypes.c_size_t(len(text) + 1)
        if library.espeak_Synth(text, size, 0, 1, 0, _UTF8_WITH_PHONEME_INPUT, None, None):
            sys.exit(f"cannot say {prompt['text']!r}")
        header = json.dumps({"rate": rate, "bytes": len(audio), "phonemes": phonemes})
        sys.stdout.buffer.write(header.encode() + b"\n" + audio)
        audio.clear()
        phonemes.clear()


def _set_voice(library: Any, voice: str) -> None:
    """The library finds a voice by its name or its file's, which may not be its language code."""
    if not library.espeak_SetVoiceByName(voice.encode()):
        return
    code, plus, variant = voice.partition("+")
    files = _files_by_language(library)
    file = files.get(code.lower().replace("_", "-"))
    if not file or library.espeak_SetVoiceByName(file + (plus + variant).encode()):
        similar = sorted(other for other in files if other[:2] == code[:2].lower())
        sys.exit(f"there is no voice '{voice}'; it has {', '.join(similar or sorted(files))}")


def _files_by_language(library: Any) -> dict[str, bytes]:
    """Map each language code that eSpeak lists to the file of the voice that it prefers."""
    library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(_Voice))
    ranked = []
    for voice in itertools.takewhile(bool, library.espeak_ListVoices(None)):
        at = voice.contents.languages
        while entry := ctypes.string_at(at):  # a byte of priority, and then a code
            ranked.append((entry[0], entry[1:].decode().lower(), voice.contents.identifier))
            at += len(entry) + 1
    return {code: file for _, code, file in sorted(ranked, reverse=True)}


def _phonemes(library: Any, text: str) -> list[str]:
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    rest, ipa = ctypes.c_char_p(text.encode()), b""
    while rest.value:  # a clause at a time
        ipa += b" " + (library.espeak_TextToPhonemes(ctypes.byref(rest), 1, _SPACED_IPA) or b"")
    return [name for name in ipa.decode(errors="ignore").split() if not name.startswith("(")]


if __name__ == "__main__":
    _main(sys.argv[1])
