"""What a corpus holds is either read or named: words, corrections, transcripts and channels."""

import numpy as np
import pytest
import soundfile

from hmmlab.stages.corpora.layouts.read import read_layout, scan_layout
from tests.stages.corpora.layouts.test_readings import (
    ANN,
    BOB,
    FIRST,
    PHONES,
    SECOND,
    WORDS,
    corpus,
    read,
)
from tests.stages.corpora.trees import RATE, write

LATER = [(2.5, 3, "three"), (3, 3.5, "four")]
CORRECTED = [WORDS[0], (1, 1.5, "too")]
STEREO = np.column_stack([SECOND, FIRST])


@pytest.mark.parametrize(
    "tiers",
    [
        {"words": WORDS + LATER, "phones": PHONES},
        {"word": WORDS + LATER},
        {"Ann - words": WORDS + LATER},
        {"Ann - words": WORDS + LATER, "Ann - phones": PHONES},
    ],
)
def test_words_outside_the_transcript_are_named_and_can_be_read(tmp_path, tiers):
    rows, notes = read(corpus(tmp_path, {"Ann": ANN} | tiers))
    name = next(iter(tiers))
    assert rows == [("Ann", *ANN[0])]
    assert f"'{name}' of a.TextGrid from 2.50 to 3.50 s has \"three four\"" in notes
    assert " ".join(row[3] for row in read(tmp_path, tiers=[name])[0]) == "one two three four"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (CORRECTED, 'at 1.00 s has "too" for "two"'),
        ([*WORDS, (1.5, 1.8, "um")], 'at 1.50 s has "um" for nothing'),
        (WORDS[1:], 'at 1.00 s has nothing for "one"'),
    ],
)
@pytest.mark.parametrize("text", ["Ann", "full text"])
def test_a_corrected_word_is_named_and_can_be_read(tmp_path, text, words, expected):
    corpus(tmp_path, {text: ANN, "words": words, "phones": PHONES, "confidence": []})
    assert expected in read(tmp_path)[1]
    assert read(tmp_path, tiers=["words"])[0][0][3] == " ".join(word[2] for word in words)


def test_a_corrected_word_beside_a_lab_is_named(tmp_path):
    corpus(tmp_path, {"words": CORRECTED, "phones": PHONES}, lab="One, two")
    assert 'a.TextGrid at 1.00 s has "too" for "two"' in read(tmp_path)[1]
    assert read(tmp_path, transcripts="textgrid")[0][0][3] == "one too"


def test_spelling_pauses_and_other_speakers_are_no_differences(tmp_path):
    words = [(0, 0.5, "sp"), *WORDS, (1.5, 1.8, "<unk>"), *LATER]
    tiers = {"Ann": [(0, 2, "One-two, Xy!")], "Bob": BOB, "words": words, "phones": PHONES}
    assert "tier of words" not in read(corpus(tmp_path, tiers))[1]


@pytest.mark.parametrize("phones", [{}, {"Ann - phones": PHONES}])
def test_a_renamed_speaker_is_read_once_and_in_her_channel(tmp_path, phones):
    corpus(tmp_path, {"Anna": ANN, "Bob": BOB, "Ann - words": WORDS} | phones, STEREO)
    found = read_layout(tmp_path, "mfa").recordings
    assert [(r.utterance.speaker, r.channel) for r in found] == [("Anna", 1), ("Bob", 0)]


def test_a_speaker_who_is_renamed_and_rewritten_needs_the_setting(tmp_path):
    aligned = {"Ann - words": WORDS, "Ann - phones": PHONES, "Ann - confidence": []}
    with pytest.raises(ValueError, match="'Anna' and the earlier alignment in 'Ann - words'"):
        read(corpus(tmp_path, {"Anna": [(0, 2, "nine")], "Bob": BOB} | aligned))


@pytest.mark.parametrize(
    ("text", "other", "speaker"),
    [
        ("tx@Ann", "ft@Ann", "Ann"),
        ("orth@Ann", "gesture@Ann", "Ann"),
        ("ipa@Ann", "ft-en@Ann", "ipa@Ann"),
        ("Ann", "Ann_translation", "Ann"),
        ("A_phrase-txt-en", "A_phrase-gls-de", "A_phrase-txt-en"),
    ],
)
def test_a_translation_is_known_by_its_name(tmp_path, text, other, speaker):
    rows, notes = read(corpus(tmp_path, {other: [(0, 2, "uno")], text: ANN}, STEREO))
    assert rows == [(speaker, *ANN[0])] and f"chooses the tiers): {other}." in notes
    assert read(tmp_path, tiers=[other])[0][0][3] == "uno"


