"""Fonts for the scripts that Matplotlib's own lacks."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

GLYPH_WARNINGS = r"Glyph \d+ .*missing from|Matplotlib currently does not support"
_PLACEHOLDERS = "Last Resort"  # it has a box for every character


def provide_fonts(figure: Figure) -> list[str]:
    """Let the figure's texts fall back on installed fonts, and remark on glyphs that none has."""
    for axes in figure.axes:  # the labels of ticks are made when first asked for
        axes.get_xticklabels()
        axes.get_yticklabels()
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    if not texts:
        return []
    missing = {ord(c) for text in texts for c in text.get_text() if c.isprintable()}
    missing -= _characters(font_manager.findfont(texts[0].get_fontproperties()))
    families = []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name, font.fname)):
        usable = missing and font.style == "normal" and not font.name.startswith(_PLACEHOLDERS)
        if usable and (covered := missing & _characters(font.fname)):
            families.append(font.name)
            missing -= covered
    for text in texts if families else ():
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if not missing:
        return []
    shown = " ".join(map(chr, sorted(missing)[:8]))
    return [f"No installed font has {shown}, so they are boxes here; the Noto fonts have them."]


@cache
def _characters(file: str) -> frozenset[int]:
    with suppress(RuntimeError, OSError):
        return frozenset(font_manager.get_font(file).get_charmap())
    return frozenset()
