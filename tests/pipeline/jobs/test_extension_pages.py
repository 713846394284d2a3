"""Follows docs/your-model.md and docs/your-front-end.md to the letter, with smaller settings."""

import os
import re
import shlex
import subprocess
from pathlib import Path

from tests.pipeline.conftest import HMMLAB, read_rows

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
    commands = [*run[1:], *smaller, "workers=1", "tracking=false"], [*transcribe[2:-1], recording]
    for arguments, variables in zip(commands, ({}, dict([transcribe[0].split("=")])), strict=True):
        ended = subprocess.run(
            [*HMMLAB, *arguments], capture_output=True, text=True, env=os.environ | variables
        )
        assert ended.returncode == 0, ended.stderr
    rates = {row["system"]: float(row["error_rate"]) for row in read_rows(Path("out/results.csv"))}
    return rates, read_rows(Path("out/claims.csv")), ended.stdout


def test_a_hybrid_network_is_trained_decoded_saved_and_judged_on_an4(lab, real_data):
    an4 = real_data("an4")
    smaller = [
        f"data_root={an4.parent}",
        "network.hidden=[96]",
        "network.epochs=2",
        "dev_errors=false",
    ]
    smaller.append("+graph.triphones.params.schedule={rounds:1,passes:4}")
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
