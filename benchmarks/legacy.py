"""Loading and exporting a workspace of 20 2D data sets, beside scipy, which only reads and writes the arrays."""

import tempfile
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat
from timing import compare

import nmrlab as nl


def main():
    random = np.random.default_rng(0)
    for _ in range(20):
        nl.xfb(nl.NMRDAT.add(nl.DataSet.from_fid(random.normal(size=(128, 512)), 5000, (600, 60))))
    with tempfile.TemporaryDirectory() as folder:
        path = nl.export(Path(folder, "series.mat"))
        variables = {"NMRDAT": loadmat(path)["NMRDAT"]}
        compare("load .mat", lambda: nl.load(path, replace=True), lambda: loadmat(path), 31, "scipy")
        compare(
            "export .mat (only nmrlab waits for the disk)",
            lambda: nl.export(path),
            lambda: savemat(Path(folder, "peer.mat"), variables),
            5,
            "scipy",
        )
    nl.clear()


if __name__ == "__main__":
    main()
