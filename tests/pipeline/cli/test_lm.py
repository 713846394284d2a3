import json

import pytest

from hmmlab.pipeline.cli.main import main


def lm(capsys, *arguments):
    assert main(["lm", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_written_model_has_the_perplexity_that_was_reported(tmp_path, capsys):
    (tmp_path / "book.txt").write_text("The cat sat. The dog sat, too! A cat ran.")
    (tmp_path / "words").write_text("THE dh ah\nCAT k ae t\nSAT\nDOG(2) d o g\n")
    (tmp_path / "test").write_text("the cat sat\nthe cow sat\n")
    test, arpa = ["--test", tmp_path / "test"], tmp_path / "new" / "lm.gz"
    made = lm(capsys, tmp_path / "book.txt", "--vocabulary", tmp_path / "words", "-o", arpa, *test)
    assert (made["vocabulary"], made["words"], made["unknown"]) == (4, 6, 1)
    assert lm(capsys, "--model", arpa, *test)["perplexity"] == pytest.approx(
        made["perplexity"], 1e-5
    )
    assert lm(capsys, tmp_path / "test", "--vocabulary", arpa, "--max-words", 2)["vocabulary"] == 2


def test_an_input_is_never_overwritten(tmp_path, capsys):
    (text := tmp_path / "text").write_text("one two\n")
    assert main(["lm", str(text), "--output", str(text)]) == 1
    assert "is an input" in capsys.readouterr().err and text.read_text() == "one two\n"