def test_one_persons_two_unknown_tiers_need_the_setting(tmp_path):
    with pytest.raises(ValueError, match="have the same intervals"):
        read(corpus(tmp_path, {"de@Ann": ANN, "en@Ann": ANN}, STEREO))


@pytest.mark.parametrize(
    ("layout", "files"),
    [
        ("mfa", {"a.lab": "one", "lost.TextGrid": "", "README.txt": "x"}),
        ("mfa", {"a.lab": "one", "bob/lost.txt": "two"}),
        ("folders", {"one/a.wav": ["x"], "one/lost.lab": "two", "testing_list.txt": ""}),
        ("htk", {"a.scp": "a.wav", "a.mlf": '#!MLF!#\n"*/a.lab"\none\n.\n"*/lost.lab"\ntwo\n.'}),
        ("kaldi", {"wav.scp": "a a.wav", "text": "a one\nlost two"}),
        ("sphinx", {"etc/a.fileids": "a", "etc/a.transcription": "one (a)\ntwo (lost)"}),
        ("sphinx", {"a.fileids": "a", "a.transcription": "one (a)", "lost.transcription": ""}),
        ("chapters", {"1.trans.txt": "a one\nlost two"}),
        ("manifest", {"metadata.csv": "audio,text\na.wav,one\nlost.wav,two"}),
    ],
)  # fmt: skip
def test_a_transcript_without_audio_is_named(tmp_path, layout, files):
    builder = scan_layout(write(tmp_path, {"a.wav": ["x"]} | files), layout)
    builder.check()
    said = " ".join(builder.notes + builder.errors).replace(str(tmp_path), "")
    assert "lost" in said and "README" not in said and "_list" not in said


def test_an_mlf_that_two_scripts_share_has_no_unused_entry(tmp_path):
    files = {"a.wav": ["x"], "b.wav": ["y"], "train.scp": "a.wav", "test.scp": "b.wav"}
    write(tmp_path, files | {"w.mlf": '#!MLF!#\n"*/a.lab"\none\n.\n"*/b.lab"\none\n.'})
    assert scan_layout(tmp_path, "htk").notes == []


def rows_of(folder, headings, *rows, samples=STEREO, **settings):
    soundfile.write(folder / "a.wav", samples, RATE)
    lines = [f"audio,text,{headings}", *(f"a.wav,one,{row}" for row in rows)]
    write(folder, {"m.csv": "\n".join(lines)})
    builder = scan_layout(folder / "m.csv", "manifest", as_written=True, **settings)
    return [entry.recording for entry in builder.entries], builder.errors


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("2", "1"), [1, 0]),
        (("1", "0"), [1, 0]),
        (("B", "A"), [1, 0]),
        (("Right", "mix"), [1, None]),
        (("2.0", ""), [1, None]),
        (("phone", "studio"), [None, None]),
        (("3", "1"), [0]),
        (("rihgt", "left"), [0]),
    ],
)
def test_a_manifest_chooses_channels(tmp_path, cells, expected):
    rows = [f"{n},{cell}" for n, cell in enumerate(cells)]
    found, errors = rows_of(tmp_path, "id,channel", *rows)
    assert [r.channel for r in found] == expected and len(errors) == 2 - len(expected)
    for how in ({"samples": FIRST}, {"columns": {"channel": "none"}}):
        assert [r.channel for r in rows_of(tmp_path, "id,channel", *rows, **how)[0]] == [None] * 2


@pytest.mark.parametrize(
    ("headings", "rows", "ids"),
    [
        ("speaker,start", ["Ann,0", "Bob,0", "Ann,2"], "a-0000000-Ann a-0000000-Bob a-0002000"),
        ("channel", ["1", "2"], "a-ch1 a-ch2"),
        ("start,end", ["0,1", "0,2"], "a-0000000-0001000 a-0000000-0002000"),
        ("start,end", ["0,1", "0,1"], "a-0000000"),
    ],
)
def test_rows_that_start_together_get_ids_of_their_own(tmp_path, headings, rows, ids):
    found, errors = rows_of(tmp_path, headings, *rows)
    assert [r.utterance.id for r in found] == ids.split()
    assert ["same audio, times" in error for error in errors] == [True] * (len(rows) - len(found))
