import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import freqz

from hmmlab.reports.figures.filters import taps_and_responses


def test_the_drawn_response_is_scipys():
    taps = [0.3, -0.5, 0.1]
    data = pd.DataFrame({"seconds": [-0.01, 0, 0.01], "tap": taps, "delta": [-0.5, 0, 0.5]})
    data = data.assign(system="learned", unit="a", state=1, order=1, dimension=1)
    figure = Figure(layout="constrained")
    taps_and_responses(figure, data, {"learned": "Learned"})
    hertz, gains = figure.axes[1].lines[0].get_data()
    assert hertz[-1] == 50
    np.testing.assert_allclose(gains, np.abs(freqz(taps, worN=hertz, fs=100)[1]), atol=1e-12)
