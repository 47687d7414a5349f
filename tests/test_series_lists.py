"""The lists that a series runs over, and the time that diffusion has."""

import numpy as np
import pytest

from nmrlab.model.axis import Axis
from nmrlab.model.parameters import Acqus


@pytest.mark.parametrize(
    ("name", "unit"),
    [("VDLIST", "s"), ("VCLIST", "count"), ("VPLIST", "s"), ("FQLIST", "Hz"), ("DIFFLIST", "T/m")],
)
def test_a_list_that_is_long_enough_is_the_axis(name, unit):
    acqus = Acqus(**{name: [5, 6, 7, 8]})
    axis = acqus.series_axis(3, slice(1, None))
    assert (axis.unit, axis.series) == (unit, (6, 7))
    assert Axis.checked(vars(axis)) == axis
    assert acqus.series_axis(5) == Axis.listed("row", [1, 2, 3, 4, 5])


@pytest.mark.parametrize("echoes", [1, 2])
@pytest.mark.parametrize("gap", [0, 40])
@pytest.mark.parametrize("shape", ["rectangle", "smoothed", "sine"])
def test_the_effective_diffusion_time_is_the_integral_of_the_squared_dephasing(shape, gap, echoes):
    length, time = 1000, 1200
    x = (np.arange(size := length // 2 if gap else length) + 0.5) / size
    edge = np.sin(np.minimum(np.minimum(x, 1 - x), 0.1) * 5 * np.pi) ** 2
    pulse = {"rectangle": np.ones(size), "smoothed": edge, "sine": np.sin(np.pi * x)}[shape]
    encoding = np.r_[pulse, np.zeros(gap), pulse] if gap else pulse
    echo = np.r_[encoding, np.zeros(time - len(encoding)), -encoding] / encoding.sum()
    acqus = Acqus(
        DIFF_time=echoes * time, DIFF_length=length, DIFF_shape=shape, DIFF_gap=gap, DIFF_echoes=echoes
    )
    assert acqus.effective_diffusion_time == pytest.approx(echoes * (echo.cumsum() ** 2).sum(), rel=2e-4)
