"""Converts between an HCopy configuration and the front end that computes the same features."""

import re
from pathlib import Path

import numpy as np

from ..corpora.media.audio import check_rate
from ..features.cmvn import MeanSubtraction
from ..features.deltas import Deltas
from ..features.features import FeatureTransform, FrontEnd
from ..features.framing import Framing
from ..features.mfcc import Energy, Mfcc
from .config import read_settings
from .parameter_files import TICKS_PER_SECOND, HtkParameters, kind_code, kind_name
from .qualifiers import (
    DELTA_LETTERS,
    EnergyNormalization,
    StaticEnergyRemoval,
    StaticMeanSubtraction,
    delta_orders,
)

_DELTA_WINDOWS = ("DELTAWINDOW", "ACCWINDOW", "THIRDWINDOW")
_ENERGY_LETTERS: dict[Energy, str] = {"c0": "0", "log": "E", "none": ""}
_DEFAULTS = {
    **{"WINDOWSIZE": 256000, "PREEMCOEF": 0.97, "NUMCHANS": 20, "NUMCEPS": 12, "CEPLIFTER": 22},
    **{"USEPOWER": 0, "LOFREQ": -1, "HIFREQ": -1, "ENORMALISE": 1, "SOURCERATE": 0},
    **{"TARGETRATE": 0, "ESCALE": 0.1, "SILFLOOR": 50, **dict.fromkeys(_DELTA_WINDOWS, 2)},
}
_FIXED = {
    **{"USEHAMMING": 1, "RAWENERGY": 1, "ZMEANSOURCE": 0, "SIMPLEDIFFS": 0, "ADDDITHER": 0},
    **{"WARPFREQ": 1, "CEPSCALE": 1, "DOUBLEFFT": 0, "V1COMPAT": 0, "HIGHDIFF": 0},
}
"""Settings for which only HTK's default value is supported."""
_UNSUPPORTED = ("CMEAN", "VARSCALE", "MATTRAN", "SIDEXFORM", "STEREOMODE")
_BOOLEANS = {"T": "1", "TRUE": "1", "F": "0", "FALSE": "0"}


def conversion_steps(source: str, target: str, window: int = 2) -> tuple[FeatureTransform, ...]:
    """Return the steps that convert one parameter kind to another, as HTK does on loading.

    They can add _Z and _N, and to static features _D, _A and _T. `window` is the DELTAWINDOW.
    """
    if kind_code(source) == kind_code(target):
        return ()
    (base, *has), (target_base, *needs) = source.upper().split("_"), target.upper().split("_")
    added, stored, orders = set(needs) - set(has), delta_orders(source), delta_orders(target)
    if "N" in needs and not ("D" in needs and ("E" in needs) != ("0" in needs)):
        raise ValueError(f"{target} is no kind of HTK's: _N needs _D, and either _E or _0")
    possible = {"Z", "N", *DELTA_LETTERS[: 0 if stored else orders]}
    if base != target_base or not set(has) <= set(needs) - {"N"} or added - possible:
        stored_kind = "_".join(part for part in target.split("_") if part.upper() != "N")
        raise ValueError(
            f"{target} cannot be made here from {source}; HCopy can make {stored_kind}"
        )
    steps: list[FeatureTransform] = []
    if "Z" in added:
        partly = stored or "E" in needs
        steps.append(StaticMeanSubtraction(stored, "E" in needs) if partly else MeanSubtraction())
    if orders > stored:
        steps.append(Deltas(orders, window))
    if "N" in added:
        steps.append(StaticEnergyRemoval(orders))
    return tuple(steps)


def read_config(
    path: Path, kind: str, sample_rate: int | None = None, encoding: str | None = None
) -> FrontEnd:
    """Build the front end that computes features of this kind under an HCopy configuration."""
    settings = _settings(path, encoding)
    if not sample_rate and settings["SOURCERATE"] <= 0:
        raise ValueError(f"{path}: it has no SOURCERATE, so the sample rate must be given")
    rate = sample_rate or round(TICKS_PER_SECOND / settings["SOURCERATE"])
    check_rate(rate)
    base, *letters = kind.split("_")
    energy: Energy = "c0" if "0" in letters else "log" if "E" in letters else "none"
    deltas = zip(DELTA_LETTERS, _DELTA_WINDOWS, strict=True)
    windows = {settings[name] for letter, name in deltas if letter in letters}
    checks = {
        f"the kind {base}": base != "MFCC",
        "both _E and _0": "E" in letters and "0" in letters,
        "deltas with different windows": len(windows) > 1,
        "a missing TARGETRATE": settings["TARGETRATE"] <= 0,
    } | {f"this value of {name}": settings[name] != value for name, value in _FIXED.items()}
    if failed := [name for name, applies in checks.items() if applies]:
        raise ValueError(f"{path}: cannot compute features with {failed[0]}; use HCopy's files")
    window, shift = (settings[name] / TICKS_PER_SECOND for name in ("WINDOWSIZE", "TARGETRATE"))
    framing = Framing.from_seconds(rate, window, shift, settings["PREEMCOEF"])
    mfcc = Mfcc(
        rate,
        framing,
        cepstra=int(settings["NUMCEPS"]),
        channels=int(settings["NUMCHANS"]),
        energy=energy,
        lifter=int(settings["CEPLIFTER"]),
        power=bool(settings["USEPOWER"]),
        low=max(settings["LOFREQ"], 0),
        high=settings["HIFREQ"] if settings["HIFREQ"] > 0 else None,
    )
    steps = conversion_steps(_static_kind(mfcc), kind, int(max(windows, default=2)))
    if energy == "log" and settings["ENORMALISE"]:
        steps = (EnergyNormalization(settings["ESCALE"], settings["SILFLOOR"]), *steps)
    return FrontEnd(rate, rate / framing.shift, (mfcc, *steps))


