"""The HSVD preprocessing chain of Staniszewski and Polański (2014), on a simulated brain voxel at 3 T."""

from matplotlib.figure import Figure

import nmrlab.commands as nl
from nmrlab.commands.mrs.chain import steps_figure
from nmrlab.console.demo import run_script
from nmrlab.model.dataset import DataSet
from nmrlab.simulation.brain import HEALTHY, MHZ, SW, voxel


def _simulated() -> DataSet:
    fids, reference = voxel()
    return nl.mrsdata(fids, SW, MHZ, ("transient", "coil"), ref=reference, name="simulated voxel")


def main(path: str | None = None) -> Figure:
    """`path` is a file of in vivo data. A water reference in another file is not used."""
    data = _simulated() if path is None else nl.re(path)
    nl.mrsproc(data=data)
    if path is None:
        print("The simulation used {NAA:g} mM of NAA, {Cr:g} of Cr and {Cho:g} of Cho.".format(**HEALTHY))
    nl.rmbaseline(data=data)
    nl.hsvdfilter(32, data=data)
    return steps_figure(data)


if __name__ == "__main__":
    run_script(main)
