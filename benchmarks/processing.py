"""Times xfb and the shell command beside nmrglue, in one run, after checking that both give the same spectrum.

Usage: python benchmarks/processing.py [EXPERIMENT]

EXPERIMENT is an echo-antiecho HSQC with sine windows and qfil; the default is the one among the real test data.
The demo's will not do: nmrglue's solvent filter pads the FID with zeros, which leaves a ridge of its water.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import nmrglue as ng
import numpy as np
from cases.real import DATA
from timing import compare

import nmrlab


def check_agreement(ours, peer):
    correlation = np.corrcoef(ours.ravel(), peer.ravel())[0, 1]
    if correlation < 0.99:
        raise SystemExit(f"The spectra differ (correlation {correlation:.4f}), so the times mean nothing.")


def nmrglue_dimension(fid, size):
    fid = ng.proc_base.sp(fid, off=0.5, end=1, pow=2)
    fid[..., 0] *= 0.5
    return ng.proc_base.ps(ng.proc_base.fft_positive(ng.proc_base.zf_size(fid, size)), -30, 10).real


def xfb_2d(increments, dtype):
    lines = np.random.default_rng(0).uniform(-0.4, 0.4, (100, 2)) * (8000, 2000)
    fid, _ = nmrlab.makespc(lines, (8000, 2000), (1024, increments), 0.05, 0.1, seed=0)
    fid = fid.astype(dtype)
    data = nmrlab.DataSet.from_fid(fid, (8000, 2000), (600, 60))
    for dim, size in ((1, 2048), (2, 1024)):
        nmrlab.edp(dim, data=data, WDWF="qsine", ZF=size, PH0=30, PH1=-10)

    def ours():
        return nmrlab.xfb(data).MAT

    def peer():
        rows = nmrglue_dimension(fid, 2048)
        return nmrglue_dimension((rows[0::2] + 1j * rows[1::2]).T, 1024).T

    check_agreement(ours(), peer())
    compare(f"xfb, {increments} x 1024 complex to 1024 x 2048, {np.dtype(dtype)} input", ours, peer, 30)


def whole_process(experiment, folder):
    def run(*arguments):
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True, cwd=folder)

    def ours():
        run("-m", "nmrlab", "process", experiment, "-o", "ours.h5")

    def peer():
        run(Path(__file__).resolve().with_name("nmrglue_hsqc.py"), experiment, "peer.ft2")

    ours()
    peer()
    data = nmrlab.load(folder / "ours.h5")[0]
    amides = data.ppm(1) > 6  # the two solvent filters differ in detail
    check_agreement(data.MAT[:, amides], ng.pipe.read(str(folder / "peer.ft2"))[1][:, amides])
    compare("nmrlab process on an HSQC, whole process", ours, peer, 15)


def main(experiment=DATA / "bruker" / "2d-15n-hsqc-echo-antiecho"):
    for increments in (512, 256):
        for dtype in (np.complex128, np.complex64):
            xfb_2d(increments, dtype)
    if not Path(experiment).exists():
        print(f"No {experiment}; set NMRLAB_TEST_DATA.")
        return
    with tempfile.TemporaryDirectory() as folder:
        whole_process(Path(experiment).resolve(), Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
