"""Follows docs/your-model.md and docs/your-front-end.md to the letter, with smaller settings."""

import io
import os
import re
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.graph.code import unload_user_code
from hmmlab.pipeline.modules import clear_location_cache
from tests.pipeline.conftest import read_rows

QUICK = "{rounds:1,passes:4}"
DOCS = Path(__file__).parents[3] / "docs"


def follow(page, smaller, recording):
    """Save the page's files and run its commands. Returns the WERs, the claims and a transcript."""
    text = (DOCS / page).read_text("utf-8")
    for name, content in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", text, re.DOTALL):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)
    run, transcribe = map(
        shlex.split, re.search(r"```sh\n(.*?)\n```", text, re.DOTALL)[1].split("\n")
    )
    path, printed = sys.path[:], io.StringIO()
    assert main([*run[1:], *smaller, "workers=1", "tracking=false"]) == 0
    unload_user_code()  # the second command finds it only by its PYTHONPATH
    sys.path[:] = [os.path.abspath(transcribe[0].removeprefix("PYTHONPATH=")), *path]
    clear_location_cache()
    with redirect_stdout(printed):
        assert main([*transcribe[2:-1], str(recording)]) == 0
    rates = {row["system"]: float(row["error_rate"]) for row in read_rows(Path("out/results.csv"))}
    return rates, read_rows(Path("out/claims.csv")), printed.getvalue()


def test_a_hybrid_network_is_trained_decoded_saved_and_judged_on_an4(lab, real_data):
    an4 = real_data("an4")
    smaller = [
        f"data_root={an4.parent}",
        "network.hidden=[96]",
        "network.epochs=3",
        "train_fraction=0.3",
        "dev_errors=false",
    ]
    smaller += [f"+graph.{node}.params.schedule={QUICK}" for node in ("monophones", "triphones")]
    smaller.append("+graph.triphones.params.size={states:120,gaussians:400}")
    smaller += [f"graph.hclg.for_each.system.{beam}" for beam in ("gmm.beam=120", "hybrid.beam=40")]
    rates, (claim,), words = follow("your-model.md", smaller, next(an4.rglob("an406-fcaw-b.*")))
    assert max(rates["gmm"], rates["hybrid"]) < 25 and rates["gmm"] != rates["hybrid"]
    assert claim["verdict"] and claim["unit"] == "speaker"
    assert "rubout" in words.lower()


def test_a_front_end_is_trained_saved_and_judged(lab, real_data):
    fsdd = real_data("fsdd")
    smaller = [f"data_root={fsdd.parent}", "corpus=fsdd", "model.mixtures=1", "dev_errors=false"]
    rates, (claim,), words = follow("your-front-end.md", smaller, fsdd / "recordings/7_theo_0.wav")
    assert max(rates["mfcc"], rates["lfcc"]) < 12 and claim["verdict"]
    assert "seven" in words
