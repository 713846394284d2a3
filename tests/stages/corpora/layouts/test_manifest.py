import json
import re
import unicodedata

import pytest

from hmmlab.stages.corpora.errors import CorpusErrors
from hmmlab.stages.corpora.layouts import builder
from hmmlab.stages.corpora.layouts.read import read_layout
from tests.stages.corpora.trees import summary, write

CLEAN = """id,audio,text,speaker,split,start,end
007,wav/a b.wav,null 007,NA,train,0.05,0.5
NA,wav/café.wav,café,José,test,0.1,0.25
"""
SEMICOLONS = re.sub(r"(\d)\.(\d)", r"\1,\2", CLEAN.replace(",", ";"))
HEADER, *ROWS = (line.split(",") for line in CLEAN.splitlines())
OBJECTS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": "\ufeffsep=;\n" + SEMICOLONS,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "title": "Recordings, spring\n\n" + CLEAN,
    "headers": CLEAN.replace("id,audio,text", "ID, Audio ,Transcript").replace("end", "End (s)"),
    "backslashes": CLEAN.replace("/", "\\"),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "padded": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "clock times": CLEAN.replace("0.25", "0:00:00.25").replace("test", "Test"),
    "joined": CLEAN.replace("\nNA", f"\n{','.join(HEADER)}\nNA"),
    "json lines": "\n".join(map(json.dumps, OBJECTS)).replace('"0.5"', "0.5"),
    "json list": json.dumps(OBJECTS, indent=2).replace("null 007", "null 007\\u0000"),
}


def read(folder, content, lexicon=None, **options):
    cafe = unicodedata.normalize("NFD", "wav/café.wav")  # as macOS stores it
    write(folder, {"m.csv": content, "wav/a b.wav": ["a", "b"], cafe: ["c"], "c.wav": ["d"]})
    if lexicon:
        options["lexicon"] = str(write(folder, {"lexicon": lexicon}) / "lexicon")
    return read_layout(folder / "m.csv", "manifest", **options)


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved(tmp_path, how):
    corpus = read(tmp_path, SAVED[how], thorough=True)
    assert summary(corpus) == {"007": ("null 007", "NA", "train"), "NA": ("café", "José", "test")}
    assert [(r.start, r.end) for r in corpus.recordings] == [(0.05, 0.5), (0.1, 0.25)]
    assert corpus.recordings[0].audio == tmp_path / "wav/a b.wav"


def test_a_named_code_page(tmp_path):
    assert read(tmp_path, SEMICOLONS.encode("cp1252"), encoding="cp1252") == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("wav;speaker\nc.wav;a", "m.csv:1: no header with the columns audio and text"),
        ("audio,text,Text\nc.wav,a,b", "m.csv:1: more than one column is named text"),
        ("audio,text", "lists no recordings"),
        ("audio,text\nc.wav,yes, please", "m.csv:2: 3 cells under 2 headings"),
        ('audio,text\nc.wav,"yes\nc.wav,no"', "m.csv:2: the row's quotation marks"),
        ("audio,text\nc.wav,", "m.csv:2: the row has no text"),
        ("audio,text,split\nc.wav,a,tset", "m.csv:2: split 'tset'"),
        ('audio,text,start,end\nc.wav,a,0.5,"1,250"', "m.csv:2: end '1,250' is ambiguous"),
        ("audio;text;start;end\nc.wav;a;0,5;1.250", "m.csv:2: end '1.250' is ambiguous"),
        ("audio,text,start,end\nc.wav,a,2,1", "m.csv:2: end 1 is not after start 2"),
        ("audio,text,start\nc.wav,a,NaN", "m.csv:2: start 'NaN' is not a time"),
        ('{"audio": "c.wav", "text": "a"}\n{"audio": ', "m.csv:2: not valid JSON"),
        ('{"audio": "c.wav"}', "m.csv:1: the object has no text"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(tmp_path, content)


def test_a_lexicon_in_another_case_is_matched_and_that_is_said(tmp_path):
    corpus = read(tmp_path, "audio,text\nc.wav,yes Yes yes größe", "YES Y S\nGRÖSSE G R\n")
    assert summary(corpus) == {"c": ("yes yes yes größe", "", "")}
    assert corpus.lexicon == {"yes": (("Y", "S"),), "größe": (("G", "R"),)}
    assert "regardless of letter case" in corpus.notes[0]
    both = read(tmp_path, "audio,text\nc.wav,POLISH", "polish P AA\nPolish P OW\n")
    assert both.lexicon["POLISH"] != both.lexicon["Polish"] and "polish" not in both.lexicon


def test_likely_mistakes_get_warnings(tmp_path):
    content = "audio,text,speaker,split\nc.wav,yes,ann,train\nwav/a b.wav,Yes,Ann.,test"
    case, speakers, untrained = read(tmp_path, content).notes
    assert "yes/Yes" in case and "ann/Ann." in speakers and untrained.endswith("errors: Yes.")
    assert read(tmp_path, content, lowercase=True).notes == (speakers,)


def test_splits_may_share_a_file_but_not_a_segment_of_it(tmp_path):
    content = "audio,text,split,start,end\nc.wav,a,train,0,0.2\nc.wav,a,test,{},0.3"
    assert list(summary(read(tmp_path, content.format(0.2)))) == ["c-0000000", "c-0000200"]
    with pytest.raises(
        CorpusErrors, match=r"m.csv:3: the same audio is in test and, at .*:2, in train"
    ):
        read(tmp_path, content.format(0.05))


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(CorpusErrors, match=r"m\.csv:2: over the limit of 5,000 words"):
        read(tmp_path, "audio,text\nc.wav," + "a " * 5001)
    monkeypatch.setattr(builder, "MAX_UTTERANCES", 1)
    with pytest.raises(CorpusErrors, match="over the limit of 1 utterances"):
        read(tmp_path, CLEAN)
