import io
import os

import pytest

from hmmlab.pipeline.messages import use_lossless_output


class Terminal(io.BytesIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("kind", "encoding", "variable", "expected"),
    [
        (io.BytesIO, "cp1252", "", "é ə 語 ".encode() + b"\xe9"),
        (io.BytesIO, "ascii", ":strict", "é ə 語 ".encode() + b"\xe9"),
        (io.BytesIO, "cp1252", "cp1252", b"\xe9 \\u0259 \\u8a9e \xe9"),
        (Terminal, "latin-1", "", b"\xe9 \\u0259 \\u8a9e \xe9"),
        (Terminal, "shift_jis", "", b"\\xe9 \\u0259 " + "語 ".encode("shift_jis") + b"\xe9"),
    ],
)
def test_any_text_can_be_printed(kind, encoding, variable, expected, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", variable)
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(f"sys.{name}", stream := io.TextIOWrapper(kind(), encoding))
        use_lossless_output()
        print("é ə 語", os.fsdecode(b"\xe9"), end="", file=stream, flush=True)
        assert stream.buffer.getvalue() == expected
