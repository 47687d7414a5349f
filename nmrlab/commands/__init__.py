"""The short names. Each finds its data set, calls down and records the step."""

from nmrlab.commands.current import NMRDAT, NMRPAR
from nmrlab.commands.editing import clear, edd, edp, history, redo, snd, undo
from nmrlab.commands.files import export, load, re, read, readacqus, readser, save
from nmrlab.commands.manual import help
from nmrlab.commands.processing import phase, phasend, smo, sol, strip, tf, wdwf2, xfb, xyztranspose
from nmrlab.dsp.fourier import dft, fft, hft, ift, rft
from nmrlab.dsp.rearrange import cshl, cshr, rev, revm, revm2, shl, shr, transm
from nmrlab.dsp.scales import points2ppm, ppm2points
from nmrlab.dsp.synthetic import makespc

__all__ = [
    "NMRDAT",
    "NMRPAR",
    "clear",
    "cshl",
    "cshr",
    "dft",
    "edd",
    "edp",
    "export",
    "fft",
    "help",
    "hft",
    "history",
    "ift",
    "load",
    "makespc",
    "phase",
    "phasend",
    "points2ppm",
    "ppm2points",
    "re",
    "read",
    "readacqus",
    "readser",
    "redo",
    "rev",
    "revm",
    "revm2",
    "rft",
    "save",
    "shl",
    "shr",
    "smo",
    "snd",
    "sol",
    "strip",
    "tf",
    "transm",
    "undo",
    "wdwf2",
    "xfb",
    "xyztranspose",
]
