"""Removes what subtitles and HTML add to a text: tags, entities, cue numbers and times."""

import html
import re
from collections.abc import Container

_INLINE = "[abciu]|em|strong|font|span|small|sub|sup|v|lang"
_BREAKS = "br|p|div|li|h[1-6]"
_TIME = r"(?:\d+:)?\d\d?:\d\d(?:[.,:]\d{1,3})?"
_TAG = re.compile(
    rf"<(/?)(?:({_INLINE})|({_BREAKS}))(?:\.[\w.-]+|\s[^<>=]{{1,40}}=[^<>]{{0,500}})?\s?/?>"
    rf"|(?-i:<v [A-Z][^<>\n]{{0,60}}>)|<{_TIME}>|\{{\\[^{{}}\n]{{1,60}}\}}",
    re.IGNORECASE,
)
_ENTITY = re.compile(r"&(?:amp|quot|apos|nbsp|[lr][sd]quo|[mn]dash|hellip|#\d+|#x[\da-fA-F]+);")
# SubRip and WebVTT, with the line that may name the cue; Whisper's brackets; YouTube's SBV.
_CUE = re.compile(
    rf"(?:(?:\A|\n\n)[^\n]+\n|^\d+ *\n|^) *{_TIME} *--> *{_TIME}[^\n]*"
    rf"|^\[{_TIME} --> {_TIME}\]|^{_TIME},{_TIME} *$",
    re.MULTILINE,
)
_VTT_BLOCK = re.compile(r"(?:\AWEBVTT|\n\n(?:NOTE|STYLE|REGION))\b(?:[^\n]|\n(?!\n))*")


def without_tags(text: str, known: Container[str] = ()) -> str:
    """Drop tags such as `<i>`, and decode entities such as `&amp;`.

    A tag stays if it is a `known` word, or if it stands alone and is never closed, as `<b>` may
    for a breath.
    """
    closed = {name.lower() for name in re.findall(r"</(\w+)>", text)} | {"br"}

    def replaced(tag: re.Match[str]) -> str:
        around = text[max(tag.start() - 1, 0) : tag.start()] + text[tag.end() : tag.end() + 1]
        name = tag[0][1:-1].lower()
        if tag[0] in known or (name.isalnum() and name not in closed and not around.strip()):
            return tag[0]
        return " " if tag[3] else ""

    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), _TAG.sub(replaced, text))


def subtitle_cues(text: str) -> list[str] | None:
    """Return the text of each cue on one line, or None if the text does not begin as subtitles."""
    if not _CUE.search(text, 0, 2000):
        return None
    text = re.sub(r"\n\s*\n", "\n\n", text)
    if text.startswith("WEBVTT"):
        text = _VTT_BLOCK.sub("", text)
    return [" ".join(words) for cue in _CUE.split(text) if (words := cue.split())]
