"""A workspace of the MATLAB NMRLab with three 1H spectra, and a .m script for it."""

from pathlib import Path
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.io.legacy import template
from nmrlab.simulation.spectrometer import GROUP_DELAY, Channel, received

OLD_LB = 0.3  # adds twice as many Hz
LINE_WIDTH = 1.0  # Hz
CONVERTED = {"10 min": 0.2, "30 min": 0.5, "60 min": 0.75}  # the part of the pyruvate that has become lactate
TMSP, PYRUVATE, LACTATE = 0.0, 2.37, 1.33  # ppm

_PROTON = Channel("1H", 500.13, 4.7, 12.0, 8192)
_SIZE = 32768
_RECEIVER_PHASE = 34.0  # degrees
_SCRIPT = """\
% Process the whole series again, with more line broadening
global NMRDAT NMRPAR
for k = 1:size(NMRDAT, 2)
    NMRPAR.CURSET = [1 k];
    NMRDAT(1,k).PROC(1).LB = 0.5;
    xfb
end
"""


def _multiplet(ppm: float, neighbours: int = 0) -> Array:
    """The FID of one proton, with couplings of 7 Hz."""
    return _PROTON.multiplet(ppm, LINE_WIDTH, [7.0] * neighbours)


def _fid(converted: float) -> Array:
    lactate = 3 * _multiplet(LACTATE, 1) + _multiplet(4.11, 3)
    alanine = 3 * _multiplet(1.48, 1) + _multiplet(3.78, 3)
    others = 0.2 * alanine + 0.4 * _multiplet(1.92) + 0.9 * _multiplet(TMSP)
    water = 2 * _PROTON.lines([_PROTON.carrier], [8.0])[0]
    return converted * lactate + (1 - converted) * 3 * _multiplet(PYRUVATE) + others + water


def _old_spectrum(ser: Array) -> Array:
    """By NMRLab's own window, transform and phase ramp."""
    points = len(ser)
    times = abs(np.arange(points) - round(GROUP_DELAY)) * points / (points - 1) / _PROTON.width_hz
    spectrum = np.fft.fftshift(np.fft.fft(ser * np.exp(-2 * np.pi * OLD_LB * times), _SIZE))
    ramp = 360 * GROUP_DELAY * np.linspace(0, 1, _SIZE)
    return spectrum * np.exp(1j * np.deg2rad(ramp + _RECEIVER_PHASE - 90))


def _struct(*elements: dict[str, Any]) -> Array:
    """A row of structs with the fields of the first, whose numbers are all doubles."""
    row = np.empty((1, len(elements)), [(name, object) for name in elements[0]])
    for at, element in enumerate(elements):
        for name in elements[0]:
            value = element.get(name, ())
            row[name][0, at] = np.array(value, float) if isinstance(value, int | tuple) else value
    return row


def _data_set(name: str, fid: Array) -> dict[str, Any]:
    ser = fid.imag + 1j * fid.real
    scale = {"SW_h": _PROTON.width_hz, "SFO1": _PROTON.carrier_mhz}
    acqus = {"DIM": 1, "TD": 2 * len(ser), "GRPDLY": GROUP_DELAY, "TE": 298, **scale}
    proc = {"WDWF": "EM", "LB": OLD_LB, "WDW_NNDP": -1, "ZF": _SIZE, "PH0": -_RECEIVER_PHASE}
    proc["REF"] = (_PROTON.carrier, _SIZE // 2 + 1, _SIZE, *scale.values())
    return {
        "NAME": name,
        "SER": ser,
        "PROC": _struct(template.PROC | proc, template.PROC, template.PROC),
        "ACQUS": _struct(template.ACQUS | acqus, template.ACQUS, template.ACQUS),
        "MAT": _old_spectrum(ser),
        "COMMENT": "Simulated reduction of pyruvate",
        "ACQUSText": np.array(["##$NUC1=", "<1H>", "##$SOLVENT=", "<D2O>"], object),
    }


def write(folder: Path) -> None:
    from scipy.io import savemat

    generator = np.random.default_rng(5)
    sets = [
        _data_set(name, 1e4 * received(_fid(part), _RECEIVER_PHASE, 0.05, generator))
        for name, part in CONVERTED.items()
    ]
    workspace = {"NMRDAT": _struct(*sets), "NMRPAR": _struct({"CURSET": (1, 1)})}
    savemat(folder / "old.mat", workspace, oned_as="column")
    (folder / "job.m").write_text(_SCRIPT, encoding="utf-8")
