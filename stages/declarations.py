"""Decorators with which a stage declares what it reads of a corpus, and what it does to the splits.

They change nothing in a direct call. In an experiment, a stage is given only what it declares, so
its result does not depend on the rest. A stage that declares nothing is given everything.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

Sets = Literal["train_dev", "test", "split", "each", "train_then_test"]
Condition = Callable[[Mapping[str, Any]], bool]
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Uses:
    """The arguments of `uses`."""

    sets: Sets
    text: bool
    audio: bool
    unless: Condition | None = None


@dataclass(frozen=True)
class DevSet:
    """What a stage does to the dev set: see `holds_out_dev` and `dissolves_dev`."""

    default_fraction: float = 0.0
    ignores_splits: bool = False
    dissolved: bool = False


def uses(
    sets: Sets, *, text: bool = True, audio: bool = True, unless: Condition | None = None
) -> Callable[[Function], Function]:
    """Declare which sets a stage reads of its `Speech` or `Features`.

    - `train_dev`, `test`, or `split` for the one that its parameter `split` names. If the stage
      returns a dataset, the other sets pass it unchanged.
    - `each`: it transforms every set by itself, as a step of a front end does.
    - `train_then_test`: it reads all sets, but what it makes of train and dev does not depend on
      the test set. Noise that is made from training speech is an example.

    With `text=False` it reads neither the transcripts nor the lexicon, and with `audio=False` only
    those. Either way it must keep the utterances' ids. `unless` is given the stage's parameters,
    and tells whether they make the declaration untrue, so that the stage must get everything.
    """
    if sets not in get_args(Sets):
        raise ValueError(f"sets must be one of {', '.join(get_args(Sets))}, not {sets!r}")
    if not (text or audio):
        raise ValueError("a stage reads the text, the audio or both")
    return _declare("uses", Uses(sets, text, audio, unless))


def holds_out_dev(default: float, ignores_splits: bool = False) -> Callable[[Function], Function]:
    """Declare that a stage holds out a dev set, of the size that its `dev_fraction` gives.

    Where an experiment sets that to 0, its dev errors are measured with `default`. A stage that
    `ignores_splits` makes all three sets anew, as cross-validation does.
    """
    return _declare("dev_set", DevSet(default, ignores_splits))


def dissolves_dev(stage: Function) -> Function:
    """Declare that a stage only moves its `dataset`'s dev set into training.

    Dev errors are measured without this stage.
    """
    return _declare("dev_set", DevSet(dissolved=True))(stage)


def uses_of(stage: Callable[..., Any]) -> Uses | None:
    """Return what a stage declares that it reads."""
    return found if isinstance(found := getattr(stage, "uses", None), Uses) else None


def dev_set_of(stage: Callable[..., Any]) -> DevSet:
    """Return what a stage declares that it does to the dev set."""
    return found if isinstance(found := getattr(stage, "dev_set", None), DevSet) else DevSet()


def _declare(name: str, declaration: object) -> Callable[[Function], Function]:
    def decorate(stage: Function) -> Function:
        setattr(stage, name, declaration)
        return stage

    return decorate
