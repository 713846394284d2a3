"""Counts and tests against NIST's own programs, on seeded random strings."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from hmmlab.stages.significance.errors import edit_scripts, error_table
from hmmlab.stages.significance.matched_pairs import matched_pairs
from hmmlab.stages.significance.paired import mcnemar

pytestmark = pytest.mark.skipif(not shutil.which("sctk"), reason="needs Debian's sctk")

WORDS = list("abcd")  # so few that many alignments tie


def random_strings(generator, count, shortest=1):
    return [list(generator.choice(WORDS, size)) for size in generator.integers(shortest, 12, count)]


def garbled(generator, strings, rate):
    def garble(word):
        if generator.random() > rate:
            return [word]
        return list(generator.choice(WORDS, generator.integers(3)))

    return [[each for word in string for each in garble(word)] for string in strings]


def sctk(folder, command, text=""):
    arguments = ["sctk", *command.split()]
    return subprocess.run(
        arguments, cwd=folder, input=text, capture_output=True, errors="replace", check=True
    ).stdout


def sclite(folder, name, references, hypotheses):
    for stem, strings in [("reference", references), (name, hypotheses)]:
        lines = [f"{' '.join(words)} (s_{place})\n" for place, words in enumerate(strings)]
        (folder / f"{stem}.trn").write_text("".join(lines))
    return sctk(
        folder, f"sclite -r reference.trn trn -h {name}.trn trn {name} -i spu_id -o sgml stdout"
    )


def sc_stats(folder, options, references, first, second):
    alignments = sclite(folder, "x", references, first) + sclite(folder, "y", references, second)
    return sctk(folder, f"sc_stats -p {options} -n -", alignments)


@pytest.mark.parametrize("related", [True, False])
def test_alignments_and_counts_are_sclites(tmp_path, related):
    generator = np.random.default_rng(1)
    references = random_strings(generator, 1500, shortest=0)
    hypotheses = garbled(generator, references, 0.4) if related else references[::-1]
    paths = re.findall(
        r"<PATH .*?>(.*?)</PATH>", sclite(tmp_path, "x", references, hypotheses), re.S
    )
    theirs = ["".join(re.findall(r"([CSDI]),", path)) for path in paths]
    assert edit_scripts(references, hypotheses) == theirs
    table = error_table(range(1500), references, hypotheses)
    for column in ["substitutions", "deletions", "insertions"]:
        assert list(table[column]) == [script.count(column[0].upper()) for script in theirs]
    assert list(table["tokens"]) == [len(words) for words in references]


@pytest.mark.parametrize("seed", range(8))
def test_matched_pairs_statistics_are_those_of_sc_stats(tmp_path, seed):
    generator = np.random.default_rng(seed)
    references = random_strings(generator, 150)
    systems = [garbled(generator, references, rate + 0.03 * seed) for rate in (0.1, 0.13)]
    text = sc_stats(tmp_path, "-t mapsswe -v", references, *systems)
    theirs = dict(re.findall(r"\(([^:()]+): ([^()]+)\)", text))
    ours = matched_pairs(references, *systems)
    assert ours.segments == int(theirs["# segs"])
    assert [ours.mean, ours.standard_deviation, ours.z] == pytest.approx(
        [float(theirs[name]) for name in ("mean", "std dev", "Z Stat")], abs=6e-4
    )
    assert (ours.p_value < 0.05) == (theirs["Stat Diff"] == "Yes")


@pytest.mark.parametrize("seed", range(6))
def test_mcnemars_p_is_that_of_sc_stats(tmp_path, seed):
    # Few utterances: Debian's sc_stats prints p < 0.001 for 70 wins against 80.
    generator = np.random.default_rng(seed)
    references = random_strings(generator, 19)
    systems = [garbled(generator, references, rate) for rate in (0.08, 0.2)]
    text = sc_stats(tmp_path, "-t mcn -u", references, *systems)
    theirs = float(re.search(r"MN +\|\|.*?(\d\.\d{3})", text)[1])
    errors = [
        [len(script.replace("C", "")) for script in edit_scripts(references, system)]
        for system in systems
    ]
    assert mcnemar(*errors) == pytest.approx(theirs, abs=1e-3)
