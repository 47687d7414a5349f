"""Writing and reading a 32 MB 3D spectrum and its FID, beside nmrglue."""

import tempfile
from pathlib import Path

import nmrglue as ng
import numpy as np
from timing import compare

import nmrlab as nl


def compare_format(path, peer, data):
    nl.export(path, data)
    dic, values = peer.read(str(path))

    def read():
        nl.re(path)
        nl.clear()

    # Many repeats, since memory that a process has not touched before can take several times as long.
    compare(f"re {path.suffix} (only nmrlab checks the values)", read, lambda: peer.read(str(path)), 31)
    compare(
        f"export {path.suffix} (only nmrlab waits for the disk)",
        lambda: nl.export(path, data),
        lambda: peer.write(f"{path}.peer", dic, values, overwrite=True),
        5,
    )


def main():
    fid = np.random.default_rng(0).normal(size=(128, 128, 256))
    data = nl.tf(data=nl.DataSet.from_fid(fid, 5000, (600, 60, 150), nucleus=("1H", "15N", "13C")))
    with tempfile.TemporaryDirectory() as folder:
        for name, peer in (("cube.ft3", ng.pipe), ("cube.fid", ng.pipe), ("cube.ucsf", ng.sparky)):
            compare_format(Path(folder, name), peer, data)


if __name__ == "__main__":
    main()
