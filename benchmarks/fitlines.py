"""fitlines beside pyAMARES and nmrglue, and how well it recovers known lines.

    python benchmarks/fitlines.py [speed] [simulated] [added]

With no word it runs `speed` and `added`. pyAMARES needs pandas below 2.2 and numpy below 2, so it may live in an
environment of its own: NMRLAB_PYAMARES names that one's python.
"""

import os
import statistics
import subprocess
import sys
import time
import warnings

import numpy as np
from cases.lines import KINDS, PUBLISHED, decay, recovery, states
from cases.real import DATA
from timing import compare

import nmrlab as nl
from nmrlab.analysis.surface import planes

FID, PRIOR = DATA / "wild/mrs/31p-brain-7t.txt", DATA / "wild/mrs/31p-brain-7t-prior.csv"
HSQC, URINE = DATA / "bruker/2d-15n-hsqc-ubiquitin", DATA / "bruker/1d-1h-urine-dsp12"
PYAMARES = """
import sys, time, numpy, pyAMARES
fid = numpy.loadtxt(sys.argv[1]) @ [1, 1j]
for _ in range(3):
    start = time.perf_counter()
    job = pyAMARES.initialize_FID(fid=fid, priorknowledgefile=sys.argv[2], MHz=120.0, sw=10000, deadtime=300e-6)
    pyAMARES.fitAMARES(job, job.initialParams, method="least_squares", ifplot=False, inplace=False)
    print("seconds", time.perf_counter() - start)
"""


def phosphorus():
    data = nl.DataSet.from_fid(np.loadtxt(FID) @ [1, 1j], 10000, 120.0)
    data.PROC(1).update({"PH0": 540, "PH1": -1080})  # the first point is three dwell times late
    nl.xfb(data=data)
    times = []
    for _ in range(5):
        start = time.perf_counter()
        table = nl.fitlines(prior=PRIOR, data=data)
        times.append(time.perf_counter() - start)
    totals, ours = dict(zip(table.label, table.total, strict=True)), statistics.median(times)
    worst = max(
        abs(totals[label] - amplitude) / deviation for label, (amplitude, deviation) in PUBLISHED.items()
    )
    print(
        f"31P brain: at most {worst:.1f} standard deviations from the published amplitudes, in {1e3 * ours:.0f} ms"
    )
    command = [os.environ.get("NMRLAB_PYAMARES", sys.executable), "-c", PYAMARES, FID, PRIOR]
    result = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "MPLBACKEND": "agg"})
    if result.returncode:
        print(
            f"pyAMARES did not run ({result.stderr.strip().splitlines()[-1]}). Name its python in NMRLAB_PYAMARES."
        )
        return
    peer = statistics.median(
        float(line.split()[1]) for line in result.stdout.splitlines() if line.startswith("seconds")
    )
    print(f"31P brain, 16 tied lines: pyAMARES {1e3 * peer:.0f} ms  {peer / ours:.1f}x", flush=True)


def hsqc():
    """nmrglue gets the same peaks, boxes of two widths on each side, and those that overlap as one group."""
    from nmrglue.analysis.linesh import fit_spectrum
    from scipy.sparse.csgraph import connected_components

    data = nl.xfb(data=nl.re(HSQC))
    peaks, axes, spectrum = nl.peaks(data=data), [data.axis(2), data.axis(1)], data.MAT.astype(float)
    centres = np.column_stack([axis.index_of(ppm) for axis, ppm in zip(axes, peaks.ppm.T[::-1], strict=True)])
    widths = peaks.width[:, ::-1] / [axis.width / axis.size for axis in axes]
    box, count = np.ceil(2 * np.median(widths, axis=0)).astype(int), len(peaks)
    groups = connected_components((abs(centres[:, None] - centres) <= box).all(axis=2))[1] + 1

    def peer(letter):
        starts = np.stack([centres, *([0.6 * widths] * 2 if letter == "v" else [widths])], axis=-1).tolist()
        bounds = [[[(None, None), *[(0, None)] * (len(starts[0][0]) - 1)]] * 2] * count
        with warnings.catch_warnings(action="ignore"):
            fit_spectrum(
                spectrum,
                [letter] * 2,
                starts,
                peaks.height,
                bounds,
                [(None, None)] * count,
                centres,
                groups,
                tuple(box),
                False,
                verb=False,
            )

    for shape in ("voigt", "gauss", "lorentz"):
        nl.fitlines(shape=shape, find=False, data=data)
        compare(
            f"HSQC, {count} peaks as {shape} lines",
            lambda shape=shape: nl.fitlines(shape=shape, find=False, data=data),
            lambda shape=shape: peer(shape[0]),
            1 if shape == "voigt" else 3,
        )
    start = time.perf_counter()
    found = len(nl.fitlines(data=data))
    print(f"HSQC with the search for further lines: {found} lines in {time.perf_counter() - start:.2f} s")


