import gzip
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.corpora.errors import CorpusErrors
from hmmlab.stages.corpora.texts import text
from hmmlab.stages.corpora.texts.htk_names import quote
from hmmlab.stages.corpora.texts.lexicon import grapheme_lexicon, read_lexicon, without_silence
from hmmlab.stages.corpora.texts.text import Line, read_lines, read_text
from hmmlab.stages.corpora.texts.transcripts import PARSERS, detect_format, unescape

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


@pytest.mark.parametrize(
    "content",
    [
        ";;; CMU\nAND  AE N D\nAND(2)  AH N D # weak\n007 B AA N D\n<s> SIL\n",
        'AND [and] 0.7 AE N D sp\nAND AE N D sil\nAND 0.3 AH N D\n"007" B AA N D\n!END [] sil\n',
        "AND\t1.0\tAE N D\nAND\t0,5\tAH N D\n007\t1e-3\tB AA N D\n!SIL\tSIL\n",
    ],
)
def test_lexicons_of_sphinx_htk_and_kaldi(tmp_path, content):
    (tmp_path / "a").write_text(content)
    assert without_silence(read_lexicon(tmp_path / "a")) == {
        "AND": (("AE", "N", "D"), ("AH", "N", "D")),
        "007": (("B", "AA", "N", "D"),),
    }


def test_every_word_without_a_pronunciation_is_listed(tmp_path):
    (tmp_path / "a").write_text("one\ntwo T UW\nthree []\n")
    with pytest.raises(CorpusErrors, match=r"(?s)a:1: 'one' has no pron.*a:3: 'three'"):
        read_lexicon(tmp_path / "a")


def test_spelling():
    assert grapheme_lexicon(["Yö-juna"]) == {"Yö-juna": (tuple("yöjuna"),)}


def parse(content):
    lines = [Line(f"a:{number}", line) for number, line in enumerate(content.splitlines(), 1)]
    errors = []
    found = PARSERS[detect_format(lines)](lines, errors)
    return {transcript.id: " ".join(transcript.words) for transcript in found}, errors


@pytest.mark.parametrize(
    "content",
    [
        ";; comment\n007 é (a)\n(b)",
        "007 é (a -4012)\n (b 0)".replace("b 0", "b -1"),
        "a 007 é\nb",
        '#!MLF!#\n"*/a.lab"\n007\n\\303\\251\n.\n"*/b.lab"\n.',
        '#!MLF!#\n"a.rec"\n0 10 007 -3.5\n10 20 é -1.5\n///\n0 20 other -9\n.\n"b.rec"\n.',
        '#!MLF!#\n"*\\a.rec"\n0 5 d -1.5 007\n5 9 x -2.5\n9 20 e -1.5 é\n.\n#!MLF!#\n"b.rec"\n.',
    ],
)
def test_transcript_formats_give_the_same_words(content):
    assert parse(content) == ({"a": "007 é", "b": ""}, [])


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("one (a)\ntwo\n(c)", "a:2: the line does not end with its utterance's id"),
        ('#!MLF!#\n"a.lab"\none', "a:2: the entry does not end with '.'"),
        ('#!MLF!#\n"a.lab"\none\n"b.lab"\n.', "a:2: the entry does not end with a line"),
        ('#!MLF!#\n"a.lab"\none two\n.', "a:3: an MLF has one word on each line"),
        ('#!MLF!#\n"*.lab" -> labels', "a:2: the entry points to a folder"),
    ],
)
def test_faulty_transcripts_name_their_line(content, fault):
    assert [message[: len(fault)] for message in parse(content)[1]] == [fault]


@given(st.text("a0137é'\"\\", min_size=1))
def test_quoting_for_htk_is_undone(name):
    assert unescape(quote(name)) == name
