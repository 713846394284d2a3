import random
import re
import shutil

import pytest

from hmmlab.stages.significance.errors import error_table
from hmmlab.stages.significance.matching import match_transcripts
from tests.stages.significance.test_against_sctk import sctk

needs_sclite = pytest.mark.skipif(not shutil.which("sctk"), reason="needs Debian's sctk")


def match(folder, files, **options):
    for name, content in files.items():
        (folder / name).write_text(content)
    reference, *hypotheses = (folder / name for name in files)
    return match_transcripts(reference, hypotheses, **options)


def assert_counts_are_sclites(folder, files, options=""):
    matched = match(folder, files)
    table = error_table(matched.ids, matched.references, matched.hypotheses[0])
    ref, hyp = (f"{name} {name[-3:]}" for name in files)
    output = sctk(folder, f"sclite -r {ref} -h {hyp} {options} -o pralign stdout")
    rows = [list(map(int, row.split())) for row in re.findall(r"#I\) (.*)", output)]
    correct, *errors = map(sum, zip(*rows, strict=True))
    assert list(table[["substitutions", "deletions", "insertions"]].sum()) == errors
    assert table["tokens"].sum() == correct + sum(errors[:2])


@needs_sclite
@pytest.mark.parametrize("seed", range(5))
def test_trn_is_read_as_sclite_reads_it(tmp_path, seed):
    rng = random.Random(seed)

    def trn(gap):
        lines = [";;a b (s_0)", "** a remark"]
        for number in range(1, 30):
            words = rng.choices(["a", "B", "b", "(uh)", "b(2)", "c-"], k=rng.randrange(6))
            lines.append(f"{' '.join(words)}{gap}(s_{number}){rng.choice(['', ' '])}")
        return "\n".join([*lines, f"a {rng.choice('@a')} b (s_99)\n"])

    assert_counts_are_sclites(tmp_path, {"r.trn": trn(""), "h.trn": trn("\t")}, "-i spu_id")


@needs_sclite
@pytest.mark.parametrize("seed", range(10))
def test_stm_and_ctm_are_read_as_sclite_reads_them(tmp_path, seed):
    rng, stm, ctm = random.Random(seed), [], []
    for side in ("one A", "one B", "two A"):
        for start in range(0, 20, 2):
            words = " ".join(rng.choices("abc", k=rng.randrange(5)))
            words = rng.choice([words] * 5 + ["ignore_time_segment_in_scoring"])
            line = f"{side} ann {start} {start + rng.choice([1, 2])} {rng.choice(['', '<o,f>'])}"
            stm.append(f"{rng.choice([''] * 5 + [';;', ';; '])}{line} {words}\n")
        for start in sorted(rng.sample(range(-2, 210), 30)):
            line = (
                f"{side.upper()} {start / 10} {rng.choice([0.11, 0.31, 1.51])} {rng.choice('abc')}"
            )
            ctm.append(f"{rng.choice([''] * 9 + [';;'])}{line}{rng.choice(['', ' 0.9'])}\n")
    assert_counts_are_sclites(tmp_path, {"r.stm": "".join(stm), "h.ctm": "".join(ctm)})


@pytest.mark.parametrize(
    "hypotheses",
    [
        "a b (u1 0)\n(u2 4312)",
        "a b (u1 -12.5)\n(null) (u2 0)",
        "<s> a(2) b </s> (u1)\n<s> </s> (u2)",
        "a b(u1)\n(u2)",
        "u1 a b\nu2",
    ],
)
def test_sphinx_hypotheses(tmp_path, hypotheses):
    matched = match(tmp_path, {"ref": "a b(u1)\nc(u2)", "hyp": hypotheses})
    assert (matched.ids, matched.hypotheses) == (["u1", "u2"], [[("a", "b"), ()]])


def test_a_number_stays_in_an_id_that_needs_it_and_in_kaldis_words(tmp_path):
    takes = "a (take 1)\nb (take 2)"
    assert match(tmp_path, {"ref": takes, "hyp": takes}).ids == ["take 1", "take 2"]
    text = "u1 a(2)\nu2 b(3)"
    assert match(tmp_path, {"ref": text, "hyp": text}).ids == ["u1", "u2"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("utt2spk", "ann-1 f\nbob-1 m"),
        ("x", "ann-1 ann\nbob-1 bob"),
        ("wav.scp", "ann-1 a.wav\nbob-1 b"),
    ],
)
def test_a_table_by_utterance_is_not_taken_for_hypotheses(tmp_path, name, content):
    files = {"text": "ann-1 yes\nbob-1 no", name: content}
    with pytest.raises(ValueError, match="holds no hypotheses"):
        match(tmp_path, files)
    assert "no word of the reference" in match(tmp_path, files, file_format="kaldi").notes[0]
