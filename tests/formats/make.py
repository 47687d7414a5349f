"""Writes the sample file of a new format version. The files of earlier versions are never rewritten."""

from pathlib import Path

import numpy as np

import nmrlab as nl
from nmrlab.io.session.file import FORMAT_VERSION

path = Path(__file__).with_name(f"version{FORMAT_VERSION}.h5")
if path.exists():
    raise SystemExit(f"{path.name} exists. Raise FORMAT_VERSION first.")

fid, _ = nl.makespc([250], 1000, 16, 0.01)
line = nl.NMRDAT.add(nl.DataSet.from_fid(fid, 1000, 100, nucleus="1H", name="line"))
line.COMMENT = "5 µM"
nl.edd(nlev=5)
nl.wdwf2("em", LB=5)
nl.phasend(90)
nl.undo()

fid, _ = nl.makespc([(250, 100)], 1000, (8, 2), 0.01)
plane = nl.NMRDAT.add(nl.DataSet.from_fid(fid, 1000, 100, inc="series", name="plane"))
plane.ACQUS(2).VDLIST = (1, 2, 4, 8)
nl.xfb()
plane.MAT = np.ones((4, 16))
plane.PROC(1).SOL = (2, 3, "sine")

fid, _ = nl.makespc([(250, 100, -200)], 1000, (8, 4, 2), 0.01)
nl.NMRDAT.add(nl.DataSet.from_fid(fid, 1000, 100, name="cube"), 2)
nl.xyztranspose(132)

fid, _ = nl.makespc([250], 1000, 32, 0.01)
voxel = nl.mrsdata(fid * [[1], [1]], 1000, 100, "transient", ref=np.ones(32, complex), name="voxel")
nl.fidaverage()
nl.addpeak(7.15, "Hδ", snap=False)
nl.addpeak(3, "=1+1", snap=False)
voxel.PROC(1).RMWATER = [(4.5, 4.8)]


@nl.step("spectrum")
def lift(x, by: float = 1.0):
    return x + by


nl.NMRDAT.add(nl.DataSet.from_fid(fid, 1000, 100, name="own step"))
nl.xfb()
nl.integrate((3, 2))
lift(2)

nl.NMRPAR.update({"CURSET": (1, 2), "USE_RAM": 1024})
nl.save(path)
