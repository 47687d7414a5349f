"""Exported spectra as other programs read them: the values, and the scale of each array axis."""

import nmrglue as ng
import numpy as np


def by_pipe(path):
    dic, values = ng.pipe.read(str(path))
    return values, [ng.pipe.make_uc(dic, values, axis).ppm_scale() for axis in range(values.ndim)]


def by_sparky(path):
    dic, values = ng.sparky.read(str(path))
    return values, [ng.sparky.make_uc(dic, values, axis).ppm_scale() for axis in range(values.ndim)]


def by_bruker(path):
    dic, values = ng.bruker.read_pdata(str(path / "pdata/1"), read_acqus=False)
    files = [dic[name] for name in ("procs", "proc2s", "proc3s")[: values.ndim]][::-1]
    return values, [f["OFFSET"] - f["SW_p"] / f["SF"] * np.arange(f["SI"]) / f["SI"] for f in files]


def by_numpy(path):
    head = path.read_text().splitlines()[0].split(",")
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    if head == ["ppm", "real", "imaginary"]:
        return table[:, 1] + 1j * table[:, 2], [table[:, 0]]
    outer = sum(name.endswith("ppm") for name in head)
    scales = [*(np.unique(table[:, at])[::-1] for at in range(outer)), np.array(head[outer:], float)]
    return table[:, outer:].reshape([len(scale) for scale in scales]), scales
