"""HCopy's settings, to and from the front end that computes the same features."""

import re
from pathlib import Path

from ..corpora.media.audio import check_rate
from ..features.cmvn import MeanSubtraction
from ..features.deltas import Deltas
from ..features.features import FeatureTransform, FrontEnd
from ..features.framing import Framing
from ..features.mfcc import Energy, Mfcc
from .config import read_settings
from .parameter_files import TICKS_PER_SECOND, kind_code, kind_name

_DERIVATIVES = "DAT"
_ENERGY_LETTERS: dict[Energy, str] = {"c0": "0", "log": "E", "none": ""}
_DEFAULTS = {
    **{"WINDOWSIZE": 256000, "PREEMCOEF": 0.97, "NUMCHANS": 20, "NUMCEPS": 12, "CEPLIFTER": 22},
    **{"USEPOWER": 0, "LOFREQ": -1, "HIFREQ": -1, "ENORMALISE": 1, "SOURCERATE": 0},
    **{"TARGETRATE": 0, "DELTAWINDOW": 2, "ACCWINDOW": 2, "THIRDWINDOW": 2},
}
_FIXED = {
    **{"USEHAMMING": 1, "RAWENERGY": 1, "ZMEANSOURCE": 0, "SIMPLEDIFFS": 0, "ADDDITHER": 0},
    **{"WARPFREQ": 1, "CEPSCALE": 1, "DOUBLEFFT": 0, "V1COMPAT": 0, "HIGHDIFF": 0},
}
"""Settings of which only HTK's default is offered."""
_REFUSED = ("CMEAN", "VARSCALE", "MATTRAN", "SIDEXFORM", "STEREOMODE")
_TRUTH = {"T": "1", "TRUE": "1", "F": "0", "FALSE": "0"}


def later_steps(stored: str, wanted: str, reach: int = 2) -> tuple[FeatureTransform, ...]:
    """What turns frames of one kind into another: HTK adds _Z, _D, _A and _T as it loads them."""
    if kind_code(stored) == kind_code(wanted):
        return ()
    (base, *has), (wanted_base, *needs) = stored.upper().split("_"), wanted.upper().split("_")
    added = set(needs) - set(has)
    orders = len(added & set(_DERIVATIVES))
    fits = base == wanted_base and set(has) <= set(needs) - set(_DERIVATIVES)
    # HTK leaves log energy out of mean subtraction.
    if not fits or added - {"Z", *_DERIVATIVES[:orders]} or ("Z" in added and "E" in needs):
        raise ValueError(f"{wanted} cannot be made here from {stored}; make it with HCopy")
    steps: list[FeatureTransform] = [MeanSubtraction()] if "Z" in added else []
    return (*steps, Deltas(orders, reach)) if orders else tuple(steps)


def read_config(
    path: Path, kind: str, sample_rate: int | None = None, encoding: str | None = None
) -> FrontEnd:
    """The front end that makes features of this kind with the settings of an HCopy config."""
    settings = _settings(path, encoding)
    if not sample_rate and settings["SOURCERATE"] <= 0:
        raise ValueError(f"{path}: it has no SOURCERATE, so the sample rate must be given")
    rate = sample_rate or round(TICKS_PER_SECOND / settings["SOURCERATE"])
    check_rate(rate)
    base, *letters = kind.split("_")
    energy: Energy = "c0" if "0" in letters else "log" if "E" in letters else "none"
    windows = ("DELTAWINDOW", "ACCWINDOW", "THIRDWINDOW")
    reaches = {settings[w] for w, d in zip(windows, _DERIVATIVES, strict=True) if d in letters}
    causes = {
        f"the kind {base}": base != "MFCC",
        "normalised energy (ENORMALISE)": energy == "log" and settings["ENORMALISE"],
        "derivatives with different windows": len(reaches) > 1,
        "a missing TARGETRATE": settings["TARGETRATE"] <= 0,
    } | {f"this value of {name}": settings[name] != value for name, value in _FIXED.items()}
    if found := [cause for cause, holds in causes.items() if holds]:
        raise ValueError(f"{path}: cannot compute features with {found[0]}; use HCopy's files")
    window, shift = (settings[name] / TICKS_PER_SECOND for name in ("WINDOWSIZE", "TARGETRATE"))
    framing = Framing.from_seconds(rate, window, shift, settings["PREEMCOEF"])
    cepstra = Mfcc(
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
    steps = later_steps(_static_kind(cepstra), kind, int(max(reaches, default=2)))
    return FrontEnd(rate, rate / framing.shift, (cepstra, *steps))


def kind_of(front_end: FrontEnd | None) -> str:
    """HTK's name for a front end's features; `USER` if HCopy cannot make them."""
    if front_end is None or not isinstance(cepstra := front_end.steps[0], Mfcc):
        return "USER"
    steps = front_end.steps[1:]
    letters = ["Z"] if MeanSubtraction() in steps else []
    reach = 2
    if steps and isinstance(deltas := steps[-1], Deltas):
        letters += _DERIVATIVES[: deltas.orders]
        reach = deltas.reach
    kind = kind_name(kind_code("_".join([_static_kind(cepstra), *letters])))
    try:
        return kind if later_steps(_static_kind(cepstra), kind, reach) == steps else "USER"
    except ValueError:
        return "USER"


def format_config(front_end: FrontEnd | None) -> str | None:
    """The HCopy config for WAV files at the front end's rate, if there is one."""
    kind = kind_of(front_end)
    if front_end is None or kind == "USER":
        return None
    cepstra, last = front_end.steps[0], front_end.steps[-1]
    assert isinstance(cepstra, Mfcc)
    tick = TICKS_PER_SECOND / front_end.sample_rate
    # HTK rounds counts of samples down, so a fraction is rounded up.
    window, shift = (
        -(-count * tick // 1) for count in (cepstra.framing.length, cepstra.framing.shift)
    )
    settings = {
        **{"SOURCEFORMAT": "WAV", "SOURCERATE": tick, "TARGETKIND": kind, "TARGETRATE": shift},
        **{"WINDOWSIZE": window, "PREEMCOEF": cepstra.framing.preemphasis, "ENORMALISE": "F"},
        **{"NUMCHANS": cepstra.channels, "NUMCEPS": cepstra.cepstra, "CEPLIFTER": cepstra.lifter},
        "USEPOWER": "T" if cepstra.power else "F",
        **{"LOFREQ": cepstra.low or -1, "HIFREQ": cepstra.high or -1},
    }
    if isinstance(last, Deltas):
        settings |= dict.fromkeys(["DELTAWINDOW", "ACCWINDOW", "THIRDWINDOW"], last.reach)
    return "".join(f"{name} = {value}\n" for name, value in settings.items())


def _static_kind(cepstra: Mfcc) -> str:
    return f"MFCC_{_ENERGY_LETTERS[cepstra.energy]}".rstrip("_")


def _settings(path: Path, encoding: str | None) -> dict[str, float]:
    settings: dict[str, float] = {**_DEFAULTS, **_FIXED}
    for name, (place, text) in read_settings(path, encoding).items():
        if name.startswith(_REFUSED):
            raise ValueError(f"{place}: cannot compute features with {name}; use HCopy's files")
        if name in settings:
            value = _TRUTH.get(text.upper(), text.upper())
            if not re.fullmatch(r"[-+]?(\d{1,12}\.?\d*|\.\d+)(E[-+]?\d{1,2})?", value):
                raise ValueError(f"{place}: {name} must be a number, T or F, not '{text}'")
            settings[name] = float(value)
    return settings
