"""Small stages that note their calls, and that a test can hold up or break."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hmmlab.stages.monitor import report_epoch


@dataclass(frozen=True)
class Fitted:
    size: int
    weights: np.ndarray
    history: pd.DataFrame
    notes: tuple[str, ...] = ()


def _called(name: str) -> None:
    if "TOY_FOLDER" not in os.environ:
        return
    folder = Path(os.environ["TOY_FOLDER"])
    with (folder / "calls").open("a") as calls:
        calls.write(f"{name} {os.getpid()}\n")
    while (folder / f"hold-{name}").exists():
        time.sleep(0.02)
    if (folder / f"break-{name}").exists():
        raise ValueError(f"{name} is broken")
    if (folder / f"crash-{name}").exists():
        os._exit(9)


def numbers(count: int = 40, seed: int = 0) -> np.ndarray:
    _called("numbers")
    return np.random.default_rng(seed).random(count)


def fit(data: np.ndarray, size: int, padding: int = 0) -> Fitted:
    report_epoch(1, {"loss": 9 / size})
    _called(f"fit{size}")
    report_epoch(2, {"loss": 3 / size})
    history = pd.DataFrame({"trainer": "toy", "epoch": [1, 2, 3], "loss": [9 / size, 3 / size, 1]})
    return Fitted(size, np.append(data, np.zeros(padding)), history, (f"Fitted {size}.",))


def judge(model: Fitted, count: int, threshold: float = 1.0) -> pd.DataFrame:
    """The first `threshold / size` of the utterances are wrong."""
    _called(f"judge{model.size}")
    wrong = np.arange(count) < count * threshold / model.size
    return pd.DataFrame(
        {
            "corpus": "toy",
            "condition": "clean",
            "id": [f"u{number}" for number in range(count)],
            "speaker": "s",
            "reference": "yes",
            "hypothesis": np.where(wrong, "no", "yes"),
            "tokens": 1,
            "substitutions": wrong.astype(int),
            "deletions": 0,
            "insertions": 0,
        }
    )


def judge_split(model: Fitted, split: str = "test") -> pd.DataFrame:
    """The test set favours a large model, and the dev set one of size 4."""
    if split == "test":
        return judge(model, 40)
    _called(f"dev{model.size}")
    errors = judge(model, 40, model.size * (2 + abs(model.size - 4)) / 40 - 1e-9)
    return errors.assign(id="dev-" + errors["id"])


def list_files(path: Path) -> tuple[Path, ...]:
    if not path.is_dir():
        raise ValueError(f"{path} is missing")
    return tuple(sorted(path.iterdir()))


def count_letters(files: tuple[Path, ...]) -> int:
    _called("count_letters")
    return sum(len(file.read_text()) for file in files)


def picture(seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).random((4, 3))


def echo(**arguments: object) -> dict:
    return arguments


def sounds(names: list[str]) -> dict[str, bytes]:
    return {name: name.encode() for name in names}
