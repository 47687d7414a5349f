"""Water removal on a 32 x 32 grid, beside hlsvdpropy voxel by voxel; and mrsproc, beside the first release."""

import contextlib
import io
import sys
import time

import numpy as np
from sitting import RELEASED, ROOT, measure, source_of

import nmrlab as nl

SW, MHZ, POINTS, SIDE, COMPONENTS, SAMPLE = 2000.0, 127.7, 1024, 32, 30, 4


def grid():
    """Three singlets under 1000-fold Voigt water, with a field that varies over the grid."""
    generator, times = np.random.default_rng(0), np.arange(POINTS) / SW
    lines = np.exp(np.outer(2j * np.pi * (np.array([2.01, 3.03, 3.21]) - 4.65) * MHZ - 5 * np.pi, times))
    fid = [1.5, 1, 0.75] @ lines + 1000 * np.exp(-4 * np.pi * times - (15 * times) ** 2)
    field = np.exp(2j * np.pi * generator.normal(0, 3, (SIDE, SIDE, 1)) * times)
    return fid * field + generator.normal(0, 0.05, (SIDE, SIDE, POINTS, 2)) @ [1, 1j]


def peer(fids):
    import hlsvdpropy

    times = np.arange(POINTS) / SW
    for fid in fids:
        _, _, hertz, decay, amplitude, phase = hlsvdpropy.hlsvd(fid, COMPONENTS, 1 / SW)
        water = np.abs(hertz) < 0.5 * MHZ
        lines = np.exp(np.outer((2j * np.pi * hertz + 1 / decay)[water], times))
        np.subtract(fid, (amplitude * np.exp(1j * np.deg2rad(phase)))[water] @ lines)


def whole_chain():
    """Seconds."""
    nl.NMRPAR.WB_ON = False
    nl.mrsdata(grid(), SW, MHZ, ("x", "y"))
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        nl.mrsproc()
    return time.perf_counter() - start


def main():
    from timing import compare  # which the earlier commit, in whole_chain, cannot import

    nl.NMRPAR.WB_ON = False
    fids = grid()
    nl.mrsdata(fids, SW, MHZ, ("x", "y"))
    compare(
        f"rmwater and transform, {SIDE} x {SIDE} voxels of {POINTS} points, {COMPONENTS} poles",
        lambda: nl.rmwater(k=COMPONENTS),
        lambda: peer(fids[0, :SAMPLE]),
        3,
        "hlsvdpropy",
        SIDE**2 / SAMPLE,
    )
    with source_of(RELEASED) as earlier:
        ours, theirs = (measure(source, "whole_chain()", __file__) for source in (ROOT, earlier))
    print(
        f"mrsproc with its report, on the same grid: {ours:.1f} s, {RELEASED} {theirs:.1f} s, {theirs / ours:.1f}x"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--call"]:
        print(whole_chain())
    else:
        main()
