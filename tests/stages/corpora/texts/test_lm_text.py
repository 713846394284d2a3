import gzip
import random
import textwrap

import pytest

from hmmlab.stages.corpora.texts.lm_text import read_sentences, unknown_notes


def read(folder, content, **options):
    (folder / "text").write_text(content, encoding="utf-8")
    return read_sentences([folder / "text"], **options)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("yes, please\nno\nthank you, ann\n", "yes please|no|thank you ann"),
        ("Is it you?\nIt is\nCome in\nWho else?", "is it you|it is|come in|who else"),
        ("We left early,\nand ran. It\nrained.", "we left early and ran|it rained"),
        ("Ask Dr. Li, e.g. in the U.S. Army. Go.", "ask doctor li e g in the u s army|go"),
        ("یہ گھر ہے۔ وہ باغ ہے۔", "یہ گھر ہے|وہ باغ ہے"),
        ("ሰላም፡ነው። ደህና ነኝ።", "ሰላም ነው|ደህና ነኝ"),
        ("Ես եմ։ Դու ես։", "ես եմ|դու ես"),
        ("你 好。再 见．はい｡", "你 好|再 见|はい"),
        ("<S> A B </S> <s>C</s>\n!ENTER D <SIL> <UNK> !EXIT", "A B|C|D <unk>"),
        ("<s> Yes, sir. </s>\n<S> No. </S>", "yes sir|no"),
        ("Go [he laughs. Then coughs] on. Yes.", "go [he_laughs._then_coughs] on|yes"),
        ("u1 a b\nu2\tb c\nu3\n", "a b|b c"),
        ("ann-a Yes, sir.\nann-b No.", "yes sir|no"),
        ("<s> a b </s> (u1)\nb c(u2 -77)\n", "a b|b c"),
        ("LJ-1|Yes, sir.\nLJ-2|No more.", "yes sir|no more"),
        ("u1 a\nu2 b\nu1 a\nu2 b", "a|b|a|b"),
        ("<s>\nyes\nsir\n</s>\n<s>\nno\n</s>", "yes sir|no"),
        ("hello , sir .\nwho ? me .", "hello sir|who|me"),
        ("He sat... and left. “Why?” said she. So.", "he sat and left|why said she|so"),
        ("वह घर है | यह बाग है |", "वह घर है|यह बाग है"),
        ("1 2 1\n2 1 2\n", "1 2 1|2 1 2"),
        ("a (laughs)\nb (sighs)\n", "a (laughs)|b (sighs)"),
        ("She had <i>your</i> suit. <b>He</b> left.", "she had your suit|he left"),
        ("<p>a <em>b</em>c</p>\nqAl <n Al>wlAd", "a bc|qAl <n Al>wlAd"),
        (
            "1\n00:00:01,000 --> 00:00:02,000\n{\\an8}<i>She had\n\n"
            "2\r\n00:00:03,000 --> 00:00:04,000 X1:4\nsome</i>,\n12\n\n"
            "3\n00:00:05,000 --> 00:00:06,000\nsuits. Go.\n",
            "she had some 12 suits|go",
        ),
        (
            "WEBVTT\nKind: captions\n\nNOTE by\nme\n\nintro\n00:01.000 --> 00:02.000 line:0\n"
            "<v Ann>a<00:00:01.500><c> b</c>\n\n00:03.000 --> 00:04.000\nc\nd\n",
            "a b|c d",
        ),
        ("[00:00.000 --> 00:02.000]  a b\n[00:02.000 --> 00:03.000]  c", "a b|c"),
        ("0:00:01.000,0:00:02.000\na b\n\n0:00:03.000,0:00:04.000\nc", "a b|c"),
        ("i wh-\nwhat is it", "i wh-|what is it"),
    ],
)
def test_sentences(tmp_path, content, expected):
    assert "|".join(read(tmp_path, content).sentences) == expected


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("case", [str.capitalize, str.lower, str.upper])
def test_the_same_sentences_come_from_every_layout(tmp_path, seed, case):
    rng, words = random.Random(seed), ["the", "dog", "runs", "over", "every", "hill", "today"]
    plain = [" ".join(rng.choices(words, k=rng.randint(3, 14))) for _ in range(60)]
    written = [case(sentence.replace(" ", ", ", rng.random() < 0.5)) for sentence in plain]
    stopped = [sentence + rng.choice("..?") for sentence in written]
    layouts = [
        "\n".join(written),
        "\n".join(stopped),
        "\n".join(sentence.rstrip(".") for sentence in stopped),
        "\n".join(f"s{n % 3}_{n} {sentence}" for n, sentence in enumerate(stopped)),
        " ".join(stopped),
        textwrap.fill(" ".join(stopped), rng.randint(40, 100)),
    ]
    for content in layouts:
        assert list(read(tmp_path, content).sentences) == plain


