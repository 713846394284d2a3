"""Damaged input to our own parsers gives a result or a ValueError, and nothing else.

FUZZ_EXAMPLES=5000 makes the run longer.
"""

import io
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from hmmlab.pipeline.storage.values import load_value
from hmmlab.stages.corpora.layouts.read import read_layout
from hmmlab.stages.corpora.media.audio import read_audio
from hmmlab.stages.corpora.texts.lexicon import read_lexicon
from hmmlab.stages.htk.front_end import read_config
from hmmlab.stages.htk.models import read_htk_model
from hmmlab.stages.htk.parameter_files import read_parameters
from hmmlab.stages.lm.arpa import read_arpa
from hmmlab.stages.lm.jsgf import read_jsgf
from hmmlab.stages.significance.transcript_files import read_transcript_files
from tests.pipeline.storage.crafting import craft, places, taken_apart
from tests.stages.corpora.trees import RATE, write
from tests.stages.htk.test_models import MMF, SKIP, TEE
from tests.stages.lm.test_ngrams import ARPA

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 60))


def audio(kind):
    buffer = io.BytesIO()
    soundfile.write(buffer, np.linspace(-0.5, 0.5, 40), RATE, format=kind)
    return buffer.getvalue()


def transcripts(file):
    return read_transcript_files([file, file], None, None, True)


def corpus(layout, whole_folder=False):
    return lambda file: read_layout(file.parent if whole_folder else file, layout)


FLOATS = np.arange(12, dtype=">f4").tobytes()
PARSERS = {
    "model.mmf": (MMF + TEE + SKIP, lambda file: read_htk_model(file, simplify=True)),
    "a.mlf": ('#!MLF!#\n"*/a.lab"\n0 10 w -1 "A B" 2\n///\nb\n.\n"x?.rec"\n\\303\n.', transcripts),
    "skips.mmf": (MMF + SKIP, read_htk_model),
    "a.arpa": (ARPA, lambda file: read_arpa(file).perplexity([["né", "x"]])),
    "a.ctm": ("f A 0.10 0.20 one 0.9\n;; c\nf B 0.5 0.2 two\n", transcripts),
    "a.stm": ("f 1 s 0.0 2.5 <o,f0> one two\nf 1 t 3 4\n", transcripts),
    "a.trn": ("one two (a)\n(b -12)\n", transcripts),
    "a.mfc": (b"\0\0\0\4\0\1\x86\xa0\0\x0c\0\6" + FLOATS, read_parameters),
    "packed.mfc": (b"\0\0\0\x08\0\1\x86\xa0\0\6\4\6" + FLOATS[4:] + b"\0" * 4, read_parameters),
    "a.sph": (audio("NIST"), read_audio),
    "b.wav": (audio("WAV"), read_audio),
    "lexicon": ('A(2) 0.5 a b # c\n"B C" [D] 1 0.1 1 1 b\n\\\'E "[F G]" e\n', read_lexicon),
    "a.gram": (
        '#JSGF V1.0 cp1252; grammar g; public <a> = /1/ [a] <b>* {t} | /2/ "b c"; <b> = d <b> | e;',
        read_jsgf,
    ),
    "a.conf": (
        "SOURCERATE = 1250\nHPARM: TARGETRATE = 1e5\nNUMCHANS = '22'\nWINDOWSIZE = 250000.0",
        lambda file: read_config(file, "MFCC_0_D"),
    ),
    "wav.scp": ("a sox -r 8000 a.wav -t wav - remix 1 |\n", corpus("kaldi", True)),
    "m.csv": ('audio,text,start,end\na.wav,"one, two",0,0.2\n', corpus("manifest")),
    "m.jsonl": ('{"audio": {"path": "a.wav"}, "text": "one", "offset": 0}\n', corpus("manifest")),
}
PIECES = st.binary(max_size=4) | st.sampled_from(
    [
        *(b"-1", b"0", b"99999999999", b"1e999", b"nan", b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff"),
        *(bytes([byte]) for byte in b"\n \t\"'\\<>~.[]{}#=:*|,"),
    ]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write(tmp_path_factory.mktemp("fuzz"), {"a.wav": ["one"], "text": "a one"})


@pytest.mark.parametrize("name", PARSERS)
def test_a_damaged_file_is_read_or_refused(folder, name):
    sample, parse = PARSERS[name]
    sample = sample.encode() if isinstance(sample, str) else sample
    assert parse(write(folder, {name: sample}) / name) is not None
    tokens = re.findall(rb"\w+| +|\W", sample)
    edits = st.tuples(
        st.integers(0, len(tokens) - 1), st.booleans(), PIECES | st.sampled_from(tokens)
    )
    refusals = []

    @settings(max_examples=EXAMPLES)
    @given(st.lists(edits, min_size=1, max_size=4))
    def damage(changes):
        changed = tokens[:]
        for index, keeps, piece in changes:
            changed[index] = piece + changed[index] * keeps
        try:
            parse(write(folder, {name: b"".join(changed)}) / name)
        except ValueError as error:
            assert type(error).__module__ != "json.decoder" and not isinstance(error, UnicodeError)
            refusals.append(error)

    damage()
    assert refusals


STORED = {
    "frame": pd.DataFrame({"a": pd.Categorical(["x"]), "b": ["y"], "c": [1.0]}).set_index(
        ["a", "b"]
    ),
    "rest": (np.zeros(2, "i4,f4"), np.int16(1), b"x", {Path("a"), range(2)}, [(1, 2)], 1j),
}
JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3), st.lists, max_leaves=3
)


@settings(max_examples=2 * EXAMPLES)
@given(st.data())
def test_a_changed_stored_value_is_read_or_refused(folder, data):
    tree, content = taken_apart(STORED)
    nodes = list(places(tree))
    container, key = data.draw(st.sampled_from(nodes))
    container[key] = data.draw(
        JSON | st.sampled_from([c[k] for c, k in places(taken_apart(STORED)[0])])
    )
    try:
        load_value(craft(folder / "value", tree, content))
    except ValueError as error:
        assert str(error).startswith("cannot load")
