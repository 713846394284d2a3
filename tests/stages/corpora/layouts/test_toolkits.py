"""Other toolkits' corpora, as those toolkits write them."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from hmmlab.stages.corpora.layouts.read import detect_layout, read_layout
from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.texts.lexicon import read_lexicon
from tests.stages.corpora.trees import RATE, summary, tones, write

LEFT, RIGHT = tones(["yes"]), tones(["no"])


def encoded(samples, subtype="PCM_16", kind="WAV"):
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, RATE, subtype, format=kind)
    return buffer.getvalue()


STEREO = encoded(np.column_stack([LEFT, RIGHT]))


def read(path, **options):
    return read_layout(path, detect_layout(path), **options)


def audio_of(corpus):
    tests = (r.relabel(split="test") for r in corpus.recordings)
    return load_speech(replace(corpus, recordings=tuple(tests)))


def words_of(corpus):
    return [" ".join(recording.utterance.words) for recording in corpus.recordings]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("sph2pipe -f wav -p -c 1 two.wav", LEFT),
        ("/opt/sph2pipe -f wav -c 2 two.wav", RIGHT),
        ("sox two.wav -t wav - remix 2", RIGHT),
        ("ffmpeg -i two.wav -map_channel 0.0.1 -f wav -", RIGHT),
        ("sox -t raw -r 8000 -e mu-law -b 8 mu.raw -t wav -", LEFT),
        ("sox -t raw -r 8k -e signed-integer -b 16 pcm.raw -t wav -", LEFT),
    ],
)
def test_a_piped_command_gives_the_audio_that_it_would_make(tmp_path, command, expected):
    raw = {"mu.raw": encoded(LEFT, "ULAW", "RAW"), "pcm.raw": encoded(LEFT, kind="RAW")}
    write(tmp_path, raw | {"two.wav": STEREO, "wav.scp": f"a {command} |", "text": "a yes"})
    np.testing.assert_allclose(audio_of(read(tmp_path))[0], expected, atol=0.01)


@pytest.mark.parametrize(
    "command",
    ["sox two.wav -t wav - speed 0.9", "sox two.wav -t wav - remix 1,0", "sox -r 9000 two.wav -"],
)
def test_a_command_that_would_change_the_audio_is_refused(tmp_path, command):
    write(tmp_path, {"two.wav": STEREO, "wav.scp": f"a {command} |", "text": "a yes"})
    with pytest.raises(ValueError, match=r"wav\.scp:1: .*write its output to a file"):
        read(tmp_path)


def test_a_segment_has_a_channel_and_may_overshoot_as_far_as_in_kaldi(tmp_path):
    files = {"two.wav": STEREO, "wav.scp": "r two.wav", "text": "a no"}
    corpus = read(write(tmp_path, files | {"segments": "a r 0.1 0.9 1"}))
    np.testing.assert_allclose(audio_of(corpus)[0], RIGHT[800:], atol=1e-4)
    assert "cut at their audio's end: a" in " ".join(corpus.notes)
    with pytest.raises(ValueError, match="segments:1"):
        read(write(tmp_path, {"segments": "a r 0.1 1.0"}), thorough=True)


def textgrid(**tiers):
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", 0, 0.45, "<exists>"]
    lines.append(len(tiers))
    for name, spans in tiers.items():
        lines += ['"IntervalTier"', f'"{name}"', 0, 0.45, len(spans)]
        lines += [part for start, end, text in spans for part in (start, end, f'"{text}"')]
    return "\n".join(map(str, lines))


def test_a_corpus_of_the_montreal_forced_aligner(tmp_path):
    files = {"ann/1.wav": ["yes"], "ann/1.lab": "Yes, it's [noise] İki!", "bo/1.wav": ["no"]}
    files |= {"bo/1.txt": "“No.”", "call.wav": STEREO, "bo/stray.wav": ["x"], "bo/stray.lab": ""}
    files["call.TextGrid"] = textgrid(cy=[(0, 0.1, ""), (0.1, 0.4, "yes")], di=[(0, 0.45, "no")])
    corpus = read(write(tmp_path, files))
    texts = {speaker: words for words, speaker, _ in summary(corpus).values()}
    assert texts == {"ann": "yes it's [noise] iki", "bo": "no", "cy": "yes", "di": "no"}
    audio = dict(zip(texts, audio_of(corpus), strict=True))
    np.testing.assert_allclose(audio["cy"], LEFT[800:3200], atol=1e-4)
    np.testing.assert_allclose(audio["di"], RIGHT, atol=1e-4)
    assert "stray.wav" in " ".join(corpus.notes)


@pytest.mark.parametrize(
    "line", ["two 1 t u", "two\t1.0\tt u", "two\t0.99\t0.04\t1\t1.1\tt u", "two [TWO] 0.5 t u"]
)
def test_a_lexicons_numbers_are_no_units(tmp_path, line):
    write(tmp_path, {"lexicon": f"{line}\noh 1 o\n"})
    assert read_lexicon(tmp_path / "lexicon") == {"two": (("t", "u"),), "oh": (("o",),)}


def test_a_unit_named_1_is_kept(tmp_path):
    write(tmp_path, {"lexicon": "ty t 1\ny 1 j\n"})
    assert read_lexicon(tmp_path / "lexicon")["y"] == (("1", "j"),)


SPEECHBRAIN = {"a": {"wav": "{data_root}/clips/a.wav", "length": 0.45, "wrd": "yes", "spk_id": "s"}}
MANIFESTS = {
    "train.tsv": "client_id\tpath\tsentence\tup_votes\ns\ta.wav\tyes\t2\n",
    "deepspeech.csv": "wav_filename,wav_filesize,transcript\nclips/a.wav,7244,yes\n",
    "metadata.csv": "file_name,transcription\nclips/a.wav,yes\n",
    "hub.jsonl": '{"audio": {"path": "clips/a.wav", "sampling_rate": 8000}, "sentence": "yes"}\n',
    "brain.csv": "ID,duration,wav,start,stop,wrd\na,0.45,$data_root/clips/a.wav,0,3600,yes\n",
    "sheet.csv": "duration;wav;start;stop;wrd\n0,45;clips/a.wav;0,0;3600,0;yes\n",
    "brain.json": json.dumps(SPEECHBRAIN, indent=2),
}


@pytest.mark.parametrize("name", MANIFESTS)
def test_each_toolkits_manifest_gives_the_same_utterance(tmp_path, name):
    write(tmp_path, {name: MANIFESTS[name], "clips/a.wav": encoded(LEFT)})
    corpus = read(tmp_path / name)
    assert words_of(corpus) == ["yes"]
    np.testing.assert_allclose(audio_of(corpus)[0], LEFT, atol=1e-4)


def test_common_voices_quotes_are_letters(tmp_path):
    rows = ["path\tsentence", 'a.wav\t"yes', "b.wav\tno", 'c.wav\tmaybe"']
    write(tmp_path, {"train.tsv": "\n".join(rows)} | {f"clips/{n}.wav": [n] for n in "abc"})
    assert words_of(read(tmp_path)) == ['"yes', "no", 'maybe"']


def test_a_guessed_column_is_named_and_can_be_overridden(tmp_path):
    write(tmp_path, {"m.csv": "path,sentence,label\na.wav,yes,happy\n", "a.wav": ["yes"]})
    assert "taken from 'sentence', and not from 'label'" in " ".join(read(tmp_path / "m.csv").notes)
    assert words_of(read(tmp_path / "m.csv", columns={"text": "label"})) == ["happy"]


def test_a_sphinx_control_file_cuts_by_frames(tmp_path):
    files = {"etc/x_train.fileids": "r 10 35 a", "etc/x_train.transcription": "<s> no </s> (a)"}
    corpus = read(write(tmp_path, files | {"wav/r.wav": encoded(RIGHT)}))
    np.testing.assert_allclose(audio_of(corpus)[0], RIGHT[800:2800], atol=1e-4)


def htk_corpus(folder, script, entries):
    mlf = "#!MLF!#\n" + "".join(f'"{name}"\n{labels}\n.\n' for name, labels in entries.items())
    files = {name: [name] for name in ("spk1/a.wav", "spk2/a.wav", "spk2/b.wav")}
    return read(write(folder, files | {"train.scp": script, "words.mlf": mlf}) / "train.scp")


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        ("0 10 ONE 12", ("ONE",)),
        ("0 10 w -3.5 ONE -9\n10 20 n -2", ("ONE",)),
        ('"NEW YORK"\n\\\'EM\ncaf\\303\\251\n12', ("NEW YORK", "'EM", "café", "12")),
    ],
)
def test_an_mlfs_labels(tmp_path, labels, words):
    corpus = htk_corpus(tmp_path, "spk1/a.wav", {"*/a.lab": labels})
    assert corpus.recordings[0].utterance.words == words


def test_the_first_pattern_that_fits_gives_each_name_on_a_line_its_words(tmp_path):
    entries = {"*/spk1/a.lab": "ONE", "*/spk?/a.lab": "TWO", "*": "REST"}
    corpus = htk_corpus(tmp_path, "spk1/a.wav spk2/a.wav\nspk2/b.wav", entries)
    assert words_of(corpus) == ["ONE", "TWO", "REST"]


def test_no_file_takes_the_words_of_another_folder(tmp_path):
    with pytest.raises(ValueError, match="'spk2/a' has no entry"):
        htk_corpus(tmp_path, "spk2/a.wav", {"*/spk1/a.lab": "ONE"})
