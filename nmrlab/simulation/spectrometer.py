"""What a Bruker spectrometer makes of ideal signals: its digital filter, phase, noise and parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmrlab.dsp.checks import Array

GROUP_DELAY = 67.986  # points
Parameters = dict[str, object]


@dataclass(frozen=True)
class Channel:
    """One dimension: the basic frequency in MHz, carrier and width in ppm, and the complex points."""

    nucleus: str
    basic: float
    carrier: float
    width: float
    points: int

    @property
    def carrier_mhz(self) -> float:
        return self.basic * (1 + self.carrier * 1e-6)

    @property
    def width_hz(self) -> float:
        return self.width * self.carrier_mhz

    @property
    def times(self) -> Array:
        return np.arange(self.points) / self.width_hz

    def lines(self, ppm: Array | Sequence[float], widths: Array | Sequence[float]) -> Array:
        """One decaying line a row; `widths` are in Hz."""
        offsets = np.subtract(ppm, self.carrier) * self.basic
        return np.exp(np.outer(2j * np.pi * offsets - np.pi * np.asarray(widths), self.times))

    def multiplet(self, ppm: float, width: float, couplings: Sequence[float] = ()) -> Array:
        """The FID of one spin, split to first order; `width` and `couplings` are in Hz."""
        return self.lines([ppm], [width])[0] * np.cos(np.pi * np.outer(couplings, self.times)).prod(axis=0)

    def acquisition(self) -> Parameters:
        """Its entries in acqus, or in that file's kin for an indirect dimension."""
        frequencies = {"BF1": self.basic, "SFO1": self.carrier_mhz, "O1": self.basic * self.carrier}
        return {"NUC1": f"<{self.nucleus}>", "SW": self.width, "SW_h": self.width_hz, **frequencies}

    def detection(self, program: str, scans: int = 8) -> Parameters:
        """acqus, for the channel that is observed."""
        digitiser = {"AQ_mod": 3, "DIGMOD": 1, "DSPFVS": 20, "DECIM": 2080, "GRPDLY": GROUP_DELAY}
        return {**self.acquisition(), **digitiser, "PULPROG": f"<{program}>", "NS": scans, "TE": 298}

    def processing(self, size: int) -> Parameters:
        """procs for a transform to `size` points, with no window and no phase correction."""
        plain = {"WDW": 0, "FCOR": 0.5, "FT_mod": 6, "PH_mod": 1, "PHC0": 0, "PHC1": 0}
        return {"SF": self.basic, "FTSIZE": size, "SI": size, **plain}


def states(lines: Array) -> Array:
    """The cosine and the sine of each point of an indirect FID, along a new last axis."""
    return np.stack([lines.real, lines.imag], axis=-1)


def received(fids: Array, phase: float, noise: float, generator: np.random.Generator) -> Array:
    """FIDs behind the digital filter, which PHC0 = `phase` (degrees) phases, with noise of that deviation."""
    points = fids.shape[-1]
    padded = np.concatenate([fids, np.zeros_like(fids)], axis=-1)
    padded[..., 0] /= 2
    ramp = np.exp(2j * np.pi * GROUP_DELAY * (0.5 - np.fft.fftfreq(2 * points)))
    ser = np.fft.ifft(np.fft.fft(padded) * ramp)[..., :points] * np.exp(1j * np.deg2rad(phase))
    return ser + generator.normal(0, noise, (*ser.shape, 2)) @ (1, 1j)
