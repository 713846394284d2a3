"""HTK's configuration files, as HShell.c reads them."""

import pytest

from hmmlab.stages.htk.front_end import read_config
from tests.stages.corpora.trees import write

BASE = "SOURCERATE = 1250\nTARGETRATE = 100000\n"


def channels(folder, text):
    write(folder, {"main.conf": text, "base.conf": BASE, "more.conf": "NUMCHANS = 25"})
    return read_config(folder / "main.conf", "MFCC_0").steps[0].channels


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('#include "more.conf"', 25),
        ('#include "more.conf"\nNUMCHANS = 22', 22),
        ("# include the energy\nNUMCHANS = 22 # was 24", 22),
        ("HPARM: NUMCHANS = 26\nNUMCHANS = 22", 26),
        ("NUMCHANS = 22\nHREC: NUMCHANS = 26", 22),
        ("numchans = \"24\"\nTARGETKIND = 'MFCC_0'", 24),
    ],
)
def test_which_value_holds(tmp_path, text, expected):
    assert channels(tmp_path, f'#include "base.conf"\n{text}') == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("STEREOMODE = LEFT", "main.conf:3: .*STEREOMODE"),
        ("HPARM: SIDEXFORMMASK = %%%*", "SIDEXFORMMASK"),
        ('#include "main.conf"', "without end"),
        ('#include "gone.conf"', "gone.conf is missing"),
    ],
)
def test_what_cannot_be_followed_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        channels(tmp_path, BASE + text)
