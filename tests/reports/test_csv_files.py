import numpy as np
import pandas as pd

from hmmlab.reports import escaping


def test_plain_tables_are_written_as_pandas_writes_them(tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    numbers = random.normal(size=60) * 10.0 ** random.integers(-20, 20, 60)
    numbers[:6] = np.nan, np.inf, -0.0, 1e16, 1e-5, 3.0
    texts = random.choice(np.array(["=1+1", "-2", 'a,"b"', "two\nlines", "", "ä", None]), 60)
    whole = random.integers(-(2**62), 2**62, 60)
    frame = pd.DataFrame({"x": numbers, "@text": texts.tolist(), "n": whole, 7: numbers > 0})
    for part in (frame, frame[["x", "n"]], frame[["x"]], frame[["@text"]], frame[:0]):
        escaping.write_csv(part, tmp_path / "plain.csv")
        with monkeypatch.context() as patched:
            patched.setattr(escaping, "_is_plain", lambda frame: False)
            escaping.write_csv(part, tmp_path / "pandas.csv")
        assert (tmp_path / "plain.csv").read_bytes() == (tmp_path / "pandas.csv").read_bytes()
