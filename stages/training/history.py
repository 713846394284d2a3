"""The part of a model's history that one trainer wrote."""

from itertools import takewhile

import pandas as pd

from ..hmm.model import Model


def last_trainer_history(model: Model) -> pd.DataFrame:
    """Tabulate the epochs of the model's last trainer, counted from 1."""
    last = [*takewhile(lambda e: e.trainer == model.epochs[-1].trainer, reversed(model.epochs))]
    history = model.history.tail(len(last)).dropna(axis=1, how="all")
    return history.assign(epoch=range(1, len(last) + 1)).reset_index(drop=True)
