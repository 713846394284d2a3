import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmlab.stages.corpora.texts.htk_names import quote, unescape
from hmmlab.stages.corpora.texts.text import Line
from hmmlab.stages.corpora.texts.transcripts import PARSERS, detect_format


def parse(content):
    lines = [Line(f"a:{number}", line) for number, line in enumerate(content.splitlines(), 1)]
    errors = []
    transcripts = PARSERS[detect_format(lines)](lines, errors)
    return {transcript.id: " ".join(transcript.words) for transcript in transcripts}, errors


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
    ("content", "error"),
    [
        ("one (a)\ntwo\n(c)", "a:2: the line does not end with its utterance's id"),
        ('#!MLF!#\n"a.lab"\none', "a:2: the entry does not end with '.'"),
        ('#!MLF!#\n"a.lab"\none\n"b.lab"\n.', "a:2: the entry does not end with a line"),
        ('#!MLF!#\n"a.lab"\none two\n.', "a:3: an MLF has one word on each line"),
        ('#!MLF!#\n"*.lab" -> labels', "a:2: the entry points to a folder"),
    ],
)
def test_malformed_transcripts_name_their_line(content, error):
    assert [message[: len(error)] for message in parse(content)[1]] == [error]


@given(st.text("a0137é'\"\\", min_size=1))
def test_quoting_for_htk_is_undone(name):
    assert unescape(quote(name)) == name