def parameter_kind(front_end: FrontEnd | None) -> str:
    """Return HTK's parameter kind for a front end's features, or `USER` if HCopy lacks them.

    HTK's _Z is by utterance, so a front end with per-speaker CMVN is `USER`.
    """
    kind = _target_kind(front_end)
    return "USER" if "N" in kind.split("_") else kind


def convert_parameters(
    stored: HtkParameters, front_end: FrontEnd | None, dimensions: int | None = None
) -> np.ndarray:
    """Convert a feature file's frames to those of a front end, as HTK does on loading.

    A model without a front end that has one of the file's `dimensions` too few is taken for _N.
    """
    frames, kind = stored.values, _target_kind(front_end)
    if front_end is None and dimensions == frames.shape[1] - 1:
        letters = stored.kind.split("_")
        if "N" not in letters and delta_orders(stored.kind) and {"E", "0"} & set(letters):
            kind = f"{stored.kind}_N"
    window = _deltas(front_end).window
    for step in () if kind == "USER" else conversion_steps(stored.kind, kind, window):
        frames = step(frames)
    return frames


def _target_kind(front_end: FrontEnd | None) -> str:
    """The TARGETKIND that gives a front end's features, or `USER`."""
    if front_end is None or not isinstance(mfcc := front_end.steps[0], Mfcc):
        return "USER"
    steps, deltas = front_end.steps[1 + bool(_normalization(front_end)) :], _deltas(front_end)
    letters = DELTA_LETTERS[: deltas.orders]
    letters += "Z" * any(isinstance(s, MeanSubtraction | StaticMeanSubtraction) for s in steps)
    letters += "N" * any(isinstance(step, StaticEnergyRemoval) for step in steps)
    static = _static_kind(mfcc)
    kind = kind_name(kind_code("_".join([static, *letters])))
    try:
        return kind if conversion_steps(static, kind, deltas.window) == steps else "USER"
    except ValueError:
        return "USER"


def _deltas(front_end: FrontEnd | None) -> Deltas:
    steps = front_end.steps if front_end else ()
    return next((step for step in steps if isinstance(step, Deltas)), Deltas(0, 2))


def _normalization(front_end: FrontEnd) -> EnergyNormalization | None:
    return next((s for s in front_end.steps[1:2] if isinstance(s, EnergyNormalization)), None)


def format_config(front_end: FrontEnd | None) -> str | None:
    """Write the HCopy configuration for WAV files that equals a front end, or return None."""
    kind = parameter_kind(front_end)
    if front_end is None or kind == "USER":
        return None
    mfcc, last = front_end.steps[0], front_end.steps[-1]
    assert isinstance(mfcc, Mfcc)
    tick = TICKS_PER_SECOND / front_end.sample_rate
    # HTK rounds counts of samples down, so a fraction is rounded up.
    window, shift = (-(-n * tick // 1) for n in (mfcc.framing.length, mfcc.framing.shift))
    settings = {
        **{"SOURCEFORMAT": "WAV", "SOURCERATE": tick, "TARGETKIND": kind, "TARGETRATE": shift},
        **{"WINDOWSIZE": window, "PREEMCOEF": mfcc.framing.preemphasis, "ENORMALISE": "F"},
        **{"NUMCHANS": mfcc.channels, "NUMCEPS": mfcc.cepstra, "CEPLIFTER": mfcc.lifter},
        "USEPOWER": "T" if mfcc.power else "F",
        **{"LOFREQ": mfcc.low or -1, "HIFREQ": mfcc.high or -1},
    }
    if energy := _normalization(front_end):
        settings |= {"ENORMALISE": "T", "ESCALE": energy.scale, "SILFLOOR": energy.floor_db}
    if isinstance(last, Deltas):
        settings |= dict.fromkeys(_DELTA_WINDOWS, last.window)
    return "".join(f"{name} = {value}\n" for name, value in settings.items())


def _static_kind(mfcc: Mfcc) -> str:
    return f"MFCC_{_ENERGY_LETTERS[mfcc.energy]}".rstrip("_")


def _settings(path: Path, encoding: str | None) -> dict[str, float]:
    settings: dict[str, float] = {**_DEFAULTS, **_FIXED}
    for name, (place, text) in read_settings(path, encoding).items():
        if name.startswith(_UNSUPPORTED):
            raise ValueError(f"{place}: cannot compute features with {name}; use HCopy's files")
        if name in settings:
            value = _BOOLEANS.get(text.upper(), text.upper())
            if not re.fullmatch(r"[-+]?(\d{1,12}\.?\d*|\.\d+)(E[-+]?\d{1,2})?", value):
                raise ValueError(f"{place}: {name} must be a number, T or F, not '{text}'")
            settings[name] = float(value)
    return settings
