"""The pure helpers, which take arrays only."""

from nmrlab.dsp.shifts.scales import points2ppm, ppm2points
from nmrlab.dsp.synthetic import makespc
from nmrlab.dsp.transform.fourier import dft, fft, hft, ift, rft
from nmrlab.dsp.transform.rearrange import cshl, cshr, rev, revm, revm2, shl, shr, transm

__all__ = [
    "cshl",
    "cshr",
    "dft",
    "fft",
    "hft",
    "ift",
    "makespc",
    "points2ppm",
    "ppm2points",
    "rev",
    "revm",
    "revm2",
    "rft",
    "shl",
    "shr",
    "transm",
]
