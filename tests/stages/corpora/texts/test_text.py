import gzip
import unicodedata

import pytest

from hmmlab.stages.corpora.texts import text
from hmmlab.stages.corpora.texts.text import read_lines, read_text

CLEAN = "a café 007\n\nb Größe NA\n"
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-le"),
    "utf16 big-endian": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "decomposed": unicodedata.normalize("NFD", CLEAN).encode(),
    "joined": CLEAN.replace("b ", "\ufeffb ").encode(),
    "coloured": CLEAN.replace("NA", "\x1b[1;32mNA\x1b[0m").encode(),
}


@pytest.mark.parametrize("encoding", [None, "cp1252"])
@pytest.mark.parametrize("how", SAVED)
def test_unicode_is_read_however_it_was_saved(tmp_path, how, encoding):
    (path := tmp_path / "a").write_bytes(SAVED[how])
    assert read_lines(path, encoding) == [(f"{path}:1", "a café 007"), (f"{path}:3", "b Größe NA")]


def test_a_code_page_is_never_guessed(tmp_path):
    (path := tmp_path / "a").write_bytes(("plain\n" + CLEAN).encode("cp1252"))
    with pytest.raises(ValueError, match=r"a:2: byte 0xE9 is not UTF-8.*encoding=cp1252"):
        read_text(path)
    assert read_text(path, "cp1252") == "plain\n" + CLEAN
    with pytest.raises(ValueError, match="not a known encoding"):
        read_text(path, "ansi-ish")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04....", "workbook"),
        (gzip.compress(b"a", mtime=0), "gzip"),
        (b"a long line of text\nb\0\n", "a:2: not text"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"a" * 101, "over the limit"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 100)
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_text(tmp_path / "a")
