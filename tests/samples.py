"""A small file or folder of every format that nmrlab reads, made in the working folder."""

from pathlib import Path

import jcamp_files as j
import magritek_files
import matlab
import nibabel
import numpy as np
import scanner
import vendors as v
from jeol_files import jeol
from spectrometer import change, experiment, thin_out
from varian_files import varian

import nmrlab as nl

FID = scanner.voxel()[:64]
# Switched off or harmless, so that a mutation of each can take effect.
PROCS = {"LB": 1, "GB": 0, "PHC0": 0, "PHC1": 0, "TDeff": 0, "STSR": 0, "STSI": 0, "FTSIZE": 0, "BC_mod": 0}
PROCS |= {"BCFW": 1, "ME_mod": 0, "NCOEF": 4, "LPBIN": 0, "TDoff": 0, "ABSG": 0, "ABSF1": 9, "ABSF2": 1}
PEAK_LISTS = {
    "a.list": "Assignment w1 w2 Data Height\n\nG10N-H 109.012 7.201 12345.5\n?-? 115.125 6.125 -300\n",
    "a.tab": "VARS INDEX X_PPM Y_PPM HEIGHT ASS\nFORMAT %5d %8.3f %8.3f %e %s\n\n"
    "1 7.201 109.012 +1.23455e+04 G10N-H\n2 6.125 115.125 -3.0e+02 None\n",
    "ccpnmr.tsv": "#\tPos F1\tPos F2\tAssign F2\tHeight\n1\t7.201\t109.012\tG10N-H\t12345.5\n"
    "2\t6.125\t115.125\tNone\t-300\n",
    "a.csv": "number,label,ppm1,ppm2,height\n1,G10N-H,7.201,109.012,12345.5\n2,,6.125,115.125,-300\n",
}


def text_file(name, text):
    Path(name).write_text(text, "utf-8")
    return Path(name)


def bruker(modes=(), td=(128, 12, 8), **options):
    return experiment(modes=modes, td=td, procs=PROCS, **options)[0]


def bruker_processed():
    folder = bruker(["tppi"], (128, 32))
    change(folder / "pdata/1/procs", BC_mod=6, ABSG=2, WDW=2, LB=-5, GB=0.2, STSR=8, STSI=128)
    change(folder / "pdata/1/proc2s", ME_mod=2, NCOEF=4, LPBIN=48)
    return folder


def bruker_series():
    folder = bruker(["series"], (128, 4))
    text_file(folder / "vdlist", "10s\n0.25\n20m\n1500u\n")
    return folder


def bruker_nus(*modes):
    folder, fids = experiment(modes=modes, td=(16, 16, 8))
    return thin_out(folder, fids, [line[: len(modes)] for line in ((0, 0), (3, 1), (1, 3), (6, 2))])


def workspace(version):
    acqus = {"DIM": 1, "TD": 256, "SFO1": 600.0, "SW_h": 6000.0}
    proc = {"WDWF": "EM", "LB": 0.5, "ZF": 256, "PH0": 25.0, "PH1": -4.0, "REF": [0.0, 200, 256, 6000, 600]}
    record = matlab.element([acqus], [proc], SER=v.fids()[:, None])
    return Path(matlab.write("a.mat", version, NMRDAT=matlab.struct_array([[record]])))


def processed():
    nl.xfb(nl.re(bruker(["states"], (64, 16))))
    nl.peaks()
    return nl.phasend(10)


def varian_2d():
    parameters = {"ni": v.POINTS[1], "array": "phase", "phase": (1, 2), "f1coef": "1 0 0 0 0 0 1 0"}
    return varian(v.fids("states"), ">i4", fn=256, fn1=64, lb=1, lsfid=0, **parameters)


SPECTRA = {
    "bruker 1d": lambda: bruker(td=[256], delay=20.25),
    "bruker doubles": lambda: bruker(["echo-antiecho"], dtype=">f8"),
    "bruker 3d": lambda: bruker(["states", "states-tppi"], (32, 6, 4)),
    "bruker recipe": bruker_processed,
    "bruker series": bruker_series,
    "bruker nus": lambda: bruker_nus("states"),
    "bruker 3d nus": lambda: bruker_nus("states", "states"),
    "bruker spectrum": v.bruker_spectrum,
    "zip": v.zipped,
    "varian 1d": lambda: varian(v.fids(), ">i2"),
    "varian 2d": varian_2d,
    "varian array": lambda: varian(np.outer([1, 2, 3], v.fids()), array="d2", d2=(0.5, 1.5, 2.5)),
    "pipe fid": lambda: v.pipe("a.fid", v.fids(), [True]),
    "pipe 2d": lambda: v.pipe("a.fid", v.fids("states")[:12, :32], [True] * 2),
    "pipe planes": lambda: v.pipe("ft/a%03d.ft3", v.spectrum(3)[:3, :8], [False] * 3).parent,
    "text": v.columns,
    "ucsf": lambda: v.ucsf(2),
    "jeol fid": lambda: jeol(v.fids(), True),
    "jeol spectrum": lambda: jeol(v.spectrum(2), False),
    "jcamp fid": j.jcamp_fid,
    "jcamp topspin": j.jcamp_topspin_fid,
    "jcamp hertz": j.jcamp_hertz,
    "jcamp ppm": j.jcamp_ppm,
    "jcamp points": lambda: j.jcamp_ppm(listed=True),
    "jcamp 2d": lambda: j.jcamp_rows(v.spectrum(2)[:4, :40], (9.5, 8.5), (110.5, 109.5, 108.5, 107.5), "PPM"),
    "magritek 1d": lambda: magritek_files.spinsolve(proc={"p0Phase": 2.5}),
    "magritek series": lambda: magritek_files.series(minDelay=1.5, maxDelay=100, delaySpacing="log"),
    "nifti 1": lambda: scanner.nifti("a.nii", FID.reshape(1, 1, 1, -1), kind=nibabel.Nifti1Image),
    "nifti 2": lambda: scanner.nifti("a.nii", np.outer(FID, [1, 1j]).reshape(1, 1, 1, -1, 2)),
    "nifti gzip": lambda: scanner.nifti("a.nii.gz", FID.reshape(1, 1, 1, -1)),
    "ge": lambda: scanner.pfile("P1.7", FID),
    "philips": lambda: scanner.sdat("a.SDAT", FID),
    "siemens": lambda: scanner.rda("a.rda", FID),
    "dicom": lambda: scanner.dicom("a.dcm", FID),
    "dicom private": lambda: scanner.ima("a.IMA", FID),
    "jmrui": lambda: scanner.jmrui("a.txt", FID),
    "lcmodel": lambda: scanner.raw("a.RAW", FID),
}
SESSIONS = {
    "session": lambda: nl.save("a.h5", processed()),
    "mat 6": lambda: workspace(6),
    "mat 7": lambda: workspace(7),
    "mat 7.3": lambda: workspace(7.3),
    "mat of ours": lambda: nl.export("a.mat", processed()),
}
