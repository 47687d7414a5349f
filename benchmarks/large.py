"""3D processing: beside nmrglue, beyond the memory budget, at growing sizes; and a series on a Dask cluster.

It writes 0.5 GB of raw data and needs 5 GB more in the temporary folder. The argument "all" adds absc and denoise,
which take a quarter of an hour and 10 GB more. The memory figures need Linux.
"""

import contextlib
import math
import multiprocessing
import statistics
import sys
import tempfile
import threading
import time
import zlib
from pathlib import Path

import numpy as np
from timing import compare, memory_mb, seconds

import nmrlab
from nmrlab.io.bruker.writer import write_experiment

WIDTHS, FREQUENCIES = (8000, 2000, 3000), (600, 60, 150)


def fid_3d(points):
    lines = np.random.default_rng(0).uniform(-0.4, 0.4, (10, 3)) * WIDTHS
    return nmrlab.makespc(lines, WIDTHS, points, 0.05, 0.1, seed=0)[0]


def with_recipe(data, sizes):
    for dim, size in enumerate(sizes, 1):
        nmrlab.edp(dim, data=data, WDWF="qsine", ZF=size, PH0=30, PH1=-10)
    return data


def median_seconds(action, repeats=3):
    return statistics.median(seconds(action) for _ in range(repeats))


def beside_nmrglue():
    from processing import check_agreement, nmrglue_dimension

    fid, sizes = fid_3d((512, 64, 32)), (1024, 128, 64)
    data = with_recipe(nmrlab.DataSet.from_fid(fid, WIDTHS, FREQUENCIES), sizes)

    def peer():
        values = nmrglue_dimension(fid, sizes[0])
        for axis, size in ((1, sizes[1]), (0, sizes[2])):
            rows = values.swapaxes(axis, -1)
            values = nmrglue_dimension(rows[..., 0::2] + 1j * rows[..., 1::2], size).swapaxes(axis, -1)
        return values

    check_agreement(nmrlab.tf(data).MAT, peer())
    compare("tf, 32 x 64 x 512 complex to 64 x 128 x 1024", lambda: nmrlab.tf(data), peer, 7)


def growth():
    times, counts = [], []
    for points in ((512, 64, 32), (1024, 160, 64)):
        data = with_recipe(
            nmrlab.DataSet.from_fid(fid_3d(points), WIDTHS, FREQUENCIES), [2 * n for n in points]
        )
        times.append(median_seconds(lambda data=data: nmrlab.tf(data), 5))
        counts.append(data.MAT.size * math.log(data.MAT.size))
    print(
        f"tf at ten times that size: {times[1] / times[0]:.1f} times the time; N log N is {counts[1] / counts[0]:.1f}"
    )


def write_large(folder):
    acquisition = [
        {
            "BF1": frequency,
            "SFO1": frequency,
            "SW_h": width,
            "AQ_mod": 3,
            "DIGMOD": 0,
            "FnMODE": 4,
            "AQSEQ": 0,
        }
        for frequency, width in zip(FREQUENCIES, WIDTHS, strict=True)
    ]
    processing = [
        {"SI": size, "WDW": 4, "SSB": 2, "FT_mod": 6, "PH_mod": 1, "PHC0": 30} for size in (2048, 512, 256)
    ]
    write_experiment(folder / "1", fid_3d((1024, 128, 128)), acquisition, processing, "large")


def large_job(folder, budget, everything=False):
    """Seconds for re and tf, the spectrum's checksum, and the peak of anonymous memory in MB for each command."""
    nmrlab.NMRPAR.USE_RAM = budget
    samples, peaks = [0.0], {}

    def sample():
        while True:
            samples.append(memory_mb())
            time.sleep(0.005)

    def measured(name, *arguments):
        first = len(samples) - 1
        start = time.perf_counter()
        getattr(nmrlab, name)(*arguments)  # with what earlier commands have kept, which counts as memory
        elapsed = time.perf_counter() - start
        peaks[name] = (max(samples[first:]), elapsed)
        return elapsed

    threading.Thread(target=sample, daemon=True).start()
    elapsed = measured("re", folder / "1") + measured("tf")
    checksum = zlib.crc32(nmrlab.NMRDAT().MAT.data)
    if budget < 1000:
        measured("save", folder / "large.h5")
        measured("load", folder / "large.h5", True)
        measured("peaks")
        measured("export", folder / "large.ucsf")
        measured("xyztranspose")
        measured("phasend", 10)
        for name in ("absc", "denoise") if everything else ():
            measured(name)
    return elapsed, checksum, peaks


def beyond_memory():
    with (
        tempfile.TemporaryDirectory() as name,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        folder = Path(name)
        pool.apply(write_large, [folder])
        whole, expected, _ = pool.apply(large_job, [folder, 8192])
        elapsed, checksum, peaks = pool.apply(large_job, [folder, 256, "all" in sys.argv])
    print(
        f"re and tf, 0.5 GB raw to 1 GB: {whole:.1f} s in memory, {elapsed:.1f} s with USE_RAM = 256 "
        f"({elapsed / whole:.2f} times); the same bits: {checksum == expected}"
    )
    for name, (megabytes, taken) in peaks.items():
        print(f"  {name:14} peak anonymous memory {megabytes:4.0f} MB, {taken:5.1f} s")


def series_on_dask():
    from distributed import Client, LocalCluster

    fid = nmrlab.makespc([(500, 200)], WIDTHS[:2], (1024, 64), 0.05, 0.1, seed=0)[0]
    for _ in range(200):
        nmrlab.NMRDAT.add(with_recipe(nmrlab.DataSet.from_fid(fid, WIDTHS[:2], FREQUENCIES[:2]), (2048, 256)))

    def xfall():
        with contextlib.redirect_stdout(None):
            nmrlab.xfall()

    for count in (1, 2):
        nmrlab.NMRPAR.update({"EXECUTOR": "threads", "WORKERS": count})
        local = median_seconds(xfall)
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
        with LocalCluster(n_workers=count, **options) as cluster, Client(cluster) as client:
            nmrlab.NMRPAR.EXECUTOR = client
            print(
                f"xfall, 200 HSQCs, {count} worker(s): threads {local:.1f} s, Dask {median_seconds(xfall):.1f} s"
            )


def main():
    beside_nmrglue()
    growth()
    beyond_memory()
    series_on_dask()


if __name__ == "__main__":
    main()