def speed():
    phosphorus()
    hsqc()


def simulated(runs=12):
    """Where two lines are too weak to be told apart they come out as one, so such pairs are also fitted as marked."""
    print(
        "Areas of Lorentz lines: share found, bias in errors and %, scatter over error and over the Cramer-Rao bound"
    )
    for ndim in (1, 2):
        for kind in KINDS:
            for snr, window, shape in (
                (10, {}, "lorentz"),
                (100, {"WDWF": "qsine"}, "voigt"),
                (1000, {"WDWF": "em", "LB": 5}, "lorentz"),
            ):
                for marked in (False, True)[: 2 if snr == 10 and KINDS[kind] else 1]:
                    result = recovery(ndim, kind, snr, runs=runs, marked=marked, window=window, shape=shape)
                    label = f"{ndim}D {kind}{', marked' * marked}, S/N {snr}, {window.get('WDWF', 'none')}, {shape}"
                    print(f"{label:60}", *(f"{value:6.2f}" for value in result), flush=True)


def _with_lines(data, places, widths, snr):
    """A copy with Lorentz lines added to SER, in the phase that the recipe corrects, and their area."""
    total = 0
    for place in places:
        factors = []
        for proc, acqus, ppm, width in zip(data.PROC, data.ACQUS, place, widths, strict=True):
            hertz, (ph0, ph1) = proc.fid_scale.hertz(ppm), proc.phases
            # On a longer grid, so that the delay of the digital filter and of PH1 can be a phase ramp.
            size = 2 * acqus.TD
            fid = decay(np.arange(size) / acqus.SW_h, hertz, width) * np.r_[0.5, np.ones(size - 1)]
            ramp = np.deg2rad(ph0 + (ph1 + 360 * acqus.GRPDLY) * (0.5 - np.fft.fftfreq(size)))
            fid = np.fft.ifft(np.fft.fft(fid) * np.exp(1j * ramp))[: acqus.TD // 2]
            fid[0] *= 1 if acqus.GRPDLY else 2
            factors.append(fid.conj() if proc.REVERT else fid)
        total = total + (factors[0] if len(factors) == 1 else _rows(data.PROC(2).INC, *factors))
    copy = data.copy()
    copy.SER = total
    area = snr * planes(data.spectrum)[0].noise / np.median(planes(nl.xfb(data=copy).spectrum)[0].at(places))
    copy.SER = data.SER + area * total
    return nl.xfb(data=copy), area


def _rows(mode, direct, indirect):
    if mode == "echo-antiecho":
        return np.outer(np.column_stack([indirect.conj(), indirect]).ravel(), direct) / 2j
    return states(indirect * (-1) ** (np.arange(len(indirect)) * (mode == "states-tppi")), direct)


def added():
    """Lines at random places among the real ones. They count as found within half a width."""
    generator = np.random.default_rng(0)
    for folder, limits, widths, count in (
        (URINE, [(0.7, 4.3)], (1.3,), 12),
        (HSQC, [(7, 9.5), (107, 130)], (20, 9), 25),
    ):
        data = nl.xfb(data=nl.re(folder))
        reach = np.divide(widths, [data.axis(dim + 1).frequency for dim in range(len(widths))])
        for snr in (200, 2000) if folder == URINE else (20, 200):
            places = generator.uniform(*np.transpose(limits), (count, len(widths)))
            mixed, area = _with_lines(data, places, widths, snr)
            table = nl.fitlines(places[..., None] + np.outer(reach, [2, -2]), data=mixed)
            distances = abs((table.ppm - places[:, None]) / reach).max(axis=2)
            near = table[distances.argmin(axis=1)[distances.min(axis=1) < 0.5]]
            misses = abs(near.area - area)
            print(
                f"{folder.name}, S/N {snr}: {len(near)} of {count} found; median miss {np.median(misses) / area:.1%}, "
                f"largest {misses.max() / area:.0%}; {(misses < 2 * near.area_error).sum()} within two errors",
                flush=True,
            )


def main(parts):
    for part in parts or ("speed", "added"):
        {"speed": speed, "simulated": simulated, "added": added}[part]()


if __name__ == "__main__":
    main(sys.argv[1:])
