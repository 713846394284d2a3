"""TextGrids, against what Praat 6.3 wrote for one grid in each of its forms."""

import random

import pytest

from hmmlab.stages.corpora.texts.textgrid import (
    Interval,
    TextGrid,
    Tier,
    format_textgrid,
    plain_text,
    read_textgrid,
)

LABEL = 'say "hi" ! x = 3\nitem [2]: <exists> intervals [1]:'
QUOTED = '"' + LABEL.replace('"', '""') + '"'
SPANS = [(-0.5, 6.25e-05, ""), (6.25e-05, 0.7, LABEL), (0.7, 2, "café")]


def expected(name="B", label="é"):
    ann = Tier("Ann", tuple(Interval(*span) for span in SPANS))
    tones = Tier("tones", (Interval(0.3, 0.3, "H*"),), is_points=True)
    return TextGrid(-0.5, 2, (ann, tones, Tier(name, (Interval(-0.5, 2, label),))))


SHORT = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n\n-0.5\n2\n<exists>\n3\n"IntervalTier"\n'
    f'"Ann"\n-0.5\n2\n3\n-0.5\n6.25e-05\n""\n6.25e-05\n0.7\n{QUOTED}\n0.7\n2\n"café"\n"TextTier"\n'
    '"tones"\n-0.5\n2\n1\n0.3\n"H*"\n"IntervalTier"\n"B"\n-0.5\n2\n1\n-0.5\n2\n"é"\n'
)
CHRONOLOGICAL = (
    '"Praat chronological TextGrid text file"\n-0.5 2   ! Time domain.\n3   ! Number of tiers.\n'
    '"IntervalTier" "Ann" -0.5 2\n"TextTier" "tones" -0.5 2\n"IntervalTier" "B" -0.5 2\n\n'
    '! Ann:\n1 -0.5 6.25e-05\n""\n\n! B:\n3 -0.5 2\n"é"\n\n'
    f'! Ann:\n1 6.25e-05 0.7\n{QUOTED}\n\n! tones:\n2 0.3 \n"H*"\n\n! Ann:\n1 0.7 2\n"café"'
)
BINARY = bytes.fromhex(
    "6f6f42696e61727946696c65085465787447726964bfe0000000000000400000000000000001000000030c496e74"
    "657276616c546965720003416e6ebfe0000000000000400000000000000000000003bfe00000000000003f10624d"
    "d2f1a9fc00003f10624dd2f1a9fc3fe66666666666660032736179202268692220212078203d20330a6974656d20"
    "5b325d3a203c6578697374733e20696e74657276616c73205b315d3a3fe66666666666664000000000000000ffff"
    "000400630061006600e90854657874546965720005746f6e6573bfe0000000000000400000000000000000000001"
    "3fd33333333333330002482a0c496e74657276616c54696572ffff0005004200f8006200200283bfe00000000000"
    "00400000000000000000000001bfe00000000000004000000000000000ffff000502830020d83dde0000204e2d"
)
LONG = format_textgrid(expected())


def read(tmp_path, content, encoding=None):
    (tmp_path / "a").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_textgrid(tmp_path / "a", encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize(
    "text",
    [
        SHORT,
        CHRONOLOGICAL,
        LONG.replace("\n", "\r\n"),
        SHORT.replace("ooTextFile", "ooTextFile short").replace("Object class = ", ""),
        SHORT.replace("0.7", "0,7"),
    ],
    ids=["short", "chronological", "long", "old", "commas"],
)
def test_each_text_form_in_each_encoding(tmp_path, text, encoding):
    grid = read(tmp_path, text.encode(encoding))
    assert grid == expected()
    assert bool(grid.assumed_encoding) == (encoding == "latin-1")


def test_the_binary_form(tmp_path):
    assert read(tmp_path, BINARY) == expected("Bøb ʃ", "ʃ 😀 中")


@pytest.mark.parametrize("content", [SHORT, CHRONOLOGICAL, LONG, BINARY], ids=range(4))
def test_a_grid_that_is_cut_anywhere_is_refused(tmp_path, content):
    content = content.strip().encode() if isinstance(content, str) else content
    for size in random.Random(0).sample(range(len(content)), 150):
        with pytest.raises(ValueError, match=r"cut short|not a TextGrid|not a number"):
            read(tmp_path, content[:size])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHORT.replace("<exists>\n3", "<exists>\n2"), "goes on after its last tier"),
        (SHORT.replace("2\n3\n", "2\n2\n"), "a size in it is wrong"),
        (SHORT.replace('"café"', '"a "b" c"'), "a:22: .*quote in a label"),
        (SHORT.replace('"TextGrid"', '"Collection"'), "but a Collection"),
        (SHORT.replace("0.3", "1e999"), "not a time"),
    ],
    ids=range(5),
)
def test_a_damaged_grid_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(("word", "encoding"), [("привет", "cp1251"), ("może", "cp1250")])
def test_another_code_page_is_not_taken_for_latin_1(tmp_path, word, encoding):
    content = SHORT.replace("café", word).replace("é", "e").encode(encoding)
    with pytest.raises(ValueError, match="name its encoding"):
        read(tmp_path, content)
    assert read(tmp_path, content, encoding).tiers[0].intervals[2].label == word


def test_any_label_and_time_survive_writing(tmp_path):
    chance = random.Random(1)
    pieces = ['"', "!", "\n", " ", "=", "[1]", "<exists>", "text", "-1e3", "\\", "ʃ", "\x01"]
    for _ in range(50):
        times = sorted(chance.uniform(-1, 1) * 10 ** chance.randint(-9, 4) for _ in range(4))
        name, *labels = ("".join(chance.choices(pieces, k=4)) for _ in range(4))
        tier = Tier(name, tuple(map(Interval, times, times[1:], labels)))
        grid = TextGrid(times[0], times[-1], (tier, tier))
        assert read(tmp_path, format_textgrid(grid)) == grid


def test_trigraphs_are_the_letters_that_praat_shows():
    assert (
        plain_text(r"""caf\e' gr\u"n \c,a \ss \ao \o/ \c< \n~ \x'""")
        == r"café grün ça ß å ø č ñ \x'"
    )


def test_elans_export_has_the_intervals_of_praats_file(reference):
    folder = reference("arpa-and-textgrid")
    elan = read_textgrid(folder / "bobby_words_with_newlines_longfile_elan.TextGrid")
    assert elan.tiers[:2] == read_textgrid(folder / "bobby_words_with_newlines.TextGrid").tiers[:2]
    assert elan.tiers[0].intervals[1].label == '"""BOBBY"""\nNoun'
