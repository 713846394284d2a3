"""Lets an override reach the nodes and outputs that recipes add, which Hydra does not know."""

from collections.abc import Sequence
from pathlib import Path

from ....conf.compat.config_keys import text_entries
from .groups import defaults_list
from .overrides import key_of


def allow_recipe_keys(overrides: Sequence[str], folder: Path | None) -> list[str]:
    """Put ++ before the overrides of such nodes and outputs. Planning refuses an unknown node."""
    if not any(override.startswith(("graph.", "outputs.")) for override in overrides):
        return list(overrides)
    keys = set()
    for name, file, _ in defaults_list(overrides, folder):
        text = file.read_text("utf-8", "replace")
        keys |= {tuple(key.split(".")) for key, _ in text_entries(name, text)}
    if not any(key[::2] == ("graph", "recipe") for key in keys):
        return list(overrides)
    defining = ("stage", "use", "recipe")
    written = {key[:2] for key in keys if key[0] == "outputs" or set(key[2:3]) & set(defining)}

    def is_added(override: str) -> bool:
        place = tuple(key_of(override).split(".")[:2])
        return override.startswith(("graph.", "outputs.")) and place not in written

    return [f"++{override}" if is_added(override) else override for override in overrides]