def test_each_choice_is_said_and_can_be_overridden(tmp_path):
    content = "u1 Yes, sir\nu2 no\n"
    lines, ids = read(tmp_path, content).notes
    assert "each line's end" in lines and "utterance id" in ids
    chosen = read(tmp_path, content, style="prose", ids="none")
    assert (chosen.sentences, chosen.notes) == (("u1 yes sir u2 no",), ())
    assert read(tmp_path, "a b\na c", ids="first").sentences == ("b", "c")
    with pytest.raises(ValueError, match="style must be one of"):
        read(tmp_path, content, style="verse")


@pytest.mark.parametrize(
    ("content", "known", "expected"),
    [
        ("recom-\nmended", "", "recommended"),
        ("Anglo-\n  Saxon", "", "anglo saxon"),
        ("well known well-\nknown", "", "well known well known"),
        ("in to into in-\nto", "", "in to into into"),
        ("recom-\nmended", "RECOMMENDED MENDED", "RECOMMENDED"),
        ("x-\nray well-\nbred", "X-RAY WELL BRED", "X-RAY WELL BRED"),
        ("a--\nb 3-\n4", "", "a b 3 4"),
    ],
)
def test_a_word_that_is_divided_at_a_lines_end(tmp_path, content, known, expected):
    assert read(tmp_path, content, style="prose", vocabulary=known.split()).sentences == (expected,)


def test_round_brackets_are_judged_by_length_unless_a_setting_decides(tmp_path):
    content = "He (I think) left (well, ran) ((it))."
    auto, spoken, remarks = (
        read(tmp_path, content, parentheses=setting) for setting in ("auto", "spoken", "remarks")
    )
    assert auto.sentences == ("he (i_think) left well ran ((it))",)
    assert "(I think)" in auto.notes[-1] and "--parentheses spoken" in auto.notes[-1]
    assert spoken.sentences == ("he i think left well ran ((it))",) and len(spoken.notes) == 1
    assert remarks.sentences == ("he [i_think] left [well,_ran] ((it))",)
    with pytest.raises(ValueError, match="parentheses must be one of"):
        read(tmp_path, content, parentheses="yes")


def test_a_vocabulary_decides_on_hyphens_and_titles(tmp_path):
    known = {"MR", "X-RAY", "WELL", "BRED", "U.S."}
    text = read(tmp_path, "Mr. Well-bred, (sighs) X-ray Tom. U.S.", vocabulary=known)
    assert text.sentences == ("MR WELL BRED <unk> X-RAY tom", "U.S.")
    assert unknown_notes(text.sentences, known)[0].startswith("14.3% of the text's words")


def test_every_text_file_of_a_folder_is_read_in_one_case(tmp_path):
    files = {"a.txt": b"A B", "b.TXT": b"b c", "c.gz": gzip.compress(b"c d"), "d": b"d e"}
    files |= {"e.pl": "e f".encode("utf-16"), "README": b"x", "utt2spk": b"x x", ".x": b"x"}
    files |= {"x.bin": bytes(range(256)), "held": b"x"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    text = read_sentences([tmp_path], other_files=[tmp_path / "held"])
    assert text.sentences == ("a b", "b c", "c d", "d e", "e f")
    assert "README, held, utt2spk, x.bin" in text.notes[0] and "letter case" in text.notes[1]
    assert read_sentences([tmp_path], "lines").sentences[0] == "A B"
