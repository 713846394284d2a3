"""Windows of stacked frames, from which an emission model computes its own dynamic features."""

from dataclasses import dataclass

import numpy as np

from ...declarations import uses
from ...features.deltas import Deltas
from ...features.features import Features
from ...validation import MAX_SIZE, Rules


@dataclass(frozen=True)
class Windows:
    """A feature transform that follows each static frame with (orders, dimensions, taps) windows.

    A window runs from `back` frames before to `forward` after. The first is of the statics, and
    each further one of the next ordinary derivative, a regression over `delta_window` frames on
    either side. The ends repeat as in `Deltas`, so that `delta_taps` gives its result at the edges
    too.

    With `has_deltas`, the frames have their derivatives already, and may have been adapted since. A
    linear ramp is added to each window, so that `delta_taps` still gives the next derivative.
    """

    orders: int
    back: int
    forward: int
    delta_window: int
    has_deltas: bool = False

    def __post_init__(self) -> None:
        if self.orders < 1 or not 1 <= self.delta_window <= min(self.back, self.forward):
            raise ValueError(
                "orders must be at least 1, and delta_window from 1 to the lesser of "
                f"back and forward, which {self} is not"
            )

    @property
    def lags(self) -> np.ndarray:
        """The offset of each tap from the current frame."""
        return np.arange(-self.back, self.forward + 1)

    @property
    def delta_taps(self) -> np.ndarray:
        """The filter that gives the ordinary delta."""
        taps = np.where(np.abs(self.lags) <= self.delta_window, self.lags, 0)
        return taps / (taps**2).sum()

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        if self.has_deltas:
            width = frames.shape[1] // (self.orders + 1)
            sources = frames[:, :-width]
        else:
            width, lower = frames.shape[1], Deltas(self.orders - 1, self.delta_window)
            sources = lower(frames) if self.orders > 1 else frames
        times = np.arange(len(frames))[:, None] + self.lags
        windows = sources.take(times, axis=0, mode="clip").transpose(0, 2, 1)
        if self.has_deltas:
            residual = frames[:, width:] - windows @ self.delta_taps.astype(np.float32)
            windows = windows + residual[..., None] * self.lags.astype(np.float32)
        size = sources.shape[1] * len(self.lags)
        return np.hstack([frames[:, :width], windows.reshape(len(frames), size)])

    def streams(self, dimensions: int) -> tuple[int, ...]:
        """Divide the output into the statics and one stream for each order of windows."""
        width = dimensions // self.widening
        return (width, *[width * len(self.lags)] * self.orders)

    def validation_rules(self) -> Rules:
        yield max(self.orders, self.back, self.forward) <= MAX_SIZE, "usable orders and windows"

    reads = "frames"

    @property
    def widening(self) -> int:
        """The factor by which it widens a frame."""
        return 1 + self.orders * len(self.lags)


@dataclass(frozen=True, kw_only=True)
class WindowedFeatures(Features):
    """Features that the transform `windows` made."""

    windows: Windows

    BYTES_PER_SECOND = 50e3  # of speech, for the estimate of a run's disk space


@uses("each", text=False)
def stack_windows(
    features: Features,
    orders: int = 1,
    back: int = 2,
    forward: int = 2,
    delta_window: int = 2,
    has_deltas: bool = False,
) -> WindowedFeatures:
    """Stack the windows of frames that learned filters read, in place of `add_deltas`.

    With `has_deltas` this comes after `add_deltas`, and after any adaptation.
    """
    step = Windows(orders, back, forward, delta_window, has_deltas)
    if has_deltas and features.streams != features.streams[:1] * (orders + 1):
        raise ValueError(f"the features must be statics and {orders} orders of their derivatives")
    return WindowedFeatures(**{**vars(features.transformed(step)), "windows": step})
